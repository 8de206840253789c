"""Shift-and-invert Arnoldi at one shift: the eigenvalues that it finds, and where no others lie.

M is the states' block of the inverse of sE - J, and has an eigenvalue μ = 1/(s - λ) for each mode
λ. Arnoldi's method turns a unit vector v into the unit vector p(M) v. The roots of the polynomial p
are the Ritz values, and its leading coefficient is one over the product of the lengths by which the
vectors were divided. A left eigenvector w of unit length therefore has |p(μ)| |w·v| ≤ 1, however
far M is from normal. A random v is hardly ever almost orthogonal to w, so no mode lies where |p| is
large. That holds around the shift, and reaches far beyond the nearest mode on the sides that are
free of modes.

ARPACK is not used because it withholds the Ritz values that have not converged.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import blas

from pyharness.analysis.modal.modes import MARGIN
from pyharness.analysis.modal.subsystem import FASTEST, Descriptor
from pyharness.arrays import Complexes, Floats

_RISK = 1e-9
"""The chance that the random start holds so little of a given mode that the mode is ruled out."""
_STEPS = 40
"""The dimension of the Krylov subspace."""
_LATEST = 4
"""Each new vector is first made orthogonal to this many of the latest ones."""
_CANCELLATION = 0.5
"""A pass of Gram-Schmidt that leaves less than this share of a vector's length is repeated."""
_EXHAUSTED = 1e-15
"""A new vector that is shorter than this share of H's largest entry is only rounding, so the
subspace is invariant. Further steps would lose orthogonality, and make up eigenvalues."""
_COPY_TOLERANCE = 1e-8
"""The relative distance within which the search takes two eigenvalues for copies of one."""
_CONVERGED = 1e-4
"""A Ritz value has converged if its residual moves λ by less than this share of that distance."""
_CONVERGED_NEAR = 0.3
"""That share rises to this as the shifts close in on an eigenvalue, since the residual of a cluster
of near copies does not fall below the cluster's width."""
_NEAR = 100
"""In between, the share is this many `copy_distance`s over the distance from the shift."""
_CONDITION = 1e8
"""The largest condition number that is allowed for in a Ritz value that has not converged."""
_TINY = 1e-300
"""It stands in for zero in a logarithm or a divisor."""


def copy_distance(value: Any) -> Any:
    """Give the distance (1/s) within which another eigenvalue is a copy of this one."""
    return _COPY_TOLERANCE * abs(value) + MARGIN


@dataclass(frozen=True, eq=False)
class Survey:
    """What Arnoldi's method has shown around one shift."""

    shift: complex
    roots: Complexes
    """The roots of p: the Ritz values of M, and zero."""
    resolutions: Floats
    """For each root, the distance (1/s) within which an eigenvalue counts as found. It is zero if
    the root has not converged."""
    blurs: Floats
    """For each root that has not converged, how far rounding may have moved it."""
    log_bound: float
    """The logarithm of the most that the product of all |μ - root| can be at an eigenvalue."""
    modes: Complexes
    """The eigenvalues (1/s) that have converged and are modes."""

    def clearance(self, centres: Complexes, radii: Floats) -> Floats:
        """Give, for each of some discs, a number that is positive only if the disc holds no
        eigenvalue but those that have converged.

        It is a lower bound on the logarithm of |p| in the disc, less that of the largest |p| that
        an eigenvalue can have.
        """
        offsets, radii = (self.shift - centres)[:, None], radii[:, None]
        distances, sizes = abs(offsets), abs(self.roots)
        # The map from λ to μ takes a disc to a disc, or to the outside of one if it holds the
        # shift. This form of each root's distance from that image serves for both.
        gaps = (abs(1 - self.roots * offsets) ** 2 - (sizes * radii) ** 2) / (
            abs(self.roots * (distances**2 - radii**2) - offsets.conj()) + radii + _TINY
        )
        least = self.resolutions * sizes / (distances + radii + _TINY)
        with np.errstate(divide="ignore"):
            logarithms = np.log(np.maximum(gaps - self.blurs, least))
        return np.asarray(logarithms.sum(axis=1) - self.log_bound)


