"""Keeping the asked variables at the output times of a run."""

from functools import cached_property

import numpy as np

from pyharness.arrays import Floats, Indices
from pyharness.case.scenario import Scenario
from pyharness.dae import violations
from pyharness.dae.network import Network
from pyharness.dae.variables import Probe, Reading
from pyharness.errors import CaseError
from pyharness.recording.storage import Spool

MAX_VALUES = 5_000_000_000
_CHUNK = 2**17
"""Values of z that are held before they are read: they should fit the processor's cache."""
_NOTICEABLE = 5e-4
"""The share of its typical size by which z moves before what is not kept is looked at again."""


class Recorder:
    """Reads the variables from z and the FMUs, a chunk of output times at once."""

    def __init__(self, scenario: Scenario, readings: list[Reading], start: float = 0.0) -> None:
        """Its times are the scenario's, counted from `start`."""
        steps = max(1, int(np.ceil(scenario.stop / scenario.step - 1e-9)))
        if (steps + 1) * len(readings) > MAX_VALUES:
            raise CaseError(
                f"{steps + 1:,} points of {len(readings):,} variables are more than the limit of "
                f"{MAX_VALUES:,} values. Record fewer variables, or lengthen the interval."
            )
        # Rounded, so that an output at 0.3 s and an event at 0.3 s are the same number.
        self.times: Floats = np.round(start + scenario.step * np.arange(steps + 1.0), 13)
        self.times[-1] = start + scenario.stop
        self.readings = readings
        self.watch: violations.Watch | None = None
        """If given, it sees all that a run warns of, whether that is kept or not."""
        self._spool = Spool(steps + 1, len(readings))

    @property
    def count(self) -> int:
        """Of the rows that are read."""
        return self._spool.count

    @cached_property
    def values(self) -> Floats:
        """Once the run has ended."""
        return self._spool.values()

    def attach(self, network: Network) -> None:
        self._probe = Probe(network, self.readings)
        self._unkept: Probe | None = None
        if self.watch:
            watched = list(violations.watched(network.case))
            if not set(watched) <= set(self.readings):
                self._unkept = Probe(network, watched)
                seen = self._unkept.inputs
                self._weights = np.zeros(network.layout.size)
                self._weights[seen] = 1 / (_NOTICEABLE * network.scale[seen])
            self.watch.attach(network.case, watched if self._unkept else self.readings)
        size = network.layout.size
        self._zs = np.zeros((min(max(_CHUNK // size, 16), len(self.times)), size))

    @property
    def columns(self) -> Indices:
        """The unknowns that the readings depend on."""
        if self._unkept:  # nearly all, and all are faster
            return np.arange(self._zs.shape[1])
        return np.array(self._probe.inputs, np.int64)

    @property
    def next_time(self) -> float:
        return float(self.times[self.count]) if self.count < len(self.times) else np.inf

    def room(self, most: int | None = None) -> tuple[Floats, Floats]:
        """The next output times, and rows to hold z at each."""
        times = self.times[self.count : self.count + (most or len(self._zs))]
        return times, self._zs[: len(times)]

    def read(self, times: Floats, zs: Floats) -> None:
        """Keep the variables at the next output times. No event may lie between them."""
        if not len(times):
            return
        self._spool.add(values := self._probe.read(times, zs))
        if self._unkept:
            rows = self._moved(zs)
            times, values = times[rows], self._unkept.read(times[rows], zs[rows])
        if self.watch:
            self.watch.add(values, times)

    def _moved(self, zs: Floats) -> Indices:
        """The first row, the last, and those between at which z has noticeably moved on."""
        moves = zs[1:] - zs[:-1]
        moves *= self._weights
        steps = np.abs(moves, out=moves).max(axis=1, initial=0)
        marks = np.diff(np.floor(steps.cumsum()), prepend=0)
        return np.union1d(np.flatnonzero(marks) + 1, [0, len(zs) - 1])

    def add(self, z: Floats) -> None:
        """`read` for one time."""
        self.read(self.room(1)[0], z[None, :])
