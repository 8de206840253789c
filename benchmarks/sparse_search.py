"""The sparse search for modes on a long chain: its time, its memory, and the dense solver's answer.

The time is also given as a multiple of LAPACK's for all eigenvalues of a chain of 100 inverters.

python benchmarks/sparse_search.py 100 --dense
python benchmarks/sparse_search.py 1000
"""

import argparse
import math
import resource
import sys
import time
from pathlib import Path

import numpy as np

import pyharness as ph

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from networks import chain, paired

YARDSTICK = 100
"""The inverters in the chain whose state matrix LAPACK is timed on."""
REPEATS = 3


def lapack_seconds() -> float:
    """Give the least CPU time in which LAPACK finds all eigenvalues of the yardstick."""
    A, times = ph.linearize(chain(YARDSTICK)).A, []
    for _ in range(REPEATS):
        start = time.process_time()
        np.linalg.eigvals(A)
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("inverters", type=int)
    parser.add_argument("--dense", action="store_true", help="compare with the dense solver")
    arguments = parser.parse_args()

    point = ph.steady_state(chain(arguments.inverters))
    start = time.process_time()
    found = ph.search_modes(point, count=10)
    seconds = time.process_time() - start
    print(found)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    print(f"\n{len(found.states)} states: {seconds:.1f} s of CPU, and {megabytes:.0f} MB at most")
    lapack = lapack_seconds()
    print(
        f"LAPACK takes {lapack:.2f} s for all modes of {YARDSTICK} inverters. "
        f"The search takes {seconds / lapack:.1f} times as long."
    )
    if arguments.dense:
        start = time.process_time()
        every = ph.modes(point).eigenvalues
        seconds = time.process_time() - start
        expected = every[(abs(every) <= math.tau * found.region.frequency) & (every.imag >= 0)][:10]
        error = abs(paired(found.eigenvalues, expected) / expected - 1).max()
        print(f"Dense: {seconds:.1f} s. Its ten least damped slow modes differ by {error:.1e}.")
        sys.exit(int(error > 1e-6))


if __name__ == "__main__":
    main()
