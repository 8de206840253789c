"""Eigenvalues of a stiff matrix, and the pairing of two sets of them."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from pyharness.arrays import Complexes, Floats, Indices

AT_REST = 1e-4
"""A slower mode, in 1/s, counts as lying at the origin. Its error is a share of this rate."""
_STIFF = 1e6
"""Beside an eigenvalue of this size, in 1/s, the slow ones are computed from an inverse."""
_SHIFTS = (1.0, np.e, np.e**2)
"""The shifts in 1/s, of which a later one serves if an eigenvalue lies near an earlier one."""


def shift_beside(values: Complexes) -> float:
    """Give a small positive shift, in 1/s, that keeps clear of these eigenvalues."""
    return max(_SHIFTS, key=lambda s: min(abs(values - s).min(initial=np.inf) / s, 0.5))


def shifted_inverse(A: Floats, shift: float) -> Floats:
    """Give (A - shift I)⁻¹, whose largest eigenvalues belong to the slowest modes of A."""
    return np.asarray(np.linalg.inv(A - shift * np.eye(len(A))), float)


def eigenvalues(A: Floats) -> Complexes:
    """Give the eigenvalues of A, slowest first.

    Rounding spoils the slow eigenvalues of a stiff matrix, and the fast ones of its inverse. So
    each is taken from the matrix that holds it better.
    """
    values = np.linalg.eigvals(A).astype(complex)
    values = values[abs(values).argsort()]
    if values.size and (fastest := abs(values[-1])) > _STIFF:
        shift = shift_beside(values)
        try:
            inverses = np.linalg.eigvals(shifted_inverse(A, shift))
        except np.linalg.LinAlgError:  # Rounding has left nothing of the slow modes in A either.
            return values
        slow = shift + 1 / inverses[abs(inverses) > fastest**-0.5]
        values[: slow.size] = slow[abs(slow).argsort()]
    return values


def distance(found: Complexes, exact: Complexes) -> Floats:
    """Give the distance of eigenvalues from the exact ones, as a share of the size of those."""
    return np.asarray(abs(found - exact) / np.maximum(abs(exact), AT_REST))


def pairs(exact: Complexes, found: Complexes) -> tuple[Indices, Indices]:
    """Pair eigenvalues one to one with the nearest exact ones, and give the positions of both."""
    # Dividing by both sizes bounds the cost, so that a mode with no partner displaces no other.
    sizes = abs(exact[:, None]) + abs(found) + AT_REST
    rows, columns = linear_sum_assignment((abs(exact[:, None] - found) / sizes) ** 2)
    return rows, columns
