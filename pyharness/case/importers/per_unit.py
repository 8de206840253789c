"""What MATPOWER and PSS/E share: records in a text file, numbered buses, and per-unit values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from pyharness.case.importers import devices
from pyharness.case.importers.devices import Branch
from pyharness.case.importers.draft import Demand, Draft
from pyharness.errors import CaseError, shown

LOAD_BUS, GENERATOR_BUS, SLACK_BUS, ISOLATED_BUS = 1, 2, 3, 4
_ASSUMED_VOLTAGE = 100e3
"""The nominal voltage, in V, of a bus for which the file gives none."""


@dataclass(frozen=True)
class Record:
    """One element, as its file gives it."""

    kind: str
    index: str
    """What tells it from the others of its kind. A device's name is the two together."""
    line: int
    fields: Mapping[str, str]
    """Its values as they are written, by the names in the format's manual."""
    in_service: bool = True

    def __str__(self) -> str:
        return f"{self.kind} {self.index}".rstrip() + f" (line {self.line})"

    def number(self, field: str, default: float | None = None) -> float:
        """Give the finite number in a field. Without a default, an empty field is an error."""
        value = self.limit(field, default)
        if math.isinf(value):
            raise CaseError(f"{field} is {self.fields[field]}, but must be finite.")
        return value

    def limit(self, field: str, default: float | None = None) -> float:
        """Give the number in a field, which may be infinite."""
        if text := self.fields.get(field):
            return parsed_number(field, text)
        if default is None:
            raise CaseError(f"{field} is missing.")
        return default

    def positive(self, field: str, default: float | None = None) -> float:
        """Give the positive number in a field."""
        if (value := self.number(field, default)) <= 0:
            raise CaseError(f"{field} is {value:g}, but must be positive.")
        return value

    def code(self, field: str, default: int | None, allowed: range) -> int:
        """Give the whole number in a field that selects one of a few choices."""
        if (value := self.number(field, default)) not in allowed:
            raise CaseError(
                f"{field} is {value:g}, but must be from {allowed[0]} to {allowed[-1]}."
            )
        return int(value)

    def pair(self, real: str, imaginary: str) -> complex:
        """Give two fields as a complex number. An empty one counts as 0."""
        return complex(self.number(real, 0), self.number(imaginary, 0))


def parsed_number(field: str, text: str) -> float:
    """Read a number, with an E or, as in Fortran and MATLAB, a D before its exponent."""
    try:
        value = float(text.lower().replace("d", "e"))
    except ValueError:
        value = math.nan
    if math.isnan(value) or "_" in text:
        raise CaseError(f"{field} is {shown(text)}, but must be a number.")
    return value


