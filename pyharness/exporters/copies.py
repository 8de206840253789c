"""Local copies of classes, in which parameters may vary and protected states may be given a start.

Modelica offers no way to do either from outside a class.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from pyharness.compiler.model import wrapper
from pyharness.compiler.model.model import Model
from pyharness.compiler.toolchain import omc
from pyharness.exporters.names import Identifiers

Node = dict[str, Any]
"""A class or an element in the JSON that omc's `getModelInstance` gives."""
_DOCUMENTATION = re.compile(r'Documentation\(\s*info = "(?:[^"\\]|\\.)*+"')


class Loosened(NamedTuple):
    """The classes that declare a device whose parameters may vary."""

    name: str
    """The class to declare the device with."""
    slots: dict[str, str]
    """The classes to put into its slots, by path."""


class Copies:
    """The copies of classes that one exported model holds. `sources` has the text of each."""

    def __init__(self, identifiers: Identifiers) -> None:
        self.sources: list[str] = []
        self._identifiers = identifiers
        self._done: dict[tuple[Model, frozenset[str]], Loosened] = {}

    def loosened(self, model: Model, paths: frozenset[str]) -> Loosened:
        """Give classes for a model in which all of `paths` are public, and none is a parameter.

        Only the classes that must change are copied, each time a new set of paths is asked for.
        """
        if paths and (model, paths) not in self._done:
            tree, texts = _read(model)
            slots: dict[str, str] = {}
            name = self._copy(tree, "", paths, texts, slots, dict(model.structure))
            self._done[model, paths] = Loosened(name or model.name, slots)
        return self._done.get((model, paths), Loosened(model.name, {}))

    def _copy(
        self,
        cls: Node,
        prefix: str,
        paths: frozenset[str],
        texts: dict[str, str],
        slots: dict[str, str],
        structure: dict[str, str],
    ) -> str | None:
        """Copy the class at `prefix`, and its bases and parts, as far as `paths` requires.

        Args:
            cls: The class.
            prefix: The path of its instance with a final dot, or "" for the device itself.
            paths: The members that must become public variables.
            texts: The source of each class, by its full name.
            slots: Receives the copies that must be redeclared into slots, by path.
            structure: The device's structural modifiers, by path.

        Returns:
            The name of the copy, or None if the class can stay as it is.
        """
        text = original = texts.get(cls["name"], "")
        for element in cls.get("elements", []):
            if isinstance(base := element.get("baseClass"), dict):
                if copy := self._copy(base, prefix, paths, texts, slots, structure):
                    short = base["name"].rpartition(".")[2]
                    text = re.sub(rf"extends [\w.]*\b{short}\b(?!\.)", f"extends {copy}", text)
                continue
            path = prefix + element.get("name", "")
            inside = any(other.startswith(path + ".") for other in paths)
            if element["$kind"] != "component" or not (inside or path in paths):
                continue
            prefixes = element.get("prefixes", {})
            declared = rf"[\w.]+(?=(?:\[[^\]]*\])? {re.escape(element['name'])}\b)"
            if not prefixes.get("public", True):
                text = re.sub(r"(?m)^protected$", "public", text)
            if not inside:
                text = re.sub(rf"(?m)^(\s*(?:final )?)parameter (?={declared})", r"\1", text)
            elif copy := self._copy(element["type"], path + ".", paths, texts, slots, structure):
                if path in structure or (
                    prefixes.get("replaceable") and "modifiers" not in element
                ):
                    slots[path] = copy
                else:
                    text = re.sub(rf"(?m)^(\s*(?:\w+ )*){declared}", rf"\1{copy}", text, count=1)
        return self._add(cls["name"], text) if text != original else None

    def _add(self, full_name: str, text: str) -> str:
        """Store the edited source of a class under a new name, and give that name.

        The copy imports the packages around the original, so that the names in it still resolve.
        """
        *packages, short = full_name.split(".")
        name = self._identifiers.new(short + "Copy")
        head, _, body = text.partition("\n")
        imports = [f"  import {'.'.join(packages[: k + 1])}.*;" for k in range(len(packages))]
        body = body.removesuffix(f"end {short};") + f"end {name};"
        note = f"<html>{full_name}, with what the scenario changes as variables.</html>"
        body = _DOCUMENTATION.sub(f'Documentation(info = "{note}"', body)
        self.sources.append(
            "\n".join([re.sub(rf"\b{short}\b", name, head, count=1), *imports, body])
        )
        return name


def _read(model: Model) -> tuple[Node, dict[str, str]]:
    """Ask omc for the model's tree of classes, and for the source of each class."""
    text = wrapper.bare(model.name, dict(model.structure))
    loads, bare = model.sources.load_calls(text), f"String(loadString({omc.quote(text)}))"
    with omc.workspace() as folder:
        replies = omc.ask([*loads, bare, f"getModelInstance({wrapper.NAME})"], folder)
        model.sources.check_loaded(replies)
        tree = omc.from_json(replies[-1].value)["elements"][-1]["type"]
        names = sorted(set(_classes(tree)))
        replies = omc.ask([*loads, *(f"list({name})" for name in names)], folder)[len(loads) :]
    return tree, {name: reply.value.strip() for name, reply in zip(names, replies, strict=True)}


def _classes(cls: Any) -> Iterator[str]:
    """Name a class, and all the models, blocks and records that it extends or contains."""
    if isinstance(cls, dict) and cls.get("restriction") in ("model", "block", "record"):
        yield cls["name"]
        for element in cls.get("elements", []):
            yield from _classes(element.get("baseClass") or element.get("type"))
