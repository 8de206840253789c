"""Imported networks against pandapower's own load flow."""

import copy
import json
import logging

import numpy as np
import pytest
from pandapower_nets import assert_matches, edit, pp, quiet, runpp, small, warnings_of

import pyharness as ph

nets = pytest.importorskip("pandapower.networks")

pytestmark = quiet

EDITS = {
    "as it is": lambda net: None,
    "parallel lines": edit("line", 0, parallel=3, g_us_per_km=5.0),
    "parallel transformers": edit("trafo", 0, parallel=2),
    "scaled load": edit("load", 0, scaling=1.7),
    "scaled generator": edit("sgen", 0, scaling=4.0),
    "negative load": edit("load", 0, p_mw=-2.0),
    "share of impedance": edit("load", 0, const_z_p_percent=30.0, const_z_q_percent=100.0),
    "tap": edit("trafo", 0, tap_pos=-4),
    "tap on the low side": edit("trafo", 0, tap_pos=3, tap_side="lv"),
    "tap at an angle": edit("trafo", 0, tap_pos=3, tap_side="lv", tap_step_degree=60.0),
    "phase shifter": edit("trafo", 0, tap_pos=5, tap_changer_type="Ideal"),
    "other rated voltages": edit("trafo", 0, vn_hv_kv=115.0, vn_lv_kv=20.5),
    "open switch between buses": edit("switch", 0, closed=False),
    "switch with an impedance": edit("switch", 0, z_ohm=0.5),
    "switches in a loop": lambda net: pp.create_switch(net, 4, 3, "b"),
    "line open at one end": lambda net: pp.create_switch(net, 3, 1, "l", closed=False),
    "line open at both": lambda net: [pp.create_switch(net, b, 1, "l", False) for b in (2, 3)],
    "open transformer": lambda net: pp.create_switch(net, 1, 0, "t", closed=False),
    "line out of service": edit("line", 2, in_service=False),
    "load out of service": edit("load", 1, in_service=False),
    "bus out of service": edit("bus", 2, in_service=False),
    "bus by itself": lambda net: pp.create_load(net, pp.create_bus(net, 20, "lone"), 1),
    "scaling that a shunt does not have": edit("shunt", 0, scaling=3.0),
    "transformer open at a bus out of service": lambda net: pp.create_switch(
        net,
        bus := pp.create_bus(net, 110, "off", in_service=False),
        pp.create_transformer(net, bus, 2, "25 MVA 110/20 kV"),
        "t",
        closed=False,
    ),
    "second grid": lambda net: pp.create_ext_grid(net, 2, va_degree=159.5),
}


@pytest.mark.parametrize("change", EDITS)
def test_an_edited_net_matches_runpp(change):
    net = small()
    EDITS[change](net)
    assert_matches(net)


def changed_value(value):
    """Give another value of the same kind, or None for a text or a choice."""
    if isinstance(value, bool | np.bool_):
        return not value
    if isinstance(value, float):
        return 0.4 if np.isnan(value) else 1.03 * value or 0.4
    return value + 1 if isinstance(value, np.integer) else None


@pytest.mark.slow
@pytest.mark.parametrize(
    "table", ["bus", "ext_grid", "line", "trafo", "switch", "load", "sgen", "storage", "shunt"]
)
def test_every_column_is_followed_or_refused(table):
    """The columns are those of the installed pandapower, so one that it gains is tried too."""
    base = small()
    base.trafo.tap_pos = 2.0
    row = 2 if table == "bus" else 0
    refused = set()
    for column in base[table].columns.difference(["bus", "element", "hv_bus", "lv_bus", "to_bus"]):
        value = changed_value(base[table].at[row, column])
        if value is None or column == "from_bus":
            continue
        edit(table, row, **{column: value})(net := copy.deepcopy(base))
        if table in ("ext_grid", "trafo") and column == "in_service":
            pp.create_ext_grid(net, 1, va_degree=160)
        try:
            case = ph.from_pandapower(net)
        except ph.CaseError:
            refused.add(column)
        else:
            assert_matches(net, case)
    assert refused == {
        "bus": {"vn_kv"},
        "trafo": {"tap_dependency_table"} & set(base.trafo),
        "load": {"const_i_p_percent", "const_i_q_percent"},
        "shunt": {"step_dependency_table"},
    }.get(table, set())


@pytest.mark.slow
def test_every_other_table_that_has_a_bus_is_refused():
    converted = {"ext_grid", "line", "trafo", "switch", "load", "sgen", "storage", "shunt"}
    converted |= {"gen", "ward", "xward", "impedance", "trafo3w", "motor"}
    converted |= {"asymmetric_load", "asymmetric_sgen"}
    base = small()
    others = [
        name
        for name, table in base.items()
        if name not in converted
        and any("bus" in column for column in getattr(table, "columns", ()))
    ]
    assert {"dcline", "svc", "vsc", "line_dc"} <= set(others)
    for name in others:
        net = copy.deepcopy(base)
        net[name] = net[name].reindex([0]).assign(bus=2, in_service=True)
        with pytest.raises(ph.CaseError, match=f"--ignore {name}"):
            ph.from_pandapower(net)


def test_a_closed_switch_with_an_empty_impedance_warns():
    edit("switch", 0, z_ohm=np.nan)(net := small())
    assert runpp(net)[4] == 0
    assert "switch 0 is closed, but runpp may take it as open" in warnings_of(net)


