"""Choosing the parameter whose step excites a network, and finding how it drives the states."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from pyharness.analytic.assembly import StateMatrix
from pyharness.analytic.load_flow import LoadFlow, load_flow
from pyharness.analytic.network import Network
from pyharness.arrays import Floats
from pyharness.case.case import Case
from pyharness.errors import CaseError
from pyharness.fmu.compiled import compiled
from pyharness.linear.state_space import linearize
from pyharness.steady.point import Point

_STEP = 1e-4
"""The step, per unit."""
_NUDGE = 1e-3
"""The share of the step over which a central difference takes the slope of the steady state. Near
a voltage collapse that bends sharply."""
_LEAST_DRIVE = 1e-7
"""A step must move some state at this rate, in per unit a second."""
_MOST_TRIED = 20


def choose_step(
    point: Point, flow: LoadFlow, hand: StateMatrix, sizes: Floats
) -> tuple[str, float, Floats] | None:
    """Give a parameter, its step, and the b that this adds in dx/dt = A x + b, over `sizes`."""
    for parameter, size in islice(_candidates(flow.network, point.case), _MOST_TRIED):
        with suppress(CaseError):  # A signal drives it, or it is at the end of its range.
            if flow.network.stock:
                slope = _steady_slope(point, flow, hand, parameter, _NUDGE * _STEP * size)
                B = -hand.A @ slope
            else:  # A user's matrices have no column for a parameter, so the FMUs give it.
                linear = linearize(point, [parameter])
                if linear.states != hand.states:
                    continue
                B = linear.B[:, 0]
            if abs(drive := _STEP * size * B / sizes).max() > _LEAST_DRIVE:
                return parameter, _STEP * size, drive
    return None


def _steady_slope(
    point: Point, flow: LoadFlow, hand: StateMatrix, parameter: str, nudge: float
) -> Floats:
    """Differentiate the hand load flow's states by a parameter."""
    trimmed = point.case.with_values(point.trims)  # A run keeps trims at their steady values.
    ends = []
    for side in (1, -1):
        changed = trimmed.with_values({parameter: trimmed[parameter] + side * nudge})
        models = {n: type(model)(changed.devices[n]) for n, model in flow.network.models.items()}
        states = load_flow(replace(flow.network, models=models), flow.terminals).states
        ends.append(np.array([states[name] for name in hand.states]))
    return np.asarray((ends[0] - ends[1]) / (2 * nudge))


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
