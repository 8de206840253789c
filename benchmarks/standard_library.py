"""What the Modelica Standard Library adds to loading a case after an edit.

    python benchmarks/standard_library.py

The same lag is written once with the library's `FirstOrder`, and once with a block of its own. Each
load is a new process, and the times are those of `ph.load`, with omc's.
"""

import statistics
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path

REPEATS = 5
OWN = """block Own
    parameter Real T;
    input Real u;
    output Real y;
  equation
    T*der(y) = u - y;
  end Own;
  Own"""
BLOCKS = {"without": OWN, "with": "Modelica.Blocks.Continuous.FirstOrder"}
MODEL = """model Lag "{edit}"
  input Real u = 0;
  output Real y = 2*lag.y;
  {block} lag(T = 0.1, u = u);
end Lag;
"""
CASE = """[system]
frequency = 50
voltage = 400
[devices]
grid = { model = "Grid", bus = "a" }
lag = { model = "Lag", file = "Lag.mo" }
"""
LOAD = """import os, time
from pyharness import load
cpu, wall = sum(os.times()[:4]), time.perf_counter()
load("case.toml")
print(sum(os.times()[:4]) - cpu, time.perf_counter() - wall)
"""


def load_after_an_edit(folder: Path, block: str) -> list[float]:
    """Give the CPU time and the wall time, in s."""
    (folder / "Lag.mo").write_text(MODEL.format(edit=uuid.uuid4(), block=block))
    printed = subprocess.check_output([sys.executable, "-c", LOAD], cwd=folder, text=True)
    return [float(number) for number in printed.split()]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "case.toml").write_text(CASE)
        rounds = [
            [load_after_an_edit(Path(name), block) for block in BLOCKS.values()]
            for _ in range(REPEATS)
        ]
    for k, clock in enumerate(("CPU", "wall")):
        plain, full = (statistics.median(pair[side][k] for pair in rounds) for side in (0, 1))
        print(f"{clock}: {plain:.2f} s without, {full:.2f} s with: a ratio of {full / plain:.2f}")
