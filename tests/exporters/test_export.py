"""Exported cases, run by omc and by FMPy, against the harness."""

import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from networks import case_of, chain
from omc_runs import miss, run_omc

import pyharness as ph
from pyharness.plotting.plane import bus_places

STEP = ["inv1.P", "inv2.P", "inv3.P", "inv1.Q", "inv2.iod", "inv3.delta"]
ODD = 'end "x"; // \\ <b>ü'


@pytest.fixture(scope="module")
def step(three_inverters):
    return ph.simulate(three_inverters, "step", tolerance=1e-9)


@pytest.mark.slow
def test_omc_gives_the_step_response_of_an_exported_model(three_inverters, step, tmp_path):
    model = ph.export(three_inverters, tmp_path / "three.mo", "step")
    theirs = run_omc(model.model, tmp_path, model.path)
    for name in [*STEP, "b1.voltage", "system.frequency", "inv2.p", "extra.p"]:
        assert miss(step, name, theirs["time"], theirs[model.variable(name)]) < 1e-4, name


@pytest.mark.slow
def test_omc_gives_the_step_response_of_the_library_example(three_inverters, tmp_path):
    ours = ph.simulate(three_inverters.with_values({"extra.R": 38.21}), "step", tolerance=1e-9)
    theirs = run_omc("Microgrid.Examples.LoadStep", tmp_path)
    for name in ("inv1.control.P", "inv2.control.P", "inv3.control.Q", "inv3.delta", "line1.iD"):
        assert miss(ours, name, theirs["time"], theirs[name], since=0.1) < 1e-4, name
        assert theirs[name][0] == pytest.approx(ours[name][0], abs=1e-3 * np.ptp(ours[name]))


@pytest.mark.slow
def test_a_trimmed_angle_is_held_and_omc_does_not_simplify_its_rotation_away(tmp_path):
    """A literal angle gives the equations that omc's module resolveLoops gets wrong."""
    case = ph.load("active-load-bus1")
    model = ph.export(case, tmp_path / "active.mo", "step")
    ours, theirs = (
        ph.simulate(case, "step", tolerance=1e-9),
        run_omc("active", tmp_path, model.path),
    )
    for name in ("inv1.P", "rectifier.p", "rectifier.vdc"):
        assert miss(ours, name, theirs["time"], theirs[model.variable(name)]) < 1e-4, name


@pytest.mark.slow
def test_an_exported_fmu_is_valid_and_runs_in_fmpy(three_inverters, step, tmp_path):
    from dataclasses import replace

    from fmpy import simulate_fmu

    fmu = ph.export(
        replace(three_inverters, title=ODD + " */ & %s"), tmp_path / "three.fmu", "step"
    )
    command = [sys.executable, "-m", "fmpy", "validate", fmu.path]
    validated = subprocess.run(command, capture_output=True, text=True)
    assert (validated.returncode, validated.stdout.strip()) == (0, "No problems found.")
    names = {name: fmu.variable(name) for name in [*STEP, "b1.voltage"]}
    for kind in ("ModelExchange", "CoSimulation"):
        theirs = simulate_fmu(str(fmu.path), fmi_type=kind, output=list(names.values()))
        for name, variable in names.items():
            assert miss(step, name, theirs["time"], theirs[variable]) < 1e-4, (kind, name)


