"""The Modelica source that makes an acausal component causal, so that it can be an FMU."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from pyharness.compiler.model.expressions import Value
from pyharness.compiler.model.model import OUTER, Model, Parameter
from pyharness.compiler.model.sources import by_line
from pyharness.compiler.toolchain.omc import quote

NAME = "PyharnessWrapper"
REDECLARE = "redeclare "


@dataclass(frozen=True)
class Variant:
    """All that an FMU depends on, besides the model and the causality of its ports."""

    literals: tuple[tuple[str, Value], ...]
    """A literal makes a parameter settable, where its own binding would not be."""
    inputs: tuple[tuple[str, Value], ...]
    """The inputs that the FMU offers, with their start values."""


def literal(parameter: Parameter, value: Value) -> str:
    """`value` as Modelica source."""
    if isinstance(value, tuple):
        return "{" + ", ".join(literal(parameter, element) for element in value) + "}"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return f"{parameter.type}.{value}" if parameter.choices else quote(value)
    return repr(float(value) if parameter.type == "Real" else int(value))


def modification(modifiers: Mapping[str, str]) -> str:
    """`(a = 1, redeclare C b(c = 2))` from values by dotted path; nothing if there are none."""
    inside: dict[str, dict[str, str]] = {}
    for path, text in modifiers.items():
        head, _, rest = path.partition(".")
        inside.setdefault(head, {})[rest] = text
    parts = []
    for head, nested in inside.items():
        own = nested.pop("", None)
        if own is None:
            parts.append(head + modification(nested))
        elif own.startswith(REDECLARE):
            parts.append(
                f"redeclare replaceable {own.removeprefix(REDECLARE)} {head}{modification(nested)}"
            )
        else:
            parts.append(f"{head} = {own}")
    return f"({', '.join(parts)})" if parts else ""


def bare(name: str, structure: Mapping[str, str]) -> str:
    """The component by itself, for reading its declarations."""
    return (
        f"model {NAME}\n  inner Microgrid.System system;\n"
        f"  {name} device{modification(structure)};\nend {NAME};\n"
    )


def causal(model: Model, variant: Variant, sets_voltage: tuple[str, ...]) -> str:
    """The component with the frame's speed and port voltages in, and port currents out.

    At a port in `sets_voltage` the current goes in instead, and the voltage comes out. Signals
    keep their names behind `u_` and `y_`.
    """
    system = {"omega": "omega"}
    # In one order, so that a switch leads to one FMU whether a device or its system has set it.
    literals = dict(variant.literals)
    device = {path: text for path, text in model.structure if path not in literals}
    for path, value in literals.items():
        scope = system if path.startswith(OUTER) else device
        scope[path.removeprefix(OUTER)] = literal(model.parameters[path], value)

    lines = ['input Real omega(unit = "rad/s", start = 314.1592653589793);']
    for path, value in variant.inputs:
        signal = model.parameters[path]
        start = literal(signal, value)
        lines.append(f"input {signal.type} u_{path}{_dimensions(signal.shape)}(start = {start});")
        device[path] = f"u_{path}"
    for name, source in signal_outputs(model).items():
        lines.append(f"output Real {name} = device.{source};")

    equations, domain = [], model.domain
    size, rest = f"[{domain.width}]", "{" + ", ".join(str(381 * v) for v in domain.rest) + "}"
    for k, port in enumerate(model.ports):
        if port in sets_voltage:
            lines.append(f'input Real i_{port}{size}(each unit = "A", each start = 0);')
            lines.append(f'output Real v_{port}{size}(each unit = "V") = device.{port}.v;')
            lines.append(f"CurrentDrive drive{k}(i = i_{port});")
        else:
            lines.append(f'input Real v_{port}{size}(each unit = "V", start = {rest});')
            lines.append(f'output Real i_{port}{size}(each unit = "A") = device.{port}.i;')
            lines.append(f"VoltageDrive drive{k}(v = v_{port});")
        equations.append(f"connect(drive{k}.port, device.{port});")
    lines.append(f"inner Microgrid.System system{modification(system)};")
    lines.append(f"{model.name} device{modification(device)};")
    drives = _DRIVES.format(size=size, connector=domain.connector)
    return "\n".join([f"model {NAME}", drives, *lines, "equation", *equations, f"end {NAME};\n"])


def signal_outputs(model: Model) -> dict[str, str]:
    """The device's variables that the FMU offers as outputs, by their names in the wrapper."""
    found: dict[str, str] = {}
    for path in model.signals("output"):
        name = "y_" + re.sub(r"\W", "_", path.removesuffix("]"))
        while name in found:  # Both `a[1]` and `a_1` would be `y_a_1`.
            name += "_"
        found[name] = path
    return found


def without_own_lines(messages: str) -> str:
    """omc's messages, less the positions and names that belong to the wrapper."""
    messages = re.sub(r"\[[^\[\]\n]*Wrapper\.mo:[^\]\n]*\] ?", "", messages)
    messages = re.sub(rf"(?<![\w/\\])(?:{NAME}|device)\.(?=\w)", "", by_line(messages))
    messages = re.sub(rf" (?:in scope|for) {NAME}\b| in component <NO_COMPONENT>", "", messages)
    messages = re.sub(r"Notification: Skipped loading package .*\n?", "", messages)
    return "\n".join(dict.fromkeys(messages.strip().splitlines()))


def _dimensions(shape: tuple[int, ...]) -> str:
    return f"[{', '.join(map(str, shape))}]" if shape else ""


_DRIVES = """\
model VoltageDrive
  input Real v{size};
  {connector} port;
equation
  port.v = v;
end VoltageDrive;
model CurrentDrive
  input Real i{size};
  {connector} port;
equation
  port.i = -i;
end CurrentDrive;"""
