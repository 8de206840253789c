"""The description of its own equations that omc puts into an FMU."""

import json
from pathlib import Path
from typing import Any

from pyharness.compiler.build import memory

_FILE = Path("resources", "model_info.json")
_ASIDE = Path("resources", "model_info_unread.json")
_KEPT = ("eqIndex", "parent", "section", "tag", "display", "unknowns", "defines")


def trim(folder: Path) -> None:
    """Cut the file down to what the FMU needs, because each reset parses all of it, in 0.3 ms.

    Only its solvers use the file. They need every equation's number, and for their messages the
    unknowns of each system. If the FMU has no such system, the file is renamed, so
    that it is not parsed at all. What it says of the model's memory is set aside first.
    """
    if info := _read(folder):
        memory.write(folder, info)
        equations = [
            {key: e[key] for key in _KEPT if key in e} if "unknowns" in e else _number(e)
            for e in info["equations"]
        ]
        text = json.dumps(
            info | {"variables": {}, "equations": equations},
            separators=(",", ":"),
            ensure_ascii=False,
        )
        (folder / _FILE).write_text(text, encoding="utf-8")
        if not any("unknowns" in equation for equation in equations):
            (folder / _FILE).replace(folder / _ASIDE)


def iterates(folder: Path, kind: str = "") -> bool:
    """Whether an unpacked FMU may solve systems of equations, each time from its last solution.

    `kind` narrows that to "linear" or "non-linear" ones.
    """
    info = _read(folder)
    return not info or any(
        "unknowns" in equation
        and not equation.get("section", "").startswith("initial")
        and kind in ("", equation.get("display"))
        for equation in info["equations"]
    )


def _number(equation: dict[str, Any]) -> dict[str, Any]:
    return {"eqIndex": equation["eqIndex"]}


def _read(folder: Path) -> dict[str, Any] | None:
    """Read the description, or give None if it is missing or of an unknown version."""
    file = folder / _FILE if (folder / _FILE).exists() else folder / _ASIDE
    try:
        info = json.loads(file.read_bytes(), strict=False)
    except (OSError, ValueError):
        return None
    return info if isinstance(info, dict) and info.get("version") == 1 else None
