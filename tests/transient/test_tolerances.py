"""Runs converge as the tolerance is tightened, where a voltage's rounding could stall them."""

import itertools

import pytest
from networks import case_of
from plants import plant

import pyharness as ph
from pyharness.transient.events.source import EventSource
from pyharness.transient.ida import sundials
from pyharness.transient.simulate import integrate


def line(model, ends, ohms, **more):
    return {"model": model, "from": ends[0], "to": ends[1], "R": ohms, "X": ohms} | more


def bolted_fault():
    """At rms, each limiter lies in an algebraic loop."""
    limited = {"model": "DroopInverter", "limiter": "CurrentLimit", "dc": "DcLink", "Xv": "0.07 pu"}
    devices = {
        "grid": {"model": "Grid", "bus": "g", "Ssc": 6.5e6, "XR": 4},
        "pcc": {"model": "Breaker", "from": "g", "to": "a"},
        "cable": line("Cable", "ab", 0.025, C=2.5e-5),
        "line": line("Line", "ac", 0.04),
        "inv0": limited | {"bus": "c", "rating": 5.4e5},
        "inv1": {"model": "DroopInverter", "bus": "b", "control": "DVOC", "rating": 5.9e5},
        "inv2": {"model": "DroopInverter", "bus": "a", "control": "DVOC", "rating": 2.3e5},
        "load": {"model": "PowerLoad", "bus": "a", "P": 4e5},
        "pv": {"model": "PowerSource", "bus": "c", "P": 3e5},
        "fault": {"model": "Fault", "bus": "b", "connected": False},
    }
    events = [{"at": 0.05, "connect": "fault"}, {"at": 0.15, "disconnect": "fault"}]
    system = {"frequency": 50, "voltage": 480, "fidelity": "rms"}
    return {"system": system, "devices": devices, "scenarios": {"s": {"stop": 1, "events": events}}}


def low_voltage():
    """At 400 Hz and 23 V, behind a transformer whose bus has only a node resistor."""
    devices = {
        "grid": {"model": "Grid", "bus": "g", "Ssc": 25e3, "XR": 1},
        "pcc": {"model": "Breaker", "from": "g", "to": "a"},
        "trafo": {"model": "Transformer", "from": "a", "to": "b", "rating": 19e3, "vk": 0.1},
        "cable": line("Cable", "bc", 0.007, C=2.4e-6),
        "line": line("Line", "ad", 0.2),
        "inv0": {"model": "DroopInverter", "bus": "c", "control": "DVOC", "rating": 4900},
        "inv1": {"model": "DroopInverter", "bus": "d", "rating": 4200},
        "load": {"model": "Load", "bus": "d", "P": 2100, "Q": 110},
        "drive": {"model": "PowerLoad", "bus": "c", "P": 1450},
        "bank": {"model": "Capacitor", "bus": "a", "Q": 310},
    }
    events = [{"at": 0.00625, "disconnect": "pcc"}]
    tables = {"system": {"frequency": 400, "voltage": 230}, "buses": {"b": 23, "c": 23}}
    return tables | {"devices": devices, "scenarios": {"s": {"stop": 0.05, "events": events}}}


@pytest.mark.parametrize("tables", [bolted_fault, low_voltage])
def test_each_tighter_tolerance_gives_a_run_that_is_nearer_to_the_tightest(tables):
    case = ph.from_dict(tables())
    *runs, tightest = (ph.simulate(case, tolerance=t) for t in (1e-4, 1e-6, 1e-9, 1e-10))
    errors = [abs(run["inv0.p"] - tightest["inv0.p"]).max() / case["inv0.rating"] for run in runs]
    assert all(coarse > fine for coarse, fine in itertools.pairwise(errors))
    assert errors[-1] < 1e-4
    assert tightest.time[-1] == case.scenarios["s"].stop


@pytest.mark.skipif(not sundials.available(), reason="the integrator's C part is not built")
def test_a_current_that_dies_away_among_inductors_costs_little_more_when_tight():
    devices = {
        "grid": {"model": "Grid", "bus": "g", "Ssc": 400e6, "XR": 6},
        "line": line("Line", "gb", 1.2, X=6),
        "inv": {"model": "DroopInverter", "bus": "b", "rating": 50e6, "limiter": "CurrentLimit"},
        "pv": {"model": "PowerSource", "bus": "b", "P": 20e6},
        "fault": {"model": "Fault", "bus": "g", "R": 0.5, "connected": False},
    }
    events = [{"at": 0.1, "connect": "fault"}, {"at": 0.12, "disconnect": "fault"}]
    case = case_of(devices, {"s": {"stop": 0.2, "events": events}}, frequency=60, voltage=34.5e3)
    calls = itertools.count()

    class Counting(EventSource):
        """It is asked to drive the network at each residual."""

        def drives(self, run):
            return True

        def drive(self, run, t):
            next(calls)

    def run_at(tolerance):
        return integrate(case, case.scenario("s"), None, tolerance, [Counting()]), next(calls)

    (usual, cost), (tight, both) = run_at(1e-6), run_at(1e-9)
    assert cost < both - cost < 5 * cost
    assert usual["g.voltage"] == pytest.approx(tight["g.voltage"], abs=1e-3 * 34.5e3)


@pytest.mark.parametrize(("seed", "share"), [(35, 0.9), (57, 0.9), (116, None)])
def test_a_run_gets_past_the_corners_of_limits_that_act_on_its_bus_voltages(seed, share):
    case = plant(seed).case()
    case = case.with_values({"inv0.P0": share * case["inv0.rating"]} if share else {})
    usual, tight = (ph.simulate(case, stop=2, scenario="events", tolerance=t) for t in (1e-6, 1e-8))
    assert "limiting" in {warning.code for warning in usual.warnings}
    assert usual.time[-1] == tight.time[-1] == 2
    assert usual["inv0.p"] == pytest.approx(tight["inv0.p"], abs=1e-2 * case["inv0.rating"])
