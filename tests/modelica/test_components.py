"""The network's components against closed forms, and against their hand models."""

import cmath
import math

import numpy as np
import pytest
from networks import paired

import pyharness as ph

OMEGA = math.tau * 50
GRID = {"model": "Grid", "bus": "a"}
LINE = {"model": "Line", "from": "a", "to": "b", "R": 0.2, "X": 0.4}
CABLE = LINE | {"model": "Cable", "C": "20 uF"}
CORE = {"Pfe": "1.2 kW", "i0": "1 %"}
TRAFO = {"model": "Transformer", "from": "a", "to": "b", "rating": "400 kVA", "vk": "6 %"}


def case_of(buses=None, **devices):
    system = {"frequency": 50, "voltage": 400}
    return ph.from_dict({"system": system, "buses": buses or {}, "devices": devices})


def phasor(point, bus):
    return cmath.rect(point[f"{bus}.voltage"], point[f"{bus}.angle"])


def assert_modes(case, stationary):
    """In the turning frame, each mode s of one phase appears as s ± j omega."""
    expected = [s + sign * 1j * OMEGA for s in stationary for sign in (1, -1)]
    found = ph.modes(case).eigenvalues
    assert len(found) == len(expected)
    assert paired(found, expected) == pytest.approx(expected, rel=1e-6)


@pytest.fixture(scope="module")
def feeder():
    return case_of(
        {"mv": "20 kV"},
        grid={"model": "Grid", "bus": "mv", "Ssc": "50 MVA", "XR": 3, "phase": "20 deg"},
        trafo=TRAFO | CORE | {"from": "mv", "to": "a", "tap": "-2.5 %", "shift": "150 deg"},
        cable=CABLE | {"G": "1 mS"},
        breaker={"model": "Breaker", "from": "b", "to": "c"},
        bank={"model": "Capacitor", "bus": "c", "Q": "2 kvar"},
        load={"model": "PowerLoad", "bus": "c", "P": "20 kW", "Q": "5 kvar"},
        solar={"model": "PowerSource", "bus": "a", "P": "8 kW", "Q": "-1 kvar"},
        leak={"model": "Fault", "bus": "a", "R": 5},
    )


def test_every_component_agrees_with_its_hand_model(feeder):
    check = ph.crosscheck(feeder)
    assert check.agrees, check


def test_at_rms_the_circuits_have_no_states_and_the_same_load_flow(feeder):
    full = feeder.without("solar", "leak")
    rms = full.with_values({f"{n}.fidelity": "rms" for n in ("grid", "trafo", "cable", "bank")})
    point = ph.steady_state(rms)
    assert list(point.states.index) == ["grid.delta", "load.u"]
    assert point.buses.to_numpy() == pytest.approx(ph.steady_state(full).buses.to_numpy())
    assert ph.crosscheck(rms).agrees


def test_constant_powers_are_held(feeder):
    point = ph.steady_state(feeder)
    found = [point[name] for name in ("load.p", "load.q", "solar.p", "solar.q")]
    assert found == pytest.approx([20e3, 5e3, 8e3, -1e3])


def test_a_bolted_fault_draws_the_grids_short_circuit_power():
    grid = GRID | {"Ssc": "2 MVA", "XR": 4}
    point = ph.steady_state(case_of(grid=grid, fault={"model": "Fault", "bus": "a"}))
    current = complex(point["fault.i[1]"], point["fault.i[2]"])
    assert current == pytest.approx(cmath.rect(2e6 / 400, -math.atan(4)))
    assert "0.000 pu" in point.warnings[0]


def test_an_unloaded_transformer_has_its_ratio_and_shift():
    trafo = TRAFO | {"tap": "5 %", "shift": "330 deg", "voltage_to": "410 V"}
    case = case_of({"a": "10 kV"}, grid=GRID, trafo=trafo)
    assert phasor(ph.steady_state(case), "b") == pytest.approx(cmath.rect(410 / 1.05, math.pi / 6))
    assert len(ph.modes(case).eigenvalues) == 0
    assert ph.simulate(case, stop=0.1)["b.voltage"] == pytest.approx(410 / 1.05)


def test_a_transformers_two_tests_give_its_nameplate():
    idle = case_of({"a": "10 kV"}, grid=GRID, trafo=TRAFO | CORE)
    point = ph.steady_state(idle)
    assert point["grid.p"] == pytest.approx(1200, rel=1e-3)
    assert math.hypot(point["grid.p"], point["grid.q"]) == pytest.approx(4000, rel=1e-3)
    shorted = idle.with_devices({"short": {"model": "Fault", "bus": "b"}})
    point = ph.steady_state(shorted.with_values({"grid.V": "6 %", "trafo.vkr": "1 %"}))
    assert math.hypot(point["short.i[1]"], point["short.i[2]"]) == pytest.approx(1000, rel=1e-3)
    assert point["grid.p"] == pytest.approx(4000, rel=1e-3)


