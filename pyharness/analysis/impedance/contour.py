"""Following a loop gain around the right half-plane, and counting how det(I + L) winds."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyharness.analysis.impedance.immittance import GROWTH
from pyharness.arrays import Complexes, Floats
from pyharness.linear.responses import resonances

TransferMatrix = Callable[[Complexes], Complexes]
"""A function that gives a matrix for each value of s (1/s) in an array."""
_MOST_POINTS = 50_000
"""Refinement gives up once a part of the contour has more points than this."""
_MOST_HALVINGS = 50
"""Refinement also gives up after this many rounds of halving steps."""
_POINTS_A_DECADE, _POINTS_AN_ARC = 20, 17
"""The points along the imaginary axis and on each quarter circle, before refinement."""
_LARGEST_CHANGE = 0.25
"""The most that the complex logarithm of det(I + L) may change in one step."""
_COUNT_TOLERANCE = 0.05
"""How far the count of encirclements may lie from a whole number."""


class Trace(NamedTuple):
    """The loop gain L along the imaginary axis, and its encirclements."""

    speeds: Floats
    """The rising angular frequencies at which L was evaluated, in rad/s."""
    gains: Complexes
    """The matrix L at each of them."""
    encirclements: int | None
    """How often det(I + L) circles the origin clockwise; None if it could not be followed."""


def trace(
    gain: TransferMatrix, inner: float, outer: float, seeds: Floats, poles: Complexes
) -> Trace:
    """Follow a loop gain around the half ring that lies just right of the imaginary axis.

    Only the upper half is followed, since the lower is its mirror image.

    Args:
        gain: The loop gain L.
        inner, outer: The radii of the ring, in 1/s. An inner radius of 0 gives a half disc.
        seeds: Angular frequencies (rad/s) that must be among the points on the axis.
        poles: The known poles of L (1/s). Points are added around the lightly damped ones.
    """
    low = max(inner, GROWTH / 10)
    even = np.geomspace(low, outer, 2 + int(_POINTS_A_DECADE * math.log10(outer / low)))
    speeds = np.unique(np.concatenate([[inner], even, seeds, resonances(poles - GROWTH)]))
    speeds = speeds[(speeds >= inner) & (speeds <= outer)]
    speeds, gains, turned = _follow(lambda w: gain(GROWTH + 1j * w), speeds)
    for radius, sense in ((inner, 1), (outer, -1)):
        if radius:
            angles = np.linspace(0, math.pi / 2, _POINTS_AN_ARC)
            arc = _follow(lambda a, r=radius: gain(GROWTH + r * np.exp(1j * a)), angles)  # type: ignore[misc]
            turned += sense * arc[2]
    half_turns = -turned / math.pi
    is_whole = math.isfinite(half_turns) and abs(half_turns - round(half_turns)) < _COUNT_TOLERANCE
    return Trace(speeds, gains, round(half_turns) if is_whole else None)


def enclosed(poles: Complexes, inner: float, outer: float) -> int:
    """Count the poles inside the contour that `trace` follows for the same radii."""
    radii = abs(poles - GROWTH)
    return int(((poles.real > GROWTH) & (radii > inner) & (radii < outer)).sum())


def _follow(gain: Callable[[Floats], Complexes], steps: Floats) -> tuple[Floats, Complexes, float]:
    """Halve the steps along a path until det(I + L) changes little in each.

    Returns:
        The refined points, L at each, and the angle (rad) by which the determinant turns along the
            path. The angle is NaN if the refinement gave up.
    """
    gains = gain(steps)
    for _ in range(_MOST_HALVINGS):
        with np.errstate(all="ignore"):
            determinants = np.linalg.det(np.eye(gains.shape[1]) + gains)
            changes = np.log(determinants[1:] / determinants[:-1])
        coarse = ~(abs(changes) < _LARGEST_CHANGE)
        if not coarse.any():
            return steps, gains, float(changes.imag.sum())
        if steps.size > _MOST_POINTS:
            break
        # Two zeros in the middle of one step show only in the steps beside it.
        at = np.flatnonzero(np.convolve(coarse, [1, 1, 1])[1:-1])
        middles = (steps[at] + steps[at + 1]) / 2
        steps, gains = np.insert(steps, at + 1, middles), np.insert(gains, at + 1, gain(middles), 0)
    return steps, gains, math.nan
