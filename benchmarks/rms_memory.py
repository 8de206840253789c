"""The memory that a long chain of inverters takes at rms: a 0.5 s load step, with 1 ms output.

    python benchmarks/rms_memory.py [INVERTERS]

It records the usual variables of every device and bus, and fails above 2 GB.
"""

import resource
import sys
import time
from pathlib import Path

import pyharness as ph

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from networks import chain

MOST = 2e9


def main(count: int) -> int:
    start = time.process_time()
    point = ph.steady_state(chain(count, fidelity="rms"))
    run = ph.simulate(point, "step")
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    rise = sum(run[f"inv{k}.P"][-1] - run[f"inv{k}.P"][0] for k in range(1, count + 1))
    print(f"{count} inverters, {len(point.states)} states: they take up {rise:.0f} W")
    print(f"peak memory {peak / 1e6:.0f} MB, processor time {time.process_time() - start:.1f} s")
    return int(run.diverged or peak > MOST)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 1000))
