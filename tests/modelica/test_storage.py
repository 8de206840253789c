"""Batteries and arrays, and the stores of energy that a steady state holds."""

import math
from pathlib import Path

import numpy as np
import pytest
from own_models import written

import pyharness as ph
from pyharness.fmu.compiled import compiled

pytestmark = pytest.mark.slow
EXAMPLES = Path(__file__).parents[2] / "examples"
ENERGY = 2e6 * 3600
ONE_WAY = math.sqrt(0.9)


@pytest.fixture(scope="module")
def island():
    return ph.load(EXAMPLES / "controls" / "battery-pv.toml")


@pytest.fixture(scope="module")
def beside_a_grid():
    return ph.load(EXAMPLES / "controls" / "in-step.toml")


def test_the_inverters_two_names_share_an_fmu_and_a_hand_model(three_inverters):
    extra = {"inv4": {"model": "Inverter", "bus": three_inverters.devices["inv1"].buses[0]}}
    case = three_inverters.with_devices(extra)
    old, new = (compiled(case.devices[name].design)[0] for name in ("inv1", "inv4"))
    assert old.export.folder == new.export.folder
    assert ph.crosscheck(case).agrees


def test_the_charge_is_held_in_a_steady_state_and_adds_no_mode(island):
    point = ph.steady_state(island)
    assert point["bess.soc"] == 0.6 and point["bess.p"] > 2e5 and not point.warnings
    assert ph.modes(point).eigenvalues.real.max() < -0.2
    assert "bess.soc" not in ph.linearize(point).states
    assert ph.steady_state(island.with_values({"bess.soc": 0.2}), point)["bess.soc"] == 0.2
    assert not ph.equations(island, "bess").warnings


def test_as_an_output_the_charge_counts_the_change_of_power(island):
    linear = ph.linearize(island, ["pv.irradiance"], ["bess.soc", "bess.pBridge"])
    for model in (linear, ph.reduce(linear, up_to="10 Hz")):
        step = model.step({"pv.irradiance": -10}, stop=20, points=4001)
        drawn = np.trapezoid(step["bess.pBridge"], step.time)
        assert step["bess.soc"][-1] == pytest.approx(-drawn / ONE_WAY / ENERGY, rel=5e-3)


def test_a_batterys_energy_balances(beside_a_grid):
    events = [{"at": 600, "set": {"inv.P0": "-80 %"}, "over": 10}]
    case = beside_a_grid.with_scenario("cycle", stop=1200, interval=0.1, events=events)
    run = ph.simulate(case, "cycle", record=["inv.soc", "inv.p", "inv.il?", "inv.io?"])
    heat = case["inv.rf"] * (run["inv.ild"] ** 2 + run["inv.ilq"] ** 2)
    heat += case["inv.rc"] * (run["inv.iod"] ** 2 + run["inv.ioq"] ** 2)
    power = run["inv.p"] + heat
    out, back = (np.trapezoid(np.maximum(sign * power, 0), run.time) for sign in (1, -1))
    gained = (run["inv.soc"][-1] - 0.5) * 3.6e9
    assert gained == pytest.approx(back * ONE_WAY - out / ONE_WAY, abs=1e-4 * (out + back))


@pytest.mark.parametrize(("power", "soc", "word"), [(5e5, 0.05, "empty"), (-5e5, 0.95, "full")])
def test_beside_a_grid_a_battery_stops_at_the_end_of_its_charge(beside_a_grid, power, soc, word):
    case = beside_a_grid.with_values({"inv.P0": power, "inv.energy": "5 kWh"})
    run = ph.simulate(case, stop=60, interval=0.05, record=["inv.soc", "inv.pBridge"])
    assert run["inv.pBridge"][-1] == pytest.approx(0, abs=10)
    assert run["inv.soc"][-1] == pytest.approx(soc, abs=1e-3)
    assert {warning.place for warning in run.warnings} == {f"inv.{word}"}


