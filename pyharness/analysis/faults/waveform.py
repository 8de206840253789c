"""The rms values, distortion and symmetrical components of three phases, over whole cycles."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pyharness.arrays import Complexes, Floats
from pyharness.case import units
from pyharness.compiler.model.domains import ABC
from pyharness.errors import CaseError, entry, shown
from pyharness.recording.run import Run
from pyharness.result import Result, plain

if TYPE_CHECKING:
    import pandas as pd

HARMONICS = 40
_POINTS = 128
"""In a cycle, after resampling."""
_FORTESCUE = np.exp(2j * math.pi / 3 * np.outer(range(3), range(3))) / 3


@dataclass(frozen=True, repr=False, eq=False)
class Waveform(Result):
    """Arrays hold the phases a, b and c."""

    name: str
    unit: str
    start: float
    end: float
    frequency: float
    """Of the fundamental, in Hz."""
    rms: Floats
    harmonics: Complexes
    """Row k holds the rms phasors of harmonic k, with their angles at `start`; row 0, the means."""

    @property
    def thd(self) -> Floats:
        """Harmonics 2 to 40 over the fundamental, as a share. NaN where there is none."""
        first = abs(self.harmonics[1])
        present = first > max(1e-6 * self.rms.max(), 1e-9)
        return np.linalg.norm(self.harmonics[2:], axis=0) / np.where(present, first, np.nan)

    @property
    def sequences(self) -> Complexes:
        """The zero, positive and negative sequence of the fundamental, as rms phasors."""
        return np.asarray(_FORTESCUE @ self.harmonics[1])

    @property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        first = self.harmonics[1]
        columns = {"rms": self.rms, "fundamental": abs(first), "angle": np.angle(first)}
        return pd.DataFrame(columns | {"thd": self.thd}, pd.Index(list(ABC.axes), name="phase"))

    def to_dict(self) -> dict[str, Any]:
        names = ("name", "unit", "start", "end", "frequency", "table", "sequences")
        return {name: plain(getattr(self, name)) for name in names}

    def _parts(self) -> "list[str | pd.DataFrame]":
        zero, positive, negative = (f"{abs(v):.4g} {self.unit}" for v in self.sequences.round(6))
        return [
            f"{self.name} from {self.start:.6g} s to {self.end:.6g} s, at {self.frequency:.4f} Hz",
            self.table,
            f"Sequences: positive {positive}, negative {negative}, zero {zero}.",
        ]


def waveform(run: Run, name: str, end: float | str | None = None, cycles: int = 10) -> Waveform:
    """Of three phases such as `inv1.io` or `b1.v`, over the cycles before `end` or the run's end.

    A cycle is that of the device's bus, if its frequency was recorded; or else the nominal one.
    """
    from scipy.interpolate import make_interp_spline

    check_resolution(run)
    names, time = run.find(*phases(name)), run.time
    with entry("end"):
        end = float(time[-1]) if end is None else units.number(end, "s")
    if type(cycles) is not int or cycles < 1:
        raise CaseError(f"cycles is {shown(cycles)}, but must be a positive whole number.")
    frequency = _frequency(run, name, end, cycles)
    start = end - cycles / frequency
    if start < -0.01 / frequency or end > time[-1] + 1e-12:
        raise CaseError(
            f"{cycles} cycles up to {end:g} s do not fit into the run, of {time[-1]:g} s."
        )
    near = (time >= start - 1e-12) & (time <= end + 1e-12)
    values = np.column_stack([run[phase][near] for phase in names])
    spline = make_interp_spline(time[near], values, k=5, check_finite=False)
    count = _POINTS * cycles
    samples = spline(start + (np.arange(count) + 0.5) / (_POINTS * frequency))
    harmonics = np.fft.rfft(samples, axis=0)[::cycles][: HARMONICS + 1] / count
    harmonics[1:] *= math.sqrt(2) * np.exp(-1j * math.pi / _POINTS * np.c_[1 : HARMONICS + 1])
    rms = np.sqrt((samples**2).mean(axis=0))
    return Waveform(name, run.units[names[0]], start, end, frequency, rms, harmonics)


def phases(name: str) -> list[str]:
    return [f"{name}[{k}]" for k in (1, 2, 3)]


def check_resolution(run: Run) -> None:
    """Refuse a run whose points would fold the harmonics onto each other."""
    case = run.case
    case.capabilities.waveforms.require()
    longest = 1 / (2.5 * HARMONICS * case.system.frequency)
    if run.time.size > 1 and run.time[1] > longest * (1 + 1e-6):
        raise CaseError(
            f"the run's interval of {run.time[1]:g} s is too long for harmonics up to the "
            f"{HARMONICS}th. Make it at most {longest:g} s, or leave it out."
        )


def _frequency(run: Run, name: str, end: float, cycles: int) -> float:
    case, owner = run.case, name.rpartition(".")[0]
    buses = case.devices[owner].buses if owner in case.devices else (owner,)
    near = (run.time <= end) & (run.time >= end - cycles / case.system.frequency)
    for source in (f"{bus}.frequency" for bus in buses if f"{bus}.frequency" in run.units):
        if near.any() and np.isfinite(mean := run[source][near].mean()):
            return float(mean)
    return case.system.frequency
