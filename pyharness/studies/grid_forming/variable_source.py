"""The RoCoF test and the phase jumps, on a source behind an impedance (MISO's set-up B)."""

import math

import numpy as np

from pyharness.analysis.metrics.judgement import NO_VERDICT
from pyharness.arrays import Floats
from pyharness.case.case import Case
from pyharness.studies.grid_forming import criteria
from pyharness.studies.grid_forming.bench import SCENARIO, Subject, on_source
from pyharness.studies.grid_forming.criteria import LEAD, REST, P, Q, Stage, Trial, V
from pyharness.studies.grid_forming.dispatch import Dispatch, delivered, dispatched, rest_after
from pyharness.studies.grid_forming.findings import MISO, Check, Curves, Finding, verdict_of

_POWER = 0.5
"""The power at the start of both tests, in per unit."""
_ROCOF_RATIO, _JUMP_RATIO = 10.0, 3.0
"""The short-circuit ratios."""
_OFFSETS, _RAMP = (1.0, 0.0, -1.0, 0.0), 0.25
"""The frequencies above nominal in Hz, and the time in s of each ramp, which gives 4 Hz/s."""
_JUMPS = (-10, 10, -25, 25)
"""The steps of the source's angle, in degrees."""
_TIMED_JUMP = 10
"""The size of the jumps whose first response is judged."""
_LEAST_PEAK, _RESPONDED, _LONGEST_RESPONSE = 0.2, 0.9, 15.0
"""The least change of power in per unit, a share of it, and the time in ms to reach that share."""
_INITIAL = 0.05
"""The time after a jump, in s, in which its initial change of power is sought."""
_JUMP_INTERVAL = 5e-4
"""The time between output points, in s. The response time is interpolated between them."""

ROCOF_SET_UP = (
    "The device delivers 50 % of its rating to a source with a short-circuit ratio of 10 and an "
    "X/R of 6. The frequency ramps at 4 Hz/s to 1 Hz above nominal, back, to 1 Hz below, and back. "
    "It rests for 5 s after each ramp. The last of these rests is ours."
)
JUMP_SET_UP = (
    "The device delivers 50 % of its rating to a source with a short-circuit ratio of 3 and an X/R "
    "of 6. The source's angle jumps by -10°, +10°, -25° and +25°, 5 s apart. We take the peak "
    "within 50 ms of a jump as the initial change of the power."
)


def rocof_bench(subject: Subject) -> Case:
    events = [
        {"at": stage.start, "set": {f"{subject.source}.f": hertz}, "over": _RAMP}
        for stage, hertz in _ramps(subject)
    ]
    stop = _ramps(subject)[-1][0].end
    interval = 1 / (criteria.POINTS_A_CYCLE * subject.frequency)
    bench = on_source(subject, _ROCOF_RATIO)
    return bench.with_scenario(SCENARIO, stop=stop, interval=interval, events=events)


def _ramps(subject: Subject) -> list[tuple[Stage, float]]:
    """List each stage with the frequency at which it rests, in Hz."""
    ramps, last = [], subject.frequency
    for k, hertz in enumerate(subject.frequency + offset for offset in _OFFSETS):
        start = LEAD + k * (_RAMP + REST)
        ramps.append((Stage(f"{last:g} to {hertz:g} Hz", start, start + _RAMP + REST), hertz))
        last = hertz
    return ramps


def rocof(subject: Subject, finding: Finding) -> None:
    """Ramp the frequency, and hold the end of each rest against the steady state there."""
    ramps, frequency = dict(_ramps(subject)), f"{subject.bus}.frequency"
    bench, start, trial = _run(subject, rocof_bench(subject), _ROCOF_RATIO, list(ramps), finding)
    panels = _terminals(trial) | {"Frequency (Hz)": {"source": trial.run[frequency]}}
    finding.curves.append(Curves("Time (s)", trial.run.time, panels))
    for stage in trial.completed(list(ramps)):
        finding.checks.append(criteria.at_rest(subject, trial, stage))
        steady = (
            start.point
            if ramps[stage] == subject.frequency
            else rest_after(bench, start.point, {f"{subject.source}.f": ramps[stage]})
        )
        if steady is None:
            finding.checks.append(criteria.no_steady_state(stage))
            continue
        where = "the steady state that its droop and limits give"
        check = criteria.power_near(trial, stage, delivered(subject, steady), where)
        finding.checks.append(criteria.by_its_settings(check, steady))


