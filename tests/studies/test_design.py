"""Outages and tuning."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from clusters import bare_cluster
from networks import case_of

import pyharness as ph

pytestmark = pytest.mark.slow
BAND = "least_damping(15 Hz)"
VOLTS = 220 * math.sqrt(3)


def least(modes, band):
    inside = modes.eigenvalues[abs(modes.eigenvalues.imag) < math.tau * band]
    return (-inside.real / abs(inside)).min()


@pytest.fixture(scope="module")
def feeder():
    """Two lines carry a constant power that one cannot. A spur feeds a lamp."""
    line = {"model": "Line", "from": "a", "to": "b", "R": 1, "L": 1e-4}
    devices = {
        "grid": {"model": "Grid", "bus": "a"},
        "line1": line,
        "line2": line,
        "mill": {"model": "PowerLoad", "bus": "b", "P": "45 kW"},
        "spur": line | {"to": "c"},
        "lamp": {"model": "Load", "bus": "c", "R": 99},
    }
    return case_of(devices)


@pytest.fixture(scope="module")
def divider():
    """The voltage at b is R/(1 + R) of the grid's, but for a small reactance."""
    devices = {
        "grid": {"model": "Grid", "bus": "a"},
        "line": {"model": "Line", "from": "a", "to": "b", "R": 1, "L": 1e-6},
        "load": {"model": "Load", "bus": "b", "R": 4},
    }
    return case_of(devices).with_requirements({"voltage_min": ">= 0.9 pu"})


def test_each_row_is_the_analysis_of_that_case_by_itself(three_inverters):
    points = pd.DataFrame({"label": ["light", "heavy"], "load1.R": [50, 15]})
    metrics = [BAND, "b1.frequency", {"modes": lambda sample: sample.modes.eigenvalues.size}]
    table = ph.contingencies(three_inverters, metrics=metrics, over=points, workers=2).table
    connected = [name for name, device in three_inverters.devices.items() if device.connected]
    assert sorted(table.index) == sorted(2 * connected)
    for name, row in table.iterrows():
        values = {f"{name}.connected": False, "load1.R": 50 if row["point"] == "light" else 15}
        alone = ph.modes(three_inverters.with_values(values))
        assert row[BAND] == pytest.approx(least(alone, 15), rel=1e-9)
        assert row["b1.frequency"] == pytest.approx(alone.point["b1.frequency"], rel=1e-12)
        assert (row["stable"], row["modes"]) == (alone.stable, alone.eigenvalues.size)
    assert table[BAND].round(4).is_monotonic_increasing


def test_machines_keep_their_references_and_shed_load_stays_out():
    case = ph.load("diesel-hybrid")
    found = ph.contingencies(case, ["gen2", "pv"], metrics=["mv.frequency"], stop=15, workers=2)
    assert found.passed and found.table["tripped"].to_dict() == {"gen2": "camp", "pv": ""}
    assert found.table.loc["gen2", "dead_load"] == ph.steady_state(case)["camp.p"]
    for name, row in found.table.iterrows():
        trip = case.with_scenario("trip", stop=30, events=[{"at": 0.1, "disconnect": name}])
        settled = ph.simulate(trip, "trip", record=["mv.frequency"])["mv.frequency"][-1]
        assert row["mv.frequency"] == pytest.approx(settled, abs=1e-4)
        again = ph.simulate(found.case_of(name), "outage", record=["gen1.w", "gen2.w", "bess.w"])
        assert row["frequency_nadir"] == pytest.approx(again.to_pandas().min().min() / math.tau)


def test_a_state_in_which_a_relay_would_trip_does_not_pass():
    found = ph.contingencies(ph.load("diesel-hybrid"), "gen1", workers=1)
    (row,) = found.table.itertuples()
    assert row.verdict == "no verdict" and "would trip camp" in row.reason and not found.passed
    assert "not held to frequency_nadir" in found.warnings[0]


