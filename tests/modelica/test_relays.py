"""The stock relays, against the formulas of their times."""

import math

import numpy as np
import pytest
from networks import case_of, paired
from omc_runs import run_omc
from scipy import signal

import pyharness as ph

V, HERTZ, TM = 400, 60, 0.5 / 60
UFLS = {"model": "FrequencyRelay", "bus": "mv", "below": "59 Hz", "delay": "100 ms"}
ROCOF = {"model": "RocofRelay", "bus": "mv", "above": "1 Hz/s"}
LOW = {"model": "VoltageRelay", "bus": "mv", "below": "0.8 pu", "delay": "300 ms"}
INVERSE = {"model": "OvercurrentRelay", "from": "mv", "to": "end", "pickup": "10 A", "TMS": 0.2}
CAMP = {"trips": "camp"}
IEC = {"standard": (0.14, 0.02), "very": (13.5, 1), "extreme": (80, 2), "long": (120, 1)}
"""k and alpha in t = TMS k/(M^alpha - 1), from IEC 60255-151."""

pytestmark = pytest.mark.slow


def site(relay, fidelity="emt", **others):
    devices = {
        "grid": {"model": "Grid", "bus": "mv"},
        "camp": {"model": "Load", "bus": relay.get("to", "mv"), "R": 40},
        "relay": relay,
    }
    return case_of(devices | others, frequency=HERTZ, voltage=V, fidelity=fidelity)


def run_of(case, *events, stop=2, **options):
    return ph.simulate(case.with_scenario("s", stop=stop, events=list(events), **options), "s")


def trips(run):
    return [(w.place, w.time) for w in run.warnings if w.code == "tripped"]


def at(time, name="camp", after=0.1):
    """A trip so long `after` the disturbance, within a thousandth of that time."""
    return name, pytest.approx(after + time, abs=1e-3 * time)


def step(name, value, time=0.1, over=0):
    return {"at": time, "set": {name: value}, "over": over}


def amperes(current, time=0.1):
    return step("camp.R", V / math.sqrt(3) / current, time)


@pytest.mark.parametrize("fidelity", ["emt", "rms"])
def test_a_frequency_relay_trips_its_delay_after_a_ramp_passes_its_setting(fidelity):
    case = site(UFLS | CAMP | {"above": "61.5 Hz"}, fidelity)
    falling, rising = (run_of(case, step("grid.f", f, over=1)) for f in (58, 62))
    assert trips(falling) == [at(0.5 + 0.1)]
    assert trips(rising) == [at(0.75 + 0.1)]
    assert falling.events[-1][1] == "disconnect camp (tripped by relay)"
    assert "tripped by relay" in str(falling)
    assert falling["camp.p"][[600, 800]] == pytest.approx([V**2 / 40, 0])


def test_the_meter_has_the_step_response_of_its_transfer_function():
    run = run_of(site(UFLS | CAMP), step("grid.f", 60.1, time=0), stop=0.1)
    lags = np.poly([-1 / TM, -2 / TM, -10 / TM])
    _, expected = signal.step((np.array([1.6 * TM, 1]) * lags[-1], lags), T=run.time)
    assert (run["relay.f"] - HERTZ) / 0.1 == pytest.approx(expected, abs=2e-3)


def test_a_relay_measures_its_own_island_whichever_the_frame_follows():
    other = {"other": {"model": "Grid", "bus": "far", "f": 57}}
    other |= {f"load{k}": {"model": "Load", "bus": "far", "R": 40} for k in range(4)}
    run = run_of(site(UFLS | CAMP, **other), step("other.f", 63), step("grid.f", 58, over=1))
    assert run["system.frequency"][-1] == pytest.approx(63)
    assert trips(run) == [at(0.6)]


def test_a_rocof_relay_trips_after_the_lags_of_its_meter_and_its_delay():
    """Of a step through the lags Tm and Tm/2, (1 - exp(-t/Tm))^2 has passed. Tm/10 adds to t."""
    lag = -TM * math.log(1 - math.sqrt(1 / 2)) + TM / 10
    for final in (58, 62):
        assert trips(run_of(site(ROCOF | CAMP), step("grid.f", final, over=1))) == [at(lag + 0.5)]
    assert not trips(run_of(site(ROCOF | CAMP), step("grid.f", 59.1, over=1)))
    only_falling = site({"model": "RocofRelay", "bus": "mv", "falling": 1} | CAMP)
    assert not trips(run_of(only_falling, step("grid.f", 62, over=1)))


