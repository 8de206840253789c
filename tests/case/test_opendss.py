"""Feeders from OpenDSS, against the load flow of its engine."""

import json
import logging
import math
import sys
from pathlib import Path

import numpy as np
import opendssdirect
import pytest
from imported_files import outside

import pyharness as ph
from pyharness.studies.importing import import_file

FEEDER = """
new circuit.own basekv=12.47 pu=1.02 angle=10 bus1=hv r1=0.2 x1=0.9 r0=0.5 x0=2.1
new linecode.three nphases=3 units=km rmatrix=[0.31|0.1 0.33|0.11 0.09 0.32]
~ xmatrix=[0.62|0.3 0.65|0.26 -0.02 0.64] cmatrix=[0|0 0|0 0 0]
new linecode.two nphases=2 units=km rmatrix=[0.8|0.13 1.3] xmatrix=[0.85|0.3 0.6] cmatrix=[0|0 0]
new line.main bus1=hv bus2=mid linecode=three length=2000 units=m
new load.uneven bus1=mid.1 phases=1 kv=7.2 kw=900 kvar=300
"""
"""The bus `mid` has all three sequences, so that whatever is added there is tried in each."""
EXACT = 1e-6
"""In per unit. The engine's own admittances against floating nodes are of this size."""


@pytest.fixture
def script(tmp_path):
    def write(*parts, name="Master.dss"):
        (tmp_path / name).write_text("\n".join(parts) + "\n")
        return tmp_path / name

    return write


def engine_voltages(path, *commands):
    """Give the phasors of the nodes 1 to 3 of each bus, from an engine that ran the script."""
    opendssdirect.Basic.AllowChangeDir(False)
    dss = opendssdirect.NewContext()
    settle = ["set maxiterations=1000", "solve", *commands, "set controlmode=off tolerance=1e-10"]
    dss.Text.Commands([f'redirect "{path}"', *settle, "solve"])
    phasors, found = np.array(dss.Circuit.AllBusVolts()).view(complex), {}
    for name, phasor in zip(dss.Circuit.AllNodeNames(), phasors, strict=True):
        bus, node = name.split(".")
        if int(node) <= 3:
            found.setdefault(bus, {})[int(node) - 1] = phasor
    return found


def error(case, path, *commands):
    """Give the largest per-unit error of a phase's voltage, a sequence's, or a bus's angle."""
    table, errors = ph.steady_state(case).buses, []
    for bus, phasors in engine_voltages(path, *commands).items():
        row, base = table.loc[bus], case.nominal_voltage(bus) / math.sqrt(3)
        sequences = [
            sum(v * np.exp(2j * np.pi * k * order / 3) for k, v in phasors.items()) / len(phasors)
            for order in range(3)
        ]
        found = [abs(v) - row["V" + "abc"[k]] for k, v in phasors.items()]
        found.append(sequences[1] - abs(sequences[1]) * np.exp(1j * np.nan_to_num(row.angle)))
        if len(phasors) == 3:
            found += [abs(v) - row[f"V{order}"] for order, v in enumerate(sequences)]
        errors += [abs(difference) / base for difference in found]
    return np.max(errors)


def agreeing(path, **options):
    """Import a script, and hold the case to the engine's voltages."""
    done = import_file(path, **options)
    assert error(done.case, path) < EXACT
    assert not done.notes
    return done


@pytest.mark.parametrize(
    "parts",
    [
        ("13Bus", "IEEE13Nodeckt.dss"),
        pytest.param(("123Bus", "IEEE123Master.dss"), marks=pytest.mark.slow),
    ],
)
def test_the_ieee_feeders_have_the_voltages_of_opendss_without_their_capacitance(parts):
    path = outside("outside", "opendss", *parts)
    done = import_file(path)
    assert error(done.case, path) < 1e-4
    assert not done.notes
    assert "Cable" not in done.converted["line"]


