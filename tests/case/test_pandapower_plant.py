"""Generators, wards, impedances, three-winding transformers and motors, against `runpp`."""

import copy
import logging

import numpy as np
import pytest
from pandapower_nets import assert_matches, edit, pp, quiet, small, warnings_of
from test_pandapower import changed_value

import pyharness as ph

nets = pytest.importorskip("pandapower.networks")

pytestmark = quiet

TABLES = ["gen", "ward", "xward", "impedance", "trafo3w", "motor"]


def plant():
    """The small net, with one element of each of these tables."""
    net = small()
    mv, lv = pp.create_bus(net, 20, "mv"), pp.create_bus(net, 10, "lv")
    pp.create_gen(net, 2, 12.0, 1.01, 20, "turbine", min_q_mvar=-1, max_q_mvar=1, max_p_mw=11)
    pp.create_ward(net, 3, 0.4, 0.1, 0.3, -0.2)
    pp.create_xward(net, mv, 2, 0.5, 1, 0.4, 0.5, 6, 1.01)
    pp.create_impedance(net, 3, 1, 0.02, 0.07, 10, gf_pu=0.001, bf_pu=0.01, gt_pu=0, bt_pu=-0.02)
    pp.create_transformer3w(net, 0, mv, lv, "63/25/38 MVA 110/20/10 kV", tap_pos=2)
    pp.create_motor(net, lv, 4, 0.88, 96, loading_percent=80, lrc_pu=6.0, name="mill")
    edit("trafo3w", 0, shift_lv_degree=150.0, vk_mv_percent=7.0, tap_step_degree=0.0)(net)
    return net


def option(**options):
    return lambda net: pp.set_user_pf_options(net, **options)


EDITS = {
    "as it is": lambda net: None,
    "second generator on a bus": lambda net: pp.create_gen(net, 2, 0.0, 1.01),
    "generators on one busbar": lambda net: [pp.create_gen(net, b, 11, 1.012) for b in (3, 4)],
    "generator beside the grid": lambda net: pp.create_gen(net, 0, 30.0, 1.02),
    "generator that pumps": edit("gen", 0, p_mw=-2.0),
    "generator behind an open switch": lambda net: (
        edit("switch", 0, closed=False)(net),
        pp.create_gen(net, 4, 2.0),
    ),
    "limit of reactive power": option(enforce_q_lims=True),
    "limit of active power": option(enforce_p_lims=True),
    "no angles": option(calculate_voltage_angles=False),
    "core on the mv side": option(trafo3w_losses="mv"),
    "core at the star": option(trafo3w_losses="star"),
    "winding of negative reactance": edit("trafo3w", 0, vk_mv_percent=19.0),
    "tap on the mv side": edit("trafo3w", 0, tap_side="mv", tap_step_degree=20.0),
    "tap at the star": edit("trafo3w", 0, tap_side="lv", tap_at_star_point=True),
    "open winding": lambda net: pp.create_switch(net, 6, 0, "t3", closed=False),
    "open winding, neglected": lambda net: (
        pp.create_switch(net, 6, 0, "t3", closed=False),
        option(neglect_open_switch_branches=True, trafo3w_losses="lv")(net),
    ),
    "winding at a bus out of service": edit("bus", 6, in_service=False),
    "ward that feeds in": edit("ward", 0, ps_mw=-1.0, pz_mw=-0.5),
    "series capacitor": edit("impedance", 0, xft_pu=-0.07, xtf_pu=-0.07),
    "impedance between levels": lambda net: pp.create_impedance(
        net, 2, pp.create_bus(net, 0.4, "lv2"), 0.01, 0.05, 1, bf_pu=0.2, bt_pu=0.3
    ),
    "line of negative reactance": edit("line", 0, x_ohm_per_km=-0.05),
    "transformer of negative resistance": edit("trafo", 0, vkr_percent=-0.3),
}


@pytest.mark.parametrize("change", EDITS)
def test_an_edited_plant_matches_runpp(change):
    net = plant()
    EDITS[change](net)
    assert_matches(net)


