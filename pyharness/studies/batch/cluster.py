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
from functools import partial
from pathlib import Path
from typing import Any

from pyharness.compiler.build import shipping
from pyharness.errors import CaseError, Error, ToolchainError, shown
from pyharness.studies.batch.job import Job, Outcome, Task
from pyharness.studies.batch.pool import Pool
from pyharness.studies.batch.runner import Runners, Stopped
from pyharness.version import __version__


@dataclass(frozen=True, repr=False)
class _Shipment:
    edition: int
    """Each holds the FMUs of those before it."""
    release: str
    packed: bytes
    timeout: float
    files: shipping.Parcel


class Cluster(Pool):
    def __init__(self, job: Job, client: Any) -> None:
        """`client` is a Dask client, or the address of a scheduler."""
        super().__init__(job)
        self._own = isinstance(client, str)
        self._client = _connected(client) if self._own else client
        self._name = uuid.uuid4().hex
        self._edition = 0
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
        files = shipping.pack(folders)
        self._edition += 1
        shipment = _Shipment(self._edition, _release(), self.packed, self.timeout, files)
        # As a task, which the scheduler can make again when the workers that hold it are lost.
        self._shipment = self._submit(_arrive, shipment)

    def submit(self, tasks: list[Task]) -> None:
        self._send(pickle.dumps(tasks), self._edition)  # Dask would search lists for its own tasks

    def _send(self, tasks: bytes, edition: int, lacking: str | None = None) -> None:
        """Only a worker that lacks the shipment is given it: tasks that all depended on it would
        crowd on the workers that hold it."""
        arguments = self._name, edition, tasks, self._shipment if lacking else None
        place = {"workers": [lacking], "allow_other_workers": True} if lacking else {}
        future = self._submit(_run, *arguments, **place)
        self._futures.add(future)
        future.add_done_callback(partial(self._collect, tasks, edition))

    def close(self) -> None:
        with suppress(Exception):  # the cluster may be what has failed
            if self._client.status == "running":
                self._client.cancel(list(self._futures))
                self._client.run(_leave, self._name, on_error="ignore")
        if self._own:
            self._client.close()

    def _submit(self, function: Any, *arguments: Any, **options: Any) -> Any:
        try:
            return self._client.submit(function, *arguments, pure=False, **options)
        except Exception as error:  # Dask raises nothing narrower for a client that is closed
            raise _failure(error) from None

    def _collect(self, tasks: bytes, edition: int, future: Any) -> None:
        try:
            found = future.result()
            if isinstance(found, str):
                self._send(tasks, edition, lacking=found)
            else:
                for outcome in found:
                    self.arrivals.put(outcome)
        except BaseException as error:  # a cancellation is no Exception
            self.arrivals.put(error if isinstance(error, Error) else _failure(error))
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
    return f"pyharness {__version__}, Python {python}, {sys.platform} {platform.machine()}"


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
    edition: int = 0
    busy: int = 0
    used: float = 0.0

    def close(self) -> None:
        self.runners.close()
        shutil.rmtree(self.cache, ignore_errors=True)


def _arrive(shipment: _Shipment) -> _Shipment:
    return shipment


def _run(batch: str, edition: int, tasks: bytes, shipment: _Shipment | None) -> list[Outcome] | str:
    """Gives the worker's address if it needs the shipment."""
    from distributed import get_worker

    with _lock:
        if batch in _ended:
            return []
        if shipment:
            _unpack(batch, shipment, Path(get_worker().local_directory, f"pyharness-{batch}"))
        if not (visit := _batches.get(batch)) or visit.edition < edition:
            return str(get_worker().address)
        visit.busy += 1
    try:
        return list(visit.runners.run(pickle.loads(tasks)))
    except Stopped:
        return []
    finally:
        with _lock:
            visit.busy, visit.used = visit.busy - 1, time.monotonic()


def _unpack(batch: str, shipment: _Shipment, cache: Path) -> None:
    if shipment.release != _release():
        raise ToolchainError(f"A worker has {_release()}, but the client {shipment.release}.")
    if batch not in _batches:
        for name, other in list(_batches.items()):
            if not other.busy and time.monotonic() - other.used > _ABANDONED:
                _batches.pop(name).close()
        _batches[batch] = _Visit(Runners(shipment.packed, shipment.timeout, cache), cache)
    shipping.unpack(shipment.files, cache)
    _batches[batch].edition = max(_batches[batch].edition, shipment.edition)


def _leave(batch: str) -> None:
    with _lock:
        _ended.add(batch)
        if batch in _batches:
            _batches.pop(batch).close()
