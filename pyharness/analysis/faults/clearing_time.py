"""The longest that a fault may last, if the sources are to recover from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pyharness.analysis.faults import ride_through as phases
from pyharness.case import units
from pyharness.case.case import Case
from pyharness.case.scenario import Scenario
from pyharness.errors import CaseError, SolveError, entry
from pyharness.recording.run import Run
from pyharness.result import Result, plain
from pyharness.steady.point import steady_state
from pyharness.transient.simulate import integrate

if TYPE_CHECKING:
    import pandas as pd

_SLIPPED, _UNSETTLED, _DIVERGED = "slipped a pole", "still swinging", "diverged"
_SWING = 0.05
"""How far (rad) an angle between two sources may still move near the end of a run."""


@dataclass(frozen=True, repr=False, eq=False)
class ClearingTime(Result):
    """The critical clearing time of a fault, which lies between `value` and `fails_at`.

    Attributes:
        case: The case that was run.
        scenario: The name of the scenario whose fault was varied.
        trials: Each fault duration (s) that was run, with its verdict, the shortest first.
    """

    case: Case
    scenario: str
    trials: tuple[tuple[float, str], ...]

    @property
    def value(self) -> float:
        """The longest duration (s) that was survived: 0 if none was, and infinite if all were."""
        if self.fails_at == math.inf:
            return math.inf
        return max((time for time, _ in self.trials if time < self.fails_at), default=0.0)

    @property
    def fails_at(self) -> float:
        """The shortest duration (s) that was not survived, or infinity if all were."""
        return min(
            (t for t, verdict in self.trials if verdict not in phases.SURVIVING), default=math.inf
        )

    @property
    def table(self) -> "pd.DataFrame":
        """The verdict of each trial, by its fault duration (s)."""
        import pandas as pd

        return pd.DataFrame(self.trials, columns=["duration", "verdict"]).set_index("duration")

    def to_dict(self) -> dict[str, Any]:
        head = {"scenario": self.scenario, "value": self.value, "fails_at": self.fails_at}
        return dict(plain(head | {"trials": self.table}))

    def _parts(self) -> "list[str | pd.DataFrame]":
        if self.value == math.inf:
            head = f"Every fault that was tried is survived, up to {self.trials[-1][0]:.4g} s."
        else:
            failure = f"{self.fails_at:.4g} s: {dict(self.trials)[self.fails_at]}"
            head = f"Critical clearing time: {self.value:.4g} s. After {failure}."
            if not self.value:
                head = f"Not even the shortest fault is survived. After {failure}."
        parts: list[str | pd.DataFrame] = [head, self.table.rename_axis("duration (s)")]
        if _UNSETTLED in dict(self.trials).values():
            parts.append("A run that still swings counts as lost. Try a later stop.")
        return parts


def critical_clearing_time(
    case: Case,
    scenario: str | None = None,
    *,
    longest: float | str = 10.0,
    resolution: float | str = 0.02,
) -> ClearingTime:
    """Find the longest fault that the sources of a case survive.

    The duration is doubled from one cycle until the sources fail, and then narrowed down by
    bisection. Each run keeps the scenario's length after the clearing. An abc case is judged by
    `ride_through`. In a dq case the sources must keep in step, and leave their limits.

    Args:
        case: A dq or an abc case.
        scenario: The name of a scenario whose last events clear the fault that the events before
            them began. It may be left out if the case has only one.
        longest: The longest duration to try, in seconds or as text with a unit.
        resolution: The gap between `value` and `fails_at` at which to stop, as a share of `value`,
            such as 0.02 or "2 %".
    """
    name = case.only_scenario(scenario)
    chosen, cycle = case.scenario(name), 1 / case.system.frequency
    with entry("longest"):
        longest = units.number(longest, "s")
    with entry("resolution"):
        resolution = units.number(resolution, "1")
    if longest < cycle:
        raise CaseError(f"longest is {longest:g} s, but must be at least a cycle, {cycle:g} s.")
    if not 1e-4 <= resolution < 1:
        raise CaseError(f"resolution is {resolution:g}, but must be a share from 0.0001 to 1.")
    with entry(f"{case.title}, scenario {name}"):
        times = sorted({event.at for event in chosen.events})
        if len(times) < 2:
            raise CaseError("it needs one event that begins a fault, and a later one to clear it.")
        phases.check_length(case, times, chosen.stop)
        _with_duration(chosen, longest)  # raises now if the longest scenario is not valid
        judge = _abc_judge(case) if case.capabilities.waveforms else _dq_judge(case, name)
    trials: dict[float, str] = {}

    def survives(duration: float) -> bool:
        try:
            trials[duration] = judge(_with_duration(chosen, duration))
        except SolveError as error:
            raise SolveError(f"With a fault of {duration:.4g} s: {error}") from None
        return trials[duration] in phases.SURVIVING

    low, high = 0.0, cycle
    while low < longest and survives(high):
        low, high = high, min(2 * high, longest)
    while low and high - low > resolution * low:
        middle = round((low + high) / 2, 9)
        low, high = (middle, high) if survives(middle) else (low, middle)
    return ClearingTime(case, name, tuple(sorted(trials.items())))


def _with_duration(scenario: Scenario, duration: float) -> Scenario:
    """Move a scenario's last events and its stop, so that the fault lasts `duration` seconds."""
    *_, began, cleared = sorted({event.at for event in scenario.events})
    at = round(began + duration, 12)
    events = tuple(replace(e, at=at) if e.at == cleared else e for e in scenario.events)
    return replace(scenario, events=events, stop=scenario.stop + at - cleared)


