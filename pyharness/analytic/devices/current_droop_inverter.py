"""The inverter with d-current droop and resonant loops, whose terminal is a capacitor."""

import cmath
import math

import numpy as np

from pyharness.analytic.dq import I2, Array, J, column, parts, rotation
from pyharness.analytic.hand_model import HandModel, Matrices, Terminals
from pyharness.case.device import Device

PEAK = math.sqrt(2 / 3)
"""The ratio of a phase's peak value to the length of the power-invariant dq vector."""


class CurrentDroopInverter(HandModel):
    """An inverter whose frequency falls with its d current, behind a virtual impedance."""

    modelica = "Microgrid.Components.CurrentDroopInverter"
    parameters = (
        *("kd", "tau", "wn", "vn", "rv", "xv", "fidelity"),
        *("kpv", "kiv", "kpi", "Kpwm", "ff", "Lf", "Rf", "Cf"),
    )
    set_point = "vn"

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        self.impedance = complex(self.values["rv"], self.values["xv"])
        inner = ("r1d", "r1q", "r2d", "r2q", "ild", "ilq", "vod", "voq")
        self.states = ("delta", "idm", "iqm", *(() if self.rms else inner))
        self.sets_voltage = () if self.rms and self.impedance else ("port",)

    def phasors(self, at: Terminals) -> tuple[complex, complex]:
        """Give the capacitor's voltage and the current towards the bus, in the inverter's frame."""
        back = cmath.rect(1, -at.angle)
        return back * at.v[0], -back * at.i[0]

    def inner(self, at: Terminals) -> tuple[complex, complex, complex, complex]:
        """Give the steady resonator states r1 and r2, inductor current il and output voltage vo.

        The resonator leaves no voltage error, so r1 alone is the current reference.
        """
        p, (vo, io) = self.values, self.phasors(at)
        il = io + 1j * at.omega * p["Cf"] * vo
        bridge = vo + (p["Rf"] + 1j * at.omega * p["Lf"]) * il
        r1 = il + (bridge - p["ff"] * vo) / (p["Kpwm"] * p["kpi"])
        return r1, -1j * r1, il, vo

    def law(self, at: Terminals) -> Array:
        p, (vo, io) = self.values, self.phasors(at)
        error = p["vn"] / PEAK - self.impedance * io - vo
        return np.append(parts(error), p["wn"] - p["kd"] * PEAK * io.real - at.omega)

    def equilibrium(self, at: Terminals) -> Array:
        _, io = self.phasors(at)
        return np.append(at.angle, parts(PEAK * io, *self.inner(at)))[: len(self.states)]

    def matrices(self, at: Terminals) -> Matrices:
        """Linearize the inverter about the steady state `at`.

        Each quantity below is held as its rows of the Jacobian, whose columns are the states, the
        port's input and the frame's speed.
        """
        p, n, (v0, i0) = self.values, len(self.states), self.phasors(at)
        unit, TS, Z = np.eye(n + 3), rotation(at.angle), p["rv"] * I2 + p["xv"] * J
        delta, im, given, w = unit[:1], unit[1:3], TS.T @ unit[n : n + 2], -p["kd"] * unit[1:2]
        if self.sets_voltage:
            io = -given - column(1j * i0) @ delta
            vo = -Z @ io if self.rms else unit[9:11]
            port = TS @ (vo + column(1j * v0) @ delta)
        else:
            io = -np.linalg.solve(Z, given - column(1j * v0) @ delta)
            port = -TS @ (io + column(1j * i0) @ delta)
        rates = [w - unit[-1:], (PEAK * io - im) / p["tau"]]
        if not self.rms:
            r1, r2, il, error = unit[3:5], unit[5:7], unit[7:9], -Z @ io - vo
            _, _, il0, _ = self.inner(at)
            bridge = p["Kpwm"] * p["kpi"] * (p["kpv"] * error + r1 - il) + p["ff"] * vo
            # The resonance moves with the frame, so a change of speed leaves r1 and r2 at rest.
            rates += [
                p["kiv"] * error - at.omega * (r2 + J @ r1),
                at.omega * (r1 - J @ r2),
                (bridge - vo - p["Rf"] * il) / p["Lf"] - at.omega * J @ il - column(1j * il0) @ w,
                (il - io) / p["Cf"] - at.omega * J @ vo - column(1j * v0) @ w,
            ]
        top, bottom = np.vstack(rates), np.vstack([port, w])
        return Matrices(top[:, :n], top[:, n:], bottom[:, :n], bottom[:, n:])
