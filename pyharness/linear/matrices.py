"""The matrices of a state-space model, with the names of their rows and columns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pyharness.arrays import Floats
from pyharness.result import Result
from pyharness.steady.point import Point
from pyharness.warning import ResultWarning

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Matrices(Result):
    """A `Linear` without its responses and its files, which are built on this."""

    point: Point
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    A: Floats
    B: Floats
    C: Floats
    D: Floats
    D_rate: Floats

    @property
    def table(self) -> "pd.DataFrame":
        """A, with the names of the states on its rows and columns."""
        import pandas as pd

        return pd.DataFrame(self.A, pd.Index(self.states, name="state"), list(self.states))

    @property
    def warnings(self) -> tuple[ResultWarning, ...]:
        if self.point.case.system.node_resistance and abs(self.A).max(initial=0) > 1e10:
            lossy = (
                "the node resistance is so large that rounding spoils the slow modes of A. "
                "Leave system.node_resistance out."
            )
            return (ResultWarning("rounding", lossy), *self.point.warnings)
        return self.point.warnings
