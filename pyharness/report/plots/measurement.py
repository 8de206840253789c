"""The plot of a measured admittance."""

import itertools

import numpy as np
from matplotlib.figure import Figure

from pyharness.analysis.impedance.immittance import Immittance
from pyharness.errors import CaseError
from pyharness.plotting import figures


def plot_measurement(measured: Immittance, other: Immittance | None) -> Figure:
    """Draw each entry of the matrix as magnitude and phase, over `other` if that is given."""
    if other is not None and getattr(other, "inputs", None) != measured.inputs:
        raise CaseError("only the admittance of one port can be drawn with a measured one.")
    figure, axes = figures.panels(2, 4, title=measured.title, height=2.6, sharex=True, sharey="row")
    drawn = [(other, "-", "0.5")] if other else []
    drawn.append((measured, "." if other else ".-", "C0"))
    for k, pair in enumerate(itertools.product(measured.outputs, measured.inputs)):
        above, below = axes[k], axes[4 + k]
        for result, style, color in drawn:
            values = np.where(result[pair] == 0, np.nan, result[pair])
            above.loglog(result.frequencies, abs(values), style, color=color, label=result.title)
            degrees = figures.phase_curve(values) if result is other else np.angle(values, deg=True)
            below.plot(result.frequencies, degrees, style[0], color=color)
        above.set_title(" / ".join(pair), fontsize="medium")
        below.set(xlabel="dq frequency (Hz)", yticks=range(-180, 181, 90))
    axes[0].set_ylabel("magnitude (S)")
    axes[4].set_ylabel("phase (°)")
    if other:
        figure.legend(
            axes[0].lines,
            [figures.text(r.title) for r, _, _ in drawn],
            loc="outside lower center",
            ncols=2,
        )
    return figure
