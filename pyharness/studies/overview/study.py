"""The main job: all that is usually asked of one case."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pyharness.analysis.metrics.metrics import METRICS
from pyharness.analysis.metrics.sample import Sample
from pyharness.analysis.modal.modes import Modes, modes
from pyharness.analysis.modal.search import search_modes
from pyharness.case import units
from pyharness.case.case import Case
from pyharness.errors import CaseError, SolveError
from pyharness.recording.run import Run
from pyharness.result import Result, plain, warning_lines
from pyharness.steady.point import Point, steady_state
from pyharness.studies.crosscheck.check import crosscheck
from pyharness.studies.crosscheck.result import CrossCheck
from pyharness.studies.overview.verdict import Verdict, of_study, run_warnings
from pyharness.transient.simulate import simulate

if TYPE_CHECKING:
    import pandas as pd

_MODES_SHOWN = 6
_DEVICES_SHOWN = 20
_CHECKED_STATES = 500
"""Beyond this, the dense steps of the cross-check, and the modes after each scenario, would cost
more than the rest of the study."""
DENSE_STATES = 3000
"""Beyond this, finding every mode takes minutes and gigabytes, so the slow ones are searched."""


@dataclass(frozen=True, repr=False, eq=False)
class Study(Result):
    case: Case
    point: Point
    modes: Modes
    crosscheck: CrossCheck
    runs: dict[str, Run]
    """By scenario. One that failed holds what was computed, if anything."""
    failures: dict[str, str]
    """Why a scenario failed."""
    metrics: dict[str, dict[str, float]]
    """Of each scenario that ran to its end."""
    after: dict[str, Modes | str]
    """The modes of the case as a scenario's events leave it, or why it has no steady state."""

    @cached_property
    def verdict(self) -> Verdict:
        return of_study(self)

    @property
    def warnings(self) -> list[tuple[str, str]]:
        """Each with where it comes from."""
        steady = [("Steady state", text) for text in self.modes.warnings]
        return steady + run_warnings(self.runs)

    def to_dict(self) -> dict[str, Any]:
        scenarios = {
            name: {
                "stop": run.time[-1],
                "events": run.events,
                "diverged": run.diverged,
                "warnings": run.warnings,
                "metrics": self.metrics.get(name, {}),
            }
            for name, run in self.runs.items()
        }
        return {
            "title": self.case.title,
            "verdict": self.verdict.to_dict(),
            "steady": self.point.to_dict(),
            "modes": self.modes.to_dict(),
            "crosscheck": self.crosscheck.to_dict(),
            "scenarios": plain(scenarios),
            "failures": self.failures,
        }

    def _parts(self) -> "list[str | pd.DataFrame]":
        """Short at any size: the report has the rest."""
        import pandas as pd

        head, *tables = self.point._parts()
        parts: list[str | pd.DataFrame] = [f"{self.case.title}\n{self.verdict}"]
        if len(self.case.devices) > _DEVICES_SHOWN:
            levels = self.point.buses["per_unit"]
            parts.append(
                f"{head}: {len(levels):,} buses, {levels.min():.3f} to {levels.max():.3f} pu"
            )
        else:
            parts += [
                head,
                *(t for t in tables if not isinstance(t, str) and len(t) <= _DEVICES_SHOWN),
            ]
        parts += [p.head(_MODES_SHOWN) for p in self.modes._parts() if not isinstance(p, str)]
        if self.crosscheck.differences:
            parts += self.crosscheck._parts()
        if measured := {name: values for name, values in self.metrics.items() if values}:
            table = pd.DataFrame(measured).round(6)
            labels = [units.label(METRICS[name].unit) for name in table.index]
            parts.append(pd.concat([pd.Series(labels, table.index, name="unit"), table], axis=1))
        return parts + warning_lines([f"{where}: {text}" for where, text in self.warnings])


def study(case: Case) -> Study:
    """Steady state, modes, cross-check and every scenario. One that fails stops no other."""
    point = steady_state(case)
    states = len(point.states)
    runs, failures, metrics = {}, {}, {}
    after: dict[str, Modes | str] = {}
    for name, scenario in case.scenarios.items():
        try:
            runs[name] = run = simulate(point, name)
        except SolveError as error:
            failures[name] = str(error)
            if error.run and error.run.time.size > 1:
                runs[name] = error.run
            continue
        if run.diverged:
            continue
        metrics[name] = measured(run, name)
        # An event that waits for synchronism may never have happened.
        certain = scenario.events and not any(event.synchronism for event in scenario.events)
        if certain and case.buses and states <= _CHECKED_STATES:
            after[name] = _modes_after(point, name)
    check = crosscheck(point, max_states=_CHECKED_STATES)
    found = modes(point) if states <= DENSE_STATES else search_modes(point)
    return Study(case, point, found, check, runs, failures, metrics, after)


def measured(run: Run, scenario: str) -> dict[str, float]:
    """The stock metrics of a run that are numbers, and whose variables it recorded."""
    sample, found = Sample.of_run(run, scenario), {}
    for name, metric in METRICS.items():
        if run.case.buses and metric.reads and metric.worst and run.case.kind in metric.domains:
            with suppress(CaseError):  # such as a run that is shorter than a metric's window
                if metric.reads(run.case) and not math.isnan(value := metric.function(sample)):
                    found[name] = value
    return found


def _modes_after(point: Point, scenario: str) -> Modes | str:
    """A run holds the trimmed inputs where they were."""
    try:
        return modes(point.case.with_values(point.trims).after(scenario))
    except SolveError as error:
        return str(error)