@pytest.mark.parametrize("relay", [UFLS | {"delay": "20 ms"}, ROCOF | {"delay": "20 ms"}])
def test_a_deep_dip_with_a_phase_jump_sheds_nothing(relay):
    dip = {"at": 0.1, "set": {"grid.V": 0.3 * V, "grid.phase": "-60 deg", "grid.f": 58}}
    back = {"at": 0.5, "set": {"grid.V": V, "grid.phase": "-170 deg", "grid.f": HERTZ}}
    run = run_of(site(relay | CAMP), dip, back, stop=1)
    assert not trips(run)
    assert run["relay.f"][-1] == pytest.approx(HERTZ)


@pytest.mark.parametrize("fidelity", ["emt", "rms"])
def test_a_voltage_relay_starts_afresh_after_a_gap_but_not_after_a_spike(fidelity):
    case = site(LOW | CAMP | {"above": "110 %"}, fidelity)
    for gap, start in ((0.05, 0.35), (0.002, 0.1)):
        dips = step("grid.V", 300), step("grid.V", V, 0.3), step("grid.V", 300, 0.3 + gap)
        assert trips(run_of(case, *dips)) == [at(0.3, after=start)]
    assert trips(run_of(case, step("grid.V", 1.2 * V, over=1))) == [at(0.5 + 0.3)]


def test_an_undervoltage_relay_goes_on_timing_on_a_dead_bus():
    case, lost = site(LOW | CAMP), {"at": 0.2, "disconnect": "grid"}
    assert trips(run_of(case, lost)) == [at(0.3, after=0.2)]
    assert trips(run_of(case, step("grid.V", 300), lost)) == [at(0.3)]
    assert not trips(run_of(case, lost, {"at": 0.4, "connect": "grid"}))
    assert not trips(run_of(case.with_values({"relay.below": 0, "relay.above": 440}), lost))
    dead = run_of(case.with_values({"grid.connected": False}), start="initial")
    assert ("dead", "relay") in [(w.code, w.place) for w in dead.warnings]


def test_a_frequency_relay_sheds_nothing_in_a_blackout_and_works_after_it():
    case = site(UFLS | CAMP | {"delay": 0}).with_values({"grid.phase": "170 deg"})
    outage = {"at": 0.1, "disconnect": "grid"}, {"at": 0.5, "connect": "grid"}
    run = run_of(case, *outage, step("grid.f", 58, 0.9, over=1))
    assert trips(run) == [at(0.5, after=0.9)]
    assert not [w for w in run.warnings if w.code == "restarted" and "relay" in w]


@pytest.mark.parametrize("curve", IEC)
def test_an_overcurrent_relay_follows_the_curves_of_iec_60255(curve):
    k, alpha = IEC[curve]
    named = site(INVERSE | {"curve": curve})
    assert (named["relay.k"], named["relay.alpha"]) == (k, alpha)
    case = site(INVERSE | {"k": k, "alpha": alpha})  # One FMU serves for all four.
    for multiple in (1.2, 2, 5, 20):
        time = 0.2 * k / (multiple**alpha - 1)
        run = run_of(case, amperes(10 * multiple), stop=0.2 + time, interval=time / 20)
        assert trips(run) == [at(time, "relay")]


@pytest.mark.parametrize("fidelity", ["emt", "rms"])
def test_an_overcurrent_relay_adds_up_its_travel_and_resets(fidelity):
    case = site(INVERSE | CAMP | {"k": 13.5, "alpha": 1}, fidelity)
    # It takes 2.7 s at twice the pickup, and 0.9 s at four times.
    assert trips(run_of(case, amperes(20), amperes(40, 1))) == [at(0.9 + 0.9 * 2 / 3)]
    pulses = amperes(40), amperes(5, 0.7), amperes(40, 0.8)
    assert trips(run_of(case, *pulses)) == [at(0.9, after=0.8)]
    assert trips(run_of(case.with_values({"relay.reset": 0.2}), *pulses)) == [at(0.9 + 0.1)]


def test_the_instantaneous_element_trips_after_its_delay_and_the_current_dies_away():
    case = site(INVERSE | {"instantaneous": "100 A", "delay": "40 ms"})
    assert trips(run_of(case, amperes(99), stop=0.3)) == []
    run = run_of(case, amperes(101), stop=0.3, interval=1e-3)
    assert trips(run) == [at(0.04, "relay")]
    assert run["grid.p"][144] > 0.3 * run["grid.p"][139]
    assert run["grid.p"][150] == pytest.approx(0, abs=1)


@pytest.mark.parametrize(
    ("relay", "values", "time"),
    [
        (UFLS, {"grid.f": 58}, 0.1),
        (LOW, {"grid.V": 300}, 0.3),
        (INVERSE, {"camp.R": V / math.sqrt(3) / 100}, 0.2 * 0.14 / (10**0.02 - 1)),
    ],
)
def test_a_steady_state_with_a_relay_picked_up_warns_and_is_timed_from_zero(relay, values, time):
    case = site(relay | CAMP)
    assert not ph.steady_state(case).warnings
    modes = ph.modes(case := case.with_values(values))
    assert modes.stable
    assert [w.place for w in modes.warnings if w.code == "picked_up"] == ["relay"]
    assert trips(run_of(case)) == [at(time, after=0)]


