"""Drafting the case whose steady state is that of `runpp`."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pyharness.case.importers.draft import Draft, check_choice
from pyharness.case.importers.pandapower import busbars, options, versions
from pyharness.case.importers.pandapower.builder import Builder
from pyharness.case.importers.pandapower.net import read
from pyharness.errors import entry


def draft(
    source: Any, loads: str = "power", ignore: Iterable[str] = (), motors: str = "power"
) -> Draft:
    """Draft a case from a net, or from its file. The arguments are those of `from_pandapower`."""
    check_choice("loads", loads, ("power", "impedance"))
    check_choice("motors", motors, ("power", "induction"))
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    where, ignored = str(path or "the pandapower net"), list(ignore)
    with entry(where):
        net = options.applied(versions.upgraded(read(source)))
        net = busbars.with_one_grid_each(net, ignored)
        if loads == "power":
            net = net.with_notes(*busbars.share_warnings(net, ignored))
        title = net.name or (path.stem if path else "pandapower net")
        return Builder(net, where, title, loads, motors, ignored).built()
