"""The phasor load flow of an island, with its frequency as an unknown."""

import cmath
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pyharness.analytic.dq import I2, Array, parts
from pyharness.analytic.hand_model import HandModel, Terminals
from pyharness.analytic.network import Indices, Network, Numbering, scattered
from pyharness.errors import SolveError

_ITERATIONS = 60
_LARGEST_MOVE = 0.3
"""Of a bus voltage in one iteration, per unit."""


@dataclass(frozen=True)
class LoadFlow:
    """A steady state, in the frame of the island's reference."""

    network: Network
    omega: float
    voltages: Mapping[str, complex]
    terminals: Mapping[str, Terminals]

    @property
    def states(self) -> dict[str, float]:
        """By full name, such as `inv1.P`."""
        return {
            f"{name}.{state}": float(value)
            for name, model in self.network.models.items()
            for state, value in zip(
                model.states, model.equilibrium(self.terminals[name]), strict=True
            )
        }


def load_flow(network: Network, near: Mapping[str, Terminals] | None = None) -> LoadFlow:
    """The steady state that Newton's method reaches from nominal voltages and no current, or from
    the terminals `near`."""
    equations = _Equations(network)
    z, close = equations.start() if near is None else equations.at(near), False
    voltages = np.concatenate(list(equations.bus.values()))
    nominal = np.repeat(list(network.buses.values()), 2)
    for _ in range(_ITERATIONS):
        try:
            step = splu(equations.jacobian(z)).solve(-equations.residual(z))
        except RuntimeError:  # singular
            break
        z += step / max(1.0, np.max(np.abs(step[voltages]) / nominal) / _LARGEST_MOVE)
        if close:  # one step beyond the test below leaves only rounding
            return equations.solution(z)
        close = bool(np.all(np.abs(step) < 1e-7 * (np.abs(z) + 1)))
    raise SolveError(
        f"The hand load flow finds no single steady state in the island of {network.reference}."
    )


def law_sizes(model: HandModel, at: Terminals, typical: Terminals) -> Array:
    """The size of the terms in each equation of a law: what its error is measured against."""
    seen = _vector(model, at)
    return np.asarray(abs(_slopes(model, seen)) @ (abs(seen) + _vector(model, typical)))


class _Equations:
    """The unknowns are the speed, the bus voltages, and each device's currents and angle.

    Their rows hold, in that order, the reference's angle, each bus's sum of currents, and each
    device's law.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        places = Numbering()
        self.speed = places.take(1)
        self.bus = {bus: places.take(2) for bus in network.buses}
        self.own: dict[str, Indices] = {}
        self.seen: dict[str, Indices] = {}
        blocks = [(at, at, network.leakage[bus] * I2) for bus, at in self.bus.items()]
        for name, model in network.models.items():
            buses = [self.bus[bus] for bus in model.device.buses]
            own = self.own[name] = places.take(2 * len(buses) + model.device.model.grid_forming)
            self.seen[name] = np.concatenate([self.speed, *buses, own])
            blocks += [(at, own[2 * k : 2 * k + 2], I2) for k, at in enumerate(buses)]
        blocks.append((self.speed, self.own[network.reference][-1:], np.ones((1, 1))))
        self.size = places.size
        self.linear = scattered(blocks, self.size)

    def start(self) -> Array:
        z, angles = np.zeros(self.size), no_load_angles(self.network)
        z[self.speed] = self.network.nominal_speed
        for bus, at in self.bus.items():
            z[at] = parts(cmath.rect(self.network.buses[bus], angles[bus]))
        for name, model in self.network.models.items():
            if model.device.model.grid_forming:
                z[self.own[name][-1]] = angles[model.device.buses[0]]
        return z

    def at(self, terminals: Mapping[str, Terminals]) -> Array:
        z = np.zeros(self.size)
        for name, model in self.network.models.items():
            z[self.seen[name]] = _vector(model, terminals[name])
        return z

    def residual(self, z: Array) -> Array:
        residual: Array = self.linear @ z
        for name, model in self.network.models.items():
            residual[self.own[name]] = model.law(_terminals(model, z[self.seen[name]]))
        return residual

    def jacobian(self, z: Array) -> sparse.csc_array:
        blocks = [
            (self.own[name], self.seen[name], _slopes(model, z[self.seen[name]]))
            for name, model in self.network.models.items()
        ]
        return self.linear + scattered(blocks, self.size)

    def solution(self, z: Array) -> LoadFlow:
        models = self.network.models
        return LoadFlow(
            self.network,
            float(z[self.speed[0]]),
            {bus: complex(*z[at]) for bus, at in self.bus.items()},
            {name: _terminals(model, z[self.seen[name]]) for name, model in models.items()},
        )


def _vector(model: HandModel, at: Terminals) -> Array:
    angle = [at.angle] if model.device.model.grid_forming else []
    return np.concatenate([[at.omega], parts(*at.v, *at.i), angle])


def _terminals(model: HandModel, seen: Array) -> Terminals:
    ports = len(model.device.buses)
    phasors = seen[1 : 1 + 4 * ports].view(complex).tolist()
    angle = float(seen[-1]) if model.device.model.grid_forming else 0.0
    return Terminals(tuple(phasors[:ports]), tuple(phasors[ports:]), float(seen[0]), angle)


def _slopes(model: HandModel, seen: Array) -> Array:
    """Central differences of a law. Their error slows the iteration, but not its answer."""
    steps = 1e-4 * (np.abs(seen) + 1)
    changes = [
        model.law(_terminals(model, seen + move)) - model.law(_terminals(model, seen - move))
        for move in np.diag(steps)
    ]
    return np.column_stack(changes) / (2 * steps)


def no_load_angles(network: Network) -> dict[str, float]:
    """Each bus's angle from the phase shifts on a path to it from the reference."""
    neighbours: dict[str, list[tuple[str, float]]] = {bus: [] for bus in network.buses}
    for model in network.models.values():
        ends = list(zip(model.device.buses, model.shifts, strict=True))
        for bus, shift in ends:
            neighbours[bus] += [(other, its_shift - shift) for other, its_shift in ends]
    reached = [network.models[network.reference].device.buses[0]]
    angles = {reached[0]: 0.0}
    for bus in reached:
        for other, shift in neighbours[bus]:
            if other not in angles:
                angles[other] = angles[bus] + shift
                reached.append(other)
    return angles
