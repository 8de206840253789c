"""The Modelica files that a model comes from: the stock library, and a user's own."""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from pyharness.compiler import cache
from pyharness.compiler.model import libraries
from pyharness.compiler.toolchain import omc
from pyharness.errors import CaseError

LIBRARY = "Microgrid"
_STOCK_PACKAGES = ("Components", "Controls", "Filters", "Abc", "Abc.Limiters")
_CLASS_NAME = re.compile(r"[A-Za-z_]\w*(\.[A-Za-z_]\w*)*", re.ASCII)
_EXTERNAL_CODE = ("Include", "Library", "C-Sources", "Source", "Src")


def library_folder() -> Path:
    """Find the stock library: inside the package when installed, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[2]
    installed = package / "modelica" / LIBRARY
    return installed if installed.is_dir() else package.parent / "modelica" / LIBRARY


def stock_classes() -> dict[str, str]:
    """Give the full names of the library's components and blocks, by their short names."""
    return _stock_classes(library_folder())


@lru_cache
def _stock_classes(folder: Path) -> dict[str, str]:
    return {
        file.stem: f"{LIBRARY}.{package}.{file.stem}"
        for package in _STOCK_PACKAGES
        for file in sorted(folder.joinpath(*package.split(".")).glob("*.mo"))
        if file.stem != "package"
    }


def checked_class_name(name: str) -> str:
    """Return a class name unchanged, or refuse it if it is unsafe in Modelica source or omc calls.

    Args:
        name: A dotted name, such as `Microgrid.Components.Line`.
    """
    if not _CLASS_NAME.fullmatch(name):
        raise CaseError(f'"{name}" is not the name of a Modelica class.')
    return name


@dataclass(frozen=True)
class Sources:
    """The files and package folders that omc must load for a model."""

    paths: tuple[Path, ...]
    """The stock library, and then the user's files and package folders."""
    digest: str
    """A hash of what all the files held when they were read. It is part of the cache's keys."""
    installed: tuple[Path, ...] = ()
    """The other installed libraries that the user's files need."""

    @classmethod
    def read(cls, own: Iterable[Path] = ()) -> "Sources":
        """Collect the stock library, a user's files, and the installed libraries that those need.

        Args:
            own: The user's `.mo` files and package folders. A file within a package brings the
                whole package.
        """
        paths = (library_folder(), *dict.fromkeys(map(_outermost_package, own)))
        digest = _digest(paths)
        needed = libraries.needed(_texts(paths[1:]), _names(paths)) if paths[1:] else ()
        return cls(paths, _digest(paths + needed) if needed else digest, needed)

    @property
    def own(self) -> tuple[Path, ...]:
        """The user's files and package folders."""
        return self.paths[1:]

    def digest_beside(self, library: Mapping[str, str]) -> str:
        """Return the digest that the user's files had beside another edition of our library.

        Args:
            library: The SHA-256 of each of that edition's files, by its path.
        """
        return _digest(self.own + self.installed, library.items())

    def owns(self, name: str) -> bool:
        """Tell whether the class of this full name is from the user's files, and not a library."""
        return name.partition(".")[0] not in _names((self.paths[0], *self.installed))

    def load_calls(self) -> list[str]:
        """Give the omc calls that load these sources. Each replies "true" if it succeeds.

        After them, omc no longer searches for a missing class, on disk or on the network.
        """
        files = map(libraries.main_file, self.paths + self.installed)
        return [
            *(f"String(loadFile({omc.quote(file)}, uses = false))" for file in files),
            'String(setModelicaPath("no-libraries"))',  # off its own path, it fetches no index
            'String(setCommandLineOptions("--loadMissingLibraries=false"))',
        ]

    def check_loaded(self, replies: list[omc.Reply]) -> None:
        """Check the replies to `load_calls`, and that no file has changed since it was read."""
        for path, reply in zip(self.paths + self.installed, replies, strict=False):
            if reply.value != "true":
                raise CaseError(f"{path} cannot be loaded.\n{by_line(reply.messages)}".strip())
        if _digest(self.paths + self.installed) != self.digest:
            changed = " or ".join(map(str, self.own + self.installed + self.paths[:1]))
            raise CaseError(f"{changed} changed after the case was loaded. Load the case again.")

    def ask(self, *calls: str) -> list[str]:
        """Load these sources in omc, and return the value of each of the scripting `calls`."""
        loads = self.load_calls()
        with omc.workspace() as folder:
            replies = omc.ask([*loads, *calls], folder)
        self.check_loaded(replies)
        return [reply.value for reply in replies[len(loads) :]]

    def external_code(self) -> list[tuple[str, str]]:
        """Give the name and checksum of each C source or library that the user's classes may call.

        The Modelica text that omc saves of a model does not include these files.
        """
        return [entry for path in self.own for entry in _checksums(path, _external_files(path))]

    def place(self, name: str) -> str:
        """Locate a user's class as `[file:line] `, to begin a message. Any other class gives ""."""
        *packages, short = name.split(".")
        files = [file for path in self.own for file in _modelica_files(path)]
        for file in sorted(files, key=lambda file: -len({*file.parts} & {*packages})):
            source = libraries.code(libraries.text_of(file))
            if found := libraries.defines(source, short):
                line = 1 + source.count("\n", 0, found.start())
                return f"[{file}:{line}] "
        return ""

    def advice(self, messages: str) -> str:
        """Say how to install each library that omc's error `messages` show to be missing."""
        texts = _texts(self.own + tuple(map(libraries.main_file, self.installed)))
        return libraries.advice(messages, texts, _names(self.paths + self.installed))


