"""A sampled controller: code outside the network's equations, which reads and writes signals."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pyharness.case import parameters, units
from pyharness.case.parameters import Design
from pyharness.compiler.imported.description import ForeignModel
from pyharness.compiler.model.model import Parameter
from pyharness.errors import CaseError, entry, shown
from pyharness.frozen import Frozen

TIMES = ("period", "delay", "settle")
SHORTEST_PERIOD = 1e-6
_DEEPEST = 8


@dataclass(frozen=True)
class Script:
    """A class or a function that a case names. None of its code runs until a run starts."""

    name: str
    path: Path | None
    module: str
    """To import, if there is no `path`."""
    source: str = field(repr=False)
    """What the file held when the case was read."""


@dataclass(frozen=True)
class Controller:
    """`controller["Ki"]` is a parameter's value."""

    name: str
    code: ForeignModel | Script | Callable[..., Any] = field(repr=False)
    reads: Frozen[str, str]
    """For each of its inputs, a variable of the case."""
    writes: Frozen[str, str]
    """For names or patterns of what it sets, one of its outputs."""
    outputs: tuple[str, ...]
    given: Frozen[str, Any]
    """Its parameters, as far as the case states them."""
    period: float = 1.0
    delay: float = 0.0
    settle: float | None = None
    """How long it runs before time 0. None for as long as the case needs to come to rest."""
    connected: bool = True

    @cached_property
    def design(self) -> Design:
        """Of an FMU."""
        assert isinstance(self.code, ForeignModel)
        return parameters.create(self.code, [{}, dict(self.given)], ())

    @property
    def parameters(self) -> Mapping[str, Any]:
        return self.design.parameters if isinstance(self.code, ForeignModel) else self.given

    @property
    def settings(self) -> tuple[str, ...]:
        """What `with_values` can set."""
        own = (name for name in self.parameters if name not in self.reads or name in self.given)
        return tuple(dict.fromkeys([*TIMES, "connected", *own]))

    @property
    def files(self) -> list[Path]:
        if isinstance(self.code, ForeignModel):
            return [self.code.archive.path]
        return [self.code.path] if isinstance(self.code, Script) and self.code.path else []

    def __getitem__(self, name: str) -> Any:
        return getattr(self, name) if name in (*TIMES, "connected") else self.parameters[name]

    def declared(self, name: str) -> Parameter:
        """The type and the unit of one of its settings."""
        if name in TIMES:
            return Parameter(name, "Real", "parameter", unit="s")
        if name != "connected" and isinstance(self.code, ForeignModel):
            return self.code.parameters[parameters.find(self.code, name)]
        kind = {bool: "Boolean", str: "String"}.get(type(self[name]), "Real")
        return Parameter(name, kind, "parameter")

    def signal(self, name: str) -> tuple[str, str]:
        """The type and the unit of an input or an output, as far as they are known."""
        if not isinstance(self.code, ForeignModel):
            return "", ""
        variable = self.code.variables[name]
        return variable.type, variable.unit

    def changed(self, settings: Mapping[str, Any]) -> "Controller":
        """With other values of its `settings`, as a user types them."""
        own: dict[str, Any] = {}
        for key in TIMES:
            if key in settings:
                with entry(key):
                    own[key] = _seconds(key, settings[key])
        if "connected" in settings:
            if settings["connected"] not in (True, False):
                raise CaseError(
                    f"connected is {shown(settings['connected'])}, but must be true or false."
                )
            own["connected"] = bool(settings["connected"])
        rest = {name: value for name, value in settings.items() if name not in own}
        return replace(self, **own).with_parameters(rest)

    def with_parameters(self, values: Mapping[str, Any]) -> "Controller":
        given = dict(self.given)
        for name, value in values.items():
            with entry(name):
                given[name] = _fixed(value)
        new = replace(self, given=Frozen(given))
        return replace(new, given=new.design.given) if isinstance(new.code, ForeignModel) else new


def _seconds(key: str, value: Any) -> float | None:
    if key == "settle" and value is None:
        return None
    seconds, least = units.number(value, "s"), SHORTEST_PERIOD * (key == "period")
    if not least <= seconds <= 1e6:
        raise CaseError(f"it is {seconds:g} s, but must be from {least:g} s to 1e6 s.")
    return seconds


def _fixed(value: Any, depth: int = 0) -> Any:
    """A value that cannot change, and that a case file can hold."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple) and depth < _DEEPEST:
        return tuple(_fixed(element, depth + 1) for element in value)
    if not isinstance(value, bool | int | float | str):
        raise CaseError(f"{shown(value)} is not a number, a truth value, text or a list of them.")
    return value
