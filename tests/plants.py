"""Seeded, realistic plants with a scenario each, from 1 kVA to 100 MVA.

All is drawn in per unit, so one seed gives the same plant at any voltage and power.
"""

import math
from dataclasses import dataclass, field

import numpy as np

import pyharness as ph

LEVELS = {1e3: 230, 3e4: 400, 5e5: 690, 3e6: 11e3, 3e7: 33e3}
"""The usual voltage of a plant from this power on."""
LIMITS = {"limiter": "CurrentLimit", "dc": "DcLink"}
FORMING = ("Droop", "VSM", "DVOC")
LAST_EVENT, STOP = 1.5, 12.0


@dataclass
class Plant:
    """The tables of a case, with the bases that they were drawn on."""

    power: float
    system: dict
    buses: dict = field(default_factory=dict)
    devices: dict = field(default_factory=dict)
    events: list = field(default_factory=list)

    def case(self, devices=None):
        scenario = {"stop": STOP, "interval": 0.005, "events": self.events}
        tables = {"system": self.system, "buses": self.buses, "devices": devices or self.devices}
        return ph.from_dict(tables | {"scenarios": {"events": scenario}})

    def ohms(self, bus):
        return self.buses[bus] ** 2 / self.power

    @property
    def network(self):
        return [bus for bus in self.buses if bus.startswith("b")]

    @property
    def inverters(self):
        return [n for n, d in self.devices.items() if n.startswith("inv") and "connected" not in d]


def plant(seed, power_factor=1.0, voltage_factor=1.0):
    """The plant of a seed, with all its powers and voltages multiplied by these factors."""
    rng = np.random.default_rng(seed)
    power = 10 ** rng.uniform(3, 8)
    voltage = max(v for least, v in LEVELS.items() if power >= least) * voltage_factor
    system = {"frequency": int(rng.choice([50, 60])), "voltage": voltage}
    system["fidelity"] = str(rng.choice(["emt", "rms"], p=[0.75, 0.25]))
    made = Plant(power * power_factor, system, {"b0": voltage})
    _add_network(made, rng)
    _add_sources(made, rng)
    _add_loads(made, rng)
    times = iter(np.sort(rng.choice(np.arange(0.05, LAST_EVENT, 0.25), 3, replace=False)).round(2))
    for add in rng.choice(_EVENTS, rng.integers(1, 4), replace=False):
        add(made, rng, float(next(times)))
    return made


def _pick(rng, names):
    return str(rng.choice(list(names)))


def _add_network(made, rng):
    for k in range(1, rng.integers(2, 6)):
        near, far = _pick(rng, made.buses), f"b{k}"
        ends, kind = {"from": near, "to": far}, _pick(rng, ["Line", "Line", "Cable", "Transformer"])
        made.buses[far] = made.buses[near] * (0.4 if kind == "Transformer" else 1)
        if kind == "Transformer":
            values = {"rating": 1.5 * made.power, "vk": rng.uniform(0.04, 0.1), "vkr": 0.015}
            values |= {"shift": math.radians(rng.choice([0, 30, 150])), "tap": rng.normal(0, 0.01)}
        else:
            values = _impedance(made, rng, near)
        if kind == "Cable":
            values["C"] = rng.uniform(0.002, 0.02) / made.ohms(near) / _speed(made)
        made.devices[f"branch{k}"] = {"model": kind} | ends | values
    level = [bus for bus, voltage in made.buses.items() if voltage == made.buses["b0"]]
    if len(level) > 2 and rng.random() < 0.5:
        ends = {"from": level[0], "to": level[-1]}
        made.devices["ring"] = {"model": "Line"} | ends | _impedance(made, rng, "b0")


def _speed(made):
    return math.tau * made.system["frequency"]


def _impedance(made, rng, bus):
    return {key: rng.uniform(0.03, 0.1) * made.ohms(bus) for key in "RX"}


def _add_sources(made, rng):
    """The grid-forming inverters together have the plant's power."""
    shares = rng.uniform(1, 3, rng.integers(1, 4))
    controls = [_pick(rng, FORMING) for _ in shares] + ["GridFollowing"] * (rng.random() < 0.4)
    sizes = [*shares / shares.sum(), 0.2]
    for k, (control, size) in enumerate(zip(controls, sizes, strict=False)):
        _add_inverter(made, rng, f"inv{k}", control, size)
    if rng.random() < 0.5:
        strength = {"Ssc": rng.uniform(3, 20) * made.power, "XR": rng.uniform(1, 8)}
        made.devices["grid"] = {"model": "Grid", "bus": "g"} | strength
        made.devices["pcc"] = {"model": "Breaker", "from": "g", "to": "b0"}