def test_no_steady_state_and_dead_load_are_findings(feeder, tmp_path):
    assert VOLTS**2 / 4 < 45e3 < VOLTS**2 / 2  # the most that one line carries, and two
    found = ph.contingencies(feeder, ["lamp", "spur", "grid", "line1", ["line1", "line2"]])
    table = found.table
    assert list(table.index) == ["grid", "line1", "line1+line2", "spur", "lamp"]
    assert table["finding"].iloc[1:].tolist() == ["no steady state", *["dead load"] * 2, ""]
    lamp = 99 * (VOLTS / 100) ** 2
    expected = [45e3 + lamp, 0, 45e3, lamp, 0]
    assert table["dead_load"].tolist() == pytest.approx(expected, rel=1e-4)
    assert table["verdict"].tolist() == ["fail"] * 4 + ["pass"]
    found.report(tmp_path / "outages.html")
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["passed"] is False

    allowed = feeder.with_requirements({"outages": {"dead_load": "<= 2 kW"}, "lamp.p": ">= 0 W"})
    assert ph.contingencies(allowed, "lamp", workers=1).passed
    assert "dead load" not in ph.contingencies(allowed, "spur", workers=1).table["finding"].item()


def test_an_unstable_outage_ranks_before_a_missed_limit(three_inverters):
    case = three_inverters.with_values({"inv*.mp": 2.2e-4}).with_requirements({BAND: ">= 90 %"})
    table = ph.contingencies(case, "inv*", workers=1).table
    assert table["finding"].iloc[0].startswith("unstable") and table["finding"].iloc[-1] == BAND


def test_a_device_that_is_out_at_one_point_still_has_its_row(three_inverters):
    over = {"inv3.connected": [True, False]}
    table = ph.contingencies(three_inverters, "inv3", metrics=BAND, over=over, workers=1).table
    assert len(table) == 2 and table[BAND].iloc[0] == pytest.approx(table[BAND].iloc[1])


def test_a_requirement_for_outages_is_never_passed_over(three_inverters):
    case = three_inverters.with_requirements({"outages": {"frequency_nadir": ">= 49 Hz"}})
    found = ph.contingencies(case, "inv1", workers=1)
    (row,) = found.table.itertuples()
    assert row.verdict == "no verdict" and "Give a time to stop" in row.reason
    with pytest.raises(ph.CaseError, match="trips were not run"):
        ph.tune(case, {"inv*.mp": (5e-5, 1e-4)}, over=found)


def test_a_listed_case_is_held_to_the_main_ones_requirements(three_inverters):
    strict = three_inverters.with_requirements({"inv*.P": "<= 1 kW"})
    assert not ph.contingencies(strict, "inv1", over=[three_inverters], workers=1).passed


def test_a_lateral_is_tripped_in_time_and_its_load_is_dead():
    span = {"model": "Line", "R": 0.2, "X": 0.1}
    house = {"model": "Load", "P": "2 kW", "phases": "b"}
    devices = {
        "grid": {"model": "Grid", "bus": "a", "Ssc": "1 MVA"},
        **{f"pole_{p}": span | {"from": "a", "to": "b", "phases": p} for p in "abc"},
        "lateral": span | {"from": "b", "to": "c", "phases": "b"},
        "house": house | {"bus": "c"},
        "shed": house | {"bus": "c"},
    }
    case = case_of(devices, fidelity="abc")
    table = ph.contingencies(case, ["pole_b", "shed"], stop=0.2, workers=1).table
    assert table["verdict"].to_dict() == {"pole_b": "fail", "shed": "pass"}
    assert table["dead_load"].iloc[0] == pytest.approx(2 * ph.steady_state(case)["house.p"])


def test_a_trip_by_breaker_is_that_of_a_breaker_in_series():
    devices = {
        "grid": {"model": "Grid", "bus": "a", "R": 0.1, "L": 1e-3},
        "lamp": {"model": "Load", "bus": "a", "R": 500},
        "coil": {"model": "Load", "bus": "a", "R": 5, "L": 0.02},
    }
    switched = devices | {"coil": devices["coil"] | {"bus": "b"}}
    switched["switch"] = {"model": "Breaker", "from": "a", "to": "b"}

    def voltage(devices, **event):
        scenario = {"stop": 0.04, "interval": 1e-5, "events": [{"at": 0.01} | event]}
        return ph.simulate(case_of(devices, {"trip": scenario}))["a.voltage"]

    expected = voltage(switched, disconnect="switch")
    assert voltage(devices, disconnect="coil", breaker=True) == pytest.approx(expected, rel=1e-4)
    assert voltage(devices, disconnect="coil").max() > 1.2 * expected.max()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"outages": "inv4"}, 'no device "inv4"'),
        ({"outages": "extra"}, "no connected device"),
        ({"outages": []}, "name a device"),
        ({"metrics": ["frequency_nadir"]}, "Give a time to stop"),
        ({"stop": "50 ms"}, "not after the trip"),
        ({"over": {"load1.R": [-1]}}, "over, point 0"),
    ],
)
def test_outages_refuse_a_mistake(three_inverters, arguments, message):
    with pytest.raises(ph.CaseError, match=message):
        ph.contingencies(three_inverters, **arguments)


