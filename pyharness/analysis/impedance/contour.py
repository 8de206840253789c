"""Following a loop gain around the right half-plane, and counting how det(I + L) winds."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyharness.analysis.impedance.immittance import GROWTH
from pyharness.arrays import Complexes, Floats
from pyharness.linear.responses import resonances

Matrices = Callable[[Complexes], Complexes]
"""A matrix for each value of s."""
_MOST_POINTS = 50_000


class Trace(NamedTuple):
    speeds: Floats
    """Up the imaginary axis, in rad/s."""
    gains: Complexes
    encirclements: int | None
    """Clockwise, over the whole contour. None if it could not be followed."""


def trace(gain: Matrices, inner: float, outer: float, seeds: Floats, poles: Complexes) -> Trace:
    """Around the half ring between two radii, just right of the imaginary axis.

    Only the upper half is followed, since the lower is its mirror image. The steps up the axis
    start from `seeds`, and from around the `poles`.
    """
    low = max(inner, GROWTH / 10)
    even = np.geomspace(low, outer, 2 + int(20 * math.log10(outer / low)))
    speeds = np.unique(np.concatenate([[inner], even, seeds, resonances(poles - GROWTH)]))
    speeds = speeds[(speeds >= inner) & (speeds <= outer)]
    speeds, gains, turned = _follow(lambda w: gain(GROWTH + 1j * w), speeds)
    for radius, sense in ((inner, 1), (outer, -1)):
        if radius:
            angles = np.linspace(0, math.pi / 2, 17)
            arc = _follow(lambda a, r=radius: gain(GROWTH + r * np.exp(1j * a)), angles)  # type: ignore[misc]
            turned += sense * arc[2]
    half_turns = -turned / math.pi
    whole = math.isfinite(half_turns) and abs(half_turns - round(half_turns)) < 0.05
    return Trace(speeds, gains, round(half_turns) if whole else None)


def enclosed(poles: Complexes, inner: float, outer: float) -> int:
    radii = abs(poles - GROWTH)
    return int(((poles.real > GROWTH) & (radii > inner) & (radii < outer)).sum())


def _follow(gain: Callable[[Floats], Complexes], steps: Floats) -> tuple[Floats, Complexes, float]:
    """Halve steps until det(I + L) changes little in each. Gives the angle that it turns by."""
    gains = gain(steps)
    for _ in range(50):
        with np.errstate(all="ignore"):
            determinants = np.linalg.det(np.eye(gains.shape[1]) + gains)
            changes = np.log(determinants[1:] / determinants[:-1])
        coarse = ~(abs(changes) < 0.25)
        if not coarse.any():
            return steps, gains, float(changes.imag.sum())
        if steps.size > _MOST_POINTS:
            break
        # Two zeros in the middle of one step show only in the steps beside it.
        at = np.flatnonzero(np.convolve(coarse, [1, 1, 1])[1:-1])
        middles = (steps[at] + steps[at + 1]) / 2
        steps, gains = np.insert(steps, at + 1, middles), np.insert(gains, at + 1, gain(middles), 0)
    return steps, gains, math.nan
