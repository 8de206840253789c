"""The current of a breaker or a fault that has just been disconnected.

Real switchgear interrupts each phase at a zero of its current, so it chops nothing. Balanced dq
currents have no zeros, and cutting a fault current at once would drive hundreds of per unit into
the nearest load or cable. So a device with a parameter `clearing` leaves its current behind, to die
away in that time.
"""

import math
from dataclasses import dataclass

from pyharness.arrays import Floats
from pyharness.case.case import Case
from pyharness.dae.network import Network
from pyharness.dae.variables import Probe, Reading


@dataclass(frozen=True)
class Tail:
    bus: str
    current: complex
    """Out of the bus, at `start`."""
    start: float
    end: float

    def at(self, t: float) -> complex:
        gone = min((t - self.start) / (self.end - self.start), 1.0)
        return self.current * (1 + math.cos(math.pi * gone)) / 2


def tails(network: Network, t: float, z: Floats, case: Case, running: list[Tail]) -> list[Tail]:
    """Those that go on when `network` gives way to `case`.

    What is left of a network may be unable to carry such a current. So a device that is cut off at
    once, or any that opens while currents still die away, ends them all.
    """
    opened = [device for device in network.devices if not case.devices[device.name].connected]
    if not opened:
        return running
    durations = [device.design.values.get("clearing") for device in opened]
    found = []
    for device, duration in zip(opened, durations, strict=True):
        if running or not isinstance(duration, float) or duration < 1e-6:
            return []
        for port, bus in zip(device.model.ports, device.buses, strict=True):
            wanted = [Reading("", device.name, f"{port}.i[{axis}]", "A") for axis in (1, 2)]
            found.append(Tail(bus, complex(*Probe(network, wanted).at(t, z)), t, t + duration))
    return found
