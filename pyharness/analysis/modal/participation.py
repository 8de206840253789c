"""One mode: the states and devices that take part in it, and its shape."""

import math
import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pyharness.analysis.modal.modes import Modes, describe, modes, repeats
from pyharness.arrays import Complexes, Indices
from pyharness.case import units
from pyharness.case.case import Case
from pyharness.errors import CaseError, entry, shown
from pyharness.linear.descriptor import pencil
from pyharness.result import Result, drawing, plain, warning_lines
from pyharness.steady.point import Point
from pyharness.warning import ResultWarning

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Choice = int | complex | str | None
"""A row of the table of modes; the mode nearest to a complex number (1/s) or to a frequency such
as "7 Hz"; or None for the dominant one."""


@dataclass(frozen=True, repr=False, eq=False)
class Participation(Result):
    point: Point
    eigenvalue: complex
    copies: int
    """How often it is repeated."""
    table: "pd.DataFrame"
    """A row a state, largest share first: its device; its `share`, which is the modulus of its
    factor over the sum of all; the factor's `real` and `imag` part; and the mode's shape, as a
    `magnitude` in per unit of the state's typical size and an `angle` (rad), both relative to the
    first row."""
    warnings: tuple[ResultWarning, ...]

    @property
    def devices(self) -> "pd.Series[float]":
        """The share of each device, largest first."""
        shares = self.table.groupby("device", sort=False)["share"].sum()
        return shares.sort_values(ascending=False, kind="stable")

    def plot(self) -> "Figure":
        """The shares of the main states and devices, and the shape."""
        return drawing("plots.mode.plot_participation")(self)

    def to_dict(self) -> dict[str, Any]:
        parts = ("eigenvalue", "copies", "devices", "warnings")
        return {name: plain(getattr(self, name)) for name in parts} | {"states": plain(self.table)}

    def _parts(self) -> "list[str | pd.DataFrame]":
        main = self.table.query("share >= 0.005").head(15)[["share", "real", "magnitude", "angle"]]
        main = main if len(main) else self.table.head(15)[main.columns]
        main = main.assign(angle=np.degrees(main["angle"]).round(1)).round(3)
        main.columns = ["share", "factor (real part)", "shape (pu)", "angle (°)"]
        devices = self.devices.head(10).round(3).to_frame()
        head = heading(self.eigenvalue, self.copies)
        if self.copies > 1:
            head += " The shares are their mean. The shape is what moving the first state excites."
        return [head, main, devices, *warning_lines(self.warnings)]


def participation(case: Case | Point | Modes, mode: Choice = None) -> Participation:
    """Who takes part in a mode, by state and by device, and how they swing against each other.

    `mode` is a row of `modes.table`, a complex number or a frequency such as "7 Hz" to be near to,
    or None for the dominant mode.
    """
    import pandas as pd

    found, copies = choose(case, mode)
    factors = found.participation[:, copies[0]]
    shares = abs(factors) / abs(factors).sum()
    order = np.argsort(-shares.round(7), kind="stable")
    model = pencil(found.point)
    # A column of the projector, which does not depend on the choice of eigenvectors.
    shape: Complexes = found.right[:, copies] @ found.left[order[0], copies]
    shape /= model.scale[: shape.size]
    shape /= shape[order[0]]
    columns = {"device": [key.owner for key in model.layout.keys[: shape.size]], "share": shares}
    columns |= {"real": factors.real, "imag": factors.imag}
    columns |= {"magnitude": abs(shape), "angle": np.angle(shape)}
    table = pd.DataFrame(columns, pd.Index(found.states, name="state")).iloc[order]
    value = complex(found.eigenvalues[copies].mean())
    return Participation(found.point, value, copies.size, table, found.warnings)


def choose(case: Case | Point | Modes, mode: Choice) -> tuple[Modes, Indices]:
    """The modes, and where the copies of the chosen one stand among them."""
    found = case if isinstance(case, Modes) else modes(case)
    values = found.eigenvalues
    if not values.size:
        raise CaseError(f"{found.point.case.title} has no mode to choose.")
    mode = found.dominant if mode is None else mode
    with entry("mode"):
        if isinstance(mode, str) and not mode.strip()[-1:].isdigit():
            distances = abs(values.imag - math.tau * abs(units.number(mode, "Hz")))
            position = int(distances.round(9).argmin())
        elif isinstance(mode, numbers.Integral) and not isinstance(mode, bool):
            if not 0 <= (position := int(mode)) < values.size:
                raise CaseError(f"{mode} is not a row from 0 to {values.size - 1}.")
        elif isinstance(mode, float | complex) and np.isfinite(mode):
            position = int(abs(values - mode).argmin())
        else:
            raise CaseError(
                f'{shown(mode)} is not a row, an eigenvalue, or a frequency such as "7 Hz".'
            )
    groups = repeats(values)
    return found, np.flatnonzero(groups == groups[position])


def heading(eigenvalue: complex, copies: int) -> str:
    real = abs(eigenvalue.imag) < 1e-6 * abs(eigenvalue)
    head = f"Mode {describe(complex(eigenvalue.real) if real else eigenvalue)}."
    return head + (f" It has {copies} copies." if copies > 1 else "")
