"""The folder that `pyharness run` writes."""

import json
import re
from pathlib import Path

from pyharness.files import write_table, write_text
from pyharness.report import figures
from pyharness.studies.study import Study


def write_folder(study: Study, folder: Path) -> list[Path]:
    """Write a study's tables and plots. Gives the files."""
    inputs = study.case.files
    tables = {
        "buses": study.point.buses,
        "devices": study.point.devices,
        "modes": study.modes.table,
        "crosscheck": study.crosscheck.table,
    }
    plots = {"eigenvalues": study.modes.plot(), "crosscheck": study.crosscheck.plot()}
    for stem, run in zip(_stems(list(study.runs)), study.runs.values(), strict=True):
        tables[stem], plots[stem] = run.to_pandas(), run.plot()
    written = [folder / "summary.json"]
    write_text(written[0], json.dumps(study.to_dict(), indent=1), inputs)
    for stem, table in tables.items():
        written.append(folder / f"{stem}.csv")
        write_table(written[-1], table, inputs)
    for stem, figure in plots.items():
        written.append(folder / f"{stem}.png")
        figures.save(figure, written[-1], inputs)
    return written


def _stems(scenarios: list[str]) -> list[str]:
    """File names that are safe and distinct, whatever the scenarios are called."""
    stems = ["scenario-" + re.sub(r"[^\w-]", "_", name)[:50] for name in scenarios]
    distinct = len({stem.casefold() for stem in stems}) == len(stems)
    return stems if distinct else [f"{stem}-{k}" for k, stem in enumerate(stems, 1)]
