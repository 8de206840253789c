"""The cache entries that a platform wheel carries, so that stock models need no compiler."""

import zipfile
from functools import cache
from pathlib import Path

from pyharness.errors import CaseError, ToolchainError
from pyharness.files import atomic

FILE = Path(__file__).with_name("prebuilt.zip")


@cache
def names() -> list[str]:
    """List the carried files, as paths in the cache. An installation from source has none."""
    if not FILE.exists():
        return []
    with zipfile.ZipFile(FILE) as archive:
        return archive.namelist()


def restore(root: Path, path: Path) -> list[Path]:
    """Copy the carried files at or under `path` into the cache at `root`, and list them."""
    wanted = path.relative_to(root).as_posix() + "/" if path.is_relative_to(root) else "/"
    found = [name for name in names() if (name + "/").startswith(wanted)]
    try:
        for name in found:
            with zipfile.ZipFile(FILE) as archive, atomic(root / name) as scratch:
                scratch.write_bytes(archive.read(name))
    except CaseError as error:
        raise ToolchainError(f"{error} Set PYHARNESS_CACHE to another folder.") from None
    return [root / name for name in found]
