"""Unbalanced faults behind transformers, against symmetrical components; and switching in abc."""

import numpy as np
import pytest
from unbalanced import FROM_SEQUENCES, branch, in_phases

import pyharness as ph

HIGH, LOW, RATING, EARTHING = 11e3, 400, 630e3, 0.002
RATIO, BASE = HIGH / LOW, LOW**2 / RATING
GRID, GRID_ZERO, LINE, LINE_ZERO = 0.3 + 1.5j, 0.8 + 2.6j, 0.02 + 0.008j, 0.07 + 0.03j
FAULTS = {
    "one phase": {"phases": "a", "R": 0.004},
    "two phases": {"phases": "bc"},
    "two to earth": {"phases": "bc", "earth": True, "Re": 0.003},
}


def leakage(vk, vkr):
    return BASE * (vkr + 1j * np.sqrt(vk**2 - vkr**2))


def sequence_data(positive, zero):
    return {"R": positive.real, "X": positive.imag, "R0": zero.real, "X0": zero.imag}


def substation(group, fault):
    transformer = {"rating": RATING, "vk": 0.05, "vkr": 0.012, "vk0": 0.045, "vkr0": 0.011}
    devices = {
        "grid": {"model": "Grid", "bus": "high"} | sequence_data(GRID, GRID_ZERO),
        "trafo": branch("Transformer", "high", "low", vector_group=group, Rn_to=EARTHING)
        | transformer,
        "line": branch("Line", "low", "end", **sequence_data(LINE, LINE_ZERO)),
        "fault": {"model": "Fault", "bus": "end", "connected": False} | fault,
    }
    events = [{"at": 0.02, "connect": "fault"}, {"at": 0.2, "disconnect": "fault"}]
    tables = {"system": {"frequency": 50, "voltage": LOW, "fidelity": "abc"}, "devices": devices}
    scenarios = {"fault": {"stop": 0.25, "events": events}}
    return ph.from_dict(tables | {"buses": {"high": HIGH}, "scenarios": scenarios})


def sequence_currents(kind, positive, zero):
    """The textbook connections of the three sequence networks."""
    volts = LOW / np.sqrt(3)
    if kind == "one phase":
        return np.ones(3) * volts / (2 * positive + zero + 3 * 0.004)
    if kind == "two phases":
        return np.array([0, 1, -1]) * volts / (2 * positive)
    zero += 3 * 0.003
    total = volts / (positive + positive * zero / (positive + zero))
    return total * np.array([-positive, positive + zero, -zero]) / (positive + zero)


@pytest.mark.parametrize("kind", FAULTS)
@pytest.mark.parametrize(
    ("group", "clock"), [("Dyn11", 11), ("Dyn5", 5), ("YNyn0", 0), ("YNyn6", 6)]
)
def test_fault_currents_are_those_of_symmetrical_components_on_both_sides(kind, group, clock):
    through = group.startswith("YN")
    positive = GRID / RATIO**2 + leakage(0.05, 0.012) + LINE
    zero = through * GRID_ZERO / RATIO**2 + leakage(0.045, 0.011) + 3 * EARTHING + LINE_ZERO
    low = sequence_currents(kind, positive, zero)
    turn = np.exp(1j * np.radians(30 * clock))
    high = low * [through * turn.real, turn, 1 / turn] / RATIO

    run = ph.simulate(substation(group, FAULTS[kind]))
    for name, currents in (("fault.i", low), ("grid.i", high)):
        expected = abs(FROM_SEQUENCES @ currents)
        found = ph.waveform(run, name, end=0.2, cycles=2).rms
        assert found == pytest.approx(expected, rel=1e-4, abs=1e-4 * expected.max())
    assert run["end.voltage"][-1] == pytest.approx(LOW, rel=1e-4)
    assert run["fault.conducts[1]"][-1] == run["fault.i[2]"][-1] == 0


@pytest.mark.parametrize("group", ["YNd11", "Dy1", "Yy0"])
def test_without_an_earthed_winding_a_fault_to_earth_only_moves_the_neutral(group):
    case = substation("Dyn11", FAULTS["one phase"])
    case = case.with_values(
        {"trafo.Rn_to": 0, "trafo.vector_group": group, "fault.connected": True}
    )
    point = ph.steady_state(case)
    assert point.currents.loc["fault", "Ia"] < 1e-3
    assert [point["end.Va"], point["end.Vb"]] == pytest.approx([0, LOW], abs=1e-3)


def test_the_core_and_the_tap_are_those_of_the_balanced_transformer():
    values = {"trafo.Pfe": 900, "trafo.i0": 0.02, "trafo.tap": 0.03, "fault.connected": True}
    case = substation("Dyn11", {"R": 0.5}).with_values(values)
    found, balanced = map(ph.steady_state, (case, case.with_values({"system.fidelity": "emt"})))
    for name in ("grid.p", "grid.q", "end.voltage", "end.angle"):
        assert found[name] == pytest.approx(balanced[name], rel=1e-5)


@pytest.mark.parametrize("breaker", ["Breaker", "AbcBreaker"])
def test_an_island_behind_open_poles_has_its_own_frequency_and_closes_again_in_step(breaker):
    devices = {
        "grid": {"model": "Grid", "bus": "a", "R": 0.3, "X": 0.6},
        "tie": branch(breaker, "a", "b"),
        "inv": {"model": "DroopInverter", "bus": "b", "mp": 2e-4},
        "load": {"model": "Load", "bus": "b", "P": 8e3},
    }
    events = [{"at": 0.05, "disconnect": "tie"}]
    events += [{"at": 1, "connect": "tie", "synchronism": {"frequency": 0.5}}]
    case = in_phases(devices, {"island": {"stop": 5, "interval": 2e-3, "events": events}})
    run = ph.simulate(case)
    island = ph.steady_state(case.with_values({"tie.connected": False}))
    assert run["b.frequency"][450] == pytest.approx(island["b.frequency"], abs=1e-4)
    slip = 50 - island["b.frequency"]
    assert run.events[-1][0] == pytest.approx(0.05 + (1 - 10 / 360) / slip, abs=0.1)
    assert run["b.frequency"][-1] == pytest.approx(50, abs=1e-3)
    assert "pole_slip" not in [warning.code for warning in run.warnings]


def test_a_feeder_behind_an_open_breaker_is_dead():
    devices = {
        "grid": {"model": "Grid", "bus": "a", "R": 0.3, "X": 0.6},
        "fuse": branch("Breaker", "a", "b", phases="b"),
        "load": {"model": "PowerLoad", "bus": "b", "phases": "b", "P": 3e3},
    }
    events = [{"at": 0.05, "disconnect": "fuse"}, {"at": 0.1, "connect": "fuse"}]
    run = ph.simulate(in_phases(devices, {"out": {"stop": 0.4, "events": events}}))
    (dead,) = (warning for warning in run.warnings if warning.code == "dead")
    assert 0.05 < dead.time <= 0.06  # It waits for the next zero of the current.
    assert abs(run["load.i[2]"]).max() < 1.1 * np.sqrt(2) * 3e3 / 220
    assert run["load.p"][-100:].mean() == pytest.approx(3e3, rel=1e-3)
