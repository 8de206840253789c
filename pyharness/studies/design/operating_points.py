"""The operating points over which a design is studied."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pyharness.case.case import Case
from pyharness.case.file import columns
from pyharness.errors import CaseError, entry
from pyharness.frozen import Frozen
from pyharness.studies.batch.request import sample_table

MAX_POINTS = 10_000


@dataclass(frozen=True)
class OperatingPoint:
    """A case, and a row of a table of samples that changes it."""

    case: Case
    row: Mapping[str, Any] = field(default_factory=dict)
    label: str = ""
    """It is empty for the only point of a study."""

    def with_values(self, values: Mapping[str, Any]) -> Case:
        """Give the case at this point. A factor in the row multiplies the one among `values`."""
        case = self.case.with_values(values) if values else self.case
        return columns.Setter(case, self.row)(self.row) if self.row else case

    def named(self, place: str) -> str:
        """Put its label behind the name of a scenario or an outage."""
        return f"{place} ({self.label})" if self.label else place


def operating_points(case: Case, over: Any) -> list[OperatingPoint]:
    """Read a user's `over`: None for the case alone, a list of cases, or a batch's samples."""
    if over is None:
        return [OperatingPoint(case)]
    with entry("over"):
        if isinstance(over, list | tuple) and over and all(isinstance(c, Case) for c in over):
            _check_count(len(over))
            return [
                OperatingPoint(held_to(case, one), label=f"point {k}") for k, one in enumerate(over)
            ]
        table = sample_table(case, over)[0]
        _check_count(len(table))
        columns.Setter(case, table.column_names)
        rows = table.to_pylist()
        labels = [row.pop(columns.LABEL, f"point {k}") for k, row in enumerate(rows)]
        if len(set(labels)) < len(labels):
            raise CaseError("two operating points have the same label.")
        points = [OperatingPoint(case, *given) for given in zip(rows, labels, strict=True)]
        for point in points:
            with entry(point.label):
                point.with_values({})
    return points


def held_to(main: Case, other: Case) -> Case:
    """Give another case the requirements of the main one, where it states none of that name."""
    scenarios = {
        name: replace(
            own, requirements=Frozen(main.scenarios[name].requirements | own.requirements)
        )
        for name, own in other.scenarios.items()
        if name in main.scenarios
    }
    requirements = main.requirements.beneath(other.requirements)
    return replace(other, requirements=requirements, scenarios=Frozen(other.scenarios | scenarios))


def _check_count(count: int) -> None:
    if count > MAX_POINTS:
        raise CaseError(f"{count:,} operating points are more than the limit of {MAX_POINTS:,}.")
