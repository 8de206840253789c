"""Each option of `runpp` is followed, gives a warning, or does not change its answer."""

import inspect
import json

import numpy as np
import pytest
from pandapower_nets import assert_matches, edit, pp, quiet, runpp, saved, small, warnings_of

import pyharness as ph

pytestmark = quiet


def sensitive():
    """A net whose load flow every followed option changes."""
    net = small()
    edit("sgen", 0, scaling=2.0, max_p_mw=0.4, min_q_mvar=0.5, max_q_mvar=np.inf)(net)
    edit("load", 0, const_z_p_percent=50.0, const_z_q_percent=20.0)(net)
    edit("trafo", 0, tap_pos=2, tap_step_degree=30.0, i0_percent=3.0)(net)
    net.line["temperature_degree_celsius"] = 80.0
    pp.create_switch(net, 3, 1, "l", closed=False)
    far = pp.create_bus(net, 20, "far")
    pp.create_switch(net, 2, far, "b", z_ohm=0.5)
    pp.create_load(net, far, 1, 0.1)
    return net


def as_it_is(net):
    pass


def open_transformer(net):
    pp.create_switch(net, 0, pp.create_transformer(net, 0, 2, "25 MVA 110/20 kV"), "t", False)


FOLLOWED = [
    ("calculate_voltage_angles", False, as_it_is),
    ("consider_line_temperature", True, as_it_is),
    ("consider_line_temperature", True, edit("line", 0, alpha=0.003)),
    ("enforce_p_lims", True, as_it_is),
    ("enforce_p_lims", True, edit("sgen", 0, min_p_mw=1.5, max_p_mw=np.nan)),
    ("enforce_q_lims", np.True_, as_it_is),
    ("enforce_q_lims", True, edit("sgen", 0, min_q_mvar=np.nan, max_q_mvar=-0.1)),
    ("neglect_open_switch_branches", True, as_it_is),
    ("neglect_open_switch_branches", True, open_transformer),
    ("switch_rx_ratio", 0.3, as_it_is),
    ("switch_rx_ratio", np.int64(5), as_it_is),
    ("voltage_depend_loads", False, as_it_is),
]


@pytest.mark.filterwarnings("ignore:'alpha' is assumed")
@pytest.mark.parametrize(("option", "value", "prepare"), FOLLOWED)
def test_an_option_of_the_net_is_followed(option, value, prepare, tmp_path):
    prepare(net := sensitive())
    usual = runpp(net)
    pp.set_user_pf_options(net, **{option: value})
    assert abs(runpp(net) - usual).max() > 1e-6
    assert not warnings_of(net)
    assert_matches(net)
    assert_matches(net, ph.from_pandapower(saved(net, tmp_path)))


@pytest.mark.filterwarnings("ignore:'alpha' is assumed")
@pytest.mark.parametrize(("option", "value"), {o: v for o, v, _ in FOLLOWED}.items())
def test_an_argument_of_the_last_runpp_warns_and_is_not_followed(option, value):
    runpp(net := sensitive(), **{option: value})
    assert f"call pandapower.set_user_pf_options(net, {option}={value})" in warnings_of(net)
    assert_matches(net)


def second_grid(net):
    pp.create_ext_grid(net, 2, va_degree=159.5)


def slack_generator(net):
    net.ext_grid.in_service = False
    net.trafo.shift_degree = 0.0
    pp.create_gen(net, 0, 1.0, slack=True)


def unshifted(net):
    net.ext_grid.va_degree = net.trafo.shift_degree = 0.0


def solved_with_an_angle(net):
    slack_generator(net)
    runpp(net, init_va_degree=10.0)


def warming_lines(net):
    net.switch.closed = True  # The thermal load flow fails on a line that is open at one end.
    net.line[["tdpf", "conductor_outer_diameter_m"]] = True, 0.02


UNFOLLOWED = [
    ("ac", False, as_it_is),
    ("algorithm", "fdbx", unshifted),
    ("distributed_slack", True, second_grid),
    ("init", "results", solved_with_an_angle),
    ("init_va_degree", 10.0, slack_generator),
    ("tdpf", True, warming_lines),
    ("tolerance_mva", 0.5, as_it_is),
    ("trafo_model", "pi", as_it_is),
]


