"""The matrices of a state-space model, whose parts are picked by name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyharness.arrays import Floats


@dataclass(frozen=True, eq=False)
class StateSpace:
    """Those of A, B, C and D that are known, with the names of their rows and columns."""

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    matrices: Mapping[str, Floats]

    @classmethod
    def of(cls, model: Any) -> "StateSpace":
        """Take the matrices of any object with `states`, `inputs`, `outputs` and `A` to `D`."""
        return cls(
            model.states, model.inputs, model.outputs, {m: getattr(model, m) for m in "ABCD"}
        )

    @classmethod
    def cut(
        cls, states: tuple[str, ...], inputs: tuple[str, ...], outputs: tuple[str, ...], whole: Any
    ) -> "StateSpace":
        """Cut a matrix [A B; C D], of NumPy or of SymPy, into its blocks."""
        halves = slice(len(states)), slice(len(states), None)
        blocks = (whole[rows, columns] for rows in halves for columns in halves)
        return cls(states, inputs, outputs, dict(zip("ABCD", blocks, strict=True)))

    @property
    def symbolic(self) -> bool:
        """Whether it holds formulas."""
        return any(values.dtype == object for values in self.matrices.values())

    def only(self, states: Sequence[str], *signals: tuple[str, ...]) -> "StateSpace":
        """Return the model in these states alone, and in any inputs and outputs that follow."""
        inputs, outputs = signals or (self.inputs, self.outputs)
        less = StateSpace(tuple(states), inputs, outputs, {})
        return replace(less, matrices={m: self.part(m, *less.labels(m)) for m in self.matrices})

    def labels(self, matrix: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Return the names of the rows and of the columns of "A", "B", "C" or "D"."""
        return (
            self.states if matrix in "AB" else self.outputs,
            self.states if matrix in "AC" else self.inputs,
        )

    def part(self, matrix: str, rows: Sequence[str], columns: Sequence[str]) -> Floats:
        """Return the named rows and columns of a matrix, in the order given."""
        places = ({name: k for k, name in enumerate(names)} for names in self.labels(matrix))
        r, c = (
            np.array([place[name] for name in names], int)
            for place, names in zip(places, (rows, columns), strict=True)
        )
        return self.matrices[matrix][np.ix_(r, c)]
