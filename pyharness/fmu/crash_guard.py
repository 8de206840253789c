"""Keeping the process alive when a user's own model crashes, or never returns from a call."""

import ctypes
import logging
from functools import cache
from importlib.util import find_spec
from typing import Any, Literal


class Shield:
    """Stands in front of one FMU's shared library. `_shield.c` does the work."""

    def __init__(self, path: str, fmu: Any, name: str) -> None:
        """`fmu` is FMPy's object for the library, and `name` is the model's."""
        self._library = ctypes.c_void_p(fmu.dll._handle)
        self.fmu = type(fmu)(
            guid=fmu.guid,
            modelIdentifier=fmu.modelIdentifier,
            unzipDirectory=fmu.unzipDirectory,
            instanceName=name,
            libraryPath=path,
        )
        """To be used in the place of `fmu`."""

    def select(self) -> None:
        """The next instance is of this FMU."""
        self.fmu.dll.shield_select(self._library)

    def spoilt(self, fmu: Any) -> bool:
        """Whether one of an instance's calls had to be cut short."""
        return bool(self.fmu.dll.shield_spoilt(ctypes.c_void_p(fmu.component)))


@cache
def library() -> str | None:
    """The file that `_shield.c` was built into, if it was."""
    found = find_spec("pyharness.fmu._shield")
    return found.origin if found else None


def damage() -> Literal["crashed", "hung"] | None:
    """What has happened to an FMU in this process, if its memory can no longer be trusted."""
    how = _damage().value
    return "crashed" if how > 0 else "hung" if how else None


@cache
def _damage() -> ctypes.c_int:
    path = library()
    return ctypes.c_int.in_dll(ctypes.CDLL(path), "shield_damage") if path else ctypes.c_int(0)


def around(fmu: Any, name: str) -> Shield | None:
    if path := library():
        return Shield(path, fmu, name)
    logging.getLogger("pyharness").warning(
        "pyharness was installed without its C parts, so a crash or an endless loop in %s "
        "would take this process with it.",
        name,
    )
    return None
