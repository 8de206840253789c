"""The sizes of the terms in the FMUs' state matrix, which set the rounding error to allow."""

from dataclasses import replace

import numpy as np

from pyharness.linear.constraints import constraints
from pyharness.linear.descriptor import Pencil
from pyharness.linear.state_space import reduced

_SOLVE_ROUNDING = 1e-3
"""The rounding of one solve, as a share of that which a whole row is allowed."""


def state_scale(model: Pencil) -> dict[str, float]:
    """Return a typical size of each state, by name."""
    return dict(zip(model.layout.state_names, model.scale.tolist(), strict=False))


def network_terms(model: Pencil) -> dict[str, float]:
    """Return the largest term that reaches each state's derivative through the network.

    Such terms can cancel, as the voltages at the two ends of a spur line do, but their
    rounding error remains. Solving for the voltages magnifies it by Skeel's condition number, which
    is large where a resistive path joins buses that only node resistors hold.
    """
    layout, n = model.layout, model.layout.states
    links = np.eye(layout.size - n, layout.size, n)
    linear = reduced(replace(model, C=links, D=np.zeros((len(links), len(model.inputs)))))
    scale = state_scale(model)
    block, tied = model.J[n:, n:].toarray(), constraints(layout, model.data)
    inverse = np.linalg.inv(block + tied.equations.T @ tied.links.T)
    magnified = _SOLVE_ROUNDING * abs(inverse) @ (abs(block) @ abs(linear.C))
    sizes = np.maximum(abs(linear.C), magnified) * [scale[name] for name in linear.states]
    terms = abs(model.J[:n, n:]) @ sizes
    return dict(zip(layout.state_names, terms.max(axis=1, initial=0).tolist(), strict=True))
