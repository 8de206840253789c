"""Transformers of two and three windings, in each of the units that a raw file may choose.

In PSS/E, each winding has an ideal ratio at its bus, and the impedances lie between those. The
magnetizing admittance is at the first bus.
"""

import math
from dataclasses import replace

from pyharness.case.importers import devices
from pyharness.case.importers.per_unit import ISOLATED_BUS, PerUnitDraft, Record
from pyharness.errors import CaseError

_WINDING_OUT = {2: 2, 3: 3, 4: 1}
"""The one winding of three that each of these values of STAT takes out of service."""


def add_transformer(network: PerUnitDraft, record: Record) -> None:
    """Add a transformer. One of three windings is three, which meet at a new bus."""
    if record.number("K", 0):
        _add_three_windings(network, record)
    elif ends := network.buses_of(record, "I", "J"):
        first, second = (_ratio(network, record, k, bus) for k, bus in enumerate(ends, 1))
        network.add_pi(
            record,
            (ends[0], ends[1]),
            _impedance(network, record, "1-2") * second**2,
            shunts=(_magnetizing(network, record, ends[0]), 0j),
            tap=(first / second, record.number("ANG1", 0)),
            rating=1e6 * record.number("RATA1", 0),
        )
    if record.in_service and any(record.number(f"TAB{winding}", 0) for winding in (1, 2, 3)):
        network.notes.append(f"{record}: its table of impedance correction is not applied.")


def _add_three_windings(network: PerUnitDraft, record: Record) -> None:
    buses = [network.bus_in(record, field) for field in "IJK"]
    live = [bus for bus in buses if network.types[bus] != ISOLATED_BUS]
    if not live:
        network.omit(record, "its bus is out of service")
        return
    name, out = f"{record.kind}{record.index}", _WINDING_OUT.get(record.code("STAT", 1, range(5)))
    star = network.add_bus(record, f"{name} star", network.voltages[live[0]])
    legs = devices.star(*(_impedance(network, record, pair) for pair in ("1-2", "2-3", "3-1")))
    for winding, (bus, impedance) in enumerate(zip(buses, legs, strict=True), 1):
        if bus in live:
            network.add_pi(
                replace(record, in_service=record.in_service and winding != out),
                (bus, star),
                impedance,
                shunts=(_magnetizing(network, record, bus) if winding == 1 else 0j, 0j),
                tap=(_ratio(network, record, winding, bus), record.number(f"ANG{winding}", 0)),
                rating=1e6 * record.number(f"RATA{winding}", 0),
                name=f"{name} {winding}",
            )


def _ratio(network: PerUnitDraft, record: Record, winding: int, bus: str) -> float:
    """Give a winding's ratio, per unit of its bus's nominal voltage."""
    unit, field = record.code("CW", 1, range(1, 4)), f"WINDV{winding}"
    if unit == 2:
        kilovolts = network.kilovolts(bus)
        return record.positive(field, kilovolts) / kilovolts
    return record.positive(field, 1) * (_rated(network, record, winding, bus) if unit == 3 else 1)


def _rated(network: PerUnitDraft, record: Record, winding: int, bus: str) -> float:
    """Give a winding's rated voltage, per unit of its bus's nominal voltage."""
    field = f"NOMV{winding}"
    return record.positive(field) / network.kilovolts(bus) if record.number(field, 0) else 1


def _impedance(network: PerUnitDraft, record: Record, pair: str) -> complex:
    """Give the impedance between two windings, per unit of the system's base."""
    unit = record.code("CZ", 1, range(1, 4))
    impedance = complex(record.number(f"R{pair}", 0), record.number(f"X{pair}"))
    if unit == 1:
        return impedance
    base = _base(network, record, pair)
    if unit == 3:
        impedance = _from_loss(impedance.real / base, impedance.imag, f"R{pair}", f"X{pair}")
    return impedance * network.base / base


def _magnetizing(network: PerUnitDraft, record: Record, bus: str) -> complex:
    """Give the magnetizing admittance, per unit of the system's base."""
    given = record.pair("MAG1", "MAG2")
    if record.code("CM", 1, range(1, 3)) == 1 or not given:
        return given
    base = _base(network, record, "1-2")
    own = _from_loss(given.real / base, given.imag or given.real / base, "MAG1", "MAG2")
    return own.conjugate() * base / network.base / _rated(network, record, 1, bus) ** 2


def _base(network: PerUnitDraft, record: Record, pair: str) -> float:
    return 1e6 * record.positive(f"SBASE{pair}", network.base / 1e6)


def _from_loss(loss: float, magnitude: float, loss_field: str, magnitude_field: str) -> complex:
    """Give the complex number that has a per-unit loss as its real part, and this magnitude."""
    if abs(loss) > abs(magnitude):
        raise CaseError(f"the loss {loss_field} is more than {magnitude_field} allows.")
    return complex(loss, math.copysign(math.sqrt(magnitude**2 - loss**2), magnitude))
