"""Has omc compile a model for a peer, and keeps what it built for the next run of a script.

A build is known by the model's text alone, so empty the folder after a change to the library.
"""

import hashlib
import re
import resource
import shutil
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pyharness.compiler.model.sources import Sources
from pyharness.compiler.toolchain import installation, omc
from pyharness.errors import ToolchainError

omc.TIMEOUT = 3600.0
INTERMEDIATE_SUFFIXES = (".c", ".h", ".o")


@dataclass(frozen=True)
class Build:
    """The folder in which omc worked, and the seconds that it took."""

    folder: Path
    seconds: float


def build(source: str, calls: Sequence[str], product: str, keep: Path) -> Build:
    """Load a model and make `calls` of omc, unless `keep` already has what they would give.

    Args:
        source: The model's Modelica text, which may use the library Microgrid.
        calls: Expressions of type String, as `omc.ask` takes them.
        product: The name of a file that the calls must leave behind.
        keep: The folder that holds a folder for each build.
    """
    folder = keep.resolve() / _key(source, calls)
    record = folder / "seconds.txt"
    if not record.exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        model = folder / "model.mo"
        model.write_text(source, encoding="utf-8")
        loads = [*Sources.read().load_calls(), f"String(loadFile({omc.quote(model)}))"]
        clock, processor = time.perf_counter(), _processor_time_of_children()
        replies = omc.ask([*loads, *calls], folder, activated=True)
        # On a busy machine, the processor's time keeps other work from counting against omc.
        seconds = min(time.perf_counter() - clock, _processor_time_of_children() - processor)
        if not (folder / product).exists():
            raise ToolchainError(f"omc did not write {product}.\n{replies[-1].messages}")
        for file in folder.iterdir():
            if file.suffix in INTERMEDIATE_SUFFIXES:
                file.unlink()
        record.write_text(str(seconds))
    return Build(folder, float(record.read_text()))


def _key(source: str, calls: Sequence[str]) -> str:
    """Name a build after omc's version, the calls and the model's text.

    Start values are left out: they follow from the rest, but their last digits are rounding noise.
    """
    text = re.sub(r"\bstart = [-+.\de]+", "start", source)
    parts = (installation.require().version, *calls, text)
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]


def _processor_time_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
