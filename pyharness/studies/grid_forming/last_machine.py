"""The loss of the last synchronous machine (MISO's set-up A).

MISO sets the plant beside a duplicate of half its rating. An FMU or a controller's code cannot be
scaled, so here the plant is two copies of the device, and the duplicate is a third.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pyharness.analysis.impedance.rig import operating_point
from pyharness.analysis.metrics.judgement import FAIL
from pyharness.arrays import Floats
from pyharness.case.case import Case
from pyharness.steady.point import Point
from pyharness.studies.grid_forming import criteria
from pyharness.studies.grid_forming.bench import SCENARIO, X_OVER_R, Subject, assembled
from pyharness.studies.grid_forming.criteria import LEAD, REST, P, Q, Stage, Trial
from pyharness.studies.grid_forming.dispatch import delivered, dispatched, powers, rest_after
from pyharness.studies.grid_forming.findings import (
    MISO,
    OUR_LIMIT,
    Check,
    Curves,
    Finding,
    verdict_of,
)


class Loading(NamedTuple):
    """The powers before the loss, as shares of the plant's or the duplicate's own rating."""

    plant: float
    duplicate: float
    load: float
    """As a share of the plant's rating."""


CASES = {
    "charging": Loading(-0.5, -0.5, 0.5),
    "limit": Loading(0.0, 1.0, 1.0),
    "balance": Loading(0.5, 0.5, 0.75),
}
_PLANT, _DUPLICATE = ("", "second"), "duplicate"
"""The copies of the device that make the plant, and the one that is the duplicate."""
_UNITS = (*_PLANT, _DUPLICATE)
_RATIO = 10.0
"""The short-circuit ratio of the link between each copy and the load's bus."""
_POWER_FACTOR = 0.95
_LOWEST, _HIGHEST, _LONGEST_OUTSIDE = 0.8, 1.1, 0.1
"""The band of the voltage in per unit, and the time in s that it may spend outside."""
_AT_ONCE, _TAKEN_UP = 0.05, 0.8
"""A time after the loss in s, and the share of their last powers that the units give by then."""
_SAME_FREQUENCY = 0.02
"""The range in Hz within which the frequency has settled, and agrees with the steady state's."""

SET_UP = (
    "A plant, a duplicate of half its rating and an impedance load with a power factor of 0.95 "
    "share a bus with an ideal source, whose breaker opens. The plant, the duplicate and the load "
    "start at -50, -50 and 50 % (charging), at 0, 100 and 100 % (limit), and at 50, 50 and 75 % "
    "(balance). We make the plant of two copies of the device and the duplicate of a third, put "
    "each behind 0.1 pu with an X/R of 6, leave its reactive power to its own control, and run "
    "for 5 s."
)


def bench(subject: Subject, case: str) -> Case:
    common, behind = subject.part("common"), subject.part("behind")
    load = CASES[case].load * len(_PLANT) * subject.rating
    resistance = subject.voltage**2 / (_RATIO * subject.rating * math.hypot(1, X_OVER_R))
    reactive = load * math.tan(math.acos(_POWER_FACTOR))
    circuit: dict[str, dict[str, Any]] = {
        subject.source: {"model": "Grid", "bus": behind},
        subject.part("breaker"): {"model": "Breaker", "from": behind, "to": common},
        subject.part("load"): {"model": "Load", "bus": common, "P": load, "Q": reactive},
    }
    for k, copy in enumerate(_UNITS, 1):
        ends = {"model": "Line", "from": subject.copied(subject.bus, copy), "to": common}
        circuit[subject.part(f"link{k}")] = ends | {"R": resistance, "X": X_OVER_R * resistance}
    return assembled(subject, circuit, _UNITS).with_scenario(
        SCENARIO,
        stop=LEAD + REST,
        interval=1 / (criteria.POINTS_A_CYCLE * subject.frequency),
        events=[{"at": LEAD, "disconnect": subject.part("breaker")}],
    )


