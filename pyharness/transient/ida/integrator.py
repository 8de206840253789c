"""Integrating a network between events, with SUNDIALS IDA."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from pyharness.arrays import Floats, Indices
from pyharness.dae import evaluation
from pyharness.dae.lu import factor
from pyharness.dae.network import Network
from pyharness.errors import SolveError
from pyharness.steady.newton import largest_residual
from pyharness.transient.ida import sundials
from pyharness.transient.ida.solver import BEYOND, MOST_STEPS, ROOT, PlainSolver, Problem, Solver

JUMP = 1e-7
"""The length of each of the three steps that carry a run across a switching, in seconds."""
_MOST_REFUSALS = 200
"""At one instant. IDA would go on creeping up to where a model fails, with steps of no length."""
_CAUSES = {
    -1: f"{MOST_STEPS:,} steps did not reach the next output point.",
    -3: "No step was short enough to meet the tolerance.",
}


class Diverged(Exception):
    """The run has left all physical bounds. Its arguments are the time, and what left them."""

    surge: tuple[float, Floats, Floats] | None = None
    """If only voltages have left them: the time, z and rates from which a run could go on."""


class Stepper:
    """One solver for one network. `columns` are the unknowns needed at the output times. `watch`
    gives more functions whose zeros stop it, and `drive` brings the parameters to a time."""

    def __init__(
        self,
        network: Network,
        tolerance: float,
        columns: Indices,
        drive: Callable[[float], None] | None = None,
        watch: Callable[[float, Floats], list[float]] | None = None,
        watched: int = 0,
        surging: bool = False,
        longest: float = 0.0,
    ) -> None:
        """With `surging`, voltages have no bound. `longest` bounds the step, unless it is 0."""
        self.network, self._surging, self._longest = network, surging, longest
        self._tolerance, self._columns = tolerance, columns
        self._drive, self._watch = drive, watch
        self._own = sum(held.binary.indicators for held in network.instances)
        self._roots = self._own + watched
        self._failed = [evaluation.NONE_FAILED]
        """The instance that last could not be evaluated."""
        self._solver: Solver | None = None

    def start(self, t: float, z: Floats, rates: Floats) -> None:
        """`advance` must follow, with a time ahead."""
        if self._solver is None:
            compiled = evaluation.compiled() and sundials.available()
            self._solver = (sundials.NativeSolver if compiled else PlainSolver)(self._problem(z))
        self._solver.start(t, z, rates)

    def advance(self, stop: float, times: Floats, zs: Floats) -> int:
        """Fill a row of `zs` for each of `times`. Gives how many: fewer, where it has stopped."""
        assert self._solver
        self._failed[0] = evaluation.NONE_FAILED
        return self._solver.advance(stop, times, zs)

    def reached(self) -> tuple[float, Floats, Floats, bool]:
        """Time, z and its rates where it has stopped, and whether at an indicator's zero."""
        solver = self._solver
        assert solver
        if solver.flag < 0:
            raise self._failure(solver)
        if solver.flag == BEYOND:
            diverged = Diverged(solver.t, self._beyond(solver.z))
            low, high = self._bounds()
            beyond = np.flatnonzero((solver.z < low) | (solver.z > high))
            voltages = self.network.layout.voltage_axes
            if not self._surging and np.isin(beyond, voltages).all():
                diverged.surge = solver.t, solver.z.copy(), solver.rates.copy()
            raise diverged
        return solver.t, solver.z.copy(), solver.rates.copy(), solver.flag == ROOT

    def indicators(self, t: float, z: Floats) -> Floats:
        """Those of the instances."""
        out = np.empty(self._own)
        self.network.check(self.network.loops.indicators(t, z, out))
        return out

    def _problem(self, start: Floats) -> Problem:
        network, layout, drive, watch = self.network, self.network.layout, self._drive, self._watch
        z, rates, out = (np.zeros(layout.size) for _ in range(3))
        data, signs = np.zeros(layout.rows.size), np.zeros(self._roots)
        last, own = self._failed, self._own

        wall, refusals, culprit = 0.0, 0, evaluation.NONE_FAILED

        def residual(t: float) -> bool:
            nonlocal wall, refusals, culprit
            if drive:
                drive(t)
            if refusals < _MOST_REFUSALS:
                if (failed := network.try_residual(t, z, rates, out)) == evaluation.NONE_FAILED:
                    return False
                if abs(t - wall) > 1e-9 * max(t, 1):
                    wall, refusals = t, 0
                refusals, culprit = refusals + 1, failed
            last[0] = culprit
            return True

        def jacobian(t: float, shift: float) -> bool:
            try:
                data[:] = network.jacobian(t, z, shift)
            except SolveError:
                return True
            return False

        def indicators(t: float) -> bool:
            if drive:
                drive(t)
            network.check(network.loops.indicators(t, z, signs))
            if watch:
                signs[own:] = watch(t, z)
            return False

        # A bus's voltage is a small difference of currents times a large resistor, so the links get
        # a looser bound. Without any they are wrong by volts.
        absolute = self._tolerance * np.maximum(network.scale, 0.01 * abs(start))
        absolute[layout.states :] *= 100
        functions = (residual, out, jacobian, data, indicators, signs)
        accuracy = (self._tolerance, absolute, self._longest)
        return Problem(layout, z, rates, *functions, *accuracy, *self._bounds(), self._columns)

    def _bounds(self) -> tuple[Floats, Floats]:
        network, layout = self.network, self.network.layout
        high = 1e6 * network.scale
        for member, block in zip(layout.members, layout.blocks, strict=True):
            if member.component.model.foreign:  # its nominal values may mean nothing
                high[block.gather[: block.states]] = 1e100
        if not self._surging:
            high[layout.voltage_axes] = 10 * network.scale[layout.voltage_axes]
        low = -high
        low[layout.speeds] = 0.1 * network.nominal_speed
        high[layout.speeds] = 1.9 * network.nominal_speed
        return low, high

    def _beyond(self, z: Floats) -> str:
        layout, (low, high) = self.network.layout, self._bounds()
        k = int(((z < low) | (z > high)).argmax())
        if k in layout.speeds:
            return "the frequency"
        owner = layout.keys[k][0]
        return f'the voltage at bus "{owner}"' if owner in layout.buses else layout.describe(k)

    def _failure(self, solver: Solver) -> SolveError:
        cause = _CAUSES.get(solver.flag, "No step was short enough for its equations to converge.")
        if self._failed[0] != evaluation.NONE_FAILED:
            cause = str(self.network.instances[self._failed[0]].failure("cannot be evaluated"))
        else:
            with suppress(SolveError):
                worst = largest_residual(self.network, solver.t, solver.z, solver.rates)
                cause += f" The largest residual is in {worst}."
        return SolveError(f"The integration failed at {solver.t:.6g} s: {cause}")


