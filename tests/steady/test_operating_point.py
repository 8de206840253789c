"""The steady state is the one that a plant reaches from light load."""

import numpy as np
import pytest
from networks import case_of
from own_models import beside_a_grid, written

import pyharness as ph
from pyharness.dae.network import opened
from pyharness.steady.flat_start import flat_start
from pyharness.steady.searches import FIRST_STEP, by_settling

LIMITS = {"limiter": "CurrentLimit", "dc": "DcLink"}


def codes(result):
    return [warning.code for warning in result.warnings]


def resistive_grid(**inverter):
    """With its limiter, this plant also has a saturated root beyond the peak of its power curve."""
    inverter |= {"rating": "1 MVA", "P0": "1 MW", "mp": "2 %", "Xv": "0.15 pu", "Rv": "0.05 pu"}
    devices = {
        "grid": {"model": "Grid", "bus": "poc", "Ssc": "10 MVA", "XR": 2},
        "inv": {"model": "DroopInverter", "bus": "poc"} | inverter,
    }
    return case_of(devices, voltage=690)


def test_a_current_limit_that_is_not_reached_changes_neither_the_point_nor_its_modes():
    modes = ph.modes(resistive_grid(limiter="CurrentLimit"))
    assert modes.point["inv.q"] == pytest.approx(-379e3, abs=500)
    assert modes.point["inv.q"] == pytest.approx(ph.steady_state(resistive_grid())["inv.q"])
    assert "limiting" not in codes(modes)
    assert modes.stable
    assert modes.dominant == pytest.approx(-14.8 + 21.4j, abs=0.06)


def test_a_dc_link_that_is_not_at_its_limit_leaves_a_steady_state():
    devices = {
        "grid": {"model": "Grid", "bus": "a"},
        "line": {"model": "Line", "from": "a", "to": "b", "R": 0.35, "X": 0.58},
        "inv": {"model": "DroopInverter", "bus": "b", "rating": "10 kVA"} | LIMITS,
        "load": {"model": "Load", "bus": "b", "P": "20 kW"},
    }
    point = ph.steady_state(case_of(devices, voltage=400))
    assert point["inv.q"] == pytest.approx(5.8e3, abs=50)
    assert not point.warnings


def test_so_does_one_in_an_island_of_megawatts_at_400_hertz():
    def island(**limits):
        devices = {
            "trafo": {"model": "Transformer", "from": "hv", "to": "bar", "rating": 136.3e6},
            "line": {"model": "Line", "from": "bar", "to": "far", "R": 0.02126, "X": 0.01612},
            "one": {"model": "DroopInverter", "bus": "far", "rating": 34.26e6},
            "two": {"model": "DroopInverter", "bus": "bar", "rating": 33.76e6},
            "three": {"model": "DroopInverter", "bus": "hv", "rating": 17.78e6} | limits,
            "load": {"model": "Load", "bus": "hv", "P": 63.04e6},
        }
        devices["trafo"] |= {"vk": 0.1197, "vkr": 0.0056}
        system, buses = {"frequency": 400, "voltage": 33e3}, {"bar": 3300, "far": 3300}
        return ph.steady_state(ph.from_dict({"system": system, "buses": buses, "devices": devices}))

    point = island(**LIMITS)
    assert not point.warnings
    assert point["*.q"].to_numpy() == pytest.approx(island()["*.q"].to_numpy(), abs=10)


def test_so_does_a_source_that_cannot_absorb_and_so_starts_on_its_limit():
    def island(**battery):
        inverter = {"model": "DroopInverter", "rating": 1e5, "Pmax": 7e4} | LIMITS
        devices = {
            "pv": inverter | {"bus": "a", "P0": 4e4},
            "bat": inverter | {"bus": "b", "P0": 2e4} | battery,
            "line": {"model": "Line", "from": "a", "to": "b", "R": 0.05, "X": 0.15},
            "load": {"model": "Load", "bus": "b", "P": 8e4, "Q": 1e4},
        }
        return ph.steady_state(case_of(devices, voltage=400))

    point = island(Pmin=0)
    assert not point.warnings
    assert point["pv.p"] - point["bat.p"] == pytest.approx(2e4, rel=0.01)
    assert point["*.q"].to_numpy() == pytest.approx(island()["*.q"].to_numpy(), abs=0.01)


def test_where_there_is_only_a_saturated_point_the_result_says_so():
    devices = {
        "inv": {"model": "DroopInverter", "bus": "a", "limiter": "CurrentLimit"},
        "load": {"model": "Load", "bus": "a", "P": "20 kW"},
    }
    point = ph.steady_state(case_of(devices, voltage=400))
    current = np.hypot(point["inv.filter.ild"], point["inv.filter.ilq"])
    assert current == pytest.approx(1.2 * 10e3 / 400)
    assert [warning.place for warning in point.warnings if warning.code == "saturated"] == ["inv"]


