"""The compact model of an island of inverters with d-current droop.

Inner loops are ideal, and the network is one admittance matrix Y, with the virtual impedances in
it. Currents and voltages are phase peak values, each in its own inverter's frame:

    i = exp(-j delta) Y (vn exp(j delta))
    tau d(im)/dt = i - im
    d(delta)/dt = w - w[0],  where w = wn - kd idm

That is the trigonometric form. The linear form is its first order in the angles.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyharness.analytic.blocks.outer_controls import PEAK
from pyharness.analytic.devices.branch import Branch
from pyharness.analytic.devices.circuit import Circuit
from pyharness.analytic.devices.current_droop_inverter import CurrentDroopInverter
from pyharness.analytic.dq import Array
from pyharness.analytic.kron import kron
from pyharness.analytic.load_flow import no_load_angles
from pyharness.analytic.network import Network, networks
from pyharness.arrays import Complexes
from pyharness.case.case import Case
from pyharness.errors import CaseError, SolveError

_ITERATIONS = 60
_STEP_TOLERANCE = 1e-7
"""Newton's method has converged when each step is under this fraction of |state| + 1."""
_MAX_ANGLE_STEP = 0.3
"""The most that an angle may change in one Newton iteration, in rad."""


@dataclass(frozen=True, eq=False)
class Compact:
    """The compact model of one island.

    A state vector x holds every inverter's idm, then every iqm, both in A, and then the angle in
    rad of every inverter but the first. The parameters have one value for each inverter.
    """

    inverters: tuple[str, ...]
    """The names of the inverters, with the island's reference first."""
    buses: tuple[str, ...]
    Y: Complexes
    """The admittance matrix between the inverters' internal voltages, in S."""
    transfer: Complexes
    """The matrix that gives the bus voltages from the inverters' internal voltages."""
    impedance: Complexes
    """The virtual impedance, in Ω."""
    vn: Array
    """The internal voltage, as a phase peak value in V."""
    wn: Array
    """The angular frequency at no load, in rad/s."""
    kd: Array
    """The droop gain, in rad/(s A)."""
    tau: Array
    """The time constant of the current's filter, in s."""
    shifts: Array
    """The angles at no load, in rad. They are zero unless a transformer shifts the phase."""
    linear: bool
    """Whether this is the linear form, and not the trigonometric one."""

    @property
    def states(self) -> tuple[str, ...]:
        """The full names of the states, in their order in x."""
        currents = [f"{name}.{state}" for state in ("idm", "iqm") for name in self.inverters]
        return (*currents, *(f"{name}.delta" for name in self.inverters[1:]))

    @property
    def no_load(self) -> Array:
        """The state vector before any current flows."""
        return np.append(np.zeros(2 * len(self.inverters)), self.shifts[1:])

    @cached_property
    def expansion(self) -> tuple[Complexes, Complexes]:
        """The paper's M + jO and N + jP: the linear form is i = (M + jO) - (N + jP) delta."""
        current, slopes = self._exact_currents(self.shifts), self._slopes(self.shifts)
        return current - slopes @ self.shifts, -slopes

    def currents(self, delta: Array) -> Complexes:
        """Compute each inverter's current id + j iq, in A.

        Args:
            delta: The angles of all the inverters in rad, along the last axis.
        """
        if self.linear:
            constant, slopes = self.expansion
            return constant - delta @ slopes.T
        return self._exact_currents(delta)

    def rates(self, x: Array) -> Array:
        """Compute dx/dt at the state vector x."""
        im, delta = self._split(x)
        change, w = (self.currents(delta) - im) / self.tau, self.wn - self.kd * im.real
        return np.concatenate([change.real, change.imag, w[1:] - w[0]])

    def matrix(self, x: Array) -> Array:
        """Compute the state matrix, which is the Jacobian of `rates`, at the state vector x."""
        n = len(self.inverters)
        slopes = -self.expansion[1] if self.linear else self._slopes(self._split(x)[1])
        slopes = slopes[:, 1:] / self.tau[:, None]
        decay, F = -np.diag(1 / self.tau), self.kd[0] * np.eye(1, n) - np.diag(self.kd)
        zeros = np.zeros((n, n))
        return np.block(
            [
                [decay, zeros, slopes.real],
                [zeros, decay, slopes.imag],
                [F[1:], zeros[1:], zeros[1:, 1:]],
            ]
        )

    def equilibrium(self, near: Array | None = None) -> Array:
        """Find the state vector of the steady state, by Newton's method.

        Args:
            near: The state vector to start from; by default, that of no load.
        """
        x, converged, n = self.no_load if near is None else near, False, len(self.inverters)
        for _ in range(_ITERATIONS):
            try:
                step = np.linalg.solve(self.matrix(x), -self.rates(x))
            except np.linalg.LinAlgError:
                break
            turn = 0.0 if self.linear else abs(step[2 * n :]).max(initial=0)
            x = x + step / max(1.0, turn / _MAX_ANGLE_STEP)
            if converged:  # one step beyond the test below leaves only rounding
                return x
            converged = bool((abs(step) < _STEP_TOLERANCE * (abs(x) + 1)).all())
        raise SolveError("The compact model has no single steady state.")

    def eigenvalues(self) -> Complexes:
        """Compute the eigenvalues at the steady state, in 1/s."""
        return np.linalg.eigvals(self.matrix(self.equilibrium())).astype(complex)

    def run(self, start: Array, times: Array) -> Array:
        """Simulate the model, and return a row of states for each time.

        Args:
            start: The state vector at the first time.
            times: The output times, in s.
        """
        from scipy.integrate import solve_ivp

        solved = solve_ivp(
            lambda _, x: self.rates(x),
            (times[0], times[-1]),
            start,
            "LSODA",
            times,
            jac=lambda _, x: self.matrix(x),
            rtol=1e-9,
            atol=1e-11,
        )
        if not solved.success or not np.isfinite(solved.y).all():
            raise SolveError("The compact model's run failed.")
        return np.asarray(solved.y.T)

    def values(self, x: Array) -> Mapping[str, Array]:
        """Give the states, the powers, and each bus's voltage and frequency, as a run names them.

        Args:
            x: One state vector, or several with the states along the last axis.
        """
        im, delta = self._split(x)
        i = self.currents(delta)
        power = 1.5 * (self.vn - self.impedance * i) * i.conj()
        voltages = abs((self.vn * np.exp(1j * delta)) @ self.transfer.T) / PEAK
        hertz = (self.wn[0] - self.kd[0] * im.real[..., 0]) / (2 * np.pi)
        found = {name: x[..., k] for k, name in enumerate(self.states)}
        for k, name in enumerate(self.inverters):
            found |= {f"{name}.p": power.real[..., k], f"{name}.q": power.imag[..., k]}
        for k, bus in enumerate(self.buses):
            found |= {f"{bus}.voltage": voltages[..., k], f"{bus}.frequency": hertz}
        return found | {"system.frequency": hertz}

    def _split(self, x: Array) -> tuple[Complexes, Array]:
        """Split a state vector into the filtered currents and the angles of all the inverters."""
        n = len(self.inverters)
        return x[..., :n] + 1j * x[..., n : 2 * n], np.insert(x[..., 2 * n :], 0, 0.0, axis=-1)

    def _exact_currents(self, delta: Array) -> Complexes:
        turn = np.exp(1j * delta)
        return np.asarray((self.vn * turn) @ self.Y.T / turn)

    def _slopes(self, delta: Array) -> Complexes:
        """Give the Jacobian of the trigonometric form's currents with respect to the angles."""
        turn = np.exp(1j * delta)
        terms = self.Y * (self.vn * turn) / turn[:, None]
        return np.asarray(1j * (terms - np.diag(terms.sum(axis=1))))


