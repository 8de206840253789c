"""The folder that `pyharness run` writes."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING

from pyharness.analysis.faults.ride_through import RideThrough
from pyharness.files import write_table, write_text
from pyharness.plotting import figures
from pyharness.report.html.result_page import write_report
from pyharness.studies.overview.phase_study import PhaseStudy
from pyharness.studies.overview.study import Study

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_MOST_IN_CSV = 3_000_000
"""Values of a run: about 60 MB. A larger one is written as Parquet."""


def write_folder(study: Study | PhaseStudy, folder: Path, note: str = "") -> list[Path]:
    """Write a study's report, with `note` under its title, and its tables and plots."""
    inputs = study.case.files
    tables, plots = _of_phases(study) if isinstance(study, PhaseStudy) else _of_point(study)
    written = [folder / "report.html", folder / "summary.json"]
    write_report(study, written[0], note=note)
    write_text(written[1], json.dumps(study.to_dict(), indent=1), inputs)
    for stem, run in zip(_stems(list(study.runs)), study.runs.values(), strict=True):
        large = run.time.size * len(run.units) > _MOST_IN_CSV
        written.append(folder / f"{stem}.{'parquet' if large else 'csv'}")
        run.save(written[-1])
        plots[stem] = run.plot()
    for stem, table in tables.items():
        written.append(folder / f"{stem}.csv")
        write_table(written[-1], table, inputs)
    for stem, figure in plots.items():
        written.append(folder / f"{stem}.png")
        figures.save(figure, written[-1], inputs)
    return written


def _of_point(study: Study) -> "tuple[dict[str, pd.DataFrame], dict[str, Figure]]":
    tables = {
        "buses": study.point.buses,
        "devices": study.point.devices,
        "modes": study.modes.table,
        "crosscheck": study.crosscheck.table,
    }
    plots = {"eigenvalues": study.modes.plot(), "crosscheck": study.crosscheck.plot()}
    return tables, plots


def _of_phases(study: PhaseStudy) -> "tuple[dict[str, pd.DataFrame], dict[str, Figure]]":
    tables = (
        {} if study.settled is None or isinstance(study.settled, str) else {"buses": study.settled}
    )
    for stem, name in zip(_stems(list(study.runs)), study.runs, strict=True):
        if isinstance(found := study.verdicts.get(name), RideThrough):
            tables[stem.replace("scenario", "verdicts", 1)] = found.table
    return tables, {}


def _stems(scenarios: list[str]) -> list[str]:
    """File names that are safe and distinct, whatever the scenarios are called."""
    stems = ["scenario-" + re.sub(r"[^\w-]", "_", name)[:50] for name in scenarios]
    distinct = len({stem.casefold() for stem in stems}) == len(stems)
    return stems if distinct else [f"{stem}-{k}" for k, stem in enumerate(stems, 1)]