def by_line(messages: str) -> str:
    """Shorten each source position in omc's `messages` to `[file:line]`."""
    return re.sub(r":(\d+):\d+-\d+:\d+:(?:writable|readonly)\]", r":\1]", messages)


def _outermost_package(path: Path) -> Path:
    """Find the package folder that a file lies `within`, since it cannot be loaded alone."""
    path = path.parent if path.name == "package.mo" else path
    with suppress(OSError):
        while (path.parent / "package.mo").is_file() and path != path.parent:
            file = libraries.main_file(path)
            source = libraries.code(libraries.text_of(file)) if file.is_file() else ""
            if not re.match(r"\s*within\s+\w", source):
                break
            path = path.parent
    return path


def _names(paths: tuple[Path, ...]) -> set[str]:
    """Give the names of the top-level classes in these files and folders, without any version."""
    return {path.name.removesuffix(".mo").partition(" ")[0] for path in paths}


def _texts(paths: tuple[Path, ...]) -> list[str]:
    return [libraries.text_of(file) for path in paths for file in _modelica_files(path)]


def _modelica_files(path: Path) -> list[Path]:
    """List the `.mo` files under a path as omc finds them: only in folders that are packages."""
    if not os.path.isdir(path):
        return [path]
    inside = sorted(child for child in path.iterdir() if not child.name.startswith("."))
    return [
        file
        for child in inside
        if child.suffix == ".mo" or os.path.isfile(child / "package.mo")
        for file in _modelica_files(child)
    ]


def _external_files(path: Path) -> list[Path]:
    resources = (path if os.path.isdir(path) else path.parent) / "Resources"
    found = (file for name in _EXTERNAL_CODE for file in (resources / name).rglob("*"))
    return sorted(filter(os.path.isfile, found))


def _digest(paths: tuple[Path, ...], before: Iterable[tuple[str, str]] = ()) -> str:
    """Return one digest of the files under `paths`, after those whose checksums are `before`."""
    contents = list(before)
    for path in paths:
        if os.path.isdir(path) and not (path / "package.mo").is_file():
            raise CaseError(f"{path} is not a Modelica package: it holds no package.mo.")
        contents += _checksums(path, _modelica_files(path) + _external_files(path))
    return cache.key(contents)


def _checksums(path: Path, files: list[Path]) -> Iterator[tuple[str, str]]:
    for file in files:
        if os.path.exists(file) and not os.path.isfile(file):
            raise CaseError(f"{file} is not a regular file.")
        try:
            content = file.read_bytes()
        except OSError as error:
            raise CaseError(f"{file} cannot be read: {error.strerror}.") from None
        encoding = json.detect_encoding(content)[:6].upper()  # without the byte order
        if file.suffix == ".mo" and encoding in ("UTF-16", "UTF-32"):
            raise CaseError(f"{file} is in {encoding}, which omc cannot read. Save it as UTF-8.")
        yield file.relative_to(path.parent).as_posix(), hashlib.sha256(content).hexdigest()
