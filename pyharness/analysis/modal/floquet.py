"""All Floquet exponents of a periodic steady state, from Hill's matrix in dense form."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from pyharness.analysis.modal.hill import (
    MOST_INSTANTS,
    RESOLVED,
    Hill,
    hill,
    least_instants,
    more_instants,
    not_resolved,
)
from pyharness.analysis.modal.subsystem import FASTEST
from pyharness.arrays import Complexes, Floats, Indices
from pyharness.errors import CaseError
from pyharness.steady.point import Point
from pyharness.warning import ResultWarning

MOST_ROWS = 5000
"""The most states of Hill's matrix in dense form, which then takes a few minutes."""
_SHIFT = 97.3
"""In 1/s. Between the slow and the fast modes, it keeps the digits of both."""
_COUNTED = np.geomspace(3e4, 1e6, 40)
"""In 1/s. The exponents are counted up to one of these."""
_SAME, _ROUNDING = 1e-8, 1e-13
"""Two eigenvalues of the inverse are one within these shares of their size and of the largest."""


@dataclass(frozen=True, eq=False)
class FloquetVectors:
    """The eigenvectors of some of Hill's modes, for the states of one instant."""

    system: Hill
    compute: Callable[[], tuple[Complexes, Complexes]]
    """Gives the right and the left ones over all instants, in the system's own scale."""

    def right(self) -> Complexes:
        return self.system.at_first_instant(self._both[0] * self._sizes)

    def left(self) -> Complexes:
        return self.system.at_first_instant(self._both[1] / self._sizes) * self.system.count

    def factors(self) -> Complexes:
        """The participation factors, as their means over the period."""
        right, left = self._both
        by_instant = (right * left).reshape(
            self.system.moving.size, self.system.count, right.shape[1]
        )
        found = self.system.by_state(by_instant.sum(axis=1))
        return np.asarray(found / found.sum(axis=0))

    @cached_property
    def _both(self) -> tuple[Complexes, Complexes]:
        return self.compute()

    @property
    def _sizes(self) -> Floats:
        return self.system.column_sizes[: self.system.states, None]


class Floquet(NamedTuple):
    """The exponents in 1/s, with their vectors, and why they give no verdict if they give none."""

    eigenvalues: Complexes
    vectors: FloquetVectors
    doubts: tuple[ResultWarning, ...]


def hill_rows(point: Point) -> int:
    """How many states Hill's matrix of a periodic steady state has at least."""
    return hill(point, least_instants(point)).states


def floquet(point: Point, order: Callable[[Complexes], Indices]) -> Floquet:
    """Find them with ever more harmonics, until all are resolved. `order` sorts them."""
    system = hill(point, least_instants(point))
    if system.states > MOST_ROWS:
        raise CaseError(
            f"{point.case.title} has {system.moving.size:,} states at each of {system.count} "
            f"instants of its cycle, more than the {MOST_ROWS:,} in all of which every mode can be "
            "found. Use search_modes, or `pyharness modes --search`."
        )
    while True:
        values, vectors, chosen = _decomposed(system)
        unresolved = system.edges(vectors[:, chosen]).max(initial=0) > RESOLVED
        unresolved |= _some_missing(system, values, vectors)
        count = more_instants(system)
        if not unresolved or count > MOST_INSTANTS or count * system.moving.size > MOST_ROWS:
            break
        system = hill(point, count)
    chosen = chosen[order(values[chosen])]

    def both() -> tuple[Complexes, Complexes]:
        left = np.linalg.solve(vectors.T, np.eye(len(vectors))[:, chosen])
        return vectors[:, chosen], np.asarray(left, complex)

    doubts = (*system.doubts, *([not_resolved(system)] if unresolved else []))
    return Floquet(values[chosen], FloquetVectors(system, both), doubts)


def _some_missing(system: Hill, values: Complexes, vectors: Complexes) -> bool:
    """Whether an exponent has no central copy. Each has as many copies as there are instants.

    They are counted up to a size that lies in a gap, so that the copies of each are on one side.
    """
    sizes = abs(values)
    bound = _COUNTED[abs(np.log(sizes[:, None] / _COUNTED + 1e-9)).min(axis=0, initial=9).argmax()]
    slow = sizes < bound
    exponents = (slow.sum() + system.anchors) // system.count - system.anchors
    return bool(system.is_central(vectors[:, slow]).sum() < exponents)


def _decomposed(system: Hill) -> tuple[Complexes, Complexes, Indices]:
    """All eigenvalues and eigenvectors, by shift and invert; and the positions of the modes."""
    n = system.states
    E = sparse.diags_array((np.arange(system.size) < n) * _SHIFT)
    inverse = splu(sparse.csc_array(E - system.J)).solve(np.eye(system.size, n))[:n]
    inverses, vectors = (np.asarray(part, complex) for part in np.linalg.eig(inverse))
    finite = np.flatnonzero(abs(inverses) > 1 / FASTEST)
    for group in _repeated(inverses[finite]):
        vectors[:, finite[group]] = system.unmixed(vectors[:, finite[group]])
    values = np.asarray(_SHIFT - 1 / np.where(inverses == 0, 1e-300, inverses), complex)
    return values, vectors, finite[system.is_mode(values[finite], lambda: vectors[:, finite])]


def _repeated(inverses: Complexes) -> list[Indices]:
    """The groups of two or more that are equal but for rounding."""
    from scipy.spatial import KDTree  # A dq case's modes need not wait for it.

    if not inverses.size:
        return []
    points = np.column_stack([inverses.real, inverses.imag])
    reach = _SAME * abs(inverses) + _ROUNDING * abs(inverses).max()
    near = KDTree(points).query_ball_point(points, reach)
    pairs = np.repeat(np.arange(len(near)), list(map(len, near))), np.concatenate(near)
    groups = connected_components(sparse.coo_array((np.ones(pairs[0].size), pairs)))[1]
    return [np.flatnonzero(groups == k) for k in np.flatnonzero(np.bincount(groups) > 1)]
