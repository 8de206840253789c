"""What all plots share."""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyharness.case import units
from pyharness.files import IMAGE_SUFFIXES, atomic, check_suffix

MOST_IN_LEGEND = 10


class _Figure(Figure):
    """Shows itself in a notebook, though pyplot knows nothing of it."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()

    def show(self, warn: bool = True) -> None:
        from matplotlib import pyplot

        manager: Any = pyplot.figure().canvas.manager
        manager.canvas.figure = self
        self.set_canvas(manager.canvas)
        pyplot.show()


def panels(
    rows: int, columns: int = 1, *, title: str, height: float = 2.2, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure, and its axes row by row. `height` is that of one row, in inches."""
    figure = _Figure(figsize=(9, 0.8 + rows * height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    figure.suptitle(text(title))
    for panel in axes:
        panel.grid(alpha=0.3)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def text(words: str) -> str:
    """A user's text, which Matplotlib would read as mathematics between dollar signs."""
    return words.replace("$", r"\$")


def axis_label(name: str, unit: str) -> str:
    shown = units.label(unit)
    return text(f"{name} ({shown})" if shown else name)


def legend(panel: Axes) -> None:
    """Beside the panel, unless there are too many lines to tell apart."""
    lines = [line for line in panel.get_lines() if not str(line.get_label()).startswith("_child")]
    if 0 < len(lines) <= MOST_IN_LEGEND:
        labels = [text(str(line.get_label())) for line in lines]
        panel.legend(
            lines,
            labels,
            loc="center left",
            bbox_to_anchor=(1, 0.5),
            frameon=False,
            fontsize="small",
        )


def save(figure: Figure, path: Path, inputs: Iterable[Path] = ()) -> None:
    check_suffix(path, IMAGE_SUFFIXES)
    with atomic(path, inputs) as scratch:
        draw(figure, scratch, dpi=130)


def draw(figure: Figure, target: Path | io.BytesIO, **options: Any) -> None:
    with matplotlib.rc_context({"agg.path.chunksize": 10_000}):
        figure.savefig(target, **options)
