"""The harness against compiling the network: a 2 s load step at rtol 1e-6, with 1 ms output.

    python benchmarks/speed.py [NETWORK ...]

A network is a chain's number of inverters, `mesh` or `cigre-lv`. It prints the tables of
docs/performance.md. A peer's time counts only if its answer agrees with a tight run of ours.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import compileall
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import peers
from peers import Answer, best_time

import pyharness as ph
from pyharness.dae import evaluation

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from networks import chain

NETWORKS = ("3", "30", "100", "300", "1000", "mesh", "cigre-lv")
AGREEMENT = 1e-3
"""Of the largest swing."""
PEAK = """
import re, sys, pyharness as ph
ph.simulate(ph.load(sys.argv[1]), "step", record=sys.argv[2:])
# getrusage would count the parent's memory too
print(int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024)
"""


def network(name: str) -> ph.Case:
    if name == "cigre-lv":
        case = ph.load(name)
        load = next(n for n, device in case.devices.items() if device.model.short_name == "Load")
        events = [{"at": 0.1, "set": {f"{load}.R": case[f"{load}.R"] / 2}}]
        return case.with_scenario("step", stop=2, interval=1e-3, events=events)
    if name == "mesh":  # the chain of 36, with a tie from each bus to the sixth on
        line = {"model": "Line", "R": 0.7, "L": 3.7e-3}
        ties = {f"tie{k}": line | {"from": f"b{k}", "to": f"b{k + 6}"} for k in range(1, 31)}
        return chain(36, stop=2).with_devices(ties)
    return chain(int(name), stop=2)


def share_in_fmus(point: ph.Point, names: list[str]) -> float:
    """Of a run, in the kernel's loops: FMU calls, and the copying of their arguments."""
    spent = [0.0]

    def timed(loop: Any) -> Any:
        def call(*arguments: Any) -> Any:
            spent[0] -= time.perf_counter()
            result = loop(*arguments)
            spent[0] += time.perf_counter()
            return result

        return call

    with ExitStack() as patches:
        for name in ("residual", "jacobian", "indicators", "record"):
            loop = timed(getattr(evaluation.kernel(), name))
            patches.enter_context(mock.patch.object(evaluation.kernel(), name, loop))
        start = time.perf_counter()
        ph.simulate(point, "step", record=names)
        return spent[0] / (time.perf_counter() - start)


def fastest(answers: list[Answer], exact: ph.Run, label: str) -> Answer | None:
    truth = exact.to_pandas().to_numpy()
    agreeing = []
    for answer in answers:
        found = np.column_stack([np.interp(exact.time, answer.time, v) for v in answer.values.T])
        miss = abs(found - truth).max() / np.ptp(truth, axis=0).max()
        print(f"  {label} {answer.setting}: {answer.seconds:.4f} s, off by {miss:.1e}", flush=True)
        agreeing += [answer] * bool(miss < AGREEMENT)
    return min(agreeing, key=lambda answer: answer.seconds, default=None)


def against(peer: float | None, ours: float) -> str:
    return f"{peer:.3g} (**{peer / ours:,.1f}×**)" if peer else "–"


def modes_and_floor(case: ph.Case) -> tuple[float, float]:
    """The time from the case to its modes, and LAPACK's alone. They take turns."""
    matrix = ph.linearize(case).A
    works = (lambda: ph.modes(case).eigenvalues, lambda: np.linalg.eigvals(matrix))
    modes, floor = np.min([[best_time(work, 0.3) for work in works] for _ in range(5)], axis=0)
    return modes, floor


def peak_megabytes(file: Path, names: list[str]) -> float:
    """Of a process that loads the case and runs it."""
    return float(subprocess.check_output([sys.executable, "-c", PEAK, file, *names]))


