"""Runs that follow profiles: steps, loads at zero, and profiles that the run does not reach."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import case_of
from omc_runs import run_omc
from scipy.integrate import solve_ivp
from strict import Strict

import fmus
import pyharness as ph

V, OMEGA = 400, 100 * math.pi
GRID = {"grid": {"model": "Grid", "bus": "b"}}
LINE = {"line": {"model": "Line", "from": "a", "to": "b", "R": 0.2, "X": 0.1}}
FEEDER = {"grid": {"model": "Grid", "bus": "a"}} | LINE
ISLAND = {"inv": {"model": "DroopInverter", "bus": "a"}} | LINE
BOTH = pytest.mark.parametrize("fidelity", ["emt", "rms"])


def loaded(network, fidelity="rms", model="Load", **values):
    load = {"model": model, "bus": "b"} | values
    return case_of(network | {"ld": load}, voltage=V, fidelity=fidelity)


def profile(folder, header, *rows, at=0):
    lines = [header, *(",".join(map(str, row)) for row in rows)]
    (folder / "p.csv").write_text("\n".join(lines))
    return {"at": at, "profile": str(folder / "p.csv")}


def run_of(case, *events, stop=1, interval=0.01, **options):
    case = case.with_scenario("s", stop=stop, interval=interval, events=list(events))
    return ph.simulate(case, "s", **options)


@pytest.mark.parametrize(
    "times", [("00:00", "00:02"), ("1.6.2024 23:59", "2.6.2024 0:01"), (1700000000, 1700000120)]
)
def test_dates_count_from_the_first_row_which_is_at_the_event(tmp_path, times):
    event = profile(tmp_path, "time,ld.P", *zip(times, (1000, 2000), strict=True), at=10)
    run = run_of(loaded(GRID, P=1000), event, stop=150, interval=1)
    assert run["ld.p"] == pytest.approx(np.interp(run.time, [10, 130], [1000, 2000]))
    assert not run.warnings


@settings(max_examples=15)
@given(st.lists(st.tuples(*[st.sampled_from([0, 500, 3000])] * 2), min_size=2, max_size=5))
def test_each_row_is_reached_from_the_left_and_left_to_the_right(tmp_path_factory, pairs):
    rows = [(k, value) for k, pair in enumerate(pairs) for value in pair]
    event = profile(tmp_path_factory.getbasetemp(), "time,ld.P", *rows)
    run = run_of(loaded(GRID, P=7), event, stop=len(pairs), interval=0.5)
    before, after = np.transpose(pairs)
    assert run["ld.p"][::2] == pytest.approx([7, *before[1:], after[-1]], abs=1e-6)
    assert run["ld.p"][1:-2:2] == pytest.approx((after[:-1] + before[1:]) / 2, abs=1e-6)


@BOTH
@pytest.mark.parametrize("later", [(6000, 2000), (6000, 0), (0, 0)])
def test_a_step_acts_as_a_set_event_does(tmp_path, fidelity, later):
    case, other = loaded(ISLAND, fidelity, P=3000, Q=1000), {"at": 0.3, "set": {"line.R": 0.3}}
    rows = (0, 3000, 1000), (0.2, 3000, 1000), (0.2, *later)
    stepped = run_of(case, profile(tmp_path, "time,ld.P,ld.Q", *rows, at=0.1), other)
    by_event = run_of(case, {"at": 0.3, "set": {"ld.P": later[0], "ld.Q": later[1]}}, other)
    for name in ("ld.p", "ld.q", "inv.P"):
        assert stepped[name] == pytest.approx(by_event[name], abs=0.5), name
    assert stepped["ld.p"][30] == pytest.approx(stepped["ld.p"][0], rel=1e-5)


@pytest.mark.parametrize("version", [2, 3])
def test_a_co_simulation_fmu_takes_a_step_at_its_time(tmp_path, version):
    lag = ph.load(fmus.lag(tmp_path, version)).with_values({"tau": 0.2})
    run = run_of(lag, profile(tmp_path, "time,u", (0.105, 0), (0.105, 2), (0.5, 2), (0.5, 3)))
    steps = ((0.105, 2), (0.5, 1))
    expected = sum(-size * np.expm1(-np.maximum(run.time - at, 0) / 0.2) for at, size in steps)
    assert run["y"] == pytest.approx(expected, abs=1e-12)
    assert run["u"][[10, 11, 50, 51]].tolist() == [0, 2, 2, 3]
    late = run_of(lag, profile(tmp_path, "time,u", (5, 0), (6, 1)))
    assert [warning.code for warning in late.warnings] == ["profile"]
    with pytest.raises(ph.CaseError, match='"true" for onn'):
        run_of(lag, profile(tmp_path, "time,u,onn", (0, 0, "true"), (1, 1, "false")))


def test_a_step_of_a_tunable_parameter_may_set_off_an_event(tmp_path):
    event = profile(tmp_path, "time,level", (0.5, 2), (0.5, 0.5))
    case = Strict(tmp_path, 3).case(events=[event], **{"u": 1, "x.start": 1, "level": 2})
    assert ph.simulate(case)["crossings"][[50, 51, -1]].tolist() == [0, 1, 1]


@pytest.mark.slow
@pytest.mark.parametrize(("fidelity", "share"), [("emt", 0), ("rms", 0), ("rms", 0.5)])
def test_omc_follows_steps_and_zeros_in_an_export(tmp_path, fidelity, share):
    points = (0, 0), (0.1, 0), (0.3, 3000), (0.3, 1000), (0.6, 0), (0.8, 0), (0.8, 500)
    event = profile(tmp_path, "time,ld.P,ld.Q", *((t, P, share * P) for t, P in points))
    case = loaded(GRID, fidelity, P=0).with_scenario("s", stop=1, interval=0.01, events=[event])
    model = ph.export(case, tmp_path / "zero.mo", "s")
    theirs, times = run_omc(model.model, tmp_path, model.path), [0.05, 0.29, 0.45, 0.7, 0.9]
    for name, factor in (("ld.p", 1), ("ld.q", share)):
        found = np.interp(times, theirs["time"], theirs[model.variable(name)])
        assert found == pytest.approx(factor * np.array([0, 2850, 500, 0, 500]), abs=1e-2)


def test_an_export_refuses_an_inductance_that_comes_or_goes(tmp_path):
    event = profile(tmp_path, "time,ld.Q", (0, 0), (2, 500))
    case = loaded(GRID, "emt", P=1000).with_scenario("s", stop=1, events=[event])
    with pytest.raises(ph.CaseError, match=r"ld\.Q gives its device other equations at 0 s"):
        ph.export(case, tmp_path / "no.mo", "s")


@pytest.mark.slow
def test_a_batch_follows_a_step(tmp_path):
    event = profile(tmp_path, "time,grid.V", ("8:00:00", V), ("8:00:01", V), ("8:00:01", 0.95 * V))
    case = loaded(GRID).with_scenario("s", stop=2, interval=0.5, events=[event])
    options = {"scenario": "s", "traces": ["ld.p"], "store": tmp_path / "store", "workers": 1}
    ph.batch(case, {"ld.P": [0, 1000]}, ["voltage_min"], **options)
    batch = ph.read_batch(tmp_path / "store")
    assert list(batch.trace(0)["ld.p"]) == [0] * 5
    assert list(batch.trace(1)["ld.p"]) == pytest.approx([1000] * 3 + [902.5] * 2)


@BOTH
def test_a_load_at_zero_is_as_good_as_none(fidelity):
    others = ISLAND | {"other": {"model": "Load", "bus": "a", "P": 4000}}
    case = loaded(others, fidelity, P=0)
    assert ph.steady_state(case)["ld.p"] == 0
    found, expected = (ph.modes(c).eigenvalues for c in (case, case.without("ld")))
    assert found == pytest.approx(expected, rel=1e-9)
    assert not ph.crosscheck(case).differences


@BOTH
def test_a_load_of_reactive_power_alone_is_an_inductor(fidelity):
    point = ph.steady_state(loaded(FEEDER, fidelity, P=0, Q=4000))
    assert point["ld.p"] == pytest.approx(0, abs=1e-6)
    assert point["ld.q"] == pytest.approx(40 * abs(V / (0.2 + 40.1j)) ** 2)


@BOTH
def test_a_load_without_any_impedance_is_still_refused(fidelity):
    with pytest.raises(ph.Error, match=r"R and L are both zero|R must not be 0"):
        ph.steady_state(loaded(FEEDER, fidelity, R=0))


@BOTH
@pytest.mark.parametrize("share", [0, 0.5])
@pytest.mark.parametrize("size", [1e3, 1e8])
def test_a_load_ramps_from_zero_and_back(fidelity, share, size):
    """At emt an inductive load's current lags its power by a complex time constant."""
    up = {"at": 0.1, "set": {"ld.P": size, "ld.Q": share * size}, "over": 0.2}
    down = {"at": 0.3, "set": {"ld.P": 0, "ld.Q": 0}, "over": 0.2}
    run = run_of(loaded(GRID, fidelity, P=0), up, down, stop=0.6, tolerance=1e-8)
    lag = share / OMEGA / (1 + 1j * share) if fidelity == "emt" else 0
    expected = 0
    for corner, slope in ((0.1, 5), (0.3, -10)):
        since = np.maximum(run.time - corner, 0)
        expected += slope * (since + (lag * np.expm1(-since / lag) if lag else 0))
    expected = np.conj(expected * (1 - 1j * share)) * (run.time < 0.505)
    assert (run["ld.p"] + 1j * run["ld.q"]) / size == pytest.approx(expected, abs=1e-5)
    assert (run["ld.p"][-1], run.warnings) == (0, ())


