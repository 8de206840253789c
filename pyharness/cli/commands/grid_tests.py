"""The command that puts a device through the grid-forming tests."""

from typing import Annotated

import typer

import pyharness as ph
from pyharness.cli import common
from pyharness.cli.common import After, CaseName, Json, Output, Settings, Workers

_TEST = "Only last-machine, rocof, phase-jump, weak-grid, inertia, droop or scan. Repeatable."


def grid_tests(
    case: CaseName,
    device: Annotated[str, typer.Argument(help="The source to test, with its controllers.")],
    test: Annotated[list[str] | None, typer.Option(help=_TEST)] = None,
    set_point: Annotated[
        str | None, typer.Option(help="The parameter that sets its power, if it declares none.")
    ] = None,
    rating: Annotated[
        str | None, typer.Option(help="The power that the tests are scaled to. By default its own.")
    ] = None,
    workers: Workers = None,
    output: Output = None,
    settings: Settings = None,
    after: After = None,
    as_json: Json = False,
) -> None:
    """The grid-forming tests of one device. The exit status is 1 unless it passes them."""
    common.check_output(output)
    loaded = common.load(case, settings, after)
    result = ph.grid_tests(
        loaded,
        device,
        test or None,
        set_point=set_point,
        rating=rating,
        workers=common.workers_of(workers),
    )
    common.finish(result, loaded, output, as_json)
    if not result.passed:
        raise typer.Exit(common.DISAGREES)