def test_transformers_of_every_connection_step_up_and_down(script):
    kinds = {
        "dy": "conns=[delta wye]",
        "yd": "conns=[wye delta]",
        "dy_lead": "conns=[delta wye] leadlag=lead",
        "yd_lead": "conns=[wye delta] leadlag=euro",
        "dd": "conns=[delta delta]",
        "yy": "conns=[wye wye] taps=[1.025 0.98]",
    }
    lines = []
    for kind, settings in kinds.items():
        for kv in (4.16, 34.5, 12.47):
            name = f"{kind}{kv:.0f}"
            lines += [
                f"new transformer.{name} buses=[mid {name}] kvs=[12.47 {kv}] kvas=[500 400]",
                f"~ xhl=5 %rs=[0.6 0.9] {settings}",
                f"new load.{name} bus1={name}.2.3 phases=1 kv={kv} kw=90 kvar=20 model=2",
                f"new load.{name}_earth bus1={name}.1 phases=1 kv={kv} kw=60 kvar=9 model=2",
                f"new load.{name}_all bus1={name} kv={kv} kw=100 kvar=30 model=2",
            ]
    case = agreeing(script(FEEDER, *lines)).case
    assert case.system.fidelity == "abc"
    assert [case.nominal_voltage(bus) for bus in ("mid", "dy4", "yd34")] == [12470, 4160, 34500]
    assert ph.steady_state(case).assumed.empty


@pytest.mark.parametrize(
    "settings",
    [
        "buses=[mid low] conns=[delta wye] %imag=2 %noloadloss=0.4 taps=[1 1.05]",
        "buses=[mid low] conns=[wye delta] %imag=2 %noloadloss=0.4",
        "buses=[mid low.1.2.3.4] conns=[delta wye] wdg=2 rneut=3 xneut=2",
        "buses=[mid.1.2.3.4 low] conns=[wye wye] taps=[1.05 1] wdg=1 rneut=30 xneut=10",
        "buses=[mid low] conns=[delta wye] wdg=2 rneut=3",  # Node 0 shorts that resistor.
        "buses=[mid.1.2.3.4 low] conns=[wye delta]",
        "buses=[mid.1.3.2 low.1.3.2] conns=[delta wye]",
        "buses=[mid.2.3.1 low.2.3.1] conns=[delta wye]",
    ],
)
def test_cores_star_points_and_the_order_of_conductors_are_those_of_opendss(script, settings):
    transformer = f"new transformer.t kvs=[12.47 4.16] kvas=[500 500] xhl=6 {settings}"
    loads = """
    new load.one bus1=low.2 phases=1 kv=2.4 kw=40 kvar=10 model=2
    new load.all bus1=low kv=4.16 kw=300 kvar=50 model=2
    """
    agreeing(script(FEEDER, transformer, loads))


def test_regulators_have_their_solved_taps_and_a_lateral_keeps_its_order_of_phases(script):
    path = script(
        FEEDER,
        *(
            f"new transformer.r{k} phases=1 buses=[mid.{k} out.{k}] kvs=[7.2 7.2] kvas=[900 900]"
            f" xhl=0.1 %loadloss=0.02 %imag=0.5\n"
            f"new regcontrol.r{k} transformer=r{k} winding=2 vreg={120 + 2 * k} band=1 ptratio=60"
            for k in (1, 2, 3)
        ),
        """
        new line.lateral phases=2 bus1=out.3.2 bus2=end.3.2 linecode=two length=3
        new load.c bus1=end.3 phases=1 kv=7.2 kw=300 kvar=100
        new transformer.pair phases=2 buses=[end.2.3 low.2.3] kvs=[12.47 0.48] kvas=[100 100] xhl=3
        new load.low bus1=low.2.3 phases=2 kv=0.48 kw=70 kvar=10
        set voltagebases=[12.47]
        calcvoltagebases
        """,
    )
    case = agreeing(path).case
    assert error(case, path, "transformer.r3.taps=[1 1]") > 0.02
    assert (case.phases["end"], case.nominal_voltage("low")) == ("bc", 480)


