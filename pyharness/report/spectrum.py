"""Plots of eigenvalues."""

import math

import numpy as np
from matplotlib.figure import Figure

from pyharness.analysis.modes import MARGIN, Modes
from pyharness.report import figures


def plot_modes(modes: Modes) -> Figure:
    """All eigenvalues on a logarithmic scale, and those near the dominant one on a linear scale."""
    values = modes.eigenvalues
    title = f"{modes.point.case.title}: {'stable' if modes.stable else 'not stable'}"
    figure, (every, slow) = figures.panels(1, 2, title=title, height=4)
    reach = 4 * max(abs(modes.dominant), 10) if values.size else 1
    every.set(title="All modes", xscale="symlog", yscale="symlog")
    slow.set(title="Near the dominant mode")
    for panel, shown in ((every, values), (slow, values[abs(values) < reach])):
        colours = np.where(shown.real < -MARGIN, "tab:blue", "tab:red")
        panel.scatter(shown.real, shown.imag, c=list(colours), marker="x", zorder=3)
        panel.axvline(0, color="0.2", linewidth=1)
        panel.set(xlabel="real part (1/s)", ylabel="imaginary part (rad/s)")
    every.locator_params(numticks=7)
    if values.size:
        mode = modes.dominant
        ratio = modes.damping[values.real.argmax()]
        label = (
            f"{mode.imag / math.tau:.2f} Hz, ζ = {ratio:.3f}"
            if mode.imag
            else f"{mode.real:.3g} 1/s"
        )
        slow.annotate(
            label, (mode.real, mode.imag), (-6, 6), textcoords="offset points", ha="right"
        )
    return figure
