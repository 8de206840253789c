"""Setting numbers side by side, and naming those that differ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from pyharness.arrays import Complexes, Floats
from pyharness.linear.named_matrices import StateSpace

POINT, DEVICE, MATRIX, EIGENVALUES, COMPACT, RESPONSE = PARTS = (
    "operating point",
    "device",
    "matrix",
    "eigenvalues",
    "compact model",
    "response",
)
SYSTEM = "system"
ROUNDING = 1e-12
"""The rounding error allowed in a matrix row, as a share of the row's largest term."""
FINITE_DIFFERENCE_ROUNDING = 1e-8
"""The same, where the FMUs' side comes from finite differences."""
MOST_KEPT = 1000
"""The most differences that one comparison lists. Any more are only counted."""
_EIGENVALUE_FACTOR = 100
"""An eigenvalue may be off by this many times the tolerance of a matrix entry."""


class _Place(NamedTuple):
    part: str
    """Which comparison found it, such as "device" or "eigenvalues"."""
    device: str
    """The device or bus that the row belongs to, or `system`."""
    matrix: str
    """A, B, C or D; empty for what is not an entry of one."""
    row: str
    column: str
    fmu: Any
    """The FMUs' value in the models' units: complex for an eigenvalue, and NaN if it is missing."""
    hand: Any
    """The hand model's value, in the same form."""


class Difference(_Place):
    """One number on which the FMUs and the hand model disagree. It unpacks into seven values."""

    formula: Any = None
    """For an entry of a device's matrix, its SymPy formula in the model, if that can be read."""

    def beside(self, formula: Any) -> "Difference":
        """Give the same difference with its `formula`."""
        explained = Difference(*self)
        explained.formula = formula
        return explained

    @property
    def formula_text(self) -> str:
        if self.formula is None:
            return ""
        from pyharness.symbolic.text import plain_text

        return plain_text(self.formula)

    def __str__(self) -> str:
        place = f"{self.matrix}[{self.row}, {self.column}]"
        if not self.matrix:
            place = f"{self.row} {self.column}".strip()
        values = f"FMU {self.fmu + 0:.10g}, by hand {self.hand + 0:.10g}"
        if formula := self.formula_text:
            values += f"; the model has {formula}"
        return f"{self.part}, {self.device}: {place}: {values}"


@dataclass(frozen=True)
class Comparison:
    """The outcome of comparing `count` numbers, of which `failed` differ too much."""

    part: str
    count: int
    worst: float
    """The largest error, as a share of what is allowed."""
    failed: int
    differences: tuple[Difference, ...]
    """The numbers that differ, the worst first."""


def compare(
    part: str,
    fmu: NDArray[Any],
    hand: NDArray[Any],
    allowed: Floats,
    rows: Sequence[str],
    columns: Sequence[str] = ("",),
    device: str = "",
    matrix: str = "",
) -> Comparison:
    """Compare two vectors or matrices entry by entry, within the absolute errors `allowed`.

    Without `device`, each row belongs to the device or bus that its name begins with.
    """
    shape = len(rows), len(columns)
    fmu, hand = fmu.reshape(shape), hand.reshape(shape)
    with np.errstate(all="ignore"):
        shares = np.where(fmu == hand, 0, abs(fmu - hand) / allowed.reshape(shape))
    if (worst := float(shares.max(initial=0))) <= 1:  # A NaN among them fails this test.
        return Comparison(part, shares.size, worst, 0, ())
    shares[np.isnan(shares)] = np.inf
    r, c = np.nonzero(shares > 1)
    order = np.argsort(-shares[r, c], kind="stable")[:MOST_KEPT]
    differences = tuple(
        Difference(
            part,
            device or rows[i].partition(".")[0],
            matrix,
            rows[i],
            columns[j],
            fmu[i, j].item(),
            hand[i, j].item(),
        )
        for i, j in zip(r[order], c[order], strict=True)
    )
    return Comparison(part, shares.size, float(shares.max(initial=0)), r.size, differences)


