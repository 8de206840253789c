"""Telling the modes of stated node resistors from the network's.

Each constraint that would hold without the resistors gives one mode, so their number is known.
Both functions give the positions of the other modes.
"""

import numpy as np

from pyharness.arrays import Complexes, Floats, Indices
from pyharness.linear.constraints import Constraints
from pyharness.linear.descriptor import Pencil


def by_rate(model: Pencil, limit: Constraints, eigenvalues: Complexes) -> Indices | None:
    """From the rates that the resistors give by themselves, as rN/L. It needs no eigenvectors.

    None unless the fastest modes have those rates, and all others are well slower.
    """
    if eigenvalues.size < len(limit):
        return None
    layout = model.layout
    conductances = model.resistors[layout.diagonal[layout.states :]]
    try:
        own = np.linalg.solve((limit.equations * conductances) @ limit.links, limit.K @ limit.push)
        rates = np.sort(np.linalg.eigvals(own).real)
    except np.linalg.LinAlgError:
        return None
    sizes = abs(eigenvalues)
    order = sizes.argsort()
    others, fastest = order[: -rates.size], order[-rates.size :]
    found = (abs(eigenvalues[fastest] + rates) < 0.1 * rates).all()
    return others if found and (not others.size or sizes[others[-1]] < rates[0] / 2) else None


def by_direction(
    model: Pencil,
    limit: Constraints,
    count: int,
    eigenvalues: Complexes,
    basis: Floats,
    vectors: Complexes,
) -> Indices:
    """The resistors' `count` modes lie along the directions that their voltages push, and decay."""
    across = basis - limit.push @ limit.forces(limit.K @ basis)
    scale = model.scale[: model.layout.states, None]
    distances = _lengths(across / scale, vectors) / _lengths(basis / scale, vectors)
    distances[(eigenvalues.real > 0) & (abs(eigenvalues) < 1e8)] = np.inf
    return np.argsort(distances, kind="stable")[count:]


def _lengths(matrix: Floats, vectors: Complexes) -> Floats:
    """Of the columns of `matrix @ vectors`, in real arithmetic, which takes half the work."""
    parts = matrix @ np.ascontiguousarray(vectors).view(float)
    squares = np.einsum("ij,ij->j", parts, parts)
    return np.asarray(np.sqrt(squares[::2] + squares[1::2]))
