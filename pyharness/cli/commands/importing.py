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
"""The most elements that are named for each assumption, or reason to leave some out."""


def import_net(
    context: typer.Context,
    net: Annotated[
        Path,
        typer.Argument(
            metavar="NET",
            help="pandapower's .json, MATPOWER's .m, PSS/E's .raw or OpenDSS's .dss script.",
        ),
    ],
    dyr: Annotated[
        Path | None, typer.Argument(metavar="DYR", help="The dynamic models of a .raw file.")
    ] = None,
    output: Annotated[
        Path | None, output_option("The case file to write. By default NET.toml, if it is new.")
    ] = None,
    loads: Annotated[
        str,
        typer.Option(help="What loads hold constant: power, or impedance (the default for PSS/E)."),
    ] = "power",
    motors: Annotated[
        str | None, typer.Option(help="What pandapower's motors are: power (default) or induction.")
    ] = None,
    frequency: Annotated[
        float | None, typer.Option(help="That of a MATPOWER case, in Hz. By default 60.")
    ] = None,
    ignore: Annotated[
        list[str] | None,
        typer.Option(metavar="TABLE", help="Leave out what cannot be converted of it. Repeatable."),
    ] = None,
    capacitance: Annotated[
        str | None, typer.Option(help="That of OpenDSS's lines: auto (default), keep or drop.")
    ] = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Write a case file from another tool's network, and list what was assumed and left out."""
    from pyharness.studies.importing import import_file

    target = output or Path(f"{net.stem}.toml")
    check_suffix(target, (".toml",))
    if not output and target.exists():
        raise CaseError(f"{target}: this file exists. To replace it, name it with -o.")
    source = context.get_parameter_source("loads")
    chosen = loads if source and source.name != "DEFAULT" else None
    done = import_file(
        net,
        dyr=dyr,
        loads=chosen,
        ignore=ignore or None,
        motors=motors,
        frequency=frequency,
        capacitance=capacitance,
    )
    case = common.changed(done.case, settings)
    replace(case, path=net.resolve()).save(target)  # so that it is never written over the net
    if as_json:
        account = {"converted": done.converted, "left_out": done.left_out, "warnings": done.notes}
        more = {"options": done.options, "assumed": done.assumed}
        common.show({"case": str(target), **account, **more}, as_json)
        return
    print(f"Written to {target}: {len(case.devices)} devices at {len(case.buses)} buses")
    for title, lines in (
        ("Converted", done.made()),
        ("Assumed", done.assumptions(_NAMES_LISTED)),
        ("Left out", done.omitted(_NAMES_LISTED)),
    ):
        if lines:
            print(f"\n{title}", *lines, sep="\n    ")
    for note in done.notes:
        print(f"\nWarning: {note}")
