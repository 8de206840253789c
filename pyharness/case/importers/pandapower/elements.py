"""The stock devices that stand for each kind of pandapower element, with values in SI units.

A function that is named after a table converts one of its rows. The arguments are the same
throughout: `element` is the row, and `voltage` is the nominal line-to-line voltage of its bus, in
V.
"""

import cmath
import math

from pyharness.case.importers import devices
from pyharness.case.importers.devices import (
    Branch,
    Entry,
    Unsupported,
    constant_impedance,
    constant_power,
)
from pyharness.case.importers.generators import Generator
from pyharness.case.importers.pandapower.net import Element
from pyharness.errors import CaseError

_WARD_STIFFNESS = 10
"""The rating of an extended ward's machine over the short-circuit power of its impedance. The
machine's own reactances then add little to that."""


def ext_grid(element: Element, voltage: float) -> list[Entry]:
    """Convert an external grid, or a slack generator, to an ideal voltage source."""
    return [devices.grid(element.number("vm_pu") * voltage, element.number("va_degree", 0))]


def gen(element: Element) -> Generator:
    """Convert a generator that holds its voltage."""
    return Generator(
        1e6 * element.number("p_mw") * element.number("scaling", 1),
        element.positive("vm_pu"),
        rating=1e6 * max(element.number("sn_mva", 0), 0),
        most_power=1e6 * element.limit("max_p_mw", 0),
        reactive_limits=(
            1e6 * element.limit("min_q_mvar", -math.inf),
            1e6 * element.limit("max_q_mvar", math.inf),
        ),
    )


def load(element: Element, voltage: float) -> list[Entry]:
    """Convert a load to a constant power, and any share of constant impedance to an impedance."""
    power = scaled_power(element)
    if any(load_shares(element, "i")):
        raise Unsupported("a share of constant current has no stock model")
    share_p, share_q = load_shares(element, "z")
    passive = complex(power.real * share_p, power.imag * share_q)
    active = constant_power(power - passive) if passive != power or not passive else []
    return active + constant_impedance(passive)


def impedance_load(element: Element, voltage: float) -> list[Entry]:
    """Convert a load to the impedance that draws its power at nominal voltage, unless P < 0."""
    power = scaled_power(element)
    return constant_impedance(power) if power.real >= 0 else constant_power(power)


def sgen(element: Element, voltage: float) -> list[Entry]:
    """Convert a static generator to a source of constant power."""
    power = scaled_power(element)
    return [{"model": "PowerSource", "P": power.real, "Q": power.imag}]


def storage(element: Element, voltage: float) -> list[Entry]:
    """Convert a storage unit to a constant power, which is a load while it charges."""
    return constant_power(scaled_power(element))


def shunt(element: Element, voltage: float) -> list[Entry]:
    """Convert a shunt to the impedance of its present step."""
    if element.flag("step_dependency_table"):
        raise Unsupported("its steps are in a table")
    rated = 1e3 * element.number("vn_kv", voltage / 1e3)
    per_step = 1e6 * complex(element.number("p_mw"), element.number("q_mvar", 0))
    return constant_impedance(per_step * element.number("step", 1) * (voltage / rated) ** 2)


def ward(element: Element, voltage: float) -> list[Entry]:
    """Convert a ward, or that part of an extended one, to a constant power and an impedance."""
    power = held_power(element)
    passive = 1e6 * complex(element.number("pz_mw"), element.number("qz_mvar"))
    return (constant_power(power) if power else []) + constant_impedance(passive)


def xward(element: Element, voltage: float) -> tuple[Entry, Generator]:
    """Convert the rest of an extended ward: an impedance, and behind it a voltage without power."""
    ohms = complex(element.number("r_ohm"), element.number("x_ohm"))
    if not ohms:
        raise Unsupported("it has no impedance")
    rating = _WARD_STIFFNESS * voltage**2 / abs(ohms)
    return devices.line(ohms), Generator(0j, element.positive("vm_pu"), rating=rating)


def motor(element: Element, voltage: float) -> list[Entry]:
    """Convert a motor to the constant power that it is in a load flow."""
    return constant_power(held_power(element))


def induction_motor(element: Element, voltage: float) -> list[Entry]:
    """Convert a motor to an `InductionMotor` of its rating, load and starting current."""
    shaft = 1e6 * element.positive("pn_mech_mw")
    efficiency = element.positive("efficiency_n_percent", element.positive("efficiency_percent"))
    rating = shaft / (efficiency / 100) / element.positive("cos_phi_n", element.positive("cos_phi"))
    entry = {"model": "InductionMotor", "rating": rating, "T0": shaft * _loading(element) / rating}
    if "vn_kv" in element.cells:
        entry["voltage"] = 1e3 * element.positive("vn_kv")
    if "lrc_pu" in element.cells:
        entry |= dict.fromkeys(("Xls", "Xlr"), 0.5 / element.positive("lrc_pu"))
    return [entry]


