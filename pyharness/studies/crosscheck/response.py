"""The hand model's linear response to a small step, against a run of the FMUs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import expm

from pyharness.analytic.assembly import StateMatrix
from pyharness.analytic.load_flow import LoadFlow, load_flow
from pyharness.analytic.network import networks
from pyharness.arrays import Floats
from pyharness.case.scenario import Event, Scenario
from pyharness.errors import SolveError
from pyharness.frozen import Frozen
from pyharness.steady.point import Point
from pyharness.studies.crosscheck.comparison import RESPONSE, Comparison, compare
from pyharness.transient.simulate import integrate

_DURATION, _INTERVALS = 0.2, 200
_STEP = 1e-4
"""Of the nominal voltage, unless that moves a state by more than `_SWING` of its typical size."""
_SWING = 1e-3
_NUDGE = 1e-3
_ALLOWED = 0.01
"""Of a state's swing. What the linear model leaves out is of the order of `_SWING`."""


@dataclass(frozen=True, eq=False)
class Response:
    """Deviations from the steady state: a row a time, and a column a state."""

    parameter: str
    step: float
    time: Floats
    states: tuple[str, ...]
    units: tuple[str, ...]
    fmu: Floats
    hand: Floats
    scale: Floats


def respond(
    point: Point, flow: LoadFlow, hand: StateMatrix, scale: Mapping[str, float], growth: float
) -> Response | str:
    """Step the voltage set-point of the reference. `growth` is the largest real part of a mode.

    The linear model needs no input matrix: it decays from the old steady state to the new one,
    and the hand load flow gives both. Where no step can be compared, it gives the reason.
    """
    case, source = point.case, flow.network.models[flow.network.reference]
    if source.set_point is None:
        return f"the hand model of {source.device.name} has no set-point to step."
    stop = min(_DURATION, 2 / growth) if growth > 0 else _DURATION
    if stop < 1e-4:
        return "a mode grows too fast for a run to follow."
    if abs(hand.A.diagonal()).max() * stop > 1e11:
        return "the matrix is too stiff for its exponential to be accurate."
    parameter = f"{source.device.name}.{source.set_point}"
    step = _STEP * case.nominal_voltage(source.device.buses[0])
    held = case.with_values(point.trims)  # as they are in a run
    # Near a voltage collapse the steady state bends sharply, so its slope needs a far smaller step.
    below, above = (
        load_flow(networks(held.with_values({parameter: value}))[0], flow.terminals).states
        for value in (case[parameter] - _NUDGE * step, case[parameter] + _NUDGE * step)
    )
    sizes = np.array([scale[name] for name in hand.states])
    final = np.array([above[name] - below[name] for name in hand.states]) / (2 * _NUDGE * sizes)
    advance = expm(hand.A * sizes / sizes[:, None] * stop / _INTERVALS)
    linear = np.zeros((_INTERVALS + 1, final.size))
    for k in range(_INTERVALS):
        linear[k + 1] = final + advance @ (linear[k] - final)
    shrink = _SWING / max(_SWING, abs(linear).max())
    step *= shrink

    event = Event(0.0, set=Frozen({parameter: case[parameter] + step}))
    linear *= shrink * sizes
    # The integrator's error adds up in a fast mode that rings for long, such as a cable's.
    for tolerance in (1e-9, 1e-11):
        scenario = Scenario(stop, stop / _INTERVALS, (event,))
        run = integrate(point, scenario, hand.states, tolerance)
        if run.diverged:
            raise SolveError("the run diverged.")
        values = np.column_stack([run[name] for name in hand.states])
        units = tuple(run.units[name] for name in hand.states)
        response = Response(
            parameter, step, run.time, hand.states, units, values - values[0], linear, sizes
        )
        if not compare_response(response).differences:
            break
    return response


def compare_response(response: Response) -> Comparison:
    """Each state, at the time when the two lie furthest apart."""
    swings = abs(response.fmu).max(axis=0)
    # A state that hardly moves still feels the second-order terms of those that do.
    least = max(0.1 * (swings / response.scale).max(), 1e-5) * response.scale
    worst = abs(response.fmu - response.hand).argmax(axis=0)
    fmu, hand = (side[worst, np.arange(worst.size)] for side in (response.fmu, response.hand))
    found = compare(RESPONSE, fmu, hand, _ALLOWED * (swings + least), response.states)
    times = dict(zip(response.states, response.time[worst], strict=True))
    timed = tuple(d._replace(column=f"at {times[d.row]:.4g} s") for d in found.differences)
    return replace(found, differences=timed)
