"""Two four-wire droop inverters that drift apart in a fault.

The parameters are the printed ones. docs/validation/bottrell-2014-parallel.md has the assumptions,
the calibrated settings and the errata.
"""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pyharness.analysis.faults.ride_through import (
    FAILED,
    RECOVERED,
    RETRIPPING,
    needed,
    ride_through,
)
from pyharness.analysis.faults.waveform import waveform
from pyharness.arrays import Floats
from pyharness.case.case import Case, load
from pyharness.case.scenario import Event, Scenario
from pyharness.frozen import Frozen
from pyharness.recording.run import Run
from pyharness.studies.findings import Plot, Row, close
from pyharness.transient.simulate import integrate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SOURCE = (
    'N. Bottrell, "Small-signal Analysis of Active Loads and Large-signal Analysis of Faults in '
    'Inverter Interfaced Microgrid Applications", PhD thesis, Imperial College London, 2014, '
    "chapter 5."
)
_ON = 0.2
_SECONDS = range(1, 11)
_ANGLES = (0.1980, 0.4021, 0.6064, 0.8109, 1.0155, 1.2202, 1.4251, 1.6302, 1.8354, 2.0407)
_PEAKS = (8.92, 10.65, 12.36, 14.08, 15.91, 17.55, 19.19, 20.28, 21.44, 22.39)
_LOW_TRIP = (RECOVERED,) * 4 + (RETRIPPING,) * 2 + (FAILED,) * 4
_STEPS = {0.3: RECOVERED, 0.5: RECOVERED, 0.7: RETRIPPING, 1.0: RETRIPPING, 1.5: FAILED}
_FILTER = "Calibrated in part: the rms filter and the resonator's reset were chosen on this."
_MARGINAL = (
    "The printed parameters give a smaller swing after the clearing, so the boundary lies one or "
    "two seconds later. It also moves with the rms filter, which is not published."
)
_UNEQUAL = "Table 5.4 does not follow from two equal inverters: its Q1 has the wrong sign."


class _Outcome(NamedTuple):
    """What is kept of a long run."""

    verdict: str
    rise: float
    """Of the angle between the inverters during the fault, in degrees."""
    peak: float
    """Of the rms current that inv1's voltage loop asks for, from 0.2 s after the clearing."""
    trace: Floats
    """Time and angle, once a cycle."""


def run() -> Iterator[Row | Plot]:
    high = load("fault-parallel")
    low = high.with_values({"inv*.Itrip": 15})
    yield from _operating_points(high)
    found = {
        30: {seconds: _outcome(_fault(high, seconds, 3)) for seconds in _SECONDS},
        15: {seconds: _outcome(_fault(low, seconds, 15)) for seconds in _SECONDS},
    }
    for seconds, angle in zip(_SECONDS, _ANGLES, strict=True):
        rises = [found[trip][seconds].rise for trip in (15, 30)]
        quantity = f"Rise of δ in {seconds} s, 15 and 30 A trip"
        yield close(quantity, [angle] * 2, rises, relative=0.02, absolute=0.005, unit="°")
    verdicts = ", ".join(dict.fromkeys(outcome.verdict for outcome in found[30].values()))
    yield Row("30 A trip, 1 to 10 s", RECOVERED, verdicts, "the same", verdicts == RECOVERED)
    for seconds, published in zip(_SECONDS, _LOW_TRIP, strict=True):
        reason = _MARGINAL if 5 <= seconds <= 8 else ""
        yield _same(f"15 A trip, {seconds} s", published, found[15][seconds].verdict, reason)
    peaks = [outcome.peak for outcome in found[30].values()]
    yield close(
        "Peak current after 1, 5 and 10 s", [_PEAKS[k] for k in (0, 4, 9)],
        [peaks[k] for k in (0, 4, 9)], relative=0.05, unit="A",
        reason="The thesis does not say which current it plots, and the swing is smaller here.",
    )  # fmt: skip
    rising = bool((np.diff(peaks) > 0).all() and peaks[-1] < 30)
    trend = f"{peaks[0]:.1f} to {peaks[-1]:.1f} A"
    yield Row("Peak current, 1 to 10 s", "rises, under 30 A", trend, "the same", rising)
    for trip, outcomes in found.items():
        yield Plot(f"angle-{trip}A", partial(_plot, f"{trip} A trip", outcomes))
    yield from _angle_steps(low.after("fault").with_values({"fault.connected": False}))
    yield from _lines(high)
    for what, options in (("interval", {"interval": 1e-4}), ("tolerance", {"tolerance": 5e-7})):
        edges = ((low, 15, 4, 15), (low, 15, 9, 15), (high, 30, 10, 3))
        again = [ride_through(_fault(c, s, after, **options)).verdict for c, _, s, after in edges]
        agrees = again == [found[trip][seconds].verdict for _, trip, seconds, _ in edges]
        quantity = f"Half the {what}: 15 A 4 s, 9 s; 30 A 10 s"
        yield Row(quantity, "", ", ".join(again), "unchanged", agrees)


