"""How far a study has come."""

import time

from pyharness.progress import Bar

_LEAST_ELAPSED = 1e-2
"""The shortest time that a rate is taken over, in s."""


class Progress:
    """Counts the samples that are done and that failed, and draws the bar if it is `wanted`.

    A search that cannot know its `total` gives an estimate, and may correct that as it goes.
    """

    def __init__(self, total: int, done: int = 0, failed: int = 0, wanted: bool = True) -> None:
        self.total, self.done, self.failed = total, done, failed
        self._bar = Bar(wanted)
        self._first: tuple[float, int] | None = None

    @property
    def rate(self) -> float:
        """The samples finished per second since the first one, or 0 until two have finished."""
        if not self._first:
            return 0.0
        return (self.done - self._first[1]) / max(time.monotonic() - self._first[0], _LEAST_ELAPSED)

    def add(self, failed: bool) -> None:
        self.done += 1
        self.failed += failed
        self._first = self._first or (time.monotonic(), self.done)
        self.draw()

    def draw(self, last: bool = False) -> None:
        text, left = f"{self.done:,}/{self.total:,}, {self.failed:,} failed", None
        if rate := self.rate:
            text += f", {rate:,.{0 if rate >= 10 else 2}f}/s"
            left = max(self.total - self.done, 0) / rate
        self._bar.draw(self.done / max(self.total, self.done, 1), text, left, last)
