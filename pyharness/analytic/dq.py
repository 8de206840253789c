"""Phasors as real vectors (d, q), with q leading d."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

I2: Array = np.eye(2)
O2: Array = np.zeros((2, 2))
J: Array = np.array([[0.0, -1.0], [1.0, 0.0]])
"""The matrix that multiplies a phasor by j."""


def parts(*phasors: complex) -> Array:
    """Put the d and q parts of each phasor into one vector."""
    return np.array(phasors, dtype=complex).view(float)


def column(*phasors: complex) -> Array:
    """Put the d and q parts of each phasor into a matrix of one column."""
    return parts(*phasors)[:, None]


def real_form(matrix: NDArray[np.complexfloating]) -> Array:
    """Give the real matrix that does to the d and q parts what a complex one does to phasors."""
    rows, columns = matrix.shape
    real = np.empty((2 * rows, 2 * columns))
    real[::2, ::2] = real[1::2, 1::2] = matrix.real
    real[1::2, ::2], real[::2, 1::2] = matrix.imag, -matrix.imag
    return real


def rotation(angle: float) -> Array:
    """Give the matrix that multiplies a phasor by exp(j angle), for an angle in rad."""
    return np.asarray(np.cos(angle) * I2 + np.sin(angle) * J)
