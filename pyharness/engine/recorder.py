"""Keeping the asked variables at the output times of a run."""

import numpy as np

from pyharness.arrays import Floats
from pyharness.case.scenario import Scenario
from pyharness.engine.network import Network
from pyharness.engine.readings import Probe, Reading
from pyharness.errors import CaseError

MAX_VALUES = 500_000_000
_CHUNK = 64


class Diverged(Exception):
    """The run has left all physical bounds."""


class Recorder:
    """Collects z at output times, and reads the variables from the FMUs a chunk at a time."""

    def __init__(self, scenario: Scenario, readings: list[Reading]) -> None:
        steps = max(1, int(np.ceil(scenario.stop / scenario.step - 1e-9)))
        if (steps + 1) * len(readings) > MAX_VALUES:
            raise CaseError(
                f"{steps + 1:,} points of {len(readings):,} variables are more than the limit of "
                f"{MAX_VALUES:,} values. Record fewer variables, or lengthen the interval."
            )
        # Rounded, so that an output at 0.3 s and an event at 0.3 s are the same number.
        self.times = np.round(np.arange(steps + 1) * scenario.step, 13)
        self.times[-1] = scenario.stop
        self.values = np.empty((steps + 1, len(readings)))
        self.count = 0
        """Of the rows that are read."""
        self.readings = readings
        self._waiting: list[Floats] = []

    def attach(self, network: Network) -> None:
        self._network = network
        self._probe = Probe(network, self.readings)

    @property
    def next_time(self) -> float:
        k = self.count + len(self._waiting)
        return float(self.times[k]) if k < len(self.times) else np.inf

    def add(self, z: Floats) -> None:
        self._waiting.append(z)
        if len(self._waiting) >= _CHUNK:
            self.flush()

    def flush(self) -> None:
        """Read what waits. It must be done before an event or a ramp changes the instances."""
        if not self._waiting:
            return
        zs, self._waiting = np.array(self._waiting), []
        network, layout = self._network, self._network.layout
        sizes = abs(zs) / network.scale
        beyond = sizes > 1e6
        beyond[:, layout.voltages] |= (
            np.hypot(sizes[:, layout.voltages], sizes[:, layout.voltages + 1]) > 10
        )
        beyond[:, layout.speeds] |= abs(zs[:, layout.speeds] / network.nominal_speed - 1) > 0.9
        rows = np.flatnonzero(beyond.any(axis=1))
        end = self.count + (rows[0] + 1 if rows.size else len(zs))
        self.values[self.count : end] = self._probe.read(
            self.times[self.count : end], zs[: end - self.count]
        )
        self.count = end
        if rows.size:
            k = int(beyond[rows[0]].argmax())
            owner = layout.keys[k][0]
            what = f'the voltage at bus "{owner}"' if owner in layout.buses else layout.describe(k)
            raise Diverged("the frequency" if k in layout.speeds else what)
