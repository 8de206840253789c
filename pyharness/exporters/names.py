"""Modelica identifiers for names that users chose."""

import re
import unicodedata
from collections.abc import Iterable

_RESERVED = """algorithm and annotation block break class connect connector constant constrainedby
der discrete each else elseif elsewhen encapsulated end enumeration equation expandable extends
external false final flow for function if import impure in initial inner input loop model not
operator optimization or outer output package parameter partial protected public pure record
redeclare replaceable return stream then true type when while within time system atan2 pre reinit
Real Integer Boolean String Clock StateSelect Microgrid"""


class Identifiers:
    """Hands out plain identifiers, each once. Quoted ones do not survive every tool."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._taken = {*_RESERVED.split(), *reserved}

    def new(self, name: str) -> str:
        """`name` if it is valid and free, or else the nearest thing that is."""
        letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
        stem = re.sub(r"[\W_]+", "_", "".join(letters), flags=re.ASCII).strip("_")[:60]
        stem = name if _is_plain(name) else stem if _is_plain(stem) else "n" + stem
        found, count = stem, 1
        while found in self._taken:
            count += 1
            found = f"{stem}_{count}"
        self._taken.add(found)
        return found

    def of(self, names: Iterable[str]) -> dict[str, str]:
        """One for each name. Those that are valid already choose first, so they stay the same."""
        return {name: self.new(name) for name in sorted(names, key=lambda n: not _is_plain(n))}


def _is_plain(name: str) -> bool:
    return bool(re.fullmatch(r"[A-Za-z]\w{0,99}", name, re.ASCII))
