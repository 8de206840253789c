"""The files that a user starts from: a working component with a case and a test, or a case."""

import os
import re
from pathlib import Path
from string import Template

from pyharness.compiler.model.sources import LIBRARY, stock_classes
from pyharness.errors import CaseError, listing, shown, suggestion
from pyharness.files import write_text

KINDS = ("case", "one-port", "two-port", "grid-forming", "control", "signals")
_FOLDER = Path(__file__).with_name("starters")
_TAKEN = (LIBRARY, "Modelica", "Units", "Real", "Integer", "Boolean", "String", "StateSelect")


def write(kind: str, name: str, folder: Path) -> list[Path]:
    """Write the starter files of one of the `KINDS`, and return their paths, the case file first.

    Nothing is written if one of the files exists.
    """
    if kind not in KINDS:
        hint = suggestion(kind, KINDS) or f" The kinds are {listing(KINDS)}."
        raise CaseError(f"there is no kind {shown(kind)}.{hint}")
    if kind == "case":
        name = name.removesuffix(".toml")
        if not re.fullmatch(r"\w[\w .-]{0,99}", name):
            raise CaseError(f"{shown(name)} cannot be a case's name. Give its folder with -o.")
    elif not re.fullmatch(r"[A-Z]\w{0,99}", name, re.ASCII):
        raise CaseError(
            f"{shown(name)} cannot be a model's name. Begin with a capital letter, and go on with "
            "letters, digits and _."
        )
    elif name in _TAKEN or name in stock_classes():
        raise CaseError(f'"{name}" is taken. Choose another name.')

    def filled(file: str, **more: str) -> str:
        return Template((_FOLDER / file).read_text(encoding="utf-8")).substitute(more, name=name)

    texts = {folder / f"{name}.toml": filled(f"{kind}.toml")}
    if kind != "case":
        test = filled(f"{kind}.txt")
        texts[folder / f"{name}.mo"] = filled(f"{kind}.mo")
        texts[folder / f"test_{name}.py"] = filled(
            "frame.txt", test=test, math="import math\n" * ("math." in test)
        )
    for path in filter(os.path.lexists, texts):
        raise CaseError(f"{path} exists, and is not overwritten.")
    for path, text in texts.items():
        write_text(path, text)
    return list(texts)
