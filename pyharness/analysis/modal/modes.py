"""The modes of a case: eigenvalues, damping, and the states that take part."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from pyharness.analysis.modal import stated_resistors
from pyharness.analysis.modal.drawn import resistor_modes
from pyharness.arrays import Complexes, Floats, Indices
from pyharness.case.case import Case
from pyharness.dae.lu import solve_once
from pyharness.errors import SolveError
from pyharness.linear.constraints import constraints
from pyharness.linear.descriptor import Pencil, pencil
from pyharness.linear.state_space import check_dense
from pyharness.result import Result, drawing, plain, warning_lines
from pyharness.steady.point import Point
from pyharness.warning import ResultWarning

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MARGIN = 1e-7
"""A real part within this of zero, in 1/s, cannot be told from zero."""


@dataclass(frozen=True, eq=False)
class _Decomposition:
    """Of the inverse of A - sI, on the independent states."""

    matrix: Floats
    inverses: Complexes
    """Its eigenvalues."""
    known: Complexes | None
    """Its eigenvectors, if they were needed at once. They nearly double the work."""
    basis: Floats
    """All states from the independent ones."""
    rows: Floats
    """The independent states' rows of the inverse, with a column for every state."""
    chosen: Indices

    @cached_property
    def vectors(self) -> Complexes:
        if self.known is not None:
            return self.known
        inverses, vectors = _eig(self.matrix)
        if np.array_equal(inverses, self.inverses):
            return vectors
        from scipy.optimize import linear_sum_assignment

        return vectors[:, linear_sum_assignment(abs(self.inverses[:, None] - inverses))[1]]

    def right(self) -> Complexes:
        return self.basis @ self.vectors[:, self.chosen]

    def left(self) -> Complexes:
        rows = np.linalg.inv(self.vectors)[self.chosen] / self.inverses[self.chosen, None]
        return np.asarray((rows @ self.rows).T)


class Eigenvectors(Protocol):
    """Computes them when they are asked for."""

    def right(self) -> Complexes: ...

    def left(self) -> Complexes: ...


class Region(NamedTuple):
    """The eigenvalues with |λ| ≤ 2π `frequency` (Hz) and a damping ratio under `damping`."""

    frequency: float
    damping: float

    def __str__(self) -> str:
        size = f"|λ| ≤ {math.tau * self.frequency:.5g} 1/s ({self.frequency:.5g} Hz)"
        return size if self.damping >= 1 else f"{size} with damping under {self.damping:.4f}"


@dataclass(frozen=True, repr=False, eq=False)
class Modes(Result):
    """The modes at a steady state, least damped first. Both of a complex pair are listed."""

    point: Point
    eigenvalues: Complexes
    """In 1/s."""
    states: tuple[str, ...]
    _solved: Eigenvectors
    region: Region | None = None
    """The part of the plane that was searched; None for all of it."""
    _notes: tuple[ResultWarning, ...] = ()

    @property
    def warnings(self) -> tuple[ResultWarning, ...]:
        return (*self._notes, *self.point.warnings)

    @property
    def stable(self) -> bool | None:
        """Whether every mode decays. None if those found do, but only a region was searched."""
        if not (self.eigenvalues.real < -MARGIN).all():
            return False
        return None if self.region else True

    @property
    def damping(self) -> Floats:
        return damping(self.eigenvalues)

    @property
    def dominant(self) -> complex:
        """The eigenvalue that lies furthest right; of a pair, the upper one."""
        if not self.eigenvalues.size:
            return complex(math.nan)
        found = complex(self.eigenvalues[self.eigenvalues.real.argmax()])
        return complex(found.real, abs(found.imag))

    @cached_property
    def right(self) -> Complexes:
        """Eigenvectors: a row for each state, and a column for each mode."""
        return self._solved.right()

    @cached_property
    def left(self) -> Complexes:
        """Left eigenvectors in the same shape, scaled so that `left.T @ right` is the identity."""
        return self._solved.left()

    @cached_property
    def participation(self) -> Complexes:
        """The factor of each state (row) in each mode (column). Columns sum to one.

        The eigenvectors of a repeated eigenvalue are arbitrary, but the mean of their factors is
        not, so each copy has that.
        """
        factors = self.left * self.right
        groups = repeats(self.eigenvalues)
        for group in np.flatnonzero(np.bincount(groups) > 1):
            factors[:, groups == group] = factors[:, groups == group].mean(axis=1, keepdims=True)
        return factors

    def main_states(self, mode: int) -> str:
        """Up to three states that take the largest part in the mode at this position."""
        shares = abs(self.participation[:, mode]).round(7)
        largest = np.argsort(-shares, kind="stable")[:3]
        return ", ".join(self.states[k] for k in largest if shares[k] >= 0.2 * shares.max())

    @property
    def table(self) -> "pd.DataFrame":
        """A row a mode: real and imaginary part (1/s), frequency (Hz), damping, main states."""
        import pandas as pd

        main = [self.main_states(k) for k in range(self.eigenvalues.size)]
        return pd.DataFrame(columns_of(self.eigenvalues) | {"states": main}).rename_axis("mode")

    def plot(self) -> "Figure":
        """The eigenvalues in the complex plane: all of them, and the slow ones enlarged."""
        return drawing("plots.spectrum.plot_modes")(self)

    def to_dict(self) -> dict[str, Any]:
        parts = {"stable": self.stable, "dominant": self.dominant, "modes": self.table}
        region = self.region._asdict() if self.region else None
        return dict(plain(parts | {"region": region, "warnings": self.warnings}))

    def _parts(self) -> "list[str | pd.DataFrame]":
        if not self.eigenvalues.size:
            return [self._verdict(), *warning_lines(self.warnings)]
        table = self.table.query("imag >= 0").round(
            {"real": 3, "imag": 3, "frequency": 3, "damping": 4}
        )
        table.columns = ["real (1/s)", "±imag (1/s)", "frequency (Hz)", "damping", "main states"]
        return [self._verdict(), table, *warning_lines(self.warnings)]

    def _verdict(self) -> str:
        mode, count = self.dominant, self.eigenvalues.size
        if self.region and self.stable is None:
            return f"No verdict on the whole case: the search covered only {self.region}.\n" + (
                f"The {count} modes found there decay." if count else "No mode lies there."
            )
        if not count:
            return "No modes: the network has no free states."
        failing = "UNSTABLE" if mode.real > MARGIN else "Not asymptotically stable"
        where = f" found in {self.region}" if self.region else ""
        return (
            f"{'Stable' if self.stable else failing}: "
            f"of {count} modes{where}, the dominant one is {describe(mode)}."
        )


