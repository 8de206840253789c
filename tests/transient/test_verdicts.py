"""Warnings and verdicts say what happened in a run."""

import numpy as np
import pytest
from networks import case_of
from own_models import beside_a_grid, written

import pyharness as ph


def warnings_of(run, code):
    return [warning for warning in run.warnings if warning.code == code]


def faulted(duration, **inverter):
    inverter = {"limiter": "CurrentLimit", "rating": 1e6, "P0": 5e5, "mp": "2 %"} | inverter
    devices = {
        "grid": {"model": "Grid", "bus": "poc", "Ssc": 1e7, "XR": 6},
        "inv": {"model": "DroopInverter", "bus": "poc", "Xv": "0.15 pu", "Rv": "0.05 pu"}
        | inverter,
        "fault": {"model": "Fault", "bus": "poc", "R": 0.002, "connected": False},
    }
    events = [{"at": 0.2, "connect": "fault"}, {"at": 0.2 + duration, "disconnect": "fault"}]
    return case_of(devices, {"frt": {"stop": 3, "events": events}}, voltage=690)


def test_every_result_names_the_source_that_slips_a_pole():
    case = faulted(0.14)
    run = ph.simulate(case)
    turned = run["inv.delta"] - run["inv.delta"][0]
    assert turned[-1] == pytest.approx(2 * np.pi, abs=1e-3)
    for found in (run, ph.simulate(case, record=["poc.voltage"])):
        (warning,) = warnings_of(found, "pole_slip")
        assert warning.place == "inv"
        assert warning.time == pytest.approx(run.time[np.argmax(turned > np.pi)], abs=2e-3)

    judged = ph.ride_through(run)
    assert (judged.verdict, judged.survives) == ("slipped a pole", False)
    assert "slipped a pole (inv)." in str(judged)

    verdict = ph.run(case).verdict
    assert verdict.level == "bad"
    assert "inv slips a pole" in verdict.headline
    assert "settled" not in str(verdict)

    samples = {"inv.P0": [5e5, 0]}
    table = ph.batch(case, samples, ["survives", "verdicts"], scenario="frt", workers=1)
    assert list(table["survives"]) == [False, True]
    assert list(table["verdicts.inv"]) == ["slipped a pole", "recovered"]
    assert ["pole_slip: inv slipped" in cell for cell in table["warnings"]] == [True, False]

    critical = ph.critical_clearing_time(case)
    assert 0 < critical.value < 0.14
    assert critical.device == "inv"
    assert "slipped a pole (inv)" in str(critical)


def conveyor(duration, stop=3, **motor):
    devices = {
        "grid": {"model": "Grid", "bus": "a", "Ssc": 1e8},
        "m": {"model": "InductionMotor", "bus": "a", "C": 1, "T0": 1.5, "H": 1} | motor,
    }
    events = [{"at": 0.1, "set": {"grid.V": 1}}, {"at": 0.1 + duration, "set": {"grid.V": "1 pu"}}]
    return case_of(devices, {"dip": {"stop": stop, "events": events}}, fidelity="rms")


def test_every_result_names_the_motor_that_stalls():
    case = conveyor(1)
    (warning,) = warnings_of(ph.simulate(case, record=["a.voltage"]), "stalled")
    assert warning.place == "m" and warning.value < 1
    judged = ph.ride_through(case)
    assert "stalled (m)." in str(judged) and not judged.survives
    verdict = ph.run(case).verdict
    assert verdict.level == "bad" and "m is not running" in verdict.headline
    table = ph.batch(case, {"m.T0": [1.5, 0.5]}, ["verdicts"], scenario="dip", workers=1)
    assert list(table["verdicts.m"]) == ["stalled", "recovered"]


def test_a_motor_survives_until_it_has_slowed_to_where_its_torque_is_its_loads():
    """Kloss's formula gives the two slips, and a constant torque slows the motor evenly."""
    case = conveyor(0.1, stop=20, H=4, Rs=0, Xm=100)
    reactance = 2 * 0.04775 + 160e3 / 1e8  # the leakages and the grid's
    breakdown, most = 0.007728 / reactance, 1 / (2 * reactance)
    running, critical = sorted(breakdown * np.roots([1, -2 * most / 1.5, 1]))
    found = ph.critical_clearing_time(case)
    assert found.value < (critical - running) * 2 * 4 / 1.5 < found.fails_at < 1.021 * found.value
    assert found.device == "m"


