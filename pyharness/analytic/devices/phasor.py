"""A fixed impedance between two buses, and a fixed admittance to ground. Neither has states."""

import numpy as np
from numpy.typing import ArrayLike

from pyharness.analytic.devices.circuit import Circuit
from pyharness.analytic.dq import Array, parts
from pyharness.analytic.hand_model import Terminals


class Impedance(Circuit):
    """A series impedance: (R + jX) i = v_from - v_to."""

    modelica = "Microgrid.Components.Impedance"
    parameters = ("R", "X", "fidelity")

    @property
    def impedance(self) -> complex:
        return complex(self.values["R"], self.values["X"])

    def law(self, at: Terminals) -> Array:
        return parts(at.v[0] - at.v[1] - self.impedance * at.i[0], at.i[0] + at.i[1])

    def coefficients(self) -> ArrayLike:
        return np.array([[1, -1], [-1, 1]]) / self.impedance


class Admittance(Circuit):
    """A shunt that draws P + jQ at rated voltage: i = (P - jQ) v / voltage²."""

    modelica = "Microgrid.Components.Admittance"
    parameters = ("P", "Q", "voltage", "fidelity")

    @property
    def admittance(self) -> complex:
        return complex(self.values["P"], -self.values["Q"]) / self.values["voltage"] ** 2

    def law(self, at: Terminals) -> Array:
        return parts(at.i[0] - self.admittance * at.v[0])

    def coefficients(self) -> ArrayLike:
        return [[self.admittance]]
