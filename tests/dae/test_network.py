"""The assembled DAE: its default node resistor, its kernel, and its size."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import case_of, chain, paired

import pyharness as ph
from pyharness import extensions
from pyharness.compiler.toolchain import omc
from pyharness.dae import evaluators
from pyharness.recording import storage
from pyharness.transient.ida import sundials


@pytest.fixture(scope="module")
def unleaky(three_inverters):
    return three_inverters.with_values({"system.node_resistance": None})


def imbalance(case, values):
    """What sources deliver and neither loads nor lines take, as a share of the load."""
    names = {
        kind: [n for n, d in case.devices.items() if d.model.short_name == kind]
        for kind in ("DroopInverter", "Load", "Line")
    }
    load = sum(values[f"{name}.p"] for name in names["Load"])
    lost = sum(values[f"{name}.p_from"] + values[f"{name}.p_to"] for name in names["Line"])
    return (sum(values[f"{name}.p"] for name in names["DroopInverter"]) - load - lost) / load


def test_the_default_node_resistor_leaves_no_mode(unleaky):
    """43 states, less the reference angle and the two currents that meet at b2 without a load."""
    modes = ph.modes(unleaky)
    linear = ph.linearize(unleaky)
    assert len(modes.eigenvalues) == len(linear.states) == 40
    assert abs(modes.eigenvalues).max() < 2e5  # the fastest is 25 Ω over 0.17 mH
    assert paired(np.linalg.eigvals(linear.A), modes.eigenvalues) == pytest.approx(
        modes.eigenvalues, rel=1e-7
    )


def test_slow_modes_on_short_cables_do_not_depend_on_the_node_resistor():
    case = chain(30, line=(0.01, 8e-6))
    default = 30 * 381.05**2 / (1e-6 * ph.steady_state(case)["load*.p"].sum())
    limit = ph.modes(case).eigenvalues
    slow = limit[abs(limit) < 500]
    assert len(slow) > 100
    for factor in (0.01, 1, 100):
        found = ph.modes(case.with_values({"system.node_resistance": factor * default}))
        assert len(found.eigenvalues) == len(limit)
        assert paired(found.eigenvalues, slow) == pytest.approx(slow, abs=1e-3)


def test_power_balances_throughout_a_run(unleaky):
    assert abs(imbalance(unleaky, ph.simulate(unleaky, "step"))).max() < 1e-5


@settings(max_examples=10)
@given(st.lists(st.tuples(st.floats(5e3, 5e4), st.floats(15, 90)), min_size=2, max_size=5))
def test_power_balances_and_is_shared_by_rating(buses):
    values = {}
    for k, (rating, ohms) in enumerate(buses, 1):
        values |= {f"inv{k}.rating": rating, f"load{k}.R": ohms}
    case = chain(len(buses)).with_values(values)
    point = ph.steady_state(case)
    assert abs(imbalance(case, point)) < 1e-9
    shares = point["inv*.P"].to_numpy() / [rating for rating, _ in buses]
    assert shares == pytest.approx(shares[0], rel=1e-8)


def test_the_same_design_at_480_volts_and_60_hertz_is_the_same_per_unit():
    def design(voltage, frequency):
        ohms = voltage**2 / 1e4
        devices = {
            "inv1": {"model": "DroopInverter", "bus": "a"},
            "inv2": {"model": "DroopInverter", "bus": "b"},
            "line": {"model": "Line", "from": "a", "to": "b", "R": 0.02 * ohms, "X": 0.04 * ohms},
            "load": {"model": "Load", "bus": "b", "P": "9 kW", "Q": "2 kvar"},
        }
        return ph.steady_state(case_of(devices, voltage=voltage, frequency=frequency))

    european, american = design(381.05, 50), design(480, 60)
    assert american["b.voltage"] == pytest.approx(480, rel=0.01)
    assert american.frequency / 60 == pytest.approx(european.frequency / 50, rel=1e-9)
    assert list(american.buses["per_unit"]) == pytest.approx(list(european.buses["per_unit"]))
    assert ph.modes(american).stable


def test_a_resistor_and_an_inductor_switched_onto_a_grid_follow_the_closed_form():
    devices = {
        "grid": {"model": "Grid", "bus": "b"},
        "load": {"model": "Load", "bus": "b", "R": 2, "L": 0.02, "connected": False},
    }
    scenario = {"stop": 0.05, "events": [{"at": 0.01, "connect": "load"}]}
    run = ph.simulate(case_of(devices, {"on": scenario}, voltage=400), "on")
    impedance, since = 2 + 0.02j * math.tau * 50, np.maximum(run.time - 0.01, 0)
    expected = 400 / impedance * (1 - np.exp(-impedance / 0.02 * since))
    assert run["load.iD"] + 1j * run["load.iQ"] == pytest.approx(expected, abs=2e-3)


def test_the_kernel_gives_what_plain_fmpy_calls_give(three_inverters, monkeypatch):
    def answers():
        run = ph.simulate(three_inverters, "step", stop=0.13)
        return ph.linearize(three_inverters).A, run.to_pandas().to_numpy()

    assert evaluators.kernel() and sundials.available(), "the C code is not built"
    compiled = answers()
    monkeypatch.setenv("PYHARNESS_KERNEL", "fmpy")
    plain = answers()
    assert plain[0] == pytest.approx(compiled[0], rel=1e-9, abs=1e-6)
    assert plain[1] == pytest.approx(compiled[1], rel=1e-5, abs=1e-3, nan_ok=True)


@pytest.mark.parametrize("resistance", [None, 1e3, 1e10])
def test_the_sparse_solver_gives_lapacks_modes(three_inverters, monkeypatch, resistance):
    assert extensions.built("dae._solve"), "the C code is not built"
    case = three_inverters.with_values({"system.node_resistance": resistance})
    found = ph.modes(case).eigenvalues
    monkeypatch.setenv("PYHARNESS_KERNEL", "fmpy")
    expected = ph.modes(case).eigenvalues
    assert paired(found, expected) == pytest.approx(expected, rel=1e-8)


def test_a_run_kept_on_disk_is_the_run_kept_in_memory(three_inverters, monkeypatch, tmp_path):
    expected = ph.simulate(three_inverters, "step").to_pandas()
    monkeypatch.setattr(storage, "IN_MEMORY", 3000)
    run = ph.simulate(three_inverters, "step")
    assert not run["inv1.P"].flags.owndata and run["inv1.P"].flags.contiguous
    run.save(tmp_path / "run.parquet")
    assert pd.read_parquet(tmp_path / "run.parquet").set_index("time").equals(expected)


def test_a_new_topology_and_new_values_start_no_compiler(monkeypatch):
    ph.steady_state(chain(2))
    monkeypatch.setattr(omc, "ask", lambda *args, **more: pytest.fail("omc was started"))
    ring = chain(7, unequal=True, voltage=480, frequency=60).with_devices(
        {"tie": {"model": "Line", "from": "b7", "to": "b1", "R": 0.4, "L": 2e-3}}
    )
    assert ph.simulate(ring.with_values({"inv3.rating": "30 kVA"}), "step").time[-1] == 0.5


@pytest.mark.slow
def test_a_chain_of_400_inverters_runs_and_leaves_room_for_another_fmu():
    """More instances than a process has thread keys. A failure would crash the process."""
    script = """
