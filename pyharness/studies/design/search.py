"""Searching for the values that do best in the worst of many situations.

A scan of a Sobol sequence is followed by differential evolution, and then by the method of Nelder
and Mead. Each tries only the situations that have decided a result so far. Its answer is then tried
in all of them, and if another one does worse, that joins them and the step is repeated.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import differential_evolution, minimize
from scipy.stats import qmc

from pyharness.analysis.metrics.judgement import PASS, Judgement
from pyharness.arrays import Floats
from pyharness.studies.design.situations import Findings

Evaluate = Callable[[Floats, Sequence[int]], list[list[Findings]]]
"""Gives the findings for each row of the parameters' positions, in each of some situations."""

_UNMET = 3.0
"""With this added, a design that misses a requirement costs more than any that meets them all."""
_SHORTFALL_WEIGHT = 100.0
"""How much more a shortfall counts than the objective, while a requirement is missed."""
_NEARNESS_WEIGHT = 1e-2
"""The cost of a change by the whole of each range. It is small beside that of any lack of slack."""
_COST_TOLERANCE, _POSITION_TOLERANCE = 1e-4, 1e-3
_SCAN, _EVOLUTION = 0.2, 0.6
"""The shares of the evaluations for the first two steps. The last one has the rest."""
_LEAST_POPULATION, _POPULATION_EACH = 10, 5
_SIMPLEX_SIZE = 0.03


@dataclass(frozen=True)
class Goal:
    """What is sought beside meeting the requirements: the best worst value of a metric, or else
    enough slack in each requirement, with the least change."""

    sign: int = 0
    """1 to maximize the metric that is measured without a limit, -1 to minimize it, else 0."""
    scale: float = 1.0
    """A usual distance of that metric from its `ideal` value."""
    ideal: float = 0.0
    enough: float = math.inf
    """The slack beyond which nothing is gained, if there is no such metric."""
    by_decay: bool = False
    """Whether no requirement has a margin, so that the rate of decay stands in for one."""

    def worst(self, findings: Iterable[Findings]) -> Judgement | None:
        """Give the judgement that decides the objective, if any has a value."""
        every = [found for each in findings for found in each.judgements]
        if self.sign:
            measured = (j for j in every if not j.limit and j.value is not None)
            return min(measured, key=lambda found: self.sign * found.value, default=None)
        rated = (j for j in every if j.has_room or (self.by_decay and j.name == "stable"))
        return min(
            (j for j in rated if not math.isnan(j.slack)),
            key=lambda found: found.slack,
            default=None,
        )

    def cost(self, findings: Sequence[Findings]) -> float:
        """Give what the optimizers minimize. A further situation can only raise it."""
        gain = self.enough
        if worst := self.worst(findings):
            gain = self.sign * (worst.value - self.ideal) / self.scale if self.sign else worst.slack
        unmet = [found for each in findings for found in each.judgements if found.verdict != PASS]
        penalty = _UNMET + _SHORTFALL_WEIGHT * sum(map(_shortfall, unmet)) if unmet else 0.0
        return penalty - _squashed(min(gain, self.enough))


class Search:
    """Searches the unit cube of the parameters' ranges.

    Args:
        own: The positions that lie nearest to the case's own values.
        count: The number of situations.
        evaluations: About how many sets of values to try, if no step has to be repeated.
    """

    def __init__(
        self, evaluate: Evaluate, goal: Goal, own: Floats, count: int, evaluations: int, seed: int
    ) -> None:
        self._evaluate, self._goal, self._own = evaluate, goal, own
        self._count, self._evaluations, self._seed = count, evaluations, seed
        self._deciding: list[int] = []
        self._scanned, self._evolved = own[None], own
        """The best values of the scan, and the best of the evolution."""
        self._best = math.inf, own
        """The least cost in all situations so far, with its values."""
        self.converged = False
        """Whether the last step ended by its tolerances, and not for lack of evaluations."""

    def best(self) -> Floats:
        self._widened(self._own)
        if self._best[0] == self._goal.cost([]):  # Nothing can do better than the case as it is.
            self.converged = True
            return self._own
        for step in (self._scan, self._evolve, self._polish):
            while self._widened(step()):
                pass
        return self._best[1]

    def _cost(self, positions: Floats, findings: Sequence[Findings]) -> float:
        distance = 0.0 if self._goal.sign else float(np.mean((positions - self._own) ** 2))
        return self._goal.cost(findings) + _NEARNESS_WEIGHT * distance

    def _costs(self, rows: Floats) -> Floats:
        return np.array(list(map(self._cost, rows, self._evaluate(rows, self._deciding))))

    def _widened(self, positions: Floats) -> bool:
        """Try values in every situation, and take in the one that raises their cost most."""
        every = self._evaluate(positions[None], range(self._count))[0]
        self._best = min(
            self._best, (self._cost(positions, every), positions), key=lambda item: item[0]
        )
        known = [every[k] for k in self._deciding]
        others = sorted(set(range(self._count)).difference(self._deciding))
        if not others or (known and self._goal.cost(every) == self._goal.cost(known)):
            return False
        self._deciding.append(max(others, key=lambda k: self._goal.cost([*known, every[k]])))
        return True

    def _scan(self) -> Floats:
        size = max(_LEAST_POPULATION, _POPULATION_EACH * self._own.size)
        power = math.ceil(math.log2(max(_SCAN * self._evaluations / math.sqrt(2), size)))
        drawn = qmc.Sobol(self._own.size, seed=self._seed).random_base2(power)
        rows = np.vstack([self._own, drawn])
        self._scanned = rows[np.argsort(self._costs(rows), kind="stable")[:size]]
        self._evolved = self._scanned[0]
        return self._evolved

    def _evolve(self) -> Floats:
        """A population that has converged cannot move on, so each try starts from the scan's."""
        start = np.vstack([self._evolved, self._scanned[1:]])
        found = differential_evolution(
            lambda columns: self._costs(columns.T),
            [(0, 1)] * self._own.size,
            maxiter=max(int(_EVOLUTION * self._evaluations / len(start)), 1),
            tol=0,
            atol=_COST_TOLERANCE,
            seed=self._seed,
            polish=False,
            init=start,
            updating="deferred",
            vectorized=True,
        )
        self._evolved = found.x
        return self._evolved

    def _polish(self) -> Floats:
        start = self._evolved
        steps = np.diag(np.where(start > 0.5, -_SIMPLEX_SIZE, _SIMPLEX_SIZE))
        options = {
            "initial_simplex": np.vstack([start, start + steps]),
            "maxfev": max(int((1 - _SCAN - _EVOLUTION) * self._evaluations), start.size + 2),
            "xatol": _POSITION_TOLERANCE,
            "fatol": _COST_TOLERANCE,
        }
        found = minimize(
            lambda positions: self._costs(positions[None])[0],
            start,
            method="Nelder-Mead",
            bounds=[(0, 1)] * start.size,
            options=options,
        )
        self.converged = bool(found.success)
        return np.asarray(found.x)


def _shortfall(found: Judgement) -> float:
    """Rate a miss from 0 to 1. One that has no value at all is worse than any that has."""
    if found.value is None:
        return 2.0
    return _squashed(-found.slack) if found.slack <= 0 else 1.0


def _squashed(value: float) -> float:
    """Map the real line to the range from -1 to 1, in order."""
    return math.copysign(1, value) if math.isinf(value) else value / (1 + abs(value))
