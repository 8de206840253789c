"""Where each unknown and each equation of a network stands. It depends on no parameter's value.

The unknowns z are the states of all devices, and then the links. Each has its equation:

    a state x                     f(x, links) - dx/dt = 0
    a bus's voltage v             (currents into its devices) + v/rN - injection = 0
    the current i into a port     (the voltage that the port sets) + r i - v = 0
    a frame's speed               (its reference's w) - speed = 0
    a signal                      (its source's output) - signal = 0
    a trimmed input               (its output) = 0, or once it is held, (its value) - input = 0
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from pyharness.arrays import Indices
from pyharness.case.device import Wire
from pyharness.compiler.model.domains import DQ
from pyharness.dae.evaluation import Block
from pyharness.fmu.component import Component

Key = tuple[str, str]
"""An unknown: its device or bus, and a state's path or a link's name in angle brackets."""
ANGLE = "delta"
"""The state by which a device's own frame leads the common one."""


class Member(NamedTuple):
    """A device that is connected and live."""

    name: str
    component: Component
    buses: tuple[str, ...]
    claim: int
    trims: tuple[str, ...] = ()


class Frame(NamedTuple):
    reference: str | None
    """The source that it turns with; with none, it turns at nominal speed."""
    buses: tuple[str, ...]


@dataclass
class Terms:
    """The linear part of the equations."""

    ones: list[tuple[int, int, float]]
    shunts: list[tuple[int, str]]
    """The rows with a node resistor, and their buses."""
    series: list[tuple[int, str]]
    """The rows of ports that set a voltage which another port sets already."""


