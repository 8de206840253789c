"""A case: a system, its buses, its devices and its scenarios. It never changes."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, cast

from pyharness.arguments import checked
from pyharness.case import parameters, patterns, topology, units
from pyharness.case.controller import Controller
from pyharness.case.entries import table
from pyharness.case.parameters import Design, Surroundings
from pyharness.case.plan import Plan
from pyharness.case.scenario import Event, Scenario
from pyharness.case.system import System
from pyharness.case.topology import Island
from pyharness.compiler.model.domains import DQ, Kind
from pyharness.compiler.model.expressions import Value
from pyharness.compiler.model.model import OUTER, Model
from pyharness.errors import CaseError, entry, listing, shown, suggestion
from pyharness.frozen import Frozen


@dataclass(frozen=True)
class Device:
    """One use of a model in a network. `device["mp"]` is a parameter's value."""

    name: str
    design: Design = field(repr=False)
    buses: tuple[str, ...]
    """One for each of the model's ports."""
    connected: bool = True

    @property
    def model(self) -> Model:
        return self.design.model

    @property
    def parameters(self) -> Mapping[str, Value]:
        """The values in force, defaults included, in the model's units."""
        return self.design.parameters

    def __getitem__(self, name: str) -> Any:
        with entry(self.name):
            path = parameters.find(self.model, name)
            if path in self.model.slots:
                return self.model.slots[path]
            short = self.model.settings.short(path)
            if path not in self.design.values:
                raise CaseError(f"{name} has no value outside the FMU. Give it one in the case.")
            if short not in self.parameters:
                raise CaseError(f"{name} has no value here: other values stand in its place.")
        return self.parameters[short]

    @property
    def nominal_frequency(self) -> float:
        """Its system's, in Hz."""
        return cast(float, self.design.values[OUTER + "frequency"])

    @property
    def fidelity(self) -> str | None:
        """Its "emt" or "rms". None if its model has one form only, and so runs as written."""
        return str(self.design.values["fidelity"]) if self.model.two_fidelities else None

    @property
    def claim(self) -> int:
        """To be its island's reference: 2 for a grid, 1 for another grid-forming source, or 0."""
        return self.model.grid_forming * (2 if self.design.values.get("stiff") else 1)


@dataclass(frozen=True)
class Wire:
    """A signal from one device's output to another's input."""

    device: str
    input: str
    source: str
    output: str


