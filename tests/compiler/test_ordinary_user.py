"""What root never sees: omc as a server behind OMPython, and a cache that cannot be written.

As root, the command is run as `nobody`. That user must be able to read omc, and a Python of this
version with the installed packages.
"""

import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
from scratch_cache import Scratch, survivors, while_compiling

import pyharness
from pyharness.compiler.model.sources import library_folder

pwd = pytest.importorskip("pwd")


@pytest.fixture
def scratch():
    with tempfile.TemporaryDirectory() as folder:  # pytest's own folders are private
        scratch = Scratch(Path(folder))
        if os.geteuid() == 0:
            hand_to_nobody(scratch)
        yield scratch


def hand_to_nobody(scratch):
    user, folder = pwd.getpwnam("nobody"), scratch.folder
    shutil.copytree(Path(pyharness.__file__).parent, folder / "pyharness")
    shutil.copytree(library_folder(), folder / "modelica" / "Microgrid")
    for path in (folder, *folder.rglob("*")):
        os.chown(path, user.pw_uid, user.pw_gid)
    scratch.options = {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
    scratch.env |= {"HOME": str(folder), "USER": "nobody", "LOGNAME": "nobody"}
    scratch.env |= {"PYTHONPATH": sysconfig.get_path("purelib"), "PATH": os.defpath}
    del scratch.env["CCACHE_DIR"]
    omc = Path(scratch.env["OPENMODELICAHOME"], "bin", "omc")
    trial = f"import os, psutil, zmq; assert os.access({str(omc)!r}, os.X_OK)"
    for scratch.python in (sys.executable, "python{}.{}".format(*sys.version_info)):
        with suppress(OSError):
            options = {"env": scratch.env, "cwd": folder, "capture_output": True} | scratch.options
            if subprocess.run([scratch.python, "-c", trial], **options).returncode == 0:
                return
    pytest.skip("nobody cannot read omc, or a Python with the packages")


@pytest.mark.slow
def test_omc_as_a_server(scratch):
    assert "OMPython" in scratch.run("doctor")[1]

    child = scratch.start()
    started, omc = while_compiling(child)
    assert "--interactive=zmq" in omc.cmdline()
    omc.kill()
    said = child.communicate(timeout=120)[1]
    assert child.returncode == 4
    assert "Small.Decay: omc stopped early" in said
    assert not survivors(started)

    child = scratch.start()
    started, omc = while_compiling(child)
    omc.suspend()
    child.send_signal(signal.SIGTERM)
    child.communicate(timeout=120)
    assert not survivors(started)

    assert scratch.solve() == (2, True)
    scratch.edit(rest="absent")
    status, _, said = scratch.run()
    assert status == 2
    assert "Small.mo:5] Error: Variable absent not found" in said

    scratch.edit()
    for path in (scratch.cache, *scratch.cache.rglob("*")):
        path.chmod(path.stat().st_mode & ~0o222)
    assert scratch.solve() == (2, False)
    scratch.edit(rest=3)
    status, _, said = scratch.run()
    assert status == 4
    assert "cannot be written" in said
