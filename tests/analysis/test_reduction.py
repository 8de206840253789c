"""Reduced models, and whether the errors that they state are the true ones."""

import json
import math
import pickle

import control
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import case_of, chain, paired
from scipy.optimize import brentq

import pyharness as ph
from pyharness.analysis.reduction import driver

DOMINANT = -8.385 + 47.652j
ANGLES_AND_POWERS = ["inv*.delta", "inv*.P", "inv*.Q"]
PORTS = ["b1.iD", "inv2.Vn"], ["inv*.P", "b1.voltage"]
methods = pytest.mark.parametrize("method", ["residualize", "balance"])


@pytest.fixture(scope="module")
def linear(three_inverters):
    return ph.linearize(three_inverters, *PORTS)


def gains(model, hertz):
    identity = np.eye(len(model.A))
    return np.array(
        [
            model.C @ np.linalg.solve(s * identity - model.A, model.B) + model.D + s * model.D_rate
            for s in 2j * math.pi * np.asarray(hertz)
        ]
    )


def channel_errors(small, full, hertz):
    exact = gains(full, hertz)
    return abs(gains(small, hertz) - exact).max(axis=0) / abs(exact).max(axis=0)


def mode_errors(small, exact):
    return abs(paired(np.linalg.eigvals(small.A), exact) / np.asarray(exact) - 1)


def in_band(full, hertz):
    values = np.linalg.eigvals(full.A)
    return values[(abs(values) > 1e-4) & (abs(values) <= math.tau * hertz)]


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.mark.parametrize("ports", [(), PORTS])
@pytest.mark.parametrize(("method", "most"), [("residualize", 25), ("balance", 12)])
def test_three_inverters_keep_their_dominant_pair(three_inverters, ports, method, most):
    full = ph.linearize(three_inverters, *ports)
    small = ph.reduce(full, up_to="20 Hz", method=method)
    assert isinstance(small, ph.Linear)
    assert len(small.states) <= most
    assert (set(small.states) < set(full.states)) == (method == "residualize")
    assert mode_errors(small, [DOMINANT]) < 0.01
    assert small.mode_error == pytest.approx(mode_errors(small, in_band(full, 20)).max(), abs=1e-8)
    assert not small.warnings


def test_angles_and_powers_alone_move_the_dominant_pair_by_a_tenth(linear):
    small = ph.reduce(linear, "20 Hz", keep=ANGLES_AND_POWERS)
    assert len(small.states) == 9
    assert small.mode_error == pytest.approx(0.10, abs=0.005)
    assert small.table["error"][0] == pytest.approx(mode_errors(small, [DOMINANT])[0], abs=1e-4)
    # The real mode at -126 1/s, which lies outside the band, has moved far into it.
    assert codes(small) == {"mode_error", "response_error", "spurious"}


def test_residualizing_agrees_with_python_control(linear):
    small = ph.reduce(linear, 20)
    fast = [k for k, name in enumerate(linear.states) if name not in small.states and k > 0]
    system = control.ss(linear.A[1:, 1:], linear.B[1:], linear.C[:, 1:], linear.D)
    expected = control.modred(system, [k - 1 for k in fast], "matchdc")
    for name in "ABCD":
        matrix = getattr(expected, name)
        assert getattr(small, name) == pytest.approx(matrix, rel=1e-6, abs=1e-9 * abs(matrix).max())


@methods
@pytest.mark.parametrize("resistance", [None, 1e3, 1e10])
def test_the_stated_errors_are_true_with_any_node_resistor(three_inverters, method, resistance):
    def model(ohms):
        case = three_inverters.with_values({"system.node_resistance": ohms})
        return ph.linearize(case, ["b2.iD", "inv2.Vn"], ["inv*.P", "b1.voltage", "b2.voltage"])

    full = model(resistance)
    small = ph.reduce(full, 20, method=method)
    # At 10 GΩ the dense matrices are spoiled, but the limit without a resistor is as good as exact.
    exact = model(None) if resistance == 1e10 else full
    errors = channel_errors(small, exact, np.linspace(0.01, 20, 400))
    assert list(small.channels["error"]) == pytest.approx(errors.ravel(), rel=0.02, abs=5e-5)
    assert small.response_error <= 0.01
    assert codes(small) == ({"rounding"} if resistance == 1e10 else set())
    assert small.D_rate.any() == (resistance is None)


