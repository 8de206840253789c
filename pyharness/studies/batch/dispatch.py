"""Handing samples to a pool until each has exactly one outcome."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from queue import Empty

import pyarrow as pa

from pyharness.compiler import cache
from pyharness.errors import CaseError
from pyharness.studies.batch.job import NEEDS_FMU, Job, Outcome, Task
from pyharness.studies.batch.pool import Pool
from pyharness.studies.batch.progress import Progress

_CHUNK_SECONDS = 0.5
"""Samples are sent in chunks that take a worker about this long."""
_LARGEST_CHUNK = 100
"""The most samples in a chunk."""
_LEAST_CHUNKS_LEFT = 3
"""Chunks shrink so that each worker has this many still to come, and all finish together."""
_REDRAW_SECONDS = 0.5
"""How often the progress bar is drawn while no outcome arrives."""


def dispatch(
    job: Job,
    samples: pa.Table,
    numbers: Iterable[int],
    pool: Pool,
    keep: Callable[[Outcome], None],
    progress: Progress,
) -> None:
    """Run the samples with these `numbers`, and call `keep` with each outcome. Closes the pool."""
    waiting = list(numbers)[::-1]
    in_flight: set[int] = set()
    compiled_for: set[int] = set()

    def tasks(chosen: list[int]) -> list[Task]:
        return list(zip(chosen, samples.take(chosen).to_pylist(), strict=True))

    def finish(outcome: Outcome) -> None:
        in_flight.remove(outcome.number)
        keep(outcome)
        progress.add(outcome.status != "ok")

    def compile_for(number: int, reason: str) -> None:
        """Build the FMUs that a sample lacks, and submit it again, but only once.

        Only this process runs omc, because a worker that is killed would leave it running.
        """
        if number in compiled_for:
            return finish(Outcome(number).fail("error", reason))
        compiled_for.add(number)
        task = tasks([number])
        try:
            needed = job.compile(job.setter(task[0][1]))
        except CaseError as error:
            return finish(Outcome(number).fail("invalid", error))
        if fmus.add(needed):
            pool.supply(fmus.folders)
        return pool.submit(task)

    try:
        fmus = _Supplied()
        fmus.add(job.compile(job.case))
        pool.supply(fmus.folders)
        while waiting or in_flight:
            slots = pool.slots
            size = min(
                progress.rate / slots * _CHUNK_SECONDS, len(waiting) / slots / _LEAST_CHUNKS_LEFT
            )
            size = max(1, min(int(size), _LARGEST_CHUNK))
            # Each worker has one chunk in hand, and one waiting.
            while waiting and len(in_flight) < 2 * slots * size:
                chunk = [waiting.pop() for _ in range(min(size, len(waiting)))]
                in_flight.update(chunk)
                pool.submit(tasks(chunk))
            try:
                arrival = pool.arrivals.get(timeout=_REDRAW_SECONDS)
            except Empty:
                progress.draw()
                continue
            if isinstance(arrival, BaseException):
                raise arrival
            if arrival.status == NEEDS_FMU:
                compile_for(arrival.number, arrival.reason)
            else:
                finish(arrival)
    finally:
        pool.close()
        with suppress(Empty, CaseError):  # what had finished when the batch was stopped
            while True:
                late = pool.arrivals.get_nowait()
                if isinstance(late, Outcome) and late.status != NEEDS_FMU:
                    finish(late)
        progress.draw(last=True)


class _Supplied:
    """The FMUs that the pool has, and how many of the cache's records had been used by then."""

    def __init__(self) -> None:
        self.folders: set[Path] = set()
        self._size = (0, 0)

    def add(self, folders: set[Path]) -> bool:
        """Add FMUs' folders, and return whether the pool now lacks any FMU or cache record."""
        self.folders |= folders
        before, self._size = self._size, (len(self.folders), len(cache.used))
        return before != self._size
