"""What a batch does with each row of its table of samples."""

import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from pyharness.analysis.metrics.choice import recorded
from pyharness.analysis.metrics.metrics import Metric
from pyharness.analysis.metrics.sample import NoVerdict, Sample
from pyharness.case.case import Case
from pyharness.case.file.columns import Setter
from pyharness.errors import CaseError, Error, SolveError, ToolchainError, shown
from pyharness.steady.point import Point
from pyharness.studies.workers.job import Job, Outcome, compile_run, short_text, unexpected

WARNINGS = "(warnings)"
"""Where a stored row has its warnings. No metric can have this name."""


@dataclass(frozen=True)
class BatchJob(Job):
    """Measures metrics of the case that a row stands for, and keeps traces of its run."""

    setter: Setter
    metrics: tuple[Metric, ...]
    scenario: str | None
    traces: tuple[str, ...]

    @property
    def is_repeatable(self) -> bool:
        return not self.traces and not any(metric.own for metric in self.metrics)

    def prepare(self) -> None:
        if self.scenario:
            import_module("pyharness.transient.simulate")

    def compile_case(self) -> set[Path]:
        return compile_run(self.case, self.scenario)

    def runs(self, sample: Mapping[str, Any]) -> Iterable[tuple[Case, str | None]]:
        return [(self.setter(sample), self.scenario)]

    def measure(self, sample: Mapping[str, Any], near: Point | None, outcome: Outcome) -> None:
        """A metric that fails leaves its cell empty, and the others are still measured."""
        case = self.setter(sample)
        record = [*recorded(case, self.scenario, self.metrics), *self.traces]
        measured = Sample(case, self.scenario, record, near, outcome.number)
        for metric in self.metrics:
            _measure(metric, measured, outcome)
        if self.traces:
            self._trace(measured, outcome)
        outcome.values[WARNINGS] = warnings_cell(measured.warnings)

    def _trace(self, sample: Sample, outcome: Outcome) -> None:
        """Put the traces into the outcome, as far as the run came if it failed."""
        try:
            run = sample.run
        except SolveError as error:
            outcome.fail(sample.status(error), error)
            run = error.run
        if run is not None:
            outcome.trace = {name: run[name] for name in ("time", *run.find(*self.traces))}


def row_of(outcome: Outcome) -> dict[str, Any]:
    """Give the row that a store keeps of an outcome."""
    head = {"sample": outcome.number, "status": outcome.status, "reason": outcome.reason}
    return head | outcome.values | {WARNINGS: outcome.values.get(WARNINGS, "")}


def warnings_cell(warnings: Iterable[Any]) -> str:
    """Write each warning as its code, a colon and its text, with " | " between them."""
    return " | ".join(short_text(f"{warning.code}: {warning}") for warning in warnings)


def _measure(metric: Metric, sample: Sample, outcome: Outcome) -> None:
    """Put one metric's values into the outcome, or the reason why it failed."""
    try:
        found = metric.function(sample)
        if hasattr(found, "items"):
            outcome.values |= {short_text(f"{metric.name}.{k}"): _cell(v) for k, v in found.items()}
        else:
            outcome.values[metric.name] = _cell(found)
    except ToolchainError:
        raise
    except NoVerdict as why:  # Its cell stays empty, but the sample has not failed.
        outcome.reason = outcome.reason or short_text(str(why))
    except Error as error:
        status = sample.status(error)
        outcome.fail(status, f"{metric.name}: {error}" if status == "error" else error)
    except Exception as error:
        outcome.fail("error", f"{metric.name}: {unexpected(error)}")


def _cell(value: Any) -> bool | float | str | None:
    """Convert a metric's value to what a table's cell can hold. NaN becomes an empty cell."""
    if isinstance(value, np.ndarray | np.generic) and not value.ndim:
        value = value.item()
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        return short_text(value)
    if isinstance(value, numbers.Real):
        return None if math.isnan(value) else float(value)
    raise CaseError(f"{shown(value)} is not a real number, a truth value or text.")
