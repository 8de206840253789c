"""The rms voltage of each phase of an abc run, over a cycle that slides along."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from scipy.integrate import cumulative_trapezoid

from pyharness.arrays import Floats
from pyharness.case.case import Case
from pyharness.case.description import live_buses

LEAST_POINTS = 5
"""With fewer output points in a cycle, its rms value cannot be told."""
_HELD = 2
"""The cycles of nominal frequency that are held, so that a slow one fits too."""


def _bases(case: Case, bus: str) -> list[float]:
    """The rated rms voltage of each phase. One that the bus lacks has NaN."""
    rated = case.nominal_voltage(bus) / math.sqrt(3)
    return [rated if phase in case.phases[bus] else math.nan for phase in case.domain.axes]


class PhaseVoltages:
    """Holds the last cycles of each live bus. A shallow copy stays as it was."""

    def __init__(self) -> None:
        self._held: dict[str, Floats] = {}
        """By bus, rows of the time, the frequency and the three voltages in per unit."""

    def attach(self, case: Case, column: Mapping[tuple[str, str], int]) -> None:
        """Say how the case now stands, and in which column each variable will be."""
        self._cycle = 1 / case.system.frequency
        self._buses = {
            bus: (
                [column[bus, path] for path in ("frequency", *case.domain.bus_axes)],
                np.array([1, *_bases(case, bus)]),
            )
            for bus in live_buses(case)
        }
        self._held = {bus: rows for bus, rows in self._held.items() if bus in self._buses}

    def forget(self) -> None:
        """Begin anew, because some rows will be missing."""
        self._held = {}

    def add(self, values: Floats, times: Floats) -> Iterator[tuple[str, Floats, Floats]]:
        """For each bus, those of the times at which a whole cycle ends, and its rms voltages."""
        for bus, (columns, bases) in self._buses.items():
            new = np.column_stack([times, values[:, columns] / bases])
            rows = np.vstack([self._held.get(bus, new[:0]), new])
            time = rows[:, 0]
            self._held = self._held | {bus: rows[time >= time[-1] - _HELD * self._cycle]}
            length = np.clip(1 / new[:, 1], self._cycle / _HELD, self._cycle * _HELD)
            if not (whole := times - length >= time[0] - 1e-9).any():
                continue
            areas = cumulative_trapezoid(rows[:, 2:] ** 2, time, axis=0, initial=0)
            starts, ends = (times - length)[whole], times[whole]
            squares = [np.interp(ends, time, a) - np.interp(starts, time, a) for a in areas.T]
            yield bus, ends, np.sqrt(np.maximum(squares, 0) / length[whole]).T
