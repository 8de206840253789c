"""The stock devices that stand for the elements at one bus, with values in SI units.

Such an element is a set of branches, each from a phase to earth or between two phases. Its nodes
say which, whatever its `conn` is. One device has them all if it can, and else each has its own.
"""

import cmath
import math
from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pyharness.case.importers import devices
from pyharness.case.importers.devices import Entry, Unsupported
from pyharness.case.importers.opendss.element import EARTH, PHASES, Element, phases_of

_EXPONENTS = {1: 0.0, 2: 2.0, 5: 1.0}
"""The power of the voltage with which each load model's powers go."""
_ALIKE = 1e-7
"""The share within which two values count as one."""
LEAST_KNEE = 0.01
"""The least per-unit distance from `vlowpu` up to `vminpu`. Without one, the current would jump."""


class _Group(NamedTuple):
    """Equal branches that one device can have."""

    phases: str
    connection: str
    count_of_branches: int
    value: complex
    """That of each branch."""

    def entry(self, model: str, **values: float) -> Entry:
        return {"model": model, "phases": self.phases, "connection": self.connection, **values}


def source(element: Element, frequency: float) -> list[Entry]:
    """Convert a voltage source to a grid behind its sequence impedances."""
    first, second = element.terminals
    if first.nodes != tuple(PHASES) or any(second.nodes) or element.word("sequence") != "positive":
        raise Unsupported("it is not a positive sequence from earth to the nodes 1, 2 and 3")
    if not math.isclose(own := element.number("frequency"), frequency):
        raise Unsupported(f"it has {own:g} Hz, but the circuit is solved at {frequency:g} Hz")
    turns = cmath.rect(1, -math.tau / 3) ** np.outer(range(3), range(3))
    zero, positive, negative = (_cleaned(ohms) for ohms in element.impedance()[0] @ turns)
    if not cmath.isclose(positive, negative, rel_tol=_ALIKE):
        raise Unsupported("its impedance differs between the positive and the negative sequence")
    if not all(map(devices.is_passive, (zero, positive))) or bool(zero.imag) != bool(positive.imag):
        raise Unsupported("its impedance is negative, or has a reactance in only some sequences")
    volts = 1e3 * element.number("basekv") * element.number("pu")
    ohms = {"R": positive.real, "X": positive.imag, "R0": zero.real, "X0": zero.imag}
    return [devices.grid(volts, element.number("angle")) | ohms]


def load(element: Element, multiplier: float) -> list[Entry]:
    """Convert a load of constant power, impedance or current, with its law outside its band."""
    model, branches = round(element.number("model")), _branches(element)
    if model not in _EXPONENTS:
        raise Unsupported(f"it has the load model {model}, and only 1, 2 and 5 are converted")
    in_wye = element.word("conn") == "wye"
    if in_wye and element.terminals[0].nodes[-1] != EARTH and element.number("rneut") >= 0:
        raise Unsupported("its star point is earthed through an impedance")
    power = 1e3 * complex(element.number("kw"), element.number("kvar"))
    power *= multiplier if element.word("status") == "variable" else 1
    if power.real < 0:
        return injection(element)
    across = 1e3 * element.number("kv") / (math.sqrt(3) if in_wye and element.phases > 1 else 1)
    entries = []
    for group in _grouped(_by_nodes(element, dict.fromkeys(branches, power / len(branches)))):
        total = group.value * group.count_of_branches
        voltage = across * (math.sqrt(3) if group.connection == "wye" else 1)
        rated = {"voltage": voltage, "P": total.real, "Q": total.imag}
        if _EXPONENTS[model] == 2 and power.imag >= 0:
            entries.append(group.entry("Load", **rated))
        else:
            entries.append(group.entry("PowerLoad", **rated, **_law(element, model, voltage)))
    return entries


def injection(element: Element) -> list[Entry]:
    """Convert PV, storage or a generator to sources of the power that it has in the load flow."""
    if element.kind == "generator" and (model := round(element.number("model"))) != 1:
        raise Unsupported(f"it has the generator model {model}, and only 1 is converted")
    branches, volts, amperes = _branches(element), element.voltages, element.currents
    across = {(start, end): volts[start] - volts[end] for start, end in branches}
    drawn = dict.fromkeys(branches, 0j)
    if all(across.values()) and len({end for _, end in branches}) == 1:
        drawn = {branch: across[branch] * amperes[branch[0]].conjugate() for branch in branches}
    elif all(across.values()):
        # The currents into a delta do not tell those of its branches, unless those share equally.
        each, rest = complex(volts @ amperes.conj()) / len(branches), amperes.copy()
        for branch in branches:
            rest[list(branch)] -= np.array([1, -1]) * (each / across[branch]).conjugate()
        if abs(rest).max() > _ALIKE * abs(amperes).max():
            raise Unsupported("the branches of its delta have unequal powers")
        drawn = dict.fromkeys(branches, each)
    entries = []
    for group in _grouped(_by_nodes(element, drawn)):
        total = _cleaned(-group.value * group.count_of_branches)
        entries.append(group.entry("PowerSource", P=total.real, Q=total.imag))
    return entries


