"""Sending calls to omc: through OMPython, or as a script where omc starts no server."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyharness.compiler.toolchain import c_build, installation, logs, process
from pyharness.errors import ToolchainError

TIMEOUT = 900.0
"""The seconds that one run of omc may take."""
_LEAN = {"OPENBLAS_NUM_THREADS": "1", "GC_INITIAL_HEAP_SIZE": "128M"}
"""Settings that save a third of a short call: no idle BLAS threads, and few garbage collections."""


@dataclass(frozen=True)
class Reply:
    """What one call returned, and what omc had to say about it."""

    value: str
    messages: str


def quote(text: object) -> str:
    """Write `text`, whatever is in it, as a Modelica string literal."""
    escaped = str(text).replace("\\", "\\\\").replace('"', '\\"')
    return '"' + escaped.replace("\n", "\\n").replace("\r", "\\r") + '"'


def all_of(calls: Sequence[str]) -> str:
    """Join calls of type Boolean into one for `ask`, which replies "true" if they all succeed.

    Each is a statement of its own, and so is evaluated only once.
    """
    steps = "".join(
        f"pyharnessStep := {call}; pyharnessAll := pyharnessAll and pyharnessStep; "
        for call in calls
    )
    return f'""; pyharnessAll := true; {steps}pyharnessValue := String(pyharnessAll)'


def from_json(text: str) -> Any:
    """Decode omc's JSON, whose strings keep control characters, and Modelica's own escapes."""
    escapes = {"a": "\a", "v": "\v", "?": "?", "'": "'"}
    mended = re.sub(r"(?s)\\(.)", lambda found: escapes.get(found[1], found[0]), text)
    return json.loads(mended, strict=False)


@contextmanager
def workspace() -> Iterator[Path]:
    """Make a scratch folder for omc, and remove it when the block ends."""
    with tempfile.TemporaryDirectory(prefix="pyharness-", ignore_cleanup_errors=True) as folder:
        yield Path(folder).resolve()


def ask(calls: Sequence[str], folder: Path, *, activated: bool = False) -> list[Reply]:
    """Evaluate scripting expressions of type String in turn, in one omc that works in `folder`.

    omc exits with 0 when a call fails, so callers must look at the values.
    """
    tools = installation.require()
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
    env = c_build.steered(_LEAN | tools.environment(activated), folder)
    env["TMPDIR"] = str(folder)
    try:
        status, log = process.run(command, cwd=folder, env=env, timeout=TIMEOUT)
    except subprocess.TimeoutExpired:
        raise ToolchainError(
            f"omc did not finish within {TIMEOUT:.0f} s, and was stopped."
        ) from None
    if not outputs[-1][1].exists():
        said = re.sub(r'(?m)^(""|"?true"?)\n', "", log)  # without the echoes
        raise ToolchainError(f"omc stopped early (exit status {status}).\n{logs.cause(said)}")
    replies = [Reply(_text(value), _text(messages).strip()) for value, messages in outputs]
    built_an_fmu = any(reply.value.endswith(".fmu") for reply in replies)
    if built_an_fmu and c_build.left_unmended(folder, tools.version):
        c_build.warn_of_unmended(tools.version)
    return replies


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace") if path.exists() else ""
