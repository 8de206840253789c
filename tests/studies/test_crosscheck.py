"""The FMUs against the built-in hand models."""

import json
import math

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from networks import case_of, chain

import pyharness as ph
from pyharness.analytic import registry
from pyharness.analytic.blocks.outer_controls import Droop
from pyharness.analytic.devices.branch import Line
from pyharness.analytic.devices.droop_inverter import DroopInverter
from pyharness.analytic.load_flow import load_flow
from pyharness.analytic.network import networks
from pyharness.studies.crosscheck import devices as singly
from pyharness.studies.crosscheck import response
from pyharness.studies.crosscheck.comparison import compare_eigenvalues

PARTS = ["operating point", "device", "matrix", "eigenvalues", "response"]
RESISTORS = pytest.mark.parametrize("resistance", [1000.0, None])


def entries(check, part):
    return {(d.device, d.matrix, d.row, d.column): d for d in check.differences if d.part == part}


def assert_agrees_throughout(check):
    assert check.agrees and not check.skipped, str(check)
    assert list(check.summary.index) == PARTS


@pytest.fixture
def no_load_model(monkeypatch):
    kinds = [kind for kind in registry._kinds() if not kind.modelica.endswith(".Load")]
    monkeypatch.setattr(registry, "_kinds", lambda: kinds)


@pytest.mark.parametrize(("resistance", "states"), [(1000.0, 43), (None, 40), (1e8, 43)])
def test_the_bundled_case_agrees(three_inverters, resistance, states):
    check = ph.crosscheck(three_inverters.with_values({"system.node_resistance": resistance}))
    assert_agrees_throughout(check)
    compared = check.summary["compared"]
    assert compared["device"] == 3 * 17 * 18 + 2 * 6 * 7 + 2 * 2 * 3
    assert list(compared[2:]) == [states**2, 40, states]


def test_the_hand_model_alone_has_the_dominant_pair(three_inverters):
    ((_, by_hand),) = ph.crosscheck(three_inverters)._found.spectra
    assert abs(by_hand - (-8.385 + 47.652j)).min() < 1e-3


@pytest.mark.parametrize(
    "values",
    [
        {"inv*.mp": 4e-4},
        {"line2.connected": False},
        {"load*.connected": False},
        {"system.frequency": 60, "system.voltage": 480},
        {"system.voltage": 20e3, "inv*.rating": 30e6, "system.node_resistance": None},
    ],
    ids=["unstable", "two islands", "no load", "60 Hz", "20 kV"],
)
def test_other_operating_points_agree(three_inverters, values):
    assert_agrees_throughout(ph.crosscheck(three_inverters.with_values(values)))


def test_a_small_droop_gain_beside_a_grid_raises_no_false_alarm(three_inverters):
    case = three_inverters.with_devices({"grid": {"model": "Grid", "bus": "b2"}})
    assert_agrees_throughout(ph.crosscheck(case.with_values({"inv*.mp": 1e-7})))


def test_a_dead_end_loop_at_a_light_load_raises_no_false_alarm():
    devices = {"inv": {"model": "DroopInverter", "bus": "a"}}
    devices["load"] = {"model": "Load", "bus": "a", "R": 1e5}
    for ends, L in (("ab", 9e-3), ("bc", 4e-4), ("ca", 8e-3), ("bd", 5e-5)):
        devices[ends] = {"model": "Line", "from": ends[0], "to": ends[1], "R": 0.07, "L": L}
    assert_agrees_throughout(ph.crosscheck(case_of(devices)))


def test_a_case_near_voltage_collapse_raises_no_false_alarm():
    case = case_of(
        {
            "grid": {"model": "Grid", "bus": "a"},
            "line": {"model": "Line", "from": "a", "to": "b", "R": 2, "L": 2e-5},
            "inv": {"model": "DroopInverter", "bus": "b"},
        }
    )
    point, held, lost = None, 50.0, 50.5
    for _ in range(12):
        middle = (held + lost) / 2
        try:
            point, held = ph.steady_state(case.with_values({"grid.f": middle}), point), middle
        except ph.SolveError:
            lost = middle
    assert abs(ph.modes(point).eigenvalues).min() < 0.2
    assert_agrees_throughout(ph.crosscheck(point))


