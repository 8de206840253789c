"""Finding the values that fit best: a scan of the bounds, and least squares from several starts."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import qmc

from pyharness.arrays import Floats
from pyharness.errors import SolveError, listing
from pyharness.studies.fitting.job import SOLVER_FAILURE, Trial
from pyharness.studies.fitting.noise import deviance, noise_levels
from pyharness.studies.fitting.samples import informative
from pyharness.studies.fitting.trials import TOLERANCES, Trials
from pyharness.studies.workers.job import Outcome
from pyharness.warning import ResultWarning

_SCAN_POINTS, _MOST_SCAN_POINTS = 16, 64
"""The points of the scan for each parameter, and in all."""
_FURTHER_STARTS = 2
"""How many of the scan's best points are searched from, besides the case's own values."""
_RARE = 0.1
"""The share of the scan's runs that may fail because of the tight tolerance."""
_MARGIN = 1e-3
"""A search starts at least this share of the range inside the bounds."""
_MOST_ROUNDS, _SETTLED = 6, 0.05
"""The weights are renewed at most so often, until none changes by more than this share."""
_MOST_STEPS = 40
"""The most trial steps with one set of weights."""
_NEGLIGIBLE = 1e-2
"""A round ends when the weighted sum of squares falls by less. One standard error makes 1."""
_SHORTEST_STEP = 1e-8
"""It also ends when the positions move by less than about this."""
_TIE = 0.5
"""A later search must lower the deviance by more than this, to be preferred."""


@dataclass(frozen=True)
class Candidate:
    """Some positions of the parameters, and the model's values there."""

    positions: Floats
    modelled: Floats


def scan(trials: Trials, own: Floats) -> tuple[list[Candidate], Floats | None, list[ResultWarning]]:
    """Run the case as it is, and at points spread between the bounds (a Halton sequence).

    The samples for which no run has a value are taken out of `trials.samples`.

    Args:
        own: The positions of the case's own values.

    Returns:
        The points to search from, the values of the case as it is if it runs, and warnings.
    """
    count = min(_SCAN_POINTS * len(own), _MOST_SCAN_POINTS)
    spread = qmc.Halton(len(own), seed=0).random(count)
    points = list(np.clip([own, *spread], _MARGIN, 1 - _MARGIN))
    given, *outcomes = _first_runs(trials, [None, *points])
    if not (tables := [outcome.trace["modelled"] for outcome in outcomes if outcome.trace]):
        raise SolveError(
            f"None of {len(points)} runs between the bounds has reached the end of the recording. "
            f"The first says: {outcomes[0].reason}"
        )
    warnings = _drop_unmodelled(trials, tables)
    first, *others = (
        None if (table := trials.table(outcome)) is None else Candidate(at, table)
        for at, outcome in zip(points, outcomes, strict=True)
    )
    ranked = sorted(filter(None, others), key=lambda c: deviance(trials.samples, c.modelled))
    starts = [*([first] if first else []), *ranked][: 1 + _FURTHER_STARTS]
    if not starts:
        raise SolveError(
            "No run between the bounds has a value for every sample. Leave out the channels of "
            "devices that trip, or the samples after the trip."
        )
    return starts, trials.columns(given.trace["modelled"]) if given.trace else None, warnings


def _first_runs(trials: Trials, points: list[Floats | None]) -> list[Outcome]:
    """Run some points, and settle on the looser tolerance if many fail only at the tight one."""
    tight, loose = TOLERANCES
    outcomes = trials.outcomes([Trial(at, tight) for at in points])
    failed = [at for at, o in zip(points, outcomes, strict=True) if o.status == SOLVER_FAILURE]
    again = trials.outcomes([Trial(at, loose) for at in failed])
    if sum(outcome.trace is not None for outcome in again) <= _RARE * len(points):
        return outcomes
    trials.tolerance = loose
    return trials.outcomes([Trial(at, loose) for at in points])


def _drop_unmodelled(trials: Trials, tables: list[Floats]) -> list[ResultWarning]:
    """Leave out the samples of variables that have no value, as while a device is disconnected."""
    samples = trials.samples
    lacking = samples.used & np.logical_and.reduce([~np.isfinite(table) for table in tables])
    if not lacking.any():
        return []
    names = [
        c.name for c, lacks in zip(samples.channels, lacking.any(axis=0), strict=True) if lacks
    ]
    time = samples.times[lacking.any(axis=1)][0]
    text = (
        f"the model has no value for {lacking.sum():,} samples of {listing(names)}, the first at "
        f"{time:g} s, as when a device is out of service. They were left out."
    )
    remaining = replace(samples, values=np.where(lacking, np.nan, samples.values))
    trials.samples, dropped = informative(remaining, len(trials.parameters))
    return [ResultWarning("left_out", text, names[0], lacking.sum(), time), *dropped]


def search(trials: Trials, starts: list[Candidate]) -> list[Candidate]:
    """Give the minimum that each start leads to, with the best one first."""
    minima, errors = [], []
    for start in starts:
        try:
            minima.append(_descend(trials, start))
        except SolveError as error:
            errors.append(error)
    if not minima:
        raise errors[0]
    deviances = [deviance(trials.samples, minimum.modelled) for minimum in minima]
    best = next(k for k, value in enumerate(deviances) if value <= min(deviances) + _TIE)
    return [minima.pop(best), *minima]


def _descend(trials: Trials, point: Candidate) -> Candidate:
    """Find the nearest maximum of the likelihood, by iteratively reweighted least squares."""
    samples = trials.samples
    levels = noise_levels(samples, samples.residuals(point.modelled))
    for _ in range(_MOST_ROUNDS):
        point, before = _least_squares(trials, point, levels), levels
        levels = noise_levels(samples, samples.residuals(point.modelled))
        change = levels / before
        if np.ptp(change) <= _SETTLED * change.min():
            break
    return point


def _least_squares(trials: Trials, start: Candidate, levels: Floats) -> Candidate:
    """Minimize the squares of the residuals over their channels' `levels`.

    SciPy sizes its first step by the length of its variables, so they are the positions plus one.
    """
    samples = trials.samples
    latest = accepted = Candidate(start.positions + 1 - 1, start.modelled)

    def residuals(shifted: Floats) -> Floats:
        nonlocal latest
        if not np.array_equal(shifted - 1, latest.positions):
            if (modelled := trials.modelled([shifted - 1])[0]) is None:
                return np.full(samples.used.sum(), np.inf)  # SciPy then tries a shorter step.
            latest = Candidate(shifted - 1, modelled)
        return (samples.residuals(latest.modelled) / levels)[samples.used]

    def jacobian(shifted: Floats) -> Floats:
        nonlocal accepted
        accepted = latest  # SciPy asks for it at each point that it accepts, and only there.
        slopes = trials.slopes(accepted.positions, accepted.modelled)
        return -(slopes / levels[:, None])[samples.used]

    with np.errstate(divide="ignore", invalid="ignore"):  # A parameter may have no effect.
        least_squares(
            residuals,
            start.positions + 1,
            jacobian,
            bounds=(1, 2),
            ftol=_NEGLIGIBLE / samples.used.sum(),
            xtol=_SHORTEST_STEP,
            max_nfev=_MOST_STEPS,
        )
    return accepted
