"""The variables that a user can ask for by name, and reading them from a network."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pyharness.arrays import Floats
from pyharness.case import forms, patterns
from pyharness.case.case import Case
from pyharness.case.device import ALL_PHASES, Device
from pyharness.compiler.model.domains import ABC
from pyharness.compiler.model.model import Model
from pyharness.dae.network import Network
from pyharness.dae.wiring import Group
from pyharness.errors import CaseError, entry, shown, suggestion
from pyharness.fmu.compiled import compiled
from pyharness.fmu.shared_library import Scalar

_FREQUENCY = "system.frequency"
_FLOWS = ("W", "var", "V.A", "A")
"""The units of what is zero, and not unknown, in a device that is out of service."""
BY_PHASE = dict.fromkeys(("Va", "Vb", "Vc", "V0", "V1", "V2"), "V") | {"unbalance": "1"}
"""What a periodic steady state gives of each bus besides, with the units."""

PHASE_CURRENTS = ("iabc[1]", "iabc[2]", "iabc[3]")
"""The currents into the first port of a dq device, in a case in phase quantities."""


class Reading(NamedTuple):
    """A variable of a device, a bus or a controller, which is its `owner`."""

    name: str
    """In its shortest form, such as `inv1.P`."""
    owner: str
    path: str
    unit: str


def find(case: Case, names: str | Iterable[str], steady: bool = False) -> list[Reading]:
    """The variables that names or patterns stand for, each once: of a run, or of a `steady`
    state."""
    every = dict.fromkeys([*case.devices, *case.buses, *case.controllers, "system"])
    found: dict[Reading, None] = {}
    for name in [names] if isinstance(names, str) else names:
        if name != _FREQUENCY or not _has_frequency(case):
            name = case.qualified(name)
        candidates = patterns.owners(name, every, "inv1.P")
        matches = [r for owner, rest in candidates for r in _matching(case, owner, rest, steady)]
        if "*" in name.partition(".")[0] and not name.startswith("system."):
            matches = [r for r in matches if r.owner != "system"] or matches
        if not matches:
            _refuse(case, *candidates[0], steady)
        found |= dict.fromkeys(matches)
    return list(found)


def usual(cases: Iterable[Case]) -> list[Reading]:
    """What a run keeps by default: states, each device's own scalars, and each bus's values.

    An abc run has many more points, so it keeps an abc model's own arrays, and no inner states.
    """
    found: dict[str, Reading] = {}
    seen = set()
    for case in cases:
        for device in case.devices.values():
            live = device.connected and not device.model.steps_itself
            live &= device.model.domain.constant if device.buses else case.domain.constant
            component = compiled(device.design)[0] if live else None
            if (device.name, component) in seen:
                continue
            seen.add((device.name, component))
            states = component.states if component else ()
            for path in dict.fromkeys([*device.model.variables, *states]):
                if (
                    path in states
                    or device.model.is_main(path)
                    or _is_phase(device.model, path)
                    or path in device.traits.limiting
                ):
                    reading = of_device(case, device.name, path)
                    found.setdefault(reading.name, reading)
            if device.traits.generator or device.traits.coasts:
                found |= {r.name: r for r in _parked(case, device.name, "*")}
    order = {name: k for k, name in enumerate(case.devices)}
    of_buses = dict(case.domain.bus_variables)
    if case.system.fidelity == ABC.name:
        of_buses["angle"] = "rad"
    buses = [Reading(f"{b}.{n}", b, n, unit) for b in case.buses for n, unit in of_buses.items()]
    return [
        *find(case, [_FREQUENCY] if _has_frequency(case) else []),
        *sorted(found.values(), key=lambda r: order[r.owner]),
        *buses,
        *(
            reading
            for controller in case.sampled
            for reading in _matching(case, controller.name, "*")
        ),
    ]


def _is_phase(model: Model, path: str) -> bool:
    """Whether it is an abc model's own waveform. The voltages at a port are left to its bus."""
    own = not model.domain.constant and "." not in path and not path.startswith("v[")
    return own and model.variables[path].public


