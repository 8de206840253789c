"""The command that says what this machine has, and what is missing."""

import json

import typer

from pyharness.cli import common
from pyharness.cli.common import Json
from pyharness.studies.doctor import doctor as diagnose


def doctor(as_json: Json = False) -> None:
    """Say what was found on this machine, and what is missing."""
    found = diagnose()
    print(json.dumps(found.to_dict()) if as_json else found)
    if not found.ready:
        raise typer.Exit(common.TOOLCHAIN)