def _add_inverter(made, rng, name, control, size):
    bus, rating = _pick(rng, made.network), size * made.power
    made.buses[f"at_{name}"] = made.buses[bus]
    feeder = {key: ohms * 0.6 / size for key, ohms in _impedance(made, rng, bus).items()}
    made.devices[f"feeder_{name}"] = {"model": "Line", "from": f"at_{name}", "to": bus} | feeder
    inverter = {"model": "DroopInverter", "bus": f"at_{name}", "control": control, "rating": rating}
    inverter["P0"] = rng.uniform(0, 0.7) * rating
    if control in ("Droop", "VSM"):
        inverter["mp"] = f"{rng.uniform(0.003, 0.02)} pu"
    if control in FORMING:
        inverter |= {"Xv": f"{rng.uniform(0, 0.05)} pu", "Rv": f"{rng.uniform(0.01, 0.04)} pu"}
    made.devices[name] = inverter | (LIMITS if rng.random() < 0.5 else {})


def _add_loads(made, rng):
    def add(name, model, share, **values):
        sized = {key: share * made.power * ratio for key, ratio in values.items()}
        made.devices[name] = {"model": model, "bus": _pick(rng, made.network)} | sized

    add("load", "Load", rng.uniform(0.15, 0.4), P=1, Q=rng.choice([0, 0.3]))
    for name, model, values in (
        ("drive", "PowerLoad", {"P": 1, "Q": 0.2}),
        ("pv", "PowerSource", {"P": 1}),
        ("bank", "Capacitor", {"Q": 0.3}),
        ("rectifier", "ActiveLoad", {"rating": 1}),
    ):
        if rng.random() < 0.3:
            add(name, model, rng.uniform(0.05, 0.2), **values)
    if "rectifier" in made.devices:
        made.devices["rectifier"]["pll"] = True
    for name in {"drive", "pv"}.intersection(made.devices):  # They need a path for their current.
        made.devices[name]["bus"] = made.devices["load"]["bus"]
        made.devices["load"]["Q"] = 0


def _load_change(made, rng, at):
    values = {"load.P": rng.uniform(0.6, 1.5) * made.devices["load"]["P"]}
    made.events.append({"at": at, "set": values} | ({"over": 0.1} if rng.random() < 0.3 else {}))


def _further_load(made, rng, at):
    power = rng.uniform(0.05, 0.2) * made.power
    load = {"model": "Load", "bus": _pick(rng, made.network), "P": power, "Q": 0.3 * power}
    made.devices["extra"] = load | {"connected": False}
    made.events.append({"at": at, "connect": "extra"})


def _new_set_point(made, rng, at):
    name = _pick(rng, made.inverters)
    power = rng.uniform(0, 0.7) * made.devices[name]["rating"]
    made.events.append({"at": at, "set": {f"{name}.P0": power}})


def _fault(made, rng, at):
    bus = _pick(rng, made.network)
    fault = {"model": "Fault", "bus": bus, "R": 10 ** rng.uniform(-2, 0.3) * made.ohms(bus)}
    made.devices["fault"] = fault | {"connected": False}
    cleared = round(at + rng.uniform(0.02, 0.2), 3)
    made.events += [{"at": at, "connect": "fault"}, {"at": cleared, "disconnect": "fault"}]


def _outage(made, rng, at):
    name = _pick(rng, made.inverters)
    made.events.append({"at": at, "disconnect": name})
    if rng.random() < 0.8 or len(made.inverters) < 3:
        made.events.append({"at": round(at + 0.15, 3), "connect": name})


def _islanding(made, rng, at):
    if "pcc" not in made.devices:
        return _joining_source(made, rng, at)
    made.events.append({"at": at, "disconnect": "pcc"})
    if rng.random() < 0.6:
        made.events.append({"at": round(at + 0.1, 3), "connect": "pcc", "synchronism": True})
    return None


def _joining_source(made, rng, at):
    _add_inverter(made, rng, "inv_spare", _pick(rng, FORMING), 0.3)
    made.devices["inv_spare"]["connected"] = False
    made.events.append({"at": at, "connect": "inv_spare"})


def _blackout(made, rng, at):
    """A feeder with loads alone goes dead, and is fed again."""
    bus = _pick(rng, made.network)
    made.buses["spur"] = made.buses["end"] = made.buses[bus]
    made.devices |= {
        "recloser": {"model": "Breaker", "from": bus, "to": "spur"},
        "spur_line": {"model": "Line", "from": "spur", "to": "end"} | _impedance(made, rng, bus),
        "village": {"model": "Load", "bus": "end", "P": 0.15 * made.power},
        "roofs": {"model": "PowerSource", "bus": "end", "P": 0.05 * made.power},
    }
    made.events.append({"at": at, "disconnect": "recloser"})
    made.events.append({"at": round(at + 0.2, 3), "connect": "recloser"})


_EVENTS = [_load_change, _further_load, _new_set_point, _fault, _outage, _islanding, _blackout]
