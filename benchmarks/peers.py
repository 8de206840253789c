"""The other ways to run a case: omc's own executable, omc's linearize, and one FMU under FMPy.

Each gets the case through `ph.export`, so it starts where the harness does.
"""

import multiprocessing
import os
import re
import runpy
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import pyharness as ph
from pyharness.arrays import Complexes, Floats
from pyharness.compiler.toolchain import installation, omc
from pyharness.exporters.modelica import Translation

COMPILE_LIMIT, RUN_LIMIT = 600.0, 30.0
TOLERANCE = 1e-6
SOLVERS = ("-s=ida -deltaXSolver=1e-5", "-s=ida", "-s=dassl -deltaXSolver=1e-5", "-s=cvode")
"""With its default difference step, IDA needs 20 times as many Jacobians at 30 inverters."""
omc.TIMEOUT = COMPILE_LIMIT


@dataclass(frozen=True)
class Answer:
    setting: str
    seconds: float
    time: Floats
    values: Floats
    """A column for each recorded variable."""
    solving: float = 0.0
    """By omc's own clock, which leaves out starting the process and reading its XML files."""


def best_time(work: Callable[[], object], budget: float = 3.0) -> float:
    """The shortest of up to 15 runs."""
    times: list[float] = []
    while not times or (len(times) < 15 and sum(times) < budget):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def _ask(model: Any, calls: list[str], folder: Path) -> float:
    loads = [f"String(loadFile({omc.quote(file)}))" for file in (*model.libraries, model.path)]
    start = time.perf_counter()
    omc.ask([*loads, *calls], folder, activated=True)
    return time.perf_counter() - start


def executable(case: ph.Case, names: list[str], folder: Path) -> tuple[float, list[Answer]]:
    """The time to compile it, and a run with each solver that finishes."""
    model = ph.export(case, folder / "peer.mo", "step")
    variables = [model.variable(name) for name in names]
    wanted = omc.quote("|".join(map(re.escape, variables)))
    call = f"buildModel(peer, tolerance={TOLERANCE}, variableFilter={wanted})"
    compiling = _ask(model, [f'""; built := {call}'], folder)
    env, answers, limit = installation.require().environment(True), [], RUN_LIMIT
    for solver in SOLVERS:
        command = ["./peer", *solver.split(), "-noEventEmit", "-lv=LOG_STATS"]
        totals: list[float] = []

        def run(command: list[str] = command, limit: float = limit, totals: Any = totals) -> None:
            log = subprocess.check_output(command, cwd=folder, env=env, timeout=limit, text=True)
            totals += map(float, re.findall(r"(\S+)s \[100.0%\] total", log))

        with suppress(subprocess.SubprocessError):
            seconds = best_time(run)
            columns = result(folder / "peer_res.mat", ["time", *variables])
            values = np.column_stack([columns[variable] for variable in variables])
            answers.append(Answer(solver, seconds, columns["time"], values, min(totals)))
            limit = min(limit, 1 + 3 * seconds)
    return compiling, answers


def result(file: Path, names: list[str]) -> dict[str, Floats]:
    """Variables from omc's binary result file, which it writes eight times as fast as CSV."""
    from scipy.io import loadmat

    stored = loadmat(file, chars_as_strings=False)
    listed = ("".join(letters).rstrip("\0 ") for letters in stored["name"].T)
    rows = dict(zip(listed, stored["dataInfo"][1].astype(int), strict=True))  # negative: an alias
    return {name: np.sign(rows[name]) * stored["data_2"][abs(rows[name]) - 1] for name in names}


def linearized(case: ph.Case, folder: Path, symbolic: bool) -> tuple[float, Complexes]:
    """The time from source to eigenvalues through omc's `linearize`, and those eigenvalues."""
    model = ph.export(case, folder / "linear.mo", "")
    calls = [
        'String(setCommandLineOptions("--linearizationDumpLanguage=python"))',
        'String(setCommandLineOptions("--maxSizeLinearization=100000"))',
        f'String(setCommandLineOptions("--generateSymbolicLinearization={str(symbolic).lower()}"))',
        '""; result := linearize(linear, stopTime = 0, simflags = "-deltaXLinearize=1e-6")',
    ]
    start = time.perf_counter()
    _ask(model, calls, folder)
    matrix = runpy.run_path(str(folder / "linearized_model.py"))["linearized_model"]()[5]
    eigenvalues = np.linalg.eigvals(np.array(matrix)).astype(complex)
    return time.perf_counter() - start, eigenvalues


def one_fmu(case: ph.Case, names: list[str], folder: Path) -> Iterator[Answer]:
    """As Model Exchange and as Co-Simulation, each in a process that can be stopped."""
    import fmpy

    model = ph.export(case, folder / "peer.mo", "step")
    source = Translation(case, case.scenario("step"), "peer", True).source  # as for an FMU
    model.path.write_text(re.sub(r"Tolerance = [\de-]+", f"Tolerance = {TOLERANCE}", source))
    calls = [
        'String(setCommandLineOptions("--fmiFlags=s:cvode --fmiSources=false"))',
        'buildModelFMU(peer, version = "2.0", fmuType = "me_cs", platforms = {"static"})',
    ]
    _ask(model, calls, folder)
    unpacked = fmpy.extract(folder / "peer.fmu", folder / "unpacked")
    variables = [model.variable(name) for name in names]
    for kind in ("ModelExchange", "CoSimulation"):
        with (
            multiprocessing.get_context("spawn").Pool(1) as pool,
            suppress(multiprocessing.TimeoutError),
        ):
            yield pool.apply_async(_simulate_fmu, (unpacked, kind, variables)).get(RUN_LIMIT)


def _simulate_fmu(folder: str, kind: str, variables: list[str]) -> Answer:
    import fmpy

    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    description = fmpy.read_model_description(folder, validate=False)
    results = []
    options = {"relative_tolerance": TOLERANCE, "output_interval": 1e-3, "record_events": False}
    options |= {"model_description": description, "validate": False}
    seconds = best_time(
        lambda: results.append(
            fmpy.simulate_fmu(folder, fmi_type=kind, output=variables, **options)
        )
    )
    values = np.column_stack([results[0][variable] for variable in variables])
    return Answer(kind, seconds, results[0]["time"], values)
