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
from pyharness.studies.workers.job import Job, Outcome, Task
from pyharness.studies.workers.runner import Runners, Stopped

_PAUSE = 0.01
"""The seconds for which the outcomes of quick samples are left to gather in the pipe. Waking for
each one would take a tenth of the processor time from the workers."""
_QUICK_WAITS = (_PAUSE / 50, _PAUSE / 2)
"""A wait for an outcome within these seconds shows a quick sample. After a shorter one, the outcome
had gathered already."""
_LEAST_BACKLOG = 12
"""A pause is taken only if the worker has more samples than this left to keep it busy."""


class Pool:
    """Workers that take tasks through `submit`, and put their outcomes into `arrivals`."""

    def __init__(self, job: Job) -> None:
        import cloudpickle  # it sends a notebook's functions too

        try:
            self.packed: bytes = cloudpickle.dumps((job, installation.find()))
        except (TypeError, RuntimeError, cloudpickle.pickle.PicklingError) as error:
            raise CaseError(f"metrics: a function cannot be sent to workers: {error}.") from None
        self.timeout = job.timeout
        self.arrivals: SimpleQueue[Outcome | BaseException] = SimpleQueue()
        """An outcome for each task, or an exception that ends the batch."""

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
    """A pool of worker processes on this machine, each driven by a thread of its own."""

    def __init__(self, job: Job, workers: int) -> None:
        super().__init__(job)
        self._workers = workers
        # Outcomes that have gathered are lost in a kill, and their samples run again. So they do
        # not gather if a user's function could have side effects, or if traces make them large.
        self._gathers = job.is_repeatable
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
                quick = _QUICK_WAITS[0] < time.monotonic() - asked < _QUICK_WAITS[1]
                if self._gathers and quick and len(tasks) - done > _LEAST_BACKLOG:
                    time.sleep(_PAUSE)
                asked = time.monotonic()
        except Stopped:
            pass
        except Exception as error:
            self.arrivals.put(error)


def cores() -> int:
    """Return the number of processor cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