def test_a_motor_that_still_runs_up_has_neither_recovered_nor_stalled():
    assert ph.ride_through(conveyor(8, stop=9.2, T0=0.5, H=4)).verdict == "still swinging"


def test_a_short_fault_is_ridden_through():
    judged = ph.ride_through(faulted(0.02))
    assert judged.survives
    assert not warnings_of(judged.run, "pole_slip") + warnings_of(judged.run, "still_limiting")
    (row,) = judged.phases
    assert 0 < row.current_release < 0.5


def test_a_pll_that_wraps_is_no_slip():
    devices = {
        "grid": {"model": "Grid", "bus": "a"},
        "pv": {"model": "PowerSource", "bus": "a", "P": 5e3},
    }
    events = [{"at": 0.1, "set": {"grid.phase": 6.2}, "over": 0.5}]
    run = ph.simulate(case_of(devices, {"s": {"stop": 2, "events": events}}))
    assert run["pv.delta"][-1] == pytest.approx(6.2, abs=1e-3)
    assert not warnings_of(run, "pole_slip")
    assert ph.ride_through(run).verdict == "recovered"


def test_a_source_that_follows_a_slow_turn_of_the_grid_has_not_slipped():
    events = [{"at": 0.1, "set": {"grid.phase": "300 deg"}, "over": 4}]
    run = ph.simulate(faulted(0.02).with_scenario("s", stop=6, events=events), "s")
    assert run["inv.delta"][-1] - run["inv.delta"][0] == pytest.approx(np.radians(300), abs=1e-3)
    assert not warnings_of(run, "pole_slip")


@pytest.mark.parametrize("shift", [0, 150])
def test_islands_that_drift_apart_and_close_in_step_have_not_slipped(shift):
    devices = {
        "grid": {"model": "Grid", "bus": "g"},
        "tie": {"model": "Breaker", "from": "g", "to": "a", "connected": False},
        "trafo": {"model": "Transformer", "from": "a", "to": "b", "rating": 1e4},
        "inv": {"model": "DroopInverter", "bus": "b", "mp": "2 %", "Rv": "0.05 pu"},
        "load": {"model": "Load", "bus": "b", "P": 1500},
    }
    devices["trafo"] |= {"shift": f"{shift} deg", "vk": "10 %", "vkr": "5 %"}
    events = [{"at": 8, "connect": "tie", "synchronism": True}]
    run = ph.simulate(case_of(devices, {"s": {"stop": 20, "events": events}}))
    assert np.ptp(run["inv.delta"] - run["grid.delta"]) > 2 * np.pi
    assert run.events
    assert not warnings_of(run, "pole_slip")


WRAPPED = """
model Wrapped "A droop source that keeps its angle within half a turn"
  extends Microgrid.Interfaces.GridForming;
equation
  i = Microgrid.Functions.divide(v - Microgrid.Functions.rotate({voltage, 0}, delta), 1, 10);
  w = system.omegaNominal - 1e-3*p;
  when delta < -3.14159 then reinit(delta, pre(delta) + 2*Microgrid.Constants.pi); end when;
end Wrapped;"""


def test_an_angle_that_its_model_sets_back_by_a_turn_is_no_slip(tmp_path):
    source = {"model": "Wrapped", "file": str(written(tmp_path, WRAPPED)), "bus": "b"}
    devices = {"grid": {"model": "Grid", "bus": "a"}}
    devices |= {f"far{k}": {"model": "Load", "bus": "a"} for k in range(3)}
    devices |= {"one": source, "load": {"model": "Load", "bus": "b", "P": 5e3}}
    devices |= {"two": {"model": "DroopInverter", "bus": "b", "mp": 1e-3}}
    run = ph.simulate(case_of(devices), stop=5)
    assert run["two.delta"][-1] < -2 * np.pi < -np.pi <= run["one.delta"].min()
    assert not warnings_of(run, "pole_slip")


