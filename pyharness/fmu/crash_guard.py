"""Keeping the process alive when a user's own model crashes, or never returns from a call."""

import ctypes
import logging
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

from pyharness.fmu import fmpy_binding


class Shield:
    """Passes calls on to one FMU's library, and turns a crash or a hang into an error status.

    _shield.c does the work.
    """

    def __init__(self, path: str, fmu: Any, name: str) -> None:
        """Put the shield's library, at `path`, in front of FMPy's object for the model `name`."""
        self._library = ctypes.c_void_p(fmu.dll._handle)
        self.fmu = fmpy_binding.bind(
            type(fmu), Path(path), fmu.guid, fmu.modelIdentifier, Path(fmu.unzipDirectory), name
        )
        """The FMPy object to use in the place of the one that was given."""

    def select(self) -> None:
        """Make the next instantiation one of this FMU. All shields share one library."""
        self.fmu.dll.shield_select(self._library)

    def spoilt(self, fmu: Any) -> bool:
        """Whether one of an instance's calls had to be cut short."""
        return bool(self.fmu.dll.shield_spoilt(ctypes.c_void_p(fmu.component)))


@cache
def library() -> str | None:
    """Give the file that _shield.c was built into, or None if it was not built."""
    found = find_spec("pyharness.fmu._shield")
    return found.origin if found else None


def damage() -> Literal["crashed", "hung"] | None:
    """Say whether an FMU has crashed or hung in this process, which may have damaged memory."""
    how = _damage().value
    return "crashed" if how > 0 else "hung" if how else None


@cache
def _damage() -> ctypes.c_int:
    path = library()
    return ctypes.c_int.in_dll(ctypes.CDLL(path), "shield_damage") if path else ctypes.c_int(0)


def around(fmu: Any, name: str) -> Shield | None:
    """Give a shield for FMPy's object `fmu`. If none was built, warn and give None."""
    if path := library():
        return Shield(path, fmu, name)
    logging.getLogger("pyharness").warning(
        "pyharness was installed without its C parts, so a crash or an endless loop in %s "
        "would take this process with it.",
        name,
    )
    return None
