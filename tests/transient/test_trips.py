"""Devices that trip others or themselves, and all that must then take account of it."""

import math
from pathlib import Path

import pytest
from networks import case_of
from omc_runs import miss, run_omc

import pyharness as ph
from pyharness.case.file.writer import document

ROOT = Path(__file__).parents[2]
DRIVE = {"model": "Drive", "file": str(ROOT / "tests/data/Tripping.mo"), "bus": "a"}
STAGE = {"model": "FrequencyRelay", "bus": "site", "below": "59.2 Hz"}

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def shedding():
    return ph.load(ROOT / "examples/protection/load-shedding.toml")


@pytest.fixture(scope="module")
def loss(shedding):
    return ph.simulate(shedding, "loss")


def trips(run):
    return [(time, what) for time, what in run.events if "tripped" in what]


def volts(time, value, over=0):
    return {"at": time, "set": {"grid.V": value}, "over": over}


def test_a_users_model_trips_itself_from_a_part_and_again_once_it_is_reconnected():
    events = [volts(0.1, 300), {"at": 0.5, "connect": "drive"}, volts(0.9, 400)]
    events += [{"at": 1, "connect": "drive"}, volts(1.1, 500, over=1)]
    devices = {"grid": {"model": "Grid", "bus": "a"}, "drive": DRIVE}
    case = case_of(devices, {"s": {"stop": 2, "events": events}}, voltage=400)
    times, texts = zip(*trips(ph.simulate(case)), strict=True)
    # It takes its 5 kW at sqrt(5000 * 40) volts.
    assert times == pytest.approx([0.3, 0.7, 1.1 + (math.sqrt(2e5) - 400) / 100], abs=1e-5)
    assert [text.partition("by ")[2] for text in texts] == ["drive.trip)"] * 2 + ["drive.excess)"]
    assert not ph.steady_state(case).warnings
    assert ph.steady_state(case.with_values({"grid.V": 300})).warnings[0].code == "picked_up"


def test_it_trips_others_instead_and_one_that_closes_too_early_opens_at_once():
    devices = {"grid": {"model": "Grid", "bus": "a"}, "drive": DRIVE | {"trips": "load*"}}
    devices |= {f"load{k}": {"model": "Load", "bus": "a"} for k in (1, 2)}
    events = [volts(0.1, 300), {"at": 0.5, "connect": "load2"}]
    run = ph.simulate(case_of(devices, {"s": {"stop": 1, "events": events}}, voltage=400))
    found = [(w.place, round(w.time, 4)) for w in run.warnings if w.code == "tripped"]
    assert found == [("load1", 0.3), ("load2", 0.3), ("load2", 0.5)]
    assert run["drive.p"][-1] == pytest.approx(300**2 / 40)


def test_stages_shed_until_the_frequency_is_back_in_any_order_of_the_devices(shedding, loss):
    (first, heating), (second, camp) = trips(loss)
    assert heating == "disconnect heating (tripped by stage1)"
    assert camp == "disconnect camp (tripped by stage2)"
    assert second - first == pytest.approx(0.3, abs=1e-5)
    assert loss["site.frequency"][-1] > 59.2
    tables = document(shedding)
    tables["devices"] = dict(reversed(tables["devices"].items()))
    turned = trips(ph.simulate(ph.from_dict(tables), "loss"))
    assert turned == [(pytest.approx(time, abs=1e-5), what) for time, what in trips(loss)]


def test_a_study_judges_the_case_as_the_trips_leave_it(shedding, loss, tmp_path):
    study = ph.run(shedding, tmp_path / "report.html")
    assert study.verdict.level == "caution"
    assert "protection trips" in study.verdict.headline
    assert "Tripped: heating at 0.34" in study.table["text"]["Scenario loss"]
    after = study._modes_after["loss"]
    assert after.point.frequency == pytest.approx(loss["site.frequency"][-1], abs=1e-4)
    assert not after.warnings
    assert "disconnect camp (tripped by stage2)" in (tmp_path / "report.html").read_text("utf-8")


