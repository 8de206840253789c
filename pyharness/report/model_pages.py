"""A model's reference, from its declarations: for a terminal, as JSON, and as Markdown pages."""

import html
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pyharness.case import forms, parameters, units
from pyharness.case.device import port_key
from pyharness.compiler.build.fmu_export import export
from pyharness.compiler.model.declarations import describe, full_name
from pyharness.compiler.model.expressions import Value, references
from pyharness.compiler.model.model import OUTER, Model, Parameter
from pyharness.compiler.model.outline import outline, own_descriptions, stock_descriptions
from pyharness.compiler.model.sources import LIBRARY, Sources, form_classes
from pyharness.errors import CaseError, entry
from pyharness.files import write_text

MARK = "<!-- Written by `pyharness models -o FOLDER`, from the Modelica sources. -->"
_INDEX_INTRODUCTION = (
    "Each page has a model's equations, parameters, states and signals. Its defaults are those "
    "at the default rating, 381 V and 50 Hz. They change with what the column Follows names, "
    "and the states can change with them."
)
_EQUATIONS_INTRODUCTION = (
    "As compiled with its default choices. `pyharness equations` gives those "
    "of any device in a case, with its matrices."
)
Row = dict[str, Any]


@dataclass(frozen=True)
class Sheet:
    """The data sheet of one model: its ports, parameters, states and signals."""

    name: str
    description: str
    ports: list[str]
    """The keys by which a case file connects it to buses."""
    tables: dict[str, list[Row]]
    documentation: str
    """The text of its Documentation annotation, in HTML."""
    equations: tuple[str, ...] = ()
    """Its compiled equations, as text."""

    def to_dict(self) -> dict[str, Any]:
        head = {"name": self.name, "description": self.description, "ports": self.ports}
        return head | self.tables

    def __str__(self) -> str:
        parts = [f"{self.name}: {self.description}".rstrip(": "), *self._placing()]
        for title, rows in self.tables.items():
            parts += [f"{title.capitalize()}\n{_aligned(_cells(rows))}"] if rows else []
        return "\n\n".join(parts).replace("`", "")

    def markdown(self) -> str:
        parts = [MARK, f"# {self.name}", _escaped(self.description), *self._placing()]
        parts.append(_from_html(self.documentation))
        for title, rows in self.tables.items():
            parts += [f"## {title.capitalize()}", _table(_cells(rows))] if rows else []
        if self.equations:
            block = "\n".join(["```text", *self.equations, "```"])
            parts += ["## State equations", _EQUATIONS_INTRODUCTION, block]
        return "\n\n".join(filter(None, parts)) + "\n"

    def _placing(self) -> list[str]:
        keys = " and ".join(f'`{port} = "..."`' for port in self.ports)
        said = [f"A case places it with {keys}."] if keys else []
        if self.name in form_classes():
            short = self.name.rpartition(".")[2]
            said.append(f'It is what `model = "{short}"` becomes at `fidelity = "abc"`.')
        elif (form := f"ThreePhase.{self.name}") in form_classes():
            said.append(f'At `fidelity = "abc"` it has the further parameters of `{form}`.')
        return [" ".join(said)] if said else []


