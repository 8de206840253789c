"""What becomes of each inverter and phase of an abc case after a fault."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pyharness.analysis.faults.waveform import check_resolution, phases, waveform
from pyharness.arrays import Floats
from pyharness.case.case import Case
from pyharness.compiler.model.domains import ABC
from pyharness.compiler.model.traits import FAULT_SIGNALS
from pyharness.errors import CaseError, listing
from pyharness.recording.run import Run
from pyharness.result import Result, plain
from pyharness.transient.simulate import simulate

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

VERDICTS = RECOVERED, RETRIPPING, FAILED, WOUND_UP, LATCHED_UP = (
    "recovered",
    "re-tripping",
    "failed",
    "wound up",
    "latched up",
)
"""From the best to the worst."""
LEAST_CYCLES = 50
"""That a run must go on for after the clearing."""
_BAND = 0.02
"""Of the rms voltage error, as a share of a phase's rated voltage."""


class Phase(NamedTuple):
    """Times count from the clearing. One that never comes is infinite."""

    device: str
    phase: str
    verdict: str
    recovery_time: float = math.inf
    current_release: float = math.inf
    voltage_release: float = math.inf
    fault_current: float = math.nan
    fault_thd: float = math.nan


@dataclass(frozen=True, repr=False, eq=False)
class RideThrough(Result):
    run: Run
    phases: tuple[Phase, ...]

    @property
    def verdict(self) -> str:
        """The worst of any inverter and phase."""
        return max((phase.verdict for phase in self.phases), key=VERDICTS.index)

    @property
    def survives(self) -> bool:
        """Whether every phase is back to normal by the end, at once or after more trips."""
        return self.verdict in (RECOVERED, RETRIPPING)

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each inverter and phase, in seconds, amperes (rms) and shares."""
        import pandas as pd

        return pd.DataFrame(self.phases).set_index("device")

    def plot(self) -> "Figure":
        return self.run.plot()

    def to_dict(self) -> dict[str, Any]:
        return {"verdict": self.verdict, "phases": plain(self.table)}

    def _parts(self) -> "list[str | pd.DataFrame]":
        table = self.table.set_index(["phase", "verdict"], append=True)
        table = (table * [1e3, 1e3, 1e3, 1, 100]).round(2).reset_index(["phase", "verdict"])
        table.columns = [
            *("phase", "verdict", "recovery (ms)", "current free (ms)", "voltage free (ms)"),
            *("fault current (A)", "its THD (%)"),
        ]
        why = " The run diverged." if self.run.diverged else ""
        return [f"Ride-through: {self.verdict}.{why}", table]


def inverters(case: Case) -> list[str]:
    """The devices that can be judged: those in service with a rating and the variables for it."""
    if not case.capabilities.waveforms:
        return []
    return [
        name
        for name, device in case.devices.items()
        if device.buses and device.connected and device.rating and device.traits.fault_signals
    ]


def needed(case: Case) -> list[str]:
    """The variables that a run must record to be judged."""
    case.capabilities.waveforms.require()
    if not (names := inverters(case)):
        wanted = listing(f"{variable}[3]" for variable in FAULT_SIGNALS)
        raise CaseError(f"{case.title} has no inverter to judge: one with a rating, and {wanted}.")
    arrays = (
        f"{name}.{path}" for name in names for path in case.devices[name].traits.fault_signals
    )
    own = [phase for array in arrays for phase in phases(array)]
    return [*own, *(f"{case.devices[name].buses[0]}.frequency" for name in names)]


def check_length(case: Case, events: list[float], stop: float) -> None:
    """Refuse a run that is too short to tell a slow recovery from a failure."""
    if not events:
        raise CaseError("a verdict needs a scenario whose last event clears a fault.")
    least = events[-1] + LEAST_CYCLES / case.system.frequency
    if stop < least - 1e-9:
        raise CaseError(
            f"a verdict needs {LEAST_CYCLES} cycles after the last event. Stop at {least:g} s "
            "or later."
        )


def ride_through(case: Case | Run, scenario: str | None = None) -> RideThrough:
    """Judge a run, or a scenario of a case. Its last event is taken for the clearing."""
    run, case = (case, case.case) if isinstance(case, Run) else (None, case)
    record = needed(case)
    if run:
        run.find(*record[: -len(inverters(case))])
    else:
        chosen = case.scenario(scenario := case.only_scenario(scenario))
        check_length(case, [event.at for event in chosen.events], chosen.stop)
        run = simulate(case, scenario)
    if run.diverged:
        lost = (Phase(name, phase, FAILED) for name in inverters(case) for phase in ABC.axes)
        return RideThrough(run, tuple(lost))
    check_resolution(run)
    events = sorted({time for time, _ in run.events})
    check_length(case, events, run.time[-1])
    return RideThrough(
        run, tuple(p for name in inverters(case) for p in _judged(run, name, events))
    )


def _judged(run: Run, name: str, events: list[float]) -> list[Phase]:
    cycle, cleared = 1 / run.case.system.frequency, events[-1]
    after = run.time >= cleared - 1e-12
    time = (run.time[after] - cleared) / cycle
    device = run.case.devices[name]
    signals = dict(zip(FAULT_SIGNALS, device.traits.fault_signals, strict=True))
    level = device.real(device.traits.base_voltage) or run.case.nominal_voltage(device.buses[0])
    volts = level / math.sqrt(3)
    amperes = device.rating / (3 * volts)

    cycles = min(10, int((cleared - events[-2]) / cycle + 1e-6)) if events[1:] else 0
    fault = waveform(run, f"{name}.{signals['io']}", cleared, cycles) if cycles else None
    found = []
    for k, phase in enumerate(ABC.axes):
        ev, u, _, current, voltage = (run[f"{name}.{v}[{k + 1}]"][after] for v in signals.values())
        wrong = ~(_rms(time, ev, np.arange(int(time[-1] + 1e-6) + 1.0)) < _BAND * volts)
        recovery = math.inf if wrong[-1] else float(np.flatnonzero(wrong).max(initial=-1) + 1)
        releases = [_release(time, limited) for limited in (current, voltage)]
        verdict = _verdict(time, u / amperes, current, recovery, releases)
        during = (float(fault.rms[k]), float(fault.thd[k])) if fault else ()
        times = (round(t * cycle, 9) for t in (recovery, *releases))
        found.append(Phase(name, phase, verdict, *times, *during))
    return found


def _verdict(
    time: Floats, asked: Floats, limited: Floats, recovery: float, releases: list[float]
) -> str:
    """Times are in cycles after the clearing, and the current that is asked for in per unit."""
    end = time[-1]
    duty = limited[time >= end - 10].mean()
    if duty > 0.99:
        return LATCHED_UP
    early, _, late = _rms(time, asked, np.array([20, 30, end - 10, end]))
    if duty < 0.01 and late > 4 and late > 1.1 * early:
        return WOUND_UP
    if max(recovery, *releases) > _last_stretch(end):
        return FAILED
    return RETRIPPING if releases[0] > 10 else RECOVERED


def _last_stretch(end: float) -> float:
    """Where it begins. Trips can come a good part of a second apart, so a longer run gets more."""
    return end - min(LEAST_CYCLES, end / 5)


def _release(time: Floats, limited: Floats) -> float:
    """When a limiter last acts; never, if it still does near the end."""
    last = float(time[limited != 0].max(initial=0))
    return math.inf if last > _last_stretch(time[-1]) else last


def _rms(time: Floats, values: Floats, edges: Floats) -> Floats:
    """Between each edge and the next."""
    squares = values**2
    area = np.cumsum(np.diff(time, prepend=time[0]) * (squares + np.roll(squares, 1)) / 2)
    return np.sqrt(np.diff(np.interp(edges, time, area)) / np.diff(edges))
