"""The folder that `pyharness run` writes."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING

from pyharness.analysis.ride_through import RideThrough
from pyharness.files import write_table, write_text
from pyharness.report import figures
from pyharness.studies.phase_study import PhaseStudy
from pyharness.studies.study import Study

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def write_folder(study: Study | PhaseStudy, folder: Path) -> list[Path]:
    """Write a study's tables and plots. Gives the files."""
    inputs = study.case.files
    tables, plots = _of_phases(study) if isinstance(study, PhaseStudy) else _of_point(study)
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
    tables = {} if isinstance(study.settled, str) else {"buses": study.settled}
    for stem, name in zip(_stems(list(study.runs)), study.runs, strict=True):
        if isinstance(found := study.verdicts.get(name), RideThrough):
            tables[stem.replace("scenario", "verdicts", 1)] = found.table
    return tables, {}


def _stems(scenarios: list[str]) -> list[str]:
    """File names that are safe and distinct, whatever the scenarios are called."""
    stems = ["scenario-" + re.sub(r"[^\w-]", "_", name)[:50] for name in scenarios]
    distinct = len({stem.casefold() for stem in stems}) == len(stems)
    return stems if distinct else [f"{stem}-{k}" for k, stem in enumerate(stems, 1)]
