"""The bundled `two-area` as a system of ANDES, with each value taken from the case."""

import logging
import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from importlib.util import find_spec

import andes
from measuring import LADDER, Contender, Failed, Trace, error, loosest

import pyharness as ph

USES_NUMBA = find_spec("numba") is not None
BASE_POWER = 100e6
STEPS = tuple(1 / rate for rate in (30, 60, 90, 120, 180, 240, 300, 360, 480))
"""The ladder for ANDES' usual method, the trapezoidal rule with a fixed step, in seconds."""
TIGHT_STEP = 1 / 1200
NEWTON_TOLERANCE, TIGHT_NEWTON_TOLERANCE = 1e-4, 1e-8
"""The first is ANDES' default."""

MACHINE = {"xd": "Xd", "xq": "Xq", "xd1": "Xd1", "xq1": "Xq1", "xd2": "Xd2", "xq2": "Xd2"}
MACHINE |= {"xl": "Xl", "ra": "Ra", "Td10": "Td1", "Td20": "Td2", "Tq10": "Tq1", "Tq20": "Tq2"}
GOVERNOR = {"R": "R", "T1": "T1", "T2": "T2", "T3": "T3", "VMIN": "Vmin", "VMAX": "Vmax"}
EXCITER = {"K": "K", "TATB": "TA_TB", "TB": "TB", "TE": "TE", "EMIN": "Emin", "EMAX": "Emax"}
"""These three give our name for each of ANDES' parameters."""


class Andes:
    """The line trip in ANDES. It records the machines' speeds and the buses' voltages."""

    def __init__(self, point: ph.Point, line: str, trip: float, stop: float) -> None:
        andes.config_logger(logging.CRITICAL, file=False)
        self._point, self._line, self._trip, self._stop = point, line, trip, stop
        numba = "with" if USES_NUMBA else "without"
        self.title = f"ANDES {andes.__version__}, {numba} Numba"
        self.tight = self._run(tstep=TIGHT_STEP, tol=TIGHT_NEWTON_TOLERANCE)

    def contenders(self) -> list[Contender]:
        """A contender for each of ANDES' settings that can be accurate enough.

        Its method `trap_adapt` is left out: in ANDES 2.0 it is slower, and no tolerance will do.
        """
        methods: dict[str, tuple[Callable[[float], Trace], Sequence[float]]] = {
            "ANDES `trapezoid`, by its step": (self._fixed_step, STEPS),
            "ANDES `qndf`": (partial(self._adaptive, longest_step=0), LADDER),
            "ANDES `qndf`, `dtmax=1`": (partial(self._adaptive, longest_step=1), LADDER),
        }
        return [
            Contender(name, run, *found)
            for name, (run, ladder) in methods.items()
            if (found := loosest(partial(self._trial, run), ladder))
        ]

    def _trial(self, run: Callable[[float], Trace], rung: float) -> float:
        return error(run(rung), self.tight, [self._trip])

    def _fixed_step(self, step: float) -> Trace:
        return self._run(tstep=step, tol=NEWTON_TOLERANCE)

    def _adaptive(self, tolerance: float, longest_step: float) -> Trace:
        """Run with a variable step and order. A longest step of 0 leaves that to ANDES."""
        # The absolute tolerance keeps the ratio that ANDES' defaults have.
        tolerances = {"reltol": tolerance, "abstol": tolerance / 1000}
        return self._run(method="qndf", fixt=0, dtmax=longest_step, **tolerances)

    def _run(self, **settings: object) -> Trace:
        """Build and initialize a system, and time only its integration."""
        system = _system(self._point, self._line, self._trip)
        system.PFlow.config.tol = 1e-12
        system.PFlow.run()
        lean = {"tf": self._stop, "no_tqdm": 1, "criteria": 0, "linesearch": 0}
        for name, value in (lean | settings).items():
            setattr(system.TDS.config, name, value)
        system.TDS.init()
        system.j_update(system.exist.pflow_tds)  # Numba loads a function at its first call.
        begun = time.perf_counter()
        finished = system.TDS.run(no_summary=True)
        seconds = time.perf_counter() - begun
        if not finished:
            raise Failed(system.TDS.err_msg)
        stored = system.dae.ts
        return Trace(stored.t, [stored.x, stored.y], seconds)


