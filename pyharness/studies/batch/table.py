"""Joining samples and their results into one DataFrame."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
import pyarrow as pa

from pyharness.errors import CaseError, shown
from pyharness.studies.batch.job import WARNINGS
from pyharness.studies.batch.store import typed

PENDING = "pending"


def joined(
    samples: pa.Table, rows: Iterable[Mapping[str, Any]], metrics: Sequence[str], first: int = 0
) -> pd.DataFrame:
    """Join samples and results into a row for each sample, numbered from `first`.

    A sample with no result is pending. A metric that gives a dictionary has a column for each key.
    The warnings come last, as "warnings" unless another column has that name. A row that was stored
    without them has an empty cell there, and a store of such rows alone has no such column.
    """
    count = len(samples)
    cells: dict[str, list[Any]] = defaultdict(lambda: [None] * count)
    cells["status"], cells["reason"] = [PENDING] * count, [""] * count
    for row in rows:
        if row.get("sample") not in range(first, first + count):
            raise CaseError(
                f"the store has a result for sample {shown(row.get('sample'))}, which it lacks."
            )
        for title, cell in row.items():
            if cell is not None and title != "sample":
                cells[title][row["sample"] - first] = cell
    titles = ["status", "reason"]
    for name in metrics:
        parts = sorted(t for t in cells if t.startswith(name + ".") and t not in metrics)
        titles += parts if parts and name not in cells else [name, *parts]
    table = samples.to_pandas()
    found = {}
    for title in [*titles, WARNINGS] if WARNINGS in cells else titles:
        column = typed(cells[title])
        if column.null_count == count:
            column = column.cast(pa.bool_() if title == "stable" else pa.float64())
        found[title] = column.to_pandas(types_mapper={pa.bool_(): pd.BooleanDtype()}.get)
    table = pd.concat([table, pd.DataFrame(found)], axis=1)
    if "warnings" not in table:
        table = table.rename(columns={WARNINGS: "warnings"})
    return table.set_axis(pd.RangeIndex(first, first + count, name="sample"))
