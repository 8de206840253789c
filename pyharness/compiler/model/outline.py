"""What a reader wants to know of a model beyond its declarations, found without compiling it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from pyharness.compiler import cache
from pyharness.compiler.model import libraries, wrapper
from pyharness.compiler.model.declarations import own_classes
from pyharness.compiler.model.expressions import Value
from pyharness.compiler.model.model import Model
from pyharness.compiler.model.sources import Sources, form_classes, library_folder, stock_classes
from pyharness.compiler.toolchain import omc

_FORMAT = 1
"""Raise this when the stored record changes."""


@dataclass(frozen=True)
class Outline:
    states: tuple[str, ...]
    """The paths of the variables whose derivatives appear in the model's equations."""
    documentation: str
    """The model's Documentation annotation, in HTML."""


def outline(model: Model, values: Mapping[str, Value]) -> Outline:
    """Return the states and the documentation of the variant of a model that `values` select."""
    structure = dict(model.structure) | {
        p.path: wrapper.literal(p, values[p.path])
        for p in model.parameters.values()
        if p.role == "derived" and p.path in values
    }
    rates, documentation = cache.remembered(
        lambda: _read(model, structure),
        "outline",
        _FORMAT,
        model.name,
        model.sources.digest,
        structure,
    )
    states = (p for p in model.variables if p in rates or p.partition("[")[0] in rates)
    return Outline(tuple(states), documentation)


def _read(model: Model, structure: dict[str, str]) -> tuple[list[str], str]:
    """Ask omc for the names that appear inside `der(...)`, and for the documentation."""
    source = omc.quote(wrapper.bare(model.name, structure))
    calls = [
        f"String(loadString({source}))",
        f"instantiateModel({wrapper.NAME})",
        f'""; parts := getDocumentationAnnotation({model.name}); pyharnessValue := parts[1]',
    ]
    flat, documentation = model.sources.ask(*calls)[1:]
    equations = re.split(r"(?m)^(?:equation|algorithm)$", libraries.code(flat), maxsplit=1)[-1]
    arguments = " ".join(re.findall(r"\bder\(((?:[^()]++|\([^()]*+\))*+)\)", equations))
    return re.findall(r"\bdevice\.([\w.]+(?:\[[\d,]+\])?)", arguments), documentation


def stock_descriptions() -> dict[str, str]:
    """Return the description of each library model by its full name. This needs no omc."""
    found = {}
    for name in (stock_classes() | form_classes()).values():
        text = libraries.text_of(library_folder().joinpath(*name.split(".")[1:]).with_suffix(".mo"))
        if head := re.search(r'(?m)^(?:model|block) \w+\s+"(.*?)"', text):
            found[name] = head[1]
    return found


def own_descriptions(sources: Sources) -> dict[str, str]:
    """Return the description of each of a user's models that can be a device or fill a slot."""
    names = [name for name in own_classes(sources) if sources.owns(name) and "'" not in name]
    calls = [
        f'if (isModel({name}) or isBlock({name})) and not isPartial({name}) then "+" + '
        f'getClassComment({name}) else ""'
        for name in names
    ]
    replies = zip(names, sources.ask(*calls), strict=True)
    return {name: reply[1:] for name, reply in replies if reply}
