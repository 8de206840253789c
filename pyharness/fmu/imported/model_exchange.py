"""Another tool's Model Exchange FMU, behind the same interface as the FMUs that we compile."""

import math
from functools import cache
from typing import Any

from pyharness.arrays import Floats
from pyharness.case.parameters import Design
from pyharness.compiler.build.fmu_export import Export
from pyharness.compiler.imported import description
from pyharness.compiler.imported.description import INSIDE, ForeignModel
from pyharness.compiler.model.model import OUTER
from pyharness.errors import CaseError, SolveError
from pyharness.fmu.component import Component
from pyharness.fmu.fmpy_binding import addresses
from pyharness.fmu.imported import callbacks, loader, port
from pyharness.fmu.imported.loader import Library
from pyharness.fmu.instance import Assignments, Instance, Settings
from pyharness.fmu.shared_library import HOT_FUNCTIONS, Binary, Scalar


class ForeignInstance(Instance):
    """An instance that sets values only when FMI allows it, which omc's FMUs do not enforce."""

    binary: "ForeignBinary"

    def initialize(self, settings: Settings, time: float) -> None:
        self.eventful = True
        self._waiting: Assignments = ()
        """New values that are not real, which must wait for the next event."""
        super().initialize(settings, time)

    def change(self, settings: Settings, time: float) -> None:
        if not self.settings or self.settings.parameters != settings.parameters:
            super().change(settings, time)
            return
        new = set(settings.inputs) - set(self.settings.inputs)
        self._waiting += tuple(pair for pair in new if pair[0].type != "Real")
        reals = tuple(pair for pair in new if pair[0].type == "Real")
        with self.failing(f"cannot take its new values at {time:.9g} s"):
            if self.binary.stepwise.isdisjoint(scalar for scalar, _ in reals):
                self.set(reals)
            else:
                self.fmu.enterEventMode()
                self.set(reals)
                self._iterate()
        self.settings = self.given = settings

    def failure(self, what: str) -> SolveError:
        return super().failure(f"({self.binary.name}) {what}")

    def handle_event(self) -> Floats:
        with self.failing("failed at an event"):
            self.fmu.enterEventMode()
            self.set(self._waiting)
            self._waiting = ()
            self._iterate()
            return self.states()


class ForeignBinary(Binary):
    """Another tool's library. Finite differences give its Jacobian, as its own may be wrong."""

    instance_type = ForeignInstance

    def __init__(self, model: ForeignModel) -> None:
        self._library = loaded = loader.load(model.archive, model.interface)
        self.name, self._port = model.name, model.port
        self.own, self.nonlinear, self._shield = "", False, loaded.shield
        pairs = description.states(loaded.description)
        self.scalars = loaded.scalars
        self.ours = port.scalars({scalar.reference for scalar in self.scalars.values()})
        """The port's quantities in our convention, which `port.Ported` adds to the FMU's own."""
        self.states = [state for state, _ in pairs]
        self.rate_references = [self.scalars[rate].reference for _, rate in pairs]
        self.indicators = loaded.description.numberOfEventIndicators or 0
        self.numeric = self.remembers = True
        abilities = loaded.abilities
        self.counts_steps = (
            not abilities.completedIntegratorStepNotNeeded
            if loaded.fmi2
            else bool(abilities.needsCompletedIntegratorStep)
        )
        variables = [(self.scalars[name], e.variable) for name, e in loaded.elements.items()]
        self.stepwise = {s for s, v in variables if v.variability in ("discrete", "tunable")}
        """The variables that may change only at an event."""
        self.discretes = list(
            {
                scalar
                for scalar, v in variables
                if v.variability == "discrete" and v.causality != "input" and v.type != "String"
            }
        )
        self._direct = loaded.fmi2 and not model.port
        """Whether the C kernel can call the library itself, without passing through Python."""
        self.addresses = callbacks.ADDRESSES
        if self._direct:
            self.addresses = addresses(loaded.prototype, HOT_FUNCTIONS)

    def instantiate(self) -> Any:
        fmu = self._library.instantiate()
        if self._port:
            fmu = port.Ported(fmu, self._port, self.scalars, self.ours)
        if not self._direct:
            callbacks.register(fmu)
        return fmu


class ForeignComponent(Component):
    """Maps a device's states, port and signals to the variables of another tool's FMU."""

    model: ForeignModel
    binary: ForeignBinary

    def __init__(self, model: ForeignModel) -> None:
        if model.steps_itself:
            raise CaseError(
                f"{model.name} is used as Co-Simulation, which hides its states, so it can only be "
                "simulated, by itself and from its initial values."
            )
        self.model, self.binary = model, ForeignBinary(model)
        self._library = loader.load(model.archive, model.interface)
        mapped, elements = model.port, self._library.elements
        self.sets_voltage = (elements[mapped.i[0]].variable.causality == "input",) if mapped else ()
        self.export = Export(model.archive.folder, model.ports * any(self.sets_voltage), ())
        self.states = tuple(
            name if not mapped else "delta" if name == mapped.delta else INSIDE + name
            for name in self.binary.states
        )
        self.fmu_order = list(range(len(self.states)))
        self.state_units = [model.variables[path].unit for path in self.states]

    def port_references(self, port: int) -> tuple[list[int], list[int]]:
        into, out = (
            [self.binary.ours[f"{quantity}[{axis}]"].reference for axis in (1, 2)]
            for quantity in ("iv" if self.sets_voltage[port] else "vi")
        )
        return into, out

    def input_reference(self, path: str) -> int:
        scalar = self.scalar(path)
        if not scalar or scalar in self.binary.stepwise:
            raise CaseError(f"{self.model.name}: {path} is discrete, so it cannot carry a signal.")
        return scalar.reference

    output_reference = input_reference

    @property
    def speed_reference(self) -> int | None:
        return self.binary.ours["omega"].reference if self.model.port else None

    def scalar(self, path: str) -> Scalar | None:
        name = self.model.names.get(path)
        return self.binary.ours.get(path) if name is None else self.binary.scalars[name]

    def settings(self, design: Design) -> Settings:
        given = settings(design, self._library)
        parameters, inputs = given.parameters, given.inputs
        if self.model.port:
            ours, values = self.binary.ours, design.values
            parameters += tuple((ours[name], values[name]) for name in port.BASES if name in values)
            start = {"omega": math.tau * float(values[OUTER + "frequency"])}  # type: ignore[arg-type]
            level = {"i[1]": 0.0, "i[2]": 0.0} if self.sets_voltage[0] else {"v[2]": 0.0}
            level |= {} if self.sets_voltage[0] else {"v[1]": values["voltage"]}  # type: ignore[dict-item]
            inputs += tuple((ours[name], value) for name, value in (start | level).items())
        return Settings(parameters, inputs)


component = cache(ForeignComponent)


def settings(design: Design, loaded: Library) -> Settings:
    """Collect the values that a user gave. A tunable parameter counts as an input."""
    model = design.model
    assert isinstance(model, ForeignModel)
    parameters, inputs = [], []
    for path, value in design.values.items():
        if (name := model.names.get(path)) is None:
            continue
        variable = loaded.elements[name].variable
        if variable.causality == "input" or variable.variability == "tunable":
            inputs.append((loaded.scalars[name], value))
        elif path in design.given:
            parameters.append((loaded.scalars[name], value))
    return Settings(tuple(parameters), tuple(inputs))
