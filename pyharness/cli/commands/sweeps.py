"""The commands that move parameters through a range."""

from typing import Annotated

import typer

import pyharness as ph
from pyharness.cli import common
from pyharness.cli.common import After, CaseName, Json, Output, Settings

Parameter = Annotated[str, typer.Argument(help="A parameter or a pattern, such as 'inv*.mp'.")]
End = Annotated[str, typer.Argument(help="A number, with a unit if need be.")]
Points = Annotated[int, typer.Option(help="How many values of the range to try.")]
UpTo = Annotated[
    str | None, typer.Option(help="Count the damping only of modes under this, such as 30Hz.")
]
Axis = Annotated[
    tuple[str, str, str],
    typer.Option(metavar="PARAMETER START STOP", help="A parameter or a pattern, and its range."),
]
NEGATIVE_ARGUMENTS = {"ignore_unknown_options": True}
"""Lets an end of a range begin with a minus sign."""


def limit(
    case: CaseName,
    parameter: Parameter,
    start: End,
    stop: End,
    damping: Annotated[str, typer.Option(help="The least damping ratio that will do.")] = "0",
    points: Points = 25,
    up_to: UpTo = None,
    output: Output = None,
    settings: Settings = None,
    after: After = None,
    as_json: Json = False,
) -> None:
    """The value of a parameter at which stability is lost, and the mode that crosses."""
    common.check_output(output)
    loaded = common.load(case, settings, after)
    result = ph.stability_limit(
        loaded, parameter, start, stop, damping=damping, points=points, up_to=up_to
    )
    common.finish(result, loaded, output, as_json)


def locus(
    case: CaseName,
    parameter: Parameter,
    start: End,
    stop: End,
    points: Points = 41,
    output: Output = None,
    settings: Settings = None,
    after: After = None,
    as_json: Json = False,
) -> None:
    """The root locus: each mode followed while a parameter moves."""
    common.check_output(output)
    loaded = common.load(case, settings, after)
    result = ph.root_locus(loaded, parameter, start, stop, points=points)
    common.finish(result, loaded, output, as_json)


def stability_map(
    case: CaseName,
    x: Axis,
    y: Axis,
    points: Points = 21,
    up_to: UpTo = None,
    output: Output = None,
    settings: Settings = None,
    after: After = None,
    as_json: Json = False,
) -> None:
    """Stability and the least damping over two parameters."""
    common.check_output(output)
    loaded = common.load(case, settings, after)
    result = ph.stability_map(loaded, x, y, points=points, up_to=up_to)
    common.finish(result, loaded, output, as_json)
