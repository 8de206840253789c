"""Comparing fidelities. Above all, a model is never called safe on evidence that is lacking."""

import json
from dataclasses import replace

import numpy as np
import pytest
from networks import case_of

import pyharness as ph
from pyharness.studies.compare import answers

NO_RESISTANCE = {"vsc*.kv": 0, "vsc*.Kp": 0.01}
RANGE = {"parameter": "inv*.kd", "start": 0.05, "stop": 0.5, "points": 2}
STEP = {"at": 0.1, "set": {"load.R": 45}}


@pytest.fixture(scope="module")
def benign():
    """Inner loops that are fast and well damped, so that the cheaper models hold."""
    case = ph.load("current-droop").with_values({"inv*.kpv": 1, "inv*.kpi": 20, "inv*.kiv": 1000})
    return case.with_scenario("step", stop=0.6, events=[STEP])


def assert_not_shown(comparison, gap):
    verdict = comparison.verdicts["rms"]
    assert comparison.safe is None, verdict
    assert gap in " ".join(verdict.gaps)
    assert "is NOT SHOWN to be safe" in str(verdict) and str(verdict) in str(comparison)
    json.dumps(comparison.to_dict(), allow_nan=False)


def test_one_converter_without_a_virtual_resistance():
    found = ph.compare(ph.load("virtual-resistance").with_values(NO_RESISTANCE), scenarios=[])
    assert (found.stable, found.safe) == ({"emt": False, "rms": True}, False)
    assert found.dominant["emt"] == pytest.approx(7.83 + 314.45j, abs=0.01)
    assert list(found.modes.query("rms.isna()")["emt"]) == [found.dominant["emt"]]
    assert "it is stable, and the EMT model is not" in found.verdicts["rms"].objections[0]


def test_the_hub_without_a_virtual_resistance():
    found = ph.compare(ph.load("offshore-hub").with_values(NO_RESISTANCE), scenarios=[])
    assert (found.stable, found.safe) == ({"emt": False, "rms": True}, False)


def test_the_integrators_noise_is_not_taken_for_an_error():
    """At the usual tolerance, it rings in the hub's cables with 60 V."""
    errors = ph.compare(ph.load("offshore-hub").with_values(NO_RESISTANCE)).errors
    assert errors.set_index("kind").loc["voltage", "error"] < 30


def test_both_droop_limits_of_three_inverters(three_inverters):
    found = ph.compare(three_inverters, "inv*.mp", 1e-5, 1e-2, scenarios=[], points=4)
    assert found.limits == pytest.approx({"emt": 1.83e-4, "rms": 3.58e-3}, rel=3e-3)
    assert found.safe is False and "stable range" in found.verdicts["rms"].objections[0]


def test_the_compact_model_misses_the_droop_limit():
    found = ph.compare(ph.load("current-droop"), "inv*.kd", 0.1, 30, scenarios=[], points=4)
    assert found.limits == {"emt": pytest.approx(9.8644, rel=1e-5), "rms": None, "compact": None}
    assert found.modes["compact"].dropna().iloc[0] == pytest.approx(-5 + 5.0523j, abs=1e-4)
    assert [verdict.safe for verdict in found.verdicts.values()] == [False, False]


def test_models_that_hold_are_safe_and_the_statement_says_how_far(benign):
    found = ph.compare(benign, **RANGE)
    assert [verdict.safe for verdict in found.verdicts.values()] == [True, True], found
    assert "inv*.kd from 0.05 to 0.5" in str(found.verdicts["rms"])
    assert list(found.seconds.index) == ["steady state", "modes", "limit", "runs"]
    tight = " ".join(ph.compare(benign, **RANGE, tolerance=1e-6).verdicts["rms"].objections)
    assert all(words in tight for words in ("for the mode", "its steady", "in the scenario step"))


def test_the_error_in_time_is_that_of_two_runs(three_inverters):
    row = ph.compare(three_inverters).errors.set_index("kind").loc["power"]
    emt, rms = (
        ph.simulate(three_inverters.with_values({"system.fidelity": fidelity}), "step")
        for fidelity in ("emt", "rms")
    )
    gaps = np.hstack([rms[name] - emt[name] for name in ("inv*.p", "inv*.q")])
    assert row["error"] == pytest.approx(abs(gaps - gaps[0])[emt.time > 0.1195].max(), rel=1e-3)


def test_the_compact_model_follows_events_between_output_points(benign):
    events = [
        {"at": 0, "set": {"inv1.vn": 312}},
        STEP | {"at": 0.1003},
        {"at": 0.3, "disconnect": "load"},
    ]
    errors = ph.compare(benign.with_scenario("step", stop=0.6, events=events)).errors
    assert (errors.loc["compact", "share"] < 0.1).all() and len(errors.loc["compact"]) == 3


def test_without_a_limit_or_a_scenario_nothing_is_safe(benign):
    assert_not_shown(ph.compare(benign), "no limit was compared")
    assert_not_shown(ph.compare(benign, **RANGE, scenarios=[]), "no scenario was compared")


