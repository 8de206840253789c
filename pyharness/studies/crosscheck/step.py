"""Choosing the parameter whose step excites a network, and finding where that step leads."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from pyharness.analytic.load_flow import LoadFlow, load_flow
from pyharness.analytic.network import Network
from pyharness.arrays import Floats
from pyharness.case.case import Case
from pyharness.errors import CaseError
from pyharness.fmu.compiled import compiled
from pyharness.steady.point import Point, steady_state

_STEP = 1e-4
"""The step, per unit."""
_NUDGES = {True: 1e-3, False: 0.1}
"""The share of the step over which a central difference takes the slope of the steady state. Near
a voltage collapse that bends sharply. The FMUs' steady states (False) have fewer digits."""
_LEAST_MOVE = 1e-7
"""A step must move some state by this much, per unit."""
_MOST_TRIED = 20


def choose_step(
    point: Point, flow: LoadFlow, states: Sequence[str], sizes: Floats
) -> tuple[str, float, Floats] | None:
    """Give a parameter, its step, and how far that moves each state in the end, over its size.

    The hand load flow gives the steady states, or else, beside a user's matrices, the FMUs do.
    """
    network, case = flow.network, point.case
    trimmed = case.with_values(point.trims)  # A run keeps trims at their steady values.

    def steady(changed: Case) -> Mapping[str, float]:
        if not network.stock:
            return {str(k): x for k, x in steady_state(changed, point).states.items()}
        models = {n: type(model)(changed.devices[n]) for n, model in network.models.items()}
        return load_flow(replace(network, models=models), flow.terminals).states

    for parameter, size in islice(_candidates(network, case), _MOST_TRIED):
        nudge = _NUDGES[network.stock] * _STEP * size
        with suppress(CaseError):  # A signal drives it, or it is at the end of its range.
            below, above = (
                steady(trimmed.with_values({parameter: case[parameter] + side * nudge}))
                for side in (-1, 1)
            )
            slopes = np.array([above[name] - below[name] for name in states]) / (2 * nudge)
            if abs(final := _STEP * size * slopes / sizes).max() > _LEAST_MOVE:
                return parameter, _STEP * size, final
    return None


def _candidates(network: Network, case: Case) -> Iterator[tuple[str, float]]:
    """List parameters with their sizes: the sources' voltages, the reference's first, then any."""
    ordered = {network.reference: network.models[network.reference], **network.models}
    for name, model in ordered.items():
        if model.set_point:
            yield f"{name}.{model.set_point}", case.nominal_voltage(model.device.buses[0])
    others = []
    for name, model in ordered.items():
        device = model.device
        fixed = {*compiled(device.design)[0].export.frozen, *device.traits.voltages.values()}
        for path, parameter in device.model.parameters.items():
            value = device.design.values.get(path)
            free = parameter.settable and parameter.role != "sizing" and path not in fixed
            if free and value and isinstance(value, float):
                others.append((parameter.unit != "V", f"{name}.{path}", abs(value)))
    yield from (candidate[1:] for candidate in sorted(others, key=lambda candidate: candidate[0]))
