"""Measuring a device's dq admittance in time, as a laboratory would.

The source of a rig adds a sum of sines to its voltage, first along d and then along q. The terminal
voltage and current give two pairs of phasors at each frequency, and Y = I V⁻¹.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyharness.analysis.impedance import rig as rigs
from pyharness.analysis.impedance import samples
from pyharness.analysis.impedance.cut import one_device
from pyharness.analysis.impedance.immittance import Immittance
from pyharness.analysis.impedance.nyquist import nyquist
from pyharness.analysis.impedance.rig import Rig
from pyharness.arrays import Complexes, Floats
from pyharness.case import units
from pyharness.case.case import Case
from pyharness.case.scenario import Scenario
from pyharness.dae import variables
from pyharness.errors import CaseError, SolveError, entry, shown
from pyharness.fmu import output_capture
from pyharness.linear.responses import checked_frequencies
from pyharness.recording.recorder import Recorder
from pyharness.result import drawing, plain
from pyharness.steady.point import Point
from pyharness.transient.events.source import EventSource
from pyharness.transient.ida.integrator import Diverged
from pyharness.transient.lead_in import at_time_zero
from pyharness.transient.loop import Loop
from pyharness.transient.state import RunState
from pyharness.warning import ResultWarning

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MAX_FREQUENCIES = 400
SETTLED = 1e-3
"""The share by which the phasors may still change from one window to the next."""
_MOST_TONES, _WIDEST = 40, 40.0
"""Of the sines that are injected at once: their number, and the ratio of their frequencies."""
_MOST_POINTS = 200_000
"""In a window."""
_HOPS = 4
"""A window moves on by this part of itself."""
_SHORTEST_WINDOW, _PATIENCE = 0.4, 10.0
"""In seconds. A measurement may take the latter, or four windows, to settle."""
_DISTORTED = 0.02


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Measurement(Immittance):
    """An admittance that was measured by injection."""

    drift: Floats
    """At each frequency, the share by which it changed in the last quarter of a window."""
    operating_point: dict[str, float]
    """On the rig: `voltage` (V), `frequency` (Hz), and `p` and `q` into the device."""

    @classmethod
    def _of(cls, plain_one: Immittance, **more: Any) -> "Measurement":
        return cls(**{f.name: getattr(plain_one, f.name) for f in fields(plain_one)} | more)

    def plot(self, other: Immittance | None = None) -> "Figure":
        """Each entry's magnitude and phase; as points on the curves of `other`, if it is given."""
        return drawing("plots.measurement.plot_measurement")(self, other)

    def to_dict(self) -> dict[str, Any]:
        own = {"format": 1, "drift": plain(self.drift), "operating_point": self.operating_point}
        return super().to_dict() | own

    def _cautions(self, point: Point, device: str) -> tuple[ResultWarning, ...]:
        found = point.case.devices[device]
        v, i = rigs.terminal_values(point, found)
        at, power = self.operating_point, v * i.conjugate()
        hertz, rating = point[f"{found.buses[0]}.frequency"], rigs.rating_of(point.case, found)
        notes = [warning.within("in the measurement: ") for warning in self.warnings]
        if (
            abs(at["voltage"] - abs(v)) > 0.01 * abs(v)
            or abs(at["frequency"] - hertz) > 0.01 * hertz
            or abs(complex(at["p"], at["q"]) - power) > 0.02 * rating
        ):
            text = (
                f"the admittance was measured {_where(**at)}, but here {device} is "
                f"{_where(abs(v), hertz, power.real, power.imag)}."
            )
            notes.append(ResultWarning("measurement", text, device))
        return tuple(notes)

    def _parts(self) -> "list[str | pd.DataFrame]":
        head, table, poles, *rest = super()._parts()
        if self.unstable_poles is not None:
            poles = f"{str(poles)[:-1]} within these frequencies."
        point = f"Measured {_where(**self.operating_point)}."
        point += f" It settled to {100 * self.drift.max():.2g} %."
        return [head, table, f"{point}\n{poles}", *rest]


def _where(voltage: float, frequency: float, p: float, q: float) -> str:
    return f"at {voltage:.5g} V and {frequency:.6g} Hz, taking {p:.5g} W and {q:.5g} var"


