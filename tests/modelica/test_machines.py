"""Synchronous machines and induction motors, against other tools and closed forms."""

import math
from pathlib import Path

import numpy as np
import pytest
from networks import case_of, paired
from scipy.optimize import brentq

import pyharness as ph
from pyharness.studies.published import machines
from pyharness.studies.published._machine_cases import data

OUTSIDE = Path(__file__).parents[3] / "shared" / "outside"
GEN = {"model": "SynchronousMachine", "bus": "a"}
LOAD = {"model": "Load", "bus": "a", "P": 6e5, "Q": 2e5}
GRID = {"model": "Grid", "bus": "a", "Ssc": 2e7}
MOTOR = {"model": "InductionMotor", "bus": "a"}


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, c in data()["cases"].items() if "run" in c])
def test_every_point_of_another_tools_trace(name):
    files = list(OUTSIDE.glob(f"*/{name}.csv"))
    if not files:
        pytest.skip("the other tools' traces are not here")
    stored = np.genfromtxt(files[0], delimiter=",", names=True, deletechars="")
    run = machines.traced(name)
    for key, trace in data()["cases"][name]["run"]["traces"].items():
        found = machines.sampled(run, key, stored["time"])
        assert found == pytest.approx(stored[key], abs=trace["tolerance"]), key


@pytest.mark.slow
def test_the_two_area_system_has_kundurs_load_flow_and_the_modes_that_andes_finds():
    case = ph.load("two-area")
    point = ph.steady_state(case)
    assert point["gen?.p"].tolist() == pytest.approx([700e6, 700e6, 719e6, 700e6], abs=0.5e6)
    assert point["gen?.q"].tolist() == pytest.approx([185e6, 235e6, 176e6, 202e6], abs=0.5e6)
    stored = [complex(*pair) for pair in data()["cases"]["kundur"]["modes"]["values"]]
    found = ph.modes(case.with_values({"gen*.shaft": "torque"})).eigenvalues
    assert paired(found, stored) == pytest.approx(stored, abs=1e-3)


@pytest.mark.parametrize(("rating", "voltage", "frequency"), [(2e4, 400, 50), (3e7, 13.8e3, 60)])
def test_the_defaults_work_at_any_rating_and_settle_alike_at_both_fidelities(
    rating, voltage, frequency
):
    devices = {"gen": GEN | {"rating": rating}, "load": LOAD | {"P": 0.3 * rating, "Q": 0}}
    step = {"stop": 15, "events": [{"at": 0.1, "set": {"load.P": 0.38 * rating}}]}
    ends = []
    for fidelity in ("emt", "rms"):
        case = case_of(
            devices, {"s": step}, voltage=voltage, frequency=frequency, fidelity=fidelity
        )
        assert ph.modes(case).damping.min() > 0.1
        run = ph.simulate(case, tolerance=1e-8)
        assert run["gen.speed"][0] == pytest.approx(1 - 0.05 * 0.3, abs=1e-7)
        ends.append([run["gen.speed"][-1], run["gen.Vt"][-1] / voltage])
    assert ends[0] == pytest.approx(ends[1], abs=1e-6)
    assert ends[0] == pytest.approx([1 - 0.05 * 0.38, 1], abs=5e-4)


@pytest.mark.parametrize("droop", [0.05, 0])
def test_beside_a_grid_it_delivers_its_dispatch(droop):
    gen = GEN | {"P0": 6e5, "V0": "1.01 pu", "R": droop}
    point = ph.steady_state(case_of({"grid": GRID, "gen": gen}))
    assert (point["gen.p"], point.buses["per_unit"]["a"]) == pytest.approx((6e5, 1.01), rel=1e-6)
    assert ph.modes(point).stable is (droop > 0)  # Nothing brings an isochronous set's power back.


def test_on_an_ideal_grid_it_can_be_dispatched_by_its_reactive_power():
    gen = GEN | {"P0": 6e5, "Q0": -1e5, "holdsVoltage": False}
    point = ph.steady_state(case_of({"grid": GRID | {"Ssc": 0, "V": 390}, "gen": gen}))
    assert (point["gen.p"], point["gen.q"]) == pytest.approx((6e5, -1e5))


@pytest.mark.parametrize("droop", [0.05, 0])
def test_sets_on_one_bus_share_by_their_ratings_in_any_order(droop):
    devices = {"big": GEN | {"rating": 2e6, "R": droop}, "small": GEN | {"R": droop}, "load": LOAD}
    for order in (devices, dict(reversed(devices.items()))):
        point = ph.steady_state(case_of(order, fidelity="rms"))
        assert (point["big.p"], point["big.q"]) == pytest.approx((4e5, 4e5 / 3), rel=1e-6)
        assert point.frequency == pytest.approx(50 * (1 - droop * 0.2))