@dataclass(frozen=True)
class Case:
    """Made by `load` or `from_dict`. `case["inv1.mp"]` is a parameter's value."""

    title: str
    system: System
    buses: Frozen[str, float | None]
    """Each with its nominal voltage, or None where that is the system's."""
    devices: Frozen[str, Device]
    scenarios: Frozen[str, Scenario] = field(default_factory=Frozen)
    wires: tuple[Wire, ...] = ()
    path: Path | None = field(default=None, compare=False)
    batches: Frozen[str, Plan] = field(default_factory=Frozen)
    controllers: Frozen[str, Controller] = field(default_factory=Frozen)
    """In the order in which they run at one instant."""

    def __repr__(self) -> str:
        scenarios = f"; scenarios {listing(self.scenarios)}" if self.scenarios else ""
        return (
            f"<Case {self.title}: {len(self.devices)} devices, {len(self.buses)} buses{scenarios}>"
        )

    def __getitem__(self, name: str) -> Any:
        if patterns.is_pattern(name):
            return {found: self[found] for found in self.parameter_names(name)}
        owner, rest = next(self.targets(name))
        if owner == "system":
            return getattr(self.system, rest)
        if owner in self.buses:
            return self.nominal_voltage(owner)
        if owner in self.controllers:
            return self.controllers[owner][rest]
        return self.devices[owner].connected if rest == "connected" else self.devices[owner][rest]

    def parameter_names(self, pattern: str) -> list[str]:
        """The settings that a name or a pattern stands for."""
        return [self.plain(f"{owner}.{rest}") for owner, rest in self.targets(pattern)]

    def unit(self, name: str) -> str:
        """The Modelica unit of a setting; of the first, if `name` is a pattern."""
        owner, rest = next(self.targets(name))
        if owner in self.controllers:
            return self.controllers[owner].declared(rest).unit
        if owner not in self.devices:
            return System.UNITS.get(rest, "")
        parameter = (model := self.devices[owner].model).parameters.get(
            model.settings.find(rest) or ""
        )
        return parameter.unit if parameter else ""

    @property
    def kind(self) -> Kind:
        """Of all its ports: dq, or abc for phase quantities."""
        return next((device.model.kind for device in self.devices.values() if device.buses), DQ)

    @property
    def sole(self) -> Device | None:
        """Its only device, if that is a whole system. Names then need not begin with its name."""
        device = next(iter(self.devices.values()))
        return device if len(self.devices) == 1 and device.model.whole else None

    @property
    def sampled(self) -> list[Controller]:
        """The controllers that are connected."""
        return [controller for controller in self.controllers.values() if controller.connected]

    @property
    def usual_start(self) -> str:
        """Of a run that states none. An FMU by itself has initial values of its own."""
        return "initial" if self.sole and self.sole.model.foreign else "steady"

    def qualified(self, name: str) -> str:
        """A name with the device in front that `sole` lets a user leave out."""
        owners = tuple(f"{o}." for o in (*self.devices, *self.controllers)) if self.sole else ()
        bare = owners and isinstance(name, str) and not name.startswith(owners)
        return f"{self.sole.name}.{name}" if self.sole and bare else name

    def plain(self, name: str) -> str:
        """The reverse of `qualified`."""
        bare = name.removeprefix(self.sole.name + ".") if self.sole else name
        return bare if self.qualified(bare) == name else name

    def nominal_voltage(self, bus: str) -> float:
        """Line-to-line rms."""
        return self.buses[bus] or self.system.voltage

    @cached_property
    def islands(self) -> tuple[Island, ...]:
        """The parts of the network that hang together, dead ones last."""
        links = tuple((d.name, d.buses, d.claim) for d in self.devices.values() if d.connected)
        return _islands(tuple(self.buses), links)

    def in_service(self, name: str) -> bool:
        """Whether a device is connected, and not on a dead bus."""
        device = self.devices[name]
        dead = (island for island in self.islands if not island.reference)
        return device.connected and not any(name in island.devices for island in dead)

    def trims(self, device: Device) -> tuple[str, ...]:
        """The inputs that the steady state finds: those with a trim, and no value or signal."""
        return tuple(
            path
            for path in device.model.trims
            if path not in device.design.given
            and not any(wire.device == device.name and wire.input == path for wire in self.wires)
        )

    @property
    def files(self) -> list[Path]:
        """Every file that the case was read from."""
        own = {path for device in self.devices.values() for path in device.model.sources.own}
        events = [event for scenario in self.scenarios.values() for event in scenario.events]
        found = [file for path in own for file in (path.rglob("*.mo") if path.is_dir() else [path])]
        found += [event.profile.path for event in events if event.profile]
        found += [plan.samples for plan in self.batches.values() if plan.samples]
        found += [file for controller in self.controllers.values() for file in controller.files]
        return [self.path, *found] if self.path else found

    def scenario(self, name: str) -> Scenario:
        if name not in self.scenarios:
            hint = (
                suggestion(str(name), self.scenarios)
                or f" It has {listing(self.scenarios) or 'none'}."
            )
            raise CaseError(f"{self.title} has no scenario {shown(name)}.{hint}")
        return self.scenarios[name]

    def only_scenario(self, name: str | None) -> str:
        """`name`; or where none is given, that of its one scenario."""
        if name is None and len(self.scenarios) != 1:
            raise CaseError(
                f"{self.title}: name a scenario. It has {listing(self.scenarios) or 'none'}."
            )
        return next(iter(self.scenarios)) if name is None else name

    def with_values(self, values: Mapping[str, Any]) -> "Case":
        """A new case with other values, by name or pattern: `{"inv*.mp": 2e-4, "a.R": "2 Ohm"}`.

        Besides parameters and slots, `DEVICE.connected`, `BUS.voltage` and `system.KEY` can be set,
        and a controller's `period`, `delay`, `settle`, `connected` and parameters.
        """
        changes: dict[str, dict[str, Any]] = defaultdict(dict)
        for name, value in table(values).items():
            for owner, rest in self._settings_behind(name):
                changes[owner][rest] = value
        case = self
        for name in [name for name in changes if name in self.controllers]:
            with entry(name):
                controller = self.controllers[name].changed(changes.pop(name))
            case = replace(case, controllers=Frozen(case.controllers | {name: controller}))
        if any(owner not in self.devices for owner in changes):
            case = case._with_surroundings(changes)
        devices = dict(case.devices)
        for name in [name for name in changes if name in devices]:
            with entry(name):
                connected = changes[name].pop("connected", devices[name].connected)
                if connected not in (True, False):
                    raise CaseError(f"connected is {shown(connected)}, but must be true or false.")
                new = (
                    devices[name].design.changed(changes[name])
                    if changes[name]
                    else devices[name].design
                )
            devices[name] = Device(name, new, devices[name].buses, bool(connected))
        case = replace(case, devices=Frozen(devices))
        for wire in (wire for wire in case.wires if changes.get(wire.device)):
            settings = devices[wire.device].model.settings
            if wire.input in map(settings.find, changes[wire.device]) and case.in_service(
                wire.source
            ):
                raise CaseError(
                    f"{wire.device}.{settings.short(wire.input)} cannot be set: "
                    f"the signal {wire.source}.{wire.output} drives it."
                )
        return case

    @checked
    def with_devices(
        self, devices: Mapping[str, Mapping[str, Any]], buses: Mapping[str, Any] | None = None
    ) -> "Case":
        """A new case with devices added or replaced, each written as in a case file."""
        return self._edited(devices=devices, buses=buses or {})

    @checked
    def with_scenario(self, name: str, **scenario: Any) -> "Case":
        """A new case with a scenario added or replaced, with the keys of a case file."""
        return self._edited(scenarios={name: scenario})

    @checked
    def with_controller(self, name: str, **controller: Any) -> "Case":
        """A new case with a sampled controller added or replaced, with the keys of a case file.

        `python` may also be a class or a function itself.
        """
        if isinstance(controller.get("fmu"), os.PathLike):
            controller["fmu"] = os.fspath(controller["fmu"])
        return self._edited(controllers={name: controller})

    @checked
    def without(self, *names: str) -> "Case":
        """A new case less some controllers, or devices with their signals and their own buses."""
        from pyharness.case.file import reader, writer

        gone = self.device_names(name for name in names if name not in self.controllers)
        kept = Frozen((name, c) for name, c in self.controllers.items() if name not in names)
        wires = tuple(w for w in self.wires if w.device not in gone and w.source not in gone)
        document = writer.document(replace(self, wires=wires, controllers=kept))
        for name in gone:
            del document["devices"][name]
        used = {bus for name in document["devices"] for bus in self.devices[name].buses}
        document["buses"] = {bus: v for bus, v in document.get("buses", {}).items() if bus in used}
        return replace(reader.from_dict(document), path=self.path)

    @checked
    def after(self, scenario: str) -> "Case":
        """The case as the events of a scenario leave it, and so without scenarios."""
        from pyharness.case.schedule import Schedule

        return replace(Schedule(self, self.scenario(scenario)).final(), scenarios=Frozen())

    @checked
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a case file that loads as this case. It never replaces one of `files`."""
        from pyharness.case.file import writer

        writer.save(self, Path(path))

    def device_names(self, names: Iterable[str]) -> list[str]:
        """The devices that names or patterns stand for."""
        found: dict[str, None] = {}
        for name in names:
            matches = patterns.matching(name, self.devices)
            if not matches:
                raise CaseError(
                    f"there is no device {shown(name)}.{suggestion(name, self.devices)}"
                )
            found |= dict.fromkeys(matches)
        return list(found)

    def switched(self, event: Event) -> "Case":
        """The case with the devices of an event connected and disconnected."""
        states = {f"{name}.connected": False for name in self.device_names(event.disconnect)}
        return self.with_values(
            states | {f"{n}.connected": True for n in self.device_names(event.connect)}
        )

    @cached_property
    def _owners(self) -> dict[str, None]:
        return dict.fromkeys([*self.devices, *self.buses, *self.controllers, "system"])

    def _settings_behind(self, name: str) -> list[tuple[str, str]]:
        """Lenient `targets`, kept: a study sets the same names again and again."""
        if name not in self._found:
            self._found[name] = list(self.targets(name, lenient=True))
        return self._found[name]

    @cached_property
    def _found(self) -> dict[str, list[tuple[str, str]]]:
        return {}

    def _keys(self, owner: str) -> tuple[str, ...]:
        """The settings of what is no device."""
        if owner in self.controllers:
            return self.controllers[owner].settings
        return tuple(System.KEYS) if owner == "system" else ("voltage",)

    def targets(self, name: str, lenient: bool = False) -> Iterator[tuple[str, str]]:
        """The owners and settings behind a name. A pattern passes over devices that lack them.

        With `lenient`, a device's setting is not checked, since a new slot may bring it.
        """
        found = False
        candidates = patterns.owners(self.qualified(name), self._owners, "inv1.mp")
        pattern = patterns.is_pattern(name)
        # A pattern that reaches devices passes over controllers, as it does over buses.
        controllers = all(owner in self.controllers for owner, _ in candidates)
        for owner, rest in candidates:
            if owner not in self.devices:
                keys = self._keys(owner)
                matches = (
                    patterns.matching(rest, keys)
                    if not pattern or name.startswith(owner + ".") or controllers
                    else []
                )
            elif patterns.is_pattern(rest):
                matches = patterns.matching(rest, self.devices[owner].parameters)
            else:
                known = rest == "connected" or self.devices[owner].model.settings.find(rest)
                matches = [rest] if known else []
            found = found or bool(matches)
            yield from ((owner, match) for match in matches)
        if found:
            return
        owner, rest = candidates[0]
        if owner not in self.devices:
            keys = self._keys(owner)
            raise CaseError(f"{owner} has no setting {shown(rest)}.{suggestion(rest, keys)}")
        if patterns.is_pattern(rest):
            raise CaseError(f'no parameter matches "{name}".')
        if lenient:
            yield from (
                (other, tail)
                for other, tail in candidates
                if other in self.devices and tail == rest
            )
            return
        with entry(owner):
            parameters.find(self.devices[owner].model, rest)

    def _with_surroundings(self, changes: Mapping[str, Mapping[str, Any]]) -> "Case":
        with entry("system"):
            system = self.system.changed(changes.get("system", {}))
        buses = dict(self.buses)
        for bus in self.buses.keys() & changes.keys():
            with entry(bus):
                buses[bus] = bus_voltage(changes[bus]["voltage"])
        devices = {}
        for name, device in self.devices.items():
            with entry(name):
                around = surroundings(device.model, device.buses, system, buses)
                devices[name] = replace(device, design=device.design.placed(around))
        return replace(self, system=system, buses=Frozen(buses), devices=Frozen(devices))

    def _edited(self, **tables: Mapping[str, Any]) -> "Case":
        from pyharness.case.file import reader, writer

        document = writer.document(self)
        for key, entries in tables.items():
            document[key] = {**document.get(key, {}), **entries}
        return replace(reader.from_dict(document), path=self.path)


_islands = lru_cache(maxsize=16)(topology.islands)


def bus_voltage(value: object) -> float:
    """A bus's nominal voltage, as a user types it."""
    voltage = units.number(value, "V")
    if voltage <= 0:
        raise CaseError(f"the voltage is {voltage:g} V, but must be positive.")
    return voltage