def test_a_limiter_that_is_still_active_at_the_end_is_named():
    devices = {
        "inv": {"model": "DroopInverter", "bus": "a", "limiter": "CurrentLimit"},
        "load": {"model": "Load", "bus": "a", "P": 5e3},
    }
    overload = [{"at": 0.1, "set": {"load.P": 2e4}}]
    relief = [{"at": 0.2, "set": {"load.P": 5e3}}]
    scenarios = {"stays": {"stop": 1.5, "events": overload}}
    case = case_of(devices, scenarios | {"goes": {"stop": 1.5, "events": overload + relief}})
    study = ph.run(case)
    assert [w.place for w in warnings_of(study.runs["stays"], "still_limiting")] == ["inv"]
    assert not warnings_of(study.runs["goes"], "still_limiting")
    assert "inv ends at its limit" in study.verdict.headline
    assert [ph.ride_through(run).verdict for run in study.runs.values()] == [
        "latched up",
        "recovered",
    ]


def test_a_dc_source_that_stays_at_its_limit_has_not_recovered():
    inverter = {"model": "DroopInverter", "bus": "a", "rating": 1e5, "dc": "DcLink"}
    devices = {
        "pv": inverter | {"Pmin": 0},
        "bat": inverter | {"bus": "b", "P0": 6e4},
        "line": {"model": "Line", "from": "a", "to": "b", "R": 0.05, "X": 0.15},
        "load": {"model": "Load", "bus": "b", "P": 8e4},
    }
    scenarios = {"s": {"stop": 2, "events": [{"at": 0.1, "set": {"load.P": 2e4}}]}}
    judged = ph.ride_through(case_of(devices, scenarios, voltage=400))
    assert judged.run["pv.p"][-1] < 0
    assert not judged.survives
    assert "latched up (pv)" in str(judged)


def test_a_voltage_that_stays_collapsed_after_a_fault_has_not_recovered():
    devices = {
        "inv": {"model": "DroopInverter", "bus": "a", "rating": 1e4},
        "line": {"model": "Line", "from": "a", "to": "b", "R": 1.6, "X": 6.4},
        "drive": {"model": "PowerLoad", "bus": "b", "P": 5e3, "Vmin": "0.2 pu"},
        "fault": {"model": "Fault", "bus": "b", "R": 0.1, "connected": False},
    }
    events = [{"at": 0.1, "connect": "fault"}, {"at": 0.4, "disconnect": "fault"}]
    study = ph.run(case_of(devices, {"s": {"stop": 3, "events": events}}, voltage=400))
    run = study.runs["s"]
    (warning,) = warnings_of(run, "still_outside")
    assert warning.place == "b"
    assert warning.value == pytest.approx(run["b.voltage"][-1] / 400)
    assert 0.1 < warning.value < 0.2
    assert "ends outside the voltage band" in study.verdict.headline
    assert "failed (drive)" in str(ph.ride_through(run))


def house(interval=None):
    devices = {
        "grid": {"model": "AbcGrid", "bus": "b0", "R": 0.01, "L": 1e-4},
        "line": {"model": "AbcLine", "from": "b0", "to": "b1", "R": 0.2, "L": 2e-4},
        "house": {"model": "AbcLoad", "bus": "b1", "Ra": 1e6, "Rb": 2.2, "Rc": 1e6},
    }
    devices["line"] |= {"Rn": 0.4, "Ln": 2e-4}
    case = case_of(devices, voltage=400)
    return ph.simulate(case, stop=0.25, interval=interval, record=["house.p"])


@pytest.mark.parametrize("interval", [None, 1e-3])
def test_each_phase_is_held_against_the_band(interval):
    (warning,) = warnings_of(house(interval), "voltage")
    assert 'in phase b at bus "b1"' in warning
    assert warning.value == pytest.approx(2.2 / abs(2.81 + 100j * np.pi * 5e-4), abs=1e-3)


def test_a_run_that_is_too_coarse_for_that_says_so():
    assert "each phase was not checked" in warnings_of(house(0.01), "incomplete")[0]


