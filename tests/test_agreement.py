"""A result does not depend on the route to it, or on what else the case or the process holds."""

import numpy as np
import pytest

import pyharness as ph
from pyharness.fmu import guard, instance
from pyharness.fmu.component import compiled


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
    with guard.calling():
        first = instance.borrow(component.binary, before, "inv1", 0.0)
        start = first.start.copy()
        first.start[:] = np.nan  # as if it followed from the inputs
        first.change(after, 0.0)
        instance.give_back(first)
        second = instance.borrow(component.binary, after, "inv1", 0.0)
        instance.give_back(second)
    assert second is first
    assert second.start == pytest.approx(start)
