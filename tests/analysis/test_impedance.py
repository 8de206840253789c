"""Admittances, impedances, the Nyquist criterion and passivity."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import SYSTEM, case_of, chain

import pyharness as ph

HERTZ = np.array([0.05, 7, 49, 900])
GRID = {"model": "Grid", "bus": "a"}
LINE = {"model": "Line", "from": "a", "to": "b", "R": 0.23, "L": 3e-4}


def series(R, L, hertz=HERTZ):
    s = 1j * math.tau * np.asarray(hertz)[:, None, None]
    return (R + s * L) * np.eye(2) + 100 * math.pi * L * np.array([[0, -1], [1, 0]])


def growing(case):
    return (ph.modes(case).eigenvalues.real > 0).sum()


@pytest.fixture(scope="module")
def feeder():
    load = {"model": "Load", "bus": "b", "R": 2, "L": 0.01}
    return case_of({"grid": GRID, "line": LINE, "load": load})


@pytest.fixture(scope="module")
def connected():
    return case_of({"grid": GRID, "line": LINE, "inv": {"model": "DroopInverter", "bus": "b"}})


def test_a_load_and_its_feeder_have_their_closed_forms(feeder):
    assert ph.admittance(feeder, "load", HERTZ).values == pytest.approx(
        np.linalg.inv(series(2, 0.01))
    )
    assert ph.impedance(feeder, "load", HERTZ).values == pytest.approx(series(0.23, 3e-4))
    assert ph.impedance(feeder, "grid", HERTZ).values == pytest.approx(series(2.23, 0.0103))
    line = ph.admittance(feeder, "line", HERTZ)
    assert line["b.id", "b.vq"] == pytest.approx(np.linalg.inv(series(0.23, 3e-4))[:, 0, 1])


def test_the_margin_has_its_closed_form(feeder):
    """The loci are the ratio of the two impedances, at ω plus and minus the grid's speed."""
    speeds = np.linspace(-3000, 3000, 600_001)
    found = ph.nyquist(feeder.with_values({"line.R": 0.01}), "load")
    distances = abs(1 + (0.01 + 3e-4j * speeds) / (2 + 0.01j * speeds))
    assert found.margin == pytest.approx(distances.min(), rel=1e-6)
    assert found.margin_frequency == pytest.approx(50, rel=1e-3)
    assert (found.stable, found.gain_margin, found.phase_margin) == (True, None, None)


def test_the_gain_margin_is_the_factor_on_the_line_that_ends_stability(connected):
    factor = ph.nyquist(connected, "inv").gain_margin
    scaled = connected.with_values({"line.R": 0.23 * factor, "line.L": 3e-4 * factor})
    mode = ph.modes(scaled).dominant  # no current flows, so the steady state stays
    assert abs(mode.real) < 2e-3 * mode.imag


def test_an_inverters_admittance_is_its_response_on_a_stiff_bus(three_inverters):
    """The reference of its island, whose own frame would hide its angle."""
    point = ph.steady_state(three_inverters)
    grid = {"model": "Grid", "bus": "a", "V": point["b1.voltage"], "f": point.frequency}
    alone = case_of({"grid": grid, "inv": {"model": "DroopInverter", "bus": "a"}})
    response = ph.linearize(alone, ["grid.V", "grid.f"], ["inv.i[1]", "inv.i[2]"])
    by_voltage = response.frequency_response(HERTZ).values[:, :, 0]
    found = ph.admittance(point, "inv1", HERTZ)
    assert found.values[:, :, 0] == pytest.approx(by_voltage, rel=1e-5)
    assert found.unstable_poles == 2
    # Turning the voltage slowly turns the current with it.
    turned = np.array([-point["inv1.q"], -point["inv1.p"]]) / point["b1.voltage"] ** 2
    assert ph.admittance(point, "inv1", 1e-9).values[0, :, 1] == pytest.approx(turned, abs=1e-7)


@pytest.mark.parametrize("device", ["inv1", "inv2", "load3", "line1"])
@pytest.mark.parametrize("share", [0.999, 1.001])
@pytest.mark.parametrize(("gain", "critical"), [("mp", 1.82665657e-4), ("nq", 6.110097036e-3)])
def test_nyquist_agrees_on_both_sides_of_each_limit(three_inverters, gain, critical, share, device):
    found = ph.nyquist(three_inverters.with_values({f"inv*.{gain}": share * critical}), device)
    assert found.encirclements + found.device_poles + found.rest_poles == (2 if share > 1 else 0)
    assert found.stable is (share < 1)
    if device.startswith("inv"):
        assert found.device_poles == 2
        assert found.margin < 0.01


def test_unstable_poles_of_the_rest_are_counted(three_inverters):
    found = ph.nyquist(three_inverters.with_values({"inv*.mp": 3e-4}), "inv3")
    assert (found.rest_poles, found.growing) == (2, 2)


