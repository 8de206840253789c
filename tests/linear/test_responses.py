"""A linear model's responses, and handing it to other tools."""

import math

import numpy as np
import pytest
import scipy.io
from networks import case_of

import pyharness as ph

SPEED = 100 * math.pi


@pytest.fixture(scope="module")
def linear(three_inverters):
    return ph.linearize(three_inverters, ["b1.iD", "inv2.Vn"], ["inv*.P", "b2.voltage"])


@pytest.fixture(scope="module")
def inductive():
    """A current into a bus that only a line leaves: v = (R + sL + jωL) i."""
    line = {"model": "Line", "from": "a", "to": "b", "R": 0.5, "L": 2e-3}
    load = {"model": "Load", "bus": "b", "R": 1e9, "L": 4e6}
    case = case_of({"grid": {"model": "Grid", "bus": "a"}, "line": line, "load": load})
    return ph.linearize(case, "b.iD", ["b.vD", "b.vQ"])


def test_the_response_has_the_rate_of_a_forced_current(inductive):
    hertz = np.array([0.1, 50, 3000])
    response = inductive.frequency_response(hertz)
    assert response["b.vD", "b.iD"] == pytest.approx(0.5 + 1j * math.tau * hertz * 2e-3)
    assert response["b.vQ", "b.iD"] == pytest.approx([SPEED * 2e-3] * 3)
    assert response.unit("b.vD", "b.iD") == "Ω"


def test_a_step_says_what_impulse_it_leaves_out(inductive):
    step = inductive.step({"b.iD": "2 A"}, 0.01)
    assert step["b.vD"] == pytest.approx(1)
    assert step.warnings == ("b.vD also has an impulse at time 0, which is not shown.",)


def test_python_control_is_not_given_a_model_that_it_cannot_hold(inductive):
    pytest.importorskip("control")
    with pytest.raises(ph.CaseError, match=r"b\.vD follows the rate of b\.iD"):
        inductive.to_control()


@pytest.mark.parametrize("resistance", [1000, None])
def test_a_small_step_follows_the_nonlinear_run(three_inverters, resistance):
    case = three_inverters.with_values({"system.node_resistance": resistance})
    names = ["inv1.P", "inv3.Q", "b2.voltage", "system.frequency"]
    event = {"at": 0, "set": {"inv2.Vn": case["inv2.Vn"] + 0.05}}
    stepped = case.with_scenario("up", stop=0.3, interval=1e-3, events=[event])
    run = ph.simulate(stepped, "up", record=names, tolerance=1e-9)
    step = ph.linearize(case, "inv2.Vn", names).step({"inv2.Vn": "50 mV"}, 0.3, 301)
    for name in names:
        change = run[name] - run[name][0]
        assert step[name] == pytest.approx(change, abs=2e-3 * np.ptp(change)), name
    assert step.warnings == ()  # deviations are not held against the voltage band


def test_python_control_gives_the_same_responses(linear):
    control = pytest.importorskip("control")
    system = linear.to_control()
    assert system.input_labels == ["b1_iD", "inv2_Vn"]
    assert system.state_labels[:2] == ["inv1_delta", "inv1_P"]
    ours = linear.frequency_response([1, 7.5, 400])
    theirs = system(1j * math.tau * ours.frequencies)
    assert ours.values == pytest.approx(theirs.transpose(2, 0, 1), rel=1e-6)
    step = linear.step({"b1.iD": 1}, 0.2, 201)
    expected = control.step_response(system, step.time, input=0, output=2).outputs
    assert step["inv3.P"] == pytest.approx(expected, abs=1e-5)


def test_saved_models_keep_their_names(linear, tmp_path):
    linear.save(tmp_path / "model.npz")
    linear.save(tmp_path / "model.MAT")
    with np.load(tmp_path / "model.npz") as npz:
        mat = scipy.io.loadmat(tmp_path / "model.MAT", simplify_cells=True, appendmat=False)
        for saved in (npz, mat):
            assert tuple(saved["states"]) == linear.states
            assert list(saved["output_units"]) == ["W", "W", "W", "V"]
            for name in ("A", "B", "C", "D", "D_rate"):
                assert np.array_equal(saved[name], getattr(linear, name))


def test_a_node_resistance_that_spoils_the_matrix_is_warned_of(three_inverters):
    assert "rounding" in str(
        ph.linearize(three_inverters.with_values({"system.node_resistance": 1e9}))
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.step({"b1.iQ": 1}), "not one of the inputs"),
        (lambda m: m.step({"b1.iD": "1 V"}), "cannot be converted"),
        (lambda m: m.step({"b1.iD": 1}, -1), "not positive"),
        (lambda m: m.step(1), "size of each step"),
        (lambda m: m.frequency_response([0, 1]), "above 0 Hz"),
        (lambda m: m.frequency_response([1j]), "not a list of frequencies"),
        (lambda m: m.frequency_response([1])["inv1.P"], "not an output"),
        (lambda m: m.save("model.txt"), "must end in"),
        (lambda m: ph.linearize(m.point).frequency_response(), "at least one input"),
    ],
)
def test_bad_requests_are_refused(linear, call, message):
    with pytest.raises(ph.CaseError, match=message):
        call(linear)
