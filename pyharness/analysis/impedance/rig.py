"""One device by itself, at its operating point, on a source behind an impedance."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

from pyharness.case import units
from pyharness.case.case import Case, from_dict
from pyharness.case.controller import Controller
from pyharness.case.controller_targets import targets
from pyharness.case.device import Device
from pyharness.case.file import writer
from pyharness.case.scenario import Scenario
from pyharness.dae import variables
from pyharness.errors import CaseError, SolveError, entry, listing
from pyharness.fmu import output_capture
from pyharness.frozen import Frozen
from pyharness.steady.point import Point, steady_state
from pyharness.transient.controllers.source import Controllers
from pyharness.transient.lead_in import at_time_zero
from pyharness.warning import ResultWarning

_IMPEDANCE = complex(0.23, 0.1) / (3 * 220**2 / 1e4)
"""Per unit: 0.23 + j0.1 Ω at 10 kVA and 381 V. On an ideal source, a droop inverter is unstable."""
_SHUNT = 1e3
"""The node resistor, per unit. It lies outside the terminals, so it is not measured."""


@dataclass(frozen=True)
class Rig:
    case: Case
    device: str
    source: str
    impedance: complex
    power: complex
    """That flows into the device in the case that it came from."""
    rating: float
    notes: tuple[ResultWarning, ...]

    @property
    def passive(self) -> Case:
        """With a resistor in the device's place: the rest is the same, and can be linearized."""
        bare = replace(self.case, controllers=Frozen(), wires=())
        bus = bare.devices[self.device].buses[0]
        ohms = bare.nominal_voltage(bus) ** 2 / self.rating
        return bare.with_devices({self.device: {"model": "Load", "bus": bus, "R": ohms}})


def rig(case: Case | Point, name: str, resistance: Any, reactance: Any) -> Rig:
    """The source has the island's frequency, and a voltage that gives the same terminal values."""
    own = case.case if isinstance(case, Point) else case
    device = own.devices[name]
    if not own.capabilities.phasors or len(device.buses) != 1:
        raise CaseError(f"only a dq device at one bus can be measured, and {name} is none.")
    if not any(name in island.devices for island in own.islands if island.reference):
        raise CaseError(f"{name} is out of service, so it has no operating point.")
    live = {other for other, d in own.devices.items() if d.connected}
    wires = [w for w in own.wires if name in (w.device, w.source) and {w.device, w.source} <= live]
    if crossing := [f"{w.device}.{w.input}" for w in wires if w.device != w.source]:
        raise CaseError(
            f"{name} is also joined to the rest by signals ({listing(crossing)}), which an "
            "admittance does not show."
        )
    controllers, bus = belonging(own, name), device.buses[0]
    level, rating = own.nominal_voltage(bus), rating_of(own, device)
    base = level**2 / rating
    R = _ohms("resistance", resistance, _IMPEDANCE.real, base)
    X = _ohms("reactance", reactance, _IMPEDANCE.imag, base)
    if not R + X:
        raise CaseError("resistance and reactance cannot both be zero.")

    point, notes = (case, []) if isinstance(case, Point) else operating_point(own)
    v, i = terminal_values(point, device)
    hertz = point[f"{bus}.frequency"]
    behind = v + complex(R, X * hertz / own.system.frequency) * (i + v / (_SHUNT * base))
    taken = {*own.devices, *own.buses, *own.controllers}
    source, line, far = (_unused(word, taken) for word in ("source", "impedance", "behind"))
    alone = replace(
        own, devices=Frozen({name: device}), wires=tuple(wires), scenarios=Frozen(),
        batches=Frozen(), controllers=Frozen(),
    )  # fmt: skip
    document = writer.document(alone)
    document["system"]["node_resistance"] = _SHUNT * base
    document["buses"] = {bus: level, far: level}
    document["devices"] = {
        source: {"model": "Grid", "bus": far, "V": abs(behind), "f": hertz},
        line: {"model": "Line", "from": far, "to": bus, "R": R, "X": X},
    } | document["devices"]
    built = from_dict(document)
    kept = Frozen((c.name, _named_in_full(own, c)) for c in controllers)
    built = replace(built, devices=Frozen(built.devices | {name: device}), controllers=kept)
    return Rig(built, name, source, complex(R, X), v * i.conjugate(), rating, tuple(notes))


