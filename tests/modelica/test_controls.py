"""An inverter's other controls, its limits, and secondary control, mostly in the example cases."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import paired

import pyharness as ph
from pyharness.studies.published import converter_controls

ROOT = Path(__file__).parents[2]
TRACES = ROOT.parent / "shared" / "outside" / "psid"


def example(name):
    return ph.load(ROOT / "examples" / "controls" / f"{name}.toml")


def bridge_current(result):
    """Of `inv` in the example `limits`, in per unit."""
    return np.hypot(result["inv.ild"], result["inv.ilq"]) / (10e3 / 400)


@pytest.mark.parametrize(
    ("name", "scenario"),
    [("vsm", "dispatch"), ("dvoc", "step"), ("grid-following", "cloud"), ("secondary", "step")],
)
def test_an_example_settles_on_the_steady_state_after_its_events(name, scenario):
    case = example(name)
    run, end = ph.simulate(case, scenario), ph.steady_state(case.after(scenario))
    assert ph.modes(case).stable
    assert not run.warnings
    assert run["line.p_from"][-1] == pytest.approx(end["line.p_from"], abs=5)
    assert abs(run["line.p_from"][0] - end["line.p_from"]) > 1000


def test_beside_a_grid_the_inverter_delivers_its_set_point():
    assert ph.steady_state(example("vsm"))["inv.P"] == pytest.approx(3000, rel=1e-9)


def test_an_undamped_vsm_is_a_droop_with_a_filter(three_inverters):
    inertia = 100 * math.pi / (2 * 10e3 * 9.4e-5 * 31.41)
    vsm = three_inverters.with_values({"inv*.control": "VSM", "inv*.kd": 0, "inv*.H": inertia})
    expected = ph.modes(three_inverters).eigenvalues
    assert paired(ph.modes(vsm).eigenvalues, expected) == pytest.approx(expected, rel=1e-6)


def test_eigenvalues_match_another_tools():
    study = ph.reproduce("converter-controls")
    assert set(study.table["verdict"]) == {"reproduced"}, study


@pytest.mark.skipif(not TRACES.is_dir(), reason="the PSCAD traces are not part of the project")
@pytest.mark.parametrize(
    ("law", "file", "variable", "base", "limit"),
    [
        ("vsm", "pscad_Test08_omega.csv", "inv.w", converter_controls.SPEED, 1e-4),
        ("droop", "pscad_Test23_theta.csv", "inv.delta", 1, 3e-2),
        ("gfl", "pscad_Test24_p.csv", "inv.P", converter_controls.RATING, 5e-3),
    ],
)
def test_a_step_of_the_set_point_follows_pscad(law, file, variable, base, limit):
    times, expected = np.loadtxt(TRACES / file, delimiter=",").T
    times -= 9
    events = [{"at": 1, "set": {"inv.P0": "0.7 pu"}}]
    case = converter_controls.case(law)
    run = ph.simulate(case.with_scenario("a", stop=times[-1], interval=5e-3, events=events), "a")
    error = np.linalg.norm(np.interp(times, run.time, run[variable] / base) - expected)
    assert error < limit


def test_a_grid_following_inverter_holds_its_powers_and_is_not_the_reference():
    case = example("grid-following")
    assert [island.reference for island in case.islands] == ["battery"]
    point = ph.steady_state(case)
    assert [point["solar.P"], point["solar.Q"]] == pytest.approx([6000, 1000], rel=1e-9)
    assert point["solar.voq"] == pytest.approx(0, abs=1e-6)


def test_a_grid_following_inverter_keeps_no_island_alive():
    case = example("grid-following")
    run = ph.simulate(case, "trip")
    assert run["b1.voltage"][0] > 390
    assert run["b1.voltage"][-1] == run["solar.p"][-1] == 0
    with pytest.raises(ph.CaseError, match="nothing feeds"):
        case.without("battery")
    with pytest.raises(ph.SolveError, match="no grid or grid-forming source"):
        ph.steady_state(case.with_values({"battery.control": "GridFollowing"}))


def test_a_grid_following_inverter_refuses_what_it_would_ignore():
    for name in ("Rv", "Kpv", "mp"):
        with pytest.raises(ph.CaseError, match=f'no parameter "{name}"'):
            example("grid-following").with_values({f"solar.{name}": 0.1})


@settings(max_examples=15)
@given(load=st.floats(100, 7900), spare=st.floats(1.01, 3))
def test_limits_that_are_not_reached_change_nothing(load, spare):
    case = example("limits").with_values({"load.P": load})
    free = ph.steady_state(case.with_devices({"inv": {"model": "DroopInverter", "bus": "b1"}}))
    point = ph.steady_state(case.with_values({"inv.Imax": spare * bridge_current(free)}))
    assert point["inv.limiting"] == 0
    assert point["inv.vdc"] == pytest.approx(800)
    assert point["b1.voltage"] == pytest.approx(free["b1.voltage"], rel=1e-9)


def test_a_steady_overload_is_held_at_the_current_limit():
    point = ph.steady_state(example("limits").with_values({"load.P": "100 kW"}))
    assert bridge_current(point) == pytest.approx(1.2, rel=1e-9)
    assert "the limiter of inv is active." in point.warnings


@pytest.mark.parametrize("fidelity", ["emt", "rms"])
def test_the_voltage_comes_back_after_a_limited_short(fidelity):
    case = example("limits").with_values({"system.fidelity": fidelity})
    run = ph.simulate(case, "short", record=["inv.il?", "inv.limiting", "b1.voltage"])
    during, after = (run.time > 0.11) & (run.time < 0.249), run.time > 0.27
    assert bridge_current(run)[during] == pytest.approx(1.2, rel=0.01)
    assert run["inv.limiting"][during].all()
    assert not run["inv.limiting"][after].any()
    assert run["b1.voltage"][after] == pytest.approx(400, rel=0.01)


def test_without_anti_wind_up_the_limit_outlasts_the_short():
    run = ph.simulate(example("limits").with_values({"inv.Kaw": 1e-9}), "short")
    assert run["inv.limiting"][run.time > 0.27].mean() > 0.5


def test_the_dc_links_energy_balances():
    run = ph.simulate(example("limits"), "overload", record=["inv.vdc", "inv.Pdc", "inv.pBridge"])
    stored = 2e-3 * (run["inv.vdc"][-1] ** 2 - 800**2) / 2
    assert stored < -300
    assert np.trapezoid(run["inv.Pdc"] - run["inv.pBridge"], run.time) == pytest.approx(
        stored, rel=2e-3
    )


def test_an_overload_drains_the_link_in_the_time_of_the_closed_form():
    case = example("limits")
    before = ph.steady_state(case)["inv.pBridge"]
    needed = ph.steady_state(case.after("overload").with_values({"inv.Pmax": "20 kW"}))
    # The bridge lacks voltage from here on. While its lag passes, the source falls short of 8 kW.
    lowest = math.sqrt(2) * math.hypot(*needed["inv.dc.vi[?]"])
    energy = 2e-3 * (800**2 - lowest**2) / 2 - (8000 - before) * 0.01
    run = ph.simulate(case, "overload")
    found = run.time[np.argmax(run["inv.vdc"] < lowest)] - 0.1
    assert found == pytest.approx(energy / (needed["inv.pBridge"] - 8000), rel=0.01)
    assert run["inv.Pdc"][-1] == pytest.approx(8000, rel=1e-3)


def test_no_steady_state_has_more_leaving_a_dc_link_than_entering(three_inverters):
    """An equal share is 4.5 kW, and a link's rate also vanishes at an infinite voltage."""
    values = {"inv1.limiter": "CurrentLimit", "inv1.dc": "DcLink", "inv1.Pmax": "4 kW"}
    with pytest.raises(ph.SolveError, match="No steady state"):
        ph.steady_state(three_inverters.with_values(values))


