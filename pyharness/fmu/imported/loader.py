"""Loading another tool's FMU. Its instances offer the calls of FMI 2, even if it is of FMI 3."""

import contextlib
import copy
import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

from pyharness.compiler.imported.archive import INTERFACES, Archive
from pyharness.compiler.imported.description import Element, elements
from pyharness.errors import CaseError, SolveError
from pyharness.fmu import crash_guard, fmpy_binding, output_capture
from pyharness.fmu.shared_library import Scalar
from pyharness.fmu.thread_keys import KeyRecycler


class Library:
    """The shared library for one of an FMU's interfaces. Making one runs the FMU's code.

    Use `load`, which loads each library only once.
    """

    def __init__(self, archive: Archive, interface: str) -> None:
        from fmpy import fmi2, fmi3

        self.name = archive.path.name
        self.description = description = archive.description
        self.abilities = getattr(description, INTERFACES[interface])
        self.fmi2: bool = description.fmiVersion == "2.0"
        self.elements = elements(description)
        self.scalars = {
            name: Scalar(element.variable.valueReference if self.fmi2 else k, element.kind)
            for k, (name, element) in enumerate(self.elements.items())
        }
        self.live = 0
        """How many instances have been made and not freed."""
        classes = (
            (fmi2.FMU2Model, fmi2.FMU2Slave) if self.fmi2 else (fmi3.FMU3Model, fmi3.FMU3Slave)
        )
        try:
            self.prototype = fmpy_binding.bind(
                classes[interface == "CoSimulation"],
                archive.library(interface),
                description.guid or "",
                self.abilities.modelIdentifier,
                archive.folder,
            )
        except (CaseError, OSError, AttributeError) as error:
            cause = str(error).replace(f"{archive.folder}/", "")
            raise CaseError(f"{self.name}: its binary cannot be loaded: {cause}") from None
        made_by_omc = "OpenModelica" in (description.generationTool or "")
        if made_by_omc:
            output_capture.receive_omc_messages(self.prototype.dll)
        self._keys = KeyRecycler() if made_by_omc else None
        shields = self.fmi2 and interface == "ModelExchange"
        self.shield = crash_guard.around(self.prototype, self.name) if shields else None
        if self.shield:
            self.prototype = self.shield.fmu

    def instantiate(self) -> Any:
        """Make a new instance. Call this inside `output_capture.calling()`."""
        if self.live and self.abilities.canBeInstantiatedOnlyOncePerProcess:
            raise CaseError(f"{self.name} can have only one instance in a process.")
        fmu = copy.copy(self.prototype)
        if self.shield:
            self.shield.select()
        logger = {"callbacks": fmpy_binding.fmi2_callbacks()} if self.fmi2 else {"logMessage": _log}
        try:
            with self._keys.instantiating() if self._keys else contextlib.nullcontext():
                fmu.instantiate(**logger)
        except Exception as error:
            raise SolveError(
                f"{self.name} does not start: {output_capture.reason() or error}"
            ) from None
        self.live += 1
        return fmu if self.fmi2 else _Fmi3(fmu, list(self.elements.values()))

    def free(self, fmu: Any) -> None:
        """Free an instance, but not the library, which FMPy's `freeInstance` would unload too."""
        (fmu.fmi2FreeInstance if self.fmi2 else fmu.fmi3FreeInstance)(fmu.component)
        self.live -= 1


load = cache(Library)


def _log(*arguments: Any) -> None:
    """Keep a message of the FMI 3 logger, whose last argument is the text."""
    output_capture.note(arguments[-1] or b"")


class _Fmi3:
    """An FMI 3 instance behind the calls of FMI 2.

    The elements of an FMI 3 array share one value reference. So here a reference is the position
    of a scalar in `elements`.
    """

    def __init__(self, fmu: Any, elements: list[Element]) -> None:
        self._fmu, self._elements = fmu, elements
        self.getDerivatives = getattr(fmu, "getContinuousStateDerivatives", None)
        self.newDiscreteStates = fmu.updateDiscreteStates
        self.getReal = self.getInteger = self.getBoolean = self.getString = self._get
        self.setReal = self.setInteger = self.setBoolean = self.setString = self._set

    def __getattr__(self, name: str) -> Any:
        return getattr(self._fmu, name)

    def setupExperiment(self, **experiment: float) -> None:
        """Keep the experiment for `enterInitializationMode`, which takes it in FMI 3."""
        self.enterInitializationMode = partial(self._fmu.enterInitializationMode, **experiment)

    def _get(self, references: Sequence[int]) -> list[Any]:
        elements = [self._elements[reference] for reference in references]
        variables = {element.variable.valueReference: element.variable for element in elements}
        values = {key: self._whole(variable) for key, variable in variables.items()}
        return [values[element.variable.valueReference][element.offset] for element in elements]

    def _set(self, references: Sequence[int], values: Sequence[Any]) -> None:
        for reference, value in zip(references, values, strict=True):
            _, variable, offset = self._elements[reference]
            whole = self._whole(variable) if variable.shape else [None]
            whole[offset] = value
            self._call("set", variable)([variable.valueReference], whole)

    def _whole(self, variable: Any) -> list[Any]:
        """Read all the elements of a variable."""
        return list(
            self._call("get", variable)([variable.valueReference], math.prod(variable.shape))
        )

    def _call(self, verb: str, variable: Any) -> Callable[..., Any]:
        return getattr(self._fmu, verb + variable.type.replace("Enumeration", "Int64"))