@settings(max_examples=6)
@given(
    st.integers(2, 4),
    st.floats(2e-5, 6e-4),
    st.floats(1, 100),
    st.sampled_from([0.05, 0.01, 0.001]),
    st.sampled_from(["residualize", "balance"]),
)
def test_any_chain_meets_the_tolerance_and_keeps_its_steady_gain(count, mp, hertz, share, method):
    case = chain(count, unequal=True).with_values({"inv*.mp": mp})
    full = ph.linearize(case, ["b1.iQ", "inv2.mp"], ["inv1.Q", "inv2.w", "b1.voltage"])
    small = ph.reduce(full, hertz, method=method, tolerance=share)
    assert not small.warnings
    assert (mode_errors(small, in_band(full, hertz)) <= share).all()
    assert channel_errors(small, full, np.linspace(0, hertz, 200)).max() <= 1.02 * share
    assert gains(small, [0]) == pytest.approx(gains(full, [0]), rel=1e-6)
    growing = [(np.linalg.eigvals(model.A).real > 0).sum() for model in (small, full)]
    assert growing[0] == growing[1]


@methods
def test_a_mode_that_grows_is_kept_though_it_lies_above_the_band(three_inverters, method):
    full = ph.linearize(three_inverters.with_values({"inv*.mp": 3e-4}), *PORTS)
    growing = [value for value in np.linalg.eigvals(full.A) if value.real > 1]
    small = ph.reduce(full, "1 Hz", method=method)
    assert len(growing) == len(small.table) == 2
    assert mode_errors(small, growing).max() <= 0.01


def test_a_model_that_hides_an_instability_warns(three_inverters):
    full = ph.linearize(three_inverters.with_values({"inv*.mp": 2e-4}))
    small = ph.reduce(full, 20, keep=ANGLES_AND_POWERS, tolerance=0.5)
    assert np.linalg.eigvals(small.A).real.max() < 1e-6 < np.linalg.eigvals(full.A).real.max()
    assert "stability" in codes(small)


def test_a_resonance_that_only_the_reduced_model_has_is_measured(three_inverters):
    # With angles and powers alone, the pair is almost undamped at another droop than it truly is.
    def reduced_at(mp):
        full = ph.linearize(three_inverters.with_values({"inv*.mp": mp}), "inv1.Vn", "inv1.P")
        return ph.reduce(full, 50, keep=ANGLES_AND_POWERS)

    def dominant(small):
        return max(in_band(small, 50), key=lambda value: (value.real, value.imag))

    small = reduced_at(
        brentq(lambda mp: dominant(reduced_at(mp)).real + 0.01, 1e-3, 3e-3, xtol=1e-9)
    )
    near = dominant(small).imag + np.linspace(-0.05, 0.05, 101)
    hertz = np.append(np.linspace(0.01, 50, 300), near / math.tau)
    expected = channel_errors(small, small.full, hertz).max()
    assert small.response_error == pytest.approx(expected, rel=0.02)


def test_a_lost_mode_has_an_infinite_error(linear):
    small = ph.reduce(linear, 20, keep=["inv*.Q"])
    assert small.mode_error == math.inf
    assert small.table["reduced_damping"].isna().sum() == 4
    assert "mode_error" in codes(small)
    json.dumps(small.to_dict(), allow_nan=False)


@methods
def test_a_load_far_above_the_band_becomes_its_resistance(method):
    load = {"model": "Load", "bus": "a", "R": 10, "L": 1e-3}
    case = case_of({"grid": {"model": "Grid", "bus": "a"}, "load": load})
    small = ph.reduce(ph.linearize(case, "grid.V", "load.iD"), "1 Hz", method=method)
    impedance = complex(10, 100 * math.pi * 1e-3)
    assert (small.states, small.mode_error) == ((), None)
    assert small.D[0, 0] == pytest.approx(small.point["load.iD"] / case["grid.V"])
    assert small.response_error == pytest.approx(math.tau * 1e-3 / abs(impedance), rel=0.01)
    assert small.step({"grid.V": 1})["load.iD"] == pytest.approx(small.D[0, 0])
    assert "No mode lies in that band" in repr(small)


