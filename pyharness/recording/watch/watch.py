"""Seeing every row of a run, for all that it warns of."""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from pyharness.arrays import Floats
from pyharness.case.case import Case
from pyharness.case.description import sources_of
from pyharness.dae import violations
from pyharness.dae.divergence import SPEED_BOUNDS, Diverged
from pyharness.dae.variables import Reading, of_device
from pyharness.errors import listing
from pyharness.recording.watch import phases, spikes
from pyharness.recording.watch.slips import Slips
from pyharness.warning import ResultWarning


class _Waiting(NamedTuple):
    """The rows after a current was cut. They are judged once it is known which are a spike."""

    time: float
    cause: str
    parts: tuple[tuple[violations.Checks, Floats, Floats], ...] = ()
    """The values and the times, with the checks that were attached then."""
    bus: str = ""
    peak: float = 0.0


class RunWatch:
    """Holds a run against the bands, and finds its slips and spikes. A copy stays as it was."""

    def __init__(self, case: Case, interval: float) -> None:
        self._system, self._cycle = case.system, 1 / case.system.frequency
        self._bands, self.slips = violations.Watch(case), Slips()
        self._in_phases = bool(case.buses) and not case.domain.constant
        self._resolved = interval * phases.LEAST_POINTS <= self._cycle * (1 + 1e-9)
        self._phases = phases.PhaseVoltages()
        self._waiting: _Waiting | None = None
        self._reached = -math.inf
        self._limited_at: dict[str, float] = {}
        self.spikes: tuple[spikes.Spike, ...] = ()

    def __copy__(self) -> "RunWatch":
        twin = object.__new__(RunWatch)
        vars(twin).update(vars(self))
        twin._bands, twin._phases = copy(self._bands), copy(self._phases)
        twin.slips = copy(self.slips)
        return twin

    def needs(self, case: Case) -> list[Reading]:
        """The variables that it must be shown."""
        wanted = list(violations.watched(case))
        for island in (island for island in case.islands if island.reference):
            sources = sources_of(case, island)
            wanted += [of_device(case, source.name, source.traits.angle) for source in sources]
            for bus in island.buses if self._in_phases else ():
                paths = {"frequency": "Hz"} | dict.fromkeys(case.domain.bus_axes, "V")
                wanted += [Reading(f"{bus}.{path}", bus, path, u) for path, u in paths.items()]
        return wanted

    def attach(self, case: Case, readings: Sequence[Reading]) -> None:
        """Say what the columns of the next values are, and the case as it then stands."""
        if self._waiting and self._waiting.parts and self._waiting.peak < spikes.LEAST:
            self._release()  # What comes now has another cause.
        column = {(reading.owner, reading.path): k for k, reading in enumerate(readings)}
        self._checks = violations.checks(case, readings)
        self.slips.attach(case, column)
        if self._in_phases:
            self._phases.attach(case, column)

    def expect_spike(self, time: float, cause: str) -> None:
        """The current of the device `cause` is cut at once."""
        if self._waiting and self._waiting.peak < spikes.LEAST:
            self._release()
        self._waiting = self._waiting or _Waiting(time, cause)

    def add(self, values: Floats, times: Floats) -> None:
        """Look at a row for each time. Raises `Diverged` at the first in which a source's speed has
        left its bounds: the integrator sees only that of the source which the frame follows."""
        if speeds := self._checks.get("frequency"):
            shares = speeds.shown(values) / self._system.frequency
            if (
                beyond := np.argwhere((shares < SPEED_BOUNDS[0]) | (shares > SPEED_BOUNDS[1]))
            ).size:
                row, k = beyond[0].tolist()
                if row:
                    self.add(values[:row], times[:row])
                raise Diverged(float(times[row]), "the frequency", speeds.names[k])
        self._reached = float(times[-1])
        self.slips.add(values, times)
        if limiters := self._checks.get("limiting"):
            acting = limiters.shown(values) > 0
            last = times[len(times) - 1 - acting[::-1].argmax(axis=0)]
            found = {limiters.names[k]: float(last[k]) for k in np.flatnonzero(acting.any(axis=0))}
            self._limited_at = self._limited_at | found
        count = self._hold(values, times) if self._waiting else 0
        if count < len(times):
            self._judge(self._checks, values[count:], times[count:])

    def warnings(self, end: float | None) -> Iterator[ResultWarning]:
        """All that it has found. `end` is the run's last time, if it has come so far."""
        if self._waiting:
            self._release()
        yield from self.slips.warnings()
        if end is not None:
            since = end - self._cycle * self._in_phases  # A phase's limiter acts at the crests.
            if still := sorted(name for name, time in self._limited_at.items() if time >= since):
                text = f"the limiter of {listing(still, 5)} is still active at the end."
                yield ResultWarning("still_limiting", text, still[0], time=end)
        yield from (spike.warning() for spike in self.spikes)
        yield from self._bands.warnings()
        if self._in_phases and not self._resolved:
            text = (
                "the voltage of each phase was not checked, since that takes "
                f"{phases.LEAST_POINTS} output points in a cycle."
            )
            yield ResultWarning("incomplete", text)

    def _hold(self, values: Floats, times: Floats) -> int:
        """Keep back the first rows, while they may belong to a spike. Gives how many."""
        waiting, voltages = self._waiting, self._checks.get("voltage")
        assert waiting
        count = int(np.searchsorted(times, waiting.time + spikes.LONGEST + self._cycle, "right"))
        if count and voltages:
            levels = voltages.shown(values[:count])
            # A spike begins at once, or at the first output if that comes later.
            first = waiting.parts[0][2][0] if waiting.parts else times[0]
            early = levels[times[:count] <= max(first, waiting.time + self._cycle / 2)]
            if (
                max(waiting.peak, early.max(initial=0)) >= spikes.LEAST
                and levels.max() > waiting.peak
            ):
                bus = voltages.names[int(levels.max(axis=0).argmax())]
                waiting = waiting._replace(bus=bus, peak=float(levels.max()))
            part = (self._checks, values[:count].copy(), times[:count])
            self._waiting = waiting = waiting._replace(parts=(*waiting.parts, part))
        late = times[-1] > waiting.time + self._cycle / 2
        if count < len(times) or not voltages or (late and not waiting.peak):
            self._release()
        return count if voltages else 0

    def _release(self) -> None:
        """Judge the rows that were kept back, but for the voltages and loadings of a spike."""
        waiting, self._waiting = self._waiting, None
        assert waiting
        end = None
        if waiting.peak:
            times = np.concatenate([times for *_, times in waiting.parts])
            highest = [c["voltage"].shown(values).max(axis=1) for c, values, _ in waiting.parts]
            latest = min(self._reached - self._cycle, waiting.time + spikes.LONGEST)
            band = self._system.voltage_band
            end = spikes.end_of_spike(times, np.concatenate(highest), band, latest)
        if end is not None:
            spike = spikes.Spike(waiting.time, end, waiting.cause, waiting.bus, waiting.peak)
            self.spikes = (*self.spikes, spike)
            self._phases.forget()
        for checks, values, times in waiting.parts:
            count = int(np.searchsorted(times, -math.inf if end is None else end, "right"))
            others = {k: check for k, check in checks.items() if k not in ("voltage", "rating")}
            self._bands.add(others, values[:count], times[:count])
            if count < len(times):
                self._judge(checks, values[count:], times[count:])

    def _judge(self, checks: violations.Checks, values: Floats, times: Floats) -> None:
        self._bands.add(checks, values, times)
        if self._in_phases and self._resolved and checks is self._checks:
            for bus, ends, levels in self._phases.add(values, times):
                self._bands.add_phases(bus, levels, ends)
