"""What is done with each sample, and what comes of it."""

import math
import numbers
import traceback
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pyharness.analysis.metrics.metrics import Metric
from pyharness.analysis.metrics.sample import NoVerdict, Sample
from pyharness.arrays import Floats
from pyharness.case.case import Case
from pyharness.case.file.columns import Setter
from pyharness.case.schedule import stages
from pyharness.compiler.imported.description import ForeignModel
from pyharness.compiler.toolchain.installation import NotCached
from pyharness.dae import bridges, jacobian_check, variables
from pyharness.errors import CaseError, Error, SolveError, ToolchainError, shown
from pyharness.fmu import crash_guard
from pyharness.fmu.compiled import compiled
from pyharness.steady.point import Point

Task = tuple[int, dict[str, Any]]
"""A sample's number, and its row of the table of samples."""
OK = "ok"
NEEDS_FMU = "needs_fmu"
"""A status that is never stored: the driver compiles the FMU, and sends the sample again."""
WARNINGS = "(warnings)"
"""Where a stored row has its warnings. No metric can have this name."""
_LONGEST_TEXT = 2000
"""The most characters that are kept of a reason, a warning, or a metric's text."""


@dataclass
class Outcome:
    """The result of one sample: its status, the values of its metrics, and its traces."""

    number: int
    status: str = OK
    reason: str = ""
    values: dict[str, Any] = field(default_factory=dict)
    warnings: str = ""
    """Each as its code, a colon and its text, with " | " between them."""
    trace: dict[str, Floats] | None = None
    fmus: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each FMU that the worker has used, by name. Empty if nothing is new."""
    fatal: bool = False
    """Whether the process has survived a crash or a hang, and must run no other sample."""

    def fail(self, status: str, reason: object) -> "Outcome":
        """Record a failure, unless an earlier one is recorded already."""
        if self.status == OK:
            self.status, self.reason = status, _text(str(reason))
        return self

    @property
    def row(self) -> dict[str, Any]:
        head = {"sample": self.number, "status": self.status, "reason": self.reason}
        return head | self.values | {WARNINGS: self.warnings}


@dataclass(frozen=True)
class Job:
    """What a worker does with each row of the table of samples. `timeout` is in s."""

    setter: Setter
    metrics: tuple[Metric, ...]
    scenario: str | None
    traces: tuple[str, ...]
    timeout: float

    @property
    def case(self) -> Case:
        return self.setter.case

    def compile(self, case: Case) -> set[Path]:
        """Build the FMUs and the generated code that a sample needs, and return their folders."""
        codes = [controller.code for controller in case.sampled]
        devices = [device for stage in self._stages(case) for device in stage.devices.values()]
        if self.scenario and (opening := next((d for d in devices if d.clearing_time), None)):
            from pyharness.transient.events.clearing import decaying_current

            devices.append(decaying_current(case, opening.buses[0], domain=opening.model.domain))
        joining = {design for stage in self._stages(case) for design in bridges.designs(stage)}
        folders = {compiled(design)[0].export.folder for design in joining}
        return (
            folders
            | {code.archive.folder for code in codes if isinstance(code, ForeignModel)}
            | {
                device.model.archive.folder
                if isinstance(device.model, ForeignModel)
                else compiled(device.design)[0].export.folder
                for device in devices
                if device.connected or device.traits.closed
            }
        )

    def evaluate(self, task: Task, near: Point | None) -> Outcome:
        """Measure one sample. The search for its steady state starts from `near`.

        A metric that fails leaves its cell empty, and the others are still measured.
        """
        number, row = task
        outcome = Outcome(number)
        jacobian_check.forget()
        try:
            case = self.setter(row)
            sample = Sample(case, self.scenario, self._recorded(case), near, number)
            for metric in self.metrics:
                _measure(metric, sample, outcome)
            if self.traces:
                self._trace(sample, outcome)
            outcome.warnings = " | ".join(_text(f"{w.code}: {w}") for w in sample.warnings)
        except NotCached as error:
            return Outcome(number).fail(NEEDS_FMU, error)
        except CaseError as error:
            outcome.fail("invalid", error)
        except ToolchainError:
            raise
        except Exception as error:
            outcome.fail("error", _unexpected(error))
        if damage := crash_guard.damage():
            status = "crashed" if damage == "crashed" else "timeout"
            return Outcome(number, status, outcome.reason or f"an FMU {damage}.", fatal=True)
        return outcome

    def _stages(self, case: Case) -> Iterator[Case]:
        return stages(case, case.scenario(self.scenario)) if self.scenario else iter([case])

    def _recorded(self, case: Case) -> list[str] | None:
        """Return the variables that a run must record for the metrics and the traces."""
        if not self.scenario:
            return None
        case = case.for_scenario(self.scenario)
        names = [name for metric in self.metrics if metric.reads for name in metric.reads(case)]
        if any(metric.own for metric in self.metrics):
            names += [reading.name for reading in variables.usual(self._stages(case))]
        return [*names, *self.traces]

    def _trace(self, sample: Sample, outcome: Outcome) -> None:
        """Put the traces into the outcome, as far as the run came if it failed."""
        try:
            run = sample.run
        except SolveError as error:
            outcome.fail(sample.status(error), error)
            run = error.run
        if run is not None:
            outcome.trace = {name: run[name] for name in ("time", *run.find(*self.traces))}


def _measure(metric: Metric, sample: Sample, outcome: Outcome) -> None:
    """Put one metric's values into the outcome, or the reason why it failed."""
    try:
        found = metric.function(sample)
        if hasattr(found, "items"):
            outcome.values |= {_text(f"{metric.name}.{k}"): _cell(v) for k, v in found.items()}
        else:
            outcome.values[metric.name] = _cell(found)
    except ToolchainError:
        raise
    except NoVerdict as why:  # Its cell stays empty, but the sample has not failed.
        outcome.reason = outcome.reason or _text(str(why))
    except Error as error:
        status = sample.status(error)
        outcome.fail(status, f"{metric.name}: {error}" if status == "error" else error)
    except Exception as error:
        outcome.fail("error", f"{metric.name}: {_unexpected(error)}")


def _unexpected(error: Exception) -> str:
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"


def _cell(value: Any) -> bool | float | str | None:
    """Convert a metric's value to what a table's cell can hold. NaN becomes an empty cell."""
    if isinstance(value, np.ndarray | np.generic) and not value.ndim:
        value = value.item()
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, numbers.Real):
        return None if math.isnan(value) else float(value)
    raise CaseError(f"{shown(value)} is not a real number, a truth value or text.")


def _text(text: str) -> str:
    """Shorten text, and replace the characters that UTF-8 cannot encode."""
    return text[:_LONGEST_TEXT].encode(errors="replace").decode()
