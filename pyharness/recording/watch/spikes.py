"""The voltage spike of a current that is cut at once, which says nothing of the plant."""

from typing import NamedTuple

import numpy as np

from pyharness.arrays import Floats
from pyharness.warning import ResultWarning

LONGEST = 0.1
"""For so many seconds after a switching, a high voltage may be a spike."""
LEAST = 1.5
"""A spike passes this voltage, in per unit."""
GLIMPSES = np.geomspace(1e-5, 1.2 * LONGEST, 200)
"""So long after a cut, in seconds, the voltages are looked at whatever the output interval."""


class Spike(NamedTuple):
    """It lasts from just after `start` until `end`, in seconds."""

    start: float
    end: float
    cause: str
    bus: str
    peak: float
    """The highest voltage that was seen, in per unit."""

    def warning(self) -> ResultWarning:
        text = (
            f"at {self.start:.6g} s, the current of {self.cause} was cut at once, which makes a "
            f'spike of {self.peak:.3g} pu at bus "{self.bus}". Ranges, metrics and the scales of '
            f"plots leave out the {1e3 * (self.end - self.start):.3g} ms that it lasts. A Breaker "
            "opens without one."
        )
        return ResultWarning("surge", text, self.bus, self.peak, self.start)


def end_of_spike(times: Floats, highest: Floats, band: float, latest: float) -> float | None:
    """When a spike has died down, given the highest voltage at each time in per unit.

    That is when it is last above its band; or else above `LEAST`, since the plant may itself be
    left above the band. None means that the high voltage lasts beyond the time `latest`.
    """
    for level in (min(1 + band, LEAST), LEAST):
        last = float(times[highest > level].max())
        if last <= latest:
            return last
    return None
