"""The grid-forming tests. Expected values come from the devices' parameters and closed forms."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from clusters import bare_cluster
from own_models import written

import pyharness as ph
from pyharness.compiler.build.fmu_export import FLAGS
from pyharness.compiler.toolchain import omc

EXAMPLES = Path(__file__).parents[2] / "examples"
MEASUREMENTS = ["inertia", "droop", "scan"]

SWING = """
model Swing "A voltage behind an inductor, with a swing equation and a set-point in per cent"
  extends Microgrid.Interfaces.GridForming(w(fixed = true), i(each start = 0, each fixed = true));
  import Microgrid.Functions.{j, rotate};
  parameter Real size = 1e4, order = 0, H = 3, D = 100, R = 0.05, X = 0.2;
  parameter Real drift = 1 "It trips when its speed is this far from nominal, in per unit";
  input Real more = 0 "Added to the order, in per unit";
  Real speed = w/system.omegaNominal;
  Real trip = (speed - 1)^2 - drift^2 annotation(__Microgrid_trip = "itself");
equation
  2*H*der(w)/system.omegaNominal = order/100 + more - D*(speed - 1) - p/size;
  (X*(der(i) + system.omega*j(i))/system.omegaNominal + R*i)*voltage^2/size
    = v - rotate({voltage, 0}, delta);
end Swing;
"""
FOREIGN = """
model Foreign "The same law in per unit at 50 Hz, without the library"
  parameter Real Pset = 0, H = 2, D = 100, R = 0.05, X = 0.2;
  constant Real w0 = 314.1592653589793;
  input Real ud(start = 1), uq(start = 0), frame(start = 1);
  output Real id(start = 0, fixed = true), iq(start = 0, fixed = true);
  output Real own(start = 1, fixed = true);
  Real angle(start = 0, fixed = true);
equation
  der(angle) = w0*(own - frame);
  2*H*der(own) = Pset - D*(own - 1) - ud*id - uq*iq;
  X*der(id)/w0 = cos(angle) - ud - R*id + frame*X*iq;
  X*der(iq)/w0 = sin(angle) - uq - R*iq - frame*X*id;
