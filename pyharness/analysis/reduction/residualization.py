"""Residualization, or singular perturbation: the rates of the fast states are set to zero.

Those states then follow the others at once. The others keep their names, and the gain at 0 Hz stays
as it was.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import scipy.linalg

from pyharness.analysis.reduction import spectrum
from pyharness.analysis.reduction.reference import Reference
from pyharness.arrays import Floats, Indices
from pyharness.linear.periodic import eigenvectors
from pyharness.linear.state_space import Linear

_SINGULAR = 1e-13
"""A scaled matrix counts as singular if its reciprocal condition number is under this."""
_COARSE_STEPS = 80
"""The number of sizes at which the ranking is cut, in the search for the first good model."""
_MOST_WORK = 2e9
"""No more states are given up once the cubes of the trials' sizes add up to this."""
_RANKING_FREQUENCIES = 8
"""The number of frequencies at which the states' parts in the response are computed."""


def residualized(linear: Linear, kept: Indices) -> Linear | None:
    """Keep the states at these positions, or give None if they do not determine the others."""
    kept = np.sort(kept)
    fast = np.setdiff1d(np.arange(len(linear.A)), kept)
    A, B, C = linear.A, linear.B, linear.C
    followed = _solved(A[np.ix_(fast, fast)], np.hstack([A[np.ix_(fast, kept)], B[fast]]))
    if followed is None:
        return None
    by_state, by_input = np.hsplit(-followed, [kept.size])
    coupling = A[np.ix_(kept, fast)]
    return replace(
        linear,
        states=tuple(linear.states[k] for k in kept),
        A=A[np.ix_(kept, kept)] + coupling @ by_state,
        B=B[kept] + coupling @ by_input,
        C=C[:, kept] + C[:, fast] @ by_state,
        D=linear.D + C[:, fast] @ by_input,
    )


def _solved(matrix: Floats, right: Floats) -> Floats | None:
    """Solve linear equations, or give None if they are singular whatever their units."""
    if not matrix.size:
        return right
    rows, columns, *_, empty = scipy.linalg.lapack.dgeequb(matrix)
    if empty:
        return None
    scaled = rows[:, None] * matrix * columns
    factors, pivots, singular = scipy.linalg.lapack.dgetrf(scaled)
    if singular or scipy.linalg.lapack.dgecon(factors, np.linalg.norm(scaled, 1))[0] < _SINGULAR:
        return None
    return np.asarray(
        columns[:, None] * scipy.linalg.lu_solve((factors, pivots), rows[:, None] * right)
    )


def fewest_states(
    linear: Linear, reference: Reference, acceptable: Callable[[Linear], bool]
) -> Linear:
    """Search for a small acceptable model, and give `linear` itself if there is none.

    The states are ranked, and the shortest acceptable head of a ranking is kept. Its states are
    then given up, as long as the model stays acceptable. The result need not be the smallest.
    """
    importance = _importance(linear, reference)
    heads = [kept for kept in _heads(linear, importance) if kept.size >= reference.held.size]
    trials = (residualized(linear, kept) for kept in sorted(heads, key=len))
    best = next((small for small in trials if small and acceptable(small)), linear)
    # The fixed angles are infinitely important, and are never given up.
    spare = [linear.states[k] for k in importance.argsort(kind="stable") if importance[k] < np.inf]
    return _pruned(best, spare, reference.held.size, acceptable)


def _heads(linear: Linear, importance: Floats) -> Iterator[Indices]:
    """Give the positions of ever more of the most important states, singly and by their kinds.

    The errors from like states of many devices add up, though each alone may rank low.
    """
    order = np.argsort(-importance, kind="stable")
    for count in np.unique(np.geomspace(1, order.size + 1, _COARSE_STEPS).round().astype(int) - 1):
        yield order[:count]
    kinds = np.unique([_kind(name) for name in linear.states], return_inverse=True)[1]
    together = np.bincount(kinds, importance)[kinds]
    for least in np.unique(together):
        yield np.flatnonzero(together >= least)


def _kind(state: str) -> str:
    """Give the name that like states of all devices share, such as "phid"."""
    return state.rpartition(".")[2]


def _pruned(
    best: Linear, spare: list[str], least: int, acceptable: Callable[[Linear], bool]
) -> Linear:
    """Give up `spare` states in their order, by kinds and then singly, down to `least` states.

    Residualizing in steps gives the same model as in one, so each trial starts from the last.
    """
    kinds = [{name for name in spare if _kind(name) == k} for k in dict.fromkeys(map(_kind, spare))]
    groups = [kind for kind in kinds if len(kind) > 1] + [{name} for name in spare]
    work, before = 0.0, None
    while best is not before:
        before = best
        for group in groups:
            kept = np.flatnonzero([name not in group for name in best.states])
            if not least <= kept.size < len(best.states):
                continue
            if (work := work + kept.size**3) > _MOST_WORK:
                return best
            if (small := residualized(best, kept)) and acceptable(small):
                best = small
    return best


def _importance(linear: Linear, reference: Reference) -> Floats:
    """Estimate, to first order, the largest error that residualizing each state alone would cause.

    A mode moves by the state's participation factor, as a share of itself. The response changes by
    s times the gain from the input to the state, times that from the state's rate to the output.
    """
    A, importance = linear.A, np.zeros(len(linear.A))
    if (modes := reference.modes).size:
        shift = spectrum.shift_beside(modes)
        slowest = 1 / (2 * abs(modes - shift).max())
        inverses, right, left = eigenvectors(spectrum.shifted_inverse(A, shift), slowest)
        chosen = spectrum.pairs(modes, shift + 1 / inverses)[1]
        importance = abs(left * right)[:, chosen].max(axis=1, initial=0)
    if response := reference.response:
        evenly = np.linspace(0, reference.up_to, _RANKING_FREQUENCIES + 1)[1:]
        for k in np.searchsorted(response.hertz, evenly):
            s = 1j * math.tau * response.hertz[k]
            resolvent = np.linalg.inv(s * np.eye(len(A)) - A)
            sizes = np.where(response.sizes[k] > 0, response.sizes[k], np.inf)
            driven = abs(s * resolvent @ linear.B)
            for seen, row in zip(abs(linear.C @ resolvent), sizes, strict=True):
                importance = np.maximum(importance, seen * (driven / row).max(axis=1))
    return np.where(np.isin(linear.states, reference.fixed_angles), np.inf, importance)
