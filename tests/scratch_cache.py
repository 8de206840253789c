"""Running the command on a small model, with a cache that a test may damage."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress

import psutil

from pyharness.compiler import cache
from pyharness.compiler.toolchain import installation

MODELS = """package Small
  model Decay
    output Real x(start = 1, fixed = true);
  equation
    der(x) = {rest} - x;
  end Decay;
  model Unused "{remark}"
  end Unused;
end Small;
"""
CASE = """[system]
frequency = 50
voltage = 400
[devices]
it = { model = "Small.Decay", file = "Small.mo" }
"""


class Scratch:
    """A folder with a case, its model and a cache. omc is the one that the other tests use."""

    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "cache"
        self.python, self.options = sys.executable, {}
        (folder / "tmp").mkdir()
        self.env = os.environ | {
            "PYHARNESS_CACHE": str(self.cache),
            "PYHARNESS_NO_DOWNLOAD": "1",
            "OPENMODELICAHOME": str(installation.require().home),
            "CCACHE_DIR": str(cache.root() / "ccache"),
            "TMPDIR": str(folder / "tmp"),
        }
        (folder / "case.toml").write_text(CASE)
        self.edit()

    def edit(self, rest=2, remark=""):
        (self.folder / "Small.mo").write_text(MODELS.format(rest=rest, remark=remark))

    def lose_omc(self):
        del self.env["OPENMODELICAHOME"]
        self.env["PATH"] = str(self.folder / "tmp")

    def start(self, *arguments):
        arguments = arguments or ("steady", "case.toml", "--json")
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [self.python, "-m", "pyharness", *arguments]
        return subprocess.Popen(command, cwd=self.folder, env=self.env, **pipes, **self.options)

    def run(self, *arguments):
        """Exit status, standard output and standard error."""
        child = self.start(*arguments)
        out, err = child.communicate(timeout=600)
        return child.returncode, out, err

    def solve(self, child=None):
        """The steady state, and whether a model was compiled for it."""
        child = child or self.start()
        out, err = child.communicate(timeout=600)
        assert child.returncode == 0, err
        return round(json.loads(out)["states"]["it.x"], 9), "Compiling" in err


def while_compiling(child):
    """Wait until a command has started cmake. Gives all that it has started by then."""
    while child.poll() is None:
        with suppress(psutil.Error):
            started = psutil.Process(child.pid).children(recursive=True)
            names = {process.name(): process for process in started}
            if "cmake" in names:
                return started, names["omc"]
        time.sleep(0.05)
    raise AssertionError(child.communicate()[1])


def survivors(processes):
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    for _ in range(200):
        if not any(map(alive, processes)):
            break
        time.sleep(0.05)
    return list(filter(alive, processes))