def jump_bench(subject: Subject) -> Case:
    events = [
        {"at": stage.start, "set": {f"{subject.source}.phase": math.radians(angle)}}
        for stage, angle in zip(_jumps(), np.cumsum(_JUMPS), strict=True)
    ]
    stop, bench = list(_jumps())[-1].end, on_source(subject, _JUMP_RATIO)
    return bench.with_scenario(SCENARIO, stop=stop, interval=_JUMP_INTERVAL, events=events)


def _jumps() -> dict[Stage, int]:
    """Give each stage with the jump that begins it, in degrees."""
    return {
        Stage(f"{jump:+d}°", LEAD + k * REST, LEAD + (k + 1) * REST): jump
        for k, jump in enumerate(_JUMPS)
    }


def phase_jump(subject: Subject, finding: Finding) -> None:
    """Step the source's angle, and judge how the power opposes that and returns."""
    jumps = _jumps()
    _, start, trial = _run(subject, jump_bench(subject), _JUMP_RATIO, list(jumps), finding)
    finding.curves.append(Curves("Time (s)", trial.run.time, _terminals(trial)))
    first_changes = {}
    for stage in trial.completed(list(jumps)):
        after = trial.during(stage.start, stage.start + _INITIAL)
        power = trial.curves[P][after.start - 1 : after.stop]
        first_changes[stage.name] = power - power[0]
        if abs(jumps[stage]) == _TIMED_JUMP:
            opposing = -np.sign(jumps[stage]) * first_changes[stage.name]
            finding.checks += _first_response(subject, stage, opposing)
        finding.checks.append(criteria.at_rest(subject, trial, stage))
        finding.checks.append(criteria.power_near(trial, stage, start.power, "its first value"))
    if first_changes:
        times = 1e3 * _JUMP_INTERVAL * np.arange(power.size, dtype=float)
        panel = {"Change of P (pu)": first_changes}
        finding.curves.append(Curves("Time after the jump (ms)", times, panel, "The first 50 ms"))


def _first_response(subject: Subject, stage: Stage, opposing: Floats) -> list[Check]:
    """Judge the size and the speed of the power that opposes a jump, given from its instant on."""
    size = f"P opposes the jump by at least {_LEAST_PEAK:g} pu."
    speed = f"P makes {100 * _RESPONDED:g} % of that change within {_LONGEST_RESPONSE:g} ms."
    if subject.fidelity == "rms":
        found = "At rms, the power steps at once, so its first response is not shown."
        return [Check(stage.name, text, found, MISO, NO_VERDICT) for text in (size, speed)]
    peak = float(opposing.max())
    found = f"It opposes it by {peak:.3f} pu."
    checks = [Check(stage.name, size, found, MISO, verdict_of(peak >= _LEAST_PEAK), peak)]
    if peak > 0:
        k = int((opposing >= _RESPONDED * peak).argmax())
        points = np.interp(_RESPONDED * peak, opposing[k - 1 : k + 1], [k - 1, k])
        time = float(1e3 * _JUMP_INTERVAL * points)
        verdict = verdict_of(time <= _LONGEST_RESPONSE)
        checks.append(Check(stage.name, speed, f"It takes {time:.1f} ms.", MISO, verdict, time))
    return checks


def _run(
    subject: Subject, bench: Case, ratio: float, stages: list[Stage], finding: Finding
) -> tuple[Case, Dispatch, Trial]:
    """Dispatch a bench and run it, and judge what both tests ask."""
    criteria.require_grid_frequency(subject)
    start = dispatched(subject, ratio, _POWER)
    finding.remarks.append(criteria.remark_on(subject, start))
    criteria.judge_start(subject, start.point, "at the start", finding)
    bench = bench.with_values(subject.setting(start.value))
    trial = criteria.tried(subject, bench, [f"{subject.bus}.frequency"])
    criteria.require_start(trial, {subject.name: (trial.curves[P], _POWER)})
    criteria.judge_run(trial, stages, finding)
    return bench, start, trial


def _terminals(trial: Trial) -> dict[str, dict[str, Floats]]:
    return {
        "Power (pu)": {name: trial.curves[name] for name in (P, Q)},
        "Voltage (pu)": {V: trial.curves[V]},
    }
