"""Trims, on a user's model: a susceptance B behind R + jX, where v = V/(1 + j B (R + jX))."""

import math
from pathlib import Path

import numpy as np
import pytest
from networks import case_of

import pyharness as ph

R, X, V = 0.05, 1.0, 400.0


def feeder(model="Compensator", **own):
    file = str(Path(__file__).parents[1] / "data" / "Trimmed.mo")
    devices = {
        "grid": {"model": "Grid", "bus": "a"},
        "line": {"model": "Line", "from": "a", "to": "b", "R": R, "X": X},
        "load": {"model": "Load", "bus": "b", "R": 20},
        "svc": {"model": f"Trimmed.{model}", "file": file, "bus": "b", "target": 410} | own,
    }
    return case_of(devices, voltage=V)


def voltage(B, load=20):
    return V / abs(1 + (1 / load + 1j * B) * (R + 1j * X))


def run_with(case, *events):
    return ph.simulate(case.with_scenario("s", stop=0.5, events=list(events)), "s")


def test_the_steady_state_moves_the_input_until_the_output_is_zero():
    point = ph.steady_state(feeder())
    assert point["b.voltage"] == pytest.approx(410, rel=1e-9)
    assert voltage(point["svc.order"]) == pytest.approx(410, rel=1e-9)
    assert point.trims == {"svc.order": point["svc.order"]}


def test_an_input_with_a_value_is_not_trimmed():
    point = ph.steady_state(feeder(order=0.01))
    assert point["b.voltage"] == pytest.approx(voltage(0.01), rel=1e-9)
    assert point.trims == {}


def test_a_start_from_a_near_point_trims_again():
    case, point = feeder(), ph.steady_state(feeder(order=0.01))
    for load in (20, 15, 10):
        point = ph.steady_state(case.with_values({"load.R": load}), near=point)
        assert voltage(point["svc.order"], load) == pytest.approx(410, rel=1e-9)
    held = ph.steady_state(feeder(order=0.01), near=point)
    assert held["b.voltage"] == pytest.approx(voltage(0.01), rel=1e-9)


def test_a_run_holds_the_input_through_events_and_ramps():
    order = ph.steady_state(feeder())["svc.order"]
    run = run_with(
        feeder(),
        {"at": 0.05, "set": {"svc.target": 390}},
        {"at": 0.1, "set": {"load.R": 5}, "over": 0.01},
    )
    assert run["svc.order"] == pytest.approx(order, rel=1e-6)
    assert run["b.voltage"][[0, -1]] == pytest.approx([410, voltage(order, 5)], rel=1e-5)


def test_an_event_can_set_the_input_but_not_ramp_it_from_an_unknown_value():
    run = run_with(feeder(), {"at": 0.1, "set": {"svc.order": 0.01}})
    assert run["b.voltage"][[0, -1]] == pytest.approx([410, voltage(0.01)], rel=1e-5)
    with pytest.raises(ph.CaseError, match=r"svc\.order is trimmed"):
        run_with(feeder(), {"at": 0.1, "set": {"svc.order": 0.01}, "over": 0.1})


def test_a_device_that_cannot_be_trimmed_as_it_joins_says_so():
    run = run_with(feeder(connected=False), {"at": 0.1, "connect": "svc"})
    assert run["b.voltage"][-1] == pytest.approx(voltage(0.001), rel=1e-5)
    assert any("svc.order could not be trimmed" in note for note in run.warnings)


def test_the_linear_model_holds_the_input_and_can_take_it_as_an_input():
    point = ph.steady_state(feeder())
    B = point["svc.order"]
    linear = ph.linearize(point, ["svc.order", "load.R", "svc.target"], ["b.voltage"])
    gains = linear.D - linear.C @ np.linalg.solve(linear.A, linear.B)
    expected = [
        (voltage(B + 1e-6) - voltage(B - 1e-6)) / 2e-6,
        (voltage(B, 20.001) - voltage(B, 19.999)) / 2e-3,
        0,
    ]
    assert gains[0] == pytest.approx(expected, rel=1e-6, abs=1e-9)
    assert min(ph.modes(point).eigenvalues, key=abs) == pytest.approx(-1 / 0.02)


def test_a_trim_beyond_reach_has_no_steady_state():
    with pytest.raises(ph.SolveError, match="No steady state"):
        ph.steady_state(feeder(target=2 * V * math.hypot(R, X) / R))


@pytest.mark.parametrize(
    ("model", "cause"),
    [("NoSuchOutput", "real output"), ("SameOutput", "no other trim"), ("NoInput", "real input")],
)
def test_a_wrong_declaration_is_refused(model, cause):
    with pytest.raises(ph.CaseError, match=f"other .*{cause}"):
        feeder(model)


def test_an_input_that_a_signal_drives_is_not_trimmed(tmp_path):
    first = ph.load("active-load").with_devices({"second": {"model": "ActiveLoad", "bus": "b1"}})
    first.with_values({"rectifier.delta0": 0.1}).save(path := tmp_path / "wired.toml")
    path.write_text(path.read_text() + '\n[signals]\n"second.delta0" = "rectifier.misalignment"\n')
    point = ph.steady_state(ph.load(path))
    assert point.trims == {}
    assert point["second.misalignment"] == pytest.approx(0.1)