@pytest.mark.slow
@settings(max_examples=12)
@given(
    st.floats(2e-5, 1e-3),
    st.floats(0, 2e-2),
    st.floats(0.02, 1),
    st.sampled_from(["inv1", "load2"]),
)
def test_nyquist_counts_the_growing_modes(mp, nq, R, device):
    case = chain(3, (R, 5e-4), True).with_values({"inv*.mp": mp, "inv*.nq": nq})
    assert ph.nyquist(case, device).growing == growing(case)


def test_another_island_keeps_its_own_frame(three_inverters):
    case = three_inverters.with_values({"line2.connected": False})
    for device in ("inv2", "inv3"):
        assert ph.nyquist(case, device).stable is True


def measured(case, device, low, high, count, poles=2):
    """The model's admittance with errors of 0.3 %."""
    exact = ph.admittance(case, device, np.geomspace(low, high, count))
    errors = 3e-3 * np.random.default_rng(0).standard_normal((*exact.values.shape, 2)) @ [1, 1j]
    return ph.Immittance.measured(exact.frequencies, exact.values * (1 + errors), poles)


@pytest.mark.parametrize("mp", [9.4e-5, 3e-4])
def test_a_measured_admittance_counts_the_modes_in_its_band(three_inverters, mp):
    case = three_inverters.with_values({"inv*.mp": mp})
    found = ph.nyquist(case, "inv1", measured(case, "inv1", 1, 5000, 60))
    assert found.growing == growing(case)
    assert found.stable is (False if growing(case) else None)
    assert found.margin == pytest.approx(ph.nyquist(case, "inv1").margin, rel=0.1)
    assert "Stable" not in str(found)


@pytest.mark.parametrize(
    ("arguments", "doubt"),
    [
        ((1, 5000, 60, None), "were not stated"),
        ((1, 5000, 60, 0), "anticlockwise"),
        ((1, 22, 40), "not yet simple at its highest"),
        ((1, 5000, 8), "Measure"),
    ],
)
def test_a_poor_measurement_gives_no_verdict(connected, arguments, doubt):
    found = ph.nyquist(connected, "inv", measured(connected, "inv", *arguments))
    assert (found.stable, found.growing) == (None, None)
    assert doubt in str(found)


def test_passive_parts_are_passive(feeder):
    assert ph.passivity(ph.admittance(feeder, "load")).bands == ()
    assert ph.passivity(ph.admittance(feeder.with_values({"load.R": 0}), "load")).bands == ()
    assert ph.passivity(ph.impedance(feeder, "load")).index == pytest.approx(0.23)


def test_an_inverter_can_give_out_energy_within_its_band_only(connected):
    ((low, high),) = ph.passivity(ph.admittance(connected, "inv")).bands
    assert low == 0.01
    turns = np.exp(1j * np.linspace(0, math.tau, 120))
    voltages = np.array(
        [[math.cos(a), math.sin(a) * t] for a in np.linspace(0, 1.6, 60) for t in turns]
    )
    below, above = ph.admittance(connected, "inv", [0.97 * high, 1.03 * high]).values
    absorbed = [(voltages.conj() * (voltages @ Y.T)).real.sum(axis=1).min() for Y in (below, above)]
    assert absorbed[0] < 0 < absorbed[1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: ph.admittance(c, "grid"), "admittance is infinite"),
        (lambda c: ph.admittance(c, "lod"), 'Did you mean "load"'),
        (lambda c: ph.admittance(c, "l*"), "name one device"),
        (lambda c: ph.nyquist(c.with_values({"load.connected": False}), "load"), "out of service"),
        (lambda c: ph.nyquist(c.without("load"), "line"), "impedance is infinite"),
        (lambda c: ph.nyquist(c, "load", ph.impedance(c, "load")), "give an admittance"),
        (lambda c: ph.Immittance.measured([1, 2], np.ones((2, 2))), "has the shape"),
        (lambda c: ph.Immittance.measured([1], np.full((1, 2, 2), np.nan)), "not finite"),
    ],
)
def test_bad_cuts_are_refused(feeder, call, message):
    with pytest.raises(ph.CaseError, match=message):
        call(feeder)


def test_a_device_that_follows_the_references_frame_gets_no_verdict():
    case = ph.load("active-load-bus1")  # its rectifier has no PLL
    found = ph.nyquist(case, "inv1")
    assert found.stable is None
    assert "steers rectifier" in str(found)
    assert "steers rectifier" in str(ph.admittance(case, "rectifier", 1))
    assert "steers" not in str(ph.admittance(case, "inv1", 1))


def test_a_signal_across_the_cut_is_not_passed_over():
    devices = {f"inv{k}": {"model": "DroopInverter", "bus": bus} for k, bus in enumerate("ab")}
    devices |= {"line": LINE, "load": {"model": "Load", "bus": "b", "R": 25}}
    case = ph.from_dict({"system": SYSTEM, "devices": devices, "signals": {"inv1.dw": "inv0.w"}})
    case = case.with_values({"inv1.wn": 1})  # it follows the other's speed
    with pytest.raises(ph.CaseError, match="also joined to the rest by signals"):
        ph.nyquist(case, "inv1")
    assert "are held: inv1." in str(ph.admittance(case, "inv0", 1))
