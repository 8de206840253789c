"""The FMUs at rms, against the trigonometric form of the compact model."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pyharness.analytic.compact import compact_of
from pyharness.analytic.network import Network
from pyharness.arrays import Complexes
from pyharness.linear.descriptor import Pencil
from pyharness.linear.named_matrices import StateSpace
from pyharness.studies.crosscheck.comparison import (
    COMPACT,
    Comparison,
    compare,
    compare_eigenvalues,
    compare_entries,
)
from pyharness.studies.crosscheck.terms import network_terms


def compare_compact(
    network: Network,
    model: Pencil,
    fmu: StateSpace,
    modes: Complexes,
    scale: Mapping[str, float],
    tolerance: float,
    rounding: float,
) -> list[Comparison]:
    """Compare the steady state, the state matrix and the eigenvalues with the compact model's."""
    compact = compact_of(network)
    names, states = compact.states, model.point.states
    fmu_states, sizes = (np.array([side[name] for name in names]) for side in (states, scale))
    # Newton's method starts at the FMUs' point, and stays only if the compact model rests there.
    x = compact.equilibrium(fmu_states)
    A = compact.matrix(x)
    hand, terms = StateSpace(names, (), (), {"A": A}), network_terms(model)
    spectrum = compare_eigenvalues(modes, np.linalg.eigvals(A).astype(complex), tolerance)
    differences = tuple(d._replace(part=COMPACT) for d in spectrum.differences)
    return [
        compare(COMPACT, fmu_states, x, tolerance * (abs(fmu_states) + sizes), names),
        *compare_entries(COMPACT, fmu, hand, scale, tolerance, rounding=rounding, cancelled=terms),
        replace(spectrum, part=COMPACT, differences=differences),
    ]
