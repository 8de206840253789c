"""From a `[controllers.NAME]` table to a checked controller, and what it writes in a case."""

import ast
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from pyharness.case import patterns, units
from pyharness.case.case import Case
from pyharness.case.controller import TIMES, Controller, Script
from pyharness.case.entries import flat, keys, text, texts
from pyharness.case.file import whole_system
from pyharness.case.file.text import read_text
from pyharness.compiler.imported.description import ForeignModel
from pyharness.errors import CaseError, entry, listing, shown, suggestion
from pyharness.frozen import Frozen

_KEYS = ("fmu", "python", *TIMES, "reads", "writes", "outputs", "parameters", "connected")


class Target(NamedTuple):
    """A setting of a device that a controller's output sets."""

    device: str
    path: str
    name: str
    output: str
    type: str
    held: bool
    """Whether it is a real input. Any other setting changes as it does at an event."""


def read_controller(
    name: str, settings: Mapping[str, Any], beside: Callable[[str], Path]
) -> Controller:
    keys(settings, _KEYS, required=("period",))
    if ("fmu" in settings) == ("python" in settings):
        raise CaseError('give it one of fmu = "control.fmu" and python = "control.py:Name".')
    tables = {}
    for key in ("reads", "writes"):
        with entry(key):
            tables[key] = Frozen((k, text(v)) for k, v in flat(settings.get(key, {})).items())
    with entry("outputs"):
        outputs = (*tables["writes"].values(), *texts(settings.get("outputs", ())))
    code: ForeignModel | Script | Callable[..., Any]
    if "fmu" in settings:
        code = whole_system.foreign_model(beside(text(settings["fmu"])), "CoSimulation", None)
        _offered(code, tables["reads"], "input")
        outputs = (*outputs, *_offered(code, outputs, "output"))
    else:
        with entry("python"):
            given = settings["python"]
            code = given if callable(given) else _script(text(given), beside)
    controller = Controller(
        name, code, tables["reads"], tables["writes"], tuple(dict.fromkeys(outputs)), Frozen()
    )
    with entry("parameters"):
        parameters = flat(settings.get("parameters", {}))
        if "period" in parameters and "python" in settings:
            raise CaseError("leave period out: code with an argument of that name is given it.")
        controller = controller.with_parameters(parameters)
    return controller.changed({k: settings[k] for k in (*TIMES, "connected") if k in settings})


def _offered(model: ForeignModel, wanted: Any, direction: str) -> list[str]:
    offered = [v.path for v in model.variables.values() if v.direction == direction]
    for name in wanted:
        if name not in offered:
            hint = suggestion(name, offered) or f" It has {listing(offered) or 'none'}."
            raise CaseError(f"{model.name} has no {direction} {shown(name)}.{hint}")
    return offered


def _script(reference: str, beside: Callable[[str], Path]) -> Script:
    place, _, name = reference.rpartition(":")
    is_file = place.lower().endswith(".py")
    if not name.isidentifier() or not (is_file or all(map(str.isidentifier, place.split(".")))):
        raise CaseError(
            f'{shown(reference)} names no class or function. Write "control.py:Name", or '
            '"package.module:Name".'
        )
    if not is_file:
        return Script(name, None, place, "")
    path = beside(place)
    with entry(path.name):
        source = read_text(path)
        try:
            ast.parse(source)
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            line = (
                f"line {error.lineno}" if isinstance(error, SyntaxError) and error.lineno else "it"
            )
            raise CaseError(
                f"{line} is not valid Python: {getattr(error, 'msg', error)}."
            ) from None
    return Script(name, path, "", source)


def check_controllers(case: Case) -> None:
    """Refuse a name that is taken, and a setting that two things would drive."""
    if case.controllers and case.sole and case.sole.model.steps_itself:
        raise CaseError("controllers need a network, or a Model Exchange FMU, to act on.")
    driven = {(wire.device, wire.input): "a signal" for wire in case.wires}
    owners = [*case.devices, *case.buses, *case.controllers, "system"]
    for name, controller in case.controllers.items():
        with entry(f"controllers.{name}"):
            if name in case.devices or name in case.buses:
                raise CaseError("a device or a bus has this name too. Rename one.")
            with entry("reads"):
                for variable in controller.reads.values():
                    if patterns.is_pattern(variable):
                        raise CaseError(f"{shown(variable)} is a pattern, but an input takes one.")
                    patterns.owners(case.qualified(variable), owners, "inv1.P")
            with entry("writes"):
                for target in targets(case, controller):
                    key = target.device, target.path
                    if key in driven:
                        raise CaseError(f"{target.name} is written by {driven[key]} already.")
                    if controller.connected:
                        driven[key] = name
                    if target.held and controller.connected:
                        _check_scenarios(case, target)


def _check_scenarios(case: Case, target: Target) -> None:
    for name, scenario in case.scenarios.items():
        for event in scenario.events:
            for pattern in (*event.set, *(event.profile.columns if event.profile else ())):
                for owner, rest in case.targets(pattern, lenient=True):
                    model = case.devices[owner].model
                    if (owner, model.settings.find(rest)) == (target.device, target.path):
                        raise CaseError(
                            f"the scenario {shown(name)} sets {target.name} too, to no effect."
                        )


def targets(case: Case, controller: Controller) -> Iterator[Target]:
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
