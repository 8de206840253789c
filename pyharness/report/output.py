"""Writing any result to a file in the form that the file's suffix asks for, as `-o` does.

Matplotlib and the report are imported only where they are needed, so that commands start quickly.
"""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pyharness.files import (
    IMAGE_SUFFIXES,
    MATRIX_SUFFIXES,
    REPORT_SUFFIX,
    SOURCE_SUFFIXES,
    write_table,
    write_text,
)

_BATCH_SUMMARY = ("report.html", "table.csv", "summary.json", "summary.png")


def write_result(result: Any, path: Path, inputs: Iterable[Path]) -> None:
    """Write a result as JSON, as a report, as a plot or as a table, but never over an input."""
    from pyharness.recording.run import Run

    suffix = path.suffix.lower()
    if suffix == ".json":
        write_text(path, json.dumps(result.to_dict()), inputs)
    elif suffix == REPORT_SUFFIX:
        from pyharness.report.html.result_page import write_report

        write_report(result, path, inputs)
    elif suffix in IMAGE_SUFFIXES:
        from pyharness.plotting import figures

        figures.save(result.plot(), path, inputs)
    elif isinstance(result, Run) or suffix in (*MATRIX_SUFFIXES, *SOURCE_SUFFIXES):
        result.save(path)
    else:
        write_table(path, result.table, inputs)


def write_batch_summary(batch: Any, inputs: Sequence[Path]) -> tuple[str, ...]:
    """Put a batch's report, table, summary and plot into its store, and give the files' names."""
    report, *others = _BATCH_SUMMARY
    for name in (*others, report):  # the table is the first to be safe on disk
        write_result(batch, batch.folder / name, inputs)
    return _BATCH_SUMMARY
