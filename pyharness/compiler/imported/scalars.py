"""The variables in an FMU's description, with each element of an array as a scalar of its own.

`sizes` holds the values that a user gave to the structural parameters of FMI 3, by name.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from pyharness.compiler.imported.archive import MAX_SCALARS
from pyharness.errors import CaseError

_KINDS = {"Real": "Real", "Float32": "Real", "Float64": "Real"}
_KINDS |= {"Boolean": "Boolean", "String": "String", "Binary": "", "Clock": ""}
"""Our type for each FMI type, or "" for one that is left out. Any other is an Integer."""


class Element(NamedTuple):
    """A scalar variable of an FMU, or one element of an array."""

    kind: str
    """Real, Integer, Boolean or String."""
    variable: Any
    """The variable as FMPy describes it. For an element, that is the whole array."""
    offset: int
    """The element's position in the flattened array, or 0 for a scalar."""
    shape: tuple[int, ...]
    """The array's size in each dimension, or () for a scalar."""
    storage: str
    """The type in which the FMU holds it, by its name in FMI 3, such as "UInt8"."""

    @property
    def resized(self) -> bool:
        """Whether a structural parameter has changed its array, which voids its start values."""
        return self.shape != (self.variable.shape or ())


def elements(description: Any, sizes: Mapping[str, int]) -> dict[str, Element]:
    """Return an FMU's scalars by name. Elements of FMI 3 arrays count from 1, as in `x[1]`."""
    shapes = [_shape(variable, sizes) for variable in description.modelVariables]
    if sum(math.prod(size or 1 for size in shape) for shape in shapes) > MAX_SCALARS:
        raise CaseError(f"it would have more variables than the limit of {MAX_SCALARS:,}.")
    enumeration = "Int32" if description.fmiVersion == "2.0" else "Int64"
    storage = {"Real": "Float64", "Integer": "Int32", "Enumeration": enumeration}
    return {
        name: Element(kind, variable, offset, shape, storage.get(variable.type, variable.type))
        for variable, shape in zip(description.modelVariables, shapes, strict=True)
        if (kind := _KINDS.get(variable.type, "Integer"))
        for offset, name in enumerate(_names(variable, sizes))
    }


def states(description: Any, sizes: Mapping[str, int]) -> tuple[tuple[str, str], ...]:
    """Return the names of each continuous state and of its derivative, in the FMU's order."""
    return tuple(
        pair
        for rate in (unknown.variable for unknown in description.derivatives)
        for pair in zip(_names(rate.derivative, sizes), _names(rate, sizes), strict=True)
    )


def indicator_count(description: Any, sizes: Mapping[str, int]) -> int:
    """Return the number of event indicators, which are variables in FMI 3."""
    listed = [math.prod(_shape(unknown.variable, sizes)) for unknown in description.eventIndicators]
    return sum(listed) if listed else description.numberOfEventIndicators or 0


def sizes(description: Any) -> set[str]:
    """Return the names of the variables that give an array one of its dimensions."""
    dimensions = (d for variable in description.modelVariables for d in variable.dimensions)
    return {dimension.variable.name for dimension in dimensions if dimension.variable}


def attribute(variable: Any, name: str) -> Any:
    """Return an attribute of a variable, or that of its declared type if it has none."""
    own = getattr(variable, name, None)
    return getattr(variable.declaredType, name, None) if own is None else own


def _shape(variable: Any, sizes: Mapping[str, int]) -> tuple[int, ...]:
    return tuple(
        sizes.get(dimension.variable.name, size) if dimension.variable else size
        for dimension, size in zip(variable.dimensions, variable.shape or (), strict=True)
    )


def _names(variable: Any, sizes: Mapping[str, int]) -> Iterator[str]:
    for index in itertools.product(*(range(1, size + 1) for size in _shape(variable, sizes))):
        yield f"{variable.name}[{','.join(map(str, index))}]" if index else variable.name
