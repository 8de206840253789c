"""A case with every stock dq model and every block of one, in which no term happens to vanish."""

from networks import SYSTEM

import pyharness as ph

INVERTER = {"model": "DroopInverter", "P0": 1500, "Q0": 200}
FORMING = INVERTER | {"Rv": 0.3, "Xv": 0.2, "Vn": 383, "wn": 314}
LIMITS = {"limiter": "CurrentLimit", "dc": "DcLink"}
LOOPS = {"Fv": 0.1, "Kad": 0.05, "liveDecoupling": True}
RESONANT = {"control": "CurrentDroop", "loops": "ResonantLoops", "limiter": "CurrentLimit"}
IN_STEP = {"limitPower": True, "thresholdImpedance": True}
IEEE_1547 = {"control": "GridFollowing", "rideThrough": "III", "voltVarV": [0.8, 0.85, 0.9, 1.2]}
IEEE_1547 |= {"voltVar": True, "voltWatt": True, "voltWattV": [0.9, 1.3], "frequencyWatt": True}
SOURCES = {
    "droop": FORMING | LIMITS | LOOPS | {"wq": 20, "use_outputs": True},
    "machine": FORMING | {"control": "VSM", "arctangent": True},
    "oscillator": FORMING | {"control": "DVOC", "psi": 1.2} | IN_STEP,
    "battery": FORMING | {"model": "Inverter", "dc": "Battery", "limiter": "CurrentLimit"},
    "array": INVERTER | {"model": "Inverter", "dc": "PV", "irradiance": 100} | IEEE_1547,
    "resonant": {"model": "DroopInverter", "Rv": 1, "Xv": 1, "ff": 0.1, "Imax": 100, "kd": 0.05}
    | RESONANT
    | {"fixedResonance": True},
    "follower": INVERTER | {"control": "GridFollowing", "dc": "DcLink"},
    "small": {"model": "CurrentDroopInverter", "use_outputs": True, "fixedResonance": True},
    "tuned": {"model": "CurrentDroopInverter"},
    "wind": {"model": "CurrentSource", "P": 800, "Q": 100, "arctangent": True},
    "rectifier": {"model": "ActiveLoad", "pll": True, "rating": 3000},
}
OTHERS = {
    "grid": {"model": "Grid", "bus": "g", "f": 50.1, "R": 0.1, "X": 0.2},
    "crossed": INVERTER | {"bus": "g", "control": "GridFollowing", "crossed": True},
    "converter": {"model": "VirtualResistanceConverter", "bus": "h", "rating": 1e4},
    "cable": {"model": "Cable", "from": "g", "to": "h"},
    "bank": {"model": "Capacitor", "bus": "k", "Q": 500},
    "transformer": {"model": "Transformer", "from": "h", "to": "k", "rating": 3e4},
    "drive": {"model": "PowerLoad", "bus": "k", "P": 1000, "Q": 200},
    "roofs": {"model": "PowerSource", "bus": "k", "P": 500},
    "switch": {"model": "Breaker", "from": "m", "to": "k"},
    "series": {"model": "Impedance", "from": "k", "to": "n", "R": 0.3, "X": -0.2},
    "equivalent": {"model": "Admittance", "bus": "n", "P": 400, "Q": -150},
    "fault": {"model": "Fault", "bus": "m", "R": 100},
    "node": {"model": "Bus", "bus": "m", "rN": 1e4},
    "ufls": {"model": "FrequencyRelay", "bus": "k", "below": 47, "trips": "drive"},
    "rocof": {"model": "RocofRelay", "bus": "q", "above": 50, "Tm": 0.03, "trips": "tie"},
    "low": {"model": "VoltageRelay", "bus": "h", "below": "0.5 pu", "trips": "drive"},
    "inverse": {"model": "OvercurrentRelay", "from": "k", "to": "n", "pickup": 100},
    "lamp": {"model": "Load", "bus": "n", "P": 300},
    "partner": INVERTER | {"bus": "q", "mp": 2e-3},
    "tie": {"model": "Line", "from": "q", "to": "p", "R": 0.4, "X": 0.6},
    "plant": {"model": "PlantInverter", "bus": "p", "viq": 20, "wi": 310},
    "heater": {"model": "Load", "bus": "p", "P": 3000, "Q": 1000},
}
MACHINE = {
    "model": "SynchronousMachine",
    "rating": 2e4,
    "P0": 3000,
    "Q0": 500,
    "D": 0.5,
    "Xc": 0.04,
}
TURBINE = MACHINE | {"rotor": "round", "Xq2": 0.2, "Dt": 0.3, "H": 4}
MACHINES = {
    "diesel": MACHINE | {"bus": "r", "V0": 385, "Xq2": 0.21, "dw": 0.3, "dV": 2},
    "steam": TURBINE | {"bus": "s", "governor": "TGOV1", "exciter": "SEXS", "shaft": "torque"},
    "gas": TURBINE | {"bus": "s", "governor": "GAST", "KC": 0.9, "E1": 2, "holdsVoltage": False},
    "feeder": {"model": "Line", "from": "r", "to": "s", "R": 0.4, "X": 0.6},
    "motor": {"model": "InductionMotor", "bus": "r", "rating": 8e3, "B": 0.2, "C": 0.3},
    "works": {"model": "Load", "bus": "s", "P": 2e4, "Q": 5000},
}
SECONDARY = {"model": "SecondaryControl", "wRef": 313.5, "Kpf": 0.2, "KpV": 0.1, "order": 3}
SIGNALS = {"secondary.w": "droop.w", "secondary.V": "machine.Vt"} | {
    f"{name}.{signal}": f"secondary.{signal}"
    for name in ("droop", "machine", "oscillator", "resonant", "follower")
    for signal in ("dw", "dV")
}


def every_block(fidelity="emt", only=None):
    """An island of sources under a secondary control, and three more with the other models.

    With `only`, just those sources are there beside the two that the control measures.
    """
    devices = {"load": {"model": "Load", "bus": "hub", "P": 15e3}, "secondary": SECONDARY}
    for k, (name, entry) in enumerate(SOURCES.items()):
        if only is None or name in ("droop", "machine", *only):
            devices[name] = entry | {"bus": f"b{k}"}
            ends = {"from": f"b{k}", "to": "hub"}
            devices[f"line{k}"] = {"model": "Line", "R": 0.4, "X": 0.6 + 0.1 * k} | ends
            devices[f"load{k}"] = {"model": "Load", "bus": f"b{k}", "P": 500}
    devices |= OTHERS | MACHINES if only is None else {}
    signals = {to: source for to, source in SIGNALS.items() if to.partition(".")[0] in devices}
    system = SYSTEM | {"fidelity": fidelity}
    return ph.from_dict({"system": system, "devices": devices, "signals": signals})
