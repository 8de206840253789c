"""Cases around Modelica text that a test has written."""

import re

import pytest
from networks import case_of

from pyharness.compiler.model import libraries

GRID = {"grid": {"model": "Grid", "bus": "a"}}
needs_msl = pytest.mark.skipif(
    not libraries.needed(["Modelica.Blocks"], set()),
    reason="the Modelica Standard Library is not installed",
)


def written(folder, text):
    """Save a class in a file of its name."""
    file = folder / (re.search(r"(?:model|block|package) (\w+)", text)[1] + ".mo")
    file.write_text(text, encoding="utf-8")
    return file


def beside_a_grid(folder, text, scenarios=None, **entry):
    """A case with a grid at the bus `a`, and the class in `text` as the device `it`."""
    file = written(folder, text)
    return case_of(GRID | {"it": {"model": file.stem, "file": str(file)} | entry}, scenarios)
