"""Latch-up and wind-up of a four-wire inverter's limiters.

docs/validation/bottrell-2014-limiters.md has the assumptions, the calibrated settings and the
errata.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pyharness.analysis.faults.ride_through import RideThrough, ride_through
from pyharness.analysis.faults.verdicts import LATCHED_UP, RECOVERED, WOUND_UP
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
"""The thesis's cases: the current limiter, the voltage limiter and the published verdict."""
_FAULT_AT, _CLEARED_AT = 1.0, 2.0
_PHI_NOTE = "Calibrated: φ = 10° was chosen to give this outcome, so it is no independent evidence."
_IDEAL_BRIDGE_REASON = (
    "With an ideal bridge and the latched voltage in phase, the inverter recovers. The "
    "laboratory's delay and dead time are not published."
)
_LOOPS_NOTE = (
    "Calibrated: the resonators' form and the place of the tracking term were chosen on this."
)


def run() -> Iterator[Row | Plot]:
    """Yield the whole study. Each of the public functions below gives a part of it alone."""
    found = {name: ride_through(case(name)) for name in _CASES}
    for name in _CASES:
        if not _latches_voltage(name):
            yield outcome(name, found[name])
        else:
            in_phase = found[f"{name}, φ = 0"] = ride_through(case(name, phi=0))
            yield outcome(name, found[name])
            yield outcome_in_phase(name, in_phase)
        yield Plot(f"case-{name}", found[name].plot)
    yield from saturation_waveforms(found["1"])
    yield from _latched_waveforms(found)
    yield from impedance_limiter()
    yield from load_ramp()
    yield from _convergence(found)


def case(name: str, phi: float | str = "10 deg") -> Case:
    """Set up one of the thesis's cases.

    Args:
        name: Its number in the thesis, from "1" to "4", such as "3b".
        phi: The lag of a latched voltage, in rad or as text with a unit.
    """
    current, voltage, _ = _CASES[name]
    values: dict[str, Any] = {"inv1.currentLimiter": current, "inv1.voltageLimiter": voltage}
    if _latches_voltage(name):
        values["inv1.phi"] = phi
    if name == "4":
        values |= {"inv1.resonatorReset": 1, "load1.R": 16.8, "load2.connected": False}
    return load("fault-single").with_values(values)


def outcome(name: str, found: RideThrough) -> Row:
    """Compare the verdict of `case(name)`, which is in `found`, with the published one."""
    published = _CASES[name][2]
    if _latches_voltage(name):
        return _verdict_row(f"Case {name}, φ = 10°", published, found, note=_PHI_NOTE)
    return _verdict_row(f"Case {name}", published, found)


def outcome_in_phase(name: str, found: RideThrough) -> Row:
    """Compare the verdict of `case(name, phi=0)`, which is known to miss the published one."""
    quantity = f"Case {name}, φ = 0"
    return _verdict_row(
        quantity, _CASES[name][2], found, reason=_IDEAL_BRIDGE_REASON, known=RECOVERED
    )


def _latches_voltage(name: str) -> bool:
    return _CASES[name][1] != "VoltageSaturation"


def _convergence(found: dict[str, RideThrough]) -> Iterator[Row]:
    """Check that no verdict depends on the output interval or on the solver's tolerance."""
    finer: dict[str, dict[str, Any]] = {
        "interval": {"interval": 1e-4},
        "tolerance": {"tolerance": 5e-7},
    }
    for what, option in finer.items():
        changed = [
            name
            for name, usual in found.items()
            if _verdicts(ride_through(simulate(usual.run.case, "fault", **option)))
            != _verdicts(usual)
        ]
        computed = ", ".join(changed) or f"none of {len(found)}"
        yield Row(f"Verdicts changed by half the {what}", "", computed, "none", not changed)


def _verdicts(found: RideThrough) -> str:
    """List the distinct verdicts of the three phases."""
    return ", ".join(dict.fromkeys(phase.verdict for phase in found.phases))


def _verdict_row(quantity: str, published: str, found: RideThrough, **remarks: str) -> Row:
    computed = _verdicts(found)
    return Row(quantity, published, computed, "every phase", computed == published, **remarks)


def _worst_phase(name: str, *found: RideThrough) -> Floats:
    """Give, for each ride-through, the largest value of a metric among the three phases."""
    return np.array([each.table[name].max() for each in found])