class Catalogue:
    """What `pyharness models` shows: the models in a user's files, or else the library's."""

    def __init__(self, files: Iterable[Path] = ()) -> None:
        own = [file.absolute() for file in files]
        self._sources, self._lists_own = Sources.read(own), bool(own)

    def sheet(self, name: str, changes: Mapping[str, Any]) -> Sheet:
        """Describe one model, with the values of `--set` in place of its defaults."""
        model = describe(full_name(name, self._sources), self._sources)
        if not changes:
            return _sheet(model, model.values({}))
        with entry("--set"):
            around = (forms.IN_PHASES,) if forms.is_form(model) else ()
            changed = parameters.create(model, [{}, dict(changes)], around)
        return _sheet(changed.model, dict(changed.values))

    def pages(self) -> dict[str, str]:
        """Give a Markdown page for each model, and an index, by their file names."""
        found = {}
        for name in self._descriptions:
            model = describe(name, self._sources)
            sheet = _sheet(model, model.values({}))
            if not (model.own_class or forms.is_form(model)):
                sheet = replace(sheet, equations=_state_equations(model))
            found[f"{_short(name)}.md"] = sheet.markdown()
        parts = [MARK, "# Models", _INDEX_INTRODUCTION]
        for package, models in self.to_dict().items():
            rows = [f"| [{name}]({name}.md) | {_escaped(text)} |" for name, text in models.items()]
            parts += [f"## {package}", "\n".join(["| Model | Description |", "|---|---|", *rows])]
        return found | {"README.md": "\n\n".join(parts) + "\n"}

    def write_pages(self, folder: Path) -> int:
        """Replace the pages that were written to a folder before, and give the number of models.

        No other file in the folder is touched.
        """
        new = {folder / name: text for name, text in self.pages().items()}
        old = {file for file in folder.glob("*.md") if file.read_bytes().startswith(MARK.encode())}
        for file in new.keys() - old:
            if file.exists():
                raise CaseError(f"{file} was not written by this command, and is not overwritten.")
        for file, text in new.items():
            write_text(file, text)
        for file in old - new.keys():
            file.unlink()
        return len(self._descriptions)

    def to_dict(self) -> dict[str, dict[str, str]]:
        """Give the models' descriptions by package, and then by the name that a case uses."""
        packages: dict[str, dict[str, str]] = {}
        for name, description in self._descriptions.items():
            package = name.split(".")[1] if name.startswith(LIBRARY + ".") else "Own"
            packages.setdefault(package, {})[_short(name)] = description
        return packages

    def __str__(self) -> str:
        parts = [
            f"{package}\n{_aligned([list(pair) for pair in models.items()])}"
            for package, models in self.to_dict().items()
        ]
        last = "pyharness models NAME shows one of them." if parts else "There is no model in it."
        return "\n\n".join([*parts, last])

    @cached_property
    def _descriptions(self) -> Mapping[str, str]:
        return own_descriptions(self._sources) if self._lists_own else stock_descriptions()


def _sheet(model: Model, values: Mapping[str, Value]) -> Sheet:
    """Describe a model with `values` as its defaults, and with the states that it then has."""
    found = outline(model, values)
    inputs, outputs = model.signals("input"), model.signals("output")

    def variables(paths: list[str] | tuple[str, ...]) -> list[Row]:
        return [
            {"name": model.readings.short(v.path), "unit": v.unit, "description": v.description}
            for v in map(model.variables.__getitem__, paths)
        ]

    listed = {*found.states, *inputs, *outputs}
    others = [p for p, v in model.variables.items() if v.public and "." not in p]
    tables = {
        "slots": [
            {"name": model.settings.short(slot), "holds": _short(held)}
            | {"takes": model.constraints[slot].rpartition(".")[2]}
            for slot, held in model.slots.items()
        ],
        "parameters": [
            _parameter(model, p, values)
            for p in model.parameters.values()
            if p.settable and p.role != "input"
        ],
        "states": variables(found.states),
        "inputs": [
            _parameter(model, p, values) for p in model.parameters.values() if p.role == "input"
        ],
        "outputs": variables(outputs),
        "variables": variables([path for path in others if path not in listed]),
    }
    ports = [port_key(port) for port in model.ports]
    return Sheet(_short(model.name), model.description, ports, tables, found.documentation)


def _state_equations(model: Model) -> tuple[str, ...]:
    """Give a model's equations with all their branches, which compiles it if need be."""
    from pyharness.fmu.component import Component  # Only the pages need an FMU and SymPy.
    from pyharness.symbolic.formulas import derive
    from pyharness.symbolic.text import plain_text

    # An input that defaults to a variable is given a value, or its terms would cancel.
    values = model.values(dict.fromkeys(model.required, 1.0))
    inputs = [p for p in model.parameters.values() if p.role == "input" and p.path not in values]
    values |= {p.path: (0.0,) * p.shape[0] if p.shape else 0.0 for p in inputs}
    formulas = derive(Component(model, export(model, values)), None)
    lines = [f"{left} = {plain_text(right)}" for left, right in formulas.equations]
    held = ", ".join(symbol.name for symbol in formulas.held)
    return (*lines, *[f"// Only events change {held}."] * bool(held))


