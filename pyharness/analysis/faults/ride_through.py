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
"""The verdicts, from the best to the worst."""
SURVIVING = (RECOVERED, RETRIPPING)
"""The verdicts of a phase that is back to normal by the end of the run."""
LEAST_CYCLES = 50
"""The number of cycles that a run must go on for after the clearing."""
_BAND = 0.02
"""A phase has recovered once its rms voltage error stays under this share of its rated voltage."""
_FAULT_CYCLES = 10
"""The most cycles before the clearing over which the fault current is measured."""
_FINAL_CYCLES = 10
"""The cycles at the end of a run in which latch-up and wind-up are judged."""
_ALWAYS, _NEVER = 0.99, 0.01
"""The shares of those cycles above which a limiter always acts, and below which it never does."""
_EARLY_CYCLES = (20, 30)
"""The cycles after the clearing whose current reference is compared with the final one."""
_WOUND_UP_CURRENT, _WOUND_UP_GROWTH = 4, 1.1
"""A wound-up reference is above this current (per unit), and has grown by more than this factor."""
_RETRIP_CYCLES = 10
"""A current limiter that acts later than this after the clearing is re-tripping."""


class Phase(NamedTuple):
    """The outcome for one phase of one inverter.

    Times are in seconds from the clearing, and are infinite for what has not happened by the end.

    Attributes:
        device: The inverter's name.
        phase: "a", "b" or "c".
        verdict: One of `VERDICTS`.
        recovery_time: The time from which the rms voltage error stays under 2 % in every cycle.
        current_release, voltage_release: The times at which the current limiter and the voltage
            limiter last act.
        fault_current: The rms output current (A) over up to ten cycles before the clearing.
        fault_thd: That current's total harmonic distortion, as a share.
    """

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
    """The verdicts on how the inverters of an abc case come through a fault.

    Attributes:
        run: The run that was judged.
        phases: A `Phase` for each inverter and phase, with its verdict, its times (s) and its fault
            current (A).
    """

    run: Run
    phases: tuple[Phase, ...]

    @property
    def verdict(self) -> str:
        """The worst verdict of any inverter and phase.

        From best to worst, it is "recovered", "re-tripping", "failed", "wound up" or "latched up".
        """
        return max((phase.verdict for phase in self.phases), key=VERDICTS.index)

    @property
    def survives(self) -> bool:
        """Whether every phase is back to normal by the end, at once or after more trips."""
        return self.verdict in SURVIVING

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each inverter and phase, in seconds, amperes (rms) and shares."""
        import pandas as pd

        return pd.DataFrame(self.phases).set_index("device")

    def plot(self) -> "Figure":
        """Draw the run, as `run.plot()` does."""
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
    """Name the devices that can be judged: those in service with a rating and fault signals."""
    if not case.capabilities.waveforms:
        return []
    return [
        name
        for name, device in case.devices.items()
        if device.buses and device.connected and device.rating and device.traits.fault_signals
    ]


def needed(case: Case) -> list[str]:
    """Name the variables that a run must record to be judged. The buses' frequencies come last."""
    case.capabilities.waveforms.require()
    if not (names := inverters(case)):
        wanted = listing(f"{variable}[3]" for variable in FAULT_SIGNALS)
        raise CaseError(f"{case.title} has no inverter to judge: one with a rating, and {wanted}.")
    arrays = (
        f"{name}.{path}" for name in names for path in case.devices[name].traits.fault_signals
    )
    signals = [phase for array in arrays for phase in phases(array)]
    return [*signals, *(f"{case.devices[name].buses[0]}.frequency" for name in names)]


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
    """Judge how each inverter and phase of an abc case recovers from a fault.

    The last event is taken for the clearing, and the run must go on for 50 cycles after it.

    Args:
        case: A run to judge, or a case to simulate first.
        scenario: The name of the scenario to simulate. It may be left out if the case has only one,
            and is not used with a run.
    """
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
    run._check_finished()
    check_resolution(run)
    events = sorted({time for time, _ in run.events})
    check_length(case, events, run.time[-1])
    return RideThrough(
        run, tuple(p for name in inverters(case) for p in _judged(run, name, events))
    )


