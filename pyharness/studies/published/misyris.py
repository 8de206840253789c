"""When a phasor model of a converter with a virtual resistance can be trusted."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pyharness.analysis.modal.modes import modes
from pyharness.analysis.sweeps.limit import stability_limit
from pyharness.analysis.sweeps.locus import root_locus
from pyharness.analytic.virtual_resistance import Gains, PowerLoop, last_gain_margin, tune
from pyharness.arrays import Complexes, Floats
from pyharness.case.case import Case, load
from pyharness.linear.state_space import linearize
from pyharness.studies.findings import Plot, Row, close, numbers, within
from pyharness.transient.simulate import simulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SOURCE = (
    'G. S. Misyris, S. Chatzivasileiadis and T. Weckesser, "Zero-inertia Systems: Sufficient '
    'Conditions for Phasor Modeling".'
)

_CASES = {1: Gains(0.0658, 0.0584), 2: Gains(0.1667, 0.0569), 3: Gains(0, 0.01)}
_GAIN_MARGINS = {1: 2.5, 2: 10}
_FIDELITIES = ("emt", "rms")
_BASE_SPEED, _BASE_POWER, _STEP_AT = 100 * math.pi, 1e9, 0.05
_FREQUENCIES = np.geomspace(0.01, 10, 601)
"""The frequencies of the responses, per unit of the nominal one."""

_INFERRED_NOTE = (
    "L = 0.2 and the current of 0.5 are inferred from these gains, so the rows show only that one "
    "pair fits both cases."
)
_FILTER_REASON = (
    "The paper's analysis takes the high-pass filter for a constant, which holds at wv = 0 only."
)
_MARGIN_REASON = "Beyond these values eq 24 stops bounding kv. Larger gain margins can be had."
_HUB_NOTE = "The hub's network data are assumed: it is not the authors' system."


def run() -> Iterator[Row | Plot]:
    single = load("virtual-resistance")
    yield from _tuning()
    yield from _margins(single)
    yield from _without_resistance(single)
    yield from _mismatch(single)
    yield from _hub(load("offshore-hub"))


def _with_gains(case: Case, gains: Gains, fidelity: str = "emt", **more: float) -> Case:
    values: dict[str, Any] = {f"vsc*.{name}": v for name, v in (gains._asdict() | more).items()}
    return case.with_values(values | {"system.fidelity": fidelity})


def _tuning() -> Iterator[Row]:
    """Compare the gains that the paper's tuning rule gives, and the range in which it applies."""
    for k, margin in _GAIN_MARGINS.items():
        yield close(
            f"case {k}: kv and Kp", _CASES[k], tune(margin), absolute=5e-5, note=_INFERRED_NOTE
        )
    yield close("gain margin at which eq 24 ends, 80°", 24.2, last_gain_margin(), absolute=0.05)
    yield close("the same, 45°", 4.83, last_gain_margin(45), absolute=0.005)
    beyond = PowerLoop(0.2, PowerLoop(0.2, 0).routh_bound / 30).margins
    yield Row(
        "largest gain margin with 80° of phase margin",
        "24.2",
        f"{beyond.gain:.4g} with {beyond.phase:.3g}°",
        "none larger",
        beyond.gain <= 24.2 or beyond.phase < 80,
        reason=_MARGIN_REASON,
        known="30 with 86.2°",
    )
    phase = PowerLoop(*tune(2.5, 45)).margins.phase
    yield close("phase margin by the 45° rule", 45, phase, absolute=1, unit="°")


