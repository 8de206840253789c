"""Runs a case's scenario `step` in a process of its own, whose caches and memory serve no other.

As a script, this file is that process. It answers each line of its input with one more run.
"""

import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import plants

import pyharness as ph


class Process:
    """A process that has loaded a case, found its steady state and run it once."""

    def __init__(self, child: subprocess.Popen[str]) -> None:
        self._child = child
        self.from_file = self._reply()
        """The seconds from the case file to the first result."""

    def run(self) -> None:
        """Run the scenario again, from the steady state."""
        print(file=self._child.stdin, flush=True)
        self._reply()

    @property
    def peak_megabytes(self) -> float:
        """The most memory that it has held. `getrusage` would count its parent's too."""
        status = Path(f"/proc/{self._child.pid}/status").read_text()
        return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024

    def _reply(self) -> float:
        assert self._child.stdout
        if not (line := self._child.stdout.readline()):
            raise SystemExit(f"A run's process ended with status {self._child.wait()}.")
        return float(line)


@contextmanager
def process(case: ph.Case, tolerance: float) -> Iterator[Process]:
    """Start a process for the case, and end it with the block."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "case.toml"
        case.save(file)
        command = [sys.executable, __file__, str(file), str(tolerance)]
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as child:
            yield Process(child)


def _serve(file: str, tolerance: float) -> None:
    # A small run first imports and loads what every network needs, so that this is not counted.
    ph.simulate(plants.network("2"), "step")
    begun = time.perf_counter()
    case = ph.load(file)
    point, names = ph.steady_state(case), plants.powers(case)
    while True:
        if ph.simulate(point, "step", record=names, tolerance=tolerance).diverged:
            raise SystemExit("The run diverged.")
        print(time.perf_counter() - begun, flush=True)
        if not sys.stdin.readline():
            return
        begun = time.perf_counter()


if __name__ == "__main__":
    _serve(sys.argv[1], float(sys.argv[2]))
