"""Running a bench, and the criteria that the tests share.

MISO asks for a plant that is "well controlled", "settles" and is "adequately damped", and gives no
numbers for these. The numbers here are ours.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyharness.analysis.impedance.immittance import GROWTH
from pyharness.analysis.metrics.judgement import FAIL, NO_VERDICT, PASS
from pyharness.analysis.modal.modes import modes
from pyharness.arrays import Floats
from pyharness.case.case import Case
from pyharness.errors import CaseError, SolveError
from pyharness.recording.run import Run
from pyharness.steady.point import Point
from pyharness.studies.grid_forming.bench import SCENARIO, Subject
from pyharness.studies.grid_forming.dispatch import SAME_POWER, Dispatch, powers
from pyharness.studies.grid_forming.findings import (
    OUR_LIMIT,
    OURS,
    Check,
    Finding,
    Unfit,
    verdict_of,
)
from pyharness.transient.simulate import simulate

LEAD, REST, JUDGED = 0.5, 5.0, 1.0
"""In s: the time before the first disturbance, the rest after each, and the end of a rest in which
the device must have settled."""
POINTS_A_CYCLE = 20
STILL = 0.01
"""The range, in per unit, within which a power or a voltage counts as settled."""
OVERLOAD = 1.25
"""A model that rests above this power, in per unit, lacks a limit that a real device has."""
_ONE_WAY = 0.95
"""A curve drifts if its two ends lie this share of its range apart."""
P, Q, V = "P", "Q", "V"
IN_STEP = "It stays in step and connected."
_NOMINAL_FREQUENCIES = (50.0, 60.0)
_LOSSES = ("diverged", "pole_slip", "tripped")
_PROVOKED = (*_LOSSES, "voltage", "frequency", "limiting", "assumed", "dead", "surge", "unstable")
"""The warnings that a test brings about on purpose, or that one of its checks reports."""


class Stage(NamedTuple):
    """The time from one disturbance until the next, in s."""

    name: str
    start: float
    end: float


@dataclass(frozen=True)
class Trial:
    """A run of a bench, with the device's `P`, `Q` and `V` in per unit."""

    run: Run
    curves: dict[str, Floats]
    failure: str
    """Why the run was cut short, if it was neither finished nor diverged."""

    @property
    def lost_at(self) -> float:
        """When the run diverged, or a source slipped a pole or tripped, in s; or infinity."""
        times = (w.time or 0.0 for w in self.run.warnings if w.code in _LOSSES)
        return min(times, default=math.inf)

    def during(self, start: float, end: float) -> slice:
        """Select the points after `start` up to `end`. One at an event's time precedes it."""
        margin = (self.run.time[1] - self.run.time[0]) / 1e3 if self.run.time.size > 1 else 0.0
        first, last = np.searchsorted(self.run.time, [start + margin, end + margin])
        return slice(int(first), int(last))

    def settled(self, curve: str, stage: Stage) -> Floats:
        """Give a curve over the end of a stage."""
        return self.curves[curve][self.during(max(stage.end - JUDGED, stage.start), stage.end)]

    def completed(self, stages: Sequence[Stage]) -> Iterator[Stage]:
        """Yield the stages that were run to their end with the device in step."""
        reached = self.run.time[-1] + 1 / self.run.case.system.frequency
        return (stage for stage in stages if stage.end <= min(self.lost_at, reached))


def tried(
    subject: Subject, bench: Case, more: Sequence[str] = (), tolerance: float = 1e-6
) -> Trial:
    """Run a bench's scenario, and record `more` variables besides the device's terminals."""
    p, q = (f"{subject.name}.{power}" for power in powers(subject))
    v, failure = f"{subject.bus}.voltage", ""
    try:
        run = simulate(bench, SCENARIO, record=[p, q, v, *more], tolerance=tolerance)
    except SolveError as error:
        if error.run is None or not error.run.time.size:
            raise
        run, failure = error.run, str(error)
    failure = failure or next((f"{w[0].upper()}{w[1:]}" for w in _coded(run, "stopped")), "")
    curves = {P: run[p] / subject.rating, Q: run[q] / subject.rating, V: run[v] / subject.voltage}
    return Trial(run, curves, failure)


def _coded(run: Run, *codes: str) -> list[str]:
    return [w for w in sorted(run.warnings, key=lambda w: w.time or 0.0) if w.code in codes]


def require_grid_frequency(subject: Subject) -> None:
    """Refuse a system for which MISO's hertz and milliseconds would mean something else."""
    if subject.frequency not in _NOMINAL_FREQUENCIES:
        raise Unfit(f"The test is stated for 50 and 60 Hz, and not for {subject.frequency:g} Hz.")


