"""Making the draft of a net with asymmetric elements a case at abc, as `runpp_3ph` sees it."""

import cmath
import math
import re
from collections.abc import Callable
from dataclasses import replace

from pyharness.case.importers.devices import Entry, Unsupported
from pyharness.case.importers.draft import Draft
from pyharness.case.importers.pandapower.net import Element, Net
from pyharness.errors import entry, listing, shown

TABLES = {"asymmetric_load": "load", "asymmetric_sgen": "sgen"}
"""The tables with a power for each phase, and those whose rows stand for one such phase."""
_BRANCHES = {"wye": ("a", "b", "c"), "delta": ("ab", "bc", "ca")}
"""The phases that the columns for a, b and c are on."""
_VOLTAGE_FACTOR = 1.1
"""`runpp_3ph` takes a grid's impedance from its short-circuit power with this factor."""
_LEAST_C0 = 1e-3
"""The least zero-sequence capacitance of a cable, as a share of its positive-sequence one."""
_VECTOR_GROUP = re.compile(r"(yn|y|d)(yn|y|d|zn)\d*")
_WITHOUT_POWER = ("storage", "motor", "ward")
"""The tables whose constant power `runpp_3ph` does not count."""


def is_asked_for(net: Net, ignore: list[str]) -> bool:
    """Tell whether a net has an asymmetric element in service, whose table is not ignored."""
    return any(net.select(kind) for kind in TABLES if kind not in ignore)


def by_phase(element: Element, convert: Callable[[Element], list[Entry]]) -> list[Entry]:
    """Give the devices of each phase that has a power, which `convert` makes from a plain row."""
    connection, found = _connection(element), []
    for column, phases in zip("abc", _BRANCHES[connection], strict=True):
        P, Q = element.number(f"p_{column}_mw", 0), element.number(f"q_{column}_mvar", 0)
        if P or Q:
            cells = {"p_mw": P, "q_mvar": Q, "scaling": element.number("scaling", 1)}
            place = {"phases": phases, "connection": connection}
            found += [values | place for values in convert(replace(element, cells=cells))]
    return found


def add_phase_data(draft: Draft) -> None:
    """Give each device its connection or its zero sequence, and list what the net does not say."""
    draft.system["fidelity"] = "abc"
    differences: dict[str, dict[str, None]] = {}
    for name, values in draft.devices.items():
        element = draft.origins[name]
        assert isinstance(element, Element)
        with entry(str(element)):
            further = _further(draft, name, element)
            if further is None:
                what = "a zero sequence like the positive one, as the net does not give its own"
                draft.assumed[what].append(name)
            values |= further or {}
            if why := _difference(draft, element):
                differences.setdefault(why, {})[str(element)] = None
    draft.notes += [f"{listing(names)}: {why}" for why, names in differences.items()]


def check_transformer(element: Element) -> None:
    """Refuse a transformer whose zero sequence no stock model has."""
    _windings(element)
    _leakage(element)


def _leakage(element: Element) -> complex:
    """Give a transformer's per-unit leakage in the zero sequence, or 0 if it states none."""
    if not (vk0 := element.number("vk0_percent", 0) / 100):
        return 0j
    # To pandapower, a zero stands for the value of the positive sequence.
    vkr0 = (element.number("vkr0_percent", 0) or element.number("vkr_percent")) / 100
    if not 0 <= vkr0 < vk0:
        raise Unsupported("its zero sequence needs a leakage reactance")
    return complex(vkr0, math.sqrt(vk0**2 - vkr0**2))


def _windings(element: Element) -> Entry:
    """Give the windings of a transformer by its vector group, or none if it has no group."""
    if not (group := _vector_group(element)):
        return {}
    match = _VECTOR_GROUP.fullmatch(group)
    if not match or {match[1], match[2]} == {"yn", "y"}:
        stated = shown(element.cells["vector_group"])
        raise Unsupported(f"the zero sequence of the vector group {stated} has no stock model")
    if match[2] == "zn":  # A zigzag earths its own side and passes no zero sequence, as Dyn does.
        if match[1] == "yn":
            raise Unsupported("an earthed star beside a zigzag has no stock model")
        return {"winding_from": "D", "winding_to": "YN"}
    return {"winding_from": match[1].upper(), "winding_to": match[2].upper()}


def _further(draft: Draft, name: str, element: Element) -> Entry | None:
    """Give a device's parameters in phase quantities, or None if the net lacks some."""
    model = draft.devices[name]["model"]
    if element.kind in TABLES.values():
        return {"connection": _connection(element)}
    if model == "Grid":
        return _grid(draft, name, element)
    if element.kind == "line" and model in ("Line", "Cable"):
        return _line(draft, name, element)
    if element.kind == "trafo" and model == "Transformer":
        return _transformer(draft, name, element)
    return None if model in ("Line", "Transformer") and element.kind != "switch" else {}


