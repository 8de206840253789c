"""Solving F(z) = 0 by pseudo-transient continuation, with the frequency as an unknown.

It takes linearized implicit Euler steps in a pseudo-time, which grow until they are Newton's.
Newton's method alone misses the root on long feeders, and finds the low-voltage root under heavy
constant-power load.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from pyharness.arrays import Floats
from pyharness.dae import trims
from pyharness.dae.lu import solve_once
from pyharness.dae.network import Network
from pyharness.errors import SolveError

_FIRST_STEP, _NEWTON_STEP = 1e-3, 1e6
"""The shortest and the longest step in pseudo-time, in seconds."""
_AIMED_MOVE, _LARGEST_MOVE = 0.15, 0.3
"""By how much a step should move a voltage (pu) or an angle (rad), and by how much it may."""
_GROWTH = 4
"""The largest factor between the lengths of two steps."""
_NEARBY = 0.2
"""A root that is further from a guess, in pu or rad, may lie on another branch."""
_STEP_TOLERANCE, _BALANCE_TOLERANCE = 1e-7, 1e-6
"""At a root, the last step and each residual are under these shares of their own sizes."""
_ITERATIONS = 400
_BRANCH_CHANGES = 10
"""How often the models may take other branches of an `if` at the root, before it is given up."""


def nearby(network: Network, guess: Floats) -> Floats | None:
    """The steady state that Newton's method reaches within a short way from `guess`, if any."""
    z = guess.copy()
    with suppress(SolveError):
        if _converge(network, z, _NEWTON_STEP, 10) and _move(network, z - guess) < _NEARBY:
            return z
    return None


def from_afar(network: Network, z: Floats) -> bool:
    """Move z from a flat start to a root, in place. Gives whether one was reached.

    A trim that acts through states would make the iteration follow the inverse of their dynamics,
    which may be unstable. So it is held until the rest has settled.
    """
    indirect = trims.align(network, 0.0, z, network.layout.trims.values())
    start = z.copy()
    if (
        indirect
        and _converge(network, z, _FIRST_STEP, _ITERATIONS, indirect)
        and _converge(network, z, _NEWTON_STEP, 50)
    ):
        return True
    z[:] = start
    return _converge(network, z, _FIRST_STEP, _ITERATIONS)


def _converge(
    network: Network, z: Floats, h: float, iterations: int, held_trims: Sequence[int] = ()
) -> bool:
    """Move z to a root, in place, on the branches of `if` that hold there.

    The trims move too, but for `held_trims`. At a root, all are left held.
    """
    network.hold_trims(z, held_trims)
    for _ in range(_BRANCH_CHANGES):
        if not _iterate(network, z, h, iterations):
            return False
        if not network.eventful:
            break
        before = network.residual(0.0, z)
        network.handle_events(0.0, z.copy())
        if np.array_equal(before, network.residual(0.0, z)):
            break
    else:
        return False
    network.hold_trims(z)
    return bool((z[network.layout.speeds] > 0).all())


def _iterate(network: Network, z: Floats, h: float, iterations: int) -> bool:
    """Step in place, beginning with the length h. The fixed angles stay where they are."""
    layout = network.layout
    fixed, fixed_diagonal = layout.fixed, layout.diagonal[layout.fixed]
    newton_only = h == _NEWTON_STEP
    residual = network.residual(0.0, z)
    for _ in range(iterations):
        data = network.jacobian(0.0, z, 1 / h)
        data[layout.fixed_rows] = residual[fixed] = 0
        data[fixed_diagonal] = 1
        try:
            step = solve_once(layout, data, -residual)
        except np.linalg.LinAlgError:
            return False
        if not np.isfinite(step).all():
            return False
        step[fixed] = 0
        move = _move(network, step)
        done = h == _NEWTON_STEP and (abs(step) < _STEP_TOLERANCE * (abs(z) + network.scale)).all()
        if move > _LARGEST_MOVE:
            step *= _LARGEST_MOVE / move
        residual = _advance(network, z, step)
        if done:
            data[layout.diagonal[: layout.states]] += 1 / h
            residual[fixed] = 0
            return _balanced(network, z, data, residual)
        if not newton_only:
            growth = max(_AIMED_MOVE / max(move, _AIMED_MOVE / _GROWTH), 1 / _GROWTH)
            h = min(max(h * growth, _FIRST_STEP), _NEWTON_STEP)
    return False


def _move(network: Network, step: Floats) -> float:
    """The largest change of a bus voltage, per unit, or of an angle."""
    layout = network.layout
    voltages = layout.magnitudes(step) / network.scale[layout.first_axes]
    return float(max(voltages.max(initial=0), abs(step[layout.angles]).max(initial=0)))


def _balanced(network: Network, z: Floats, jacobian: Floats, residual: Floats) -> bool:
    """Whether each equation holds, measured against its own terms.

    A small step is no proof: a rate such as a dc link's, power/(C v), also fades as v runs away.
    """
    layout = network.layout
    sizes = abs(jacobian) * (abs(z) + network.scale)[layout.columns]
    terms = np.bincount(layout.rows, sizes, layout.size)
    rounding = 1e-12 * network.scale
    return bool((abs(residual) <= _BALANCE_TOLERANCE * terms + rounding).all())


def _advance(network: Network, z: Floats, step: Floats) -> Floats:
    """Take as much of a step as the models can be evaluated at. Gives the residual there."""
    for _ in range(10):
        with suppress(SolveError):
            residual = network.residual(0.0, z + step)
            z += step
            return residual
        step = step / 2
    return network.residual(0.0, z + step)