def line(element: Element, voltage: float, frequency: float) -> Branch:
    """Convert a line to a series impedance, or to a pi section if it has capacitance."""
    length, parallel = element.number("length_km"), element.number("parallel", 1)
    R, X = (element.number(f"{part}_ohm_per_km") * length / parallel for part in "rx")
    C = element.number("c_nf_per_km", 0) * length * parallel / 1e9
    G = element.number("g_us_per_km", 0) * length * parallel / 1e6
    if min(length, parallel, C, G) < 0:
        raise Unsupported("a negative length, capacitance or conductance has no stock model")
    if not R and not X:
        raise Unsupported("it has no impedance")
    if G and not C:
        raise Unsupported("it has a conductance to ground but no capacitance")
    amperes = 1e3 * element.number("max_i_ka", 0) * element.number("df", 1) * parallel
    ohms, rating = complex(R, X), math.sqrt(3) * voltage * amperes
    if devices.is_passive(ohms):
        return Branch([devices.line(ohms, C, G, rating)])
    half = complex(G, -math.tau * frequency * C) * voltage**2 / 2
    return Branch([devices.line(ohms, rating=rating)], (half, half))


def impedance(element: Element, voltages: tuple[float, float]) -> Branch:
    """Convert a per-unit impedance. Between two voltage levels it is a transformer."""
    base = 1e6 * element.positive("sn_mva")
    forward, backward = (
        complex(element.number(f"r{way}_pu"), element.number(f"x{way}_pu")) for way in ("ft", "tf")
    )
    if not cmath.isclose(forward, backward):
        raise Unsupported("an impedance that differs with the direction has no stock model")
    if not forward:
        raise Unsupported("it has no impedance")
    first, second = (
        base * complex(element.number(f"g{end}_pu", 0), -element.number(f"b{end}_pu", 0))
        for end in "ft"
    )
    if math.isclose(*voltages):
        return Branch([devices.line(forward * voltages[0] ** 2 / base)], (first, second))
    return Branch(devices.per_unit_transformer(forward, base, voltages), (first, second))


def trafo(element: Element) -> Branch:
    """Convert a two-winding transformer, at its present tap positions."""
    if element.flag("tap_dependency_table") or element.flag("tap_dependent_impedance"):
        raise Unsupported("its values depend on the tap through a table")
    parallel = element.number("parallel", 1)
    rating = 1e6 * element.number("sn_mva") * parallel
    vk, vkr, i0 = (element.number(f"{name}_percent") / 100 for name in ("vk", "vkr", "i0"))
    loss = 1e3 * element.number("pfe_kw") * parallel
    if not abs(vkr) < abs(vk) or loss < 0:
        raise Unsupported("it needs a leakage reactance, and no negative no-load loss")
    halves = {
        element.number(f"leakage_{part}_ratio_hv", 0.5) for part in ("resistance", "reactance")
    }
    if (i0 or loss) and halves != {0.5}:
        raise Unsupported("its leakage is not split in halves")
    hv_ratio, lv_ratio, shift = _taps(element)
    voltages = (1e3 * element.number("vn_hv_kv"), 1e3 * element.number("vn_lv_kv") * lv_ratio)
    degrees = element.number("shift_degree", 0) + shift
    return Branch(
        devices.transformer(
            rating, voltages, vk, vkr, ratio=hv_ratio, degrees=degrees, loss=loss, i0=abs(i0)
        )
    )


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


def held_power(element: Element) -> complex:
    """Give the P + jQ, in W and var, that `runpp` draws for an element at nominal voltage.

    For a ward, that is without its impedance.
    """
    if element.kind in ("ward", "xward"):
        return 1e6 * complex(element.number("ps_mw"), element.number("qs_mvar"))
    if element.kind == "motor":
        shaft = 1e6 * element.number("pn_mech_mw") * _loading(element)
        power = shaft / (element.positive("efficiency_percent") / 100)
        if (factor := element.positive("cos_phi")) > 1:
            raise CaseError(f"cos_phi is {factor:g}, but must not exceed 1.")
        return complex(power, abs(power) * math.tan(math.acos(factor)))
    return -scaled_power(element) if element.kind == "sgen" else scaled_power(element)


def _loading(motor: Element) -> float:
    return motor.number("loading_percent", 100) / 100 * motor.number("scaling", 1)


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
