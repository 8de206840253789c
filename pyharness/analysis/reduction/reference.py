"""The modes and the response of the full model, against which a smaller one is measured.

Both come from the case's sparse equations. The dense matrices would lose them in rounding beside a
large node resistor.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from pyharness.analysis.modal.modes import MARGIN, modes_of
from pyharness.analysis.reduction import spectrum
from pyharness.analysis.reduction.response import Response, SparseEquations, frequencies
from pyharness.arrays import Complexes
from pyharness.linear.descriptor import Pencil
from pyharness.linear.state_space import Linear

_BELOW_EDGE, _BELOW_SLOWEST = 1e-3, 0.1
"""The response is measured from the lesser of these shares of the edge and the slowest mode."""


@dataclass(frozen=True, eq=False)
class Reference:
    """What a reduced model must reproduce. Eigenvalues are in 1/s."""

    up_to: float
    """The edge of the band, in Hz."""
    modes: Complexes
    """Those in the band, and any faster ones that do not decay, least damped first."""
    others: Complexes
    """The remaining eigenvalues of A, with those of the node resistors."""
    fixed_angles: tuple[str, ...]
    """The states that are stores, or angles of grids or references: a zero, but no mode."""
    response: Response | None
    """None unless the model has both inputs and outputs."""

    @property
    def held(self) -> Complexes:
        """The eigenvalues that a reduced model must have: the modes, and the angles' zeros."""
        return np.append(self.modes, np.zeros(len(self.fixed_angles)))


def reference_of(linear: Linear, model: Pencil, up_to: float) -> Reference:
    """Compute the reference for a state-space model, from the equations that it was made of."""
    # With clocks, the state-space model is their average, and warns of that. So are these modes.
    every = modes_of(replace(model, ticks=None)).eigenvalues
    modes = every[(abs(every) <= math.tau * up_to) | (every.real >= -MARGIN)]
    moving = {model.layout.state_names[k] for k in model.moving}
    angles = tuple(name for name in linear.states if name not in moving)
    found = Reference(up_to, modes, every[:0], angles, None)
    poles = spectrum.eigenvalues(linear.A)
    found = replace(found, others=np.delete(poles, spectrum.pairs(found.held, poles)[1]))
    if not linear.inputs or not linear.outputs:
        return found
    rows = [linear.states.index(name) for name in angles]
    counting = any(model.layout.state_names[k] in angles for k in model.layout.stored)
    driven = counting or bool(linear.B[rows].any())
    integrates = driven or bool((abs(modes) < spectrum.AT_REST).any())
    slowest = abs(every[abs(every) >= spectrum.AT_REST]).min(initial=np.inf) / math.tau
    hertz = frequencies(every, min(_BELOW_EDGE * up_to, _BELOW_SLOWEST * slowest), up_to)
    return replace(found, response=Response(SparseEquations.of(model), hertz, every, integrates))
