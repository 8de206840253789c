"""The main job for a case that has no modes.

An abc case has its settled state, its runs and their verdicts; a Co-Simulation FMU only its runs.
A dq case with sampled controllers has its settled state and its runs.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pyharness.analysis.faults.ride_through import RideThrough, ride_through
from pyharness.analysis.faults.waveform import waveform
from pyharness.case.case import Case
from pyharness.compiler.model.domains import ABC
from pyharness.errors import CaseError, SolveError
from pyharness.recording.run import Run
from pyharness.result import Result, plain
from pyharness.studies.overview.verdict import Verdict, of_phase_study
from pyharness.transient.simulate import simulate

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class PhaseStudy(Result):
    case: Case
    settled: "pd.DataFrame | str | None"
    """The buses before any event; or why the case does not settle. None if it has no buses."""
    runs: dict[str, Run]
    """By scenario. One that failed holds what was computed, if anything."""
    verdicts: dict[str, RideThrough | str]
    """For each run that ended; or why it has none."""
    failures: dict[str, str]

    @cached_property
    def verdict(self) -> Verdict:
        return of_phase_study(self)

    def to_dict(self) -> dict[str, Any]:
        scenarios = {}
        for name, run in self.runs.items():
            found = self.verdicts.get(name)
            scenarios[name] = {
                "stop": run.time[-1],
                "events": run.events,
                "diverged": run.diverged,
                "warnings": run.warnings,
                "ride_through": found.to_dict() if isinstance(found, RideThrough) else None,
            }
        settled = None if isinstance(self.settled, str) else self.settled
        parts = {"title": self.case.title, "settled": settled, "scenarios": scenarios}
        names = [controller.name for controller in self.case.sampled]
        more = {"controllers": names, "failures": self.failures, "verdict": self.verdict.to_dict()}
        return dict(plain(parts | more))

    def _parts(self) -> "list[str | pd.DataFrame]":
        parts = [f"{self.case.title}\n{self.verdict}", *self._settled_parts()]
        for name, run in self.runs.items():
            head, *rest = run._parts()
            parts += [f"Scenario {name}. {head}"]
            parts += [p for p in rest if isinstance(p, str) or self.case.kind != ABC]
            if found := self.verdicts.get(name):
                parts += [f"No verdict: {found}"] if isinstance(found, str) else found._parts()
        return parts

    def _settled_parts(self) -> "list[str | pd.DataFrame]":
        if self.settled is None:
            return []
        if isinstance(self.settled, str):
            return [self.settled]
        if self.case.kind != ABC:
            shown = self.settled.set_axis(["voltage (V)", "frequency (Hz)"], axis=1)
            return ["At time 0, before any event", shown]
        shown = (self.settled * [1, 1, 1, 100, 100, 1]).round(4)
        shown.columns = ["a (V)", "b (V)", "c (V)", "unbalance (%)", "THD (%)", "f (Hz)"]
        return ["Settled, before any event (rms, phase to neutral)", shown]


def phase_study(case: Case) -> PhaseStudy:
    """A scenario that fails stops no other."""
    runs, failures = {}, {}
    verdicts: dict[str, RideThrough | str] = {}
    if not case.buses and not case.scenarios:
        raise CaseError(
            f"{case.title} can only be simulated, but has no scenario. Give it one in a case "
            "file, or use `pyharness simulate` with --stop."
        )
    try:
        settled: pd.DataFrame | str | None = _settled(case) if case.buses else None
    except SolveError as error:
        if all(scenario.start == "steady" for scenario in case.scenarios.values()):
            raise
        settled = str(error)
        failures = {n: settled for n, s in case.scenarios.items() if s.start == "steady"}
    for name in [name for name in case.scenarios if name not in failures]:
        try:
            runs[name] = simulate(case, name)
        except SolveError as error:
            failures[name] = str(error)
            if error.run and error.run.time.size > 1:
                runs[name] = error.run
            continue
        if case.kind != ABC:
            continue
        try:
            verdicts[name] = ride_through(runs[name])
        except CaseError as error:
            verdicts[name] = str(error)
    return PhaseStudy(case, settled, runs, verdicts, failures)


def _settled(case: Case) -> "pd.DataFrame":
    """Unbalance is the negative sequence over the positive."""
    import pandas as pd

    if case.kind != ABC:
        run, columns = simulate(case, stop=1e-6, interval=1e-6), ["voltage", "frequency"]
        first = {bus: [run[f"{bus}.{name}"][0] for name in columns] for bus in case.buses}
        return pd.DataFrame.from_dict(first, "index", columns=columns).rename_axis("bus")
    names = [f"{bus}.{name}" for bus in case.buses for name in ("v[*]", "frequency")]
    run = simulate(case, stop=4 / case.system.frequency, record=names)
    rows = {}
    for bus in (bus for island in case.islands if island.reference for bus in island.buses):
        wave = waveform(run, f"{bus}.v", cycles=2)
        _, positive, negative = abs(wave.sequences)
        rows[bus] = (*wave.rms, negative / max(positive, 1e-9), wave.thd.max(), wave.frequency)
    columns = ["a", "b", "c", "unbalance", "thd", "frequency"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("bus")