def last_machine(subject: Subject, finding: Finding, case: str) -> None:
    """Open the breaker in one of `CASES`, and judge the island that is left."""
    criteria.require_grid_frequency(subject)
    loading, stage = CASES[case], Stage(case, LEAD, LEAD + REST)
    wanted = dict.fromkeys(_PLANT, loading.plant) | {_DUPLICATE: loading.duplicate}
    # Until the loss, each copy sees the ideal source behind its link, and none of the others.
    starts = {power: dispatched(subject, _RATIO, power) for power in dict.fromkeys(wanted.values())}
    circuit = bench(subject, case)
    for copy, power in wanted.items():
        circuit = circuit.with_values(subject.setting(starts[power].value, copy))
    for start in starts.values():
        criteria.judge_start(subject, start.point, case, finding)

    common = subject.part("common")
    units = {copy: subject.copied(subject.name, copy) for copy in _UNITS}
    names = [f"{unit}.{power}" for unit in units.values() for power in powers(subject)]
    trial = criteria.tried(subject, circuit, [*names, f"{common}.voltage", f"{common}.frequency"])
    active, reactive = (
        {copy: trial.run[f"{unit}.{power}"] / subject.rating for copy, unit in units.items()}
        for power in powers(subject)
    )
    criteria.require_start(trial, {units[c]: (active[c], power) for c, power in wanted.items()})
    voltage = trial.run[f"{common}.voltage"] / subject.voltage
    hertz = trial.run[f"{common}.frequency"]
    shown = {"plant": _PLANT[0], "duplicate": _DUPLICATE}
    panels = {
        "Power (pu)": {
            f"{letter}, {label}": curves[copy]
            for letter, curves in ((P, active), (Q, reactive))
            for label, copy in shown.items()
        },
        "Voltage (pu)": {"load": voltage},
        "Frequency (Hz)": {"island": hertz},
    }
    finding.curves.append(Curves("Time (s)", trial.run.time, panels, case.capitalize()))
    first = (
        f"the {label} starts at {active[copy][0]:z.2f} pu and {reactive[copy][0]:z.2f} pu reactive"
        for label, copy in shown.items()
    )
    finding.remarks.append(f"In the case {case}, {', and '.join(first)}.")

    if not subject.device.traits.grid_forming:
        found = f"The island is dead, since the model of {subject.name} does not form a grid."
        finding.checks.append(Check(case, "It keeps the island alive.", found, MISO, FAIL))
        return
    criteria.judge_run(trial, [stage], finding)
    if not list(trial.completed([stage])):
        return
    finding.checks += [
        _voltage_in_band(trial, stage, voltage),
        _takes_up_the_load(subject, trial, stage, [active, reactive]),
        criteria.at_rest(subject, trial, stage),
    ]
    finding.checks += _settles_by_its_droops(subject, circuit, trial, stage)


def _voltage_in_band(trial: Trial, stage: Stage, voltage: Floats) -> Check:
    inside = (voltage >= _LOWEST) & (voltage <= _HIGHEST)
    time = float(np.diff(trial.run.time)[~inside[1:]].sum())
    criterion = (
        f"The load's voltage is outside {_LOWEST:g} to {_HIGHEST:g} pu for at most "
        f"{_LONGEST_OUTSIDE:g} s in all."
    )
    found = f"It is outside for {time:.3f} s."
    return Check(stage.name, criterion, found, MISO, verdict_of(time <= _LONGEST_OUTSIDE), time)


def _takes_up_the_load(
    subject: Subject, trial: Trial, stage: Stage, kinds: list[dict[str, Floats]]
) -> Check:
    """Check that the active and the reactive power of all units move at once."""
    soon = stage.start + _AT_ONCE
    cycle = trial.during(soon - 1 / subject.frequency, soon)
    end = trial.during(stage.end - criteria.JUDGED, stage.end)
    totals = [np.sum(list(by_unit.values()), axis=0) for by_unit in kinds]
    share = min(float(total[cycle].mean() / total[end].mean()) for total in totals)
    criterion = (
        f"By {1e3 * _AT_ONCE:g} ms, the units deliver {100 * _TAKEN_UP:g} % of the P and Q that "
        "they end with."
    )
    found, verdict = f"They deliver {100 * share:.0f} %.", verdict_of(share >= _TAKEN_UP)
    return Check(stage.name, criterion, found, OUR_LIMIT, verdict, 100 * share)


def _settles_by_its_droops(
    subject: Subject, circuit: Case, trial: Trial, stage: Stage
) -> list[Check]:
    """Hold the plant's power, the voltage and the frequency against the island's steady state."""
    start, _ = operating_point(circuit)
    steady = rest_after(circuit, start, {f"{subject.part('breaker')}.connected": False})
    if steady is None:
        return [criteria.no_steady_state(stage)]
    where = "the steady state that its droop and limits give"
    checks = [
        criteria.power_near(trial, stage, delivered(subject, steady), where),
        _stays_near(subject, trial, stage, steady, "voltage"),
        _stays_near(subject, trial, stage, steady, "frequency"),
    ]
    return [criteria.by_its_settings(check, steady) for check in checks]


def _stays_near(subject: Subject, trial: Trial, stage: Stage, steady: Point, what: str) -> Check:
    """Check the load's "voltage" or "frequency" throughout the end of a stage."""
    base, unit, limit = (
        (subject.voltage, "pu", criteria.STILL) if what == "voltage" else (1, "Hz", _SAME_FREQUENCY)
    )
    name = f"{subject.part('common')}.{what}"
    ends = trial.run[name][trial.during(stage.end - criteria.JUDGED, stage.end)] / base
    expected = steady[name] / base
    miss = float(abs(ends - expected).max())
    criterion = (
        f"In the last {criteria.JUDGED:g} s, the {what} stays within {limit:g} {unit} of that "
        "steady state's."
    )
    found = f"The {what} is up to {miss:.4f} {unit} from {expected:.3f} {unit}."
    return Check(stage.name, criterion, found, OUR_LIMIT, verdict_of(miss <= limit), miss)
