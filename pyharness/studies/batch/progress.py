"""How far a batch has come."""

import time

from pyharness.progress import Bar


class Progress:
    def __init__(self, total: int, done: int, failed: int, wanted: bool) -> None:
        self.total, self.done, self.failed = total, done, failed
        self._bar = Bar(wanted)
        self._first: tuple[float, int] | None = None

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
        text, left = f"{self.done:,}/{self.total:,}, {self.failed:,} failed", None
        if rate := self.rate:
            text += f", {rate:,.{0 if rate >= 10 else 2}f}/s"
            left = (self.total - self.done) / rate
        self._bar.draw(self.done / max(self.total, 1), text, left, last)
