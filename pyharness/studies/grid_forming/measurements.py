"""The inertia, the droop and the frequency scan: our own set-ups, without a criterion.

Each gives a number only where the device has one, and otherwise says what was seen.
"""

import math
from typing import Any

import numpy as np

from pyharness.analysis.impedance.injection import measure_admittance
from pyharness.analysis.impedance.passivity import passivity
from pyharness.analysis.impedance.rig import operating_point
from pyharness.analysis.metrics.judgement import PASS
from pyharness.arrays import Floats
from pyharness.case.case import Case
from pyharness.errors import listing
from pyharness.studies.grid_forming import criteria
from pyharness.studies.grid_forming.bench import SCENARIO, X_OVER_R, Subject, on_source
from pyharness.studies.grid_forming.criteria import P, Stage, Trial
from pyharness.studies.grid_forming.dispatch import Dispatch, delivered, dispatched, rest_after
from pyharness.studies.grid_forming.findings import Curves, Finding, Unfit
from pyharness.warning import ResultWarning

_RATIO, _POWER = 10.0, 0.5
"""The short-circuit ratio, and the power in per unit."""
_DROOP_STEPS = (2e-5, 2e-4, 1e-3, 5e-3)
"""The steps of the frequency that are tried in turn, in per unit."""
_LEVELS = np.arange(-3, 4)
"""The multiples of a step at which the power is taken. The two steps next to the nominal frequency
do not count, since a deadband may lie in them."""
_LEAST_CHANGE, _STRAIGHT = 0.005, 0.05
"""The least change of power over a step in per unit, and the share by which slopes may differ."""
_RAMPS, _STEADY_PART, _RAMP_POINTS = (4.0, 16.0), (0.35, 0.65), 2000
"""The lengths of a ramp in s, of which the second is for a device that swings for long; the part of
a ramp that is fitted; and its output points."""
_SMOOTHING = np.hanning(_RAMP_POINTS // 4 + 1)
"""The Hann window that takes a lightly damped swing out of the curves, and keeps straight lines."""
_RAMP_POWER, _DEEPEST_RAMP, _PROBE = 0.1, 5e-3, 2e-4
"""In per unit: the power that the droop adds at the end of the ramp, the most by which the
frequency falls, and the fall by which the droop is first estimated. No step is larger than that,
since an inertia answers a step with far more power than a ramp."""
_SCATTER, _LEAST_INERTIA = 0.02, 0.02
"""The fit may leave this share of the inertia unexplained, and so many seconds more."""
_STEP_CYCLES, _STEP_POINTS = 15, 100
"""The length of the run with a step of the frequency, and its output points in each cycle."""
_RATES = (1.0, 1.5)
"""The values of Laplace's variable at which that step is evaluated, in units of one per cycle."""
_AGREEMENT, _AGREEMENT_FLOOR = 0.3, 0.2
"""The inertias in the ramp and in the step agree within this share, and so many seconds more."""
_TOLERANCE = 1e-8
"""The integrator's tolerance, since the inertial power is a thousandth of the rating."""
_SCANNED = np.geomspace(1, 1e3, 19)
"""The frequencies of the scan, in Hz."""

_BENCH = "The device delivers 50 % of its rating at a short-circuit ratio of 10 and an X/R of 6."
INERTIA_SET_UP = (
    f"{_BENCH} The frequency ramps slowly down and up again. At the same speed w of the device, "
    "its droop gives the same power on both ramps, and what differs is fitted to P = -2 H dw/dt in "
    "per unit. The first cycles after a small step of the frequency give a rougher H as a check."
)
DROOP_SET_UP = (
    f"{_BENCH} It comes to rest at three frequencies on each side of nominal. The droop is the "
    "fall of the frequency for a rise of the power by the rating, outside any deadband."
)
SCAN_SET_UP = (
    f"{_BENCH} Sines from 1 Hz to 1 kHz in the dq frame are added to the source's voltage, and the "
    "admittance follows from the voltage and the current at the terminals."
)


def bench(subject: Subject) -> Case:
    return on_source(subject, _RATIO)


def _started(subject: Subject, finding: Finding) -> tuple[Case, Dispatch]:
    """Dispatch the bench. A device without a set-point is measured at the power that it has."""
    if subject.set_point:
        start = dispatched(subject, _RATIO, _POWER)
    else:
        point, _ = operating_point(bench(subject))
        start = Dispatch(None, point, delivered(subject, point))
    finding.remarks.append(criteria.remark_on(subject, start))
    criteria.judge_start(subject, start.point, "at the start", finding)
    if finding.checks:
        raise Unfit("Nothing is measured at an unstable steady state.")
    return bench(subject).with_values(subject.setting(start.value)), start


def _power_at(subject: Subject, case: Case, start: Dispatch, offset: float) -> float:
    """Give the power at rest at a frequency `offset` from nominal, both in per unit; or NaN."""
    if not offset:
        return start.power
    hertz = subject.frequency * (1 + offset)
    point = rest_after(case, start.point, {f"{subject.source}.f": hertz})
    return math.nan if point is None else delivered(subject, point)


def droop(subject: Subject, finding: Finding) -> None:
    """Measure the droop in per unit, with the smallest steps that move the power enough."""
    case, start = _started(subject, finding)
    for step in _DROOP_STEPS:
        if step != _DROOP_STEPS[-1]:
            outermost = _power_at(subject, case, start, step * _LEVELS[0]) - start.power
            if abs(outermost) < _LEAST_CHANGE * _LEVELS[-1]:
                continue
        power = np.array([_power_at(subject, case, start, step * level) for level in _LEVELS])
        hertz = subject.frequency * (1 + step * _LEVELS)
        finding.curves[:] = [Curves("Frequency (Hz)", hertz, {"Power at rest (pu)": {P: power}})]
        changes = -np.diff(power)[(_LEVELS[1:] < 0) | (_LEVELS[:-1] > 0)]
        mean, span = changes.mean(), f"from {hertz[0]:.6g} to {hertz[-1]:.6g} Hz"
        if abs(mean) >= _LEAST_CHANGE and np.ptp(changes) <= _STRAIGHT * abs(mean):
            finding.measured = float(step / mean)
            finding.remarks.append(f"The droop is {100 * finding.measured:.3g} %, {span}.")
            finding.warnings += _hidden_states(subject)
            return
    if np.isnan(power).any():
        raise Unfit(f"It does not come to rest at every frequency {span}.")
    if np.ptp(power) < _LEAST_CHANGE:
        raise Unfit(f"It has no droop: its power stays the same {span}.")
    raise Unfit(f"It has no single droop: its power does not follow a straight line {span}.")


def _hidden_states(subject: Subject) -> list[ResultWarning]:
    """Warn that a device with a sampled controller is at rest only as far as a run can show."""
    text = (
        f"the states of {listing(subject.alone.controllers)} are hidden, so it was only run until "
        "it seemed to rest. An integrator that takes minutes would remove this droop unseen."
    )
    return [ResultWarning("unsettled", text)] if subject.alone.controllers else []


def inertia(subject: Subject, finding: Finding) -> None:
    """Measure the inertia constant in s, from the power and the device's own speed.

    The grid's frequency would not do in place of that speed. The device has to lag it for its
    droop's power to grow, and with a small droop that lag outweighs the inertia.
    """
    if not subject.device.traits.grid_forming:
        raise Unfit(f"{subject.name} does not form a grid, so it has no speed with an inertia.")
    case, start = _started(subject, finding)
    stiffness = abs(_power_at(subject, case, start, -_PROBE) - start.power) / _PROBE
    depth = _PROBE if math.isnan(stiffness) else _RAMP_POWER / max(stiffness, 1.0)
    lowest = subject.frequency * (1 - min(depth, _DEEPEST_RAMP))
    down, up = ({f"{subject.source}.f": hertz} for hertz in (lowest, subject.frequency))

    for ramp in _RAMPS:
        events = [{"at": 0, "set": down, "over": ramp}, {"at": ramp, "set": up, "over": ramp}]
        times = {"stop": 2 * ramp, "interval": ramp / _RAMP_POINTS}
        trial, speed = _disturbed(subject, case, finding, **times, events=events)
        in_ramp, scatter, inertial = _fitted_to_ramps(trial, speed, ramp)
        if fits := scatter <= _SCATTER * abs(in_ramp) + _LEAST_INERTIA:
            break
    panels = {
        "Inertial power (pu)": {"inertial": inertial},
        "Power (pu)": {P: trial.curves[P]},
        "Own speed (Hz)": {"w": subject.frequency * speed},
    }
    finding.curves.append(Curves("Time (s)", trial.run.time, panels))

    cycle = 1 / subject.frequency
    times = {"stop": _STEP_CYCLES * cycle, "interval": cycle / _STEP_POINTS}
    step = {f"{subject.source}.f": subject.frequency * (1 - min(depth, _PROBE))}
    trial, speed = _disturbed(subject, case, finding, **times, events=[{"at": 0, "set": step}])
    at_first = _fitted_to_step(trial, speed, cycle)
    doubt = f"It has no single inertia. H is about {at_first:z.2g} s in the first cycles"
    if not fits:
        raise Unfit(f"{doubt}, and its power in a slow ramp does not follow a swing equation.")
    if not abs(at_first - in_ramp) <= _AGREEMENT * abs(in_ramp) + _AGREEMENT_FLOOR:
        raise Unfit(
            f"{doubt}, and {in_ramp:.3g} s in a slow ramp, where the lag of a governor or of "
            "damping counts too."
        )
    finding.measured = in_ramp
    finding.remarks.append(
        f"H is {in_ramp:z.2f} s in a slow ramp, and about {at_first:z.1f} s in the first cycles."
    )


def _disturbed(
    subject: Subject, case: Case, finding: Finding, **scenario: Any
) -> tuple[Trial, Floats]:
    """Run a small disturbance, and give the device's own speed in per unit too."""
    speed = f"{subject.name}.{subject.device.traits.speed}"
    trial = criteria.tried(subject, case.with_scenario(SCENARIO, **scenario), [speed], _TOLERANCE)
    criteria.judge_run(trial, [Stage("", 0.0, scenario["stop"])], finding)
    if finding.checks[-1].verdict != PASS:
        raise Unfit("Nothing is measured in such a run.")
    finding.checks.pop()
    if any(warning.code == "limiting" for warning in trial.run.warnings):
        raise Unfit("A limiter acts during the measurement.")
    return trial, trial.run[speed] / (math.tau * subject.frequency)


def _fitted_to_ramps(trial: Trial, speed: Floats, ramp: float) -> tuple[float, float, Floats]:
    """Fit P = a + b w + c w² - 2 H dw/dt to the middle of both ramps, by least squares.

    Returns:
        H and its scatter in s, and the power that the terms in w leave.
    """
    time, weights = trial.run.time, _SMOOTHING / _SMOOTHING.sum()
    smooth_power, smooth_speed = (np.convolve(x, weights, "same") for x in (trial.curves[P], speed))
    parts = [trial.during(*(ramp * (k + share) for share in _STEADY_PART)) for k in (0, 1)]
    slope = np.zeros(time.size)
    for part in parts:
        slope[part] = np.polyfit(time[part], smooth_speed[part], 1)[0]
    if not (fitted := slope != 0).any():
        raise Unfit("Its speed does not follow the frequency.")
    rate = abs(slope[fitted]).mean()

    def powers_of(w: Floats) -> Floats:
        return np.vander((w - smooth_speed[fitted].mean()) / (rate * ramp), 3)

    basis = np.column_stack([powers_of(smooth_speed), -slope / rate])[fitted]
    coefficients = np.linalg.lstsq(basis, smooth_power[fitted])[0]
    scatter = np.std(smooth_power[fitted] - basis @ coefficients)
    left = trial.curves[P] - powers_of(speed) @ coefficients[:-1]
    return float(coefficients[-1] / (2 * rate)), float(scatter / (2 * rate)), left


def _fitted_to_step(trial: Trial, speed: Floats, cycle: float) -> float:
    """Give H in s as half the slope of -P(s)/w(s) = 2 H s + D, at two real values of s."""
    time, rates = trial.run.time, np.array(_RATES) / cycle
    weights = np.exp(-np.outer(rates, time))
    power, turning = (np.trapezoid(weights * (x - x[0]), time) for x in (trial.curves[P], speed))
    return float(np.diff(-power / turning)[0] / np.diff(rates)[0] / 2)


def scan(subject: Subject, finding: Finding) -> None:
    """Measure the admittance by injection, and find where it is not passive."""
    if subject.fidelity == "rms":
        raise Unfit("At rms, a device lacks the inner loops and the filter that a scan shows.")
    if subject.fidelity == "abc":
        raise Unfit("A device in phase quantities has no dq admittance.")
    case, _ = _started(subject, finding)
    resistance = subject.voltage**2 / (_RATIO * subject.rating * math.hypot(1, X_OVER_R))
    finding.measured = measure_admittance(
        case, subject.name, _SCANNED, resistance=resistance, reactance=X_OVER_R * resistance
    )
    finding.warnings += finding.measured.warnings
    edges = (
        [float(f"{hertz:.2g}") for hertz in band] for band in passivity(finding.measured).bands
    )
    bands = [f"from about {low:g} to {high:g} Hz" for low, high in edges]
    finding.remarks.append(
        f"It is not passive {', and '.join(bands)}."
        if bands
        else f"It is passive at all {_SCANNED.size} frequencies."
    )
