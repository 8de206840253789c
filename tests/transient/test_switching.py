"""Devices that join, leave and come back, in any order of the case's devices."""

import numpy as np
import pytest
from networks import case_of
from own_models import beside_a_grid

import pyharness as ph

LINE = {"model": "Line", "from": "b1", "to": "b2", "R": 0.35, "X": 0.58}


def with_events(devices, *events, stop=0.5, **system):
    scenario = {"stop": stop, "interval": 5e-4, "events": list(events)}
    return case_of(devices, {"s": scenario}, **{"voltage": 400} | system)


def in_both_orders(devices, *events, stop=0.5):
    return [with_events(dict(d), *events, stop=stop) for d in (devices, reversed(devices.items()))]


def assert_same_runs(cases, within):
    first, second = (ph.simulate(case, tolerance=1e-9) for case in cases)
    for name in first.find("*.p", "*.q"):
        assert first[name] == pytest.approx(second[name], abs=within)
    return first, second


def warnings_of(run, code):
    return [warning for warning in run.warnings if warning.code == code]


@pytest.mark.parametrize("control", ["VSM", "Droop"])
def test_a_source_joins_at_the_speed_of_its_island_whichever_is_the_reference(control):
    inverter = {"model": "DroopInverter", "control": control}
    devices = {
        "a": inverter | {"bus": "b1", "connected": False},
        "b": inverter | {"bus": "b2"},
        "line": LINE,
        "load": {"model": "Load", "bus": "b2", "P": 9000},
    }
    for run in assert_same_runs(in_both_orders(devices, {"at": 0.1, "connect": "a"}), 0.1):
        joined = np.flatnonzero(run.time > 0.1)[0]
        below_nominal = 100 * np.pi - run["b.w"][joined]
        assert run["a.w"][joined] == pytest.approx(run["b.w"][joined], abs=0.03 * below_nominal)
        assert abs(run["a.p"][joined]) < 50


@pytest.mark.parametrize("fidelity", ["emt", "rms"])
@pytest.mark.parametrize("level", [0.7, 0.9, 1.1])
def test_limits_do_not_change_how_a_source_joins_a_bus_far_from_nominal(level, fidelity):
    runs = []
    for limits in ({}, {"limiter": "CurrentLimit", "dc": "DcLink"}):
        inverter = {"model": "DroopInverter", "bus": "a", "connected": False, "Xv": "0.02 pu"}
        devices = {"grid": {"model": "Grid", "bus": "a", "V": 400 * level}}
        devices["inv"] = inverter | limits
        case = with_events(devices, {"at": 0.1, "connect": "inv"}, stop=0.101, fidelity=fidelity)
        runs.append(ph.simulate(case, interval=1e-4, tolerance=1e-9))
    free, limited = (run["inv.p"] + 1j * run["inv.q"] for run in runs)
    out_of_step = case["inv.rating"] * abs(1 - level) / 0.03  # The impedance is about 0.03 pu.
    assert abs(limited[-10]) < 0.01 * out_of_step
    assert limited == pytest.approx(free, abs=0.1)


def test_the_clearing_of_a_fault_does_not_depend_on_the_common_frame():
    """The oscillator's speed swings by tens of hertz in the fault."""
    devices = {
        "a": {"model": "DroopInverter", "bus": "b1", "control": "DVOC"},
        "b": {"model": "DroopInverter", "bus": "b2", "Xv": "0.05 pu", "Rv": "0.02 pu"},
        "line": LINE | {"R": 0.6, "X": 0.55},
        "load": {"model": "Load", "bus": "b1", "P": 8000},
        "fault": {"model": "Fault", "bus": "b1", "R": 0.1, "connected": False},
    }
    events = {"at": 0.1, "connect": "fault"}, {"at": 0.12, "disconnect": "fault"}
    cases = in_both_orders(devices, *events, stop=1.2)
    first, second = assert_same_runs(cases, 1.0)
    assert [w.code for w in first.warnings] == [w.code for w in second.warnings]
    first, second = (ph.critical_clearing_time(case, longest=0.2) for case in cases)
    assert first.trials == second.trials


