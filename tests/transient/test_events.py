"""Trips, islands, faults, ramps and warnings, against closed forms and separate steady states."""

import cmath
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import case_of, paired

import pyharness as ph

V, OMEGA = 220 * math.sqrt(3), math.tau * 50
GRID = {"model": "Grid", "bus": "a"}
LINE = {"model": "Line", "from": "a", "to": "b", "R": 0.2, "X": 0.4}
LOAD = {"model": "Load", "bus": "b", "R": 20}
OFF = {"connected": False}
MICROGRID = {
    "inv1": {"model": "DroopInverter", "bus": "b1"},
    "inv2": {"model": "DroopInverter", "bus": "b2", "mp": 1.2e-4},
    "inv3": {"model": "DroopInverter", "bus": "b3"},
    "line1": {"model": "Line", "from": "b1", "to": "b2", "R": 0.23, "X": 0.1},
    "line2": {"model": "Line", "from": "b2", "to": "b3", "R": 0.35, "X": 0.58},
    "load1": {"model": "Load", "bus": "b1", "R": 25, "X": 3},
    "load3": {"model": "Load", "bus": "b3", "R": 20, "X": 5},
}
TIE = {
    "grid": {"model": "Grid", "bus": "g", "Ssc": "150 kVA", "XR": 2},
    "tie": {"model": "Breaker", "from": "g", "to": "b1"},
}


def with_events(devices, *events, stop=2.0, interval=None, **system):
    scenario = {"stop": stop, "events": list(events)} | ({"interval": interval} if interval else {})
    return case_of(devices, {"s": scenario}, **system)


def run_of(devices, *events, **options):
    return ph.simulate(with_events(devices, *events, **options), "s")


def only(devices, *names):
    return {name: devices[name] for name in names}


def less(devices, *names):
    return {name: device for name, device in devices.items() if name not in names}


def assert_settles(run, remaining):
    """On the steady state of a case that holds nothing but `remaining`."""
    point = ph.steady_state(remaining if isinstance(remaining, ph.Case) else case_of(remaining))
    assert not run.diverged
    first, *_ = buses = list(point.case.buses)
    for bus in buses:
        assert run[f"{bus}.voltage"][-1] == pytest.approx(point[f"{bus}.voltage"], rel=1e-5)
        assert run[f"{bus}.frequency"][-1] == pytest.approx(point.frequency, abs=1e-5)
        turn = [result[f"{bus}.angle"] - result[f"{first}.angle"] for result in (run, point)]
        assert math.remainder(turn[0][-1] - turn[1], math.tau) == pytest.approx(0, abs=1e-5)
    for name in point["*.p"].index.union(point["*.q"].index):
        assert run[name][-1] == pytest.approx(point[name], rel=2e-4, abs=1), name


def test_after_a_trip_of_the_reference_the_others_carry_the_load():
    run = run_of(MICROGRID, {"at": 0.1, "disconnect": "inv1"})
    assert_settles(run, less(MICROGRID, "inv1"))
    assert run["inv1.p"][-1] == 0


def test_after_a_split_each_island_finds_its_own_frequency():
    case = with_events(MICROGRID, {"at": 0.1, "disconnect": "line2"})
    run = ph.simulate(case, "s")
    islands = [only(MICROGRID, "inv3", "load3"), less(MICROGRID, "inv3", "load3", "line2")]
    for island in islands:
        assert_settles(run, island)
    assert run["b1.frequency"][-1] - run["b3.frequency"][-1] > 0.03
    apart = np.concatenate([ph.modes(case_of(island)).eigenvalues for island in islands])
    together = ph.modes(case.after("s")).eigenvalues
    assert len(together) == len(apart)
    assert paired(together, apart) == pytest.approx(apart, rel=1e-6)


def test_the_cigre_feeder_islands():
    case = ph.load("cigre-lv")
    run = ph.simulate(case, "island")
    assert run["grid.p"][0] > 300e3
    assert_settles(run, case.after("island").without("grid", "trafo", "breaker"))
    assert run["system.frequency"][-1] == run["R15.frequency"][-1] < 49.9
    assert "R0.frequency" in repr(run)
    shares = [run[f"{name}.P"][-1] / case[f"{name}.rating"] for name in case.device_names(["inv*"])]
    assert shares == pytest.approx([shares[0]] * 6, rel=1e-4)


