"""The commands for those who write components."""

import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

from pyharness.case import parameters
from pyharness.case.file import starter
from pyharness.cli import common
from pyharness.cli.common import Json, Settings, output_option
from pyharness.compiler.model import outline
from pyharness.compiler.model.declarations import describe, full_name
from pyharness.compiler.model.sources import Sources
from pyharness.errors import CaseError, entry
from pyharness.files import write_text


def new(
    kind: Annotated[str, typer.Argument(help=f"One of {', '.join(starter.KINDS)}.")],
    name: Annotated[str, typer.Argument(help="Of the model, or of the case.")],
    output: Annotated[Path, output_option("The folder to write into.")] = Path(),
    as_json: Json = False,
) -> None:
    """Write a working component with a case and a test, or a starter case."""
    case, *rest = map(str, starter.write(kind, name, output))
    if as_json:
        common.show({"files": [case, *rest]}, as_json)
        return
    steps = [["pyharness", "check", rest[0], name], ["pytest", rest[1]]] if rest else []
    print(f"Written: {', '.join([case, *rest])}. Try:")
    print("\n".join(f"  {shlex.join(step)}" for step in [["pyharness", "run", case], *steps]))


def models(
    name: Annotated[
        str | None, typer.Argument(metavar="MODEL", help="A model. By default all are listed.")
    ] = None,
    files: Annotated[
        list[Path] | None,
        typer.Option("--file", help="A .mo file or a package folder of your own. Repeatable."),
    ] = None,
    output: Annotated[
        Path | None, output_option("A folder for a Markdown page on each model.")
    ] = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """List the models, or one model's parameters, states and signals."""
    from pyharness.report import model_pages

    if name and output:
        raise CaseError("-o writes the pages of all models. Leave out the name.")
    if settings and not name:
        raise CaseError("--set needs the name of a model.")
    sources = Sources.read(file.absolute() for file in files or ())
    if name:
        model = describe(full_name(name, sources), sources)
        values = model.values({})
        if settings:
            with entry("--set"):
                changed = parameters.create(model, [{}, common.values_of(settings)], ())
            model, values = changed.model, dict(changed.values)
        sheet = model_pages.sheet(model, values)
        print(json.dumps(sheet.to_dict()) if as_json else sheet)
        return
    found = outline.own_descriptions(sources) if files else outline.stock_descriptions()
    if output:
        model_pages.write_pages(model_pages.pages(found, sources), output)
    packages = model_pages.overview(found)
    if as_json:
        common.show(packages, as_json)
    elif output:
        print(f"Written to {output}: README.md, and a page for each of {len(found)} models.")
    else:
        for package, described in packages.items():
            print(f"{package}\n{model_pages.aligned([[*i] for i in described.items()], '  ')}\n")
        print("pyharness models NAME shows one of them." if found else "There is no model in it.")


def check(
    file: Annotated[Path, typer.Argument(help="A .mo file, or a package folder.")],
    name: Annotated[str, typer.Argument(metavar="MODEL", help="The model in it.")],
    output: Annotated[Path | None, output_option("A .json file.")] = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Try a component by itself: equations, ports, parameters, steady state, Jacobian, frame."""
    from pyharness.studies.component_check.check import check

    common.check_output(output, ())
    with entry("--set"):
        values = common.values_of(settings)
    result = check(file, name, values)
    if output:
        write_text(output, json.dumps(result.to_dict()), [file])
    print(json.dumps(result.to_dict()) if as_json else result)
    if not result.passed:
        raise typer.Exit(common.DISAGREES)
