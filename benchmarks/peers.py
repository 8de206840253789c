"""The other ways to run a case: omc's own executable, omc's linearize, and one FMU under FMPy.

Each gets the case as `ph.export` writes it, so it starts where the harness does.
"""

import json
import math
import multiprocessing
import os
import re
import runpy
import subprocess
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import fmpy
import numpy as np
from builds import Build, build
from measuring import LADDER, Contender, Failed, TooSlow, Trace, error, loosest
from scipy.io import loadmat

import pyharness as ph
from pyharness.arrays import Complexes, Floats
from pyharness.compiler.toolchain import installation, omc
from pyharness.exporters.export import Exported
from pyharness.exporters.modelica import Translation

SPARSE_SOLVERS = ("-s=ida -deltaXSolver=1e-5", "-s=ida", "-s=gbode")
"""With its default difference step, IDA can need many times as many Jacobians."""
SOLVERS = (*SPARSE_SOLVERS, "-s=dassl -deltaXSolver=1e-5", "-s=cvode")
TIGHT = 1e-8
"""The tolerance of omc's tight run. At 1e-10, some networks take it minutes."""
TIGHT_LIMIT, FMU_LIMIT = 1800.0, 30.0
"""The seconds that omc's tight run may take, and any run of an FMU."""
COSIMULATION_TOLERANCE = 1e-6
"""What FMPy is told for Co-Simulation. It steers no solver, but a loose one spoils the run."""

Kinds = Sequence[Sequence[str]]
"""The names of the variables to record, in a list for each kind of quantity."""


class Executable:
    """A model that omc has compiled. It writes only the wanted variables, in binary.

    Its tight run and the errors of its trials are stored beside it, since they cannot change.
    """

    def __init__(self, source: str, kinds: Kinds, keep: Path) -> None:
        """Compile `source`, which holds a model named `peer`, unless `keep` has it."""
        wanted = omc.quote("|".join(re.escape(name) for names in kinds for name in names))
        call = f'""; built := buildModel(peer, variableFilter = {wanted})'
        self.build = build(source, [call], "peer", keep)
        self._kinds = kinds
        self._environment = installation.require().environment(True)
        self.tight = self._tight_run()

    def contenders(
        self, events: Sequence[float], solvers: Sequence[str] = SOLVERS
    ) -> list[Contender]:
        """A contender for each solver that can be accurate enough."""
        entries = []
        for solver in solvers:
            if found := loosest(partial(self._trial, solver, events)):
                entries.append(Contender(f"omc `{solver}`", partial(self.run, solver), *found))
        return entries

    def run(self, solver: str, tolerance: float, limit: float = TIGHT_LIMIT) -> Trace:
        """Run the executable, for at most `limit` seconds."""
        flags = [*solver.split(), f"-tolerance={tolerance}", "-noEventEmit", "-lv=LOG_STATS"]
        with omc.workspace() as scratch:
            begun = time.perf_counter()
            try:
                log = subprocess.check_output(
                    ["./peer", *flags, f"-r={scratch / 'result.mat'}"],
                    cwd=self.build.folder,
                    env=self._environment,
                    stderr=subprocess.STDOUT,
                    timeout=limit,
                    text=True,
                )
            except subprocess.TimeoutExpired as cause:
                raise TooSlow(str(cause)) from cause
            except subprocess.CalledProcessError as cause:
                raise Failed(cause.output) from cause
            whole = time.perf_counter() - begun
            times, *values = _read_result(scratch / "result.mat", [["time"], *self._kinds])
        # omc's total already leaves out starting the process and reading the XML files.
        seconds = _logged(log, "total") - _logged(log, "pre-initialization")
        return Trace(times[:, 0], values, seconds, whole - seconds)

    def _tight_run(self) -> Trace:
        file = self.build.folder / "tight.npz"
        if not file.exists():
            run = self.run(SOLVERS[0], TIGHT)
            np.savez(file, [run.seconds, run.start_up], run.time, *run.values)
        with np.load(file) as stored:
            (seconds, start_up), times, *values = stored.values()
        return Trace(times, values, seconds, start_up)

    def _trial(self, solver: str, events: Sequence[float], tolerance: float) -> float:
        """The error of one run. A solver that is much slower than the tight run is given up."""
        file = self.build.folder / "trials.json"
        trials = json.loads(file.read_text()) if file.exists() else {}
        key = f"{solver} -tolerance={tolerance}"
        if key not in trials:
            limit = 3 + 3 * (self.tight.seconds + self.tight.start_up)
            try:
                trials[key] = error(self.run(solver, tolerance, limit), self.tight, events)
            except TooSlow:
                trials[key] = "too slow"
            except Failed:
                trials[key] = math.inf
            file.write_text(json.dumps(trials, indent=1))
        if trials[key] == "too slow":
            raise TooSlow(key)
        return float(trials[key])


def _logged(log: str, timer: str) -> float:
    """The seconds on one of omc's own clocks."""
    return float(re.findall(rf"(\S+)s \[[ \d.]+%\] {timer}", log)[0])


def _read_result(file: Path, kinds: Kinds) -> list[Floats]:
    """Read variables from omc's binary result file, which it writes eight times as fast as CSV."""
    stored = loadmat(file, chars_as_strings=False)
    listed = ("".join(letters).rstrip("\0 ") for letters in stored["name"].T)
    rows = dict(zip(listed, stored["dataInfo"][1].astype(int), strict=True))

    def column(name: str) -> Floats:  # A negative row stands for the negative of that variable.
        return np.sign(rows[name]) * stored["data_2"][abs(rows[name]) - 1]

    return [np.column_stack([column(name) for name in names]) for names in kinds]


