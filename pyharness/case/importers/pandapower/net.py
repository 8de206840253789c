"""The tables of a pandapower network, from the object or from its JSON file.

pandapower's own reader imports the modules and builds the objects that a file names, so a file can
run code through it. Here the file is plain JSON, and only its tables of numbers and text are read.
"""

import json
import math
import numbers
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pyharness.case.file.text import read_text
from pyharness.errors import CaseError, entry, shown

KNOWN_FORMAT = (3, 3)
"""The newest format whose columns are known here, which pandapower 3.5 writes."""
_OLDEST_VERSION = 2
"""Earlier versions count power in kW, and give generation the sign of a load."""


@dataclass(frozen=True)
class Element:
    """One row of a pandapower table, such as one line or one load."""

    kind: str
    """The name of its table."""
    index: int
    cells: Mapping[str, Any]
    """Its values by column. An empty cell is left out."""
    columns: frozenset[str]
    """The columns of its table. To `runpp`, an empty cell and a missing column can differ."""

    def __str__(self) -> str:
        name = self.cells.get("name")
        return f"{self.kind} {self.index}" + (f" ({shown(name)})" if name else "")

    def number(self, column: str, default: float | None = None) -> float:
        """Give the finite number in a column. Without a default, an empty cell is an error."""
        value = self.cells.get(column, default)
        if value is None:
            raise CaseError(f"{column} is missing.")
        return finite(column, value)

    def positive(self, column: str, default: float | None = None) -> float:
        """Give the positive number in a column."""
        if (value := self.number(column, default)) <= 0:
            raise CaseError(f"{column} must be positive.")
        return value

    def limit(self, column: str, default: float) -> float:
        """Give the number in a column, or the default if the cell is empty or infinite."""
        unlimited = self.cells.get(column) in (None, math.inf, -math.inf)
        return default if unlimited else self.number(column)

    def flag(self, column: str, default: bool = False) -> bool:
        """Give the true or false in a column, or the default if the cell is empty."""
        value = self.cells.get(column, default)
        if value not in (True, False):
            raise CaseError(f"{column} is {shown(value)}, but must be true or false.")
        return bool(value)

    @property
    def in_service(self) -> bool:
        """Whether it is in service. A switch always is, whatever its table says."""
        return self.kind == "switch" or self._state("in_service")

    @property
    def closed(self) -> bool:
        return self._state("closed")

    def _state(self, column: str) -> bool:
        if column in self.columns and column not in self.cells:
            raise CaseError(f"{column} is empty, but must be true or false.")
        return self.flag(column, True)


@dataclass(frozen=True)
class Net:
    """The parts of a pandapower network that a case is made from."""

    name: str
    frequency: float
    """The nominal frequency, in Hz."""
    options: Mapping[str, Any]
    """The options that the net sets for `runpp`, pandapower's load flow."""
    last_run: Mapping[str, Any]
    """The options of the last calculation on the net. A file does not keep them."""
    format: tuple[int, ...]
    """The version of its tables' layout, as `_version` gives it."""
    from_file: bool
    tables: Mapping[str, list[Element]]
    """The rows of each table of buses or equipment. Empty tables and results are left out."""
    notes: tuple[str, ...] = ()
    """Warnings of ways in which a case made from these tables differs from `runpp`."""

    def select(self, kind: str, test: Callable[[Element], bool] = lambda _: True) -> list[Element]:
        """Give the elements of a table that are in service and pass a test."""
        found = []
        for element in self.tables.get(kind, []):
            with entry(str(element)):
                if element.in_service and test(element):
                    found.append(element)
        return found

    def with_cells(self, kind: str, changes: Callable[[Element], Mapping[str, Any]]) -> "Net":
        """Give a copy in which each row of a table has the cells that `changes` gives for it."""
        rows = []
        for element in self.tables.get(kind, []):
            with entry(str(element)):
                cells = _non_empty({**element.cells, **changes(element)}.items())
            rows.append(replace(element, cells=cells))
        return replace(self, tables={**self.tables, kind: rows}) if rows else self

    def with_notes(self, *notes: str) -> "Net":
        """Give a copy that has these warnings too."""
        return replace(self, notes=(*self.notes, *notes))


def read(source: Any) -> Net:
    """Read the tables of a pandapower network.

    Args:
        source: A `pandapowerNet`, or the path of a file that `pandapower.to_json` wrote.
    """
    if isinstance(source, str | os.PathLike):
        members = _file_members(Path(source))
    elif isinstance(source, Mapping) and hasattr(source.get("bus"), "columns"):
        members = source
    else:
        raise CaseError(f"a {type(source).__name__} is not a pandapower net, or its file's path.")
    tables = {}
    for kind, member in members.items():
        if not kind.startswith(("res_", "_")):
            with entry(kind):
                if elements := _elements(kind, member):
                    tables[kind] = elements
    if "bus" not in tables:
        raise CaseError("the net has no buses.")
    name = members.get("name")
    versions = [_version(members.get(key)) for key in ("version", "format_version")]
    return Net(
        name if isinstance(name, str) else "",
        finite("f_hz", _scalar(members.get("f_hz"))),
        _options(members.get("user_pf_options")),
        _options(members.get("_options")),
        min(filter(None, versions), default=KNOWN_FORMAT),
        members is not source,
        tables,
    )


