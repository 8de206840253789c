"""Flattening the JSON tree of omc's `getModelInstance` into declarations."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from pyharness.compiler.model import records
from pyharness.compiler.model.annotations import marks_of, with_trims, words_of
from pyharness.compiler.model.domains import DOMAINS
from pyharness.compiler.model.expressions import Expression, Opaque, convert
from pyharness.compiler.model.model import OUTER, Parameter, Start, Variable
from pyharness.compiler.model.traits import INHERITED, PREFIX, Mark
from pyharness.compiler.toolchain import omc
from pyharness.errors import CaseError, entry

Node = dict[str, Any]
_SCALARS = ("Real", "Integer", "Boolean", "String")


@dataclass
class Declarations:
    """What the tree says about the wrapper's `device`."""

    description: str = ""
    bases: set[str] = field(default_factory=set)
    parameters: dict[str, Parameter] = field(default_factory=dict)
    variables: list[Variable] = field(default_factory=list)
    ports: dict[str, str] = field(default_factory=dict)
    """Each with the name of its domain."""
    slots: dict[str, str] = field(default_factory=dict)
    constraints: dict[str, str] = field(default_factory=dict)
    marks: dict[str, Mark] = field(default_factory=dict)
    annotated: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Our annotations, by path and then by the word after their prefix."""
    constructors: dict[str, str] = field(default_factory=dict)
    starts: dict[str, Start] = field(default_factory=dict)


def walk(tree: Node) -> Declarations:
    """Declarations from the tree of a wrapper that holds `system` and `device`."""
    system, device = tree["elements"]
    found = Declarations(description=device["type"].get("comment", ""))
    found.bases = set(_bases(device["type"]))
    _block(found, system["type"], OUTER, [], True, None, None)
    found.variables.clear()
    found.marks.clear()
    found.annotated.clear()
    with entry(device["type"]["name"]):
        _block(found, device["type"], "", [device.get("modifiers")], True, None)
        for path, start in found.starts.items():
            scope = _scope_of_start(device["type"], path) or device["type"]["name"]
            found.starts[path] = start._replace(scope=scope)
            if added := found.parameters.pop(start.name, None):
                found.parameters[path] = replace(found.parameters[path], default=added.default)
        variables = {variable.path: variable for variable in found.variables}
        _refuse_annotations("the class", device["type"])
        found.parameters = with_trims(found.annotated, found.parameters, variables)
        found.marks = marks_of(
            found.annotated, found.marks, found.ports, found.parameters, variables
        )
    if len(set(found.ports.values())) > 1:
        raise CaseError(f"{device['type']['name']} has both dq and abc ports. Give it one kind.")
    return found


def _refuse_annotations(place: str, node: Node) -> None:
    for word in words_of(place, node.get("annotation", {})):
        raise CaseError(f"{PREFIX}{word} belongs on a parameter or a variable, not on {place}.")


def _bases(cls: Node) -> Iterator[str]:
    yield cls["name"]
    for element in cls.get("elements", []):
        if element["$kind"] == "extends" and isinstance(element.get("baseClass"), dict):
            yield from _bases(element["baseClass"])


def _scope_of_start(cls: Node, name: str) -> str | None:
    """Find the class in whose text a component gets its start value, or else is declared."""
    for element in cls.get("elements", []):
        if element["$kind"] == "component" and element["name"] == name:
            return str(cls["name"])
        base, modifiers = element.get("baseClass"), element.get("modifiers")
        if isinstance(base, dict) and (scope := _scope_of_start(base, name)):
            given = isinstance(modifiers, dict) and "start" in _plain(modifiers.get(name, {}))
            return str(cls["name"]) if given else scope
    return None


def _components(cls: Node, outer: list[Any]) -> Iterator[tuple[Node, str, list[Any]]]:
    """Own and inherited components, each with the class that declares it, and with the modifiers
    that reach it, outermost first."""
    for element in cls.get("elements", []):
        if element["$kind"] == "extends" and isinstance(element.get("baseClass"), dict):
            _refuse_annotations("an extends clause", element)
            yield from _components(element["baseClass"], [*outer, element.get("modifiers")])
        elif element["$kind"] == "component" and "type" in element:
            reaching = [m.get(element["name"]) for m in outer if isinstance(m, dict)]
            reaching.append(element.get("modifiers"))
            constraint = element.get("prefixes", {}).get("replaceable")
            if isinstance(constraint, dict):
                reaching.append(constraint.get("modifiers"))
            yield (
                element,
                cls["name"],
                [_plain(modifier) for modifier in reaching if modifier is not None],
            )


def _plain(modifier: Any) -> Node:
    """A modifier as a dict; of a redeclaration, only its own modifiers."""
    if isinstance(modifier, str):
        return {"$value": modifier}
    if isinstance(modifier.get("$value"), dict):
        return _plain(modifier["$value"].get("modifiers", {}))
    return dict(modifier)


def _block(
    found: Declarations,
    cls: Node,
    prefix: str,
    outer: list[Any],
    public: bool,
    variability: str | None,
    outward: str | None = "",
) -> None:
    """Collect the members of a class.

    `outward` is None inside a part. In the device and in its own connectors and records, whose
    inputs come from outside, it is the direction that the members inherit, or "".
    """
    for element, declarer, modifiers in _components(cls, outer):
        prefixes = element.get("prefixes", {})
        if (prefixes.get("outer") and not prefixes.get("inner")) or element.get(
            "condition"
        ) is False:
            continue
        path = prefix + element["name"]
        if mark := INHERITED.get(declarer, {}).get(element["name"]):
            found.marks[path] = mark
        if words := words_of(path, element.get("annotation", {})):
            found.annotated[path] = words
        visible = public and prefixes.get("public", True)
        varies = prefixes.get("variability", variability)
        final = bool(prefixes.get("final")) or any(m.get("final") for m in modifiers)
        if scalar := _scalar_type(element["type"]):
            direction = outward or prefixes.get("direction", scalar.direction)
            held = direction == "input" and outward is not None and visible and not final
            _leaf(found, element, path, scalar, modifiers, visible, final, varies, held)
        elif isinstance(element["type"], dict) and "dims" not in element:
            for domain in () if prefix else DOMAINS.values():
                if domain.connector in _bases(element["type"]):
                    found.ports[path] = domain.name
            if prefixes.get("replaceable") and visible and not final:
                found.slots[path] = found.constraints[path] = element["type"]["name"]
                if isinstance(prefixes["replaceable"], dict):
                    found.constraints[path] = prefixes["replaceable"]["constrainedby"]
            source = _binding(modifiers)
            free = visible and not final
            inherited = None if outward is None else _outward(element, outward)
            _block(
                found,
                element["type"],
                path + ".",
                modifiers,
                free and not source,
                varies,
                inherited,
            )
            if free and source and varies == "parameter":
                _open_record(found, element, path, source)


def _outward(element: Node, around: str) -> str | None:
    """Give the direction of a connector or a record, or None for a part."""
    cls = element["type"]
    if not cls["restriction"].endswith(("connector", "record")):
        return None
    own = (node.get("prefixes", {}).get("direction") for node in (element, cls))
    return around or next(filter(None, own), "")


def _binding(modifiers: list[Node]) -> str | None:
    return next((m["$value"] for m in modifiers if "$value" in m), None)


def _open_record(found: Declarations, element: Node, path: str, source: str) -> None:
    """Let a user set the real fields of a record that has its value as a whole."""
    binding = element.get("value", {}).get("binding")
    constructors: dict[str, str] = {}
    fields = list(_arguments(element["type"], path, constructors))
    if records.copies_a_parameter(binding) or not found.parameters.keys() >= set(fields):
        return

    def members(cls: Node) -> list[tuple[Node, str]]:
        return [(member, _binding(mods) or "") for member, _, mods in _components(cls, [])]

    defaults = dict(records.defaults(binding, source, element["type"], members, _relative))
    opened = {
        name: replace(
            found.parameters[name],
            role="derived" if found.parameters[name].structural else "parameter",
            default=defaults.get(name.removeprefix(path + ".")),
            required=False,
            free_sizes=(),
            record=path,
        )
        for name in fields
    }
    if all(p.default is not None for p in opened.values() if p.structural):
        found.parameters |= opened
        found.constructors |= constructors


def _arguments(cls: Node, path: str, constructors: dict[str, str]) -> Iterator[str]:
    """Yield the paths of what a record's constructor takes, and note the constructors on the way.

    What cannot be written as a scalar or an array of them gives a path that is no parameter's.
    """
    if not (constructor := records.constructor(cls, list(_bases(cls)))):
        yield path
        return
    constructors[path] = constructor
    for member, _, modifiers in _components(cls, []):
        prefixes, inner = member.get("prefixes", {}), f"{path}.{member['name']}"
        final = prefixes.get("final") or any(m.get("final") for m in modifiers)
        if final or (prefixes.get("variability") == "constant" and _binding(modifiers)):
            continue
        if _scalar_type(member["type"]) or "dims" in member or _binding(modifiers):
            yield inner
        else:
            yield from _arguments(member["type"], inner, constructors)


@dataclass
class _Scalar:
    name: str
    modifiers: list[Node] = field(default_factory=list)
    direction: Literal["", "input", "output"] = ""
    choices: tuple[str, ...] = ()


def _scalar_type(cls: Node | str) -> _Scalar | None:
    """Follow short class definitions, such as a unit type or a signal connector, to their root."""
    if isinstance(cls, str):
        return _Scalar(cls) if cls in _SCALARS else None
    first, *rest = cls.get("elements") or [{}]
    if first.get("$kind") != "extends":
        return None
    if first.get("baseClass") == "enumeration":
        return _Scalar(cls["name"], choices=tuple(literal["name"] for literal in rest))
    if scalar := _scalar_type(first.get("baseClass", "")):
        scalar.modifiers.insert(0, _plain(first.get("modifiers", {})))
        scalar.direction = cls.get("prefixes", {}).get("direction", scalar.direction)
    return scalar


def _leaf(
    found: Declarations,
    element: Node,
    path: str,
    scalar: _Scalar,
    modifiers: list[Node],
    public: bool,
    final: bool,
    variability: str | None,
    from_outside: bool,
) -> None:
    def attribute(name: str) -> str:
        values = (_plain(m[name]).get("$value") for m in modifiers + scalar.modifiers if name in m)
        return next((value for value in values if value is not None), "")

    constant = variability in ("parameter", "constant")
    sizes, declared = (element.get("dims", {}).get(key, []) for key in ("typed", "absyn"))
    if not all(size.isdigit() or (size == ":" and constant) for size in sizes):
        return
    shape = tuple(0 if size == ":" else int(size) for size in sizes)
    unit = attribute("unit")
    unit = omc.from_json(unit) if unit.startswith('"') else ""
    description = element.get("comment", "")
    direction = element.get("prefixes", {}).get("direction", scalar.direction)
    binding = _binding(modifiers)
    held = from_outside and not constant

    if not constant and scalar.name != "String":
        for index in itertools.product(*(range(1, size + 1) for size in shape)):
            name = f"{path}[{','.join(map(str, index))}]" if index else path
            found.variables.append(
                Variable(name, scalar.name, unit, description, direction, public)
            )
    if not (constant or held):
        return

    annotation = found.annotated.get(path, {})
    role: Literal["parameter", "sizing", "input", "derived", "fixed"] = "parameter"
    if held:
        role = "input"
    elif final or not public or variability == "constant" or attribute("fixed") == "false":
        role = "fixed"
    elif annotation.get("derived"):
        role = "derived"
    elif annotation.get("sizing"):
        role = "sizing"

    default = _default(element, binding or attribute("start"))
    if held and binding is None:
        default = _plain_start(attribute("start"), scalar, shape)
        if default is None and "." not in path:
            starts = (_plain(m["start"]) for m in modifiers + scalar.modifiers if "start" in m)
            each = next(start for start in starts if "$value" in start).get("each")
            found.starts[path] = _start(path, attribute("start"), scalar, shape, bool(each))
    nested = held and "." in path  # Only the device's own inputs can follow any start value.
    found.parameters[path] = Parameter(
        path=path,
        type=scalar.name,
        role=role,
        default=default,
        required=default is None and binding is None and not (attribute("start") and not nested),
        unit=unit,
        minimum=_number(attribute("min")),
        maximum=_number(attribute("max")),
        description=description,
        shape=shape,
        choices=scalar.choices,
        free_sizes=tuple(k for k, size in enumerate(declared) if size == ":" and constant),
        selector=bool(annotation.get("selector")),
    )


def _default(element: Node, source: str) -> Expression:
    try:
        return convert(element["value"]["binding"], source, _relative)
    except (Opaque, KeyError):
        return None


def _plain_start(text: str, scalar: _Scalar, shape: tuple[int, ...]) -> Expression:
    """What an input holds until it is set: its start value, or zero. None if that is no literal."""
    value: Expression
    if scalar.name == "Boolean":
        value = {"": False, "false": False, "true": True}.get(text)
    elif scalar.name == "String" or scalar.choices:
        value = None if text else ["text", next(iter(scalar.choices), "")]
    else:
        value = _number(text or "0")
    for size in reversed(shape):
        value = None if value is None else ["array", *[value] * size]
    return value


def _start(path: str, text: str, scalar: _Scalar, shape: tuple[int, ...], each: bool) -> Start:
    """Declare a parameter with an input's start value. `walk` finds its scope."""
    name = "pyharnessStart_" + path.encode().hex()
    kind = "." * bool(scalar.choices) + scalar.name
    if shape:
        kind += f"[{', '.join(':' * len(shape))}]"
        text = f"fill({text}, {', '.join(map(str, shape))})" if each else text
    return Start(name, "", f"final parameter {kind} {name} = {text};")


def _relative(name: str) -> str:
    """The wrapper's names as the device sees them. A package constant keeps a leading dot."""
    scope, _, rest = name.partition(".")
    return {"device": rest, "system": OUTER + rest}.get(scope, f"{OUTER}.{name}")


def _number(text: str) -> float | None:
    try:
        return None if text.lstrip("+-").isalpha() else float(text)  # `inf` is a name in Modelica
    except ValueError:
        return None
