"""What a Modelica model declares: its parameters, variables, ports and slots."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import ClassVar, Literal, NamedTuple

from pyharness.compiler.model.domains import DQ, Domain
from pyharness.compiler.model.expressions import Expression, Opaque, Value, evaluate, references
from pyharness.compiler.model.sources import LIBRARY, Sources
from pyharness.compiler.model.traits import Mark, Traits, from_marks
from pyharness.errors import CaseError, listing

OUTER = "outer."
"""Prefix of the parameters of the `System` object around a model. No Modelica name can have it."""


@dataclass(frozen=True)
class Parameter:
    """A value that stays constant between events: a parameter, a constant or a held input."""

    path: str
    type: str
    """Real, Integer, Boolean, String, or the full name of an enumeration."""
    role: Literal["parameter", "sizing", "input", "derived", "fixed"]
    """`sizing` only gives others their defaults. `derived` picks a variant, and `fixed` is final,
    protected or constant; users set neither."""
    default: Expression = None
    """None when there is none, or when only the FMU can evaluate it."""
    required: bool = False
    unit: str = ""
    minimum: float | None = None
    maximum: float | None = None
    description: str = ""
    shape: tuple[int, ...] = ()
    choices: tuple[str, ...] = ()
    trim: str = ""
    """Of an input: the output that the steady state drives to zero by it."""
    free_sizes: tuple[int, ...] = ()
    """The dimensions that were declared as `:`, counted from 0. A value decides their sizes."""
    record: str = ""
    """The path of the record that it is a field of, if that has its value as a whole."""
    selector: bool = False
    """Whether it is a choice that only gives real parameters their defaults."""

    @property
    def settable(self) -> bool:
        return self.role in ("parameter", "sizing", "input") and not self.path.startswith(OUTER)

    @property
    def structural(self) -> bool:
        """Whether another value needs another FMU."""
        return self.type != "Real" and not self.selector

    @property
    def continuous(self) -> bool:
        """Whether it is one number, which can move through a range."""
        return not (self.structural or self.selector or self.shape)


@dataclass(frozen=True)
class Variable:
    """A scalar that varies in time. An array has one for each element, such as `v[1]`."""

    path: str
    type: str = "Real"
    unit: str = ""
    description: str = ""
    direction: Literal["", "input", "output"] = ""
    public: bool = True


class Start(NamedTuple):
    """A parameter that holds an input's start value, since only that gives omc's tree of it."""

    name: str
    scope: str
    """The class to which it is added, in which the names in the start value have their meaning."""
    declaration: str


@dataclass(frozen=True)
class Model:
    """A class with its structural choices made. Paths are relative to an instance of it."""

    name: str
    sources: Sources
    structure: tuple[tuple[str, str], ...]
    """Modifiers, by path: a literal, or `redeclare` and a class."""
    description: str = field(compare=False)
    bases: frozenset[str] = field(compare=False, repr=False)
    parameters: Mapping[str, Parameter] = field(compare=False, repr=False)
    """Each comes after those that its default reads."""
    variables: Mapping[str, Variable] = field(compare=False, repr=False)
    """In the order of their declaration."""
    ports: tuple[str, ...] = field(compare=False)
    slots: Mapping[str, str] = field(compare=False)
    """The class in each replaceable component."""
    constraints: Mapping[str, str] = field(compare=False, repr=False)
    """For each slot, the class that what goes into it must fit, by the name in its source."""
    marks: Mapping[str, Mark] = field(compare=False, repr=False)
    """The meanings that base classes and annotations give, by path. Ask `traits` instead."""
    domain: Domain = field(default=DQ, compare=False, repr=False, kw_only=True)
    """The domain of all its ports."""
    words: frozenset[str] = field(default=frozenset(), compare=False, repr=False, kw_only=True)
    """The names in the code of the classes that it uses, other than the stock library's. A name
    that is called, such as `delay`, is there with its bracket too: "delay("."""
    constructors: Mapping[str, str] = field(
        default_factory=dict, compare=False, repr=False, kw_only=True
    )
    """The class of each record that has its value as a whole, and of those inside it, by path."""
    starts: Mapping[str, "Start"] = field(
        default_factory=dict, compare=False, repr=False, kw_only=True
    )
    """For each input that has no default but a start value that is no plain number, by path."""
    same_as: str = field(default="", compare=False, repr=False, kw_only=True)
    """The class of the library that it is only another name for, if there is one."""
    alone: bool = field(default=False, kw_only=True)
    """Whether it was loaded as a case by itself, although it has no `System`."""

    def __hash__(self) -> int:
        return hash((self.name, self.structure))  # the paths in `sources` are slow to hash

    def extends(self, base: str) -> bool:
        """`base` may lack the packages in front, as in `constraints`."""
        return any(f".{name}".endswith(f".{base}") for name in self.bases)

    @property
    def own_class(self) -> str:
        """Its name if it is not the library's, or else such a class in a slot; or nothing."""
        names = (self.name, *self.slots.values())
        return next((name for name in names if not name.startswith(LIBRARY + ".")), "")

    @cached_property
    def reads_time(self) -> bool:
        """Whether it may change with time alone, so that a long step could pass over a pulse."""
        return self.foreign or "time" in self.words

    foreign: ClassVar = False
    """Whether it is another tool's FMU, and so is not compiled."""

    @property
    def steps_itself(self) -> bool:
        """Whether it is a Co-Simulation FMU, whose states are hidden."""
        return False

    @property
    def whole(self) -> bool:
        """Whether it is a system by itself: it has no port, and is `alone` or has a `System`."""
        return not self.ports and (self.alone or bool(self.traits.frame_speed))

    @property
    def short_name(self) -> str:
        return self.name.rpartition(".")[2] if self.name.startswith("Microgrid.") else self.name

    @property
    def defining_class(self) -> str:
        """The class that holds its equations. Two names for one class share their FMUs."""
        return self.same_as or self.name

    @cached_property
    def traits(self) -> Traits:
        """What the engine may assume about it."""
        units = {path: parameter.unit for path, parameter in self.parameters.items()}
        return from_marks(self.marks, self.ports, units, self.variables, self.constant)

    def constant(self, path: str) -> "Value | None":
        """The value of a constant, however deep it lies. None if the model has none there."""
        if path not in self._constants:
            self._constants[path] = self._constant(path) if path in self.parameters else None
        return self._constants[path]

    @cached_property
    def _constants(self) -> "dict[str, Value | None]":
        return {}

    def _constant(self, path: str) -> "Value | None":
        default = self.parameters[path].default
        known = {name: self.constant(name) for name in references(default)}
        try:
            value: Value | None = evaluate(
                default, {n: v for n, v in known.items() if v is not None}
            )
        except Opaque:
            return None
        return value

    @cached_property
    def settings(self) -> "Names":
        """What a user can set: parameters, held inputs and slots."""
        settable = [p for p in self.parameters.values() if p.settable]
        fields = {p.path for p in settable if p.record}
        return Names([*(p.path for p in settable), *self.slots], fields, self.whole)

    @cached_property
    def readings(self) -> "Names":
        """What a user can read. A block's inputs are copies, so only their full paths name them."""
        copies = {v.path for v in self.variables.values() if v.direction == "input"}
        return Names(list(self.variables), copies, self.whole)

    def choice_number(self, name: str) -> int | None:
        """The number of an enumeration's literal, if `name` is one that a parameter can take."""
        *enumeration, choice = name.split(".")
        for parameter in self.parameters.values():
            if choice in parameter.choices and parameter.type.split(".")[-1:] == enumeration[-1:]:
                return parameter.choices.index(choice) + 1
        return None

    def is_main(self, path: str) -> bool:
        """Whether a variable is one of its own public scalars; in a system, one of a device's."""
        return path.count(".") <= self.whole and "[" not in path and self.variables[path].public

    @cached_property
    def required(self) -> list[str]:
        """The parameters that have no default."""
        return [path for path, p in self.parameters.items() if p.settable and p.required]

    @cached_property
    def record_fields(self) -> dict[str, list[str]]:
        """The fields that the constructor of each record in `Parameter.record` takes."""
        found: dict[str, list[str]] = {}
        for parameter in self.parameters.values():
            if parameter.record:
                found.setdefault(parameter.record, []).append(parameter.path)
        return found

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The least and the greatest value that a user can set, where there is either."""
        return {
            path: (
                -math.inf if p.minimum is None else p.minimum,
                math.inf if p.maximum is None else p.maximum,
            )
            for path, p in self.parameters.items()
            if p.settable and (p.minimum is not None or p.maximum is not None)
        }

    @cached_property
    def trims(self) -> dict[str, str]:
        """The inputs that the steady state moves, each with the output that it makes zero."""
        return {path: p.trim for path, p in self.parameters.items() if p.trim}

    def signals(self, direction: str) -> list[str]:
        """The real inputs, or outputs, that a case can join. A source's speed `w` is an output."""
        paths = [
            v.path
            for v in self.variables.values()
            if v.direction == direction and v.type == "Real" and v.public and "." not in v.path
        ]
        if direction == "input":
            return [path for path in paths if path.partition("[")[0] in self.parameters]
        return [*paths, self.traits.speed] if self.traits.speed else paths

    def values(self, given: Mapping[str, Value]) -> dict[str, Value]:
        """`given`, with every default that can be evaluated from it.

        What does not follow from a changed value is taken from the last call with the same paths.
        """
        paths = tuple(given)
        if (last := self._last.get(paths)) is None:
            known, due = dict(given), [parameter for parameter, _ in self._defaults]
        else:
            moved = tuple([path for path, value in given.items() if value is not last[path]])
            known, due = {**last, **given}, _following(self, moved)
        for parameter in due:
            if parameter.path in given:
                continue
            try:
                value = evaluate(parameter.default, known)
            except Opaque:
                known.pop(parameter.path, None)
                continue
            except (ArithmeticError, ValueError, IndexError):
                value = math.nan
            if isinstance(value, float) and not math.isfinite(value):
                inputs = sorted({self.settings.short(n) for n in references(parameter.default)})
                raise CaseError(
                    f"{self.settings.short(parameter.path)} has no finite value for these "
                    f"values of {listing(inputs)}."
                )
            known[parameter.path] = _whole(value) if parameter.type == "Integer" else value
        if len(self._last) > 256:
            self._last.clear()
        self._last[paths] = dict(known)
        return known

    @cached_property
    def _last(self) -> dict[tuple[str, ...], dict[str, Value]]:
        return {}

    def following(self, paths: tuple[str, ...]) -> list[Parameter]:
        """The parameters whose defaults follow from `paths`, each after those that it reads."""
        return _following(self, paths)

    def dependents(self, path: str) -> set[str]:
        """The parameters whose defaults follow from `path`, directly or not."""
        return {parameter.path for parameter in _following(self, (path,))}

    @cached_property
    def _defaults(self) -> list[tuple[Parameter, frozenset[str]]]:
        """Those with a default, and what it reads; less the fixed ones inside blocks that no other
        default reads."""
        needed = []
        read: set[str] = set()
        for parameter in reversed(list(self.parameters.values())):
            wanted = parameter.role != "fixed" or "." not in parameter.path
            if parameter.default is not None and (wanted or parameter.path in read):
                needed.append((parameter, frozenset(references(parameter.default))))
                read |= needed[-1][1]
        return needed[::-1]


