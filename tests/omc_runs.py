"""Running a Modelica model with omc's own executable, to compare it with a run of ours."""

import numpy as np

from pyharness.compiler.build.native_run import native_run
from pyharness.compiler.model.sources import Sources


def run_omc(name, folder, file=None, libraries=()):
    """The variables of a model's run, by the settings of its experiment annotation."""
    text = file.read_text(encoding="utf-8") if file else ""
    return native_run(Sources.read(libraries), text, name, folder)


def miss(run, name, times, values, since=0.0):
    """The largest difference as a share of the swing. The instants of events are left out."""
    events = np.array([time for time, _ in run.events])
    kept = (abs(run.time[:, None] - events).min(axis=1) > 1e-6) & ~np.isnan(run[name])
    kept &= run.time >= since
    return abs(np.interp(run.time, times, values) - run[name])[kept].max() / np.ptp(run[name][kept])
