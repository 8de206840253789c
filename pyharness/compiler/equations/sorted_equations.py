"""omc's sorted equations of an FMU, read once from the description that omc puts into it."""

import json
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pyharness.compiler import cache
from pyharness.compiler.build import memory
from pyharness.compiler.build.fmu_export import ARCHIVE
from pyharness.compiler.equations.syntax import parse, variable_name
from pyharness.compiler.model.expressions import Expression

_FORMAT = 4
"""Raise this when the stored record changes."""
_HOLDS = re.compile(r"when\b|(.+) := (?:pre\(\1\)|\$PRE\.\1);$")
"""The statements of an algorithm that change nothing between events."""
Entry = dict[str, Any]
"""One equation of omc's description."""


class Step(NamedTuple):
    """One step of an evaluation. Its variables go by the FMU's names."""

    kind: Literal["assignment", "loop", "event", "algorithm", "other"]
    """An `event` sets variables that are held until the next one. Only an assignment and a loop
    have their equations here."""
    defines: list[str]
    """A loop's first are its iteration variables, one for each of the `residuals`."""
    assignments: list[tuple[str, Expression]]
    """In a loop, these follow in turn from the iteration variables."""
    residuals: list[Expression]
    """What a loop makes zero."""


@dataclass(frozen=True, eq=False)
class SortedEquations:
    """How an FMU computes its rates and outputs from its states, inputs and parameters."""

    steps: tuple[Step, ...]
    constants: Mapping[str, Expression]
    """The bound parameters, and the variables that follow from parameters alone."""
    assertions: list[Expression]
    """The conditions that each evaluation checks. Any other statement that sets nothing, and is
    not in a when-clause, is there as an `unknown`."""
    initialized: list[str]
    """The `stem` of all that initial equations compute, and algorithms for parameters."""
    calls: list[str]
    """The functions that omc has not written out, and terminate(), if a run can call them."""

    def step_of(self, name: str) -> Step | None:
        """Find the step that computes a variable. An algorithm may name only its array."""
        return self._by_name.get(name) or self._by_name.get(memory.stem(name))

    @cached_property
    def _by_name(self) -> dict[str, Step]:
        return {name: step for step in reversed(self.steps) for name in step.defines}


@lru_cache(maxsize=64)
def read(folder: Path) -> SortedEquations:
    """Give the equations of the FMU that is unpacked in `folder` of the cache."""
    record = cache.remembered(lambda: _record(folder), "equations", _FORMAT, folder.name)
    return SortedEquations(tuple(Step(*step) for step in record.pop("steps")), **record)


def description(text: bytes) -> dict[str, Any]:
    """Decode omc's `model_info.json`, which leaves control characters raw."""
    return dict(json.loads(text.decode("utf-8", "replace"), strict=False))


def steps(info: dict[str, Any], *sections: str) -> Iterator[tuple[Step, list[Entry]]]:
    """Give each step of some sections of omc's description, with the entries that make it up."""
    by_number = {entry["eqIndex"]: entry for entry in info["equations"]}
    inside = defaultdict(list)
    for entry in info["equations"]:
        if entry.get("tag") != "jacobian":
            inside[entry.get("parent")].append(entry)
    for entry in inside[None]:
        if (section := entry.get("section")) in sections:
            entry = by_number[entry["equation"][0]] if entry["tag"] == "alias" else entry
            parts = inside[entry["eqIndex"]]
            yield _step(entry, parts, clocked=section == "synchronous"), [entry, *parts]


def _record(folder: Path) -> dict[str, Any]:
    with zipfile.ZipFile(folder / ARCHIVE) as archive:
        info = description(archive.read("resources/model_info.json"))
    running = list(steps(info, "regular", "synchronous"))
    bound = [step for step, _ in steps(info, "parameter")]
    starting = [step for step, _ in steps(info, "initial")]
    starting += [step for step in bound if step.kind != "assignment"]
    unread = [e for step, (e, *_) in running if step.kind == "event" and e["tag"] == "algorithm"]
    statements = [text for e in unread for text in e["equation"] if not _HOLDS.match(text)]
    texts = " ".join(str(e.get("equation")) for _, entries in running for e in entries)
    functions = [*info.get("functions", ()), "terminate"]
    return {
        "steps": [step for step, _ in running if step.defines],
        "constants": dict(step.assignments[0] for step in bound if step.kind == "assignment"),
        "assertions": [_asserted(text) for text in statements],
        "initialized": sorted({memory.stem(name) for step in starting for name in step.defines}),
        "calls": [name for name in functions if f"{name}(" in texts],
    }


def _asserted(statement: str) -> Expression:
    """Give the condition of an assert(), which ends at its first comma outside any brackets."""
    depth = 0
    for mark in re.finditer(r"[(\[{,}\])]", statement) if statement.startswith("assert(") else ():
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        if mark[0] == "," and depth == 1:
            return parse(statement[len("assert(") : mark.start()])
    return ["unknown", statement]


def _step(entry: Entry, parts: list[Entry], clocked: bool) -> Step:
    tag, texts = entry["tag"], entry.get("equation", [])
    defines = [variable_name(name) for name in entry.get("defines", ())]
    if tag == "algorithm":
        moved = memory.assigned(text for text in texts if not _HOLDS.match(text))
        assigned = sorted(memory.assigned(texts))
        return Step("algorithm" if moved and not clocked else "event", assigned, [], [])
    if tag == "when" or clocked:
        return Step("event", defines, [], [])
    if tag == "assign" and len(defines) == len(texts) == 1:
        return Step("assignment", defines, [(defines[0], parse(texts[0]))], [])
    torn = [part for part in parts if part["tag"] == "torn"]
    residuals = [parse(part["equation"][0]) for part in parts if part["tag"] == "residual"]
    if tag == "system" and entry["display"] == "linear" and not residuals:
        residuals = _rows(texts[0], defines)
    inner = [variable_name(name) for part in parts for name in part.get("defines", ())]
    if "system" in tag and len(residuals) == len(defines) and len(torn) == len(inner):
        assignments = [(name, parse(p["equation"][0])) for name, p in zip(inner, torn, strict=True)]
        return Step("loop", [*defines, *inner], assignments, residuals)
    return Step("other", [*defines, *inner], [], [])


def _rows(system: Entry, unknowns: list[str]) -> list[Expression]:
    """Give the residuals A x - b of a linear system that omc has not torn."""
    rows = [["+", ["negate", parse(text)]] for text in system["b"]]
    for cell in system["A"]:
        rows[cell["row"]].append(["*", parse(cell["exp"]), ["ref", unknowns[cell["column"]]]])
    return rows
