"""Where samples are sent, and worker processes on this machine."""

import os
import time
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue

from pyharness.compiler import cache
from pyharness.compiler.toolchain import installation
from pyharness.errors import CaseError
from pyharness.studies.batch.job import Job, Outcome, Task
from pyharness.studies.batch.runner import Runners, Stopped

_PAUSE = 0.01
"""Seconds for which the outcomes of quick samples gather. Waking for each would take a tenth of
the time that the workers have."""


class Pool:
    def __init__(self, job: Job) -> None:
        import cloudpickle  # it sends a notebook's functions too

        try:
            self.packed: bytes = cloudpickle.dumps((job, installation.find()))
        except (TypeError, RuntimeError, cloudpickle.pickle.PicklingError) as error:
            raise CaseError(f"metrics: a function cannot be sent to workers: {error}.") from None
        self.timeout = job.timeout
        self.arrivals: SimpleQueue[Outcome | BaseException] = SimpleQueue()
        """An outcome for each task; or what ends the batch."""

    @property
    def slots(self) -> int:
        """How many samples it can work on at once."""
        raise NotImplementedError

    def supply(self, folders: Collection[Path]) -> None:
        """Let the tasks that follow find these FMUs."""

    def submit(self, tasks: list[Task]) -> None:
        raise NotImplementedError

    def close(self) -> None:
        """Stop at once, and leave no process behind."""
        raise NotImplementedError


class Local(Pool):
    def __init__(self, job: Job, workers: int) -> None:
        super().__init__(job)
        self._workers = workers
        # A kill loses what has gathered, and a user's function may have effects. Traces are large.
        self._gathers = not job.traces and not any(metric.own for metric in job.metrics)
        self._runners = Runners(self.packed, self.timeout, cache.root())
        self._threads = ThreadPoolExecutor(workers, "pyharness-batch")

    @property
    def slots(self) -> int:
        return self._workers

    def submit(self, tasks: list[Task]) -> None:
        self._threads.submit(self._run, tasks)

    def close(self) -> None:
        self._runners.close()
        self._threads.shutdown(cancel_futures=True)

    def _run(self, tasks: list[Task]) -> None:
        try:
            asked = time.monotonic()
            for done, outcome in enumerate(self._runners.run(tasks), 1):
                self.arrivals.put(outcome)
                quick = _PAUSE / 50 < time.monotonic() - asked < _PAUSE / 2  # but none was waiting
                if self._gathers and quick and len(tasks) - done > 12:  # the worker has enough
                    time.sleep(_PAUSE)
                asked = time.monotonic()
        except Stopped:
            pass
        except Exception as error:
            self.arrivals.put(error)


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
