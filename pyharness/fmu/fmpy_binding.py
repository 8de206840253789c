"""Making FMPy's objects without the side effects that FMPy has on the whole process."""

import contextlib
import ctypes
from functools import cache
from pathlib import Path
from typing import Any

from pyharness.fmu import output_capture


def bind(kind: Any, library: Path, guid: str, identifier: str, folder: Path, name: str = "") -> Any:
    """Load a shared library, and give FMPy's object for it, with no instance yet.

    FMPy's own constructor changes the working directory while it loads, under every other thread's
    feet. So the object is filled in here, as that constructor would.

    Args:
        kind: One of FMPy's classes, such as `FMU2Model`.
        library: The shared library's file.
        guid, identifier: The GUID and the model identifier in the FMU's description.
        folder: Where the FMU is unpacked.
        name: The name of its instances. By default it is the identifier.
    """
    fmu = kind.__new__(kind)
    vars(fmu).update(
        guid=guid,
        modelIdentifier=identifier,
        unzipDirectory=str(folder),
        instanceName=name or identifier,
        fmiCallLogger=None,
        requireFunctions=True,
        dll=_load(library.absolute()),
        component=None,
        callbacks=None,
        _functions={},
    )
    fmu._loadFunctions()
    return fmu


def _load(library: Path) -> ctypes.CDLL:
    try:
        return ctypes.CDLL(str(library))
    except OSError:  # some look for the libraries that they need in the working directory
        with contextlib.chdir(library.parent):
            return ctypes.CDLL(str(library))


def addresses(fmu: Any, names: tuple[str, ...]) -> list[int | None]:
    """Give the addresses of the named functions in the library behind one of FMPy's objects."""
    return [ctypes.cast(getattr(fmu.dll, name), ctypes.c_void_p).value for name in names]


@cache
def fmi2_callbacks() -> Any:
    """Give FMPy's callbacks for FMI 2, with a logger that keeps messages and does not print."""
    from fmpy import fmi2

    callbacks = fmi2.fmi2CallbackFunctions.from_buffer_copy(fmi2.defaultCallbacks)
    callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(output_capture.FMI2_LOGGER)
    return callbacks
