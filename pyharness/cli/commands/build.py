"""The command that writes the library's models as FMUs."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from pyharness.cli import common
from pyharness.cli.common import Json, output_option
from pyharness.compiler.build.fmu_export import ARCHIVE, export
from pyharness.compiler.model.declarations import describe, full_name
from pyharness.compiler.model.sources import Sources, stock_classes
from pyharness.files import atomic


def build(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="MODEL", help="Models to export. By default all.")
    ] = None,
    output: Annotated[Path, output_option("The folder to write.")] = Path("fmus"),
    as_json: Json = False,
) -> None:
    """Export the library's components, filters and controllers as FMUs."""
    sources = Sources.read()
    written = {}
    for name in [full_name(name, sources) for name in names or stock_classes()]:
        model = describe(name, sources)
        built = export(model, model.values({}))
        target = output / f"{model.short_name}.fmu"
        with atomic(target) as scratch:
            shutil.copyfile(built.folder / ARCHIVE, scratch)
        written[model.short_name] = str(target)
        if not as_json:
            print(f"{target}  {model.description}", flush=True)
    if as_json:
        common.show(written, as_json)
