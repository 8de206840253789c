"""A line trip in Kundur's two-area system, for 10 s at rms, against ANDES.

    pip install andes numba
    python benchmarks/two_area.py

Both tools run the bundled `two-area` from its steady state, and keep the machines' speeds and the
buses' voltages: ours every 10 ms, and ANDES at each of its steps. They are timed at equal accuracy,
as `measuring.py` describes. Of ANDES only `TDS.run` is timed, after its initialization.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import plants
from measuring import accuracy, against, error, figure, our_contender, print_table, race

import pyharness as ph

LINE, TRIP, STOP = "tie89b", 1.0, 10.0
BUDGET = 10.0
"""The seconds to spend on timing."""


def main() -> None:
    from andes_peer import Andes

    case = ph.load("two-area")
    machines = plants.devices(case, "SynchronousMachine")
    # ANDES takes a governor's power as a torque.
    case = case.with_values({f"{machine}.shaft": "torque" for machine in machines})
    events = [{"at": TRIP, "disconnect": LINE}]
    point = ph.steady_state(case.with_scenario("trip", stop=STOP, interval=0.01, events=events))
    kinds = [[f"{name}.speed" for name in machines], [f"{bus}.voltage" for bus in case.buses]]
    harness, tight = our_contender(point, "trip", kinds, [TRIP])
    peer = Andes(point, LINE, TRIP, STOP)
    (ours,), theirs = race([[harness], peer.contenders()], BUDGET)

    rows = [[*accuracy(harness), figure(ours.seconds)]]
    rows += [[*accuracy(score.contender), against(score.seconds, ours.seconds)] for score in theirs]
    print("Times are in seconds, and a bold ratio over 1 favours pyharness.")
    print_table(["Contender", "Tolerance or step", "Error", "Run"], rows)
    speeds, voltages = tight.values
    nominal = np.array([case.nominal_voltage(bus) for bus in case.buses])
    apart = error(replace(tight, values=[speeds, voltages / nominal]), peer.tight, [TRIP])
    print(f"\nThe peer is {peer.title}.")
    print(f"Its tight run and ours differ by at most {apart:.1e} of the swing.")


if __name__ == "__main__":
    if find_spec("andes"):
        main()
    else:
        print("Skipped, since ANDES is missing. `pip install andes numba` adds it, at its fastest.")
