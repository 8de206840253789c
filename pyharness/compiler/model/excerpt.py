"""The small part of a large library that some Modelica source can reach.

omc takes seconds to parse the whole Modelica Standard Library, at each of its starts. A class can
be reached only if its own name, and that of each package around it, is in the source or in a class
that has been reached. So leaving out the other classes changes the result of no lookup.
"""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path

from pyharness.compiler.model import libraries, source_files

_KINDS = "package|model|block|function|record|connector|class|type"
_HEAD_OR_END = re.compile(rf"\b(?:({_KINDS})\s++(?!extends\b)(\w++)(?!\s*=)|end\s++(\w++)\s*;)")
_REDECLARED = re.compile(r"\bredeclare\b[\w\s]*$")


_LEFT_OUT = " extends NotLoadedByPyharness; "
"""Stands for the body of a class that cannot be reached, so that any use of it is an error."""


@dataclass(eq=False)
class _Class:
    """The code of a class. A package keeps that of the classes in it apart."""

    name: str
    is_package: bool = True
    code: list[str] = field(default_factory=list)
    members: list["_Class"] = field(default_factory=list)
    start: int = 0
    """Where its body begins in the text of its file."""
    stop: int = 0

    @cached_property
    def words(self) -> set[str]:
        return set(re.findall(r"\w+", " ".join(self.code)))


def texts(installed: tuple[Path, ...], sources: Iterable[str]) -> list[dict[Path, str]]:
    """Give for each library the text that `sources` can reach, by file and with its line numbers.

    A package comes before its members.
    """
    words = {word for text in sources for word in re.findall(r"\w+", text)}
    found: list[dict[Path, tuple[str, _Class]]] = [{} for _ in installed]
    waiting: list[tuple[str, int, Path | _Class]] = [("", *pair) for pair in enumerate(installed)]
    while due := [item for item in waiting if not item[0] or item[0] in words]:
        waiting = [item for item in waiting if item[0] and item[0] not in words]
        for _, k, cls in due:
            if isinstance(path := cls, Path):
                waiting += [(name, k, member) for name, member in _stored_in(path).items()]
                _, cls = found[k][libraries.main_file(path)] = _read(path)
            assert isinstance(cls, _Class)
            words |= cls.words
            waiting += [(member.name, k, member) for member in cls.members]
    return [{file: _shortened(*read, words) for file, read in files.items()} for files in found]


def _shortened(text: str, top: _Class, words: set[str]) -> str:
    parts, start = [], 0
    for cls in sorted(_unreached(top, words), key=lambda cls: cls.start):
        parts += [text[start : cls.start], _LEFT_OUT, "\n" * text.count("\n", cls.start, cls.stop)]
        start = cls.stop
    return "".join(parts) + text[start:]


def _unreached(cls: _Class, words: set[str]) -> Iterator[_Class]:
    for member in cls.members:
        yield from _unreached(member, words) if member.name in words else [member]


def missing_member(library: Path, name: str) -> tuple[str, list[str]] | None:
    """Find the first part of a full name that a library lacks, with the names that are there."""
    place: Path | _Class = library
    for part in name.split(".")[1:]:
        cls = _read(place)[1] if isinstance(place, Path) else place
        members: dict[str, Path | _Class] = {member.name: member for member in cls.members}
        members |= _stored_in(place) if isinstance(place, Path) else {}
        if part not in members:
            # A short definition is among the words, and what is inherited only omc can find.
            return None if {part, "extends"} <= cls.words else (part, list(members))
        place = members[part]
    return None


def _stored_in(path: Path) -> dict[str, Path]:
    """Give the classes that a package's folder holds as files or folders, by name."""
    names = sorted(os.listdir(path)) if os.path.isdir(path) else []  # noqa: PTH208
    return {
        name.removesuffix(".mo"): path / name
        for name in names
        if name != "package.mo"
        and (name.endswith(".mo") or os.path.isfile(path / name / "package.mo"))
    }


def _read(path: Path) -> tuple[str, _Class]:
    file = libraries.main_file(path)
    return _parsed(file, source_files.checksum(str(file)))


@lru_cache(maxsize=4096)
def _parsed(file: Path, checksum: str) -> tuple[str, _Class]:
    """Give a file's text and its class. What is not understood counts to the class around it."""
    text = libraries.text_of(file)
    source = libraries.NOT_CODE.sub(lambda found: " " * len(found[0]), text)
    stack, start = [_Class("")], 0
    for found in _HEAD_OR_END.finditer(source):
        kind, name, ended = found.groups()
        before, start = source[start : found.start()], found.end()
        stack[-1].code.append(before := " ".join(before.split()))
        if name:
            if _REDECLARED.search(before):  # omc looks at such a class even if nothing names it.
                stack[-1].code.append(name)
            stack.append(_Class(name, kind == "package", start=start))
        elif ended == stack[-1].name:
            cls = stack.pop()
            cls.stop = found.start()
            if stack[-1].is_package:
                stack[-1].members.append(cls)
            else:
                stack[-1].code += cls.code
                stack[-1].members += cls.members
    outside, *unclosed = stack
    tops = outside.members
    if unclosed:  # Its members cannot be told apart, so none is left out.
        return text, _Class("", True, [source])
    code = [*outside.code, *(part for cls in tops for part in cls.code), source[start:]]
    return text, _Class("", True, code, [member for cls in tops for member in cls.members])
