"""One device by itself at a steady state: its inputs and outputs, and its FMU's Jacobian."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from pyharness.arrays import Floats
from pyharness.dae import evaluation
from pyharness.dae.network import Network, opened
from pyharness.errors import CaseError
from pyharness.fmu.component import Component
from pyharness.linear.named_matrices import StateSpace
from pyharness.steady.point import Point

FRAME_SPEED, OWN_SPEED = "omega", "w"


@dataclass(frozen=True)
class Signature:
    """The names of x, u and y in dx/dt = f(x, u) and y = g(x, u), in the common frame.

    At each port the voltage is an input (`port.vD`, `port.vQ`) and the current into the device is
    an output (`port.iD`, `port.iQ`), or the reverse where the port sets its voltage. Then come the
    frame's speed `omega` as an input, and a grid-forming source's speed `w` as an output. The
    model's signals are the last of each.
    """

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    signal_inputs: tuple[str, ...]
    signal_outputs: tuple[str, ...]
    known: tuple[int, ...]
    """The FMU's value references of x and u."""
    unknown: tuple[int, ...]
    """Those of dx/dt and y."""

    @property
    def without_signals(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The inputs and the outputs that are no signals."""
        return (
            self.inputs[: len(self.inputs) - len(self.signal_inputs)],
            self.outputs[: len(self.outputs) - len(self.signal_outputs)],
        )

    def cut(self, jacobian: Floats) -> StateSpace:
        """Cut the matrix [A B; C D] into its blocks, and name them."""
        return StateSpace.cut(self.states, self.inputs, self.outputs, jacobian)


@lru_cache(maxsize=256)
def signature(component: Component) -> Signature:
    """Name the states, the inputs and the outputs of a compiled model."""
    model, binary = component.model, component.binary
    inputs: dict[str, int] = {}
    outputs: dict[str, int] = {}
    for k, (port, sets) in enumerate(zip(model.ports, component.sets_voltage, strict=True)):
        sides = zip((inputs, outputs), ("vi", "iv"), component.port_references(k), strict=True)
        for side, quantities, references in sides:
            names = (f"{port}.{quantities[sets]}{axis}" for axis in model.domain.axes)
            side.update(zip(names, references, strict=True))
    if component.speed_reference is not None:
        inputs[FRAME_SPEED] = component.speed_reference
    if model.traits.grid_forming:
        outputs[OWN_SPEED] = component.output_reference(model.traits.speed)
    into = _signals(model.signals("input"), component.input_reference, inputs)
    out = _signals(model.signals("output"), component.output_reference, outputs)
    order = np.argsort(component.fmu_order).tolist()
    states = [binary.scalars[binary.states[k]].reference for k in order]
    return Signature(
        tuple(model.readings.short(path) for path in component.states),
        (*inputs, *into),
        (*outputs, *out),
        tuple(into),
        tuple(out),
        (*states, *inputs.values(), *into.values()),
        (*(binary.rate_references[k] for k in order), *outputs.values(), *out.values()),
    )


def _signals(
    paths: list[str], reference_of: Callable[[str], int], taken: dict[str, int]
) -> dict[str, int]:
    """Give the references of those signals that can vary, and are not among `taken` already."""
    found = {}
    for path in paths:
        with suppress(CaseError, KeyError):  # It is discrete, or the FMU holds it constant.
            if taken.get(path) != (reference := reference_of(path)):
                found[f"device.{path}" if path in taken else path] = reference
    return found


class DeviceModel:
    """A device of an open network, whose states and inputs can be moved one by one."""

    def __init__(self, network: Network, z: Floats, position: int) -> None:
        self.device = network.devices[position]
        self.component = network.layout.members[position].component
        self.names = names = signature(self.component)
        self._instance, wired = network.put(position, 0.0, z), network.blocks[position]
        places = dict(zip(wired.known.tolist(), wired.gather.tolist(), strict=True))
        held = [reference for reference in names.known if reference not in places]
        values = dict(zip(held, self._instance.read(held).tolist(), strict=True))
        self.steady = np.array([z[places[r]] if r in places else values[r] for r in names.known])
        """x and u in the steady state."""
        self.scale = np.array([network.scale[places[r]] if r in places else 1 for r in names.known])
        """A typical size of each of those."""
        signals = slice(len(names.known) - len(names.signal_inputs), None)
        self.scale[signals] = np.maximum(self.scale[signals], abs(self.steady[signals]))

        n, order = wired.states, self.component.fmu_order
        self._columns = np.array([*order, *range(n, len(names.known))], int)
        self._rows = np.array([*order, *range(n, len(names.unknown))], int)
        known, unknown = (np.array(side, np.uint32) for side in (names.known, names.unknown))
        self._block = replace(wired, known=known[self._columns], unknown=unknown[self._rows])

    @property
    def exact(self) -> bool:
        """Whether its Jacobian is omc's symbolic one, and not one of finite differences."""
        return not self._instance.binary.numeric

    def evaluate(self, at: Floats) -> Floats:
        """Give dx/dt and y for the values `at` of x and u."""
        with self._instance.failing("cannot be evaluated"):
            values = evaluation.evaluate(self._block, self._instance, 0.0, at[self._columns])
        return values[np.argsort(self._rows)]

    def jacobian(self, at: Floats) -> Floats:
        """Give the matrix [A B; C D] for the values `at` of x and u."""
        block, columns = self._block, self._columns
        with self._instance.failing("cannot be linearized"):
            matrix = evaluation.block_jacobian(
                block, self._instance, 0.0, at[columns], self.scale[columns]
            )
        return matrix[np.ix_(np.argsort(self._rows), np.argsort(columns))]

    def matrices(self) -> StateSpace:
        """Give its matrices in the steady state."""
        return self.names.cut(self.jacobian(self.steady))

    def variables(self) -> dict[str, float]:
        """Read every number that the FMU shows in the steady state, by the FMU's name."""
        self.evaluate(self.steady)
        scalars = self._instance.binary.scalars
        numbers = {name: scalar for name, scalar in scalars.items() if scalar.type != "String"}
        with self._instance.failing("cannot be evaluated"):
            values = map(float, self._instance.get(numbers.values()))
        return dict(zip(numbers, values, strict=True)) | {"time": 0.0}


@contextmanager
def device_models(point: Point) -> Iterator[tuple[Network, Floats, Callable[[str], DeviceModel]]]:
    """Open a steady state's network, with a function that gives each device in service by name."""
    with opened(point.case, point._state) as (network, z):
        network.check_jacobians(0.0, z)
        yield network, z, lambda name: DeviceModel(network, z, network.layout.position[name])
