"""Finding the installed Modelica libraries that a user's files need.

omc could look for them itself, but it would go to the network for a name that it does not know, and
the cache would not notice when they change.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from pyharness.compiler.toolchain import package_manager
from pyharness.compiler.toolchain.package_manager import DEFAULT_VERSION, STANDARD_LIBRARY

NOT_CODE = re.compile(r'"(?:[^"\\]++|\\.)*+"|//[^\n]*+|/\*.*?(?:\*/|\Z)', re.DOTALL)
_USES = re.compile(r"uses(?<!\wuses)\s*\(((?:[^()]++|\([^()]*+\))*+)\)")
_USED = re.compile(r'\b(\w++)\s*\(\s*version\s*=\s*"([\w.+ -]*)"')
_NOT_FOUND = re.compile(r"(?:lass|Import|Variable|Function) \.?(\w+)([\w.*]*) not found in scope")
_STANDARD = re.compile(rf"(?<![\w.])\.?({STANDARD_LIBRARY}(?=\.)|Complex(?=\s+\w|\.))")
"""Matches a use of the standard library, or of the record that is installed with it."""


def text_of(file: Path) -> str:
    """Read a `.mo` file as omc does: as UTF-8, with a placeholder for any other byte."""
    return file.read_text(encoding="utf-8-sig", errors="replace")


def code(text: str) -> str:
    """Remove the comments and strings from Modelica source, and keep its line numbers."""
    return NOT_CODE.sub(lambda found: " " + "\n" * found[0].count("\n"), text)


def main_file(path: Path) -> Path:
    """Give the file that omc loads for a path: the file itself, or a folder's `package.mo`."""
    return path / "package.mo" if path.is_dir() else path


def name_and_version(path: Path) -> tuple[str, str]:
    """Split the name of a library's file or folder, such as `Modelica 4.0.0+maint.om`."""
    name, _, version = path.name.removesuffix(".mo").partition(" ")
    return name, version


def provided(texts: list[str], loaded: set[str]) -> tuple[Path, ...]:
    """Give what `needed` gives, after installing the standard library if that is missing."""
    found = needed(texts, loaded)
    source = "\n".join(map(code, texts))
    missing = set(_STANDARD.findall(source)) - loaded - {name_and_version(p)[0] for p in found}
    versions = used_versions("\n".join([*map(text_of, map(main_file, found)), *texts]))
    if STANDARD_LIBRARY in versions and found:  # Another library may be the one that uses it.
        missing |= {STANDARD_LIBRARY} - loaded - {name_and_version(path)[0] for path in found}
    if all(defines(source, name) for name in missing):
        return found
    package_manager.install(versions.get(STANDARD_LIBRARY) or DEFAULT_VERSION)
    return needed(texts, loaded)


def needed(texts: list[str], loaded: set[str]) -> tuple[Path, ...]:
    """Find the installed libraries that some source names, and those that they use in turn.

    Args:
        texts: The contents of the user's `.mo` files.
        loaded: The names of the top-level packages that are loaded anyway, which are left out.
    """
    installed = list(_installed())
    if not installed:
        return ()
    versions = used_versions("\n".join(texts))
    source = "\n".join(map(code, texts))
    named = {name for name, _, _ in installed} & set(re.findall(r"(?<![\w.])\.?(\w+)", source))
    waiting = sorted(name for name in named if not defines(source, name))
    found: dict[str, Path] = {}
    for name in waiting:
        wanted = _version_numbers(versions.get(name, ""))
        fitting = [
            (version == wanted, version, path)
            for other, version, path in installed
            if other == name
            and (not wanted or version[:1] in ((), wanted[:1]) or _serves(path, versions[name]))
        ]
        if fitting and name not in found and name not in loaded:
            found[name] = max(fitting, key=lambda entry: entry[:2])[2]
            uses = used_versions(text_of(main_file(found[name])))
            versions = uses | versions
            waiting += uses
    return tuple(found.values())


def _serves(library: Path, version: str) -> bool:
    """Whether a library says that models for this older version need no conversion."""
    same = re.findall(r'noneFromVersion\s*=\s*"([^"]*)"', text_of(main_file(library)))
    # The two that come with the standard library 4 serve its version 3.2.3 without saying so.
    return version in same or (version == "3.2.3" and "3.2.2" in same)


