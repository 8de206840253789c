"""The sparse search's account of what it covered, on spectra that are known beforehand."""

import math
import sys

import numpy as np
import pytest
from networks import case_of, chain, paired
from plants import plant
from scipy import sparse

import pyharness as ph
from pyharness.analysis.modal import search
from pyharness.analysis.modal.arnoldi import Arnoldi, copy_distance
from pyharness.analysis.modal.subsystem import restricted

FAST = -np.linspace(400, 4000, 100) + 1j * np.linspace(3000, 10, 100)


def system_with(modes, coupling=0.0):
    """A block triangular system with these modes, their conjugates and the `FAST` ones."""
    blocks = [
        [[v.real, v.imag], [-v.imag, v.real]] if v.imag else [[v.real]] for v in (*modes, *FAST)
    ]
    J = sparse.block_diag([np.array(block) for block in blocks], format="csr")
    n = J.shape[0]
    J += sparse.diags_array(np.full(n - n // 2, coupling), offsets=n // 2, shape=(n, n))
    return restricted(J, np.ones(n), n, np.arange(n))


def searched(modes, count, coupling=0.0):
    found, region, notes = search._searched(system_with(modes, coupling), count, 50, None)
    assert not notes
    return found.eigenvalues[found.eigenvalues.imag >= 0], region


def clusters(seed):
    """Some clouds and lines of modes, of widely different sizes and widths."""
    random, modes = np.random.default_rng(seed), []
    for thickness in (0, 1, 0, 1):
        centre = 10 ** random.uniform(-1, 2.3) * np.exp(1j * random.uniform(1.4, 2.4))
        spread = (1 + 1j) * random.normal(size=60) + thickness * random.normal(size=60)
        modes += list(centre * (1 + 10 ** random.uniform(-4, -1) * spread))
    return np.array(modes)


def feeder(count):
    """Constant-power loads on a grid. Each has a real mode near -63 1/s, and no mode is slower."""
    devices = {"grid": {"model": "Grid", "bus": "b0"}}
    for k in range(1, count + 1):
        ends = {"from": f"b{k // 2}", "to": f"b{k}"}
        devices[f"line{k}"] = {"model": "Line", "R": 0.02 + 1e-4 * k, "L": 2e-5} | ends
        devices[f"load{k}"] = {"model": "PowerLoad", "bus": f"b{k}", "P": 500 + 7 * k}
    return case_of(devices)


@pytest.mark.parametrize("seed", range(4))
def test_a_survey_clears_no_disc_that_holds_a_mode_which_it_did_not_find(seed):
    modes, random = clusters(seed), np.random.default_rng(seed)
    arnoldi = Arnoldi(system_with(modes, coupling=1e3))
    for shift in (100 + 100j, 1.01 * modes[0], (1 + 1e-5) * modes[70], (1 + 1e-11) * modes[130]):
        survey = arnoldi.survey(shift)
        found = (abs(survey.modes[:, None] - modes) < copy_distance(modes)).any(axis=0)
        others = np.tile(modes[~found], 20)
        radii = abs(others) * 10 ** random.uniform(-12, 0.5, others.size)
        centres = others + 0.99 * radii * np.exp(1j * random.uniform(0, math.tau, others.size))
        assert (survey.clearance(centres, radii) <= 0).all()
        assert survey.clearance(np.array([shift]), np.zeros(1)) > 0


def test_a_survey_clears_the_free_side_far_beyond_the_nearest_mode():
    survey = Arnoldi(system_with(-np.linspace(1, 300, 300))).survey(10 + 1j)
    assert survey.clearance(np.array([60 + 0j]), np.array([10.0])) > 0


@pytest.mark.parametrize("seed", range(6))
def test_the_least_damped_modes_are_found_among_clusters(seed):
    modes = clusters(seed)
    expected = modes[np.argsort(np.angle(modes))][:15]
    found, region = searched(modes, 15, coupling=1e3)
    assert found == pytest.approx(expected, rel=1e-9)
    assert region.damping == pytest.approx(-math.cos(np.angle(expected[-1])))


def test_one_growing_mode_is_found_beside_a_crowd_that_decays():
    crowd = -0.01 + 1j * np.linspace(20, 21, 400)
    found, _ = searched([*crowd, 1e-3 + 20.3j], 1)
    assert found == pytest.approx([1e-3 + 20.3j], rel=1e-9)


def test_modes_on_the_axes_and_at_the_origin_are_found():
    found, region = searched([3, 0, 40j, -2], 10)
    assert paired(found, [3, 0, 40j, -2]) == pytest.approx([3, 0, 40j, -2], abs=1e-9)
    assert region.damping == 1


@pytest.mark.parametrize("width", [1e-12, 1e-10, 1e-9])
def test_modes_that_differ_only_by_rounding_are_copies(width):
    found, _ = searched((-5 + 20j) * (1 + width * np.linspace(-1, 1, 60)), 10)
    assert found == pytest.approx([-5 + 20j] * 60, rel=1e-8)


def test_a_large_case_lists_what_oscillates_and_then_its_slowest_real_modes():
    crowd = -np.linspace(60, 61, 2000)
    found, region = searched([*crowd, -1, -60.5 + 3j, -200 + 1j], 4)
    assert found == pytest.approx([-60.5 + 3j, -1, *crowd[:2]], rel=1e-9)
    assert region.damping == pytest.approx(0.999)


def test_a_small_case_ranks_even_an_almost_real_mode_by_its_damping():
    found, _ = searched([*-np.linspace(60, 61, 100), -1, -200 + 1j], 2)
    assert found == pytest.approx([-200 + 1j, -1], rel=1e-9)


@pytest.mark.parametrize("exact_up_to", [0, search._EXACT_UP_TO])
def test_a_feeder_of_loads_has_the_slowest_modes_of_the_dense_solver(monkeypatch, exact_up_to):
    monkeypatch.setattr(search, "_EXACT_UP_TO", exact_up_to)
    point = ph.steady_state(feeder(80))
    every = ph.modes(point).eigenvalues
    expected = every[abs(every) < math.tau * 50][:10]
    assert ph.search_modes(point).eigenvalues == pytest.approx(expected, rel=1e-9)


def test_a_plant_with_fewer_modes_than_arnoldi_steps_gets_no_false_ones(monkeypatch):
    monkeypatch.setattr(search, "_DENSE_UP_TO", 0)
    point = ph.steady_state(plant(46).case())
    every = ph.modes(point).eigenvalues
    assert ph.search_modes(point).eigenvalues == pytest.approx(every[abs(every) < math.tau * 50])


def test_the_floquet_search_of_a_lone_load_finds_the_decay_of_each_phase():
    load = {"model": "Load", "bus": "b", "R": 10, "L": 0.1}
    case = case_of({"grid": {"model": "Grid", "bus": "b"}, "load": load}, fidelity="abc")
    assert ph.search_modes(case).eigenvalues == pytest.approx([-10 / 0.1] * 3)


@pytest.mark.parametrize("terminal", [True, False])
def test_a_long_search_shows_a_bar_in_a_terminal_and_erases_it(monkeypatch, capsys, terminal):
    point = ph.steady_state(chain(12))
    monkeypatch.setattr(search, "_PATIENCE", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    ph.search_modes(point)
    shown = capsys.readouterr().err
    assert ("searching for modes" in shown and shown.endswith(" \r")) if terminal else not shown
