"""Floquet modes, against an independent implementation, closed forms and runs."""

import numpy as np
import pytest
from networks import paired
from unbalanced import REFERENCE, branch, in_phases, reference_case

import pyharness as ph
from pyharness.analysis.sweeps import sweep

EXPONENTS = np.array(REFERENCE["floquet_exponents"]) @ [1, 1j]


@pytest.fixture(scope="module")
def modes():
    return ph.modes(reference_case())


def test_the_slow_exponents_are_those_of_the_reference_and_no_others(modes):
    found = modes.eigenvalues
    slow = found[(found.real > -100) & (abs(found.imag) < np.pi * REFERENCE["frequency"])]
    assert slow.size == EXPONENTS.size
    assert paired(slow, EXPONENTS) == pytest.approx(EXPONENTS, rel=1e-4)
    assert found.size == 3 * 13 - 1 + 2 * 3  # The inverters' states less an angle, and the lines'.


def test_the_swing_mode_is_of_the_angles_and_the_powers(modes):
    assert modes.participation.sum(axis=0) == pytest.approx(1)
    assert modes.main_states(0) == "inv2.delta, inv2.P, inv1.P"
    assert list(ph.participation(modes).devices.index[:2]) == ["inv2", "inv1"]
    assert modes.left[:, :2].T @ modes.right[:, :2] == pytest.approx(np.eye(2), abs=1e-3)


def test_the_sparse_search_finds_the_least_damped_and_none_of_their_copies(modes):
    found = ph.search_modes(modes.point, count=3, up_to="80 Hz")
    slow = modes.eigenvalues[abs(modes.eigenvalues) < 2 * np.pi * 80][:6]
    assert found.eigenvalues == pytest.approx(slow, rel=1e-5)
    assert found.participation[:, 0] == pytest.approx(modes.participation[:, 0], abs=1e-4)
    assert found.stable is None


@pytest.mark.slow
def test_the_critical_droop_is_that_of_the_reference_and_runs_agree():
    limit = ph.stability_limit(reference_case(), "inv*.mp", 1e-4, 3e-4, points=3)
    assert limit.value == pytest.approx(REFERENCE["critical_mp"], rel=1e-4)
    assert limit.locus.eigenvalues.shape == (3, 44)
    for share in (0.9, 1.1):
        case = reference_case().with_values({"inv*.mp": share * limit.value})
        kick = [{"at": 0.01, "set": {"inv1.P0": 20}}, {"at": 0.06, "set": {"inv1.P0": 0}}]
        run = ph.simulate(case.with_scenario("kick", stop=2, events=kick), record=["inv2.delta"])
        means = np.convolve(run["inv2.delta"], np.hanning(400), "valid")
        early, late = (np.ptp(means[k : k + 1000]) for k in (3000, 8000))
        assert np.log(late / early) == pytest.approx(ph.modes(case).dominant.real, abs=0.15)


def test_a_passive_network_has_its_time_constants_in_each_sequence():
    devices = {
        "grid": {"model": "Grid", "bus": "a"},
        "line": branch("Line", "a", "b", R=1, L=0.01, R0=4, L0=0.05),
        "load": {"model": "Load", "bus": "b", "R": 9, "L": 0.01},
        "lamp": {"model": "Load", "bus": "a", "phases": "bc", "R": 30, "L": 0.1},
    }
    found = np.sort(ph.modes(in_phases(devices)).eigenvalues)
    assert found == pytest.approx([-10 / 0.02, -10 / 0.02, -30 / 0.1, -13 / 0.06], rel=1e-6)


def test_a_network_without_an_earth_has_no_mode_for_its_trapped_charge():
    devices = {
        "inv": {"model": "DroopInverter", "bus": "a"},
        "bank": {"model": "Capacitor", "bus": "a"},
        "load": {"model": "Load", "bus": "a", "connection": "delta"},
    }
    found = ph.modes(in_phases(devices))
    devices["load"].pop("connection")
    balanced = ph.modes(in_phases(devices).with_values({"system.fidelity": "emt"}))
    assert found.stable
    assert paired(found.eigenvalues, balanced.eigenvalues) == pytest.approx(balanced.eigenvalues)
    assert found.eigenvalues.size == balanced.eigenvalues.size


@pytest.mark.parametrize("analysis", [ph.linearize, ph.crosscheck, ph.sensitivity])
def test_what_needs_constant_matrices_says_so(modes, analysis):
    with pytest.raises(ph.CaseError, match="state matrices change along each cycle"):
        analysis(modes.point)


@pytest.mark.slow
def test_a_large_case_is_swept_by_a_search_and_says_so(monkeypatch):
    monkeypatch.setattr(sweep, "_MOST_ROWS", 100)
    limit = ph.stability_limit(reference_case(), "inv*.mp", 1.5e-4, 2e-4, points=2)
    assert limit.value == pytest.approx(REFERENCE["critical_mp"], rel=1e-4)
    assert "stable up to 60 Hz below it" in str(limit)
    assert [w.value for w in limit.warnings if w.code == "incomplete"] == [60]