def test_a_step_that_cannot_be_finished_is_no_agreement(three_inverters):
    grids = {f"grid{k}": {"model": "Grid", "bus": f"b{k}"} for k in (1, 3)}
    check = ph.crosscheck(three_inverters.with_devices(grids))  # their angle is undetermined
    assert not check.agrees and not check.differences
    assert "no single steady state" in check.skipped[0]


@st.composite
def meshed_networks(draw):
    def around(middle, factor):
        return middle * factor ** (draw(st.integers(-100, 100)) / 100)

    count = draw(st.integers(3, 6))
    bus = st.integers(0, count - 1)
    devices = {}
    for k in range(draw(st.integers(2, 4))):
        values = {"mp": 9.4e-5, "nq": 1.3e-3, "wc": 31.41, "Kpv": 0.05, "Kiv": 390, "F": 0.6}
        values |= {"Kpc": 10.5, "Kic": 16e3, "Lf": 1.35e-3, "rf": 0.1, "Cf": 50e-6}
        values |= {"Lc": 0.35e-3, "rc": 0.03}
        devices[f"inv{k}"] = {name: around(value, 1.5) for name, value in values.items()} | {
            "model": "DroopInverter",
            "bus": f"b{draw(bus)}",
            "Vn": around(381, 1.01),
            "wn": around(100 * math.pi, 1.001),
        }
    ends = [(draw(st.integers(0, k - 1)), k) for k in range(1, count)]
    ends += draw(
        st.lists(st.lists(bus, min_size=2, max_size=2, unique=True), min_size=1, max_size=3)
    )
    for k, (a, b) in enumerate(ends):
        line = {"model": "Line", "R": around(0.2, 5), "L": around(3e-4, 30)}
        devices[f"line{k}"] = line | {"from": f"b{a}", "to": f"b{b}"}
    for k, at in enumerate(draw(st.lists(bus, min_size=1, max_size=4))):
        inductance = around(0.01, 5) * draw(st.booleans())
        devices[f"load{k}"] = {
            "model": "Load",
            "bus": f"b{at}",
            "R": around(40, 3),
            "L": inductance,
        }
    if draw(st.booleans()):
        devices["grid"] = {"model": "Grid", "bus": f"b{draw(bus)}", "f": around(49.95, 1.001)}
    return devices


@pytest.mark.slow
@RESISTORS
@settings(max_examples=20, phases=[Phase.generate])  # shrinking a network takes minutes
@given(meshed_networks())
def test_random_meshed_networks_with_unequal_inverters_agree(resistance, devices):
    case = case_of(devices, node_resistance=resistance)
    try:
        point = ph.steady_state(case)
    except ph.SolveError:  # a resistive line may not carry what the grid's frequency asks for
        with pytest.raises(ph.SolveError):
            load_flow(*networks(case))
    else:
        assert_agrees_throughout(ph.crosscheck(point))


def spoil(monkeypatch, kind, matrix, row, column, factor=-1):
    """Multiply one entry of a hand model."""
    right = kind.matrices

    def wrong(self, at):
        own = right(self, at)
        getattr(own, matrix)[row, column] *= factor
        return own

    monkeypatch.setattr(kind, "matrices", wrong)


@RESISTORS
def test_a_flipped_rc_in_the_hand_matrix_is_named(three_inverters, monkeypatch, resistance):
    spoil(monkeypatch, DroopInverter, "A", 11, 11)
    check = ph.crosscheck(three_inverters.with_values({"system.node_resistance": resistance}))
    assert not check.agrees
    found = entries(check, "device")
    assert set(found) == {(f"inv{k}", "A", "iod", "iod") for k in (1, 2, 3)}
    wrong = found["inv2", "A", "iod", "iod"]
    assert (wrong.fmu, wrong.hand) == pytest.approx((-0.03 / 0.35e-3, 0.03 / 0.35e-3))
    assert ("inv2", "A", "inv2.iod", "inv2.iod") in entries(check, "matrix")
    assert list(check.summary["differ"] > 0) == [False, True, True, True, True]
    assert "device, inv2: A[iod, iod]: FMU -85.71428571, by hand 85.71428571" in str(check)
    assert str(wrong).endswith("; the model has -rc/Lc")


