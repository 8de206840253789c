"""What a release offered is still offered, and what it stored still opens.

The files in `data/release-*` were written by that release, and so were the numbers here.
Never write them again.
"""

import json
import shutil
from pathlib import Path

import interface
import numpy as np
import pyarrow.parquet as pq
import pytest
from networks import case_of
from scipy.io import loadmat

import pyharness as ph
from pyharness.studies.batch.identity import earlier_identities
from pyharness.studies.batch.request import request

DATA = Path(__file__).parent / "data"
STORED = DATA / "release-84f9821"
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(params=sorted(DATA.glob("release-*")), ids=lambda folder: folder.name)
def released(request):
    return json.loads((request.param / "interface.json").read_text())


def broken_calls(old, new):
    """Why a call that fitted the arguments `old` may not fit `new`, or may mean something else."""
    if old is None or new is None:
        return [] if old is new else ["it changed between a method and a value"]
    now = {name: (kind, default) for name, kind, default in new}
    faults = []
    for name, kind, default in old:
        if name not in now:
            faults.append(f"{name} is gone")
        elif now[name][0] != kind and (kind, now[name][0]) != ("KEYWORD_ONLY", POSITIONAL[1]):
            faults.append(f"{name} is passed in another way")
        elif default is not None and now[name][1] != default:
            faults.append(f"{name} has another default")
    before, after = ([name for name, kind, _ in side if kind in POSITIONAL] for side in (old, new))
    if after[: len(before)] != before:
        faults.append("the order has changed")
    known = {name for name, *_ in old}
    return faults + [
        f"{name} is new and required"
        for name, kind, default in new
        if name not in known and default is None and not kind.startswith("VAR_")
    ]


@pytest.mark.parametrize(
    ("later", "fits"),
    [
        (lambda a, b=1, c=2, *, d=0: 0, True),
        (lambda a, c=2, b=1: 0, False),
        (lambda a, b=2: 0, False),
        (lambda a, *, b=1: 0, False),
        (lambda x, b=1: 0, False),
        (lambda a, b=1, *, c: 0, False),
    ],
)
def test_a_change_that_breaks_a_call_is_noticed(later, fits):
    old, new = interface.arguments(lambda a, b=1: 0), interface.arguments(later)
    assert (not broken_calls(old, new)) == fits


def test_functions_classes_and_arguments_are_kept(released):
    for name, old in released["python"].items():
        new = interface.python_name(interface.imported(name))
        if isinstance(old, list):
            assert not broken_calls(old, new), name
            continue
        assert not old.keys() - new.keys(), name
        for member in old:
            assert not broken_calls(old[member], new[member]), f"{name}.{member}"


def test_commands_and_flags_are_kept(released):
    commands = interface.commands()
    for name, old in released["commands"].items():
        new = commands[name]
        assert old["flags"].items() <= new["flags"].items(), name
        assert all(flag in old["flags"] for flag, v in new["flags"].items() if v == "required")
        assert len(new["arguments"]) >= len(old["arguments"]), name
        required = [sum(needed for _, needed in side["arguments"]) for side in (new, old)]
        assert required[0] <= required[1], name


def test_modelica_classes_and_parameters_are_kept(released):
    classes = interface.modelica()
    for name, old in released["modelica"].items():
        assert old.items() <= classes[name].items(), name


def test_a_saved_case_gives_what_it_gave():
    case = ph.load(STORED / "case.toml")
    assert ph.steady_state(case)["inv1.P"] == pytest.approx(2752.04021, rel=1e-8)
    assert ph.modes(case).dominant == pytest.approx(-0.559331, rel=1e-6)
    assert ph.simulate(case, "day")["inv1.P"][-1] == pytest.approx(5970.52, rel=1e-5)
    sampled = ph.simulate(case.with_values({"avr.connected": True}), "day")
    assert sampled["inv2.Q"][-1] == pytest.approx(-686.04, rel=1e-4)
    table = ph.batch(case, "gains", workers=1)
    assert list(table["least_damping"]) == pytest.approx([0.420555, 0.329700], abs=1e-6)


@pytest.mark.parametrize(("suffix", "read"), [(".npz", np.load), (".mat", loadmat)])
def test_a_saved_linear_model_agrees_with_todays(suffix, read, tmp_path):
    case, stored = ph.load(STORED / "case.toml"), STORED / f"linear{suffix}"
    assert not ph.crosscheck(case, {"system": stored}).differences
    ph.linearize(case, ["inv1.P0"], ["inv2.P"]).save(tmp_path / stored.name)
    old, new = read(stored), read(tmp_path / stored.name)
    assert {key: np.shape(old[key]) for key in old} == {key: np.shape(new[key]) for key in old}


def test_a_batch_store_opens_whole(tmp_path):
    batch = ph.read_batch(shutil.copytree(STORED / "store", tmp_path / "store"))
    nadirs = [49.900322, 49.907456, 49.912217]
    assert list(batch.table["frequency_nadir"]) == pytest.approx(nadirs, abs=1e-6)
    assert batch.trace(1)["inv1.P"].iloc[0] == pytest.approx(4492.8, abs=0.1)
    assert batch.case(2)["load1.R"] == 30
    assert batch.rerun(2)["frequency_nadir"][2] == pytest.approx(nadirs[2], abs=1e-6)


@pytest.mark.slow
def test_a_store_whose_runs_relied_on_a_name_is_not_added_to(tmp_path):
    load = {"model": "Alarmed", "file": str(STORED.parent / "Declared.mo"), "bus": "a"}
    devices = {"grid": {"model": "Grid", "bus": "a"}, "it": load}
    case = case_of(devices, {"off": {"stop": 0.1, "events": [{"at": 0.01, "disconnect": "it"}]}})
    asked = {"samples": {"it.R": [20, 30]}, "metrics": ["voltage_max"], "scenario": "off"}
    ph.batch(case, **asked, store=tmp_path, workers=1)
    # Leave the first row, under the identity that the release gave to this batch.
    wanted = request(case, asked["samples"], asked["metrics"], scenario="off")
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    manifest["identity"] = next(earlier_identities(wanted.job, wanted.samples))
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    (rows,) = (tmp_path / "results").glob("*.parquet")
    pq.write_table(pq.read_table(rows).slice(0, 1), rows)

    with pytest.raises(ph.CaseError, match=r"acted on it\.clearing by name"):
        ph.batch(case, **asked, store=tmp_path, workers=1)
    assert (ph.read_batch(tmp_path).table["status"] == "ok").sum() == 1


@pytest.mark.slow
def test_a_batch_store_resumes_and_still_refuses_another_batch(tmp_path, three_inverters):
    store = shutil.copytree(STORED / "store", tmp_path / "store")
    shutil.rmtree(store / "results")
    asked = {"metrics": ["stable", "least_damping", "frequency_nadir"], "traces": ["inv1.P"]}
    asked |= {"scenario": "step", "store": store, "workers": 1}
    with pytest.raises(ph.CaseError, match="another batch"):
        ph.batch(three_inverters, {"load1.R": [20, 25, 31]}, **asked)
    table = ph.batch(three_inverters, {"load1.R": [20, 25, 30]}, **asked)
    assert list(table["least_damping"]) == pytest.approx([0.173342, 0.173299, 0.173273], abs=1e-6)