def test_tuning_comes_within_1_per_cent_of_a_fine_grid_and_repeats(three_inverters):
    bounds, metric = {"inv*.nq": (3e-4, 2e-2), "inv*.wc": (5, 200)}, "least_damping(100 Hz)"
    vary = {name: {"geomspace": [*ends, 40]} for name, ends in bounds.items()}
    grid = ph.batch(three_inverters, vary, ["stable", metric], workers=2)
    best = grid.loc[grid[metric][grid["stable"]].idxmax()]
    assert all(low < best[name] < high for name, (low, high) in bounds.items())
    tuned = ph.tune(three_inverters, bounds, maximize=metric, seed=3, workers=2)
    assert tuned.met and tuned.objective >= 0.99 * best[metric]
    assert tuned.objective == pytest.approx(least(ph.modes(tuned.case), 100), rel=1e-9)
    assert tuned.evaluations < len(grid) / 3
    assert (
        ph.tune(three_inverters, bounds, maximize=metric, seed=3, workers=1).values == tuned.values
    )


def test_the_worst_of_all_outages_is_maximized(three_inverters):
    outages = ph.contingencies(three_inverters, "inv*", workers=1)
    bounds = {"inv1.mp": (2e-5, 4e-4)}
    tuned = ph.tune(three_inverters, bounds, maximize=BAND, over=outages, workers=1)

    def worst(value):
        case = three_inverters.with_values({"inv1.mp": value})
        lost = (case.with_values({f"inv{k}.connected": False}) for k in (1, 2, 3))
        return min(least(ph.modes(one), 15) for one in (case, *lost))

    assert tuned.objective == pytest.approx(worst(tuned.values["inv1.mp"]), rel=1e-9)
    assert tuned.objective >= 0.999 * max(map(worst, np.geomspace(2e-5, 4e-4, 30)))


def test_tuning_never_leaves_the_case_unstable(three_inverters):
    """The published limit of the droop is 1.8267e-4."""
    metric = {"steepness": lambda sample: sample.case["inv1.mp"]}
    tuned = ph.tune(three_inverters, {"inv*.mp": (5e-5, 1e-3)}, maximize=metric, workers=1)
    assert tuned.met and ph.modes(tuned.case).stable
    assert tuned.values["inv*.mp"] == pytest.approx(1.8267e-4, rel=2e-3)


@pytest.mark.parametrize(("margin", "level"), [("10 %", 0.91), ("50 %", 0.95)])
def test_the_least_change_keeps_the_margin_in_hand(divider, margin, level):
    tuned = ph.tune(divider, {"load.R": (2, 100)}, margin=margin, workers=1)
    assert tuned.met and tuned.values["load.R"] == pytest.approx(level / (1 - level), rel=0.01)
    assert tuned.binding[0].startswith("steady state: voltage_min")
    assert tuned.requirements["before"].item() == pytest.approx(0.8)


def test_the_room_of_a_bus_voltage_counts_from_its_nominal_value(divider):
    case = divider.with_requirements({"voltage_min": "none", "b.voltage": ">= 0.9 pu"})
    tuned = ph.tune(case, {"load.R": (2, 100)}, workers=1)
    assert tuned.values["load.R"] == pytest.approx(0.91 / 0.09, rel=0.01)


def test_a_mode_that_is_pushed_over_the_edge_of_a_band_is_warned_of(three_inverters):
    tuned = ph.tune(three_inverters, {"inv*.mp": (9e-5, 1.2e-4)}, maximize="least_damping(8 Hz)")
    (warning,) = (warning for warning in tuned.warnings if warning.code == "band_edge")
    assert 8 <= warning.value < 8.8


def test_a_case_that_passes_is_left_as_it_is(divider):
    tuned = ph.tune(divider.with_values({"load.R": 37.123456}), {"load.R": (2, 100)}, workers=1)
    assert tuned.values == {"load.R": 37.123456} and tuned.evaluations == 1


