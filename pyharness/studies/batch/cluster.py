"""Samples on a Dask cluster.

Each thread of a Dask worker drives a process of its own, so an FMU that crashes or hangs takes no
Dask worker with it. The FMUs come from the client, into the worker's scratch folder.
"""

import logging
import pickle
import platform
import shutil
import sys
import threading
import time
import uuid
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyharness
from pyharness.compiler import parcel
from pyharness.errors import CaseError, ToolchainError, shown
from pyharness.studies.batch.job import Job, Outcome, Task
from pyharness.studies.batch.pool import Pool
from pyharness.studies.batch.runner import Runners, Stopped


@dataclass(frozen=True, repr=False)
class _Shipment:
    batch: str
    release: str
    packed: bytes
    timeout: float
    files: parcel.Parcel


class Cluster(Pool):
    def __init__(self, job: Job, client: Any) -> None:
        """`client` is a Dask client, or the address of a scheduler."""
        super().__init__(job)
        self._own = isinstance(client, str)
        self._client = _connected(client) if self._own else client
        self._name = uuid.uuid4().hex
        self._futures: set[Any] = set()
        self._slots, self._counted = 1, -1e9

    @property
    def slots(self) -> int:
        if time.monotonic() - self._counted > 2:  # workers come and go
            with suppress(Exception):  # a cluster that has failed says so through its tasks
                before, self._slots = self._slots, sum(self._client.nthreads().values())
                if before and not self._slots:
                    logging.getLogger("pyharness").warning("Waiting for the cluster's workers.")
            self._counted = time.monotonic()
        return max(1, self._slots)

    def supply(self, folders: Collection[Path]) -> None:
        shipment = _Shipment(
            self._name, _release(), self.packed, self.timeout, parcel.pack(folders)
        )
        # As a task, which the scheduler can make again when the workers that hold it are lost.
        self._shipment = self._submit(_arrive, shipment)

    def submit(self, tasks: list[Task]) -> None:
        # As bytes: Dask would search the lists for tasks of its own.
        future = self._submit(_run, self._shipment, pickle.dumps(tasks))
        self._futures.add(future)
        future.add_done_callback(self._collect)

    def close(self) -> None:
        with suppress(Exception):  # the cluster may be what has failed
            if self._client.status == "running":
                self._client.cancel(list(self._futures))
                self._client.run(_leave, self._name, on_error="ignore")
        if self._own:
            self._client.close()

    def _submit(self, function: Any, *arguments: Any) -> Any:
        try:
            return self._client.submit(function, *arguments, pure=False)
        except Exception as error:  # Dask raises nothing narrower for a client that is closed
            raise _failure(error) from None

    def _collect(self, future: Any) -> None:
        try:
            for outcome in future.result():
                self.arrivals.put(outcome)
        except BaseException as error:  # a cancellation is no Exception
            self.arrivals.put(error if isinstance(error, pyharness.Error) else _failure(error))
        self._futures.discard(future)


def _failure(error: BaseException) -> ToolchainError:
    return ToolchainError(f"The cluster failed: {type(error).__name__}: {error}")


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ToolchainError('A cluster needs Dask: pip install "pyharness[dask]".') from None
    if not address.rpartition(":")[2].isdigit() or ":" not in address:
        raise CaseError(
            f"workers: {shown(address)} is neither a number nor a scheduler's address, "
            'such as "tcp://host:8786".'
        )
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ToolchainError(f"No Dask scheduler answers at {address}: {error}") from None


def _release() -> str:
    """What a client and its workers must have in common."""
    python = ".".join(platform.python_version_tuple()[:2])
    return (
        f"pyharness {pyharness.__version__}, Python {python}, {sys.platform} {platform.machine()}"
    )


# What follows runs on the Dask workers.
_lock = threading.Lock()
_batches: dict[str, "_Visit"] = {}
_ended: set[str] = set()
_ABANDONED = 60.0
"""Seconds without work, after which the next batch clears up for one whose client was killed."""


@dataclass
class _Visit:
    runners: Runners
    cache: Path
    busy: int = 0
    used: float = 0.0

    def close(self) -> None:
        self.runners.close()
        shutil.rmtree(self.cache, ignore_errors=True)


def _arrive(shipment: _Shipment) -> _Shipment:
    return shipment


def _run(shipment: _Shipment, tasks: bytes) -> list[Outcome]:
    from distributed import get_worker

    if shipment.release != _release():
        raise ToolchainError(f"A worker has {_release()}, but the client {shipment.release}.")
    with _lock:
        if shipment.batch in _ended:
            return []
        if shipment.batch not in _batches:
            for name, other in list(_batches.items()):
                if not other.busy and time.monotonic() - other.used > _ABANDONED:
                    _batches.pop(name).close()
            cache = Path(get_worker().local_directory, f"pyharness-{shipment.batch}")
            runners = Runners(shipment.packed, shipment.timeout, cache)
            _batches[shipment.batch] = _Visit(runners, cache)
        visit = _batches[shipment.batch]
        parcel.unpack(shipment.files, visit.cache)
        visit.busy += 1
    try:
        return list(visit.runners.run(pickle.loads(tasks)))
    except Stopped:
        return []
    finally:
        with _lock:
            visit.busy, visit.used = visit.busy - 1, time.monotonic()


def _leave(batch: str) -> None:
    with _lock:
        _ended.add(batch)
        if batch in _batches:
            _batches.pop(batch).close()
