"""A progress bar of one line, which a terminal and a notebook both show."""

import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta
from typing import ClassVar, NamedTuple

_WIDTH = 20
_PAUSE = 0.2
"""Seconds between two drawings."""
_PATIENCE = 1.0
"""A run that ends within so many seconds gets no bar."""


class Bar:
    """It is drawn on standard error, and only where someone is watching."""

    _length: ClassVar[int] = 0
    """The characters now on the line. All bars share it, so that one can take another's place."""

    def __init__(self, wanted: bool = True, delay: float = 0.0) -> None:
        self._shown = wanted and (
            "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        )
        self._next = time.monotonic() + delay

    def draw(self, share: float, text: str, left: float | None = None, last: bool = False) -> None:
        """`left` is in seconds. The `last` drawing stays."""
        if last or time.monotonic() >= self._next:
            self.draw_now(share, text, left, last)

    def draw_now(
        self, share: float, text: str, left: float | None = None, last: bool = False
    ) -> None:
        """Draw it, however short a time has passed since the last drawing."""
        if not self._shown:
            return
        self._next = time.monotonic() + _PAUSE
        line = f"[{'#' * int(_WIDTH * share):-<{_WIDTH}}] {text}"
        if left is not None and not last:
            line += f", {timedelta(seconds=round(left))} left"
        self._write(line[: shutil.get_terminal_size().columns - 1], "\n" if last else "")

    def erase(self) -> None:
        if self._shown and Bar._length:
            self._write("", "\r")

    def _write(self, line: str, end: str) -> None:
        print(f"\r{line:<{Bar._length}}", end=end, file=sys.stderr, flush=True)
        Bar._length = 0 if end else len(line)


class _Stage(NamedTuple):
    share: float
    """The share of the job's stages that lie before it."""
    text: str


class _Runs:
    """One bar for the stages and the runs of a job, each in turn."""

    def __init__(self) -> None:
        self.bar = Bar(delay=_PATIENCE)
        self.number, self.began = 0, 0.0
        self.stage: _Stage | None = None

    def begin(self, stage: _Stage | None) -> None:
        """Show a stage, whose runs are counted from 1. None says that the last one has ended."""
        self.stage, self.number = stage, 0
        self._rest()

    def tell(self, done: int, total: int) -> None:
        if not done:
            self.number, self.began = self.number + 1, time.monotonic()
        elif done < total:
            spent = time.monotonic() - self.began
            telling = spent > _PATIENCE and done > total / 50  # the start says little of the pace
            left = spent * (total - done) / done if telling else None
            which = f"run {self.number}" if self.number > 1 else "the run"
            text = f"{100 * done // total} % of {which}"
            if self.stage:
                self.bar.draw(self.stage.share, f"{self.stage.text}, {text}", left)
            else:
                self.bar.draw(done / total, text, left)
        else:
            self._rest()

    def _rest(self) -> None:
        """Show what is to be seen between runs."""
        if self.stage:
            self.bar.draw_now(*self.stage)
        else:
            self.bar.erase()


_runs: ContextVar[_Runs | None] = ContextVar("runs", default=None)


@contextmanager
def of_runs() -> Iterator[None]:
    """Show each stage, and how far each run in time has come, within this block."""
    runs = _Runs()
    token = _runs.set(runs)
    try:
        yield
    finally:
        _runs.reset(token)
        runs.bar.erase()


@contextmanager
def stage(name: str, stages: Sequence[str]) -> Iterator[None]:
    """Show that a job is at one of its `stages`, within this block.

    It is shown at once, since nothing may draw the bar again before the stage ends.
    """
    runs, done = _runs.get(), stages.index(name)
    if runs:
        runs.begin(_Stage(done / len(stages), f"stage {done + 1} of {len(stages)}: {name}"))
    try:
        yield
    finally:
        if runs:
            runs.begin(None)


def tell(done: int, total: int) -> None:
    """So many of a run's output points are there. Each run begins with 0."""
    if runs := _runs.get():
        runs.tell(done, total)


def erase() -> None:
    """Make room for a message. The bar comes back below it."""
    if runs := _runs.get():
        runs.bar.erase()
