"""Putting the same questions to each model of a case."""

from collections.abc import Sequence
from dataclasses import replace

from pyharness.analysis.sweeps.sweep import MAX_POINTS, range_of
from pyharness.arguments import check_count
from pyharness.case import units
from pyharness.case.case import Case
from pyharness.case.scenario import Scenario
from pyharness.errors import CaseError, SolveError, entry
from pyharness.studies.compare.answers import EMT, RMS, Answers, Questions, fmu_answers
from pyharness.studies.compare.compact import compact_answers
from pyharness.studies.compare.measures import compared_variables
from pyharness.studies.compare.result import Comparison
from pyharness.studies.compare.verdict import Verdict

_POINTS_A_CYCLE = 20


def compare(
    case: Case,
    parameter: str | Sequence[str] | None = None,
    start: float | str | None = None,
    stop: float | str | None = None,
    *,
    scenarios: str | Sequence[str] | None = None,
    tolerance: float | str = 0.1,
    points: int = 25,
) -> Comparison:
    """Set the RMS model of a case, and its compact model if it has one, beside its EMT model.

    It compares steady states, modes, the runs of `scenarios` (by default all), and the stability
    limits of `parameter`, which is tried at `points` values from `start` to `stop`. A model is
    called safe only if all four were compared, and agree within `tolerance`.
    """
    case.capabilities.fidelities.require()
    with entry("tolerance"):
        share = units.number(tolerance, "1")
        if not 0 < share <= 0.5:
            raise CaseError(f'{share:g} is not a share above 0 and up to 0.5, such as "5 %".')
    check_count("points", points, 2, MAX_POINTS)
    span = None
    if parameter is not None and start is not None and stop is not None:
        span = range_of(case, parameter, start, stop)
    elif (parameter, start, stop) != (None, None, None):
        raise CaseError("a limit needs a parameter, a start and a stop.")
    chosen = [scenarios] if isinstance(scenarios, str) else scenarios
    runs = {name: _fine(case, name) for name in (case.scenarios if chosen is None else chosen)}

    full = case.with_values({"system.fidelity": EMT})
    pinned = [name for name, device in full.devices.items() if device.fidelity == RMS]
    full = full.with_values({f"{name}.fidelity": EMT for name in pinned})
    compared = compared_variables(full)
    asked = Questions(tuple(variable.name for variable in compared), runs, span, points)
    emt = fmu_answers(EMT, full, asked)
    try:
        phasors = case.with_values({"system.fidelity": RMS})
    except CaseError as error:
        phasors, rms = case, Answers(RMS, gaps=[f"the case cannot be set to rms: {error}"])
    else:
        rms = fmu_answers(RMS, phasors, asked)
    if not emt.steady and not rms.steady:
        raise SolveError(f"There is nothing to compare: {emt.gaps[-1]}")
    cheaper = [found for found in (rms, compact_answers(full, asked, emt)) if found]
    verdicts = {a.model: Verdict(phasors, emt, a, asked, compared, share) for a in cheaper}
    return Comparison(case, verdicts, (emt, *cheaper), asked, compared)


def _fine(case: Case, name: str) -> Scenario:
    """With enough output points to show a ringing at the nominal frequency."""
    scenario = case.scenario(name)
    needed = max(1 / (_POINTS_A_CYCLE * case.system.frequency), scenario.stop / 1e6)
    return replace(scenario, interval=min(scenario.step, needed))
