"""The tests of the sheet, and how a worker carries one out."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pyharness.case.case import Case
from pyharness.errors import CaseError, SolveError
from pyharness.steady.point import Point
from pyharness.studies.grid_forming import last_machine, measurements, variable_source, weak_grid
from pyharness.studies.grid_forming.bench import SCENARIO, Subject
from pyharness.studies.grid_forming.findings import Finding, Unfit
from pyharness.studies.workers.job import Job, Outcome

FINDING = "finding"
"""Where an outcome's values hold what the test has found."""


class Test(NamedTuple):
    """One test. Its two functions take the name of a case last, if it has cases."""

    title: str
    set_up: str
    bench: Callable[..., Case]
    carry_out: Callable[..., None]
    has_criteria: bool = True
    cases: tuple[str, ...] = ()


TESTS = {
    "last-machine": Test(
        "Loss of the last machine",
        last_machine.SET_UP,
        last_machine.bench,
        last_machine.last_machine,
        cases=tuple(last_machine.CASES),
    ),
    "rocof": Test(
        "Rate of change of frequency",
        variable_source.ROCOF_SET_UP,
        variable_source.rocof_bench,
        variable_source.rocof,
    ),
    "phase-jump": Test(
        "Phase jumps",
        variable_source.JUMP_SET_UP,
        variable_source.jump_bench,
        variable_source.phase_jump,
    ),
    "weak-grid": Test(
        "Weakening grid with faults", weak_grid.SET_UP, weak_grid.bench, weak_grid.weak_grid
    ),
    "inertia": Test(
        "Inertia", measurements.INERTIA_SET_UP, measurements.bench, measurements.inertia, False
    ),
    "droop": Test(
        "Droop", measurements.DROOP_SET_UP, measurements.bench, measurements.droop, False
    ),
    "scan": Test(
        "Frequency scan", measurements.SCAN_SET_UP, measurements.bench, measurements.scan, False
    ),
}

Sample = tuple[str, ...]
"""The name of a test, and that of one of its cases if it has any."""


def samples_of(names: Iterable[str]) -> list[Sample]:
    """List a sample for each case of these tests."""
    samples: list[Sample] = []
    for name in names:
        cases = TESTS[name].cases
        samples += [(name, case) for case in cases] if cases else [(name,)]
    return samples


@dataclass(frozen=True)
class SheetJob(Job):
    """Carries out tests on one device."""

    subject: Subject
    samples: tuple[Sample, ...]

    def runs(self, sample: Sample) -> Iterable[tuple[Case, str | None]]:
        name, *case = sample
        bench = TESTS[name].bench(self.subject, *case)
        return [(self.case, None), (bench, SCENARIO if bench.scenarios else None)]

    def compile_case(self) -> set[Path]:
        folders = super().compile_case()
        for sample in self.samples:
            with suppress(Unfit, CaseError):  # The worker meets the same, and reports it.
                folders |= self.compile(sample)
        return folders

    def measure(self, sample: Sample, near: Point | None, outcome: Outcome) -> None:
        name, *case = sample
        finding = outcome.values[FINDING] = Finding()
        try:
            TESTS[name].carry_out(self.subject, finding, *case)
        except (Unfit, SolveError) as why:
            finding.leave_open("".join(case), why)
        where = f"in {name} ({case[0]}), " if case else f"in {name}, "
        finding.warnings = [warning.within(where) for warning in finding.warnings]
