"""A 3 s fault in phase quantities, against omc's own executable of the same system.

    python benchmarks/faults.py [--keep FOLDER]

The executable is the library's example FaultRideThrough. Both start cold, and keep the inverter's
voltages and currents every 0.2 ms. They are timed at equal accuracy, as `measuring.py` describes.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import tempfile
from pathlib import Path

from measuring import accuracy, against, error, figure, our_contender, print_table, race
from peers import Executable

import pyharness as ph

MODEL = """model peer
  extends Microgrid.Examples.FaultRideThrough;
  annotation(
    experiment(StopTime = 3, Interval = 2e-4),
    __OpenModelica_commandLineOptions = "--preOptModules-=resolveLoops");
end peer;
"""
KINDS = [[f"inv1.{name}[{phase}]" for phase in (1, 2, 3)] for name in ("vc", "io")]
FAULT, CLEARING = 1.0, 2.0
BUDGET = 10.0
"""The seconds to spend on timing."""


def main(keep: Path) -> None:
    events = [{"at": FAULT, "connect": "fault"}, {"at": CLEARING, "disconnect": "breaker"}]
    case = ph.load("fault-single")
    case = case.with_scenario("cold", stop=3, interval=2e-4, start="initial", events=events)
    instants = (FAULT, CLEARING)
    harness, tight = our_contender(case, "cold", KINDS, instants)
    executable = Executable(MODEL, KINDS, keep)
    (ours,), omc = race([[harness], executable.contenders(instants)], BUDGET)

    rows = [[*accuracy(harness), figure(ours.seconds), "–"]]
    for score in omc:
        times = (against(seconds, ours.seconds) for seconds in (score.seconds, score.with_start_up))
        rows.append([*accuracy(score.contender), *times])
    print("Times are in seconds, and a bold ratio over 1 favours pyharness.")
    print_table(["Contender", "Tolerance", "Error", "Run", "With its start-up"], rows)
    apart = error(executable.tight, tight, instants)
    print(f"\nomc's tight run and ours differ by at most {apart:.1e} of the swing.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--keep", type=Path, metavar="FOLDER", help="keep what omc compiles there, for later runs"
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments.keep or Path(scratch))