def port_key(port: str) -> str:
    """What a case file calls a port: `bus` for `port`, and `to` for `port_to`."""
    return "bus" if port == "port" else port.removeprefix("port_")


def surroundings(
    model: Model, buses: tuple[str, ...], system: System, levels: Mapping[str, float | None]
) -> Surroundings:
    """A model takes `voltage` from its first bus, and `voltage_to` from the bus at `port_to`."""
    found: dict[str, Value] = {
        OUTER + "frequency": system.frequency,
        OUTER + "voltage": system.voltage,
        OUTER + "fidelity": system.fidelity,
    }
    voltages = [levels.get(bus) or system.voltage for bus in buses]
    for port, bus, voltage in zip(model.ports, buses, voltages, strict=True):
        own = f"voltage_{port_key(port)}"
        if own in model.parameters:
            found[own] = voltage
        elif abs(voltage / voltages[0] - 1) > 0.2:
            raise CaseError(
                f'a {model.short_name} cannot join "{buses[0]}" at {voltages[0]:g} V to "{bus}" at '
                f"{voltage:g} V. State the voltage of each in [buses]."
            )
    if voltages:
        found["voltage"] = voltages[0]
    parameters = model.parameters
    return tuple(
        (p, v) for p, v in found.items() if p in parameters and parameters[p].role != "fixed"
    )
