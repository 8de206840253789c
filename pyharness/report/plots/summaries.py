"""Plots of results that hold no curves: a verdict, a component check, and the FMUs of a build."""

import textwrap

from matplotlib.figure import Figure

from pyharness.exporters.library_fmus import Build
from pyharness.plotting import figures
from pyharness.studies.component_check.check import FAILED, OK, SKIPPED, WARNING, Check
from pyharness.studies.overview.verdict import BAD, CAUTION, GOOD, NEUTRAL, Line, Verdict, worst

_TRIAL_LEVELS = {OK: GOOD, SKIPPED: NEUTRAL, WARNING: CAUTION, FAILED: BAD}
_MARKS = {
    GOOD: ("✓", "tab:green"),
    NEUTRAL: ("–", "0.4"),
    CAUTION: ("!", "tab:orange"),
    BAD: ("✕", "tab:red"),
}
_ROW_HEIGHT = 0.22
"""The height of a line of text or of a bar, in inches."""
_TOPIC_WIDTH, _TEXT_WIDTH = 20, 90
"""The characters that fit in a line of each column."""
_TOPIC_LEFT, _TEXT_LEFT = 0.03, 0.23
"""Where each column begins, as a share of the figure's width."""


def plot_verdict(title: str, verdict: Verdict) -> Figure:
    """Draw a verdict as a checklist, with a coloured mark for each of its lines."""
    rows = [
        (line.level, textwrap.fill(line.topic, _TOPIC_WIDTH), textwrap.fill(line.text, _TEXT_WIDTH))
        for line in verdict.lines
    ]
    heights = [max(topic.count("\n"), text.count("\n")) + 1.5 for _, topic, text in rows]
    heading = f"{title}\n{textwrap.fill(verdict.headline, _TEXT_WIDTH)}"
    figure, (panel,) = figures.panels(1, title=heading, height=_ROW_HEIGHT * sum(heights))
    panel.set_axis_off()
    panel.set_ylim(sum(heights), -0.5)
    top = 0.0
    for (level, topic, text), height in zip(rows, heights, strict=True):
        mark, colour = _MARKS[level]
        panel.text(0, top, mark, color=colour, weight="bold", va="top")
        panel.text(_TOPIC_LEFT, top, figures.text(topic), color=colour, weight="bold", va="top")
        panel.text(_TEXT_LEFT, top, figures.text(text), va="top")
        top += height
    return figure


def verdict_of(check: Check) -> Verdict:
    """Give a component check as a verdict, with a line for each trial."""
    lines = tuple(
        Line(trial, _TRIAL_LEVELS[status], text or status)
        for trial, status, text in check._findings
    )
    return Verdict(check._headline, worst(line.level for line in lines), lines)


def plot_check(check: Check) -> Figure:
    return plot_verdict("Component check", verdict_of(check))


def plot_build(build: Build) -> Figure:
    """Draw a bar for the size of each FMU."""
    kilobytes = build.table["bytes"] / 1e3
    height = _ROW_HEIGHT * (len(kilobytes) + 1)
    figure, (panel,) = figures.panels(1, title=f"The FMUs in {build.folder}", height=height)
    panel.barh(kilobytes.index, kilobytes, zorder=3)
    panel.set(xlabel="size (kB)", ylim=(len(kilobytes) - 0.4, -0.6))
    return figure
