"""Reading a text file in the encodings in which editors and spreadsheets save it."""

import json
import math
from pathlib import Path

import charset_normalizer

from pyharness.errors import CaseError

MAX_BYTES = 50_000_000


def read_bytes(path: Path) -> bytes:
    """Read a regular file of at most `MAX_BYTES`. An error does not name it: the caller does."""
    try:
        if path.exists() and not path.is_file():
            raise CaseError("this is not a file.")
        if path.stat().st_size > MAX_BYTES:
            raise CaseError(f"the file is larger than the limit of {MAX_BYTES // 10**6} MB.")
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise CaseError(f"cannot be read: {getattr(error, 'strerror', error)}.") from None


def read_text(path: Path) -> str:
    """Read a file in UTF-8, UTF-16, UTF-32 or Windows-1252, and end each line with a line feed.

    Args:
        path: A regular file of at most `MAX_BYTES`. An error does not name it: the caller does.
    """
    content = read_bytes(path)
    # The library's own ranking, by how much a reading looks like prose, turns the UTF-8 of a short
    # table into "Â°" or into Chinese. So it rejects nothing on looks, and Unicode comes first.
    readings = charset_normalizer.from_bytes(
        content,
        cp_isolation=[json.detect_encoding(content).removesuffix("-sig"), "cp1252"],
        threshold=math.inf,
        preemptive_behaviour=False,
    )
    reading = min(readings, key=lambda reading: reading.encoding == "cp1252", default=None)
    if reading is None or "\0" in (text := str(reading)):
        raise CaseError(
            "this is not text in UTF-8, UTF-16 or Windows-1252. Save it as plain text in UTF-8."
        )
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
