"""What a compiled model remembers besides its states, from omc's description of its equations."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pyharness.errors import ToolchainError

FORMAT = 1
"""It is part of the cache keys. Raise it with any change to what `write` stores."""
_FILE = "memory.json"
_RUNNING, _STARTING = ("regular", "synchronous"), ("initial", "parameter")
"""omc's sections of equations that a run evaluates, and those that only an initialization does."""
_NAME = r"(?:[\w$]|'(?:[^'\\]|\\.)*')+"
_REFERENCE = re.compile(rf"{_NAME}(?:\.{_NAME})*")
_SUBSCRIPTS = re.compile(r"\[[^\[\]]*\]")
_ASSIGNED = re.compile(r"^(.*?):=", re.MULTILINE)
_REPEATING = re.compile(r"\b(?:mod|rem|div|floor|ceil|integer|sin|cos)\(")
"""The functions with which a condition on time alone comes true again and again."""
_WRAPPER_OUTPUT = re.compile(r"(?:\$outputAlias_)?[yiv]_")
_WRAPPER_INPUT = re.compile(r"[uiv]_|omega$")


class Memory(NamedTuple):
    """Variables go by omc's names, which include some that the FMU's description leaves out. All
    but the `unvarying` ones go by their `stem`."""

    discrete: bool = False
    """Whether it has a discrete variable, if only the condition of a when-clause."""
    transports: bool = False
    """Whether it calls spatialDistribution()."""
    delays: bool = False
    """Whether it calls delay()."""
    clocks: bool = False
    """Whether it has a sample() or a synchronous clock."""
    timed: bool = False
    """Whether it samples by comparing the time, or lets what it holds depend on a tick's time."""
    ticked: tuple[str, ...] = ()
    """The real variables that a clock's ticks change, and that are held between them."""
    inert: tuple[str, ...] = ()
    """The discrete variables on which no rate, no output and none of `ticked` depends."""
    unvarying: tuple[str, ...] = ()
    """The variables that only an initialization computes, from the parameters."""
    objects: tuple[tuple[str, ...], ...] = ()
    """For each external object in turn, what its constructor is given."""

    def matters(self, name: str) -> bool:
        """Whether something depends on a discrete variable, other than a when-clause alone."""
        return stem(name) not in self.inert and not name.startswith("$when")


class _Equation(NamedTuple):
    """Its names have no subscripts and no prefix for pre(), since an algorithm's have none."""

    section: str
    defines: frozenset[str]
    uses: frozenset[str]
    text: str
    held: bool
    """Whether it is evaluated only at events."""
    exactly: tuple[str, ...] = ()
    """What it defines, with subscripts. An algorithm does not say."""


def read(folder: Path) -> Memory:
    """Give the memory of the FMU that is unpacked in `folder`."""
    try:
        return Memory(**json.loads((folder / _FILE).read_bytes()))
    except (OSError, ValueError):
        raise ToolchainError(
            f"The FMU in {folder} lacks a description of its equations that pyharness can read. "
            "Delete that folder, or use another version of OpenModelica."
        ) from None


def write(folder: Path, info: dict[str, Any]) -> None:
    """Store what omc's description `info` says, beside the unpacked FMU."""
    (folder / _FILE).write_text(json.dumps(_memory(info)._asdict()), encoding="utf-8")


def stem(name: str) -> str:
    """Give a variable's name without its subscripts, and without omc's mark for pre()."""
    return _SUBSCRIPTS.sub("", name).removeprefix("$PRE.")


def assigned(statements: Iterable[str]) -> frozenset[str]:
    """Give the `stem` of each variable that some statements of an algorithm assign."""
    return _names(" ".join(target for text in statements for target in _ASSIGNED.findall(text)))


def _memory(info: dict[str, Any]) -> Memory:
    variables: dict[str, dict[str, str]] = info["variables"]  # It leaves out the discrete reals.
    equations = list(_equations(info["equations"]))
    running = [e for e in equations if e.section in _RUNNING]
    kinds = {stem(name): variable["kind"] for name, variable in variables.items()}
    discrete = {name for name, kind in kinds.items() if kind == "discrete"}
    discrete |= {name for e in running for name in e.defines if e.held or name not in kinds}
    ticked = {name for name in _ticked(running, discrete) if not name.startswith("previous(")}
    ticked -= {stem(name) for name, v in variables.items() if v.get("type", "Real") != "Real"}
    inert = discrete - _causes(running, kinds, ticked)
    made = {name: e.uses for e in equations for name in e.defines}
    return Memory(
        discrete=bool(discrete),
        transports=any("spatialDistribution(" in e.text for e in running),
        delays=any(re.search(r"\bdelay\(\d", e.text) for e in running),
        clocks=any(_is_clocked(e) for e in running),
        timed=_timed(running, kinds, discrete, ticked - inert),
        ticked=tuple(sorted(ticked)),
        inert=tuple(sorted(inert)),
        unvarying=tuple(_unvarying(variables, equations)),
        objects=tuple(
            tuple(sorted(made.get(stem(name), ())))
            for name, variable in variables.items()
            if variable["kind"] == "external object"
        ),
    )


