"""The current of a breaker or a fault that has just been disconnected.

Real switchgear interrupts each phase at a zero of its current, so it chops nothing. Balanced dq
currents have no zeros, and cutting a fault current at once would drive hundreds of per unit into
the nearest load or cable. So a device that declares a clearing time leaves its current behind, to
die away in that time.
"""

import math
from dataclasses import dataclass

from pyharness.arrays import Floats
from pyharness.case.case import Case
from pyharness.dae.variables import Probe, port_currents
from pyharness.transient.events.source import Effect, EventSource
from pyharness.transient.ida.solver import INSTANT
from pyharness.transient.state import RunState


@dataclass(frozen=True, eq=False)
class DecayingCurrent:
    """It falls along half a wave of a cosine, so that its slope never steps."""

    bus: str
    current: Floats
    """What flows out of the bus at `start`."""
    start: float
    end: float

    def at(self, t: float) -> Floats:
        gone = min((t - self.start) / (self.end - self.start), 1.0)
        return self.current * (1 + math.cos(math.pi * gone)) / 2


class Clearing(EventSource):
    """Draws the decaying currents from their buses."""

    def __init__(self) -> None:
        self._decaying: list[DecayingCurrent] = []

    def before_switch(self, run: RunState, case: Case) -> None:
        """What is left of a network may be unable to carry such a current. So a device that is cut
        off at once, or any that opens while currents still die away, ends them all."""
        opened = [d for d in run.network.devices if not case.devices[d.name].connected]
        if opened and (self._decaying or not all(device.clearing_time for device in opened)):
            self._decaying = []
            return
        for device in opened:
            currents = Probe(run.network, port_currents(device)).at(run.t, run.z)
            ports = zip(device.buses, currents.reshape(len(device.buses), -1), strict=True)
            end = run.t + device.clearing_time
            self._decaying += [DecayingCurrent(bus, current, run.t, end) for bus, current in ports]

    def attach(self, run: RunState) -> None:
        self.drive(run, run.t)

    def next_time(self, run: RunState) -> float:
        return min(current.end for current in self._decaying) if self._decaying else math.inf

    def drives(self, run: RunState) -> bool:
        return bool(self._decaying)

    def drive(self, run: RunState, t: float) -> None:
        fed: dict[str, Floats] = {}
        for current in self._decaying:
            fed[current.bus] = fed.get(current.bus, 0) - current.at(t)
        run.network.inject(fed)

    def fire(self, run: RunState) -> Effect:
        self.drive(run, run.t)
        self._decaying = [current for current in self._decaying if current.end > run.t + INSTANT]
        return Effect.JUMP