@methods
def test_channels_that_are_zero_cost_no_states(method):
    devices = {}
    for bus, ohms in (("a", 30), ("b", 20)):
        devices[f"inv_{bus}"] = {"model": "DroopInverter", "bus": bus}
        devices[f"load_{bus}"] = {"model": "Load", "bus": bus, "R": ohms, "L": 0.01}
    full = ph.linearize(case_of(devices), ["a.iD", "b.iD"], ["inv*.P", "inv_a.delta"])
    small = ph.reduce(full, 20, method=method)
    assert len(small.states) == 4  # the two power filters of each island
    assert not small.warnings
    response = abs(gains(small, [1, 20]))
    assert response[:, [0, 1], [1, 0]].max() < 1e-6 * response.max()


@methods
def test_the_angle_of_a_grid_still_integrates_its_frequency(method):
    line = {"model": "Line", "to": "b", "R": 0.5, "L": 3e-3}
    devices = {"inv": {"model": "DroopInverter", "bus": "b"}}
    for k in (1, 2):
        devices[f"grid{k}"] = {"model": "Grid", "bus": f"a{k}"}
        devices[f"line{k}"] = line | {"from": f"a{k}"}
    full = ph.linearize(case_of(devices), "grid2.f", "line1.iD")
    small = ph.reduce(full, 20, method=method)
    assert len(small.states) < len(full.states)
    assert not small.warnings
    exact = gains(full, [1e-3, 0.1, 20])
    assert gains(small, [1e-3, 0.1, 20]) == pytest.approx(exact, rel=0.011)


def test_it_serves_as_a_linear_model(linear, tmp_path):
    small = pickle.loads(pickle.dumps(ph.reduce(linear, 20, method="balance")))
    steps = [model.step({"b1.iD": -10}, 0.5)["inv2.P"] for model in (small, linear)]
    assert steps[0][20:] == pytest.approx(steps[1][20:], abs=0.01 * steps[1].max())
    assert small.to_control().nstates == len(small.states)
    small.report(tmp_path / "small.html")
    assert "Reduced from 43 states" in (tmp_path / "small.html").read_text(encoding="utf-8")


def test_a_second_reduction_is_measured_against_the_full_model(linear):
    again = ph.reduce(ph.reduce(linear, 20, keep=ANGLES_AND_POWERS), 20)
    assert again.full is linear
    assert mode_errors(again, [DOMINANT]) < 0.01


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"up_to": "20 V"}, "up_to"),
        ({"up_to": 0}, "not between"),
        ({"up_to": math.nan}, "up_to"),
        ({"method": "truncate"}, '"residualize" or "balance"'),
        ({"tolerance": 1}, "between 0 and 1"),
        ({"tolerance": math.nan}, "between 0 and 1"),
        ({"keep": "inv1.Pp"}, 'Did you mean "inv1.P"'),
        ({"keep": "inv1.P", "method": "balance"}, "no names"),
        ({"keep": "inv1.vod"}, "do not determine"),
        ({"linear": "three-inverters"}, "not a Linear"),
    ],
)
def test_bad_input_is_refused(linear, arguments, words):
    with pytest.raises(ph.CaseError, match=words):
        ph.reduce(**{"linear": linear, "up_to": 20} | arguments)


def test_too_large_a_model_is_refused(linear, monkeypatch):
    monkeypatch.setattr(driver, "MAX_STATES", 40)
    with pytest.raises(ph.CaseError, match="43 states are more than"):
        ph.reduce(linear, 20)


def test_the_search_goes_on_past_a_trial_that_rounding_has_made_singular():
    inverter = {"model": "DroopInverter", "dc": "DcLink", "P0": 1000}
    devices = {"g": {"model": "Grid", "bus": "a"}, "i": inverter | {"bus": "b"}}
    devices |= {"l": {"model": "Line", "from": "a", "to": "b", "R": 0.4, "X": 0.6}}
    case = case_of(devices | {"j": inverter | {"bus": "a"}}, voltage=400)
    small = ph.reduce(ph.linearize(case, ["b.iD", "i.P0"], ["i.p", "b.voltage"]), 100)
    assert max(small.mode_error, small.response_error) <= 0.01