def _unvarying(variables: dict[str, dict[str, str]], equations: list[_Equation]) -> Iterator[str]:
    """Give the variables that no equation of a run defines. One element of an array can be such."""
    computed = {name for e in equations if e.section in _RUNNING for name in e.exactly or e.defines}
    started = {name for e in equations if e.section in _STARTING for name in e.exactly}
    plain = (name for name, variable in variables.items() if variable["kind"] == "variable")
    for name in sorted({*plain, *started}):
        kind = variables.get(name, {}).get("kind", "discrete")
        own = not (name.startswith("$PRE.") or _WRAPPER_INPUT.match(name))
        holds = f"$PRE.{name}" in started or not computed.isdisjoint((name, stem(name)))
        if kind in ("variable", "discrete") and own and not holds:
            yield name


def _equations(listed: list[dict[str, Any]]) -> Iterator[_Equation]:
    """Give each equation, and each statement of an algorithm as one of its own."""
    by_number = {entry["eqIndex"]: entry for entry in listed}
    for entry in listed:
        section = entry.get("section", "")
        if entry.get("tag") == "alias":
            entry = by_number[entry["equation"][0]]
        texts = [text for text in entry.get("equation", ()) if isinstance(text, str)]
        held = entry.get("tag") == "when" or section == "synchronous"
        if entry.get("tag") != "algorithm":
            exactly = tuple(entry.get("defines", ()))
            defines, uses = (
                frozenset(map(stem, exactly)),
                frozenset(map(stem, entry.get("uses", ()))),
            )
            yield _Equation(section, defines, uses, " ".join(texts), held, exactly)
            continue
        for text in texts:
            at_events = held or text.startswith("when")
            yield _Equation(section, assigned([text]), _names(text), text, at_events)


def _names(code: str) -> frozenset[str]:
    return frozenset(map(stem, _REFERENCE.findall(_SUBSCRIPTS.sub("", code))))


def _is_clocked(equation: _Equation) -> bool:
    return equation.section == "synchronous" or bool(re.search(r"\bsample\(\d", equation.text))


def _reached(equations: list[_Equation], names: Iterable[str], forward: bool = True) -> set[str]:
    """Give `names` and all that depends on them; or, if not `forward`, all that they depend on."""
    leads = defaultdict(list)
    for e in equations:
        for name in e.uses if forward else e.defines:
            leads[name].append(e.defines if forward else e.uses)
    waiting = list(found := set(names))
    while waiting:
        for following in leads.pop(waiting.pop(), ()):
            waiting += following - found
            found |= following
    return found


def _ticked(running: list[_Equation], discrete: set[str]) -> set[str]:
    """Give the held variables that a tick changes, itself or through other discrete ones."""
    among = [e._replace(defines=e.defines & discrete) for e in running]
    moved = _reached(among, (name for e in among if _is_clocked(e) for name in e.defines))
    return {name for e in running if e.held for name in e.defines & moved}


def _causes(running: list[_Equation], kinds: dict[str, str], ticked: set[str]) -> set[str]:
    """Give the variables on which a rate, an output, or another of `ticked` depends."""
    ends = {n for n, kind in kinds.items() if kind == "derivative" or _WRAPPER_OUTPUT.match(n)}
    ends |= {name for e in running if e.held and not e.defines for name in e.uses}  # a reinit()
    ends |= {name for e in running if e.defines & ticked for name in e.uses - e.defines}
    return _reached(running, ends, forward=False)


def _timed(
    running: list[_Equation], kinds: dict[str, str], discrete: set[str], ticked: set[str]
) -> bool:
    """Whether a held value depends on a tick's time, or a clock that is made of comparisons with
    the time samples something that moves."""
    held = [e for e in running if e.held]
    if any(e.defines & ticked and re.fullmatch(r"(?:.*:=)?\s*time;?", e.text) for e in held):
        return True
    sources = (n for n, kind in kinds.items() if kind == "state" or _WRAPPER_INPUT.match(n))
    moving = _reached([e for e in running if not e.held], sources)
    among = [e._replace(defines=e.defines & discrete) for e in running]
    for condition in among:
        if condition.defines and "time" in condition.uses and not condition.held:
            moved = _reached(among, condition.defines)
            rearmed = moved & condition.uses - condition.defines
            repeats = rearmed or _REPEATING.search(condition.text)
            timely = not condition.uses & moving and not _is_clocked(condition)
            if repeats and timely and any(e.uses & moved and e.uses & moving for e in held):
                return True
    return False
