"""The generators of a raw file, with their models from a dyr file."""

import cmath
import math
from collections import defaultdict
from dataclasses import replace

from pyharness.case.importers import devices, generators
from pyharness.case.importers.devices import Entry
from pyharness.case.importers.generators import Generator
from pyharness.case.importers.per_unit import LOAD_BUS, SLACK_BUS, PerUnitDraft, Record
from pyharness.case.importers.psse.dyr import Unit
from pyharness.errors import CaseError

_AT_LIMIT = 0.01e6
"""A reactive power that is within so many var of a limit is at it, as far as a file's digits go."""
_SAME_REACTANCE = 1e-3
_BARE_MACHINE: Entry = {
    "model": "SynchronousMachine",
    "statorSpeed": False,
    "governor": "NoGovernor",
    "exciter": "NoExciter",
}


def add_generators(network: PerUnitDraft, records: list[Record], units: dict[str, Unit]) -> None:
    """Add all generators, and list the dynamic models that found no use."""
    plants, known = defaultdict(list), set()
    for record in records:
        with network.converting(record):
            if record.index in known:
                raise CaseError("its bus has a generator of this ID already.")
            known.add(record.index)
            for bus in network.buses_of(record, "I"):
                if record.in_service and network.types[bus] == LOAD_BUS:
                    network.notes.append(f"{record} is disconnected, as its bus is of type 1.")
                    record = replace(record, in_service=False)
                plants[bus].append(record)
    for bus, plant in plants.items():
        running = [record for record in plant if record.in_service]
        voltage = _held_voltage(network, bus, running or plant)
        for record in plant:
            slack = network.types[bus] == SLACK_BUS and running[:1] == [record]
            with network.converting(record):
                _add_generator(
                    network, record, bus, voltage, slack, units.get(record.index, Unit())
                )
    for index, unit in units.items():
        for record in unit.lacking:
            where = f"gen{index}" if index in known else f"line {record.line} of the dyr file"
            network.omit(where, f"no stock model stands for {record.kind}")
        if unit.parts and index not in known:
            network.omit(f"the models of gen{index}", "the raw file has no such generator")


def _held_voltage(network: PerUnitDraft, bus: str, plant: list[Record]) -> float:
    """Give the per-unit voltage of a plant's bus.

    That is the set-point, unless the plant holds another bus, or has given way at its limits. Then
    it is the voltage in the file, from which PSS/E starts a run too.
    """
    remote, limited = False, True
    for record in plant:
        with network.converting(record):
            remote |= record.number("IREG", 0) not in (0, int(bus))
            (least, most), reactive = _reactive_limits(record), 1e6 * record.number("QG", 0)
            limited &= min(abs(reactive - least), abs(reactive - most)) < _AT_LIMIT
            limited |= record.number("WMOD", 0) == 3  # It holds a power factor.
            set_point = record.positive("VS", 1)
    if network.types[bus] != SLACK_BUS and (remote or limited):
        return abs(network.stored[bus]) or set_point
    return set_point


def _reactive_limits(record: Record) -> tuple[float, float]:
    return 1e6 * record.number("QB", -9999), 1e6 * record.number("QT", 9999)


def _add_generator(
    network: PerUnitDraft, record: Record, bus: str, voltage: float, slack: bool, unit: Unit
) -> None:
    degrees = math.degrees(cmath.phase(network.stored[bus]))
    name = f"{record.kind}{record.index}"
    if slack and not unit.parts:
        values = devices.grid(voltage * network.voltages[bus], degrees)
        name = network.add(record, values | {"bus": bus}, True)
        network.assumed["an ideal grid, as it is the slack and has no stock model"].append(name)
        return
    source = complex(record.number("ZR", 0), record.number("ZX", 1))
    step_up = record.pair("RT", "XT")
    rating = 1e6 * record.number("MBASE", 0) and 1e6 * record.positive("MBASE")
    converter = bool(record.number("WMOD", 0)) and not unit.parts
    generator = Generator(
        1e6 * record.pair("PG", "QG"),
        voltage,
        degrees if slack else None,
        rating or network.base,
        1e6 * record.number("PT", 0),
        _reactive_limits(record),
        {"model": "PowerSource"} if converter else _dynamics(network, name, unit, source),
        source,
        (step_up, record.positive("GTAP", 1)) if step_up else None,
    )
    if converter:
        network.assumed["a constant power, as it is renewable and has no stock model"].append(name)
    network.add_generator(record, generator, bus, record.in_service)


def _dynamics(network: PerUnitDraft, name: str, unit: Unit, source: complex) -> Entry | None:
    """Give a generator's model and parameters, or None if the dyr file has nothing for it.

    Args:
        source: Its ZR + jZX in the raw file.
    """
    if not unit.parts:
        return None
    parts = dict(unit.parts)
    machine = parts.pop("machine", None)
    if machine is None:
        network.assumed["a round rotor with typical data, under its own controls"].append(name)
        machine = generators.ROUND_ROTOR
    elif "Xd" not in machine:
        if source.real < 0 or source.imag < 0 or ("H" in machine and not source.imag):
            raise CaseError("for GENCLS, ZX must be positive, and ZR must not be negative.")
        for part in ["exciter"] if "H" in machine else list(parts):
            if parts.pop(part, None):
                network.omit(f"the {part} of {name}", "it has no effect on this GENCLS")
        if "H" not in machine:
            return machine
        machine = machine | _classical(source)
    else:
        machine = machine | {"Ra": source.real}
        if abs(machine["Xd2"] - source.imag) > _SAME_REACTANCE:
            network.assumed["the dyr file's Xd'', which differs from ZX"].append(name)
    for part, quantity in (("governor", "mechanical power"), ("exciter", "field voltage")):
        if unit.lacking and part not in parts:
            network.assumed[f"a constant {quantity}, as it has no stock {part}"].append(name)
    return _BARE_MACHINE | machine | parts.get("governor", {}) | parts.get("exciter", {})


def _classical(source: complex) -> Entry:
    """Give the parameters of a constant voltage behind an impedance. Its fluxes never move."""
    reactances = dict.fromkeys(("Xd", "Xq", "Xd1", "Xd2"), source.imag)
    lags = dict.fromkeys(("Td1", "Td2", "Tq2"), 1.0)
    return reactances | lags | {"Xl": 0.0, "Ra": source.real, "S10": 0.0, "S12": 0.0}