import pyharness as ph
from networks import case_of, chain
point = ph.steady_state(chain(400, unequal=True, stop=0.2))
assert point["inv*.P"].std() < 1e-3
run = ph.simulate(point, "step", record=["inv1.P", "inv400.P"])
assert run["inv1.P"][-1] > run["inv1.P"][0] + 300
assert abs(run["inv400.P"][-1] - run["inv400.P"][0]) < 1
other = case_of({"g": {"model": "Grid", "bus": "b"}, "r": {"model": "Load", "bus": "b", "R": 1}})
print(round(ph.steady_state(other)["g.p"]))
"""
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=Path(__file__).parents[1],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout) == (0, f"{3 * 220**2}\n"), done.stderr


def test_no_steady_state_names_where_it_fails(three_inverters):
    with pytest.raises(ph.SolveError, match=r"No steady state.*largest residual is in .*(inv|b)\d"):
        ph.steady_state(three_inverters.with_values({"inv1.wn": 400, "inv*.mp": 1e-7}))


def test_a_model_that_cannot_be_evaluated_is_named(three_inverters):
    short = three_inverters.with_scenario(
        "short", stop=0.2, events=[{"at": 0.1, "set": {"load3.R": 0}}]
    )
    with pytest.raises(ph.SolveError, match=r"load3 cannot start with these values: .*R") as caught:
        ph.simulate(short, "short")
    assert caught.value.run.time[-1] == pytest.approx(0.1)


def test_eigenvectors_that_are_found_later_belong_to_their_eigenvalues():
    case = chain(12, unequal=True)
    modes, linear = ph.modes(case), ph.linearize(case)
    shapes = modes.right[[modes.states.index(state) for state in linear.states]]
    errors = np.linalg.norm(linear.A @ shapes - shapes * modes.eigenvalues, axis=0)
    assert (errors < 1e-5 * np.linalg.norm(shapes * modes.eigenvalues, axis=0)).all()
