"""The folder that holds the compiler, declarations and FMUs, shared between processes."""

import hashlib
import json
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import platformdirs

from pyharness.compiler import wheel
from pyharness.errors import CaseError, ToolchainError
from pyharness.files import write_text

T = TypeVar("T")
used: dict[Path, None] = {}
"""The paths of the records that this process has read or written, as an ordered set."""
_QUIET_WAIT = 15
"""The seconds to wait for a lock before telling the user about it."""


def root() -> Path:
    """Return the cache folder: `PYHARNESS_CACHE` if that is set, or else the user's cache."""
    found = _root(os.environ.get("PYHARNESS_CACHE"))
    return found if found.is_absolute() else found.absolute()


@lru_cache(maxsize=8)
def _root(moved: str | None) -> Path:
    return Path(os.path.expanduser(moved)) if moved else platformdirs.user_cache_path("pyharness")


def key(*parts: object) -> str:
    """Return a hash of `parts`, which JSON must be able to hold, to serve as a file name."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def read(path: Path) -> Any:
    """Return a stored record, or None if it is absent or damaged and the wheel has no copy."""
    record = _read(path)
    return _read(path) if record is None and wheel.restore(root(), path) else record


def _read(path: Path) -> Any:
    try:
        stored = json.loads(path.read_bytes())
        if stored["key"] != key(stored["record"]):
            return None
    except (OSError, ValueError, KeyError, TypeError):
        return None
    used[path] = None
    return stored["record"]


def write(path: Path, record: Any) -> None:
    """Store a record with a checksum, atomically."""
    try:
        write_text(path, json.dumps({"key": key(record), "record": record}))
    except CaseError as error:
        raise ToolchainError(f"{error} Set PYHARNESS_CACHE to another folder.") from None
    used[path] = None


def remembered(find: Callable[[], T], *parts: object) -> T:
    """Return the record with the key `parts`. If there is none, call `find` and store its result.

    This keeps omc's answers about models, so that each question is asked once.
    """
    path = root() / "models" / f"{key(*parts)}.json"
    record: T | None = read(path)
    if record is None:
        record = find()
        with locked("models"):
            write(path, record)
    return record


@contextmanager
def locked(name: str, subject: str = "") -> Iterator[None]:
    """Hold a lock between processes while the cache is changed.

    The lock is released if its holder dies. Each `subject` under a `name` has a lock of its own.
    """
    from filelock import FileLock, Timeout

    try:
        (root() / "locks").mkdir(parents=True, exist_ok=True)
        lock = FileLock(root() / "locks" / (f"{name}-{key(subject)}" if subject else name))
        try:
            lock.acquire(timeout=_QUIET_WAIT)
        except Timeout:
            logging.getLogger("pyharness").info("Waiting for another process's %s", name)
            lock.acquire()
        try:
            yield
        finally:
            lock.release()
    except OSError as error:
        raise ToolchainError(
            f"The cache at {root()} cannot be written: {error.strerror or error}. "
            "Set PYHARNESS_CACHE to another folder."
        ) from error
