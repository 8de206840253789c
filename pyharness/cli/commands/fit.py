"""The command that fits parameters to a recording."""

from pathlib import Path
from typing import Annotated, Any

import typer

import pyharness as ph
from pyharness.cli import common
from pyharness.cli.common import CaseName, Json, Output, Settings
from pyharness.errors import CaseError, entry, shown
from pyharness.files import check_folder, check_suffix

_VARY = "A parameter with its bounds, as in 'gen.H=[0.5, 4]'. Repeatable."
_CHANNEL = (
    "A channel to use, with its variable if it has another name, as in 'FREQ=main.frequency'. "
    "Repeatable. By default, all that are named as variables."
)


def fit(
    case: CaseName,
    scenario: Annotated[str, typer.Argument(help="The one that does what was recorded.")],
    recording: Annotated[Path, typer.Argument(help="A CSV, .xlsx, Parquet or COMTRADE file.")],
    vary: Annotated[list[str], typer.Option(metavar="NAME=[LOW, HIGH]", help=_VARY)],
    channel: Annotated[
        list[str] | None, typer.Option(metavar="NAME[=VARIABLE]", help=_CHANNEL)
    ] = None,
    offset: Annotated[
        str | None, typer.Option(help="Added to the recording's times, to give the scenario's.")
    ] = None,
    workers: Annotated[
        str | None, typer.Option(help="A number of processes, or a Dask scheduler's address.")
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="PATH", help="A .toml file for the fitted case.")
    ] = None,
    output: Output = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Parameters from a recording, by least squares, with their confidence intervals."""
    common.check_output(output)
    if save:
        check_suffix(save, (".toml",))
        check_folder(save.parent)
    loaded = common.load(case, settings)
    inputs = [*loaded.files, recording.expanduser()]
    for target in (path for path in (save, output) if path and path.exists()):
        if any(source.exists() and target.samefile(source) for source in inputs):
            raise CaseError(f"{target}: this file is an input, and is not overwritten.")
    fitted = ph.fit(
        loaded,
        scenario,
        recording,
        _bounds(vary),
        channels=_channels(channel) if channel else None,
        offset=offset,
        workers=common.value_of(workers) if workers else None,
    )
    if save:
        fitted.case.save(save)
    common.write(fitted, output, inputs)
    common.show(fitted, as_json)


def _bounds(vary: list[str]) -> dict[str, Any]:
    """Read the `--vary` options as the dictionary that `ph.fit` takes."""
    found = {}
    with entry("--vary"):
        for text in vary:
            name, _, ends = (part.strip() for part in text.partition("="))
            if name in found:
                raise CaseError(f"{name} is given twice.")
            found[name] = common.value_of(ends)
            if not isinstance(found[name], list) or len(found[name]) != 2:
                raise CaseError(
                    f"{shown(text)} is not NAME=[LOW, HIGH]. "
                    'Put a number with a unit in quotes, as in ["20 ms", "80 ms"].'
                )
    return found


def _channels(options: list[str]) -> dict[str, str]:
    """Read the `--channel` options. A recorder's name may itself hold an equals sign."""
    found = {}
    for text in options:
        name, _, variable = (part.strip() for part in text.rpartition("="))
        if (name or variable) in found:
            raise CaseError(f"--channel: {name or variable} is given twice.")
        found[name or variable] = variable
    return found