def test_the_slack_takes_what_the_others_leave():
    devices = {"gen": GEN | {"P0": 1e5}, "swing": GEN | {"slack": True}, "load": LOAD}
    point = ph.steady_state(case_of(devices))
    assert (point.frequency, point["gen.p"], point["swing.p"]) == pytest.approx((50, 1e5, 5e5))


def test_a_dispatch_beyond_the_engine_is_not_met_in_silence():
    point = ph.steady_state(case_of({"grid": GRID, "gen": GEN | {"P0": 1.3e6}}))
    assert point["gen.Pm"] == pytest.approx(1.1)
    assert "saturated" in [warning.code for warning in point.warnings]
    assert "Tmax" in ph.crosscheck(point).unchecked["gen"]


def test_an_engine_at_its_limit_does_not_wind_up():
    events = [{"at": 0.1, "set": {"gen.P0": 2e6}}, {"at": 10, "set": {"gen.P0": 5e5}}]
    devices = {"grid": GRID, "gen": GEN | {"P0": 9e5}}
    run = ph.simulate(case_of(devices, {"s": {"stop": 10.2, "events": events}}, fidelity="rms"))
    assert run["gen.throttle"].max() == pytest.approx(1.1, abs=1e-5)
    assert run["gen.throttle"][np.searchsorted(run.time, 10.05)] < 1.05


@pytest.mark.parametrize("fidelity", ["emt", "rms"])
def test_a_set_joins_a_live_bus_in_step_and_takes_up_its_dispatch(fidelity):
    gen = GEN | {"P0": 6e5, "V0": "1.005 pu", "connected": False}
    joining = {"stop": 60, "events": [{"at": 0.1, "connect": "gen"}], "interval": 0.01}
    case = case_of({"grid": GRID, "load": LOAD, "gen": gen}, {"s": joining}, fidelity=fidelity)
    run = ph.simulate(case)
    assert not run.warnings
    assert np.hypot(run["gen.p"], run["gen.q"])[run.time < 0.13].max() < 1e4
    assert (run["gen.p"][-1], run["gen.Vt"][-1]) == pytest.approx((6e5, case["gen.V0"]), rel=1e-3)


def test_after_a_scenario_the_slack_has_followed_its_droop():
    step = {"stop": 30, "events": [{"at": 0.1, "set": {"load.P": 8e5}}], "interval": 0.1}
    case = case_of({"gen": GEN | {"slack": True}, "load": LOAD}, {"s": step}, fidelity="rms")
    run, after = ph.simulate(case, tolerance=1e-8), case.after("s")
    more = run["gen.throttle"][-1] - run["gen.throttle"][0]
    for point in (ph.steady_state(after), ph.modes(after).point):
        assert point["gen.speed"] == pytest.approx(1 - 0.05 * more, abs=1e-6)
        assert point["gen.Vt"] == pytest.approx(run["gen.Vt"][-1], rel=1e-6)
    assert ph.simulate(after, stop=0.1)["gen.speed"] == pytest.approx(1 - 0.05 * more, abs=1e-6)

    gain = {"gen.KA": 50}
    first, last = case.with_values(gain).after("s"), after.with_values(gain)
    assert ph.steady_state(last)["gen.Vt"] == pytest.approx(ph.steady_state(first)["gen.Vt"])


def test_after_a_set_has_joined_the_steady_state_is_where_the_run_ends():
    gen = GEN | {"Xc": 0.04}
    devices = {"gen": gen | {"slack": True}, "load": LOAD}
    devices["spare"] = gen | {"P0": 2e5, "connected": False}
    joining = {"stop": 40, "events": [{"at": 0.1, "connect": "spare"}], "interval": 0.1}
    case = case_of(devices, {"s": joining}, fidelity="rms")
    run, point = ph.simulate(case, tolerance=1e-8), ph.steady_state(case.after("s"))
    for name in ("gen.p", "spare.p", "spare.q", "gen.speed"):
        assert point[name] == pytest.approx(run[name][-1], rel=1e-4), name


@pytest.mark.parametrize("dispatch", [{"holdsVoltage": False, "Q0": 1e5}, {"slack": True}, {}])
@pytest.mark.parametrize("blackout", [False, True])
def test_a_set_that_comes_back_has_the_references_that_it_had(dispatch, blackout):
    gen = GEN | {"Xc": 0.04, "P0": 2e5}
    devices = {"gen": gen | dispatch, "other": gen, "load": LOAD}
    events = [{"at": 0.1, "disconnect": "gen"}, {"at": 1, "set": {"load.P": 4e5, "load.Q": 3e5}}]
    events += [{"at": 2, "disconnect": "other"}] if blackout else []
    events += [{"at": 3, "connect": "gen"}]
    scenario = {"stop": 50, "events": events, "interval": 0.1}
    case = case_of(devices, {"s": scenario}, fidelity="rms")
    trims = {n: value for n, value in ph.steady_state(case).trims.items() if n.startswith("gen.")}
    run, point = ph.simulate(case, tolerance=1e-8), ph.steady_state(case.after("s"))
    held = ph.simulate(case.with_values(trims), tolerance=1e-8)
    for name in ("gen.p", "gen.q", "gen.Vt", "gen.speed"):
        assert run[name][-1] == pytest.approx(held[name][-1], rel=1e-5), name
        assert run[name][-1] == pytest.approx(point[name], rel=1e-4), name


