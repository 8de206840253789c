"""The confidence intervals of fitted values, and the reasons for which a value has none."""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import chdtri, stdtrit

from pyharness.analysis.sweeps.bounds import Bounds
from pyharness.arrays import Flags, Floats
from pyharness.errors import listing
from pyharness.studies.fitting import noise
from pyharness.studies.fitting.search import Candidate
from pyharness.studies.fitting.trials import Trials
from pyharness.warning import ResultWarning

CONFIDENCE = 0.95
_CLEAR = 3.0
"""An effect is real if it is so many times larger than its change with the difference's step."""
_LEAST_SINGULAR = 1e-5
"""A combination of parameters with under this share of their separate effects has none."""
_PART = 1e-2
"""A parameter takes part in a combination without effect if it has more than this share of it."""
_WIDE, _LOOSE = 0.5, 0.25
"""An interval is withheld if it reaches the first share of the range or of the value to either
side; or the second, if that is due to other parameters, since such a valley is usually curved."""
_ENTANGLED, _PARTNER = 5.0, 0.9
"""A wide interval is due to other parameters if knowing them would make it so many times narrower.
They are those whose correlation with it is at least the second number."""
_NEAR_BOUND = 1e-3
"""A value is at a bound if it is within this share of the range, and would rather be beyond."""
_UNFINISHED = 0.5
"""A search is unfinished if one more step would cross this share of half an interval."""
_INSIDE = 1e-9
"""No run is nearer to a bound than this share of the range, since a 0 may need another FMU."""
_FLAT = 0.6
"""At the end of an interval, the model must have moved by this share of what its slopes say."""


@dataclass
class Intervals:
    """The interval of each parameter, in positions."""

    reach: Floats
    """How far each interval reaches to either side."""
    slopes: Floats
    """The weighted Jacobian, with a row for each used sample."""
    notes: dict[int, str] = field(default_factory=dict)
    """Why a parameter has no interval, by its number."""
    warnings: list[ResultWarning] = field(default_factory=list)

    @property
    def given(self) -> Flags:
        """Whether each parameter has an interval."""
        return np.array([k not in self.notes for k in range(len(self.reach))])

    def withhold(self, numbers: list[int], note: str, warning: ResultWarning) -> None:
        self.notes |= dict.fromkeys(numbers, note)
        self.warnings.append(warning)


def intervals(trials: Trials, minima: list[Candidate], check: Floats) -> Intervals:
    """Find the intervals at the first of the `minima`, from the model's slopes there.

    Args:
        check: The model's values there from another tolerance and other output points. What the
            difference would do to each value is added to its interval.
    """
    best, samples, parameters = minima[0], trials.samples, trials.parameters
    residuals = samples.residuals(best.modelled)
    levels = noise.noise_levels(samples, residuals)
    slopes, longer = (
        (trials.slopes(best.positions, best.modelled, stretch) / levels[:, None])[samples.used]
        for stretch in (1.0, 2.0)
    )
    influence, inert, tangled = _invert(slopes, slopes - longer)
    dependence = noise.dependence(samples, residuals)
    rows, channels = np.nonzero(samples.used)
    weighted = (residuals / levels)[samples.used]
    spread = influence * np.sqrt(dependence)[channels]
    covariance = spread @ spread.T
    # White's sandwich estimate, with the channels of a row taken together. It is the larger one if
    # channels share their noise, or if that is strongest where the parameter shows.
    sandwich = [np.sum(np.bincount(rows, row * weighted) ** 2) for row in spread]
    freedom = len(weighted) - len(parameters)
    variances = np.maximum(covariance.diagonal(), sandwich) * len(weighted) / freedom
    independent = max(np.sum(samples.counts / dependence) - len(parameters), 2)
    numerical = influence @ (samples.difference(check, best.modelled) / levels)[samples.used]
    reach = stdtrit(independent, (1 + CONFIDENCE) / 2) * np.sqrt(variances) + abs(numerical)

    found = Intervals(reach, slopes)
    unweighted = influence @ influence.T
    _withhold_undetermined(found, parameters, best.positions, unweighted, inert, tangled)
    _withhold_off_minimum(found, parameters, best.positions, influence @ weighted)
    _withhold_rivalled(found, trials, minima, dependence)
    _withhold_flat(found, trials, best, unweighted, levels)
    return found


