"""The networks that the benchmarks run. Each has a scenario `step`: a load step in a run of 2 s."""

import sys
from pathlib import Path

import pyharness as ph

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from networks import chain

STEP_TIME = 0.1
NODE_RESISTANCE = 1000
"""In ohms. At the default, peers that form an ODE are slower and less accurate."""


def network(name: str) -> ph.Case:
    """Give `cigre-lv`, `mesh`, or for a number the chain of that many inverters."""
    if name == "cigre-lv":
        case = ph.load(name)
        load = devices(case, "Load")[0]
        events = [{"at": STEP_TIME, "set": {f"{load}.R": case[f"{load}.R"] / 2}}]
        return case.with_scenario("step", stop=2, interval=1e-3, events=events)
    if name == "mesh":  # This is the chain of 36, with a tie from each bus to the sixth on.
        line = {"model": "Line", "R": 0.7, "L": 3.7e-3}
        ties = {f"tie{k}": line | {"from": f"b{k}", "to": f"b{k + 6}"} for k in range(1, 31)}
        return chain(36, stop=2).with_devices(ties)
    return chain(int(name), stop=2)


def with_node_resistor(case: ph.Case) -> ph.Case:
    return case.with_values({"system.node_resistance": NODE_RESISTANCE})


def devices(case: ph.Case, model: str) -> list[str]:
    return [name for name, device in case.devices.items() if device.model.short_name == model]


def powers(case: ph.Case) -> list[str]:
    """The name of every inverter's power."""
    return [f"{name}.P" for name in devices(case, "DroopInverter")]
