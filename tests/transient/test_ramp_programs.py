"""Ramps that the C loops move give what ramps give that set the FMUs' values at each instant."""

import numpy as np
import pytest
from networks import case_of
from own_models import written

import pyharness as ph
from pyharness.dae.evaluators import through_fmi
from pyharness.dae.network import Network

PLANT = {
    "inv": {"model": "DroopInverter", "bus": "a", "rating": 3e4},
    "line": {"model": "Line", "from": "a", "to": "b", "R": 0.1, "X": 0.1},
    "load": {"model": "Load", "bus": "b", "P": 4000, "Q": 1000},
    "drive": {"model": "PowerLoad", "bus": "b", "P": 1000},
    "solar": {"model": "Inverter", "bus": "b", "dc": "PV", "control": "GridFollowing"},
    "genset": {"model": "SynchronousMachine", "bus": "c", "rating": 2e4, "P0": 3000},
    "tie": {"model": "Line", "from": "a", "to": "c", "R": 0.4, "X": 0.6},
}
SHAPED = """model Shaped
  extends Microgrid.Interfaces.OnePort;
  parameter Real g = 0.01, level = 0.05;
  final parameter Real bound = if g > 0.015 then sqrt(g)/8 else exp(g) - 1;
  parameter Real started(fixed = false);
  Real x(start = 0, fixed = true);
initial equation
  started = {started};
equation
  der(x) = 10*(g - x);
  i = (bound + started + (if x > level then 0.01 else 0))*v;
  assert(g < 0.03, "g is large", AssertionLevel.warning);
end Shaped;"""


@pytest.fixture
def both_ways(monkeypatch):
    """Runs a scenario each way, holds the two equal, and gives whether a program was used."""
    follow, followed = Network.follow, []

    def noting(*arguments):
        followed.append(follow(*arguments))
        return followed[-1]

    def compare(case):
        ours = ph.simulate(case, "s", tolerance=1e-9)
        programmed = any(followed)
        with through_fmi():
            theirs = ph.simulate(case, "s", tolerance=1e-9)
        names = [name for name in theirs.to_pandas() if name.endswith((".p", ".q"))]
        found, expected = (run.to_pandas()[names].to_numpy() for run in (ours, theirs))
        assert found == pytest.approx(expected, abs=1e-5 * np.ptp(expected, axis=0).max())
        for name, device in theirs._ending.case.devices.items():
            assert ours._ending.case.devices[name].parameters == device.parameters
        assert not ours.diverged
        return programmed

    monkeypatch.setattr(Network, "follow", noting)
    return compare


def ramped(devices, values, more=(), over=0.1, **system):
    events = [{"at": 0.02, "set": values, "over": over}, *more]
    return case_of(devices, {"s": {"stop": 0.2, "events": events}}, **system)


@pytest.mark.parametrize(
    "values",
    [
        {"load.R": 20},
        {"load.P": 8000, "load.Q": 200, "drive.P": 3000},
        {"load.Q": 0},
        {"line.X": 0.3, "inv.mp": 5e-5, "inv.P0": 2000, "inv.Xv": 0.1},
        {"solar.irradiance": 300},
        {"genset.P0": 6000, "genset.H": 2},
    ],
    ids=str,
)
def test_a_program_moves_all_that_follows_from_a_setting(both_ways, values):
    assert both_ways(ramped(PLANT, values))


def test_a_program_moves_the_phases_of_a_load(both_ways):
    devices = {name: PLANT[name] for name in ("inv", "line", "load")}
    assert both_ways(ramped(devices, {"load.P": 8000}, fidelity="abc"))


def test_a_ramp_goes_on_through_other_events_and_past_the_end(both_ways):
    more = [{"at": 0.05, "disconnect": "drive"}, {"at": 0.1, "set": {"load.Q": 500}}]
    assert both_ways(ramped(PLANT, {"load.P": 8000, "drive.P": 2000}, more, over=0.5))


