"""A progress bar of one line, which a terminal and a notebook both show."""

import sys
import time
from datetime import timedelta

_WIDTH = 20


class Progress:
    def __init__(self, total: int, done: int, failed: int, wanted: bool) -> None:
        self.total, self.done, self.failed = total, done, failed
        self._shown = wanted and ("ipykernel" in sys.modules or sys.stderr.isatty())
        self._first: tuple[float, int] | None = None
        self._drawn = 0.0

    @property
    def rate(self) -> float:
        """Samples a second since the first arrived; 0 until there is a second."""
        if not self._first:
            return 0.0
        return (self.done - self._first[1]) / max(time.monotonic() - self._first[0], 1e-2)

    def add(self, failed: bool) -> None:
        self.done += 1
        self.failed += failed
        self._first = self._first or (time.monotonic(), self.done)
        self.draw()

    def draw(self, last: bool = False) -> None:
        if not self._shown or (not last and time.monotonic() - self._drawn < 0.2):
            return
        self._drawn = time.monotonic()
        bar = ("#" * (_WIDTH * self.done // self.total)).ljust(_WIDTH, "-")
        line = f"[{bar}] {self.done:,}/{self.total:,}, {self.failed:,} failed"
        if rate := self.rate:
            left = timedelta(seconds=round((self.total - self.done) / rate))
            line += f", {rate:,.{0 if rate >= 10 else 2}f}/s" + ("" if last else f", {left} left")
        print(f"\r{line:<79}", end="\n" if last else "", file=sys.stderr, flush=True)
