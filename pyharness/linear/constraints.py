"""The states that a network ties together.

Where only inductors meet at a bus, their currents sum to zero; where capacitors meet, their
voltages are equal. Each such constraint removes a state, and holds a link in place.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pyharness.arrays import Floats, Indices
from pyharness.dae.unknowns import Layout
from pyharness.errors import SolveError


@dataclass(frozen=True, eq=False)
class Constraints:
    """For dx/dt = fx x + fw w and 0 = gx x + gw w."""

    equations: Floats
    """Rows that combine the links' equations into ones without links: equations·gw = 0."""
    links: Floats
    """Columns of links that no equation of links sees: gw·links = 0."""
    K: Floats
    """equations·gx, so that K x = 0."""
    push: Floats
    """fw·links: how those links move the states."""

    def __len__(self) -> int:
        return len(self.K)

    def forces(self, violations: Floats) -> Floats:
        """The sizes of `links` whose push changes K x at these rates."""
        coupling = self.K @ self.push
        weights = 1 / np.maximum(abs(coupling).max(axis=1, initial=0), 1e-300)[:, None]
        try:
            return np.asarray(np.linalg.solve(weights * coupling, weights * violations))
        except np.linalg.LinAlgError:
            raise SolveError(
                "The network has no linear model: no current depends on the voltage at some bus."
            ) from None

    def basis(self, states: Indices, dispensable: Floats) -> tuple[Indices, Floats]:
        """Those of `states` that stay independent, and the matrix from them to all states."""
        removed = states[:0]
        if len(self):
            weighted = self.K[:, states] * dispensable[states]
            removed = states[scipy.linalg.qr(weighted, mode="r", pivoting=True)[1][: len(self)]]
        kept = np.setdiff1d(states, removed, assume_unique=True) if len(self) else states
        basis = np.zeros((self.K.shape[1], kept.size))
        basis[kept, np.arange(kept.size)] = 1
        if len(self):
            self.forces(np.zeros((len(self), 0)))  # for its error, if they are not independent
            basis[removed] = -np.linalg.solve(self.K[:, removed], self.K[:, kept])
        return kept, basis


def constraints(layout: Layout, data: Floats) -> Constraints:
    """The constraints of the Jacobian with this data."""
    n, m = layout.states, layout.size - layout.states
    gw, gx, fw = np.zeros((m, m)), np.zeros((m, n)), np.zeros((n, m))
    for matrix, (entries, places) in zip((gw, gx, fw), _parts(layout), strict=True):
        matrix.ravel()[places] = data[entries]
    equations, links = _null_spaces(gw)
    return Constraints(equations, links, equations @ gx, fw @ links)


@lru_cache(maxsize=8)
def _parts(layout: Layout) -> list[tuple[Indices, Indices]]:
    """For gw, gx and fw: which of the Jacobian's entries it holds, and their flat places in it."""
    n, m = layout.states, layout.size - layout.states
    rows, columns = layout.rows - n, layout.columns - n
    parts = (
        ((rows >= 0) & (columns >= 0), rows * m + columns),
        ((rows >= 0) & (columns < 0), rows * n + layout.columns),
        ((rows < 0) & (columns >= 0), layout.rows * m + columns),
    )
    return [(np.flatnonzero(mask), places[mask]) for mask, places in parts]


def _null_spaces(matrix: Floats) -> tuple[Floats, Floats]:
    """Left (rows) and right (columns), found in each group of links that touch one another."""
    size = len(matrix)
    if np.count_nonzero(matrix) == np.count_nonzero(diagonal := matrix.diagonal()):
        left = np.eye(size)[diagonal == 0]
        return left, left.T
    coupled = matrix != 0
    empty = ~(coupled.any(axis=0) | coupled.any(axis=1))
    np.fill_diagonal(coupled, False)
    left = right = np.eye(size)[empty]
    _, labels = connected_components(sparse.csr_array(coupled), directed=False)
    lefts, rights = [left], [right]
    for label in np.flatnonzero(np.bincount(labels) > 1):
        group = np.flatnonzero(labels == label)
        block = matrix[np.ix_(group, group)]
        by_row, by_column = np.ones(group.size), np.ones(group.size)
        for _ in range(4):  # siemens, ohms and plain ones stand side by side
            scaled = abs(by_row[:, None] * block * by_column)
            by_row /= np.sqrt(np.where(scaled.any(axis=1), scaled.max(axis=1), 1))
            by_column /= np.sqrt(np.where(scaled.any(axis=0), scaled.max(axis=0), 1))
        u, singular, vt = np.linalg.svd(by_row[:, None] * block * by_column)
        null = singular < 1e-13 * group.size * singular[0]
        for found, vectors in ((lefts, u.T[null] * by_row), (rights, vt[null] * by_column)):
            found.append(np.zeros((len(vectors), size)))
            found[-1][:, group] = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.vstack(lefts), np.vstack(rights).T
