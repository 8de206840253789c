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
"""The real part (1/s) above which a pole counts as unstable, so that one at the origin does not."""
_POLES_UP_TO = 2000
"""The most states for which the poles of a side are computed, which needs a dense matrix."""
MAX_UNSTABLE_POLES = 1000
"""The most unstable poles that can be stated for a measured admittance."""


@dataclass(frozen=True, repr=False, eq=False)
class Immittance(FrequencyResponse):
    """An admittance (S) or an impedance (Ω) in the dq frame, against frequency.

    Currents count as flowing into it. The frame turns at the constant speed of the steady state,
    with d on the bus's steady voltage. The other members are those of a `FrequencyResponse`.

    Attributes:
        frequencies: The frequencies in the dq frame, in Hz.
        values: The matrix [[dd, dq], [qd, qq]] at each frequency. A branch has a d and a q for each
            end, and so 4 by 4 matrices.
        unstable_poles: The number of unstable poles, on an ideal voltage source for an admittance
            and on an ideal current source for an impedance. It is None if they were not counted.
    """

    unstable_poles: int | None
    _side: Side | None = None

    @classmethod
    def measured(
        cls, frequencies: ArrayLike, values: ArrayLike, unstable_poles: int | None = None
    ) -> "Immittance":
        """Make an admittance from samples, such as those of a laboratory test.

        Args:
            frequencies: Rising frequencies in the dq frame, in Hz.
            values: The complex matrix [[dd, dq], [qd, qq]] at each frequency, in S.
            unstable_poles: How many unstable poles the device has within these frequencies, on an
                ideal voltage source; a pair counts as two. Samples do not show them, and without
                this number `nyquist` gives no verdict.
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
            check_count("unstable_poles", unstable_poles, 0, MAX_UNSTABLE_POLES)
        v, i, units = _names(("",))
        return cls("Measured admittance", hertz, matrices, v, i, units, (), unstable_poles)

    def _cautions(self, point: Point, device: str) -> tuple[ResultWarning, ...]:
        """Give the warnings that apply when this admittance stands in for `device` at `point`."""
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
    """Compute a device's dq admittance (S), from its bus's voltage to the current into it.

    Args:
        case: A case, or its steady state, which gives the device's operating point.
        device: The name of the device.
        frequencies: Rising frequencies in the dq frame, in Hz. By default they run from 0.01 Hz to
            10 kHz, with more points around each sharp resonance.
    """
    sides = cut(case, device)
    title = f"Admittance of {sides.device}"
    return _sampled(sides, sides.admittance, title, frequencies)


def impedance(case: Case | Point, device: str, frequencies: ArrayLike | None = None) -> Immittance:
    """Compute the dq impedance (Ω) that a device sees: that of the rest of the network, at its bus.

    Args:
        case: A case, or its steady state, which gives the operating point.
        device: The name of the device, which is itself left out.
        frequencies: Rising frequencies in the dq frame, in Hz. By default they run from 0.01 Hz to
            10 kHz, with more points around each sharp resonance.
    """
    sides = cut(case, device)
    title = f"Impedance at {listing(sides.buses)} without {sides.device}"
    return _sampled(sides, sides.impedance, title, frequencies)


def _sampled(sides: Cut, side: Side, title: str, frequencies: ArrayLike | None) -> Immittance:
    """Evaluate one side of a cut at the frequencies (Hz), and add its warnings."""
    hertz = None if frequencies is None else checked_frequencies(frequencies)
    counted = side.system.states <= _POLES_UP_TO
    poles = side.poles if counted else np.zeros(0, complex)
    hertz = usual_frequencies(poles) if hertz is None else hertz
    v, i, units = _names(tuple(f"{bus}." for bus in sides.buses) if sides.buses[1:] else ("",))
    notes = [w for w in sides.doubts if (w.place == sides.device) == (side is sides.admittance)]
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
    """Count the poles that lie to the right of `GROWTH`."""
    return int((poles.real > GROWTH).sum())


def _names(prefixes: tuple[str, ...]) -> tuple[tuple[str, ...], tuple[str, ...], dict[str, str]]:
    """Give the names of the voltages and of the currents, and their units, for each port's
    prefix."""
    v, i = (tuple(prefix + kind + axis for prefix in prefixes for axis in "dq") for kind in "vi")
    return v, i, dict.fromkeys(v, "V") | dict.fromkeys(i, "A")