def _margins(case: Case) -> Iterator[Row | Plot]:
    """Compare the stability margins of cases 1 and 2, in closed form and from the FMUs."""
    for k, margin in _GAIN_MARGINS.items():
        gains = _CASES[k]
        emt, rms = (PowerLoop(*gains, fidelity=fidelity).margins for fidelity in _FIDELITIES)
        constant, filtered = (
            stability_limit(_with_gains(case, gains, wv=wv), "vsc.Kp", 0.01, 1).value or np.nan
            for wv in (0, 0.1)
        )
        yield close(
            f"case {k}: limit of Kp, against eq 21",
            PowerLoop(*gains).routh_bound,
            constant,
            relative=1e-4,
        )
        yield close(
            f"case {k}: EMT gain margin, wv = 0", margin, constant / gains.Kp, relative=1e-3
        )
        yield within(f"case {k}: EMT phase margin, wv = 0", "at least 80°", emt.phase, 79, unit="°")
        yield close(
            f"case {k}: EMT gain margin, wv = 0.1",
            margin,
            filtered / gains.Kp,
            relative=1e-3,
            reason=_FILTER_REASON,
            known={1: 2.396, 2: 9.353}[k],
        )
        phase = PowerLoop(*gains, wv=0.1).margins.phase
        yield within(
            f"case {k}: EMT phase margin, wv = 0.1",
            "at least 80°",
            phase,
            79,
            unit="°",
            reason=_FILTER_REASON,
            known={1: 75.5, 2: 58.16}[k],
        )
        yield Row(
            f"case {k}: RMS margins, wv = 0",
            "inf, 90°",
            numbers([rms.gain, rms.phase]) + "°",
            "1e-06",
            math.isinf(rms.gain) and abs(rms.phase - 90) < 1e-6,
        )
        yield within(f"case {k}: crossover, EMT over RMS", "equal", emt.wc / rms.wc, 0.94, 1.06)
        errors = [
            abs(
                _closed_loop(_with_gains(case, gains, fidelity, wv=wv))
                / PowerLoop(*gains, wv, fidelity=fidelity).closed_loop(1j * _FREQUENCIES)
                - 1
            ).max()
            for fidelity in _FIDELITIES
            for wv in (0, 0.1)
        ]
        yield within(
            f"case {k}: the FMUs' departure from eq 10 and 12", "none", max(errors), high=1e-6
        )
        loops = {f: PowerLoop(*gains, fidelity=f).open_loop(1j * _FREQUENCIES) for f in _FIDELITIES}
        bode = {
            "gain (dB)": {f: 20 * np.log10(abs(loop)) for f, loop in loops.items()},
            "phase (°)": {f: np.degrees(np.unwrap(np.angle(loop))) for f, loop in loops.items()},
        }
        yield Plot(
            f"case{k}-open-loop", partial(_draw, f"Case {k}: the power loop, wv = 0", None, bode)
        )


def _without_resistance(case: Case) -> Iterator[Row | Plot]:
    """Compare case 3, which has no virtual resistance and is stable only as an RMS model."""
    emt, rms = (modes(_with_gains(case, _CASES[3], fidelity)) for fidelity in _FIDELITIES)
    yield within("case 3: EMT, largest real part", "unstable", emt.dominant.real, 0, unit="1/s")
    yield close(
        "case 3: EMT, period", 20, 1e3 * math.tau / emt.dominant.imag, absolute=0.2, unit="ms"
    )
    yield within("case 3: RMS, largest real part", "stable", rms.dominant.real, high=0, unit="1/s")
    real = emt.eigenvalues[emt.eigenvalues.imag == 0].real.max()
    yield within("case 3: real pole, EMT over RMS", "equal", real / rms.dominant.real, 0.995, 1.005)
    # Without droop the angle has no steady state of its own, so this is the limit.
    undamped = modes(_with_gains(case, Gains(0, 1e-7))).dominant / _BASE_SPEED
    yield close("kv = 0 and Kp towards 0: EMT pole", 1j, undamped, absolute=1e-6, unit="pu")
    yield Plot(
        "case3-locus",
        root_locus(_with_gains(case, _CASES[3]), "vsc.Kp", 1e-4, 0.01, points=15).plot,
    )


