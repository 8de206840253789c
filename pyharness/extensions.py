"""The optional C modules. Each has a form in Python, which is its reference and its fallback."""

import importlib
import os
from functools import cache
from typing import Any


@cache
def built(name: str) -> Any:
    """A module such as `dae._kernel`, or None where it was not built."""
    try:
        return importlib.import_module("pyharness." + name)
    except ImportError:
        return None


def wanted() -> bool:
    """They are, unless `PYHARNESS_KERNEL=fmpy` asks for the reference."""
    return os.environ.get("PYHARNESS_KERNEL") != "fmpy"


def used(name: str) -> Any:
    """The module, if it is built and wanted."""
    return built(name) if wanted() else None
