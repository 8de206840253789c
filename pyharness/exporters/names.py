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
    """Hands out unique identifiers. None is quoted, since not every tool can read those."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._taken = {*_RESERVED.split(), *reserved}

    def new(self, name: str) -> str:
        """Reserve and give `name` if it is valid and free, or else a similar identifier that is."""
        letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
        stem = re.sub(r"[\W_]+", "_", "".join(letters), flags=re.ASCII).strip("_")[:60]
        stem = name if _is_plain(name) else stem if _is_plain(stem) else "n" + stem
        candidate, count = stem, 1
        while candidate in self._taken:
            count += 1
            candidate = f"{stem}_{count}"
        self._taken.add(candidate)
        return candidate

    def of(self, names: Iterable[str]) -> dict[str, str]:
        """Reserve an identifier for each name. Valid names choose first, so they stay the same."""
        return {name: self.new(name) for name in sorted(names, key=lambda n: not _is_plain(n))}


def _is_plain(name: str) -> bool:
    return bool(re.fullmatch(r"[A-Za-z]\w{0,99}", name, re.ASCII))
