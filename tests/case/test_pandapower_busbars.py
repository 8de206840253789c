"""Grids and loads that share a busbar, against pandapower's own load flow."""

import pytest
from pandapower_nets import assert_matches, edit, pp, quiet, runpp, small, warnings_of

import pyharness as ph

pytestmark = quiet


def coupled(net, **switch):
    """Add a bus behind a switch at the grid's bus."""
    bus = pp.create_bus(net, 110, f"h{len(net.bus)}")
    pp.create_switch(net, 0, bus, "b", **switch)
    return bus


def grid(net, bus, vm_pu=1.02, va_degree=-50, **more):
    pp.create_ext_grid(net, bus, vm_pu, va_degree, **more)


def slack(net, bus, vm_pu=1.02):
    pp.create_gen(net, bus, 1.0, vm_pu, slack=True)


SHARED = {
    "coupled buses": (lambda net: grid(net, coupled(net)), "ext_grid 1"),
    "one bus": (lambda net: grid(net, 0), "ext_grid 1"),
    "three": (lambda net: [grid(net, coupled(net)) for _ in "ab"], "ext_grid 1, ext_grid 2"),
    "nearly equal set-points": (lambda net: grid(net, 0, 1.020005, -50.0002), "ext_grid 1"),
    "slack generator on the bus": (lambda net: slack(net, 0), "gen 0"),
    "slack generator on a coupled bus": (lambda net: slack(net, coupled(net)), "gen 0"),
}


@pytest.mark.parametrize("kind", SHARED)
def test_grids_on_one_busbar_match_runpp_and_the_first_supplies_all(kind):
    add, spare = SHARED[kind]
    add(net := small())
    point = assert_matches(net)
    supplied = net.res_ext_grid.p_mw.sum() + net.res_gen.p_mw.sum()
    assert point["ext_grid0.p"] == pytest.approx(1e6 * supplied, rel=1e-6)
    assert f"{spare}: disconnected, because ext_grid 0 holds the same busbar" in warnings_of(net)


def test_grids_on_one_busbar_share_the_power_once_they_have_impedances():
    slack(net := small(), coupled(net))
    values = {"ext_grid0.Ssc": 1e9, "gen0.Ssc": 1e9, "gen0.connected": True}
    point = ph.steady_state(ph.from_pandapower(net).with_values(values))
    assert point["gen0.p"] == pytest.approx(point["ext_grid0.p"], rel=1e-6)


def slack_alone(net):
    net.ext_grid.in_service = False
    slack(net, 0)
    net.gen["va_degree"] = 20.0  # which runpp does not read


APART = {
    "open coupler": lambda net: grid(net, coupled(net, closed=False), 1.05, 10),
    "coupler with an impedance": lambda net: grid(net, coupled(net, z_ohm=20), 1.03, -49),
    "one out of service": lambda net: grid(net, 0, 1.05, in_service=False),
    "slack generator alone": slack_alone,
}


@pytest.mark.parametrize("kind", APART)
def test_grids_on_different_busbars_keep_their_set_points(kind):
    APART[kind](net := small())
    assert_matches(net)
    assert not warnings_of(net)


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda net: grid(net, coupled(net), 1.03), "ext_grid 1: vm_pu is 1.03, .* at 1.02"),
        (lambda net: grid(net, 0, va_degree=-49), "ext_grid 1: va_degree is -49, .* at -50"),
        (lambda net: slack(net, 0, 1.0), "gen 0: vm_pu is 1, but ext_grid 0 holds the same busbar"),
    ],
)
def test_different_set_points_on_one_busbar_are_refused_as_by_runpp(add, message):
    add(net := small())
    with pytest.raises(UserWarning, match="different"):
        runpp(net)
    with pytest.raises(ph.CaseError, match=message):
        ph.from_pandapower(net)


@pytest.mark.parametrize(
    ("add", "name"),
    [
        (lambda net: pp.create_load(net, 2, 0.5), "load 2"),
        (lambda net: pp.create_sgen(net, 2, 2.0), "sgen 1"),
        (lambda net: pp.create_storage(net, 2, 2.0, 1), "storage 1"),
        (edit("load", 0, bus=4), "sgen 0"),
    ],
)
def test_an_impedance_share_that_runpp_spreads_over_a_busbar_warns(add, name):
    edit("load", 0, const_z_p_percent=80.0)(net := small())
    add(net)
    assert "the mean of its loads' constant-impedance shares" in warnings_of(net)
    assert name in warnings_of(net)
    voltage = ph.steady_state(ph.from_pandapower(net)).buses.per_unit["b"]
    assert abs(voltage - abs(runpp(net)[2])) > 1e-6


def test_angles_that_runpp_drops_for_want_of_a_bus_to_solve_warn():
    coupled(net := small())
    net.trafo.in_service = False
    assert runpp(net)[0] == 1.02
    assert "runpp solves nothing and takes all angles as 0" in warnings_of(net)


def test_equal_impedance_shares_at_a_bus_match_without_a_warning():
    pp.create_load(net := small(), 2, 0.5)
    edit("load", [0, 2], const_z_p_percent=80.0)(net)
    assert_matches(net)
    assert not warnings_of(net)
