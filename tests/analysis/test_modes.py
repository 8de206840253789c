"""Participation, shapes, sensitivities and the sparse search."""

import json
import math

import numpy as np
import pytest
from networks import case_of, chain, paired

import pyharness as ph
from pyharness.analysis.modal import search
from pyharness.analysis.modal.modes import repeats


def star(count):
    """Equal inverters, each on its own line to one load: their modes against each other repeat."""
    devices = {"load": {"model": "Load", "bus": "hub", "R": 35 / count}}
    for k in range(1, count + 1):
        devices[f"inv{k}"] = {"model": "DroopInverter", "bus": f"b{k}"}
        devices[f"line{k}"] = {"model": "Line", "from": f"b{k}", "to": "hub", "R": 0.23, "X": 0.3}
    return case_of(devices)


def moved(case, values, near, copies=1):
    """The eigenvalues nearest to `near` from a whole new analysis, by their real parts."""
    found = ph.modes(case.with_values(values)).eigenvalues
    return np.sort_complex(found[np.argsort(abs(found - near))[:copies]])


def test_participation_is_that_of_an_independent_implementation(three_inverters):
    found = ph.participation(three_inverters)
    names = ["inv1.P", "inv1.Q", "inv2.P", "inv2.Q", "inv2.delta"]
    factors = found.table.loc[names]
    assert list(factors["real"]) == pytest.approx([0.211, 0.037, 0.295, 0.019, 0.539], abs=6e-4)
    assert list(np.hypot(factors["real"], factors["imag"])) == pytest.approx(
        [0.212, 0.051, 0.300, 0.055, 0.604], abs=6e-4
    )
    assert list(found.devices.index[:2]) == ["inv2", "inv1"]
    assert found.devices.sum() == pytest.approx(1)


def test_a_shape_obeys_the_droop_law(three_inverters):
    """λ δ₂ = mp (P₁ - P₂), with the powers in per unit of 10 kW."""
    found = ph.participation(three_inverters, "3.5 Hz")
    shape = found.table["magnitude"] * np.exp(1j * found.table["angle"])
    assert found.eigenvalue == pytest.approx(-13.740 + 22.316j, abs=1e-3)
    assert found.eigenvalue * shape["inv2.delta"] == pytest.approx(
        9.4e-5 * 10e3 * (shape["inv1.P"] - shape["inv2.P"])
    )


def test_equal_inverters_take_equal_parts_in_a_repeated_mode():
    modes = ph.modes(star(4))
    found = ph.participation(modes, "6 Hz")
    assert found.copies == 3
    shares = found.table["share"]
    assert list(shares[[f"inv{k}.Q" for k in (2, 3, 4)]]) == pytest.approx([shares["inv1.Q"]] * 3)
    assert modes.participation.sum(axis=0) == pytest.approx(1)
    assert "3 copies" in str(found)


@pytest.mark.parametrize("mode", [None, "22 Hz", -59.0, "335 Hz"])
def test_sensitivities_match_finite_differences(three_inverters, mode):
    found = ph.sensitivity(
        three_inverters, mode, ["inv2.*", "line1.R", "line1.X", "load3.R", "system.voltage"]
    )
    assert len(found.table) > 20
    assert abs(found.table["real_percent"]).round(9).is_monotonic_decreasing
    for name, value in found.table["value"].items():
        size = value or three_inverters.with_values({name: "1 pu"})[name] / 100
        step = size * (3e-6 if name.endswith((".wn", ".Vn")) else 1e-4)
        once, twice = (
            moved(three_inverters, {name: value + h}, found.eigenvalue)[0] - found.eigenvalue
            for h in (step, 2 * step)
        )
        noise = 1e-12 * abs(found.eigenvalue) ** 1.5 / step
        assert found[name] == pytest.approx((2 * once - twice / 2) / step, 1e-4, noise), name


def test_a_sensitivity_includes_the_shift_of_the_steady_state():
    """A grid's frequency is in none of the equations' slopes, but it sets the inverter's power."""
    case = case_of(
        {
            "grid": {"model": "Grid", "bus": "a"},
            "line": {"model": "Line", "from": "a", "to": "b"},
            "inv": {"model": "DroopInverter", "bus": "b"},
        }
    )
    found = ph.sensitivity(case, parameters="grid.f")
    low, high = (moved(case, {"grid.f": f}, found.eigenvalue)[0] for f in (49.999, 50.001))
    assert found["grid.f"] == pytest.approx((high - low) / 0.002, rel=1e-4)