def _translated(case: ph.Case, names: Sequence[str], for_fmu: bool) -> tuple[str, list[str]]:
    """The text that `ph.export` writes for the scenario `step`, and the variables' names in it.

    `ph.export` would also have omc check the text, which takes a minute at 1,000 inverters.
    """
    text = Translation(case, case.scenario("step"), "peer", for_fmu)
    model = Exported(case, Path("peer.mo"), text.name, "step", (), text.names, text.outputs)
    return text.source, [model.variable(name) for name in names]


def executable(case: ph.Case, names: Sequence[str], keep: Path) -> Executable:
    """The executable of the case's scenario `step`."""
    source, variables = _translated(case, names, for_fmu=False)
    return Executable(source, [variables], keep)


def linearized(case: ph.Case, symbolic: bool, keep: Path) -> tuple[float, Complexes]:
    """The time from source to eigenvalues through omc's `linearize`, and those eigenvalues."""
    with omc.workspace() as scratch:
        model = ph.export(case, scratch / "linear.mo", "")
        source = model.path.read_text(encoding="utf-8")
    calls = [
        'String(setCommandLineOptions("--linearizationDumpLanguage=python"))',
        'String(setCommandLineOptions("--maxSizeLinearization=100000"))',
        f'String(setCommandLineOptions("--generateSymbolicLinearization={str(symbolic).lower()}"))',
        '""; result := linearize(linear, stopTime = 0, simflags = "-deltaXLinearize=1e-6")',
    ]
    built = build(source, calls, "linearized_model.py", keep)
    matrix = _state_matrix(built)
    begun = time.perf_counter()
    eigenvalues = np.linalg.eigvals(matrix).astype(complex)
    return built.seconds + time.perf_counter() - begun, eigenvalues


def _state_matrix(built: Build) -> Floats:
    """The matrix A that omc wrote as Python. It is stored in binary, which is faster to read."""
    file = built.folder / "A.npy"
    if not file.exists():
        written = runpy.run_path(str(built.folder / "linearized_model.py"))
        np.save(file, np.array(written["linearized_model"]()[5], dtype=float))
    return np.load(file)


class OneFmu:
    """A case's scenario `step` as one FMU, which FMPy runs."""

    def __init__(self, case: ph.Case, names: Sequence[str], keep: Path) -> None:
        self._source, self._variables = _translated(case, names, for_fmu=True)
        self._keep = keep

    def contenders(self, reference: Trace, events: Sequence[float]) -> list[Contender]:
        """A contender for each of FMI's two interfaces that can be accurate enough."""

        def trial(interface: str, tolerance: float) -> float:
            return error(self.run(interface, tolerance), reference, events)

        return [
            Contender(f"`simulate_fmu`, {interface}", partial(self.run, interface), *found)
            for interface in ("ModelExchange", "CoSimulation")
            if (found := loosest(partial(trial, interface)))
        ]

    def run(self, interface: str, tolerance: float) -> Trace:
        """Run the FMU in a process of its own, which can be stopped."""
        compiled, given = LADDER[0], tolerance
        if interface == "CoSimulation":  # omc's solver in an FMU has its tolerance compiled in.
            compiled, given = tolerance, COSIMULATION_TOLERANCE
        arguments = (self._unpacked(compiled), interface, self._variables, given)
        with multiprocessing.get_context("fork").Pool(1) as pool:
            try:
                return pool.apply_async(_simulate_fmu, arguments).get(FMU_LIMIT)
            except multiprocessing.TimeoutError as cause:
                raise TooSlow(interface) from cause

    def _unpacked(self, tolerance: float) -> str:
        """The folder of the FMU that was compiled with this tolerance."""
        source = re.sub(r"Tolerance = [\de.-]+", f"Tolerance = {tolerance}", self._source)
        calls = [
            'String(setCommandLineOptions("--fmiFlags=s:cvode --fmiSources=false"))',
            'buildModelFMU(peer, version = "2.0", fmuType = "me_cs", platforms = {"static"})',
        ]
        folder = build(source, calls, "peer.fmu", self._keep).folder
        if not (folder / "unpacked").exists():
            fmpy.extract(folder / "peer.fmu", folder / "unpacked")
        return str(folder / "unpacked")


def _simulate_fmu(folder: str, interface: str, variables: list[str], tolerance: float) -> Trace:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # omc's runtime prints its own messages.
    description = fmpy.read_model_description(folder, validate=False)
    instance = fmpy.instantiate_fmu(folder, description, interface)
    begun = time.perf_counter()
    try:
        result = fmpy.simulate_fmu(
            folder,
            validate=False,
            fmi_type=interface,
            relative_tolerance=tolerance,
            output_interval=1e-3,
            record_events=False,
            output=variables,
            model_description=description,
            fmu_instance=instance,
        )
    except Exception as cause:  # FMPy raises plain exceptions too.
        raise Failed(str(cause)) from None
    seconds = time.perf_counter() - begun
    values = np.column_stack([result[variable] for variable in variables])
    return Trace(np.array(result["time"]), [values], seconds)
