"""What it costs when loads move all the time, against a step at one instant.

    python benchmarks/ramps.py [--tolerance 1e-6] [INVERTERS]

Every load of a chain is stepped at 0.1 s, or ramped over 1 s from then, or follows its own column
of a CSV file with 11 rows over that second, or goes through those rows in steps. Each load ends at
the same value in all four. A run lasts 2 s from the steady state, and keeps every inverter's power
each millisecond.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import plants
from measuring import against, best_times, figure, print_table

import pyharness as ph

DURATION, ROWS = 1.0, 11
SCENARIOS = ("step", "ramp", "profile", "stairs")
RISE = 1.25
"""The factor by which each load's power rises in the end. A profile wanders from 1 to this."""
POWER = {"P": 4100.0, "Q": 370.0}
"""About what each of the chain's loads draws, in W and var."""
BUDGET = 10.0
"""The seconds to spend on timing, unless the runs are long."""


def by_power(case: ph.Case) -> ph.Case:
    """The same chain, with each load given by P and Q."""
    loads = plants.devices(case, "Load")
    entries = {name: {"model": "Load", "bus": f"b{k}"} | POWER for k, name in enumerate(loads, 1)}
    quiet = case.with_scenario("step", stop=2)  # The chain's own step names a load that goes.
    return quiet.without(*loads).with_devices(entries)


def with_changes(case: ph.Case, exponents: dict[str, int], file: Path) -> ph.Case:
    """Add the `SCENARIOS`, and write the profile's table to `file`.

    Args:
        exponents: The loads' parameters that move, each with 1 if it goes with the power, and
            with -1 if it goes with the inverse.
    """
    random = np.random.default_rng(1)
    columns = {}
    for load in plants.devices(case, "Load"):
        factors = np.array([1, *random.uniform(1, RISE, ROWS - 2), RISE])
        for parameter, exponent in exponents.items():
            columns[f"{load}.{parameter}"] = case[f"{load}.{parameter}"] * factors**exponent
    table = np.column_stack([np.linspace(0, DURATION, ROWS), *columns.values()])
    np.savetxt(file, table, "%.12g", ",", header=",".join(["time", *columns]), comments="")
    final = {name: float(values[-1]) for name, values in columns.items()}
    changes: dict[str, dict[str, object]] = {
        "step": {"set": final},
        "ramp": {"set": final, "over": DURATION},
        "profile": {"profile": str(file)},
    }
    for name, change in changes.items():
        events = [{"at": plants.STEP_TIME, **change}]
        case = case.with_scenario(name, stop=2, interval=1e-3, events=events)
    stairs = [
        {"at": plants.STEP_TIME + time, "set": dict(zip(columns, values, strict=True))}
        for time, *values in table[1:].tolist()
    ]
    return case.with_scenario("stairs", stop=2, interval=1e-3, events=stairs)


def runs(case: ph.Case, tolerance: float) -> list[Callable[[], object]]:
    """The runs. Their powers must end alike, or they would not be doing the same work."""
    point, names = ph.steady_state(case), plants.powers(case)
    works = [
        partial(ph.simulate, point, scenario, record=names, tolerance=tolerance)
        for scenario in SCENARIOS
    ]
    step, *others = (work().to_pandas().to_numpy() for work in works)
    for other in others:
        np.testing.assert_allclose(other[-1] - other[0], step[-1] - step[0], rtol=0.05)
    return list(works)


def main(count: int, tolerance: float) -> None:
    chain = plants.network(str(count))
    with tempfile.TemporaryDirectory() as folder:
        cases = {
            "R": with_changes(chain, {"R": -1}, Path(folder) / "resistances.csv"),
            "P and Q": with_changes(by_power(chain), {"P": 1, "Q": 1}, Path(folder) / "powers.csv"),
        }
        works = [work for case in cases.values() for work in runs(case, tolerance)]
        times = np.reshape(best_times(works, BUDGET), (len(cases), -1))
    print(f"Times are in seconds, at a tolerance of {tolerance:.0e}. Ratios are to the step.")
    print_table(
        [f"{count} loads given by", "Step", "Ramp", "Profile", "The profile's rows as steps"],
        (
            [name, figure(step), *(against(time, step) for time in others)]
            for name, (step, *others) in zip(cases, times, strict=True)
        ),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("count", nargs="?", type=int, default=30, metavar="INVERTERS")
    parser.add_argument("--tolerance", type=float, default=1e-6, help="that of the integrator")
    arguments = parser.parse_args()
    main(arguments.count, arguments.tolerance)
