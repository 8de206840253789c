"""Converting a pandapower network to a case, with a record of what became of every element."""

import logging
import os
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyharness.case.case import Case, from_dict
from pyharness.case.importers.pandapower import busbars, elements, options, versions
from pyharness.case.importers.pandapower.builder import Builder
from pyharness.case.importers.pandapower.net import read
from pyharness.errors import CaseError, entry, listing, shown

_LOADS = {"power": elements.load, "impedance": elements.impedance_load}


@dataclass(frozen=True)
class Conversion:
    """An imported case, with what was converted and what was left out."""

    case: Case
    converted: dict[str, dict[str, int]]
    """For each pandapower table, how many devices of each model it gave."""
    left_out: dict[str, list[str]]
    """For each reason, the elements that gave no device."""
    notes: tuple[str, ...]
    """Warnings of other ways in which the case differs from the net."""
    options: dict[str, bool | float]
    """The net's options for `runpp` that the case follows, if they are not the defaults."""

    def made(self) -> list[str]:
        """Describe the devices that were made, in one line for each table, and the options used."""
        used = ", ".join(f"{option} = {value}" for option, value in self.options.items())
        tables = [
            f"{kind}: {', '.join(f'{count} {model}' for model, count in models.items())}"
            for kind, models in self.converted.items()
        ]
        return [*tables, f"with the net's options {used}"] if used else tables

    def omitted(self, most: int = 8) -> list[str]:
        """Describe what was left out, in one line for each reason, with up to `most` names."""
        return [f"{listing(names, most)}: {why}" for why, names in self.left_out.items()]


def from_pandapower(net: Any, *, loads: str = "power", ignore: Iterable[str] = ()) -> Case:
    """Make a case whose steady state is that of `pandapower.runpp(net)`, with the net's names.

    What was converted and what was left out is logged, and so is any difference from `runpp`.

    Args:
        net: A pandapower net, or the path of its JSON file.
        loads: With "power", loads hold their power. With "impedance", they draw it at nominal
            voltage only.
        ignore: The tables, such as "gen", whose elements are left out if no stock model stands for
            them. Otherwise such an element is an error, if it is in service.
    """
    done = convert(net, loads, ignore)
    log = logging.getLogger("pyharness")
    log.info("Converted %s.", "; ".join(done.made()))
    for text in (*(f"left out {line}." for line in done.omitted()), *done.notes):
        log.warning("%s: %s", done.case.title, text)
    return done.case


def convert(source: Any, loads: str = "power", ignore: Iterable[str] = ()) -> Conversion:
    """Do as `from_pandapower` does, but return the record of the conversion and log nothing.

    Args:
        source: A pandapower net, or the path of its JSON file.
        loads, ignore: As for `from_pandapower`.
    """
    if loads not in tuple(_LOADS):
        raise CaseError(f'loads is {shown(loads)}, but must be "power" or "impedance".')
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    with entry(str(path or "the pandapower net")):
        net = busbars.with_one_grid_each(options.applied(versions.upgraded(read(source))))
        if loads == "power":
            net = net.with_notes(*busbars.share_warnings(net))
        builder = Builder(net, _LOADS[loads])
        builder.refuse_unsupported([ignore] if isinstance(ignore, str) else list(ignore))
        case = from_dict(builder.document(net.name or (path.stem if path else "pandapower net")))
    converted: dict[str, Counter[str]] = defaultdict(Counter)
    for name, device in case.devices.items():
        converted[builder.origins[name].kind][device.model.short_name] += 1
    return Conversion(
        case,
        {kind: dict(models) for kind, models in converted.items()},
        dict(builder.left_out),
        (*net.notes, *builder.notes),
        options.followed(net),
    )