def test_where_a_limit_leaves_no_steady_state_the_error_names_its_device():
    with pytest.raises(ph.SolveError, match="leads into the limits of inv"):
        ph.steady_state(resistive_grid(limiter="CurrentLimit", Imax=1.0))


def test_a_batch_over_the_set_point_has_the_points_of_single_runs():
    case = resistive_grid(limiter="CurrentLimit")
    table = ph.batch(case, {"inv.P0": [1e6, 0.5e6]}, ["inv.q", "stable"], workers=1)
    assert list(table["inv.q"]) == pytest.approx([-379e3, -181e3], abs=500)
    assert table["stable"].all()
    assert [cell.partition(":")[0] for cell in table["warnings"]] == ["rating", ""]


def test_a_saturated_point_of_another_case_is_not_inherited():
    case = resistive_grid(limiter="CurrentLimit")
    with opened(case) as (network, _):
        z = flat_start(network)
        assert by_settling(network, z, FIRST_STEP, 400)
        saturated = ph.Point(case, network.state(z), network.layout.state_names)
    assert "limiting" in codes(saturated)
    point = ph.steady_state(case.with_values({"inv.P0": 0.999e6}), near=saturated)
    assert point["inv.q"] == pytest.approx(-379e3, abs=1000)


CLIPPED = """
model Clipped "A droop source behind an impedance. It does not say when it limits its current"
  extends Microgrid.Interfaces.GridForming;
  parameter Real limit = 1e6;
  Real P(start = 0, fixed = true, nominal = 1e4);
  Real wanted[2] = Microgrid.Functions.divide(
    Microgrid.Functions.rotate({voltage, 0}, delta) - v, 0.8, 2.4);
equation
  i = -Microgrid.Functions.shorten(wanted, limit);
  der(P) = 30*(p - P);
  w = system.omegaNominal - 6e-4*(P - 1e4);
end Clipped;"""


@pytest.mark.parametrize("margin", [1.003, 1.03, 1.3])
def test_a_limit_that_a_model_does_not_declare_changes_nothing_either(tmp_path, margin):
    case = beside_a_grid(tmp_path, CLIPPED, bus="a")
    free = ph.steady_state(case)
    limit = margin * np.hypot(free["it.i[1]"], free["it.i[2]"])
    point = ph.steady_state(case.with_values({"it.limit": limit}))
    assert (point["it.p"], point["it.q"]) == pytest.approx((1e4, free["it.q"]))


PINNED = """
model Pinned "Its integrator starts far beyond its limit, and has a second rest there"
  parameter Real most = 2 annotation(__Microgrid_limit = "upper");
  Real x(start = 10, fixed = true);
  Real limiting = x - most;
equation
  der(x) = 1 - min(x, most) + 0.2*(x - min(x, most))*(15 - x);
end Pinned;"""


def test_a_declared_limit_changes_nothing_even_if_the_start_values_lie_beyond_it(tmp_path):
    point = ph.steady_state(beside_a_grid(tmp_path, PINNED))
    assert point["it.x"] == pytest.approx(1)
    assert point["it.limiting"] == pytest.approx(-1)
    assert not point.warnings


MOTOR = """
model Motor "It starts at standstill, by Kloss's torque curve, against a torque that is constant"
  extends Microgrid.Interfaces.OnePort;
  Real slip(start = 1, fixed = true);
  Real torque = 2*2.5/(slip/0.3 + 0.3/slip)*v*v/voltage^2;
equation
  der(slip) = 1 - torque;
  i = 1e4*torque*v/(v*v);
end Motor;"""


def test_a_model_that_starts_beyond_the_peak_of_its_curve_still_runs_up(tmp_path):
    """Newton's method would lead from standstill to the unstable root, at a slip of 1.44."""
    devices = {"grid": {"model": "Grid", "bus": "a"}}
    devices["motor"] = {"model": "Motor", "file": str(written(tmp_path, MOTOR)), "bus": "a"}
    slip = ph.steady_state(case_of(devices))["motor.slip"]
    assert slip == pytest.approx(0.3 * (2.5 - np.sqrt(2.5**2 - 1)))


@pytest.mark.parametrize("share", [0.96, 0.98, 0.99, 0.999])
def test_just_short_of_the_nose_the_upper_root_is_found(share):
    devices = {
        "grid": {"model": "Grid", "bus": "a"},
        "line": {"model": "Line", "from": "a", "to": "b", "R": 1, "L": 0},
        "drive": {"model": "PowerLoad", "bus": "b", "P": share * 400**2 / 4, "Vmin": 100},
    }
    point = ph.steady_state(case_of(devices, voltage=400))
    assert point["b.voltage"] == pytest.approx(200 * (1 + (1 - share) ** 0.5))
