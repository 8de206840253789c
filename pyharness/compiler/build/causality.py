"""Which ports of a model take a current and give a voltage.

Where a port's input is something that the model differentiates, such as a capacitor's voltage, omc
takes that derivative for zero and says nothing. The FMU then lacks a state.
"""

import itertools
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from pyharness.compiler.build import flat_text
from pyharness.compiler.model.libraries import code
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
    arguments = " ".join(call.arguments for call in flat_text.calls(flat, "der"))
    names = set(re.findall(_NAME, arguments))  # omc leaves der({a, b}) and der(array) as they are
    declared = re.findall(rf"\bReal ({_NAME})", code(flat))
    elements = {name: array for name in declared if (array := name.rpartition("[")[0]) in names}
    return len(names - set(elements.values()) | elements.keys())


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
