"""The part of the cache that a process on another machine needs."""

from collections.abc import Collection
from pathlib import Path

from pyharness.compiler import cache
from pyharness.compiler.build.fmu_export import ARCHIVE
from pyharness.files import atomic

Parcel = dict[str, bytes]
"""The contents of files, by their paths in the cache."""


def pack(folders: Collection[Path]) -> Parcel:
    """Pack these FMUs' folders, followed by the cache records that this process has used."""
    root = cache.root()
    files = [file for folder in sorted(folders) for file in sorted(folder.rglob("*"))]
    files += [file for file in list(cache.used) if not file.is_relative_to(root / "fmus")]
    return {
        file.relative_to(root).as_posix(): file.read_bytes()
        for file in files
        if file.is_relative_to(root) and file.is_file()
    }


def unpack(parcel: Parcel, root: Path) -> None:
    """Add what is missing to a cache, which a process may be reading."""
    for name, content in parcel.items():
        if not (root / name).exists():
            with atomic(root / name) as scratch:
                scratch.write_bytes(content)


def fmus_used() -> dict[str, str]:
    """Give the SHA-256 of each FMU that this process has looked up, by its name in the cache."""
    records = [cache.read(file) for file in list(cache.used) if file.parent.parent.name == "index"]
    return {record["name"]: record["checksums"][ARCHIVE] for record in records if record}