def _has_frequency(case: Case) -> bool:
    """Whether it has a common frame. Another tool's FMU by itself has none."""
    return not case.sole or bool(case.sole.traits.frame_speed)


def of_device(case: Case, owner: str, path: str) -> Reading:
    """A device's variable by its path, with its shortest name and its unit."""
    model = case.devices[owner].model
    unit = model.variables[path].unit if path in model.variables else ""
    return Reading(case.plain(f"{owner}.{model.readings.short(path)}"), owner, path, unit)


def port_currents(device: Device) -> list[Reading]:
    """Each axis of the current into each of a device's ports."""
    axes = range(1, device.model.domain.width + 1)
    return [
        Reading("", device.name, f"i[{axis}]" if device.model.foreign else f"{port}.i[{axis}]", "A")
        for port in device.model.ports
        for axis in axes
    ]


def _own_names(case: Case, owner: str, steady: bool) -> dict[str, str]:
    """The variables of a controller, a bus or the system, with their units."""
    if controller := case.controllers.get(owner):
        return {name: controller.signal(name)[1] for name in controller.outputs}
    if owner not in case.buses:
        return {"frequency": "Hz"}
    axes = dict.fromkeys(case.domain.bus_axes, "V")
    by_phase = BY_PHASE if steady and not case.domain.constant else {}
    return {**case.domain.bus_variables, **axes, "angle": "rad", **by_phase}


def _matching(case: Case, owner: str, rest: str, steady: bool = False) -> list[Reading]:
    if owner not in case.devices:
        units = _own_names(case, owner, steady)
        return [
            Reading(f"{owner}.{name}", owner, name, units[name])
            for name in patterns.matching(rest, units)
        ]
    names = case.devices[owner].model.readings
    with entry(owner):
        if patterns.is_pattern(rest):
            paths = [names.shortest[name] for name in patterns.matching(rest, names.shortest)]
        else:
            paths = [path] if (path := names.find(rest)) else []
    return [*(of_device(case, owner, path) for path in paths), *_parked(case, owner, rest)]


def _parked(case: Case, owner: str, rest: str) -> list[Reading]:
    """Those of `PHASE_CURRENTS` that a device has, and that a name or a pattern stands for."""
    device = case.devices[owner]
    if case.domain.constant or not (device.buses and device.model.domain.constant):
        return []
    paths = patterns.matching(rest, PHASE_CURRENTS)
    return [Reading(f"{owner}.{path}", owner, path, "A") for path in paths]


def phase_currents(case: Case, name: str) -> list[str]:
    """Name the currents of the phases into a device's first port, in a case in phase quantities."""
    model = case.devices[name].model
    own = "i" if len(model.ports) == 1 and "i[3]" in model.variables else f"{model.ports[0]}.i"
    paths = PHASE_CURRENTS if model.domain.constant else [f"{own}[{k}]" for k in (1, 2, 3)]
    return [f"{name}.{path}" for path in paths]


def _refuse(case: Case, owner: str, rest: str, steady: bool) -> None:
    if owner in case.buses and rest in BY_PHASE and not case.domain.constant:
        raise CaseError(
            f"{owner}.{rest} is a value of the steady state. A run has the waves {owner}.v[1] to "
            f"{owner}.v[3], which ph.waveform measures."
        )
    if owner not in case.devices:
        hint = suggestion(rest, _own_names(case, owner, steady))
        if owner in case.buses and rest in BY_PHASE:
            hint = f" That needs phase quantities. {forms.HOW}"
        raise CaseError(f"{owner} has no variable {shown(rest)}.{hint}")
    model = case.devices[owner].model
    hint = suggestion(rest, model.readings.shortest)
    if rest in model.settings.shortest:
        hint = f' It is a parameter: case["{owner}.{rest}"] has its value.' + hint
    raise CaseError(f"{owner} has no variable {shown(rest)}.{hint}")


