"""Unpacking an FMU that another tool made. Nothing in the archive is trusted, and nothing runs."""

import hashlib
import math
import re
import shutil
import stat
import tempfile
import zipfile
import zlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PureWindowsPath
from typing import Any

from pyharness.compiler import cache
from pyharness.errors import CaseError, listing, shown

MAX_BYTES = 1_000_000_000
MAX_DESCRIPTION_BYTES = 200_000_000
MAX_FILES = 100_000
MAX_SCALARS = 1_000_000
INTERFACES = {"ModelExchange": "modelExchange", "CoSimulation": "coSimulation"}
"""The attribute of FMPy's model description for each FMI interface."""
_DESCRIPTION = "modelDescription.xml"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)
"""The exceptions that unpacking a damaged archive can raise."""


@dataclass(frozen=True)
class Archive:
    """An FMU's file, with the checksum of what it held when it was read."""

    path: Path
    digest: str

    @classmethod
    def read(cls, path: Path) -> "Archive":
        return cls(path, _digest(path))

    @property
    def folder(self) -> Path:
        """The folder in the cache that holds the FMU's files. They are unpacked on first use."""
        folder = cache.root() / "archives" / self.digest[:24]
        if not (folder / _DESCRIPTION).is_file():
            with cache.locked("archives"):
                if not (folder / _DESCRIPTION).is_file():
                    self._unpack(folder)
        return folder

    @property
    def description(self) -> Any:
        """The FMU's model description, as FMPy reads it."""
        return _description(self.folder)

    def library(self, interface: str) -> Path:
        """Return the shared library that implements an interface on this platform."""
        import fmpy

        description = self.description
        name = getattr(description, INTERFACES[interface]).modelIdentifier
        if not re.fullmatch(r"\w[\w.-]{0,200}", name or "", re.ASCII):
            raise CaseError(f"its modelIdentifier, {shown(name)}, is not the name of a library.")
        platform = fmpy.platform if description.fmiVersion == "2.0" else fmpy.platform_tuple
        binaries = self.folder / "binaries"
        file = binaries / platform / (name + fmpy.sharedLibraryExtension)
        if not file.is_file():
            others = sorted(
                found.relative_to(binaries).as_posix() for found in binaries.glob("*/*")
            )
            raise CaseError(
                f"it has no binary for this platform: binaries/{platform}/{file.name} is missing. "
                + (f"It has {listing(others)}." if others else "It has no binaries at all.")
            )
        return file

    def _unpack(self, folder: Path) -> None:
        """Unpack into a scratch folder, and move that into place once its description is valid."""
        if _digest(self.path) != self.digest:
            raise CaseError(f"{self.path} changed after the case was loaded. Load the case again.")
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".") as scratch:
            unpacked = Path(scratch) / "fmu"
            try:
                with zipfile.ZipFile(self.path) as archive:
                    for name, member in _members(archive).items():
                        (unpacked / name).parent.mkdir(parents=True, exist_ok=True)
                        # A link becomes a plain file, and no more than the stated size is read.
                        with archive.open(member) as source, (unpacked / name).open("xb") as target:
                            shutil.copyfileobj(source, target)
                        if member.external_attr >> 16 & stat.S_IXUSR:  # the Unix mode
                            (unpacked / name).chmod(0o755)
            except _DAMAGE as error:
                cause = getattr(error, "strerror", None) or error
                raise CaseError(f"it cannot be unpacked as a zip archive: {cause}.") from None
            _description(unpacked)
            shutil.rmtree(folder, ignore_errors=True)
            unpacked.rename(folder)


def _digest(path: Path) -> str:
    try:
        if path.exists() and not path.is_file():
            raise CaseError("this is not a file.")
        if path.stat().st_size > MAX_BYTES:
            raise CaseError(f"the file is larger than the limit of {MAX_BYTES // 10**6:,} MB.")
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError) as error:
        raise CaseError(f"cannot be read: {getattr(error, 'strerror', error)}.") from None


def _members(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """Return the archive's files by relative path, after checking their sizes and their paths."""
    every = archive.infolist()
    if len(every) > MAX_FILES:
        raise CaseError(f"it holds {len(every):,} files, but the limit is {MAX_FILES:,}.")
    if (size := sum(member.file_size for member in every)) > MAX_BYTES:
        raise CaseError(
            f"it unpacks to {size / 1e6:,.0f} MB, but the limit is {MAX_BYTES // 10**6:,} MB."
        )
    members = {}
    for member in every:
        path = PureWindowsPath(member.filename)  # it takes both kinds of slash, and knows drives
        if path.anchor or any(not part.strip(". ") or ":" in part for part in path.parts):
            raise CaseError(f"the path {shown(ascii(member.filename)[1:-1])} leaves its folder.")
        if path.parts and not member.filename.endswith(("/", "\\")):
            members[path.as_posix()] = member
    if _DESCRIPTION not in members:
        nested = any(name.endswith("/" + _DESCRIPTION) for name in members)
        hint = " Zip what is in the FMU's folder, not the folder itself." * nested
        raise CaseError(f"it has no {_DESCRIPTION} at its top, so it is not an FMU.{hint}")
    if members[_DESCRIPTION].file_size > MAX_DESCRIPTION_BYTES:
        limit = MAX_DESCRIPTION_BYTES // 10**6
        raise CaseError(f"its {_DESCRIPTION} is larger than the limit of {limit} MB.")
    return members


@lru_cache(maxsize=32)
def _description(folder: Path) -> Any:
    """Read an unpacked FMU's description with FMPy, once its XML and FMI version have passed."""
    from xml.parsers import expat

    from fmpy import read_model_description

    def refuse_doctype(*_: object) -> None:
        raise CaseError(f"its {_DESCRIPTION} has a DOCTYPE, which FMI does not use.")

    def check_version(_: str, attributes: dict[str, str]) -> None:
        parser.StartElementHandler = None
        version = attributes.get("fmiVersion", "")
        if not re.fullmatch(r"2\.0|3\.\d+(\.\d+)?", version):
            raise CaseError(f"its FMI version is {shown(version)}, but only 2.0 and 3 are read.")

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler, parser.StartElementHandler = refuse_doctype, check_version
    try:
        with (folder / _DESCRIPTION).open("rb") as file:
            parser.ParseFile(file)
        description = read_model_description(folder, validate=False)
    except CaseError:
        raise
    except Exception as error:  # FMPy raises whatever a broken description leads it to
        raise CaseError(f"its {_DESCRIPTION} is broken: {str(error)[:300]}") from None
    sizes = [math.prod(variable.shape or ()) for variable in description.modelVariables]
    if sum(map(abs, sizes)) > MAX_SCALARS:
        raise CaseError(f"it has more variables than the limit of {MAX_SCALARS:,}.")
    return description
