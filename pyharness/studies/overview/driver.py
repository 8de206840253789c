"""Making the study of a case: the analyses that it allows, and a run of every scenario."""

import math
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from pyharness import progress
from pyharness.analysis.faults import by_phase
from pyharness.analysis.faults.ride_through import RideThrough, needed, ride_through
from pyharness.analysis.faults.waveform import waveform
from pyharness.analysis.metrics.metrics import METRICS
from pyharness.analysis.metrics.sample import Sample
from pyharness.analysis.modal.floquet import hill_rows
from pyharness.analysis.modal.modes import Modes, is_periodic, modes
from pyharness.analysis.modal.search import search_modes
from pyharness.case.case import Case
from pyharness.case.description import abc_alone, live_buses
from pyharness.errors import CaseError, SolveError
from pyharness.files import study_destination
from pyharness.recording.run import Run
from pyharness.steady.periodic import NoSmoothOrbit
from pyharness.steady.point import Point, steady_state
from pyharness.studies.crosscheck.check import crosscheck
from pyharness.studies.overview import stages
from pyharness.studies.overview.required import Required
from pyharness.studies.overview.study import Study
from pyharness.transient.simulate import simulate

if TYPE_CHECKING:
    import pandas as pd

CHECKED_STATES = 500
"""With more states than this, the dense steps of the cross-check and the modes after each scenario
would cost more than the rest of the study, so they are left out."""
CHECKED_ROWS = 1200
"""The same for the rows of Hill's matrix, in phase quantities."""
DENSE_STATES = 3000
"""With more states than this, finding every mode takes minutes and gigabytes, so only the slow
modes are searched for. In phase quantities it counts the rows of Hill's matrix."""
_INSTANT = 1e-6
"""The length, in s, of a run that is made only for its values at time 0."""
_CYCLES_RUN, _CYCLES_MEASURED = 4, 2
"""A settled abc case runs for a few cycles, and its waveforms are measured over the last ones."""
_LEAST_VOLTAGE = 1e-9
"""In V. It keeps the unbalance of a bus without voltage finite."""


def run(case: Case, folder: str | os.PathLike[str] | None = None) -> Study:
    """Study a case as `pyharness run` does: steady state, modes, cross-check and every scenario.

    It judges the case's requirements too. A scenario that fails stops no other, and is named in the
    result's `failures`. A case with sampled controllers and a Co-Simulation FMU have no modes, so
    they are only simulated. A case in phase quantities has Floquet modes, and no cross-check.

    Args:
        case: The case, from `load` or `from_dict`.
        folder: Where to write the report, the tables and the plots. A name that ends in `.html`
            gets the report alone. By default nothing is written.
    """
    target = None if folder is None else study_destination(folder)
    required = Required.of(case)
    with progress.stage(stages.STEADY_STATE, stages.ALL):
        point = _steady_state(case)
    if isinstance(point, Point):
        study = _from_steady_state(point, required)
    else:
        with progress.stage(stages.SCENARIOS, stages.ALL):
            study = _from_runs_alone(case, point, required)
    study = replace(study, _judgements=required.judged(study))
    if target:
        study.save(target)
    return study


def _steady_state(case: Case) -> Point | str:
    """The steady state; or else why there is none, if the case can still be simulated."""
    if not case.capabilities.modes:
        return case.capabilities.modes.in_short
    try:
        return steady_state(case)
    except SolveError as error:
        if not (isinstance(error, NoSmoothOrbit) or abc_alone(case)):
            raise
        return str(error).partition(". ")[0].removesuffix(".")


def _from_steady_state(point: Point, required: Required) -> Study:
    """Study a case that has a steady state, and so has modes too; in dq, also a cross-check."""
    case, in_phases = point.case, is_periodic(point)
    states = hill_rows(point) if in_phases else len(point.states)
    with progress.stage(stages.SCENARIOS, stages.ALL):
        runs, failures = _simulated(point, case.scenarios, required)
        metrics = _metrics(runs, failures)
        judged, why_unjudged = _ride_throughs(runs, failures)
        settled, after = _settled_phases(case) if abc_alone(case) else None, {}
        if case.buses and states <= (CHECKED_ROWS if in_phases else CHECKED_STATES):
            known = (name for name in metrics if _has_known_end(runs[name], name))
            after = {n: _modes_after(point, runs[n], n) for n in known if n not in judged}
    with progress.stage(stages.CROSSCHECK, stages.ALL):
        checked = None if in_phases else crosscheck(point, max_states=CHECKED_STATES)
    with progress.stage(stages.MODES, stages.ALL):
        found = modes(point) if states <= DENSE_STATES else search_modes(point)
    return Study(
        case,
        runs,
        failures,
        metrics,
        point=point,
        crosscheck=checked,
        modes=found,
        ride_through=judged,
        _modes_after=after,
        _settled=settled,
        _why_unjudged=why_unjudged,
    )


