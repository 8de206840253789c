"""The command that writes the library's models as FMUs."""

from pathlib import Path
from typing import Annotated

import typer

import pyharness as ph
from pyharness.cli import common
from pyharness.cli.common import Json, output_option


def build(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="MODEL", help="Models to export. By default all.")
    ] = None,
    output: Annotated[Path, output_option("The folder to write.")] = Path("fmus"),
    as_json: Json = False,
) -> None:
    """Export the library's components, filters and controllers as FMUs."""
    common.show(ph.build(names or None, output), as_json)
