"""The model's values at the recording's times, and their slopes, from runs on the workers."""

from collections.abc import Sequence

import numpy as np

from pyharness.analysis.sweeps.bounds import Bounds
from pyharness.arrays import Floats
from pyharness.errors import SolveError
from pyharness.studies.fitting.job import Trial
from pyharness.studies.fitting.samples import Samples
from pyharness.studies.workers.dispatch import Workers
from pyharness.studies.workers.job import Outcome
from pyharness.studies.workers.progress import Progress

TOLERANCES = (1e-9, 1e-6)
"""The integrator's tolerance, and the one for a case that cannot be run at the first."""
_STEP = 2e-3
"""The step of a difference at the first tolerance, as a share of the parameter's size. It grows
with the cube root of the tolerance, which balances the two errors of a central difference."""
_LONGEST_STEP = 0.05
"""The longest step of a difference, as a share of the range."""
_INTEGRATION_NOISE = 10
"""A change of under so many tolerances in a channel may be the integrator's own."""
_RUNS_AHEAD = 10
"""The progress bar expects at least so many more runs for each parameter."""


class Trials:
    """Runs the model for a search. A table of values has the shape of `samples.values`."""

    def __init__(
        self, pool: Workers, progress: Progress, parameters: Bounds, samples: Samples
    ) -> None:
        self.parameters, self.samples = parameters, samples
        self.tolerance = TOLERANCES[0]
        self.failures: list[str] = []
        """Why each run has failed that did."""
        self._pool, self._progress = pool, progress
        self._columns = {channel.name: k for k, channel in enumerate(samples.channels)}

    @property
    def count(self) -> int:
        """How many runs there have been."""
        return self._progress.done

    def outcomes(self, trials: Sequence[Trial]) -> list[Outcome]:
        """Send runs to the workers together."""
        ahead = self.count + len(trials) + _RUNS_AHEAD * len(self.parameters)
        self._progress.total = max(self._progress.total, ahead)
        outcomes = self._pool.measure(trials)
        self.failures += [outcome.reason for outcome in outcomes if outcome.trace is None]
        return outcomes

    def table(self, outcome: Outcome) -> Floats | None:
        """Give a run's values, or None if it failed or has no value for some sample."""
        if outcome.trace is None:
            return None
        table = self.columns(outcome.trace["modelled"])
        return table if np.isfinite(table[self.samples.used]).all() else None

    def columns(self, modelled: Floats) -> Floats:
        """Select the channels that are still in use, of those that the workers give."""
        return modelled[:, [self._columns[channel.name] for channel in self.samples.channels]]

    def modelled(self, points: Sequence[Floats]) -> list[Floats | None]:
        """Give the `table` at each of some positions of the parameters."""
        return [*map(self.table, self.outcomes([Trial(at, self.tolerance) for at in points]))]

    def slopes(self, positions: Floats, modelled: Floats, stretch: float = 1.0) -> Floats:
        """Give the slope of each value by each position, along a last axis, from two more runs for
        each parameter. They lie on either side, or at a bound on one.

        Args:
            modelled: The table at `positions`.
            stretch: A factor on the usual steps.
        """
        share = _STEP * (self.tolerance / TOLERANCES[0]) ** (1 / 3)
        steps = stretch * np.minimum(share * self.parameters.sizes(positions), _LONGEST_STEP)
        moves = [
            (h, 2 * h) if at - h <= 0 else (-h, -2 * h) if at + h >= 1 else (-h, h)
            for at, h in zip(positions, steps, strict=True)
        ]
        axes = np.eye(len(positions))
        tables = self.modelled(
            [positions + move * axes[k] for k, pair in enumerate(moves) for move in pair]
        )
        slopes = np.empty((*modelled.shape, len(positions)))
        for k, pair in enumerate(moves):
            secants = {
                move: self.samples.difference(table, modelled) / move
                for move, table in zip(pair, tables[2 * k : 2 * k + 2], strict=True)
                if table is not None
            }
            if not secants:
                span, value = self.parameters.ranges[k], self.parameters.values(positions)[k]
                why = self.failures[-1] if self.failures else "a variable has no value."
                raise SolveError(f"The runs next to {span.name} = {span.text(value)} fail: {why}")
            slope = _slope(secants)
            noise = _INTEGRATION_NOISE * self.tolerance * self.samples.sizes
            slopes[..., k] = slope * (self.samples.rms(slope) * steps[k] > noise)
        return slopes


def _slope(secants: dict[float, Floats]) -> Floats:
    """Extrapolate the slopes of secants, given by their steps, to a step of zero.

    Where two secants differ by more than the smaller one, a jump such as a relay's trip has moved
    past the sample, or they are only noise. The smaller one is taken there.
    """
    if len(secants) == 1:
        return next(iter(secants.values()))
    (a, first), (b, second) = secants.items()
    smaller = np.where(abs(first) < abs(second), first, second)
    smooth = abs(first - second) <= abs(smaller)
    return np.where(smooth, (b * first - a * second) / (b - a), smaller * (first * second > 0))
