"""A report as sections of sentences, tables and pictures, and its one HTML file."""

import base64
import io
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pyharness.plotting import figures
from pyharness.report.plots.one_line import Sheet
from pyharness.studies.overview.verdict import Verdict

MOST_ROWS = 5000
OPEN_ROWS = 40
"""A longer table starts folded."""
_PAGE = 110
"""The characters of a table that fit across a printed page."""


class Cell(NamedTuple):
    text: str
    level: str = ""
    share: float | None = None
    """Of a bar behind the text."""


class Table(NamedTuple):
    caption: str
    head: list[str]
    rows: list[list[Cell]]
    numeric: list[bool]


class Picture(NamedTuple):
    png: str
    """In Base64."""
    caption: str


class Fold(NamedTuple):
    """What the reader opens with a click."""

    title: str
    blocks: "list[Block]"


Block = str | Table | Picture | Sheet | Fold


class Section(NamedTuple):
    title: str
    blocks: list[Block]


class Tile(NamedTuple):
    """A figure beside the verdict."""

    label: str
    value: str
    detail: str


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    verdict: Verdict
    sections: list[Section]
    tiles: list[Tile] = field(default_factory=list)

    def html(self) -> str:
        return _templates().get_template("page.html.j2").render(page=self)


def tables(
    frame: pd.DataFrame, caption: str = "", formats: Mapping[str, str] | None = None
) -> list[Block]:
    """A frame with its index, in as many parts as a page's width needs. A value may be a `Cell`."""
    if frame.columns.nlevels > 1:
        frame = frame.set_axis([" ".join(map(str, c)) for c in frame.columns], axis=1)
    shown, levels = frame.head(MOST_ROWS), frame.index.nlevels
    labels = [[cell(v) for v in shown.index.get_level_values(k)] for k in range(levels)]
    names = [str(name or "") for name in frame.index.names]
    head = [str(title) for title in frame.columns]
    columns = [
        [cell(value, (formats or {}).get(title, ".6g")) for value in shown.iloc[:, k].tolist()]
        for k, title in enumerate(head)
    ]
    parts: list[list[int]] = [[]]
    room = free = _PAGE - sum(map(_width, names, labels))
    for k, width in enumerate(map(_width, head, columns)):
        if parts[-1] and width > free:
            parts, free = [*parts, []], room
        parts[-1].append(k)
        free -= width
    blocks: list[Block] = []
    for part in parts:
        rows = [list(row) for row in zip(*labels, *(columns[k] for k in part), strict=True)]
        numeric = [False] * levels + [_is_numeric(columns[k]) for k in part]
        titles = names + [head[k] for k in part]
        blocks.append(Table(caption * (not blocks), titles, rows, numeric))
    if len(frame) > MOST_ROWS:
        blocks.append(f"These are the first {MOST_ROWS:,} of {len(frame):,} rows.")
    return blocks


def long_tables(
    frame: pd.DataFrame,
    caption: str,
    formats: Mapping[str, str] | None = None,
    chosen: tuple[str, pd.DataFrame] | None = None,
) -> list[Block]:
    """`tables`; or, if there are many rows, the `chosen` ones under their caption, and a fold."""
    if len(frame) <= OPEN_ROWS:
        return tables(frame, caption, formats)
    title, few = chosen or (f"{caption or 'Rows'}: the first 20", frame.head(20))
    fold = Fold(f"{caption or 'Rows'}: all {len(frame):,}", tables(frame, "", formats))
    return [*tables(few, title, formats), fold]


def blocks_of(parts: Iterable[str | pd.DataFrame]) -> list[Block]:
    """Of the sentences and tables that a result prints."""
    return [b for p in parts for b in ([p] if isinstance(p, str) else long_tables(p, ""))]


def pairs(rows: Iterable[Sequence[Any]], head: Sequence[str], caption: str = "") -> Table:
    """A table of text."""
    return Table(caption, list(head), [[cell(v) for v in row] for row in rows], [False] * len(head))


def cell(value: Any, spec: str = ".6g") -> Cell:
    if isinstance(value, Cell):
        return value
    if isinstance(value, bool | np.bool_):
        return Cell(str(value).lower())
    if isinstance(value, numbers.Integral):
        return Cell(str(value))
    if isinstance(value, numbers.Real):
        return Cell(number(float(value), spec))
    if isinstance(value, tuple | list):
        return Cell(f"[{', '.join(cell(inner, spec).text for inner in value)}]")
    return Cell("" if value is None or value is pd.NA else str(value))


def number(value: float, spec: str) -> str:
    """Empty for NaN, and with no sign on what rounds to zero."""
    return "" if math.isnan(value) else format(value, "z" + spec).replace("inf", "∞")


def picture(figure: Figure, caption: str = "") -> Picture:
    image = io.BytesIO()
    figures.draw(figure, image, dpi=150, format="png")
    return Picture(base64.b64encode(image.getvalue()).decode(), caption)


def _width(title: str, column: list[Cell]) -> int:
    """The least, in characters: text wraps between words."""
    texts = (title, *(found.text for found in column))
    return 3 + max((len(word) for text in texts for word in text.split()), default=0)


def _is_numeric(column: list[Cell]) -> bool:
    def reads(text: str) -> bool:
        try:
            float(text.replace("∞", "inf").replace(",", "") or 0)
        except ValueError:
            return False
        return True

    return all(reads(found.text) for found in column)


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pyharness.report.html"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment
