"""Simulating a model with omc's own executable, in which no FMU and nothing of ours takes part."""

import csv
import subprocess
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pyharness.arrays import Floats
from pyharness.compiler.model.sources import Sources
from pyharness.compiler.toolchain import installation, logs, omc, process
from pyharness.errors import SolveError

_PATIENCE = 120.0
"""The seconds that the executable may take."""


def native_run(
    sources: Sources, text: str, name: str, folder: Path, flags: Sequence[str] = ()
) -> dict[str, Floats]:
    """Give each variable of the run that the `experiment` annotation of a model asks for.

    The model `name` is among `sources`, or in the Modelica source `text`. At an event, `time` has a
    row before it and a row after it. `folder` takes omc's files, and `flags` go to the executable.
    """
    (folder / "Run.mo").write_text(text, encoding="utf-8")
    loads = [*sources.load_calls(text), *(['String(loadFile("Run.mo"))'] if text else [])]
    options = 'fileNamePrefix = "run", outputFormat = "csv", cflags = "-O0"'
    replies = omc.ask(
        [*loads, f'""; built := buildModel({name}, {options})'], folder, activated=True
    )
    executable = next((f for f in (folder / "run", folder / "run.exe") if f.exists()), None)
    if not executable:
        said = logs.cause("\n".join(reply.messages for reply in replies[len(loads) - 1 :]))
        raise SolveError(f"omc cannot build it: {said}")
    env = installation.require().environment(activated=True)
    try:
        status, log = process.run([str(executable), *flags], cwd=folder, env=env, timeout=_PATIENCE)
    except subprocess.TimeoutExpired:
        raise SolveError(f"omc's run takes more than {_PATIENCE:.0f} s.") from None
    if status:
        complaints = (line.rpartition("| ")[2] for line in log.splitlines() if "ASSERT" in line)
        raise SolveError(f"omc's run fails: {next(complaints, log.strip()[-300:])}")
    with (folder / "run_res.csv").open(encoding="utf-8", newline="") as file:
        names = next(csv.reader(file))
        return dict(zip(names, np.loadtxt(file, delimiter=",", ndmin=2).T, strict=True))


def difference(
    times: Floats, values: Floats, other_times: Floats, others: Floats, least: float = 0.0
) -> Floats:
    """Give how far each value lies from another run's, as a share of that run's swing.

    The swing counts as `least` or more. Two tools may place an event a little apart, so a value
    only has to lie among those that the other has within a millionth of the run.
    """
    margin = 1e-6 * max(np.ptp(other_times), 1)
    ends = [np.interp(times + shift, other_times, others) for shift in (-margin, margin)]
    low, high = np.minimum(*ends), np.maximum(*ends)
    firsts, lasts = np.searchsorted(other_times, [times - margin, times + margin])
    for k in np.flatnonzero(lasts > firsts):
        near = others[firsts[k] : lasts[k]]
        low[k], high[k] = min(low[k], near.min()), max(high[k], near.max())
    swing = max(np.ptp(others), 1e-3 * abs(others).max(), least, 1e-6)
    return np.asarray(np.maximum(np.maximum(low - values, values - high), 0) / swing)
