"""The command that sets a case's fidelities side by side."""

from typing import Annotated

import typer

import pyharness as ph
from pyharness.cli import common
from pyharness.cli.commands.sweeps import Points
from pyharness.cli.common import CaseName, Json, Output, Settings

End = Annotated[str | None, typer.Argument(help="An end of its range, with a unit if need be.")]


def compare(
    case: CaseName,
    parameter: Annotated[
        str | None, typer.Argument(help="Compare the limits of this, such as 'inv*.mp'.")
    ] = None,
    start: End = None,
    stop: End = None,
    scenario: Annotated[
        list[str] | None, typer.Option(help="Run this one, instead of all. Repeatable.")
    ] = None,
    tolerance: Annotated[str, typer.Option(help="How far a cheaper model may be off.")] = "10 %",
    points: Points = 25,
    output: Output = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """EMT against RMS and the compact model, and whether those are safe for this case."""
    common.check_output(output)
    loaded = common.load(case, settings)
    result = ph.compare(
        loaded,
        parameter,
        start,
        stop,
        scenarios=scenario or None,
        tolerance=tolerance,
        points=points,
    )
    common.finish(result, loaded, output, as_json)
