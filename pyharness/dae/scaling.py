"""How much power is typical of each part of a network.

One case may hold a 1 kVA inverter and a 1 GW load. What is negligible beside the one swamps the
other, so tolerances, bounds and node resistors follow the part that they are in.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from pyharness.case import topology
from pyharness.case.case import Case
from pyharness.case.device import Device

_OF_A_SHORT = 1e-4
"""The share of its short-circuit power by which a grid or a fault counts."""


class Zone(NamedTuple):
    """Buses that hang together at one nominal voltage."""

    buses: int
    power: float
    """The sum of what its devices are rated for or consume; 0 if they do not say."""
    source: float
    """The mean rating of its grid-forming sources, or else the size of its largest device."""


def zones(case: Case, devices: Sequence[Device], buses: Sequence[str]) -> dict[str, Zone]:
    """That of each bus."""
    levels = tuple([(bus, case.nominal_voltage(bus)) for bus in buses])
    found: dict[str, Zone] = {}
    for part in _parts(levels, tuple([(device.name, device.buses) for device in devices])):
        members = [case.devices[name] for name in part.devices]
        sizes = [_size(device, case) for device in members]
        rated = [rating for d in members if d.model.grid_forming and (rating := _real(d, "rating"))]
        largest = max(sizes, default=0.0)
        # Beside a far larger neighbour, small sources would make its current look like divergence.
        source = max(sum(rated) / len(rated), 1e-3 * largest) if rated else largest
        found |= dict.fromkeys(part.buses, Zone(len(part.buses), sum(sizes), source))
    return found


@lru_cache(maxsize=8)
def _parts(
    buses: tuple[tuple[str, float], ...], devices: tuple[tuple[str, tuple[str, ...]], ...]
) -> tuple[topology.Island, ...]:
    """From each bus's nominal voltage and each device's buses."""
    voltages = dict(buses)
    links: list[topology.Link] = []
    for name, own in devices:
        levels = [voltages[bus] for bus in own]
        if levels and max(levels) < 1.25 * min(levels):
            links.append((name, own, 0))
        else:
            links += [(name, (bus,), 0) for bus in own]
    return topology.islands(voltages, links)


def _size(device: Device, case: Case) -> float:
    """Its rating; or the power that a one-port's impedance takes, or else that it states."""
    if rating := _real(device, "rating"):
        return rating
    if len(device.buses) > 1:
        return 0.0
    ohms = math.hypot(_real(device, "R"), math.tau * case.system.frequency * _real(device, "L"))
    if not ohms:
        return math.hypot(_real(device, "P"), _real(device, "Q"))
    shorts = device.model.grid_forming or "clearing" in device.design.values
    return case.nominal_voltage(device.buses[0]) ** 2 / ohms * (_OF_A_SHORT if shorts else 1)


def _real(device: Device, name: str) -> float:
    value = device.design.values.get(name)
    return value if isinstance(value, float) else 0.0
