"""A result does not depend on the route to it, or on what else the case or the process holds."""

from pathlib import Path

import numpy as np
import pytest
from networks import case_of

import pyharness as ph
from pyharness.fmu import instance, output_capture
from pyharness.fmu.compiled import compiled


def inverter(bus, **values):
    return {"model": "DroopInverter", "bus": bus} | values


def load(bus, **values):
    return {"model": "Load", "bus": bus} | values


def branch(model, a, b, **values):
    return {"model": model, "from": a, "to": b} | values


def two_levels(high, devices):
    system = {"frequency": 50, "voltage": 400}
    return ph.from_dict({"system": system, "buses": {"hv": high}, "devices": devices})


def test_a_start_from_a_point_with_another_reference_gives_the_same_angles(three_inverters):
    tripped = three_inverters.with_values({"inv1.connected": False})
    near = ph.steady_state(tripped, ph.steady_state(three_inverters))
    assert near["inv2.delta"] == 0
    assert near["b*.angle"].to_numpy() == pytest.approx(ph.steady_state(tripped)["b*.angle"])


def test_an_angle_of_half_a_turn_follows_the_phase_of_the_grid():
    devices = {
        "grid": {"model": "Grid", "bus": "hv"},
        "trafo": branch("Transformer", "hv", "lv", shift="180 deg"),
        "load": load("lv", P=500),
    }
    linear = ph.linearize(two_levels("20 kV", devices), ["grid.phase"], ["lv.angle"])
    assert linear.frequency_response([1e-4]).values.item() == pytest.approx(1, abs=1e-4)


def test_a_pooled_instance_does_not_keep_the_start_of_other_inputs(three_inverters):
    design = three_inverters.devices["inv1"].design.changed({"mp": 1.2345e-4})
    (component, before), (_, after) = compiled(design), compiled(design.changed({"dV": 1}))
    with output_capture.calling():
        first = instance.borrow(component.binary, before, "inv1", 0.0)
        start = first.start.copy()
        first.start[:] = np.nan  # as if it followed from the inputs
        first.change(after, 0.0)
        instance.give_back(first)
        second = instance.borrow(component.binary, after, "inv1", 0.0)
        instance.give_back(second)
    assert second is first
    assert second.start == pytest.approx(start)


@pytest.mark.parametrize(
    "source", [{"model": "Grid", "bus": "hv", "Ssc": "20 GVA"}, inverter("hv", rating="1 GVA")]
)
def test_a_kilowatt_beside_a_gigawatt_runs_to_its_steady_state(source):
    devices = {
        "source": source,
        "city": load("hv", P="500 MW", Q="100 Mvar"),
        "trafo": branch("Transformer", "hv", "a", rating="1 kVA"),
        "inv": inverter("a", rating="1 kVA"),
        "line": branch("Line", "a", "b"),
        "load": load("b", P=500, Q=100),
    }
    events = [{"at": 0.1, "set": {"load.P": 800}}]
    case = two_levels("400 kV", devices).with_scenario("step", stop=5, events=events)
    run = ph.simulate(case, "step")
    ends = [ph.steady_state(end)["line.p_from"] for end in (case, case.after("step"))]
    assert not run.diverged
    assert run["line.p_from"][[0, -1]] == pytest.approx(ends, rel=1e-4)


def test_a_run_warns_of_what_it_does_not_record():
    events = [{"at": 0.1, "set": {"load.P": "40 kW"}}, {"at": 0.2, "set": {"load.P": "5 kW"}}]
    case = case_of({"inv": inverter("a"), "load": load("a")}).with_scenario(
        "peak", stop=0.4, events=events
    )
    full = ph.simulate(case, "peak")
    worst = np.hypot(full["inv.p"], full["inv.q"]).max() / case["inv.rating"]
    assert any(f"inv carries {100 * worst:.1f} %" in warning for warning in full.warnings)
    assert any("the voltage is outside" in warning for warning in full.warnings)
    for record in ([], ["load.p"]):
        run = ph.simulate(case, "peak", record=record)
        assert (list(run.units), run.warnings) == (record, full.warnings)


def test_a_run_is_judged_by_the_rating_that_an_event_sets():
    events = [{"at": 0.1, "set": {"line.rating": "4 kVA"}}]
    devices = {"inv": inverter("a"), "line": branch("Line", "a", "b"), "load": load("b", P=8e3)}
    case = case_of(devices).with_scenario("derate", stop=0.2, events=events)
    (expected,) = ph.steady_state(case.after("derate")).warnings
    (found,) = ph.simulate(case, "derate").warnings
    assert found.startswith(expected.removesuffix("."))


@pytest.mark.parametrize(("droop", "unstable"), [(1.7e-4, False), (3e-4, True)])
def test_a_run_that_rests_beyond_the_limit_of_stability_says_so(three_inverters, droop, unstable):
    """The critical droop is 1.827e-4."""
    run = ph.simulate(three_inverters.with_values({"inv*.mp": droop}), stop=5)
    assert any("unstable steady state" in warning for warning in run.warnings) == unstable


@pytest.mark.parametrize(
    ("ramped", "later"),
    [({"load.P": 6000}, {"load.R": 100}), ({"load.R": 20}, {"load.P": 1600})],
)
def test_a_value_takes_over_from_the_ramp_of_one_that_excludes_it(ramped, later):
    events = [{"at": 0.1, "set": ramped, "over": 0.5}, {"at": 0.3, "set": later}]
    case = case_of({"inv": inverter("a"), "load": load("a", P=3000)}, voltage=400)
    assert case.with_scenario("s", stop=1, events=events).after("s")["load.R"] == pytest.approx(100)


def test_an_input_that_a_signal_drives_cannot_be_set():
    case = ph.load(Path(__file__).parents[2] / "examples" / "controls" / "secondary.toml")
    for attempt in (
        lambda: case.with_values({"inv*.dV": 5}),
        lambda: case.with_scenario("s", stop=1, events=[{"at": 0, "set": {"inv2.dV": 5}}]),
        lambda: ph.stability_limit(case, "inv1.dV", 0, 5),
    ):
        with pytest.raises(ph.CaseError, match=r"the signal secondary\.dV drives it"):
            attempt()
    assert case.with_values({"inv1.dV": 5, "secondary.connected": False})["inv1.dV"] == 5