def impedance(element: Element, frequency: float) -> list[Entry]:
    """Convert a capacitor, with the steps that are in, or a reactor."""
    if len({terminal.bus for terminal in element.terminals if any(terminal.nodes)}) > 1:
        raise Unsupported("it is in series between two buses")
    if element.kind == "capacitor" and any(element.numbers("r") + element.numbers("xl")):
        raise Unsupported("it is a filter, with a resistor or a reactor in series")
    nodes = [node for terminal in element.terminals for node in terminal.nodes]
    phases_of(sorted(set(nodes) - {EARTH}))
    incidence = np.equal.outer(list(PHASES), nodes).astype(float)
    nodal = incidence @ element.admittance @ incidence.T
    siemens = {(node, EARTH): nodal[node - 1].sum() for node in PHASES}
    siemens |= {(a, b): -nodal[a - 1, b - 1] for a, b in combinations(PHASES, 2)}
    noise = _ALIKE * abs(nodal).max()
    if abs(nodal - nodal.T).max() > noise:
        raise Unsupported("its impedance differs between the positive and the negative sequence")
    entries = []
    for group in _grouped({ends: value for ends, value in siemens.items() if abs(value) > noise}):
        ohms = _cleaned(1 / group.value)
        if element.kind == "reactor" and devices.is_passive(ohms):
            entries.append(group.entry("Load", R=ohms.real, X=ohms.imag))
        elif element.kind == "capacitor" and not ohms.real and ohms.imag < 0:
            entries.append(group.entry("Capacitor", C=-1 / (math.tau * frequency * ohms.imag)))
        else:
            raise Unsupported("it is no star or delta of passive branches")
    return entries


def has_moved_knee(element: Element) -> bool:
    """Tell whether the device of a load starts to give way above the load's own `vminpu`."""
    close = element.number("vminpu") < element.number("vlowpu") + LEAST_KNEE
    return close and element.number("model") != 2


def _law(element: Element, model: int, voltage: float) -> dict[str, float]:
    """Give the parameters by which a `PowerLoad` of this rated voltage follows the voltage."""
    if _EXPONENTS[model] == 2:
        return {"exponent": 2.0}
    low, high = element.number("vlowpu"), element.number("vmaxpu")
    knee = max(element.number("vminpu"), low + LEAST_KNEE)
    if knee >= high:
        raise Unsupported("its vmaxpu is not above its vminpu and its vlowpu")
    limits = {"Vlow": low * voltage, "Vmin": knee * voltage, "Vmax": high * voltage}
    return {"exponent": _EXPONENTS[model], **limits}


def _branches(element: Element) -> list[tuple[int, int]]:
    """Give the two conductors of each branch of a load or a source of power."""
    count, in_wye = len(element.terminals[0].nodes), element.word("conn") == "wye"
    return [(k, count - 1 if in_wye else (k + 1) % count) for k in range(element.phases)]


def _by_nodes(
    element: Element, powers: Mapping[tuple[int, int], complex]
) -> dict[tuple[int, int], complex]:
    """Add up the powers of the branches, given by their conductors, between each pair of nodes."""
    nodes = element.terminals[0].nodes
    found: dict[tuple[int, int], complex] = {}
    for (start, end), power in powers.items():
        if nodes[start] == nodes[end]:
            raise Unsupported("one of its branches has both ends on the same node")
        ends = (max(nodes[start], nodes[end]), min(nodes[start], nodes[end]))
        found[ends] = found.get(ends, 0) + power
    return found


def _grouped(branches: Mapping[tuple[int, int], complex]) -> list[_Group]:
    """Gather the branches, given by their nodes, into a wye and a delta where they are equal."""
    groups = []
    for connection in ("wye", "delta"):
        own = {
            ends: complex(value)
            for ends, value in branches.items()
            if (EARTH in ends) == (connection == "wye")
        }
        values = list(own.values())
        alike = all(cmath.isclose(value, values[0], rel_tol=_ALIKE) for value in values)
        together = alike and own and (connection == "wye" or len(own) != 2)
        for members in [list(own)] if together else [[ends] for ends in own]:
            nodes = sorted({node for ends in members for node in ends} - {EARTH})
            mean = sum(own[ends] for ends in members) / len(members)
            groups.append(_Group(phases_of(nodes), connection, len(members), mean))
    return groups


def _cleaned(value: complex) -> complex:
    """Take as zero a real or an imaginary part that is only an error of rounding."""
    parts = (part if abs(part) > 1e-9 * abs(value) else 0.0 for part in (value.real, value.imag))
    return complex(*parts)
