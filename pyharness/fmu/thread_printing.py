"""Redirecting what Python prints in one thread, while other threads print as before."""

import sys
import threading
from collections import deque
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


class redirected:
    """A block in which what this thread writes to `sys.stdout` goes to `stream`.

    Use it inside `output_capture.calling()`, which lets only one thread in at a time. It is entered
    at each sample of a controller, where a generator would be slower.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __enter__(self) -> None:
        found, self._before = sys.stdout, _chosen.stream
        switch: Any = found
        if found is not None and not isinstance(found, _Switch):
            if not _recent or _recent[-1].original is not found:
                _recent.append(_Switch(found))
            switch = _recent[-1]
        self._found, self._switch = found, switch
        sys.stdout, _chosen.stream = switch, self._stream

    def __exit__(self, *_: object) -> None:
        _chosen.stream = self._before
        if sys.stdout is self._switch:  # or else another thread has set its own, which must stay
            sys.stdout = self._found
