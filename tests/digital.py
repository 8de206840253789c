"""Cases around the models of `data/Digital.mo`."""

from pathlib import Path

from networks import SYSTEM
from own_models import GRID

import pyharness as ph

FILE = str(Path(__file__).parent / "data" / "Digital.mo")


def device(model, **values):
    return {"model": f"Digital.{model}", "file": FILE} | values


def case_with(devices, signals):
    return ph.from_dict({"system": SYSTEM, "devices": devices, "signals": signals})


def island(model, **values):
    """An inverter and a load, whose frequency the device `sec` restores."""
    devices = {
        "inv": {"model": "DroopInverter", "bus": "b"},
        "load": {"model": "Load", "bus": "b", "R": 25},
        "sec": device(model, **values),
    }
    return case_with(devices, {"sec.w": "inv.w", "inv.dw": "sec.dw"})


def loop(model, **values):
    """The device `it` controls a lag."""
    devices = GRID | {"plant": device("Plant"), "it": device(model, **values)}
    return case_with(devices, {"plant.u": "it.u", "it.y": "plant.y"})


def nudged(case, stop):
    """A run in which the island's load steps by a thousandth at 0.11 s."""
    events = [{"at": 0.11, "set": {"load.R": 25.025}}]
    return case.with_scenario("nudge", stop=stop, interval=0.01, events=events)
