"""A dead time, as the Padé approximation with n poles and n - 1 zeros."""

from collections.abc import Callable
from dataclasses import dataclass
from math import comb, perm

from pyharness.analytic.blocks.block import Rates
from pyharness.analytic.deviations import Deviations, Row


@dataclass(frozen=True)
class Delay:
    """The controllable canonical form, in the variable s T/n. Without a time, it has no states."""

    name: str
    time: float
    order: int
    short: Callable[[str], str] = str
    """Gives the name by which the device knows a path."""

    @property
    def states(self) -> tuple[str, ...]:
        paths = (f"{self.name}.x[{k + 1}]" for k in range(self.order if self.time else 0))
        return tuple(map(self.short, paths))

    def equilibrium(self, signal: float) -> dict[str, float]:
        """The first state is the signal, and the others are its derivatives."""
        return {state: 0.0 if k else signal for k, state in enumerate(self.states)}

    def linearized(self, x: Deviations, signal: Row) -> tuple[Rates, Row]:
        """Give the deviations of its rates and of the delayed signal."""
        if not self.states:
            return {}, signal
        n, own = self.order, [x[state] for state in self.states]
        below = [comb(n, k) / perm(2 * n - 1, k) * n**k for k in range(n + 1)]
        above = [comb(n - 1, k) / perm(2 * n - 1, k) * (-n) ** k for k in range(n)]
        highest = (signal - sum(a * row for a, row in zip(below, own, strict=False))) / below[n]
        rates = (n / self.time * row for row in [*own[1:], highest])
        delayed = sum((b * row for b, row in zip(above, own, strict=True)), x.zero)
        return dict(zip(self.states, rates, strict=True)), delayed