def columns_of(eigenvalues: Complexes) -> dict[str, Any]:
    """For a table."""
    parts = {"real": eigenvalues.real, "imag": eigenvalues.imag}
    return parts | {"frequency": abs(eigenvalues.imag) / math.tau, "damping": damping(eigenvalues)}


def repeats(eigenvalues: Complexes) -> Indices:
    """For each eigenvalue, the position of the first that equals it to six digits."""
    groups = np.full(eigenvalues.size, -1)
    for k, value in enumerate(eigenvalues):
        if groups[k] < 0:
            groups[(groups < 0) & (abs(eigenvalues - value) <= 1e-6 * abs(value) + MARGIN)] = k
    return groups


def least_damped_first(eigenvalues: Complexes) -> Indices:
    return np.lexsort((-eigenvalues.imag, -eigenvalues.real, damping(eigenvalues)))


def damping(eigenvalues: Complexes) -> Floats:
    """Damping ratios: 1 for a real mode that decays, and 0 for one at the origin."""
    sizes = abs(eigenvalues)
    return np.where(sizes > MARGIN, -eigenvalues.real / np.maximum(sizes, MARGIN), 0.0)


def describe(mode: complex) -> str:
    real = round(mode.real, 3) + 0.0  # no "-0.000" at a limit
    if not mode.imag:
        return f"{real:.3f} 1/s"
    ratio = round(float(damping(np.array([mode]))[0]), 3) + 0.0
    speed = abs(mode.imag)
    return f"{real:.3f} ± j{speed:.3f} 1/s ({speed / math.tau:.2f} Hz, damping {ratio:.3f})"


def modes(case: Case | Point) -> Modes:
    """The modes at the steady state, less the reference angle's and the node resistors' own."""
    return modes_of(pencil(case))


def modes_of(model: Pencil) -> Modes:
    """By shift and invert. Forming A first would lose the slow modes beside a large resistor."""
    check_dense(model)
    layout = model.layout
    tied = constraints(layout, model.data)
    kept, basis = tied.basis(model.moving, model.dispensable)
    shift, rows = _shifted_inverse(model, kept)
    matrix = rows[:, kept]
    if len(tied):
        fixed = np.setdiff1d(model.moving, kept, assume_unique=True)  # the basis is 1 for the rest
        matrix += rows[:, fixed] @ basis[fixed]
    limit = constraints(layout, model.data - model.resistors) if model.resistors.any() else tied
    own, whole = len(limit) - len(tied), model.point.case.sole

    chosen = vectors = None
    if not whole and not (own and len(tied)):
        inverses = np.linalg.eigvals(matrix).astype(complex)
        eigenvalues = _unshifted(inverses, shift)
        chosen = (
            stated_resistors.by_rate(model, limit, eigenvalues) if own else np.arange(kept.size)
        )
    if chosen is None:
        inverses, vectors = _eig(matrix)
        eigenvalues, chosen = _unshifted(inverses, shift), np.arange(kept.size)
        if own:
            chosen = stated_resistors.by_direction(model, limit, own, eigenvalues, basis, vectors)
    if whole and vectors is not None:
        chosen = chosen[~resistor_modes(model, kept, vectors)]
    chosen = chosen[least_damped_first(eigenvalues[chosen])]
    solved = _Decomposition(matrix, inverses, vectors, basis, rows, chosen)
    return Modes(model.point, eigenvalues[chosen], layout.state_names, solved)


def _eig(matrix: Floats) -> tuple[Complexes, Complexes]:
    values, vectors = np.linalg.eig(matrix)
    return values.astype(complex), vectors.astype(complex)


def _unshifted(inverses: Complexes, shift: float) -> Complexes:
    return np.asarray(shift + 1 / np.where(inverses == 0, -1e-300, inverses), complex)


def _shifted_inverse(model: Pencil, kept: Indices) -> tuple[float, Floats]:
    """A shift s, and the rows `kept` of the states' block of the inverse of J - sE."""
    layout, n = model.layout, model.layout.states
    for shift in (1.0, math.e):  # the second, should an eigenvalue lie on the first
        data = model.data.copy()
        data[layout.fixed_entries] = 0
        data[layout.diagonal[:n]] -= shift
        try:
            rows = solve_once(layout, data, np.eye(layout.size, n, order="F"))[kept]
        except np.linalg.LinAlgError:
            continue
        if np.isfinite(rows).all() and (
            shift != 1 or abs(rows[np.arange(kept.size), kept].sum()) < 1e4
        ):
            rows[:, layout.fixed] = 0
            return shift, rows
    raise SolveError("The network has no linear model: its equations do not fix every voltage.")