class PerUnitDraft(Draft):
    """A draft at rms of a network whose buses have numbers, which become their names.

    Args:
        base: The base of its per-unit values, in VA.
        frequency: In Hz.
    """

    def __init__(self, path: Path, base: float, frequency: float, loads: str) -> None:
        super().__init__(str(path), path.stem, {"frequency": frequency, "fidelity": "rms"}, loads)
        self.base = base
        self.types: dict[str, int] = {}
        """The type of each bus, such as `SLACK_BUS`."""
        self._without_voltage: set[str] = set()

    def add_numbered_bus(self, record: Record, number: str, kind: str, kilovolts: str) -> str:
        """Add a bus, unless it is isolated, and give its name. The arguments name its fields."""
        name = _bus_name(number, record.positive(number))
        if name in self.types:
            raise CaseError(f"there is a bus {name} already.")
        self.types[name] = record.code(kind, LOAD_BUS, range(LOAD_BUS, ISOLATED_BUS + 1))
        if self.types[name] == ISOLATED_BUS:
            self.omit(record, "out of service")
        elif record.number(kilovolts, 0):
            self.add_bus(record, name, 1e3 * record.positive(kilovolts))
        else:
            self._without_voltage.add(self.add_bus(record, name, _ASSUMED_VOLTAGE))
            what = f"a nominal voltage of {_ASSUMED_VOLTAGE / 1e3:g} kV, as none is given"
            self.assumed[what].append(f"bus {name}")
        return name

    def kilovolts(self, bus: str) -> float:
        """Give a bus's nominal voltage for a value in kV, to which an assumed one is no base."""
        if bus in self._without_voltage:
            raise CaseError(f"it has a voltage in kV, but bus {bus} has no nominal voltage.")
        return self.voltages[bus] / 1e3

    def buses_of(self, record: Record, *fields: str) -> list[str]:
        """Give the buses in some fields. If one is isolated, omit the element and give none."""
        names = [self.bus_in(record, field) for field in fields]
        if any(self.types[name] == ISOLATED_BUS for name in names):
            self.omit(record, "its bus is out of service")
            return []
        return names

    def bus_in(self, record: Record, field: str) -> str:
        """Give the bus in a field. A minus sign, by which PSS/E marks a metered end, is dropped."""
        name = _bus_name(field, abs(record.number(field)))
        if name not in self.types:
            raise CaseError(f"{field} is {name}, but there is no such bus.")
        return name

    def add_load(self, record: Record, bus: str, load: Demand) -> None:
        """Add a load, which waits for the load flow unless it is and stays a constant power."""
        if load == Demand(0j):
            self.omit(record, "it draws no power")
        elif self.loads == "power" and load == Demand(load.power):
            self.add(
                record, devices.constant_power(load.power)[0] | {"bus": bus}, record.in_service
            )
        else:
            name = self.add(record, {"model": "PowerLoad", "bus": bus}, record.in_service)
            self.demands[name] = load

    def add_shunt(self, record: Record, bus: str, admittance: complex) -> None:
        """Add a shunt of this G + jB, as MW and Mvar at nominal voltage. A capacitor has B > 0."""
        for values in devices.constant_impedance(1e6 * admittance.conjugate()):
            self.add(record, values | {"bus": bus}, record.in_service)
        if not admittance:
            self.omit(record, "it draws no power")

    def add_pi(
        self,
        record: Record,
        ends: tuple[str, str],
        impedance: complex,
        *,
        charging: float = 0,
        shunts: tuple[complex, complex] = (0j, 0j),
        tap: tuple[float, float] | None = None,
        rating: float = 0,
        name: str = "",
    ) -> None:
        """Add a pi section, with an ideal transformer at its first end. Values are per unit.

        Args:
            charging: The whole susceptance of the section, which lies behind the transformer.
            shunts: Admittances at the two buses.
            tap: The transformer's ratio, and the angle in degrees by which the second end lags.
            rating: In VA, or 0 for none.
        """
        if ends[0] == ends[1]:
            raise CaseError(f"both of its ends are at bus {ends[0]}.")
        first, second = (self.voltages[bus] for bus in ends)
        ratio, degrees = tap or (1, 0)
        rating = max(rating, 0)
        if tap or first != second:
            series = devices.per_unit_transformer(
                impedance, self.base, (first, second), ratio, degrees, rating
            )
        elif not impedance:
            series = []
            self.add_switch(record, {"model": "Breaker"}, ends, record.in_service, name)
        else:
            base_ohms, C = first**2 / self.base, 0.0
            if charging > 0 and devices.is_passive(impedance):
                C, charging = charging / base_ohms / (math.tau * self.system["frequency"]), 0
            series = [devices.line(impedance * base_ohms, C, rating=rating)]
        at_first, at_second = shunts[0] + 0.5j * charging / ratio**2, shunts[1] + 0.5j * charging
        drawn = (self.base * at_first.conjugate(), self.base * at_second.conjugate())
        name = self.unique_name(record, name)
        self.add_branch(name, Branch(series, drawn), ends, record.in_service)


def _bus_name(field: str, number: float) -> str:
    if number % 1:
        raise CaseError(f"{field} is {number:g}, but a bus has a whole number.")
    return f"{number:.0f}"
