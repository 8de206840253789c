"""Installing the Modelica Standard Library into the cache, with omc's package manager."""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import lru_cache
from pathlib import Path

from pyharness.compiler import cache
from pyharness.compiler.toolchain import installation, logs, omc, process
from pyharness.errors import ToolchainError

STANDARD_LIBRARY = "Modelica"
DEFAULT_VERSION = "4.0.0"
"""The version that is installed for a model that asks for none."""
failures: dict[str, str] = {}
"""Why the last installation of a version did not happen, as a sentence."""


def folder() -> Path:
    """Give the folder of the libraries in the cache. An `index.json` there replaces omc's own."""
    return cache.root() / "libraries"


def install(version: str) -> None:
    """Install a version with the libraries that it uses, or note in `failures` why not.

    This raises no error, since the class that a case takes from a file may not need the library.
    """
    if installation.download_allowed():
        failures[version] = _tried(version, folder())
    else:
        failures[version] = "PYHARNESS_NO_DOWNLOAD forbids downloading it."


@lru_cache
def _tried(version: str, target: Path) -> str:
    """Try once in a process, so that a machine with no network waits only once."""
    try:
        tools = installation.require()
        before = set(target.glob("*/package.mo"))
        with cache.locked("libraries"):
            if not set(target.glob(f"{STANDARD_LIBRARY} {version}*/package.mo")) - before:
                _install(tools, version, target)  # No other process has done it meanwhile.
    except ToolchainError as error:
        return f"Installing it failed: {error}"
    return ""


def _install(tools: installation.Toolchain, version: str, target: Path) -> None:
    """omc installs into its user's home, so it gets a new one, from which whole libraries move."""
    print(
        f"The Modelica Standard Library {version} was not found. Installing it with omc's package "
        f"manager into {target}. PYHARNESS_NO_DOWNLOAD=1 forbids this.",
        file=sys.stderr,
        flush=True,
    )
    target.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=target, ignore_cleanup_errors=True) as home:
        staged = Path(home, ".openmodelica", "libraries")
        staged.mkdir(parents=True)
        if (target / "index.json").is_file():
            shutil.copy(target / "index.json", staged)
        call = f"installPackage({STANDARD_LIBRARY}, {omc.quote(version)}, exactMatch ="
        Path(home, "install.mos").write_text(
            f"echo(false); done := {call} true);\n"
            f"if not done then getErrorString(); done := {call} false); end if;\n"
            'if done then writeFile("done", ""); end if; print(getErrorString());\n',
            encoding="utf-8",
        )
        env = tools.environment() | {"HOME": home, "APPDATA": home}
        env["OPENMODELICALIBRARY"] = staged.as_posix()
        command = [str(tools.omc), "--locale=C", "install.mos"]
        try:
            log = process.run(command, cwd=Path(home), env=env, timeout=omc.TIMEOUT)[1]
        except subprocess.TimeoutExpired:
            raise ToolchainError(f"it took more than {omc.TIMEOUT:.0f} s.") from None
        if not Path(home, "done").exists():
            raise ToolchainError(logs.cause(log) or "omc gave no reason.")
        # The standard library comes last, so that those it uses are there once it is.
        libraries = [file.parent for file in staged.glob("*/package.mo")]
        for library in sorted(libraries, key=lambda path: path.name.split()[0] == STANDARD_LIBRARY):
            if not os.path.exists(target / library.name):
                library.rename(target / library.name)
    print("The Modelica Standard Library is installed.", file=sys.stderr, flush=True)
