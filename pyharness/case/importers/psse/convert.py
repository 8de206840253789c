"""Drafting the case from which PSS/E would start a run."""

import cmath
import math
from collections.abc import Callable, Iterable
from pathlib import Path

from pyharness.case.importers.devices import Unsupported
from pyharness.case.importers.draft import Demand, Draft, check_choice
from pyharness.case.importers.per_unit import PerUnitDraft, Record
from pyharness.case.importers.psse import machines, raw, transformers
from pyharness.case.importers.psse.dyr import read as read_dyr
from pyharness.errors import entry

_DEFAULT_FREQUENCY = 60.0


def draft(
    path: Path, dyr: Path | None = None, loads: str = "impedance", ignore: Iterable[str] = ()
) -> Draft:
    """Draft a case from a raw and a dyr file. The other arguments are those of `from_psse`."""
    check_choice("loads", loads, ("power", "impedance"))
    with entry(str(path)):
        found = raw.read(path)
    units = read_dyr(dyr) if dyr else {}
    with entry(str(path)):
        network = PerUnitDraft(path, found.base, found.frequency or _DEFAULT_FREQUENCY, loads)
        if not found.frequency:
            what = f"{_DEFAULT_FREQUENCY:g} Hz, as the file gives no frequency"
            network.assumed[what].append("the system")
        for record in found.records:
            with network.converting(record):
                if record.kind != "gen":
                    _ADDERS.get(record.kind, _refuse)(network, record)
        machines.add_generators(network, [r for r in found.records if r.kind == "gen"], units)
        network.refuse_unsupported(list(ignore))
        network.drop_unfed("generator at a swing bus")
    return network


def _add_bus(network: PerUnitDraft, record: Record) -> None:
    bus = network.add_numbered_bus(record, "I", "IDE", "BASKV")
    network.stored[bus] = cmath.rect(record.number("VM", 1), math.radians(record.number("VA", 0)))


def _add_load(network: PerUnitDraft, record: Record) -> None:
    """Add a load, less its distributed generation. YQ alone is positive for a capacitor."""
    for bus in network.buses_of(record, "I"):
        power = record.pair("PL", "QL")
        if record.number("DGENM", 0):
            power -= record.pair("DGENP", "DGENQ")
        parts = (power, record.pair("IP", "IQ"), record.pair("YP", "YQ").conjugate())
        network.add_load(record, bus, Demand(*(1e6 * part for part in parts)))


def _add_shunt(network: PerUnitDraft, record: Record) -> None:
    for bus in network.buses_of(record, "I"):
        network.add_shunt(record, bus, record.pair("GL", "BL"))


def _add_switched_shunt(network: PerUnitDraft, record: Record) -> None:
    for bus in network.buses_of(record, "I"):
        network.add_shunt(record, bus, 1j * record.number("BINIT", 0))


def _add_line(network: PerUnitDraft, record: Record) -> None:
    if ends := network.buses_of(record, "I", "J"):
        network.add_pi(
            record,
            (ends[0], ends[1]),
            complex(record.number("R", 0), record.number("X")),
            charging=record.number("B", 0),
            shunts=(record.pair("GI", "BI"), record.pair("GJ", "BJ")),
            rating=1e6 * record.number("RATE1", 0),
        )


def _note_substations(network: PerUnitDraft, record: Record) -> None:
    network.notes.append(
        f"the substations from line {record.line} on are not read. Each bus is one node, even "
        "where open switches would split it."
    )


def _refuse(network: PerUnitDraft, record: Record) -> None:
    raise Unsupported("no stock model stands for it")


_ADDERS: dict[str, Callable[[PerUnitDraft, Record], None]] = {
    "bus": _add_bus,
    "load": _add_load,
    "shunt": _add_shunt,
    "line": _add_line,
    "switch": _add_line,
    "trafo": transformers.add_transformer,
    "switched_shunt": _add_switched_shunt,
    "substation": _note_substations,
}
