"""A current source that a PLL keeps in step with its bus."""

import cmath

import numpy as np

from pyharness.analytic.dq import Array, column, parts
from pyharness.analytic.hand_model import HandModel, Matrices, Terminals


class CurrentSource(HandModel):
    """A current of fixed size in the PLL's frame. The model is the same at both fidelities."""

    modelica = "Microgrid.Components.CurrentSource"
    parameters = ("P", "Q", "KpPll", "KiPll", "wPll", "fidelity")
    states = ("vfq", "slip", "delta")

    def law(self, at: Terminals) -> Array:
        current = complex(self.values["P"], -self.values["Q"]) / self.device["voltage"]
        return parts(at.i[0] + current * at.v[0] / abs(at.v[0]))

    def equilibrium(self, at: Terminals) -> Array:
        return np.array([0, at.omega - self.nominal_speed, cmath.phase(at.v[0])])

    def matrices(self, at: Terminals) -> Matrices:
        p, v, rated = self.values, at.v[0], self.device["voltage"]
        A = np.array(
            [
                [-p["wPll"], 0, -p["wPll"] * abs(v)],
                [p["KiPll"] / rated, 0, 0],
                [p["KpPll"] / rated, 1, 0],
            ]
        )
        B = np.array([[*parts(1j * p["wPll"] * v / abs(v)), 0], [0, 0, 0], [0, 0, -1]])
        C = np.hstack([np.zeros((2, 2)), column(1j * at.i[0])])
        return Matrices(A, B, C, np.zeros((2, 3)))
