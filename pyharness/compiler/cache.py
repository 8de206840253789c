"""The folder that holds the compiler, declarations and FMUs, shared between processes."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import platformdirs

from pyharness.errors import ToolchainError
from pyharness.files import write_text


def root() -> Path:
    """The cache folder. `PYHARNESS_CACHE` moves it."""
    moved = os.environ.get("PYHARNESS_CACHE")
    return (
        Path(moved).expanduser().absolute() if moved else platformdirs.user_cache_path("pyharness")
    )


def key(*parts: object) -> str:
    """A name that stands for the content of `parts`."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def read(path: Path) -> Any:
    """A stored record, or None when it is absent or damaged."""
    try:
        stored = json.loads(path.read_bytes())
        return stored["record"] if stored["key"] == key(stored["record"]) else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def write(path: Path, record: Any) -> None:
    """Store a record with a checksum, atomically."""
    write_text(path, json.dumps({"key": key(record), "record": record}))


@contextmanager
def locked(name: str) -> Iterator[None]:
    """Hold a lock between processes while the cache is changed. It dies with its holder."""
    from filelock import FileLock

    try:
        (root() / "locks").mkdir(parents=True, exist_ok=True)
        with FileLock(root() / "locks" / name):
            yield
    except OSError as error:
        raise ToolchainError(
            f"The cache at {root()} cannot be written: {error.strerror or error}. "
            "Set PYHARNESS_CACHE to another folder."
        ) from error