def _from_runs_alone(case: Case, why: str, required: Required) -> Study:
    """Study a case that can only be simulated. Runs in phase quantities are judged too."""
    if not case.buses and not case.scenarios:
        raise CaseError(
            f"{case.title} can only be simulated, but has no scenario. Give it one in a case "
            "file, or use `pyharness simulate` with --stop."
        )
    in_phases = case.capabilities.waveforms
    settled, why_unsettled, cannot_start = None, "", {}
    try:
        if case.buses:
            settled = _settled_phases(case) if in_phases else _settled_voltages(case)
    except SolveError as error:
        why_unsettled = str(error)
        cannot_start = {n: why_unsettled for n, s in case.scenarios.items() if s.start == "steady"}
        if len(cannot_start) == len(case.scenarios):
            raise
    startable = (name for name in case.scenarios if name not in cannot_start)
    runs, failures = _simulated(case, startable, required)
    judged, why_unjudged = _ride_throughs(runs, failures)
    return Study(
        case,
        runs,
        cannot_start | failures,
        _metrics(runs, failures),
        ride_through=judged,
        _settled=settled,
        _why_unsettled=why_unsettled,
        _why_unjudged=why_unjudged,
        _why_no_modes=why,
    )


def _is_fault_study(case: Case) -> bool:
    """Whether each of its scenarios is judged as a fault. Others are not taken for one unasked."""
    return abc_alone(case) or bool(by_phase.inverters(case))


def _ride_throughs(
    runs: dict[str, Run], failures: dict[str, str]
) -> tuple[dict[str, RideThrough], dict[str, str]]:
    """Judge the runs of a fault study, and say why for those that cannot be."""
    judged, why_unjudged = {}, {}
    for name in (n for n, run in runs.items() if _is_fault_study(run.case) and n not in failures):
        try:
            judged[name] = ride_through(runs[name])
        except CaseError as error:
            why_unjudged[name] = str(error)
    return judged, why_unjudged


def _simulated(
    start: Case | Point, scenarios: Iterable[str], required: Required
) -> tuple[dict[str, Run], dict[str, str]]:
    """Run each scenario, and give the runs and the reasons for those that failed."""
    runs, failures = {}, {}
    for name in scenarios:
        try:
            runs[name] = simulate(start, name, record=required.recorded(name))
        except SolveError as error:
            failures[name] = str(error)
            if error.run and error.run.time.size > 1:
                runs[name] = error.run
    return runs, failures


def _metrics(runs: dict[str, Run], failures: dict[str, str]) -> dict[str, dict[str, float]]:
    """Measure each run that reached its end."""
    ended = (name for name in runs if name not in failures and not runs[name].diverged)
    return {name: _measured(runs[name], name) for name in ended}


def _measured(run: Run, scenario: str) -> dict[str, float]:
    """Compute the stock metrics that are numbers, and whose variables the run recorded."""
    sample, found = Sample.of_run(run, scenario), {}
    of_faults = _is_fault_study(run.case)
    for name, metric in METRICS.items():
        suits = run.case.domain in metric.domains and (of_faults or metric.reads is not needed)
        if run.case.buses and metric.reads and metric.worst and suits:
            with suppress(CaseError):  # such as a run that is shorter than a metric's window
                if metric.reads(run.case) and not math.isnan(value := metric.function(sample)):
                    found[name] = value
    return found


def _has_known_end(run: Run, scenario: str) -> bool:
    """Whether a run has events, and none that waits for synchronism and may never happen."""
    events = run.case.scenarios[scenario].events
    return bool(events or run._trips) and not any(event.synchronism for event in events)


def _modes_after(point: Point, run: Run, scenario: str) -> Modes | str | None:
    """Find the modes of the case as a run leaves it, or say why it has no steady state.

    The trimmed inputs keep their values from before the events, as they do in a run.
    """
    try:
        found = steady_state(run._with_trips(point.case.with_values(point.trims).after(scenario)))
        return modes(found) if not is_periodic(found) or hill_rows(found) <= DENSE_STATES else None
    except SolveError as error:
        return str(error)


def _settled_voltages(case: Case) -> "pd.DataFrame":
    """Tabulate each bus's voltage (V) and frequency (Hz) at the start of a run of a dq case."""
    import pandas as pd

    start, columns = simulate(case, stop=_INSTANT, interval=_INSTANT), ["voltage", "frequency"]
    rows = {bus: [start[f"{bus}.{name}"][0] for name in columns] for bus in case.buses}
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("bus")


def _settled_phases(case: Case) -> "pd.DataFrame":
    """Tabulate each live bus's rms voltages (V), unbalance, distortion and frequency (Hz).

    Unbalance is the negative sequence over the positive.
    """
    import pandas as pd

    names = [f"{bus}.{name}" for bus in case.buses for name in ("v[*]", "frequency")]
    start = simulate(case, stop=_CYCLES_RUN / case.system.frequency, record=names)
    rows = {}
    for bus in live_buses(case):
        wave = waveform(start, f"{bus}.v", cycles=_CYCLES_MEASURED)
        _, positive, negative = abs(wave.sequences)
        whole = case.phases[bus] == case.domain.axes
        unbalance = negative / max(positive, _LEAST_VOLTAGE) if whole else math.nan
        rows[bus] = (*wave.rms, unbalance, wave.thd.max(), wave.frequency)
    columns = ["a", "b", "c", "unbalance", "thd", "frequency"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("bus")
