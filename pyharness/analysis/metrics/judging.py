"""The verdict and the margin of each criterion, on one sample."""

import math
import numbers
import operator
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pyharness.analysis.metrics.choice import check_measurable
from pyharness.analysis.metrics.criteria import Criterion, Stage
from pyharness.analysis.metrics.envelopes import Closest
from pyharness.analysis.metrics.metrics import DEAD_LOAD, dead_loads
from pyharness.analysis.metrics.sample import Sample
from pyharness.analysis.modal.modes import damping_of, describe, least_damped
from pyharness.case import units
from pyharness.case.requirements import Bound
from pyharness.errors import CaseError, SolveError, listing
from pyharness.steady.periodic import NoSmoothOrbit

if TYPE_CHECKING:
    import pandas as pd

VERDICTS = FAIL, NO_VERDICT, PASS = ("fail", "no verdict", "pass")
"""The worst comes first."""
STEADY_STATE = "steady state"
"""Where a criterion holds that belongs to no scenario and no outage."""
_RELATIONS = {
    ">=": operator.ge,
    ">": operator.gt,
    "<=": operator.le,
    "<": operator.lt,
    "==": operator.eq,
}
_NEAR_BAND = 1.1
"""A mode that lies within this multiple of a band's edge is worth a word."""
_RATE_SCALE = 1.0
"""The rate of decay, in 1/s, that counts as a whole `slack` in stability."""


@dataclass(frozen=True)
class Judgement:
    """What became of one criterion."""

    name: str
    stage: Stage
    verdict: str
    limit: str = ""
    """What was asked, as text. It is empty for a metric that was only measured."""
    value: Any = None
    unit: str = ""
    margin: float = math.nan
    """How far the value lies inside its limit, in its unit. It is negative outside."""
    slack: float = math.nan
    """The margin as a share of the room that the limit gives, so that any two can be compared."""
    note: str = ""
    status: str = ""
    """If there is no value since a solver found none, the status that a batch would give."""
    where: str = ""
    """The scenario, the outage or the operating point."""
    has_twin: bool = False
    """Whether it is of a run, and its metric can be measured on a steady state too."""
    bounds: tuple[float, ...] = ()
    """The numbers in `limit`."""

    @property
    def place(self) -> str:
        """Where it holds, with the stage."""
        return f"after {self.where}" if self.stage is Stage.AFTER else self.where

    def shown(self, number: Any, sign: str = "") -> str:
        """Write a value or a margin with its unit, and a ratio in per cent."""
        if isinstance(number, bool | str):
            return str(number).lower() if isinstance(number, bool) else number
        if number is None or math.isnan(number):
            return ""
        if self.name.startswith(("least_damping", "fault_thd")):
            return f"{100 * number:{sign}z.4g} %"
        if self.unit in ("W", "var") and abs(number) >= 1e3:
            return f"{number / 1e3:{sign}z.5g} k{self.unit}"
        digits = 3 if sign else 5
        return f"{number:{sign}z.{digits}g} {units.label(self.unit)}".rstrip()

    @property
    def explanation(self) -> str:
        """Its value against its limit, and its note."""
        if self.status or (self.has_value and self.verdict == NO_VERDICT):
            return self.note
        return f"{self} {self.note * self.has_value}".rstrip()

    @property
    def has_value(self) -> bool:
        return self.value is not None

    @property
    def has_room(self) -> bool:
        """Whether it has a margin that could grow. An outage's dead load is never under zero."""
        return not math.isnan(self.margin) and self.name != DEAD_LOAD.name

    def __str__(self) -> str:
        if not self.has_value:
            return f"{self.name}: {self.note}"
        asked = f", against {self.limit}" if self.limit and self.value is not False else ""
        return f"{self.name} is {self.shown(self.value)}{asked}."


def judged(criteria: Iterable[Criterion], sample: Sample, where: str = "") -> list[Judgement]:
    """Judge criteria on a sample, which has a scenario unless all are of the steady state.

    An implied criterion has a judgement only where it fails.
    """
    return [
        replace(found, where=where)
        for criterion in criteria
        for found in _judgements(criterion, sample)
        if not criterion.implied or found.verdict == FAIL
    ]


def unmeasured(criterion: Criterion) -> Judgement:
    """Give a criterion's judgement before anything is known."""
    metric, stage = criterion.metric, criterion.stage
    twin = stage is Stage.RUN and not metric.needs_run
    blank = Judgement(metric.name, stage, NO_VERDICT, unit=metric.unit, has_twin=twin)
    return replace(blank, limit=_limit(blank, criterion.bounds) or "inside" * criterion.is_required)


def worst_first(judgements: Iterable[Judgement]) -> list[Judgement]:
    """Sort judgements by their verdicts, and then by their slack."""
    return sorted(judgements, key=severity)


def severity(found: Judgement) -> tuple[int, bool, float]:
    """Give a key that is lower for a worse judgement."""
    slack = -math.inf if math.isnan(found.slack) else found.slack
    if found.verdict == PASS and not found.has_room:
        slack = math.inf
    return VERDICTS.index(found.verdict), found.has_value, slack


def table_of(judgements: Iterable[Judgement]) -> "pd.DataFrame":
    """Give a row for each judgement, with its value and its margin in its `unit`."""
    import pandas as pd

    columns = ["limit", "value", "unit", "margin", "verdict", "note"]
    rows = [(j.name, j.place, *(getattr(j, column) for column in columns)) for j in judgements]
    return pd.DataFrame(rows, columns=["requirement", "where", *columns]).set_index("requirement")