class Arnoldi:
    """Surveys one system at any shift, from one random start."""

    def __init__(self, system: Descriptor) -> None:
        self._system = system
        n = system.states
        self._basis = np.zeros((min(_STEPS, n) + 1, n), complex)
        start = np.random.default_rng(0).standard_normal(2 * n).view(complex)
        self._start = start / np.linalg.norm(start)

    def survey(self, shift: complex) -> Survey:
        """Run the method at a shift (1/s). Raises `LinAlgError` if sE - J is singular."""
        H, lengths = self._hessenberg(shift)
        steps = H.shape[1]
        roots, vectors = np.linalg.eig(H[:steps])
        finite = abs(roots) > 1 / FASTEST
        values = shift - 1 / np.where(finite, roots, 1)
        residuals = np.linalg.norm(H @ vectors - np.eye(*H.shape) @ (vectors * roots), axis=0)
        rounding = np.finfo(float).eps * abs(H).max()
        resolutions = copy_distance(values)
        widths = resolutions * abs(roots) ** 2  # the same distances, in the plane of μ
        shares = np.clip(_NEAR * resolutions * abs(roots), _CONVERGED, _CONVERGED_NEAR)
        converged = finite & (residuals + rounding < shares * widths)
        blurs = np.where(converged, 0, widths + _CONDITION * rounding)
        is_mode = self._system.is_mode(
            values[converged], lambda: self._basis[:steps].T @ vectors[:, converged]
        )
        # For a random complex unit vector v, |w·v|² is under r/n with a chance of under r.
        log_bound = np.log(lengths).sum() + math.log(self._system.states / _RISK) / 2
        modes = values[converged][is_mode]
        # The first product with M, which is not part of H, gives p a root at zero.
        roots, blurs = np.append(roots, 0), np.append(blurs, 0)
        return Survey(shift, roots, np.append(resolutions * converged, 0), blurs, log_bound, modes)

    def _hessenberg(self, shift: complex) -> tuple[Complexes, Floats]:
        """Fill the basis. Give the Hessenberg matrix H of M in it, with one more row than columns,
        and the length by which each vector was divided."""
        system, basis = self._system, self._basis
        factors, steps = system.shifted(shift), len(basis) - 1
        H = np.zeros((steps + 1, steps), complex)
        # M may stretch a random vector far more than any eigenvector. In H, that would cost digits.
        vector = factors.solve(system.padded(self._start))[: system.states]
        stretch = max(float(np.linalg.norm(vector)), _TINY)
        basis[0] = vector / stretch
        for k in range(1, steps + 1):
            vector = factors.solve(system.padded(basis[k - 1]))[: system.states]
            H[: k + 1, k - 1] = _orthonormalize(vector, basis[:k])
            basis[k] = vector
            if H[k, k - 1].real < (noise := _EXHAUSTED * abs(H).max()):
                H[k, k - 1] = noise
                H = H[: k + 1, :k]
                break
        return H, np.append(stretch, H.diagonal(-1).real)


def _orthonormalize(vector: Complexes, basis: Complexes) -> Complexes:
    """Make a vector orthonormal to the rows of a basis, in place, by classical Gram-Schmidt.

    Give its projections on them, and then the length of what was left.
    """
    parts = np.zeros(len(basis) + 1, complex)

    def remove(first: int) -> float:
        rows = basis[first:].T
        projections = blas.zgemv(1, rows, vector, trans=2)
        blas.zgemv(-1, rows, projections, 1, vector, overwrite_y=True)
        parts[first:-1] += projections
        return math.sqrt(np.vdot(vector, vector).real)

    # Most of the vector lies along the latest rows. Without that part, one whole pass often serves.
    before = remove(max(len(basis) - _LATEST, 0))
    length = remove(0)
    if length < _CANCELLATION * before:
        length = remove(0)
    parts[-1] = length = max(length, _TINY)
    vector *= 1 / length
    return parts
