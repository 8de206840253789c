"""One worker process, started again whenever it dies."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from pyharness.errors import ToolchainError
from pyharness.studies.workers.job import Outcome, Task

_ONE_THREAD = dict.fromkeys(
    ["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
# Not `multiprocessing`: it runs the user's script again, and a Dask worker may not use it.
_START = (
    "import sys; sys.path[:] = sys.argv[1:]; "
    "from pyharness.studies.workers.worker import main; main()"
)
_TRIES = 2
"""How many times a sample is tried before it counts as crashed. The first death may have come from
outside, or from what an earlier sample did to the process's memory."""
_LIFETIME = 100_000
"""A process is replaced after this many samples, because an FMU may leak memory at each reset."""
_EXIT_WAIT = 5
"""The seconds that a process which has stopped answering gets to exit with its own status."""


class Stopped(Exception):
    """The runner was closed."""


class _Died(Exception):
    """The worker process ended. `status` is its exit status, or minus the signal's number."""

    def __init__(self, status: int) -> None:
        self.timed_out = status == -signal.SIGALRM
        how = (
            f"{signal.strsignal(-status)} (signal {-status})"
            if status < 0
            else f"exit status {status}"
        )
        super().__init__(how + ", perhaps for lack of memory" * (status == -signal.SIGKILL))


class Runner:
    """Drives one worker process through its pipes.

    Only one thread may call `run`, and on Linux the process dies with that thread. Any thread may
    call `close`.
    """

    def __init__(self, packed: bytes, timeout: float, cache: Path) -> None:
        self._packed, self._timeout, self._cache = packed, timeout, cache
        self._process: Any = None
        self._lock = threading.Lock()
        self._closed = False
        self._from_case = True
        self._served = 0

    def run(self, tasks: Sequence[Task]) -> Iterator[Outcome]:
        """Yield exactly one outcome for each task, in order."""
        waiting, tries = deque(tasks), 0
        if self._served >= _LIFETIME:
            self._end()
        while waiting:
            if not self._process:
                self._start()
            self._send(list(waiting))
            while waiting and self._process:
                outcome = self._outcome(waiting[0][0])
                tries += 1
                if outcome.status != "crashed" or tries == _TRIES:
                    waiting.popleft()
                    tries, self._served = 0, self._served + 1
                    yield outcome

    def _outcome(self, number: int) -> Outcome:
        try:
            outcome: Outcome = self._receive()
        except _Died as death:
            if death.timed_out:
                return Outcome(number, "timeout", f"it took more than {self._timeout:g} s.")
            return Outcome(number, "crashed", f"its process died, and a new one too: {death}.")
        if outcome.fatal:
            self._end()
        return outcome

    def close(self) -> None:
        with self._lock:
            self._closed = True
            if self._process:
                self._process.kill()
                self._process.wait()

    def _start(self) -> None:
        """Start a process, and wait until it has loaded the job and solved the case itself.

        Samples start from that steady state. If solving it crashes or hangs, they get a flat start.
        """
        failed_starts = failed_solves = 0
        while True:
            self._spawn()
            loaded = False
            try:
                self._send((self._packed, self._from_case))
                self._receive()
                loaded = True
                self._receive()
                return
            except _Died as death:
                if loaded and self._from_case:
                    failed_solves += 1
                    self._from_case = failed_solves < _TRIES and not death.timed_out
                elif (failed_starts := failed_starts + 1) > _TRIES:
                    raise ToolchainError(f"A worker process does not start: {death}.") from None

    def _spawn(self) -> None:
        home = str(Path(__file__).parents[3])
        with self._lock:
            if self._closed:
                raise Stopped
            self._served = 0
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, *map(str, sys.path), home],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD | {"PYHARNESS_CACHE": str(self._cache)},
                start_new_session=True,  # Ctrl-C is for the driver
            )

    def _send(self, message: Any) -> None:
        with suppress(BrokenPipeError):  # receiving will tell why
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()

    def _receive(self) -> Any:
        try:
            message = pickle.load(self._process.stdout)
        except (EOFError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_EXIT_WAIT)
            status = self._end()
            raise (Stopped() if self._closed else _Died(status)) from None
        if isinstance(message, ToolchainError):
            self._end()
            raise message
        return message

    def _end(self) -> int:
        """Kill the process if there is one, and return its exit status."""
        with self._lock:
            process, self._process = self._process, None
        if not process:
            return 0
        process.kill()
        with suppress(OSError), process:  # closes the pipes, and waits
            pass
        return int(process.wait())


class Runners:
    """Gives each thread that calls `run` a runner of its own."""

    def __init__(self, packed: bytes, timeout: float, cache: Path) -> None:
        self._arguments = packed, timeout, cache
        self._runners: dict[threading.Thread, Runner] = {}
        self._lock = threading.Lock()
        self._closed = False

    def run(self, tasks: Sequence[Task]) -> Iterator[Outcome]:
        with self._lock:
            if self._closed:
                raise Stopped
            runner = self._runners.setdefault(threading.current_thread(), Runner(*self._arguments))
        return runner.run(tasks)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for runner in self._runners.values():
            runner.close()
