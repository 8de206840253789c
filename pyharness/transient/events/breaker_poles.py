"""Switchgear in phase quantities, whose poles open by themselves at a zero of their current."""

from dataclasses import replace

from pyharness.case.case import Case

_BASE = "Microgrid.Abc.Interfaces.Poles"


def commanded(case: Case) -> Case:
    """The case as a run holds it: such a device stays in the network, and is told to open."""
    opened = [n for n, d in case.devices.items() if not d.connected and _BASE in d.model.bases]
    if not opened:
        return case
    wires = tuple(w for w in case.wires if not (w.device in opened and w.input == "closed"))
    return replace(case, wires=wires).with_values(
        {f"{n}.{key}": value for n in opened for key, value in (("connected", True), ("closed", 0))}
    )
