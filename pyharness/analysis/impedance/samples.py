"""An admittance that is known only at some frequencies, as a function of s."""

import numpy as np
from scipy.interpolate import CubicSpline

from pyharness.analysis.impedance.contour import Matrices
from pyharness.analysis.impedance.immittance import GROWTH
from pyharness.arrays import Complexes, Floats

FEWEST = 8
_MISFIT = 0.2
"""How far the extension from an end may miss the samples near it, as a share of them."""


def extended(speeds: Floats, values: Complexes) -> tuple[Matrices, list[str]]:
    """The admittance along the contour, and the ends of the band at which that is in doubt.

    Between the samples it is a spline. On the arc that closes the contour at each end, either it or
    its inverse is taken as a + b s, as for R with C or with L: whichever fits the samples there.
    """
    spline = CubicSpline(np.log(speeds), values)
    ends, doubts = [], []
    for name, order in (("lowest", slice(None)), ("highest", slice(None, None, -1))):
        w, y = speeds[order], values[order]
        near = slice(1, max(2, int((abs(np.log(w / w[0])) < np.log(1.5)).sum())))
        misfit, end = min(
            ((_misfit(f(np.asarray(1j * w[near])), y[near]), f) for f in _straight(w[0], y[0])),
            key=lambda pair: pair[0],
        )
        ends.append(end)
        doubts += [name] if misfit > _MISFIT else []

    def admittance(points: Complexes) -> Complexes:
        s = points - GROWTH
        found = np.asarray(spline(np.log(abs(s))), complex)
        low = abs(s) ** 2 < speeds[0] * speeds[-1]
        for end, side in zip(ends, (low, ~low), strict=True):
            found[side & (s.real > 0)] = end(s[side & (s.real > 0)])
        return found

    return admittance, doubts


def _straight(speed: float, value: Complexes) -> list[Matrices]:
    def line(through: Complexes) -> Matrices:
        return lambda s: through.real + s[:, None, None] / speed * through.imag

    if np.linalg.cond(value) > 1e8:
        return [line(value)]
    inverse = line(np.asarray(np.linalg.inv(value)))
    return [line(value), lambda s: np.asarray(np.linalg.pinv(inverse(s)))]


def _misfit(fitted: Complexes, values: Complexes) -> float:
    sizes = np.maximum(np.linalg.norm(values, axis=(1, 2)), 1e-300)
    return float((np.linalg.norm(fitted - values, axis=(1, 2)) / sizes).max())
