"""The free format of PSS/E's files: commas or spaces part the fields, and a slash ends them."""

import re

from pyharness.errors import CaseError

_FIELD = re.compile(r"""\s*('[^']*'|"[^"]*"|[^\s,'"/]*)\s*(,?)""")


def split(line: str) -> tuple[list[str], bool]:
    """Give a line's fields without their quotes, and whether a slash ends them.

    A field between two commas is empty, which stands for its default.
    """
    fields, position = [], 0
    while (found := _FIELD.match(line, position)) and (found[1] or found[2]):
        fields.append((found[1][1:-1] if found[1][:1] in ("'", '"') else found[1]).strip())
        position = found.end()
    rest = line[position:].strip()
    if rest and not rest.startswith("/"):
        raise CaseError("a quote is never closed.")
    return fields, bool(rest)


def is_comment(line: str) -> bool:
    """Tell whether a line is blank, or one of the headings that PSS/E writes."""
    return not line.strip() or line.lstrip().startswith("@!")


def label(*parts: str) -> str:
    """Join bus numbers and an identifier, as the part of a device's name that follows its kind."""
    return "_".join(re.sub(r"[^\w&@]", "_", part.lstrip("-+").upper()) for part in parts)
