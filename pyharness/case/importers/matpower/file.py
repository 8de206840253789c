"""The matrices of a MATPOWER case file of version 2.

The file is a MATLAB program, but it is never run. Its matrices of plain numbers are read, and a
statement that could change them is refused. The exception is the change of units with which
MATPOWER's own distribution cases end.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from pyharness.case.file.text import read_text
from pyharness.case.importers.per_unit import Record, parsed_number
from pyharness.errors import CaseError, entry, shown

_COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS",
    "dcline": "F_BUS T_BUS BR_STATUS",
}
"""The first columns of each matrix, as far as they are used."""
_CONTINUED = "\0"
"""Stands for the end of a line that goes on. A text file has no such character."""
_NOT_CODE = re.compile(
    r"""^[ \t]*[%#]\{[ \t]*$(?s:.*?)(?:^[ \t]*[%#]\}[ \t]*$|\Z)|[%#].*|\.\.\..*\n"""
    r"""|(?<![\w\])}])'(?:[^'\n]|'')*'|"[^"\n]*\"""",
    re.MULTILINE,
)
"""Matches a block of comment, a comment, a continuation, or a text."""
_WITHOUT_EFFECT = re.compile(
    r"\[[\w,]+\]=idx_(bus|brch|gen|cost)|define_constants|end|endfunction"
    r"|mpc\.(?!(bus|gen|branch|dcline|baseMVA)\b)[\w.]+=.*",
    re.DOTALL,
)
_BASES = ("Vbase=mpc.bus(1,BASE_KV)*1e3", "Sbase=mpc.baseMVA*1e6")
_FROM_OHMS = "mpc.branch(:,[BR_RBR_X])=mpc.branch(:,[BR_RBR_X])/(Vbase^2/Sbase)"
_FROM_KILOWATTS = "mpc.bus(:,[PD,QD])=mpc.bus(:,[PD,QD])/1e3"


@dataclass
class Matrices:
    """The parts of a MATPOWER case that its load flow uses."""

    base: float = 0
    """In VA."""
    rows: dict[str, list[Record]] = field(default_factory=dict)
    """The rows of each matrix. Their indices count from 1."""

    def divide(self, matrix: str, columns: tuple[str, ...], divisor: float) -> None:
        """Divide some columns of a matrix."""
        for k, row in enumerate(self.rows[matrix]):
            with entry(str(row)):
                changed = {column: repr(row.number(column) / divisor) for column in columns}
            self.rows[matrix][k] = replace(row, fields={**row.fields, **changed})


def read(path: Path) -> Matrices:
    """Read a case file. An error does not name it: the caller does."""
    found, bases = Matrices(), set()
    for count, (line, statement) in enumerate(_statements(read_text(path))):
        terse = re.sub(rf"[\s{_CONTINUED}]", "", statement)
        matrix = re.fullmatch(rf"mpc\.({'|'.join(_COLUMNS)})=\[[^\[\]]*\]", terse)
        if matrix:
            found.rows[matrix[1]] = _rows(matrix[1], line, statement)
            continue
        complete = found.base and found.rows.get("bus") and "branch" in found.rows
        with entry(f"line {line}"):
            if terse.startswith("mpc.baseMVA="):
                found.base = 1e6 * parsed_number("baseMVA", terse.partition("=")[2])
                if not 0 < found.base < 1e300:
                    raise CaseError("baseMVA must be positive and finite.")
            elif terse in _BASES:
                bases.add(terse)
            elif terse == _FROM_OHMS and complete and len(bases) == len(_BASES):
                volts = 1e3 * found.rows["bus"][0].positive("BASE_KV")
                found.divide("branch", ("BR_R", "BR_X"), volts**2 / found.base)
            elif terse == _FROM_KILOWATTS and complete:
                found.divide("bus", ("PD", "QD"), 1e3)
            elif not count and terse.startswith("function"):
                if not re.match(r"function\[?mpc\]?=", terse):
                    raise CaseError("only a case of version 2 is read: function mpc = NAME.")
            elif not _WITHOUT_EFFECT.fullmatch(terse):
                code = " ".join(statement.replace(_CONTINUED, " ").split())
                raise CaseError(
                    f"{shown(code)} is not a matrix of plain numbers, and the file is never run. "
                    "Load the case in MATPOWER, and write it again with savecase."
                )
    for name in ("baseMVA", "bus", "gen", "branch"):
        if not (found.base if name == "baseMVA" else name in found.rows):
            raise CaseError(f"mpc.{name} is missing, so this is not a whole MATPOWER case.")
    return found


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Give each statement and its first line, without comments, and with its texts emptied."""

    def blanked(found: re.Match[str]) -> str:
        if found[0].startswith("..."):
            return _CONTINUED
        return "''" if found[0][0] in "'\"" else "\n" * found[0].count("\n")

    code = _NOT_CODE.sub(blanked, text) + "\n"
    depth, start, line = 0, 0, 1
    for mark in re.finditer(r"[\[\]{}();,\n]", code):
        depth += (mark[0] in "[{(") - (mark[0] in "]})")
        if depth <= 0 and mark[0] in ";,\n":
            if (statement := code[start : mark.start()]).strip():
                yield line, statement
            line += _line_ends(code[start : mark.end()])
            start = mark.end()
    if depth > 0:
        raise CaseError(f"a bracket in the statement from line {line} is never closed.")


def _rows(matrix: str, line: int, statement: str) -> list[Record]:
    head, _, body = statement.partition("[")
    line += _line_ends(head)
    columns, rows, width = _COLUMNS[matrix].split(), list[Record](), 0
    for text in re.split(r"(?<=[;\n])", body.partition("]")[0]):
        if cells := re.findall(rf"[^\s,;{_CONTINUED}]+", text):
            row = Record(matrix, str(len(rows) + 1), line, dict(zip(columns, cells, strict=False)))
            width = width or len(cells)
            with entry(f"mpc.{matrix}, line {line}"):
                for k, cell in enumerate(cells):
                    if cell.lower() != "nan":
                        parsed_number(columns[k] if k < len(columns) else f"column {k + 1}", cell)
                if len(cells) != width or width < len(columns):
                    wanted = f"the first has {width}" if rows else f"needs at least {len(columns)}"
                    raise CaseError(f"this row has {len(cells)} numbers, but {wanted}.")
            rows.append(row)
        line += _line_ends(text)
    return rows


def _line_ends(code: str) -> int:
    return code.count("\n") + code.count(_CONTINUED)
