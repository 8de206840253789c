"""The plot of a fit."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from pyharness.case import patterns
from pyharness.errors import CaseError, listing, shown
from pyharness.plotting import figures
from pyharness.studies.fitting.result import Fit

_MOST_BY_DEFAULT = 6
_FEW_SAMPLES = 300
"""A channel with more samples than this gets smaller dots."""


def plot_fit(fit: Fit, names: Sequence[str]) -> Figure:
    """Draw a row for each channel: the recording and the model, and beside them the residual."""
    samples, chosen = fit._samples, _chosen(fit, names)
    part = f" ({len(chosen)} of {len(samples.channels)} channels)"
    title = f"{fit.case.title}{part * (len(chosen) < len(samples.channels))}\n{fit._headline}"
    figure, axes = figures.panels(len(chosen), 2, title=title, sharex=True)
    residuals = samples.residuals(fit._modelled)
    before = None if fit._before is None else samples.values - samples.residuals(fit._before)
    for k, left, right in zip(chosen, axes[::2], axes[1::2], strict=True):
        channel, used = samples.channels[k], samples.used[:, k]
        times, recorded, residual = samples.times[used], samples.values[used, k], residuals[used, k]
        size = 4 if len(times) <= _FEW_SAMPLES else 1.5
        left.plot(times, recorded, ".", color="0.6", ms=size, label="recording", rasterized=True)
        if before is not None:
            left.plot(times, before[used, k], "--", color="tab:orange", lw=1, label="model before")
        left.plot(times, recorded - residual, color="tab:blue", lw=1.2, label="model after")
        figures.scale_to(left, np.concatenate([recorded, recorded - residual]))
        right.plot(times, residual, ".", color="tab:blue", ms=size, rasterized=True)
        right.axhline(0, color="0.2", lw=1)
        left.set_ylabel(figures.axis_label(channel.name, channel.unit))
        right.set_ylabel(figures.axis_label("residual", channel.unit))
        for panel in (left, right):
            panel.ticklabel_format(axis="y", useOffset=False)
            panel.margins(x=0)
    for panel in axes[-2:]:
        panel.set_xlabel(figures.text(f"time in {fit._scenario} (s)"))
    figure.legend(
        handles=axes[0].get_lines(),
        loc="outside lower center",
        ncols=3,
        frameon=False,
        markerscale=3,
    )
    return figure


def _chosen(fit: Fit, names: Sequence[str]) -> list[int]:
    """Give the numbers of the channels to draw."""
    table = fit.channels
    every = list(table.index)
    if not names:
        named = {w.place for w in fit.warnings if w.code in ("misfit", "correlated", "outliers")}
        gains = (table["rms_before"] / table["rms_after"]).fillna(0)
        ranked = sorted(every, key=lambda name: (name not in named, -gains[name]))
        return sorted(every.index(name) for name in ranked[:_MOST_BY_DEFAULT])
    chosen: list[int] = []
    for name in names:
        if not (matches := [name] if name in every else patterns.matching(str(name), every)):
            raise CaseError(f"the fit has no channel {shown(name)}. It has {listing(every)}.")
        chosen += map(every.index, matches)
    return list(dict.fromkeys(chosen))
