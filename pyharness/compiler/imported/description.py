"""The declarations of an FMU that another tool made, read from its description."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, ClassVar, Literal, NamedTuple

from pyharness.compiler.imported.archive import INTERFACES, Archive
from pyharness.compiler.model.model import OUTER, Model, Names, Parameter, Variable
from pyharness.compiler.model.sources import Sources, library_folder
from pyharness.compiler.model.traits import INHERITED, Mark
from pyharness.errors import CaseError, listing, shown, suggestion

INSIDE = "fmu."
"""In a device with a port, the prefix that keeps the FMU's names apart from the port's."""
START = ".start"
"""The suffix of the parameter that sets a variable's start value, as in `x.start`."""
_KINDS = {"Real": "Real", "Float32": "Real", "Float64": "Real"}
_KINDS |= {"Boolean": "Boolean", "String": "String", "Binary": "", "Clock": ""}
"""Our type for each FMI type, or "" for one that is left out. Any other is an Integer."""


class Element(NamedTuple):
    """A scalar variable of an FMU, or one element of an array."""

    kind: str
    """Real, Integer, Boolean or String."""
    variable: Any
    """The variable as FMPy describes it. For an element, that is the whole array."""
    offset: int
    """The element's position in the flattened array, or 0 for a scalar."""


@dataclass(frozen=True)
class PortMap:
    """A device's `port` table: which of an FMU's variables make a dq port, and their convention.

    Attributes:
        v, i: The names of the d and q voltage and current, in the network's common frame.
        scaling: Whether the length of `v` is the phase voltage's peak, its rms value, or the
            line-to-line rms value ("power-invariant").
        units: Whether `v` and `i` are in SI units or in per unit.
        q: Whether the q axis leads or lags the d axis.
        current: Whether `i` flows into the device or out of it.
        omega: The name of the input for the common frame's speed.
        w, delta: For a grid-forming source, the names of its own speed, and of the state that holds
            its frame's lead over the common frame in rad.
        speed: The unit of `omega` and `w`.
    """

    v: tuple[str, ...]
    i: tuple[str, ...]
    scaling: str
    units: str
    q: str
    current: str
    omega: str = ""
    w: str = ""
    delta: str = ""
    speed: str = ""

    CHOICES: ClassVar = {
        "scaling": ("peak", "rms", "power-invariant"),
        "units": ("SI", "pu"),
        "q": ("leads", "lags"),
        "current": ("in", "out"),
        "speed": ("rad/s", "Hz", "pu"),
    }


class _FmuParameter(Parameter):
    """A parameter of a finished FMU. None is structural, as there is nothing to compile again."""

    @property
    def structural(self) -> bool:
        return False


@dataclass(frozen=True)
class ForeignModel(Model):
    """The declarations of another tool's FMU, in the form of a Modelica model's."""

    archive: Archive
    interface: str
    """"ModelExchange" or "CoSimulation"."""
    port: PortMap | None
    names: Mapping[str, str] = field(compare=False, repr=False)
    """What the FMU calls each of its parameters and variables, by path."""

    foreign: ClassVar = True

    @property
    def short_name(self) -> str:
        return self.name

    @property
    def steps_itself(self) -> bool:
        return self.interface == "CoSimulation"

    @property
    def whole(self) -> bool:
        return not self.ports

    @cached_property
    def settings(self) -> Names:
        paths = [p.path for p in self.parameters.values() if p.settable]
        return Names(paths, None if self.ports else set(paths))

    @cached_property
    def readings(self) -> Names:
        return Names(list(self.variables), None if self.ports else set(self.variables))

    def is_main(self, path: str) -> bool:
        return path not in self.names or bool(self.variables[path].direction) or self._lacks_outputs

    def signals(self, direction: str) -> list[str]:
        found = self.variables.values()
        return [v.path for v in found if v.direction == direction and v.type == "Real"]

    @cached_property
    def _lacks_outputs(self) -> bool:
        """Whether it is a whole system with no outputs, so that every variable counts as main."""
        return self.whole and not any(v.direction == "output" for v in self.variables.values())