def measure_admittance(
    case: Case | Point,
    device: str,
    frequencies: ArrayLike | None = None,
    *,
    resistance: float | str | None = None,
    reactance: float | str | None = None,
    amplitude: float | str = "0.01 %",
) -> Measurement:
    """A device's admittance, with its sampled controllers, from runs instead of a linear model.

    The device runs alone at its operating point, on a source behind `resistance` and `reactance`:
    by default 0.23 + j0.1 Ω at 10 kVA and 381 V, and the same per unit at other ratings.
    `amplitude` is the rms of the disturbance, in V or per unit. `frequencies` are in Hz in the dq
    frame, by default 1 Hz to 5 kHz. A response that does not settle raises `SolveError`.
    """
    own = case.case if isinstance(case, Point) else case
    name = one_device(own, device)
    hertz = np.geomspace(1, 5e3, 45) if frequencies is None else checked_frequencies(frequencies)
    bands = list(_bands(hertz))
    level = own.nominal_voltage(own.devices[name].buses[0])
    with entry("amplitude"):
        size = units.quantity(amplitude, "V")
        share = size.value if isinstance(size, units.PerUnit) else size / level
        if not 1e-5 * (1 - 1e-9) <= share <= 0.1:
            raise CaseError(f"{shown(amplitude)} is not between 0.001 % and 10 % of the voltage.")
    rig = rigs.rig(case, name, resistance, reactance)
    with output_capture.calling(), ExitStack() as stack:
        try:
            loop = at_time_zero(rig.case, Scenario(1.0), max(2e-5 * share, 1e-9), stack)
            source = _Source(loop, rig)
            found = [
                [source.inject(band, axis, share * level) for axis in (0, 1)] for band in bands
            ]
        except (Diverged, SolveError) as error:
            cause = f"{error.what} left all bounds." if isinstance(error, Diverged) else error
            z = rig.impedance
            raise SolveError(
                f"The measurement of {name} behind {z.real:.3g} + j{z.imag:.3g} Ω does not settle: "
                f"{cause} The device must be stable there, and linear at this amplitude."
            ) from None
    return _result(rig, hertz, found, loop.run.warnings)


def _bands(hertz: Floats) -> Iterator[Floats]:
    """Slow sines need long runs and fast ones short steps, so they are injected apart."""
    if hertz.size > MAX_FREQUENCIES or hertz[0] < 0.01 or hertz[-1] > 5e4:
        raise CaseError(f"measure at most {MAX_FREQUENCIES} frequencies, from 0.01 Hz to 50 kHz.")
    while hertz.size:
        count = min(int((hertz <= _WIDEST * hertz[0]).sum()), _MOST_TONES)
        band, hertz = hertz[:count], hertz[count:]
        window, points = _window(band)
        if points > _MOST_POINTS or window > 1000:
            raise CaseError(
                f"the frequencies near {band[np.diff(band, append=np.inf).argmin()]:g} Hz lie too "
                "close together to be told apart."
            )
        yield band


def _window(hertz: Floats) -> tuple[float, int]:
    """The time in which neighbouring sines part by a cycle, and the points in it."""
    length = max(_SHORTEST_WINDOW, 2 / hertz[0], 1 / np.diff(hertz).min(initial=np.inf))
    return float(length), _HOPS * math.ceil(max(7.3 * hertz[-1] * length, 100) / _HOPS)


@dataclass(frozen=True)
class _Response:
    """To a disturbance along one axis. The columns are vd, vq, id and iq, in the source's frame."""

    phasors: Complexes
    """A row a frequency."""
    before: Complexes
    """The same, from the window before."""
    mean: Floats
    distortion: float
    """The share of the current's movement that the sines do not explain."""


class _Source(EventSource):
    """Adds sines to the voltage of a rig's source, and watches the device's terminals."""

    def __init__(self, loop: Loop, rig: Rig) -> None:
        self._loop, self._port = loop, (rig.source, "port")
        self._wanted = variables.find(rig.case, rigs.terminals(rig.case.devices[rig.device]))
        self._ohms = rig.case.system.voltage**2 / rig.rating
        self._old = self._new = (0, np.zeros(0), np.zeros(0), 0.0)
        """The axis, and the sines' speeds, phases and size: as they were, and as they become."""
        self._since, self._fade, self._last = 0.0, 1.0, math.nan
        loop.sources.append(self)

    def inject(self, hertz: Floats, axis: int, rms: float) -> _Response:
        loop, speeds = self._loop, math.tau * hertz
        window, points = _window(hertz)
        phases = np.random.default_rng(0).uniform(0, math.tau, hertz.size)  # for a low crest
        self._old, self._new = self._new, (axis, speeds, phases, rms * math.sqrt(2 / hertz.size))
        self._since, self._fade = loop.run.output.stop if loop.run.t else 0.0, window / _HOPS / 2
        hop, start = Scenario(window / _HOPS, window / points), self._since
        times: Floats = np.empty(0)
        values: Floats = np.empty((0, 4))
        last = None
        for count in range(math.ceil(_HOPS * max(_PATIENCE / window, 4))):
            recorder = Recorder(hop, self._wanted, start + count * hop.stop)
            loop.record(recorder)
            times = np.append(times, recorder.times[1:])[-points:]
            values = np.vstack([values, recorder.values[1:]])[-points:]
            if times.size < points:
                continue
            phasors, mean, distortion = _fitted(times, values, speeds)
            if last is not None:
                change = self._change(phasors, last)
                if change.max() < SETTLED:
                    return _Response(phasors, last, mean, distortion)
            last = phasors
        raise SolveError(
            f"after {times[-1] - start:.3g} s, the response at {hertz[change.argmax()]:.4g} Hz "
            f"still changes by {100 * change.max():.2g} %."
        )

    def _change(self, new: Complexes, old: Complexes) -> Floats:
        """Of the voltage or of the current. One that is next to nothing has a floor."""
        per_unit = np.array([1, 1, self._ohms, self._ohms])
        sizes, changes = (
            np.linalg.norm((x * per_unit).reshape(-1, 2, 2), axis=2) for x in (new, new - old)
        )
        return np.asarray((changes / (sizes + 1e-3 * sizes.max(axis=1, keepdims=True))).max(axis=1))

    def drives(self, run: RunState) -> bool:
        return True

    def drive(self, run: RunState, t: float) -> None:
        if t == self._last:
            return
        self._last, offset = t, run.network.offset
        axes = run.network.layout.currents[self._port]
        x = min(max((t - self._since) / self._fade, 0.0), 1.0)
        share = x * x * (3 - 2 * x)
        offset[axes.start : axes.stop] = 0.0
        for (axis, speeds, phases, size), weight in ((self._new, share), (self._old, 1 - share)):
            if weight:
                offset[axes[axis]] += weight * size * np.sin(speeds * t + phases).sum()