end Foreign;
"""
PORT = {"v": ["ud", "uq"], "i": ["id", "iq"], "omega": "frame", "w": "own", "delta": "angle"}
PORT |= {"scaling": "peak", "units": "pu", "speed": "pu", "q": "leads", "current": "out"}


def holding(name, device):
    devices = {name: device | {"bus": "b"}, "grid": {"model": "Grid", "bus": "b", "Ssc": 1e5}}
    return ph.from_dict({"system": {"frequency": 50, "voltage": 400}, "devices": devices})


def verdicts(tests):
    return tests.table["verdict"].to_dict()


def values(tests, words):
    checks = tests.checks
    return checks[checks["criterion"].str.contains(words)].set_index("stage")["value"]


@pytest.fixture(scope="module")
def battery():
    """An inverter with a current limit, a power limit and a droop of 0.3 %."""
    return ph.load(EXAMPLES / "controls" / "in-step.toml")


@pytest.fixture(scope="module")
def hybrid():
    return ph.load("diesel-hybrid")


@pytest.fixture(scope="module")
def sheet(hybrid):
    return ph.grid_tests(hybrid, "bess", workers=1)


@pytest.fixture(scope="module")
def swing(tmp_path_factory):
    return {"model": "Swing", "file": str(written(tmp_path_factory.mktemp("swing"), SWING))}


def of_swing(case, tests, name="it", set_point="order"):
    return ph.grid_tests(case, name, tests, set_point=set_point, rating="10 kVA", workers=1)


@pytest.mark.slow
def test_a_battery_passes_and_its_measurements_have_no_verdict(sheet, hybrid):
    judged = dict.fromkeys(["last-machine", "rocof", "phase-jump", "weak-grid"], "pass")
    assert verdicts(sheet) == judged | dict.fromkeys(MEASUREMENTS, "no verdict")
    assert sheet.passed is True
    assert sheet.droop == pytest.approx(0.05, rel=0.01)
    # A droop behind a filter is a swing equation with 2 H = 1/(droop wc).
    assert sheet.inertia == pytest.approx(1 / (2 * 0.05 * hybrid["bess.wc"]), rel=0.02)


@pytest.mark.slow
def test_the_benches_are_those_of_the_source(sheet):
    """At 61 and 59 Hz a droop of 5 % gives 0.5 ∓ 1/3 pu, and each fault halves the voltage."""
    rocof = sheet.plot("rocof").axes
    time, power = rocof[0].lines[0].get_data()
    assert np.interp([0.4, 5.7, 10.9, 16.2], time, power) == pytest.approx(
        [0.5, 0.5 - 1 / 3, 0.5, 0.5 + 1 / 3], abs=0.005
    )
    assert abs(np.gradient(rocof[2].lines[0].get_ydata(), time)).max() == pytest.approx(4, rel=1e-3)
    a, b, c = sheet.plot("weak-grid").axes[1].lines
    for phase, least, most in ((a, 0.51, 1.2), (b, 0.3, 0.51), (c, 0.3, 0.51)):
        in_faults = np.interp(0.59 + 5 * np.arange(5), *phase.get_data())
        assert ((least < in_faults) & (in_faults < most)).all()
    # Charging: three equal units share a load of one unit's rating, which goes with the voltage².
    power, voltage, hertz = (
        p.lines[0].get_ydata()[-1] for p in sheet.plot("last-machine").axes[:3]
    )
    assert power == pytest.approx(voltage**2 / 3, rel=0.02)
    assert hertz == pytest.approx(60 * (1 - 0.05 * (power + 0.5)), abs=0.01)


@pytest.mark.slow
def test_the_scan_agrees_with_the_linear_model(sheet, hybrid):
    others = [name for name in hybrid.devices if name != "bess"]
    grid = {"model": "Grid", "bus": "lv", "Ssc": "10 MVA", "XR": 6}
    bench = hybrid.without(*others).with_devices({"grid": grid}).with_values({"bess.P0": 5e5})
    expected = ph.admittance(bench, "bess", sheet.admittance.frequencies).values
    errors = np.linalg.norm(sheet.admittance.values - expected, axis=(1, 2))
    assert (errors < 0.01 * np.linalg.norm(expected, axis=(1, 2))).all()


@pytest.mark.slow
def test_the_sheet_names_its_sources_and_is_no_certificate(sheet, tmp_path):
    sheet.report(tmp_path / "sheet.html")
    page = (tmp_path / "sheet.html").read_text(encoding="utf-8")
    assert page.count("Set-up:") == page.count("<img") == 7
    for text in (page, str(sheet), json.dumps(sheet.to_dict(), allow_nan=False)):
        assert "no certificate" in text
    assert set(sheet.checks["source"]) == {"MISO", "MISO, our limit", "ours"}
    assert len(sheet.plot().axes) == 9
    with pytest.raises(ph.CaseError, match="not among the tests"):
        sheet.plot("rocoff")


@pytest.mark.slow
def test_the_power_limit_passes_where_the_plain_current_limit_slips(battery):
    limited = ph.grid_tests(battery, "inv", ["rocof", "phase-jump"], workers=1)
    assert verdicts(limited) == {"rocof": "pass", "phase-jump": "pass"}
    plain = battery.with_values({"inv.dc": "DcLink", "inv.Pmax": "200 %"})
    failed = ph.grid_tests(plain, "inv", "rocof", workers=1)
    assert failed.passed is False
    assert "slipped a pole" in failed.table.loc["rocof", "reason"]


@pytest.mark.slow
def test_an_array_that_follows_the_grid_fails_or_cannot_be_set_up(hybrid):
    tests = ph.grid_tests(
        hybrid, "pv", ["last-machine", "weak-grid", "inertia", "droop"], workers=1
    )
    cases = tests.checks.loc["last-machine"].set_index("stage")["verdict"].to_dict()
    assert cases == {"charging": "no verdict", "limit": "no verdict", "balance": "fail"}
    assert verdicts(tests)["weak-grid"] == "no verdict"
    assert "100 % of its rating" in tests.table.loc["weak-grid", "reason"]
    assert (tests.passed, tests.inertia, tests.droop) == (False, None, None)


@pytest.mark.slow
@pytest.mark.parametrize(("H", "droop"), [(5, 0.003), (4, 0.02), (8, 0.05)])
def test_a_vsm_has_the_inertia_and_the_droop_that_it_was_given(three_inverters, H, droop):
    given = {"inv1.control": "VSM", "inv1.H": H, "inv1.mp": f"{droop} pu"}
    tests = ph.grid_tests(three_inverters.with_values(given), "inv1", MEASUREMENTS[:2], workers=1)
    assert tests.inertia == pytest.approx(H, rel=0.05)
    assert tests.droop == pytest.approx(droop, rel=0.01)
    assert tests.passed is None


@pytest.mark.slow
def test_a_governors_lag_is_not_given_as_a_machines_inertia(hybrid):
    tests = ph.grid_tests(hybrid, "gen1", "inertia", workers=1)
    assert tests.inertia is None
    assert "no single inertia" in tests.table.loc["inertia", "reason"]


@pytest.mark.slow
def test_nothing_passes_at_rms_or_without_any_limit(three_inverters):
    unlimited = ph.grid_tests(three_inverters, "inv1", "rocof", workers=1)
    assert unlimited.passed is None
    assert "lacks a real limit" in str(unlimited)
    at_rms = three_inverters.with_values({"system.fidelity": "rms", "inv1.mp": "3 %"})
    tests = ph.grid_tests(at_rms, "inv1", workers=1)
    assert set(verdicts(tests).values()) == {"no verdict"}
    assert tests.droop == pytest.approx(0.03, rel=0.01)


@pytest.mark.slow
def test_an_unstable_device_fails_and_is_not_measured(three_inverters):
    tests = ph.grid_tests(three_inverters.with_values({"inv1.mp": "30 %"}), "inv1", "droop")
    assert (tests.passed, tests.droop) == (False, None)
    assert "grows" in str(tests)


@pytest.mark.slow
def test_a_plain_source_of_power_has_no_droop():
    case = holding("it", {"model": "PowerSource"})
    tests = ph.grid_tests(case, "it", "droop", set_point="P", rating="4 kVA", workers=1)
    assert tests.droop is None
    assert "no droop" in str(tests)


@pytest.mark.slow
def test_a_users_model_needs_its_rating_and_set_point_named(swing, tmp_path):
    name = "<b>$x^$"
    case = holding(name, swing)
    unrated = ph.grid_tests(case, name)
    assert unrated.passed is None
    assert unrated.table["reason"].str.contains("no rating").all()
    unset = of_swing(case, ["phase-jump", "inertia"], name, set_point=None)
    assert unset.passed is None
    assert "set_point" in unset.table.loc["phase-jump", "reason"]
    assert unset.inertia == pytest.approx(3, rel=0.01)
    for result in (unrated, unset):
        result.report(tmp_path / "sheet.html")
        assert "<b>$x" not in (tmp_path / "sheet.html").read_text(encoding="utf-8")
    assert "nearest that it comes is 0.0 %" in str(of_swing(case, "rocof", name, set_point="H"))


@pytest.mark.slow
def test_the_first_response_to_a_jump_is_that_of_an_inductor(swing):
    """With a great inertia, the current after a jump is i0 + Δi (1 - exp(-z w t/x))."""
    tests = of_swing(holding("it", swing | {"H": 1e4}), "phase-jump")
    grid, time = complex(1, 6) / (3 * math.hypot(1, 6)), np.linspace(0, 0.05, 5001)
    z = grid + complex(0.05, 0.2)
    angles = np.linspace(0, 1, 10001)
    currents = (np.exp(1j * angles) - 1) / z
    before = np.interp(0.5, ((1 + grid * currents) * currents.conj()).real, currents)
    source, decay = np.exp(-1j * math.radians(10)), np.exp(-z / z.imag * 100 * math.pi * time)
    current = before + (1 - source) / z * (1 - decay)
    voltage = source + grid * current + grid.imag * (1 - source) / z.imag * decay
    change = (voltage * current.conj()).real - 0.5
    assert values(tests, "opposes")["-10°"] == pytest.approx(change.max(), rel=0.01)
    expected = 1e3 * time[(change >= 0.9 * change.max()).argmax()]
    assert values(tests, "15 ms")["-10°"] == pytest.approx(expected, abs=0.1)
    assert tests.passed is False  # It has not returned after 5 s.


@pytest.mark.slow
def test_a_device_that_trips_itself_fails(swing):
    tests = of_swing(holding("it", swing | {"D": 40, "drift": 0.01}), "rocof")
    assert tests.passed is False
    assert "trip" in tests.table.loc["rocof", "reason"]


@pytest.mark.slow
def test_a_sampled_controller_comes_with_each_copy_of_its_device(swing):
    """It doubles the stiffness of the droop, and holds the set-point."""

    def governor(time, inputs, order):
        return {"more": order - 100 * (inputs["speed"] - 1)}

    signals = {"reads": {"speed": "it.speed"}, "writes": {"it.more": "more"}}
    case = holding("it", swing | {"H": 1}).with_controller(
        "governor", python=governor, period="2 ms", parameters={"order": 0.0}, **signals
    )
    tests = of_swing(case, ["last-machine", "droop"], set_point="governor.order")
    assert tests.passed is True
    assert tests.droop == pytest.approx(1 / 200, rel=0.01)
    power, _, hertz = (p.lines[0].get_ydata()[-1] for p in tests.plot("last-machine").axes[:3])
    assert hertz == pytest.approx(50 * (1 - (power + 0.5) / 200), abs=0.002)
    with pytest.raises(ph.CaseError, match=r"drives it\.more"):
        of_swing(case, "droop", set_point="more")


@pytest.mark.slow
def test_another_tools_fmu_is_tested(tmp_path):
    calls = [
        f"String(loadString({omc.quote(FOREIGN)}))",
        f"String(setCommandLineOptions({omc.quote(FLAGS)}))",
        'buildModelFMU(Foreign, version = "2.0", fmuType = "me", platforms = {"static"})',
    ]
    fmu = omc.ask(calls, tmp_path)[-1].value
    case = holding("it", {"fmu": fmu, "rating": "10 kVA", "port": PORT})
    tests = ph.grid_tests(
        case, "it", ["last-machine", "inertia", "droop"], set_point="Pset", workers=1
    )
    assert tests.passed is True
    assert (tests.inertia, tests.droop) == pytest.approx((2, 0.01), rel=0.01)


@pytest.mark.slow
def test_the_measurement_keeps_a_large_inertia_clear_of_its_limits():
    limited = {"model": "Inverter", "limiter": "CurrentLimit", "limitPower": True}
    case = holding("it", limited | {"control": "VSM", "H": 5, "mp": "5 %"})
    assert ph.grid_tests(case, "it", "inertia", workers=1).inertia == pytest.approx(5, rel=0.05)
    with pytest.raises(ph.CaseError, match="far from the device's own"):
        ph.grid_tests(case, "it", rating=10)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_sheet(sheet, hybrid, tmp_path):
    with bare_cluster(tmp_path) as client:
        tests = ph.grid_tests(hybrid, "bess", ["rocof", "inertia"], workers=client)
    assert tests.table.equals(sheet.table.loc[["rocof", "inertia"]])


@pytest.mark.slow
def test_the_command_exits_with_1_unless_the_device_passes(pyharness, tmp_path):
    chosen = ("--test", "phase-jump", "--workers", 1)
    passing = pyharness("grid-tests", "diesel-hybrid", "bess", *chosen, "--json", "-o", "sheet.csv")
    assert (passing.returncode, json.loads(passing.stdout)["passed"]) == (0, True)
    assert "phase-jump,pass" in (tmp_path / "sheet.csv").read_text()
    tied = pyharness("grid-tests", EXAMPLES / "controls" / "secondary.toml", "inv1", *chosen)
    assert tied.returncode == 1
    assert "joined to the rest by signals" in tied.stdout


@pytest.mark.parametrize(
    ("device", "options", "words"),
    [
        ("inv9", {}, "no device"),
        ("inv*", {}, "name one device"),
        ("load1", {}, "only a source at one bus"),
        ("line1", {}, "only a source at one bus"),
        ("inv1", {"tests": "rocoff"}, 'Did you mean "rocof"'),
        ("inv1", {"tests": []}, "at least one"),
        ("inv1", {"set_point": "Pset"}, "set_point.*no parameter"),
        ("inv1", {"set_point": "control"}, "set_point.*not one real number"),
        ("inv1", {"set_point": "P?"}, "set_point.*pattern"),
        ("inv1", {"rating": 0}, "rating.*not positive"),
        ("inv1", {"rating": "3 V"}, "rating"),
        ("inv1", {"workers": 0}, "workers"),
    ],
)
def test_bad_arguments_are_named(three_inverters, device, options, words):
    with pytest.raises(ph.CaseError, match=words):
        ph.grid_tests(three_inverters, device, **options)
