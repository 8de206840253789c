"""An ideal source."""

import cmath
import math

import numpy as np

from pyharness.analytic.dq import Array, column, parts
from pyharness.analytic.hand_model import HandModel, Matrices, Terminals


class Grid(HandModel):
    """v = V exp(j delta), with d(delta)/dt = 2 pi f - omega."""

    modelica = "Microgrid.Components.Grid"
    parameters = ("V", "f")
    set_point = "V"
    states = ("delta",)
    sets_voltage = ("port",)

    def law(self, at: Terminals) -> Array:
        error = at.v[0] - cmath.rect(self.values["V"], at.angle)
        return np.append(parts(error), math.tau * self.values["f"] - at.omega)

    def equilibrium(self, at: Terminals) -> Array:
        return np.array([at.angle])

    def matrices(self, at: Terminals) -> Matrices:
        C = np.vstack([column(1j * at.v[0]), [[0.0]]])
        return Matrices(np.zeros((1, 1)), np.array([[0.0, 0.0, -1.0]]), C, np.zeros((3, 3)))
