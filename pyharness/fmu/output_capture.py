"""Calling into FMUs safely: one thread at a time, with what they print held back."""

import ctypes
import io
import os
import re
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from functools import lru_cache
from typing import IO

_LIBC = ctypes.CDLL(None) if os.name == "posix" else ctypes.CDLL("ucrtbase")
_DIVISION = re.compile(r"division by zero at time .*? where divisor b expression is: (.*)")
_lock = threading.RLock()
_depth = 0


@lru_cache(maxsize=1)
def _sink(process: int) -> IO[bytes]:
    """A forked process needs a file of its own."""
    return tempfile.TemporaryFile("a+b", buffering=0)


@contextmanager
def calling() -> Iterator[None]:
    """omc's FMUs are not thread-safe, and print to descriptor 1 instead of to the FMI logger."""
    global _depth
    with _lock:
        if _depth:
            yield
            return
        with suppress(OSError, ValueError, AttributeError):
            sys.stdout.flush()
        _LIBC.fflush(None)
        sink = _sink(os.getpid())
        if sink.seek(0, os.SEEK_END):
            sink.truncate(sink.seek(0))
        saved = os.dup(1)
        try:
            _depth = 1
            os.dup2(sink.fileno(), 1)
            with redirect_stdout(io.StringIO()):  # SUNDIALS reports through Python's print
                yield
        finally:
            _LIBC.fflush(None)
            os.dup2(saved, 1)
            os.close(saved)
            _depth = 0


def note(message: bytes) -> None:
    """Keep a message from the FMI logger with those that were printed."""
    _LIBC.fflush(None)
    _sink(os.getpid()).write(b"| " + message + b"\n")


def reason() -> str:
    """What FMUs have said since the last look, in one line."""
    _LIBC.fflush(None)
    sink = _sink(os.getpid())
    cut = sink.seek(max(0, sink.seek(0, os.SEEK_END) - 20_000)) > 0
    lines = sink.read().decode(errors="replace").splitlines()[cut:]
    sink.truncate(sink.seek(0))
    texts = (
        re.sub(r"\[[^\]]*\.mo:[^\]]*\]", "", line.rpartition("| ")[2]).strip() for line in lines
    )
    latest = {re.sub(r"-?\d[\d.]*(e[-+]?\d+)?", "", text): text for text in texts}
    wanted = [text for text in latest.values() if text and not text.startswith("fmi2")]
    said = " ".join(wanted[-4:]).replace("device.", "")
    return _DIVISION.sub(r"division by zero: \1 must not be 0", said)[:600]


class Keys:
    """Stops one of omc's FMUs from using up the process's 1,024 thread-local keys.

    Each instantiation creates a key and forgets the one before, so that one can be deleted.
    """

    def __init__(self) -> None:
        self._last: ctypes.c_ulong | None = None

    @contextmanager
    def recycled(self) -> Iterator[None]:
        if os.name != "posix":
            yield
            return
        key = _next_key()
        yield
        if _next_key().value != key.value:
            if self._last is not None:
                _LIBC.pthread_key_delete(self._last)
            self._last = key


def _next_key() -> ctypes.c_ulong:
    key = ctypes.c_ulong(0)
    if _LIBC.pthread_key_create(ctypes.byref(key), None) == 0:
        _LIBC.pthread_key_delete(key)
    return key