class Probe:
    """Reads variables from a network. What is out of service has no current and no power, and its
    other variables are NaN; a dead bus has no voltage."""

    def __init__(self, network: Network, readings: list[Reading]) -> None:
        self._network = network
        layout = network.layout
        self._idle = np.array([0.0 if r.unit in _FLOWS else np.nan for r in readings])
        self._copies: list[tuple[int, int]] = []
        """The columns that are unknowns themselves, each with its place in z."""
        self._polar: dict[str, dict[int, str]] = {}
        """The columns that hold a "voltage" or an "angle", each with its bus."""
        self._leads: list[tuple[int, int]] = []
        """The columns with an abc source's angle, each with that of its frame to take away."""
        self._hertz: dict[str, list[int]] = {}
        """The columns that hold each source's frequency. Its speed is read into the first."""
        self._outputs: list[tuple[int, tuple[str, str]]] = []
        self._reals: dict[int, list[tuple[int, int]]] = {}
        self._discrete: list[tuple[int, int, Scalar]] = []
        self._references = {
            bus: island.reference for island in network.case.islands for bus in island.buses
        }
        self._parked: dict[str, list[tuple[int, int]]] = {}
        """For each dq device, the columns that hold its `PHASE_CURRENTS`, each with its phase."""
        for column, reading in enumerate(readings):
            if reading.owner in layout.position and self._is_parked(reading):
                phase = PHASE_CURRENTS.index(reading.path)
                self._parked.setdefault(reading.owner, []).append((column, phase))
            elif reading.owner in layout.position:
                self._add_variable(column, reading.owner, reading.path)
            elif reading.owner in network.case.controllers:
                self._outputs.append((column, (reading.owner, reading.path)))
            elif reading.owner not in network.case.devices:
                self._add_bus(column, reading)
            elif reading.path in network.case.devices[reading.owner].traits.conducts:
                self._idle[column] = 0.0

        self._copied_to, self._copied_from = np.array(self._copies, np.int64).reshape(-1, 2).T
        self._polar_axes = {
            path: np.array([layout.buses[bus] for bus in buses.values()])
            for path, buses in self._polar.items()
        }
        devices = (network.case.devices[name] for name in self._parked)
        pairs = [reading for device in devices for reading in port_currents(device)[:2]]
        self._pairs = Probe(network, pairs) if pairs else None
        self._groups = list(self._reading_groups())

    def _reading_groups(self) -> Iterator[Group]:
        """Gather the devices of one group of which the same variables are read."""
        alike: dict[tuple[Group, tuple[int, ...]], list[tuple[int, ...]]] = {}
        for position, wanted in self._reals.items():
            group, k = self._network.layout.wiring.places[position]
            columns, references = zip(*wanted, strict=True)
            alike.setdefault((group, references), []).append((k, *columns))
        for (group, references), rows in alike.items():
            table = np.array(rows, np.int64)
            yield group.reading(table[:, 0], references, table[:, 1:].copy())

    @property
    def inputs(self) -> list[int]:
        """The unknowns that the readings depend on."""
        found = {k for _, k in self._copies}
        found.update(k for axes in self._polar_axes.values() for k in axes.ravel().tolist())
        found.update(self._network.layout.frame_angles, self._pairs.inputs if self._pairs else ())
        found.update(k for group in self._groups for k in group.gather.ravel().tolist())
        return sorted(found)

    def read(self, times: Floats, zs: Floats) -> Floats:
        """A row a time, and a column a reading. No event may lie between the times."""
        network = self._network
        out = self._idle[None, :].repeat(len(times), axis=0)
        times, zs = np.ascontiguousarray(times), np.ascontiguousarray(zs)
        network.check(network.evaluator.record(self._groups, times, zs, out))
        if self._copies:
            out[:, self._copied_to] = zs.take(self._copied_from, axis=1)
        for column, lead in self._leads:
            out[:, column] -= zs[:, lead]
        domain = network.layout.domain
        for path, axes in self._polar_axes.items():
            function = domain.magnitude if path == "voltage" else domain.angle
            out[:, list(self._polar[path])] = function(zs[:, axes])
        for column, bus in () if domain.constant else self._polar.get("angle", {}).items():
            lead_angle = out[:, column] - network.frame_angle(times, zs, bus)
            out[:, column] = (lead_angle + math.pi) % math.tau - math.pi
        if self._pairs:
            self._turn_into_phases(times, zs, self._pairs.read(times, zs), out)
        for column, position, scalar in self._discrete:
            out[:, column] = network.instances[position].get([scalar])[0]
        for column, key in self._outputs:
            out[:, column] = network.outputs.get(key, np.nan)
        for same in self._hertz.values():
            out[:, same] = out[:, same[:1]] / math.tau
        return out

    def at(self, time: float, z: Floats) -> Floats:
        """`read` for one time."""
        return np.asarray(self.read(np.array([time]), z[None, :])[0])

    def _is_parked(self, reading: Reading) -> bool:
        layout = self._network.layout
        in_dq = layout.member(reading.owner).component.model.domain is not layout.domain
        return in_dq and reading.path in PHASE_CURRENTS

    def _turn_into_phases(self, times: Floats, zs: Floats, pairs: Floats, out: Floats) -> None:
        for k, (name, columns) in enumerate(self._parked.items()):
            turns = self._network.frame_angle(times, zs, self._network.case.devices[name].buses[0])
            waves = ABC.from_frame(pairs[:, 2 * k : 2 * k + 2], turns)
            for column, phase in columns:
                out[:, column] = waves[:, phase]

    def _add_variable(self, column: int, owner: str, path: str) -> None:
        layout = self._network.layout
        position = layout.position[owner]
        scalar = layout.members[position].component.scalar(path)
        if (k := layout.state(owner, path)) is not None:
            self._copies.append((column, k))
            if layout.frame_angles and k in layout.wave_angles:
                self._leads.append((column, layout.frame_angle_at[layout.member(owner).buses[0]]))
        elif scalar is None or self._needs_three_phases(owner, path):
            self._idle[column] = np.nan
        elif scalar.type == "Real":
            self._reals.setdefault(position, []).append((column, scalar.reference))
        else:
            self._discrete.append((column, position, scalar))

    def _needs_three_phases(self, owner: str, path: str) -> bool:
        """Whether it is an instantaneous reactive power, of a device on a lateral."""
        case = self._network.case
        if self._network.layout.domain.constant:
            return False
        device = case.devices[owner]
        reactive = any(path == q for _, q in device.traits.powers.values())
        return reactive and any(case.phases[bus] != ALL_PHASES for bus in device.buses)

    def _add_bus(self, column: int, reading: Reading) -> None:
        layout = self._network.layout
        system = reading.owner == "system"
        if not system and reading.owner not in layout.buses:
            self._idle[column] = 0.0 if reading.unit == "V" else np.nan
        elif reading.path == "frequency":
            source = layout.frames[0].reference if system else self._references[reading.owner]
            self._add_frequency(column, source)
        else:
            domain, axes = layout.domain, layout.buses[reading.owner]
            if reading.path in domain.bus_axes:
                self._copies.append((column, axes[domain.bus_axes.index(reading.path)]))
            elif domain.constant or self._network.case.phases[reading.owner] == ALL_PHASES:
                self._polar.setdefault(reading.path, {})[column] = reading.owner
            else:  # A space vector needs all three phases.
                self._idle[column] = np.nan

    def _add_frequency(self, column: int, source: str | None) -> None:
        """Read it from the source. The frame's speed equals it only to the links' loose bound."""
        case = self._network.case
        if device := case.sole or case.devices.get(source or ""):
            if device.name not in self._hertz:
                path = device.traits.frame_speed if case.sole else device.traits.speed
                self._add_variable(column, device.name, path)
            self._hertz.setdefault(device.name, []).append(column)