def test_the_sensitivity_of_a_load_has_its_closed_form():
    load = {"model": "Load", "bus": "b", "R": 2, "L": 0.01}
    found = ph.sensitivity(case_of({"grid": {"model": "Grid", "bus": "b"}, "load": load}))
    assert (found["load.R"], found["load.L"]) == pytest.approx((-100, 2e4))
    assert found["grid.f"] == pytest.approx(1j * math.tau)
    ratios = [r / math.hypot(r, math.pi) for r in (2 - 2e-6, 2 + 2e-6)]
    assert found.table.at["load.R", "damping_percent"] == pytest.approx(np.diff(ratios)[0] / 2e-4)


def test_one_inverter_splits_a_repeated_mode_and_all_together_do_not():
    case = star(4)
    one = ph.sensitivity(case, "6 Hz", "inv2.mp")
    split = (moved(case, {"inv2.mp": 9.4e-5 + 1e-9}, one.eigenvalue, 3) - one.eigenvalue) / 1e-9
    assert paired(one.branches["inv2.mp"], split) == pytest.approx(
        split, abs=1e-4 * abs(split).max()
    )
    assert abs(one["inv2.mp"]) == pytest.approx(abs(split).max(), rel=1e-4)
    every = ph.sensitivity(case, "6 Hz", "inv*.mp", together=True)
    whole = (moved(case, {"inv*.mp": 9.4e-5 + 1e-9}, one.eigenvalue, 3) - one.eigenvalue) / 1e-9
    assert every.branches["inv*.mp"] == pytest.approx(whole, rel=1e-4)


def test_modes_that_meet_have_no_sensitivity(three_inverters):
    """At a small mp the slower droop pair meets on the real axis."""
    low, high = 1.6e-5, 9.4e-5
    for _ in range(52):
        modes = ph.modes(three_inverters.with_values({"inv*.mp": (mp := (low + high) / 2)}))
        slow = modes.eigenvalues[abs(modes.eigenvalues) < 30]
        low, high = (low, mp) if slow.imag.all() else (mp, high)
    with pytest.raises(ph.SolveError, match="modes meet there"):
        ph.sensitivity(modes, complex(slow[abs(slow.imag).argmin()]), "inv1.mp")


def test_a_parameter_that_adds_states_is_left_out_with_the_reason(three_inverters):
    found = ph.sensitivity(three_inverters, parameters="load1.*")
    assert "changes the states" in found.skipped["load1.L"]
    with pytest.raises(ph.CaseError, match="changes the states"):
        found["load1.L"]


@pytest.mark.parametrize("mode", [40, -1, "7", "7 V", True, [1], math.nan])
def test_a_bad_choice_of_mode_is_refused(three_inverters, mode):
    with pytest.raises(ph.CaseError, match="mode: "):
        ph.participation(three_inverters, mode)


@pytest.mark.parametrize(
    ("case", "count", "hertz"),
    [
        (lambda: chain(20, unequal=True), 10, 50),
        (lambda: chain(12, line=(0.23, 3e-4), node_resistance=1e3), 6, 20),
        (lambda: chain(12), 100, 4),
        (lambda: star(16), 10, 50),
        (lambda: chain(3), 3, 50),
    ],
    ids=["unequal", "unstable", "every slow mode", "repeated", "small"],
)
def test_the_search_finds_all_that_the_dense_solver_has_in_its_region(case, count, hertz):
    point = ph.steady_state(case())
    found, dense = ph.search_modes(point, count, hertz), ph.modes(point)
    inside = abs(dense.eigenvalues) <= math.tau * hertz
    wanted = min(count, (inside & (dense.eigenvalues.imag >= 0)).sum())
    inside &= dense.damping <= found.region.damping + 1e-7
    assert found.eigenvalues.size == inside.sum()
    assert (found.eigenvalues.imag >= 0).sum() >= wanted
    assert paired(found.eigenvalues, dense.eigenvalues[inside]) == pytest.approx(
        dense.eigenvalues[inside], rel=1e-7
    )
    assert found.stable is (None if dense.stable else False)
    first = abs(dense.eigenvalues - found.eigenvalues[0]).argmin()
    assert found.participation[:, 0] == pytest.approx(dense.participation[:, first], abs=1e-6)
    assert len(set(repeats(found.eigenvalues))) == len(set(repeats(dense.eigenvalues[inside])))


def test_a_search_that_misses_a_fast_growing_mode_does_not_say_stable():
    case = chain(12).with_values({"inv*.nq": 0.02})
    assert ph.modes(case).stable is False
    found = ph.search_modes(case, 3, "2 Hz")
    assert found.stable is None
    assert json.loads(json.dumps(found.to_dict()))["stable"] is None
    assert "stable" not in (str(found) + found.plot().get_suptitle()).lower()
    assert "2 Hz" in str(found)


def test_a_search_that_gives_up_claims_only_what_it_covered(monkeypatch):
    monkeypatch.setattr(search, "_MOST_SHIFTS", 2)
    found = ph.search_modes(chain(12))
    assert found.region.damping < ph.modes(chain(12)).damping.min()
    assert "gave up" in str(found)
