"""The phasor load flow of a network, with its frequency and its signals as unknowns."""

import cmath
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import structural_rank
from scipy.sparse.linalg import splu

from pyharness.analytic import measurements
from pyharness.analytic.dq import I2, Array, parts
from pyharness.analytic.hand_model import HandModel, Terminals
from pyharness.analytic.network import Indices, Network, Numbering, scattered
from pyharness.errors import SolveError

_ITERATIONS = 60
_STEP_TOLERANCE = 1e-7
"""Newton's method has converged when each step is under this fraction of |unknown| + 1."""
_DIFFERENCE_STEP = 1e-4
"""The relative step of the central differences."""
_MAX_STEP = 0.3
"""The most that a bus voltage, per unit, or a source's angle may change in one Newton iteration."""


@dataclass(frozen=True)
class LoadFlow:
    """A network's steady state, with each island in the dq frame of its reference source."""

    network: Network
    terminals: Mapping[str, Terminals]
    """The voltages, the currents and the signals of each device."""

    @property
    def states(self) -> dict[str, float]:
        """The value of every state by its full name, such as `inv1.P`."""
        return {
            f"{name}.{state}": float(value)
            for name, model in self.network.models.items()
            for state, value in zip(
                model.states, model.equilibrium(self.terminals[name]), strict=True
            )
        }


def load_flow(network: Network, near: Mapping[str, Terminals] | None = None) -> LoadFlow:
    """Find the steady state of a network, by Newton's method.

    Args:
        network: The devices that act on each other.
        near: Each device's terminals to start from; by default, nominal voltages and no current.
    """
    equations = _Equations(network)
    z = equations.start() if near is None else equations.at(near)
    bounded = np.concatenate([*equations.bus.values(), *equations.angles])
    sizes = np.append(np.repeat(list(network.buses.values()), 2), [1] * len(equations.angles))
    for _ in range(_ITERATIONS):
        jacobian = equations.jacobian(z)
        if structural_rank(jacobian) < z.size:  # SuperLU would print errors of its own.
            break
        try:
            factors = splu(jacobian)
        except RuntimeError:  # singular
            break
        step = factors.solve(-equations.residual(z))
        z += step / max(1.0, np.max(np.abs(step[bounded]) / sizes) / _MAX_STEP)
        if np.all(np.abs(step) < _STEP_TOLERANCE * (np.abs(z) + 1)):
            # One more step leaves only rounding. So near the root, the last Jacobian still serves.
            return equations.solution(z - factors.solve(equations.residual(z)))
    raise SolveError(
        f"The hand load flow finds no single steady state in the island of {network.reference}."
    )


def laws(model: HandModel, at: Terminals) -> Array:
    """Give the residuals of a device's steady-state equations, and of those for its outputs."""
    sent = (name for name in at.signals if name not in model.signal_inputs)
    outputs = [measurements.output_law(model, at, name) for name in sent]
    return np.append(model.law(at), outputs) if outputs else model.law(at)


def law_sizes(model: HandModel, at: Terminals, typical: Terminals) -> Array:
    """Give the size of the terms in each steady-state equation, to scale its residual by.

    Args:
        model: The device whose `laws` are measured.
        at: The steady state.
        typical: Typical magnitudes, which keep a size from vanishing where a value is zero.
    """
    device = _Arguments(model, tuple(at.signals))
    values = device.vector(at)
    return np.asarray(abs(device.jacobian(values)) @ (abs(values) + device.vector(typical)))