def test_a_requirement_bounds_the_objective_in_the_worst_tolerance(divider):
    over = pd.DataFrame({"load.R [x]": [0.9, 1, 1.1]})
    tuned = ph.tune(divider, {"load.R": (2, 100)}, maximize="load.p", over=over, workers=1)
    assert tuned.met and tuned.values["load.R"] == pytest.approx(9 / 0.9, rel=2e-3)
    assert any("(point 0): voltage_min" in text for text in tuned.binding)
    assert any("(point 2): load.p" in text for text in tuned.binding)


def test_a_goal_that_cannot_be_met_gives_the_best_and_says_so(divider, tmp_path):
    cases = [divider, divider.with_values({"line.R": 2})]
    tuned = ph.tune(divider, {"load.R": (2, 12)}, over=cases, workers=1)
    assert not tuned.met and tuned.values == {"load.R": pytest.approx(12, rel=1e-3)}
    assert str(tuned).startswith("NOT MET") and "load.R is at its upper bound." in tuned.binding
    tuned.report(tmp_path / "tuned.html")
    assert json.loads(json.dumps(tuned.to_dict(), allow_nan=False))["met"] is False


def test_bounds_in_per_unit_give_values_that_a_case_takes(three_inverters):
    case = three_inverters.with_values({"inv3.rating": "20 kVA"})
    bounds = {"inv*.mp": ("0.1 %", "0.2 %")}
    tuned = ph.tune(case, bounds, maximize="frequency_nadir", evaluations=20, workers=1)
    assert tuned.values["inv3.mp"] == pytest.approx(0.001 * math.tau * 50 / 20e3, rel=0.02)
    assert case.with_values(tuned.values)["inv*.mp"] == tuned.case["inv*.mp"]


@pytest.mark.parametrize(
    ("bounds", "options", "message"),
    [
        ({"inv*.mp": (5e-5, 3e-4)}, {}, "has no requirements"),
        (
            {"load1.R": (9, 99), "load1.P": (1e3, 9e3)},
            {"maximize": BAND},
            "in its place|exclude|both",
        ),
        ({"inv*.mp": 1e-4}, {"maximize": BAND}, "a lower and an upper bound"),
        ({"inv*.mp": (1, 2), "inv1.mp": (1, 2)}, {"maximize": BAND}, "both stand for inv1.mp"),
        ({"inv*.mp": (1, 2)}, {"maximize": "stable"}, "not one number"),
        ({"inv*.mp": (1, 2)}, {"maximize": BAND, "over": {"inv1.mp": [1]}}, "to be tuned"),
    ],
)
def test_tuning_refuses_a_mistake(three_inverters, bounds, options, message):
    with pytest.raises(ph.CaseError, match=message):
        ph.tune(three_inverters, bounds, **options)


def test_the_commands_exit_with_1_until_the_design_passes(pyharness, divider, tmp_path):
    spare = {"model": "Load", "bus": "a", "R": 50}
    divider.with_devices({"=1+1": spare}).save(tmp_path / "case.toml")
    assert pyharness("contingencies", "case.toml", "=1+1", "-o", "table.csv").returncode == 1
    assert "\n=1+1" not in (tmp_path / "table.csv").read_text()
    tune = "tune", "case.toml", "--vary", 'load.R=[2, "0.1 kohm"]', "--outage", "=1+1", "--save"
    assert "is an input" in pyharness(*tune, "case.toml").stderr
    done = pyharness(*tune, "tuned.toml", "--json", "-o", "tuned.png")
    assert done.returncode == 0 and json.loads(done.stdout)["met"]
    assert pyharness("contingencies", "tuned.toml", "=1+1").returncode == 0


def test_a_cluster_without_a_compiler_gives_what_this_machine_does(three_inverters, tmp_path):

    def study(workers):
        outages = ph.contingencies(three_inverters, "inv*", stop=0.3, workers=workers)
        options = {"maximize": BAND, "over": outages, "evaluations": 20, "workers": workers}
        return outages.table, ph.tune(three_inverters, {"inv*.nq": (3e-4, 1e-2)}, **options).values

    with bare_cluster(tmp_path, threads=2) as client:
        table, values = study(client)
    expected = study(1)
    assert table.equals(expected[0]) and values == expected[1] and set(table["verdict"]) == {"pass"}
