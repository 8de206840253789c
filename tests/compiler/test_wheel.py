"""An installation that carries its FMUs needs no compiler."""

import os
import subprocess
import sys

import pytest

PACK = """
import sys, zipfile
import pyharness as ph
from pyharness.compiler import cache
from pyharness.compiler.build import shipping
ph.steady_state(ph.load("three-inverters"))
folders = [cache.root() / "fmus" / name for name in shipping.fmus_used()]
with zipfile.ZipFile(sys.argv[1], "w") as archive:
    for name, content in shipping.pack(folders).items():
        archive.writestr(name, content)
"""
USE = """
import pathlib, sys
import pyharness as ph
from pyharness.compiler import wheel
from pyharness.fmu.compiled import compiled
wheel.FILE = pathlib.Path(sys.argv[1])
case = ph.load("three-inverters")
generated = all(compiled(device.design)[0].generated for device in case.devices.values())
print(f"{ph.steady_state(case).frequency:.4f}", generated)
"""


@pytest.mark.slow
def test_carried_fmus_fill_an_empty_cache_and_mend_a_damaged_one(tmp_path):
    subprocess.run([sys.executable, "-c", PACK, tmp_path / "a.zip"], check=True)
    bare = {"PYHARNESS_CACHE": str(tmp_path / "cache"), "PYHARNESS_NO_DOWNLOAD": "1", "PATH": ""}
    env = {key: value for key, value in os.environ.items() if key != "OPENMODELICAHOME"} | bare
    for _ in range(2):
        command = [sys.executable, "-c", USE, tmp_path / "a.zip"]
        done = subprocess.run(command, env=env, capture_output=True, text=True)
        assert done.stdout == "49.9328 True\n", done.stderr
        for file in (tmp_path / "cache").rglob("*.*"):
            file.write_text("damaged")