def test_a_current_dies_away_at_nominal_frequency_in_a_frame_that_is_slower():
    devices = {
        "grid": {"model": "Grid", "bus": "a", "f": 45},
        "fault": {"model": "Fault", "bus": "a", "R": 10, "clearing": 0.04},
    }
    run = ph.simulate(with_events(devices, {"at": 0.1, "disconnect": "fault"}), tolerance=1e-9)
    since = np.clip(run.time - 0.1, 0, 0.04)
    expected = 16e3 * (1 + np.cos(np.pi * since / 0.04)) / 2 * np.exp(-2j * np.pi * 5 * since)
    assert run["grid.p"] + 1j * run["grid.q"] == pytest.approx(expected, abs=1)


def test_a_current_goes_on_dying_away_when_a_second_breaker_opens():
    fault = {"model": "Fault", "bus": "a", "R": 10, "clearing": 0.04}
    devices = {"grid": {"model": "Grid", "bus": "a"}, "one": fault, "two": fault}
    events = {"at": 0.1, "disconnect": "one"}, {"at": 0.11, "disconnect": "two"}
    run = ph.simulate(with_events(devices, *events), tolerance=1e-9)
    since = np.clip(run.time - [[0.1], [0.11]], 0, 0.04)
    assert run["grid.p"] == pytest.approx(8e3 * (1 + np.cos(np.pi * since / 0.04)).sum(0), abs=1)


TIED = {
    "grid": {"model": "Grid", "bus": "g"},
    "tie": {"model": "Breaker", "from": "g", "to": "b1"},
    "line": LINE,
    "load": {"model": "Load", "bus": "b2", "P": "8 kW"},
}
INVERTER = {"inv": {"model": "DroopInverter", "bus": "b2"}}
OUTAGE = {"at": 0.1, "disconnect": "tie"}, {"at": 0.3, "connect": "tie"}


def test_a_later_disconnect_calls_off_a_connect_that_waits():
    waiting = {"at": 0.1, "disconnect": "tie"}, {"at": 2, "connect": "tie", "synchronism": True}
    closing = ph.simulate(with_events(TIED | INVERTER, *waiting, stop=10))
    assert 3 < closing.events[-1][0] < 10
    run = ph.simulate(
        with_events(TIED | INVERTER, *waiting, {"at": 3, "disconnect": "tie"}, stop=10)
    )
    assert run.events == ((0.1, "disconnect tie"), (3.0, "disconnect tie"))
    assert not run["tie.p_from"][run.time > 0.1].any()
    (warning,) = warnings_of(run, "synchronism")
    assert (warning.place, warning.time) == ("tie", 3)


def test_a_later_connect_without_a_check_closes_at_once():
    limits = {"frequency": 1e-3}
    waiting = {"at": 0.1, "disconnect": "tie"}, {"at": 1, "connect": "tie", "synchronism": limits}
    forced = {"at": 1.1, "connect": "tie"}
    never = ph.simulate(with_events(TIED | INVERTER, *waiting, stop=1.2))
    hertz = 50 - never["inv.w"][-1] / 2 / np.pi
    assert f"{hertz:.3g} Hz" in warnings_of(never, "synchronism")[0]
    run = ph.simulate(with_events(TIED | INVERTER, *waiting, forced, stop=1.2))
    assert run.events == ((0.1, "disconnect tie"), (1.1, "connect tie"))
    assert not warnings_of(run, "synchronism")
    with pytest.raises(ph.CaseError, match="has tie wait for synchronism already"):
        with_events(TIED | INVERTER, *waiting, forced | {"synchronism": True}, stop=1.2)


def test_a_breaker_closes_at_the_same_time_in_any_order():
    devices = TIED | INVERTER | {"spur": LINE | {"to": "b3"}}
    devices["far"] = {"model": "DroopInverter", "bus": "b3", "control": "VSM"}
    limits = {"frequency": 0.03, "angle": "30 deg"}
    events = [
        {"at": 0.1, "disconnect": "tie"},
        {"at": 1, "connect": "tie", "synchronism": limits},
        {"at": 1.05, "set": {"load.P": 100}},
    ]
    first, second = assert_same_runs(in_both_orders(devices, *events, stop=2), 1.0)
    assert first.events[-1][1] == "connect tie"
    assert first.events[-1][0] == pytest.approx(second.events[-1][0], abs=1e-6)


