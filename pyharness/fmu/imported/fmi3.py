"""An FMI 3 instance behind the calls of FMI 2."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from pyharness.compiler.imported.fmu_parameters import check_storage
from pyharness.compiler.imported.scalars import Element
from pyharness.errors import CaseError
from pyharness.fmu import output_capture

_DISCARD = 2
"""FMI's status for a call that had no effect."""


class Fmi3:
    """Wraps FMPy's object for an instance.

    The elements of an FMI 3 array share one value reference. So here a reference is the position
    of a scalar in `elements`.
    """

    def __init__(self, fmu: Any, elements: Mapping[str, Element]) -> None:
        self._fmu, self._names, self._elements = fmu, list(elements), list(elements.values())
        self._arrays: dict[int, list[Any]] = {}
        """What each array was last set to. Reading it back between two sets may be forbidden."""
        self.getDerivatives = getattr(fmu, "getContinuousStateDerivatives", None)
        self.newDiscreteStates = fmu.updateDiscreteStates
        self.getReal = self.getInteger = self.getBoolean = self.getString = self._get
        self.setReal = self.setInteger = self.setBoolean = self.setString = self._set

    def __getattr__(self, name: str) -> Any:
        return getattr(self._fmu, name)

    def reset(self) -> None:
        self._arrays.clear()
        self._fmu.reset()

    def setupExperiment(self, **experiment: float) -> None:
        """Keep the experiment for `enterInitializationMode`, which takes it in FMI 3."""
        self.enterInitializationMode = partial(self._fmu.enterInitializationMode, **experiment)

    def _get(self, references: Sequence[int]) -> list[Any]:
        elements = [self._elements[reference] for reference in references]
        variables = {element.variable.valueReference: element for element in elements}
        values = {key: self._whole(element) for key, element in variables.items()}
        return [values[element.variable.valueReference][element.offset] for element in elements]

    def _set(self, references: Sequence[int], values: Sequence[Any]) -> None:
        """Set each variable once. Structural parameters go first, in Configuration Mode."""
        groups: dict[int, tuple[Element, dict[int, Any]]] = {}
        for reference, value in zip(references, values, strict=True):
            element = self._elements[reference]
            if element.storage == "Float32":  # A signal's value is not known before the run.
                self._check(reference, value)
            key = element.variable.valueReference
            groups.setdefault(key, (element, {}))[1][element.offset] = value
        structural = [
            key for key, (e, _) in groups.items() if e.variable.causality == "structuralParameter"
        ]
        if structural:
            self._fmu.enterConfigurationMode()
            for key in structural:
                self._put(*groups.pop(key))
            self._fmu.exitConfigurationMode()
        for element, by_offset in groups.values():
            self._put(element, by_offset)

    def _check(self, reference: int, value: float) -> None:
        from fmpy.fmi1 import FMICallException

        try:
            check_storage("Float32", max(abs(value), 1.0))  # A signal may die away to nothing.
        except CaseError as error:
            output_capture.note(f"{self._names[reference]}: {error}".encode())
            raise FMICallException("fmi3SetFloat32", _DISCARD) from None

    def _put(self, element: Element, by_offset: Mapping[int, Any]) -> None:
        key, size = element.variable.valueReference, math.prod(element.shape)
        if key not in self._arrays:
            self._arrays[key] = [None] * size if len(by_offset) == size else self._whole(element)
        whole = self._arrays[key]
        for offset, value in by_offset.items():
            whole[offset] = value
        self._call("set", element)([key], whole)

    def _whole(self, element: Element) -> list[Any]:
        """Read all the elements of a variable."""
        size = math.prod(element.shape)
        return list(self._call("get", element)([element.variable.valueReference], size))

    def _call(self, verb: str, element: Element) -> Callable[..., Any]:
        return getattr(self._fmu, verb + element.storage)