@pytest.mark.parametrize(
    ("scenario", "gap"),
    [
        ({"stop": 0.2}, "no scenario disturbs"),
        ({"stop": 0.2, "events": [STEP | {"set": {"load.R": 58.91}}]}, "no scenario disturbs"),
        ({"stop": 0.11, "events": [STEP]}, "no scenario disturbs"),
        ({"stop": 0.01, "events": [STEP | {"at": 0}]}, "within a cycle of an event"),
        ({"stop": 0.2, "events": [{"at": 0.1, "set": {"line1.fidelity": "rms"}}]}, "puts line1"),
    ],
)
def test_a_scenario_that_shows_nothing_is_no_evidence(benign, scenario, gap):
    assert_not_shown(ph.compare(benign.with_scenario("step", **scenario), **RANGE), gap)


@pytest.mark.parametrize("step", ["steady_state", "modes", "stability_limit", "integrate"])
@pytest.mark.parametrize("fidelity", ["emt", "rms"])
def test_a_solve_that_fails_is_no_evidence(benign, monkeypatch, step, fidelity):
    def failing(where, *rest, solve=getattr(answers, step), **options):  # noqa: B008
        if getattr(where, "case", where).system.fidelity == fidelity:
            raise ph.SolveError("it went wrong.")
        return solve(where, *rest, **options)

    monkeypatch.setattr(answers, step, failing)
    found = ph.compare(benign, **RANGE)
    assert_not_shown(found, "it went wrong")
    assert found.plot().axes


@pytest.mark.slow
def test_a_range_with_unsolved_values_is_no_evidence(benign):
    found = ph.compare(benign, "inv2.wn", 314, 400, points=2, tolerance=0.5)
    assert not found.safe and "found no steady state at inv2.wn" in found.verdicts["rms"].gaps[0]


def test_a_device_without_an_rms_form_is_no_evidence(benign, own_fidelities):
    case = benign.with_devices(
        {"mine": {"model": "Own.Plain", "file": own_fidelities, "bus": "b3"}}
    )
    found = ph.compare(case)
    assert not found.safe and "no rms form of mine" in found.verdicts["rms"].gaps[0]
    assert list(found.verdicts) == ["rms"]


def test_loops_without_an_rms_form_are_no_evidence(own_fidelities):
    inverter = {"model": "DroopInverter", "bus": "b", "file": own_fidelities, "loops": "Own.Loops"}
    case = case_of({"inv": inverter, "load": {"model": "Load", "bus": "b"}})
    assert_not_shown(ph.compare(case), "Own.Loops has no rms form")


def test_a_devices_own_fidelity_holds_only_in_the_cheaper_model(benign):
    found = ph.compare(benign.with_values({"inv1.fidelity": "rms", "inv2.fidelity": "emt"}))
    assert list(found.table["modes"]) == [25, 13, 5]
    assert "with inv2 at emt" in str(found.verdicts["rms"])
    same = benign.with_values({"*.fidelity": "emt"})
    assert_not_shown(ph.compare(same, **RANGE), "no device is at rms")


def test_the_compact_model_says_what_it_cannot_run(benign):
    events = {"no ramps": STEP | {"over": 0.1}, "stay the same": {"at": 0.1, "disconnect": "inv2"}}
    for words, event in events.items():
        found = ph.compare(benign.with_scenario("step", stop=0.3, events=[event]), **RANGE)
        verdict = found.verdicts["compact"]
        assert verdict.safe is None and words in verdict.gaps[0]


def test_a_run_that_diverges_is_never_safe(benign):
    verdict = ph.compare(benign, **RANGE).verdicts["rms"]
    for side, expected in ((verdict._emt, False), (verdict._cheap, None)):
        side.traces["step"] = side.traces["step"]._replace(diverged=True)
        assert replace(verdict).safe is expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameter": "inv*.kd"}, "a start and a stop"),
        (RANGE | {"parameter": "inv*.kdd"}, "kd"),
        (RANGE | {"points": 1}, "points"),
        ({"scenarios": "stp"}, 'Did you mean "step"'),
        ({"tolerance": 5}, "tolerance"),
        ({"tolerance": float("nan")}, "tolerance"),
    ],
)
def test_bad_input_is_refused(benign, options, message):
    with pytest.raises(ph.CaseError, match=message):
        ph.compare(benign, **options)


def test_a_case_without_any_steady_state_is_an_error(benign):
    with pytest.raises(ph.SolveError, match="nothing to compare"):
        ph.compare(benign.with_values({"inv2.wn": 400}))


@pytest.mark.slow
def test_the_command_prints_json_and_draws(pyharness, tmp_path):
    done = pyharness("compare", "virtual-resistance", "--set", "vsc.kv=0", "--json", "-o", "a.png")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["safe"] is False
    assert (tmp_path / "a.png").stat().st_size > 10_000
