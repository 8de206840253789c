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
from pyharness.studies.workers.job import Job, Outcome, Task
from pyharness.studies.workers.pool import Pool
from pyharness.studies.workers.runner import Runners, Stopped
from pyharness.version import __version__

_RECOUNT_INTERVAL = 2
"""The seconds after which the cluster's threads are counted again, since workers come and go."""


@dataclass(frozen=True, repr=False)
class _Shipment:
    """What a Dask worker needs before it can run samples: the pickled job and its FMUs' files."""

    edition: int
    """The shipment's number, from 1. Each has all the FMUs of those before it."""
    release: str
    packed: bytes
    timeout: float
    files: shipping.Parcel


class Cluster(Pool):
    """A pool that runs samples as tasks on a Dask cluster."""

    def __init__(self, job: Job, client: Any) -> None:
        """`client` is a Dask client, or the address of a scheduler."""
        super().__init__(job)
        self._owns_client = isinstance(client, str)
        self._client = _connected(client) if self._owns_client else client
        self._name = uuid.uuid4().hex
        self._edition = 0
        self._futures: set[Any] = set()
        self._slots, self._counted_at = 1, -1e9

    @property
    def slots(self) -> int:
        if time.monotonic() - self._counted_at > _RECOUNT_INTERVAL:
            with suppress(Exception):  # a cluster that has failed says so through its tasks
                before, self._slots = self._slots, sum(self._client.nthreads().values())
                if before and not self._slots:
                    logging.getLogger("pyharness").warning("Waiting for the cluster's workers.")
            self._counted_at = time.monotonic()
        return max(1, self._slots)

    def supply(self, folders: Collection[Path]) -> None:
        files = shipping.pack(folders)
        self._edition += 1
        shipment = _Shipment(self._edition, _release(), self.packed, self.timeout, files)
        # As a task, which the scheduler can make again when the workers that hold it are lost.
        self._shipment = self._submit(_hold_shipment, shipment)

    def submit(self, tasks: list[Task]) -> None:
        self._send(pickle.dumps(tasks), self._edition)  # Dask would search lists for its own tasks

    def _send(self, tasks: bytes, edition: int, lacking: str | None = None) -> None:
        """Submit pickled tasks, with the shipment if the worker at the address `lacking` needs it.

        If all tasks depended on the shipment, Dask would crowd them onto the workers that hold it.
        """
        arguments = self._name, edition, tasks, self._shipment if lacking else None
        place = {"workers": [lacking], "allow_other_workers": True} if lacking else {}
        future = self._submit(_run, *arguments, **place)
        self._futures.add(future)
        future.add_done_callback(partial(self._collect, tasks, edition))

    def close(self) -> None:
        with suppress(Exception):  # the cluster may be what has failed
            if self._client.status == "running":
                self._client.cancel(list(self._futures))
                self._client.run(_end_batch, self._name, on_error="ignore")
        if self._owns_client:
            self._client.close()

    def _submit(self, function: Any, *arguments: Any, **options: Any) -> Any:
        try:
            return self._client.submit(function, *arguments, pure=False, **options)
        except Exception as error:  # Dask raises nothing narrower for a client that is closed
            raise _failure(error) from None

    def _collect(self, tasks: bytes, edition: int, future: Any) -> None:
        """Pass on a task's outcomes, or send it again if its worker lacked the shipment."""
        try:
            reply = future.result()
            if isinstance(reply, str):
                self._send(tasks, edition, lacking=reply)
            else:
                for outcome in reply:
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
    """Describe the versions and the platform, which a client and its workers must share."""
    python = ".".join(platform.python_version_tuple()[:2])
    return f"pyharness {__version__}, Python {python}, {sys.platform} {platform.machine()}"


# What follows runs on the Dask workers.
_lock = threading.Lock()
_batches: dict[str, "_WorkerBatch"] = {}
_ended: set[str] = set()
_ABANDONED_AFTER = 60.0
"""After this many idle seconds a batch's client counts as dead, and the next batch clears up."""


@dataclass
class _WorkerBatch:
    """What a Dask worker keeps for one batch: its processes, and a cache of its FMUs."""

    runners: Runners
    cache: Path
    edition: int = 0
    busy: int = 0
    """How many of the batch's tasks are running."""
    used: float = 0.0
    """When the last of them ended, by `time.monotonic`."""

    def close(self) -> None:
        self.runners.close()
        shutil.rmtree(self.cache, ignore_errors=True)


def _hold_shipment(shipment: _Shipment) -> _Shipment:
    """Return the shipment, so that it becomes a task's result on the cluster."""
    return shipment


def _run(batch: str, edition: int, tasks: bytes, shipment: _Shipment | None) -> list[Outcome] | str:
    """Run samples on this Dask worker, or return its address if it needs the shipment first."""
    from distributed import get_worker

    with _lock:
        if batch in _ended:
            return []
        if shipment:
            _unpack(batch, shipment, Path(get_worker().local_directory, f"pyharness-{batch}"))
        if not (state := _batches.get(batch)) or state.edition < edition:
            return str(get_worker().address)
        state.busy += 1
    try:
        return list(state.runners.run(pickle.loads(tasks)))
    except Stopped:
        return []
    finally:
        with _lock:
            state.busy, state.used = state.busy - 1, time.monotonic()


def _unpack(batch: str, shipment: _Shipment, cache: Path) -> None:
    if shipment.release != _release():
        raise ToolchainError(f"A worker has {_release()}, but the client {shipment.release}.")
    if batch not in _batches:
        for name, other in list(_batches.items()):
            if not other.busy and time.monotonic() - other.used > _ABANDONED_AFTER:
                _batches.pop(name).close()
        _batches[batch] = _WorkerBatch(Runners(shipment.packed, shipment.timeout, cache), cache)
    shipping.unpack(shipment.files, cache)
    _batches[batch].edition = max(_batches[batch].edition, shipment.edition)


def _end_batch(batch: str) -> None:
    with _lock:
        _ended.add(batch)
        if batch in _batches:
            _batches.pop(batch).close()
