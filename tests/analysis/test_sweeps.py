"""Root loci, stability limits and maps."""

import json
import math

import numpy as np
import pytest
from networks import case_of

import pyharness as ph
from pyharness.analysis.sweeps.limit import _turning_points

# From an independent implementation of the paper's equations: the value, and the crossing in Hz.
CRITICAL = {"mp": (1.82665657e-4, 10.64818212), "nq": (6.110097036e-3, 31.36258729)}


def loads_on_a_grid(**ohms):
    """Each load of 10 mH has the modes -R/L ± j100π, whatever the others do."""
    loads = {name: {"model": "Load", "bus": "n", "R": R, "L": 0.01} for name, R in ohms.items()}
    return case_of({"grid": {"model": "Grid", "bus": "n"}} | loads)


@pytest.mark.parametrize(("name", "start", "stop"), [("mp", 1e-5, 1e-3), ("nq", 1e-2, 3e-4)])
def test_critical_droop_gains(three_inverters, name, start, stop):
    limit = ph.stability_limit(three_inverters, f"inv*.{name}", start, stop)
    assert (limit.value, limit.frequency) == pytest.approx(CRITICAL[name], rel=1e-6)
    assert limit.stable_at_start == (start < stop)
    assert [(c.stable_side, c.cause) for c in limit.crossings] == [("below", "mode")]
    assert json.loads(json.dumps(limit.to_dict()))["value"] == limit.value


@pytest.mark.parametrize("share", [0.98, 1.02])
def test_runs_decay_below_the_limit_and_grow_above_it(three_inverters, share):
    case = three_inverters.with_values({"inv*.mp": share * CRITICAL["mp"][0], "extra.P": 20})
    run = ph.simulate(case, "step", stop=3.5, record=["inv2.P"], tolerance=1e-8)
    early, late = (np.ptp(run["inv2.P"][abs(run.time - t) < 0.25]) for t in (1.25, 3.25))
    assert (late > 1.5 * early) if share > 1 else (late < early / 1.5)
    assert math.log(late / early) / 2 == pytest.approx(ph.modes(case).dominant.real, rel=0.1)


def test_a_stated_damping_has_its_closed_form():
    limit = ph.stability_limit(loads_on_a_grid(a=5), "a.R", "100 mOhm", 10, damping="60 %")
    assert limit.value == pytest.approx(0.75 * math.pi, rel=1e-7)  # R = X ζ / sqrt(1 - ζ²)
    assert "damped by at least 0.6 above it" in str(limit)


def test_a_range_in_per_unit(three_inverters):
    limit = ph.stability_limit(three_inverters, "inv*.mp", "0.1 %", "1 %", points=4)
    assert limit.value == pytest.approx(CRITICAL["mp"][0] * 10e3 / (100 * math.pi), rel=1e-6)
    assert limit.range.unit == "pu"


@pytest.mark.parametrize(("ends", "words"), [((2e-5, 1e-4), "at all"), ((3e-4, 4e-4), "at NONE")])
def test_a_range_without_a_limit_says_so(three_inverters, ends, words):
    limit = ph.stability_limit(three_inverters, "inv*.mp", *ends, points=4)
    assert (limit.value, limit.mode, limit.frequency) == (None, None, None)
    assert "No limit" in str(limit)
    assert words in str(limit)
    assert limit.to_dict()["crossings"] == []


def test_a_narrow_window_between_two_values_is_found():
    def margin(value):
        return 1e-3 - (value - 2.4) ** 2

    assert [margin(v) > 0 for v in _turning_points(margin, [0, 1, 2, 3, 4])] == [True]


def test_the_limit_of_power_transfer():
    """A lower grid frequency asks for more power, until the line cannot carry it."""
    case = case_of(
        {
            "grid": {"model": "Grid", "bus": "a"},
            "line": {"model": "Line", "from": "a", "to": "b", "R": 1, "X": 10},
            "inv": {"model": "DroopInverter", "bus": "b", "nq": 0},
        }
    )
    limit = ph.stability_limit(case, "grid.f", 50, 49.7, points=4)
    reactance = (10 + 0.035 * math.pi) * limit.value / 50
    size = math.hypot(1.03, reactance)
    most = case.system.voltage**2 * (1 + 1.03 / size) / size
    assert math.tau * (50 - limit.value) / case["inv.mp"] == pytest.approx(most, rel=5e-3)
    assert limit.crossings[0].cause == "steady state"
    assert not limit.locus.stable[-1]
    assert "no steady state" in str(limit.locus)


def test_a_mode_keeps_its_column_through_another():
    locus = ph.root_locus(loads_on_a_grid(a=1, b=2), "a.R", 1, 3, points=5)
    assert locus.eigenvalues[:, 0] == pytest.approx(-100 * locus.values + 100j * math.pi)
    assert locus.eigenvalues[:, 2] == pytest.approx([-200 + 100j * math.pi] * 5)


def test_a_coarse_locus_ends_where_a_fine_one_does(three_inverters):
    coarse, fine = (
        ph.root_locus(three_inverters, "inv*.nq", 1.3e-3, 7e-3, points=n) for n in (3, 30)
    )
    slow = (abs(fine.eigenvalues[0]) < 300) & (fine.eigenvalues.imag > 0).all(axis=0)
    assert coarse.eigenvalues[-1, slow] == pytest.approx(fine.eigenvalues[-1, slow])
    # It is the reactive power's mode that goes unstable, not the dominant one.
    first = fine.eigenvalues[0, fine.eigenvalues[-1].real.argmax()]
    assert abs(first.imag) / math.tau == pytest.approx(21.9, abs=0.05)


def test_modes_that_a_value_brings_get_columns_of_their_own():
    locus = ph.root_locus(loads_on_a_grid(a=1, b=2), "a.L", 0, 0.01, points=3)
    assert np.isnan(locus.eigenvalues).sum(axis=1).tolist() == [2, 0, 0]
    assert locus.stable.all()


def test_a_map_agrees_with_both_limits(three_inverters):
    mp, nq = CRITICAL["mp"][0], CRITICAL["nq"][0]
    found = ph.stability_map(
        three_inverters, ("inv*.mp", 9.4e-5, 1.01 * mp), ("inv*.nq", 1.3e-3, 1.01 * nq), points=3
    )
    assert found.stable[0].tolist() == found.stable[:, 0].tolist() == [True, True, False]
    assert found.dominant[0, 0] == pytest.approx(-8.385 + 47.652j, abs=1e-3)
    assert found.dominant[0, 2].imag / math.tau == pytest.approx(10.65, rel=0.01)
    assert found.plot().axes[0].get_xlabel() == "inv*.mp (rad/(s W))"


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("inv*.mq", 1, 2), {}, "no parameter"),
        (("inv1.connected", 0, 1), {}, "not a real number"),
        (("inv1.control", 0, 1), {}, "not a real number"),
        ((["inv1.mp", "inv1.nq"], 1, 2), {}, "units differ"),
        (("inv1.mp", 1, 1), {}, "is empty"),
        (("inv1.mp", "1 %", 1e-3), {}, "both ends"),
        (("inv1.mp", 1e-5, math.nan), {}, "finite"),
        (("line1.R", -1, 1), {}, "at least 0"),
        (("inv1.mp", 1e-5, 1e-3), {"damping": 5}, "ratio from 0"),
        (("inv1.mp", 1e-5, 1e-3), {"points": 10**9}, "whole number from 2"),
    ],
)
def test_bad_ranges_are_refused(three_inverters, arguments, options, message):
    with pytest.raises(ph.CaseError, match=message):
        ph.stability_limit(three_inverters, *arguments, **options)