def test_values_per_unit_follow_a_rating_that_is_ramped(both_ways):
    devices = PLANT | {"inv": PLANT["inv"] | {"Rv": "0.05 pu"}}
    assert not both_ways(ramped(devices, {"inv.rating": 1e4}))


@pytest.mark.slow
@pytest.mark.parametrize(("started", "programmed"), [("0", True), ("max(g - 0.02, 0)", False)])
def test_a_users_model_follows_whether_or_not_a_program_can(
    both_ways, tmp_path, started, programmed
):
    """Its assertion and its condition send it to its FMU on the way, which must have caught up."""
    text = SHAPED.format(started=started)
    if programmed:
        text = text.replace("(fixed = false)", " = 0").replace(
            "initial equation\n  started = 0;", ""
        )
    entry = {"model": "Shaped", "file": str(written(tmp_path, text)), "bus": "a", "level": 0.02}
    assert both_ways(ramped({"inv": PLANT["inv"], "it": entry}, {"it.g": 0.04})) == programmed


def test_a_program_unloads_the_gensets_of_a_plant_with_relays(both_ways):
    case = ph.load("diesel-hybrid")
    values = {"mill.P": 0, "mill.Q": 0, "gen?.P0": 0, "bess.P0": "450 kW"}
    events = [{"at": 0.05, "set": values, "over": 0.4}]
    assert both_ways(case.with_scenario("s", stop=0.5, interval=0.01, events=events))


FLAGGED = """model Flagged
  extends Microgrid.Interfaces.OnePort;
  parameter Real g = 0.01;
  Boolean high = g > 0.02;
equation
  i = g*v;
end Flagged;"""


@pytest.mark.slow
def test_a_boolean_that_only_a_ramp_changes_is_recorded_as_it_changes(tmp_path):
    entry = {"model": "Flagged", "file": str(written(tmp_path, FLAGGED)), "bus": "a"}
    case = ramped({"inv": PLANT["inv"], "it": entry}, {"it.g": 0.03})
    run = ph.simulate(case, record=["it.high"], interval=0.003)
    assert (run["it.high"] == (run.time > 0.07)).all()


HUMP = """model Hump
  extends Microgrid.Interfaces.OnePort;
  input Real share = 0;
  Real limiting = max(0, 0.1 - abs(share + {clock} - 0.5)) annotation(__Microgrid_limiting = true);
equation
  i = 0.01*v;
end Hump;"""


@pytest.mark.slow
@pytest.mark.parametrize(("clock", "share"), [("0", 1), ("10*(time - 0.02)", 0)])
def test_a_limiter_that_moves_nothing_else_is_seen_whatever_is_recorded(tmp_path, clock, share):
    entry = {"model": "Hump", "file": str(written(tmp_path, HUMP.format(clock=clock))), "bus": "a"}
    case = ramped({"grid": {"model": "Grid", "bus": "a"}, "it": entry}, {"it.share": share})
    run = ph.simulate(case, record=["grid.p"], interval=0.0007)
    assert [(w.code, w.time) for w in run.warnings] == [("limiting", pytest.approx(0.06, abs=7e-4))]


def test_a_loading_is_judged_by_the_rating_of_its_instant():
    devices = {
        "grid": {"model": "Grid", "bus": "a"},
        "line": PLANT["line"] | {"rating": 2e4},
        "load": PLANT["load"],
    }
    back = {"at": 0.13, "set": {"line.rating": 2e4}, "over": 0.05}
    run = ph.simulate(ramped(devices, {"line.rating": 2000}, [back]), interval=0.001)
    (warning,) = run.warnings
    carried = np.hypot(run["line.p_from"][0], run["line.q_from"][0])
    assert (warning.code, warning.value) == ("rating", pytest.approx(carried / 20, rel=1e-3))
    assert 0.12 <= warning.time <= 0.13
