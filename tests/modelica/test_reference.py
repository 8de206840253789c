"""The three-inverter microgrid against an independent implementation of its equations."""

import math

import numpy as np
import pytest
from networks import DROOP, load_entry, paired, reference_case

import pyharness as ph

AMPS, VOLTS = 10e3 / 381.05, 381.05
NOMINAL = {
    "delta": 1,
    "P": 10e3,
    "Q": 10e3,
    "phi": AMPS / 390,
    "gamma": VOLTS / 16e3,
    "i": AMPS,
    "v": VOLTS,
}


@pytest.mark.parametrize("name", DROOP["cases"])
def test_steady_state(name):
    expected = DROOP["cases"][name]
    point = ph.steady_state(reference_case(expected["parameters"]))
    assert point.frequency * math.tau == pytest.approx(expected["omega"], rel=1e-9)
    assert len(point.states) == expected["n_states"]
    for device, values in expected["equilibrium"].items():
        states = DROOP["state_order"][point.case.devices[device].model.short_name]
        for state, value in zip(states, values, strict=False):
            nominal = next(size for start, size in NOMINAL.items() if state.startswith(start))
            assert point[f"{device}.{state}"] == pytest.approx(value, abs=1e-6 * nominal), state
    for axis, part in (("vD", "re"), ("vQ", "im")) if "bus_voltage" in expected else ():
        assert list(point[f"b?.{axis}"]) == pytest.approx(
            expected["bus_voltage"][part], abs=1e-6 * VOLTS
        )


@pytest.mark.parametrize("name", DROOP["cases"])
def test_eigenvalues(name):
    entry = DROOP["cases"][name]
    case = reference_case(entry["parameters"])
    expected = (np.array(entry["eigenvalues"]["re"]) + 1j * np.array(entry["eigenvalues"]["im"]))[
        1:
    ]
    of_matrix = np.linalg.eigvals(ph.linearize(case).A[1:, 1:])
    assert paired(of_matrix, expected) == pytest.approx(expected, rel=1e-5)

    # Each bus without a resistive load gives the node resistor a pair of modes, the fastest here.
    resistive = {load["node"] for load in entry["parameters"]["loads"] if not load["L"]}
    physical = expected[np.argsort(abs(expected), kind="stable")][
        : len(expected) - 2 * (3 - len(resistive))
    ]
    modes = ph.modes(case)
    assert len(modes.eigenvalues) == len(physical)
    assert paired(modes.eigenvalues, physical) == pytest.approx(physical, rel=1e-5)
    assert modes.stable == (expected.real.max() < 0)


@pytest.mark.parametrize("name", DROOP["steps"])
def test_load_step(name):
    step = DROOP["steps"][name]
    before, after = step["before"]["loads"], step["after"]["loads"]
    added = {
        f"new{k}": load_entry(x) | {"connected": False}
        for k, x in enumerate(after)
        if x not in before
    }
    event = {"at": 0, "connect": list(added)}
    if removed := [load["name"] for load in before if load not in after]:
        event["disconnect"] = removed
    case = reference_case(step["before"]).with_devices(added)
    run = ph.simulate(
        case.with_scenario("step", stop=step["t"][-1], interval=5e-5, events=[event]), "step"
    )
    for variable in [key for key in step if "." in key]:
        found = np.interp(step["t"], run.time, run[variable])
        assert found == pytest.approx(step[variable], abs=1e-3 * np.ptp(step[variable])), variable


def test_the_bundled_case_is_the_papers(three_inverters):
    modes = ph.modes(three_inverters)
    assert modes.dominant == pytest.approx(-8.385 + 47.652j, abs=1e-3)
    assert len(modes.eigenvalues) == 40
    assert modes.table["damping"].is_monotonic_increasing
    assert modes.table["states"][0] == "inv2.delta, inv2.P, inv1.P"  # the paper's Table III
    assert ph.linearize(three_inverters).states[:13] == tuple(
        f"inv1.{s}" for s in DROOP["state_order"]["DroopInverter"]
    )


def test_equal_droop_gains_share_a_load_step_equally(three_inverters):
    run = ph.simulate(three_inverters, "step")
    rise = [run[f"inv{k}.P"][-1] - run[f"inv{k}.P"][0] for k in (1, 2, 3)]
    assert rise == pytest.approx([1258] * 3, abs=5)