def test_cigre_lv_matches_runpp_and_the_known_values():
    point = assert_matches(nets.create_cigre_network_lv())
    assert point["Bus R15.voltage"] / 400 == pytest.approx(0.91690, abs=5e-6)
    assert np.degrees(point["Bus R1.angle"]) == pytest.approx(-31.692, abs=5e-4)


@pytest.mark.parametrize(
    "make",
    [
        lambda: nets.create_cigre_network_mv(with_der="all"),
        nets.case33bw,
        nets.create_kerber_landnetz_freileitung_1,
    ],
    ids=["cigre-mv", "case33bw", "kerber"],
)
def test_a_benchmark_matches_runpp(make):
    assert_matches(make())


def test_the_bundled_feeder_is_pandapowers():
    net = nets.create_cigre_network_lv()
    whole = ph.steady_state(ph.from_pandapower(net, loads="impedance"))
    own = ph.steady_state(ph.load("cigre-lv").without("inv*").with_values({"grid.Ssc": 0}))
    for k in range(19):
        for name in ("voltage", "angle"):
            assert own[f"R{k}.{name}"] == pytest.approx(whole[f"Bus R{k}.{name}"], rel=1e-6)


def test_impedance_loads_match_pandapowers():
    net = small()
    case = ph.from_pandapower(net, loads="impedance")
    net.load[["const_z_p_percent", "const_z_q_percent"]] = 100.0
    pp.create_shunt(net, 4, p_mw=2, q_mvar=-0.5)  # runpp would give the sgen here the load's law
    net.load.loc[1, "in_service"] = False
    assert_matches(net, case)


def test_an_imported_net_with_cables_rests_in_a_run():
    case = ph.from_pandapower(small())
    voltages = ph.simulate(case, stop=0.05)["?.voltage"]
    assert voltages.min().to_numpy() == pytest.approx(voltages.max().to_numpy(), rel=1e-5)


def test_an_unsupported_element_is_an_error_until_it_is_waived(caplog):
    net = small()
    pp.create_dcline(net, 2, 3, 1.0, 0, 0, 1.0, 1.0, name="link")
    pp.create_ward(net, 2, 1, 1, 1, 1, in_service=False)
    with pytest.raises(ph.CaseError, match=r'(?s)dcline 0 \("link"\).*--ignore dcline\)'):
        ph.from_pandapower(net)
    with caplog.at_level(logging.INFO, "pyharness"):
        case = ph.from_pandapower(net, ignore=["dcline"])
    for text in ("line: 3 Cable", 'left out dcline 0 ("link")', "left out ward 0: out of service"):
        assert text in caplog.text
    assert_matches(small(), case)


def test_names_that_are_missing_shared_or_not_allowed_give_way_to_indices():
    net = small()
    net.bus.name = [None, "x", "x", "bus1", "a*"]
    net.load.name = ["bus1", "shop"]
    case = ph.from_pandapower(net)
    assert set(case.buses) == {"bus0", "bus1_2", "bus2", "bus1", "bus4"}
    assert {"load0", "shop"} <= set(case.devices)


@pytest.mark.slow
def test_the_command_writes_a_case_that_matches(pyharness, tmp_path):
    pp.to_json(net := small(), str(tmp_path / "net.json"))
    done = pyharness("import", "net.json", "--json")
    assert json.loads(done.stdout)["converted"]["shunt"] == {"Load": 2, "Capacitor": 1}
    assert_matches(net, ph.load(tmp_path / "net.toml"))
    assert "this file exists" in pyharness("import", "net.json").stderr


def test_a_file_names_no_code_that_runs(tmp_path, monkeypatch):
    (tmp_path / "marker.py").write_text("open(__file__ + '.ran', 'w').close()\nclass A: ...\n")
    monkeypatch.syspath_prepend(tmp_path)
    document = json.loads(pp.to_json(small()))
    document["_object"]["extra"] = {"_module": "marker", "_class": "A", "_object": "{}"}
    document["_object"]["load"]["_module"] = "marker"
    (tmp_path / "net.json").write_text(json.dumps(document))
    assert ph.from_pandapower(tmp_path / "net.json")["load0.P"] == 3e6
    assert not (tmp_path / "marker.py.ran").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (edit("load", 0, bus=99), "load 0: bus is 99, but there is no such bus"),
        (edit("load", 0, p_mw=np.nan), "load 0: p_mw is missing"),
        (edit("load", 0, const_i_p_percent=10.0), "load 0: a share of constant current"),
        (edit("line", 1, parallel=0), "line 1: its values give no finite impedance"),
        (edit("bus", 2, vn_kv=21.0), "line 0: it joins buses of different nominal voltages"),
        (edit("load", 0, in_service=None), "load 0: in_service is empty"),
        (
            edit("switch", 0, et="l", element=0, closed=False),
            "switch 0: bus is 3, but line 0 does not end there",
        ),
        (
            edit("switch", 0, et="t", element=7, closed=False),
            "switch 0: element is 7, but there is no such trafo",
        ),
        (lambda net: net.ext_grid.drop(0, inplace=True), "no external grid"),
    ],
)
def test_a_bad_net_is_refused_with_the_element(change, message):
    change(net := small())
    with pytest.raises(ph.CaseError, match=message):
        ph.from_pandapower(net)


@pytest.mark.parametrize("text", ["", "[1]", '{"bus": {}}', pytest.param("[" * 100_000, id="deep")])
def test_another_file_is_refused_with_its_name(tmp_path, text):
    (tmp_path / "net.json").write_text(text)
    with pytest.raises(ph.CaseError, match=r"net\.json: .*(JSON|to_json)"):
        ph.from_pandapower(tmp_path / "net.json")
