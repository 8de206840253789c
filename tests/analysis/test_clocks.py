"""Steady states, modes and verdicts of cases whose Modelica models have clocks."""

from pathlib import Path

import numpy as np
import pytest
from digital import FILE, case_with, device, island, loop, nudged
from networks import paired
from omc_runs import run_omc
from own_models import GRID, beside_a_grid

import pyharness as ph

pytestmark = pytest.mark.slow


def poles(case, period):
    return np.exp(ph.modes(case).eigenvalues * period)


@pytest.mark.parametrize("default", [{}, {"w": 100 * np.pi}])
def test_the_steady_state_is_one_of_the_ticks_too(default):
    point = ph.steady_state(island("Restorer", **default))
    assert point.frequency == pytest.approx(50, abs=1e-9)
    assert not point.warnings
    assert ph.simulate(point, stop=1)["b.frequency"] == pytest.approx(50, abs=1e-6)


@pytest.mark.parametrize("gain", [2, 30, 45])
def test_an_integrator_has_its_pole_at_one_less_its_gain_times_its_period(gain):
    case = island("Restorer", Ki=gain)
    assert abs(poles(case, 0.05) - (1 - gain * 0.05)).min() < 1e-4
    assert ph.modes(case).stable == (gain < 40)


def test_the_limit_of_the_gain_is_two_over_the_period():
    case = island("Restorer")
    assert ph.stability_limit(case, "sec.Ki", 2, 60).value == pytest.approx(40, rel=1e-3)
    assert ph.stability_limit(case, "sec.Ts", 0.1, 2).value == pytest.approx(1, rel=1e-3)
    table = ph.batch(case, {"sec.Ki": [39, 41]}, ["stable"], workers=1)
    assert list(table["stable"]) == [True, False]


@pytest.mark.parametrize("gain", [39, 41])
def test_runs_decay_and_grow_on_either_side_of_that_limit(gain):
    run = ph.simulate(nudged(island("Restorer", Ki=gain), 3), record=["inv.w"])
    first, second = abs(np.interp([1.02, 2.02], run.time, run["inv.w"]) - 100 * np.pi)
    assert second / first == pytest.approx((gain * 0.05 - 1) ** 20, rel=0.01)


@pytest.mark.parametrize(("gain", "share"), [(2, 0.3), (12, 0.3), (2, 0.9)])
def test_ticks_at_two_phases_of_a_period(gain, share):
    before, after = np.exp(-0.4 * share), np.exp(-0.4 * (1 - share))
    matrix = [[before * after - gain * (1 - after), after * (1 - before)], [-gain, 0]]
    case, expected = loop("Gain", K=gain, share=share), np.linalg.eigvals(matrix)
    assert ph.steady_state(case)["plant.y"] == pytest.approx(gain / (1 + gain))
    assert paired(poles(case, 0.1), expected) == pytest.approx(expected, abs=1e-6)
    assert ph.modes(case).stable == (abs(expected).max() < 1)


def test_the_synchronous_language_has_modes_too():
    kept = np.exp(-0.4)
    expected = np.linalg.eigvals([[1, -2], [1 - kept, kept - 2 * (1 - kept)]])
    case = loop("ClockedIntegral")
    assert ph.steady_state(case)["plant.y"] == pytest.approx(1)
    assert paired(poles(case, 0.1), expected) == pytest.approx(expected, abs=1e-6)


def test_a_new_period_holds_from_the_next_tick():
    events = [{"at": 0.25, "set": {"it.Ts": 0.2}}]
    case = loop("Gain").with_scenario("s", stop=1.05, start="initial", events=events)
    assert ph.simulate(case, record=["it.ticks"])["it.ticks"][-1] == 3 + 4


def two_periods():
    devices = GRID | {"plant": device("Plant"), "it": device("Gain")}
    devices["other"] = device("Gain", Ts=0.25)
    return case_with(devices, {"plant.u": "it.u", "it.y": "plant.y", "other.y": "plant.y"})


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        (two_periods, "share no period"),
        (lambda: loop("Gain", share=30), "starts only at 3 s"),
        (lambda: loop("Toggling"), "keep changing high"),
        (lambda: loop("Stairs"), "keep changing"),
        (lambda: loop("SelfTimed"), "depends on the time"),
    ],
)
def test_other_clocks_give_no_verdict_and_say_why(case, reason):
    modes = ph.modes(case())
    assert modes.stable is None
    assert any(reason in warning for warning in modes.warnings)


