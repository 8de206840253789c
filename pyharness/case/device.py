"""A device: one use of a model, at its buses. A wire carries a signal between two."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, cast

from pyharness.case import parameters, units
from pyharness.case.parameters import Design, Surroundings
from pyharness.case.system import System
from pyharness.compiler.model.expressions import Value
from pyharness.compiler.model.model import OUTER, Model
from pyharness.errors import CaseError, entry


@dataclass(frozen=True)
class Device:
    """One use of a model in a network. `device["mp"]` is a parameter's value."""

    name: str
    design: Design = field(repr=False)
    buses: tuple[str, ...]
    """One for each of the model's ports."""
    connected: bool = True

    @property
    def model(self) -> Model:
        return self.design.model

    @property
    def parameters(self) -> Mapping[str, Value]:
        """The values in force, defaults included, in the model's units."""
        return self.design.parameters

    def __getitem__(self, name: str) -> Any:
        with entry(self.name):
            path = parameters.find(self.model, name)
            if path in self.model.slots:
                return self.model.slots[path]
            short = self.model.settings.short(path)
            if path not in self.design.values:
                raise CaseError(f"{name} has no value outside the FMU. Give it one in the case.")
            if short not in self.parameters:
                raise CaseError(f"{name} has no value here: other values stand in its place.")
        return self.parameters[short]

    @property
    def nominal_frequency(self) -> float:
        """Its system's, in Hz."""
        return cast(float, self.design.values[OUTER + "frequency"])

    @property
    def fidelity(self) -> str | None:
        """Its "emt" or "rms". None if its model has one form only, and so runs as written."""
        return str(self.design.values["fidelity"]) if self.model.two_fidelities else None

    @property
    def claim(self) -> int:
        """To be its island's reference: 2 for a grid, 1 for another grid-forming source, or 0."""
        return self.model.grid_forming * (2 if self.design.values.get("stiff") else 1)


@dataclass(frozen=True)
class Wire:
    """A signal from one device's output to another's input."""

    device: str
    input: str
    source: str
    output: str


def bus_voltage(value: object) -> float:
    """A bus's nominal voltage, as a user types it."""
    voltage = units.number(value, "V")
    if voltage <= 0:
        raise CaseError(f"the voltage is {voltage:g} V, but must be positive.")
    return voltage


def port_key(port: str) -> str:
    """What a case file calls a port: `bus` for `port`, and `to` for `port_to`."""
    return "bus" if port == "port" else port.removeprefix("port_")


def surroundings(
    model: Model, buses: tuple[str, ...], system: System, levels: Mapping[str, float | None]
) -> Surroundings:
    """A model takes `voltage` from its first bus, and `voltage_to` from the bus at `port_to`."""
    found: dict[str, Value] = {
        OUTER + "frequency": system.frequency,
        OUTER + "voltage": system.voltage,
        OUTER + "fidelity": system.fidelity,
    }
    voltages = [levels.get(bus) or system.voltage for bus in buses]
    for port, bus, voltage in zip(model.ports, buses, voltages, strict=True):
        own = f"voltage_{port_key(port)}"
        if own in model.parameters:
            found[own] = voltage
        elif abs(voltage / voltages[0] - 1) > 0.2:
            raise CaseError(
                f'a {model.short_name} cannot join "{buses[0]}" at {voltages[0]:g} V to "{bus}" at '
                f"{voltage:g} V. State the voltage of each in [buses]."
            )
    if voltages:
        found["voltage"] = voltages[0]
    parameters = model.parameters
    return tuple(
        (p, v) for p, v in found.items() if p in parameters and parameters[p].role != "fixed"
    )
