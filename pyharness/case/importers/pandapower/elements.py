"""The stock devices that stand for each kind of pandapower element, with values in SI units.

A function that is named after a table converts one of its rows. The arguments are the same
throughout: `element` is the row, and `voltage` is the nominal line-to-line voltage of its bus, in
V.
"""

import cmath
import math
from typing import Any

from pyharness.case.importers.pandapower.net import Element
from pyharness.errors import CaseError

Entry = dict[str, Any]
"""A device's entry in a case file, without its buses."""


class Unsupported(Exception):
    """No stock device behaves as this element does. The text says why."""


def ext_grid(element: Element, voltage: float) -> list[Entry]:
    """Convert an external grid to an ideal voltage source."""
    phase = math.remainder(element.number("va_degree", 0), 360)
    grid = {"model": "Grid", "V": element.number("vm_pu") * voltage}
    return [grid | ({"phase": f"{phase!r} deg"} if phase else {})]


def gen(element: Element, voltage: float) -> list[Entry]:
    """Convert a slack generator to an ideal voltage source. No other generator has a model."""
    if not element.flag("slack"):
        raise Unsupported("a generator that holds its voltage has no stock model")
    return ext_grid(element, voltage)


def load(element: Element, voltage: float) -> list[Entry]:
    """Convert a load to a constant power, and any share of constant impedance to an impedance."""
    power = scaled_power(element)
    if any(load_shares(element, "i")):
        raise Unsupported("a share of constant current has no stock model")
    share_p, share_q = load_shares(element, "z")
    passive = complex(power.real * share_p, power.imag * share_q)
    active = _constant_power(power - passive) if passive != power or not passive else []
    return active + _impedance(passive)


def impedance_load(element: Element, voltage: float) -> list[Entry]:
    """Convert a load to the impedance that draws its power at nominal voltage, unless P < 0."""
    power = scaled_power(element)
    return _impedance(power) if power.real >= 0 else _constant_power(power)


def sgen(element: Element, voltage: float) -> list[Entry]:
    """Convert a static generator to a source of constant power."""
    power = scaled_power(element)
    return [{"model": "PowerSource", "P": power.real, "Q": power.imag}]


def storage(element: Element, voltage: float) -> list[Entry]:
    """Convert a storage unit to a constant power, which is a load while it charges."""
    return _constant_power(scaled_power(element))


def shunt(element: Element, voltage: float) -> list[Entry]:
    """Convert a shunt to the impedance of its present step."""
    if element.flag("step_dependency_table"):
        raise Unsupported("its steps are in a table")
    rated = 1e3 * element.number("vn_kv", voltage / 1e3)
    per_step = 1e6 * complex(element.number("p_mw"), element.number("q_mvar", 0))
    return _impedance(per_step * element.number("step", 1) * (voltage / rated) ** 2)


def line(element: Element, voltage: float) -> Entry:
    """Convert a line to a series impedance, or to a pi section if it has capacitance."""
    length, parallel = element.number("length_km"), element.number("parallel", 1)
    R, X = (element.number(f"{part}_ohm_per_km") * length / parallel for part in "rx")
    C = element.number("c_nf_per_km", 0) * length * parallel / 1e9
    G = element.number("g_us_per_km", 0) * length * parallel / 1e6
    if min(R, X, C, G) < 0:
        raise Unsupported("a negative resistance, inductance or capacitance has no stock model")
    if not R and not X:
        raise Unsupported("it has no impedance")
    if G and not C:
        raise Unsupported("it has a conductance to ground but no capacitance")
    amperes = 1e3 * element.number("max_i_ka", 0) * element.number("df", 1) * parallel
    values = {"C": C, "G": G, "rating": math.sqrt(3) * voltage * amperes}
    entry = {"model": "Cable" if C else "Line", "R": R, "X": X}
    return entry | {name: value for name, value in values.items() if value}