def shown_table(judgements: Iterable[Judgement]) -> "pd.DataFrame":
    """Give the same rows for people, with each number written out with its unit."""
    listed = list(judgements)
    values, margins = [j.shown(j.value) for j in listed], [j.shown(j.margin, "+") for j in listed]
    return table_of(listed).assign(value=values, margin=margins).drop(columns="unit")


def _judgements(criterion: Criterion, whole: Sample) -> Iterator[Judgement]:
    """Measure one criterion. A steady state that does not exist, or a run that diverges, fails."""
    metric, sample, blank = criterion.metric, whole, unmeasured(criterion)
    try:
        sample = whole.after if criterion.stage is Stage.AFTER else whole
        if metric.name != DEAD_LOAD.name:
            check_measurable(sample.case, metric, sample.scenario)
        value = metric.function(sample)
        parts = value.items() if hasattr(value, "items") else [("", value)]
        for key, part in parts:
            named = replace(blank, name=f"{metric.name}.{key}") if key != "" else blank
            yield _explained(_compared(named, criterion, part, sample), criterion, sample)
    except (CaseError, SolveError) as error:
        # A cycle that a limiter clips cannot be solved for, but may well be there.
        solved = isinstance(error, SolveError) and not isinstance(error, NoSmoothOrbit)
        status = sample.status(error) if solved else ""
        verdict = FAIL if status in ("no_steady_state", "diverged") else NO_VERDICT
        yield replace(blank, verdict=verdict, note=str(error), status=status)


def _limit(found: Judgement, bounds: Iterable[Bound]) -> str:
    texts = (f"{relation} {found.shown(value)}".removeprefix("== ") for relation, value in bounds)
    return " and ".join(texts)


def _compared(blank: Judgement, criterion: Criterion, value: Any, sample: Sample) -> Judgement:
    """Hold a value against its bounds."""
    bounds, unseen = criterion.bounds, 0.0
    if isinstance(value, Closest):
        note = f"Closest at {value.place}, at {value.time:.4g} s."
        blank = replace(blank, limit=_limit(blank, [value.bound]), note=note)
        bounds, unseen, value = (value.bound,), value.unseen, value.value
    value = value.item() if isinstance(value, np.generic | np.ndarray) and not value.ndim else value
    if not isinstance(value, bool | str | numbers.Real | None):
        raise CaseError(f"{blank.name} is not a real number, a truth value or text.")
    if value is None or value != value:
        return replace(blank, note="It has no value here.")
    met = all(_RELATIONS[relation](value, limit) for relation, limit in bounds)
    found = replace(blank, value=value, verdict=PASS if met else FAIL)
    if bounds and criterion.metric.gives is float:
        ideal = criterion.metric.ideal(sample.case)
        margin, room = min(_margin(value, bound, ideal) for bound in bounds)
        if len(bounds) > 1:
            room = abs(float(bounds[0].value) - float(bounds[1].value)) / 2
        limits = tuple(float(bound.value) for bound in bounds)
        found = replace(found, margin=margin, slack=margin / (room or 1.0), bounds=limits)
    if unseen and met:
        note = f"The run ends {unseen:.4g} s before its {found.name} does."
        return replace(found, verdict=NO_VERDICT, note=note)
    return found


def _margin(value: Any, bound: Bound, ideal: float) -> tuple[float, float]:
    """Give how far a value lies inside a bound, and how far the bound lies from the ideal."""
    limit = float(bound.value)
    return (value - limit if ">" in bound.relation else limit - value), abs(limit - ideal)


def _damping_note(sample: Sample, band: float) -> str:
    """Say where the least damped mode lies, and whether a worse one has only just left the band."""
    mode, near = (least_damped(sample.modes.eigenvalues, b) for b in (band, _NEAR_BAND * band))
    note = f"The mode is at {abs(mode.imag) / math.tau:.4g} Hz."
    if damping_of(near) < damping_of(mode):
        hertz, ratio = abs(near.imag) / math.tau, damping_of(near)
        note += f" Just beyond the band, one at {hertz:.4g} Hz has only {100 * ratio:.3g} %."
    return note


def _explained(found: Judgement, criterion: Criterion, sample: Sample) -> Judgement:
    """Name the mode or the devices behind a value, and withhold a pass that would not last."""
    metric = criterion.metric
    if found.value is None:
        return found
    if metric.name == "stable" and sample.modes.eigenvalues.size:
        mode = sample.modes.dominant
        slack = -mode.real / _RATE_SCALE if criterion.bounds == (Bound("==", True),) else math.nan
        found = replace(found, slack=slack, note=f"The dominant mode is {describe(mode)}.")
    elif metric.name.partition("(")[0] == "least_damping" and not metric.own:
        found = replace(found, note=_damping_note(sample, metric.argument or math.inf))
    elif metric.name == "in_step" and not found.value:
        found = replace(found, note=f"A pole slips in {listing(sample.run._ending.slipped)}.")
    elif metric.name == DEAD_LOAD.name:
        lost = listing(dead_loads(sample))
        found = replace(found, note=f"Without a supply: {lost}." if lost else "")
    if criterion.stage is Stage.RUN or found.verdict != PASS or not criterion.is_required:
        return found
    doubts = ("picked_up", "stalled") if criterion.stage is Stage.AFTER else ("picked_up",)
    for warning in (w for w in sample.warnings if w.code in doubts):
        return replace(found, verdict=NO_VERDICT, note=f"Met, but {warning}")
    return found