def test_all_devices_together_stay_put_and_return_to_nominal_after_a_step():
    case = example("all-devices")
    point = ph.steady_state(case)
    assert [point.frequency, point["b2.voltage"]] == pytest.approx([50, 400], rel=1e-9)
    assert ph.modes(point).stable
    assert np.ptp(ph.simulate(point, stop=2)["inv2.p"]) < 0.1
    run = ph.simulate(point, "step")
    assert run["system.frequency"].min() < 49.985
    assert run["system.frequency"][-1] == pytest.approx(50, abs=1e-5)
    assert run["b2.voltage"][-1] == pytest.approx(400, abs=1e-2)


def test_a_secondary_control_holds_its_output_when_its_measurement_trips():
    events = [{"at": 0.1, "disconnect": "inv1"}]
    run = ph.simulate(example("secondary").with_scenario("a", stop=1, events=events), "a")
    assert run["secondary.dw"] == pytest.approx(9.4e-5 * run["inv2.P"][0], rel=1e-4)
    assert run["system.frequency"][-1] < 49.95


def test_a_device_is_removed_with_its_signals():
    case = example("secondary")
    assert case.without("secondary").wires == ()
    assert {wire.device for wire in case.without("inv2").wires} == {"secondary", "inv1"}


def test_the_longest_stable_delay_is_that_of_an_integrator():
    """s + K exp(-s T) has roots on the axis at K T = pi/2."""
    case = example("secondary").with_values({"secondary.KiV": 0.5})
    limit = ph.stability_limit(case, "secondary.delay", 0.1, 2)
    assert limit.value == pytest.approx(math.pi / 2 / case["secondary.Kif"], rel=1e-3)


@pytest.mark.parametrize(("delay", "stable"), [(0.6, True), (0.9, False)])
def test_a_delay_acts_alike_in_the_modes_and_in_time(delay, stable):
    events = [{"at": 0, "set": {"load.P": "9.1 kW"}}]
    case = example("all-devices").with_values({"secondary.delay": delay, "secondary.KiV": 0.5})
    run = ph.simulate(case.with_scenario("a", stop=20, interval=0.01, events=events), "a")
    modes = ph.modes(case)
    assert modes.stable == stable
    mode = max((m for m in modes.eigenvalues if m.imag > 0), key=lambda m: m.real)
    swing = run["system.frequency"] - 50
    peaks = 1 + np.flatnonzero((swing[1:-1] > swing[:-2]) & (swing[1:-1] >= swing[2:]))
    first, last = peaks[run.time[peaks] > 5][:2]
    period = run.time[last] - run.time[first]
    assert period == pytest.approx(math.tau / mode.imag, rel=0.01)
    assert math.log(swing[last] / swing[first]) / period == pytest.approx(mode.real, rel=0.03)
