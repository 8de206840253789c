"""Our runs of small models, held to omc's own simulation of them.

In omc's run, the parameter that we ramp is declared as a variable instead.
"""

import re
from pathlib import Path

import numpy as np
import pytest
from digital import case_with
from method_of_steps import by_steps
from own_models import GRID
from scipy.integrate import solve_ivp

import pyharness as ph
from pyharness.compiler.build.native_run import difference, native_run
from pyharness.compiler.model.sources import Sources

pytestmark = [pytest.mark.slow]

FILE = Path(__file__).parents[1] / "data" / "Language.mo"
BY_STEPS = ["DelayInLoop", "DelayedCondition"]
"""omc's own run is off by 7e-4 in the first, and fires the second's `when` once too often."""
MODELS = [
    name
    for name in re.findall(r"^  model (\w+)", FILE.read_text(), re.M)
    if name not in ("Source", *BY_STEPS)
]
RAMP = {"at": 0.2113, "set": {"it.k": 1.5}, "over": 0.7}


@pytest.fixture(scope="module")
def theirs(tmp_path_factory):
    package = re.sub(r"parameter (Real (?:k|twice) )", r"\1", FILE.read_text())
    ramp = "1 + 0.5*min(max((time - 0.2113)/0.7, 0), 1)"
    parts = [
        f"Language.{name} {name}_{kind}(k = {k}, u = source.y);"
        for name in MODELS
        for kind, k in (("plain", 1), ("ramped", ramp))
    ]
    text = f"""{package}
    model All
      Language.Source source;
      {" ".join(parts)}
      annotation(experiment(StopTime = 1.2, Interval = 1e-4, Tolerance = 1e-9));
    end All;"""
    return native_run(Sources.read(), text, "All", tmp_path_factory.mktemp("omc"))


def ours(name, events):
    devices = {
        device: {"model": f"Language.{model}", "file": str(FILE)}
        for device, model in (("source", "Source"), ("it", name))
    }
    case = ph.from_dict(
        {
            "system": {"frequency": 50, "voltage": 400},
            "devices": GRID | devices,
            "signals": {"it.u": "source.y"},
            "scenarios": {"s": {"stop": 1.2, "start": "initial", "events": events}},
        }
    )
    return ph.simulate(case, "s", record=["it.y"], tolerance=1e-8)


def test_there_are_enough_models():
    assert len(MODELS) >= 25


@pytest.mark.parametrize("name", MODELS)
def test_a_run_follows_omcs(theirs, name):
    for kind, events in (("plain", []), ("ramped", [RAMP])):
        run = ours(name, events)
        misses = difference(run.time, run["it.y"], theirs["time"], theirs[f"{name}_{kind}.y"])
        assert not run.warnings
        assert misses.max() < 1e-4, f"{kind}, at {run.time[misses.argmax()]} s"
    plain, ramped = (theirs[f"{name}_{kind}.y"] for kind in ("plain", "ramped"))
    assert abs(plain - ramped).max() > 0.01, "the ramp does not show"


@pytest.mark.parametrize("rise", [0, 0.5])
def test_delays_that_omc_gets_wrong_follow_the_method_of_steps(rise):
    def k(t):
        return 1 + rise * np.clip((t - 0.2113) / 0.7, 0, 1)

    def u(t):
        return 0.2 + np.sin(7 * t) + 0.8 * (t > 0.4537)

    in_loop, condition = (ours(name, [RAMP] if rise else []) for name in BY_STEPS)
    expected = by_steps(lambda t, old: 8 * k(t) * (u(t) - old), 0.1, 0.1, in_loop.time)
    assert in_loop["it.y"] == pytest.approx(expected, abs=1e-6)

    crossings = solve_ivp(
        lambda t, x: 10 * (k(t) * u(t) - x), (0, 1), [0], events=lambda t, x: x[0] - 0.6, rtol=1e-11
    ).t_events[0]
    assert np.unique(condition["it.y"])[1:] == pytest.approx(crossings[::2] + 0.2, abs=1e-5)


def test_devices_in_series_that_tick_together_follow_omcs_run(tmp_path):
    """The devices are listed against the direction of their signals."""
    chain = ["Source", "SampledIntegrator", "Synchronous", "MovingAverage", "SampledIntegrator"]
    parts = [f"Language.{name} d{k}(u = d{k - 1}.y);" for k, name in enumerate(chain) if k]
    text = f"""model Series
      Language.Source d0;
      {" ".join(parts)}
      annotation(experiment(StopTime = 1.25, Interval = 1e-4, Tolerance = 1e-9));
    end Series;"""
    theirs = native_run(Sources.read([FILE]), text, "Series", tmp_path)
    devices = {f"d{k}": {"model": name, "file": str(FILE)} for k, name in enumerate(chain)}
    signals = {f"d{k}.u": f"d{k - 1}.y" for k in range(1, len(chain))}
    case = case_with(GRID | dict(reversed(devices.items())), signals)
    run = ph.simulate(case.with_scenario("s", stop=1.2, start="initial"), record=["d*.y"])
    for name in devices:
        y = f"{name}.y"
        assert difference(run.time, run[y], theirs["time"], theirs[y]).max() < 1e-4, name
