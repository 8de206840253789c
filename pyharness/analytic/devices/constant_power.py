"""A load and a source that hold their power within a bandwidth."""

import cmath

import numpy as np

from pyharness.analytic.dq import I2, Array, J, column, parts
from pyharness.analytic.hand_model import HandModel, Matrices, Terminals


class ConstantPower(HandModel):
    """A device whose steady current is conj(S) v/|v|², with |v| taken as no less than Vmin."""

    parameters = ("P", "Q", "wc", "Vmin", "voltage", "fidelity")
    sign = 1
    """This is 1 if P and Q are drawn from the bus, and -1 if they are delivered to it."""

    def law(self, at: Terminals) -> Array:
        return parts(at.i[0] - self._admittance(at) * at.v[0])

    def _admittance(self, at: Terminals) -> complex:
        drawn = self.sign * complex(self.values["P"], -self.values["Q"])
        return drawn / float(max(abs(at.v[0]), self.values["Vmin"])) ** 2


class PowerLoad(ConstantPower):
    """A load whose admittance is proportional to 1/u.

    Its state u is the square of the per-unit voltage, after a low-pass filter.
    """

    modelica = "Microgrid.Components.PowerLoad"
    states = ("u",)

    def equilibrium(self, at: Terminals) -> Array:
        return np.array([abs(at.v[0] / self.values["voltage"]) ** 2])

    def matrices(self, at: Terminals) -> Matrices:
        wc, (v,), y = self.values["wc"], at.v, self._admittance(at)
        B = 2 * wc / self.values["voltage"] ** 2 * np.array([[v.real, v.imag, 0]])
        holding = abs(v) > self.values["Vmin"]
        C = column(-at.i[0] / self.equilibrium(at)[0] if holding else 0)
        D = np.hstack([y.real * I2 + y.imag * J, np.zeros((2, 1))])
        return Matrices(np.array([[-wc]]), B, C, D)


class PowerSource(ConstantPower):
    """A current source that follows the angle of a phase-locked loop.

    The states are the loop's angle and speed, and the filtered per-unit voltage u. The current is
    proportional to 1/u, or to u below Vmin.
    """

    modelica = "Microgrid.Components.PowerSource"
    states = ("delta", "w", "u")
    sign = -1

    def equilibrium(self, at: Terminals) -> Array:
        return np.array([cmath.phase(at.v[0]), at.omega, abs(at.v[0]) / self.values["voltage"]])

    def matrices(self, at: Terminals) -> Matrices:
        wc, (delta, _, u) = self.values["wc"], self.equilibrium(at)
        along = np.array([np.cos(delta), np.sin(delta)]) / self.values["voltage"]
        across = J @ along
        A = np.array([[-2 * wc * u, 1, 0], [-(wc**2) * u, 0, 0], [0, 0, -wc]])
        B = np.array([[*(2 * wc * across), -1], [*(wc**2 * across), 0], [*(wc * along), 0]])
        exponent = -1 if abs(at.v[0]) > self.values["Vmin"] else 1
        C = np.hstack([column(1j * at.i[0]), column(0), column(exponent * at.i[0] / u)])
        return Matrices(A, B, C, np.zeros((2, 3)))