def test_a_study_says_that_a_run_ends_before_a_trip(shedding):
    short = shedding.with_values({"stage*.delay": 5})
    assert "stage1, stage2, stage3 would still trip" in ph.run(short).table["text"]["Scenario loss"]


def test_the_case_after_a_scenario_warns_that_it_has_no_trips(shedding):
    point = ph.steady_state(shedding.after("loss").with_values({"stage*.below": 50}))
    assert "camp, heating, pumps" in next(w for w in point.warnings if w.code == "incomplete")


def test_a_tripped_source_does_not_ride_through_and_shares_no_load(shedding):
    guarded = shedding.without("stage*").with_devices({"relay": STAGE | {"trips": "inv2"}})
    events = [{"at": 0.1, "set": {"plant.P": 2e5}}, {"at": 0.4, "set": {"plant.P": 2e4}}]
    guarded = guarded.with_scenario("overload", stop=1.5, events=events)
    judged = ph.ride_through(guarded, "overload")
    assert dict(judged.table["verdict"]) == {"inv1": "recovered", "inv2": "tripped"}
    assert not judged.survives
    assert ph.run(guarded).metrics["overload"]["sharing_error"] == 0


def test_an_exported_model_has_the_trips_of_a_run_and_says_so(shedding, loss, tmp_path):
    model = ph.export(shedding, tmp_path / "shed.mo")
    assert "fixed events instead: disconnect heating at 0.34" in str(model)
    theirs = run_omc(model.model, tmp_path, model.path)
    for name in ("inv1.P", "stage3.f"):
        assert miss(loss, name, theirs["time"], theirs[model.variable(name)]) < 1e-2, name


def test_the_crosscheck_makes_no_step_where_a_relay_would_trip_in_it(shedding):
    check = ph.crosscheck(shedding.with_values({"stage1.below": 61}))
    assert not check.differences
    assert "heating is tripped" in " ".join(check.skipped)


def test_trips_are_saved_and_follow_edits(shedding, tmp_path):
    case = shedding.with_devices({"stage3": STAGE | {"trips": ["p*", "camp"]}})
    case.save(tmp_path / "case.toml")
    assert ph.load(tmp_path / "case.toml").trips["stage3"] == ("plant", "pumps", "camp")
    assert case.without("camp", "stage2").trips == {
        "stage1": ("heating",),
        "stage3": ("plant", "pumps"),
    }
    with pytest.raises(ph.CaseError, match="stage2 trips only camp"):
        case.without("camp")


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (STAGE, "FrequencyRelay needs trips"),
        (STAGE | {"trip": "camp"}, 'misspelt as "trip"'),
        (STAGE | {"trips": []}, "needs trips"),
        (STAGE | {"trips": "cmap"}, 'trips: there is no device "cmap". Did you mean "camp"'),
        (STAGE | {"trips": 3}, "not text"),
        ({"model": "Load", "bus": "site", "trips": "camp"}, "Load cannot trip a device"),
    ],
)
def test_a_wrong_target_is_refused(shedding, entry, message):
    with pytest.raises(ph.CaseError, match=f"devices.relay.*{message}"):
        shedding.with_devices({"relay": entry})


def test_graded_relays_open_only_the_faulted_feeder_which_then_recloses():
    feeder = ph.load(ROOT / "examples/protection/feeder.toml")
    run = ph.simulate(feeder.with_values({"outgoing.curve": "standard"}), "fault")
    ((time, what),) = trips(run)
    assert what == "disconnect outgoing (tripped by its own protection)"
    assert time - 0.1 == pytest.approx(0.014 / ((run["outgoing.I"][200] / 150) ** 0.02 - 1), 0.01)
    assert run["tools.p"][-1] == pytest.approx(run["tools.p"][0], rel=1e-4)
    assert "restarted" not in [warning.code for warning in run.warnings]
