"""The folder that `pyharness run` writes."""

import json
import re
from functools import cache
from pathlib import Path

from pyharness.files import atomic, write_table, write_text
from pyharness.report.html.study_page import Plotted, rendered, study_page
from pyharness.studies.overview.study import Study

_MOST_IN_CSV = 3_000_000
"""A run with more values than this, about 60 MB as CSV, is written as Parquet."""
_LONGEST_STEM = 50


def write_folder(study: Study, folder: Path, note: str = "") -> list[Path]:
    """Write a study's report, with `note` under its title, and its tables and plots."""
    inputs = study.case.files
    tables = {} if study._settled is None else {"buses": study._settled}
    plots: dict[str, Plotted] = {}
    render = cache(rendered)  # The report and the files share each image.
    if study.point:
        tables = {"buses": study.point.buses, "devices": study.point.devices} | tables
        if study.case.capabilities.waveforms:
            tables |= {"currents": study.point.currents, "assumed": study.point.assumed}
    if study._judgements:
        tables["requirements"] = study.requirements
    if study.modes:
        tables["modes"], plots["eigenvalues"] = study.modes.table, study.modes
    if study.crosscheck:
        tables["crosscheck"], plots["crosscheck"] = study.crosscheck.table, study.crosscheck
    written = [folder / "report.html", folder / "summary.json"]
    study_page(study, render).write(written[0], inputs, note)
    write_text(written[1], json.dumps(study.to_dict(), indent=1), inputs)
    for stem, (name, run) in zip(_stems(list(study.runs)), study.runs.items(), strict=True):
        large = run.time.size * len(run.units) > _MOST_IN_CSV
        written.append(folder / f"scenario-{stem}.{'parquet' if large else 'csv'}")
        run.save(written[-1])
        plots[f"scenario-{stem}"] = run
        if name in study.ride_through:
            tables[f"verdicts-{stem}"] = study.ride_through[name].table
    for stem, table in tables.items():
        written.append(folder / f"{stem}.csv")
        write_table(written[-1], table, inputs)
    for stem, result in plots.items():
        written.append(folder / f"{stem}.png")
        with atomic(written[-1], inputs) as scratch:
            scratch.write_bytes(render(result))
    return written


def _stems(scenarios: list[str]) -> list[str]:
    """Give each scenario a safe and distinct part of a file name, whatever it is called."""
    stems = [re.sub(r"[^\w-]", "_", name)[:_LONGEST_STEM] for name in scenarios]
    distinct = len({stem.casefold() for stem in stems}) == len(stems)
    return stems if distinct else [f"{stem}-{k}" for k, stem in enumerate(stems, 1)]