def _fitted(times: Floats, values: Floats, speeds: Floats) -> tuple[Complexes, Floats, float]:
    """By least squares, with a straight line. A taper keeps other frequencies out."""
    x = np.linspace(-1, 1, times.size)
    taper, angles = np.cos(x * math.pi / 2)[:, None], np.outer(times, speeds)
    basis = np.column_stack([np.ones(x.size), x, np.cos(angles), -np.sin(angles)]) * taper
    middle = values.mean(axis=0)
    moved = (values - middle) * taper
    shares = np.linalg.solve(basis.T @ basis, basis.T @ moved)
    # What dies away below the band, as the slow modes do, is no distortion.
    above = math.tau * np.fft.rfftfreq(x.size, times[1] - times[0]) >= speeds[0]
    rest, whole = (
        np.linalg.norm(np.fft.rfft(part[:, 2:], axis=0)[above])
        for part in (moved - basis @ shares, moved)
    )
    cosines, sines = np.split(shares[2:], 2)
    return cosines + 1j * sines, middle + shares[0], float(rest / (whole or 1))


def _result(
    rig: Rig, hertz: Floats, found: list[list[_Response]], notes: list[ResultWarning]
) -> Measurement:
    every = [response for pair in found for response in pair]
    v, i = (complex(*pair) for pair in np.mean([r.mean for r in every], axis=0).reshape(2, 2))
    turn = np.array([[v.real, -v.imag], [v.imag, v.real]]) / abs(v)

    def admittance(part: str) -> Complexes:
        pairs = np.vstack([np.stack([getattr(r, part) for r in pair], axis=2) for pair in found])
        return np.asarray(turn.T @ pairs[:, 2:] @ np.linalg.pinv(pairs[:, :2]) @ turn)

    Y = admittance("phasors")
    size, change = (np.linalg.norm(x, axis=(1, 2)) for x in (Y, Y - admittance("before")))
    power, warnings = (
        v * i.conjugate(),
        [*rig.notes, *(note.within("on the rig, ") for note in notes)],
    )
    if (miss := abs(power - rig.power)) > 0.01 * rig.rating:
        text = f"on the rig, its power is {miss:.4g} VA away from that in the case."
        warnings.append(ResultWarning("measurement", text, rig.device, miss))
    if (distortion := max(r.distortion for r in every)) > _DISTORTED:
        text = (
            f"{100 * distortion:.2g} % of the current's movement is at other frequencies, so the "
            "device is not quite linear or not at rest. Compare with another amplitude."
        )
        warnings.append(ResultWarning("measurement", text, rig.device, 100 * distortion))
    warnings += [
        ResultWarning(
            "measurement",
            f"above {0.5 / c.period:g} Hz, {c.name} samples less than twice a cycle, and also "
            "answers at other frequencies, which an admittance does not show.",
            c.name,
            0.5 / c.period,
        )
        for c in rig.case.sampled
        if hertz[-1] > 0.5 / c.period
    ]
    plain_one = Immittance.measured(hertz, Y)
    point = {"voltage": abs(v), "frequency": rig.case[f"{rig.source}.f"]}
    return Measurement._of(
        plain_one,
        title=f"Measured admittance of {rig.device}",
        warnings=tuple(warnings),
        unstable_poles=_poles(rig, plain_one),
        drift=change / np.maximum(size, 1e-300),
        operating_point=point | {"p": power.real, "q": power.imag},
    )


def _poles(rig: Rig, measured: Immittance) -> int | None:
    """The rig settled, so its loci circle -1 anticlockwise once for each unstable pole."""
    if measured.frequencies.size < samples.FEWEST:
        return None
    many = replace(measured, unstable_poles=1000)  # so that no count is too negative
    found = nyquist(rig.passive, rig.device, many)
    if found.doubts or found.encirclements is None or found.encirclements > 0:
        return None
    return -found.encirclements
