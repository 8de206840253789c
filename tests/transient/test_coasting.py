"""Motors that lose their supply run down, and keep their island live while they have flux."""

import numpy as np
import pytest
from networks import case_of

import pyharness as ph

H, TORQUE = 2.0, 0.8
DEVICES = {
    "grid": {"model": "Grid", "bus": "a", "Ssc": 1e8},
    "breaker": {"model": "Breaker", "from": "a", "to": "b"},
    "m": {"model": "InductionMotor", "bus": "b", "H": H, "T0": TORQUE},
}


def run_of(events, stop, fidelity="emt", devices=DEVICES):
    return ph.simulate(case_of(devices, {"s": {"stop": stop, "events": events}}, fidelity=fidelity))


def times(run, code):
    return [warning.time for warning in run.warnings if warning.code == code]


@pytest.mark.parametrize("fidelity", ["emt", "rms"])
@pytest.mark.parametrize("opened", ["m", "breaker", "grid"])
def test_a_fan_runs_down_through_an_outage_and_starts_again_from_there(opened, fidelity):
    run = run_of([{"at": 0.1, "disconnect": opened}, {"at": 6, "connect": opened}], 10, fidelity)
    during = (run.time > 0.1) & (run.time < 6.002)
    expected = 1 / (1 / run["m.speed"][0] + TORQUE * (run.time[during] - 0.1) / (2 * H))
    assert run["m.speed"][during] == pytest.approx(expected, abs=2e-3)
    assert run["m.speed"][-1] == pytest.approx(run["m.speed"][0], abs=1e-5)
    assert abs(run["m.p"][during][20:-2]).max() < 1e-3 * run["m.p"][0]
    assert bool(times(run, "coasting")) is bool(times(run, "dead")) is (opened != "m")
    assert {warning.place for warning in run.warnings} <= {"a", "b", "m", "grid"}


def test_the_voltage_dies_with_the_rotors_time_constant_and_its_speed():
    run = run_of([{"at": 0.1, "disconnect": "breaker"}], 4)
    p = run.case.devices["m"].parameters
    (dead,), constant = times(run, "dead"), (p["Xlr"] + p["Xm"]) / (100 * np.pi * p["Rr"])
    during = (run.time > 0.2) & (run.time < dead)
    flux = run["b.voltage"][during] / run["m.speed"][during]
    assert flux == pytest.approx(flux[0] * np.exp((0.201 - run.time[during]) / constant), abs=0.2)
    assert run["b.frequency"][during] == pytest.approx(50 * run["m.speed"][during])
    assert run["b.voltage"][during][-1] == pytest.approx(0.05 * run.case["b.voltage"], rel=0.01)
    assert not run["b.voltage"][run.time > dead].any()


def test_a_synchronism_check_does_not_take_a_coasting_bus_for_dead():
    events = [{"at": 0.1, "disconnect": "breaker"}, {"at": 0.3, "connect": "breaker"}]
    run = run_of([events[0], events[1] | {"synchronism": True}], 4)
    assert run.events[-1][0] == pytest.approx(times(run, "dead")[0])


def test_a_motor_with_more_inertia_drives_one_with_less_in_any_order():
    devices = DEVICES | {"light": DEVICES["m"] | {"H": 0.3}}
    runs = [
        run_of([{"at": 0.1, "disconnect": "breaker"}], 0.3, devices=order)
        for order in (devices, dict(reversed(devices.items())))
    ]
    assert runs[0]["m.p"][-1] < -1e4
    assert runs[0]["light.speed"] == pytest.approx(runs[1]["light.speed"], abs=1e-5)


def test_a_fault_leaves_nothing_to_coast_on():
    devices = DEVICES | {"fault": {"model": "Fault", "bus": "b", "connected": False}}
    run = run_of(
        [{"at": 0.1, "connect": "fault"}, {"at": 0.2, "disconnect": "breaker"}], 1, "rms", devices
    )
    assert times(run, "dead") == pytest.approx([0.2], abs=1e-6)


def test_a_steady_state_has_no_coasting_island():
    point = ph.steady_state(case_of(DEVICES).with_values({"breaker.connected": False}))
    assert [warning.code for warning in point.warnings] == ["dead"]


def test_an_export_does_not_let_a_coasting_island_die_at_once(tmp_path):
    case = case_of(DEVICES, {"s": {"stop": 1, "events": [{"at": 0.1, "disconnect": "breaker"}]}})
    with pytest.raises(ph.CaseError, match="leaves m to coast"):
        ph.export(case, tmp_path / "Coasting.mo")
