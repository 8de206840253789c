"""Judging each inverter and phase of an abc run."""

import math

import numpy as np

from pyharness.analysis.faults.verdicts import (
    BAND,
    FAILED,
    FAULT_CYCLES,
    LATCHED_UP,
    LEAST_CYCLES,
    RECOVERED,
    RETRIPPING,
    SLIPPED,
    TRIPPED,
    WOUND_UP,
    Phase,
)
from pyharness.analysis.faults.waveform import check_resolution, phases, waveform
from pyharness.arrays import Floats
from pyharness.case.case import Case
from pyharness.compiler.model.domains import ABC
from pyharness.compiler.model.traits import FAULT_SIGNALS
from pyharness.errors import CaseError, listing
from pyharness.recording.run import Run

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


def inverters(case: Case) -> list[str]:
    """Name the devices that can be judged: those in service with a rating and fault signals."""
    return [
        name
        for name, device in case.devices.items()
        if device.buses and device.connected and device.rating and device.traits.fault_signals
        if not device.model.domain.constant
    ]


def needed(case: Case) -> list[str]:
    """Name the variables that a run must record to be judged. The buses' frequencies come last."""
    if not (names := inverters(case)):
        wanted = listing(f"{variable}[3]" for variable in FAULT_SIGNALS)
        raise CaseError(f"{case.title} has no inverter to judge: one with a rating, and {wanted}.")
    arrays = (
        f"{name}.{path}" for name in names for path in case.devices[name].traits.fault_signals
    )
    signals = [phase for array in arrays for phase in phases(array)]
    return [*signals, *(f"{case.devices[name].buses[0]}.frequency" for name in names)]


def judged(run: Run, events: list[float]) -> list[Phase]:
    """Judge every inverter and phase. `events` holds the times (s) of the run's events."""
    names = inverters(run.case)
    run.find(*needed(run.case)[: -len(names)])
    if run.diverged:
        return [Phase(name, phase, FAILED) for name in names for phase in ABC.axes]
    check_resolution(run)
    return [phase for name in names for phase in _judged(run, name, events)]


def _judged(run: Run, name: str, events: list[float]) -> list[Phase]:
    """Judge the three phases of one inverter."""
    if any(trip.place == name for trip in run._trips):
        return [Phase(name, phase, TRIPPED) for phase in ABC.axes]
    cycle, cleared = 1 / run.case.system.frequency, events[-1]
    after = run.time >= cleared - 1e-12
    time = (run.time[after] - cleared) / cycle
    device = run.case.devices[name]
    signals = dict(zip(FAULT_SIGNALS, device.traits.fault_signals, strict=True))
    level = device.real(device.traits.base_voltage) or run.case.nominal_voltage(device.buses[0])
    volts = level / math.sqrt(3)
    amperes = device.rating / (3 * volts)

    cycles = min(FAULT_CYCLES, int((cleared - events[-2]) / cycle + 1e-6)) if events[1:] else 0
    fault = waveform(run, f"{name}.{signals['io']}", cleared, cycles) if cycles else None
    outcomes = []
    for k, phase in enumerate(ABC.axes):
        voltage_error, reference, _, current_limited, voltage_limited = (
            run[f"{name}.{v}[{k + 1}]"][after] for v in signals.values()
        )
        outside_band = ~(
            _rms(time, voltage_error, np.arange(int(time[-1] + 1e-6) + 1.0)) < BAND * volts
        )
        recovery = (
            math.inf
            if outside_band[-1]
            else float(np.flatnonzero(outside_band).max(initial=-1) + 1)
        )
        releases = [_release(time, limited) for limited in (current_limited, voltage_limited)]
        verdict = _verdict(time, reference / amperes, current_limited, recovery, releases)
        verdict = SLIPPED if name in run._ending.slipped else verdict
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
