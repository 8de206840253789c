"""Batches whose workers, driver or disk fail."""

import os
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pandas as pd
import psutil
import pytest
from clusters import bare_cluster

import pyharness as ph

SCRIPT = """
import os, resource, sys, time
import pyharness as ph

def noted(sample):
    with open("calls", "a") as calls:
        print(sample.number, file=calls)
    while os.path.exists(f"hold-{sample.number}"):
        time.sleep(0.05)
    return sample.point["load1.p"]

case = ph.load("three-inverters")
if sys.argv[1:]:  # a disk with room for this many bytes a file
    ph.steady_state(case)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]),) * 2)
try:
    ph.batch(case, {"load1.R": range(20, 220)}, [noted], store="store", workers=1)
except ph.Error as error:
    sys.exit(str(error))
"""


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
def test_same_call_resumes_after_a_full_disk_ctrl_c_and_kills(three_inverters, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    folder, started = tmp_path / "store", []

    def start(*arguments):
        started.append(
            subprocess.Popen(
                [sys.executable, "-B", "script.py", *arguments],
                cwd=tmp_path,
                stderr=subprocess.PIPE,
                text=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        )
        return started[-1]

    def calls():
        return Counter(map(int, (tmp_path / "calls").read_text().split()))

    def finished():
        return int((ph.read_batch(folder).table["status"] == "ok").sum())

    def held_at(number):
        (tmp_path / f"hold-{number}").touch()
        driver = start()
        wait_for(lambda: calls()[number] and finished() == number)
        (worker,) = psutil.Process(driver.pid).children()
        return driver, worker

    try:
        said = start("6000").communicate(timeout=300)[1]
        assert "cannot be written" in said
        assert "The same call resumes" in said
        assert 0 < (kept := finished()) < 100
        (tmp_path / "calls").write_text("")

        driver, worker = held_at(120)
        with pytest.raises(ph.CaseError, match="another batch is writing"):
            ph.batch(three_inverters, {"load1.R": [20]}, store=folder)
        driver.send_signal(signal.SIGINT)
        assert "Stopped with 120 of 200" in driver.communicate(timeout=300)[1]
        assert gone(worker)
        (tmp_path / "hold-120").unlink()

        driver, worker = held_at(150)
        driver.kill()
        wait_for(lambda: gone(worker))
        (tmp_path / "hold-150").unlink()

        driver, worker = held_at(180)
        worker.kill()
        (tmp_path / "hold-180").unlink()
        assert driver.wait(300) == 0
    finally:
        for driver in started:
            driver.kill()
            driver.communicate()

    assert calls() == Counter([*range(kept, 200), 120, 150, 180])
    assert sorted(pd.read_parquet(folder / "results")["sample"]) == list(range(200))
    table = ph.read_batch(folder).table
    assert list(table["noted"] * table["load1.R"]) == pytest.approx([3 * 220**2] * 200, rel=0.01)


@pytest.mark.slow
def test_cluster_gives_the_local_result_though_a_worker_is_killed(three_inverters, tmp_path):
    trigger, empty = tmp_path / "trigger", tmp_path / "empty"

    def sabotage(sample):
        if sample.number == 15 and trigger.exists():
            trigger.unlink()
            os.kill(os.getppid(), signal.SIGKILL)  # the Dask worker
        return sample.number

    def has_omc():
        from pyharness.compiler.toolchain import installation

        return installation.find() is not None

    # With an inductance, a load needs an FMU that the case itself does not.
    vary = {"load1.L": [0, 0.01], "inv*.mp": {"uniform": [5e-5, 3e-4], "each": True}}
    options = {"metrics": ["stable", "least_damping", sabotage], "count": 20}
    local = ph.batch(three_inverters, vary, workers=1, **options)
    assert set(local["status"]) == {"ok"}

    trigger.touch()
    with bare_cluster(tmp_path, workers=2) as client:
        assert not any(client.run(has_omc).values())
        address = client.scheduler.address
        assert ph.batch(three_inverters, vary, workers=address, **options).equals(local)
        assert not trigger.exists()
        again = ph.batch(three_inverters, local.iloc[:1, :4], options["metrics"], workers=client)
        assert again.equals(local[:1])
        for scratch in client.run(lambda dask_worker: dask_worker.local_directory).values():
            assert not list(Path(scratch).glob("pyharness-*"))
    assert not empty.exists()
