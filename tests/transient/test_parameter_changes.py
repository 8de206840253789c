"""A change of a parameter in a run loses no event, tick, latch or history, and doubles none."""

import numpy as np
import pytest
from digital import device
from networks import case_of
from own_models import GRID, beside_a_grid

import pyharness as ph

pytestmark = pytest.mark.slow

AT_THE_END = {"byTime": 1, "byState": 1, "teeth": 3, "ticks": 25, "latched": 1, "old": 0.75}


@pytest.mark.parametrize(
    "events",
    [
        [],
        [{"at": 0.1, "set": {"it.P": 1500}}],
        [{"at": at, "set": {"it.P": 1000 + 500 * at}} for at in (0.3, 0.5, 0.62, 0.7)],
        [{"at": 0.1, "set": {"it.P": 1500}, "over": 0.7}],
        [{"at": 0.1, "profile": "profile.csv"}],
        [{"at": 0.55, "set": {"it.doubled": True}}],
    ],
    ids=["none", "step", "steps at its events", "ramp", "profile", "other equations"],
)
def test_all_that_a_model_remembers_goes_on(tmp_path, monkeypatch, events):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "profile.csv").write_text("time,it.P\n0,1000\n0.35,900\n0.7,1500\n")
    scenario = {"stop": 1, "start": "initial", "events": events}
    case = case_of(GRID | {"it": device("Counters", bus="a")}, {"run": scenario})
    run = ph.simulate(case, record=["it.p", *(f"it.{name}" for name in AT_THE_END)])
    assert {name: run[f"it.{name}"][-1] for name in AT_THE_END} == pytest.approx(AT_THE_END)
    assert run["it.old"] == pytest.approx(np.maximum(run.time - 0.25, 0), abs=1e-6)
    assert (run["it.p"][-1] > 1300) == bool(events)
    assert not run.warnings


def test_a_device_that_joins_ticks_from_then_on():
    scenario = {"stop": 1, "start": "initial", "events": [{"at": 0.4, "connect": "it"}]}
    case = case_of(GRID | {"it": device("Counters", bus="a", connected=False)}, {"run": scenario})
    run = ph.simulate(case, record=["it.ticks", "it.old"])
    assert (run["it.ticks"][-1], run["it.old"][-1]) == pytest.approx((15, 0.35))


def test_a_ramp_of_a_faults_resistance_leaves_its_poles_to_open_as_before():
    devices = {
        "grid": {"model": "AbcGrid", "bus": "a"},
        "line": {"model": "AbcLine", "from": "a", "to": "b", "R": 0.3, "L": 1e-3},
        "load": {"model": "AbcLoad", "bus": "b", "R": 20},
        "fault": {"model": "AbcFault", "bus": "b", "R": 1, "connected": False},
    }
    events = [{"at": 0.02, "connect": "fault"}, {"at": 0.08, "disconnect": "fault"}]
    ramp = {"at": 0.03, "set": {"fault.R": 1.000001}, "over": 0.15}
    scenarios = {"plain": events, "ramped": [*events, ramp]}
    case = case_of(devices, {name: {"stop": 0.2, "events": e} for name, e in scenarios.items()})
    plain, ramped = (ph.simulate(case, name, record=["load.v*"]) for name in scenarios)
    for name in ("load.v[1]", "load.v[2]", "load.v[3]"):
        assert ramped[name] == pytest.approx(plain[name], abs=0.5)


GATE = """model Gate
  input Real on = 0;
  Real above = if on > 0 then 1 else 0, reached = if on >= 1 then 1 else 0;
  Real x(start = 0, fixed = true);
equation
  der(x) = above;
end Gate;"""


@pytest.mark.parametrize("over", [0, 0.1])
def test_a_condition_switches_when_an_input_lands_just_on_its_threshold(tmp_path, over):
    ramp = {"over": over} if over else {}
    events = [{"at": 0.2, "set": {"it.on": 1}} | ramp, {"at": 0.6, "set": {"it.on": 0}} | ramp]
    scenario = {"stop": 1, "interval": 0.25, "start": "initial", "events": events}
    run = ph.simulate(beside_a_grid(tmp_path, GATE, {"s": scenario}), record=["it.*"])
    assert run["it.above"].tolist() == [0, 1, 1, 0, 0]
    assert run["it.reached"].tolist() == [0, not over, 1, 0, 0]
    assert run["it.x"][-1] == pytest.approx(0.4 + over, abs=1e-5)
