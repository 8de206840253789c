"""A compact model of an island of inverters with d-current droop."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pyharness.analysis.sweeps.limit import stability_limit
from pyharness.analytic.compact import Compact, compact
from pyharness.analytic.dq import Array
from pyharness.case.case import Case, load
from pyharness.recording.run import Run
from pyharness.steady.point import steady_state
from pyharness.studies.findings import Plot, Row, close, numbers, within
from pyharness.transient.simulate import simulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SOURCE = (
    "A paper on a compact dq model of an islanded microgrid with d-current droop, validated at the "
    "Aalborg Intelligent Microgrids Laboratory. The text at hand shows no title, authors or year."
)

_FULL_MODEL_NOTE = "The full model stands in for the laboratory's traces, which are not at hand."
_MISPRINTS_REASON = (
    "Eq 22 to 25 lack the factor vn, and no one reading of G and B fits all of them."
)
_REACTIVE_REASON = "The droop acts on the d current alone, and the two lines differ."
_LINES_REASON = "The compact model includes the lines, and does not need the claim."
_LIMIT_NOTE = "The compact model has no such limit."
_QUANTITIES = {
    "d current": ("accurate", 0.06, "A"),
    "frequency": ("accurate", 0.006, "rad/s"),
    "q current": ("followed", 0.04, "A"),
    "d voltage": ("followed", 0.12, "V"),
}
"""For each plotted quantity: the paper's claim, the largest error allowed, and the unit."""


def run() -> Iterator[Row | Plot]:
    case = load("current-droop")
    yield from _experiment(case)
    yield from _sharing(case)
    yield from _as_printed(compact(case, linear=True))
    yield _droop_limit(case)


def _measured(model: Compact, values: Mapping[str, Array] | Run) -> dict[str, Array]:
    """Compute what the paper plots from the filtered currents, with a column for each inverter."""
    d, q = (np.column_stack([values[f"{n}.{s}"] for n in model.inverters]) for s in ("idm", "iqm"))
    voltage = model.vn - (model.impedance * (d + 1j * q)).real
    return dict(zip(_QUANTITIES, (d, model.wn - model.kd * d, q, voltage), strict=True))


def _experiment(case: Case) -> Iterator[Row | Plot]:
    """Compare both forms of the compact model with the full model, in the paper's load step."""
    response = simulate(case, "step", tolerance=1e-8)
    full, forms = _measured(compact(case), response), {}
    for form in ("linear", "trigonometric"):
        model = compact(case, linear=form == "linear")
        forms[form] = _measured(model, model.values(model.run(model.no_load, response.time)))
        for name, (claim, most, unit) in _QUANTITIES.items():
            error = abs(forms[form][name] - full[name]).max()
            yield within(
                f"{form} form: error in {name}",
                claim,
                error,
                high=most,
                unit=unit,
                note=_FULL_MODEL_NOTE,
            )
    panels = {
        f"{name} ({unit})": {
            f"inv{k + 1}, {label}": side[name][:, k]
            for k in (0, 1)
            for label, side in (("full", full), ("compact", forms["linear"]))
        }
        for name, (_, _, unit) in _QUANTITIES.items()
    }
    yield Plot("load-step", partial(_draw, case.title, response.time, panels))


def _sharing(case: Case) -> Iterator[Row]:
    """Check the paper's claims on how the inverters share the load in a steady state."""
    point = steady_state(case)
    d, p, q = (point[f"inv*.{name}"].to_numpy() for name in ("idm", "p", "q"))
    yield within("difference of the d currents", "shared", abs(d[0] - d[1]), high=1e-6, unit="A")
    yield _shared("active powers", p, "W")
    yield replace(
        _shared("reactive powers", q, "var"), reason=_REACTIVE_REASON, known="284.6, -267.4 var"
    )
    ratios = [case["inv2.rv"] / case["line2.R"], case["inv2.xv"] / case["line2.X"]]
    yield within(
        "virtual impedance over line 2: R, X",
        "dominant",
        ratios,
        low=10,
        reason=_LINES_REASON,
        known=[1.156, 1.485],
    )


def _shared(quantity: str, powers: Array, unit: str) -> Row:
    """Check that the two inverters give the same power."""
    equal = bool(np.isclose(powers[0], powers[1], rtol=1e-3))
    return Row(quantity, "shared", numbers(powers, unit, 6), "0.1 %", equal)


def _as_printed(model: Compact) -> Iterator[Row]:
    """Show the effect of each of two misprints, by putting it alone into the corrected model."""
    steady = model.equilibrium()[0]
    without_vn = replace(model, vn=np.ones(2)).equilibrium()[0]
    yield close(
        "eq 22 to 25 as printed: d current, over the corrected one",
        1,
        without_vn / steady,
        relative=0.02,
        reason=_MISPRINTS_REASON,
        known=0.003215,
    )
    flipped = model.matrix(model.no_load)
    flipped[:2, -1] *= -1
    yield within(
        "eq 23 with branch values: largest real part",
        "stable",
        np.linalg.eigvals(flipped).real.max(),
        high=0,
        unit="1/s",
        reason=_MISPRINTS_REASON,
        known=3.691,
    )


def _droop_limit(case: Case) -> Row:
    limit = stability_limit(case, "inv*.kd", 0.1, 30, points=7).value or np.nan
    name, unit = "full model: limit of kd", "rad/(s A)"
    return within(name, "stable at 0.1", limit, low=0.1, unit=unit, note=_LIMIT_NOTE)


def _draw(title: str, time: Array, panels: Mapping[str, Mapping[str, Array]]) -> "Figure":
    from pyharness.plotting.curves import plot_curves

    return plot_curves(title, "time (s)", time, panels)