def jump(
    network: Network, t: float, z: Floats, drive: Callable[[float], None] | None = None
) -> tuple[float, Floats, Floats]:
    """Carry z across a switching, to a consistent time, z and rates.

    Opening an inductive path would drive a spike of megavolts into the node resistor. The first
    step moves the states as that spike would, and keeps the voltages from before it.
    """
    layout, n = network.layout, network.layout.states
    z = z.copy()
    try:
        data = network.jacobian(t, z, 1 / JUMP) - (1 - 1e-6) * network.resistors
        z[:n] += factor(layout, data)(-network.residual(t, z))[:n]
        for k in (2, 3):
            before = z.copy()
            if drive:
                drive(t + k * JUMP)
            _implicit_step(network, t + k * JUMP, z)
    except np.linalg.LinAlgError:
        raise SolveError(
            f"The run cannot go on from {t:.6g} s: the network's equations have no solution. "
            f"The largest residual is in {largest_residual(network, t, z)}."
        ) from None
    rates = (z - before) / JUMP
    rates[n:] = 0
    return t + 3 * JUMP, z, rates


def _implicit_step(network: Network, t: float, z: Floats) -> None:
    """Newton's method, with each step halved until the next would be shorter.

    Whole steps leap from one side of a limiter's range to the other, and back.
    """
    n, before = network.layout.states, z.copy()

    def residual_at(trial: Floats) -> Floats:
        residual = network.residual(t, trial)
        residual[:n] -= (trial - before)[:n] / JUMP
        return residual

    residual = residual_at(z)
    for _ in range(50):
        solve = factor(network.layout, network.jacobian(t, z, 1 / JUMP))
        step = solve(-residual)
        if (abs(step) < 1e-6 * (abs(z) + network.scale)).all():
            z += step
            return
        length = np.linalg.norm(step / network.scale)
        for share in 0.5 ** np.arange(20):
            residual = residual_at(z + share * step)
            if np.linalg.norm(solve(residual) / network.scale) < (1 - share / 4) * length:
                break
        z += share * step
    raise np.linalg.LinAlgError
