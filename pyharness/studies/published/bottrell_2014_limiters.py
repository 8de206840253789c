"""Latch-up and wind-up of a four-wire inverter's limiters.

docs/validation/bottrell-2014-limiters.md has the assumptions, the calibrated settings and the
errata.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pyharness.analysis.faults.ride_through import LATCHED_UP, RECOVERED, WOUND_UP, RideThrough
from pyharness.analysis.faults.ride_through import ride_through as judge
from pyharness.analysis.faults.waveform import phases, waveform
from pyharness.arrays import Floats
from pyharness.case.case import Case, load
from pyharness.recording.run import Run
from pyharness.studies.findings import Plot, Row, close, within
from pyharness.transient.simulate import simulate

SOURCE = (
    'N. Bottrell, "Small-signal Analysis of Active Loads and Large-signal Analysis of Faults in '
    'Inverter Interfaced Microgrid Applications", PhD thesis, Imperial College London, 2014, '
    "chapter 4."
)
_CASES = {
    "1": ("CurrentSaturation", "VoltageSaturation", RECOVERED),
    "2a": ("CTCR", "VoltageSaturation", LATCHED_UP),
    "2b": ("CTCR", "VTCR", LATCHED_UP),
    "2c": ("CTCR", "VTVR", LATCHED_UP),
    "3a": ("CTVR", "VoltageSaturation", RECOVERED),
    "3b": ("CTVR", "VTCR", WOUND_UP),
    "3c": ("CTVR", "VTVR", WOUND_UP),
    "4": ("ImpedanceLimiter", "VoltageSaturation", RECOVERED),
}
_ON, _CLEAR = 1.0, 2.0
_PHI = "Calibrated: φ = 10° was chosen to give this outcome, so it is no independent evidence."
_IDEAL = (
    "With an ideal bridge and the latched voltage in phase, the inverter recovers. The "
    "laboratory's delay and dead time are not published."
)
_LOOPS = "Calibrated: the resonators' form and the place of the tracking term were chosen on this."


def run() -> Iterator[Row | Plot]:
    single = load("fault-single")
    cases = {name: _case(single, name, "10 deg") for name in _CASES}
    found = {name: judge(case) for name, case in cases.items()}
    for name, (_, voltage, published) in _CASES.items():
        if voltage == "VoltageSaturation":
            yield _outcome(f"Case {name}", published, found[name])
        else:
            yield _outcome(f"Case {name}, φ = 10°", published, found[name], note=_PHI)
            ideal = f"{name}, φ = 0"
            cases[ideal] = _case(single, name, 0)
            found[ideal] = judge(cases[ideal])
            yield _outcome(f"Case {ideal}", published, found[ideal], reason=_IDEAL)
        yield Plot(f"case-{name}", found[name].plot)
    yield from _waveforms(found)
    yield from _impedance_limiter(cases["4"])
    yield from _ramp(cases["4"])
    finer: dict[str, dict[str, Any]] = {
        "interval": {"interval": 1e-4},
        "tolerance": {"tolerance": 5e-7},
    }
    for what, option in finer.items():
        changed = [
            name
            for name, case in cases.items()
            if _verdicts(judge(simulate(case, "fault", **option))) != _verdicts(found[name])
        ]
        computed = ", ".join(changed) or f"none of {len(cases)}"
        yield Row(f"Verdicts changed by half the {what}", "", computed, "none", not changed)


def _case(single: Case, name: str, phi: float | str) -> Case:
    current, voltage, _ = _CASES[name]
    values: dict[str, Any] = {"inv1.currentLimiter": current, "inv1.voltageLimiter": voltage}
    if voltage != "VoltageSaturation":
        values["inv1.phi"] = phi
    if name == "4":
        values |= {"inv1.resonatorReset": 1, "load1.R": 16.8, "load2.connected": False}
    return single.with_values(values)


def _verdicts(found: RideThrough) -> str:
    return ", ".join(dict.fromkeys(phase.verdict for phase in found.phases))


def _outcome(quantity: str, published: str, found: RideThrough, **remarks: str) -> Row:
    computed = _verdicts(found)
    return Row(quantity, published, computed, "every phase", computed == published, **remarks)


def _column(name: str, *found: RideThrough) -> Floats:
    """The largest of the three phases, for each."""
    return np.array([each.table[name].max() for each in found])


def _waveforms(found: dict[str, RideThrough]) -> Iterator[Row]:
    first, clean = found["1"], [found[name] for name in ("2a", "3a", "4")]
    yield within(
        "1: THD in the fault", "near square", 100 * first.table["fault_thd"], 30, 50, unit="%"
    )
    releases = [1e3 * _column(f"{limiter}_release", first)[0] for limiter in ("current", "voltage")]
    yield close("1: limiters last act", [45, 66], releases, absolute=12, unit="ms", note=_LOOPS)
    gone = 1e3 * _column("recovery_time", first)
    yield within("1: error gone", "112 ms", gone, 70, 140, unit="ms")
    current = _column("fault_current", *clean)
    yield close("2a, 3a, 4: fault current", [30] * 3, current, relative=0.02, unit="A")
    thd = 100 * _column("fault_thd", *clean)
    yield within("2a, 3a, 4: its THD", "clean", thd.round(3), high=2, unit="%")
    after = {name: 100 * waveform(found[name].run, "inv1.vc").thd.max() for name in ("2a", "2b")}
    yield within("2a: THD of the latched voltage", "distorted", after["2a"], low=10, unit="%")
    yield within(
        "2b: THD of the latched voltage", "clean", after["2b"].round(3), high=2, unit="%", note=_PHI
    )
    cycles = 50 * _column("recovery_time", found["3a"])
    yield within("3a: recovery", "6 cycles", cycles, 3, 8, unit="cycles")


def _changes(run: Run, name: str, after: float, to: bool) -> Floats:
    """For each phase, how long after a time a latch first has a value."""
    later = run.time > after
    times = (run.time[later & ((run[phase] > 0) == to)] for phase in phases(f"inv1.{name}"))
    return np.array([each.min(initial=np.inf) for each in times]) - after


def _impedance_limiter(case: Case) -> Iterator[Row | Plot]:
    run = simulate(case, "fault", record=["inv1.currentLimited*", "inv1.faulted*"])
    seen = 1e3 * _changes(run, "faulted", _ON, True)
    yield within("4: fault seen after", "10 ms", seen, 5, 20, unit="ms")
    for stage, name, published, low, high in (
        ("fault", "faulted", "14.0, 13.3, 9.5 ms", 5, 25),
        ("overload", "currentLimited", "37.7, 34.3, 31.0 ms", 25, 60),
    ):
        ends = 1e3 * _changes(run, name, _CLEAR, False)
        yield within(f"4: {stage} stage ends", published, ends, low, high, unit="ms")

    one = judge(case.with_values({"fault.phases": [0, 0, 1]}))
    healthy = waveform(one.run, "inv1.vc", _CLEAR).rms[:2]
    yield close("4, phase c: voltage of a and b", [220, 220], healthy, relative=0.02, unit="V")
    yield close("4, phase c: current", 30, one.phases[2].fault_current, relative=0.02, unit="A")
    yield _outcome("4, phase c", RECOVERED, one)
    yield Plot("case-4-phase-c", one.plot)


def _ramp(case: Case) -> Iterator[Row]:
    """The load is 84/n ohms."""
    steps = [{"at": 2 * n - 3, "set": {"load1.R": 84 / n}} for n in range(2, 11)]
    ramp = case.with_values({"load1.R": 84}).with_scenario("ramp", stop=19.5, events=steps)
    record = ["inv1.currentLimited*", "inv1.faulted*", "inv1.timedOut*"]
    names = ("currentLimited", "faulted", "timedOut")
    for ohms, reason in (
        (8.8, ""),
        (7.33, "The last load, 8.4 Ω, is above Table 4.2's threshold. Section 4.6.1 gives 8.8 Ω."),
    ):
        run = simulate(ramp.with_values({"inv1.Zfault": ohms}), "ramp", record=record)
        times = [_changes(run, name, 0, True).max() for name in names]
        quantity = f"4, ramp, {ohms} Ω: overload, fault, time-out"
        yield close(quantity, [9, 17, 19], times, absolute=0.05, unit="s", reason=reason)
