"""How the time and the memory of a run grow with the network.

    python benchmarks/scaling.py [--tolerance 1e-6] [INVERTERS ...]

Each chain takes the 2 s load step of `speed.py` from its steady state, and keeps every inverter's
power each millisecond. Each has a process of its own, and the processes take turns.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
from collections.abc import Sequence
from contextlib import ExitStack

import alone
import plants
from measuring import best_times, figure, print_table

SIZES = (100, 1000, 10000)
BUDGET = 20.0
"""The seconds to spend on timing, unless the runs are long."""


def main(sizes: Sequence[int], tolerance: float) -> None:
    with ExitStack() as stack:
        cases = (plants.with_node_resistor(plants.network(str(size))) for size in sizes)
        processes = [stack.enter_context(alone.process(case, tolerance)) for case in cases]
        peaks = [process.peak_megabytes for process in processes]
        times = best_times([process.run for process in processes], BUDGET)
    print(f"Times are in seconds, at a tolerance of {tolerance:.0e}.")
    print_table(
        ["Inverters", "Run", "Ratio to the one before", "From the case file", "Peak (MB)"],
        (
            [
                f"{size:,}",
                figure(times[k]),
                figure(times[k] / times[k - 1]) if k else "–",
                figure(processes[k].from_file),
                f"{peaks[k]:,.0f}",
            ]
            for k, size in enumerate(sizes)
        ),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sizes", nargs="*", type=int, default=SIZES, metavar="INVERTERS")
    parser.add_argument("--tolerance", type=float, default=1e-6, help="that of the integrator")
    arguments = parser.parse_args()
    main(arguments.sizes, arguments.tolerance)
