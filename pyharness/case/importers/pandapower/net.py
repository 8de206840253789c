"""The tables of a pandapower network, from the object or from its JSON file.

pandapower's own reader imports the modules and builds the objects that a file names, so a file can
run code through it. Here the file is plain JSON, and only its tables of numbers and text are read.
"""

import json
import math
import numbers
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyharness.case.file.text import read_text
from pyharness.errors import CaseError, entry, shown


@dataclass(frozen=True)
class Element:
    """One row of a pandapower table, such as one line or one load."""

    kind: str
    """The name of its table."""
    index: int
    cells: Mapping[str, Any]
    """Its values by column. An empty cell is left out."""

    def __str__(self) -> str:
        name = self.cells.get("name")
        return f"{self.kind} {self.index}" + (f" ({shown(name)})" if name else "")

    def number(self, column: str, default: float | None = None) -> float:
        """Give the finite number in a column. Without a default, an empty cell is an error."""
        value = self.cells.get(column, default)
        if value is None:
            raise CaseError(f"{column} is missing.")
        return _finite(column, value)

    def flag(self, column: str, default: bool = False) -> bool:
        """Give the true or false in a column, or the default if the cell is empty."""
        value = self.cells.get(column, default)
        if value not in (True, False):
            raise CaseError(f"{column} is {shown(value)}, but must be true or false.")
        return bool(value)

    @property
    def in_service(self) -> bool:
        return self.flag("in_service", True)


@dataclass(frozen=True)
class Net:
    """The parts of a pandapower network that a case is made from."""

    name: str
    frequency: float
    """The nominal frequency, in Hz."""
    options: Mapping[str, Any]
    """The options that the net sets for `runpp`, pandapower's load flow."""
    tables: Mapping[str, list[Element]]
    """The rows of each table of buses or equipment. Empty tables and results are left out."""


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
    name, options = members.get("name"), members.get("user_pf_options")
    return Net(
        name if isinstance(name, str) else "",
        _finite("f_hz", members.get("f_hz")),
        options if isinstance(options, Mapping) else {},
        tables,
    )


def _finite(name: str, value: Any) -> float:
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not real or not -1e300 < value < 1e300:
        raise CaseError(f"{name} is {shown(value)}, but must be a number.")
    return float(value)


def _file_members(path: Path) -> Mapping[str, Any]:
    if path.suffix.lower() in (".p", ".pkl", ".pickle", ".xlsx", ".sqlite", ".db"):
        raise CaseError("only JSON is read. Save the net with pandapower.to_json.")
    document = _parsed_json(read_text(path))
    if isinstance(document, dict) and document.get("_class") == "pandapowerNet":
        members = _parsed_json(document.get("_object"))
        if isinstance(members, dict):
            return members
    raise CaseError("this is not a net as pandapower.to_json writes it (version 2 or later).")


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
        table = _parsed_json(member.get("_object"))
    else:
        return []
    try:
        electrical = any(str(column).endswith(("bus", "in_service")) for column in table["columns"])
        if not electrical and kind != "bus":
            return []  # costs, measurements, characteristics: nothing that carries power
        elements = [
            Element(kind, index, _non_empty(zip(table["columns"], row, strict=True)))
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
