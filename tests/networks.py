"""Cases for tests: those of the reference data, and generated ones."""

import json
import math
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

import pyharness as ph

DROOP = json.loads((Path(__file__).parent / "data" / "droop.json").read_text())
SYSTEM = {"frequency": 50, "voltage": 220 * math.sqrt(3)}


def case_of(devices, scenarios=None, **system):
    return ph.from_dict(
        {"system": SYSTEM | system, "devices": devices, "scenarios": scenarios or {}}
    )


def load_entry(load):
    return {"model": "Load", "bus": f"b{load['node']}", "R": load["R"], "L": load["L"]}


def reference_case(parameters):
    """The case that an entry of the reference data describes."""
    inverter = parameters["inverter"] | {"model": "DroopInverter", "wn": parameters["wn"]}
    devices = {f"inv{k}": inverter | {"bus": f"b{k}"} for k in (1, 2, 3)}
    for line in parameters["lines"]:
        ends = {"from": f"b{line['a']}", "to": f"b{line['b']}"}
        devices[line["name"]] = {"model": "Line", "R": line["R"], "L": line["L"]} | ends
    for k, load in enumerate(parameters["loads"]):
        devices[load.get("name", f"load{k}")] = load_entry(load)
    return case_of(devices, node_resistance=parameters["rN"])


def chain(count, line=(0.35, 1.846e-3), unequal=False, stop=0.5, **system):
    """An inverter and a load at each bus. The scenario `step` doubles the first load at 0.1 s."""
    ohms = np.random.default_rng(1).uniform(20, 80, count) if unequal else np.full(count, 35.0)
    devices = {}
    for k in range(1, count + 1):
        devices[f"inv{k}"] = {"model": "DroopInverter", "bus": f"b{k}"}
        devices[f"load{k}"] = {"model": "Load", "bus": f"b{k}", "R": ohms[k - 1], "L": 0.01}
        if k > 1:
            ends = {"from": f"b{k - 1}", "to": f"b{k}"}
            devices[f"line{k}"] = {"model": "Line", "R": line[0], "L": line[1]} | ends
    step = {
        "stop": stop,
        "interval": 1e-3,
        "events": [{"at": 0.1, "set": {"load1.R": ohms[0] / 2}}],
    }
    return case_of(devices, {"step": step}, **system)


def paired(found, expected):
    """`found`, in the order that lies nearest to `expected`."""
    found, expected = np.asarray(found), np.asarray(expected)
    distances = abs(expected[:, None] - found) / (abs(expected[:, None]) + 1)
    return found[linear_sum_assignment(distances)[1]]