def test_an_empty_battery_that_carries_an_island_trips_and_keeps_its_charge(island):
    run = ph.simulate(island, "night")
    assert "bess" in [w.place for w in run.warnings if w.code == "tripped"]
    assert run["bess.soc"][-1] == pytest.approx(0.05, abs=1e-4)
    assert run["bess.p"][-1] == 0
    with pytest.raises(ph.SolveError, match="limits of bess"):
        ph.steady_state(island.with_values({"bess.soc": 0.05}))


def test_the_charge_lasts_through_an_outage(beside_a_grid):
    events = [{"at": 100, "disconnect": "inv"}, {"at": 110, "connect": "inv"}]
    run = ph.simulate(beside_a_grid.with_scenario("out", stop=120, events=events), "out")
    soc = np.interp([100, 105, 110.01, 120], run.time, run["inv.soc"])
    assert soc[:3] == pytest.approx(0.5 - 100 * 5.02e5 / ONE_WAY / 3.6e9, abs=2e-5)
    assert soc[3] < soc[2] - 1e-3


def test_a_start_from_zero_and_a_lead_in_leave_the_charge_alone(island):
    run = ph.simulate(island.with_scenario("cold", stop=0.1, start="zero"), "cold")
    assert run["bess.soc"][0] == 0.6
    sampled = ph.load(EXAMPLES / "sampled" / "secondary.toml").with_values(
        {"inv1.dc": "Battery", "inv1.limiter": "CurrentLimit"}
    )
    soc = ph.simulate(sampled, stop=0.1)["inv1.soc"]
    assert soc[0] == 0.5 > soc[-1]


def test_an_event_cannot_set_the_charge(island):
    with pytest.raises(ph.CaseError, match="where a store starts"):
        island.with_scenario("wish", stop=1, events=[{"at": 0.5, "set": {"bess.soc": 1}}])


@pytest.mark.parametrize(
    ("values", "variable", "power"),
    [
        ({}, "pBridge", 400e3),
        ({"pv.curtailment": "25 %"}, "pBridge", 300e3),
        ({"pv.irradiance": 0}, "pBridge", 0),
        ({"pv.P0": "100 kW"}, "P", 100e3),
    ],
)
def test_an_array_delivers_what_is_available_unless_it_is_curtailed(
    island, values, variable, power
):
    point = ph.steady_state(island.with_values(values | {"pv.deadband": "1 Hz"}))
    assert point[f"pv.{variable}"] == pytest.approx(power, abs=1e-3)
    assert not point.warnings


def test_an_array_follows_a_cloud(island):
    run = ph.simulate(island, "cloud", record=["pv.pBridge", "pv.available"])
    assert run["pv.available"][[0, -1]] == pytest.approx([400e3, 100e3])
    assert run["pv.pBridge"] == pytest.approx(run["pv.available"], abs=0.015 * 500e3)
    assert not run.warnings


def test_a_users_store_is_held_too(tmp_path):
    text = """
        model Tank "A heater whose power falls as its tank warms"
          extends Microgrid.Interfaces.OnePort;
          Real heat(start = 0.25, fixed = true) annotation(__Microgrid_stored = true);
          Real G(start = 0, fixed = true);
        equation
          der(heat) = p/1e5;
          der(G) = 7*(0.02*(1 - heat) - G);
          i = G*v;
        end Tank;
    """
    tank = {"model": "Tank", "file": str(written(tmp_path, text)), "bus": "b"}
    devices = {"grid": {"model": "Grid", "bus": "b"}, "tank": tank}
    case = ph.from_dict({"system": {"frequency": 50, "voltage": 400}, "devices": devices})
    assert ph.steady_state(case)["tank.p"] == pytest.approx(0.02 * 0.75 * 400**2)
    assert ph.modes(case).eigenvalues == pytest.approx([-7])
    assert ph.simulate(case, stop=0.1)["tank.heat"][-1] == pytest.approx(0.2524, abs=1e-5)
