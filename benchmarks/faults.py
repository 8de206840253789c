"""A 3 s fault run in the harness, against omc's own executable of the same system.

    python benchmarks/faults.py

The executable is the library's example FaultRideThrough. Both start cold, at a tolerance of 1e-6,
and keep the inverter's voltages and currents every 0.2 ms. Times are CPU seconds, the best of five.
"""

import os
import re
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from peers import SOLVERS, result

import pyharness as ph
from pyharness.compiler.model.sources import Sources
from pyharness.compiler.toolchain import installation, omc

MODEL = "Microgrid.Examples.FaultRideThrough"
NAMES = [f"inv1.{name}[{k}]" for name in ("vc", "io") for k in (1, 2, 3)]
REPEATS, ALLOWED = 5, 2.0


def seconds(work: Callable[[], object], repeats: int = REPEATS) -> float:
    def clock() -> float:
        return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def executable(folder: Path) -> tuple[dict[str, float], np.ndarray]:
    """The time with each solver, and the first one's time and values as columns."""
    wanted = omc.quote("|".join(map(re.escape, NAMES)))
    build = f'buildModel({MODEL}, numberOfIntervals = 15000, variableFilter = {wanted}, fileNamePrefix = "peer")'  # noqa: E501
    omc.ask([*Sources.read().load_calls(), f'""; built := {build}'], folder, activated=True)
    environment = installation.require().environment(True)

    def run(*flags: str) -> None:
        command = ["./peer", "-noEventEmit", *flags]
        subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, check=True, timeout=300
        )

    times = {}
    for solver in SOLVERS:
        try:
            times[solver] = seconds(lambda solver=solver: run(*solver.split()))
        except subprocess.SubprocessError:
            print(f"omc, {solver}: does not finish")
    run(*next(iter(times)).split())
    return times, np.array(list(result(folder / "peer_res.mat", ["time", *NAMES]).values()))


def main() -> int:
    case = ph.load("fault-single")
    events = [{"at": 1, "connect": "fault"}, {"at": 2, "disconnect": "breaker"}]
    case = case.with_scenario("cold", stop=3, start="initial", events=events)
    run = ph.simulate(case, "cold", record=NAMES)
    cold = seconds(lambda: ph.simulate(case, "cold", record=NAMES))
    settled = seconds(lambda: ph.simulate(case, "fault", record=NAMES), repeats=1)
    with omc.workspace() as folder:
        peers, (times, *values) = executable(folder)

    for solver, spent in peers.items():
        print(f"omc, {solver}: {spent:.2f} s")
    best = min(peers.values())
    print(f"pyharness: {cold:.2f} s, {cold / best:.2f} times omc's best")
    print(f"pyharness, from the steady state: {settled:.2f} s, {settled / best:.2f} times")
    apart = max(
        abs(np.interp(run.time, times, theirs) - run[name]).max() / abs(theirs).max()
        for name, theirs in zip(NAMES, values, strict=True)
    )
    print(f"The waveforms differ by at most {100 * apart:.3f} % of their peak.")
    return int(cold > ALLOWED * best or apart > 0.01)


if __name__ == "__main__":
    sys.exit(main())