def compare_entries(
    part: str,
    fmu: StateSpace,
    hand: StateSpace,
    scale: Mapping[str, float],
    tolerance: float,
    device: str = "",
    rounding: float = ROUNDING,
    cancelled: Mapping[str, float] | None = None,
) -> list[Comparison]:
    """Compare each matrix of `hand` with the FMUs', matching rows and columns by name.

    An entry may be off by `tolerance` of its size, plus `rounding` of the largest term in its row.
    A term is an entry times `scale`, the typical size of its state or input, so that the test does
    not depend on units: a droop gain in rad/(s W) is tiny beside an integrator's gain, and still
    matters. `cancelled` holds, by state, the size of terms that went into its row and may have
    cancelled there.
    """
    terms = {_row_key("A", state): term for state, term in (cancelled or {}).items()}
    for matrix, values in fmu.matrices.items():
        rows, columns = fmu.labels(matrix)
        largest = (abs(values) * [scale[name] for name in columns]).max(axis=1, initial=0)
        for row, term in zip(rows, largest.tolist(), strict=True):
            key = _row_key(matrix, row)
            terms[key] = max(terms.get(key, 0.0), term)
    comparisons = []
    for matrix, theirs in hand.matrices.items():
        rows, columns = hand.labels(matrix)
        in_order = fmu.labels(matrix) == (rows, columns)
        ours = fmu.matrices[matrix] if in_order else fmu.part(matrix, rows, columns)
        floor = np.outer(
            [terms[_row_key(matrix, row)] for row in rows], [1 / scale[name] for name in columns]
        )
        allowed = tolerance * np.maximum(abs(ours), abs(theirs)) + rounding * floor
        comparisons.append(compare(part, ours, theirs, allowed, rows, columns, device, matrix))
    return comparisons


def merged(rounds: Sequence[Comparison], fmu: StateSpace, hand: StateSpace) -> Comparison:
    """Join comparisons of one matrix at several points. Differences get the values of these two."""
    found = {d[:5]: d for comparison in rounds for d in comparison.differences}
    differences = tuple(
        Difference(
            *d[:5], *(side.part(d.matrix, [d.row], [d.column]).item() for side in (fmu, hand))
        )
        for d in found.values()
    )
    failed = max(len(found), *(comparison.failed for comparison in rounds))
    worst = max(comparison.worst for comparison in rounds)
    return replace(rounds[0], worst=worst, failed=failed, differences=differences[:MOST_KEPT])


def _row_key(matrix: str, row: str) -> tuple[bool, str]:
    """Return the key of a row's rounding, which the D and Q parts of an output phasor share."""
    output = matrix in "CD"
    return output, row[:-1] if output and row.endswith(("vD", "vQ", "iD", "iQ")) else row


def compare_eigenvalues(
    fmu: Complexes, hand: Complexes, tolerance: float, rounding: float = 0.0
) -> Comparison:
    """Compare each of the FMUs' modes with a hand eigenvalue, paired by linear assignment.

    `hand` may have more eigenvalues, such as those of the node resistors. `rounding` is a further
    absolute error to allow, in 1/s.
    """
    sizes = abs(fmu) + 1
    # The square root keeps an exact partner from being traded for two near ones.
    rows, columns = linear_sum_assignment(np.sqrt(abs(fmu[:, None] - hand) / sizes[:, None]))
    partners = np.full(fmu.size, np.nan, complex)
    partners[rows] = hand[columns]
    # The rounding error of the shift-and-invert method grows with the square of an eigenvalue.
    allowed = _EIGENVALUE_FACTOR * tolerance * sizes + ROUNDING * sizes**2 + rounding
    names = [f"mode {k}" for k in range(fmu.size)]
    return compare(EIGENVALUES, fmu, partners, allowed, names, device=SYSTEM)
