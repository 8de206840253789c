"""A case's live devices as FMU instances, with the residual and the Jacobian of the whole."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pyharness.arrays import Flags, Floats, Indices
from pyharness.case.case import Case
from pyharness.case.description import live_devices
from pyharness.case.device import Device
from pyharness.case.schedule import Ramp
from pyharness.compiler.model.domains import DQ
from pyharness.dae import evaluation, evaluators, event_order
from pyharness.dae.bridges import bridges
from pyharness.dae.evaluation import Block
from pyharness.dae.evaluators import NONE_FAILED, Compiled
from pyharness.dae.first_start import started
from pyharness.dae.jacobian_check import JacobianCheck
from pyharness.dae.linear_part import (
    LEAST_LOSS,
    NEGLIGIBLE,
    Resistors,
    linear_part,
    node_resistors,
    series_resistors,
)
from pyharness.dae.ramps import Moving, RampProgram
from pyharness.dae.scaling import Zone, total_rating, typical_sizes, zones
from pyharness.dae.unknowns import Frame, Key, Kind, Member, layout
from pyharness.errors import CaseError
from pyharness.fmu import output_capture
from pyharness.fmu.compiled import compiled
from pyharness.fmu.instance import Instance, Known, borrow, give_back
from pyharness.fmu.shared_library import Scalar
from pyharness.frozen import Frozen


class Remembered(NamedTuple):
    """What one instance holds besides its states."""

    fmu: str
    """The name of its FMU in the cache. It means nothing to another."""
    known: Known | None
    snapshot: Any


@dataclass(frozen=True, eq=False)
class State:
    """The values of a network's unknowns. It holds no FMU, so it can be kept and sent."""

    keys: tuple[Key, ...]
    values: Floats
    memories: Mapping[str, Remembered] = field(default_factory=dict)
    """By device, where an initialization and the unknowns would not bring them about."""
    cycle: Floats | None = None
    """In a periodic steady state, a row of values for each instant of the period. The first is
    `values`. Its angles are without their turn."""


