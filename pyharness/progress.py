"""A progress bar of one line, which a terminal and a notebook both show."""

import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta

_WIDTH = 20
_PAUSE = 0.2
"""Seconds between two drawings."""
_PATIENCE = 1.0
"""A run that ends within so many seconds gets no bar."""


class Bar:
    """It is drawn on standard error, and only where someone is watching."""

    def __init__(self, wanted: bool = True, delay: float = 0.0) -> None:
        self._shown = wanted and (
            "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        )
        self._next = time.monotonic() + delay
        self._length = 0

    def draw(self, share: float, text: str, left: float | None = None, last: bool = False) -> None:
        """`left` is in seconds. The `last` drawing stays."""
        if not self._shown or (not last and time.monotonic() < self._next):
            return
        self._next = time.monotonic() + _PAUSE
        line = f"[{'#' * int(_WIDTH * share):-<{_WIDTH}}] {text}"
        if left is not None and not last:
            line += f", {timedelta(seconds=round(left))} left"
        self._write(line[: shutil.get_terminal_size().columns - 1], "\n" if last else "")

    def erase(self) -> None:
        if self._length:
            self._write("", "\r")

    def _write(self, line: str, end: str) -> None:
        print(f"\r{line:<{self._length}}", end=end, file=sys.stderr, flush=True)
        self._length = 0 if end else len(line)


class _Runs:
    """One bar for the runs of a job, each in turn."""

    def __init__(self) -> None:
        self.bar = Bar(delay=_PATIENCE)
        self.number, self.began = 0, 0.0

    def tell(self, done: int, total: int) -> None:
        if not done:
            self.number, self.began = self.number + 1, time.monotonic()
        elif done < total:
            spent = time.monotonic() - self.began
            telling = spent > _PATIENCE and done > total / 50  # the start says little of the pace
            left = spent * (total - done) / done if telling else None
            which = f"run {self.number}" if self.number > 1 else "the run"
            self.bar.draw(done / total, f"{100 * done // total} % of {which}", left)
        else:
            self.bar.erase()


_runs: ContextVar[_Runs | None] = ContextVar("runs", default=None)


@contextmanager
def of_runs() -> Iterator[None]:
    """Show how far each run in time has come, within this block."""
    runs = _Runs()
    token = _runs.set(runs)
    try:
        yield
    finally:
        _runs.reset(token)
        runs.bar.erase()


def tell(done: int, total: int) -> None:
    """So many of a run's output points are there. Each run begins with 0."""
    if runs := _runs.get():
        runs.tell(done, total)


def erase() -> None:
    """Make room for a message. The bar comes back below it."""
    if runs := _runs.get():
        runs.bar.erase()