def test_a_wrong_law_shows_in_the_operating_point(three_inverters, monkeypatch):
    law = DroopInverter.law
    monkeypatch.setattr(DroopInverter, "law", lambda self, at: law(self, at) + 1e-4 * np.eye(3)[2])
    for max_states in (0, 100):  # from the FMUs' point, and from a flat start
        found = entries(ph.crosscheck(three_inverters, max_states=max_states), "operating point")
        wrong = found["system", "", "omega", ""]
        assert wrong.hand - wrong.fmu == pytest.approx(1e-4, rel=1e-2)


def test_every_flipped_sign_of_a_device_is_named(three_inverters, monkeypatch):
    point = ph.steady_state(three_inverters)
    seen, model = singly.observe(point)["inv3"], DroopInverter(three_inverters.devices["inv3"])
    own, flipped = model.matrices(seen.terminals(model)), 0
    for matrix in "ABC":
        rows, columns = seen.model.labels(matrix)
        # Less the entries that hold voq, which is zero but for rounding.
        for row, column in np.argwhere(abs(getattr(own, matrix)) > 1e-9):
            with monkeypatch.context() as patch:
                spoil(patch, DroopInverter, matrix, row, column)
                found = singly.compare_matrices(seen, model, 1e-8)
            named = [d[2:5] for comparison in found for d in comparison.differences]
            assert named == [(matrix, rows[row], columns[column])]
            flipped += 1
    assert flipped >= 60


@pytest.mark.parametrize(("error", "agrees"), [(5e-9, True), (2e-8, False)])
def test_an_entry_is_held_to_1e_8_of_its_size(three_inverters, monkeypatch, error, agrees):
    spoil(monkeypatch, Line, "A", 0, 0, 1 + error)
    assert ph.crosscheck(three_inverters).agrees == agrees


def test_a_flipped_rc_in_modelica_is_named(edited_library):
    edited_library("Filters/CouplingInductor.mo", "+ rc*io", "- rc*io")
    case = ph.load("three-inverters")
    for resistance in (None, 1000.0):
        check = ph.crosscheck(case.with_values({"system.node_resistance": resistance}))
        assert not check.agrees
        found = entries(check, "device")
        assert {device for device, *_ in found} == {"inv1", "inv2", "inv3"}
        for state in ("iod", "ioq"):
            wrong = found["inv1", "A", state, state]
            assert (wrong.fmu, wrong.hand) == pytest.approx((0.03 / 0.35e-3, -0.03 / 0.35e-3))
            assert ("inv1", "A", f"inv1.{state}", f"inv1.{state}") in entries(check, "matrix")
        assert (check.summary["differ"] > 0).all()


def test_a_device_without_a_hand_model_never_counts_as_agreeing(three_inverters, no_load_model):
    check = ph.crosscheck(three_inverters)
    assert not check.agrees and not check.differences
    assert check.unchecked == dict.fromkeys(["load1", "load3"], "Load has no hand model")
    assert check.summary["compared"]["device"] == 3 * 17 * 18 + 2 * 6 * 7
    assert "INCOMPLETE" in str(check) and "Unchecked: load1, load3" in str(check)
    assert "matrix, eigenvalues, response" in check.skipped[0]


def test_the_other_devices_are_still_checked_singly(three_inverters, no_load_model, monkeypatch):
    spoil(monkeypatch, Line, "B", 0, 4)
    law = DroopInverter.law
    monkeypatch.setattr(DroopInverter, "law", lambda self, at: law(self, at) + 1e-4 * np.eye(3)[2])
    check = ph.crosscheck(three_inverters)
    assert set(entries(check, "device")) == {(f"line{k}", "B", "iD", "omega") for k in (1, 2)}
    assert {(d.device, d.row) for d in entries(check, "operating point").values()} == {
        (f"inv{k}", "steady-state equation 3") for k in (1, 2, 3)
    }