def elements(description: Any) -> dict[str, Element]:
    """Return an FMU's scalars by name. Elements of FMI 3 arrays count from 1, as in `x[1]`."""
    return {
        name: Element(kind, variable, offset)
        for variable in description.modelVariables
        if (kind := _KINDS.get(variable.type, "Integer"))
        for offset, name in enumerate(_scalar_names(variable))
    }


def states(description: Any) -> list[tuple[str, str]]:
    """Return the names of each continuous state and of its derivative, in the FMU's order."""
    return [
        pair
        for rate in (unknown.variable for unknown in description.derivatives)
        for pair in zip(_scalar_names(rate.derivative), _scalar_names(rate), strict=True)
    ]


def _scalar_names(variable: Any) -> Iterator[str]:
    for index in itertools.product(*(range(1, size + 1) for size in variable.shape or ())):
        yield f"{variable.name}[{','.join(map(str, index))}]" if index else variable.name


@lru_cache(maxsize=32)
def read(archive: Archive, interface: str | None, port: PortMap | None) -> ForeignModel:
    """Read the model in an archive. The default `interface` is Model Exchange, if it has that."""
    description = archive.description
    offered = [name for name, key in INTERFACES.items() if getattr(description, key)]
    if not offered:
        raise CaseError("it offers neither Model Exchange nor Co-Simulation.")
    if interface not in (None, *offered):
        raise CaseError(f"interface is {shown(interface)}, but it offers {listing(offered)}.")
    interface = interface or offered[0]
    archive.library(interface)
    for variable in description.modelVariables:
        if variable.type == "Clock" and variable.causality == "input":
            raise CaseError(f"it has an input clock, {variable.name}, which nothing would tick.")
    try:
        scalars = elements(description)
        state_names = [name for name, _ in states(description)]
        taken = {*port.v, *port.i, port.omega} if port else set()
        parameters, variables, names = _declared(scalars, INSIDE if port else "", taken)
    except (ValueError, AttributeError, IndexError) as error:
        raise CaseError(f"its description is broken: {error}.") from None
    if port:
        if interface != "ModelExchange":
            raise CaseError("only a Model Exchange FMU can have a port.")
        _check_port(port, scalars, state_names)
        parameters, variables = (
            _port_parameters(port) | parameters,
            _port_variables(port) | variables,
        )
    return ForeignModel(
        name=archive.path.name,
        sources=Sources((library_folder(), archive.path), archive.digest),
        structure=(),
        description=description.description or "",
        bases=frozenset(),
        marks=_port_marks(port) if port else {},
        parameters=parameters,
        variables=variables,
        ports=("port",) if port else (),
        slots={},
        constraints={},
        archive=archive,
        interface=interface,
        port=port,
        names=names,
    )


def _declared(
    scalars: Mapping[str, Element], prefix: str, taken: set[str]
) -> tuple[dict[str, Parameter], dict[str, Variable], dict[str, str]]:
    """Return the parameters, the variables, and the FMU's name for each, all by path.

    The names in `taken` belong to the port, so they can neither be set nor carry a signal.
    """
    parameters: dict[str, Parameter] = {}
    variables, names = {}, {}
    for name, element in scalars.items():
        kind, variable, _ = element
        path, causality = prefix + name, variable.causality
        if causality == "independent":
            continue
        names[path] = name
        if causality != "parameter" and kind != "String":
            free = causality in ("input", "output") and name not in taken
            unit, about = _attribute(variable, "unit") or "", variable.description or ""
            variables[path] = Variable(path, kind, unit, about, causality if free else "")
        if name in taken or variable.variability == "constant":
            continue
        if causality in ("parameter", "input"):
            parameters[path] = _parameter(path, element, causality)
        elif causality in ("local", "output") and variable.initial == "exact":
            parameters[path + START] = _parameter(path + START, element, "parameter")
            names[path + START] = name
    return parameters, variables, names


def _attribute(variable: Any, name: str) -> Any:
    """Return an attribute of a variable, or that of its declared type if it has none."""
    own = getattr(variable, name, None)
    return getattr(variable.declaredType, name, None) if own is None else own