def defines(source: str, name: str) -> re.Match[str] | None:
    """Find the definition of a class, if there is one.

    Args:
        source: Modelica source from which `code` has removed the comments and strings.
        name: The short name of the class.
    """
    kinds = "model|block|class|package|record|connector|function|type"
    return re.search(rf"\b(?:{kinds})\s+{re.escape(name)}\b", source)


def advice(messages: str, texts: list[str], loaded: tuple[Path, ...]) -> str:
    """Write a line on each library that omc misses, or in which it misses a class.

    Args:
        messages: omc's error messages.
        texts: The contents of the user's `.mo` files.
        loaded: The files and folders that were loaded.
    """
    source, versions = "\n".join(map(code, texts)), used_versions("\n".join(texts))
    indirect = used_versions("\n".join(text_of(main_file(path)) for path in loaded))
    present = dict(map(name_and_version, loaded))
    lines = []
    for name, member in _NOT_FOUND.findall(messages):
        if name in present:
            lines.append(_other_version(name, member, present[name], versions.get(name)))
        elif name[0].isupper() and (member or name == "Complex") and not defines(source, name):
            library = STANDARD_LIBRARY if name == "Complex" else name
            lines.append(how_to_install(library, (indirect | versions).get(library)))
    return "".join(f"\n{line}" for line in dict.fromkeys(lines) if line)


def how_to_install(name: str, version: str | None = None) -> str:
    """Say that a library is missing, which versions there are, and how to get the right one."""
    others = sorted({name_and_version(path)[1] for other, _, path in _installed() if other == name})
    call = f'installPackage({name}, "{version}")' if version else f"installPackage({name})"
    sentences = [f"No library {name}{' ' + version if version else ''} is installed"]
    sentences[0] += f", only {' and '.join(others)}." if others else "."
    if name == STANDARD_LIBRARY:
        sentences.append(package_manager.failures.get(version or DEFAULT_VERSION, ""))
    known = others or name == STANDARD_LIBRARY
    sentences.append(
        f"{'Install' if known else 'If it is one, install'} it in OMEdit (File > Manage Libraries) "
        f"or with omc's {call}. Or put it in a folder that MODELICAPATH lists."
    )
    if others:
        sentences.append("Or convert the model in OMEdit, and change its `uses` annotation.")
    return " ".join(filter(None, sentences))


def _other_version(name: str, member: str, version: str, wanted: str | None) -> str:
    """Point out that a class which a library lacks may be in another of its versions."""
    old = name == STANDARD_LIBRARY and member.startswith(".SIunits")
    if not version or _version_numbers(version) == _version_numbers(wanted or ""):
        return f"{name}.SIunits is {name}.Units.SI from version 4 on." if old else ""
    if wanted:
        return (
            f"The model asks for {name} {wanted}, and {version} is the nearest that is installed."
        )
    return (
        f"{name} {version} was used. If the model is written for another version, say so in it: "
        f'annotation(uses({name}(version = "{"3.2.3" if old else "..."}"))).'
    )


def used_versions(text: str) -> dict[str, str]:
    """Give the version of each library that a `uses` annotation in the text asks for."""
    return dict(_USED.findall(" ".join(_USES.findall(text))))


def _version_numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", re.split(r"[+ -]", version)[0])))


def _installed() -> Iterator[tuple[str, tuple[int, ...], Path]]:
    """Yield each library's name, version and path, from names such as `Modelica 4.0.0+maint.om`."""
    listed = (os.environ.get(name, "") for name in ("OPENMODELICALIBRARY", "MODELICAPATH"))
    folders = [Path(folder) for text in listed for folder in text.split(os.pathsep) if folder]
    home = os.environ.get("APPDATA", "~") if os.name == "nt" else "~"
    folders.append(Path(os.path.expanduser(home), ".openmodelica", "libraries"))
    folders.append(package_manager.folder())
    for folder in folders:
        for path in sorted(folder.absolute().glob("*")) if os.path.isdir(folder) else ():
            if os.path.isfile(path / "package.mo") or (path.suffix == ".mo" and path.is_file()):
                name, version = name_and_version(path)
                yield name, _version_numbers(version), path
