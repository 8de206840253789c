"""What a user can set in another tool's FMU, and the values that each of FMI's types can hold."""

import ctypes
import math
import numbers
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from pyharness.compiler.imported.scalars import Element, attribute
from pyharness.compiler.model.model import Parameter
from pyharness.errors import CaseError, listing, shown

_BITS = (8, 16, 32, 64)
_RANGES = {f"Int{bits}": (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for bits in _BITS}
_RANGES |= {f"UInt{bits}": (0, 2**bits - 1) for bits in _BITS}
EXACT = 2**53
"""Beyond this, a floating-point number may be the rounded form of another whole number."""
_ELEMENT = re.compile(r"(.+)\[([1-9]\d*(?:, ?[1-9]\d*)*)\](\.start)?")


@dataclass(frozen=True)
class FmuParameter(Parameter):
    """A parameter or an input of a finished FMU.

    A whole array is a sizing, which gives its elements their defaults.
    """

    storage: str = "Float64"
    """The type in which the FMU holds it, by its name in FMI 3."""
    items: tuple[tuple[str, int], ...] = ()
    """Of an enumeration: the name and the number of each item."""
    sizes_arrays: bool = False
    parts: tuple[str, ...] = ()
    """Of a whole array: the paths of its elements."""

    @property
    def structural(self) -> bool:
        """Whether another value gives the FMU other variables. Nothing is compiled again."""
        return self.sizes_arrays

    def whole_number(self, value: Any) -> int:
        """Convert a value as a user types it to an integer, or to an enumeration's number."""
        if self.items and isinstance(value, str):
            value = dict(self.items).get(value, value)
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1 != 0:
            wanted = f"one of {self._choices}" if self.items else "a whole number"
            raise CaseError(f"{shown(value)} is not {wanted}.")
        number = int(value)  # type: ignore[call-overload]
        self.check(number)
        if abs(number) >= EXACT and not isinstance(value, numbers.Integral):
            raise CaseError(f"{shown(value)} may have been rounded. Give it as an integer.")
        return int(number)

    def check(self, value: Any) -> None:
        """Refuse a value of the right kind that the FMU's type cannot hold."""
        if self.items and value not in dict(self.items).values():
            raise CaseError(f"{shown(value)} is not one of {self._choices}.")
        check_storage(self.storage, value)

    @property
    def _choices(self) -> str:
        return listing((f"{shown(name)} ({number})" for name, number in self.items), 20)


def check_storage(storage: str, value: Any) -> None:
    """Refuse a value that one of FMI's types would wrap around, cut short or lose altogether."""
    least, most = _RANGES.get(storage, (value, value))
    if storage in _RANGES and not least <= value <= most:
        raise CaseError(f"its type, {storage}, holds {least:,} to {most:,}, not {shown(value)}.")
    if storage == "Float32" and value and not 0 < abs(ctypes.c_float(value).value) < math.inf:
        raise CaseError(f"its type, Float32, holds sizes from 1.4e-45 to 3.4e38, not {value:g}.")
    if storage == "String" and "\0" in value:
        raise CaseError("an FMU's text cannot hold the character U+0000.")


def declared(path: str, element: Element, sizes_arrays: bool = False) -> FmuParameter:
    """Declare one scalar. A bound that the FMU's own start value violates is dropped."""
    kind, variable, start = element.kind, element.variable, _start(element)
    bounds: list[float | None] = [None, None]
    if kind in ("Real", "Integer"):
        for k, (name, sign) in enumerate((("min", 1), ("max", -1))):
            bound = attribute(variable, name)
            if bound is not None and (start is None or sign * (start - float(bound)) >= 0):
                bounds[k] = float(bound)
    items = variable.declaredType.items if variable.declaredType else ()
    return FmuParameter(
        path,
        kind,
        "input" if variable.causality == "input" else "parameter",
        start,
        element.resized and start is None,
        attribute(variable, "unit") or "",
        bounds[0],
        bounds[1],
        variable.description or "",
        storage=element.storage,
        items=tuple((item.name, int(item.value)) for item in items),
        sizes_arrays=sizes_arrays,
    )


def _start(element: Element) -> Any:
    """Return a scalar's start value, or None if the description has no finite one that holds."""
    start = element.variable.start
    if start is None or element.kind == "String":
        return None if element.shape else start
    words = _words(str(start))
    if len(words) > 1 and element.resized:
        return None
    word = words[element.offset if len(words) > 1 else 0]
    if element.kind == "Boolean":
        return word.lower() in ("true", "1")
    if element.kind == "Integer" and word.lstrip("+-").isdecimal():
        return int(word)  # a float would round one of 64 bits
    return float(word) if math.isfinite(float(word)) else None


@lru_cache(maxsize=1)
def _words(text: str) -> list[str]:
    """Split an array's start values once for all its elements."""
    return text.split()


def with_arrays(parameters: Mapping[str, FmuParameter]) -> dict[str, Parameter]:
    """Add a parameter `x` for each full set of like elements `x[1]`, `x[2]` and so on."""
    groups: dict[str, dict[tuple[int, ...], FmuParameter]] = defaultdict(dict)
    for path, parameter in parameters.items():
        if match := _ELEMENT.fullmatch(path):
            groups[match[1] + (match[3] or "")][tuple(map(int, match[2].split(",")))] = parameter
    arrays: dict[str, Parameter] = {}
    elements: dict[str, Parameter] = dict(parameters)
    for path, group in groups.items():
        parts = [group[index] for index in sorted(group)]
        shape = tuple(map(max, zip(*group, strict=False)))
        sorts = {
            (len(index), p.storage, p.items, p.unit, p.default is None, p.sizes_arrays)
            for index, p in group.items()
        }
        first = parts[0]
        if path in parameters or len(sorts) > 1 or math.prod(shape) != len(parts):
            continue
        bounded_alike = len({(part.minimum, part.maximum) for part in parts}) == 1
        arrays[path] = replace(
            first if bounded_alike else replace(first, minimum=None, maximum=None),
            path=path,
            role="sizing",
            default=None if first.default is None else _nested([p.default for p in parts], shape),
            required=False,
            shape=shape,
            parts=tuple(part.path for part in parts),
        )
        for index, part in group.items():
            elements[part.path] = replace(part, default=["ref", path, *index])
    return arrays | elements


def _nested(values: Sequence[Any], shape: tuple[int, ...]) -> Any:
    if not shape:
        return values[0]
    size = len(values) // shape[0]
    return tuple(_nested(values[k : k + size], shape[1:]) for k in range(0, len(values), size))
