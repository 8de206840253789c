"""Keeping Python's search for garbage out of a command's start and end."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_FIRST_SEARCH = 1_000_000
"""The number of objects at which the first search comes. Loading every library makes fewer."""


@contextmanager
def postponed() -> Iterator[None]:
    """Put off the first search for reference cycles, and leave out those as Python exits.

    The libraries' objects are never garbage, and looking through them takes a fifth of a short
    command's time. After its first search, a long job has the usual ones.
    """
    usual = gc.get_threshold()

    def resume(phase: str, details: dict[str, int]) -> None:
        gc.set_threshold(*usual)

    gc.set_threshold(_FIRST_SEARCH)
    gc.callbacks.append(resume)
    try:
        yield
    finally:
        gc.callbacks.remove(resume)
        gc.freeze()
        gc.set_threshold(*usual)
