"""The cost of one sample of a controller in the loop.

    python benchmarks/sampled.py [SECONDS] [REPEATS]

inv1 of three-inverters has its whole control in Python at 20 kHz, through the case's load step.
The cost is the processor time of the run, without the settling before it, over its samples.
"""

import runpy
import sys
import time
from pathlib import Path

import pyharness as ph

EXAMPLES = Path(__file__).parents[1] / "examples" / "sampled"
PERIOD = 50e-6


def main(stop: float = 1.0, repeats: float = 3) -> None:
    stock = ph.simulate(ph.load("three-inverters"), "step", stop=stop)
    case = ph.load(EXAMPLES / "firmware.toml").with_values({"firmware.settle": 1.0})
    costs = []
    for _ in range(int(repeats)):
        spent = []
        for until in (1e-3, stop):
            before = time.process_time()
            run = ph.simulate(case, "step", stop=until)
            spent.append(time.process_time() - before)
        costs.append((spent[1] - spent[0]) / (stop - 1e-3) * PERIOD)
    law = runpy.run_path(str(EXAMPLES / "control.py"))["Droop"](PERIOD)
    inputs = dict.fromkeys(case.controllers["firmware"].reads, 1.0)
    before = time.process_time()
    for _ in range(100_000):
        law(0.0, inputs)
    own = (time.process_time() - before) / 100_000
    miss = abs(run["inv1.p"] - stock["inv1.p"]).max() / (
        stock["inv1.p"].max() - stock["inv1.p"].min()
    )
    print(f"A sample: {1e6 * min(costs):.0f} µs, of which the control law takes {1e6 * own:.1f} µs")
    print(f"A second at 20 kHz: {min(costs) / PERIOD:.2f} s")
    print(f"inv1.p is within {100 * miss:.2f} % of the stock inverter's swing")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
