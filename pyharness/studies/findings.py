"""What a published study yields: computed values beside published ones, and plots."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REPRODUCED, NOT_REPRODUCED, FAILED = "reproduced", "not reproduced", "FAILED"
_DIGITS = 4
"""The significant digits of a computed value in a table."""
_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")
_NAN = re.compile(r"\bj?nan\b", re.IGNORECASE)


@dataclass(frozen=True)
class Row:
    """One line of a study's table, which compares a computed value with a published one.

    `close` and `within` make the rows of numbers. Make one directly for any other statement.
    """

    quantity: str
    published: str
    computed: str
    tolerance: str
    agrees: bool
    """Whether the computed value is within the tolerance of the published one."""
    reason: str = ""
    """Why this value is known not to reproduce. A miss without a reason fails, and so does NaN."""
    note: str = ""
    """What a reader must know either way, such as that a setting was calibrated."""
    known: str = ""
    """What `computed` is known to be in a row that misses. Any other value is a failure."""

    @property
    def verdict(self) -> str:
        """One of "reproduced", "not reproduced" (a miss that is explained) and "FAILED"."""
        if self._has_moved:
            return FAILED
        if self.agrees:
            return REPRODUCED
        return NOT_REPRODUCED if self.reason and not _NAN.search(self.computed) else FAILED

    @property
    def remark(self) -> str:
        """The table's last column: why the value misses, and then the note."""
        if self._has_moved:
            return f"The known value is {self.known}. {self.note}".strip()
        return f"{self.reason if self.verdict == NOT_REPRODUCED else ''} {self.note}".strip()

    @property
    def _has_moved(self) -> bool:
        return bool(self.known) and not same_to_last_digit(self.known, self.computed)


class Plot(NamedTuple):
    """A figure of a study, which is drawn only when it is wanted."""

    name: str
    """The name of its file, without the extension."""
    draw: "Callable[[], Figure]"
    """Draws the figure from runs that the study has already made."""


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
    known: ArrayLike = (),
) -> Row:
    """Compare computed values with published numbers, each within a tolerance.

    Args:
        quantity: The name of the row.
        published: The printed values, real or complex.
        computed: As many values as are published, in the same order.
        absolute: The part of the tolerance that is the same for every value.
        relative: The part that is a fraction of the published value: 0.05 is 5 %.
        unit: The unit of the values and of the absolute tolerance. It is only shown, and converts
            nothing.
        reason: Why the value misses, if it is known to.
        note: What a reader must know with either verdict.
        known: The values that are computed in a known miss, to four digits. Any others fail.
    """
    wanted, found = np.atleast_1d(published), np.atleast_1d(computed)
    if wanted.shape != found.shape or not wanted.size:
        raise ValueError(f"{quantity}: {wanted.size} published values, and {found.size} computed")
    agrees = bool((abs(found - wanted) <= absolute + relative * abs(wanted)).all())
    parts = [f"{100 * relative:g} %"] if relative else []
    parts += [numbers(absolute, unit)] if absolute else []
    tolerance = " + ".join(parts) or "exact"
    columns = numbers(wanted, unit, 6), numbers(found, unit), tolerance
    return Row(quantity, *columns, agrees, reason, note, _known_text(known, unit))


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
    known: ArrayLike = (),
) -> Row:
    """Check computed values against bounds, where the source gives words such as "under 1 ms".

    Args:
        quantity: The name of the row.
        published: What the source says.
        computed: One real value or several, all of which must lie within the bounds.
        low, high: The bounds, which are included. At least one must be finite.
        unit: The unit of the values and of the bounds. It is only shown, and converts nothing.
        reason: Why the value misses, if it is known to.
        note: What a reader must know with either verdict.
        known: The values that are computed in a known miss, to four digits. Any others fail.
    """
    found = np.atleast_1d(computed)
    if not found.size or (np.isinf(low) and np.isinf(high)):
        raise ValueError(f"{quantity}: there is nothing to check")
    tolerance = f"{low:g} to {numbers(high, unit)}"
    if np.isinf(low) or np.isinf(high):
        tolerance = f"≤ {numbers(high, unit)}" if np.isinf(low) else f"≥ {numbers(low, unit)}"
    agrees = bool(((low <= found) & (found <= high)).all())
    columns = published, numbers(found, unit), tolerance
    return Row(quantity, *columns, agrees, reason, note, _known_text(known, unit))


def numbers(values: ArrayLike, unit: str = "", digits: int = _DIGITS) -> str:
    """Write real or complex values as the text of a table's cell, such as "-3.07 + j10.51 1/s".

    Args:
        values: One value or several.
        unit: The text that follows the last value.
        digits: The significant digits of each.
    """

    def real(value: float) -> str:
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e6 else f"{value + 0:.{digits}g}"

    texts = [
        real(v.real) + (f" {'+' if v.imag > 0 else '-'} j{real(abs(v.imag))}" if v.imag else "")
        for v in np.ravel(values).tolist()
    ]
    return f"{', '.join(texts)} {unit}".rstrip()


def same_to_last_digit(first: str, second: str, noise: float = 0.0) -> bool:
    """Tell whether two cells have the same words, and the same numbers but for rounding.

    A number may differ by one in its fourth significant digit, as it does between machines.

    Args:
        first, second: The texts of the cells, such as "380.7, 381.6 V".
        noise: A difference that is allowed between any two numbers, in their unit.
    """
    ours, theirs = _NUMBER.split(first), _NUMBER.split(second)
    if ours[::2] != theirs[::2]:
        return False
    for a, b in zip(map(float, ours[1::2]), map(float, theirs[1::2]), strict=True):
        size = max(abs(a), abs(b))
        last_digit = 10.0 ** (math.floor(math.log10(size)) + 1 - _DIGITS) if size else 0.0
        if abs(a - b) > max(1.001 * last_digit, noise):  # 1.001 allows for binary fractions
            return False
    return True


def _known_text(known: ArrayLike, unit: str) -> str:
    return numbers(known, unit) if np.size(known) else ""
