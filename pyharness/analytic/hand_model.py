"""What a device's hand model gives: a steady-state law, its states there, and A, B, C and D."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from pyharness.analytic.dq import Array
from pyharness.case.device import Device


@dataclass(frozen=True)
class Terminals:
    """A steady state as one device sees it, in the frame of its island."""

    v: tuple[complex, ...]
    """At each port."""
    i: tuple[complex, ...]
    """Into the device, at each port."""
    omega: float
    angle: float = 0.0
    """By which the frame of a grid-forming source leads the island's."""


@dataclass(frozen=True)
class Matrices:
    """dx/dt = A x + B u and y = C x + D u, in deviations.

    u is the voltage (D, Q) at each port, then the frame's speed. y is the current (D, Q) into each
    port, then a grid-forming source's own speed. At a port that sets its voltage, the voltage and
    the current change places.
    """

    A: Array
    B: Array
    C: Array
    D: Array


class HandModel(ABC):
    """One device, derived by hand. A subclass in a module of `devices` is found by `modelica`."""

    modelica: ClassVar[str]
    """The full name of the class that this is a model of."""
    slots: ClassVar[Mapping[str, str]] = {}
    """The class that each slot must hold. A slot not listed must be left as it is declared."""
    parameters: ClassVar[tuple[str, ...]]
    """Those that the model accounts for. Any other must be at its default."""
    set_point: ClassVar[str | None] = None
    """A grid-forming source's voltage parameter, which the check of the response steps."""

    states: tuple[str, ...] = ()
    sets_voltage: tuple[str, ...] = ()
    """The ports that take a current and give a voltage."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self.values = {name: device[name] for name in self.parameters}

    @property
    def rms(self) -> bool:
        """A model with an rms form lists `fidelity` among its `parameters`."""
        return self.device.fidelity == "rms"

    @property
    def nominal_speed(self) -> float:
        return math.tau * self.device.nominal_frequency

    def circuit_speed(self, at: Terminals) -> float:
        """The speed in a reactance or a susceptance."""
        return self.nominal_speed if self.rms else at.omega

    @property
    def shifts(self) -> tuple[float, ...]:
        """The angle of each port's voltage at no load, from any origin: the load flow's start."""
        return (0.0,) * len(self.device.buses)

    @abstractmethod
    def law(self, at: Terminals) -> Array:
        """What is zero in a steady state: two values a port, and one more for a source's angle."""

    @abstractmethod
    def equilibrium(self, at: Terminals) -> Array:
        """The values of `states`, where `law` holds."""

    @abstractmethod
    def matrices(self, at: Terminals) -> Matrices:
        """The small-signal model, where `law` holds."""
