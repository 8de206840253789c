"""The modes of a case with a digital controller, from the map over one period of its clocks."""

import math
from dataclasses import dataclass

import numpy as np

from pyharness.arrays import Complexes
from pyharness.linear.periodic import FAINTEST, PeriodMap, eigenvectors


@dataclass(frozen=True, eq=False)
class SampledModes:
    """The eigenvalues in 1/s, and their eigenvectors on the independent states."""

    mapped: PeriodMap
    eigenvalues: Complexes
    rights: Complexes
    lefts: Complexes

    def right(self) -> Complexes:
        return self.mapped.basis @ self.rights

    def left(self) -> Complexes:
        return self.mapped.projection.T @ self.lefts


def with_fast_modes(mapped: PeriodMap, between_ticks: Complexes) -> SampledModes:
    """Give the map's modes, and those of `between_ticks` that die out before the next tick."""
    values, right, left = mapped.modes
    fast = between_ticks[between_ticks.real * mapped.period < math.log(FAINTEST)]
    if fast.size:
        from scipy.optimize import linear_sum_assignment

        near, fast_right, fast_left = eigenvectors(mapped.flow, 1 / mapped.period)
        found, at = linear_sum_assignment(abs(fast[:, None] - near))
        values = np.append(values, fast[found])
        right, left = np.hstack([right, fast_right[:, at]]), np.hstack([left, fast_left[:, at]])
    return SampledModes(mapped, values, right, left)
