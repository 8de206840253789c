"""The IEEE 123-node feeder as an island of ten inverters: its steady state, its least damped
Floquet modes, and runs on both sides of its droop limit.

python benchmarks/feeder.py IEEE123Master.dss
python benchmarks/feeder.py IEEE123Master.dss --limit
"""

import argparse
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

import pyharness as ph

BUSES = ("150", "13", "18", "35", "47", "57", "67", "76", "97", "108")
STEP_UP = {"model": "Transformer", "vector_group": "YNd1", "vk": "5 %", "vk0": "5 %", "vkr": "1 %"}
KICK = [{"at": 0.01, "set": {"inv7.P0": 200}}, {"at": 0.06, "set": {"inv7.P0": 0}}]


def island(path: str) -> ph.Case:
    """Each inverter has 500 kVA at 480 V, and a transformer that earths the feeder."""
    devices, buses = {}, {}
    for k, bus in enumerate(BUSES, 1):
        buses[f"plant{k}"] = "480 V"
        devices[f"inv{k}"] = {"model": "Inverter", "bus": f"plant{k}", "rating": "500 kVA"}
        devices[f"step{k}"] = STEP_UP | {"from": bus, "to": f"plant{k}", "rating": "500 kVA"}
    return ph.from_opendss(path).with_devices(devices, buses).without("vsource_source")


@contextmanager
def timed(work: str) -> Iterator[None]:
    start = time.process_time()
    yield
    print(f"{work}: {time.process_time() - start:.1f} s of CPU", flush=True)


def growth_in_a_run(case: ph.Case) -> float:
    """The rate in 1/s at which a swing grows. The undisturbed run's ripple is taken off first."""
    kicked, calm = (
        ph.simulate(case.with_scenario("s", stop=1, events=events), record=["inv7.P"])
        for events in (KICK, [])
    )
    swing = kicked["inv7.P"] - np.interp(kicked.time, calm.time, calm["inv7.P"])
    early, late = (swing[(kicked.time > t) & (kicked.time < t + 0.2)].std() for t in (0.3, 0.8))
    return float(np.log(late / early) / 0.5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.split("\n\n")[0])
    parser.add_argument("master", help="OpenDSS's file of the feeder")
    parser.add_argument("--limit", action="store_true", help="find the droop limit, and run it")
    arguments = parser.parse_args()

    case = island(arguments.master)
    with timed("The steady state"):
        point = ph.steady_state(case)
    with timed("Ten modes"):
        print(ph.search_modes(point, count=10))
    if not arguments.limit:
        return
    with timed("The limit"):
        print(limit := ph.stability_limit(case, "inv*.mp", 3e-5, 7e-5, points=2))
    agreed = []
    for share in (0.9, 1.1):
        near = case.with_values({"inv*.mp": share * limit.value})
        mode = ph.search_modes(near, count=1).dominant
        with timed("Two runs of 1 s"):
            rate = growth_in_a_run(near)
        print(f"At {share} of the limit, the mode grows at {mode.real:.2f} 1/s; a run {rate:.2f}.")
        agreed.append((rate > 0) == (mode.real > 0) == (share > 1))
    sys.exit(int(not all(agreed)))


if __name__ == "__main__":
    main()
