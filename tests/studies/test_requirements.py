"""Requirements in a case file, and damping within a band."""

import json
import math

import numpy as np
import pytest
from digital import island
from networks import case_of

import pyharness as ph
from pyharness.studies.batch.identity import case_identity

DIP = [{"at": 0.1, "set": {"grid.V": "0.6 pu"}}, {"at": 0.25, "set": {"grid.V": "0.95 pu"}}]
SLIDE = [{"at": 0.1, "set": {"grid.f": 49}, "over": 0.2}]


@pytest.fixture(scope="module")
def stiff():
    """An ideal grid, so that every voltage and frequency is what its scenario sets."""
    devices = {
        "grid": {"model": "Grid", "bus": "a"},
        "line": {"model": "Line", "from": "a", "to": "b", "R": 1, "L": 1e-3},
        "load": {"model": "Load", "bus": "b", "R": 9},
    }
    scenarios = {"dip": {"stop": 0.5, "events": DIP}, "slide": {"stop": 0.5, "events": SLIDE}}
    return case_of(devices, scenarios)


@pytest.fixture(scope="module")
def cabled(three_inverters):
    cable = {"model": "Cable", "from": "b3", "to": "far", "R": 0.02, "L": 2e-5, "C": 2e-6}
    return three_inverters.with_devices({"cable": cable})


def rows(case, requirements, scenario=None):
    return ph.run(case.with_requirements(requirements, scenario)).requirements


def least(case, band):
    modes = ph.modes(case).eigenvalues
    return min(-mode.real / abs(mode) for mode in modes if abs(mode.imag) < math.tau * band)


def test_a_general_requirement_holds_wherever_it_can_be_measured(stiff):
    table = rows(stiff, {"voltage_max": "<= 105 %", "frequency_nadir": ">= 49500 mHz"})
    found = {(name, row["where"]): (row.verdict, row.margin) for name, row in table.iterrows()}
    assert found == {
        ("voltage_max", "steady state"): ("pass", pytest.approx(0.05)),
        ("voltage_max", "dip"): ("pass", pytest.approx(0.05)),
        ("voltage_max", "slide"): ("pass", pytest.approx(0.05)),
        ("frequency_nadir", "dip"): ("pass", pytest.approx(0.5)),
        ("frequency_nadir", "slide"): ("fail", pytest.approx(-0.5)),
    }


def test_a_scenario_replaces_or_waives_a_general_requirement(stiff):
    case = stiff.with_requirements({"frequency_nadir": ">= 49.5 Hz"})
    assert not ph.run(case).passed
    for own in (">= 48.9 Hz", "none"):
        assert ph.run(case.with_requirements({"frequency_nadir": own}, "slide")).passed


def test_a_scenarios_own_variable_is_that_of_the_state_after_it(stiff):
    (row,) = rows(stiff, {"a.frequency": [">= 48.5 Hz", "<= 49.2 Hz"]}, "slide").itertuples()
    assert (row.where, row.verdict) == ("after slide", "pass")
    assert (row.value, row.margin) == pytest.approx((49, 0.2))


def test_a_steady_requirement_leaves_the_runs_alone(stiff):
    (row,) = rows(stiff, {"steady": {"voltage_min": ">= 0.85 pu"}}).itertuples()
    assert row.value == pytest.approx(9 / abs(10 + 0.1j * math.pi))


@pytest.mark.parametrize(
    ("curve", "verdict", "margin"),
    [
        ([[0, 0.5], ["150 ms", 0.5], ["150 ms", "90 %"]], "pass", 0.05),
        ([[0, 0.5], ["140 ms", 0.5], ["140 ms", "90 %"]], "fail", -0.3),
        ([[0, 0.4], [0.3, 0.9]], "fail", 0.6 - 0.65),
        ([[0, 0.5], [1, 0.6]], "no verdict", 0.6 - 0.515),
        ("0.59 pu", "pass", 0.01),
    ],
)
def test_a_voltage_envelope_counts_from_the_first_event(stiff, curve, verdict, margin):
    envelope = {"voltage_envelope": {"above": curve, "buses": "a"}}
    (row,) = rows(stiff, envelope, "dip").itertuples()
    assert (row.verdict, row.margin) == (verdict, pytest.approx(margin, abs=1e-6))


def test_a_frequency_envelope_has_two_sides_and_a_start(stiff):
    envelope = {"above": "48 Hz", "below": "49.6 Hz", "start": "0.2 s"}
    (row,) = rows(stiff, {"frequency_envelope": envelope}, "slide").itertuples()
    assert (row.verdict, row.margin) == ("pass", pytest.approx(0.1, abs=0.003))


