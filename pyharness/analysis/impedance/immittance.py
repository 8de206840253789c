"""The dq admittance of a device, and the impedance of the rest of its network."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyharness.analysis.impedance.cut import Cut, Side, cut
from pyharness.arguments import check_count
from pyharness.arrays import Complexes
from pyharness.case.case import Case
from pyharness.errors import CaseError, listing
from pyharness.linear.responses import FrequencyResponse, checked_frequencies, usual_frequencies
from pyharness.steady.point import Point
from pyharness.warning import ResultWarning

if TYPE_CHECKING:
    import pandas as pd

GROWTH = 1e-4
"""In 1/s. A pole counts as unstable to the right of this, so one at the origin does not."""
_POLES_UP_TO = 2000


@dataclass(frozen=True, repr=False, eq=False)
class Immittance(FrequencyResponse):
    """An admittance (S) or an impedance (Ω): `values[k]` is [[dd, dq], [qd, qq]].

    Currents flow into it. The frame turns at the constant speed of the steady state, with d on the
    bus's steady voltage. A branch has a d and a q for each end.
    """

    unstable_poles: int | None
    """On an ideal voltage source for an admittance, and an ideal current source for an impedance.
    None if they were not counted."""
    _side: Side | None = None

    @classmethod
    def measured(
        cls, frequencies: ArrayLike, values: ArrayLike, unstable_poles: int | None = None
    ) -> "Immittance":
        """An admittance from samples: a 2 by 2 matrix (S) for each frequency (Hz).

        `unstable_poles` is how many it has within these frequencies; a pair counts as two. Samples
        do not tell, and without it `nyquist` gives no verdict.
        """
        hertz = checked_frequencies(frequencies)
        try:
            matrices = np.array(values, complex)
        except (TypeError, ValueError):
            raise CaseError("the admittance is not an array of numbers.") from None
        if matrices.shape != (hertz.size, 2, 2):
            raise CaseError(
                f"the admittance has the shape {matrices.shape}, but needs ({hertz.size}, 2, 2)."
            )
        if (bad := ~np.isfinite(matrices).all(axis=(1, 2))).any():
            raise CaseError(f"the admittance at {hertz[bad][0]:g} Hz is not finite.")
        if unstable_poles is not None:
            check_count("unstable_poles", unstable_poles, 0, 1000)
        v, i, units = _names(("",))
        return cls("Measured admittance", hertz, matrices, v, i, units, (), unstable_poles)

    def _cautions(self, point: Point, device: str) -> tuple[ResultWarning, ...]:
        """What to warn of where it stands for a device at a point."""
        return self.warnings

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"unstable_poles": self.unstable_poles}

    def _parts(self) -> "list[str | pd.DataFrame]":
        head, table, *rest = super()._parts()
        source = "voltage" if self.units[self.inputs[0]] == "V" else "current"
        poles = f"On an ideal {source} source it has {self.unstable_poles} unstable poles."
        if self.unstable_poles is None:
            poles = "Its unstable poles were not counted."
        return [head, table, poles, *rest]


def admittance(case: Case | Point, device: str, frequencies: ArrayLike | None = None) -> Immittance:
    """From the voltage at a device's bus to the current into it, at its operating point.

    `frequencies` are in Hz, in the dq frame: by default 0.01 Hz to 10 kHz.
    """
    sides = cut(case, device)
    title = f"Admittance of {sides.device}"
    return _sampled(sides, sides.admittance, title, frequencies)


def impedance(case: Case | Point, device: str, frequencies: ArrayLike | None = None) -> Immittance:
    """The impedance that a device sees: of all the rest of the network, at its bus."""
    sides = cut(case, device)
    title = f"Impedance at {listing(sides.buses)} without {sides.device}"
    return _sampled(sides, sides.impedance, title, frequencies)


def _sampled(sides: Cut, side: Side, title: str, frequencies: ArrayLike | None) -> Immittance:
    hertz = None if frequencies is None else checked_frequencies(frequencies)
    counted = side.system.states <= _POLES_UP_TO
    poles = side.poles if counted else np.zeros(0, complex)
    hertz = usual_frequencies(poles) if hertz is None else hertz
    v, i, units = _names(tuple(f"{bus}." for bus in sides.buses) if sides.buses[1:] else ("",))
    notes = []
    if sides.signals:
        text = f"signals to or from {sides.device} are held: {listing(sides.signals)}."
        notes.append(ResultWarning("incomplete", text, sides.device))
    if any((name == sides.device) == (side is sides.admittance) for name in sides.locked):
        notes.append(ResultWarning("frame", sides.caveat, sides.device))
    return Immittance(
        title,
        hertz,
        side(np.asarray(1j * math.tau * hertz)),
        *((v, i) if side is sides.admittance else (i, v)),
        units,
        (*notes, *sides.point.warnings),
        unstable(poles) if counted else None,
        side,
    )


def unstable(poles: Complexes) -> int:
    return int((poles.real > GROWTH).sum())


def _names(heads: tuple[str, ...]) -> tuple[tuple[str, ...], tuple[str, ...], dict[str, str]]:
    v, i = (tuple(head + kind + axis for head in heads for axis in "dq") for kind in "vi")
    return v, i, dict.fromkeys(v, "V") | dict.fromkeys(i, "A")
