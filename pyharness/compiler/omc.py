"""Sending calls to omc: through OMPython, or as a script where omc starts no server."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pyharness.compiler import cache, process, toolchain
from pyharness.errors import ToolchainError

TIMEOUT = 900.0
_MEND = (
    r"s/|| \(error_f_sqrd_scaled < [A-Za-z]*->ftol_sqrd\*1e-4\))/"
    r"|| (\1 \&\& error_f_sqrd < 1e-12))/"
)


@dataclass(frozen=True)
class Reply:
    """What one call returned, and what omc had to say about it."""

    value: str
    messages: str


def quote(text: object) -> str:
    """A Modelica string literal that holds `text`, whatever is in it."""
    escapes = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r"}
    return '"' + "".join(escapes.get(character, character) for character in str(text)) + '"'


@contextmanager
def workspace() -> Iterator[Path]:
    """A scratch folder for omc."""
    with tempfile.TemporaryDirectory(prefix="pyharness-", ignore_cleanup_errors=True) as folder:
        yield Path(folder).resolve()


def ask(calls: Sequence[str], folder: Path, *, activated: bool = False) -> list[Reply]:
    """Evaluate scripting expressions of type String in turn, in one omc that works in `folder`.

    omc exits with 0 when a call fails, so callers must look at the values.
    """
    tools = toolchain.require()
    script = folder / "calls.mos"
    outputs = [(folder / f"{k}.value", folder / f"{k}.messages") for k in range(len(calls))]
    lines = []
    for call, (value, messages) in zip(calls, outputs, strict=True):
        value.unlink(missing_ok=True)
        messages.unlink(missing_ok=True)
        lines.append(  # omc evaluates a call more than once when it is the argument of another
            f'pyharnessValue := ""; pyharnessValue := {call}; pyharnessLog := getErrorString(); '
            f"writeFile({quote(value)}, pyharnessValue); "
            f"writeFile({quote(messages)}, pyharnessLog);\n"
        )
    script.write_text("".join(lines), encoding="utf-8")

    if hasattr(os, "geteuid") and os.geteuid() == 0:  # omc refuses to be a server as root
        command = [str(tools.omc), "--locale=C", script.name]
    else:
        session = Path(__file__).with_name("_session.py")
        command = [sys.executable, "-P", str(session), str(tools.home), script.name]
    env = _with_own_cmake(_with_ccache(tools.environment(activated), folder), folder)
    env["TMPDIR"] = str(folder)
    try:
        status, log = process.run(command, cwd=folder, env=env, timeout=TIMEOUT)
    except subprocess.TimeoutExpired:
        raise ToolchainError(
            f"omc did not finish within {TIMEOUT:.0f} s, and was stopped."
        ) from None
    if not outputs[-1][1].exists():
        raise ToolchainError(f"omc stopped early (exit status {status}).\n{log[-2000:].strip()}")
    return [Reply(_text(value), _text(messages).strip()) for value, messages in outputs]


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace") if path.exists() else ""


def _with_ccache(env: dict[str, str], folder: Path) -> dict[str, str]:
    """Most of a build is omc's C runtime, which is the same for every model."""
    ccache = shutil.which("ccache", path=env["PATH"])
    if not ccache:
        return env
    return (
        {"CCACHE_DIR": str(cache.root() / "ccache"), "CCACHE_MAXSIZE": "500M"}
        | env
        | {
            "CMAKE_C_COMPILER_LAUNCHER": ccache,
            "CCACHE_BASEDIR": str(folder),
            "CCACHE_NOHASHDIR": "1",
        }
    )


def _with_own_cmake(env: dict[str, str], folder: Path) -> dict[str, str]:
    """Step between omc and cmake, to limit the jobs and to mend the FMU's copy of omc's runtime.

    omc asks for unlimited jobs, which starts about 150 processes at once. And its nonlinear solver
    first tries its guess against the residuals' scale from the solve before. Once that has strayed
    far, any guess passes for a root, so the residuals themselves must be small too.
    """
    cmake = shutil.which("cmake", path=env["PATH"])
    if not cmake or os.name != "posix":
        return env
    shim = folder / "bin" / "cmake"
    shim.parent.mkdir(exist_ok=True)
    shim.write_text(
        "#!/bin/sh\n"
        'if [ "$1 $3 $4" = "--build --parallel --target" ]; then\n'
        f'  tree=$2; shift 3; set -- --build "$tree" --parallel {os.cpu_count() or 1} "$@"\n'
        f"  find {shlex.quote(str(folder))} -name nonlinearSolverHomotopy.c "
        f"-exec sed -i.old {shlex.quote(_MEND)} {{}} +\n"
        "fi\n"
        # The line that cmake prints for each file is a process, and a sixth of the build.
        'case "$*" in --*|-E*) ;; *) set -- -DCMAKE_RULE_MESSAGES=OFF "$@" ;; esac\n'
        f'exec {shlex.quote(cmake)} "$@"\n'
    )
    shim.chmod(0o755)
    return env | {"PATH": str(shim.parent) + os.pathsep + env["PATH"]}
