"""The Modelica files that a model comes from: our library, and a user's own."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from pyharness.compiler import cache, omc
from pyharness.errors import CaseError

LIBRARY = "Microgrid"
_STOCK_PACKAGES = ("Components", "Controls", "Filters")
_CLASS_NAME = re.compile(r"[A-Za-z_]\w*(\.[A-Za-z_]\w*)*", re.ASCII)


def library_folder() -> Path:
    """Inside the package when it is installed; beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "modelica" / LIBRARY
    return installed if installed.is_dir() else package.parent / "modelica" / LIBRARY


def stock_classes() -> dict[str, str]:
    """Full names of the library's components and blocks, by their short names."""
    return _stock_classes(library_folder())


@lru_cache
def _stock_classes(folder: Path) -> dict[str, str]:
    return {
        file.stem: f"{LIBRARY}.{package}.{file.stem}"
        for package in _STOCK_PACKAGES
        for file in sorted((folder / package).glob("*.mo"))
        if file.stem != "package"
    }


def checked_class_name(name: str) -> str:
    """`name`, if it is safe to put into Modelica source and omc calls."""
    if not _CLASS_NAME.fullmatch(name):
        raise CaseError(f'"{name}" is not the name of a Modelica class.')
    return name


@dataclass(frozen=True)
class Sources:
    """Files and package folders to load, with a digest of what they held when they were read."""

    paths: tuple[Path, ...]
    digest: str

    @classmethod
    def read(cls, own: Iterable[Path] = ()) -> "Sources":
        """The library, followed by a user's files and package folders."""
        paths = (library_folder(), *(p.parent if p.name == "package.mo" else p for p in own))
        return cls(paths, _digest(paths))

    @property
    def own(self) -> tuple[Path, ...]:
        return self.paths[1:]

    def load_calls(self) -> list[str]:
        files = [path / "package.mo" if path.is_dir() else path for path in self.paths]
        return [f"String(loadFile({omc.quote(file)}))" for file in files]

    def check_loaded(self, replies: list[omc.Reply]) -> None:
        """Check the replies to `load_calls`, and that omc saw what the digest stands for."""
        for path, reply in zip(self.paths, replies, strict=False):
            if reply.value != "true":
                raise CaseError(f"{path} cannot be loaded.\n{reply.messages}".strip())
        if _digest(self.paths) != self.digest:
            changed = " or ".join(str(path) for path in self.paths)
            raise CaseError(f"{changed} changed after the case was loaded. Load the case again.")


def _digest(paths: tuple[Path, ...]) -> str:
    contents = []
    for path in paths:
        if path.is_dir() and not (path / "package.mo").is_file():
            raise CaseError(f"{path} is not a Modelica package: it holds no package.mo.")
        for file in sorted(path.rglob("*.mo")) if path.is_dir() else [path]:
            try:
                content = hashlib.sha256(file.read_bytes()).hexdigest()
            except OSError as error:
                raise CaseError(f"{file} cannot be read: {error.strerror}.") from None
            contents.append((file.relative_to(path.parent).as_posix(), content))
    return cache.key(contents)