def test_a_data_sheets_short_circuit_constants_show_in_a_short_circuit():
    """The textbook's envelope of the current, which rests on the classical approximations."""
    sheet = {"Xd": 2.8, "Xd1": 0.2, "Xd2": 0.14, "Td1sc": 0.185, "Td2sc": 0.01, "S10": 0}
    gen = GEN | sheet | {"governor": "NoGovernor", "exciter": "NoExciter", "slack": True, "H": 1e4}
    devices = {"gen": gen, "fault": {"model": "Fault", "bus": "a", "connected": False}}
    short = {"stop": 2, "events": [{"at": 0, "connect": "fault"}]}
    run = ph.simulate(case_of(devices, {"s": short}, fidelity="rms"), record=["gen.id"])
    t = run.time[1:]
    envelope = 1 / 2.8 + (5 - 1 / 2.8) * np.exp(-t / 0.185) + (1 / 0.14 - 5) * np.exp(-t / 0.01)
    assert run["gen.id"][1:] == pytest.approx(envelope, rel=0.04)


def test_the_inertia_follows_from_the_moment_and_the_poles():
    case = case_of({"gen": GEN | {"J": "65 kg.m2", "poles": 6, "Ta": "45 ms"}})
    assert case["gen.H"] == pytest.approx(65 * (1000 * math.tau / 60) ** 2 / 2 / 1e6)
    assert case["gen.Ra"] == pytest.approx(0.177 / (100 * math.pi * 0.045))


@pytest.mark.parametrize(
    ("values", "cause"),
    [({"Xd1": 0.1}, "Xd2 <= Xd1"), ({"Xq1": 0.5}, "round rotor"), ({"S12": 0.05}, "saturation")],
)
def test_data_that_no_machine_has_are_refused(values, cause):
    with pytest.raises(ph.Error, match=f"gen.*{cause}"):
        ph.steady_state(case_of({"gen": GEN | values, "load": LOAD}))


@pytest.mark.parametrize("law", [{}, {"B": 0.5, "C": 0.2}, {"C": 1, "T0": 3.5}])
def test_a_motor_runs_where_its_equivalent_circuit_meets_its_load(law):
    case = case_of({"grid": GRID | {"Ssc": 0}, "m": MOTOR | law})
    p = case.devices["m"].parameters

    def circuit(slip):
        rotor = p["Rr"] / slip + 1j * p["Xlr"]
        current = 1 / (p["Rs"] + 1j * p["Xls"] + 1 / (1 / rotor + 1 / (1j * p["Xm"])))
        return current, abs(current * p["Xm"] / (rotor + 1j * p["Xm"])) ** 2 * rotor.real

    def surplus(slip):
        return circuit(slip)[1] - p["T0"] * np.polyval([p["A"], p["B"], p["C"]], 1 - slip)

    slip, point = brentq(surplus, 1e-6, 0.07), ph.steady_state(case)
    assert point["m.speed"] == pytest.approx(1 - slip)
    assert point["m.p"] - 1j * point["m.q"] == pytest.approx(160e3 * circuit(slip)[0])
    amperes = abs(circuit(slip)[0]) * 160e3 / (3 * 220)
    assert point.devices["current"].tolist() == pytest.approx([amperes] * 2)


def test_a_motor_that_cannot_start_its_load_stays_at_rest():
    motor = MOTOR | {"C": 1, "T0": 1.5, "connected": False}
    start = {"stop": 1, "events": [{"at": 0.1, "connect": "m"}]}
    run = ph.simulate(case_of({"grid": GRID, "m": motor}, {"s": start}, fidelity="rms"))
    assert np.nanmin(run["m.speed"]) >= 0 and run["m.speed"][-1] < 0.01
    assert {"rating", "stalled"} <= {warning.code for warning in run.warnings}


@pytest.mark.parametrize("torque", [1.8, 2, 2.01, 3])
def test_a_steady_state_in_which_a_fan_crawls_says_so(torque):
    point = ph.steady_state(case_of({"grid": GRID | {"Ssc": 1e6}, "m": MOTOR | {"T0": torque}}))
    assert point["m.speed"] < 0.5
    assert (point.warnings[0].code, point.warnings[0].place) == ("stalled", "m")
