"""Batches in worker processes: their results, their failures and their stores."""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pyharness as ph
from pyharness.studies.batch import store
from pyharness.studies.batch.request import request

DATA = Path(__file__).parents[1] / "data"
GAINS = {
    "inv*.mp": {"loguniform": [0.5, 4], "relative": True, "each": True},
    "load1.R": {"uniform": [15, 40]},
}
METRICS = ["stable", "least_damping", "inv1.P"]


@pytest.fixture(scope="module")
def stored(three_inverters, tmp_path_factory):
    folder = tmp_path_factory.mktemp("batch") / "store"
    return folder, ph.batch(three_inverters, GAINS, METRICS, count=60, store=folder, workers=2)


@pytest.fixture(scope="module")
def troubled(three_inverters):
    device = {"model": "Troubled", "file": str(DATA / "Troubled.mo"), "bus": "b2"}
    return three_inverters.with_devices({"odd": device})


@pytest.mark.slow
def test_rows_equal_single_runs(three_inverters, stored):
    table = stored[1]
    assert list(table.index) == list(range(60))
    assert 0 < table["stable"].mean() < 1
    for _, row in table.sample(20, random_state=1).iterrows():
        values = {
            f"inv{k}.mp": three_inverters["inv1.mp"] * row[f"inv{k}.mp [x]"] for k in (1, 2, 3)
        }
        modes = ph.modes(three_inverters.with_values(values | {"load1.R": row["load1.R"]}))
        expected = [modes.stable, modes.damping.min(), modes.point["inv1.P"]]
        assert list(row[METRICS]) == pytest.approx(expected, rel=1e-8)


@pytest.mark.slow
def test_results_depend_on_neither_workers_nor_order(troubled):
    """Bit for bit, with runs between the samples, and a model that iterates from its last root."""
    generator = np.random.default_rng(1)
    samples = pd.DataFrame(
        {"odd.R": generator.choice([30, 50, 70], 12), "inv1.mp": generator.choice([5e-5, 9e-5], 12)}
    )
    case = troubled.with_scenario("short", stop=0.02, events=[{"at": 0.01, "connect": "extra"}])
    metrics = [*METRICS, "voltage_min", "peak_current"]
    first = ph.batch(case, samples, metrics, scenario="short", workers=1)
    second = ph.batch(
        case, samples.sample(frac=1, random_state=1), metrics, scenario="short", workers=2
    )
    assert set(first["status"]) == {"ok"}
    assert list(second["sample"]) == list(range(12))  # and its index is the caller's
    assert second.sort_index()[metrics].to_numpy().tolist() == first[metrics].to_numpy().tolist()


@pytest.mark.slow
def test_fmu_that_segfaults_hangs_or_is_killed_costs_one_row(troubled, tmp_path):
    def process(sample):
        import os

        return os.getpid()

    how = [0, 1, 0, 2, 3, 0]
    table = ph.batch(
        troubled, {"odd.how": how}, [*METRICS, process], timeout=4, workers=1, store=tmp_path
    )
    assert list(table["status"]) == ["ok", "crashed", "ok", "timeout", "crashed", "ok"]
    assert "Segmentation fault" in table["reason"][1]
    assert "more than 4 s" in table["reason"][3]
    assert table["process"].nunique() == 3  # no sample runs in a process that has crashed
    assert table["least_damping"].nunique() == 1
    assert sorted(pd.read_parquet(tmp_path / "results")["sample"]) == list(range(6))


@pytest.mark.slow
def test_samples_run_though_the_case_itself_crashes(troubled):
    case = troubled.with_values({"odd.how": 1}).with_scenario("short", stop=0.01)
    table = ph.batch(case, {"odd.how": [4, 0]}, scenario="short", workers=1)
    assert list(table["status"]) == ["solver_failure", "ok"]
    assert table["stable"].tolist() == [True, True]


@pytest.mark.slow
def test_failures_are_rows_that_keep_what_was_measured(three_inverters, tmp_path):
    def last(sample):
        return {"P": sample.run["inv1.P"][-1], "verdict": ["low", "high"][sample.number]}

    base = {"load1.R": 25, "inv*.mp": 9.4e-5}
    changes = [{}, {"load1.R": -1}, {}, {"inv*.mp": 1e-3}, {"inv*.mp": 1}]
    table = ph.batch(
        three_inverters,
        [base | change for change in changes],
        ["stable", "frequency_nadir", last],
        scenario="step",
        traces=["inv*.P"],
        store=tmp_path,
        workers=1,
    )
    assert list(table["status"]) == ["ok", "invalid", "error", "diverged", "no_steady_state"]
    assert "must be at least 0" in table["reason"][1]
    assert table["reason"][2].startswith("last: IndexError")
    assert table["stable"].tolist() == [True, pd.NA, True, False, pd.NA]
    assert table["frequency_nadir"].notna().tolist() == [True, False, True, False, False]
    assert table["last.verdict"][0] == "low"

    batch = ph.read_batch(tmp_path)
    assert batch.table.equals(table)
    expected = ph.simulate(three_inverters, "step")["inv*.P"]
    pd.testing.assert_frame_equal(batch.trace(0), expected, rtol=1e-4)
    assert table["last.P"][0] == batch.trace(0)["inv1.P"].iloc[-1]
    assert 0.1 < batch.trace(3).index[-1] < 1
    with pytest.raises(ph.CaseError, match="its status is invalid"):
        batch.trace(1)
    assert "Stable: 2 of 3" in repr(batch)
    assert sum(len(panel.lines) for panel in batch.plot().axes[-3:]) == 3 * 2


