"""Reducing a hand model's emt form to its rms form."""

from collections.abc import Iterable

import numpy as np

from pyharness.analytic.hand_model import Matrices


def residualized(model: Matrices, fast: Iterable[int]) -> Matrices:
    """Eliminate fast states by setting their derivatives to zero (singular perturbation).

    Args:
        model: The full model.
        fast: The indices of the states to eliminate.
    """
    whole, gone = np.block([[model.A, model.B], [model.C, model.D]]), list(fast)
    whole = whole - whole[:, gone] @ np.linalg.solve(whole[np.ix_(gone, gone)], whole[gone])
    whole, n = np.delete(np.delete(whole, gone, 0), gone, 1), len(model.A) - len(gone)
    return Matrices(whole[:n, :n], whole[:n, n:], whole[n:, :n], whole[n:, n:])
