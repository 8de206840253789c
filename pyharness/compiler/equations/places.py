"""The line of a model's source at which a variable is computed, for a message."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pyharness.compiler import cache
from pyharness.compiler.build import memory
from pyharness.compiler.build.fmu_export import Export, translation
from pyharness.compiler.equations import sorted_equations
from pyharness.compiler.model import libraries
from pyharness.compiler.model.model import Model
from pyharness.errors import ToolchainError


def place(model: Model, export: Export, names: Sequence[str]) -> str:
    """Give "file, line 12: " for the equation of an FMU's variable, or nothing if none is known.

    The FMU's own description will not do: a file that was moved, or whose comments were edited,
    keeps its FMU. So omc translates the model again. `names` are the variable's aliases, of which
    the last is the one that the model's own text is searched for if omc knows no line.
    """
    files = [str(file) for file in model.sources.own]
    try:
        known = cache.remembered(
            lambda: _places(sorted_equations.description(translation(model, export))),
            *("places", export.folder.name, model.sources.digest, files),
        )
    except ToolchainError:  # An installation from the wheel may have no omc.
        return ""
    found = next(filter(None, map(known.get, [*names, *map(memory.stem, names)])), None)
    if not found and (start := re.match(r"\[(.*):(\d+)\]", model.sources.place(model.own_class))):
        found = _assignment(names[-1], start[1], int(start[2]))
    return f"{found[0]}, line {found[1]}: " if found else ""


def _places(info: dict[str, Any]) -> dict[str, tuple[str, int]]:
    declared = {name: at for name, entry in info["variables"].items() if (at := _source(entry))}
    declared = {memory.stem(name): at for name, at in declared.items()} | declared
    found = dict(declared)
    for step, entries in sorted_equations.steps(info, "regular", "synchronous"):
        residuals_first = sorted(entries, key=lambda entry: entry["tag"] != "residual")
        written = next(filter(None, map(_source, residuals_first)), None)
        for name in step.defines:
            if written and step.kind != "algorithm":
                found[name] = written
            elif name in declared:
                found[name] = _assignment(name, *declared[name])
    return found


def _source(entry: dict[str, Any]) -> tuple[str, int] | None:
    info = entry.get("source", {}).get("info", {})
    file = info.get("file", "")
    return (file, info["lineStart"]) if file and not file.endswith("/Wrapper.mo") else None


def _assignment(name: str, file: str, declared: int) -> tuple[str, int]:
    """Find what first sets a variable after its declaration, where omc has lost the line."""
    own = re.escape(memory.stem(name).rpartition(".")[2])
    statement = re.compile(rf"(?<![\w.]){own}\s*(?:\[[^\]]*\])?\s*(?:\([^()]*\))?\s*:?=(?!=)")
    lines = enumerate(libraries.text_of(Path(file)).splitlines(), 1)
    return file, next(
        (k for k, line in lines if k >= declared and statement.search(line)), declared
    )