def test_a_load_becomes_inductive_and_resistive_again_behind_a_line(tmp_path):
    times, P, Q = [0, 0.1, 0.2, 0.3], [2000, 3000, 2000, 2000], [0, 2000, 0, 0]
    event = profile(tmp_path, "time,ld.P,ld.Q", *zip(times, P, Q, strict=True))
    run = run_of(loaded(FEEDER, "emt", P=2000), event, stop=0.3, tolerance=1e-8)

    def rate(t, i):
        z = V**2 / complex(np.interp(t, times, P), -np.interp(t, times, Q)) + 0.2 + 0.1j
        return ((V - z * complex(*i)) * OMEGA / z.imag * np.ones(1)).view(float)

    start = V / (80.2 + 0.1j)
    exact = solve_ivp(rate, (0, 0.3), [start.real, start.imag], "Radau", run.time, rtol=1e-8)
    assert np.array([run["line.iD"], run["line.iQ"]]) == pytest.approx(exact.y, abs=1e-4)


def test_a_load_at_zero_takes_a_resistance_later():
    run = run_of(loaded(GRID, P=0), {"at": 0.5, "set": {"ld.R": 40}})
    assert run["ld.p"][[50, 51]] == pytest.approx([0, 4000])


@pytest.mark.parametrize(
    ("network", "fidelity", "model"),
    [(FEEDER, "rms", "PowerLoad"), (GRID, "emt", "PowerLoad"), (FEEDER, "emt", "PowerSource")],
)
def test_a_net_load_changes_its_sign(tmp_path, network, fidelity, model):
    case = loaded(network, fidelity, model, P=2000)
    event = profile(tmp_path, "time,ld.P", (0, 2000), (100, -2000))
    run = run_of(case, event, stop=120, interval=5)
    assert run["ld.p"] == pytest.approx(np.interp(run.time, [0, 100], [2000, -2000]), abs=0.1)
    feeding = case.with_values({"ld.P": -2000})
    assert ph.modes(feeding).stable
    assert not ph.crosscheck(feeding).differences


