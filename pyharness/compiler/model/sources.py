"""The Modelica files that a model comes from: our library, and a user's own."""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator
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
    """Inside the package when it is installed; beside it in a checkout."""
    package = Path(__file__).resolve().parents[2]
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
        for file in sorted(folder.joinpath(*package.split(".")).glob("*.mo"))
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
    installed: tuple[Path, ...] = ()
    """The other libraries that a user's files need."""

    @classmethod
    def read(cls, own: Iterable[Path] = ()) -> "Sources":
        """The library, followed by a user's files and package folders."""
        paths = (library_folder(), *dict.fromkeys(map(_top, own)))
        digest = _digest(paths)
        needed = libraries.needed(_texts(paths[1:]), _names(paths)) if paths[1:] else ()
        return cls(paths, _digest(paths + needed) if needed else digest, needed)

    @property
    def own(self) -> tuple[Path, ...]:
        return self.paths[1:]

    def owns(self, name: str) -> bool:
        """Whether a loaded class is from the user's files, and not from a library."""
        return name.partition(".")[0] not in _names((self.paths[0], *self.installed))

    def mention(self, word: str) -> bool:
        """Whether the code of the user's files, or of the libraries that they need, has a word."""
        texts = (
            libraries.text_of(file)
            for path in self.own + self.installed
            for file in _modelica_files(path)
        )
        return any(re.search(rf"\b{word}\b", libraries.code(text)) for text in texts)

    def load_calls(self) -> list[str]:
        """Calls that give "true". After them omc looks for no class, here or on the network."""
        files = map(libraries.main_file, self.paths + self.installed)
        return [
            *(f"String(loadFile({omc.quote(file)}, uses = false))" for file in files),
            'String(setModelicaPath("no-libraries"))',  # off its own path, it fetches no index
            'String(setCommandLineOptions("--loadMissingLibraries=false"))',
        ]

    def check_loaded(self, replies: list[omc.Reply]) -> None:
        """Check the replies to `load_calls`, and that omc saw what the digest stands for."""
        for path, reply in zip(self.paths + self.installed, replies, strict=False):
            if reply.value != "true":
                raise CaseError(f"{path} cannot be loaded.\n{by_line(reply.messages)}".strip())
        if _digest(self.paths + self.installed) != self.digest:
            changed = " or ".join(map(str, self.own + self.installed + self.paths[:1]))
            raise CaseError(f"{changed} changed after the case was loaded. Load the case again.")

    def ask(self, *calls: str) -> list[str]:
        """The values of some calls, from an omc that has loaded these files."""
        loads = self.load_calls()
        with omc.workspace() as folder:
            replies = omc.ask([*loads, *calls], folder)
        self.check_loaded(replies)
        return [reply.value for reply in replies[len(loads) :]]

    def external_code(self) -> list[tuple[str, str]]:
        """Checksums of the C code that the user's classes may call, which omc's text omits."""
        return [entry for path in self.own for entry in _checksums(path, _external_files(path))]

    def place(self, name: str) -> str:
        """`[file:line] `, as omc's messages have it, for a user's own class; or nothing."""
        *packages, short = name.split(".")
        files = [file for path in self.own for file in _modelica_files(path)]
        for file in sorted(files, key=lambda file: -len({*file.parts} & {*packages})):
            source = libraries.code(libraries.text_of(file))
            if found := libraries.defines(source, short):
                line = 1 + source.count("\n", 0, found.start())
                return f"[{file}:{line}] "
        return ""

    def advice(self, messages: str) -> str:
        """What to add to omc's `messages` where they come from a missing library."""
        texts = _texts(self.own + tuple(map(libraries.main_file, self.installed)))
        return libraries.advice(messages, texts, _names(self.paths + self.installed))


def by_line(messages: str) -> str:
    """omc's messages, with each position as `[file:line]`."""
    return re.sub(r":(\d+):\d+-\d+:\d+:(?:writable|readonly)\]", r":\1]", messages)


def _top(path: Path) -> Path:
    """A file that lies `within` a package folder cannot be loaded without the rest of it."""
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
    return {path.name.removesuffix(".mo").partition(" ")[0] for path in paths}


def _texts(paths: tuple[Path, ...]) -> list[str]:
    return [libraries.text_of(file) for path in paths for file in _modelica_files(path)]


def _modelica_files(path: Path) -> list[Path]:
    """As omc finds them: only in folders that are packages."""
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


def _digest(paths: tuple[Path, ...]) -> str:
    contents: list[tuple[str, str]] = []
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