@lru_cache(maxsize=1024)
def _following(model: Model, paths: tuple[str, ...]) -> list[Parameter]:
    moved, found = set(paths), []
    for parameter, reads in model._defaults:
        if not moved.isdisjoint(reads):
            moved.add(parameter.path)
            found.append(parameter)
    return found


def _whole(value: Value) -> Value:
    return tuple(map(_whole, value)) if isinstance(value, tuple) else int(value)


class Names:
    """Paths into a model, each also known by any tail of it that is not ambiguous."""

    def __init__(
        self, paths: list[str], by_path_only: set[str] | None = None, grouped: bool = False
    ) -> None:
        """With `grouped`, every name keeps the path's first part: `inv1.P` for `inv1.control.P`."""
        self.paths = paths
        self._kept = int(grouped)
        self._short: dict[str, str] = {}
        tails: dict[str, list[str]] = {}
        for path in paths:
            for tail in [path] if path in (by_path_only or ()) else self._tails(path):
                tails.setdefault(tail, []).append(path)
        self._matches = {
            tail: _outermost(tail.split(".", self._kept)[-1], found)
            for tail, found in tails.items()
        }

    def _tails(self, path: str) -> list[str]:
        """The shortest first."""
        parts = path.split(".")
        starts = reversed(range(self._kept, len(parts)))
        return [".".join(parts[: self._kept] + parts[k:]) for k in starts] or [path]

    def find(self, name: str) -> str | None:
        """The path that `name` stands for, or None."""
        matches = self._matches.get(name, [])
        if len(matches) > 1:
            raise CaseError(f'"{name}" is ambiguous. Write {" or ".join(matches)}.')
        return matches[0] if matches else None

    def short(self, path: str) -> str:
        """The shortest name that stands for `path`."""
        if path not in self._short:
            tails = (tail for tail in self._tails(path) if self._matches.get(tail) == [path])
            self._short[path] = next(tails, path)
        return self._short[path]

    @cached_property
    def shortest(self) -> dict[str, str]:
        """Every path, by its shortest name."""
        return {self.short(path): path for path in self.paths}


def _outermost(tail: str, paths: list[str]) -> list[str]:
    """A block's own name hides the same name in the blocks inside it."""
    top = min(paths, key=len)
    block = top.removesuffix(tail)
    return [top] if all(path.startswith(block) for path in paths) else paths
