"""The main job: all that is usually asked of one case."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pyharness.analysis.modes import Modes, modes
from pyharness.case.case import Case
from pyharness.engine.results import Result, plain
from pyharness.engine.run import Run
from pyharness.engine.simulate import simulate
from pyharness.engine.steady import Point, steady_state
from pyharness.errors import SolveError
from pyharness.studies.crosscheck.check import crosscheck
from pyharness.studies.crosscheck.result import CrossCheck

if TYPE_CHECKING:
    import pandas as pd

_MODES_SHOWN = 6
_CHECKED_STATES = 500
"""Beyond this, the dense steps of the cross-check would cost more than the rest of the study."""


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

    def to_dict(self) -> dict[str, Any]:
        scenarios = {
            name: {
                "stop": run.time[-1],
                "events": run.events,
                "diverged": run.diverged,
                "warnings": run.warnings,
            }
            for name, run in self.runs.items()
        }
        return {
            "title": self.case.title,
            "steady": self.point.to_dict(),
            "modes": self.modes.to_dict(),
            "crosscheck": self.crosscheck.to_dict(),
            "scenarios": plain(scenarios),
            "failures": self.failures,
        }

    def _parts(self) -> "list[str | pd.DataFrame]":
        verdict, *rest = self.modes._parts()
        least_damped = [part.head(_MODES_SHOWN) for part in rest if not isinstance(part, str)]
        parts = [self.case.title, *self.point._parts(), verdict, *least_damped]
        parts += self.crosscheck._parts()
        for name, run in self.runs.items():
            head, *rest = run._parts()
            parts += [f"Scenario {name}. {head}", *rest]
        return parts + [f"Scenario {name} FAILED. {why}" for name, why in self.failures.items()]


def study(case: Case) -> Study:
    """Steady state, modes, cross-check and every scenario. One that fails stops no other."""
    point = steady_state(case)
    runs, failures = {}, {}
    for name in case.scenarios:
        try:
            runs[name] = simulate(point, name)
        except SolveError as error:
            failures[name] = str(error)
            if error.run and error.run.time.size > 1:
                runs[name] = error.run
    check = crosscheck(point, max_states=_CHECKED_STATES)
    return Study(case, point, modes(point), check, runs, failures)
