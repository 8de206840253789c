"""An element of a circuit that OpenDSS has solved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pyharness.arrays import Complexes, Floats
from pyharness.case.importers.devices import Unsupported

EARTH = 0
PHASES = {1: "a", 2: "b", 3: "c"}
"""The phase that each node of a bus is."""


@dataclass(frozen=True)
class Terminal:
    """The place where the conductors of one end of an element meet a bus."""

    bus: str
    nodes: tuple[int, ...]
    """The node of each conductor."""
    open: tuple[bool, ...]
    """Whether each conductor is open."""


@dataclass(frozen=True)
class Winding:
    """One winding of a transformer, at its solved tap."""

    voltage: float
    """The rated voltage in V: across the winding for one phase, and else line-to-line."""
    rating: float
    """In VA."""
    resistance: float
    """Per unit of the first winding's rating."""
    tap: float
    delta: bool
    earthing: complex
    """The ohms from its star point to earth. A negative resistance stands for none."""


@dataclass(frozen=True, eq=False)
class Element:
    """What the engine says of one element. Its arrays run over the conductors of all terminals."""

    kind: str
    """Its class in lower case, such as "line"."""
    index: str
    """Its name within that class."""
    in_service: bool
    phases: int = 0
    terminals: tuple[Terminal, ...] = ()
    properties: Mapping[str, str] = field(default_factory=dict)
    """The text of some of its properties, by their names in lower case."""
    windings: tuple[Winding, ...] = ()
    admittance: Complexes = field(default_factory=lambda: np.zeros((0, 0), complex))
    """Its primitive admittance matrix in S, as it is with every conductor closed."""
    capacitance: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """The nodal capacitances of a line's whole length, in F."""
    voltages: Complexes = field(default_factory=lambda: np.zeros(0, complex))
    """The solved rms phasors to earth, in V."""
    currents: Complexes = field(default_factory=lambda: np.zeros(0, complex))
    """The solved rms phasors into it, in A."""

    def __str__(self) -> str:
        return f"{self.kind}.{self.index}"

    def number(self, name: str) -> float:
        return float(self.properties[name])

    def numbers(self, name: str) -> list[float]:
        return [
            float(word) for word in self.properties[name].strip("[] ").replace(",", " ").split()
        ]

    def word(self, name: str) -> str:
        return self.properties[name].lower()

    def open_ends(self) -> list[bool]:
        """Tell for each terminal whether it is open. One that is partly open is unsupported."""
        for terminal in self.terminals:
            if any(terminal.open) and not all(terminal.open[: self.phases]):
                raise Unsupported("only some of its conductors are open")
        return [any(terminal.open) for terminal in self.terminals]

    def impedance(self) -> Complexes:
        """Give the series impedances, in ohms, between the conductors of its two terminals."""
        count = len(self.terminals[0].nodes)
        try:
            return np.asarray(-np.linalg.inv(self.admittance[:count, count:]))
        except np.linalg.LinAlgError:
            raise Unsupported("it has no finite impedance") from None


def phases_of(nodes: Sequence[int]) -> str:
    """Give what a case calls the phases of these nodes, such as "ca"."""
    for node in nodes:
        if node not in PHASES:
            what = "earth" if node == EARTH else f"node {node}, a neutral that is not earthed"
            raise Unsupported(f"one of its conductors is on {what}")
    if len(set(nodes)) < len(nodes):
        raise Unsupported("two of its conductors are on the same node")
    name = "".join(PHASES[node] for node in sorted(nodes))
    return "ca" if name == "ac" else name
