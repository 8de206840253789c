"""The domains of an electrical port: balanced quantities in dq, or phase quantities."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from pyharness.arrays import Floats

PARK, FRAME = "Microgrid.ThreePhase.Park", "Microgrid.ThreePhase.Frame"
"""The Modelica classes that join the two domains."""
FORTESCUE = np.exp(2j * math.pi / 3 * np.outer(range(3), range(3))) / 3
"""From the phasors of the phases to the zero, the positive and the negative sequence."""
_CLARKE = np.array([[2, -1, -1], [0, math.sqrt(3), -math.sqrt(3)]]) / math.sqrt(6)
"""From the phases to the two stationary axes, with the power unchanged."""


@dataclass(frozen=True)
class Domain:
    """What the voltage and the current of a port are arrays of."""

    name: str
    connector: str
    """The Modelica class of such a port."""
    decaying_current: str
    """The Modelica class of the current that switchgear leaves behind at such a port."""
    axes: str
    """A letter for each element."""
    bus_axes: tuple[str, ...]
    """What users call each element of a bus's voltage."""
    bus_variables: Mapping[str, str] = field(compare=False)
    """What a run records of each bus by default, with the units."""
    rest: tuple[int, ...]
    """The voltage that a port starts at, per unit."""
    constant: bool
    """Whether its quantities stand still in a steady state. Otherwise they alternate."""

    def __reduce__(self) -> str:
        """There is one of each, also in a process that a case is sent to."""
        return self.name.upper()

    @property
    def width(self) -> int:
        return len(self.axes)

    def magnitude(self, values: Floats) -> Floats:
        """The length along the last axis. For balanced voltages that is line-to-line rms."""
        return reduce(np.hypot, (values[..., k] for k in reversed(range(self.width))))

    def angle(self, values: Floats) -> Floats:
        """In rad: a phasor's lead over its frame, or that of the phases' space vector."""
        pair = values if self.constant else values @ _CLARKE.T
        return np.arctan2(pair[..., 1], pair[..., 0])

    def balanced(self, length: float, angle: float) -> Floats:
        """The balanced values that have this `magnitude` and this `angle`."""
        pair = length * np.array([math.cos(angle), math.sin(angle)])
        return pair if self.constant else pair @ _CLARKE

    @staticmethod
    def from_frame(pairs: Floats, angles: Floats) -> Floats:
        """The phases for each row of {d, q}, given the angle of its frame in rad."""
        vectors = (pairs[:, 0] + 1j * pairs[:, 1]) * np.exp(1j * angles)
        return np.column_stack([vectors.real, vectors.imag]) @ _CLARKE


_PHASES = ("v[1]", "v[2]", "v[3]")
DQ = Domain(
    name="dq",
    connector="Microgrid.Interfaces.Port",
    decaying_current="Microgrid.Switching.DecayingCurrent",
    axes="DQ",
    bus_axes=("vD", "vQ"),
    bus_variables={"voltage": "V", "angle": "rad", "frequency": "Hz"},
    rest=(1, 0),
    constant=True,
)
ABC = Domain(
    name="abc",
    connector="Microgrid.Abc.Interfaces.Port",
    decaying_current="Microgrid.Switching.AbcDecayingCurrent",
    axes="abc",
    bus_axes=_PHASES,
    bus_variables={"voltage": "V", "frequency": "Hz"} | dict.fromkeys(_PHASES, "V"),
    rest=(0, 0, 0),
    constant=False,
)
DOMAINS = {domain.name: domain for domain in (DQ, ABC)}