def _judged(run: Run, name: str, events: list[float]) -> list[Phase]:
    """Judge the three phases of one inverter. `events` holds the times (s) of the run's events."""
    cycle, cleared = 1 / run.case.system.frequency, events[-1]
    after = run.time >= cleared - 1e-12
    time = (run.time[after] - cleared) / cycle
    device = run.case.devices[name]
    signals = dict(zip(FAULT_SIGNALS, device.traits.fault_signals, strict=True))
    level = device.real(device.traits.base_voltage) or run.case.nominal_voltage(device.buses[0])
    volts = level / math.sqrt(3)
    amperes = device.rating / (3 * volts)

    cycles = min(_FAULT_CYCLES, int((cleared - events[-2]) / cycle + 1e-6)) if events[1:] else 0
    fault = waveform(run, f"{name}.{signals['io']}", cleared, cycles) if cycles else None
    outcomes = []
    for k, phase in enumerate(ABC.axes):
        voltage_error, reference, _, current_limited, voltage_limited = (
            run[f"{name}.{v}[{k + 1}]"][after] for v in signals.values()
        )
        outside_band = ~(
            _rms(time, voltage_error, np.arange(int(time[-1] + 1e-6) + 1.0)) < _BAND * volts
        )
        recovery = (
            math.inf
            if outside_band[-1]
            else float(np.flatnonzero(outside_band).max(initial=-1) + 1)
        )
        releases = [_release(time, limited) for limited in (current_limited, voltage_limited)]
        verdict = _verdict(time, reference / amperes, current_limited, recovery, releases)
        during = (float(fault.rms[k]), float(fault.thd[k])) if fault else ()
        times = (round(t * cycle, 9) for t in (recovery, *releases))
        outcomes.append(Phase(name, phase, verdict, *times, *during))
    return outcomes


def _verdict(
    time: Floats, reference: Floats, limited: Floats, recovery: float, releases: list[float]
) -> str:
    """Give the verdict on one phase. All times are in cycles after the clearing.

    Args:
        time: The output times.
        reference: The current reference before the limiter, in per unit.
        limited: The flag that is 1 while the current limiter acts.
        recovery: When the voltage has recovered.
        releases: When the current limiter and the voltage limiter last act.
    """
    end = time[-1]
    duty = limited[time >= end - _FINAL_CYCLES].mean()
    if duty > _ALWAYS:
        return LATCHED_UP
    early, _, late = _rms(time, reference, np.array([*_EARLY_CYCLES, end - _FINAL_CYCLES, end]))
    if duty < _NEVER and late > _WOUND_UP_CURRENT and late > _WOUND_UP_GROWTH * early:
        return WOUND_UP
    if max(recovery, *releases) > _last_stretch(end):
        return FAILED
    return RETRIPPING if releases[0] > _RETRIP_CYCLES else RECOVERED


def _last_stretch(end: float) -> float:
    """Give the time (cycles) from which a phase must be normal, in a run that lasts until `end`.

    Trips can come a good part of a second apart, so a longer run is watched for longer.
    """
    return end - min(LEAST_CYCLES, end / 5)


def _release(time: Floats, limited: Floats) -> float:
    """Give the time at which a limiter last acts, or infinity if that is in the last stretch."""
    last = float(time[limited != 0].max(initial=0))
    return math.inf if last > _last_stretch(time[-1]) else last


def _rms(time: Floats, values: Floats, edges: Floats) -> Floats:
    """Give the rms value between each edge and the next, by the trapezoidal rule."""
    squares = values**2
    area = np.cumsum(np.diff(time, prepend=time[0]) * (squares + np.roll(squares, 1)) / 2)
    return np.sqrt(np.diff(np.interp(edges, time, area)) / np.diff(edges))
