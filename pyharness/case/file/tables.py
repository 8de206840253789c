"""Reading CSV files as spreadsheets and people write them."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from pyharness.case import units
from pyharness.case.file.text import read_text
from pyharness.errors import CaseError, entry, shown

_UNIT = re.compile(r"(.+?)\s*(?:\[([^\d\]][^\]]*|1(?=/)[^\]]*)\]|\((.+)\))")
_NUMBER = re.compile(r"[-+−]?(\d+([.,]\d*)*|[.,]\d+)([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
"""A number such as 1,234, whose mark may stand before decimals or between thousands."""
_FORMULA_ERROR = re.compile(r"#(N/?[AV]|[A-ZÄÖÜ/0]+[!?])")
"""What a spreadsheet writes where a formula failed. It begins with #, but is not a comment."""
_MAX_TITLE_ROWS = 20


@dataclass(frozen=True)
class Table:
    """The cells of a CSV file, as text."""

    columns: dict[str, list[str]]
    """The cells by column name. A number has a decimal point, and the unit of its header."""
    lines: list[int]
    """The line number of each row in the file, for messages."""


def read_table(path: Path) -> Table:
    """Read the table under a header such as `load1.P [kW]`.

    Title rows, blank rows and comments are skipped. Commas, semicolons or tabs may separate the
    columns, and the decimal mark may be a point or a comma.

    Args:
        path: The CSV file. Every error names it.
    """
    with entry(path.name):
        text = read_text(path)
        try:
            delimiter = _delimiter(text)
            rows = _rows(text, delimiter)
        except csv.Error as error:
            raise CaseError(f"this is not a CSV file: {error}.") from None
        top = _header_row(rows)
        header, body = _header([cells for _, cells in rows[: top + 1]]), rows[top + 1 :]
        for line, cells in body:
            if len(cells) > len(header):
                hint = " With decimal commas, put semicolons between columns." * (delimiter == ",")
                raise CaseError(
                    f"line {line} has {len(cells)} values, but the header {len(header)}.{hint}"
                )
            if len(cells) < len(header) or not all(cells):
                name = header[[*cells, ""].index("")]
                raise CaseError(f"line {line} has no value for {shown(name)}.")
        mark = _decimal_mark(body, delimiter)
        columns: dict[str, list[str]] = {}
        for k, title in enumerate(header):
            name, unit = split_unit(title)
            if not title and not k and all(cells[0].isdigit() for _, cells in body):
                continue  # the row numbers that pandas and R write
            if not name or name in columns:
                raise CaseError(
                    f"column {k + 1} {'repeats ' + shown(name) if name else 'has no name'}."
                )
            columns[name] = [_cell(cells[k], mark, unit) for _, cells in body]
    return Table(columns, [line for line, _ in body])


def split_unit(title: str) -> tuple[str, str]:
    """Split a column's title into its name and its unit, which is empty if there is none.

    Args:
        title: Such as `load1.P [kW]`, `load1.P (kW)` or `load1.P`.
    """
    match = _UNIT.fullmatch(title) if len(title) <= 200 else None
    name, unit = (match[1], match[2] or match[3]) if match else (title, "")
    return name, "" if unit == "-" else unit


def _rows(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """Give the line number and the cells of each row that is neither blank nor a comment."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    for row in reader:
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells and (not cells[0].startswith(("#", "sep=")) or _FORMULA_ERROR.fullmatch(cells[0])):
            rows.append((reader.line_num, cells))
    return rows


def _delimiter(text: str) -> str:
    """Find the column separator from the last line, which holds values and never a title.

    A semicolon or a tab is preferred to a comma, since commas may be decimal marks.
    """
    lines = [
        line for line in text[-100_000:].splitlines() if line.strip(" ,;\t") and line[0] != "#"
    ]
    return next((mark for mark in ";\t" if lines and mark in lines[-1].strip()), ",")


def _header_row(rows: list[tuple[int, list[str]]]) -> int:
    """Find the header: the last row without numbers above the values.

    In a table without any numbers, it is the first row of full width.
    """
    head = [cells for _, cells in rows[: _MAX_TITLE_ROWS + 2]]
    width = Counter(len(cells) for _, cells in rows[::-1]).most_common(1)[0][0] if rows else 0
    numeric = [len(cells) >= width and any(map(_starts_as_number, cells)) for cells in head]
    if True in numeric:
        top = numeric.index(True) - 1
        while top > 0 and any(map(_starts_as_number, head[top])):
            top -= 1  # a short row of values
    else:
        wide = [k for k, cells in enumerate(head) if len(cells) >= width]
        if rows and not wide:
            raise CaseError(f"more than the limit of {_MAX_TITLE_ROWS} rows stand above a header.")
        top = wide[0] if wide else 0
    if top < 0:
        raise CaseError("there is no header row with the names of the columns.")
    if top + 1 >= len(rows):
        raise CaseError("there are no rows of values under a header.")
    return top


def _header(rows: list[list[str]]) -> list[str]:
    """Give the column titles, from the rows above the values.

    They are the last of these rows. If that holds only units, they are the row before it, joined
    with those units.
    """
    marks = [cell.strip("[]") if cell[:1] == "[" else cell.removeprefix("(") for cell in rows[-1]]
    marks = [m[:-1] if m.count(")") > m.count("(") else m for m in marks]
    if len(rows) < 2 or len(rows[-2]) < len(marks) or not all(map(_is_unit, marks)):
        return rows[-1]
    return [f"{name} [{unit}]" if unit else name for name, unit in zip_longest(rows[-2], marks)]


def _is_unit(text: str) -> bool:
    try:
        return text in ("", "-", "x") or units.quantity(f"1 {text}", text + " ") is not None
    except CaseError:
        return False


def _starts_as_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.partition(" ")[0]))


def _decimal_mark(body: list[tuple[int, list[str]]], delimiter: str) -> str:
    """Find the file's one decimal mark, and refuse a mark that might separate thousands."""
    cells = [
        (line, cell.partition(" ")[0])
        for line, row in body
        for cell in row
        if _starts_as_number(cell)
    ]
    commas = [(line, cell) for line, cell in cells if "," in cell]
    points = [(line, cell) for line, cell in cells if "." in cell]
    if commas and points:
        raise CaseError(
            f'line {commas[0][0]} has "{commas[0][1]}" and line {points[0][0]} "{points[0][1]}". '
            "Use one "
            "decimal mark, and nothing between thousands."
        )
    marked = commas or (points if delimiter == ";" else [])
    if marked and all(_THOUSANDS.fullmatch(cell) for _, cell in marked):
        raise CaseError(
            f'"{marked[0][1]}" in line {marked[0][0]} may have a decimal mark '
            "or a mark for thousands. "
            "Write more or fewer decimals, or no mark."
        )
    return "," if commas else "."


def _cell(cell: str, mark: str, unit: str) -> str:
    """Rewrite a number with a decimal point, and with its column's unit if it has none."""
    if not _starts_as_number(cell):
        return cell
    digits, _, own = cell.partition(" ")
    return f"{digits.replace(mark, '.')} {own or unit}".strip()
