"""Simulation and small-signal analysis of inverter-based microgrids, from Modelica models.

Start with `ph.run(ph.load("three-inverters"))`. The names in `__all__` are the public API.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pyharness.errors import CaseError, Error, SolveError, ToolchainError
from pyharness.version import __version__ as __version__

if TYPE_CHECKING:
    from pyharness.analysis.faults.clearing_time import ClearingTime, critical_clearing_time
    from pyharness.analysis.faults.ride_through import RideThrough, ride_through
    from pyharness.analysis.faults.waveform import Waveform, waveform
    from pyharness.analysis.impedance.immittance import Immittance, admittance, impedance
    from pyharness.analysis.impedance.injection import Measurement, measure_admittance
    from pyharness.analysis.impedance.nyquist import Nyquist, nyquist
    from pyharness.analysis.impedance.passivity import Passivity, passivity
    from pyharness.analysis.modal.modes import Modes, modes
    from pyharness.analysis.modal.participation import Participation, participation
    from pyharness.analysis.modal.search import search_modes
    from pyharness.analysis.modal.sensitivity import Sensitivity, sensitivity
    from pyharness.analysis.reduction.driver import reduce
    from pyharness.analysis.reduction.result import ReducedModel
    from pyharness.analysis.sweeps.limit import Limit, stability_limit
    from pyharness.analysis.sweeps.locus import Locus, root_locus
    from pyharness.analysis.sweeps.stability_map import StabilityMap, stability_map
    from pyharness.case.case import Case, from_dict, load
    from pyharness.exporters.export import Exported, export
    from pyharness.exporters.library_fmus import Build, build
    from pyharness.linear.responses import FrequencyResponse
    from pyharness.linear.state_space import Linear, linearize
    from pyharness.recording.run import Run
    from pyharness.steady.point import Point, steady_state
    from pyharness.studies.batch.driver import batch
    from pyharness.studies.batch.result import Batch, read_batch
    from pyharness.studies.compare.driver import compare
    from pyharness.studies.compare.result import Comparison
    from pyharness.studies.component_check.check import Check, check
    from pyharness.studies.crosscheck.check import crosscheck
    from pyharness.studies.crosscheck.result import CrossCheck
    from pyharness.studies.design.outage_result import Contingencies
    from pyharness.studies.design.outages import contingencies
    from pyharness.studies.design.tuned import Tuned
    from pyharness.studies.design.tuning import tune
    from pyharness.studies.fitting.driver import fit
    from pyharness.studies.fitting.result import Fit
    from pyharness.studies.grid_forming.driver import grid_tests
    from pyharness.studies.grid_forming.result import GridTests
    from pyharness.studies.importing import from_matpower, from_opendss, from_pandapower, from_psse
    from pyharness.studies.overview.driver import run
    from pyharness.studies.overview.study import Study
    from pyharness.studies.reproduce import Reproduction, reproduce
    from pyharness.symbolic.driver import equations
    from pyharness.symbolic.result import Equations
    from pyharness.transient.simulate import simulate

__all__ = [
    "Batch",
    "Build",
    "Case",
    "CaseError",
    "Check",
    "ClearingTime",
    "Comparison",
    "Contingencies",
    "CrossCheck",
    "Equations",
    "Error",
    "Exported",
    "Fit",
    "FrequencyResponse",
    "GridTests",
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
    "ReducedModel",
    "Reproduction",
    "RideThrough",
    "Run",
    "Sensitivity",
    "SolveError",
    "StabilityMap",
    "Study",
    "ToolchainError",
    "Tuned",
    "Waveform",
    "admittance",
    "batch",
    "build",
    "check",
    "compare",
    "contingencies",
    "critical_clearing_time",
    "crosscheck",
    "equations",
    "export",
    "fit",
    "from_dict",
    "from_matpower",
    "from_opendss",
    "from_pandapower",
    "from_psse",
    "grid_tests",
    "impedance",
    "linearize",
    "load",
    "measure_admittance",
    "modes",
    "nyquist",
    "participation",
    "passivity",
    "read_batch",
    "reduce",
    "reproduce",
    "ride_through",
    "root_locus",
    "run",
    "search_modes",
    "sensitivity",
    "simulate",
    "stability_limit",
    "stability_map",
    "steady_state",
    "tune",
    "waveform",
]

# The module that defines each name. It is imported on first use, so that a command loads only what
# it needs. No module directly in this package may bear one of these names, or it would hide it.
_HOMES = {
    "analysis.faults.clearing_time": ("ClearingTime", "critical_clearing_time"),
    "analysis.impedance.immittance": ("Immittance", "admittance", "impedance"),
    "analysis.impedance.injection": ("Measurement", "measure_admittance"),
    "analysis.sweeps.limit": ("Limit", "stability_limit"),
    "analysis.sweeps.locus": ("Locus", "root_locus"),
    "analysis.modal.modes": ("Modes", "modes"),
    "analysis.impedance.nyquist": ("Nyquist", "nyquist"),
    "analysis.modal.participation": ("Participation", "participation"),
    "analysis.impedance.passivity": ("Passivity", "passivity"),
    "analysis.faults.ride_through": ("RideThrough", "ride_through"),
    "analysis.modal.search": ("search_modes",),
    "analysis.modal.sensitivity": ("Sensitivity", "sensitivity"),
    "analysis.sweeps.stability_map": ("StabilityMap", "stability_map"),
    "analysis.faults.waveform": ("Waveform", "waveform"),
    "analysis.reduction.driver": ("reduce",),
    "analysis.reduction.result": ("ReducedModel",),
    "case.case": ("Case", "from_dict", "load"),
    "studies.importing": ("from_matpower", "from_opendss", "from_pandapower", "from_psse"),
    "linear.state_space": ("Linear", "linearize"),
    "linear.responses": ("FrequencyResponse",),
    "recording.run": ("Run",),
    "transient.simulate": ("simulate",),
    "steady.point": ("Point", "steady_state"),
    "symbolic.driver": ("equations",),
    "symbolic.result": ("Equations",),
    "exporters.export": ("Exported", "export"),
    "exporters.library_fmus": ("Build", "build"),
    "studies.overview.driver": ("run",),
    "studies.overview.study": ("Study",),
    "studies.component_check.check": ("Check", "check"),
    "studies.batch.driver": ("batch",),
    "studies.batch.result": ("Batch", "read_batch"),
    "studies.compare.driver": ("compare",),
    "studies.compare.result": ("Comparison",),
    "studies.crosscheck.check": ("crosscheck",),
    "studies.crosscheck.result": ("CrossCheck",),
    "studies.design.outage_result": ("Contingencies",),
    "studies.design.outages": ("contingencies",),
    "studies.design.tuned": ("Tuned",),
    "studies.design.tuning": ("tune",),
    "studies.grid_forming.driver": ("grid_tests",),
    "studies.grid_forming.result": ("GridTests",),
    "studies.fitting.driver": ("fit",),
    "studies.fitting.result": ("Fit",),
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