def _abc_judge(case: Case) -> Callable[[Scenario], str]:
    """Make the function that runs a scenario of an abc case and gives its ride-through verdict."""
    record = phases.needed(case)
    return lambda scenario: phases.ride_through(integrate(case, scenario, record)).verdict


def _dq_judge(case: Case, name: str) -> Callable[[Scenario], str]:
    """Make the function that runs a variant of the scenario `name` of a dq case, and judges it.

    Sources that end in one island must keep in step, and devices must leave their limits.
    """
    after = case.after(name)
    steady = case.scenario(name).start == "steady"
    start = steady_state(case) if steady else case
    kept = {n: d for n, d in case.devices.items() if d.connected and after.devices[n].connected}
    angles = {n: f"{n}.{d.traits.angle}" for n, d in kept.items() if d.traits.angle}
    groups = [[angles[n] for n in island.devices if n in angles] for island in after.islands]
    groups = [group for group in groups if group[1:]]
    limits = [
        f"{n}.{path}" for n, d in kept.items() for path in d.traits.limiting if "." not in path
    ]
    if not groups and not limits:
        raise CaseError("nothing could fail: there is no limiter, and no pair of sources.")
    record = [*limits, *(angle for group in groups for angle in group)]
    return lambda scenario: _verdict(integrate(start, scenario, record), groups, limits)


def _verdict(run: Run, groups: list[list[str]], limits: list[str]) -> str:
    """Judge a dq run, mainly by the last fifth of the time after the clearing.

    `groups` names the sources' angles in each island, and `limits` names the limiters' flags.
    """
    if run.diverged:
        return _DIVERGED
    run._check_finished()
    stop = run.time[-1]
    last = run.time >= stop - (stop - run.events[-1][0]) / 5
    angles = [run[name] - run[group[0]] for group in groups for name in group[1:]]
    if any(abs(angle[-1] - angle[0]) > math.pi for angle in angles):
        return _SLIPPED
    if any((run[name][last] > 0).all() for name in limits):
        return phases.LATCHED_UP
    limited = any((run[name][last] > 0).any() for name in limits)
    if limited or not all(np.ptp(angle[last]) < _SWING for angle in angles):
        return _UNSETTLED
    return phases.RECOVERED
