"""A scaled part of the linearized DAE, with its eigenvalues and eigenvectors from sparse solves."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pyharness.arrays import Complexes, Flags, Floats, Indices
from pyharness.linear.descriptor import Pencil

FASTEST = 1e8
"""The size, in 1/s, beyond which an eigenvalue cannot be told from a DAE's infinite ones."""
INVERSE_ITERATIONS = 4
"""The steps of inverse iteration. Few are needed, since the shift almost equals the eigenvalue."""
_SHIFT_OFFSET = 1e-9
"""The relative distance of that shift from the eigenvalue, which keeps sE - J regular."""


@dataclass(frozen=True, eq=False)
class Descriptor:
    """The system E dz/dt = J z, in per unit of each unknown's typical size.

    The first `states` unknowns are states. The rest are links, the algebraic unknowns.
    """

    J: "sparse.csc_array[np.float64]"
    states: int
    unknowns: Indices
    """The position of each unknown among those of the whole network."""
    row_sizes: Floats
    column_sizes: Floats
    """`J` is the network's Jacobian with its rows divided by `row_sizes`, and its columns
    multiplied by `column_sizes`."""

    @property
    def size(self) -> int:
        return self.unknowns.size

    def shifted(self, s: complex) -> Any:
        """Give the sparse LU factors of sE - J. Raises `LinAlgError` if that is singular."""
        E = sparse.diags_array(np.where(np.arange(self.size) < self.states, complex(s), 0))
        try:
            # The factors of a network are so sparse that padding them into dense panels is a loss.
            return splu(sparse.csc_array(E - self.J), relax=1, panel_size=1)
        except RuntimeError as error:
            raise np.linalg.LinAlgError(error) from None

    def padded(self, vectors: Any) -> Complexes:
        """Multiply vectors by E: keep their states, and give them zeros for the links."""
        full = np.zeros((self.size, *vectors.shape[1:]), complex)
        full[: self.states] = vectors[: self.states]
        return full

    def is_mode(self, values: Complexes, eigenvectors: Callable[[], Complexes]) -> Flags:
        """Which of some eigenvalues are modes. Here all are, so the function that gives their
        eigenvectors' states is not called."""
        return np.ones(values.size, bool)

    def eigenvalues(self) -> Complexes:
        """Compute all finite eigenvalues (1/s), by shift and invert with a dense matrix."""
        if not self.states:
            return np.zeros(0, complex)
        shift = math.e
        inverse = self.shifted(shift).solve(self.padded(np.eye(self.states)))[: self.states]
        values = np.linalg.eigvals(inverse.real).astype(complex)
        return np.asarray(shift - 1 / values[abs(values) > 1 / FASTEST])

    def eigenspace(self, value: complex, count: int) -> tuple[Complexes, Complexes]:
        """Give the right and left eigenvectors of the `count` eigenvalues nearest to `value`.

        The vectors include the links. The right vectors' states are orthonormal, and `left.T E
        right` is the identity.
        """
        factors, n = self.shifted(shift_near(value)), self.states
        right, left = (self._inverse_iteration(factors, count, side) for side in "NT")
        return right, left @ np.linalg.inv(right[:n].T @ left[:n])

    def _inverse_iteration(self, factors: Any, count: int, side: str) -> Complexes:
        """Find `count` right (`side` "N") or left ("T") eigenvectors, from a fixed random start."""
        vectors = np.random.default_rng(0).standard_normal((self.states, count)).astype(complex)
        for _ in range(INVERSE_ITERATIONS):
            vectors = factors.solve(self.padded(vectors), side)
            vectors = vectors @ np.linalg.inv(np.linalg.qr(vectors[: self.states], mode="r"))
        return vectors


def shift_near(value: complex) -> complex:
    """Give a shift that is near an eigenvalue, but not on it."""
    return value + _SHIFT_OFFSET * (abs(value) + 1) * (1 + 1j)


def restricted(J: Any, scale: Floats, states: int, unknowns: Indices) -> Descriptor:
    """Select and scale some unknowns of a network and their equations. The others stay constant.

    Args:
        J: The network's sparse Jacobian.
        scale: The typical size of each of the network's unknowns.
        states: The number of the network's states.
        unknowns: The positions of the unknowns to select.
    """
    unknowns = np.sort(unknowns)
    sizes = scale[unknowns]
    block = sparse.csr_array(J)[unknowns][:, unknowns] @ sparse.diags_array(sizes)
    block.eliminate_zeros()
    largest = abs(block) @ np.ones(unknowns.size)
    rows = np.where(unknowns < states, sizes, np.where(largest > 0, largest, 1))
    scaled = sparse.csc_array(sparse.diags_array(1 / rows) @ block)
    return Descriptor(scaled, int((unknowns < states).sum()), unknowns, rows, sizes)


def whole_network(model: Pencil) -> Descriptor:
    """Give the scaled system of a whole network, without the angles that are constant."""
    layout = model.layout
    free = np.append(model.moving, np.arange(layout.states, layout.size))
    return restricted(model.J, model.scale, layout.states, free)