class Layout:
    def __init__(
        self, members: tuple[Member, ...], frames: tuple[Frame, ...], wires: tuple[Wire, ...]
    ) -> None:
        self.members = members
        self.frames = frames
        self.position = {member.name: k for k, member in enumerate(members)}
        self.index: dict[Key, int] = {}
        for member in members:
            self._add(*((member.name, path) for path in member.component.states))
        self.states = len(self.index)

        self.kind = next((m.component.model.kind for m in members if m.buses), DQ)
        self.axes = range(self.kind.width)
        self.buses = {bus: self._add_axes(bus, "v") for f in frames for bus in f.buses}
        """Where each live bus's voltage stands: its first axis here, and the others next."""
        self.speeds = [self._add((frame.reference or "system", "<speed>")) for frame in frames]
        self.speed_at = {
            bus: k for frame, k in zip(frames, self.speeds, strict=True) for bus in frame.buses
        }
        self.terms = Terms([(k, k, -1.0) for k in self.speeds], [], [])
        self.set_buses: set[str] = set()
        """Those whose voltage a port sets."""
        self._add_port_currents()
        self.terms.shunts = [(k + axis, bus) for bus, k in self.buses.items() for axis in self.axes]

        self._inputs: dict[str, list[tuple[str, int]]] = {}
        self._outputs = {
            frame.reference: [("w", k)]
            for frame, k in zip(frames, self.speeds, strict=True)
            if frame.reference
        }
        self._add_signals(wires)
        self.trims: dict[str, int] = {}
        """Where each trimmed input stands, by its full name."""
        self._add_trims()
        self.keys = tuple(self.index)
        self.size = len(self.keys)
        self.blocks = self._placed([self._block(member) for member in members])

    @cached_property
    def state_names(self) -> tuple[str, ...]:
        if len(self.members) == 1 and (only := self.members[0].component).model.whole:
            return tuple(map(only.model.readings.short, only.states))
        return tuple(
            f"{member.name}.{member.component.model.readings.short(path)}"
            for member in self.members
            for path in member.component.states
        )

    @cached_property
    def fmu_states(self) -> Indices:
        """Where the states of each instance stand, in turn and in its FMU's order."""
        return np.array([k for b in self.blocks for k in b.gather[: b.states]], np.int64)

    @cached_property
    def voltages(self) -> Indices:
        """Where the first axis of the voltage of each bus stands."""
        return np.fromiter(self.buses.values(), np.int64)

    @cached_property
    def voltage_axes(self) -> Indices:
        """Where every axis of those voltages stands."""
        return np.add.outer(self.voltages, self.axes).ravel()

    @cached_property
    def angles(self) -> Indices:
        return np.array([k for key, k in self.index.items() if key[1] == ANGLE], np.int64)

    @cached_property
    def fixed(self) -> Indices:
        """The angles that the network cannot move: each reference's, and each grid's."""
        references = {frame.reference for frame in self.frames}
        held = [m.name for m in self.members if m.name in references or m.claim > 1]
        return np.array([self.index[name, ANGLE] for name in held], np.int64)

    @cached_property
    def fixed_rows(self) -> Indices:
        """The places of the entries in the rows of `fixed`."""
        return np.flatnonzero(np.isin(self.rows, self.fixed))

    @cached_property
    def fixed_entries(self) -> Indices:
        """The places of the entries in the rows or the columns of `fixed`."""
        return np.flatnonzero(np.isin(self.rows, self.fixed) | np.isin(self.columns, self.fixed))

    @cached_property
    def free_states(self) -> Indices:
        """The states, less `fixed`."""
        return np.delete(np.arange(self.states), self.fixed)

    def describe(self, k: int) -> str:
        """The equation in row `k`, for a message."""
        owner, name = self.keys[k]
        if k < self.states:
            return f"the state {self.state_names[k]}"
        return (
            f'the currents at bus "{owner}"'
            if owner in self.buses
            else f"{owner} ({name.strip('<>')})"
        )

    def _add(self, *keys: Key) -> int:
        first = len(self.index)
        self.index.update((key, first + k) for k, key in enumerate(keys))
        return first

    def _add_axes(self, owner: str, name: str) -> int:
        return self._add(*((owner, f"<{name}{axis}>") for axis in self.kind.axes))

    def _add_port_currents(self) -> None:
        for member in sorted(self.members, key=lambda member: -member.claim):
            ports = zip(
                member.component.model.ports,
                member.buses,
                member.component.sets_voltage,
                strict=True,
            )
            for port, bus, sets_voltage in ports:
                if not sets_voltage:
                    continue
                current = self._add_axes(member.name, f"{port}.i")
                for i, v in ((current + axis, self.buses[bus] + axis) for axis in self.axes):
                    self.terms.ones += [(v, i, 1.0), (i, v, -1.0)]
                    if bus in self.set_buses:
                        self.terms.series.append((i, bus))
                self.set_buses.add(bus)

    def _add_signals(self, wires: tuple[Wire, ...]) -> None:
        """An input whose source is out of service holds its own value."""
        for wire in wires:
            if wire.device in self.position and wire.source in self.position:
                key = (wire.source, f"<signal {wire.output}>")
                if key not in self.index:
                    k = self._add(key)
                    self.terms.ones.append((k, k, -1.0))
                    self._outputs.setdefault(wire.source, []).append((wire.output, k))
                self._inputs.setdefault(wire.device, []).append((wire.input, self.index[key]))

    def _add_trims(self) -> None:
        for member in self.members:
            for path in member.trims:
                k = self.trims[f"{member.name}.{path}"] = self._add((member.name, f"<trim {path}>"))
                output = member.component.model.trims[path]
                self._inputs.setdefault(member.name, []).append((path, k))
                self._outputs.setdefault(member.name, []).append((output, k))

    def _block(self, member: Member) -> Block:
        component, binary = member.component, member.component.binary
        gather = [self.index[member.name, component.states[k]] for k in component.fmu_order]
        scatter = list(gather)
        known = [binary.scalars[name].reference for name in binary.states]
        unknown = list(binary.rate_references)
        for port, bus in enumerate(member.buses):
            into, out = component.port_references(port)
            current = f"<{component.model.ports[port]}.i{self.kind.axes[0]}>"
            k = self.index.get((member.name, current), self.buses[bus])
            known, unknown = known + into, unknown + out
            places = [k + axis for axis in self.axes]
            gather, scatter = gather + places, scatter + places
        if (speed := component.speed_reference) is not None:
            known.append(speed)
            gather.append(self.speed_at[member.buses[0]] if member.buses else self.speeds[0])
        for path, k in self._inputs.get(member.name, []):
            known.append(component.input_reference(path))
            gather.append(k)
        for path, k in self._outputs.get(member.name, []):
            unknown.append(component.output_reference(path))
            scatter.append(k)
        return Block(
            states=len(component.states),
            known=np.array(known, np.uint32),
            unknown=np.array(unknown, np.uint32),
            gather=np.array(gather, np.int64),
            scatter=np.array(scatter, np.int64),
            slots=np.empty(0, np.int64),
            weights=np.ones(len(unknown)),
        )

    def _placed(self, blocks: list[Block]) -> list[Block]:
        """Find the pattern of the sparse Jacobian, by columns, and each entry's place in it.

        Blocks are dense, because the dependencies that omc declares are not complete.
        """
        size = self.size
        codes = [np.add.outer(block.gather * size, block.scatter).ravel() for block in blocks]
        codes.append(np.arange(size) * (size + 1))
        codes.append(
            np.array([column * size + row for row, column, _ in self.terms.ones], np.int64)
        )
        self._codes, places = np.unique(np.concatenate(codes), return_inverse=True)
        self.columns, self.rows = np.divmod(self._codes, size)
        self.starts = np.searchsorted(self.columns, np.arange(size + 1))
        *slots, self.diagonal, _ = np.split(
            places.astype(np.int64), np.cumsum([c.size for c in codes])[:-1]
        )
        return [replace(block, slots=own) for block, own in zip(blocks, slots, strict=True)]

    def slots(self, rows: Indices, columns: Indices) -> Indices:
        """The places of entries of the pattern in the sparse matrix's data."""
        return np.searchsorted(self._codes, columns * self.size + rows)


layout = lru_cache(maxsize=8)(Layout)
