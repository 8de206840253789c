"""The command that says what this machine has, and what is missing."""

import json
import os
import platform
import shutil
import sys

import typer

import pyharness as ph
from pyharness.cli import common
from pyharness.cli.common import Json
from pyharness.compiler import cache
from pyharness.compiler.toolchain import installation


def doctor(as_json: Json = False) -> None:
    """Say what was found on this machine, and what is missing."""
    from pyharness.dae import evaluation
    from pyharness.fmu import crash_guard

    usable, compiler = _compiler()
    folder = cache.root()
    nearest = next(place for place in (folder, *folder.parents) if os.path.exists(place))
    writable = nearest.is_dir() and os.access(nearest, os.W_OK)
    root = hasattr(os, "geteuid") and os.geteuid() == 0
    found = {
        "pyharness": f"{ph.__version__}, on Python {platform.python_version()} "
        f"({sys.platform}, {platform.machine()})",
        "OpenModelica": compiler,
        "omc is driven by": "scripts, because it starts no server as root" if root else "OMPython",
        "C kernel": "built" if evaluation.kernel() else "MISSING: runs are many times slower",
        "crash shield": "built"
        if crash_guard.library()
        else "MISSING: a broken model can end Python",
        "cache": f"{folder}, with {len(list(folder.glob('fmus/*/record.json')))} FMUs"
        + ("" if writable else "; it CANNOT BE WRITTEN, so set PYHARNESS_CACHE"),
    }
    if as_json:
        print(json.dumps(found | {"ready": usable and writable}))
    else:
        print("\n".join(f"{what + ':':18} {state}" for what, state in found.items()))
    if not (usable and writable):
        raise typer.Exit(common.TOOLCHAIN)


def _compiler() -> tuple[bool, str]:
    """Whether new FMUs can be built, and a line on why."""
    try:
        tools = installation.find()
    except ph.ToolchainError as error:
        return False, f"BROKEN: {error}"
    if tools is None:
        if installation.download_allowed() and installation.installable():
            return (
                True,
                "not yet installed; on first need it comes from conda-forge (250 MB; 1 GB on disk)",
            )
        why = (
            "PYHARNESS_NO_DOWNLOAD is set"
            if installation.installable()
            else "conda-forge has none for this machine"
        )
        return False, f"MISSING, and {why}. {installation.HOW_TO_INSTALL}"
    path = tools.environment()["PATH"]
    lacking = [
        tool
        for tool in ("cmake", "make")
        if os.name == "posix" and not shutil.which(tool, path=path)
    ]
    where = f"{tools.version} at {tools.omc}"
    return not lacking, where + (
        f"; MISSING {' and '.join(lacking)}, which it needs for FMUs" if lacking else ""
    )