METER = """
model Meter "A resistor that filters its own power"
  extends Microgrid.Interfaces.OnePort;
  parameter Real rating(unit = "VA") = 2e6;
  parameter Real R(unit = "Ohm") = 0.25;
  Real P(start = 0, fixed = true{});
equation
  v = R*i;
  der(P) = 10*(p - P);
end Meter;"""


@pytest.mark.parametrize("nominal", [", nominal = rating", ""])
def test_a_megawatt_is_no_divergence(tmp_path, nominal):
    meter = {"model": "Meter", "file": str(written(tmp_path, METER.format(nominal))), "bus": "b"}
    devices = {"grid": {"model": "Grid", "bus": "b", "Ssc": "100 MVA"}, "m": meter}
    scenarios = {"up": {"stop": 1.5, "events": [{"at": 0.1, "set": {"m.R": 0.2}}]}}
    run = ph.simulate(case_of(devices, scenarios, frequency=60, voltage=480))
    grid = 480**2 / 100e6 * (1 + 10j) / abs(1 + 10j)
    assert not run.diverged
    assert run["m.P"][-1] == pytest.approx(0.2 * abs(480 / (0.2 + grid)) ** 2, rel=1e-5)


def test_a_state_that_does_run_away_is_stopped_at_a_million_times_its_nominal_value(tmp_path):
    text = """model Runaway parameter Real size = 1; Real x(start = size, fixed = true,
        nominal = size); equation der(x) = 10*x; end Runaway;"""
    scenarios = {"s": {"stop": 3, "start": "initial"}}
    for size in (1e-3, 1e7):
        run = ph.simulate(beside_a_grid(tmp_path, text, scenarios, size=size))
        assert run.diverged
        assert run.time[-1] == pytest.approx(np.log(1e6) / 10, abs=0.03)


def feeder(switch):
    devices = {
        "grid": {"model": "Grid", "bus": "a", "Ssc": 1e5, "XR": 5},
        "cable": {"model": "Cable", "from": "a", "to": "b", "R": 0.1, "X": 0.05, "C": 4e-6},
        "lamp": {"model": "Load", "bus": "b", "P": 1000},
        "breaker": {"model": "Breaker", "from": "b", "to": "c"},
        "oven": {"model": "Load", "bus": "c", "P": 2e4},
    }
    scenario = {"stop": 0.3, "interval": 5e-5, "events": [{"at": 0.1, "disconnect": switch}]}
    return case_of(devices, {"s": scenario}, voltage=400)


def test_the_spike_of_a_cut_current_is_named_and_kept_out_of_ranges_and_plots():
    study = ph.run(feeder("oven"))
    run = study.runs["s"]
    (warning,) = run.warnings
    assert (warning.code, warning.time) == ("surge", 0.1)
    assert "oven was cut at once" in warning
    assert "Breaker" in warning
    assert 2 < run[f"{warning.place}.voltage"].max() / 400 <= warning.value < 10
    assert study.metrics["s"]["voltage_max"] <= 1.1
    assert 400 < run.plot("b.voltage").axes[0].get_ylim()[1] < 460
    assert ph.simulate(feeder("oven"), record=["lamp.p"]).warnings == run.warnings
    assert not warnings_of(ph.simulate(feeder("breaker")), "surge")


@pytest.mark.parametrize("interval", [1e-3, 7e-4, 2e-4])
def test_a_spike_is_known_as_one_whatever_the_output_interval(interval):
    fine, coarse = (ph.simulate(feeder("oven"), interval=each) for each in (1e-5, interval))
    assert not warnings_of(coarse, "voltage")
    (warning,) = warnings_of(coarse, "surge")
    assert warning.value == pytest.approx(fine.warnings[0].value, rel=0.03)


def test_a_high_voltage_that_lasts_is_no_spike():
    events = [{"at": 0.1, "disconnect": "oven", "set": {"grid.V": 800}}]
    run = ph.simulate(feeder("oven").with_scenario("s", stop=0.3, events=events))
    assert not warnings_of(run, "surge")
    assert warnings_of(run, "voltage")[0].value > 1.9