@pytest.mark.slow
def test_the_inductance_of_an_abc_load_ramps_to_zero():
    devices = {
        "grid": {"model": "AbcGrid", "bus": "b"},
        "ld": {"model": "AbcLoad", "bus": "b", "R": 40, "L": 0.05, "Rc": 1e12, "Lc": 0},
    }
    event = {"at": 0.02, "set": {"ld.L": 0}, "over": 0.04}
    record = ["ld.v[1]", "ld.i[1]", "ld.i[3]"]
    run = run_of(case_of(devices), event, stop=0.1, interval=1e-3, record=record)
    assert run["ld.i[1]"][61:] == pytest.approx(run["ld.v[1]"][61:] / 40)
    assert run["ld.i[3]"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("rows", "at", "stop", "value"),
    [
        ([(500, 1), (600, 2)], 0, 100, 500),
        ([(0, 1), (100, "0.001 kW"), (200, 2)], 0, 100, 100),
        ([(0, 1), (100, 1), (100, 2)], 0, 100, 100),
        ([(0, 1), (10, 2)], 50, 20, 50),
        ([("00:00", 1), ("10:00", 2)], 0, 36, 0.1),
    ],
)
def test_a_profile_that_the_run_hardly_reaches_is_warned_of(tmp_path, rows, at, stop, value):
    event = profile(tmp_path, "time,ld.P", *rows, at=at)
    case = loaded(GRID).with_scenario("s", stop=1000, interval=1, events=[event])
    (warning,) = ph.simulate(case, "s", stop=stop).warnings
    assert (warning.code, warning.place, warning.value) == ("profile", "p.csv", value)
    assert not ph.simulate(case, "s").warnings


def test_seconds_that_may_be_a_spreadsheets_dates_are_warned_of(tmp_path):
    rows = (45444, 1000), (45445, 2000)
    options = {"stop": 50_000, "interval": 1000}
    run = run_of(loaded(GRID), profile(tmp_path, "time,ld.P", *rows), **options)
    assert run["ld.p"][[45, 46]] == pytest.approx([1000, 2000])
    assert "seconds or a spreadsheet's dates" in run.warnings[0]
    assert not run_of(loaded(GRID), profile(tmp_path, "time [s],ld.P", *rows), **options).warnings
