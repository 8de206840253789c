"""An FMI 2 Model Exchange FMU, loaded into this process."""

import copy
import ctypes
import struct
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from pyharness.compiler.build import debug_info
from pyharness.errors import ToolchainError
from pyharness.fmu import crash_guard, output_capture

HOT_FUNCTIONS = (
    "fmi2SetTime",
    "fmi2SetContinuousStates",
    "fmi2SetReal",
    "fmi2GetReal",
    "fmi2GetDerivatives",
    "fmi2GetDirectionalDerivative",
    "fmi2GetEventIndicators",
)
START_FUNCTIONS = (
    "fmi2Reset",
    "fmi2SetupExperiment",
    "fmi2SetReal",
    "fmi2EnterInitializationMode",
    "fmi2ExitInitializationMode",
    "fmi2NewDiscreteStates",
    "fmi2EnterContinuousTimeMode",
    "fmi2GetContinuousStates",
    "fmi2GetNominalsOfContinuousStates",
)


class Scalar(NamedTuple):
    """One of an FMU's variables."""

    reference: int
    type: str
    """Real, Integer, Boolean or String: what FMI's functions call it."""


class Binary:
    """The description and the shared library. Use `load`, which reads each once."""

    instance_type: Any = None
    """What holds an instance, if not `Instance`."""
    counts_steps = False
    """Whether its instances must be told of each step that the integrator completes."""
    start_table = b""
    """The addresses of `START_FUNCTIONS`, where all that an instance is given is real."""

    def __init__(self, folder: Path, own: str = "") -> None:
        from fmpy import fmi2, read_model_description

        self.own = own
        """The name of the user's class in it, if any. Such an FMU is not taken on trust."""
        description = read_model_description(folder, validate=False)
        variables = description.modelVariables
        self.scalars = {
            v.name: Scalar(v.valueReference, "Integer" if v.type == "Enumeration" else v.type)
            for v in variables
        }
        rates = [unknown.variable for unknown in description.derivatives]
        self.states: list[str] = [rate.derivative.name for rate in rates]
        self.rate_references: list[int] = [rate.valueReference for rate in rates]
        self.indicators: int = description.numberOfEventIndicators
        self.discretes = list(
            {
                self.scalars[v.name]
                for v in variables
                if v.variability == "discrete" and v.causality != "input"
            }
        )
        self.numeric: bool = not description.modelExchange.providesDirectionalDerivative
        """Whether its Jacobian must come from finite differences."""
        self.remembers = debug_info.iterates(folder)
        """Whether an instance's answers may depend on what it was asked before."""
        self.nonlinear = self.remembers and debug_info.iterates(folder, "non-linear")
        """Whether it has a nonlinear loop, whose solver a failure can leave far from any root."""
        try:
            self._prototype = fmi2.FMU2Model(
                guid=description.guid,
                modelIdentifier=description.modelExchange.modelIdentifier,
                unzipDirectory=str(folder),
            )
        except Exception as error:  # FMPy raises nothing narrower
            raise ToolchainError(f"The FMU in {folder} cannot be loaded: {error}") from None
        self._shield = crash_guard.around(self._prototype, own) if own else None
        if self._shield:
            self._prototype = self._shield.fmu
        elif own:
            self.numeric = True  # a symbolic Jacobian can abort the process
        self.addresses = addresses(self._prototype, HOT_FUNCTIONS)
        self.start_table = struct.pack("9P", *addresses(self._prototype, START_FUNCTIONS))
        leaks = "OpenModelica" in (description.generationTool or "")
        self._keys = output_capture.Keys() if leaks else None

    def instantiate(self) -> Any:
        """A new FMPy instance that shares the loaded library."""
        fmu = copy.copy(self._prototype)
        if self._shield:
            self._shield.select()
        if self._keys:
            with self._keys.recycled():
                fmu.instantiate(callbacks=callbacks())
        else:
            fmu.instantiate(callbacks=callbacks())
        return fmu

    def spoilt(self, fmu: Any) -> bool:
        """Whether an instance crashed or was stopped, and so must not be used again."""
        return bool(self._shield and self._shield.spoilt(fmu))


load = cache(Binary)


def addresses(fmu: Any, names: tuple[str, ...]) -> list[int | None]:
    """Of some functions in the library behind one of FMPy's objects."""
    return [ctypes.cast(getattr(fmu.dll, name), ctypes.c_void_p).value for name in names]


@cache
def callbacks() -> Any:
    from fmpy import fmi2

    callbacks = fmi2.fmi2CallbackFunctions.from_buffer_copy(fmi2.defaultCallbacks)
    callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(
        lambda *args: output_capture.note(args[-1] or b"")
    )
    return callbacks
