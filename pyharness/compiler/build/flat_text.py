"""Finding calls in the text of a flattened model."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from pyharness.compiler.model.libraries import code

_BRACKET = re.compile("[()]")
_SUBCLOCKS = "subSample|superSample|shiftSample|backSample"


class Call(NamedTuple):
    name: str
    arguments: str
    in_arithmetic: bool
    """Whether an arithmetic operator stands next to it."""


def calls(flat: str, names: str) -> Iterator[Call]:
    """Give each call of a function whose name fits the regular expression `names`."""
    text = code(flat)
    for call in re.finditer(rf"\b({names})\(", text):
        depth = 1
        for bracket in _BRACKET.finditer(text, call.end()):
            if not (depth := depth + (1 if bracket[0] == "(" else -1)):
                before = text[max(call.start() - 2, 0) : call.start()].strip()[-1:]
                after = text[bracket.end() : bracket.end() + 2].strip()[:1]
                arguments = text[call.end() : bracket.start()]
                yield Call(call[1], arguments, not set("+-*/^").isdisjoint(before + after))
                break


def misclocked(flat: str) -> str | None:
    """Name an operator that omc runs on the wrong clock, as it does inside a sum or a product."""
    return next((call.name for call in calls(flat, _SUBCLOCKS) if call.in_arithmetic), None)
