"""What a device's formulas are shown with, in whatever notation."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from pyharness.linear.named_matrices import StateSpace
from pyharness.symbolic.formulas import Formulas


class Entry(NamedTuple):
    """An entry of A, B, C or D that is not always zero. Its `place` counts from 0."""

    matrix: str
    row: str
    column: str
    place: tuple[int, int]
    formula: sp.Expr
    value: float


@dataclass(frozen=True, eq=False)
class Listing:
    """A device's formulas, with their values in its steady state."""

    device: str
    model: str
    formulas: Formulas
    given: dict[sp.Symbol, float]
    """The value of each symbol that has no definition."""

    @property
    def title(self) -> str:
        return f"Equations of {self.device} ({self.model})"

    @property
    def states(self) -> tuple[str, ...]:
        return self.formulas.names.states

    @property
    def inputs(self) -> tuple[str, ...]:
        """Their symbols' names: where the model has an omega, the frame's is `system.omega`."""
        return tuple(symbol.name for symbol in self.formulas.known[len(self.states) :])

    @property
    def outputs(self) -> tuple[str, ...]:
        return self.formulas.names.outputs

    @property
    def conditions(self) -> tuple[sp.Basic, ...]:
        """Those of the model, and the value of each parameter that has been compiled in."""
        pinned = (sp.Eq(symbol, value) for symbol, value in self.formulas.compiled_in.items())
        return (*self.formulas.conditions, *pinned)

    def matrix(self, matrix: str) -> sp.Matrix:
        """Give "A", "B", "C" or "D" in terms of the named variables."""
        return self._formulas.matrices[matrix]

    def entries(self, matrices: str = "ABCD") -> Iterator[Entry]:
        """List the entries that are not always zero, row by row."""
        for matrix in matrices:
            (rows, columns), values = self._numbers.labels(matrix), self._numbers.matrices[matrix]
            for (r, c), formula in sorted(self.matrix(matrix).todok().items()):
                yield Entry(matrix, rows[r], columns[c], (r, c), formula, float(values[r, c]) + 0)

    @cached_property
    def variables(self) -> dict[sp.Symbol, sp.Expr]:
        """The named variables that the equations and the conditions use."""
        return self.formulas.used_by([*self.formulas.results, *self.formulas.conditions])

    @cached_property
    def arguments(self) -> dict[sp.Symbol, float]:
        """The states, the inputs and then the parameters that those use, with their values."""
        formulas = self.formulas
        used = formulas.symbols_in([*formulas.results, *formulas.conditions])
        parameters = sorted(used & self.given.keys(), key=lambda symbol: symbol.name.lower())
        return {symbol: self.given[symbol] for symbol in [*formulas.known, *parameters]}

    @cached_property
    def _formulas(self) -> StateSpace:
        return StateSpace.cut(self.states, self.inputs, self.outputs, self.formulas.jacobian)

    @cached_property
    def _numbers(self) -> StateSpace:
        jacobian = self.formulas.evaluate(self.given)[1]
        return StateSpace.cut(self.states, self.inputs, self.outputs, jacobian)