def trafo(element: Element) -> Entry:
    """Convert a two-winding transformer, at its present tap positions."""
    if element.flag("tap_dependency_table") or element.flag("tap_dependent_impedance"):
        raise Unsupported("its values depend on the tap through a table")
    parallel = element.number("parallel", 1)
    rating = 1e6 * element.number("sn_mva") * parallel
    vk, vkr, i0 = (element.number(f"{name}_percent") / 100 for name in ("vk", "vkr", "i0"))
    loss = 1e3 * element.number("pfe_kw") * parallel
    if not 0 <= vkr < vk or loss < 0:
        raise Unsupported("it needs a positive leakage inductance, and no negative resistance")
    halves = {
        element.number(f"leakage_{part}_ratio_hv", 0.5) for part in ("resistance", "reactance")
    }
    if (i0 or loss) and halves != {0.5}:
        raise Unsupported("its leakage is not split in halves")
    if vk > 1:  # from a per-unit table, whose rating is only a base
        rating, vk, vkr, i0 = rating / vk, 1.0, vkr / vk, i0 * vk
    hv_ratio, lv_ratio, shift = _taps(element)
    entry = {
        "model": "Transformer",
        "rating": rating,
        "voltage": 1e3 * element.number("vn_hv_kv"),
        "voltage_to": 1e3 * element.number("vn_lv_kv") * lv_ratio,
        "vk": vk,
        "vkr": vkr,
    }
    shift = math.remainder(element.number("shift_degree", 0) + shift, 360)
    values = {"Pfe": loss, "i0": abs(i0), "tap": hv_ratio - 1, "shift": shift and f"{shift!r} deg"}
    return entry | {name: value for name, value in values.items() if value}


def switch(element: Element, rx_ratio: float) -> Entry:
    """Convert a switch between buses to a breaker, or its impedance to a line of this R/X."""
    ohms = element.number("z_ohm", 0)
    if ohms > 0:
        X = ohms / math.hypot(1, rx_ratio)
        return {"model": "Line", "R": rx_ratio * X, "X": X}
    return {"model": "Breaker"}


def is_closed_coupler(switch: Element) -> bool:
    """Tell whether a switch joins two buses without an impedance."""
    return switch.cells.get("et") == "b" and switch.closed and switch.number("z_ohm", 0) <= 0


def load_shares(load: Element, law: str) -> tuple[float, float]:
    """Give the shares of a load's P and Q that are a constant impedance ("z") or current ("i").

    Before pandapower 3.1, one column gave the share of both.
    """
    both = load.number(f"const_{law}_percent", 0)
    p, q = (load.number(f"const_{law}_{part}_percent", both) / 100 for part in "pq")
    return p, q


def scaled_power(element: Element) -> complex:
    """Give an element's P + jQ after scaling, in W and var."""
    power = complex(element.number("p_mw"), element.number("q_mvar", 0))
    return power * 1e6 * element.number("scaling", 1)


def _constant_power(drawn: complex) -> list[Entry]:
    if drawn.real < 0:
        return [{"model": "PowerSource", "P": -drawn.real, "Q": 0 - drawn.imag}]
    return [{"model": "PowerLoad", "P": drawn.real, "Q": drawn.imag}]


def _impedance(drawn: complex) -> list[Entry]:
    """Give the passive devices that draw this P + jQ, in W and var, at nominal voltage."""
    if drawn.real < 0:
        raise Unsupported("a negative resistance has no stock model")
    entries: list[Entry] = []
    if drawn.real or drawn.imag > 0:
        entries.append({"model": "Load", "P": drawn.real, "Q": max(drawn.imag, 0.0)})
    if drawn.imag < 0:
        entries.append({"model": "Capacitor", "Q": -drawn.imag})
    return entries


def _taps(element: Element) -> tuple[float, float, float]:
    """Give the tap changers' factors on the hv and lv voltages, and their shift in degrees."""
    ratios, shift = {"hv": 1.0, "lv": 1.0}, 0.0
    for tap in ("tap", "tap2"):
        cells = element.cells
        side, kind = cells.get(f"{tap}_side"), cells.get(f"{tap}_changer_type")
        if not kind or not side or not {f"{tap}_pos", f"{tap}_neutral"} <= cells.keys():
            continue
        if side not in ("hv", "lv"):
            raise CaseError(f'{tap}_side must be "hv" or "lv".')
        steps = element.number(f"{tap}_pos") - element.number(f"{tap}_neutral")
        rise = steps * element.number(f"{tap}_step_percent", 0) / 100
        degrees = element.number(f"{tap}_step_degree", 0)
        if kind == "Ideal" and not (rise and degrees) and abs(rise) <= 2:
            angle = steps * degrees or math.degrees(2 * math.asin(rise / 2))
        elif kind in ("Ratio", "Symmetrical"):
            ratio = 1 + cmath.rect(rise, math.radians(degrees))
            ratios[side] *= abs(ratio)
            angle = math.degrees(cmath.phase(ratio))
        else:
            raise Unsupported("its tap changer is of no known kind")
        shift += angle if side == "hv" else -angle
    return ratios["hv"], ratios["lv"], shift