def test_a_metric_that_needs_more_than_a_run_usually_records_is_measured(three_inverters):
    table = rows(three_inverters, {"peak_current": "<= 1 pu"}, "step")
    run = ph.simulate(three_inverters, "step", record=["inv*.port.i*"])
    peak = max(np.hypot(*(run[f"inv{k}.port.i[{n}]"] for n in (1, 2))).max() for k in (1, 2, 3))
    rated = three_inverters["inv1.rating"] / three_inverters["inv1.voltage"]
    assert table["value"].item() == pytest.approx(peak / rated)


def test_an_unstable_case_fails_though_its_slow_modes_are_damped(three_inverters):
    case = three_inverters.with_values({"inv*.mp": 3e-4})
    study = ph.run(case.with_requirements({"least_damping(1 Hz)": ">= 10 %"}))
    assert study.requirements["verdict"].to_dict() == {
        "least_damping(1 Hz)": "pass",
        "stable": "fail",
    }
    assert not study.passed and ph.run(case).passed


@pytest.mark.slow
def test_modes_without_a_verdict_pass_no_requirement():
    case = island("LateRestorer").with_requirements({"least_damping": ">= -100 %"})
    study = ph.run(case)
    assert list(study.requirements["verdict"]) == ["no verdict"] and not study.passed


@pytest.mark.parametrize("lost", ["grid", "line"])
def test_a_blackout_does_not_pass_for_a_steady_frequency(stiff, lost):
    case = stiff.with_devices({"pv": {"model": "PowerSource", "bus": "b", "P": "1 kW"}})
    case = case.with_scenario("dip", stop=0.3, events=[{"at": 0.1, "disconnect": lost}])
    row = rows(case, {"frequency_nadir": ">= 49 Hz"}, "dip").loc["frequency_nadir"]
    assert (row.value, row.verdict) == (pytest.approx(50), "no verdict")


def test_a_short_run_cannot_hide_an_instability(three_inverters):
    events = [{"at": 0.01, "set": {"inv*.mp": 3e-4}}]
    case = three_inverters.with_scenario("step", stop=0.03, events=events)
    for unstable, where in (
        (case, "after step"),
        (case.with_values({"inv*.mp": 2e-4}), "steady state"),
    ):
        table = rows(unstable, {"frequency_nadir": ">= 40 Hz"})
        assert where in list(table.loc[["stable"], "where"])
    assert ph.run(case.with_requirements({"frequency_nadir": ">= 4 Hz", "stable": "none"})).passed


@pytest.mark.parametrize(
    ("stop", "limit", "verdict"),
    [(0.13, 49.22, "no verdict"), (0.13, 48.5, "pass"), (0.5, 49.22, "fail")],
)
def test_a_run_that_ends_on_its_way_to_a_limit_does_not_pass(stop, limit, verdict):
    """Behind a lag of 32 ms, a droop of 1 % takes the frequency to about 49.2 Hz at 1.6 pu."""
    inverter = {"model": "DroopInverter", "bus": "b", "rating": "10 kVA", "mp": "1 %"}
    devices = {"inv": inverter, "load": {"model": "Load", "bus": "b", "P": "1 kW"}}
    events = [{"at": 0.1, "set": {"load.P": "16 kW"}}]
    case = case_of(devices, {"step": {"stop": stop, "events": events}})
    assert list(rows(case, {"frequency_nadir": f">= {limit} Hz"})["verdict"]) == [verdict]


def test_a_named_bus_that_is_restored_late_misses_its_envelope(stiff):
    case = stiff.with_values({"line.connected": False})
    case = case.with_scenario("dip", stop=0.5, events=[{"at": 0.3, "connect": "line"}])
    for start, verdict in ((0.2, "fail"), (0.31, "pass")):
        envelope = {"voltage_envelope": {"above": 0.8, "buses": "b", "start": start}}
        assert list(rows(case, envelope, "dip")["verdict"]) == [verdict]


def test_a_requirement_on_a_run_has_no_verdict_without_a_scenario(stiff):
    assert list(rows(stiff.after("dip"), {"rocof": "<= 1 Hz/s"})["verdict"]) == ["no verdict"]


