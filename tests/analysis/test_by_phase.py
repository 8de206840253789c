"""What results in phase quantities measure and warn of, where an unbalance makes all ripple."""

import numpy as np
import pytest
from unbalanced import branch, in_phases

import pyharness as ph

GRID = {"model": "Grid", "bus": "a"}
INVERTER = {"model": "DroopInverter", "bus": "a", "mp": "2 %"}


def load(bus, phases, **values):
    return {"model": "Load", "bus": bus, "phases": phases} | values


def warned(result, code):
    return [warning for warning in result.warnings if warning.code == code]


def test_one_phase_can_overload_a_device_that_has_power_to_spare():
    case = in_phases({"inv": INVERTER, "load": load("a", "ab", P=9e3)})
    point = ph.steady_state(case)
    # Two phases carry the whole power, at the voltage between them.
    expected = 3**0.5 * point["load.p"] / 10e3
    assert point.devices.loc["inv", "loading"] == pytest.approx(expected, rel=0.02)
    for result in (point, ph.simulate(case, stop=0.1)):
        (warning,) = warned(result, "rating")
        assert warning.value == pytest.approx(100 * point.devices.loc["inv", "loading"], rel=1e-3)


def test_a_laterals_rating_is_that_of_its_one_phase():
    lane = branch("Line", "a", "b", phases="c", rating=4e3)
    case = in_phases({"grid": GRID, "lane": lane, "load": load("b", "c", P=6e3)})
    point = ph.steady_state(case)
    expected = 100 * np.hypot(point["lane.p_from"], point["lane.q_from"]) / 4e3
    for result in (point, ph.simulate(case, stop=0.1)):
        (warning,) = warned(result, "rating")
        assert "in phase c" in warning and warning.value == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("Q", [0, 2e3])
def test_a_three_wire_source_delivers_the_reactive_power_that_its_load_takes(Q):
    point = ph.steady_state(in_phases({"inv": INVERTER, "load": load("a", "ab", P=5e3, Q=Q)}))
    current, speed = point.currents.loc["load", "Ia"], 2 * np.pi * point.frequency
    expected = current**2 * speed * point.case["load.L"]
    assert [point["inv.q"], point["load.q"]] == pytest.approx([expected] * 2, abs=0.01)


def test_the_ripple_of_an_island_off_nominal_frequency_is_not_in_its_metrics():
    found = []
    for phases in ("abc", "ab"):
        standing = load("a", phases, connection="delta", P=6e3)
        step = load("a", "abc", connection="delta", P=100, connected=False)
        case = in_phases({"inv": INVERTER, "load": standing, "step": step})
        case = case.with_scenario("step", stop=1, events=[{"at": 0.1, "connect": "step"}])
        metrics = ["settling_time", "rocof", "frequency_nadir"]
        table = ph.batch(case, {"step.P": [100]}, metrics, scenario="step", workers=1)
        found.append(table.loc[0, metrics].to_numpy(float))
        after = ph.steady_state(case.after("step"))
        assert found[-1][2] == pytest.approx(after.frequency, abs=1e-4)
    assert found[1] == pytest.approx(found[0], rel=0.03)


def test_frequency_relays_pass_over_an_unbalance_and_trip_on_time():
    devices = {"grid": GRID, "line": branch("Line", "a", "b", R=0.5, X=0.5)}
    devices |= {"one": load("b", "ab", P=20e3), "shed": load("b", "abc", P=1e3)}
    devices["ufls"] = {"model": "FrequencyRelay", "bus": "b", "below": 49.5, "trips": "shed"}
    devices["rate"] = {"model": "RocofRelay", "bus": "b", "above": 1.1, "trips": "one"}
    fall = [{"at": 0.1, "set": {"grid.f": 49}, "over": 1}]
    case = in_phases(devices, {"fall": {"stop": 0.75, "events": fall}})
    assert ph.steady_state(case)["b.unbalance"] > 0.05 and ph.modes(case).stable
    run = ph.simulate(case, record=["rate.rocof"])
    (trip,) = warned(run, "tripped")
    assert (trip.place, trip.time) == ("shed", pytest.approx(0.1 + 0.5 + 0.1, abs=3e-3))
    assert run["rate.rocof"][(run.time > 0.3) & (run.time < 0.7)] == pytest.approx(-1, abs=0.01)


def test_an_open_pole_is_warned_of_with_what_may_keep_its_phase_live():
    devices = {"grid": GRID, "line": branch("Line", "a", "m")}
    devices |= {f"pole_{p}": branch("Breaker", "m", "b", phases=p) for p in "abc"}
    devices["load"] = load("b", "abc", P=30e3)
    devices["pv"] = {"model": "PowerSource", "bus": "b", "phases": "a", "P": 9e3}
    events = [{"at": 0.02, "disconnect": "pole_a"}, {"at": 0.1, "connect": "pole_a"}]
    case = in_phases(devices, {"open": {"stop": 0.15, "events": events}})
    run = ph.simulate(case)
    for result in (run, ph.steady_state(case.with_values({"pole_a.connected": False}))):
        (warning,) = warned(result, "dead")
        assert "no source feeds phase a of b. pv may keep it live" in warning
    assert not warned(run, "restarted")


def test_a_fault_to_earth_without_an_earth_warns_of_the_low_phase_and_of_the_high_ones():
    fault = {"model": "Fault", "bus": "a", "phases": "a", "R": 1e-3}
    point = ph.steady_state(in_phases({"grid": GRID | {"R0": 1e5}, "fault": fault}))
    assert [w.value for w in warned(point, "voltage")] == pytest.approx([0, 3**0.5], abs=1e-3)


@pytest.mark.parametrize(
    "devices",
    [
        {"other": {"model": "Fault", "bus": "a", "phases": "b"}},
        {"other": {"model": "Fault", "bus": "a", "phases": "bc"}},
        {"other": GRID | {"bus": "b"}, "tie": branch("Breaker", "a", "b")},
    ],
)
def test_a_loop_without_impedance_is_refused_as_in_dq(devices):
    with pytest.raises(ph.SolveError, match=r"grid.*other.*nothing decides the current"):
        ph.steady_state(in_phases({"grid": GRID} | devices))


def test_an_earthing_resistor_decides_the_current_of_a_bolted_fault():
    fault = {"model": "Fault", "bus": "a", "phases": "a"}
    point = ph.steady_state(in_phases({"grid": GRID | {"R0": 30}, "fault": fault}, voltage=400))
    assert point.currents.loc["fault", "Ia"] == pytest.approx(3 * 400 / 3**0.5 / 30)
