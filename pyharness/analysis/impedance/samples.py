"""An admittance that is known only at some frequencies, as a function of s."""

import numpy as np
from scipy.interpolate import CubicSpline

from pyharness.analysis.impedance.contour import TransferMatrix
from pyharness.analysis.impedance.immittance import GROWTH
from pyharness.arrays import Complexes, Floats

FEWEST = 8
"""The fewest frequencies from which encirclements are counted."""
_MISFIT = 0.2
"""How far the extension from an end may miss the samples near it, as a share of them."""
_END_SPAN = 1.5
"""The samples within this ratio of an end's frequency are used to test the extension there."""
_SINGULAR = 1e8
"""A sample with a larger condition number is not inverted."""


def extended(speeds: Floats, values: Complexes) -> tuple[TransferMatrix, list[str]]:
    """Extend samples at angular frequencies (rad/s) to the whole Nyquist contour.

    Between the samples the admittance is a cubic spline. On the arc that closes the contour at each
    end, either it or its inverse is taken as a + b s, as for R with C or with L: whichever fits the
    samples there better.

    Returns:
        The admittance as a function of s, and the ends ("lowest", "highest") where neither fits.
    """
    spline = CubicSpline(np.log(speeds), values)
    ends, doubts = [], []
    for name, order in (("lowest", slice(None)), ("highest", slice(None, None, -1))):
        w, y = speeds[order], values[order]
        near = slice(1, max(2, int((abs(np.log(w / w[0])) < np.log(_END_SPAN)).sum())))
        misfit, end = min(
            (
                (_misfit(f(np.asarray(1j * w[near])), y[near]), f)
                for f in _first_order_fits(w[0], y[0])
            ),
            key=lambda pair: pair[0],
        )
        ends.append(end)
        doubts += [name] if misfit > _MISFIT else []

    def admittance(points: Complexes) -> Complexes:
        s = points - GROWTH
        matrices = np.asarray(spline(np.log(abs(s))), complex)
        low = abs(s) ** 2 < speeds[0] * speeds[-1]
        for end, side in zip(ends, (low, ~low), strict=True):
            matrices[side & (s.real > 0)] = end(s[side & (s.real > 0)])
        return matrices

    return admittance, doubts


def _first_order_fits(speed: float, value: Complexes) -> list[TransferMatrix]:
    """Give the admittances a + b s and (a + b s)⁻¹ that pass through one sample, with real a and
    b."""

    def line(through: Complexes) -> TransferMatrix:
        return lambda s: through.real + s[:, None, None] / speed * through.imag

    if np.linalg.cond(value) > _SINGULAR:
        return [line(value)]
    inverse = line(np.asarray(np.linalg.inv(value)))
    return [line(value), lambda s: np.asarray(np.linalg.pinv(inverse(s)))]


def _misfit(fitted: Complexes, values: Complexes) -> float:
    """Give the largest relative error of the fitted matrices, in the Frobenius norm."""
    sizes = np.maximum(np.linalg.norm(values, axis=(1, 2)), 1e-300)
    return float((np.linalg.norm(fitted - values, axis=(1, 2)) / sizes).max())