def _system(point: ph.Point, line: str, trip: float) -> andes.System:
    case = point.case
    system = andes.System(no_output=True, default_config=True)
    system.runtime.numba = int(USES_NUMBA)
    system.config.freq = case["system.frequency"]
    system.config.mva = BASE_POWER / 1e6
    for bus in case.buses:
        system.add("Bus", idx=bus, Vn=case.nominal_voltage(bus) / 1e3)
    for name, device in case.devices.items():
        _ADDERS[device.model.short_name](system, point, name)
    system.add("Toggle", model="Line", dev=line, t=trip)
    system.add("Output", model="GENROU", varname="omega")
    system.add("Output", model="Bus", varname="v")
    system.setup()
    return system


def _add_machine(system: andes.System, point: ph.Point, name: str) -> None:
    case = point.case
    (bus,) = case.devices[name].buses

    def values(part: str, names: dict[str, str]) -> dict[str, float]:
        return {theirs: case[f"{part}.{ours}"] for theirs, ours in names.items()}

    voltage = case.nominal_voltage(bus)
    rated = {"bus": bus, "Sn": case[f"{name}.rating"] / 1e6, "Vn": voltage / 1e3}
    dispatch = {"p0": case[f"{name}.P0"] / BASE_POWER, "v0": case[f"{name}.V0"] / voltage}
    system.add("Slack" if case[f"{name}.slack"] else "PV", idx=name, **rated, **dispatch)
    shaft = {"fn": case["system.frequency"], "M": 2 * case[f"{name}.H"], "D": case[f"{name}.D"]}
    system.add("GENROU", idx=name, gen=name, **rated, **shaft, **values(name, MACHINE))
    system.add("TGOV1", syn=name, **values(f"{name}.governor", GOVERNOR))
    system.add("SEXS", syn=name, **values(f"{name}.exciter", EXCITER))


def _add_cable(system: andes.System, point: ph.Point, name: str) -> None:
    case = point.case
    base = case.nominal_voltage(case.devices[name].buses[0]) ** 2 / BASE_POWER
    susceptance = 2 * math.pi * case["system.frequency"] * case[f"{name}.C"]
    series = {"r": case[f"{name}.R"] / base, "x": case[f"{name}.X"] / base}
    system.add("Line", idx=name, **_ends(case, name), **series, b=susceptance * base)


def _add_transformer(system: andes.System, point: ph.Point, name: str) -> None:
    case = point.case
    scale = BASE_POWER / case[f"{name}.rating"]
    impedance, resistance = scale * case[f"{name}.vk"], scale * case[f"{name}.vkr"]
    series = {"r": resistance, "x": math.sqrt(impedance**2 - resistance**2)}
    system.add("Line", idx=name, **_ends(case, name), **series, trans=1)


def _ends(case: ph.Case, name: str) -> dict[str, object]:
    bus1, bus2 = case.devices[name].buses
    voltage1, voltage2 = case.nominal_voltage(bus1) / 1e3, case.nominal_voltage(bus2) / 1e3
    return {"bus1": bus1, "bus2": bus2, "Vn1": voltage1, "Vn2": voltage2}


def _add_shunt(system: andes.System, point: ph.Point, name: str) -> None:
    """Add a load or a capacitor, as the admittance that it has in the steady state."""
    (bus,) = point.case.devices[name].buses
    nominal = point.case.nominal_voltage(bus)
    scale = (nominal / point[f"{bus}.voltage"]) ** 2 / BASE_POWER
    admittance = {"g": scale * point[f"{name}.p"], "b": -scale * point[f"{name}.q"]}
    system.add("Shunt", idx=name, bus=bus, Vn=nominal / 1e3, **admittance)


_ADDERS = {
    "SynchronousMachine": _add_machine,
    "Cable": _add_cable,
    "Transformer": _add_transformer,
    "Load": _add_shunt,
    "Capacitor": _add_shunt,
}