@pytest.mark.slow
def test_loads_follow_their_models_inside_and_outside_their_bands(script):
    places = {
        "wye": ("bus1=mid", 12.47),
        "delta": ("bus1=mid conn=delta", 12.47),
        "one": ("bus1=mid.2 phases=1", 7.2),
        "between": ("bus1=mid.3.1 phases=1", 12.47),
        "earthed_delta": ("bus1=mid.3 phases=1 conn=delta", 7.2),
        "two": ("bus1=mid.1.3 phases=2", 12.47),
        "open_delta": ("bus1=mid.1.2.3 phases=2 conn=delta", 12.47),
    }
    loads = [
        f"new load.{name}{model}_{k} {place} kv={kv / level} model={model} kw=25 kvar={kvar}"
        for name, (place, kv) in places.items()
        for model in (1, 2, 5)
        for k, (level, kvar) in enumerate([(1, 12), (1.2, -8), (0.8, 10), (0.4, 0)])
    ]
    others = """
    new load.fixed bus1=mid kv=12.47 kw=200 status=fixed
    new load.exempt bus1=mid kv=12.47 kw=150 status=exempt
    new load.own_band bus1=mid kv=16 kw=200 vminpu=0.9 vlowpu=0.7
    new load.no_band bus1=mid kv=16 kw=200 vminpu=0 vmaxpu=2
    new load.negative bus1=mid kv=12.47 kw=-100 kvar=20
    """
    done = agreeing(script(FEEDER, *loads, others, "set loadmult=0.6"))
    assert {"load_open_delta1_0 ab", "load_open_delta1_0 bc"} <= done.case.devices.keys()
    assert any(line.startswith("load_no_band: a vminpu") for line in done.assumptions())


def test_capacitors_and_reactors_have_the_steps_that_are_in(script):
    path = script(
        FEEDER,
        """
        new capacitor.wye bus1=mid kv=12.47 kvar=300
        new capacitor.delta bus1=mid kv=13.2 kvar=200 conn=delta
        new capacitor.one bus1=mid.2 phases=1 kv=7.2 kvar=100
        new capacitor.between bus1=mid.1.3 phases=1 kv=12.47 kvar=150 conn=delta
        new capacitor.steps bus1=mid kv=12.47 numsteps=3 kvar=[100 200 400] states=[1 1 0]
        new capacitor.off bus1=mid kv=12.47 kvar=600 states=[0]
        new capacitor.switched bus1=mid kv=12.47 kvar=450
        new capcontrol.switched capacitor=switched element=line.main terminal=2 type=voltage
        ~ ptratio=60 on=100 off=110
        new reactor.shunt bus1=mid kv=12.47 kvar=250 r=5
        new reactor.series bus1=mid bus2=far r=0.3 x=2
        new load.far bus1=far kv=12.47 kw=500
        """,
    )
    case = agreeing(path).case
    off = [name for name, device in case.devices.items() if not device.connected]
    assert off == ["capacitor_off", "capacitor_switched"]
    switched_on = case.with_values({"capacitor_off.connected": True})
    assert error(switched_on, path, "capacitor.off.states=[1]") < EXACT


def test_pv_storage_and_generators_deliver_their_solved_power(script):
    path = script(
        FEEDER,
        """
        new pvsystem.roof bus1=mid.2 phases=1 kv=7.2 pmpp=200 kva=250 irradiance=0.8 pf=0.95
        new pvsystem.farm bus1=mid kv=12.47 conn=delta pmpp=500 kva=600 kvar=-100
        new pvsystem.high bus1=mid kv=11 pmpp=300 kva=400
        new storage.out bus1=mid kv=12.47 kwrated=200 kwhrated=800 state=discharging
        new storage.in bus1=mid.3.1 phases=1 kv=12.47 kwrated=90 kwhrated=400 %stored=40
        ~ state=charging
        new generator.set bus1=mid kv=12.47 kw=120 pf=0.9
        """,
    )
    point = ph.steady_state(agreeing(path).case)
    powers = [point[f"{name}.p"] for name in ("pvsystem_roof", "storage_out", "storage_in")]
    assert powers == pytest.approx([160e3, 200e3, -90e3])
    assert point["pvsystem_high a.p"] < point["pvsystem_high b.p"]  # Above vmaxpu, and uneven.


