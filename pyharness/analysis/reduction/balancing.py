"""Balanced residualization, with Gramians that are limited to the band.

The modes in the band, and any that do not decay, are split off and kept as they are. Balancing
alone would drop those that the ports hardly see. The rest is balanced, and keeps only the states
that the response needs.

The work is done on the reciprocal system, which has the inverse of A in the place of A. Its slow
modes are accurate however stiff A is, and truncating it residualizes the model itself.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.linalg

from pyharness.analysis.reduction import spectrum
from pyharness.analysis.reduction.reference import Reference
from pyharness.analysis.reduction.response import Response
from pyharness.arrays import Floats
from pyharness.linear.state_space import Linear

_NODES = 24
"""The number of frequencies of the Gauss-Legendre rule that integrates the Gramians."""
_NEGLIGIBLE = 1e-14
"""A Hankel singular value under this share of the largest is rounding."""


class _Reciprocal(NamedTuple):
    """The response -C (pI - M)⁻¹ B, where p is 1/(s - shift) and M is (A - shift I)⁻¹."""

    M: Floats
    B: Floats
    C: Floats
    shift: float

    def projected(self, left: Floats, right: Floats) -> "_Reciprocal":
        return _Reciprocal(left @ self.M @ right, left @ self.B, self.C @ right, self.shift)

    def state_space(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Give A, B, C and D of the same response."""
        inverse = np.linalg.inv(self.M)
        B = inverse @ self.B
        return inverse + self.shift * np.eye(len(inverse)), B, self.C @ inverse, self.C @ B


def fewest_states(
    linear: Linear, reference: Reference, acceptable: Callable[[Linear], bool]
) -> Linear:
    """Give the acceptable model of the lowest order, or `linear` itself if there is none."""
    return next(filter(acceptable, _by_rising_order(linear, reference)), linear)


def _by_rising_order(linear: Linear, reference: Reference) -> Iterator[Linear]:
    """Give the model of the band's modes alone, and then those with more and more of the rest."""
    slow, rest, D = _split(linear, reference)
    yield _joined(linear, D, slow)
    if reference.response and rest.M.size:
        left, right = _balancing(rest, reference.response)
        for order in range(1, len(left) + 1):
            yield _joined(linear, D, slow, rest.projected(left[:order], right[:, :order]))


def _split(linear: Linear, reference: Reference) -> tuple[_Reciprocal, _Reciprocal, Floats]:
    """Write the model as the sum of the modes to keep, the rest, and a constant gain.

    An ordered Schur form separates the two, and a Sylvester equation removes their coupling. The
    rest has no shift and so no gain at 0 Hz, which any truncation of it therefore leaves exact.
    """
    poles = np.append(reference.held, reference.others)
    shift = spectrum.shift_beside(poles)
    inverse = spectrum.shifted_inverse(linear.A, shift)
    M, (sizes, _) = scipy.linalg.matrix_balance(inverse, permute=False, separate=True)
    B, C = linear.B / sizes[:, None], linear.C * sizes
    whole, D = _Reciprocal(M, M @ B, C @ M, shift), linear.D - C @ M @ B

    def is_held(real: float, imag: float) -> bool:
        return bool(abs(1 / (poles - shift) - complex(real, imag)).argmin() < reference.held.size)

    T, U, n = scipy.linalg.schur(M, sort=is_held)
    X = np.zeros((n, len(T) - n))
    if X.size:
        X = scipy.linalg.solve_sylvester(T[:n, :n], -T[n:, n:], -T[:n, n:])
    slow = whole.projected(U.T[:n] - X @ U.T[n:], U[:, :n])
    rest = whole.projected(U.T[n:], U[:, :n] @ X + U[:, n:])
    N = np.linalg.inv(np.eye(len(rest.M)) + shift * rest.M)
    unshifted = _Reciprocal(rest.M @ N, N @ rest.B, rest.C @ N, 0.0)
    return slow, unshifted, D + shift * unshifted.C @ rest.B


def _balancing(rest: _Reciprocal, response: Response) -> tuple[Floats, Floats]:
    """Give the matrices to and from balanced coordinates, by the square-root method.

    The Gramians are the integrals over the band of X Xᴴ, for the gains X from the inputs to the
    states and from the states to the outputs. The gains at the rule's nodes are their factors.
    """
    of_outputs, of_inputs = _port_sizes(response.sizes[-1])
    B, C = rest.B / of_inputs, rest.C / of_outputs[:, None]
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    driven, seen = [], []
    for node, weight in zip((nodes + 1) * math.pi * response.hertz[-1], weights, strict=True):
        factors = scipy.linalg.lu_factor(np.eye(len(B)) - 1j * node * rest.M)
        driven.append(math.sqrt(weight) * scipy.linalg.lu_solve(factors, B))
        seen.append(math.sqrt(weight) * scipy.linalg.lu_solve(factors, C.T, trans=1))
    P, Q = (
        np.asarray(np.linalg.qr(np.vstack([gains.real.T, gains.imag.T]), mode="r"))
        for gains in (np.hstack(driven), np.hstack(seen))
    )
    u, hankel, vt = np.linalg.svd(Q @ P.T, full_matrices=False)
    roots = np.sqrt(hankel[hankel > _NEGLIGIBLE * hankel[0]])
    return (u[:, : roots.size] / roots).T @ Q, P.T @ vt[: roots.size].T / roots


def _port_sizes(sizes: Floats) -> tuple[Floats, Floats]:
    """Give a size to each output and each input, so that their products fit the channels' sizes.

    The fit is one of least squares in the logarithms, so a change of units changes nothing.
    """
    logarithms = np.ma.log(sizes)
    of_outputs = logarithms.mean(axis=1)
    of_inputs = (logarithms - of_outputs[:, None]).mean(axis=0)
    return np.exp(of_outputs.filled(0)), np.exp(of_inputs.filled(0))


def _joined(linear: Linear, D: Floats, *parts: _Reciprocal) -> Linear:
    """Add up parts and a constant gain, as a model with the ports of `linear`."""
    As, Bs, Cs, Ds = zip(*(part.state_space() for part in parts), strict=True)
    B = np.vstack(Bs)
    states = tuple(f"x{k + 1}" for k in range(len(B)))
    A = scipy.linalg.block_diag(*As)
    return replace(linear, states=states, A=A, B=B, C=np.hstack(Cs), D=D + sum(Ds))