def judge_start(subject: Subject, start: Point, stage: str, finding: Finding) -> None:
    """Fail a bench that is unstable before it is disturbed, where it has modes to tell that.

    A run that starts from an unstable steady state can stay there and look calm.
    """
    if subject.alone.controllers:
        return
    try:
        found = modes(start)
    except (SolveError, CaseError):
        return
    if found.stable is False and found.dominant.real > GROWTH:
        growth, hertz = found.dominant.real, abs(found.dominant.imag) / math.tau
        text = f"A mode of {hertz:.3g} Hz grows at {growth:.3g} 1/s."
        finding.checks.append(Check(stage, "No mode grows.", text, OURS, FAIL, growth))


def judge_run(trial: Trial, stages: Sequence[Stage], finding: Finding) -> None:
    """Check that the run was finished with the device in step, and keep its warnings."""
    finding.warnings += [w for w in trial.run.warnings if w.code not in _PROVOKED]
    if losses := _coded(trial.run, *_LOSSES):
        stage = next((s for s in stages if trial.lost_at < s.end), stages[-1])
        text = f"It is lost: {losses[0]}"
        finding.checks.append(Check(stage.name, IN_STEP, text, OURS, FAIL))
    elif trial.failure:
        finding.leave_open(stages[-1].name, trial.failure)
    elif unstable := _coded(trial.run, "unstable"):
        text = f"It is unstable: {unstable[0]}"
        finding.checks.append(Check(stages[-1].name, "No mode grows.", text, OURS, FAIL))
    else:
        stage_name = stages[0].name if len(stages) == 1 else "throughout"
        finding.checks.append(Check(stage_name, IN_STEP, "It does.", OURS, PASS))


def require_start(trial: Trial, wanted: Mapping[str, tuple[Floats, float]]) -> None:
    """Verify that the run itself began with each unit at its stated power, or raise `Unfit`.

    Args:
        wanted: For each unit, its power in the run and the power that the test states.
    """
    before = trial.during(-1.0, LEAD)
    if trial.lost_at <= LEAD:
        return
    for name, (curve, power) in wanted.items():
        if not abs((reached := curve[before].mean()) - power) <= SAME_POWER:
            raise Unfit(
                f"Before the disturbance, {name} delivers {100 * reached:z.1f} % of its rating, "
                f"and not {100 * power:.0f} %."
            )
        if (swing := np.ptp(curve[before])) > STILL:
            raise Unfit(f"Before the disturbance, the power of {name} moves by {swing:.3g} pu.")


def remark_on(subject: Subject, start: Dispatch) -> str:
    """Say how the operating power was set, and what it is."""
    how = "".join(f", with {k} = {v:,.8g}" for k, v in subject.setting(start.value).items())
    return f"It starts at {100 * start.power:z.1f} % of its rating{how}."


def at_rest(subject: Subject, trial: Trial, stage: Stage) -> Check:
    """Check that oscillations and distortion have died away by the end of a stage.

    Distortion and unbalance of the phases show as ripples of these instantaneous quantities.
    """
    criterion = f"In the last {JUDGED:g} s, P, Q and V each stay within a range of {STILL:g} pu."
    swing, name = max((float(np.ptp(trial.settled(name, stage))), name) for name in (P, Q, V))
    found, verdict = f"{name} moves by {swing:.4f} pu.", verdict_of(swing <= STILL)
    first, last = trial.settled(name, stage)[[0, -1]]
    if verdict == FAIL and abs(last - first) >= _ONE_WAY * swing:
        found += " It drifts one way, and does not oscillate."
    power = abs(trial.settled(P, stage).mean()) * subject.rating
    loading = power / (subject.device.rating or subject.rating)
    if verdict == PASS and loading > OVERLOAD:
        found = f"It rests at {loading:.3g} times its rating, so its model lacks a real limit."
        verdict = NO_VERDICT
    elif verdict == PASS and subject.fidelity == "rms":
        found = "It settles, but rms cannot show oscillations of the inner loops or the circuit."
        verdict = NO_VERDICT
    return Check(stage.name, criterion, found, OUR_LIMIT, verdict, swing)


def power_near(trial: Trial, stage: Stage, expected: float, where: str) -> Check:
    """Check that the active power ends a stage at the `expected` value, in per unit."""
    power = float(trial.settled(P, stage).mean())
    miss = abs(power - expected)
    criterion = f"P ends within {SAME_POWER:g} pu of {where}."
    found = f"P ends at {power:z.3f} pu, against {expected:z.3f} pu."
    return Check(stage.name, criterion, found, OUR_LIMIT, verdict_of(miss <= SAME_POWER), miss)


def by_its_settings(check: Check, steady: Point) -> Check:
    """Withhold a failure against a saturated steady state, which need not be the only one."""
    if check.verdict == FAIL and any(w.code == "saturated" for w in steady.warnings):
        found = f"{check.found} That steady state is in a limit, and may not be the only one."
        return check._replace(found=found, verdict=NO_VERDICT)
    return check


def no_steady_state(stage: Stage) -> Check:
    """Say that there is nothing to hold the end of a stage against."""
    found = "No steady state was found to compare it with."
    return Check(stage.name, "It ends where its settings put it.", found, OUR_LIMIT, NO_VERDICT)
