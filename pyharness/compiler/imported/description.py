"""The declarations of an FMU that another tool made, read from its description."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import ClassVar

from pyharness.compiler.imported import fmu_parameters, scalars
from pyharness.compiler.imported.archive import INTERFACES, Archive
from pyharness.compiler.imported.fmu_parameters import FmuParameter
from pyharness.compiler.imported.scalars import Element, attribute
from pyharness.compiler.model.model import OUTER, Model, Names, Parameter, Variable
from pyharness.compiler.model.sources import Sources, library_folder
from pyharness.compiler.model.traits import INHERITED, Mark
from pyharness.errors import CaseError, listing, shown, suggestion

INSIDE = "fmu."
"""In a device with a port, the prefix that keeps the FMU's names apart from the port's."""
START = ".start"
"""The suffix of the parameter that sets a variable's start value, as in `x.start`."""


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


@dataclass(frozen=True)
class ForeignModel(Model):
    """The declarations of another tool's FMU, in the form of a Modelica model's."""

    archive: Archive
    interface: str
    """"ModelExchange" or "CoSimulation"."""
    port: PortMap | None
    names: Mapping[str, str] = field(compare=False, repr=False)
    """What the FMU calls each of its parameters and variables, by path."""
    elements: Mapping[str, Element] = field(compare=False, repr=False)
    """Its scalars, by the FMU's names."""
    states: tuple[tuple[str, str], ...] = field(compare=False, repr=False)
    """The FMU's names for each continuous state and its derivative, in the FMU's order."""
    indicators: int = field(compare=False, repr=False)
    """How many event indicators it has."""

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

    def resized(self, structure: tuple[tuple[str, str], ...]) -> "ForeignModel":
        """Return the model with other values for the structural parameters that size its arrays."""
        return read(self.archive, self.interface, self.port, structure)

    def dependents(self, path: str) -> set[str]:
        parameter = self.parameters.get(path)
        if isinstance(parameter, FmuParameter):
            return set(parameter.parts)
        return super().dependents(path)

    def is_main(self, path: str) -> bool:
        return path not in self.names or bool(self.variables[path].direction) or self._lacks_outputs

    def signals(self, direction: str) -> list[str]:
        found = self.variables.values()
        return [v.path for v in found if v.direction == direction and v.type == "Real"]

    def checked_signals(self, wanted: Iterable[str], direction: str) -> list[str]:
        """Return all its inputs or outputs, after checking that `wanted` are among them."""
        offered = [v.path for v in self.variables.values() if v.direction == direction]
        for name in wanted:
            if name not in offered:
                hint = suggestion(name, offered) or f" It has {listing(offered) or 'none'}."
                raise CaseError(f"{self.name} has no {direction} {shown(name)}.{hint}")
        return offered

    @cached_property
    def _lacks_outputs(self) -> bool:
        """Whether it is a whole system with no outputs, so that every variable counts as main."""
        return self.whole and not any(v.direction == "output" for v in self.variables.values())


@lru_cache(maxsize=32)
def read(
    archive: Archive,
    interface: str | None,
    port: PortMap | None,
    structure: tuple[tuple[str, str], ...] = (),
) -> ForeignModel:
    """Read the model in an archive. The default `interface` is Model Exchange, if it has that.

    `structure` has the values of structural parameters by path, as in `Model`.
    """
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
    prefix = INSIDE if port else ""
    sizes = {path.removeprefix(prefix): int(value) for path, value in structure}
    try:
        elements, states = scalars.elements(description, sizes), scalars.states(description, sizes)
        indicators = scalars.indicator_count(description, sizes)
        taken = {*port.v, *port.i, port.omega} if port else set()
        parameters, variables, names = _declared(
            elements, prefix, taken, scalars.sizes(description)
        )
    except (ValueError, AttributeError, IndexError, TypeError) as error:
        raise CaseError(f"its description is broken: {error}.") from None
    if port:
        if interface != "ModelExchange":
            raise CaseError("only a Model Exchange FMU can have a port.")
        _check_port(port, elements, [name for name, _ in states])
        parameters, variables = (
            _port_parameters(port) | parameters,
            _port_variables(port) | variables,
        )
    return ForeignModel(
        name=archive.path.name,
        sources=Sources((library_folder(), archive.path), archive.digest),
        structure=structure,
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
        elements=elements,
        states=states,
        indicators=indicators,
    )


def _declared(
    elements: Mapping[str, Element], prefix: str, taken: set[str], sizes: set[str]
) -> tuple[dict[str, Parameter], dict[str, Variable], dict[str, str]]:
    """Return the parameters, the variables, and the FMU's name for each, all by path.

    The names in `taken` belong to the port, so they can neither be set nor carry a signal. Those
    in `sizes` are the structural parameters that size arrays.
    """
    parameters: dict[str, FmuParameter] = {}
    variables, names = {}, {}
    for name, element in elements.items():
        kind, variable = element.kind, element.variable
        path, causality = prefix + name, variable.causality
        if causality == "independent":
            continue
        names[path] = name
        if causality != "parameter" and kind != "String":
            free = causality in ("input", "output") and name not in taken
            unit, about = attribute(variable, "unit") or "", variable.description or ""
            variables[path] = Variable(path, kind, unit, about, causality if free else "")
        if name in taken or variable.variability == "constant":
            continue
        if causality in ("parameter", "input", "structuralParameter"):
            parameters[path] = fmu_parameters.declared(path, element, name in sizes)
        elif causality in ("local", "output") and variable.initial == "exact":
            parameters[path + START] = fmu_parameters.declared(path + START, element)
            names[path + START] = name
    return fmu_parameters.with_arrays(parameters), variables, names


def _check_port(port: PortMap, elements: Mapping[str, Element], state_names: list[str]) -> None:
    """Refuse a port map that does not fit the FMU's inputs, outputs and states."""

    def causality(key: str, name: str) -> str:
        if name not in elements or elements[name].kind != "Real":
            hint = suggestion(name, elements)
            raise CaseError(f"port.{key}: the FMU has no real variable {shown(name)}.{hint}")
        return str(elements[name].variable.causality)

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
    if port.delta and (unit := attribute(elements[port.delta].variable, "unit") or "rad") != "rad":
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
