"""Making FMPy's objects without the side effects that FMPy has on the whole process."""

import contextlib
import ctypes
import shutil
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from pyharness.fmu import output_capture


def bind(kind: Any, library: Path | ctypes.CDLL, guid: str, identifier: str, folder: Path) -> Any:
    """Load a shared library, and give FMPy's object for it, with no instance yet.

    FMPy's own constructor changes the working directory while it loads, under every other thread's
    feet. So the object is filled in here, as that constructor would.

    Args:
        kind: One of FMPy's classes, such as `FMU2Model`.
        library: The shared library's file, or the library if it is loaded.
        guid, identifier: The GUID and the model identifier in the FMU's description.
        folder: Where the FMU is unpacked.
    """
    fmu = kind.__new__(kind)
    vars(fmu).update(
        guid=guid,
        modelIdentifier=identifier,
        unzipDirectory=str(folder),
        instanceName=identifier,
        fmiCallLogger=None,
        requireFunctions=True,
        dll=load(library) if isinstance(library, Path) else library,
        component=None,
        callbacks=None,
        _functions={},
    )
    fmu._loadFunctions()
    return fmu


def load(library: Path) -> ctypes.CDLL:
    """Load a shared library for good."""
    library = library.absolute()
    try:
        return ctypes.CDLL(str(library))
    except OSError:  # some look for the libraries that they need in the working directory
        with contextlib.chdir(library.parent):
            return ctypes.CDLL(str(library))


@contextlib.contextmanager
def duplicate(library: Path, folder: Path | None = None) -> Iterator[Path]:
    """Give a copy of a shared library in `folder`. It loads with global variables of its own."""
    file, name = tempfile.mkstemp(library.suffix, f".{library.stem}-", folder)
    try:
        with open(file, "wb") as copy, library.open("rb") as original:  # noqa: PTH123
            shutil.copyfileobj(original, copy)
        yield Path(name)
    finally:
        with contextlib.suppress(OSError):  # Windows does not remove a library that is loaded.
            Path(name).unlink()


def addresses(fmu: Any, names: tuple[str, ...]) -> list[int | None]:
    """Give the addresses of the named functions in the library behind one of FMPy's objects."""
    return [ctypes.cast(getattr(fmu.dll, name), ctypes.c_void_p).value for name in names]


@cache
def fmi2_callbacks() -> Any:
    """Give FMPy's callbacks for FMI 2, with a logger that keeps messages and does not print."""
    from fmpy import fmi2

    callbacks = fmi2.fmi2CallbackFunctions.from_buffer_copy(fmi2.defaultCallbacks)
    callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(output_capture.FMI2_LOGGER)
    if not output_capture.FORMATS:
        # FMPy's proxy fills in the format. It serves one logger only, so we need our own.
        from fmpy import logging

        with duplicate(Path(logging.logging._name)) as proxy:
            ctypes.CDLL(str(proxy)).addLoggerProxy(ctypes.byref(callbacks))
    return callbacks
