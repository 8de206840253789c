"""The harness against compiling the network: a 2 s load step, with each inverter's power each ms.

    python benchmarks/speed.py [--keep FOLDER] [NETWORK ...]

A network is a chain's number of inverters, `mesh` or `cigre-lv`. The contenders are timed at equal
accuracy, as `measuring.py` describes. It prints the tables of docs/performance.md.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import alone
import numpy as np
import peers
import plants
from measuring import (
    Score,
    accuracy,
    against,
    best_times,
    error,
    figure,
    our_contender,
    print_table,
    race,
)

import pyharness as ph

NETWORKS = ("3", "30", "100", "300", "1000", "mesh", "cigre-lv")
EVENTS = (plants.STEP_TIME,)
MOST_FOR_ONE_FMU, MOST_FOR_ALL_SOLVERS, MOST_FOR_MODES = 40, 100, 100
"""The numbers of inverters beyond which these take too long to measure."""
SAME_MODE = 1e-3
"""The relative distance within which omc has found our dominant mode."""
BUDGET = 5.0
"""The seconds to spend on timing one network, unless its runs are long."""


@dataclass(frozen=True)
class Runs:
    """What was measured on one network. Each list has the fastest setting first."""

    name: str
    states: int
    ours: Score
    executable: list[Score]
    one_fmu: list[Score]
    apart: float
    """The difference between omc's tight run and ours, as a share of the swing."""
    from_file: float
    """Our seconds from the case file to the result, with the components already compiled."""
    peak_megabytes: float
    compiling: float
    """omc's seconds from the model's text to its executable."""


def measure_runs(name: str, keep: Path) -> Runs:
    case = plants.with_node_resistor(plants.network(name))
    names = plants.powers(case)
    point = ph.steady_state(case)
    harness, tight = our_contender(point, "step", [names], EVENTS)
    executable = peers.executable(case, names, keep)
    fmus = []
    if len(names) <= MOST_FOR_ONE_FMU:
        fmus = peers.OneFmu(case, names, keep).contenders(executable.tight, EVENTS)
    solvers = peers.SOLVERS if len(names) <= MOST_FOR_ALL_SOLVERS else peers.SPARSE_SOLVERS
    tools = [[harness], executable.contenders(EVENTS, solvers), fmus]
    (ours,), omc, one_fmu = race(tools, BUDGET)
    with alone.process(case, harness.tolerance) as process:
        from_file, peak = process.from_file, process.peak_megabytes
    return Runs(
        name=name,
        states=len(point.states),
        ours=ours,
        executable=omc,
        one_fmu=one_fmu,
        apart=error(executable.tight, tight, EVENTS),
        from_file=from_file,
        peak_megabytes=peak,
        compiling=executable.build.seconds,
    )


def print_times(measured: Sequence[Runs]) -> None:
    rows = []
    for runs in measured:
        ours, omc = runs.ours.seconds, next(iter(runs.executable), None)
        rows.append(
            [
                f"{runs.name} ({runs.states:,})",
                figure(ours),
                f"{runs.peak_megabytes:.0f}",
                against(omc.seconds, ours) if omc else "–",
                against(omc.with_start_up, ours) if omc else "–",
                against(runs.one_fmu[0].seconds, ours) if runs.one_fmu else "–",
                figure(runs.from_file),
                against(runs.compiling + omc.with_start_up, runs.from_file) if omc else "–",
            ]
        )
    header = ["Network (states)", "Run", "Peak (MB)", "omc's executable, less its start-up"]
    header += ["With its start-up", "`simulate_fmu`", "New network", "omc's compile and run"]
    print_table(header, rows)


def print_accuracy(measured: Sequence[Runs]) -> None:
    print_table(
        ["Network", "Contender", "Tolerance", "Error", "Time"],
        (
            [runs.name, *accuracy(score.contender), figure(score.seconds)]
            for runs in measured
            for score in (runs.ours, *runs.executable, *runs.one_fmu)
        ),
    )
    print_table(
        ["Network", "omc's tight run against ours, of the swing"],
        ([runs.name, f"{runs.apart:.1e}"] for runs in measured),
    )


def modes_row(name: str, keep: Path) -> list[str]:
    """The time from the case to its modes, against LAPACK's part alone, and against omc."""
    case = plants.network(name)
    matrix = ph.linearize(case).A
    works = [lambda: ph.modes(case).eigenvalues, lambda: np.linalg.eigvals(matrix)]
    modes, floor = best_times(works, budget=1.0)
    omc = omc_modes(plants.with_node_resistor(case), modes, keep)
    return [name, figure(modes), f"{figure(floor)} ({figure(modes / floor)})", omc]


def omc_modes(case: ph.Case, ours: float, keep: Path) -> str:
    """The cell for omc's `linearize`, whose finite differences can lose the slope of a droop."""
    dominant = ph.modes(case).dominant
    with suppress(ph.ToolchainError):
        for symbolic in (False, True):
            seconds, eigenvalues = peers.linearized(case, symbolic, keep)
            if abs(eigenvalues - dominant).min() < SAME_MODE * abs(dominant):
                return against(seconds, ours) + ", symbolic" * symbolic
        return "Lacks the dominant mode"
    return "–"


def main(names: Sequence[str], keep: Path) -> None:
    measured, modes = [], []
    for name in names:
        print(f"Measuring {name}.", file=sys.stderr, flush=True)
        measured.append(measure_runs(name, keep))
        if len(plants.powers(plants.network(name))) <= MOST_FOR_MODES:
            modes.append(modes_row(name, keep))
    print("Times are in seconds, and a bold ratio over 1 favours pyharness.")
    print_times(measured)
    print_accuracy(measured)
    if modes:
        header = ["Network", "`ph.modes`, from the case", "LAPACK alone (our time over it)"]
        print_table([*header, "omc's `linearize`, with compiling"], modes)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("networks", nargs="*", default=NETWORKS, metavar="NETWORK")
    parser.add_argument(
        "--keep", type=Path, metavar="FOLDER", help="keep what omc compiles there, for later runs"
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments.networks, arguments.keep or Path(scratch))