def saturation_waveforms(first: RideThrough) -> Iterator[Row]:
    """Compare the distortion and the recovery of case 1, whose ride-through is `first`."""
    yield within(
        "1: THD in the fault", "near square", 100 * first.table["fault_thd"], 30, 50, unit="%"
    )
    releases = [
        1e3 * _worst_phase(f"{limiter}_release", first)[0] for limiter in ("current", "voltage")
    ]
    yield close(
        "1: limiters last act", [45, 66], releases, absolute=12, unit="ms", note=_LOOPS_NOTE
    )
    gone = 1e3 * _worst_phase("recovery_time", first)
    yield within("1: error gone", "112 ms", gone, 70, 140, unit="ms")


def _latched_waveforms(found: dict[str, RideThrough]) -> Iterator[Row]:
    """Compare the current, the distortion and the recovery of the cases with a latched limiter."""
    clean = [found[name] for name in ("2a", "3a", "4")]
    current = _worst_phase("fault_current", *clean)
    yield close("2a, 3a, 4: fault current", [30] * 3, current, relative=0.02, unit="A")
    thd = 100 * _worst_phase("fault_thd", *clean)
    yield within("2a, 3a, 4: its THD", "clean", thd.round(3), high=2, unit="%")
    after = {name: 100 * waveform(found[name].run, "inv1.vc").thd.max() for name in ("2a", "2b")}
    yield within("2a: THD of the latched voltage", "distorted", after["2a"], low=10, unit="%")
    yield within(
        "2b: THD of the latched voltage",
        "clean",
        after["2b"].round(3),
        high=2,
        unit="%",
        note=_PHI_NOTE,
    )
    cycles = 50 * _worst_phase("recovery_time", found["3a"])
    yield within("3a: recovery", "6 cycles", cycles, 3, 8, unit="cycles")


def _latch_delays(run: Run, name: str, after: float, to: bool) -> Floats:
    """Give, for each phase, the seconds from the time `after` until a latch is first `to`."""
    later = run.time > after
    times = (run.time[later & ((run[phase] > 0) == to)] for phase in phases(f"inv1.{name}"))
    return np.array([each.min(initial=np.inf) for each in times]) - after


def impedance_limiter() -> Iterator[Row | Plot]:
    """Compare the timing of case 4's stages, and its response to a fault on one phase."""
    run = simulate(case("4"), "fault", record=["inv1.currentLimited*", "inv1.faulted*"])
    seen = 1e3 * _latch_delays(run, "faulted", _FAULT_AT, True)
    yield within("4: fault seen after", "10 ms", seen, 5, 20, unit="ms")
    for stage, name, published, low, high in (
        ("fault", "faulted", "14.0, 13.3, 9.5 ms", 5, 25),
        ("overload", "currentLimited", "37.7, 34.3, 31.0 ms", 25, 60),
    ):
        ends = 1e3 * _latch_delays(run, name, _CLEARED_AT, False)
        yield within(f"4: {stage} stage ends", published, ends, low, high, unit="ms")

    one = ride_through(case("4").with_values({"fault.phases": [0, 0, 1]}))
    healthy = waveform(one.run, "inv1.vc", _CLEARED_AT).rms[:2]
    yield close("4, phase c: voltage of a and b", [220, 220], healthy, relative=0.02, unit="V")
    yield close("4, phase c: current", 30, one.phases[2].fault_current, relative=0.02, unit="A")
    yield _verdict_row("4, phase c", RECOVERED, one)
    yield Plot("case-4-phase-c", one.plot)


def load_ramp() -> Iterator[Row]:
    """Compare when case 4's stages begin, as the load steps through 84/n Ω every two seconds."""
    steps = [{"at": 2 * n - 3, "set": {"load1.R": 84 / n}} for n in range(2, 11)]
    ramp = case("4").with_values({"load1.R": 84}).with_scenario("ramp", stop=19.5, events=steps)
    record = ["inv1.currentLimited*", "inv1.faulted*", "inv1.timedOut*"]
    names = ("currentLimited", "faulted", "timedOut")

    def stage_times(threshold: float) -> list[float]:
        run = simulate(ramp.with_values({"inv1.Zfault": threshold}), "ramp", record=record)
        return [_latch_delays(run, name, 0, True).max() for name in names]

    quantity, published = "4, ramp, {} Ω: overload, fault, time-out", [9, 17, 19]
    yield close(quantity.format(8.8), published, stage_times(8.8), absolute=0.05, unit="s")
    yield close(
        quantity.format(7.33), published, stage_times(7.33), absolute=0.05, unit="s",
        reason="The last load, 8.4 Ω, is above Table 4.2's threshold. Section 4.6.1 gives 8.8 Ω.",
        known=[9.018, np.inf, np.inf],
    )  # fmt: skip
