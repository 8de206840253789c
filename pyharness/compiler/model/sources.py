"""The Modelica files that a model comes from: the stock library, and a user's own."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path

from pyharness.compiler import cache
from pyharness.compiler.model import excerpt, libraries, source_files
from pyharness.compiler.model.source_files import DataFile
from pyharness.compiler.toolchain import logs, omc
from pyharness.errors import CaseError

LIBRARY = "Microgrid"
_STOCK_PACKAGES = (
    *("Components", "Controls", "Filters", "Governors", "Exciters", "Protection"),
    *("Abc", "Abc.Limiters"),
)
_CLASS_NAME = re.compile(r"[A-Za-z_]\w*(\.[A-Za-z_]\w*)*", re.ASCII)
_RESOLVING_URIS = (
    "fileReference := Modelica.Utilities.Files.fullPathName(uri);",
    "fileReference := OpenModelica.Scripting.uriToFilename(uri);",
)


@lru_cache
def library_folder() -> Path:
    """Find the stock library: inside the package when installed, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[2]
    installed = package / "modelica" / LIBRARY
    return installed if installed.is_dir() else package.parent / "modelica" / LIBRARY


def stock_classes() -> dict[str, str]:
    """Give the full names of the library's components and blocks, by their short names."""
    return _stock_classes(library_folder())


