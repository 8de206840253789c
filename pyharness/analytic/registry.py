"""Matching each device of a case with the hand model that describes it, if there is one."""

import importlib
import pkgutil
from functools import cache, lru_cache

from pyharness.analytic import devices
from pyharness.analytic.hand_model import HandModel
from pyharness.case.case import Case
from pyharness.case.device import Device
from pyharness.case.parameters import Design

_BASES = ("rating", "voltage")
"""Every model accounts for these parameters, since they act through the defaults of others."""


def hand_models(case: Case) -> tuple[dict[str, HandModel], dict[str, str]]:
    """Find the hand models of the devices in a case's live islands.

    Returns:
        The hand models by device name, and for each device without one, the reason.
    """
    live = {name for island in case.islands if island.reference for name in island.devices}
    wired = {wire.device: wire.input for wire in case.wires}
    found, unchecked = {}, {}
    for name in filter(live.__contains__, case.devices):
        model = _hand_model(case.devices[name])
        if isinstance(model, str):
            unchecked[name] = model
        elif case.devices[name].fidelity == "rms" and "fidelity" not in model.parameters:
            unchecked[name] = "its hand model has no rms form"
        elif name in wired:
            unchecked[name] = f"its hand model takes no signal at {wired[name]}"
        else:
            found[name] = model
    return found, unchecked


def _hand_model(device: Device) -> HandModel | str:
    """Give a device's hand model, or the reason why it has none."""
    reason = f"{device.model.short_name} has no hand model"
    for kind in _kinds():
        if kind.modelica == device.model.name and not (reason := _mismatch(kind, device.design)):
            return kind(device)
    return reason


@cache
def _kinds() -> list[type[HandModel]]:
    modules = pkgutil.iter_modules(devices.__path__, devices.__name__ + ".")
    return [
        kind
        for module in modules
        for kind in vars(importlib.import_module(module.name)).values()
        if isinstance(kind, type) and issubclass(kind, HandModel)
        if kind.__module__ == module.name and hasattr(kind, "modelica")
    ]


@lru_cache(maxsize=1024)
def _mismatch(kind: type[HandModel], design: Design) -> str:
    """Name a slot or parameter of a design that the hand model ignores, or return ""."""
    model, short = design.model, design.model.settings.short
    for slot, held in kind.slots.items():
        if model.slots.get(slot) != held:
            return f"no hand model has {slot} = {model.slots.get(slot)}"
    known = {path for name in (*kind.parameters, *_BASES) if (path := model.settings.find(name))}
    for path, _ in model.structure:
        if path not in known and path not in kind.slots:
            return f"its hand model does not know {short(path)}"
    known_values = {path: design.values[path] for path in known if path in design.values}
    with_defaults = model.values(dict(design.surroundings) | known_values)
    for path, parameter in model.parameters.items():
        counts = parameter.settable and parameter.role != "sizing"
        if counts and design.values.get(path) != with_defaults.get(path):
            return f"its hand model does not know {short(path)}"
    return ""
