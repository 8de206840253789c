"""Where a run's values are kept: in memory, or in a nameless file once they are many."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np

from pyharness import progress
from pyharness.arrays import Floats
from pyharness.errors import CaseError

IN_MEMORY = 2**23
"""The most values that are held at once: 64 MB."""


class Spool:
    """Takes rows in turn. The file holds each column in one piece, as it will be read."""

    def __init__(self, rows: int, columns: int) -> None:
        self.count = 0
        self._rows, self._written = rows, 0
        self._block = np.empty((min(rows, max(IN_MEMORY // max(columns, 1), 1)), columns))
        self._file: IO[bytes] | None = None
        if len(self._block) < rows:
            with _writing():
                if (size := 8 * rows * columns) > shutil.disk_usage(tempfile.gettempdir()).free:
                    raise OSError(f"{size / 1e9:.3g} GB are needed, and less is free")
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                self._file.truncate(size)

    def add(self, rows: Floats) -> None:
        if not self.count:
            progress.tell(0, self._rows)
        while len(rows):
            held = self.count - self._written
            if held == len(self._block):
                self._write()
                continue
            part, rows = rows[: len(self._block) - held], rows[len(self._block) - held :]
            self._block[held : held + len(part)] = part
            self.count += len(part)
            progress.tell(self.count, self._rows)

    def values(self) -> Floats:
        """All that was added. Nothing can be added after it."""
        progress.erase()
        if not self._file:
            return self._block[: self.count]
        self._write()
        shape = (self._rows, self._block.shape[1])
        with self._file:
            return np.asarray(np.memmap(self._file, float, "r", 0, shape, "F"))[: self.count]

    def _write(self) -> None:
        assert self._file
        with _writing():
            for k, column in enumerate(self._block[: self.count - self._written].T):
                self._file.seek(8 * (k * self._rows + self._written))
                self._file.write(column.tobytes())
            self._file.flush()
        self._written = self.count


@contextmanager
def _writing() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise CaseError(
            f"The run's values cannot be kept in {tempfile.gettempdir()}: "
            f"{error.strerror or error}. Record fewer variables, or set TMPDIR to another folder."
        ) from None