def _fault(
    case: Case, seconds: float, after: float, interval: float = 2e-4, tolerance: float = 1e-6
) -> Run:
    events = (Event(_ON, connect=("fault",)), Event(_ON + seconds, disconnect=("breaker",)))
    record = [*needed(case), "inv*.delta", "inv*.P", "inv*.Q"]
    return integrate(case, Scenario(_ON + seconds + after, interval, events), record, tolerance)


def _angle(run: Run) -> Floats:
    return np.asarray(np.degrees(run["inv1.delta"] - run["inv2.delta"]))


def _outcome(run: Run) -> _Outcome:
    angle, cleared = _angle(run), run.events[-1][0]
    rise = float(np.diff(np.interp([_ON, cleared], run.time, angle))[0])
    ends = cleared + np.arange(0.22, 1, 0.02)
    peak = max(waveform(run, "inv1.u", end, 1).rms.max() for end in ends)
    return _Outcome(ride_through(run).verdict, rise, peak, np.array([run.time, angle])[:, ::100])


def _same(quantity: str, published: str, computed: str, reason: str = "") -> Row:
    return Row(quantity, published, computed, "the same", computed == published, reason, _FILTER)


def _operating_points(case: Case) -> Iterator[Row | Plot]:
    run = _fault(case, 1, 8)

    def mean(pattern: str, end: float) -> Floats:
        return np.asarray(run[pattern][(run.time > end - 0.1) & (run.time <= end)].mean())

    before, during, after = _ON, _ON + 1, run.time[-1]
    yield close("P before", [6417, 6417], mean("inv*.P", before), relative=0.02, unit="W")
    yield close("P in the fault", [5120, 6260], mean("inv*.P", during), relative=0.03, unit="W")
    yield close("P after", [5029, 5029], mean("inv*.P", after), relative=0.02, unit="W")
    below = [1e3 * (50 - mean("b1.frequenc?", end)[0]) for end in (before, after)]
    yield close("50 Hz - f, before and after", [3.1, 2.5], below, absolute=0.2, unit="mHz")
    for when, end, published in (("before", before, [377, -314]), ("after", after, [-1048, 1097])):
        found = mean("inv*.Q", end)
        yield close(f"Q {when}", published, found, absolute=40, unit="var", reason=_UNEQUAL)
    angles = _angle(run)[[0, -1]]
    yield close(
        "δ before and after", [0.0428, 0.2906], angles, absolute=0.01, unit="°", reason=_UNEQUAL
    )


def _angle_steps(case: Case) -> Iterator[Row]:
    for degrees, published in _STEPS.items():
        step = Event(_ON, set=Frozen({"inv1.dtheta": np.radians(degrees)}))
        found = ride_through(integrate(case, Scenario(_ON + 15, None, (step,)), needed(case)))
        reason = "The printed parameters give a smaller swing." if degrees == 0.7 else ""
        yield _same(f"Step of {degrees}°, 15 A trip", published, found.verdict, reason)


def _lines(case: Case) -> Iterator[Row]:
    lines = ((0.7e-3, 0.46), (2.2e-3, 0.46), (4.9e-3, 0.56))
    cases = (case.with_values({"line.L": henries, "line.R": ohms}) for henries, ohms in lines)
    rises = [_outcome(_fault(each, 1, 1)).rise for each in cases]
    yield close("Rise of δ, three lines", [0.196, 0.213, 0.309], rises, relative=0.04, unit="°")


def _plot(title: str, outcomes: dict[int, _Outcome]) -> "Figure":
    from pyharness.plotting import figures

    figure, (panel,) = figures.panels(1, title=title, height=4)
    for seconds, outcome in outcomes.items():
        panel.plot(*outcome.trace, label=f"{seconds} s: {outcome.verdict}")
    panel.set(xlabel="time (s)", ylabel="angle of inv1 ahead of inv2 (°)")
    figures.legend(panel)
    return figure
