"""Bringing a case with sampled controllers to time 0.

A controller's states are hidden, so no steady state can be solved for. The run begins before time 0
instead. If that was too short for it to come to rest, it begins again, earlier and with new
controllers, so that their clocks never jump.
"""

import math
from contextlib import ExitStack, suppress
from dataclasses import replace

import numpy as np

from pyharness.case.case import Case
from pyharness.case.file.controllers import check_controllers
from pyharness.case.scenario import Scenario
from pyharness.compiler.model.domains import DQ
from pyharness.dae import variables
from pyharness.dae.network import State
from pyharness.dae.variables import Reading
from pyharness.errors import CaseError, SolveError, listing
from pyharness.frozen import Frozen
from pyharness.recording.recorder import Recorder
from pyharness.transient.controllers.sampled import SampledRunner
from pyharness.transient.ida.integrator import Diverged
from pyharness.transient.start import phase_start, start_state

MAX_SAMPLES = 100_000_000
"""Of one controller in one run."""
_SHORTEST, _TRIES, _GROWTH = 0.5, 6, 3.0
_MOST_SAMPLES = 500_000
"""Of the fastest controller, in a lead-in whose length is not stated."""
_POINTS = 499
"""A prime, so that the points do not keep step with a ripple."""


def at_time_zero(
    case: Case, scenario: Scenario, tolerance: float, stack: ExitStack
) -> SampledRunner:
    """A runner that is ready to `extend` from time 0. Use it inside `guard.calling()`."""
    check_controllers(case)
    stated = [c.settle for c in case.sampled if c.settle is not None]
    lengths = [] if scenario.start != "steady" else [max(stated)] if stated else _lengths(case)
    for controller in case.sampled:
        if (scenario.stop + max(lengths, default=0)) / controller.period > MAX_SAMPLES:
            raise CaseError(
                f"{controller.name} would take more than the limit of {MAX_SAMPLES:,} samples."
            )
    if max(lengths, default=0) < 1e-6:
        state, loss = _start(case, scenario.start, tolerance)
        runner = SampledRunner(
            case, scenario, Recorder(Scenario(1.0, 1.0), []), tolerance, loss, stack
        )
        runner.begin(state)
        runner.unfitted = scenario.start != "steady"
        return runner
    start = None
    with suppress(SolveError):  # without its controllers, the network may have no steady state
        start = _start(case, "steady", tolerance) if case.kind == DQ else None
    state, loss = start or _start(case, "initial", tolerance)
    for length in lengths:
        with ExitStack() as attempt:
            recorder = Recorder(Scenario(length, length / _POINTS), _watched(case), -length)
            lead = Scenario(1.0, start="initial")
            runner = SampledRunner(case, lead, recorder, tolerance, loss, attempt)
            try:
                runner.run(state, {})
            except Diverged as diverged:
                time, what = diverged.args
                raise _unsettled(
                    case, f"{what} left all bounds after {time + length:.3g} s"
                ) from None
            except SolveError as error:
                raise SolveError(f"While the case settled before time 0: {error}") from error
            moving = _moving(runner, recorder)
            if moving and stated:
                runner.notes.append(f"after {length:g} s of settling, {moving} at time 0.")
            if stated or not moving:
                stack.push(attempt.pop_all())
                return runner
    raise _unsettled(case, f"after {length:.3g} s, {moving}")


def _start(case: Case, start: str, tolerance: float) -> tuple[State, float]:
    """Of the network alone, with what the controllers write at the case's values."""
    bare = replace(case, controllers=Frozen(), scenarios=Frozen(), batches=Frozen())
    if case.kind != DQ:
        return phase_start(bare, start, tolerance)
    return start_state(bare, Scenario(1.0, start=start), None)


def _lengths(case: Case) -> list[float]:
    """The last fifth, which is judged, holds at least two rounds of each loop."""
    if not case.sampled:
        return []
    first = max(_SHORTEST, *(10 * (c.period + c.delay) for c in case.sampled))
    longest = _MOST_SAMPLES * min(c.period for c in case.sampled)
    later = (first * _GROWTH**k for k in range(1, _TRIES))
    return [first, *(length for length in later if length <= longest)]


def _watched(case: Case) -> list[Reading]:
    """What does not depend on the frame, and so stands still in every island."""
    usual = variables.usual([case])
    if case.sole:
        return usual
    return [r for r in usual if r.unit in ("W", "var", "Hz") or r.path == "voltage"]


def _moving(runner: SampledRunner, recorder: Recorder) -> str:
    """The variable that is furthest from rest, in words; or nothing.

    At rest, it moves in the last fifth by no more than the integrator's error; or by under 1e-4 of
    its base, and under a thousandth of all its movement, so that a slow drift does not pass.
    """
    case, values = runner.case, recorder.values
    power = runner.network.rating
    bases = {"W": power, "var": power, "Hz": 0.1 * case.system.frequency}
    worst, found = 1.0, ""
    for reading, series in zip(recorder.readings, values.T, strict=True):
        if not math.isfinite(last := np.ptp(series[-_POINTS // 5 :])):
            continue
        base = bases.get(reading.unit) or np.nanmax(abs(series)) or 1.0
        moved = np.nanmax(series) - np.nanmin(series)
        allowed = max(10 * max(runner.tolerance, 1e-6) * base, min(1e-4 * base, 1e-3 * moved))
        if last / allowed > worst:
            worst, amount = last / allowed, f"{last:.3g} {reading.unit}".strip()
            found = f"{reading.name} still moves by {amount}"
    return found


def _unsettled(case: Case, cause: str) -> SolveError:
    names = listing(controller.name for controller in case.sampled)
    return SolveError(
        f"The case does not come to rest with {names} before time 0: {cause}. To watch it start, "
        'give a scenario start = "initial". To go on regardless, state a time as settle.'
    )
