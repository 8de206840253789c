"""The linearized DAE of a case, in sparse form, with its inputs and outputs."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from pyharness.arrays import Floats, Indices
from pyharness.case import parameters, patterns
from pyharness.case.case import Case
from pyharness.dae import evaluation, variables
from pyharness.dae.lu import as_sparse
from pyharness.dae.network import Network, opened
from pyharness.dae.unknowns import Layout
from pyharness.dae.variables import Probe
from pyharness.errors import CaseError
from pyharness.steady.point import Point, solved

INJECTIONS = ("iD", "iQ")


@dataclass(frozen=True, eq=False)
class Pencil:
    """E dz/dt = J z + B u and y = C z + D u, in deviations from a steady state.

    z holds the states and then the links, and E selects the states. Default node resistors are
    absent, so the links' own block of J may be singular; J - sE is not.
    """

    point: Point
    layout: Layout
    data: Floats
    """J's, in the layout's pattern."""
    resistors: Floats
    """The part of `data` that stated node resistors make."""
    scale: Floats
    """A typical size of each unknown."""
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    B: Floats
    C: Floats
    D: Floats

    @property
    def J(self) -> "sparse.csc_array[np.float64]":
        return as_sparse(self.layout, self.data)

    @cached_property
    def moving(self) -> Indices:
        """The states, less the angles of references and grids."""
        layout = self.layout
        if not (sole := self.point.case.sole):
            return layout.free_states
        moved = set(layout.rows[self.data != 0].tolist())
        angles = (layout.state(sole.name, path) for path in sole.traits.part_angles)
        return np.setdiff1d(
            layout.free_states, [k for k in angles if k is not None and k not in moved]
        )

    @property
    def dispensable(self) -> Floats:
        """How readily a constraint removes each state: those of branches first, an angle last."""
        return _dispensable(self.layout)


@lru_cache(maxsize=8)
def _dispensable(layout: Layout) -> Floats:
    weights = []
    for member in layout.members:
        traits, states = member.component.model.traits, member.component.states
        own = 1e-3 if traits.grid_forming else 1 / max(len(states), 1)
        weights += [1e-9 if path == traits.angle else own for path in states]
    return np.array(weights) * (1 + 1e-6 * np.linspace(0, 1, len(weights)))  # of equals, the last


def pencil(
    where: Case | Point,
    inputs: Sequence[str] = (),
    outputs: Sequence[str] = (),
    near: Point | None = None,
) -> Pencil:
    """Linearize at a steady state. Inputs are parameters, or currents into a bus (`b1.iD`).

    A case's steady state is sought from `near`, as `steady_state` does.
    """
    case = where.case if isinstance(where, Point) else where
    case.capabilities.modes.require()
    names = _input_names(case, [inputs] if isinstance(inputs, str) else inputs)
    wanted = variables.find(case, outputs) if outputs else []
    with _settled(where, near) as (point, network, z):
        size = z.size
        data = network.jacobian(0.0, z)
        B, D = np.zeros((size, len(names))), np.zeros((len(wanted), len(names)))
        C = np.zeros((len(wanted), size))
        probe = Probe(network, wanted) if wanted else None
        if probe:
            middle = probe.at(0.0, z)
            for reading, value in zip(wanted, middle, strict=True):
                if np.isnan(value):
                    raise CaseError(
                        f"{reading.name} cannot be an output: {reading.owner} is out of service."
                    )
            angles = np.array([reading.unit == "rad" for reading in wanted])

            def read(at: Floats) -> Floats:
                """An angle of 180° does not wrap."""
                values = probe.at(0.0, at)
                return values - angles * math.tau * np.round((values - middle) / math.tau)

            for k in probe.inputs:
                step = 1e-4 * max(abs(z[k]), network.scale[k]) * (np.arange(size) == k)
                C[:, k] = _slope(lambda n, step=step: read(z + n * step)) / step[k]  # type: ignore[misc]
        for column, name in enumerate(names):
            slope = _input_slope(network, z, probe, name)
            B[:, column], D[:, column] = slope[:size], slope[size:]
        output_names = tuple(reading.name for reading in wanted)
        return Pencil(
            point,
            network.layout,
            data,
            network.resistors,
            network.scale,
            names,
            output_names,
            B,
            C,
            D,
        )


@contextmanager
def _settled(where: Case | Point, near: Point | None) -> Iterator[tuple[Point, Network, Floats]]:
    """The network that found the steady state serves again, if the search has left no mark."""
    if not isinstance(where, Point):
        with opened(where) as (network, _):
            where = solved(network, near)
            marked = any(held.eventful or held.binary.remembers for held in network.instances)
            if not (marked or network.layout.trims) and network.blocks is network.layout.blocks:
                yield where, network, network.carried(where._state)
                return
    with opened(where.case, where._state) as (network, z):
        yield where, network, z


def _slope(function: Callable[[int], Floats]) -> Floats:
    """The derivative at 0 from whole steps, to fourth order."""
    return (8 * (function(1) - function(-1)) - (function(2) - function(-2))) / 12


def _input_names(case: Case, inputs: Sequence[str]) -> tuple[str, ...]:
    names: list[str] = []
    for name in inputs:
        head, _, tail = name.rpartition(".")
        injections = [
            f"{b}.{i}"
            for b in patterns.matching(head, case.buses)
            for i in patterns.matching(tail, INJECTIONS)
        ]
        names += injections or case.parameter_names(name)
    return tuple(dict.fromkeys(names))


def _input_slope(network: Network, z: Floats, probe: Probe | None, name: str) -> Floats:
    """Of the residual, and then of the outputs."""
    case, layout = network.case, network.layout

    def values() -> Floats:
        return np.concatenate([network.residual(0.0, z), probe.at(0.0, z) if probe else []])

    bus, _, axis = name.rpartition(".")
    if bus in case.buses and axis in INJECTIONS:
        if bus not in layout.buses:
            raise CaseError(f'{name} cannot be an input: bus "{bus}" is dead.')
        slope = np.zeros_like(values())
        slope[layout.buses[bus][INJECTIONS.index(axis)]] = -1
        return slope

    owner, rest = next(case.targets(name))
    if owner not in layout.position or rest == "connected":
        raise CaseError(
            f"{name} cannot be an input: only a real parameter of a device in service can."
        )
    own = case.devices[owner].design
    path = parameters.find(own.model, rest)
    if (trim := layout.trims.get(f"{owner}.{path}")) is not None:
        slope = np.zeros_like(values())
        slope[trim] = 1
        return slope
    middle, parameter = case[name], own.model.parameters.get(path)
    if parameter is None or not isinstance(middle, float):
        raise CaseError(f"{name} cannot be an input: it is not a real number.")
    if any(wire.device == owner and wire.input == path for wire in case.wires):
        raise CaseError(f"{name} cannot be an input: a signal drives it.")
    try:
        usual = own.base(path)
        # What has either sign may be next to zero, where a step in proportion is lost in rounding.
        least = 1e-3 * usual if parameter.minimum is None else 0.0
    except CaseError:
        usual, least = 1.0, 0.0
    step = 1e-4 * (max(abs(middle), least) or usual)

    def moved(steps: float) -> Floats:
        changed = case.with_values({name: middle + steps * step})
        new = changed.devices[owner].design.values
        if any(
            p.structural and new.get(p.path) != own.values.get(p.path)
            for p in own.model.parameters.values()
        ):
            raise CaseError(
                f"{name} cannot be an input at {middle:g}: a change of it changes the states."
            )
        network.update(changed, 0.0)
        return values()

    try:
        if parameter.minimum is not None and middle - 2 * step < parameter.minimum:
            step *= 1e-2
        elif parameter.maximum is not None and middle + 2 * step > parameter.maximum:
            step *= -1e-2
        else:
            return _slope(moved) / step
        return (4 * moved(1) - moved(2) - 3 * moved(0)) / (2 * step)
    finally:
        network.update(case, 0.0)


@dataclass(frozen=True, eq=False)
class DeviceBlocks:
    """One device by itself: dx/dt = A x + B u and y = C x + D u, in the common frame.

    At each port the voltage goes in (`port.vD`, `port.vQ`) and the current into the device comes
    out (`port.iD`, `port.iQ`), or the reverse where the port sets its voltage. The frame's speed
    `omega` is the last input, and a source's own speed `w` the last output.
    """

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    A: Floats
    B: Floats
    C: Floats
    D: Floats


def device_blocks(point: Point) -> dict[str, DeviceBlocks]:
    """The matrices of each device in service, from its FMU's Jacobian."""
    found = {}
    with opened(point.case, point._state) as (network, z):
        network.check_jacobians(0.0, z)
        for member, wired, held in zip(
            network.layout.members, network.blocks, network.instances, strict=True
        ):
            component, n = member.component, wired.states
            inputs, outputs = (
                [
                    f"{port}.{quantities[sets]}{axis}"
                    for port, sets in zip(
                        component.model.ports, component.sets_voltage, strict=True
                    )
                    for axis in component.model.domain.axes
                ]
                for quantities in ("vi", "iv")
            )
            unknown = wired.unknown[: n + len(outputs)].tolist()
            if component.model.traits.grid_forming:
                unknown.append(component.output_reference(component.model.traits.speed))
                outputs.append("w")
            inputs += [] if component.speed_reference is None else ["omega"]
            block = replace(wired, unknown=np.array(unknown, np.uint32))
            with held.failing("cannot be linearized"):
                matrix = evaluation.block_jacobian(
                    block, held, 0.0, z[wired.gather], network.scale[wired.gather]
                )
            x = np.argsort(component.fmu_order).astype(int)
            u, y = n + np.arange(len(inputs)), n + np.arange(len(outputs))
            names = tuple(component.model.readings.short(path) for path in component.states)
            parts = (matrix[np.ix_(rows, columns)] for rows in (x, y) for columns in (x, u))
            found[member.name] = DeviceBlocks(names, tuple(inputs), tuple(outputs), *parts)
    return found
