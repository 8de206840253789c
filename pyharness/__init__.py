"""Simulation and small-signal analysis of inverter-based microgrids, from Modelica models."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pyharness.errors import CaseError, Error, SolveError, ToolchainError

if TYPE_CHECKING:
    from pyharness.analysis.clearing_time import ClearingTime, critical_clearing_time
    from pyharness.analysis.impedance import Immittance, admittance, impedance
    from pyharness.analysis.injection import Measurement, measure_admittance
    from pyharness.analysis.limit import Limit, stability_limit
    from pyharness.analysis.locus import Locus, root_locus
    from pyharness.analysis.modes import Modes, modes
    from pyharness.analysis.nyquist import Nyquist, nyquist
    from pyharness.analysis.participation import Participation, participation
    from pyharness.analysis.passivity import Passivity, passivity
    from pyharness.analysis.ride_through import RideThrough, ride_through
    from pyharness.analysis.search import search_modes
    from pyharness.analysis.sensitivity import Sensitivity, sensitivity
    from pyharness.analysis.stability_map import StabilityMap, stability_map
    from pyharness.analysis.waveform import Waveform, waveform
    from pyharness.case.case import Case
    from pyharness.case.pandapower.convert import from_pandapower
    from pyharness.case.reader import from_dict, load
    from pyharness.engine.linear import Linear, linearize
    from pyharness.engine.responses import FrequencyResponse
    from pyharness.engine.run import Run
    from pyharness.engine.simulate import simulate
    from pyharness.engine.steady import Point, steady_state
    from pyharness.exchange.export import Exported, export
    from pyharness.studies.batch.driver import batch
    from pyharness.studies.batch.result import Batch, read_batch
    from pyharness.studies.compare.driver import compare
    from pyharness.studies.compare.result import Comparison
    from pyharness.studies.crosscheck.check import crosscheck
    from pyharness.studies.crosscheck.result import CrossCheck
    from pyharness.studies.reproduce import Reproduction, reproduce

__version__ = "0.1.0"

__all__ = [
    "Batch",
    "Case",
    "CaseError",
    "ClearingTime",
    "Comparison",
    "CrossCheck",
    "Error",
    "Exported",
    "FrequencyResponse",
    "Immittance",
    "Limit",
    "Linear",
    "Locus",
    "Measurement",
    "Modes",
    "Nyquist",
    "Participation",
    "Passivity",
    "Point",
    "Reproduction",
    "RideThrough",
    "Run",
    "Sensitivity",
    "SolveError",
    "StabilityMap",
    "ToolchainError",
    "Waveform",
    "admittance",
    "batch",
    "compare",
    "critical_clearing_time",
    "crosscheck",
    "export",
    "from_dict",
    "from_pandapower",
    "impedance",
    "linearize",
    "load",
    "measure_admittance",
    "modes",
    "nyquist",
    "participation",
    "passivity",
    "read_batch",
    "reproduce",
    "ride_through",
    "root_locus",
    "search_modes",
    "sensitivity",
    "simulate",
    "stability_limit",
    "stability_map",
    "steady_state",
    "waveform",
]

# Each is imported on first use, so that a command loads only what it needs.
_HOMES = {
    "analysis.clearing_time": ("ClearingTime", "critical_clearing_time"),
    "analysis.impedance": ("Immittance", "admittance", "impedance"),
    "analysis.injection": ("Measurement", "measure_admittance"),
    "analysis.limit": ("Limit", "stability_limit"),
    "analysis.locus": ("Locus", "root_locus"),
    "analysis.modes": ("Modes", "modes"),
    "analysis.nyquist": ("Nyquist", "nyquist"),
    "analysis.participation": ("Participation", "participation"),
    "analysis.passivity": ("Passivity", "passivity"),
    "analysis.ride_through": ("RideThrough", "ride_through"),
    "analysis.search": ("search_modes",),
    "analysis.sensitivity": ("Sensitivity", "sensitivity"),
    "analysis.stability_map": ("StabilityMap", "stability_map"),
    "analysis.waveform": ("Waveform", "waveform"),
    "case.case": ("Case",),
    "case.pandapower.convert": ("from_pandapower",),
    "case.reader": ("from_dict", "load"),
    "engine.linear": ("Linear", "linearize"),
    "engine.responses": ("FrequencyResponse",),
    "engine.run": ("Run",),
    "engine.simulate": ("simulate",),
    "engine.steady": ("Point", "steady_state"),
    "exchange.export": ("Exported", "export"),
    "studies.batch.driver": ("batch",),
    "studies.batch.result": ("Batch", "read_batch"),
    "studies.compare.driver": ("compare",),
    "studies.compare.result": ("Comparison",),
    "studies.crosscheck.check": ("crosscheck",),
    "studies.crosscheck.result": ("CrossCheck",),
    "studies.reproduce": ("Reproduction", "reproduce"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                found = getattr(import_module(f"pyharness.{home}"), name)
                if not isinstance(found, type):
                    found = import_module("pyharness.arguments").checked(found)
                    found.__module__ = __name__  # where pickle finds it
                return globals().setdefault(name, found)
        raise AttributeError(f"module 'pyharness' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