def _parameter(path: str, element: Element, role: Literal["parameter", "input"]) -> Parameter:
    """Declare one parameter. A bound that the FMU's own start value violates is dropped."""
    kind, variable, offset = element
    default: Any = variable.start
    bounds: list[float | None] = [None, None]
    if default is not None and kind == "String":
        default = None if variable.shape else ["text", default]
    elif default is not None:
        words = str(default).split()
        word = words[offset if len(words) > 1 else 0]
        default = word.lower() in ("true", "1") if kind == "Boolean" else float(word)
        default = default if math.isfinite(default) else None
    if kind in ("Real", "Integer"):
        for k, (name, sign) in enumerate((("min", 1), ("max", -1))):
            bound = _attribute(variable, name)
            if bound is not None and (default is None or sign * (default - float(bound)) >= 0):
                bounds[k] = float(bound)
    unit, about = _attribute(variable, "unit") or "", variable.description or ""
    return _FmuParameter(path, kind, role, default, False, unit, bounds[0], bounds[1], about)


def _check_port(port: PortMap, scalars: Mapping[str, Element], state_names: list[str]) -> None:
    """Refuse a port map that does not fit the FMU's inputs, outputs and states."""

    def causality(key: str, name: str) -> str:
        if name not in scalars or scalars[name].kind != "Real":
            hint = suggestion(name, scalars)
            raise CaseError(f"port.{key}: the FMU has no real variable {shown(name)}.{hint}")
        return str(scalars[name].variable.causality)

    inputs = [causality(key, name) == "input" for key in "vi" for name in getattr(port, key)]
    if len({*port.v, *port.i}) < 4 or inputs not in ([1, 1, 0, 0], [0, 0, 1, 1]):
        raise CaseError("of port.v and port.i, one must be two inputs, and the other two outputs.")
    if port.omega and causality("omega", port.omega) != "input":
        raise CaseError(f"port.omega: {shown(port.omega)} is not an input.")
    if state_names and not port.omega:
        raise CaseError(
            "the FMU has states, so port.omega must name its input for the frame's speed."
        )
    if bool(port.w) != bool(port.delta):
        raise CaseError("a grid-forming source needs both port.w and port.delta.")
    if port.w and causality("w", port.w) == "input":
        raise CaseError(f"port.w: {shown(port.w)} is an input, not the source's own speed.")
    if port.delta and port.delta not in state_names:
        hint = suggestion(port.delta, state_names)
        raise CaseError(f"port.delta: the FMU has no state {shown(port.delta)}.{hint}")
    if port.delta and (unit := _attribute(scalars[port.delta].variable, "unit") or "rad") != "rad":
        raise CaseError(f"port.delta is in {unit}, but must be in rad.")


def _port_parameters(port: PortMap) -> dict[str, Parameter]:
    needed = port.units == "pu"
    found = [
        Parameter(OUTER + "frequency", "Real", "parameter", 50.0, unit="Hz"),
        Parameter(OUTER + "voltage", "Real", "parameter", 400.0, unit="V"),
        Parameter("voltage", "Real", "parameter", ["ref", OUTER + "voltage"], False, "V", 1e-3),
        Parameter("rating", "Real", "parameter", None, needed, "V.A", 1e-3),
        Parameter("generator", "Boolean", "fixed", bool(port.w) or port.current == "out"),
    ]
    return {parameter.path: parameter for parameter in found}


def _port_marks(port: PortMap) -> dict[str, Mark]:
    """Return the marks that the library's base classes would give a device with such a port."""
    marks = {**INHERITED["Microgrid.Interfaces.OnePort"], "rating": Mark("rating")}
    return marks | ({"delta": Mark("angle"), "w": Mark("speed")} if port.w else {})


def _port_variables(port: PortMap) -> dict[str, Variable]:
    units = {"v[1]": "V", "v[2]": "V", "i[1]": "A", "i[2]": "A", "p": "W", "q": "var"}
    units |= {"delta": "rad", "w": "rad/s"} if port.w else {}
    return {
        path: Variable(path, unit=unit, direction="output" if path == "w" else "")
        for path, unit in units.items()
    }