def test_an_island_with_hand_models_is_checked_whole(three_inverters, no_load_model):
    case = three_inverters.with_values({"line2.connected": False, "load1.connected": False})
    check = ph.crosscheck(case)
    assert list(check.unchecked) == ["load3"]
    assert check.summary["compared"]["matrix"] == 28**2
    assert "island of inv3" in check.skipped[0]


def test_a_state_that_one_side_lacks_is_a_difference(three_inverters, monkeypatch):
    monkeypatch.setattr(Droop, "states", ("P", "other"))
    assert {d.row for d in ph.crosscheck(three_inverters).differences} == {"Q", "other"}


def test_a_large_study_skips_the_dense_steps_and_says_so():
    check = ph.run(chain(31, unequal=True, stop=0.11)).crosscheck
    assert check.agrees and list(check.summary.index) == PARTS[:2]
    assert "matrix, eigenvalues, response: 525 states are more than 500" in str(check)


@pytest.mark.parametrize("option", [{"tolerance": 0}, {"tolerance": math.nan}, {"max_states": -1}])
def test_options_out_of_range_are_refused(three_inverters, option):
    with pytest.raises(ph.CaseError, match="must be between"):
        ph.crosscheck(three_inverters, **option)


@pytest.mark.slow
def test_the_command_prints_json_and_draws(pyharness, tmp_path):
    done = pyharness("crosscheck", "three-inverters", "--json", "-o", "check.png")
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert result["agrees"] and [row["part"] for row in result["summary"]] == PARTS
    assert (tmp_path / "check.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_run_exits_with_1_on_a_disagreement(monkeypatch, tmp_path):
    from typer.testing import CliRunner

    from pyharness.cli.main import app

    spoil(monkeypatch, Line, "A", 0, 1)
    done = CliRunner().invoke(app, ["run", "three-inverters", "-o", str(tmp_path)])
    assert done.exit_code == 1 and "DISAGREES" in done.output
    assert "device,line1,A,iD,iQ," in (tmp_path / "crosscheck.csv").read_text()
    assert not json.loads((tmp_path / "summary.json").read_text())["crosscheck"]["agrees"]


@pytest.mark.parametrize("resistance", [1e5, 1e6])
def test_a_phasor_line_between_large_node_resistors_raises_no_false_alarm(resistance):
    devices = {bus: {"model": "DroopInverter", "bus": f"at_{bus}"} for bus in "ab"}
    devices["line"] = {"model": "Line", "from": "at_a", "to": "at_b", "X": 0.75, "fidelity": "rms"}
    check = ph.crosscheck(case_of(devices, node_resistance=resistance))
    assert check.agrees and "matrix" in check.summary.index


def test_each_of_several_islands_is_checked_whole_and_is_run_without_the_others(monkeypatch):
    devices = {}
    for k in range(3):
        devices[f"grid{k}"] = {"model": "Grid", "bus": f"a{k}"}
        devices[f"line{k}"] = {"model": "Line", "from": f"a{k}", "to": f"b{k}"}
        devices[f"load{k}"] = {"model": "Load", "bus": f"b{k}", "R": 20.0 + k}
    devices["tie"] = {"model": "Line", "from": "b0", "to": "b1", "connected": False}
    integrate, run = response.integrate, set()

    def noting(point, *arguments):
        run.add(tuple(point.case.devices))
        return integrate(point, *arguments)

    monkeypatch.setattr(response, "integrate", noting)
    check = ph.crosscheck(case_of(devices))
    assert check.agrees and not check.skipped, str(check)
    assert run == {(f"grid{k}", f"line{k}", f"load{k}") for k in range(3)}


def test_two_modes_cannot_share_one_eigenvalue_of_the_hand_model():
    twice, once = np.array([-1.0 + 0j, -1.0]), np.array([-1.0 + 0j, -5.0])
    assert compare_eigenvalues(twice, twice, 1e-8).failed == 0
    assert compare_eigenvalues(once, once[::-1], 1e-8).failed == 0
    assert [d.hand for d in compare_eigenvalues(twice, once, 1e-8).differences] == [-5]
