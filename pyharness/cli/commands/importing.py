"""The command that makes a case from another tool's network."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from pyharness.cli import common
from pyharness.cli.common import Json, Settings, output_option
from pyharness.errors import CaseError
from pyharness.files import check_suffix

_NAMES_LISTED = 20
"""The most elements that are named for each reason to leave some out."""


def import_net(
    net: Annotated[
        Path, typer.Argument(metavar="NET.json", help="A file that pandapower.to_json wrote.")
    ],
    output: Annotated[
        Path | None, output_option("The case file to write. By default NET.toml, if it is new.")
    ] = None,
    loads: Annotated[
        str, typer.Option(help="What loads hold constant: power or impedance.")
    ] = "power",
    ignore: Annotated[
        list[str] | None,
        typer.Option(metavar="TABLE", help="Leave out what cannot be converted of it. Repeatable."),
    ] = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Write a case file from a pandapower network, and list what was converted and left out."""
    from pyharness.case.importers.pandapower.convert import convert

    target = output or Path(f"{net.stem}.toml")
    check_suffix(target, (".toml",))
    if not output and target.exists():
        raise CaseError(f"{target}: this file exists. To replace it, name it with -o.")
    done = convert(net, loads, ignore or ())
    case = common.changed(done.case, settings)
    replace(case, path=net.resolve()).save(target)  # so that it is never written over the net
    if as_json:
        account = {"converted": done.converted, "left_out": done.left_out, "warnings": done.notes}
        common.show({"case": str(target), **account, "options": done.options}, as_json)
        return
    print(f"Written to {target}: {len(case.devices)} devices at {len(case.buses)} buses")
    for title, lines in (("Converted", done.made()), ("Left out", done.omitted(_NAMES_LISTED))):
        if lines:
            print(f"\n{title}", *lines, sep="\n    ")
    for note in done.notes:
        print(f"\nWarning: {note}")
