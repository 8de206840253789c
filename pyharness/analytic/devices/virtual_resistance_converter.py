"""The converter of Misyris, Chatzivasileiadis and Weckesser, at a port and in SI units."""

import cmath

import numpy as np

from pyharness.analytic.dq import I2, O2, Array, J, column, parts, rotation
from pyharness.analytic.hand_model import HandModel, Matrices, Terminals
from pyharness.case.case import Device


class VirtualResistanceConverter(HandModel):
    """With wv = 0 the filter's output z stays at the steady current, and is no state."""

    modelica = "Microgrid.Components.VirtualResistanceConverter"
    parameters = ("kv", "Kp", "wv", "L", "R", "V", "Pref")
    set_point = "V"

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        p, rating = self.values, device["rating"]
        self.states = ("delta", "id", "iq", *(("zd", "zq") if p["wv"] > 0 else ()))
        self.wb = cmath.tau * float(device.design.values["outer.frequency"])  # type: ignore[arg-type]
        self.droop = p["Kp"] * self.wb / rating
        self.resistance = p["kv"] * device["voltage"] ** 2 / rating

    def phasors(self, at: Terminals) -> tuple[complex, complex]:
        """The terminal's voltage and the current towards it, in the converter's own frame."""
        back = cmath.rect(1, -at.angle)
        return back * at.v[0], -back * at.i[0]

    def law(self, at: Terminals) -> Array:
        p, (vt, i) = self.values, self.phasors(at)
        error = p["V"] - vt - (p["R"] + 1j * at.omega * p["L"]) * i
        speed = self.wb + self.droop * (p["Pref"] - p["V"] * i.real)
        return np.append(parts(error), speed - at.omega)

    def equilibrium(self, at: Terminals) -> Array:
        _, i = self.phasors(at)
        return np.append(at.angle, parts(i, i))[: len(self.states)]

    def matrices(self, at: Terminals) -> Matrices:
        p, (vt, i), Rv = self.values, self.phasors(at), self.resistance
        L, corner, TS = p["L"], self.wb * p["wv"], rotation(at.angle)
        A0 = np.block(
            [
                [np.zeros((1, 5))],
                [column(1j * vt) / L, -(Rv + p["R"]) / L * I2 - at.omega * J, Rv / L * I2],
                [np.zeros((2, 1)), corner * I2, -corner * I2],
            ]
        )
        c = np.append(1, parts(-1j * i, 0))  # what the speed does to the states
        g = np.append(0, parts(p["V"] - Rv * i, Rv * i))  # what the states do to P
        A = A0 - self.droop * np.outer(c, g)
        B = np.zeros((5, 3))
        B[0, 2], B[1:3, :2] = -1, -TS.T / L
        C = np.vstack([-np.hstack([TS @ column(1j * i), TS, O2]), -self.droop * g])
        n = len(self.states)
        return Matrices(A[:n, :n], B[:n], C[:, :n], np.zeros((3, 3)))
