"""Holding the arguments of public functions to their annotations.

A value of the wrong type then gets a message at the call, and not an error from deep inside.
"""

import functools
import inspect
import numbers
import os
import types
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin

from pyharness.errors import CaseError, either, shown

P = ParamSpec("P")
T = TypeVar("T")

_WORDS = {
    str: "text",
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    complex: "a complex number",
    os.PathLike: "a path",
    Mapping: "a dictionary",
    Sequence: "a list of names",
    Iterable: "a list of names",
    types.NoneType: "None",
}


class _MisfitError(Exception):
    pass


def checked(function: Callable[P, T]) -> Callable[P, T]:
    """`function`, refusing what its annotations rule out. One name may stand for a list of one."""
    signature = inspect.signature(function)
    hints = {
        name: parameter.annotation
        for name, parameter in signature.parameters.items()
        if parameter.annotation is not parameter.empty
    }

    def fitted(name: str, value: Any) -> Any:
        try:
            return _fitted(value, hints.get(name, Any))
        except _MisfitError:
            raise CaseError(
                f"{function.__name__}, {name}: {_refusal(value, hints[name])}"
            ) from None

    @functools.wraps(function)
    def call(*positional: P.args, **named: P.kwargs) -> T:
        try:
            bound = signature.bind(*positional, **named)
        except TypeError:
            return function(*positional, **named)  # Python's own words name the function
        for name, value in bound.arguments.items():
            kind = signature.parameters[name].kind
            if kind is inspect.Parameter.VAR_POSITIONAL:
                bound.arguments[name] = tuple(fitted(name, each) for each in value)
            elif kind is not inspect.Parameter.VAR_KEYWORD:
                bound.arguments[name] = fitted(name, value)
        return function(*bound.args, **bound.kwargs)

    return call


def check_count(name: str, count: int, least: int, most: int) -> None:
    """Refuse an argument that is not a whole number within a range."""
    if not isinstance(count, numbers.Integral) or not least <= count <= most:
        raise CaseError(
            f"{name} is {shown(count)}, but must be a whole number from {least} to {most:,}."
        )


def _options(hint: Any) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) in (Union, types.UnionType) else (hint,)


def _fitted(value: Any, hint: Any) -> Any:
    # Only where nothing else fits is 2.0 made into 2: as a mode, one is a value and one a row.
    for option in sorted(_options(hint), key=lambda option: option is int):
        with suppress(_MisfitError):
            return _as(value, option)
    raise _MisfitError


def _as(value: Any, hint: Any) -> Any:
    kind, inner = get_origin(hint) or hint, get_args(hint)
    if kind in (int, float, complex):
        family = numbers.Complex if kind is complex else numbers.Real
        if isinstance(value, bool) or not isinstance(value, family) or (kind is int and value % 1):  # type: ignore[operator]
            raise _MisfitError
        return int(value) if kind is int else value  # type: ignore[call-overload]
    if kind is bool and getattr(value, "shape", None) == ():
        value = value.item()
    if kind in (Sequence, Iterable) and inner == (str,):
        if not isinstance(value, Iterable) or isinstance(value, Mapping):
            raise _MisfitError
        return [value] if isinstance(value, str) else [_as(each, str) for each in value]
    known = kind in _WORDS or (isinstance(kind, type) and kind.__module__.startswith("pyharness"))
    if known and not isinstance(value, kind):
        raise _MisfitError
    return value


def _refusal(value: Any, hint: Any) -> str:
    wanted = list(dict.fromkeys(map(_words, _options(hint))))
    simple = value is None or isinstance(value, str | numbers.Number | list | tuple | os.PathLike)
    given = shown(value) if simple else _a(type(value).__name__)
    advice = ""
    if "a Case" in wanted and isinstance(value, str | os.PathLike):
        advice = f" Give ph.load({shown(str(value))})."
    return f"{given} is not {either(wanted)}.{advice}"


def _words(hint: Any) -> str:
    kind = get_origin(hint) or hint
    return _WORDS.get(kind) or _a(kind.__name__)


def _a(noun: str) -> str:
    return f"{'an' if noun[0] in 'AEIOUaeiou' else 'a'} {noun}"