@pytest.mark.slow
def test_steps_ramps_trips_and_odd_names_are_exported_faithfully(tmp_path):
    (tmp_path / "volts.csv").write_text("time,in.Vn\n0,381\n0.05,385\n0.1,383\n")
    devices = {
        "inv1": {"model": "DroopInverter", "bus": "1"},
        "in": {"model": "DroopInverter", "bus": ODD, "rating": "20 kVA"},
        "a-b": {"model": "Line", "from": ODD, "to": "1", "R": 0.35, "X": 0.58},
        "a_b": {"model": "Line", "from": "1", "to": ODD, "R": 0.5, "X": 0.6, "connected": False},
        "load": {"model": "Load", "bus": "1", "P": 5000, "Q": 1000},
        "Switch": {"model": "Load", "bus": ODD, "R": 30},
        "spare": {"model": "Load", "bus": "1", "R": 30, "connected": False},
    }
    events = [
        {"at": 0, "connect": "a_b"},
        {"at": 0.05, "set": {"load.P": 7000}, "over": 0.1},
        {"at": 0.1, "set": {"in.mp": 6e-5, "in.rc": 0.05, "Switch.R": 25}},
        {"at": 0.2, "disconnect": "inv1"},
        {"at": 0.25, "profile": str(tmp_path / "volts.csv")},
        {"at": 0.4, "connect": "inv1"},
    ]
    case = case_of(devices, {"day": {"stop": 0.6, "interval": 1e-3, "events": events}})
    model = ph.export(case, tmp_path / "odd.mo", "day")
    assert model.to_dict()["left_out"] == ["spare"]
    ours, theirs = ph.simulate(case, "day", tolerance=1e-9), run_omc("odd", tmp_path, model.path)
    # A port's power carries the noise of its bus's voltage, which states do not.
    bounds = dict.fromkeys(["in.P", "in.Q", "inv1.phid", "load.iD", "system.frequency"], 1e-4)
    for name, bound in (bounds | {"inv1.p": 1e-3, "a_b.p_from": 1e-3}).items():
        assert miss(ours, name, theirs["time"], theirs[model.variable(name)]) < bound, name


@pytest.mark.slow
def test_a_trip_by_breaker_dies_away_in_omc_as_in_a_run(tmp_path):
    events = [{"at": 0.02, "disconnect": "load1", "breaker": True}]
    case = chain(2).with_scenario("s", stop=0.06, interval=2e-4, events=events)
    model = ph.export(case, tmp_path / "trip.mo", "s")
    ours, theirs = ph.simulate(case, "s", tolerance=1e-9), run_omc("trip", tmp_path, model.path)
    assert miss(ours, "inv1.iod", theirs["time"], theirs[model.variable("inv1.iod")]) < 1e-3


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        ([{"at": 0.2, "set": {"load1.L": 0}}], r"0.2 s \(set load1.L = 0\).*other equations"),
        (
            [
                {"at": 0.1, "disconnect": "line2"},
                {"at": 0.2, "connect": "line2", "synchronism": True},
            ],
            r"0.2 s \(connect line2\).*synchronism",
        ),
        ([{"at": 0.2, "set": {"inv1.rating": 2e4}}], r"0.2 s \(set inv1.rating.*does not allow"),
    ],
)
def test_an_event_that_cannot_be_exported_is_refused_by_name(events, cause, tmp_path):
    case = chain(2).with_scenario("s", stop=1, events=events)
    with pytest.raises(ph.CaseError, match=cause):
        ph.export(case, tmp_path / "no.mo", "s")
    assert not list(tmp_path.iterdir())


def test_the_command_exports_the_only_scenario_and_replaces_nothing_unasked(pyharness, tmp_path):
    facts = json.loads(pyharness("export", "three-inverters", "--json").stdout)
    assert (facts["model"], facts["scenario"]) == ("three_inverters", "step")
    assert "closed = time >= 0.1" in (tmp_path / "three_inverters.mo").read_text()
    again = pyharness("export", "three-inverters")
    assert (again.returncode, "name it with -o" in again.stderr) == (2, True)


@given(st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)), max_size=20))
def test_buses_have_places_of_their_own_and_branches_are_short(pairs):
    pairs = [(a, b) for a, b in pairs if a != b]
    devices = {f"g{k}": {"model": "DroopInverter", "bus": f"b{k}"} for k in range(12)}
    for k, (a, b) in enumerate(pairs):
        devices[f"line{k}"] = {"model": "Line", "from": f"b{a}", "to": f"b{b}"}
    places = bus_places(case_of(devices))
    assert len(set(places.values())) == 12
    assert all(abs(places[f"b{a}"][0] - places[f"b{b}"][0]) <= 1 for a, b in pairs)


def test_a_file_name_that_omc_would_paste_into_c_is_refused(three_inverters, tmp_path):
    with pytest.raises(ph.CaseError, match="a quote"):
        ph.export(three_inverters, tmp_path / 'a"); system("x.mo')
