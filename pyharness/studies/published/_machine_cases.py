"""The test systems of `machines.toml`, as cases."""

import math
import tomllib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from pyharness.case.case import Case, from_dict

VOLTAGE = 10e3
"""The sources fix none, and no result in per unit depends on it."""
_DATA = Path(__file__).with_name("machines.toml")
Entry = dict[str, Any]


@cache
def data() -> Entry:
    return tomllib.loads(_DATA.read_text(encoding="utf-8"))


def case(name: str, comparison: str = "") -> Case:
    """Make a test system, whose scenario `events` ends with its traces.

    Args:
        name: A key of the file's `cases`.
        comparison: "modes" or "run", for the conventions of the tool that gave those results.
    """
    given = data()["cases"][name]
    network = data()["networks"][given["network"]]
    base, changes = 1e6 * network["mva"], given.get(comparison, {}).get("with", {})
    devices = dict(_network(network, given, base))
    for k, generator in enumerate(given.get("generators", ())):
        devices[f"gen{k}"] = _generator(generator, base, changes, "start" in given)
    for k, motor in enumerate(given.get("motors", ())):
        torque = {"T0": motor["T0"]} if "T0" in motor else {}
        devices[f"motor{k}"] = _machine("InductionMotor", motor) | torque
    scenarios = {}
    if run := given.get("run"):
        stop = max(trace["points"][-1][0] for trace in run["traces"].values())
        events = [_event(event, devices, base) for event in given["events"]]
        scenarios["events"] = {
            "stop": stop,
            "start": given.get("start", "steady"),
            "events": events,
        }
    system = {"frequency": network["frequency"], "voltage": VOLTAGE, "fidelity": "rms"}
    return from_dict({"title": name, "system": system, "devices": devices, "scenarios": scenarios})


def _network(network: Entry, given: Entry, base: float) -> Iterator[tuple[str, Entry]]:
    ohms, speed = VOLTAGE**2 / base, math.tau * network["frequency"]
    if source := given.get("source"):
        emf = {"V": source["emf"][0] * VOLTAGE, "phase": source["emf"][1], "X": source["x"] * ohms}
        yield "grid", {"model": "Grid", "bus": f"bus{source['bus']}"} | emf
    for k, branch in enumerate(network.get("branches", ())):
        entry: Entry = {end: f"bus{branch[end]}" for end in ("from", "to")}
        if "tap" in branch:
            winding = {"rating": base, "vk": branch["x"], "vkr": 0, "tap": branch["tap"] - 1}
            entry |= {"model": "Transformer"} | winding
        else:
            entry |= {"model": "Line", "R": branch["r"] * ohms, "X": branch["x"] * ohms}
        if "b" in branch:
            entry |= {"model": "Cable", "C": branch["b"] / (ohms * speed)}
        yield f"branch{k}", entry
    for k, shunt in enumerate(given.get("shunts", ())):
        yield f"shunt{k}", _shunt(shunt["bus"], shunt.get("g", 0), shunt.get("b", 0), base)


def _shunt(bus: int, g: float, b: float, base: float) -> Entry:
    if b > 0:
        return {"model": "Capacitor", "bus": f"bus{bus}", "Q": b * base}
    return {"model": "Load", "bus": f"bus{bus}", "P": g * base, "Q": -b * base}


def _machine(model: str, given: Entry) -> Entry:
    entry = {"model": model, "bus": f"bus{given['bus']}", "rating": 1e6 * given["mva"]}
    return (
        entry | {"fidelity": given.get("fidelity", "rms")} | data()["parameters"][given["machine"]]
    )


def _generator(given: Entry, base: float, changes: Entry, idle: bool) -> Entry:
    entry = _machine("SynchronousMachine", given) | changes.get("machine", {})
    entry |= {"statorSpeed": False, "governor": "NoGovernor", "exciter": "NoExciter"}
    for slot in (slot for slot in ("governor", "exciter") if slot in given):
        values = data()["parameters"][given[slot]] | changes.get(slot, {})
        entry[slot] = values.pop("type")
        entry |= {f"{slot}.{name}": value for name, value in values.items()}
    if entry["governor"] == "HYGOV":  # The library has none, so it comes as a user's would.
        entry |= {"governor": "Hygov", "file": str(_DATA.with_suffix(".mo"))}
    if idle:  # Without trims, P0 and V0 are the shaft's torque and the field voltage themselves.
        return entry | {"Ptrim": 0, "Vtrim": 0}
    dispatch = {"P0": given["p"] * base} if "p" in given else {"slack": True}
    return entry | dispatch | {"V0": given["v"] * VOLTAGE}


def _event(given: Entry, devices: dict[str, Entry], base: float) -> Entry:
    """Translate an event. The first step of a shunt adds it to `devices`; the second undoes it."""
    at = {"at": given["time"]}
    if "open" in given:
        return at | {"disconnect": f"branch{given['open']}"}
    if "source_level" in given:
        return at | {"set": {"grid.V": given["source_level"] * devices["grid"]["V"]}}
    if "Tm" in given:
        return at | {"set": {"gen0.P0": given["Tm"] * base, "gen0.V0": given["Efd"] * VOLTAGE}}
    if "step" in devices:
        return at | {"disconnect": "step"}
    devices["step"] = _shunt(given["shunt"], given["g"], given["b"], base) | {"connected": False}
    return at | {"connect": "step"}
