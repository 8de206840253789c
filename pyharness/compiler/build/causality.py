"""Which ports of a model take a current and give a voltage.

Where a port's input is something that the model differentiates, such as a capacitor's voltage, omc
takes that derivative for zero and says nothing. The FMU then lacks a state.
"""

import itertools
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from pyharness.compiler.model.model import Model

Causality = tuple[str, ...]
"""The ports that take a current and give a voltage. All others do the reverse."""
_NAME = r"(?:[A-Za-z_]\w*|'[^']*')(?:\.?\w|\.'[^']*'|\[[^\]]*\])*"


def candidates(model: Model) -> Iterator[Causality]:
    """List every causality of a model, first those where the fewest ports give a voltage."""
    for count in range(len(model.ports) + 1):
        yield from itertools.combinations(model.ports, count)


def differentiated(flat: str) -> int:
    """Count the scalars that stand inside `der` in the text of a flattened model."""
    code = re.sub(r'"(?:[^"\\]|\\.)*"', "", flat)
    arguments = " ".join(_enclosed(code, call.end()) for call in re.finditer(r"\bder\(", code))
    names = set(re.findall(_NAME, arguments))  # omc leaves der({a, b}) and der(array) as they are
    declared = re.findall(rf"\bReal ({_NAME})", code)
    elements = {name: array for name in declared if (array := name.rpartition("[")[0]) in names}
    return len(names - set(elements.values()) | elements.keys())


def _enclosed(code: str, start: int) -> str:
    """Give the text from `start` up to the parenthesis that closes the one before it."""
    depth = 1
    for bracket in re.compile("[()]").finditer(code, start):
        if not (depth := depth + (1 if bracket[0] == "(" else -1)):
            return code[start : bracket.start()]
    return ""


def states(description: str) -> int:
    """Count an FMU's continuous states in the text of its `modelDescription.xml`."""
    return len(re.findall(r'\sderivative="', description))


def translated_states(work: Path) -> int:
    """Count the states of the model that omc has just translated in `work`, or give -1."""
    found = work.glob("*.fmutmp/modelDescription.xml")
    return max((states(path.read_text("utf-8", "replace")) for path in found), default=-1)


def fullest(model: Model, first: Causality, count: Callable[[Causality], int]) -> Causality:
    """Choose the earliest causality from `first` on that keeps the most states, by `count`."""
    return max(itertools.dropwhile(first.__ne__, candidates(model)), key=count)
