"""The Modelica source that makes an acausal component causal, so that it can be an FMU."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from pyharness.compiler.model.expressions import Value
from pyharness.compiler.model.model import OUTER, Model, Parameter, Start
from pyharness.compiler.model.sources import by_line
from pyharness.compiler.toolchain.omc import all_of, quote

NAME = "PyharnessWrapper"
REDECLARE = "redeclare "
_START_VOLTAGE = 381
"""The start value of a dq port's voltage input, in V: 220 V a phase, as a line-to-line value."""


@dataclass(frozen=True)
class Variant:
    """All that an FMU depends on, besides the model and the causality of its ports."""

    literals: tuple[tuple[str, Value], ...]
    """The parameters that are bound to literals. That lets the FMU set them, which it could not if
    they were bound to expressions."""
    inputs: tuple[tuple[str, Value], ...]
    """The inputs that the FMU offers, with their start values."""
    probed: tuple[str, ...] = ()
    """Inputs that follow a function with no derivative instead. If omc needs one, it then fails or
    calls `PROBE_RATE`."""


def literal(parameter: Parameter, value: Value) -> str:
    """Write a parameter's value as Modelica source."""
    if isinstance(value, tuple):
        return "{" + ", ".join(literal(parameter, element) for element in value) + "}"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return f"{parameter.type}.{value}" if parameter.choices else quote(value)
    return repr(float(value) if parameter.type == "Real" else int(value))


def modification(modifiers: Mapping[str, str]) -> str:
    """Write values by dotted path as a Modelica modification: `(a = 1, redeclare C b(c = 2))`."""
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


def with_records(
    model: Model, modifiers: Mapping[str, str], values: Mapping[str, Value]
) -> dict[str, str]:
    """Replace the modifiers of a record's fields by its constructor, where omc needs that.

    The other fields take their `values`. A record in which one has none keeps its own value.
    """
    found = dict(modifiers)
    for record, fields in model.record_fields.items():
        texts = {path: found.pop(path) for path in fields if path in found}
        if texts and all(path in texts or path in values for path in fields):
            known = {p: texts.get(p) or literal(model.parameters[p], values[p]) for p in fields}
            found[record] = _constructed(model, record, known)
    return found


def _constructed(model: Model, path: str, texts: Mapping[str, str]) -> str:
    if path in texts:
        return texts[path]
    inside = (other.removeprefix(path + ".") for other in texts if other.startswith(path + "."))
    names = dict.fromkeys(rest.partition(".")[0] for rest in inside)
    arguments = (f"{name} = {_constructed(model, f'{path}.{name}', texts)}" for name in names)
    return f"{model.constructors[path]}({', '.join(arguments)})"


def holder(path: str) -> str:
    """Name the wrapper's parameter for a field of a record that has its value as a whole."""
    return "field_" + path.replace("_", "_0").replace(".", "_1")


def input_name(path: str) -> str:
    """Name the wrapper's input for one of the device's, which may be a field of a connector."""
    return holder(path) if "." in path else "u_" + path


def additions(starts: Iterable[Start]) -> list[str]:
    """Give the omc calls that add the parameters with inputs' start values to their classes."""
    return [all_of([f"loadClassContentString({quote(s.declaration)}, {s.scope})"]) for s in starts]


def unheld_starts(model: Model, variant: Variant) -> dict[str, Start]:
    """Select the inputs that stay bound to their start values, which only the FMU can evaluate."""
    valued = {path for path, _ in variant.literals + variant.inputs}
    return {path: start for path, start in model.starts.items() if path not in valued}


def bare(name: str, structure: Mapping[str, str]) -> str:
    """Write a model that holds the component unconnected, for reading its declarations."""
    return (
        f"model {NAME}\n  inner Microgrid.System system;\n"
        f"  {name} device{modification(structure)};\nend {NAME};\n"
    )


