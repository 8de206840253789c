"""The node resistors' own modes in a system drawn in Modelica, where one FMU hides them."""

import numpy as np

from pyharness.arrays import Complexes, Flags, Indices
from pyharness.dae.lu import as_dense
from pyharness.dae.network import opened
from pyharness.linear.descriptor import Pencil

_NUDGE = 1e-3


def resistor_modes(model: Pencil, states: Indices, vectors: Complexes) -> Flags:
    """Which eigenvectors belong to modes that die within a cycle, at a rate in proportion to rN."""
    case = model.point.case
    device = case.sole
    assert device
    settable = set(device.model.settings.paths)
    larger = {
        path: value * (1 + _NUDGE)
        for path in device.traits.node_resistors
        if path in settable and (value := device.real(path))
    }
    if not larger:
        return np.zeros(states.size, bool)
    with opened(case.with_values(larger), model.point._state) as (network, z):
        change = (network.jacobian(0.0, z) - model.data) / _NUDGE
    left = np.linalg.inv(vectors)
    rates, slopes = (
        ((left @ as_dense(model.layout, data)[np.ix_(states, states)]) * vectors.T).sum(axis=1).real
        for data in (model.data, change)
    )
    return np.asarray((rates < -10 * case["system.frequency"]) & (slopes < rates / 2))
