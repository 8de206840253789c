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
_STEP_TOLERANCE = 1e-7
"""Newton's method has converged when each step is under this fraction of |unknown| + 1."""
_DIFFERENCE_STEP = 1e-4
"""The relative step of the central differences."""
_MAX_VOLTAGE_STEP = 0.3
"""The most that a bus voltage may change in one Newton iteration, per unit."""


@dataclass(frozen=True)
class LoadFlow:
    """An island's steady state, in the dq frame of its reference source."""

    network: Network
    omega: float
    """The angular frequency, in rad/s."""
    voltages: Mapping[str, complex]
    """The voltage phasor of each bus, in V."""
    terminals: Mapping[str, Terminals]
    """The voltages and currents of each device."""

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
    """Find the steady state of an island, by Newton's method.

    Args:
        network: The island.
        near: Each device's terminals to start from; by default, nominal voltages and no current.
    """
    equations = _Equations(network)
    z, converged = equations.start() if near is None else equations.at(near), False
    voltages = np.concatenate(list(equations.bus.values()))
    nominal = np.repeat(list(network.buses.values()), 2)
    for _ in range(_ITERATIONS):
        try:
            step = splu(equations.jacobian(z)).solve(-equations.residual(z))
        except RuntimeError:  # singular
            break
        z += step / max(1.0, np.max(np.abs(step[voltages]) / nominal) / _MAX_VOLTAGE_STEP)
        if converged:  # one step beyond the test below leaves only rounding
            return equations.solution(z)
        converged = bool(np.all(np.abs(step) < _STEP_TOLERANCE * (np.abs(z) + 1)))
    raise SolveError(
        f"The hand load flow finds no single steady state in the island of {network.reference}."
    )


def law_sizes(model: HandModel, at: Terminals, typical: Terminals) -> Array:
    """Give the size of the terms in each steady-state equation, to scale its residual by.

    Args:
        model: The device whose `law` is measured.
        at: The steady state.
        typical: Typical magnitudes, which keep a size from vanishing where a value is zero.
    """
    arguments = _as_vector(model, at)
    return np.asarray(
        abs(_law_jacobian(model, arguments)) @ (abs(arguments) + _as_vector(model, typical))
    )


class _Equations:
    """The load-flow equations of an island.

    The unknowns are the angular frequency, the bus voltages, and each device's currents and angle.
    The equations are, in the same order, a zero angle for the reference, each bus's sum of
    currents, and each device's steady-state law.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        places = Numbering()
        self.speed = places.take(1)
        self.bus = {bus: places.take(2) for bus in network.buses}
        self.own: dict[str, Indices] = {}
        """Where each device's currents and angle are among the unknowns."""
        self.arguments: dict[str, Indices] = {}
        """Where all the unknowns that each device's law depends on are."""
        blocks = [(at, at, network.leakage[bus] * I2) for bus, at in self.bus.items()]
        for name, model in network.models.items():
            buses = [self.bus[bus] for bus in model.device.buses]
            own = self.own[name] = places.take(2 * len(buses) + model.device.traits.grid_forming)
            self.arguments[name] = np.concatenate([self.speed, *buses, own])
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
            if model.device.traits.grid_forming:
                z[self.own[name][-1]] = angles[model.device.buses[0]]
        return z

    def at(self, terminals: Mapping[str, Terminals]) -> Array:
        z = np.zeros(self.size)
        for name, model in self.network.models.items():
            z[self.arguments[name]] = _as_vector(model, terminals[name])
        return z

    def residual(self, z: Array) -> Array:
        residual: Array = self.linear @ z
        for name, model in self.network.models.items():
            residual[self.own[name]] = model.law(_as_terminals(model, z[self.arguments[name]]))
        return residual

    def jacobian(self, z: Array) -> sparse.csc_array:
        blocks = [
            (self.own[name], self.arguments[name], _law_jacobian(model, z[self.arguments[name]]))
            for name, model in self.network.models.items()
        ]
        return self.linear + scattered(blocks, self.size)

    def solution(self, z: Array) -> LoadFlow:
        models = self.network.models
        return LoadFlow(
            self.network,
            float(z[self.speed[0]]),
            {bus: complex(*z[at]) for bus, at in self.bus.items()},
            {name: _as_terminals(model, z[self.arguments[name]]) for name, model in models.items()},
        )


def _as_vector(model: HandModel, at: Terminals) -> Array:
    angle = [at.angle] if model.device.traits.grid_forming else []
    return np.concatenate([[at.omega], parts(*at.v, *at.i), angle])


def _as_terminals(model: HandModel, arguments: Array) -> Terminals:
    ports = len(model.device.buses)
    phasors = arguments[1 : 1 + 4 * ports].view(complex).tolist()
    angle = float(arguments[-1]) if model.device.traits.grid_forming else 0.0
    return Terminals(tuple(phasors[:ports]), tuple(phasors[ports:]), float(arguments[0]), angle)


def _law_jacobian(model: HandModel, arguments: Array) -> Array:
    """Differentiate a device's law by central differences.

    Their error slows Newton's method, but does not change its answer.
    """
    steps = _DIFFERENCE_STEP * (np.abs(arguments) + 1)
    changes = [
        model.law(_as_terminals(model, arguments + move))
        - model.law(_as_terminals(model, arguments - move))
        for move in np.diag(steps)
    ]
    return np.column_stack(changes) / (2 * steps)


def no_load_angles(network: Network) -> dict[str, float]:
    """Give each bus's angle in rad, by adding the phase shifts on a path from the reference."""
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
