"""Whole commands as a user runs them, each against a process that it cannot be faster than.

python benchmarks/commands.py
python benchmarks/commands.py --rounds 15 --large-rounds 0

A small case is set against importing the libraries that every command needs, and the study of
pandapower's `lv_schutterwald` against its steady state. The times are CPU times, with the FMUs
built and Python's bytecode compiled. The large case needs pandapower.
"""

import argparse
import math
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

IMPORTS = "import fmpy, scipy.sparse.linalg, pandas"
SMALL, LARGE = "three-inverters", "lv_schutterwald"
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
"""Each is set to 1, since a BLAS thread that waits would count as CPU time."""

Command = list[str]


def python(code: str) -> Command:
    return [sys.executable, "-c", code]


def pyharness(*arguments: str) -> Command:
    return [sys.executable, "-m", "pyharness", *arguments]


def cpu_seconds(command: Command, folder: Path) -> float:
    """Run a command in a folder, and give the CPU time of its whole process."""
    environment = os.environ | dict.fromkeys(THREAD_LIMITS, "1")
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode:
        sys.exit(f"{' '.join(command)} ended with status {done.returncode}.\n{done.stderr}")
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def shortest_times(commands: Sequence[Command], rounds: int, folder: Path) -> list[float]:
    """Give each command's shortest time. They take turns, since a machine's speed drifts."""
    for command in commands:  # This round builds the FMUs and compiles the bytecode.
        cpu_seconds(command, folder)
    best = [math.inf] * len(commands)
    for _ in range(rounds):
        best = [
            min(so_far, cpu_seconds(c, folder)) for so_far, c in zip(best, commands, strict=True)
        ]
    return best


def print_row(command: str, seconds: float, other: str, its_seconds: float) -> None:
    cells = f"`{command}`", f"{seconds:.2f}", other, f"{its_seconds:.2f}"
    print(f"| {' | '.join(cells)} | **{seconds / its_seconds:.2f}** |", flush=True)


def measure_small(rounds: int, folder: Path) -> None:
    commands = python(IMPORTS), pyharness("steady", SMALL), pyharness("run", SMALL)
    imports, steady, run = shortest_times(commands, rounds, folder)
    print_row(f"pyharness steady {SMALL}", steady, f"`{IMPORTS}`", imports)
    print_row(f"pyharness run {SMALL}", run, f"`{IMPORTS}`", imports)


def measure_large(rounds: int, folder: Path) -> None:
    import pandapower
    import pandapower.networks

    net, case = f"{LARGE}.json", f"{LARGE}.toml"
    pandapower.to_json(getattr(pandapower.networks, LARGE)(), str(folder / net))
    cpu_seconds(pyharness("import", net, "-o", case), folder)
    commands = pyharness("steady", case), pyharness("run", case)
    steady, run = shortest_times(commands, rounds, folder)
    print_row(f"pyharness run {case}", run, f"`pyharness steady {case}`", steady)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=7, help="of the small case; 0 leaves it out")
    parser.add_argument("--large-rounds", type=int, default=3, help="the same for the large case")
    arguments = parser.parse_args()

    print("| Command | CPU time (s) | Against | CPU time (s) | Ratio |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        if arguments.rounds:
            measure_small(arguments.rounds, Path(folder))
        if arguments.large_rounds:
            measure_large(arguments.large_rounds, Path(folder))


if __name__ == "__main__":
    main()
