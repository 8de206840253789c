"""The installed Modelica libraries that a user's files need.

omc would look for them itself, but it would go to the network for a name that it does not know,
and the cache would not see them change.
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
    return file.read_text(encoding="utf-8-sig", errors="replace")


def code(text: str) -> str:
    """Modelica source with its lines in place, less its comments and strings."""
    return _NOT_CODE.sub(lambda found: " " + "\n" * found[0].count("\n"), text)


def main_file(path: Path) -> Path:
    return path / "package.mo" if path.is_dir() else path


def needed(texts: list[str], loaded: set[str]) -> tuple[Path, ...]:
    """The libraries that `texts` name, and those that they use in turn, less those `loaded`."""
    installed = list(_installed())
    if not installed:
        return ()
    versions = _uses("\n".join(texts))
    source = "\n".join(map(code, texts))
    named = {name for name, _, _ in installed} & set(re.findall(r"(?<![\w.])\.?(\w+)", source))
    waiting = sorted(name for name in named if not defines(source, name))
    found: dict[str, Path] = {}
    for name in waiting:
        wanted = _numbers(versions.get(name, ""))
        fitting = [
            (version == wanted, version, path)
            for other, version, path in installed
            if other == name and (not wanted or version[:1] in ((), wanted[:1]))
        ]
        if fitting and name not in found and name not in loaded:
            found[name] = max(fitting, key=lambda entry: entry[:2])[2]
            uses = _uses(text_of(main_file(found[name])))
            versions = uses | versions
            waiting += uses
    return tuple(found.values())


def defines(source: str, name: str) -> re.Match[str] | None:
    """Where `code` holds the definition of a class."""
    kinds = "model|block|class|package|record|connector|function|type"
    return re.search(rf"\b(?:{kinds})\s+{re.escape(name)}\b", source)


def advice(messages: str, texts: list[str], loaded: set[str]) -> str:
    """A line on how to get each library that omc's `messages` show to be missing."""
    source, versions = "\n".join(map(code, texts)), _uses("\n".join(texts))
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


def _uses(text: str) -> dict[str, str]:
    return dict(_USED.findall(" ".join(_USES.findall(text))))


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", re.split(r"[+ -]", version)[0])))


def _installed() -> Iterator[tuple[str, tuple[int, ...], Path]]:
    """Name, version and path, from folders and files such as `Modelica 4.0.0+maint.om`."""
    listed = (os.environ.get(name, "") for name in ("OPENMODELICALIBRARY", "MODELICAPATH"))
    folders = [Path(folder) for text in listed for folder in text.split(os.pathsep) if folder]
    home = os.environ.get("APPDATA", "~") if os.name == "nt" else "~"
    folders.append(Path(os.path.expanduser(home), ".openmodelica", "libraries"))
    for folder in folders:
        for path in sorted(folder.absolute().glob("*")) if os.path.isdir(folder) else ():
            if os.path.isfile(path / "package.mo") or (path.suffix == ".mo" and path.is_file()):
                name, _, version = path.name.removesuffix(".mo").partition(" ")
                yield name, _numbers(version), path