@pytest.mark.parametrize(
    ("requirements", "message"),
    [
        ({"voltage_min": 0.9}, "voltage_min: 0.9 does not say on which side"),
        ({"voltage_min": "0.9 pu"}, "does not say on which side"),
        ({"voltage_mim": ">= 0.9"}, 'Did you mean "voltage_min"'),
        ({"voltage_min": ">= 380 V"}, "cannot be converted"),
        ({"least_damping": ">= 10"}, 'Did you mean "10 %"'),
        ({"voltage_max": "<= 440"}, "440 pu is far from nominal"),
        ({"a.voltage": ">= 0.95"}, "0.95 V is far from nominal"),
        ({"frequency_envelope": {"above": 0.99}}, "in Hz here"),
        ({"stable": ">= 1"}, "true or false"),
        ({"steady": {"rocof": "<= 1"}}, "requirements.steady: rocof is measured on a run"),
        ({"outages": {"nadir": ">= 1"}}, "requirements.outages, nadir"),
        ({"dead_load": "<= 0"}, r"\[requirements.outages\]"),
        ({"voltage_envelope": {"above": [[0.1, 0.5]]}}, "must rise from 0"),
        ({"voltage_envelope": {"above": 90}}, "per unit"),
        ({"voltage_envelope": {"above": 0.9, "buses": "c"}}, 'no bus "c"'),
        ({"voltage_envelope": ">= 0.9"}, "not a table"),
    ],
)
def test_a_mistake_is_refused(stiff, requirements, message):
    with pytest.raises(ph.CaseError, match=message):
        ph.run(stiff.with_requirements(requirements))


def test_requirements_are_saved_and_leave_a_batchs_identity_alone(tmp_path, stiff):
    envelope = {"above": [[0, "50 %"], ["1 ms", 0.6]], "start": 0, "buses": "a"}
    case = stiff.with_requirements(
        {"load": {"p": ["≥ 1 kW", "< 1 MW"]}, "stable": True, "outages": {"rocof": "none"}}
    ).with_requirements({"voltage_envelope": envelope, "verdict": "recovered"}, "dip")
    case.save(tmp_path / "case.toml")
    again = ph.load(tmp_path / "case.toml")
    assert (again.requirements, again.scenarios) == (case.requirements, case.scenarios)
    assert case_identity(again, "dip") == case_identity(stiff, "dip")


@pytest.mark.slow
def test_the_command_exits_with_1_and_its_report_leads_with_the_table(pyharness, stiff, tmp_path):
    case = stiff.with_requirements({"voltage_envelope": {"above": "0.7 pu"}})
    case.save(tmp_path / "case.toml")
    done = pyharness("run", "case.toml", "-o", "out")
    assert done.returncode == 1 and "FAILS 1 of 2 requirements" in done.stdout
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert page.index("voltage_envelope") < page.index('<dl class="tiles">')
    assert "out of the shaded areas" in page
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert [row["verdict"] for row in summary["requirements"]] == ["fail", "pass"]


def test_the_headline_quotes_the_slow_modes_and_names_the_cables(cabled):
    assert least(cabled, math.inf) < 0.5 * least(cabled, 100)
    (line,) = (line for line in ph.run(cabled).verdict.lines if line.topic == "Stability")
    assert f"damping {least(cabled, 100):.3f}" in line.text and "Above 100 Hz" in line.text


@pytest.mark.slow
def test_a_batch_a_limit_and_a_map_take_a_band(cabled):
    table = ph.batch(cabled, {"inv*.mp": [1e-4]}, ["least_damping(15 Hz)"], workers=1)
    expected = least(cabled.with_values({"inv*.mp": 1e-4}), 15)
    assert table["least_damping(15 Hz)"].item() == pytest.approx(expected)

    limit = ph.stability_limit(cabled, "inv*.mp", 5e-5, 3e-4, damping=expected, up_to="15 Hz")
    assert limit.value == pytest.approx(1e-4)
    assert ph.stability_limit(cabled, "inv*.mp", 5e-5, 3e-4, damping=expected).value is None

    axes = ("inv*.mp", 1e-4, 3e-4), ("load1.R", cabled["load1.R"], 50)
    assert ph.stability_map(cabled, *axes, points=2, up_to=15).damping[0, 0] == pytest.approx(
        expected
    )
    blind = ph.stability_map(cabled, *axes, points=2, up_to=1)
    assert (blind.damping > 0).all() and list(blind.stable[0]) == [True, False]
    assert "a faster mode grows" in blind.plot().get_suptitle()


def test_a_limit_with_a_band_still_counts_an_unstable_mode_beyond_it(three_inverters):
    span = three_inverters, "inv*.mp", 1e-5, 1e-3
    banded = ph.stability_limit(*span, damping=0.1, up_to="0.5 Hz", points=5)
    assert banded.value == pytest.approx(1.8267e-4, rel=1e-4)
