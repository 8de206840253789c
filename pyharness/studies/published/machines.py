"""Synchronous machines, governors, exciters and motors against five other tools."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.optimize import linear_sum_assignment

from pyharness.analysis.modal.modes import modes
from pyharness.arrays import Floats
from pyharness.recording.run import Run
from pyharness.steady.point import Point, steady_state
from pyharness.studies.findings import Plot, Row, close, within
from pyharness.studies.published._machine_cases import VOLTAGE, case, data
from pyharness.transient.simulate import simulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SOURCE = (
    "The stored test results of PowerSimulationsDynamics.jl (PSID), NREL-Sienna, commit d94d74e, "
    "with its traces from PSS/E and PowerWorld; eigenvalues by ANDES 2.0.0; and runs of the "
    "Modelica Standard Library 4.1.0 (MSL) and of OpenIPSL."
)
_OURS = {"w": "speed", "v": "Vt", "psir_d": "psirD", "psir_q": "psirQ"}
"""Our names for the sources' variables, where they differ."""
_DRAWN = {
    "genrou": "gen0.delta",
    "ac1a": "gen0.v",
    "degov_delay": "gen0.w",
    "diesel": "gen0.w",
    "emt_dip": "gen0.Te",
    "motor_start": "motor0.w",
}


def run() -> Iterator[Row | Plot]:
    drawn = {}
    for name, given in data()["cases"].items():
        if stored := given.get("initial"):
            point = steady_state(case(name))
            worst = max(abs(_initial(point, key) - value) for key, value in stored.items())
            yield within(f"{name}: largest error of an initial state (PSID)", "0", worst, high=1e-5)
        if "modes" in given:
            yield from _modes(name, given["modes"])
        if "run" in given:
            result = traced(name)
            for key, trace in given["run"]["traces"].items():
                times, values = np.transpose(trace["points"])
                worst = abs(sampled(result, key, times) - values).max()
                quantity = f"{name}: largest error of {key} ({given['run']['by']})"
                yield within(quantity, "0", round(worst, 6), high=trace["tolerance"])
            if key := _DRAWN.get(name):
                drawn[name] = result.time, _per_unit(result, key)
    yield Plot("traces", partial(_draw, drawn))


def traced(name: str) -> Run:
    """Run the events of one of the test systems."""
    system = case(name, "run")
    wanted = [_ours(key) for key in data()["cases"][name]["run"]["traces"]]
    interval = system.scenario("events").stop / 10_000
    return simulate(system, record=wanted, interval=interval, tolerance=1e-8)


def sampled(result: Run, key: str, times: ArrayLike) -> Floats:
    """Give one of the sources' variables at their times. No spline reaches across an event."""
    times, values = np.asarray(times, float), _per_unit(result, key)
    events = [time for time, _ in result.events]
    ours, theirs = (np.searchsorted(events, t - 1e-9) for t in (result.time, times))
    found = np.empty(times.shape)
    for span in set(theirs.tolist()):
        spline = CubicSpline(result.time[ours == span], values[ours == span])
        found[theirs == span] = spline(times[theirs == span])
    return found


def _ours(key: str) -> str:
    owner, _, name = key.partition(".")
    return f"{owner}.voltage" if owner.startswith("bus") else f"{owner}.{_OURS.get(name, name)}"


def _per_unit(result: Run, key: str) -> Floats:
    owner, _, name = key.partition(".")
    base = result.case[f"{owner}.rating"] if name in ("p", "q") else VOLTAGE if name == "v" else 1
    return np.asarray(result[_ours(key)] / base)


def _initial(point: Point, key: str) -> float:
    owner, _, name = key.partition(".")
    if not name.startswith("psis"):
        return float(point[_ours(key)])
    Xls, Xlr, Xm = (point.case[f"{owner}.{reactance}"] for reactance in ("Xls", "Xlr", "Xm"))
    current, rotor = (point[f"{owner}.{kind}{name[-1].upper()}"] for kind in ("is", "psir"))
    return float(Xls * current + Xm * (rotor + Xlr * current) / (Xlr + Xm))


def _modes(name: str, given: dict[str, Any]) -> Iterator[Row]:
    stored = np.array([complex(*pair) for pair in given["values"]])
    stored = np.append(stored, stored[stored.imag > 0].conj())
    found = modes(case(name, "modes")).eigenvalues
    errors = abs(stored[:, None] - found)
    worst = errors[linear_sum_assignment(errors)].max()
    yield close(f"{name}: number of modes", stored.size, found.size)
    quantity = f"{name}: largest error of a mode ({given['by']})"
    yield within(quantity, "0", round(worst, 6), high=1e-3, unit="1/s")


def _draw(drawn: dict[str, tuple[Floats, Floats]]) -> "Figure":
    from pyharness.plotting import figures

    figure, panels = figures.panels(3, 2, title="Runs, in per unit and rad", height=2.6)
    for axes, (name, curve) in zip(panels, drawn.items(), strict=True):
        given = data()["cases"][name]["run"]
        axes.plot(*curve, label="computed")
        points = np.transpose(given["traces"][_DRAWN[name]]["points"])
        axes.plot(*points, "o", fillstyle="none", label=given["by"])
        axes.set(title=name, xlabel="time (s)", ylabel=_DRAWN[name])
        axes.legend()
    return figure