def test_summary_and_manifest(stored):
    folder, table = stored
    batch = ph.read_batch(folder)
    summary = json.loads(json.dumps(batch.to_dict(), allow_nan=False))
    interval = stats.binomtest(int(table["stable"].sum()), 60).proportion_ci()
    assert summary["stable"]["interval"] == pytest.approx(list(interval))
    assert summary["status"] == {"ok": 60}
    assert summary["worst"][0]["sample"] == table["least_damping"].idxmin()
    manifest = batch.manifest
    assert (manifest["format"], manifest["plan"]["seed"]) == (1, 0)
    assert {fmu["name"].split("-")[0] for fmu in manifest["fmus"]} == {
        "Inverter",
        "Line",
        "Load",
    }
    assert manifest["sessions"][0]["versions"]["pyharness"] == ph.__version__


def test_store_of_another_batch_is_refused(three_inverters, stored):
    folder, table = stored
    same = {"case": three_inverters, "samples": GAINS, "metrics": METRICS, "count": 60}
    changes = {
        "case": {"case": three_inverters.with_values({"line1.R": 0.3})},
        "samples": {"seed": 1},
        "metrics": {"metrics": ["stable"]},
    }
    for part, change in changes.items():
        with pytest.raises(ph.CaseError, match=f"differs in its {part}\\."):
            ph.batch(**same | change, store=folder)
    assert ph.batch(**same, store=folder).equals(table)
    assert len(ph.read_batch(folder).manifest["sessions"]) == 1  # nothing ran again
    with pytest.raises(ph.CaseError, match="holds other files"):
        ph.batch(**same, store=folder.parent)


def test_edited_function_is_another_metric(three_inverters):
    def identity(source, **names):
        exec(source, names)
        asked = request(three_inverters, {"load1.R": [20]}, [names["f"]])
        return asked.manifest()["identity"]["metrics"]

    source = "def g(s): return s.point.frequency - 50\ndef f(s): return g(s) > limit"
    original = identity(source, limit=1)
    assert identity("\n# moved\n" + source, limit=1, unrelated=2) == original
    assert identity(source, limit=2) != original
    assert identity(source.replace("50", "60"), limit=1) != original


def test_store_of_format_1_can_be_read(tmp_path):
    """The store was left by a batch that was killed. Never write it again."""
    folder = shutil.copytree(DATA / "batch-format-1", tmp_path / "store")
    batch = ph.read_batch(folder)
    table = batch.table
    assert list(table["status"]) == ["ok", "invalid", "ok", "pending"]
    assert list(table["load1.R"]) == [25, -1, 25, 20]
    assert table["stable"].tolist() == [True, pd.NA, False, pd.NA]
    assert batch.trace(0)["inv1.P"].iloc[0] == pytest.approx(4492.8, abs=0.1)
    assert batch.case(2)["inv3.mp"] == pytest.approx(4 * 9.4e-5)
    assert "4 samples, 2 ok" in repr(batch)

    manifest = folder / store.MANIFEST
    manifest.write_text(json.dumps(batch.manifest | {"format": 99}))
    with pytest.raises(ph.CaseError, match="Upgrade pyharness"):
        ph.read_batch(folder)


def test_damaged_file_is_named(tmp_path):
    folder = shutil.copytree(DATA / "batch-format-1", tmp_path / "store")
    part = next((folder / "results").iterdir())
    part.write_bytes(part.read_bytes()[:200])
    with pytest.raises(ph.CaseError, match=f"{part.name}: cannot be read"):
        ph.read_batch(folder)


@pytest.mark.slow
def test_command_runs_a_batch_and_one_sample_again(pyharness, tmp_path):
    arguments = ["--vary", 'load1.R=["20 ohm", 30]', "--set", "inv1.mp=1e-4", "--workers", 1]
    done = pyharness("batch", "three-inverters", *arguments, "-o", "out", "--json")
    assert json.loads(done.stdout)["status"] == {"ok": 2}, done.stderr
    assert (tmp_path / "out" / "summary.png").read_bytes().startswith(b"\x89PNG")
    table = pd.read_csv(tmp_path / "out" / "table.csv", float_precision="round_trip")

    again = pyharness("batch", "out", "--sample", 1, "-o", "one.toml", "--json")
    assert json.loads(again.stdout)["least_damping"] == table["least_damping"][1]
    assert not again.stderr
    devices = tomllib.loads((tmp_path / "one.toml").read_text())["devices"]
    assert (devices["load1"]["R"], devices["inv1"]["mp"]) == (30, 1e-4)