class Network:
    """The devices in service, joined into one DAE. Use it through `opened`, which closes it.

    With `one_frame`, all islands share the first one's frame, as in a run. Otherwise each turns
    with its own reference, and what clocks hold counts as states, so that it has a steady state.
    """

    devices: list[Device]
    """The case's own. The layout's members, the instances and the blocks go on with the bridges."""

    def __init__(
        self,
        case: Case,
        one_frame: bool = False,
        time: float = 0.0,
        previous: "Network | None" = None,
    ) -> None:
        """The devices of `previous` that stay in service hand over their instances."""
        self.case = case
        live = [island for island in case.islands if island.reference]
        frames = tuple(Frame(island.reference, island.buses) for island in live)
        leader = live[0].reference if live else None
        if leader and case.devices[leader].stated:  # The frame does not run down with a motor.
            leader = None
        if one_frame or not live:
            frames = (Frame(leader, sum((f.buses for f in frames), ())),)
        self.devices = live_devices(case)
        built = [compiled(device.design) for device in self.devices]
        built = built if one_frame else [(c.averaged, settings) for c, settings in built]
        members = (
            Member(d.name, c, d.buses, d.precedence, case.trims(d), d.phases)
            for d, (c, _) in zip(self.devices, built, strict=True)
        )
        added = dict(bridges(case, frames, periodic=not one_frame))
        self.layout = layout((*members, *added), frames, case.wires, case.domain)

        self.instances: list[Instance] = []
        self._ramps: RampProgram | None = None
        self.lost: dict[str, str] = {}
        """For each device that has taken over from another variant, what it has lost by that."""
        try:
            for device, (component, settings) in zip(self.devices, built, strict=True):
                kept = previous._release(device.name, component.binary) if previous else None
                self.instances.append(kept or started(case, device, component, settings, time))
                if kept:
                    kept.change(settings, time)
                elif previous and (old := previous._by_name.get(device.name)):
                    self.lost[device.name] = self.instances[-1].take_over(old, time)
            for bridge, settings in added.items():
                binary = bridge.component.binary
                kept = previous._release(bridge.name, binary) if previous else None
                self.instances.append(kept or borrow(binary, settings, bridge.name, time))
        except BaseException:
            self.close()
            raise
        self.evaluator = evaluators.create(self.layout, self.instances, linear_part(self.layout))
        self._jacobian_check = JacobianCheck(self.layout, self.instances)
        self.nominal_speed = math.tau * case.system.frequency
        self.offset = self.evaluator.offset
        """The constant part of the residual."""
        self.offset[self.layout.speeds[0]] = 0 if leader else self.nominal_speed
        self.reweighted = False
        """Whether the weights of its devices' outputs have been changed."""
        self._no_rates = np.zeros(self.layout.size)
        self._held_trims: list[int] = []
        self._event_stages: event_order.Stages | None = None
        self.outputs: Mapping[tuple[str, str], float] = {}
        """The outputs of the sampled controllers, by controller and name."""
        self.regularize(0.0)

    @property
    def plain(self) -> "Network":
        """The network of one instant, which is itself. An `Orbit` has several."""
        return self

    @property
    def blocks(self) -> list[Block]:
        return self.layout.blocks

    @property
    def resistors(self) -> Floats:
        """The part of the Jacobian's data that the node resistors and series resistors make."""
        return self.evaluator.linear.resistors

    def instants(self, z: Floats) -> Floats:
        """A view of z with a row for each instant."""
        return z[None]

    def close(self) -> None:
        """Give the instances back to the pool."""
        if self._ramps:  # They refer to the network, and would keep it in memory.
            self._drop_ramps()
        while self.instances:
            give_back(self.instances.pop())

    def _release(self, name: str, binary: object) -> Instance | None:
        """Give up a device's instance to the next network, if that uses the same FMU for it."""
        found = self._by_name.get(name)
        return self._by_name.pop(name) if found and found.binary is binary else None

    @cached_property
    def _by_name(self) -> dict[str, Instance]:
        return {instance.name: instance for instance in self.instances}

    def succeeded_by(self, case: Case, time: float) -> "Network":
        """The network after an event in a run. This one is closed."""
        try:
            for old, member in zip(self.devices, self.layout.members, strict=False):
                member.component.check_change(old.design, case.devices.get(old.name, old).design)
            successor = Network(case, True, time, self)
            successor.regularize(self._loss)
            return successor
        finally:
            self.instances = list(self._by_name.values())
            self.close()

    def regularize(self, power: float) -> None:
        """Give every bus a voltage and every port a current, at a cost of `power` watts at most.

        That adds the default node resistors, and a series resistor where several ports set one
        voltage. With 0 the equations are their limit, which has a steady state and modes, but
        which an integrator cannot follow.
        """
        case, layout, self._loss = self.case, self.layout, power
        resistors: Resistors = ()
        if power:
            resistors = node_resistors(case, layout, self.zones, power, NEGLIGIBLE)
            resistors += series_resistors(case, layout, self.zones, power)
        elif case.system.node_resistance:
            resistors = node_resistors(case, layout, {}, 0.0, 0.0)
        elif not layout.domain.constant:
            least = LEAST_LOSS * self.rating
            resistors = node_resistors(case, layout, self.zones, least, LEAST_LOSS)
        self.evaluator.update(linear_part(layout, tuple(self._held_trims), resistors))

    @property
    def free_trims(self) -> list[int]:
        """Where the trimmed inputs stand that are not held."""
        return [k for k in self.layout.trims.values() if k not in self._held_trims]

    def frame_angle(self, times: Floats, zs: Floats, bus: str) -> Floats:
        """For each time and its row of `zs`, by how much a bus's frame leads the bus's own axes."""
        if self.layout.domain.constant:
            return np.zeros(len(times))
        lead = self.layout.frame_angle_at.get(bus)
        return self.nominal_speed * times + (0 if lead is None else zs[:, lead])

    def bus_angle(self, t: float, z: Floats, bus: str) -> float:
        """The angle by which a bus's voltage leads the frame, in rad."""
        angle = self.layout.domain.angle(z[self.layout.buses[bus]])
        return math.remainder(angle - self.frame_angle(np.array([t]), z[None], bus)[0], math.tau)

    def set_voltage(self, t: float, z: Floats, bus: str, length: float, angle: float) -> None:
        """Give a bus a balanced voltage in z, which leads the frame by an angle in rad."""
        layout, turn = self.layout, self.frame_angle(np.array([t]), z[None], bus)[0]
        z[layout.buses[bus]] = layout.domain.balanced(length, angle + turn)
        if not layout.domain.constant:
            z[layout.buses[bus]] *= [phase in self.case.phases[bus] for phase in layout.domain.axes]
        if bus in layout.dq_sides:
            z[layout.dq_sides[bus]] = DQ.balanced(length, angle)

    def set_angle(self, z: Floats, name: str, angle: float) -> None:
        """Turn a device in z, so that its voltage leads the frame by an angle in rad."""
        layout, device = self.layout, self.case.devices[name]
        k, lead = layout.angle_of[name], layout.frame_angle_at.get(device.buses[0])
        z[k] = angle - device.phase
        if lead is not None and k in layout.wave_angles:
            z[k] += z[lead]

    def hold_trims(self, z: Floats, only: Sequence[int] | None = None) -> None:
        """Hold the trimmed inputs, or `only` some, as in z. The others zero their outputs."""
        trims = list(self.layout.trims.values())
        if not trims:
            return
        self._held_trims = trims if only is None else list(only)
        self.offset[trims] = 0
        self.offset[self._held_trims] = z[self._held_trims]
        for k, member in enumerate(self.layout.members):
            if member.trims:  # Their outputs are the last of the block.
                own = slice(-len(member.trims), None)
                self._weights_of(k)[own] = ~np.isin(self.blocks[k].scatter[own], self._held_trims)
        self.regularize(self._loss)

    def scale_currents(self, names: Collection[str], share: float) -> None:
        """Let only a share of the current of some one-ports reach their buses."""
        for k in (self.layout.position[name] for name in names):
            if not self.layout.members[k].component.sets_voltage[0]:
                states, width = self.blocks[k].states, self.devices[k].model.domain.width
                self._weights_of(k)[states : states + width] = share

    def _weights_of(self, k: int) -> Floats:
        """Give a view of the weights of the device at position `k`, to be changed."""
        self.reweighted = True
        return self.evaluator.weights[self.layout.wiring.weights_of(k)]

    def update(self, case: Case, time: float) -> None:
        """Take other values of real parameters, as a ramp does."""
        for k, old in enumerate(self.devices):
            device, component = case.devices[old.name], self.layout.members[k].component
            if device.design is old.design:
                continue
            for path in component.export.frozen:
                if device.design.values[path] != old.design.values[path]:
                    raise CaseError(
                        f"{old.name}.{path} is compiled into its FMU, so it cannot vary smoothly."
                    )
            component.check_change(old.design, device.design)
            self.instances[k].follow(component.settings(device.design), time)
            self.devices[k] = device
        self.case = case

    def follow(
        self, ramps: Mapping[int, Mapping[str, Ramp]], t: float, window: tuple[float, float]
    ) -> bool:
        """Let the C loops move some settings from `t` on, in place of those that they moved before.
        Gives whether they do. `ramps` goes by position and path, and is still outside `window`."""
        self._drop_ramps()
        if ramps and isinstance(self.evaluator, Compiled) and self.evaluator.values is not None:
            moving = {k: Moving(self.devices[k], own) for k, own in ramps.items()}
            program = RampProgram(self.evaluator, moving, window)
            self._ramps = program if program.start(t, self.catch_up) else None
        return self._ramps is not None

    def catch_up(self, t: float) -> None:
        """Give the case and the instances the values that the C loops have moved to at `t`."""
        if self._ramps and (within := self._ramps.within_window(t)) != self._caught_up:
            moving, self._caught_up = self._ramps.moving.values(), within
            moved = {m.device.name: replace(m.device, design=m.design_at(within)) for m in moving}
            self.update(replace(self.case, devices=Frozen(self.case.devices | moved)), t)

    def _drop_ramps(self) -> None:
        self._ramps, self._caught_up = None, math.nan
        if isinstance(self.evaluator, Compiled):
            self.evaluator.follow(None)

    def residual(self, t: float, z: Floats) -> Floats:
        """F(z): the residual where no state moves."""
        out = np.empty_like(z)
        if (failed := self.evaluator.residual(t, z, self._no_rates, out)) != NONE_FAILED:
            self.instances[failed].recover(t)
            self.check(failed)
        return out

    def jacobian(self, t: float, z: Floats, shift: float = 0.0) -> Floats:
        """The data of the sparse matrix dF/dz - shift·E, where E selects the states."""
        self.check_jacobians(t, z, thorough=not shift)
        data = np.empty(self.layout.rows.size)
        failed = self.evaluator.jacobian(t, z, self.scale, shift, data)
        if failed != NONE_FAILED:
            self.instances[failed].recover(t)
            self.check_jacobians(t, z)
            failed = self.evaluator.jacobian(t, z, self.scale, shift, data)
        self.check(failed)
        return data

    def jacobian_of(self, k: int, t: float, z: Floats) -> Floats:
        """The part of `jacobian` that comes from the device at position `k`."""
        linear, own = self.evaluator.linear, self.layout.wiring.weights_of(k)
        alone = evaluators.create(
            self.layout, self.instances, linear._replace(data=0 * linear.data)
        )
        alone.weights[:] = 0
        alone.weights[own], data = self.evaluator.weights[own], np.empty(linear.data.size)
        self.check(alone.jacobian(t, z, self.scale, 0.0, data))
        return data

    @property
    def checks_jacobians(self) -> bool:
        """Whether a Jacobian that only steers an iteration may yet have to be replaced."""
        return self._jacobian_check.steering

    def check_jacobians(self, t: float, z: Floats, thorough: bool = True) -> None:
        """Give finite differences to any model of a user's whose own Jacobian is wrong at z."""
        if self._jacobian_check.suspects and self._jacobian_check.replaces(
            t, z, self.scale, thorough
        ):
            self.evaluator.update(self.evaluator.linear)

    def check(self, failed: int) -> None:
        """Raise the error of the instance at this position, if one has failed."""
        if failed != NONE_FAILED:
            raise self.instances[failed].failure("cannot be evaluated")

    @cached_property
    def eventful(self) -> list[int]:
        """The positions of the instances that have events."""
        return [k for k, instance in enumerate(self.instances) if instance.eventful]

    @cached_property
    def motors(self) -> list[Device]:
        """The devices that would coast if they lost their supply."""
        return [device for device in self.devices if device.traits.coasts]

    @cached_property
    def indicator_count(self) -> int:
        return sum(instance.binary.indicators for instance in self.instances)

    def indicators(self, t: float, z: Floats, out: Floats) -> None:
        """Put the event indicators of all instances into `out`, in turn."""
        self.check(self.evaluator.indicators(t, z, out))

    def indicator_signs(self, t: float, z: Floats) -> Flags:
        """Which of them are positive."""
        values = np.empty(self.indicator_count)
        if values.size:
            self.indicators(t, z, values)
        return values > 0

    def handle_events(self, t: float, z: Floats) -> bool:
        """Let every instance that has events take the branches that hold at z. It may change z.

        Gives whether one has read a signal that another's event had moved from its value in z.
        """
        seen = z
        for stage in self.event_stages(t, z):
            steps = [(k, passed, self._take_event(k, passed, t, z, seen)) for k, passed in stage]
            for k, passed, step in steps:
                if step.any():
                    seen = seen.copy() if seen is z else seen
                    seen[self.blocks[k].scatter[passed]] += step
        return seen is not z

    def _take_event(self, k: int, passed: Indices, t: float, z: Floats, seen: Floats) -> Floats:
        """Handle one instance's event at `seen`. Gives how far its outputs `passed` lie from those
        at z, as other devices read them in that event."""
        block, instance, what = self.blocks[k], self.instances[k], "failed at an event"
        references = block.unknown[passed].tolist()
        before = self.put(k, t, z, what).read(references)
        if seen is not z:
            with instance.within_instant():
                self.put(k, t, seen, what)
        if not instance.eventful:
            return instance.read(references) - before
        z[block.gather[: block.states]], after = instance.pass_event(references)
        return after - before

    def event_stages(self, t: float, z: Floats) -> event_order.Stages:
        """The order in which the devices take an event. It is found once, at the first z."""
        if self._event_stages is None:
            self._event_stages = event_order.stages(self.layout, self.instances, t, z, self.scale)
        return self._event_stages

    def put(self, k: int, t: float, z: Floats, what: str = "cannot be evaluated") -> Instance:
        """Evaluate the instance at position `k`, and give it. A failure's message says `what`."""
        block, instance = self.blocks[k], self.instances[k]
        if self._ramps and k in self._ramps.moving:
            self.catch_up(t)
        with instance.failing(what):
            evaluation.put(block, instance, t, z[block.gather])
        return instance

    def remembering(self, z: Floats) -> State:
        """`state` at time 0, with what the instances remember. Stock dq models have no memory."""
        memories = {}
        for k, (device, instance) in enumerate(zip(self.devices, self.instances, strict=False)):
            matters = device.model.own_class or not device.model.domain.constant
            if instance.known or (instance.eventful and matters):
                fmu = self.layout.members[k].component.export.folder.name
                snapshot = self.put(k, 0.0, z).snapshot()
                memories[device.name] = Remembered(fmu, instance.known, snapshot)
        return replace(self.state(z), memories=memories)

    def resume(self, z: Floats, state: State, t: float = 0.0) -> None:
        """Give the instances what those of `state` remembered."""
        for name, memory in state.memories.items():
            k = self.layout.position.get(name)
            if k is not None and self.layout.members[k].component.export.folder.name == memory.fmu:
                if memory.known:
                    self.instances[k].start_from(memory.known, t)
                block = self.blocks[k]
                self.put(k, t, z).resume(z[block.gather[: block.states]], memory.snapshot)

    def complete_step(self, t: float, z: Floats) -> bool:
        """Tell the instances that need it of a point on the run. Gives whether one has an event."""
        event = False
        for block, instance in zip(self.blocks, self.instances, strict=True):
            if instance.binary.counts_steps:
                with instance.failing(f"failed at {t:.6g} s"):
                    evaluation.put(block, instance, t, z[block.gather])
                    own, terminate = instance.fmu.completedIntegratorStep()
                if terminate:
                    raise instance.stopped()
                event |= bool(own)
        return event

    @cached_property
    def rating(self) -> float:
        """A typical power of the whole network, in VA."""
        return total_rating(self.case, self.devices)

    @cached_property
    def zones(self) -> dict[str, Zone]:
        return zones(self.case, self.devices, list(self.layout.buses))

    def power_at(self, buses: Sequence[str]) -> float:
        """A typical power for a device there."""
        own = self.zones[min(buses, key=self.case.nominal_voltage)].source if buses else 0
        return own or self._power_of_a_source

    @cached_property
    def _power_of_a_source(self) -> float:
        return self.rating / max(1, sum(device.traits.grid_forming for device in self.devices))

    @cached_property
    def scale(self) -> Floats:
        """A typical size of each unknown: its model's nominal value, or one from its unit."""
        return typical_sizes(
            self.case, self.layout, self.instances, self.zones, self._power_of_a_source
        )

    def start_values(self) -> Floats:
        """The models' start values, with nominal voltages and speeds."""
        z = np.zeros(self.layout.size)
        if self.instances:
            z[self.layout.fmu_states] = np.concatenate(
                [instance.start for instance in self.instances]
            )
        for wire in self.case.wires:  # A signal starts at the value that its input would hold.
            k = self.layout.index.get(Key(Kind.SIGNAL, wire.source, wire.output))
            if k is not None and (position := self.layout.position.get(wire.device)) is not None:
                reference = self.layout.members[position].component.input_reference(wire.input)
                given = dict(self.instances[position].given.inputs)
                z[k] = given.get(Scalar(reference, "Real"), 0.0)
        axes = self.layout.voltage_axes
        z[axes] = self.scale[axes] * self.layout.rest
        for side in self.layout.dq_sides.values():
            z[side] = self.scale[side] * DQ.rest
        for k in self.layout.speeds:
            z[k] = self.nominal_speed
        for name, k in self.layout.trims.items():
            z[k] = self.case[name]
        return z

    def carried(self, state: State, otherwise: Floats | None = None) -> Floats:
        """z from another network's state, by name. What that lacks has its start value."""
        if state.keys is self.layout.keys:
            return state.values.copy()
        z = self.start_values() if otherwise is None else otherwise
        index = self.layout.index
        for key, value in zip(state.keys, state.values.tolist(), strict=True):
            if key in index:
                z[index[key]] = value
        return z

    def state(self, z: Floats) -> State:
        return State(self.layout.keys, z.copy())


@contextmanager
def instantiated(case: Case, state: State | None = None) -> Iterator[tuple[Network, Floats]]:
    """A case's network, each island in its own frame, with z at `state` or at the start values."""
    with output_capture.calling():
        network = Network(case)
        try:
            z = network.carried(state) if state else network.start_values()
            network.hold_trims(z)
            if state:
                network.resume(z, state)
            network.handle_events(0.0, z.copy())
            yield network, z
        finally:
            network.close()


def opened(
    case: Case, state: State | None = None
) -> AbstractContextManager[tuple[Network, Floats]]:
    """`instantiated`, for all that rests on a steady state. A case without one is refused."""
    case.capabilities.steady_state.require()
    return instantiated(case, state)