def terminals(device: Device) -> list[str]:
    """The names of its voltage and of the current into it, each d and then q."""
    port = "" if device.model.foreign else f"{device.model.ports[0]}."
    return [f"{device.name}.{port}{quantity}[{axis}]" for quantity in "vi" for axis in (1, 2)]


def terminal_values(point: Point, device: Device) -> tuple[complex, complex]:
    vd, vq, id_, iq = (point[variable] for variable in terminals(device))
    return complex(vd, vq), complex(id_, iq)


def rating_of(case: Case, device: Device) -> float:
    """Its own; or else 10 kVA at 381 V, and the same impedance at other voltages."""
    usual = 1e4 * (case.nominal_voltage(device.buses[0]) / 381.05) ** 2
    return device.rating or usual


def belonging(case: Case, device: str) -> list[Controller]:
    """The controllers that act on a device, with those that they read. They must see and touch
    nothing else, or the device is more than its terminals show."""
    bus = case.devices[device].buses[0]
    written = {c.name: {t.device for t in targets(case, c)} for c in case.sampled}
    names = [name for name, devices in written.items() if device in devices]
    for name in names:  # it grows
        outside = sorted(written.get(name, set()) - {device})
        for reading in variables.find(case, case.controllers[name].reads.values()):
            if reading.owner in case.controllers:
                names += [reading.owner] * (reading.owner not in names)
            elif reading.owner != device and (reading.owner, reading.path) != (bus, "voltage"):
                outside.append(reading.name)
        if outside:
            raise CaseError(
                f"the controller {name} joins {device} to {listing(outside)}, which an admittance "
                "does not show."
            )
    return [controller for name, controller in case.controllers.items() if name in names]


def operating_point(case: Case) -> tuple[Point, list[ResultWarning]]:
    """The steady state. With controllers, it is where the case settles, as a point of the network
    alone that holds what they wrote last. The notes say if that was not at rest."""
    if case.capabilities.steady_state:
        return steady_state(case), []
    with output_capture.calling(), ExitStack() as stack:
        loop = at_time_zero(case, Scenario(1.0), 1e-7, stack)
        run, network = loop.run, loop.run.network
        sampler = next(s.sampler for s in loop.sources if isinstance(s, Controllers))
        written = {target.name: value for target, value in sampler.written.items()}
        bare = replace(case, controllers=Frozen()).with_values(written)
        return Point(bare, network.state(run.z), network.layout.state_names), run.warnings


def point_of_rest(case: Case, device: str) -> Point:
    """`operating_point`, where a measured admittance stands for the device and its controllers."""
    case.capabilities.phasors.require()
    own = {controller.name for controller in belonging(case, device)}
    if others := [c.name for c in case.sampled if c.name not in own]:
        raise CaseError(
            f"the rest of the network has the sampled controller {listing(others)}, so it has no "
            f"linear model to set against {device}."
        )
    if sum(island.reference is not None for island in case.islands) > 1:
        raise CaseError(
            f"with a sampled controller, the case must be one island: that of {device}."
        )
    point, notes = operating_point(case)
    if restless := [note for note in notes if note.code == "unsettled"]:
        raise SolveError(f"There is no operating point for the rest: {restless[0]}")
    return point


def _named_in_full(case: Case, controller: Controller) -> Controller:
    """Without patterns, which would match other devices on the rig."""
    writes = Frozen((target.name, target.output) for target in targets(case, controller))
    return replace(controller, writes=writes)


def _ohms(name: str, value: Any, default: float, base: float) -> float:
    with entry(name):
        given = units.PerUnit(default) if value is None else units.quantity(value, "Ohm")
        ohms = given.value * base if isinstance(given, units.PerUnit) else given
        if ohms < 0:
            raise CaseError(f"{ohms:g} Ω is negative.")
    return ohms


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name