def measure(name: str, folder: Path, with_peers: bool) -> tuple[list[str], list[str], float]:
    """A row of each table, and omc's time to compile."""
    # At the default node resistor the peers, which form an ODE, are slower and less accurate.
    case = network(name).with_values({"system.node_resistance": 1000})
    file = folder / "case.toml"
    case.save(file)
    names = [f"{n}.P" for n, d in case.devices.items() if d.model.short_name == "DroopInverter"]
    if not name.isdigit():  # its FMUs are compiled once for all networks, so that is not counted
        ph.steady_state(
            case.with_devices({"other": {"model": "Load", "bus": next(iter(case.buses))}})
        )
    new = best_time(lambda: ph.simulate(ph.load(file), "step", record=names), budget=0)
    point = ph.steady_state(case)
    ours = best_time(lambda: ph.simulate(point, "step", record=names))
    exact = ph.simulate(point, "step", record=names, tolerance=1e-9)
    run = ph.simulate(point, "step", record=names)
    print(f"{name}:")
    assert fastest([Answer("", ours, run.time, run.to_pandas().to_numpy())], exact, "pyharness")

    compiling, own, fmu, linear = np.inf, None, None, "–"
    with suppress(ph.ToolchainError):  # it took too long
        if with_peers:
            compiling, answers = peers.executable(case, names, folder)
            own = fastest(answers, exact, "omc")
        if with_peers and len(names) <= 100:
            fmu = fastest(list(peers.one_fmu(case, names, folder)), exact, "simulate_fmu")
    runs = [
        f"{name} ({len(point.states):,})",
        f"{ours:.3g}",
        f"{100 * share_in_fmus(point, names):.0f} %",
        f"{peak_megabytes(file, names):.0f}",
        against(own and own.seconds, ours),
        against(own and own.solving, ours),
        against(fmu and fmu.seconds, ours),
        f"{new:.3g}",
        against(own and compiling + own.seconds, new),
    ]
    if len(names) > 100:
        return runs, [], compiling
    modes, floor = modes_and_floor(network(name))
    dominant = ph.modes(point).dominant
    with suppress(ph.ToolchainError, FileNotFoundError):  # too long, or it failed
        for symbolic in (False, True):  # its finite differences can lose the slope of a droop
            seconds, theirs = peers.linearized(case, folder, symbolic)
            if abs(theirs - dominant).min() < AGREEMENT * abs(dominant):
                linear = against(seconds, modes) + ", symbolic" * symbolic
                break
            linear = "lacks the dominant mode"
    return runs, [name, f"{modes:.3g}", f"{floor:.3g} ({modes / floor:.2f})", linear], compiling


def table(header: str, rows: list[list[str]]) -> str:
    lines = [header.split(";"), ["---"] * len(rows[0]), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main(names: list[str]) -> None:
    ph.simulate(chain(2), "step")
    runs, modes, each = [], [], 0.0
    for name in names:
        size = int(name) if name.isdigit() else 0
        with tempfile.TemporaryDirectory() as folder:
            # Compile time grows faster than the chain, so this leaves out only the hopeless.
            run, mode, compiling = measure(name, Path(folder), each * size < peers.COMPILE_LIMIT)
        each = compiling / size if size >= 100 else each
        print(" ", *run, "\n ", *mode, flush=True)
        runs.append(run)
        modes += [mode] * bool(mode)
    header = "Network (states);Run (s);In FMUs;Peak (MB);omc's executable;Less its start-up;"
    print("\n" + table(header + "`simulate_fmu`;New network (s);omc's compile and run", runs))
    if modes:
        header = "Network;`modes` (s);`eigvals` (ratio);omc's `linearize`"
        print("\n" + table(header, modes))
    compileall.compile_dir(Path(ph.__file__).parent, quiet=1)  # as pip does
    command, imports = (
        best_time(lambda a=a: subprocess.check_output([sys.executable, *a]), 6)  # type: ignore[misc]
        for a in (
            ["-m", "pyharness", "steady", "three-inverters"],
            ["-c", "import fmpy, scipy.sparse.linalg, pandas"],
        )
    )
    print(f"\n`steady`: {command:.2f} s, {command / imports:.2f} times the imports.")


if __name__ == "__main__":
    main(sys.argv[1:] or list(NETWORKS))