@pytest.mark.parametrize("turned", [False, True])
def test_trims_are_found_again_when_an_island_is_fed_again(turned):
    devices = TIED | {"rect": {"model": "ActiveLoad", "bus": "b2"}}
    events = [*OUTAGE, {"at": 0.2, "set": {"load.P": 20e3, "grid.phase": turned * 1.0}}]
    case = with_events(devices, *events, stop=3)
    run = ph.simulate(case)
    assert run["rect.q"][-1] == pytest.approx(ph.steady_state(case.after("s"))["rect.q"], abs=0.1)
    assert run["rect.misalignment"][-1] == pytest.approx(0, abs=1e-5)
    (warning,) = warnings_of(run, "restarted")
    assert (warning.place, warning.time) == ("rect", 0.3)
    assert "line" not in warning


def test_a_device_that_is_tied_to_the_first_of_several_sources_is_warned_of():
    devices = INVERTER | {"line": LINE, "rect": {"model": "ActiveLoad", "bus": "b1"}}
    assert not warnings_of(ph.simulate(case_of(devices), stop=0.01), "frame")
    devices |= {"other": {"model": "DroopInverter", "bus": "b1"}}
    assert [w.place for w in warnings_of(ph.simulate(case_of(devices), stop=0.01), "frame")] == [
        "rect"
    ]


STORE = """
model Store "A resistor that counts what it takes"
  extends Microgrid.Interfaces.OnePort;
  Real charge[2](each start = 0, each fixed = true) annotation(__Microgrid_kept = {});
equation
  i = v/100;
  der(charge) = {{1, 2}};
end Store;"""


@pytest.mark.parametrize(("kept", "seconds"), [("true", 0.3), ("false", 0.2)])
def test_a_model_keeps_the_states_that_it_declares_and_is_named_if_it_loses_any(
    tmp_path, kept, seconds
):
    events = [{"at": 0.1, "disconnect": "it"}, {"at": 0.3, "connect": "it"}]
    scenarios = {"s": {"stop": 0.5, "start": "initial", "events": events}}
    run = ph.simulate(beside_a_grid(tmp_path, STORE.format(kept), scenarios, bus="a"))
    assert list(run["it.charge[*]"].iloc[-1]) == pytest.approx([seconds, 2 * seconds], abs=1e-5)
    assert [w.place for w in warnings_of(run, "restarted")] == ["it"] * (kept == "false")


ROTOR = """
model Rotor "A swing equation behind an impedance"
  extends Microgrid.Interfaces.GridForming;
  Real slip(start = 0, fixed = true) annotation(__Microgrid_kept = true);
equation
  i = Microgrid.Functions.divide(v - Microgrid.Functions.rotate({voltage, 0}, delta), 1, 10);
  w = system.omegaNominal + slip;
  der(slip) = -p/1e3 - 5*slip;
end Rotor;"""


def test_a_source_comes_back_with_the_speed_that_it_has_kept(tmp_path):
    events = [
        {"at": 0, "set": {"grid.f": 50.1}},
        {"at": 5, "disconnect": "it", "set": {"grid.f": 50}},
        {"at": 5.1, "connect": "it"},
    ]
    scenarios = {"s": {"stop": 5.1001, "interval": 0.1, "events": events}}
    run = ph.simulate(beside_a_grid(tmp_path, ROTOR, scenarios, bus="a"))
    assert run["it.slip"][-1] == pytest.approx(0.2 * np.pi, rel=1e-3)
    assert run["it.p"][-1] == pytest.approx(0, abs=5)


def test_changing_a_case_is_not_refused_for_a_scenario_that_is_not_run(tmp_path):
    spare = {"model": "Load", "bus": "b2", "P": 1000}
    case = with_events(
        TIED | {"spare": spare | {"connected": False}}, {"at": 0.1, "connect": "spare"}
    )
    closed = case.with_values({"spare.connected": True}).with_scenario("calm", stop=0.01)
    assert list(closed.scenarios) == ["s", "calm"]
    ph.batch(closed, {"load.P": [1e3]}, scenario="calm", store=tmp_path / "store", workers=1)
    assert ph.read_batch(tmp_path / "store").case(0)["load.P"] == 1e3
    assert ph.steady_state(case.with_devices({"spare": spare}))["spare.p"] > 0
    without = case.without("spare")
    assert "spare" not in ph.steady_state(without).devices.index
    with pytest.raises(ph.CaseError, match=r'the event at 0\.1 s: there is no device "spare"'):
        ph.simulate(without, "s")
