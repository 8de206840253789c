"""An FMU that pyharness compiled (FMI 2, Model Exchange), loaded into this process."""

import copy
import ctypes
from pathlib import Path
from typing import Any, NamedTuple

from pyharness.compiler.build import debug_info
from pyharness.errors import ToolchainError
from pyharness.fmu import crash_guard, fmpy_binding, output_capture
from pyharness.fmu.fmpy_binding import addresses
from pyharness.fmu.thread_keys import KeyRecycler

HOT_FUNCTIONS = (
    "fmi2SetTime",
    "fmi2SetContinuousStates",
    "fmi2SetReal",
    "fmi2GetReal",
    "fmi2GetDerivatives",
    "fmi2GetDirectionalDerivative",
    "fmi2GetEventIndicators",
)
"""The FMI functions that the C kernel calls in each evaluation, in the order that it expects."""


class Scalar(NamedTuple):
    """One of an FMU's variables."""

    reference: int
    """The value reference, by which FMI's functions know the variable."""
    type: str
    """Real, Integer, Boolean or String, as in the names of FMI's functions."""


class Binary:
    """An FMU's shared library, with what its description says of its variables."""

    instance_type: Any = None
    """The class of its instances, where that is not `Instance`."""
    counts_steps = False
    """Whether its instances must be told of each step that the integrator completes."""
    delays = False
    """Whether it holds a dead time, which no linear model of finite order has."""
    sampled = False
    """Whether it has a clock that ticks for ever, and so states that only its ticks move."""
    symbolic = False
    """Whether it has a Jacobian of omc's that covers all its states."""
    direct = False
    """Whether its instances are FMPy's own objects, which take arrays of C as they are."""

    def __init__(self, folder: Path, own: str = "") -> None:
        from fmpy import fmi2, platform, read_model_description, sharedLibraryExtension

        self.own = own
        """The name of the user's class in it, if any. Such an FMU is guarded against crashes."""
        description = read_model_description(folder, validate=False)
        variables = description.modelVariables
        self.scalars = {
            v.name: Scalar(v.valueReference, "Integer" if v.type == "Enumeration" else v.type)
            for v in variables
        }
        rates = [unknown.variable for unknown in description.derivatives]
        self.states: list[str] = [rate.derivative.name for rate in rates]
        """The names of the continuous states, in the FMU's order."""
        self.rate_references: list[int] = [rate.valueReference for rate in rates]
        """The value references of the states' derivatives."""
        self.inputs, self.outputs = (
            [v.valueReference for v in variables if v.causality == side and v.type == "Real"]
            for side in ("input", "output")
        )
        """The value references of the real ones."""
        self.indicators: int = description.numberOfEventIndicators
        """How many event indicators it has."""
        self.discretes = list(
            {
                self.scalars[v.name]
                for v in variables
                if v.variability == "discrete" and v.causality != "input"
            }
        )
        """The variables that change only at events, other than inputs."""
        self.symbolic = description.modelExchange.providesDirectionalDerivative
        self.numeric = not self.symbolic
        """Whether its Jacobian must come from finite differences."""
        self.remembers = debug_info.iterates(folder)
        """Whether it has an algebraic loop, which each evaluation solves from the last solution."""
        self.nonlinear = self.remembers and debug_info.iterates(folder, "non-linear")
        """Whether it has a nonlinear loop, whose solver a failure can leave far from any root."""
        identifier = description.modelExchange.modelIdentifier
        file = folder / "binaries" / platform / (identifier + sharedLibraryExtension)
        try:
            self._prototype = fmpy_binding.bind(
                fmi2.FMU2Model, file, description.guid, identifier, folder
            )
        except (OSError, AttributeError) as error:
            raise ToolchainError(f"The FMU in {folder} cannot be loaded: {error}") from None
        self.library: Any = self._prototype.dll
        """The FMU's own shared library, even where a shield stands in front of it."""
        output_capture.receive_omc_messages(self.library)
        self._shield = crash_guard.around(self._prototype, own) if own else None
        if self._shield:
            self._prototype = self._shield.fmu
        elif own:
            self.numeric = True  # a symbolic Jacobian can abort the process
        self.addresses = addresses(self._prototype, HOT_FUNCTIONS)
        """The addresses of `HOT_FUNCTIONS`."""
        self.direct = True
        self._keys = KeyRecycler()

    @property
    def shielded(self) -> bool:
        return self._shield is not None

    def instantiate(self) -> Any:
        """Make a new instance, as an FMPy object that shares the loaded library."""
        fmu = copy.copy(self._prototype)
        if self._shield:
            self._shield.select()
        with self._keys.instantiating():
            fmu.instantiate(callbacks=fmpy_binding.fmi2_callbacks())
        return fmu

    def address_of(self, fmu: Any) -> int:
        """Give the address of an instance in the FMU's own library. What a shield puts in its
        place begins with that."""
        address = fmu.component
        return int(ctypes.c_size_t.from_address(address).value if self.shielded else address)

    def spoilt(self, fmu: Any) -> bool:
        """Whether an instance crashed or was stopped, and so must not be used again."""
        return bool(self._shield and self._shield.spoilt(fmu))
