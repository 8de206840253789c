"""The settings of a case that a sampled controller writes."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from pyharness.case import units
from pyharness.case.controller import Controller
from pyharness.case.description import Description
from pyharness.errors import CaseError


class Target(NamedTuple):
    """A setting of a device that a controller's output sets."""

    device: str
    path: str
    name: str
    output: str
    type: str
    held: bool
    """Whether it is a real input. Any other setting changes as it does at an event."""


def targets(case: Description, controller: Controller) -> Iterator[Target]:
    for pattern, output in controller.writes.items():
        kind, unit = controller.signal(output)
        for owner, rest in case.targets(pattern):
            name = case.plain(f"{owner}.{rest}")
            if owner not in case.devices:
                raise CaseError(f"{name} cannot change during a run: only a device's values can.")
            device = case.devices[owner]
            path = rest if rest == "connected" else str(device.model.settings.find(rest))
            parameter = device.model.parameters.get(path)
            wanted = "Boolean" if rest == "connected" else parameter.type if parameter else ""
            if wanted not in ("Real", "Integer", "Boolean") or (parameter and parameter.shape):
                raise CaseError(f"{name} is not one number or truth value, so no signal sets it.")
            if kind == "Real" != wanted:
                raise CaseError(f"{name} is {wanted}, but the output {output} is Real.")
            if path in case.trims(device):
                raise CaseError(f"{name} is trimmed. Give it a value to start from.")
            check_units(f"the output {output}", unit, name, parameter.unit if parameter else "")
            held = bool(parameter and parameter.role == "input" and wanted == "Real")
            yield Target(owner, path, name, output, wanted, held)


def check_units(source: str, given: str, sink: str, taken: str) -> None:
    """Signals are not converted, so where both ends state a unit it must be the same."""
    with suppress(CaseError):
        if not given or not taken or given == taken or units.number(f"1 {given}", taken) == 1:
            return
    raise CaseError(f"{sink} is in {taken}, but {source} is in {given}.")
