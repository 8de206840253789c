"""Metrics against closed forms, on networks that have them."""

import math

import numpy as np
import pytest
from networks import case_of

import pyharness as ph
from pyharness.analysis.metrics import choice
from pyharness.analysis.metrics.sample import Sample

MP, WC = 9.4e-5, 10.0


def measure(case, *names, scenario=None):
    chosen = choice.chosen(case, names, scenario)
    record = [name for metric in chosen if metric.reads for name in metric.reads(case)]
    sample = Sample(case, scenario, record)
    return [metric.function(sample) for metric in chosen]


@pytest.fixture(scope="module")
def single():
    """One inverter that holds its voltage, so that its filtered power is a first-order lag."""
    devices = {
        "inv": {"model": "DroopInverter", "bus": "b", "nq": 0, "wc": WC},
        "load": {"model": "Load", "bus": "b", "P": 2000},
        "extra": {"model": "Load", "bus": "b", "P": 4000, "connected": False},
    }
    scenarios = {
        "step": {"stop": 1.5, "events": [{"at": 0.1, "connect": "extra"}]},
        "ramp": {"stop": 2, "events": [{"at": 0.1, "set": {"load.P": 6000}, "over": 1}]},
        "drift": {"stop": 0.3, "events": [{"at": 0.1, "set": {"load.P": 6000}, "over": 1}]},
        "trip": {"stop": 0.2, "events": [{"at": 0.1, "disconnect": "inv"}]},
        "quiet": {"stop": 0.2},
    }
    return case_of(devices, scenarios)


def test_frequency_follows_the_droop_through_its_filter(single):
    names = "frequency_nadir", "frequency_peak", "rocof", "rocof(500 ms)"
    nadir, peak, short, long = measure(single, *names, scenario="step")
    fall = MP * 4000 / math.tau
    assert [50 - nadir, 50 - peak] == pytest.approx([1.5 * fall, 0.5 * fall], rel=0.005)
    expected = [fall * (1 - math.exp(-WC * window)) / window for window in (0.1, 0.5)]
    assert [short, long] == pytest.approx(expected, rel=0.02)


def test_settling_time_of_a_ramp_is_when_it_enters_the_band(single):
    found = measure(single, "settling_time", "settling_time(25 %)", scenario="ramp")
    assert found == pytest.approx([0.98, 0.75], abs=0.003)
    assert measure(single, "settling_time", scenario="drift") == [math.inf]
    assert measure(single, "settling_time", scenario="quiet") == [0]


def test_current_and_voltage_follow_from_the_divider(single):
    ohms = 3 * 220**2 / 2000
    impedance = abs(ohms + single["inv.rc"] + 1j * math.tau * 49.97 * single["inv.Lc"])
    found = measure(single, "peak_current", "voltage_min", "voltage_max")
    level = ohms / impedance
    assert found == pytest.approx([0.2 * level, level, level], rel=1e-6)
    assert measure(single, "peak_current", scenario="ramp") == pytest.approx([0.6], rel=0.005)


def test_bus_that_goes_dead_has_no_voltage(single):
    assert measure(single, "voltage_min", scenario="trip") == [0]


def test_sharing_error_follows_from_the_droop_gains(three_inverters):
    assert measure(three_inverters, "sharing_error") == pytest.approx([0], abs=1e-3)
    case = three_inverters.with_values({"inv1.mp": MP / 2})  # it takes a half, for a third
    total = ph.steady_state(case)["inv*.p"].sum()
    assert measure(case, "sharing_error") == pytest.approx([total / 6 / 10_000], rel=0.005)


def test_modal_metrics_are_those_of_the_state_matrix(three_inverters):
    values = np.linalg.eigvals(ph.linearize(three_inverters).A)
    values = values[abs(values) > 1e-3]
    right = values[values.real.argmax()]
    names = "stable", "least_damping", "dominant_frequency", "growth_rate"
    expected = [True, min(-values.real / abs(values)), abs(right.imag) / math.tau, right.real]
    assert measure(three_inverters, *names) == pytest.approx(expected, rel=1e-6)
