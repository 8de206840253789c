"""The stock devices that stand for powers and for branches, with values in SI units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

Entry = dict[str, Any]
"""A device's entry in a case file, without its buses."""

PHASOR_MODELS = ("Impedance", "Admittance")
"""The models for what no passive circuit can be. They hold at nominal frequency only."""
_LEAST_LEAKAGE = 1e-3
"""The per-unit reactance of a transformer that stands beside an `Impedance`."""
_LEAST_VK = 1e-9
"""The least short-circuit voltage that a `Transformer` takes."""
_WIDEST_TAP = 0.5


class Unsupported(Exception):
    """No stock device behaves as this element does. The text says why."""


@dataclass(frozen=True)
class Branch:
    """The devices that stand for one line or transformer."""

    series: Sequence[Entry]
    """Those between its two buses, in order from the first."""
    shunts: tuple[complex, complex] = (0j, 0j)
    """The P + jQ, in W and var, that each end draws at nominal voltage beside them."""


def constant_power(drawn: complex) -> list[Entry]:
    """Give the device that draws this P + jQ, in W and var, at any voltage."""
    if drawn.real < 0:
        return [{"model": "PowerSource", "P": -drawn.real, "Q": 0 - drawn.imag}]
    return [{"model": "PowerLoad", "P": drawn.real, "Q": drawn.imag}]


def constant_impedance(drawn: complex) -> list[Entry]:
    """Give the devices that draw this P + jQ, in W and var, at nominal voltage."""
    if drawn.real < 0:
        return [{"model": "Admittance", "P": drawn.real, "Q": drawn.imag}]
    entries: list[Entry] = []
    if drawn.real or drawn.imag > 0:
        entries.append({"model": "Load", "P": drawn.real, "Q": max(drawn.imag, 0.0)})
    if drawn.imag < 0:
        entries.append({"model": "Capacitor", "Q": -drawn.imag})
    return entries


def grid(voltage: float, degrees: float) -> Entry:
    """Give an ideal source of this line-to-line voltage, in V."""
    phase = math.remainder(degrees, 360)
    return {"model": "Grid", "V": voltage} | ({"phase": f"{phase!r} deg"} if phase else {})


def line(ohms: complex, C: float = 0, G: float = 0, rating: float = 0) -> Entry:
    """Give a series impedance, or a pi section if there is a capacitance.

    Only a passive one can have `C`, in F, and `G`, in S. The rating is in VA, or 0 for none.
    """
    model = "Impedance" if not is_passive(ohms) else "Cable" if C else "Line"
    entry = {"model": model, "R": ohms.real, "X": ohms.imag}
    return entry | _given({"C": C, "G": G, "rating": rating})


def is_passive(impedance: complex) -> bool:
    """Tell whether a resistor and an inductor can have this impedance."""
    return min(impedance.real, impedance.imag) >= 0


def transformer(
    rating: float,
    voltages: tuple[float, float],
    vk: float,
    vkr: float,
    *,
    ratio: float = 1,
    degrees: float = 0,
    loss: float = 0,
    i0: float = 0,
) -> list[Entry]:
    """Give the devices in series that make a transformer with the T model.

    A winding of a star equivalent can have a negative resistance or reactance, which a
    `Transformer` cannot. That then has a small leakage, and an `Impedance` has the rest.

    Args:
        rating: In VA. It is the base of `vk`, `vkr` and `i0`.
        voltages: The rated voltages of the two sides, in V.
        vk: The short-circuit voltage, with the sign of the reactance.
        vkr: Its resistive part.
        ratio: The tap's factor on the turns of the first side.
        degrees: The angle by which the second side lags.
        loss: The no-load loss, in W.
        i0: The no-load current.
    """
    rest = 0j
    if not 0 <= vkr < vk or vk < _LEAST_VK:
        rest = complex(vkr, math.copysign(math.sqrt(vk**2 - vkr**2), vk) - _LEAST_LEAKAGE)
        vk, vkr = _LEAST_LEAKAGE, 0.0
    if vk > 1:  # from a per-unit table, whose rating is only a base
        rating, vk, vkr, i0 = rating / vk, 1.0, vkr / vk, i0 * vk
    first, second = voltages
    if abs(ratio - 1) > _WIDEST_TAP:
        first, ratio = first * ratio, 1
    shift = math.remainder(degrees, 360)
    entry = {"model": "Transformer", "rating": rating, "voltage": first, "voltage_to": second}
    entry |= {"vk": vk, "vkr": vkr}
    entry |= _given({"Pfe": loss, "i0": i0, "tap": ratio - 1, "shift": shift and f"{shift!r} deg"})
    if not rest:
        return [entry]

    def remainder(share: float, voltage: float) -> Entry:
        ohms = share * rest * voltage**2 / rating
        return {"model": "Impedance", "R": ohms.real, "X": ohms.imag}

    if loss or i0:
        return [remainder(0.5, first * ratio), entry, remainder(0.5, second)]
    return [entry, remainder(1, second)]


def per_unit_transformer(
    impedance: complex,
    base: float,
    voltages: tuple[float, float],
    ratio: float = 1,
    degrees: float = 0,
    rating: float = 0,
) -> list[Entry]:
    """Give a transformer whose impedance, per unit of `base` in VA, lies behind its ratio.

    One without a rating gets its short-circuit power as that, so that no result warns of it.
    """
    rating = rating or base / max(abs(impedance), _LEAST_LEAKAGE)
    own = impedance * rating / base
    vk = math.copysign(abs(own), own.imag)
    return transformer(rating, voltages, vk, own.real, ratio=ratio, degrees=degrees)


def star(first_second: complex, second_third: complex, third_first: complex) -> list[complex]:
    """Give the impedances of three windings from those between their pairs, all on one base."""
    half = (first_second + second_third + third_first) / 2
    return [half - second_third, half - third_first, half - first_second]


def _given(values: Entry) -> Entry:
    return {name: value for name, value in values.items() if value}
