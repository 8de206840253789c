"""Redirecting what Python prints in one thread, while other threads print as before."""

import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO


class _Switch:
    """Stands in for `sys.stdout`, and passes each thread on to the stream that it has chosen."""

    def __init__(self, original: TextIO) -> None:
        self.original = original

    def __getattr__(self, name: str) -> Any:
        return getattr(_chosen.stream or self.original, name)


class _Chosen(threading.local):
    stream: TextIO | None = None


_chosen = _Chosen()
_recent: deque[_Switch] = deque(maxlen=8)
"""These are kept alive, since a `print` that is under way holds no reference to `sys.stdout`."""


@contextmanager
def redirected(stream: TextIO) -> Iterator[None]:
    """Send to `stream` what this thread writes to `sys.stdout`.

    Use it inside `output_capture.calling()`, which lets only one thread in at a time.
    """
    found, before = sys.stdout, _chosen.stream
    switch: Any = found
    if found is not None and not isinstance(found, _Switch):
        if not _recent or _recent[-1].original is not found:
            _recent.append(_Switch(found))
        switch = _recent[-1]
    try:
        sys.stdout, _chosen.stream = switch, stream
        yield
    finally:
        _chosen.stream = before
        if sys.stdout is switch:  # or else another thread has set its own since, which must stay
            sys.stdout = found
