"""Droop, VSM, dVOC and grid-following control against another tool's eigenvalues."""

import math
import tomllib
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from pyharness.analysis.modal.modes import modes
from pyharness.arrays import Complexes
from pyharness.case.case import Case, from_dict
from pyharness.studies.findings import Plot, Row, close, within

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SOURCE = (
    "The stored test results of PowerSimulationsDynamics.jl, NREL-Sienna, commit d94d74e. Its "
    "network file says 50 Hz, but its results are those of 60 Hz."
)
LAWS = {
    "droop": "Droop",
    "vsm": "VSM",
    "dvoc": "dVOC",
    "gfl": "Grid-following",
    "gfl_kaura": "Grid-following, arctangent PLL",
}
RATING, FREQUENCY = 2.75e6, 60
VOLTAGE = 690.0  # the source fixes none, and no mode depends on it
SPEED = math.tau * FREQUENCY
OHMS = VOLTAGE**2 / RATING
LINE = (0.075 + 5e-6) * RATING / 100e6
"""The reactance of the line and the grid, in per unit of the inverter's rating."""


def run() -> Iterator[Row | Plot]:
    spectra = {}
    for law, label in LAWS.items():
        stored = np.array([complex(*pair) for pair in _data()[law]["eigenvalues"]])
        stored = np.append(stored, stored[stored.imag > 0].conj())
        found = modes(case(law)).eigenvalues
        spectra[label] = stored, found
        yield close(f"{label}: number of modes", stored.size, found.size)
        errors = abs(stored[:, None] - found) / abs(stored[:, None])
        slowest = np.argmax(stored.real)
        yield close(
            f"{label}: slowest mode",
            stored[slowest],
            found[errors[slowest].argmin()],
            relative=1e-4,
            unit="1/s",
        )
        worst = errors[linear_sum_assignment(errors)].max()
        yield within(f"{label}: largest relative error of any mode", "0", worst, high=1e-4)
    yield Plot("eigenvalues", partial(_draw, spectra))


def case(law: str) -> Case:
    """Make the case of the inverter `inv` behind a static line to an infinite bus.

    Args:
        law: The source's control law, as a key of `LAWS`.
    """
    p = _data()[law]
    line = {"model": "Line", "from": "pcc", "to": "infinite", "R": 0, "X": LINE * OHMS}
    devices = {
        "grid": {"model": "Grid", "bus": "infinite", "V": p["Eg"] * VOLTAGE},
        "line": line | {"fidelity": "rms"},
        "inv": {"model": "DroopInverter", "bus": "pcc"} | _hardware(p) | _control(law, p),
    }
    system = {"frequency": FREQUENCY, "voltage": VOLTAGE}
    return from_dict({"title": LAWS[law], "system": system, "devices": devices})


@cache
def _data() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def _per_unit(**values: float) -> dict[str, str]:
    return {name: f"{value!r} pu" for name, value in values.items()}


def _hardware(p: dict[str, Any]) -> dict[str, Any]:
    """Convert the source's values for the filter and the current loop, which every law has."""
    circuit = _per_unit(Lf=p["lf"], rf=p["rf"], Cf=p["cf"], Lc=p["lg"], rc=p["rg"])
    loop = {"Kpc": p["kpc"] * OHMS, "Kic": p["kic"] * OHMS, "Fv": p["kffv"], "liveDecoupling": True}
    return {"rating": RATING} | circuit | loop | _per_unit(P0=p["P"], Q0=p["Q"])


def _control(law: str, p: dict[str, Any]) -> dict[str, Any]:
    """Convert the source's values for one control law to the parameters of our blocks."""
    if law.startswith("gfl"):
        power = {"Kpp": p["Kp_p"], "Kip": p["Ki_p"], "wc": p["wz"], "crossed": True}
        return {"control": "GridFollowing"} | power | _pll(p, arctangent=law == "gfl_kaura")
    loops = {"Kpv": p["kpv"] / OHMS, "Kiv": p["kiv"] / OHMS, "F": p["kffi"]}
    loops |= {"Kad": p["kad"], "wad": p["wad"]} | _per_unit(Vn=p["V"], Rv=p["rv"], Lv=p["lv"])
    if law == "dvoc":
        return loops | {"control": "DVOC", "k1": p["k1"], "k2": p["k2"], "psi": p["psi"]}
    loops |= {"wq": p["wf"]} | _per_unit(nq=p["kq"])
    if law == "droop":
        return loops | {"wc": p["wz"]} | _per_unit(mp=p["Rp"])
    machine = {"control": "VSM", "H": p["Ta"] / 2, "kd": p["kd"]} | _per_unit(mp=1 / p["kw"])
    return loops | machine | _pll(p, arctangent=True)


def _pll(p: dict[str, Any], arctangent: bool) -> dict[str, Any]:
    gains = {"KpPll": p["kp_pll"] * SPEED, "KiPll": p["ki_pll"] * SPEED}
    return gains | {"wPll": p["wlp"], "arctangent": arctangent}


def _draw(spectra: dict[str, tuple[Complexes, Complexes]]) -> "Figure":
    from pyharness.plotting import figures

    figure, (*panels, spare) = figures.panels(3, 2, title="Eigenvalues", height=2.6)
    for axes, (label, (stored, found)) in zip(panels, spectra.items(), strict=True):
        axes.plot(stored.real, stored.imag, "o", fillstyle="none", label="stored by the source")
        axes.plot(found.real, found.imag, "+", label="computed")
        axes.set(title=label, xlabel="real (1/s)", ylabel="imaginary (1/s)")
        axes.set_xscale("symlog")
        axes.set_yscale("symlog", linthresh=10)
    spare.legend(*panels[0].get_legend_handles_labels(), loc="center")
    spare.set_axis_off()
    return figure