@pytest.mark.slow
@pytest.mark.parametrize("table", TABLES)
def test_every_column_is_followed_or_refused(table):
    base, refused = plant(), set()
    for column in base[table].columns:
        value = changed_value(base[table].at[0, column])
        if value is None or column.endswith("bus") or column == "slack":
            continue
        edit(table, 0, **{column: value})(net := copy.deepcopy(base))
        try:
            case = ph.from_pandapower(net)
        except ph.CaseError:
            refused.add(column)
        else:
            assert_matches(net, case)
    assert refused == {
        "impedance": {"rft_pu", "xft_pu", "rtf_pu", "xtf_pu"},
        "trafo3w": {"tap_dependency_table"},
    }.get(table, set())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["case9", "case14", "case39", "case118"])
def test_an_ieee_case_matches_runpp_and_is_stable(name):
    net = getattr(nets, name)()
    point = assert_matches(net)
    found = [point[f"gen{k}.q"] / 1e6 for k in net.gen.index]
    assert found == pytest.approx(net.res_gen.q_mvar.to_numpy(), abs=1e-4)
    assert ph.modes(point.case.with_values({"system.fidelity": "rms"})).stable


def test_what_is_assumed_is_listed(caplog):
    net = plant()
    pp.create_gen(net, 3, 0.8, 1.008, name="genset")
    with caplog.at_level(logging.WARNING, "pyharness"):
        case = ph.from_pandapower(net)
    assert "assumed for genset: a diesel set" in caplog.text
    assert f"genset ({case['genset.rating'] / 1e6:g} MVA): a rating, as none" in caplog.text
    assert "assumed for turbine: a round rotor with typical data, TGOV1" in caplog.text
    assert "assumed for mill: a constant power" in caplog.text


def test_a_stated_rating_is_kept_unless_it_is_too_small(caplog):
    edit("gen", 0, sn_mva=40.0)(net := plant())
    assert ph.from_pandapower(net)["turbine.rating"] == 40e6
    edit("gen", 0, sn_mva=5.0)(net)
    assert assert_matches(net).devices.loading["turbine"] < 1
    assert "the stated one is too small" in caplog.text


def test_an_ignored_table_is_left_out_whole():
    edit("gen", 0, vm_pu=np.nan)(net := plant())
    net.bus.loc[[5, 6], "in_service"] = False
    case = ph.from_pandapower(net, ignore=TABLES)
    assert list(case.devices) == list(ph.from_pandapower(small()).devices)
    assert_matches(small(), case)


def test_an_induction_motor_drives_the_stated_load_and_starts_at_the_stated_current(caplog):
    point = ph.steady_state(ph.from_pandapower(plant(), motors="induction"))
    rating = 4e6 / 0.96 / 0.88
    assert point["mill.Te"] * rating == pytest.approx(0.8 * 4e6, rel=0.02)
    assert 1 / (point.case["mill.Xls"] + point.case["mill.Xlr"]) == pytest.approx(6)
    assert "the voltages differ from those of runpp" in caplog.text


@pytest.mark.filterwarnings("ignore:invalid value:RuntimeWarning")
def test_a_tap_that_runpp_drops_warns():
    edit("trafo3w", 0, tap_at_star_point=True, tap_step_degree=np.nan)(net := plant())
    assert "runpp ignores a tap at the star point" in warnings_of(net)
    assert_matches(net)


def test_a_load_flow_that_does_not_exist_warns(caplog):
    edit("load", 0, p_mw=3000.0)(net := plant())
    assert "turbine" in ph.from_pandapower(net).devices
    assert "its load flow was not found" in caplog.text


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda net: pp.create_gen(net, 2, 1, 1.03), r"gen 1: vm_pu is 1.03, but gen 0 .* holds"),
        (edit("motor", 0, cos_phi=1.2), "cos_phi is 1.2, but must not exceed 1"),
        (edit("impedance", 0, xtf_pu=0.1), "impedance 0: an impedance that differs with the dir"),
        (edit("trafo3w", 0, vkr_lv_percent=20.0), "trafo3w 0: vkr_lv_percent is more than"),
    ],
)
def test_a_bad_plant_is_refused_with_the_element(change, message):
    change(net := plant())
    with pytest.raises(ph.CaseError, match=message):
        ph.from_pandapower(net)
