"""What a published study yields: computed values beside published ones, and plots."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REPRODUCED, NOT_REPRODUCED, FAILED = "reproduced", "not reproduced", "FAILED"


@dataclass(frozen=True)
class Row:
    """Made by `close` or `within`; or directly, for a statement that is not a number."""

    quantity: str
    published: str
    computed: str
    tolerance: str
    agrees: bool
    reason: str = ""
    """Why this value is known not to reproduce. A miss without a reason is a failure."""
    note: str = ""
    """What a reader must know either way, such as that a setting was calibrated."""

    @property
    def verdict(self) -> str:
        return REPRODUCED if self.agrees else NOT_REPRODUCED if self.reason else FAILED

    @property
    def remark(self) -> str:
        return f"{'' if self.agrees else self.reason} {self.note}".strip()


class Plot(NamedTuple):
    name: str
    """The stem of its file."""
    draw: "Callable[[], Figure]"
    """Called only when the figure is wanted, so the runs are made beforehand."""


def close(
    quantity: str,
    published: ArrayLike,
    computed: ArrayLike,
    *,
    absolute: float = 0.0,
    relative: float = 0.0,
    unit: str = "",
    reason: str = "",
    note: str = "",
) -> Row:
    """Whether each value is within `absolute` plus the share `relative` of the published one."""
    wanted, found = np.atleast_1d(published), np.atleast_1d(computed)
    if wanted.shape != found.shape or not wanted.size:
        raise ValueError(f"{quantity}: {wanted.size} published values, and {found.size} computed")
    agrees = bool((abs(found - wanted) <= absolute + relative * abs(wanted)).all())
    parts = [f"{100 * relative:g} %"] if relative else []
    parts += [numbers(absolute, unit)] if absolute else []
    tolerance = " + ".join(parts) or "exact"
    return Row(
        quantity, numbers(wanted, unit, 6), numbers(found, unit), tolerance, agrees, reason, note
    )


def within(
    quantity: str,
    published: str,
    computed: ArrayLike,
    low: float = -np.inf,
    high: float = np.inf,
    *,
    unit: str = "",
    reason: str = "",
    note: str = "",
) -> Row:
    """Whether each value lies between bounds, where the source gives words such as "under 1 ms"."""
    found = np.atleast_1d(computed)
    if not found.size or (np.isinf(low) and np.isinf(high)):
        raise ValueError(f"{quantity}: there is nothing to check")
    tolerance = f"{low:g} to {numbers(high, unit)}"
    if np.isinf(low) or np.isinf(high):
        tolerance = f"≤ {numbers(high, unit)}" if np.isinf(low) else f"≥ {numbers(low, unit)}"
    agrees = bool(((low <= found) & (found <= high)).all())
    return Row(quantity, published, numbers(found, unit), tolerance, agrees, reason, note)


def numbers(values: ArrayLike, unit: str = "", digits: int = 4) -> str:
    """Real or complex values for a table, with their unit."""

    def real(value: float) -> str:
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e6 else f"{value + 0:.{digits}g}"

    texts = [
        real(v.real) + (f" {'+' if v.imag > 0 else '-'} j{real(abs(v.imag))}" if v.imag else "")
        for v in np.ravel(values).tolist()
    ]
    return f"{', '.join(texts)} {unit}".rstrip()