@pytest.mark.parametrize("fidelity", ["emt", "rms"])
def test_relays_keep_the_steady_state_and_modes_and_agree_with_their_hand_models(
    three_inverters, fidelity
):
    wired = {"to": {"model": "Breaker", "from": "b2", "to": "end"}}
    wired["camp"] = {"model": "Load", "bus": "end", "R": 100}
    plain = three_inverters.with_devices(wired).with_values({"system.fidelity": fidelity})
    relays = {
        "to": INVERSE | {"from": "b2"},
        "ufls": UFLS | CAMP | {"bus": "b1", "below": 49},
        "blocked": UFLS | CAMP | {"bus": "b2", "Vmin": "1.2 pu"},
        "rocof": ROCOF | CAMP | {"bus": "b3", "Tm": "30 ms"},
        "low": LOW | CAMP | {"bus": "end"},
    }
    before, after = ph.modes(plain), ph.modes(guarded := plain.with_devices(relays))
    assert after.point.states[before.point.states.index].values == pytest.approx(
        before.point.states.values, abs=1e-6
    )
    assert paired(after.eigenvalues, before.eigenvalues) == pytest.approx(before.eigenvalues)
    assert after.damping.min() == pytest.approx(before.damping.min())
    assert (after.stable, after.warnings) == (True, before.warnings)
    check = ph.crosscheck(guarded)
    assert (check.agrees, list(check.unchecked), list(check.skipped)) == (True, [], [])
    assert not any(ph.equations(guarded, name).warnings for name in relays)


def test_a_relay_does_not_change_how_far_a_steady_state_is_found():
    """A resistance R passes at most V^2/4R, which is 40 kW here."""
    line = {"model": "Line", "from": "mv", "to": "end", "R": 1, "L": 0}
    drive = {"model": "PowerLoad", "bus": "end", "P": 38.4e3, "Vmin": 40}
    case = site(UFLS | CAMP | {"bus": "end", "Vmin": 100}, line=line, drive=drive)
    point = ph.steady_state(case)
    assert (point["end.voltage"], point["relay.f"]) == pytest.approx((240, HERTZ))
    with pytest.raises(ph.SolveError, match=r"up to (79\.9|80) %"):
        ph.steady_state(case.with_values({"drive.P": 50e3}))


@pytest.mark.parametrize("relay", [{"model": "VoltageRelay", "bus": "mv"}, UFLS | {"above": 58}])
def test_a_relay_without_a_sensible_setting_is_refused(relay):
    with pytest.raises(ph.Error, match=r"relay cannot start.*below"):
        ph.steady_state(site(relay | CAMP))


@pytest.mark.parametrize("model", ["VoltageRelay", "FrequencyRelay"])
@pytest.mark.parametrize("setting", [{"below": 0.8}, {"above": 1.1}])
def test_a_share_without_its_unit_is_not_taken_for_a_setting(model, setting):
    with pytest.raises(ph.Error, match=r"relay cannot start.*its setting is under"):
        ph.steady_state(site({"model": model, "bus": "mv"} | setting | CAMP))


def test_relays_start_steadily_and_decide_in_a_system_drawn_in_modelica(tmp_path):
    (file := tmp_path / "Drawn.mo").write_text("""
        model Drawn
          import Microgrid.Protection.*;
          inner Microgrid.System system(omega = grid.w, steadyStart = true);
          Microgrid.Components.Grid grid(f = 48.5);
          Microgrid.Components.Load load(R = 2.2);
          FrequencyRelay ufls(below = 49);
          RocofRelay rocof(above = 1, delay = 0);
          VoltageRelay low(below = 400, delay = 0.3);
          OvercurrentRelay inverse(pickup = 10, curve = Curve.very, TMS = 0.4);
        equation
          connect(grid.port, ufls.port);
          connect(grid.port, rocof.port);
          connect(grid.port, low.port);
          connect(grid.port, inverse.port_from);
          connect(inverse.port_to, load.port);
          annotation(experiment(StopTime = 1, Interval = 1e-3));
        end Drawn;
    """)
    run = run_omc("Drawn", tmp_path, file)
    assert run["ufls.f"] == pytest.approx(48.5)
    assert not run["rocof.trip"].any()
    times = [run["time"][run[f"{name}.trip"].argmax()] for name in ("ufls", "low", "inverse")]
    assert times == pytest.approx([0.1, 0.3, 0.4 * 13.5 / 9], abs=1e-3)
