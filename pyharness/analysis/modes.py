"""The modes of a case: eigenvalues, damping, and the states that take part."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pyharness.arrays import Complexes, Floats, Indices
from pyharness.case.case import Case
from pyharness.engine.constraints import constraints
from pyharness.engine.factor import factor
from pyharness.engine.linear import check_dense
from pyharness.engine.pencil import Pencil, pencil
from pyharness.engine.results import Result, plain, warning_lines
from pyharness.engine.steady import Point
from pyharness.errors import SolveError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MARGIN = 1e-7
"""A real part within this of zero, in 1/s, cannot be told from zero."""


@dataclass(frozen=True, eq=False)
class _Decomposition:
    """Of the inverse of A - sI, on the independent states."""

    vectors: Complexes
    inverses: Complexes
    basis: Floats
    """All states from the independent ones."""
    rows: Floats
    """The independent states' rows of the inverse, with a column for every state."""
    chosen: Indices


@dataclass(frozen=True, repr=False, eq=False)
class Modes(Result):
    """The modes at a steady state, least damped first. Both of a complex pair are listed."""

    point: Point
    eigenvalues: Complexes
    """In 1/s."""
    states: tuple[str, ...]
    _solved: _Decomposition

    @property
    def stable(self) -> bool:
        """Whether every mode decays."""
        return bool((self.eigenvalues.real < -MARGIN).all())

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
        return self._solved.basis @ self._solved.vectors[:, self._solved.chosen]

    @cached_property
    def left(self) -> Complexes:
        """Left eigenvectors in the same shape, scaled so that `left.T @ right` is the identity."""
        solved = self._solved
        rows = np.linalg.inv(solved.vectors)[solved.chosen] / solved.inverses[solved.chosen, None]
        return np.asarray((rows @ solved.rows).T)

    @property
    def table(self) -> "pd.DataFrame":
        """A row a mode: real and imaginary part (1/s), frequency (Hz), damping, main states."""
        import pandas as pd

        shares = abs(self.left * self.right)
        main = [
            ", ".join(
                self.states[k] for k in np.argsort(-column)[:3] if column[k] >= 0.2 * column.max()
            )
            for column in shares.round(9).T
        ]
        values = self.eigenvalues
        columns = {
            "real": values.real,
            "imag": values.imag,
            "frequency": abs(values.imag) / math.tau,
        }
        return pd.DataFrame(columns | {"damping": self.damping, "states": main}).rename_axis("mode")

    def plot(self) -> "Figure":
        """The eigenvalues in the complex plane: all of them, and the slow ones enlarged."""
        from pyharness.report.spectrum import plot_modes

        return plot_modes(self)

    def to_dict(self) -> dict[str, Any]:
        parts = {"stable": self.stable, "dominant": self.dominant, "modes": self.table}
        return dict(plain(parts | {"warnings": self.point.warnings}))

    def _parts(self) -> "list[str | pd.DataFrame]":
        if not self.eigenvalues.size:
            return [
                "No modes: the network has no free states.",
                *warning_lines(self.point.warnings),
            ]
        mode = self.dominant
        verdict = (
            "Stable"
            if self.stable
            else "UNSTABLE"
            if mode.real > MARGIN
            else "Not asymptotically stable"
        )
        head = f"{verdict}: of {self.eigenvalues.size} modes, the dominant one is {describe(mode)}."
        table = self.table.query("imag >= 0").round(
            {"real": 3, "imag": 3, "frequency": 3, "damping": 4}
        )
        table.columns = ["real (1/s)", "±imag (1/s)", "frequency (Hz)", "damping", "main states"]
        return [head, table, *warning_lines(self.point.warnings)]


def damping(eigenvalues: Complexes) -> Floats:
    """Damping ratios: 1 for a real mode that decays, and 0 for one at the origin."""
    sizes = abs(eigenvalues)
    return np.where(sizes > MARGIN, -eigenvalues.real / np.maximum(sizes, MARGIN), 0.0)


def describe(mode: complex) -> str:
    if not mode.imag:
        return f"{mode.real:.3f} 1/s"
    ratio = float(damping(np.array([mode]))[0])
    speed = abs(mode.imag)
    return f"{mode.real:.3f} ± j{speed:.3f} 1/s ({speed / math.tau:.2f} Hz, damping {ratio:.3f})"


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
    inverses, vectors = (
        part.astype(complex) for part in np.linalg.eig(rows @ basis if len(tied) else rows[:, kept])
    )
    eigenvalues = np.asarray(shift + 1 / np.where(inverses == 0, -1e-300, inverses), complex)

    chosen = np.arange(kept.size)
    if model.resistors.any():
        limit = constraints(layout, model.data - model.resistors)
        if own := len(limit) - len(tied):
            # The resistors' own modes lie along the directions that their voltages push.
            shapes = basis @ vectors / model.scale[: layout.states, None]
            along = (
                limit.push
                @ limit.forces(limit.K @ basis)
                @ vectors
                / model.scale[: layout.states, None]
            )
            distances = np.linalg.norm(shapes - along, axis=0) / np.linalg.norm(shapes, axis=0)
            distances[(eigenvalues.real > 0) & (abs(eigenvalues) < 1e8)] = (
                np.inf
            )  # a resistor's never grows
            chosen = np.argsort(distances, kind="stable")[own:]
    found = eigenvalues[chosen]
    chosen = chosen[np.lexsort((-found.imag, -found.real, damping(found)))]
    solved = _Decomposition(vectors, inverses, basis, rows, chosen)
    return Modes(model.point, eigenvalues[chosen], layout.state_names, solved)


def _shifted_inverse(model: Pencil, kept: Indices) -> tuple[float, Floats]:
    """A shift s, and the rows `kept` of the states' block of the inverse of J - sE."""
    layout, n = model.layout, model.layout.states
    held = np.zeros(layout.size, bool)
    held[layout.fixed] = True
    for shift in (1.0, math.e):  # the second, should an eigenvalue lie on the first
        data = np.where(held[layout.rows] | held[layout.columns], 0.0, model.data)
        data[layout.diagonal[:n]] -= shift
        try:
            rows = factor(layout, data)(np.eye(layout.size, n))[kept]
        except np.linalg.LinAlgError:
            continue
        if np.isfinite(rows).all() and (
            shift != 1 or abs(rows[np.arange(kept.size), kept].sum()) < 1e4
        ):
            rows[:, layout.fixed] = 0
            return shift, rows
    raise SolveError("The network has no linear model: its equations do not fix every voltage.")
