"""The virtual-resistance converter, against its paper and an independent implementation."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from networks import paired

import pyharness as ph
from pyharness.analytic.virtual_resistance import PowerLoop, tune

DATA = json.loads((Path(__file__).parents[1] / "data" / "virtual-resistance.json").read_text())
WB, RATING = 100 * math.pi, 1e9
FIDELITIES = pytest.mark.parametrize("fidelity", ["emt", "rms"])


def gains(entry):
    return {
        name: value for name, value in entry["parameters"].items() if name in ("kv", "Kp", "wv")
    }


def tuned(name, values, fidelity):
    changes = {f"vsc*.{key}": value for key, value in values.items()}
    return ph.load(name).with_values(changes | {"system.fidelity": fidelity})


def eigenvalues(entry):
    return np.array(entry["eigenvalues"]["re"]) + 1j * np.array(entry["eigenvalues"]["im"])


def after_the_step(run, name, entry):
    return np.interp(0.05 + np.array(entry["t_ms"]) / 1e3, run.time, run[name]) / RATING


@FIDELITIES
@pytest.mark.parametrize("name", DATA["single"])
def test_one_converter(name, fidelity):
    entry = DATA["single"][name]
    case, expected = (
        tuned("virtual-resistance", gains(entry), fidelity),
        eigenvalues(entry[fidelity]),
    )
    for found in (
        ph.modes(case).eigenvalues,
        WB * PowerLoop(**gains(entry), fidelity=fidelity).poles,
    ):
        assert len(found) == len(expected)
        assert paired(found, expected) == pytest.approx(expected, rel=1e-5)
    run = ph.simulate(case, "step", tolerance=1e-9)
    assert after_the_step(run, "vsc.P", entry) == pytest.approx(entry[fidelity]["P_step"], abs=1e-4)


def test_without_a_virtual_resistance_emt_is_unstable_and_rms_is_stable():
    emt, rms = (
        ph.modes(tuned("virtual-resistance", {"kv": 0, "Kp": 0.01}, f)) for f in ("emt", "rms")
    )
    assert (emt.stable, rms.stable) == (False, True)
    assert emt.dominant == pytest.approx(7.8345 + 314.452j, abs=1e-3)
    assert rms.dominant == pytest.approx(-5 * math.pi)


@settings(max_examples=12)
@example(kv=0.25, Kp=0.05, wv=0, power=1e-17, V=1.0, fidelity="emt")
@given(
    kv=st.floats(0.02, 0.3),
    Kp=st.floats(0.01, 0.1),
    wv=st.sampled_from([0, 0.05, 0.2]),
    power=st.floats(-0.9, 0.9),
    V=st.floats(0.9, 1.1),
    fidelity=st.sampled_from(["emt", "rms"]),
)
def test_the_transfer_function_is_the_fmus_at_any_operating_point(kv, Kp, wv, power, V, fidelity):
    values = {"kv": kv, "Kp": Kp, "wv": wv, "Pref": power * RATING, "V": V * 220e3}
    point = ph.steady_state(tuned("virtual-resistance", values, fidelity))
    current = complex(point["vsc.id"], point["vsc.iq"]) * 220e3 / RATING
    linear = ph.linearize(point, ["vsc.Pref"], ["vsc.P"])
    loop = PowerLoop(kv, Kp, wv, V=V, current=current, fidelity=fidelity)
    for s in (0.1j, 0.9j, 3j):
        states = np.linalg.solve(WB * s * np.eye(len(linear.A)) - linear.A, linear.B)
        assert (linear.C @ states + linear.D).item() == pytest.approx(loop.closed_loop(s), rel=1e-6)


@FIDELITIES
@pytest.mark.parametrize("name", [name for name in DATA["single"] if "case3" not in name])
def test_margins(name, fidelity):
    entry = DATA["single"][name]
    found, expected = (
        PowerLoop(**gains(entry), fidelity=fidelity).margins,
        entry[fidelity]["margins"],
    )
    wanted = (
        expected["gm"] or math.inf,
        expected["pm_deg"],
        expected["w180_pu"] or math.nan,
        expected["wc_pu"],
    )
    assert found == pytest.approx(wanted, rel=1e-6, nan_ok=True)


def test_without_a_virtual_resistance_there_is_no_gain_margin():
    assert PowerLoop(0, 0.01).margins.gain == pytest.approx(0, abs=1e-9)
    assert PowerLoop(0, 0.01).routh_bound == 0


@given(kv=st.floats(0.01, 0.3), d=st.floats(-1, 1), q=st.floats(-0.5, 0.5))
def test_the_poles_cross_at_the_routh_bound(kv, d, q):
    bound = PowerLoop(kv, 0, current=complex(d, q)).routh_bound
    below, above = (PowerLoop(kv, k * bound, current=complex(d, q)) for k in (0.999, 1.001))
    assert below.poles.real.max() < 0 < above.poles.real.max()


def test_the_tuning_rule_gives_the_papers_gains():
    assert tune(2.5) == pytest.approx((0.0658, 0.0584), abs=5e-5)
    assert tune(10) == pytest.approx((0.1667, 0.0569), abs=5e-5)
    assert PowerLoop(*tune(2.5, 45)).margins[:2] == pytest.approx((2.5, 45.47), abs=0.01)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: tune(25), "24.17"),
        (lambda: tune(24.16), "exceeds V"),
        (lambda: tune(0.5), "above 1"),
        (lambda: tune(2, 90), "under 90"),
        (lambda: tune(math.nan), "gain_margin"),
        (lambda: tune(2, L=0), "L is 0"),
        (lambda: tune(2, current="0.5"), "current"),
        (lambda: PowerLoop(-1, 0.1), "kv"),
        (lambda: PowerLoop(0.1, 0.1, fidelity="phasor"), "emt"),
    ],
)
def test_what_has_no_answer_is_refused(call, cause):
    with pytest.raises(ph.CaseError, match=cause):
        call()


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"wv": 0},
        {"wv": 0, "id0": 0, "iq0": 500},
        {"R": "0.01 pu", "V": "1.05 pu", "Pref": -7e8},
    ],
)
@FIDELITIES
def test_the_hand_model_agrees(values, fidelity):
    check = ph.crosscheck(tuned("virtual-resistance", values, fidelity))
    assert check.agrees, check


@FIDELITIES
@pytest.mark.parametrize("name", DATA["hub"])
def test_the_hub(name, fidelity):
    entry = DATA["hub"][name]
    case, expected = tuned("offshore-hub", gains(entry), fidelity), entry[fidelity]
    modes = ph.modes(case)
    assert list(modes.point["vsc?.P"] / RATING) == pytest.approx(expected["P0"], rel=1e-7)
    assert modes.point.frequency / 50 == pytest.approx(expected["w0"], rel=1e-9)
    assert len(modes.eigenvalues) == len(eigenvalues(expected))
    found = paired(modes.eigenvalues, eigenvalues(expected))
    assert found == pytest.approx(eigenvalues(expected), rel=1e-5)
    assert modes.stable == ((name, fidelity) != ("case3", "emt"))
    run = ph.simulate(case, "step", record=["vsc?.P"], tolerance=1e-8)
    for k in (1, 2):
        powers = after_the_step(run, f"vsc{k}.P", entry)
        assert powers == pytest.approx(expected[f"P{k}_step"], abs=1e-4)


@FIDELITIES
def test_the_hand_model_agrees_on_the_hub(fidelity):
    case = tuned("offshore-hub", {}, fidelity).with_values({"farm2.Q": "100 Mvar"})
    check = ph.crosscheck(case)
    assert check.agrees, check