SWITCHES = """
new line.ideal bus1=mid bus2=b1 switch=yes r1=1e-4 r0=1e-4 x1=0 x0=0 c1=0 c0=0
new line.usual bus1=b1 bus2=b2 switch=yes
new load.b2 bus1=b2 kv=12.47 kw=2000
new line.tie bus1=hv bus2=b2 switch=yes
open line.tie 2
new line.disabled bus1=hv.2 bus2=b1.2 phases=1 switch=yes enabled=no
new line.spare bus1=hv bus2=b2 linecode=three length=1
open line.spare 1
open line.spare 2
new transformer.earthing buses=[mid b3] conns=[wye delta] kvs=[12.47 4.16] xhl=5
new load.b3 bus1=b3 kv=4.16 kw=100
open transformer.earthing 2
new load.gone bus1=nowhere enabled=no
"""


def test_switches_are_breakers_and_what_is_open_can_be_closed(script):
    path = script(FEEDER, SWITCHES)
    done = agreeing(path)
    devices = done.case.devices
    assert {devices[f"line_{n}"].model.short_name for n in ("ideal", "usual", "tie")} == {"Breaker"}
    assert {name for name, device in devices.items() if not device.connected} == {
        *("line_tie", "line_disabled", "line_spare", "transformer_earthing switch")
    }
    assert done.left_out == {"out of service": ["load.gone"]}
    for name, commands in {
        "line_tie": ["close line.tie 2"],
        "line_disabled": ["line.disabled.enabled=yes"],
        "line_spare": ["close line.spare 1", "close line.spare 2"],
    }.items():
        closed = done.case.with_values({f"{name}.connected": True})
        assert error(closed, path, *commands) < EXACT


def test_a_circuit_at_50_hz_and_one_at_60_hz_do_not_affect_each_other(script):
    further = """
    new line.foreign bus1=mid bus2=far basefreq=60 r1=0.3 x1=0.6 r0=0.8 x0=1.9 c1=300 c0=200
    ~ length=9
    new capacitor.c bus1=far kv=12.47 kvar=300
    """
    for start, frequency in (("", 60), ("set defaultbasefrequency=50", 50), ("", 60)):
        case = agreeing(script(start, FEEDER, further)).case
        assert case.system.frequency == frequency


OVERHEAD = """
new wiredata.w rac=0.3 runits=km gmrac=0.6 gmrunits=cm radius=0.8 radunits=cm
new linegeometry.g nconds=3 nphases=2 reduce=no units=m
~ cond=1 wire=w x=0 h=9 units=m cond=2 wire=w x=1.2 h=10 units=m cond=3 wire=w x=0.5 h=7 units=m
~ reduce=yes
new line.overhead bus1=mid.3.1 bus2=far.3.1 geometry=g length={} units=km
new load.far bus1=far.3 phases=1 kv=7.2 kw=100
"""


def test_capacitance_is_dropped_only_where_it_moves_no_node_or_where_the_user_says(script):
    short = script(FEEDER, OVERHEAD.format(0.3), name="short.dss")
    long = script(FEEDER, OVERHEAD.format(30), name="long.dss")
    assert agreeing(long).converted["line"] == {"Line": 1, "Cable": 1}
    assert agreeing(short, capacitance="keep").converted["line"] == {"Line": 1, "Cable": 1}
    for path, choice, least, most in ((short, "auto", 0, 3e-5), (long, "drop", 1e-4, 1e-2)):
        done = import_file(path, capacitance=choice)
        assert (done.converted["line"], done.notes) == ({"Line": 2}, ())
        ((what, names),) = done.assumed.items()
        assert names == ["line_overhead"]
        assert least < (found := error(done.case, path)) < most
        assert float(what.split()[-2]) == pytest.approx(found, rel=0.3)