class _Equations:
    """The load-flow equations of a network.

    The unknowns are each island's angular frequency, the bus voltages, and each device's currents,
    angle and outputs. The equations are, in the same order, a zero angle for each reference, each
    bus's sum of currents, and each device's steady-state laws.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        places = Numbering()
        self.speed = {reference: places.take(1) for reference in network.references}
        self.bus = {bus: places.take(2) for bus in network.buses}
        sent: dict[str, dict[str, Indices]] = {name: {} for name in network.models}
        received: dict[str, dict[str, Indices]] = {name: {} for name in network.models}
        for wire in network.wires:
            if wire.output not in sent[wire.source]:
                sent[wire.source][wire.output] = places.take(1)
            received[wire.device][wire.input] = sent[wire.source][wire.output]
        self.devices: dict[str, _Arguments] = {}
        self.own: dict[str, Indices] = {}
        """Where each device's currents, angle and outputs are among the unknowns."""
        self.arguments: dict[str, Indices] = {}
        """Where all the unknowns that each device's laws depend on are."""
        self.angles: list[Indices] = []
        blocks = [(at, at, network.leakage[bus] * I2) for bus, at in self.bus.items()]
        for name, model in network.models.items():
            buses = [self.bus[bus] for bus in model.device.buses]
            speed = self.speed[network.frame_of(model)]
            own = places.take(2 * len(buses) + model.device.traits.grid_forming)
            self.own[name] = np.concatenate([own, *sent[name].values()])
            self.angles += [own[-1:]] * model.device.traits.grid_forming
            signals = sent[name] | received[name]
            self.devices[name] = _Arguments(model, tuple(signals))
            self.arguments[name] = np.concatenate([speed, *buses, own, *signals.values()])
            blocks += [(at, own[2 * k : 2 * k + 2], I2) for k, at in enumerate(buses)]
            blocks += [(speed, own[-1:], np.ones((1, 1)))] * (name in self.speed)
        self.size = places.size
        self.linear = scattered(blocks, self.size)

    def start(self) -> Array:
        """Give nominal voltages, no currents, and the signals that the inputs would hold."""
        network, flat = self.network, {}
        angles = no_load_angles(network)
        held = {
            (w.source, w.output): network.models[w.device].values[w.input] for w in network.wires
        }
        held |= {(w.device, w.input): held[w.source, w.output] for w in network.wires}
        for name, device in self.devices.items():
            buses = device.model.device.buses
            flat[name] = Terminals(
                tuple(cmath.rect(network.buses[bus], angles[bus]) for bus in buses),
                (0j,) * len(buses),
                network.nominal_speed,
                angles[buses[0]] if buses else 0.0,
                {signal: held[name, signal] for signal in device.signals},
            )
        return self.at(flat)

    def at(self, terminals: Mapping[str, Terminals]) -> Array:
        z = np.zeros(self.size)
        for name, device in self.devices.items():
            z[self.arguments[name]] = device.vector(terminals[name])
        return z

    def residual(self, z: Array) -> Array:
        residual: Array = self.linear @ z
        for name, device in self.devices.items():
            residual[self.own[name]] = device.residual(z[self.arguments[name]])
        return residual

    def jacobian(self, z: Array) -> sparse.csc_array:
        blocks = [
            (self.own[name], self.arguments[name], device.jacobian(z[self.arguments[name]]))
            for name, device in self.devices.items()
        ]
        return self.linear + scattered(blocks, self.size)

    def solution(self, z: Array) -> LoadFlow:
        terminals = {name: d.terminals(z[self.arguments[name]]) for name, d in self.devices.items()}
        return LoadFlow(self.network, terminals)


@dataclass(frozen=True)
class _Arguments:
    """A device's `Terminals` as one vector: the speed, the phasors, the angle and these signals."""

    model: HandModel
    signals: tuple[str, ...]

    def vector(self, at: Terminals) -> Array:
        angle = [at.angle] if self.model.device.traits.grid_forming else []
        signals = [at.signals[name] for name in self.signals]
        return np.concatenate([[at.omega], parts(*at.v, *at.i), angle, signals])

    def terminals(self, vector: Array) -> Terminals:
        ports = len(self.model.device.buses)
        phasors = vector[1 : 1 + 4 * ports].view(complex).tolist()
        rest = vector[1 + 4 * ports :].tolist()
        angle = rest.pop(0) if self.model.device.traits.grid_forming else 0.0
        signals = dict(zip(self.signals, rest, strict=True))
        return Terminals(
            tuple(phasors[:ports]), tuple(phasors[ports:]), float(vector[0]), angle, signals
        )

    def residual(self, vector: Array) -> Array:
        return laws(self.model, self.terminals(vector))

    def jacobian(self, vector: Array) -> Array:
        """Differentiate by central differences, whose error slows Newton's method, but no more."""
        steps = _DIFFERENCE_STEP * (np.abs(vector) + 1)
        above, below = (
            np.array([self.residual(moved) for moved in vector + side * np.diag(steps)])
            for side in (1, -1)
        )
        return np.asarray((above - below).T / (2 * steps))


def no_load_angles(network: Network) -> dict[str, float]:
    """Give each bus's angle in rad, by adding the phase shifts on a path from its reference."""
    neighbours: dict[str, list[tuple[str, float]]] = {bus: [] for bus in network.buses}
    for model in network.models.values():
        ends = list(zip(model.device.buses, model.shifts, strict=True))
        for bus, shift in ends:
            neighbours[bus] += [(other, its_shift - shift) for other, its_shift in ends]
    reached = [network.models[reference].device.buses[0] for reference in network.references]
    angles = dict.fromkeys(reached, 0.0)
    for bus in reached:
        for other, shift in neighbours[bus]:
            if other not in angles:
                angles[other] = angles[bus] + shift
                reached.append(other)
    return angles