def test_a_cable_on_an_ideal_grid_rises_and_rings_at_its_open_end():
    case = case_of(grid=GRID, cable=CABLE)
    expected = 400 / (1 + (0.2 + 0.4j) * 1j * OMEGA * 10e-6)
    assert phasor(ph.steady_state(case), "b") == pytest.approx(expected)
    assert_modes(case, np.roots([0.4 / OMEGA * 10e-6, 0.2 * 10e-6, 1]))
    assert ph.simulate(case, stop=0.05)["b.voltage"] == pytest.approx(abs(expected), rel=1e-5)


@pytest.mark.parametrize("second", ["b", "c"])
def test_capacitors_at_one_bus_or_across_a_breaker_act_as_one(second):
    case = case_of(
        grid=GRID,
        line=LINE,
        breaker={"model": "Breaker", "from": "b", "to": "c"},
        one={"model": "Capacitor", "bus": "b", "C": "30 uF"},
        two={"model": "Capacitor", "bus": second, "C": "70 uF"},
    )
    point = ph.steady_state(case)
    assert point["two.q"] == pytest.approx(-OMEGA * 70e-6 * point["b.voltage"] ** 2)
    assert_modes(case, np.roots([0.4 / OMEGA * 100e-6, 0.2 * 100e-6, 1]))


def nose(share):
    """A lossless line of 0.4 Ω carries at most V²/2X = 200 kW."""
    load = {"model": "PowerLoad", "bus": "b", "P": share * 200e3}
    return case_of(grid=GRID, line=LINE | {"R": 0}, load=load)


@pytest.mark.parametrize("share", [0.5, 0.9, 0.999])
def test_a_heavy_constant_power_gets_the_upper_root(share):
    expected = 400 * math.sqrt((1 + math.sqrt(1 - share**2)) / 2)
    assert ph.steady_state(nose(share))["b.voltage"] == pytest.approx(expected)


@pytest.mark.parametrize(("share", "text"), [(1.25, "(79.9|80) %"), (3, "33.3 %")])
def test_an_overload_says_how_much_can_be_carried(share, text):
    with pytest.raises(ph.SolveError, match=f'up to {text} of this .*load.* bus "b"'):
        ph.steady_state(nose(share))


def test_too_much_generation_says_how_much_can_be_carried():
    case = nose(0).with_devices({"load": {"model": "PowerSource", "bus": "b", "P": 600e3}})
    with pytest.raises(ph.SolveError, match=r"up to 33\.3 % of this"):
        ph.steady_state(case)


def test_a_constant_power_load_recovers_at_its_bandwidth():
    case = case_of(grid=GRID, load={"model": "PowerLoad", "bus": "a", "P": 1e3, "wc": 20})
    dip = case.with_scenario("dip", stop=0.2, events=[{"at": 0, "set": {"grid.V": "0.8 pu"}}])
    run = ph.simulate(dip, "dip")
    expected = 640 / (0.64 + 0.36 * np.exp(-20 * run.time))
    assert run["load.p"][1:] == pytest.approx(expected[1:], rel=1e-4)


@pytest.mark.parametrize(
    ("devices", "message"),
    [
        ({"fault": {"model": "Fault", "bus": "a"}}, "grid and fault both fix the voltage"),
        ({k: {"model": "Breaker", "from": "a", "to": "b"} for k in "xy"}, "x, y form a loop"),
        ({"load": {"model": "Load", "bus": "a", "R": 0}}, "load cannot start .*: R must not be 0"),
        ({"trafo": TRAFO | {"vk": 6}}, "vk is 6, but must be at most 1"),
        ({"trafo": TRAFO | {"vkr": "7 %"}}, "vkr must be less than vk"),
        ({"trafo": TRAFO | {"shift": 150}}, "shift is 150 rad"),
    ],
)
def test_what_has_no_answer_is_refused_with_its_cause(devices, message):
    with pytest.raises(ph.Error, match=message):
        ph.steady_state(case_of(grid=GRID, **devices))


def test_per_unit_values_take_each_devices_own_base():
    line = {"model": "Line", "from": "b", "to": "c", "rating": "100 kVA", "X": "5 %"}
    trafo = TRAFO | {"voltage": "1.05 pu", "voltage_to": "102.5 %", "Pfe": "0.2 %"}
    case = case_of({"a": "20 kV"}, grid=GRID | {"V": "1.02 pu"}, trafo=trafo, line=line)
    names = ("grid.V", "trafo.voltage", "trafo.voltage_to", "trafo.Pfe", "line.X")
    assert [case[name] for name in names] == pytest.approx([20400, 21e3, 410, 800, 0.08])
    with pytest.raises(ph.CaseError, match="has no rating"):
        case.with_values({"line.rating": 0})