def _grid(draft: Draft, name: str, element: Element) -> Entry | None:
    """Give a grid its impedances, behind which it must still hold its positive sequence."""
    values = draft.devices[name]
    if not {"s_sc_max_mva", "rx_max"} <= element.cells.keys():
        draft.assumed["no impedance in any sequence, as none is given"].append(name)
        return {}
    nominal, rx = draft.voltages[values["bus"]], element.number("rx_max")
    ohms = _VOLTAGE_FACTOR * nominal**2 / (1e6 * element.positive("s_sc_max_mva"))
    X = ohms / math.hypot(1, rx)
    values |= {"R": rx * X, "X": X}
    angle = math.radians(element.number("va_degree", 0))
    draft.held[name] = cmath.rect(values["V"] / nominal, angle)
    if not {"x0x_max", "r0x0_max"} <= element.cells.keys():
        return None
    X0 = element.positive("x0x_max") * X
    return {"R0": element.number("r0x0_max") * X0, "X0": X0}


def _line(draft: Draft, name: str, element: Element) -> Entry | None:
    values = draft.devices[name]
    length, parallel = element.number("length_km"), element.number("parallel", 1)
    C, C0 = values.get("C", 0), element.number("c0_nf_per_km", 0) * length * parallel / 1e9
    if C and "c0_nf_per_km" in element.cells:
        values["C0"] = max(C0, _LEAST_C0 * C)
        if values["C0"] != C0:
            draft.assumed[f"a C0 of {_LEAST_C0:g} C, as a cable needs one"].append(name)
    elif C or C0:
        what = "a zero-sequence capacitance like the positive-sequence one"
        draft.assumed[what].append(name)
    if not {"r0_ohm_per_km", "x0_ohm_per_km"} <= element.cells.keys():
        return None
    R0, X0 = (element.number(f"{part}0_ohm_per_km") * length / parallel for part in "rx")
    return {"R0": R0, "X0": X0} if R0 or X0 else None


def _transformer(draft: Draft, name: str, element: Element) -> Entry | None:
    values, wound = draft.devices[name], _windings(element)
    if not wound:
        what = "earthed stars, or a delta on the high side if the shift needs one"
        draft.assumed[what].append(name)
    values |= wound
    earthed = [side for side in ("from", "to") if wound.get(f"winding_{side}") == "YN"]
    if wound and not earthed:
        return {}
    for part in "rx":
        if ohms := element.number(f"{part}n_ohm", 0):
            values[f"{part.upper()}n_{(*earthed, 'to')[0]}"] = ohms
    if not (leakage := _leakage(element)):
        return None
    if len(earthed) == 1 and not _vector_group(element).startswith("yz"):
        if {"mag0_percent", "mag0_rx", "si0_hv_partial"} <= element.cells.keys():
            leakage = _beside_core(element, leakage, earthed[0])
        else:
            draft.assumed["no magnetizing branch in the zero sequence"].append(name)
    return {"vk0": abs(leakage), "vkr0": leakage.real}


def _beside_core(element: Element, leakage: complex, earthed: str) -> complex:
    """Give the zero-sequence impedance of a T whose delta shorts the side that is not earthed."""
    size = abs(leakage) * element.positive("mag0_percent") / 100
    core = cmath.rect(size, math.atan2(1, element.number("mag0_rx")))
    high = element.number("si0_hv_partial") * leakage
    near, far = (high, leakage - high) if earthed == "from" else (leakage - high, high)
    return near + far * core / (far + core)


def _difference(draft: Draft, element: Element) -> str:
    """Say how `runpp_3ph` treats an element otherwise than the case does, if it does."""
    kind, group = element.kind, _vector_group(element)
    if not element.in_service:
        return ""
    if kind in _WITHOUT_POWER:
        return "runpp_3ph leaves out its constant power, which the case has."
    if kind in (*TABLES, *TABLES.values()) and element.cells.get("type") not in tuple(_BRANCHES):
        return (
            'runpp_3ph leaves it out, as its type is not "wye" or "delta". The case has it in wye.'
        )
    shares = (value for column, value in element.cells.items() if str(column).startswith("const_"))
    if kind == "load" and draft.loads == "power" and any(shares):
        return "runpp_3ph holds all of its power, where the case keeps its share of impedance."
    if kind == "switch" and element.cells.get("et") == "b" and element.number("z_ohm", 0) > 0:
        return "runpp_3ph counts only a third of its z_ohm, and the case all."
    if kind == "line" and element.number("g_us_per_km", 0):
        return "runpp_3ph leaves its conductance out of the zero sequence, and the case does not."
    if kind in ("impedance", "trafo3w"):
        return "its zero-sequence data are not read, so they are assumed even if the net has them."
    if kind == "trafo" and (element.number("rn_ohm", 0) or element.number("xn_ohm", 0)):
        return "runpp_3ph counts only a third of the impedance of its earthing, and the case all."
    if kind == "trafo" and group.startswith(("ynyn", "yzn")):
        return (
            "its zero-sequence impedance is vk0_percent alone, where runpp_3ph adds a magnetizing "
            "branch. So the voltages of the phases differ."
        )
    return ""


def _connection(element: Element) -> str:
    return "delta" if element.cells.get("type") == "delta" else "wye"


def _vector_group(element: Element) -> str:
    return str(element.cells.get("vector_group", "")).lower()