def _mismatch(case: Case) -> Iterator[Row | Plot]:
    """Check that the EMT and RMS models agree better as the gain margin grows."""
    gaps: dict[str, Floats] = {}
    for margin in (2.5, 5, 10, 15, 20):
        emt, rms = (_closed_loop(_with_gains(case, tune(margin), f, wv=0)) for f in _FIDELITIES)
        gaps[f"gain margin {margin:g}"] = np.abs(emt - rms)
    peaks = [gap.max() for gap in gaps.values()]
    yield _falling("peak of |EMT - RMS| at gain margins 2.5 to 20", "falls", peaks)
    yield Plot("mismatch", partial(_draw, "From Pref to P, wv = 0", None, {"|EMT - RMS|": gaps}))

    time, powers = _steps(case, "vsc.P")
    for fidelity in _FIDELITIES:
        rises = [1e3 * (time[np.argmax(powers[k][fidelity] >= 0.68)] - _STEP_AT) for k in (2, 1)]
        yield _falling(
            f"{fidelity.upper()} rise to 90 %, ms: cases 2 and 1", "case 1 is faster", rises
        )
    yield _step_plot("steps", case, time, powers)


def _hub(case: Case) -> Iterator[Row | Plot]:
    """Compare the stability and the step responses of the offshore hub at both fidelities."""
    for k, gains in _CASES.items():
        for fidelity in _FIDELITIES:
            mode = modes(_with_gains(case, gains, fidelity)).dominant
            name = f"hub, case {k}: {fidelity.upper()}, rightmost mode"
            if (k, fidelity) == (3, "emt"):
                agrees = mode.real > 0 and abs(mode.imag / math.tau - 50) < 0.5
                yield Row(
                    name,
                    "unstable at 50 Hz",
                    numbers(mode, "1/s"),
                    "0.5 Hz",
                    agrees,
                    note=_HUB_NOTE,
                )
            else:
                yield Row(
                    name, "stable", numbers(mode, "1/s"), "sign", mode.real < 0, note=_HUB_NOTE
                )
    time, powers = _steps(case, "vsc1.P")
    gaps = [abs(powers[k]["emt"] - powers[k]["rms"]).max() for k in (1, 2)]
    yield replace(
        _falling("hub: largest |EMT - RMS|, cases 1 and 2", "smaller in case 2", gaps),
        note=_HUB_NOTE,
    )
    yield _step_plot("hub-steps", case, time, powers)


def _closed_loop(case: Case) -> Complexes:
    """Give the FMUs' frequency response from Pref to P, at `_FREQUENCIES`."""
    model = linearize(case, ["vsc.Pref"], ["vsc.P"])
    return model.frequency_response(_FREQUENCIES * _BASE_SPEED / math.tau)["vsc.P", "vsc.Pref"]


def _steps(case: Case, name: str) -> tuple[Floats, dict[int, dict[str, Floats]]]:
    """Run the step, and give the times and the power `name` per unit, by case and by fidelity."""
    powers: dict[int, dict[str, Floats]] = {k: {} for k in _CASES}
    for k, gains in _CASES.items():
        for fidelity in _FIDELITIES:
            response = simulate(
                _with_gains(case, gains, fidelity),
                "step",
                interval=1e-4,
                record=[name],
                tolerance=1e-8,
            )
            powers[k][fidelity] = response[name] / _BASE_POWER
    return response.time, powers


def _falling(quantity: str, published: str, values: list[float]) -> Row:
    """Check that each value is smaller than the one before."""
    return Row(quantity, published, numbers(values), "order", bool((np.diff(values) < 0).all()))


def _step_plot(
    name: str, case: Case, time: Floats, powers: Mapping[int, Mapping[str, Floats]]
) -> Plot:
    panels = {f"case {k}: P (pu)": curves for k, curves in powers.items()}
    return Plot(name, partial(_draw, case.title, time, panels))


def _draw(title: str, time: Floats | None, panels: Mapping[str, Mapping[str, Floats]]) -> "Figure":
    """Draw curves against time, or against `_FREQUENCIES` if `time` is None."""
    from pyharness.plotting.curves import plot_curves

    if time is None:
        return plot_curves(title, "frequency (pu)", _FREQUENCIES, panels, log=True)
    return plot_curves(title, "time (s)", time, panels)