def causal(model: Model, variant: Variant, sets_voltage: tuple[str, ...]) -> str:
    """Write a model that takes the frame's speed and the port voltages, and gives the currents.

    At a port in `sets_voltage` the current goes in instead, and the voltage comes out. Signals keep
    their names, with the prefix `u_` for an input and `y_` for an output.
    """
    system = {"omega": "omega"}
    # A structural parameter takes its place among the literals, so that the text, and so the FMU,
    # is the same whether the device or its system has set it.
    literals = dict(variant.literals)
    device = {path: text for path, text in model.structure if path not in literals}
    for path, value in literals.items():
        scope = system if path.startswith(OUTER) else device
        scope[path.removeprefix(OUTER)] = literal(model.parameters[path], value)
    # omc computes a record's final fields once, from literals, unless it is given parameters.
    fields = [model.parameters[path] for path in literals if model.parameters[path].record]
    holders = []
    for field in (field for field in fields if not field.structural):
        name = holder(field.path)
        holders.append(f"parameter Real {name}{_dimensions(field.shape)} = {device[field.path]};")
        device[field.path] = name
    device = with_records(model, device, literals)
    device |= {path: f"device.{s.name}" for path, s in unheld_starts(model, variant).items()}

    lines = ['input Real omega(unit = "rad/s", start = 314.1592653589793);']
    lines += holders
    for path, value in variant.inputs:
        signal = model.parameters[path]
        if path in variant.probed:
            device[path] = _probe(signal.shape)
            continue
        start = literal(signal, value)
        device[path] = name = input_name(path)
        lines.append(f"input {signal.type} {name}{_dimensions(signal.shape)}(start = {start});")
    # omc puts an output in the place of its alias, and an algorithm then forgets what that held.
    apart = {"algorithm", "when"} <= model.words
    value = "copied(device.{})" if apart else "device.{}"
    for name, source in signal_outputs(model).items():
        lines.append(f"output Real {name} = {value.format(source)};")

    equations, domain = [], model.domain
    size, rest = (
        f"[{domain.width}]",
        "{" + ", ".join(str(_START_VOLTAGE * v) for v in domain.rest) + "}",
    )
    for k, port in enumerate(model.ports):
        if port in sets_voltage:
            lines.append(f'input Real i_{port}{size}(each unit = "A", each start = 0);')
            lines.append(
                f'output Real v_{port}{size}(each unit = "V") = {value.format(port + ".v")};'
            )
            lines.append(f"CurrentDrive drive{k}(i = i_{port});")
        else:
            lines.append(f'input Real v_{port}{size}(each unit = "V", start = {rest});')
            lines.append(
                f'output Real i_{port}{size}(each unit = "A") = {value.format(port + ".i")};'
            )
            lines.append(f"VoltageDrive drive{k}(v = v_{port});")
        equations.append(f"connect(drive{k}.port, device.{port});")
    lines.append(f"inner Microgrid.System system{modification(system)};")
    lines.append(f"{model.defining_class} device{modification(device)};")
    drives = _DRIVES.format(size=size, connector=domain.connector)
    drives += _PROBE * bool(variant.probed) + _COPIED * apart
    return "\n".join([f"model {NAME}", drives, *lines, "equation", *equations, f"end {NAME};\n"])


def signal_outputs(model: Model) -> dict[str, str]:
    """Return the paths of the device's output signals, by their names in the wrapper."""
    outputs: dict[str, str] = {}
    for path in model.signals("output"):
        name = "y_" + re.sub(r"\W", "_", path.removesuffix("]"))
        while name in outputs:  # Both `a[1]` and `a_1` would be `y_a_1`.
            name += "_"
        outputs[name] = path
    return outputs


def without_own_lines(messages: str) -> str:
    """Remove the wrapper's positions and names from omc's messages, as users never see it."""
    messages = re.sub(r"\[[^\[\]\n]*Wrapper\.mo:[^\]\n]*\] ?", "", messages)
    messages = re.sub(rf"(?<![\w/\\])(?:{NAME}|device)\.(?=\w)", "", by_line(messages))
    messages = re.sub(rf" (?:in scope|for) {NAME}\b| in component <NO_COMPONENT>", "", messages)
    messages = re.sub(r"Notification: Skipped loading package .*\n?", "", messages)
    return "\n".join(dict.fromkeys(messages.strip().splitlines()))


def _probe(shape: tuple[int, ...]) -> str:
    return f"fill(probe(time), {_dimensions(shape)[1:-1]})" if shape else "probe(time)"


def _dimensions(shape: tuple[int, ...]) -> str:
    return f"[{', '.join(map(str, shape))}]" if shape else ""


PROBE_RATE = f"$DER${NAME}$Pprobe(".encode()
_PROBE = """
function probe
  input Real t;
  output Real y;
  external "C";
end probe;"""
_COPIED = """
function copied
  input Real u;
  output Real y;
algorithm
  y := u;
  annotation(Inline = false, smoothOrder = 2);
end copied;"""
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
