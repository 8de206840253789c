"""The controlled rectifier, against an independent implementation and against closed forms."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from networks import case_of, paired
from omc_runs import miss, run_omc

import pyharness as ph

DATA = json.loads((Path(__file__).parents[1] / "data" / "active-load.json").read_text())


def reference(name):
    entry = DATA["cases"][name]
    return entry, ph.load(entry["case"]).with_values(entry["changes"])


def behind_a_line(**own):
    return case_of(
        {
            "grid": {"model": "Grid", "bus": "a"},
            "line": {"model": "Line", "from": "a", "to": "b", "R": 0.1, "X": 1.0},
            "load": {"model": "Load", "bus": "b", "R": 20},
            "rectifier": {"model": "ActiveLoad", "bus": "b"} | own,
        }
    )


def run_with(case, *events, stop=0.5):
    return ph.simulate(case.with_scenario("s", stop=stop, events=list(events)), "s")


@pytest.mark.parametrize("name", DATA["cases"])
def test_steady_state_and_eigenvalues(name):
    entry, case = reference(name)
    point = ph.steady_state(case)
    assert point.frequency * math.tau == pytest.approx(entry["omega"], rel=1e-9)
    assert point["rectifier.delta0"] == pytest.approx(entry["delta0"], abs=1e-8)
    states = [point[f"rectifier.{state}"] for state in DATA["states"]]
    assert states == pytest.approx(entry["equilibrium"], rel=1e-6)
    linear = ph.linearize(point)
    assert len(linear.states) == entry["n_states"]
    assert linear.states[-10:] == tuple(f"rectifier.{state}" for state in DATA["states"])
    expected = np.array(entry["eigenvalues"]["re"]) + 1j * np.array(entry["eigenvalues"]["im"])
    found = paired(np.linalg.eigvals(linear.A), expected)
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("Kiv", DATA["steps"])
def test_the_step_from_7_to_9_kilowatts(Kiv):
    step = DATA["steps"][Kiv]
    gains = {"rectifier.Kiv": int(Kiv), "rectifier.Kpv": int(Kiv) / 300, "rectifier.Rdc": 70}
    case = ph.load("active-load-bus3").with_values(gains)
    run = ph.simulate(case, "step", stop=1.1)
    for name in ("inv1.P", "inv3.P", "rectifier.vdc"):
        found = np.interp(0.1 + np.array(step["t"]), run.time, run[name])
        assert found == pytest.approx(step[name], abs=2e-3 * np.ptp(step[name])), name


def test_it_draws_more_current_and_the_same_power_from_a_lower_supply():
    run = ph.simulate(ph.load("active-load"), "supply")
    assert run["rectifier.vdc"][-1] == pytest.approx(700, abs=1e-3)
    assert run["rectifier.p"][-1] == pytest.approx(run["rectifier.p"][0], rel=2e-3)
    assert run["rectifier.igd"][-1] / run["rectifier.igd"][0] == pytest.approx(381 / 340, rel=3e-3)


def test_its_modes_keep_their_per_unit_values_at_another_rating_voltage_and_frequency():
    case = ph.load("active-load")
    other = {"rectifier.rating": 2e6, "system.voltage": 11e3, "system.frequency": 60}
    expected = 1.2 * ph.modes(case).eigenvalues
    found = ph.modes(case.with_values(other)).eigenvalues
    assert paired(found, expected) == pytest.approx(expected, rel=1e-7)


def test_a_load_that_joins_is_aligned_with_its_bus_at_that_instant():
    case = behind_a_line(connected=False)
    angle = ph.steady_state(case)["b.angle"]
    run = run_with(case, {"at": 0.1, "connect": "rectifier"})
    assert angle < -0.04
    assert run["rectifier.delta0"][-1] == pytest.approx(angle, abs=1e-6)
    assert run["rectifier.vdc"][-1] == pytest.approx(700, abs=1e-3)


def test_a_pll_gives_the_same_steady_state_and_follows_the_bus_after_a_step():
    fixed, following = behind_a_line(), behind_a_line(pll=True)
    point, other = ph.steady_state(fixed), ph.steady_state(following)
    assert other.states[point.states.index].to_numpy() == pytest.approx(point.states.to_numpy())
    assert (len(other.states) - len(point.states), other.trims) == (3, {})
    step = {"at": 0.05, "set": {"load.R": 10}}
    assert run_with(following, step)["rectifier.misalignment"][-1] == pytest.approx(0, abs=1e-5)
    held = run_with(fixed, step)
    moved = held["b.angle"][-1] - held["b.angle"][0]
    assert held["rectifier.misalignment"][-1] == pytest.approx(moved, abs=1e-6)
    assert moved < -0.04


def test_a_run_warns_of_a_load_without_a_pll_in_a_second_island():
    case = ph.load("active-load-bus3")
    run = run_with(case, {"at": 0.01, "disconnect": "line2"}, stop=0.02)
    assert any("rectifier.delta0 is held against inv1" in note for note in run.warnings)
    assert not any("held" in note for note in run_with(case, stop=0.02).warnings)


def test_at_rms_it_keeps_its_steady_state_and_has_the_dc_mode_of_an_ideal_current_loop():
    """Cdc Vdc s² + (Kpv k + 2 Vdc/Rdc) s + Kiv k = 0, where k = dP/d(ild), about V - 2 r ild."""
    case = ph.load("active-load")
    point = ph.steady_state(case.with_values({"system.fidelity": "rms"}))
    assert point["rectifier.igd"] == pytest.approx(ph.steady_state(case)["rectifier.igd"])
    k = 381.05 - 2 * 0.13 * 18.47
    expected = np.roots([2040e-6 * 700, 0.5 * k + 2 * 700 / 70, 150 * k])
    found = ph.modes(point).eigenvalues
    assert len(found) == 2
    assert paired(found, expected) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("active-load", {}),
        ("active-load", {"rectifier.delta0": 0.3, "rectifier.ilq_ref": 4, "grid.f": 49}),
        ("active-load", {"system.fidelity": "rms", "grid.f": 49}),
        ("active-load-bus1", {}),
        ("active-load-bus3", {}),
    ],
)
def test_the_hand_model_agrees(name, values):
    check = ph.crosscheck(ph.load(name).with_values(values))
    assert check.agrees, check


@pytest.mark.slow
def test_an_exported_model_holds_the_trimmed_angle_and_gives_the_same_run(tmp_path):
    _, case = reference("node3_53")
    model = ph.export(case, tmp_path / "rectified.mo", "step")
    ours, theirs = (
        ph.simulate(case, "step", tolerance=1e-9),
        run_omc(model.model, tmp_path, model.path),
    )
    assert theirs["rectifier.delta"] == pytest.approx(DATA["cases"]["node3_53"]["delta0"], abs=1e-8)
    for name in ("rectifier.vdc", "rectifier.igq", "inv3.P"):
        assert miss(ours, name, theirs["time"], theirs[model.variable(name)]) < 1e-3, name


def test_a_load_that_would_be_trimmed_as_it_joins_is_not_exported(tmp_path):
    events = [{"at": 0.1, "connect": "rectifier"}]
    joining = behind_a_line(connected=False).with_scenario("s", stop=1, events=events)
    with pytest.raises(ph.CaseError, match="trimmed as it joins"):
        ph.export(joining, tmp_path / "b.mo", "s")


def test_a_sweep_trims_at_each_value():
    limit = ph.stability_limit(ph.load("active-load-bus3"), "rectifier.Kiv", 300, 4000, points=4)
    assert (limit.value, limit.frequency) == pytest.approx((2302.927497, 130.2597987), rel=1e-5)
    case = behind_a_line()
    last = ph.root_locus(case, "load.R", 20, 2, points=3).eigenvalues[-1]
    expected = ph.modes(case.with_values({"load.R": 2})).eigenvalues
    assert paired(last, expected) == pytest.approx(expected, rel=1e-7)


def test_it_finds_its_bus_behind_a_phase_shift_of_150_degrees():
    case = ph.load("active-load").with_values({"grid.phase": "150 deg"})
    point = ph.steady_state(case)
    assert point["rectifier.delta0"] == pytest.approx(math.radians(150))
    assert point["rectifier.ild"] == pytest.approx(18.47201474)
