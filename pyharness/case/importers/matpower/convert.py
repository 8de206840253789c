"""Drafting the case whose steady state is that of MATPOWER's `runpf`, with its default options."""

import math
from dataclasses import replace
from pathlib import Path

from pyharness.case.importers import devices
from pyharness.case.importers.draft import Demand, Draft, check_choice
from pyharness.case.importers.generators import Generator
from pyharness.case.importers.matpower.file import read
from pyharness.case.importers.per_unit import LOAD_BUS, SLACK_BUS, PerUnitDraft, Record
from pyharness.errors import CaseError, entry

_ASSUMED_FREQUENCY = 60.0


def draft(path: Path, loads: str = "power", frequency: float | None = None) -> Draft:
    """Draft a case from a MATPOWER file. The arguments are those of `from_matpower`."""
    check_choice("loads", loads, ("power", "impedance"))
    if frequency is not None and not 0 < frequency < math.inf:
        raise CaseError(f"frequency is {frequency:g}, but must be positive.")
    with entry(str(path)):
        matrices = read(path)
        network = PerUnitDraft(path, matrices.base, frequency or _ASSUMED_FREQUENCY, loads)
        if frequency is None:
            what = f"{_ASSUMED_FREQUENCY:g} Hz, as the file gives no frequency"
            network.assumed[what].append("the system")
        angles: dict[str, float] = {}
        for row in matrices.rows["bus"]:
            row = replace(row, index=row.fields["BUS_I"])
            with network.converting(row):
                angles[_add_bus(network, row)] = row.number("VA")
        _add_generators(network, matrices.rows["gen"], angles)
        for row in matrices.rows["branch"]:
            with network.converting(row):
                _add_branch(
                    network, replace(row, in_service=row.code("BR_STATUS", 1, range(2)) > 0)
                )
        for row in matrices.rows.get("dcline", []):
            network.omit(row, "runpf leaves out dc lines too, unless toggle_dcline is on")
        network.drop_unfed("generator at a reference bus")
    return network


def _add_bus(network: PerUnitDraft, row: Record) -> str:
    """Add a bus with its load and its shunt, and give its name."""
    bus = network.add_numbered_bus(row, "BUS_I", "BUS_TYPE", "BASE_KV")
    if bus in network.voltages:
        if power := row.pair("PD", "QD"):
            network.add_load(replace(row, kind="load", index=bus), bus, Demand(1e6 * power))
        if admittance := row.pair("GS", "BS"):
            network.add_shunt(replace(row, kind="shunt", index=bus), bus, admittance)
    return bus


def _add_generators(network: PerUnitDraft, rows: list[Record], angles: dict[str, float]) -> None:
    """Add the generators. The first in service at a reference bus is an ideal grid.

    Args:
        angles: The angle of each bus, in degrees.
    """
    placed, set_points = [], {}
    for row in rows:
        with network.converting(row):
            row = replace(row, in_service=row.number("GEN_STATUS") > 0)
            for bus in network.buses_of(row, "GEN_BUS"):
                placed.append((row, bus))
                if row.in_service and network.types[bus] != LOAD_BUS:
                    set_points[bus] = row.positive("VG")  # Of several, runpf takes the last.
    unheld = {bus for bus, kind in network.types.items() if kind == SLACK_BUS}
    for row, bus in placed:
        with network.converting(row):
            if row.in_service and bus in unheld:
                unheld.remove(bus)
                values = devices.grid(set_points[bus] * network.voltages[bus], angles[bus])
                name = network.add(row, values | {"bus": bus}, True)
                network.assumed["an ideal grid, as it is the slack"].append(name)
                continue
            holds = network.types[bus] != LOAD_BUS
            generator = Generator(
                1e6 * row.pair("PG", "QG"),
                (set_points.get(bus) or row.number("VG") or 1) if holds else None,
                rating=1e6 * max(row.number("MBASE"), 0),
                most_power=1e6 * row.limit("PMAX"),
            )
            if generator.rating == network.base:  # That is the format's default, and no rating.
                generator = replace(generator, rating=0)
            network.add_generator(row, generator, bus, row.in_service)


def _add_branch(network: PerUnitDraft, row: Record) -> None:
    if ends := network.buses_of(row, "F_BUS", "T_BUS"):
        ratio, degrees = row.number("TAP") and row.positive("TAP"), row.number("SHIFT")
        rating = row.limit("RATE_A")
        network.add_pi(
            row,
            (ends[0], ends[1]),
            row.pair("BR_R", "BR_X"),
            charging=row.number("BR_B"),
            tap=(ratio or 1, degrees) if ratio or degrees else None,
            rating=1e6 * rating if rating < math.inf else 0,
        )