def test_what_runs_by_itself_begins_at_its_start_values():
    run = ph.simulate(loop("Stairs"), stop=0.35, interval=0.07, record=["it.up", "it.steps"])
    assert list(run["it.up"]) == [0, 0, 1, 0, 0, 1]
    assert run["it.steps"][-1] == 1.5


def test_a_timer_that_has_picked_up_is_warned_of():
    calm, running = (ph.modes(case_with(GRID | {"it": device("Timed", u=u)}, {})) for u in (0, 2))
    assert not calm.warnings
    (warning,) = running.warnings
    assert (warning.code, warning.place) == ("time", "it")
    assert warning.time == pytest.approx(0.2, rel=1e-3)


def test_a_subclock_that_omc_would_get_wrong_is_refused(tmp_path):
    text = """model Slow
      Real fast = sample(time, Clock(0.02)), slow = 2*subSample(fast, 5);
      output Real y = hold(slow);
    end Slow;"""
    with pytest.raises(ph.CaseError, match=r"subSample\(\) on the wrong clock"):
        ph.steady_state(beside_a_grid(tmp_path, text))


def test_ticks_that_never_rest_are_named_where_there_is_no_steady_state():
    devices = GRID | {"it": device("Primed"), "timer": device("SelfTimed")}
    with pytest.raises(ph.SolveError, match=r'What timer holds.*start = "initial"'):
        ph.steady_state(case_with(devices, {"it.y": "timer.u", "timer.y": "it.u"}))


def test_a_state_space_model_says_that_it_spreads_the_ticks():
    case = island("Restorer")
    assert [(w.code, w.place) for w in ph.linearize(case).warnings] == [("sampled", "sec")]
    assert ph.nyquist(case, "load").stable is None
    with pytest.raises(ph.CaseError, match="clock"):
        ph.sensitivity(case, parameters=["sec.Ki"])


def test_an_export_that_would_lose_what_a_clock_holds_is_refused(tmp_path):
    case = nudged(island("Restorer"), 1)
    with pytest.raises(ph.CaseError, match="sec"):
        ph.export(case, tmp_path / "Island.mo", "nudge")


@pytest.mark.parametrize(
    ("first", "second", "old"),
    [
        ({}, None, False),
        ({}, device("Relay"), False),
        ({}, device("Sensor"), False),
        ({"holds": True}, None, True),
        ({"holds": True}, device("Relay"), True),
        ({}, device("Sensor", late=True), True),
    ],
)
def test_clocked_devices_in_series_act_as_in_one_model(tmp_path, first, second, old):
    """The controller reads a sampler's new value in the same tick, unless a pre() lies between."""
    devices = {"it": device("Gain"), "plant": device("Plant"), "first": device("Sensor", **first)}
    signals = {"plant.u": "it.u", "first.u": "plant.y", "it.y": "first.y"}
    if second:
        devices["second"] = second
        signals |= {"second.u": "first.y", "it.y": "second.y"}
    case = case_with(GRID | devices, signals)

    before, after = np.exp(-0.4 * 0.3), np.exp(-0.4 * 0.7)
    asked = np.array([0, 0, -2] if old else [-2, 0, 0])  # By y, u and the sensor's value.
    y = np.array([before * after, after * (1 - before), 0]) + (1 - after) * asked
    expected = np.linalg.eigvals([y, asked, [1, 0, 0]])
    expected = np.append(expected[abs(expected) > 1e-6], [np.exp(-3)] * (second == device("Relay")))
    found = poles(case, 0.1)
    assert paired(found, expected) == pytest.approx(expected, abs=1e-6)
    assert found.size == expected.size

    case = case.with_scenario("run", stop=0.95, start="initial", interval=0.0019)
    exported = ph.export(case, tmp_path / "Series.mo", "run")
    theirs = run_omc(exported.model, tmp_path, exported.path, [Path(FILE)])
    ours = ph.simulate(case)
    y = np.interp(ours.time, theirs["time"], theirs[exported.variable("plant.y")])
    assert ours["plant.y"] == pytest.approx(y, abs=1e-4)
