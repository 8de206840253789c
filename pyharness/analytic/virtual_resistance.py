"""The power loop of a `VirtualResistanceConverter` on a stiff grid, in closed form.

After Misyris, Chatzivasileiadis and Weckesser, "Zero-inertia Systems: Sufficient Conditions for
Phasor Modeling", whose equation numbers these are. The reactor is lossless. Everything is per unit,
s and frequencies too: multiply them by the nominal speed for rad/s.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from pyharness.arrays import Complexes
from pyharness.errors import CaseError, shown

_S = Polynomial([0, 1])
_PAPERS_MARGIN = math.degrees(math.atan(6))
"""The phase margin that the paper calls 80°. It rounds the tangent, 5.67, to 6."""


class Ratio(NamedTuple):
    """A transfer function as a ratio of polynomials. Call it with values of s to evaluate it."""

    numerator: Polynomial
    denominator: Polynomial

    def __call__(self, s: ArrayLike) -> Complexes:
        s = np.asarray(s, complex)
        return np.asarray(self.numerator(s) / self.denominator(s))


class Margins(NamedTuple):
    """The stability margins of a loop.

    Without a crossover, a margin is infinite and its frequency is NaN.
    """

    gain: float
    """The gain margin, as a ratio and not in dB."""
    phase: float
    """The phase margin, in degrees."""
    w180: float
    """The phase crossover frequency, per unit."""
    wc: float
    """The gain crossover frequency, per unit."""


class Gains(NamedTuple):
    """The virtual resistance kv and the power droop Kp, per unit."""

    kv: float
    Kp: float


@dataclass(frozen=True)
class PowerLoop:
    """The converter's active-power loop, linearized about an operating point.

    Args:
        kv: The virtual resistance, per unit.
        Kp: The droop from power to frequency, per unit.
        wv: The corner of the virtual resistance's high-pass filter, per unit. With 0, the
            resistance is the constant kv, as in the paper's analysis.
        L: The reactor's inductance, per unit.
        V: The converter's voltage, per unit.
        current: The steady current id0 + j iq0, per unit.
        fidelity: "emt" keeps the dynamics of the reactor's current, and "rms" drops them.
    """

    kv: float
    Kp: float
    wv: float = 0.0
    L: float = 0.2
    V: float = 1.0
    current: complex = 0.5
    fidelity: str = "emt"

    def __post_init__(self) -> None:
        _check_positive(or_zero=True, kv=self.kv, Kp=self.Kp, wv=self.wv)
        _check_current(self.current)
        _check_positive(L=self.L, V=self.V)
        if self.fidelity not in ("emt", "rms"):
            raise CaseError(f'fidelity is {shown(self.fidelity)}, but must be "emt" or "rms".')

    @property
    def plant(self) -> Ratio:
        """The transfer function from angle to power: eq 9, or eq 11 at rms.

        Eq 11 is read with L as a factor of its whole denominator.
        """
        L, V, iq = self.L, self.V, self.current.imag
        # The virtual resistance, with its high-pass filter, is over/under.
        over, under = (self.kv * _S, _S + self.wv) if self.kv and self.wv else (self.kv, _S**0)
        s = _S if self.fidelity == "emt" else 0 * _S
        a, b = L * iq / V, -(iq / L + abs(self.current) ** 2 / V) / V
        numerator = V**2 / L * ((a * s**2 + 1 + a) * under**2 + b * over**2)
        return Ratio(numerator.trim(), ((s * under + over / L) ** 2 + under**2).trim())

    @property
    def open_loop(self) -> Ratio:
        """The loop gain, which is Kp/s times the plant: eq 8."""
        numerator, denominator = self.plant
        return Ratio(self.Kp * numerator, _S * denominator)

    @property
    def closed_loop(self) -> Ratio:
        """The transfer function from Pref to P: eq 10, or eq 12 at rms."""
        numerator, denominator = self.open_loop
        return Ratio(numerator, numerator + denominator)

    @property
    def poles(self) -> Complexes:
        """The poles of the closed loop, per unit."""
        return np.asarray(self.closed_loop.denominator.roots(), complex)

    @property
    def routh_bound(self) -> float:
        """The Kp below which the EMT loop with a constant virtual resistance is stable.

        The cubic s³ + a1 s² + a2 s + a3 needs a3 > 0 and a1 a2 > a3. With iq0 = 0 this is eq 21 at
        a gain margin of 1. It takes no account of `wv` or `fidelity`.
        """
        steady, _, a = np.append(
            PowerLoop(self.kv, 1, 0, self.L, self.V, self.current).plant.numerator.coef, [0, 0]
        )[:3]
        a2 = 1 + (self.kv / self.L) ** 2
        if steady <= 0:
            return 0.0
        return float(2 * self.kv / self.L * a2 / (steady - a * a2)) if steady > a * a2 else math.inf

    @property
    def margins(self) -> Margins:
        """The gain and phase margins. With several crossovers, each is the smallest."""
        loop = self.open_loop
        if not loop.numerator.coef.any():
            return Margins(math.inf, math.inf, math.nan, math.nan)
        (nr, ni), (dr, di) = map(_on_imaginary_axis, loop)
        gains = [
            (abs(loop.denominator(1j * w) / loop.numerator(1j * w)), w)
            for w in _positive_roots(ni * dr - nr * di)
            if (nr * dr + ni * di)(w) <= 0 and loop.numerator(1j * w)
        ]
        phases = [
            (math.degrees(np.angle(-loop(1j * w))), w)
            for w in _positive_roots(nr**2 + ni**2 - dr**2 - di**2)
        ]
        (gain, w180), (phase, wc) = (min(m, default=(math.inf, math.nan)) for m in (gains, phases))
        return Margins(float(gain), phase, w180, wc)


def tune(
    gain_margin: float,
    phase_margin: float = _PAPERS_MARGIN,
    *,
    L: float = 0.2,
    V: float = 1.0,
    current: float = 0.5,
) -> Gains:
    """Find the largest kv that leaves a phase margin, and the Kp that gives a gain margin.

    These are eq 24 and 21. They take the virtual resistance as constant and iq0 as zero, and eq 24
    rests on an approximate crossover: see `PowerLoop.margins` for what the gains do give.

    Args:
        gain_margin: A ratio above 1.
        phase_margin: In degrees, under 90.
        L, V, current: The reactor's inductance, the voltage and the steady d current, per unit.
    """
    _check_positive(gain_margin=gain_margin, phase_margin=phase_margin, L=L, V=V)
    _check_current(current)
    if gain_margin <= 1 or phase_margin >= 90:
        raise CaseError("the gain margin must be a ratio above 1, and the phase margin under 90°.")
    c = 4 * math.tan(math.radians(phase_margin))
    room = 4 + c * gain_margin - gain_margin**2
    if room <= 0:
        raise CaseError(
            f"from a gain margin of {last_gain_margin(phase_margin):.4g} on, every kv leaves a "
            f"phase margin of {phase_margin:.3g}°, so the rule gives none. Ask for less gain "
            "margin, or for more phase margin."
        )
    kv = gain_margin * L / math.sqrt(room)
    if kv * abs(current) >= V:
        raise CaseError(f"these margins need kv = {kv:.4g}, whose drop at this current exceeds V.")
    return Gains(kv, PowerLoop(kv, 0, 0, L, V, abs(current)).routh_bound / gain_margin)


def last_gain_margin(phase_margin: float = _PAPERS_MARGIN) -> float:
    """Give the gain margin from which eq 24 puts no bound on kv. Larger margins are still possible.

    Args:
        phase_margin: In degrees.
    """
    half = 2 * math.tan(math.radians(phase_margin))
    return half + math.hypot(half, 2)


def _check_positive(or_zero: bool = False, **values: float) -> None:
    for name, value in values.items():
        number = isinstance(value, int | float | np.number) and math.isfinite(value)
        if not number or value < 0 or (value == 0 and not or_zero):
            least = "not negative" if or_zero else "positive"
            raise CaseError(f"{name} is {shown(value)}, but must be a finite number, and {least}.")


def _check_current(current: complex) -> None:
    if not isinstance(current, int | float | complex | np.number) or not np.isfinite(current):
        raise CaseError(f"current is {shown(current)}, but must be a finite number.")


def _on_imaginary_axis(polynomial: Polynomial) -> tuple[Polynomial, Polynomial]:
    """Give the real and the imaginary part at s = jw, as polynomials in w."""
    turned = polynomial.coef * np.resize([1, 1j, -1, -1j], len(polynomial.coef))
    return Polynomial(turned.real), Polynomial(turned.imag)


def _positive_roots(polynomial: Polynomial) -> list[float]:
    roots = np.roots(polynomial.coef[::-1])
    return [float(r.real) for r in roots if r.real > 0 and abs(r.imag) < 1e-9 * r.real]