def form_classes() -> dict[str, str]:
    """Give the full names of the components' three-phase forms, by names like `ThreePhase.Line`."""
    names = (file.stem for file in sorted((library_folder() / "ThreePhase").glob("*.mo")))
    return {f"ThreePhase.{n}": f"{LIBRARY}.ThreePhase.{n}" for n in names if n in stock_classes()}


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
    code_digest: str
    """A hash of the classes and the C code, as they were when they were read."""
    installed: tuple[Path, ...] = ()
    """The other installed libraries that the user's files need."""
    classes: tuple[str, ...] = ()
    """The classes of installed libraries that a case names by itself."""
    data: tuple[DataFile, ...] = ()
    """The files that the classes may read."""
    given_data: tuple[DataFile, ...] = ()
    """The files that the values of a device's parameters name."""
    libraries_digest: str = field(default="", compare=False)
    """The `code_digest` without the user's files."""

    @classmethod
    def read(cls, own: Iterable[Path] = (), classes: Iterable[str] = ()) -> "Sources":
        """Collect the stock library, a user's files, and the installed libraries that those need.

        Args:
            own: The user's `.mo` files and package folders. A file within a package brings the
                whole package.
            classes: Names of classes that will be asked for. They may be an installed library's.
        """
        paths = (library_folder(), *dict.fromkeys(map(_outermost_package, own)))
        stock, mine = map(source_files.code_checksums, (paths[:1], paths[1:]))
        texts = source_files.texts(paths[1:])
        names = [name for name in classes if "." in name and _CLASS_NAME.fullmatch(name)]
        needed = libraries.provided([*texts, *names], _names(paths)) if texts or names else ()
        others = source_files.code_checksums(needed)
        return cls(
            paths,
            cache.key(stock + mine + others),
            needed,
            tuple(name for name in names if name.partition(".")[0] in _names(needed)),
            source_files.data_files(paths[1:], needed, texts),
            libraries_digest=cache.key(stock + others),
        )

    def reading(self, strings: Iterable[str]) -> "Sources":
        """Return these sources for a device whose parameters hold `strings`, which may be files."""
        return replace(
            self, given_data=source_files.named_files(self.own + self.installed, strings)
        )

    def without_own(self) -> "Sources":
        """Return the libraries alone, unless one of them needs a package of the user's."""
        mains = source_files.texts(map(libraries.main_file, self.installed))
        if any(_names(self.own) & libraries.used_versions(text).keys() for text in mains):
            return self
        return Sources(self.paths[:1], self.libraries_digest, self.installed)

    @cached_property
    def digest(self) -> str:
        """A hash of what all the files held when they were read. It is part of the cache's keys."""
        data = self.data_checksums()
        return cache.key(self.code_digest, data) if data else self.code_digest

    def data_checksums(self) -> list[tuple[str, str]]:
        """Give the name and the checksum of each file that the classes may read."""
        return [(file.path.name, file.checksum) for file in self.data + self.given_data]

    @property
    def own(self) -> tuple[Path, ...]:
        """The user's files and package folders."""
        return self.paths[1:]

    def digest_beside(self, library: Mapping[str, str]) -> str:
        """Return the digest that the user's files had beside another edition of our library.

        Args:
            library: The SHA-256 of each of that edition's files, by its path.
        """
        return source_files.digest(self.own + self.installed, library.items())

    def owns(self, name: str) -> bool:
        """Tell whether the class of this full name is from the user's files, and not a library."""
        return name.partition(".")[0] not in _names((self.paths[0], *self.installed))

    def library_of(self, name: str) -> Path | None:
        """Find the installed library that the class of this full name would be in."""
        top = name.partition(".")[0]
        return next((path for path in self.installed if top in _names((path,))), None)

    def load_calls(self, using: str = "") -> list[str]:
        """Give the omc calls that load these sources. Each replies "true" if it succeeds.

        Of an installed library, they load only what the user's files, `classes` and the Modelica
        text `using` can reach. After them, omc no longer searches for a missing class, on disk or
        on the network.
        """
        loads = [[_load(libraries.main_file(path))] for path in self.paths]
        if self.installed:
            own = map(libraries.code, source_files.texts(self.own))
            excerpts = excerpt.texts(self.installed, [*own, *self.classes, using])
            loads += [[_load_text(*pair) for pair in files.items()] for files in excerpts]
        return [
            *map(omc.all_of, loads),
            'String(setModelicaPath("no-libraries"))',  # off its own path, it fetches no index
            'String(setCommandLineOptions("--loadMissingLibraries=false"))',
        ]

    def check_loaded(self, replies: list[omc.Reply]) -> None:
        """Check the replies to `load_calls`, and that no file has changed since it was read."""
        for path, reply in zip(self.paths + self.installed, replies, strict=False):
            if reply.value != "true":
                said = logs.cause(by_line(reply.messages))
                raise CaseError(f"{path} cannot be loaded.\n{said}".strip())
        changed = [
            file.path
            for file in self.data + self.given_data
            if file.resource and source_files.checksum(str(file.path)) != file.checksum
        ]
        if source_files.digest(self.paths + self.installed) != self.code_digest:
            changed = [*self.own, *self.installed, self.paths[0]]
        if changed:
            names = " or ".join(map(str, changed))
            raise CaseError(f"{names} changed after the case was loaded. Load the case again.")

    def ask(self, *calls: str) -> list[str]:
        """Load these sources in omc, and return the value of each of the scripting `calls`."""
        loads = self.load_calls(" ".join(calls))
        with omc.workspace() as folder:
            replies = omc.ask([*loads, *calls], folder)
        self.check_loaded(replies)
        return [reply.value for reply in replies[len(loads) :]]

    def external_code(self) -> list[tuple[str, str]]:
        """Give the name and checksum of each C source or library that the user's classes may call.

        The Modelica text that omc saves of a model does not include these files.
        """
        return [entry for path in self.own for entry in source_files.external_code(path)]

    def place(self, name: str) -> str:
        """Locate a user's class as `[file:line] `, to begin a message. Any other class gives ""."""
        *packages, short = name.split(".")
        files = [file for path in self.own for file in source_files.modelica_files(path)]
        for file in sorted(files, key=lambda file: -len({*file.parts} & {*packages})):
            source = libraries.code(libraries.text_of(file))
            if found := libraries.defines(source, short):
                line = 1 + source.count("\n", 0, found.start())
                return f"[{file}:{line}] "
        return ""

    def advice(self, messages: str) -> str:
        """Advise on each library that omc's error `messages` show to be missing or unfit."""
        texts = source_files.texts(self.own)
        return libraries.advice(messages, texts, self.paths + self.installed)


def _load(file: Path) -> str:
    return f"loadFile({omc.quote(file)}, uses = false)"


def _load_text(file: Path, text: str) -> str:
    """omc finds a package's resources from the name of its file, so that is given too."""
    if file.parent.name.startswith("ModelicaServices"):
        # The edition that is not OpenModelica's own leaves it to the tool to resolve a URI.
        text = text.replace(*_RESOLVING_URIS)
    return f"loadString({omc.quote(text)}, {omc.quote(file.as_posix())}, uses = false)"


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
    return {libraries.name_and_version(path)[0] for path in paths}