@pytest.mark.parametrize("device", ["inv1", "line2", "load3", "grid", "tie"])
def test_no_spike_from_the_node_resistor_shows(device):
    """Only inductors meet at these buses, so a cut current has nowhere else to go."""
    run = run_of(MICROGRID | TIE, {"at": 1e-5, "disconnect": device}, stop=5e-4, interval=1e-7)
    voltages = run["b?.voltage"].to_numpy()
    assert abs(voltages / V - 1).max() < 0.15
    assert abs(np.diff(voltages[101:], axis=0)).max() < 0.2


def test_a_cut_keeps_the_flux_of_the_inductors_that_remain():
    coil = {"model": "Load", "bus": "b", "R": 5, "X": 1.2}
    devices = {"grid": GRID, "line": LINE, "coil": coil, "cut": LOAD | {"X": 1}}
    run = run_of(devices, {"at": 0, "disconnect": "cut"}, stop=5e-3)
    line, coil = (run[f"{name}.iD"] + 1j * run[f"{name}.iQ"] for name in ("line", "coil"))
    start, end = (0.4 * line[0] + 1.2 * coil[0]) / 1.6, V / (5.2 + 1.6j)
    expected = end + (start - end) * np.exp(-OMEGA * (5.2 / 1.6 + 1j) * run.time)
    assert coil[1:] == pytest.approx(expected[1:], rel=1e-4)


def test_a_resistor_that_is_given_an_inductance_keeps_its_current():
    devices = {"grid": GRID, "load": LOAD | {"bus": "a"}}
    run = run_of(devices, {"at": 0, "set": {"load.X": 20}}, stop=0.01)
    expected = V / 20 * (0.5 - 0.5j + (0.5 + 0.5j) * np.exp(-OMEGA * (1 + 1j) * run.time))
    assert run["load.iD"] + 1j * run["load.iQ"] == pytest.approx(expected, rel=1e-4)


def test_a_line_left_open_at_one_end_carries_nothing():
    run = run_of({"grid": GRID, "line": LINE, "load": LOAD}, {"at": 0, "disconnect": "load"})
    assert run["b.voltage"][1:] == pytest.approx(V, rel=1e-4)
    assert run["line.p_from"][1:] == pytest.approx(0, abs=0.01)


def test_closing_a_breaker_between_capacitors_shares_their_charge():
    devices = {
        "grid": GRID,
        "line": LINE,
        "one": {"model": "Capacitor", "bus": "b", "C": "30 uF"},
        "two": {"model": "Capacitor", "bus": "c", "C": "70 uF"},
        "breaker": {"model": "Breaker", "from": "b", "to": "c"} | OFF,
    }
    case = with_events(devices, {"at": 0, "connect": "breaker"}, stop=0.2, interval=1e-5)
    run = ph.simulate(case, "s")
    assert run["c.voltage"][:2] == pytest.approx([0, 0.3 * run["b.voltage"][0]], rel=5e-3)
    assert_settles(run, devices | {"breaker": less(devices["breaker"], "connected")})


@pytest.mark.parametrize("ohms", [0, 0.1])
def test_a_fault_current_has_its_offset_and_clears_without_a_surge(ohms):
    devices = {
        "grid": GRID,
        "line": LINE,
        "load": {"model": "PowerLoad", "bus": "b", "P": 50},
        "fault": {"model": "Fault", "bus": "b", "R": ohms} | OFF,
    }
    events = {"at": 0, "connect": "fault"}, {"at": 0.1, "disconnect": "fault"}
    run = run_of(devices, *events, stop=0.4, interval=2e-5)
    on, current = run.time <= 0.1, run["line.iD"] + 1j * run["line.iQ"]
    final = V / (0.2 + ohms + 0.4j)
    decay = np.exp(-OMEGA * ((0.2 + ohms) / 0.4 + 1j) * run.time[on])
    assert current[on] == pytest.approx(final + (current[0] - final) * decay, abs=0.2)
    assert run["b.voltage"].max() < 1.25 * V
    assert abs(current[run.time > 0.111]).max() < 1
    assert_settles(run, less(devices, "fault"))
    assert any("too low for load to hold its power" in text for text in run.warnings)