def finite(name: str, value: Any) -> float:
    """Give a value as a float, or raise an error that names it if it is no finite number."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not real or not -1e300 < value < 1e300:
        raise CaseError(f"{name} is {shown(value)}, but must be a number.")
    return float(value)


def _file_members(path: Path) -> Mapping[str, Any]:
    if path.suffix.lower() in (".p", ".pkl", ".pickle", ".xlsx", ".sqlite", ".db"):
        raise CaseError("only JSON is read. Save the net with pandapower.to_json.")
    document = _parsed_json(read_text(path))
    wrapped = isinstance(document, dict) and document.get("_class") == "pandapowerNet"
    members = _parsed_json(document.get("_object")) if wrapped else document
    if isinstance(members, dict):
        _refuse_old_version(members)
        if wrapped:
            return members
    raise CaseError("this is not a net as pandapower.to_json writes it (version 2 or later).")


def _refuse_old_version(members: Mapping[str, Any]) -> None:
    try:
        written = members["parameters"]["parameter"]["version"]  # as in versions 1.4 and 1.5
    except (KeyError, TypeError):
        written = members.get("version")
    version = _version(written)
    if "bus" in members and version and version[0] < _OLDEST_VERSION:
        raise CaseError(
            f"this file is too old: pandapower {_scalar(written)} wrote it, and version "
            f"{_OLDEST_VERSION} or later is needed. Open it with pandapower.from_json, and save "
            "it again with pandapower.to_json."
        )


def _version(value: Any) -> tuple[int, ...]:
    """Give a version's three numbers, or none. A pre-release sorts just before its release."""
    found = re.match(
        r"(\d{1,9})\.(\d{1,9})(?:\.(\d{1,9}))?(\.?(?:dev|a|b|rc))?", str(_scalar(value))
    )
    if not found:
        return ()
    return int(found[1]), int(found[2]), int(found[3] or 0) - bool(found[4])


def _options(member: Any) -> dict[str, Any]:
    if not isinstance(member, Mapping):
        return {}
    return {option: _scalar(value) for option, value in member.items()}


def _scalar(value: Any) -> Any:
    """Give a NumPy scalar, or what `to_json` writes for one, as a plain number or flag."""
    if isinstance(value, dict) and value.get("_module") == "numpy":
        inner = value.get("_object")
        return inner == "true" if inner in ("true", "false") else inner
    return value.item() if getattr(value, "shape", None) == () else value


def _parsed_json(value: Any) -> Any:
    """Parse a value if it is text, since pandapower nests JSON as text inside JSON."""
    try:
        return (
            json.loads(value, object_pairs_hook=_without_duplicates)
            if isinstance(value, str)
            else value
        )
    except RecursionError:
        raise CaseError("its JSON is nested too deeply.") from None
    except ValueError as error:
        raise CaseError(f"this is not valid JSON: {error}.") from None


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise CaseError(f"{shown(key)} is given twice.")
        found[key] = value
    return found


def _elements(kind: str, member: Any) -> list[Element]:
    """Give the rows of a member of the net, or none if it is not a table of buses or equipment."""
    if hasattr(member, "columns"):
        table = member.astype(object).where(member.notna(), None).to_dict("split")
    elif isinstance(member, dict) and member.get("_class") in ("DataFrame", "GeoDataFrame"):
        if member.get("is_multiindex") or member.get("is_multicolumn"):
            return []  # No table of equipment has several levels of labels.
        table = _parsed_json(member.get("_object"))
    else:
        return []
    try:
        electrical = any(str(column).endswith(("bus", "in_service")) for column in table["columns"])
        if not electrical and kind != "bus":
            return []  # costs, measurements, characteristics: nothing that carries power
        columns = frozenset(table["columns"])
        elements = [
            Element(kind, index, _non_empty(zip(table["columns"], row, strict=True)), columns)
            for index, row in zip(table["index"], table["data"], strict=True)
        ]
        if len({element.index for element in elements}) < len(elements):
            raise CaseError("two of its rows have the same index.")
    except (TypeError, KeyError, ValueError):
        if kind.endswith("_geodata"):
            return []
        raise CaseError("this is not a table with columns, index and data.") from None
    return elements


def _non_empty(cells: Any) -> dict[str, Any]:
    return {
        column: value
        for column, value in cells
        if value is not None and not (isinstance(value, float) and math.isnan(value))
    }
