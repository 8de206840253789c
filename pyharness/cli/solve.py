"""The commands that solve one case."""

from pathlib import Path
from typing import Annotated

import typer

import pyharness as ph
from pyharness.cli import common
from pyharness.cli.common import After, CaseName, Json, Settings, output_option
from pyharness.compiler.ports import ABC
from pyharness.errors import CaseError
from pyharness.files import REPORT_SUFFIX, TABLE_SUFFIXES


def run(
    case: CaseName,
    output: Annotated[
        Path | None,
        output_option("A folder, by default CASE-results; or an .html file for the report alone."),
    ] = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Steady state, modes, cross-check and every scenario, with a report in a folder."""
    from pyharness.report.folder import write_folder
    from pyharness.report.result_page import write_report
    from pyharness.studies.phase_study import phase_study
    from pyharness.studies.study import Study, study

    folder = output or Path(f"{Path(case).stem}-results")
    alone = folder.suffix.lower() == REPORT_SUFFIX
    if not alone and folder.exists() and not folder.is_dir():
        raise CaseError(f"{folder}: this is a file. Name a folder.")
    loaded = common.load(case, settings)
    result = phase_study(loaded) if loaded.kind == ABC else study(loaded)
    common.show(result, as_json)
    note = f"Changed with --set: {'; '.join(settings)}" if settings else ""
    if alone:
        write_report(result, folder, note=note)
        where = f"{folder}."
    else:
        report, *others = write_folder(result, folder, note)
        where = f"{report}, beside {len(others)} files of tables and plots."
    if not as_json:
        print(f"\nThe report is {where}")
    if result.failures:
        raise typer.Exit(common.NO_SOLUTION)
    if isinstance(result, Study) and result.crosscheck.differences:
        raise typer.Exit(common.DISAGREES)


def steady(
    case: CaseName,
    output: Annotated[
        Path | None, output_option("Every value, as .csv, .parquet or .json; or an .html report.")
    ] = None,
    settings: Settings = None,
    after: After = None,
    as_json: Json = False,
) -> None:
    """The operating point: frequency, voltages and powers."""
    common.check_output(output, (*TABLE_SUFFIXES, REPORT_SUFFIX))
    point = ph.steady_state(common.load(case, settings, after))
    common.write(point, output, point.case.files)
    common.show(point, as_json)


def simulate(
    case: CaseName,
    scenario: Annotated[str | None, typer.Option(help="Needed where the case has several.")] = None,
    stop: Annotated[
        str | None, typer.Option(help="When to stop. Alone, it runs without events.")
    ] = None,
    interval: Annotated[str | None, typer.Option(help="The time between output points.")] = None,
    record: Annotated[
        list[str] | None, typer.Option(help="A name or pattern to keep. Repeatable.")
    ] = None,
    tolerance: Annotated[float, typer.Option(help="The integrator's relative tolerance.")] = 1e-6,
    output: Annotated[
        Path | None, output_option("A .csv, .parquet, .json, .html, .png, .svg or .pdf file.")
    ] = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Run a scenario in time."""
    common.check_output(output)
    loaded = common.load(case, settings)
    if scenario is None and stop is None and len(loaded.scenarios) == 1:
        scenario = next(iter(loaded.scenarios))
    result = ph.simulate(
        loaded, scenario, stop=stop, interval=interval, record=record, tolerance=tolerance
    )
    common.write(result, output, loaded.files, result.to_pandas() if output else None)
    common.show(result, as_json)


def linearize(
    case: CaseName,
    inputs: Annotated[
        list[str] | None, typer.Option("--input", help="A parameter, or a current such as b1.iD.")
    ] = None,
    outputs: Annotated[
        list[str] | None, typer.Option("--observe", help="A variable to have as an output.")
    ] = None,
    output: Annotated[
        Path | None, output_option("A as .csv or .parquet, or all as .npz, .mat or .json.")
    ] = None,
    settings: Settings = None,
    after: After = None,
    as_json: Json = False,
) -> None:
    """The state-space model at the steady state, with named states."""
    from pyharness.engine.exchange import MATRIX_SUFFIXES

    common.check_output(output, (*TABLE_SUFFIXES, *MATRIX_SUFFIXES))
    linear = ph.linearize(common.load(case, settings, after), inputs or (), outputs or ())
    if output and output.suffix.lower() in MATRIX_SUFFIXES:
        linear.save(output)
    else:
        common.write(linear, output, linear.point.case.files)
    common.show(linear, as_json)


def modes(
    case: CaseName,
    output: Annotated[
        Path | None, output_option("A .csv, .parquet, .json, .html, .png, .svg or .pdf file.")
    ] = None,
    settings: Settings = None,
    after: After = None,
    as_json: Json = False,
) -> None:
    """The modes, least damped first, with their frequencies and main states."""
    common.check_output(output)
    result = ph.modes(common.load(case, settings, after))
    common.write(result, output, result.point.case.files)
    common.show(result, as_json)
