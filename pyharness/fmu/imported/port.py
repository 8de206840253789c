"""Converting the port of another tool's FMU to our scaling, units and signs."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from pyharness.compiler.imported.description import PortMap
from pyharness.compiler.model.model import OUTER
from pyharness.fmu.shared_library import Scalar

BASES = ("voltage", "rating", OUTER + "frequency")
"""The device's parameters that are the bases of per-unit values."""
_OURS = ("v[1]", "v[2]", "i[1]", "i[2]", "omega", "w", "p", "q", *BASES)
_SI = {"power-invariant": 1.0, "peak": math.sqrt(1.5), "rms": math.sqrt(3)}
"""How many of our volts or amperes one of the FMU's is, for each scaling of the dq transform."""


def scalars(used: Collection[int]) -> dict[str, Scalar]:
    """Give each of the port's quantities a value reference that is not among those `used`."""
    free = (reference for reference in itertools.count() if reference not in used)
    return {name: Scalar(next(free), "Real") for name in _OURS}


class Ported:
    """An instance that also has the port's voltage, current, speeds and powers, and their bases."""

    def __init__(
        self, fmu: Any, port: PortMap, theirs: Mapping[str, Scalar], ours: Mapping[str, Scalar]
    ) -> None:
        self._fmu, self._port = fmu, port
        self._names = {scalar.reference: name for name, scalar in ours.items()}
        mapped = zip(_OURS, (*port.v, *port.i, port.omega, port.w), strict=False)
        self._targets = {own: theirs[name].reference for own, name in mapped if name}
        self._factors: dict[str, float] = {}
        """The ratio of our value to the FMU's, for each of the port's quantities."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._fmu, name)

    def setReal(self, references: Sequence[int], values: Sequence[float]) -> None:
        passed, bases = {}, {}
        for reference, value in zip(references, values, strict=True):
            name = self._names.get(reference)
            if name is None:
                passed[reference] = value
            elif name in BASES:
                bases[name] = value
            elif name in self._targets:
                passed[self._targets[name]] = value / self._factors[name]
        if bases:
            self._factors = factors(self._port, *(bases.get(name, math.nan) for name in BASES))
        self._fmu.setReal(list(passed), list(passed.values()))

    def getReal(self, references: Sequence[int]) -> list[float]:
        theirs = [reference for reference in references if reference not in self._names]
        values = self._fmu.getReal([*self._targets.values(), *theirs])
        ours = {
            name: v * self._factors[name] for name, v in zip(self._targets, values, strict=False)
        }
        power = complex(ours["v[1]"], ours["v[2]"]) * complex(ours["i[1]"], -ours["i[2]"])
        power *= -1 if self._port.w or self._port.current == "out" else 1
        ours |= {"p": power.real, "q": power.imag}
        rest = iter(values[len(self._targets) :])
        return [ours[self._names[r]] if r in self._names else next(rest) for r in references]


def factors(port: PortMap, voltage: float, rating: float, frequency: float) -> dict[str, float]:
    """Give the ratio of our value to the FMU's for each port quantity, from bases in V, VA and Hz.

    In per unit the three scalings agree, because each has the base that makes rated values 1.
    """
    volts, amperes = (voltage, rating / voltage) if port.units == "pu" else (_SI[port.scaling],) * 2
    amperes *= 1 if port.current == "in" else -1
    sign = 1 if port.q == "leads" else -1
    speed = {"Hz": math.tau, "pu": math.tau * frequency}.get(port.speed, 1.0)
    return dict(
        zip(_OURS, (volts, sign * volts, amperes, sign * amperes, speed, speed), strict=False)
    )
