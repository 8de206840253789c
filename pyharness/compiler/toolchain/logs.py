"""Finding the cause in a long log of omc or the C compiler, and keeping the rest in a file."""

import re
import tempfile
from contextlib import suppress
from pathlib import Path

from pyharness.compiler import cache
from pyharness.errors import CaseError
from pyharness.files import write_text

_MOST_LINES = 8
_LONGEST_LINE = 400
_MESSAGE_START = re.compile(r"(?m)^(?=(?:\[[^\n]*?\] )?(?:Error|Warning|Notification): )")
_C_ERROR = re.compile(
    r"(?m)(?:\b(?:fatal )?error: (?!ld returned)|(?=undefined reference to|cannot find -l))(.*)"
    r"|^CMake Error.*\n\s*(.*)"
)
_INTERNAL = re.compile(r"Internal error|OMCompiler/Compiler")


def failed_in_c(log: str) -> bool:
    """Whether a build failed in the C compiler, after omc had accepted the model."""
    return "Error building simulator" in log


def cause(log: str) -> str:
    """Give a short log as it is. Of any other, give the errors and the file that has all of it."""
    lines = log.strip().splitlines()
    short = len(lines) <= _MOST_LINES and all(len(line) <= _LONGEST_LINE for line in lines)
    if short and not failed_in_c(log) and not _INTERNAL.search(log):
        return "\n".join(lines)
    chosen = (_c_errors(log) if failed_in_c(log) else _omc_errors(log)) or lines[-3:]
    shown = [
        line if len(line) <= _LONGEST_LINE else line[: _LONGEST_LINE - 3] + "..."
        for line in list(dict.fromkeys(chosen))[:_MOST_LINES]
    ]
    return "\n".join([*shown, *_kept(log)])


def _c_errors(log: str) -> list[str]:
    if missing := re.findall(r"Could not find library (\S+)", log) if "-NOTFOUND" in log else None:
        return [f"The C library {name} was not found." for name in missing]
    errors = dict.fromkeys("".join(found).strip() for found in _C_ERROR.findall(log))
    said = [f"The C build says: {error}" for error in errors]
    return said[:3] or ["The C build failed."]


def _omc_errors(log: str) -> list[str]:
    """Choose the errors about the model. Those about omc's own code come only if none is left."""
    errors = [
        message.strip().splitlines()[:3]
        for message in _MESSAGE_START.split(log)
        if "Error: " in message.partition("\n")[0]
    ]
    own = [lines for lines in errors if not _INTERNAL.search(lines[0])]
    internal = [[re.sub(r"^\[.*?\] ", "", lines[0])] for lines in errors[:2]]
    return [line for lines in own or internal for line in lines]


def _kept(log: str) -> list[str]:
    """Write the log into the cache, or else a scratch folder, and give a line that names it."""
    name = f"{cache.key(log)}.log"
    for file in (cache.root() / "logs" / name, Path(tempfile.gettempdir(), f"pyharness-{name}")):
        with suppress(CaseError):
            write_text(file, log)
            return [f"The whole log is in {file}"]
    return []