def _invert(slopes: Floats, errors: Floats) -> tuple[Floats, Flags, Floats]:
    """Invert the Jacobian, without the directions in which it is no larger than its own errors.

    Returns:
        How each sample moves each position; whether each parameter has no effect; and the
        projection onto the combinations of the others that have none.
    """
    lengths = np.linalg.norm(slopes, axis=0)
    inert = lengths <= _CLEAR * np.linalg.norm(errors, axis=0)
    influence, tangled = np.zeros(slopes.T.shape), np.zeros((len(inert), len(inert)))
    if (acting := ~inert).any():
        scale = lengths[acting]
        left, singular, right = np.linalg.svd(slopes[:, acting] / scale, full_matrices=False)
        doubt = np.linalg.norm(errors[:, acting] / scale @ right.T, axis=0)
        real = singular > np.maximum(_CLEAR * doubt, _LEAST_SINGULAR)
        influence[acting] = (right[real].T / singular[real] / scale[:, None]) @ left[:, real].T
        tangled[np.ix_(acting, acting)] = right[~real].T @ right[~real]
    return influence, inert, tangled


def _withhold_undetermined(
    found: Intervals,
    parameters: Bounds,
    positions: Floats,
    covariance: Floats,
    inert: Flags,
    tangled: Floats,
) -> None:
    """Name the parameters that cannot be told apart, and those that have too little effect."""
    sizes, deviations = parameters.sizes(positions), np.sqrt(covariance.diagonal())
    lengths = np.linalg.norm(found.slopes, axis=0)
    with np.errstate(invalid="ignore"):
        partners = abs(covariance) / np.outer(deviations, deviations) >= _PARTNER
    shares = found.reach / np.minimum(sizes, 1)
    entangled = (shares >= _LOOSE) & (deviations * lengths >= _ENTANGLED)
    linked = (partners & entangled[:, None]) | (abs(tangled) > _PART**2)
    # On a linear scale an interval may well span zero. On the other, slopes say little so far away.
    vague = np.where([span.logarithmic for span in parameters.ranges], shares, found.reach) >= _WIDE
    _, labels = connected_components(linked, directed=False)
    for label in np.unique(labels):
        group = [int(k) for k in np.flatnonzero(labels == label)]
        if len(group) > 1:
            names = [parameters.names[k] for k in group]
            text = (
                f"the recording cannot tell {listing(names[:-1], len(names))} and {names[-1]} "
                f"apart{_exchange(parameters, positions, found.slopes, group)}. Other values would "
                "fit as well. Vary fewer of them, or add a channel on which they act differently."
            )
            warning = ResultWarning("indistinguishable", text, ", ".join(names))
            found.withhold(group, "not told apart", warning)
    for k in np.flatnonzero(found.given & (inert | vague | linked.diagonal())):
        name = parameters.names[k]
        effect = "no measurable effect" if inert[k] else "too little effect of its own"
        text = f"near the value shown, {name} has {effect} on these channels. It is not known."
        found.withhold([int(k)], "not determined", ResultWarning("undetermined", text, name))


def _exchange(parameters: Bounds, positions: Floats, slopes: Floats, group: list[int]) -> str:
    """Say for a pair how much of one parameter makes up for the other, as a clause."""
    if len(group) != 2 or not (parameters.values(positions)[group] > 0).all():
        return ""
    first, second = (slopes * parameters.sizes(positions, least=0.0))[:, group].T
    ratio = first @ second / (second @ second)
    one, other = (parameters.names[k] for k in group)
    way = "more" if ratio > 0 else "less"
    return f": 1 % more of {one} acts as {abs(ratio):.2g} % {way} of {other}"


