"""A part of the linearized DAE, and what sparse solves alone can tell of it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pyharness.arrays import Complexes, Floats, Indices
from pyharness.linear.descriptor import Pencil

FASTEST = 1e8
"""In 1/s. An eigenvalue beyond this cannot be told from the infinite ones of the links."""


@dataclass(frozen=True, eq=False)
class Descriptor:
    """E dz/dt = J z, in per unit of each unknown's typical size. The states come first."""

    J: "sparse.csc_array[np.float64]"
    states: int
    unknowns: Indices
    """Where each stands in the whole network."""
    row_sizes: Floats
    column_sizes: Floats
    """`J` is the network's, with its rows divided and its columns multiplied by these."""

    @property
    def size(self) -> int:
        return self.unknowns.size

    def shifted(self, s: complex) -> Any:
        """The factors of sE - J. Raises `LinAlgError` if that is singular."""
        E = sparse.diags_array(np.where(np.arange(self.size) < self.states, complex(s), 0))
        try:
            return splu(sparse.csc_array(E - self.J))
        except RuntimeError as error:
            raise np.linalg.LinAlgError(error) from None

    def padded(self, vectors: Any) -> Complexes:
        """E times the vectors, which may lack the links."""
        full = np.zeros((self.size, *vectors.shape[1:]), complex)
        full[: self.states] = vectors[: self.states]
        return full

    def eigenvalues(self) -> Complexes:
        """All the finite ones, from a dense matrix."""
        if not self.states:
            return np.zeros(0, complex)
        shift = math.e
        inverse = self.shifted(shift).solve(self.padded(np.eye(self.states)))[: self.states]
        values = np.linalg.eigvals(inverse.real).astype(complex)
        return np.asarray(shift - 1 / values[abs(values) > 1 / FASTEST])

    def eigenspace(self, value: complex, count: int) -> tuple[Complexes, Complexes]:
        """Right and left vectors, links included, of the `count` eigenvalues nearest to `value`.

        The right ones' states are orthonormal, and `left.T E right` is the identity.
        """
        factors, n = self.shifted(beside(value)), self.states
        right, left = (self._iterated(factors, count, side) for side in "NT")
        return right, left @ np.linalg.inv(right[:n].T @ left[:n])

    def _iterated(self, factors: Any, count: int, side: str) -> Complexes:
        """Inverse iteration, from the same random vectors every time."""
        vectors = np.random.default_rng(0).standard_normal((self.states, count)).astype(complex)
        for _ in range(4):
            vectors = factors.solve(self.padded(vectors), side)
            vectors = vectors @ np.linalg.inv(np.linalg.qr(vectors[: self.states], mode="r"))
        return vectors


def beside(value: complex) -> complex:
    """A shift that is near an eigenvalue, but not on it."""
    return value + 1e-9 * (abs(value) + 1) * (1 + 1j)


def part(J: Any, scale: Floats, states: int, unknowns: Indices) -> Descriptor:
    """Some unknowns of a network and their equations, with the others held."""
    unknowns = np.sort(unknowns)
    sizes = scale[unknowns]
    own = sparse.csr_array(J)[unknowns][:, unknowns] @ sparse.diags_array(sizes)
    own.eliminate_zeros()
    largest = abs(own) @ np.ones(unknowns.size)
    rows = np.where(unknowns < states, sizes, np.where(largest > 0, largest, 1))
    scaled = sparse.csc_array(sparse.diags_array(1 / rows) @ own)
    return Descriptor(scaled, int((unknowns < states).sum()), unknowns, rows, sizes)


def whole(model: Pencil) -> Descriptor:
    """All of a network, less the angles that it cannot move."""
    layout = model.layout
    free = np.append(model.moving, np.arange(layout.states, layout.size))
    return part(model.J, model.scale, layout.states, free)
