"""Finding the installed Modelica libraries that a user's files need.

omc could look for them itself, but it would go to the network for a name that it does not know, and
the cache would not notice when they change.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path

_NOT_CODE = re.compile(r'"(?:[^"\\]++|\\.)*+"|//[^\n]*+|/\*.*?(?:\*/|\Z)', re.DOTALL)
_USES = re.compile(r"\buses\s*\(((?:[^()]++|\([^()]*+\))*+)\)")
_USED = re.compile(r'\b(\w++)\s*\(\s*version\s*=\s*"([\w.+ -]*)"')
_NOT_FOUND = re.compile(r"(?:lass|Import|Variable|Function) \.?(\w+)\.[\w.*]+ not found in scope")


def text_of(file: Path) -> str:
    """Read a `.mo` file as omc does: as UTF-8, with a placeholder for any other byte."""
    return file.read_text(encoding="utf-8-sig", errors="replace")


def code(text: str) -> str:
    """Remove the comments and strings from Modelica source, and keep its line numbers."""
    return _NOT_CODE.sub(lambda found: " " + "\n" * found[0].count("\n"), text)


def main_file(path: Path) -> Path:
    """Give the file that omc loads for a path: the file itself, or a folder's `package.mo`."""
    return path / "package.mo" if path.is_dir() else path


def needed(texts: list[str], loaded: set[str]) -> tuple[Path, ...]:
    """Find the installed libraries that some source names, and those that they use in turn.

    Args:
        texts: The contents of the user's `.mo` files.
        loaded: The names of the top-level packages that are loaded anyway, which are left out.
    """
    installed = list(_installed())
    if not installed:
        return ()
    versions = _used_versions("\n".join(texts))
    source = "\n".join(map(code, texts))
    named = {name for name, _, _ in installed} & set(re.findall(r"(?<![\w.])\.?(\w+)", source))
    waiting = sorted(name for name in named if not defines(source, name))
    found: dict[str, Path] = {}
    for name in waiting:
        wanted = _version_numbers(versions.get(name, ""))
        fitting = [
            (version == wanted, version, path)
            for other, version, path in installed
            if other == name and (not wanted or version[:1] in ((), wanted[:1]))
        ]
        if fitting and name not in found and name not in loaded:
            found[name] = max(fitting, key=lambda entry: entry[:2])[2]
            uses = _used_versions(text_of(main_file(found[name])))
            versions = uses | versions
            waiting += uses
    return tuple(found.values())


def defines(source: str, name: str) -> re.Match[str] | None:
    """Find the definition of a class, if there is one.

    Args:
        source: Modelica source from which `code` has removed the comments and strings.
        name: The short name of the class.
    """
    kinds = "model|block|class|package|record|connector|function|type"
    return re.search(rf"\b(?:{kinds})\s+{re.escape(name)}\b", source)


def advice(messages: str, texts: list[str], loaded: set[str]) -> str:
    """Write a line on how to install each library that omc reports as missing.

    Args:
        messages: omc's error messages.
        texts: The contents of the `.mo` files that were loaded.
        loaded: The names of the top-level packages that were loaded.
    """
    source, versions = "\n".join(map(code, texts)), _used_versions("\n".join(texts))
    lines = []
    for name in dict.fromkeys(_NOT_FOUND.findall(messages)):
        if name in loaded or defines(source, name) or not name[0].isupper():
            continue
        version = versions.get(name)
        call = f'installPackage({name}, "{version}")' if version else f"installPackage({name})"
        lines.append(
            f"\nNo library {name}{' ' + version if version else ''} is installed. If it is one, "
            f"install it in OMEdit (File > Manage Libraries) or with omc's {call}. Or put it in "
            "a folder that MODELICAPATH lists."
        )
    return "".join(lines)


def _used_versions(text: str) -> dict[str, str]:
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
    for folder in folders:
        for path in sorted(folder.absolute().glob("*")) if os.path.isdir(folder) else ():
            if os.path.isfile(path / "package.mo") or (path.suffix == ".mo" and path.is_file()):
                name, _, version = path.name.removesuffix(".mo").partition(" ")
                yield name, _version_numbers(version), path
