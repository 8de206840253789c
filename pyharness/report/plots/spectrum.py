"""Plots of eigenvalues."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyharness.analysis.modal.modes import MARGIN, Modes, Region
from pyharness.plotting import decades, figures

_REACH, _LEAST_MAGNITUDE = 4, 10
"""The close view reaches this multiple of the dominant mode's magnitude, or of so many 1/s."""


def plot_modes(modes: Modes) -> Figure:
    """Draw all eigenvalues on a logarithmic scale, and those near the dominant mode linearly."""
    values = modes.eigenvalues
    verdict = {True: "stable", False: "not stable", None: "no verdict"}[modes.stable]
    title = f"{modes.point.case.title}: {verdict}"
    figure, (every, slow) = figures.panels(1, 2, title=title, height=4)
    reach = _REACH * max(abs(modes.dominant), _LEAST_MAGNITUDE) if values.size else 1
    if modes.region:
        _shade(every, modes.region)
    else:
        figures.set_title(every, "All modes")
        decades.set_scales(every, "symlog", "symlog")
        every.locator_params(numticks=7)
    figures.set_title(slow, "Near the dominant mode")
    slow.set_ymargin(0.12)  # The mode's label needs room above it.
    for panel, shown in ((every, values), (slow, values[abs(values) < reach])):
        colours = np.where(shown.real < -MARGIN, "tab:blue", "tab:red")
        panel.scatter(shown.real, shown.imag, c=list(colours), marker="x", zorder=3)
        panel.axvline(0, color="0.2", linewidth=1)
        panel.set(xlabel="real part (1/s)", ylabel="imaginary part (rad/s)")
    if values.size:
        mode = modes.dominant
        ratio = modes.damping[values.real.argmax()]
        label = (
            f"{mode.imag / math.tau:.2f} Hz, ζ = {ratio:.3f}"
            if mode.imag
            else f"{mode.real:.3g} 1/s"
        )
        slow.annotate(
            label,
            (mode.real, mode.imag),
            (-6, 12),
            textcoords="offset points",
            ha="right",
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
        )
    return figure


def _shade(panel: Axes, region: Region) -> None:
    """Shade the sector of the complex plane that a search covered."""
    angles = math.acos(-min(region.damping, 1)) * np.linspace(-1, 1, 200)
    edge = np.append(math.tau * region.frequency * np.exp(1j * angles), 0)
    panel.fill(edge.real, edge.imag, color="tab:green", alpha=0.15)
    figures.set_title(panel, "The region searched")
