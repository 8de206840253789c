"""Tells the artificial modes of the node resistors that a case states from the network's modes.

Each constraint that would hold without the resistors gives one such mode, so their number is known.
Both functions take those constraints as `limit`, and give the positions of the network's modes
among `eigenvalues`.
"""

import numpy as np

from pyharness.arrays import Complexes, Floats, Indices
from pyharness.linear.constraints import Constraints
from pyharness.linear.descriptor import Pencil

_RATE_TOLERANCE = 0.1
"""The share by which a resistor's mode may differ from its predicted rate."""
_LARGEST_TRUSTED = 1e8
"""The size, in 1/s, beyond which rounding may have given an eigenvalue the wrong sign."""


def by_rate(model: Pencil, limit: Constraints, eigenvalues: Complexes) -> Indices | None:
    """Recognize the resistors' modes by their decay rates, such as rN/L, without eigenvectors.

    Gives None unless the fastest modes have the predicted rates, and all others are less than half
    as fast as the slowest of those.
    """
    if eigenvalues.size < len(limit):
        return None
    layout = model.layout
    conductances = model.resistors[layout.diagonal[layout.states :]]
    try:
        rate_matrix = np.linalg.solve(
            (limit.equations * conductances) @ limit.links, limit.K @ limit.push
        )
        rates = np.sort(np.linalg.eigvals(rate_matrix).real)
    except np.linalg.LinAlgError:
        return None
    sizes = abs(eigenvalues)
    order = sizes.argsort()
    others, fastest = order[: -rates.size], order[-rates.size :]
    as_predicted = (abs(eigenvalues[fastest] + rates) < _RATE_TOLERANCE * rates).all()
    return (
        others if as_predicted and (not others.size or sizes[others[-1]] < rates[0] / 2) else None
    )


def by_direction(
    model: Pencil,
    limit: Constraints,
    count: int,
    eigenvalues: Complexes,
    basis: Floats,
    vectors: Complexes,
) -> Indices:
    """Recognize the resistors' `count` modes by their eigenvectors.

    They are the modes that lie closest to the directions in which the resistors' voltages drive the
    states. A mode that grows is not taken for one. `vectors` holds the eigenvectors on the
    independent states, and `basis` gives all states from those.
    """
    across = basis - limit.push @ limit.forces(limit.K @ basis)
    scale = model.scale[: model.layout.states, None]
    distances = _lengths(across / scale, vectors) / _lengths(basis / scale, vectors)
    distances[(eigenvalues.real > 0) & (abs(eigenvalues) < _LARGEST_TRUSTED)] = np.inf
    return np.argsort(distances, kind="stable")[count:]


def _lengths(matrix: Floats, vectors: Complexes) -> Floats:
    """Give the norm of each column of `matrix @ vectors`. Real arithmetic halves the work."""
    parts = matrix @ np.ascontiguousarray(vectors).view(float)
    squares = np.einsum("ij,ij->j", parts, parts)
    return np.asarray(np.sqrt(squares[::2] + squares[1::2]))
