"""The periodic steady state, against an independent implementation and against phasors."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from unbalanced import (
    FROM_SEQUENCES,
    REFERENCE,
    branch,
    in_phases,
    phase_voltages,
    reference_case,
)

import pyharness as ph
from pyharness.case.file.writer import document

OMEGA, VOLTS = 100 * np.pi, 220
SOURCE = VOLTS * FROM_SEQUENCES[:, 1]
GRID = {"model": "Grid", "bus": "a", "R": 0.05, "X": 0.1, "R0": 0.2, "X0": 0.25}
GRID_OHMS = FROM_SEQUENCES @ np.diag([0.2 + 0.25j, 0.05 + 0.1j, 0.05 + 0.1j])
GRID_OHMS = GRID_OHMS @ np.linalg.inv(FROM_SEQUENCES)


@pytest.mark.parametrize("with_abc_models", [False, True])
def test_the_unbalanced_island_has_the_steady_state_of_the_reference(with_abc_models):
    point = ph.steady_state(reference_case(with_abc_models))
    assert point.frequency == pytest.approx(REFERENCE["frequency"], abs=1e-5)
    assert list(point["inv*.P"]) == pytest.approx(REFERENCE["P"], rel=1e-5)
    assert list(point["inv*.Q"]) == pytest.approx(REFERENCE["Q"], rel=1e-5)
    for k, rms in enumerate(REFERENCE["phase_rms"], 1):
        assert phase_voltages(point, f"b{k}") == pytest.approx(rms, rel=1e-5)
    unbalance = REFERENCE["negative_over_positive_sequence"]
    assert list(point["b*.unbalance"]) == pytest.approx(unbalance, rel=1e-5)
    assert point.currents.loc["inv1", "In"] == pytest.approx(0, abs=1e-9)
    assert any(w.code == "voltage" and "in phase c" in w for w in point.warnings)


def test_a_run_stays_on_the_cycle_even_where_that_is_unstable():
    case = reference_case().with_values({"inv*.mp": 2.2e-4})
    point, run = ph.steady_state(case), ph.simulate(case, stop=0.3)
    assert ph.modes(point).stable is False
    assert ph.waveform(run, "b3.v").rms == pytest.approx(phase_voltages(point, "b3"), rel=1e-4)
    currents = point.currents.loc["inv2", ["Ia", "Ib", "Ic"]].to_numpy(float)
    assert ph.waveform(run, "inv2.iabc").rms == pytest.approx(currents, rel=1e-3)


def incidence(phases, delta):
    """A row for each branch, which gives its voltage from those of the phases."""
    rows = np.eye(3)[["abc".index(phase) for phase in phases]]
    if not delta:
        return rows
    return (rows - np.roll(rows, -1, axis=0))[: 1 if len(phases) == 2 else 3]


shunts = st.tuples(
    st.sampled_from(["Load", "Capacitor"]),
    st.sampled_from(["a", "b", "c", "ab", "bc", "ca", "abc"]),
    st.booleans(),
    st.floats(1e3, 2e4),
)


@settings(max_examples=25)
@given(st.lists(shunts, min_size=1, max_size=4))
def test_loads_and_capacitors_in_any_connection_give_the_phasor_solution(entries):
    devices, admittance, powers = {"grid": GRID}, np.zeros((3, 3), complex), {}
    for k, (model, phases, delta, size) in enumerate(entries):
        delta &= len(phases) > 1
        own = {"Q": size} if model == "Capacitor" else {"P": size, "Q": size / 2}
        connection = "delta" if delta else "wye"
        devices[f"d{k}"] = {"model": model, "bus": "a", "phases": phases, "connection": connection}
        devices[f"d{k}"] |= own
        rows, rated = incidence(phases, delta), VOLTS**2 * (3 if delta else 1)
        taken = -1j * size if model == "Capacitor" else size * (1 + 0.5j)
        powers[f"d{k}"] = rows.T @ rows * np.conj(taken) / (len(rows) * rated)
        admittance += powers[f"d{k}"]
    voltages = np.linalg.solve(np.eye(3) + GRID_OHMS @ admittance, SOURCE)
    point = ph.steady_state(in_phases(devices))
    assert phase_voltages(point, "a") == pytest.approx(abs(voltages), rel=1e-6)
    zero, positive, negative = np.linalg.solve(FROM_SEQUENCES, voltages)
    found = [point[f"a.{name}"] for name in ("V0", "V1", "V2", "angle")]
    assert found == pytest.approx(
        [*np.abs([zero, positive, negative]), np.angle(positive)], abs=1e-4
    )
    assert point.currents.loc["grid", "In"] == pytest.approx(
        abs(sum(admittance @ voltages)), abs=1e-3
    )
    for name, own in powers.items():
        power = voltages @ np.conj(own @ voltages)
        assert complex(point[f"{name}.p"], point[f"{name}.q"]) == pytest.approx(power, rel=1e-5)


def test_a_lateral_with_capacitance_leaves_the_other_phases_alone():
    R, X, C = [[0.4, 0, 0.1], [0, 0, 0], [0.1, 0, 0.5]], np.diag([0.3, 0, 0.2]), np.eye(3) * 4e-5
    X[0, 2] = X[2, 0] = 0.08
    devices = {
        "grid": GRID,
        "lane": branch("Cable", "a", "b", phases="ca", Rmatrix=R, Xmatrix=X, Cmatrix=C),
        "trunk": branch("Cable", "a", "c", R=0.1, X=0.1, C=2e-5, C0=1e-5),
        "load": {"model": "Load", "bus": "b", "phases": "c", "R": 8},
    }
    series, own = np.zeros((3, 3), complex), np.ix_([0, 2], [0, 2])
    series[own] = np.linalg.inv((R + 1j * X)[own])
    end, trunk = 0.5j * OMEGA * np.diag([4e-5, 0, 4e-5]), np.eye(3) / (0.1 + 0.1j)
    half = 0.5j * OMEGA * (2e-5 * np.eye(3) - 1e-5 / 3)
    grid, none = np.linalg.inv(GRID_OHMS), np.zeros((3, 3))
    nodal = np.block(
        [
            [grid + series + end + trunk + half, -series, -trunk],
            [-series, series + end + np.diag([0, 1, 1 / 8]), none],
            [-trunk, none, trunk + half],
        ]
    )
    expected = abs(np.linalg.solve(nodal, np.append(grid @ SOURCE, np.zeros(6))))
    expected[4] = np.nan
    point = ph.steady_state(in_phases(devices))
    found = np.concatenate([phase_voltages(point, bus) for bus in "abc"])
    assert found == pytest.approx(expected, rel=1e-6, nan_ok=True)
    assert np.isnan(point["b.unbalance"])
    assert not [warning for warning in point.warnings if warning.code == "voltage"]
    run = ph.simulate(point, stop=0.1)
    assert np.isnan(run["b.voltage"]).all() and np.isnan(run["load.q"]).all()
    assert [warning.code for warning in run.warnings] == ["assumed"]


@pytest.mark.parametrize("exponent", [0, 1, 2])
@pytest.mark.parametrize("Q", [1500, -1500])
def test_a_single_phase_load_keeps_its_law_off_nominal_frequency(exponent, Q):
    load = {"model": "PowerLoad", "bus": "a", "phases": "b", "P": 9e3, "Q": Q, "exponent": exponent}
    roof = {"model": "PowerSource", "bus": "a", "phases": "ca", "P": 4e3, "Q": Q}
    point = ph.steady_state(in_phases({"grid": GRID | {"f": 48.5}, "load": load, "roof": roof}))
    share = (point["a.Vb"] / VOLTS) ** exponent
    assert [point["load.p"], point["load.q"]] == pytest.approx([9e3 * share, Q * share], rel=1e-6)
    assert [point["roof.p"], point["roof.q"]] == pytest.approx([4e3, Q], rel=1e-6)
    assert ph.modes(point).stable


def test_a_single_phase_load_has_no_steady_state_past_its_nose():
    """Behind a resistance R, the most that a phase can take is V²/4R."""
    grid = {"model": "Grid", "bus": "a", "R": 1}
    load = {"model": "PowerLoad", "bus": "a", "phases": "a", "P": VOLTS**2 / 2, "Vmin": 50}
    with pytest.raises(ph.SolveError, match=r"one exists up to (49\.9|50) %"):
        ph.steady_state(in_phases({"grid": grid, "load": load}))


def test_power_balances_and_neither_the_order_nor_the_phases_names_matter():
    case = ph.load("unbalanced-island")
    point, modes = ph.steady_state(case), ph.modes(case)
    table = point.devices
    signs = np.where([d.traits.generator for d in case.devices.values()], -1, 1)
    taken = (signs * table["p"]).sum() + table[["p_from", "p_to"]].sum().sum()
    assert taken == pytest.approx(0, abs=0.01)

    tables = document(case)
    tables["devices"] = dict(reversed(tables["devices"].items()))
    for device in (device for device in tables["devices"].values() if "phases" in device):
        device["phases"] = device["phases"].translate(str.maketrans("abc", "bca"))
    other = ph.steady_state(ph.from_dict(tables))
    assert other.frequency == pytest.approx(point.frequency, abs=1e-9)
    turned = np.roll(phase_voltages(point, "school"), 1)
    assert phase_voltages(other, "school") == pytest.approx(turned, rel=1e-7)
    assert ph.modes(other).dominant == pytest.approx(modes.dominant, rel=1e-6)


def test_each_island_has_its_own_period():
    devices = {
        "inv": {"model": "DroopInverter", "bus": "a"},
        "one": {"model": "Load", "bus": "a", "phases": "ab", "R": 20},
        "grid": GRID | {"bus": "b", "f": 51},
        "other": {"model": "Load", "bus": "b", "phases": "a", "R": 2, "L": 0.01},
    }
    point = ph.steady_state(in_phases(devices))
    alone = ph.steady_state(in_phases({name: devices[name] for name in ("inv", "one")}))
    assert [point["a.frequency"], point["b.frequency"]] == pytest.approx([alone.frequency, 51])
    own = (0.2 + 2 * 0.05) / 3 + 1.02j * (0.25 + 2 * 0.1) / 3
    assert point["other.i[1]"] == pytest.approx(VOLTS / abs(own + 2 + 1.02j * np.pi), rel=1e-6)


def test_a_wave_that_a_limiter_clips_has_no_modes_and_a_run_settles_in_time():
    inverter = {"model": "Inverter", "bus": "a", "limiter": "CurrentLimit"}
    load = {"model": "Load", "bus": "a", "phases": "ab", "R": 17}
    case = in_phases(
        {"inv": inverter, "load": load, "base": {"model": "Load", "bus": "a", "R": 60}}
    )
    with pytest.raises(ph.SolveError, match=r"No smooth periodic steady state.*settles in time"):
        ph.modes(case)
    run = ph.simulate(case, stop=0.5)
    first, last = (ph.waveform(run, "inv.iabc", end=end, cycles=4) for end in (0.1, 0.5))
    assert first.rms == pytest.approx(last.rms, rel=1e-3)
    assert first.thd.max() > 0.01
    assert "limiting" in [warning.code for warning in run.warnings]
