"""The sparse search for modes on a long chain: its time, its memory, and the dense solver's answer.

python benchmarks/sparse_search.py 100 --dense
python benchmarks/sparse_search.py 1000
"""

import argparse
import math
import resource
import sys
import time
from pathlib import Path

import pyharness as ph

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from networks import chain, paired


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
