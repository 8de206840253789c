"""The stock devices that stand for lines, series reactors and transformers, in SI units."""

import math
from collections.abc import Collection

import numpy as np

from pyharness.arrays import Floats
from pyharness.case.importers.devices import Entry, Unsupported
from pyharness.case.importers.opendss.element import EARTH, PHASES, Element, phases_of

_ROUNDING = 1e-10
"""The share of a matrix's largest entry under which a value is only the error of an inversion."""
_IDEAL_DROP = 1e-6
"""The per-unit drop at its normal current up to which a line counts as an ideal switch."""
_LEAST_CURRENT = 400
"""The least normal current, in A, at which that drop is judged. It is OpenDSS's default."""


def common_phases(element: Element) -> str:
    """Give the phases that a branch joins, each of which must be the same at both ends."""
    first, second = (end.nodes[: element.phases] for end in element.terminals)
    phases = phases_of(first)
    if phases_of(second) and first != second:
        raise Unsupported("it joins different phases at its two ends")
    if element.terminals[0].bus == element.terminals[1].bus:
        raise Unsupported("both of its ends are at one bus")
    return phases


def is_ideal(element: Element, voltage: float) -> bool:
    """Tell whether a line at this nominal voltage, in V, has next to no impedance."""
    amperes = max(element.number("normamps"), _LEAST_CURRENT, *abs(element.currents))
    ohms = np.linalg.norm(element.impedance(), np.inf)
    return bool(ohms * amperes * math.sqrt(3) < _IDEAL_DROP * voltage)


def line(element: Element, with_capacitance: bool) -> Entry:
    """Convert a line or a series reactor to coupled conductors."""
    phases, nodes = common_phases(element), element.terminals[0].nodes
    ohms = element.impedance()
    noise = _ROUNDING * abs(ohms).max()
    if abs(ohms - ohms.T).max() > noise:
        raise Unsupported("its impedance differs between the positive and the negative sequence")
    R, X = (np.where(abs(part) > noise, part, 0) for part in (ohms.real, ohms.imag))
    if _least(R) < -noise or _least(X if X.any() else R) <= noise:
        raise Unsupported("its resistances or reactances are not those of a passive line")
    entry: Entry = {"model": "Line", "phases": phases}
    entry |= {"Rmatrix": _by_phase(R, nodes), "Xmatrix": _by_phase(X, nodes)}
    if with_capacitance and (C := element.capacitance).any():
        if _least(C) <= _ROUNDING * abs(C).max():
            raise Unsupported("its capacitances are not positive definite, as a passive line's are")
        entry |= {"model": "Cable", "Cmatrix": _by_phase(C, nodes)}
    return entry


def transformer(element: Element, shared_nodes: Collection[tuple[str, int]]) -> Entry:
    """Convert a transformer of two windings, at its solved taps and without its core.

    Args:
        shared_nodes: The buses and nodes that more than one terminal is on.
    """
    if len(element.windings) != 2:
        raise Unsupported("it has more than two windings, as a centre tap has too")
    first, second = element.windings
    windings = _winding(element, 0, shared_nodes) | _winding(element, 1, shared_nodes)
    phases = common_phases(element)
    impedance = complex(first.resistance + second.resistance, element.number("xhl") / 100)
    if impedance.real < 0 or impedance.imag <= 0 or abs(impedance) > 1:
        raise Unsupported("it needs a leakage reactance under 100 %, and no negative resistance")
    entry: Entry = {
        "model": "Transformer",
        "phases": phases,
        "rating": first.rating,
        "voltage": rated_voltage(element, 0),
        "voltage_to": rated_voltage(element, 1) * second.tap,
        "vk": abs(impedance),
        "vkr": impedance.real,
    }
    if first.tap != 1:
        entry["tap"] = first.tap - 1
    if element.phases < len(PHASES):
        return entry
    if first.delta != second.delta:
        entry["shift"] = f"{_lag(element)} deg"
    return entry | windings | {"vk0": entry["vk"], "vkr0": entry["vkr"]}


def core(element: Element, converted: Entry) -> Entry | None:
    """Give the load that is a transformer's core, which OpenDSS puts across the second winding."""
    P, Q = (element.number(name) / 100 * converted["rating"] for name in ("%noloadloss", "%imag"))
    if min(P, Q) < 0:
        raise Unsupported("its no-load loss or its magnetizing current is negative")
    if not P and not Q:
        return None
    connection = "wye" if converted.get("winding_to", "YN") == "YN" else "delta"
    place = {"phases": converted["phases"], "connection": connection}
    return {"model": "Load", **place, "voltage": converted["voltage_to"], "P": P, "Q": Q}


def rated_voltage(element: Element, side: int) -> float:
    """Give the line-to-line voltage, in V, for which one winding of a transformer is rated."""
    winding, nodes = element.windings[side], element.terminals[side].nodes
    to_earth = element.phases == 1 and not all(node in PHASES for node in nodes)
    return winding.voltage * (math.sqrt(3) if to_earth else 1)


def _winding(element: Element, side: int, shared_nodes: Collection[tuple[str, int]]) -> Entry:
    """Give the connection and the earthing of one side. Its nodes decide, and not its `conn`."""
    winding, terminal, end = element.windings[side], element.terminals[side], ("from", "to")[side]
    star = terminal.nodes[-1]
    if element.phases < len(PHASES):
        if star != EARTH or (winding.delta and element.phases > 1):
            raise Unsupported("it has fewer than three phases, and a winding that is not to earth")
        return {}
    if winding.delta or star == EARTH:
        return {f"winding_{end}": "D" if winding.delta else "YN"}
    if star in PHASES or (terminal.bus, star) in shared_nodes:
        raise Unsupported(f"its star point is on node {star}, which other conductors are on too")
    if winding.earthing.real < 0:
        return {f"winding_{end}": "Y"}
    if winding.earthing.imag < 0:
        raise Unsupported("its star point is earthed through a negative reactance")
    ohms = winding.earthing
    return {f"winding_{end}": "YN", f"Rn_{end}": ohms.real, f"Xn_{end}": ohms.imag}


def _lag(element: Element) -> int:
    """Give the degrees by which the second side of a star and a delta lags.

    By default the lower voltage lags, if the conductors are in the order of the phases.
    """
    first, second = element.windings
    a, b, *_ = element.terminals[0].nodes
    reversals = (first.voltage < second.voltage, element.word("leadlag") != "lag", (b - a) % 3 != 1)
    return -30 if sum(reversals) % 2 else 30


def _least(matrix: Floats) -> float:
    return float(np.linalg.eigvalsh(matrix)[0])


def _by_phase(matrix: Floats, nodes: tuple[int, ...]) -> list[list[float]]:
    """Put the rows and columns of some conductors at their phases, with zeros at the others."""
    whole, places = np.zeros((3, 3)), [node - 1 for node in nodes]
    whole[np.ix_(places, places)] = (matrix + matrix.T) / 2
    return [[float(f"{value:.11g}") for value in row] for row in whole]