def compact(case: Case, linear: bool = False) -> Compact:
    """Make the compact model of a case, whatever the case's fidelity.

    Args:
        case: One live island of `CurrentDroopInverter`s and impedances.
        linear: Whether to take the currents to first order in the angles.
    """
    case = case.with_values({"system.fidelity": "rms"})  # a device's own choice may need omc
    own = {f"{name}.fidelity": "rms" for name, d in case.devices.items() if d.fidelity == "emt"}
    islands = networks(case.with_values(own))
    if len(islands) != 1:
        raise CaseError(f"the compact model is of one live island, not of {len(islands)}.")
    return compact_of(islands[0], linear)


def misfit(network: Network) -> str:
    """Say why an island has no compact model, or return "" if it has one."""
    for name, model in network.models.items():
        if not isinstance(model, CurrentDroopInverter | Branch | Circuit):
            return f"{name} is neither a CurrentDroopInverter nor an impedance."
        if model.states and not model.rms:
            return f"{name} is not at rms."
    return ""


def compact_of(network: Network, linear: bool = False) -> Compact:
    """Make the compact model of one island.

    Args:
        network: An island for which `misfit` finds no obstacle.
        linear: Whether to take the currents to first order in the angles.
    """
    if why := misfit(network):
        raise CaseError(why)
    ordered = {network.reference: network.models[network.reference], **network.models}
    models = {n: model for n, model in ordered.items() if isinstance(model, CurrentDroopInverter)}
    impedances = {name: model.impedance for name, model in models.items()}
    angles = no_load_angles(network)
    vn, wn, kd, tau = (
        np.array([model.values[key] for model in models.values()], float)
        for key in ("vn", "wn", "kd", "tau")
    )
    shifts = np.array([angles[model.device.buses[0]] for model in models.values()])
    Y, transfer = kron(network, impedances)
    z = np.array(list(impedances.values()))
    return Compact(
        tuple(models), tuple(network.buses), Y, transfer, z, vn, wn, kd, tau, shifts, linear
    )
