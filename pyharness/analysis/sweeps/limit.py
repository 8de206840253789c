"""The value of a parameter at which stability, or a stated damping, is lost."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from pyharness.analysis.modal.modes import MARGIN, describe
from pyharness.analysis.sweeps.locus import Locus, follow
from pyharness.analysis.sweeps.sweep import Range, Sweep, range_of
from pyharness.arrays import Complexes, Floats
from pyharness.case import units
from pyharness.case.case import Case
from pyharness.errors import CaseError, entry
from pyharness.result import Result, drawing, plain, warning_lines
from pyharness.warning import ResultWarning

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Crossing(NamedTuple):
    value: float
    stable_side: str
    """`below` or `above` the value."""
    cause: str
    """`mode` where one crosses; `jump` where the modes change at a stroke, as when a limiter
    starts to act; `steady state` where that ceases to exist."""
    mode: complex | None
    states: str
    """The main states of the mode."""


@dataclass(frozen=True, repr=False, eq=False)
class Limit(Result):
    """Where a range passes between stable and not. With `damping`, stable means so well damped."""

    case: Case
    range: Range
    damping: float
    crossings: tuple[Crossing, ...]
    """All that were found, from the start of the range on."""
    stable_at_start: bool
    warnings: tuple[ResultWarning, ...]
    _sweep: Sweep
    _values: Floats

    @property
    def value(self) -> float | None:
        """The first critical value from the start of the range; None if the range has none."""
        return self.crossings[0].value if self.crossings else None

    @property
    def mode(self) -> complex | None:
        """The eigenvalue that crosses there, in 1/s; of a pair, the upper one."""
        return self.crossings[0].mode if self.crossings else None

    @property
    def frequency(self) -> float | None:
        """Of that mode, in Hz."""
        return None if self.mode is None else self.mode.imag / math.tau

    @cached_property
    def locus(self) -> Locus:
        """The root locus over the range."""
        return follow(self._sweep, self._values)

    @property
    def table(self) -> "pd.DataFrame":
        """A row a crossing."""
        import pandas as pd

        table = pd.DataFrame(self.crossings, columns=list(Crossing._fields)).set_index("value")
        modes = np.array([np.nan * 1j if m is None else m for m in table.pop("mode")], complex)
        return table.assign(real=modes.real, imag=modes.imag, frequency=modes.imag / math.tau)

    def plot(self, reach: float | None = None) -> "Figure":
        """The root locus, with the crossings marked."""
        return drawing("plots.sweeps.plot_locus")(self.locus, reach, self)

    def to_dict(self) -> dict[str, Any]:
        span = self.range
        head = {"parameter": span.name, "unit": span.unit, "start": span.start, "stop": span.stop}
        parts = ("damping", "value", "mode", "frequency", "stable_at_start", "warnings")
        found = {name: plain(getattr(self, name)) for name in parts}
        return head | found | {"crossings": plain(self.table)}

    def _parts(self) -> "list[str | pd.DataFrame]":
        good = f"damped by at least {self.damping:g}" if self.damping else "stable"
        lines = []
        for value, side, cause, mode, states in self.crossings:
            why = "Beyond it there is no steady state."
            if mode is not None:
                verb = "crosses" if cause == "mode" else "appears at a stroke"
                why = f"The mode that {verb} is {describe(mode)}, mainly in {states}."
            lines.append(
                f"Limit: {self.range.name} = {self.range.text(value)}. "
                f"The case is {good} {side} it.\n{why}"
            )
        if not lines:
            every = "all" if self.stable_at_start else "NONE"
            lines = [
                f"No limit for {self.range}: "
                f"the case is {good} at {every} of the {self._values.size} values tried."
            ]
        return [*lines, *warning_lines(self.warnings)]


def stability_limit(
    case: Case,
    parameter: str | Sequence[str],
    start: float | str,
    stop: float | str,
    *,
    damping: float | str = 0.0,
    points: int = 25,
) -> Limit:
    """The critical value of a parameter, or of all that a pattern matches, and the mode there.

    The limit is where the least damping ratio passes `damping`, or where the steady state is lost.
    The range is tried at `points` values, and each change between two is then narrowed down.
    """
    ratio = damping_ratio(damping)
    span = range_of(case, parameter, start, stop)
    sweep, values = Sweep(case, span), span.values(points)

    @cache
    def worst(value: float) -> float:
        modes = sweep.at(value)
        return math.inf if modes is None else excess(modes.eigenvalues, ratio).max(initial=-1e300)

    tried = values.tolist()
    tried = sorted({*tried, *_turning_points(worst, tried)}, reverse=span.stop < span.start)
    sweep.check_solved()
    crossings = tuple(
        _crossing(sweep, worst, ratio, *((a, b) if worst(a) < 0 else (b, a)))
        for a, b in pairwise(tried)
        if (worst(a) < 0) != (worst(b) < 0)
    )
    critical = [crossing.value for crossing in crossings]
    warnings = sweep.warnings(np.array(critical)) if critical else sweep.warnings(values)
    return Limit(case, span, ratio, crossings, bool(worst(tried[0]) < 0), warnings, sweep, values)


def damping_ratio(damping: float | str) -> float:
    with entry("damping"):
        ratio = units.number(damping, "1")
        if not 0 <= ratio < 1:
            raise CaseError(f'{ratio:g} is not a ratio from 0 up to 1, such as 0.05 or "5 %".')
    return ratio


def excess(eigenvalues: Complexes, damping: float) -> Floats:
    """In 1/s: negative for a mode that decays with more than this damping."""
    return np.asarray(eigenvalues.real + damping * abs(eigenvalues) + MARGIN)


def _turning_points(worst: Callable[[float], float], values: list[float]) -> list[float]:
    """Where the margin comes near zero and turns back, it may have passed zero in between."""
    found = []
    margins = [worst(value) for value in values]
    for k in range(1, len(values) - 1):
        sign = math.copysign(1, margins[k])
        before, here, after = (sign * margin for margin in margins[k - 1 : k + 2])
        if here < min(before, after) and 2 * (max(before, after) - here) > here:
            low, high = sorted((values[k - 1], values[k + 1]))
            nearest = minimize_scalar(
                lambda value, sign=sign: sign * min(worst(value), 1e30),
                bounds=(low, high),
                options={"xatol": 1e-3 * (high - low)},
            )
            found.append(float(nearest.x))
    return found


def _crossing(
    sweep: Sweep, worst: Callable[[float], float], damping: float, good: float, bad: float
) -> Crossing:
    side, width = "below" if good < bad else "above", abs(bad - good)
    while math.isinf(worst(bad)):
        if abs(bad - good) < 1e-5 * max(abs(good), 1e-3 * width):
            return Crossing(good, side, "steady state", None, "")
        middle = (good + bad) / 2
        good, bad = (middle, bad) if worst(middle) < 0 else (good, middle)

    beyond = [bad]

    def margin(value: float) -> float:
        if worst(value) >= 0:
            beyond.append(value)
        return min(worst(value), 1e30)

    value = brentq(margin, good, bad, xtol=1e-10 * width, rtol=1e-10, maxiter=500)
    # Just past the limit, the mode that is at fault stands out even where it jumps.
    past = min(beyond, key=lambda other: abs(other - value))
    smooth = abs(worst(value)) < 1e-4 and (worst(past) < 1e-2 or abs(past - value) > 1e-8 * width)
    if (modes := sweep.at(value if smooth else past)) is None:
        return Crossing(value, side, "steady state", None, "")
    k = int(excess(modes.eigenvalues, damping).argmax())
    mode = complex(modes.eigenvalues[k].real, abs(modes.eigenvalues[k].imag))
    return Crossing(value, side, "mode" if smooth else "jump", mode, modes.main_states(k))