def _withhold_off_minimum(
    found: Intervals, parameters: Bounds, positions: Floats, step: Floats
) -> None:
    """Name the values that one more Gauss-Newton `step` would take beyond a bound, or far away."""
    beyond = ((positions < _NEAR_BOUND) & (positions + step <= 0)) | (
        (positions > 1 - _NEAR_BOUND) & (positions + step >= 1)
    )
    for k in np.flatnonzero(beyond & found.given):
        span, upper = parameters.ranges[k], positions[k] > 1 - _NEAR_BOUND
        bound = span.stop if upper else span.start
        text = (
            f"{span.name} has ended at its {'upper' if upper else 'lower'} bound of "
            f"{span.text(bound)}, and would fit better beyond it. Any other value may be making up "
            "for that. Widen the bound, or look for what the model lacks."
        )
        found.withhold([int(k)], "at a bound", ResultWarning("bound", text, span.name, bound))
    at_bounds = (np.minimum(positions, 1 - positions) < _NEAR_BOUND) & ~found.given
    moving = [int(k) for k in np.flatnonzero(found.given & (abs(step) > _UNFINISHED * found.reach))]
    if moving and "at a bound" not in found.notes.values():
        names = [parameters.names[k] for k in moving]
        held = [parameters.names[k] for k in np.flatnonzero(at_bounds)]
        cause = f"a bound holds {listing(held)}" if held else "runs fail, or the response jumps"
        text = (
            f"the search has stopped short of the best {listing(names)}, perhaps because {cause}. "
            "Try other bounds, or other values in the case to start from."
        )
        found.withhold(moving, "not converged", ResultWarning("unconverged", text, names[0]))


def _withhold_rivalled(
    found: Intervals, trials: Trials, minima: list[Candidate], dependence: Floats
) -> None:
    """Name the values for which another search has found a different one that fits as well."""
    best, parameters = minima[0], trials.parameters
    least = noise.deviance(trials.samples, best.modelled, dependence)
    for rival in minima[1:]:
        worse = noise.deviance(trials.samples, rival.modelled, dependence) - least
        apart = found.given & (abs(rival.positions - best.positions) > 2 * found.reach)
        if worse < chdtri(1, 1 - CONFIDENCE) and apart.any():
            numbers, values = (
                [int(k) for k in np.flatnonzero(apart)],
                parameters.values(rival.positions),
            )
            others = [
                f"{parameters.names[k]} = {parameters.ranges[k].text(values[k])}" for k in numbers
            ]
            text = (
                f"a search from another start fits as well, with {listing(others)}. Narrow the "
                "bounds to the answer that is possible."
            )
            warning = ResultWarning(
                "ambiguous", text, parameters.names[numbers[0]], values[numbers[0]]
            )
            found.withhold(numbers, "another minimum", warning)


def _withhold_flat(
    found: Intervals, trials: Trials, best: Candidate, covariance: Floats, levels: Floats
) -> None:
    """Run the ends of each interval, and name the values whose effect fades on the way there, as a
    limit's does once it is no longer reached."""
    ends = []
    for k in map(int, np.flatnonzero(found.given)):
        half = found.reach[k] * covariance[k] / covariance[k, k]
        for end in (best.positions - half, best.positions + half):
            if 0 < end[k] < 1:
                ends.append((k, np.clip(end, _INSIDE, 1 - _INSIDE) - best.positions))
    samples = trials.samples
    tables = trials.modelled([best.positions + move for _, move in ends])
    for (k, move), table in zip(ends, tables, strict=True):
        if table is None or k in found.notes:
            continue
        moved = np.linalg.norm(samples.difference(table, best.modelled) / levels)
        if moved < _FLAT * np.linalg.norm(found.slopes @ move):
            name = trials.parameters.names[k]
            text = (
                f"the effect of {name} fades at {'higher' if move[k] > 0 else 'lower'} values, so "
                "the recording limits it on one side only."
            )
            found.withhold([k], "not determined", ResultWarning("undetermined", text, name))
