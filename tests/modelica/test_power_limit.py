"""A grid-forming inverter at its limits, at half load and a short-circuit ratio of 3."""

import math
from pathlib import Path

import numpy as np
import pytest

import pyharness as ph

pytestmark = pytest.mark.slow
SCENARIOS = ("underfrequency", "ahead", "behind", "fault")
IN_STEP = {"inv.dc": "IdealDc", "inv.limitPower": True}
OSCILLATOR = IN_STEP | {"inv.control": "DVOC", "inv.limiter": "NoLimit"}
OSCILLATOR |= {"inv.thresholdImpedance": True}


@pytest.fixture(scope="module")
def case():
    return ph.load(Path(__file__).parents[2] / "examples" / "controls" / "in-step.toml")


def bridge_current(result):
    return np.hypot(result["inv.ild"], result["inv.ilq"]) / (1e6 / 400)


@pytest.mark.parametrize(
    ("values", "peak"),
    [
        ({}, 1.5),
        ({"system.fidelity": "rms"}, 1.2),
        (IN_STEP | {"inv.control": "VSM", "inv.priority": "active"}, 1.5),
        (OSCILLATOR, math.inf),
    ],
    ids=["droop", "rms", "vsm", "dvoc"],
)
def test_it_stays_in_step(case, values, peak):
    for scenario in SCENARIOS:
        run = ph.simulate(case.with_values(values), scenario, record=["inv.p", "inv.il?"])
        assert not {"pole_slip", "tripped"} & {warning.code for warning in run.warnings}
        final = 1e6 if scenario == "underfrequency" else 5e5
        assert run["inv.p"][-1] == pytest.approx(final, abs=2e4), scenario
        assert bridge_current(run).max() < peak * (1 + 1e-4), scenario


def test_without_the_power_limit_it_slips(case):
    plain = case.with_values({"inv.dc": "DcLink", "inv.Pmax": "200 %"})
    run = ph.simulate(plain, "underfrequency", stop=1)
    assert "pole_slip" in {warning.code for warning in run.warnings}


@pytest.mark.parametrize(
    ("values", "power"),
    [
        ({"grid.f": 49}, 1e6),
        ({"grid.f": 51, "inv.Pcharge": "300 kW"}, -3e5),
        ({"inv.Pmax": "40 %"}, 4e5),
        ({"inv.soc": 0}, 0),
    ],
)
def test_a_steady_state_in_the_power_limit_is_found(case, values, power):
    point = ph.steady_state(case.with_values(values))
    assert point["inv.pBridge"] == pytest.approx(power, abs=1e-2)
    assert "saturated" in {warning.code for warning in point.warnings}
    assert ph.modes(point).stable
    assert "power limit" in ph.crosscheck(point).unchecked["inv"]


def test_a_threshold_impedance_holds_a_short_circuit_to_its_formula(case):
    run = ph.simulate(case.with_values(OSCILLATOR), "fault")
    late = np.searchsorted(run.time, 0.235)
    current, source = bridge_current(run)[late], run["inv.E"][late] / 400
    assert 1.5 * (current - 1.1) * current == pytest.approx(source, abs=0.03)
