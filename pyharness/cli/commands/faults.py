"""The commands that judge what follows a fault."""

from pathlib import Path
from typing import Annotated

import typer

import pyharness as ph
from pyharness.cli import common
from pyharness.cli.common import CaseName, Json, Output, Scenario, Settings, output_option
from pyharness.files import TABLE_SUFFIXES


def ride_through(
    case: CaseName,
    scenario: Scenario = None,
    output: Output = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Whether each inverter recovers from a fault; in an abc case, each of its phases."""
    common.check_output(output)
    loaded = common.load(case, settings)
    result = ph.ride_through(loaded, scenario)
    common.finish(result, loaded, output, as_json)


def clearing_time(
    case: CaseName,
    scenario: Scenario = None,
    longest: Annotated[str, typer.Option(help="The longest fault to try.")] = "10 s",
    resolution: Annotated[str, typer.Option(help="As a share of the answer.")] = "2 %",
    output: Annotated[Path | None, output_option("The trials, as .csv, .parquet or .json.")] = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """The critical clearing time: the longest fault from which the sources recover."""
    common.check_output(output, TABLE_SUFFIXES)
    loaded = common.load(case, settings)
    result = ph.critical_clearing_time(loaded, scenario, longest=longest, resolution=resolution)
    common.finish(result, loaded, output, as_json)