@pytest.mark.parametrize(("option", "value", "prepare"), UNFOLLOWED)
def test_an_option_that_cannot_be_followed_warns(option, value, prepare, tmp_path):
    prepare(net := sensitive())
    pp.set_user_pf_options(net, **{option: value})
    for source in (net, saved(net, tmp_path)):
        assert f"the net sets {option} = " in warnings_of(source)
    changed = runpp(net)
    net.user_pf_options.clear()
    assert abs(changed - runpp(net)).max() > 1e-6


@pytest.mark.parametrize(("option", "value", "prepare"), UNFOLLOWED[1:])
def test_such_an_argument_of_the_last_runpp_warns_too(option, value, prepare):
    prepare(net := sensitive())
    runpp(net, **{option: value})
    assert f"the net's last runpp had {option}" in warnings_of(net)


@pytest.mark.parametrize(("option", "value"), [("mode", "dc"), ("enforce_v_lims", True)])
def test_another_mode_and_an_unknown_option_warn(option, value):
    pp.set_user_pf_options(net := small(), **{option: value})
    assert f"the net sets {option} = " in warnings_of(net)


def test_a_capability_curve_warns_only_if_q_is_limited():
    edit("sgen", 0, reactive_capability_curve=True)(net := small())
    assert not warnings_of(net)
    pp.set_user_pf_options(net, enforce_q_lims=True)
    assert "sgen 0: with enforce_q_lims, runpp limits Q by a capability curve" in warnings_of(net)


WITHOUT_EFFECT = {
    "algorithm": "iwamoto_nr",
    "calculate_voltage_angles": "auto",
    "check_connectivity": False,
    "delta_q": 0.1,
    "distributed_slack": True,
    "init": "flat",
    "init_vm_pu": 1.05,
    "max_iteration": 50,
    "run_control": True,
    "tdpf_delay_s": 60,
    "trafo3w_losses": "star",
    "trafo_loading": "power",
}


@pytest.mark.parametrize("option", WITHOUT_EFFECT)
def test_an_option_that_does_not_change_the_answer_gives_no_warning(option):
    net = sensitive()
    net.ext_grid.va_degree, net.trafo.shift_degree = 3.0, 5.0  # so that a flat start converges
    pp.control.DiscreteTapControl(net, 0, 1.04, 1.06)
    pp.set_user_pf_options(net, **{option: WITHOUT_EFFECT[option]})
    assert_matches(net)
    assert not warnings_of(net)


def test_the_taps_that_controllers_have_set_are_followed():
    pp.control.DiscreteTapControl(net := small(), 0, 1.04, 1.06)
    controlled = runpp(net, run_control=True)
    assert net.trafo.tap_pos[0] != 0
    assert not warnings_of(net)
    assert assert_matches(net).buses.per_unit["b"] == pytest.approx(abs(controlled[2]), abs=1e-7)


def test_these_tests_cover_every_argument_of_runpp():
    tested = {option for option, *_ in (*FOLLOWED, *UNFOLLOWED)} | WITHOUT_EFFECT.keys()
    assert inspect.signature(pp.runpp).parameters.keys() - tested == {"net", "kwargs"}


def test_every_option_that_runpp_records_is_known():
    runpp(net := small())
    assert not warnings_of(net)
    net.user_pf_options = dict(net._options)
    assert not warnings_of(net)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"switch_rx_ratio": "2"}, 'user_pf_options: switch_rx_ratio is "2", but must be a number'),
        ({"consider_line_temperature": True}, "line 0: temperature_degree_celsius is missing"),
    ],
)
def test_an_option_that_cannot_be_applied_is_an_error(options, message, tmp_path):
    pp.set_user_pf_options(net := small(), **options)
    with pytest.raises(ph.CaseError, match=rf"net\.json, {message}"):
        ph.from_pandapower(saved(net, tmp_path))


@pytest.mark.slow
def test_the_command_lists_the_options_that_it_follows_and_ignores(pyharness, tmp_path):
    pp.set_user_pf_options(net := sensitive(), enforce_p_lims=True, trafo_model="pi")
    saved(net, tmp_path)
    text = pyharness("import", "net.json").stdout
    assert "with the net's options enforce_p_lims = True" in text
    assert 'Warning: the net sets trafo_model = "pi"' in text
    account = json.loads(pyharness("import", "net.json", "-o", "net.toml", "--json").stdout)
    assert account["options"] == {"enforce_p_lims": True}