def test_the_surge_of_a_chopped_fault_current_is_no_divergence():
    devices = {"grid": GRID, "line": LINE, "load": LOAD | {"R": 2e3}}
    events = {"at": 0, "connect": "fault"}, {"at": 0.05, "disconnect": "fault"}
    fault = {"model": "Fault", "bus": "b", "clearing": 0} | OFF
    run = run_of(devices | {"fault": fault}, *events, stop=0.2)
    assert 'bus "b" passed 10 pu after the switching at 0.05 s' in run.warnings[0]
    assert_settles(run, devices)


def test_a_ramp_of_a_current_behind_an_inductor_ends_in_its_steady_state():
    solar = {"model": "PowerSource", "bus": "b", "P": 1e4}
    ramp = {"at": 0.01, "set": {"solar.P": 4e4}, "over": 0.05}
    run = run_of({"grid": GRID, "line": LINE, "solar": solar}, ramp, stop=0.5)
    assert_settles(run, {"grid": GRID, "line": LINE, "solar": solar | {"P": 4e4}})


def test_a_bolted_fault_on_an_ideal_grid_ends_the_run_with_its_cause():
    devices = {"grid": GRID, "fault": {"model": "Fault", "bus": "a"} | OFF}
    with pytest.raises(ph.SolveError, match=r"0\.1 s: grid and fault both fix") as caught:
        run_of(devices, {"at": 0.1, "connect": "fault"})
    assert caught.value.run.time[-1] == pytest.approx(0.1)


def test_an_island_without_a_source_goes_dead_and_can_be_fed_again():
    devices = less(MICROGRID, "inv3")
    run = run_of(devices, {"at": 0.1, "disconnect": "line2"}, {"at": 0.3, "connect": "line2"})
    assert run.warnings[0] == "at 0.1 s, b3 went dead for lack of a source."
    assert (run["b3.voltage"][200], run["load3.p"][200]) == (0, 0)
    assert_settles(run, devices)


def test_a_run_goes_through_a_blackout():
    devices = only(MICROGRID, "inv1", "load1")
    run = run_of(devices, {"at": 0.1, "disconnect": "inv1"}, {"at": 0.3, "connect": "inv1"})
    assert run["b1.voltage"][200] == 0
    assert_settles(run, devices)


def test_a_source_that_connects_starts_without_a_current():
    devices = MICROGRID | TIE | {"grid": TIE["grid"] | {"phase": "140 deg", "V": "0.97 pu"}}
    late = devices | {"inv3": devices["inv3"] | OFF}
    run = run_of(late, {"at": 0.1, "connect": "inv3"}, stop=4)
    power = np.hypot(run["inv3.p"], run["inv3.q"])
    assert power[:106].max() < 0.05 * power[-1]
    assert power.max() < 1.02 * power[-1]
    assert_settles(run, devices)


def test_a_second_grid_joins_in_the_phase_that_it_states():
    second = {"model": "Grid", "bus": "b", "phase": "2 deg"}
    devices = {"grid": GRID, "line": LINE, "load": LOAD, "second": second}
    run = run_of(devices | {"second": second | OFF}, {"at": 0.1, "connect": "second"}, stop=0.3)
    assert_settles(run, devices)


@pytest.mark.parametrize("degrees", [10, 0.2])
def test_a_breaker_waits_for_synchronism(degrees):
    devices = MICROGRID | TIE
    wait = {"at": 1, "connect": "tie", "synchronism": {"angle": f"{degrees} deg"}}
    run = run_of(devices | {"tie": TIE["tie"] | OFF}, wait, stop=18, interval=0.5)
    island = ph.steady_state(case_of(MICROGRID))
    turns = 1 - degrees / 360 + island["b1.angle"] / math.tau
    assert run.events[0][0] == pytest.approx(turns / (50 - island.frequency), rel=1e-4)
    assert_settles(run, devices)


def test_a_breaker_that_never_finds_synchronism_says_so():
    wait = {"at": 0.1, "connect": "tie", "synchronism": {"frequency": 0.01}}
    run = run_of(MICROGRID | TIE | {"tie": TIE["tie"] | OFF}, wait, stop=0.5)
    assert run.events == ()
    assert "never came into step" in run.warnings[0]


