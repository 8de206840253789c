"""The linear map over one period, of a network whose clocks all share that period.

Between ticks the states flow, with what the clocks hold constant. At a tick they jump. The product
of the flows and the jumps of a period has the eigenvalues z = exp(λ T).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.linalg

from pyharness.arrays import Complexes, Floats
from pyharness.linear.descriptor import Pencil
from pyharness.linear.state_space import check_dense, reduced

FAINTEST = 1e-8
"""A mode that shrinks to under this share within a period is lost in the map's rounding."""
_SAME_MODE = 0.25
"""A mode is the alias of an oscillation within this share of half the sampling rate."""


@dataclass(frozen=True, eq=False)
class PeriodMap:
    """The map and the flow, on the independent states."""

    period: float
    """In seconds."""
    matrix: Floats
    """It takes the states from just before a tick to just before that of the next period."""
    flow: Floats
    """The state matrix between ticks."""
    basis: Floats
    """The matrix that gives all states from the independent ones."""
    projection: Floats
    """The matrix that gives the independent states' move, from a kick to any states."""

    @cached_property
    def modes(self) -> tuple[Complexes, Complexes, Complexes]:
        """The exponents λ in 1/s that are not too faint, and their right and left eigenvectors.

        The map gives a frequency only up to multiples of the sampling rate. A mode that rings
        between the ticks gets the frequency at which it does so, and any other the lowest.
        """
        z, right, left = eigenvectors(self.matrix, FAINTEST)
        values, rate = np.log(z.real + 1j * (z.imag + 0.0)) / self.period, 2 * np.pi / self.period
        ringing = np.einsum("ik,ik->k", left, self.flow @ right)
        unfolded = values + 1j * rate * np.round((ringing.imag - values.imag) / rate)
        rings = (abs(unfolded - ringing) < _SAME_MODE * rate / 2) & (z.imag != 0)
        return np.where(rings, unfolded, values), right, left


def eigenvectors(matrix: Floats, least: float) -> tuple[Complexes, Complexes, Complexes]:
    """Give the eigenvalues that are larger than `least`, with vectors whose left.T @ right is I.

    Those that are left out may be defective, as in a line of held samples, so no inverse is taken.
    """
    values, left, right = scipy.linalg.eig(matrix, left=True)
    kept = abs(values) > least
    left, right = left[:, kept].conj().astype(complex), right[:, kept].astype(complex)
    left /= np.einsum("ik,ik->k", left, right)
    return values[kept], right, left @ np.linalg.pinv(right.T @ left)


def period_map(model: Pencil) -> PeriodMap:
    """Form the map of a linearized case that has `ticks`."""
    check_dense(model)
    layout, ticks, n = model.layout, model.ticks, model.layout.states
    assert ticks
    # A tick reads the links too, and its jump may move other states through a constraint. So each
    # jump is an output of the flow, and comes back in as an impulse on the rates.
    jumps = [jump[:n].toarray() for jump in ticks.jumps]
    C = np.vstack([np.eye(n, layout.size), *jumps])
    B, D = np.eye(layout.size, n), np.zeros((len(C), n))
    flow = reduced(replace(model, data=ticks.flow, B=B, C=C, D=D))
    position = {name: k for k, name in enumerate(layout.state_names)}
    moving = np.setdiff1d(model.moving, ticks.idle)
    kept = np.flatnonzero(np.isin([position[name] for name in flow.states], moving))
    A, projection = flow.A[np.ix_(kept, kept)], flow.B[kept]
    basis, *changes = np.split(flow.C[:, kept], len(jumps) + 1)

    matrix = np.eye(kept.size)
    spans = np.diff(ticks.phases, append=ticks.phases[0] + 1) * ticks.period
    for change, span in zip(changes, spans, strict=True):
        matrix = scipy.linalg.expm(A * span) @ (matrix + projection @ change @ matrix)
    return PeriodMap(ticks.period, matrix, A, basis, projection)