UNSUPPORTED = {
    "load.zip bus1=mid kv=12.47 model=4": "it has the load model 4",
    "load.floating bus1=mid.1.2.3.4 kv=12.47": "one of its conductors is on node 4",
    "capacitor.floating bus1=mid bus2=mid.5.5.5": "one of its conductors is on node 5",
    "capacitor.filter bus1=mid xl=5": "it is a filter",
    "capacitor.series bus1=mid bus2=x kvar=9000": "it is in series",
    "line.swap bus1=mid.1.2.3 bus2=x.2.3.1": "it joins different phases",
    "line.active bus1=mid.1.2 bus2=x.1.2 phases=2 rmatrix=[1|2 1] xmatrix=[1|0 1]": "its resis",
    "line.part bus1=hv bus2=mid\nopen line.part 1 2": "only some of its conductors are open",
    "transformer.centre phases=1 windings=3 buses=[mid.1 x.1.0 x.0.2] kvs=[7.2 0.12 0.12]": (
        "it has more than two windings"
    ),
    "transformer.delta phases=1 buses=[mid.1.2 x.1.2] conns=[delta delta] kvs=[12.47 0.24]": (
        "it has fewer than three phases, and a winding that is not to earth"
    ),
    "generator.pv bus1=mid kv=12.47 kw=10 model=2": "it has the generator model 2",
    "isource.i bus1=mid amps=5": "no stock model stands for it",
    "vsource.one bus1=x.1 phases=1 basekv=7.2": "it is not a positive sequence",
    "vsource.machine bus1=x basekv=12.47 z1=[1 9] z2=[1 3] z0=[1 2]": "its impedance differs",
}


@pytest.mark.parametrize(("element", "why"), UNSUPPORTED.items())
def test_what_no_stock_model_stands_for_is_refused_by_name(script, element, why):
    name = element.split()[0]
    with pytest.raises(ph.CaseError) as refusal:
        ph.from_opendss(script(FEEDER, f"new {element}"))
    assert f"{name}: {why}" in str(refusal.value)
    assert f"--ignore {name.split('.')[0]}" in str(refusal.value)


def test_what_is_ignored_is_listed_with_all_that_only_it_fed(script, caplog):
    path = script(
        FEEDER,
        """
        new line.swap bus1=mid.1.2.3 bus2=x.2.3.1
        new load.x bus1=x kv=12.47 kw=500
        new isource.i bus1=mid amps=5
        """,
    )
    with caplog.at_level(logging.WARNING, "pyharness"):
        case = ph.from_opendss(path, ignore=["Line", "isource"])
    assert list(case.devices) == ["vsource_source", "line_main", "load_uneven"]
    assert all(name in caplog.text for name in ("line.swap", "load.x", "isource.i"))
    assert "differs" not in caplog.text
    assert error(case, script(FEEDER, name="rest.dss")) < EXACT


def test_a_case_that_differs_from_opendss_says_so(script):
    transformer = "new transformer.t buses=[mid low] kvs=[12.47 4.16] xhl=6 ppm_antifloat=20000"
    (note,) = import_file(script(FEEDER, transformer)).notes
    assert "differs from the load flow of OpenDSS" in note
    assert "of bus low" in note
    assert "If nothing earths" not in note


def test_a_part_without_an_earth_agrees_between_its_phases_and_says_so(script):
    further = """
    new transformer.t buses=[mid low] conns=[delta delta] kvs=[12.47 4.16] xhl=5
    new line.l bus1=low bus2=far linecode=three
    new load.d bus1=far.1.2 phases=1 kv=4.16 kw=300
    """
    (note,) = import_file(script(FEEDER, further)).notes
    assert "agree in the positive and the negative sequence" in note


