"""The matrices of a state-space model, with the names of their rows and columns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pyharness.arrays import Floats
from pyharness.result import Result
from pyharness.steady.point import Point
from pyharness.warning import ResultWarning

if TYPE_CHECKING:
    import pandas as pd

_LARGEST_SAFE_ENTRY = 1e10
"""An entry of A beyond this size leaves too few digits for the slow modes."""


@dataclass(frozen=True, repr=False, eq=False)
class Matrices(Result):
    """The data of a `Linear`, which describes the members.

    It is a class of its own so that `responses` and `saving` can use it without importing `Linear`,
    whose methods call them.
    """

    point: Point
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    A: Floats
    B: Floats
    C: Floats
    D: Floats
    D_rate: Floats
    _doubts: tuple[ResultWarning, ...] = ()

    @property
    def table(self) -> "pd.DataFrame":
        """The matrix A, with the names of the states on its rows and columns."""
        import pandas as pd

        return pd.DataFrame(self.A, pd.Index(self.states, name="state"), list(self.states))

    @property
    def warnings(self) -> tuple[ResultWarning, ...]:
        """What the model leaves out, the warnings of the steady state, and one if rounding spoils
        the slow modes of A."""
        if (
            self.point.case.system.node_resistance
            and abs(self.A).max(initial=0) > _LARGEST_SAFE_ENTRY
        ):
            lossy = (
                "the node resistance is so large that rounding spoils the slow modes of A. "
                "Leave system.node_resistance out."
            )
            return (ResultWarning("rounding", lossy), *self._doubts, *self.point.warnings)
        return (*self._doubts, *self.point.warnings)
