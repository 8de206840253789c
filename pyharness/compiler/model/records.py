"""Parameters that are records with a value as a whole, such as `Complex Z = Complex(1, 2)`.

omc ignores a modifier on one field of such a record, and says nothing. So a field is set by writing
the record's constructor anew, which needs a value for every field.
"""

import re
from collections.abc import Callable, Iterator
from typing import Any

from pyharness.compiler.model.expressions import Expression, Opaque, convert

Node = dict[str, Any]
_COMPLEX = "Complex.'constructor'.fromReal"
_NAME = re.compile(r"(?<![\w.])(?!true\b|false\b)[A-Za-z_]")


def constructor(cls: Node, bases: list[str]) -> str | None:
    """Name the function that makes a record from its fields, unless it has one of its own."""
    if cls.get("restriction") == "record":
        return str(cls["name"])
    return "Complex" if "Complex" in bases else None


def copies_a_parameter(binding: Any) -> bool:
    """Whether a record is handed down from another, in which its fields are set."""
    match binding:
        case {"$kind": "cref", "parts": [{"name": "device" | "system"}, *_]}:
            return True
    return False


def defaults(
    binding: Any,
    source: str,
    cls: Node,
    fields: Callable[[Node], list[tuple[Node, str]]],
    rename: Callable[[str], str],
) -> Iterator[tuple[str, Expression]]:
    """Yield the path in the record and the default of each field whose value can be told.

    Args:
        binding, source: The record's value, as omc's tree and as text.
        cls: Its class.
        fields: Lists a record's fields, each with the text of its own default.
        rename: Gives the path for each name that a value reads.
    """
    members = fields(cls)
    match binding:
        case {"$kind": "cref", "parts": parts}:
            trees = [binding | {"parts": [*parts, {"name": m["name"]}]} for m, _ in members]
        case {"$kind": "call", "name": name, "arguments": trees} if name == _COMPLEX:
            pass
        case {"$kind": "record", "name": name, "elements": trees} if name == cls["name"]:
            pass
        case _:
            return
    if len(members) != len(trees):
        return
    for (member, own), tree in zip(members, trees, strict=True):
        named = re.search(rf"[(,]\s*{re.escape(member['name'])}\s*=", source)
        if isinstance(member["type"], dict) and constructor(member["type"], []):
            inner = defaults(tree, f"{source} {own}", member["type"], fields, rename)
            yield from ((f"{member['name']}.{path}", default) for path, default in inner)
        elif named or binding["$kind"] != "record" or not _reads_names(own):
            # A field that follows from others in the record's class must not keep its old value.
            try:
                yield member["name"], convert(tree, f"{source} {own}", rename)
            except Opaque:
                continue


def _reads_names(text: str) -> bool:
    return bool(_NAME.search(re.sub(r'"(?:[^"\\]|\\.)*"', "", text)))
