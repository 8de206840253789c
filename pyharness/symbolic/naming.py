"""The model's own short names for the variables and the parameters of its FMU."""

import re
from collections import defaultdict
from functools import lru_cache

import sympy as sp

from pyharness.compiler.build.fmu_export import fmu_name, settable_name
from pyharness.compiler.model.model import OUTER, Parameter
from pyharness.errors import CaseError, shown, suggestion
from pyharness.fmu.component import Component
from pyharness.fmu.shared_library import Scalar
from pyharness.linear.device_model import FRAME_SPEED, signature

_SUBSCRIPT = re.compile(r"\[[^\[\]]*\]$")
_DOLLAR = "_D_", "$"
"""How the FMU and omc's equations spell a dollar, as in the name of a state that is an output."""
NOMINAL_SPEED = "system.omegaNominal"


class Naming:
    """Gives each quantity of an FMU one symbol, however many names the FMU has for it."""

    def __init__(self, component: Component) -> None:
        model, names = component.model, signature(component)
        self._model = model
        self.scalars = dict(component.binary.scalars)
        self.scalars |= {name.replace(*_DOLLAR): s for name, s in self.scalars.items()}
        self._aliases: dict[Scalar, list[str]] = defaultdict(list)
        for name, scalar in self.scalars.items():
            self._aliases[scalar].append(name)
        self._parameters = {fmu_name(path): p for path, p in model.parameters.items()}
        self._parameters |= {settable_name(p): p for p in model.parameters.values()}
        self._declared = {fmu_name(path): k for k, path in enumerate(model.variables)}
        self._by_tail: dict[str, set[Scalar]] = defaultdict(set)
        for name, scalar in self.scalars.items():
            for tail in _tails(name):
                self._by_tail[tail].add(scalar)
        self._symbols: dict[Scalar, sp.Symbol] = {}
        self._owners: dict[str, Scalar] = {}

        known, unknown = ([Scalar(r, "Real") for r in rs] for rs in (names.known, names.unknown))
        n = len(names.states)
        own = {*names.states, *map(model.settings.short, model.parameters)}
        inputs = [f"system.{u}" if u == FRAME_SPEED and u in own else u for u in names.inputs]
        rates = [f"der({state})" for state in names.states]
        ordered = zip(
            [*known, *unknown], [*names.states, *inputs, *rates, *names.outputs], strict=True
        )
        for scalar, name in ordered:
            self._claim(scalar, [name, f"device.{name}"])
        self.known = [self._aliases[scalar][0] for scalar in known]
        """An FMU's name for each state and input."""
        self.rates = [self._aliases[scalar][0] for scalar in unknown[:n]]
        self.outputs = [self._aliases[scalar][0] for scalar in unknown[n:]]
        # Parameters choose before variables, so that a name means what it does in a case file.
        for name, scalar in self.scalars.items():
            if (parameter := self.parameter(name)) and parameter.settable:
                subscript = name[len(_SUBSCRIPT.sub("", name)) :]
                self._claim(scalar, [model.settings.short(parameter.path) + subscript, name])
        for name in sorted(self.scalars, key=lambda name: name.count(".")):
            if name.startswith(("device.", "system.", "der(")):
                self._claim(self.scalars[name], self._candidates(self.scalars[name]))

    def symbol(self, name: str) -> sp.Symbol | None:
        """Give the symbol for an FMU's name. A helper variable of omc's has none."""
        return self._symbols.get(self.scalars.get(name, Scalar(-1, "")))

    def has(self, name: str) -> bool:
        """Whether a symbol has this name."""
        return name in self._owners

    def aliases(self, name: str) -> list[str]:
        """List all names of the quantity that has this one, which comes first."""
        return [name, *self._aliases.get(self.scalars.get(name, Scalar(-1, "")), ())]

    def parameter(self, name: str) -> Parameter | None:
        """Find the declaration of the parameter that an FMU's name is, or is an element of."""
        return self._parameters.get(name) or self._parameters.get(_SUBSCRIPT.sub("", name))

    def find(self, name: str) -> str:
        """Give an FMU's name for the quantity that a user calls `name`."""
        if name in self._owners:
            return self._aliases[self._owners[name]][0]
        path = self._model.settings.find(name) or self._model.readings.find(name) or name
        for candidate in (fmu_name(path), fmu_name(OUTER + name.removeprefix("system."))):
            if candidate in self.scalars:
                return candidate
        if len(at_ports := [own for own in self._owners if own.endswith(f".{name}")]) == 1:
            return self.find(at_ports[0])
        hint = suggestion(name, self._owners)
        raise CaseError(f"{self._model.short_name} has nothing named {shown(name)}.{hint}")

    def _candidates(self, scalar: Scalar) -> list[str]:
        """List the tails of a quantity's paths, with plain and short ones first.

        Of equals, the last declared comes first: a circuit stands after its controls.
        """
        found = []
        for name in sorted(self._aliases[scalar], key=lambda name: -self._declared.get(name, 0)):
            if name == NOMINAL_SPEED:
                return [name.removeprefix("system."), name]
            if not name.startswith("device."):
                found += [name.replace("device.", "")] if "." in name else []
                continue
            found += [*(tail for tail in _tails(name) if self._may_mean(tail, scalar)), name]
        return sorted(found, key=lambda tail: (tail.count("."), "[" in tail, len(tail)))

    def _may_mean(self, tail: str, scalar: Scalar) -> bool:
        """Whether a name is free of any other meaning that it has where a user reads a result."""
        try:
            path = self._model.readings.find(tail)
        except CaseError:  # It is ambiguous.
            return False
        if f"{tail}[1]" in self._by_tail:
            return False
        if path is None:
            return self._by_tail[tail] == {scalar}
        return self.scalars.get(fmu_name(path)) == scalar

    def _claim(self, scalar: Scalar, candidates: list[str]) -> None:
        """Give a quantity the first of some names that is still free, unless it has one."""
        free = next((name for name in candidates if name not in self._owners), None)
        if free and scalar not in self._symbols:
            self._symbols[scalar], self._owners[free] = sp.Symbol(free), scalar


def _tails(name: str) -> list[str]:
    """List the ends of a name within the device, from its whole path to its last part."""
    parts = re.findall(r"(?:'(?:[^'\\]|\\.)*'|\[[^\]]*\]|[^.])+", name)
    return [".".join(parts[k:]) for k in range(1, len(parts))] if parts[0] == "device" else []


naming = lru_cache(maxsize=64)(Naming)
