"""The sizes of the terms in the FMUs' state matrix, which set the rounding error to allow."""

from dataclasses import replace

import numpy as np

from pyharness.linear.descriptor import Pencil
from pyharness.linear.state_space import reduced


def state_scale(model: Pencil) -> dict[str, float]:
    """Return a typical size of each state, by name."""
    return dict(zip(model.layout.state_names, model.scale.tolist(), strict=False))


def network_terms(model: Pencil) -> dict[str, float]:
    """Return the largest term that reaches each state's derivative through the network.

    Such terms can cancel, as the voltages at the two ends of a spur line do, but their
    rounding error remains.
    """
    layout, n = model.layout, model.layout.states
    links = np.eye(layout.size - n, layout.size, n)
    linear = reduced(replace(model, C=links, D=np.zeros((len(links), len(model.inputs)))))
    scale = state_scale(model)
    terms = abs(model.J[:n, n:]) @ abs(linear.C) * [scale[name] for name in linear.states]
    return dict(zip(layout.state_names, terms.max(axis=1, initial=0).tolist(), strict=True))
