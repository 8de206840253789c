"""Other tools' FMUs, each by itself, against closed forms."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import fmus
import pyharness as ph
from pyharness.compiler.imported import archive

DESCRIPTION = "modelDescription.xml"


@pytest.fixture(scope="module")
def oscillator(tmp_path_factory):
    return ph.load(fmus.oscillator(tmp_path_factory.mktemp("oscillator")))


@pytest.fixture(scope="module", params=[2, 3])
def lag(request, tmp_path_factory):
    return ph.load(fmus.lag(tmp_path_factory.mktemp("lag"), request.param))


def test_a_model_exchange_fmu_runs_its_own_experiment(oscillator):
    run = ph.simulate(oscillator.with_values({"x[1].start": 0.3}), "default", tolerance=1e-9)
    t, w = run.time, np.sqrt(25 - 0.04)
    assert (t[-1], t.size) == (2, 201)
    assert list(run.to_pandas()) == ["x[1]", "x[2]", "u", "force", "armed", "hits"]
    expected = 0.3 * np.exp(-0.2 * t) * (np.cos(w * t) + 0.2 / w * np.sin(w * t))
    assert run["x[1]"] == pytest.approx(expected, abs=1e-6)
    assert run["force"] == pytest.approx(50 * expected, abs=1e-4)


def test_a_model_exchange_fmu_has_a_steady_state_matrices_and_modes(oscillator):
    case = oscillator.with_values({"u": "0.01 kN", "m": "500 g"})
    assert ph.steady_state(case)["x[1]"] == pytest.approx(0.2)
    linear = ph.linearize(case, ["u", "k"], ["force"])
    assert linear.states == ("x[1]", "x[2]")
    expected = [[0, 1, 0, 0], [-100, -1.6, 2, -0.4], [50, 0, 0, 0.2]]
    found = np.block([[linear.A, linear.B], [linear.C, linear.D]])
    assert found == pytest.approx(np.array(expected), abs=1e-7)
    assert ph.modes(case).dominant == pytest.approx(np.roots([0.5, 0.8, 50]).max())
    assert ph.stability_limit(case, "c", 1, -0.7).value == pytest.approx(0, abs=1e-2)


def test_events_reach_discrete_inputs_and_tunable_parameters(oscillator):
    """Undamped, it swings to 0 in a quarter period, and then keeps rebounding from there."""
    half = np.pi / 5
    events = [{"at": 0.1, "set": {"armed": True}}, {"at": 2 * half, "set": {"k": 200}}]
    case = oscillator.with_values({"c": 0, "wall": 0}).with_scenario("s", stop=2, events=events)
    run = ph.simulate(case, "s", tolerance=1e-9)
    phase = np.where(run.time < 2 * half, 5 * run.time, 10 * (run.time - 2 * half))
    assert run["x[1]"] == pytest.approx(0.1 * abs(np.cos(phase)), abs=1e-5)
    assert run["hits"][-1] == 4


def test_a_state_far_above_its_nominal_value_is_no_divergence(oscillator):
    assert not ph.simulate(oscillator.with_values({"x[1].start": 1e7}), stop=0.1).diverged


def test_a_failure_names_the_fmu_the_time_and_its_reason(oscillator):
    case = oscillator.with_scenario("s", stop=2, events=[{"at": 0, "set": {"u": 2e3}, "over": 1}])
    with pytest.raises(ph.SolveError, match=r"at 0\.5 s: .*oscillator\.fmu.*the spring broke"):
        ph.simulate(case, "s")


def test_a_saved_case_finds_its_fmu(oscillator, tmp_path):
    case = oscillator.with_values({"k": 8}).with_scenario("rest", stop=1, start="steady")
    case.save(tmp_path / "saved.toml")
    again = ph.load(tmp_path / "saved.toml")
    assert (again["k"], again.scenarios) == (8, case.scenarios)


@pytest.mark.slow
def test_the_commands_take_an_fmu(oscillator, pyharness):
    done = pyharness("run", oscillator.files[0], "--set", "u=5", "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["steady"]["states"]["x[1]"] == pytest.approx(0.1)


def test_a_co_simulation_fmu_follows_inputs_and_parameters(lag):
    events = [
        {"at": 0.105, "set": {"u": 2}},
        {"at": 0.5, "set": {"gain": 3}},
        {"at": 0.8, "set": {"on": False}},
    ]
    case = lag.with_values({"tau": 0.2}).with_scenario("s", stop=1, interval=0.01, events=events)
    run = ph.simulate(case, "s")
    steps = ((0.105, 2), (0.5, 4), (0.8, -6))
    expected = sum(-size * np.expm1(-np.maximum(run.time - at, 0) / 0.2) for at, size in steps)
    assert run["y"] == pytest.approx(expected, abs=1e-12)
    assert (run["steps"][-1], run["on"][80], run["on"][81]) == (101, 1, 0)


def test_a_co_simulation_fmu_follows_a_ramp_with_its_input_held(lag):
    events = [{"at": 0, "set": {"u": 1}, "over": 1}]
    run = ph.simulate(lag.with_scenario("s", stop=1, events=events), "s")
    assert run["u"] == pytest.approx(run.time)
    assert run["y"] == pytest.approx(run.time + 0.5 * np.expm1(-2 * run.time), abs=5e-4)


def test_a_refused_step_ends_the_run_there(lag):
    """With FMI 2, PythonFMU also says that it has terminated, which is a request to stop."""
    case = lag.with_scenario("s", stop=1, interval=0.1, events=[{"at": 0.3, "set": {"u": -1}}])
    if lag.title == "Lag2":
        run = ph.simulate(case, "s")
        assert [warning.code for warning in run.warnings] == ["stopped"]
    else:
        with pytest.raises(ph.SolveError, match=r"Lag3\.fmu .* from 0.3 s to 0.4 s") as failure:
            ph.simulate(case, "s")
        run = failure.value.run
    assert run.time[-1] == 0.3


def test_what_co_simulation_cannot_do_is_refused(lag):
    with pytest.raises(ph.CaseError, match="Co-Simulation"):
        ph.modes(lag)
    with pytest.raises(ph.CaseError, match=r"0.3 s \(set tau = 1\).*tunable"):
        ph.simulate(lag.with_scenario("s", stop=1, events=[{"at": 0.3, "set": {"tau": 1}}]), "s")


def final_y(sample):
    return sample.run["y"][-1]


@pytest.mark.slow
def test_batches_take_both_kinds_of_fmu(oscillator, tmp_path):
    table = ph.batch(oscillator, {"c": [-1, 1]}, ["stable"], store=tmp_path / "a", workers=1)
    assert list(table["stable"]) == [False, True]
    case = ph.load(fmus.lag(tmp_path, 3)).with_scenario("s", stop=0.5, interval=0.1)
    table = ph.batch(case, {"u": [1, -1]}, [final_y], scenario="s", store=tmp_path / "b", workers=1)
    assert table["final_y"][0] == pytest.approx(1 - np.exp(-1))
    assert table["status"][1] != "ok"


def described(old, new):
    return lambda files: files | {DESCRIPTION: files[DESCRIPTION].replace(old, new)}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda f: {DESCRIPTION: f[DESCRIPTION], "binaries/win64/o.dll": ""}, "platform.*win64"),
        (lambda f: f | {fmus.OSCILLATOR_BINARY: "text"}, "binary cannot be loaded"),
        (lambda f: {f"folder/{name}": content for name, content in f.items()}, "not the folder"),
        (lambda f: f | {"../escaped": ""}, "leaves its folder"),
        (lambda f: f | {"resources\\..\\..\\escaped": ""}, "leaves its folder"),
        (lambda f: f | {"/escaped": ""}, "leaves its folder"),
        (lambda f: f | {"resources/zeros": bytes(2_000_000)}, "unpacks to 2 MB.*limit is 1 MB"),
        (described(b'"3.0"', b'"1.0"'), 'FMI version is "1.0"'),
        (described(b"</ModelVariables>", b""), "broken: mismatched tag"),
        (described(b'derivative="1"', b""), "description is broken"),
        (described(b'start="0.8"', b'start="0,8"'), "description is broken"),
        (described(b'Dimension start="2"', b'Dimension start="99999999"'), "more variables"),
        (described(b"<fmiModelD", b"<!DOCTYPE a><fmiModelD"), "DOCTYPE"),
        (described(b'Identifier="oscillator"', b'Identifier="../x"'), "not the name of a library"),
        (described(b"<ModelExchange", b"<ScheduledExecution"), "neither Model Exchange nor"),
    ],
)
def test_a_bad_archive_is_refused_with_the_cause(oscillator, change, cause, tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "MAX_BYTES", 1_000_000)
    monkeypatch.setenv("PYHARNESS_CACHE", str(tmp_path / "cache"))
    with zipfile.ZipFile(oscillator.files[0]) as good:
        files = {name: good.read(name) for name in good.namelist()}
    before = Path.cwd()
    with pytest.raises(ph.CaseError, match=rf"bad\.fmu.*{cause}"):
        ph.simulate(ph.load(fmus.zipped(tmp_path / "bad.fmu", change(files))), stop=0.1)
    assert Path.cwd() == before
    assert not list(tmp_path.rglob("escaped"))


def test_a_file_that_was_cut_short_is_refused(oscillator, tmp_path):
    (tmp_path / "cut.fmu").write_bytes(oscillator.files[0].read_bytes()[:-100])
    with pytest.raises(ph.CaseError, match=r"cut\.fmu.*zip archive"):
        ph.load(tmp_path / "cut.fmu")
