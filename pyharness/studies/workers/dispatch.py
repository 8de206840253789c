"""Handing samples to a pool until each has exactly one outcome."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from queue import Empty
from typing import Any, Self

from pyharness.case.file.batches import whole
from pyharness.compiler import cache
from pyharness.errors import CaseError, entry
from pyharness.studies.workers.cluster import Cluster
from pyharness.studies.workers.job import NEEDS_FMU, OK, Job, Outcome, Task
from pyharness.studies.workers.pool import Local, Pool, cores
from pyharness.studies.workers.progress import Progress

MAX_WORKERS = 1024
_CHUNK_SECONDS = 0.5
"""Samples are sent in chunks that take a worker about this long."""
_LARGEST_CHUNK = 100
"""The most samples in a chunk."""
_LEAST_CHUNKS_LEFT = 3
"""Chunks shrink so that each worker has this many still to come, and all finish together."""
_REDRAW_SECONDS = 0.5
"""How often the progress bar is drawn while no outcome arrives."""


def checked_workers(workers: Any) -> Any:
    """Check a user's `workers`: a number of processes, None for one a core, or a Dask cluster."""
    if isinstance(workers, str) or hasattr(workers, "scheduler"):
        return workers
    with entry("workers"):
        return cores() if workers is None else whole(workers, 1, MAX_WORKERS)


class Workers:
    """The workers of one study. They last through a `with` block, however often they are used.

    Args:
        workers: A number of processes, None for one a core, or a Dask client or its address.
        progress: It counts the samples of every call.
    """

    def __init__(self, job: Job, workers: Any, progress: Progress) -> None:
        self._job, self._progress = job, progress
        where = checked_workers(workers)
        self._pool: Pool = Local(job, where) if isinstance(where, int) else Cluster(job, where)
        self._folders: set[Path] = set()
        self._supplied: tuple[int, int] | None = None
        """How many FMUs the pool has, and how many of the cache's records had been used by then."""
        self._keep: Callable[[Outcome], None] = lambda outcome: None
        self._in_flight: dict[int, Any] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._pool.close()
        with suppress(Empty, CaseError):  # what had finished when the study was stopped
            while True:
                late = self._pool.arrivals.get_nowait()
                if isinstance(late, Outcome) and late.status != NEEDS_FMU:
                    self._finish(late)
        self._progress.draw(last=True)

    def measure(self, samples: Sequence[Any]) -> list[Outcome]:
        """Give the outcome of each sample, in order."""
        outcomes: list[Outcome] = []
        self.run(range(len(samples)), lambda chosen: [samples[k] for k in chosen], outcomes.append)
        return sorted(outcomes, key=lambda outcome: outcome.number)

    def run(
        self,
        numbers: Iterable[int],
        samples: Callable[[list[int]], list[Any]],
        keep: Callable[[Outcome], None],
    ) -> None:
        """Run the samples with these `numbers`, and call `keep` with each outcome as it comes.

        Args:
            samples: Gives the samples that have some numbers.
        """
        pool, progress, waiting = self._pool, self._progress, list(numbers)[::-1]
        self._keep, compiled_for = keep, set[int]()
        if self._supplied is None:
            self._supply(self._job.compile_case())
        while waiting or self._in_flight:
            slots = pool.slots
            size = min(
                progress.rate / slots * _CHUNK_SECONDS, len(waiting) / slots / _LEAST_CHUNKS_LEFT
            )
            size = max(1, min(int(size), _LARGEST_CHUNK))
            # Each worker has one chunk in hand, and one waiting.
            while waiting and len(self._in_flight) < 2 * slots * size:
                chunk = [waiting.pop() for _ in range(min(size, len(waiting)))]
                tasks = list(zip(chunk, samples(chunk), strict=True))
                self._in_flight.update(tasks)
                pool.submit(tasks)
            try:
                arrival = pool.arrivals.get(timeout=_REDRAW_SECONDS)
            except Empty:
                progress.draw()
                continue
            if isinstance(arrival, BaseException):
                raise arrival
            if arrival.status != NEEDS_FMU:
                self._finish(arrival)
            elif arrival.number in compiled_for:
                self._finish(Outcome(arrival.number).fail("error", arrival.reason))
            else:
                compiled_for.add(arrival.number)
                self._compile_for((arrival.number, self._in_flight[arrival.number]))

    def _finish(self, outcome: Outcome) -> None:
        del self._in_flight[outcome.number]
        self._keep(outcome)
        self._progress.add(outcome.status != OK)

    def _compile_for(self, task: Task) -> None:
        """Build the FMUs that a sample lacks, and submit it again.

        Only this process runs omc, because a worker that is killed would leave it running.
        """
        try:
            self._supply(self._job.compile(task[1]))
        except CaseError as error:
            self._finish(Outcome(task[0]).fail("invalid", error))
        else:
            self._pool.submit([task])

    def _supply(self, folders: set[Path]) -> None:
        """Send FMUs to the pool, unless it has them and every cache record that has been used."""
        self._folders |= folders
        before, self._supplied = self._supplied, (len(self._folders), len(cache.used))
        if before != self._supplied:
            self._pool.supply(self._folders)
