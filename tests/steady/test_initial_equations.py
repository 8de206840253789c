"""Initial equations see the values that the network gives their model."""

import pytest
from digital import device, loop
from networks import case_of
from own_models import GRID

import pyharness as ph

pytestmark = pytest.mark.slow


def feeder(events=(), start="steady", **values):
    line = {"model": "Line", "from": "a", "to": "b", "R": 0.5, "X": 0.1}
    devices = GRID | {"line": line, "it": device("Captive", bus="b", **values)}
    return case_of(devices, {"run": {"stop": 0.3, "start": start, "events": list(events)}})


def test_a_load_takes_its_power_at_the_solved_voltage():
    point = ph.steady_state(feeder())
    assert point["it.p"] == pytest.approx(20e3)
    assert point["b.voltage"] < 0.95 * point["a.voltage"]


def test_what_it_has_captured_stays_in_the_linear_model_and_in_a_run():
    case = feeder([{"at": 0.1, "set": {"grid.V": 0.9 * feeder()["grid.V"]}}])
    run = ph.simulate(case)
    assert run["it.p"][[0, -1]] == pytest.approx([20e3, 0.81 * 20e3], rel=1e-5)
    linear = ph.linearize(case, ["grid.V"], ["it.p"])
    gain = linear.frequency_response([1e-6]).values.item()
    assert gain == pytest.approx(2 * 20e3 / case["grid.V"], rel=1e-5)


def test_a_new_parameter_does_not_make_it_capture_again():
    dip = {"at": 0.1, "set": {"grid.V": 0.9 * feeder()["grid.V"]}}
    case = feeder([dip, {"at": 0.2, "set": {"it.P0": 10e3}}])
    run = ph.simulate(case)
    expected = 10e3 * (run["b.voltage"][-1] / run["b.voltage"][0]) ** 2
    assert run["it.p"][-1] == pytest.approx(expected, rel=1e-5)


def test_the_case_after_a_scenario_is_where_its_run_settles():
    after = feeder([{"at": 0.1, "set": {"grid.V": 0.9 * feeder()["grid.V"]}}]).after("run")
    assert ph.steady_state(after)["it.p"] == pytest.approx(0.81 * 20e3)
    table = ph.batch(after, {"it.P0": [20e3]}, ["it.p"], workers=1)
    assert table["it.p"][0] == pytest.approx(0.81 * 20e3)


def test_an_export_that_would_contradict_them_is_refused(tmp_path):
    case = loop("Primed").with_scenario("steady", stop=1)
    case = case.with_scenario("cold", stop=1, start="initial")
    with pytest.raises(ph.CaseError, match="initial equations of it ask for another"):
        ph.export(case, tmp_path / "Steady.mo", "steady")
    assert ph.export(case, tmp_path / "Cold.mo", "cold").path.exists()


def test_each_sample_of_a_batch_captures_its_own_voltage():
    table = ph.batch(feeder(), {"it.P0": [5e3, 30e3]}, ["it.p"], workers=1)
    assert list(table["it.p"]) == pytest.approx([5e3, 30e3])
