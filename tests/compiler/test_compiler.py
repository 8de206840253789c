"""The cache and the toolchain, when things go wrong around them."""

import json
import signal
from pathlib import Path

import fmpy
import pytest
from scratch_cache import Scratch, survivors, while_compiling

import pyharness as ph
from pyharness.compiler.toolchain import installation, process


@pytest.fixture
def scratch(tmp_path):
    return Scratch(tmp_path)


@pytest.mark.slow
def test_a_model_is_compiled_once_and_again_only_when_it_changes(scratch):
    racers = [scratch.start(), scratch.start()]
    assert sorted(map(scratch.solve, racers)) == [(2, False), (2, True)]

    scratch.edit(remark="another class in the same file")
    assert scratch.solve() == (2, False)
    scratch.edit(rest=3)
    assert scratch.solve() == (3, True)

    scratch.lose_omc()
    assert scratch.solve() == (3, False)
    scratch.edit(rest=4)
    status, _, said = scratch.run()
    assert status == 4
    assert "PYHARNESS_NO_DOWNLOAD" in said
    assert not (scratch.cache / "toolchain").exists()


@pytest.mark.slow
def test_a_stopped_build_leaves_nothing_running_and_a_damaged_cache_heals(scratch):
    for number in (signal.SIGINT, signal.SIGKILL):
        scratch.options = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
        child = scratch.start()
        started, omc = while_compiling(child)
        omc.suspend()  # so that it cannot end by finishing
        child.send_signal(number)
        assert "Traceback" not in child.communicate()[1]
        assert child.returncode != 0
        assert not survivors(started)
    assert scratch.solve() == (2, True)

    for k, record in enumerate([*scratch.cache.glob("models/*"), *scratch.cache.glob("index/*/*")]):
        text = record.read_text()
        record.write_text(text[:40] if k % 2 else text.replace("Decay", "Delay"))
    assert scratch.solve() == (2, False)

    (library,) = scratch.cache.glob("fmus/*/binaries/*/model.*")
    library.write_bytes(library.read_bytes()[:5000])
    assert scratch.solve() == (2, True)


@pytest.mark.slow
def test_a_cache_that_cannot_be_made_is_explained(scratch):
    scratch.cache.write_text("a file")
    status, _, said = scratch.run()
    assert status == 4
    assert "Set PYHARNESS_CACHE" in said
    status, out, _ = scratch.run("doctor")
    assert status == 4
    assert "CANNOT BE WRITTEN" in out


@pytest.mark.skipif(
    not installation.installable(), reason="conda-forge has no omc for this machine"
)
def test_an_installation_that_was_cut_short_is_done_again(tmp_path, monkeypatch):
    """The download is stood in for, since tests have no network."""
    for name in ("OPENMODELICAHOME", "PYHARNESS_NO_DOWNLOAD"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("PYHARNESS_CACHE", str(tmp_path))
    statuses = [0, -9]

    def download(command, **options):
        prefix = Path(command[3])
        (prefix / "bin").mkdir(parents=True)
        (prefix / "bin" / "omc").touch()
        return statuses.pop(), ""

    monkeypatch.setattr(process, "run", download)
    with pytest.raises(ph.ToolchainError, match="could not be installed"):
        installation.require()
    assert installation.find() is None
    assert installation.require() == installation.find() is not None
    assert not statuses


@pytest.mark.slow
def test_doctor_says_what_is_there_and_what_is_missing(scratch):
    status, out, _ = scratch.run("doctor", "--json")
    assert (status, json.loads(out)["ready"]) == (0, True)
    assert installation.require().version in out

    scratch.env["OPENMODELICAHOME"] = str(scratch.folder)
    status, out, _ = scratch.run("doctor")
    assert status == 4
    assert "no bin/omc" in out

    scratch.lose_omc()
    status, out, _ = scratch.run("doctor")
    assert status == 4
    assert "MISSING, and" in out


def test_build_writes_an_fmu_that_another_tool_runs(pyharness, tmp_path):
    done = pyharness("build", "Load", "-o", "out", "--json")
    file = str(tmp_path / json.loads(done.stdout)["Load"])
    values = {"device.R": 20.0, "v_port[1]": 400.0}
    result = fmpy.simulate_fmu(file, stop_time=0.01, start_values=values, output=["i_port[1]"])
    assert result["i_port[1]"][-1] == pytest.approx(20)
    assert pyharness("build", "Lode").returncode == 2
