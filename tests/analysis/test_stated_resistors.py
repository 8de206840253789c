"""Which modes are left out as those of a stated node resistor."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import case_of, paired

import pyharness as ph
from pyharness.analysis.modal import stated_resistors
from pyharness.linear.constraints import constraints
from pyharness.linear.descriptor import pencil

SPEED = math.tau * 50


def feeder(resistance):
    """A grid, and two inductive branches that meet at a bus with nothing else."""
    devices = {
        "grid": {"model": "Grid", "bus": "a", "R": 0, "L": 0},
        "line": {"model": "Line", "from": "a", "to": "b", "R": 0.5, "L": 1e-3},
        "load": {"model": "Load", "bus": "b", "R": 5, "L": 4e-3},
    }
    return case_of(devices, node_resistance=resistance)


@pytest.mark.parametrize("resistance", [3, 30, 1e3, 1e6, 1e9])
def test_the_mode_that_stays_is_the_slower_root_of_the_two_meshes(resistance):
    # (L1 s + R1 + rN)(L2 s + R2 + rN) = rN², with the terms in rN² taken out.
    a, b, c = 4e-6, 1e-3 * (5 + resistance) + 4e-3 * (0.5 + resistance), 2.5 + 5.5 * resistance
    slow = -2 * c / (b + math.sqrt(b * b - 4 * a * c))
    found = ph.modes(feeder(resistance)).eigenvalues
    assert found == pytest.approx([complex(slow, SPEED), complex(slow, -SPEED)], rel=1e-8)


def test_a_mode_of_the_network_that_is_faster_than_the_resistors_stays():
    stiff = {"model": "Load", "bus": "a", "R": 100, "L": 1e-6}
    found = ph.modes(feeder(1e3).with_devices({"stiff": stiff})).eigenvalues
    assert sorted(found.real) == pytest.approx([-1e8, -1e8, -1100, -1100], rel=1e-3)


def test_too_few_modes_for_the_resistors_are_left_to_the_other_rule():
    model = pencil(feeder(1e3))
    limit = constraints(model.layout, model.data - model.resistors)
    assert len(limit) == 2
    assert stated_resistors.by_rate(model, limit, np.empty(0, complex)) is None


def test_the_papers_resistor_needs_no_eigenvectors(three_inverters, monkeypatch):
    monkeypatch.setattr(np.linalg, "eig", lambda _: pytest.fail("they were computed"))
    assert ph.modes(three_inverters).eigenvalues.size == 43 - 1 - 2


@settings(max_examples=40)
@given(
    st.floats(1.5, 9),
    st.floats(-5, -2),
    st.lists(st.sampled_from([0, 1e-6, 1e-4, 1e-2]), min_size=2, max_size=2),
)
def test_rates_and_directions_pick_the_same_modes(three_inverters, decades, line, loads):
    values = {"system.node_resistance": 10**decades, "line1.R": 0.23, "line1.L": 10**line}
    case = three_inverters.with_values(values | {"load1.L": loads[0], "load3.L": loads[1]})
    found = ph.modes(case).eigenvalues
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stated_resistors, "by_rate", lambda *_: None)
        expected = ph.modes(case).eigenvalues
    assert found.size == expected.size
    assert paired(found, expected) == pytest.approx(expected, rel=1e-6)
