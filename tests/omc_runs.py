"""Running a Modelica model with omc's own executable, to compare it with a run of ours."""

import numpy as np

from pyharness.compiler.model.sources import Sources
from pyharness.compiler.toolchain import omc


def run_omc(name, folder, file=None):
    """The variables of a model's run, by the settings of its experiment annotation."""
    loads = Sources.read().load_calls() + [f"String(loadFile({omc.quote(file)}))"] * bool(file)
    calls = [
        f'""; built := buildModel({name}, outputFormat = "csv", cflags = "-O0")',
        f'String(system("./{name}", "run.log"))',
    ]
    built, ran = omc.ask([*loads, *calls], folder, activated=True)[-2:]
    assert ran.value == "0", built.messages + (folder / "run.log").read_text()
    header, *rows = (folder / f"{name}_res.csv").read_text().splitlines()
    columns = np.loadtxt(rows, delimiter=",").T
    return dict(zip(header.strip('"').split('","'), columns, strict=True))


def miss(run, name, times, values, since=0.0):
    """The largest difference as a share of the swing. The instants of events are left out."""
    events = np.array([time for time, _ in run.events])
    kept = (abs(run.time[:, None] - events).min(axis=1) > 1e-6) & ~np.isnan(run[name])
    kept &= run.time >= since
    return abs(np.interp(run.time, times, values) - run[name])[kept].max() / np.ptp(run[name][kept])