def test_ramps_and_profiles_move_values_along_straight_lines(tmp_path):
    (tmp_path / "load.csv").write_text("time,load.R\n0,20\n0.2,10\n0.3,40\n")
    run = run_of(
        {"grid": GRID, "load": LOAD | {"bus": "a"}, "bank": {"model": "Capacitor", "bus": "a"}},
        {"at": 0.1, "set": {"grid.V": "0.9 pu", "grid.f": 49}, "over": 0.2},
        {"at": 0.2, "profile": str(tmp_path / "load.csv")},
        stop=0.6,
    )
    voltage = np.interp(run.time, [0.1, 0.3], [V, 0.9 * V])
    ohms = np.interp(run.time, [0.2, 0.4, 0.5], [20, 10, 40])
    assert run["load.p"] == pytest.approx(voltage**2 / ohms, rel=1e-4)
    assert run["a.frequency"] == pytest.approx(np.interp(run.time, [0.1, 0.3], [50, 49]))


def test_a_jump_of_the_grids_phase_sets_off_the_lines_own_mode():
    devices = {"grid": GRID, "line": LINE, "far": GRID | {"bus": "b"}}
    run = run_of(devices, {"at": 0, "set": {"grid.phase": "5 deg"}}, stop=0.02)
    final = V * (cmath.rect(1, math.radians(5)) - 1) / (0.2 + 0.4j)
    expected = final * (1 - np.exp(-OMEGA * (0.5 + 1j) * run.time))
    assert run["line.iD"] + 1j * run["line.iQ"] == pytest.approx(expected, abs=5e-3)


def test_warnings_name_the_rating_the_voltage_and_the_frequency():
    devices = {"grid": GRID | {"f": 48}, "line": LINE | {"R": 5, "X": 1e-3, "rating": "4 kVA"}}
    assert ph.steady_state(case_of(devices | {"load": LOAD})).warnings == (
        'the voltage is outside ±10 %: 0.800 pu at bus "b".',
        "the frequency is outside ±2 %: 48.000 Hz.",
        f"line carries {V**2 / 25 / 40:.1f} % of its rating.",
    )


def test_a_run_that_diverges_is_stopped_and_kept():
    run = run_of(MICROGRID, {"at": 0.1, "set": {"inv*.Kpv": 0, "inv*.F": 1.5}}, stop=20)
    assert run.diverged
    assert 0.1 < run.time[-1] < 20
    assert "diverged" in run.warnings[0]
    assert not any("surge" in text for text in run.warnings)
    assert run["b?.voltage"].to_numpy().max() < 15 * V


@pytest.mark.slow
def test_the_commands_solve_the_state_after_a_scenario(pyharness):
    found = json.loads(pyharness("steady", "cigre-lv", "--after", "island", "--json").stdout)
    hertz = {bus["bus"]: bus["frequency"] for bus in found["buses"]}
    alone = ph.steady_state(ph.load("cigre-lv").with_values({"grid.connected": False}))
    assert [hertz["R0"], hertz["R15"]] == pytest.approx([50, alone.frequency])
    assert 'Did you mean "island"' in pyharness("modes", "cigre-lv", "--after", "iland").stderr


def test_the_case_after_a_scenario_can_be_saved(tmp_path):
    ph.load("cigre-lv").after("island").save(tmp_path / "after.toml")
    assert not ph.load(tmp_path / "after.toml")["breaker.connected"]


MIXED = MICROGRID | {
    "line2": MICROGRID["line2"] | {"model": "Cable", "C": "2 uF"},
    "bank": {"model": "Capacitor", "bus": "b3"},
    "drive": {"model": "PowerLoad", "bus": "b2", "P": 3e3, "Q": 500},
    "trafo": {"model": "Transformer", "from": "b3", "to": "b4", "rating": 2e4, "shift": "150 deg"},
    "solar": {"model": "PowerSource", "bus": "b4", "P": 2e3},
    "inv4": {"model": "DroopInverter", "bus": "b4", "rating": 5e3},
}


@settings(max_examples=10)
@given(st.permutations(list(MIXED)))
def test_the_order_of_devices_changes_no_result(order):
    results = []
    for devices in (MIXED, only(MIXED, *order)):
        modes = ph.modes(case_of(devices))
        point = modes.point
        values = point["*.p*"].filter(regex=r"\.p(_|$)"), point["*.q*"], point["b?.voltage"]
        turns = np.exp(1j * (point["b?.angle"] - point["b1.angle"]))
        results.append(([v.to_dict() for v in (*values, turns)], modes.eigenvalues))
    (expected, eigenvalues), (found, others) = results
    assert found == [pytest.approx(values, rel=1e-7, abs=1e-6) for values in expected]
    assert len(others) == len(eigenvalues)
    assert paired(others, eigenvalues) == pytest.approx(eigenvalues, rel=1e-6)