def _aligned(lines: list[list[str]]) -> str:
    """Set cells in indented columns, for a terminal."""
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  " + "  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _short(name: str) -> str:
    """Give the name that a case uses for a class."""
    if name in form_classes().values():
        return name.removeprefix(LIBRARY + ".")
    return name.rpartition(".")[2] if name.startswith(LIBRARY + ".") else name


def _parameter(model: Model, parameter: Parameter, values: Mapping[str, Value]) -> Row:
    follows = [
        path.replace(OUTER, "system.") if path.startswith(OUTER) else model.settings.short(path)
        for path in _followed(model, parameter)
    ]
    return {
        "name": model.settings.short(parameter.path),
        "default": "required" if parameter.required else values.get(parameter.path),
        "unit": parameter.unit,
        "minimum": parameter.minimum,
        "maximum": parameter.maximum,
        "choices": parameter.choices,
        "follows": tuple(follows),
        "description": parameter.description,
    }


def _followed(model: Model, parameter: Parameter) -> list[str]:
    """Find the parameters, of the model or of the system, from which a default is computed."""
    found: list[str] = []
    for other in filter(None, map(model.parameters.get, references(parameter.default))):
        free = other.settable or other.role == "parameter"
        found += [other.path] if free else _followed(model, other)
    return list(dict.fromkeys(found))


def _cells(rows: list[Row]) -> list[list[str]]:
    """Give a table as text under a row of headings, and leave out its empty columns."""
    columns = [[key.capitalize(), *(_text(key, row[key]) for row in rows)] for key in rows[0]]
    return [list(line) for line in zip(*(c for c in columns if any(c[1:])), strict=True)]


def _text(key: str, value: Any) -> str:
    if isinstance(value, tuple):
        text = ", ".join(_text(key, element) for element in value)
        return f"[{text}]" if key == "default" else text
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, bool):
        return str(value).lower()
    return units.label(value) if key == "unit" else "" if value is None else str(value)


def _table(lines: list[list[str]]) -> str:
    head, *rows = (f"| {' | '.join(map(_escaped, line))} |" for line in lines)
    return "\n".join([head, "|---" * len(lines[0]) + "|", *rows])


def _escaped(text: str) -> str:
    """Put text on one line, and escape what Markdown would read as markup."""
    return re.sub(r"([\\|*<`]|\](?=\())", r"\\\1", " ".join(text.split()))


def _from_html(source: str) -> str:
    """Convert the few tags of a model's documentation to Markdown. Other tags leave their text."""

    def inline(text: str) -> str:
        parts = re.split(r"(?s)<code>(.*?)</code>", text.replace("<sup>", "^"))
        plain = [html.unescape(re.sub(r"<[^<>]*>", "", part)) for part in parts]
        marked = (
            f"`{part.replace('`', '')}`" if k % 2 else _escaped(f"x{part}x")[1:-1]
            for k, part in enumerate(plain)
        )
        return " ".join("".join(marked).split())

    blocks = []
    pattern = r"(?s)<(pre|table|h\d|li)\b[^<>]*>(.*?)</\1>|</?p\b[^<>]*>"
    pieces = re.split(pattern, source)
    for before, tag, inside in zip(
        pieces[::3], [*pieces[1::3], ""], [*pieces[2::3], ""], strict=True
    ):
        blocks.append(inline(before))
        if tag == "pre":
            code = html.unescape(re.sub(r"<[^<>]*>", "", inside)).strip("\n").replace("```", "")
            blocks.append(f"```text\n{code}\n```")
        elif tag == "table":
            rows = [
                [inline(cell) for cell in re.findall(r"(?s)<t[dh]\b[^<>]*>(.*?)</t[dh]>", row)]
                for row in inside.split("</tr>")[:-1]
            ]
            lines = [f"| {' | '.join(row)} |" for row in rows]
            blocks.append(
                "\n".join([*lines[:1], "|---" * len(rows[0]) + "|", *lines[1:]]) if rows else ""
            )
        elif tag:
            blocks.append(("- " if tag == "li" else "### ") + inline(inside))
    return "\n\n".join(filter(None, blocks))
