"""Reading a model's declarations with omc, once, and from the cache after that."""

import re
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any

from pyharness.compiler import cache
from pyharness.compiler.model import libraries, wrapper
from pyharness.compiler.model.domains import DOMAINS, DQ
from pyharness.compiler.model.expressions import references
from pyharness.compiler.model.instance_tree import Declarations, walk
from pyharness.compiler.model.model import OUTER, Model, Parameter, Variable
from pyharness.compiler.model.sources import LIBRARY, Sources, checked_class_name, stock_classes
from pyharness.compiler.model.traits import Mark
from pyharness.compiler.toolchain import omc
from pyharness.errors import CaseError, listing, suggestion

_FORMAT = 9
"""Raise this when the stored record, or the way that it is read, changes."""


@lru_cache(maxsize=256)
def describe(name: str, sources: Sources, structure: tuple[tuple[str, str], ...] = ()) -> Model:
    """Return the declarations of the class with the full name `name`.

    `structure` holds the modifiers that choose its slots and structural parameters, by path.
    """
    record = cache.remembered(
        lambda: _read(name, sources, structure), _FORMAT, name, sources.digest, structure
    )
    parameters = [
        Parameter(**p | {"shape": tuple(p["shape"]), "choices": tuple(p["choices"])})
        for p in record["parameters"]
    ]
    return Model(
        name=name,
        sources=sources,
        structure=structure,
        description=record["description"],
        bases=frozenset(record["bases"]),
        parameters={p.path: p for p in parameters},
        variables={v["path"]: Variable(**v) for v in record["variables"]},
        ports=tuple(record["ports"]),
        slots=record["slots"],
        constraints=record["constraints"],
        marks={path: Mark(*mark) for path, mark in record["marks"].items()},
        domain=next((DOMAINS[name] for name in record["ports"].values()), DQ),
        words=frozenset(record["words"]),
    )


def full_name(name: str, sources: Sources) -> str:
    """Return the full name of the class that `name` means. A user's own hides the library's."""
    stock = stock_classes()
    checked_class_name(name)
    if name in stock.values():
        return name
    own = own_classes(sources) if sources.own or name.startswith("Microgrid.") else []
    if name in own:
        return name
    if ends := [other for other in own if other.endswith("." + name) and sources.owns(other)]:
        if len(ends) > 1:
            raise CaseError(f'"{name}" is ambiguous. Write one of {listing(ends)}.')
        return ends[0]
    if name in stock:
        return stock[name]
    hint = suggestion(name, [*stock, *own]) or (
        "" if sources.own else ' A model of your own needs file = "..." beside its name.'
    )
    raise CaseError(f'there is no model "{name}".{hint}')


@lru_cache(maxsize=64)
def own_classes(sources: Sources) -> list[str]:
    """List every class that `sources` load.

    Names are checked against this list, because asking omc for a class that does not exist makes it
    search the network.
    """
    every = "getClassNames(recursive = true, qualified = true)"
    call = f'sum(typeNameString(name) + " " for name in {every})'
    return cache.remembered(lambda: sources.ask(call)[0].split(), "classes", sources.digest)


def _read(name: str, sources: Sources, structure: tuple[tuple[str, str], ...]) -> dict[str, Any]:
    """Ask omc for an instance of the class, and return its declarations as a cache record."""
    with omc.workspace() as folder:
        (folder / "Wrapper.mo").write_text(wrapper.bare(name, dict(structure)), encoding="utf-8")
        calls = ['String(loadFile("Wrapper.mo"))', f"getModelInstance({wrapper.NAME})"]
        if sources.own:
            calls.insert(1, f'String(saveTotalModel("used.mo", {wrapper.NAME}))')
        replies = omc.ask([*sources.load_calls(), *calls], folder)
        sources.check_loaded(replies)
        messages = "\n".join(reply.messages for reply in (replies[-len(calls)], replies[-1]))
        if not replies[-1].value or "Error:" in messages:
            explanation = wrapper.without_own_lines(messages) + sources.advice(messages)
            raise CaseError(f"{sources.place(name)}{name} is not valid.\n{explanation}")
        tree = omc.from_json(replies[-1].value)
        cls = tree["elements"][1]["type"]
        kind = "partial class" if cls.get("prefixes", {}).get("partial") else cls["restriction"]
        if kind not in ("model", "block", "class"):
            raise CaseError(f"{name} is a {kind}, so it cannot be a device.")
        declared = walk(tree)
        parameters = _ordered(name, declared.parameters | _constants(declared, sources))
        words = _words(folder / "used.mo")
    return {
        "description": declared.description,
        "bases": sorted(declared.bases),
        "parameters": [asdict(parameter) for parameter in parameters],
        "variables": [asdict(variable) for variable in declared.variables],
        "ports": declared.ports,
        "slots": declared.slots,
        "constraints": declared.constraints,
        "marks": declared.marks,
        "words": words,
    }


def _words(used: Path) -> list[str]:
    """List a model's `words`, from the file in which omc has saved the classes that it uses."""
    code = libraries.code(libraries.text_of(used)) if used.exists() else ""
    code = re.sub(rf"(?ms)^package {LIBRARY}\b.*?^end {LIBRARY};", "", code)
    found = re.findall(r"(?<![\w.])\.?([A-Za-z_]\w*)\s*(\(?)", code)
    return sorted({word for name, bracket in found for word in (name, name + bracket)})


def _constants(declared: Declarations, sources: Sources) -> dict[str, Parameter]:
    """Return the package constants that defaults read, which the instance's tree lacks."""
    read = {name for p in declared.parameters.values() for name in references(p.default)}
    names = sorted(name for name in read - set(declared.parameters) if name.startswith(OUTER + "."))
    if not names:
        return {}
    numbers = cache.remembered(lambda: _numbers(names, sources), _FORMAT, sources.digest, names)
    return {name: Parameter(name, "Real", "fixed", value) for name, value in numbers.items()}


def _numbers(names: list[str], sources: Sources) -> dict[str, float]:
    """Evaluate those constants that are numbers. A default that reads another is left to the FMU.

    Each gets a model of its own, because a call with an argument of the wrong type ends omc.
    """
    calls = []
    for name in names:
        source = f"model Pyharness Real c = {name.removeprefix(OUTER + '.')}; end Pyharness;"
        calls += [f"String(loadString({omc.quote(source)}))", "instantiateModel(Pyharness)"]
    flats = sources.ask(*calls)[1::2]
    values = [re.search(r"\bc = (-?[\d.]+(?:e[-+]?\d+)?);", flat) for flat in flats]
    return {name: float(value[1]) for name, value in zip(names, values, strict=True) if value}


def _ordered(name: str, parameters: dict[str, Parameter]) -> list[Parameter]:
    """Sort parameters topologically: as declared, but each after those that its default reads."""
    ordered: dict[str, Parameter] = {}

    def place(path: str, above: tuple[str, ...]) -> None:
        if path in above:
            raise CaseError(f"{name}: the defaults of {', '.join(above)} depend on each other.")
        if path in parameters and path not in ordered:
            for other in references(parameters[path].default):
                place(other, (*above, path))
            ordered[path] = parameters[path]

    for path in parameters:
        place(path, ())
    return list(ordered.values())