def test_a_script_that_ends_in_another_mode_is_taken_as_a_snapshot(script):
    daily = "new loadshape.half npts=1 mult=[0.5]\nload.uneven.daily=half\nsolve mode=daily"
    done = import_file(script(FEEDER, daily))
    assert done.notes == ("its mode is set back to a snapshot, so no load shape applies.",)
    assert error(done.case, script(FEEDER, name="plain.dss")) < EXACT


def test_no_device_has_the_name_of_a_bus(script):
    further = "new line.x bus1=mid bus2=line_x\nnew line.y bus1=mid bus2=system"
    done = import_file(script(FEEDER, further))
    assert list(done.case.buses) == ["hv", "mid", "line_x", "bus_system"]
    assert done.case.devices["linex"].buses == ("mid", "line_x")
    assert len(done.notes) == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it makes no circuit"),
        ("Dear reader,", "OpenDSS says"),
        (FEEDER + "new line.x bus1=mid bus2=x linecode=none_such", "none_such"),
        (FEEDER + "redirect missing.dss", "missing.dss"),
        (FEEDER + "redirect Master.dss", "never ends"),
        (FEEDER + "Redir (Master) ! short", "never ends"),
        (FEEDER + "doscmd echo", "DOScmd is disabled"),
        (FEEDER + "set year=5", "load growth"),
        (FEEDER + "new load.huge bus1=mid kv=12.47 kw=9e4 vminpu=0 vlowpu=0", "no load flow"),
        ("new circuit.slow frequency=50", "it has 50 Hz, but the circuit is solved at 60 Hz"),
    ],
)
def test_a_bad_script_gets_an_error_with_its_name_and_the_cause(script, text, cause):
    with pytest.raises(ph.CaseError, match=rf"(?s)Master\.dss.*{cause}"):
        ph.from_opendss(script(text))


def test_a_missing_file_and_a_missing_engine_are_named(script, tmp_path, monkeypatch):
    with pytest.raises(ph.CaseError, match=r"none\.dss: cannot be read"):
        ph.from_opendss(tmp_path / "none.dss")
    monkeypatch.setitem(sys.modules, "opendssdirect", None)
    with pytest.raises(ph.ToolchainError, match=r"pyharness\[opendss\]"):
        ph.from_opendss(script(FEEDER))


def test_an_import_leaves_the_folders_and_the_user_s_own_engine_as_they_were(script, tmp_path):
    opendssdirect.Text.Commands(["clear", "new circuit.mine"])
    opendssdirect.Basic.AllowChangeDir(True)
    folder = Path.cwd()
    script(FEEDER, name="part one.dss")
    ph.from_opendss(script('redirect "part one.dss"', "solve", "show voltages", "export currents"))
    assert (Path.cwd(), opendssdirect.Circuit.Name()) == (folder, "mine")
    assert opendssdirect.Basic.AllowChangeDir()
    assert {path.name for path in tmp_path.iterdir()} == {"Master.dss", "part one.dss"}


@pytest.mark.slow
def test_the_command_writes_a_case_that_gives_the_same_numbers(script, pyharness, tmp_path):
    path, target = script(FEEDER, SWITCHES, OVERHEAD.format(0.3)), tmp_path / "feeder.toml"
    result = pyharness("import", path, "-o", target, "--capacitance", "keep", "--json")
    assert json.loads(result.stdout)["converted"]["line"]["Cable"] == 1
    saved, direct = ph.load(target), ph.from_opendss(path, capacitance="keep")
    assert ph.steady_state(saved).buses.equals(ph.steady_state(direct).buses)


def test_an_inverter_can_feed_the_feeder_as_an_island(script):
    further = """
    new transformer.t buses=[mid low] conns=[wye delta] kvs=[12.47 0.48] kvas=[3000 3000] xhl=4
    """
    feeder = ph.from_opendss(script(FEEDER, further))
    inverter = {"model": "DroopInverter", "bus": "low", "rating": "3 MVA"}
    point = ph.steady_state(feeder.with_devices({"inv": inverter}).without("vsource_source"))
    assert point.frequency < 60
    assert point["inv.p"] == pytest.approx(point["load_uneven.p"], rel=0.02)
