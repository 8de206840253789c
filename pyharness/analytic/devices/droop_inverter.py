"""The droop-controlled inverter, in the blocks and the notation of Pogaku et al. (2007).

Set-points, a virtual impedance and the rms form are added to their model.
"""

import cmath
from typing import ClassVar, NamedTuple

import numpy as np

from pyharness.analytic.dq import I2, O2, Array, J, column, parts, rotation
from pyharness.analytic.hand_model import HandModel, Matrices, Terminals
from pyharness.case.device import Device


class Phasors(NamedTuple):
    """A steady state in the inverter's own frame. The currents flow towards the bus."""

    il: complex
    vo: complex
    io: complex
    vb: complex


class DroopInverter(HandModel):
    """An inverter with P-f and Q-V droop, cascaded voltage and current loops and an LCL filter."""

    modelica = "Microgrid.Components.DroopInverter"
    slots: ClassVar = {
        "control": "Microgrid.Controls.Droop",
        "loops": "Microgrid.Controls.CascadedLoops",
        "limiter": "Microgrid.Controls.NoLimit",
        "filter": "Microgrid.Filters.LCFilter",
    }
    parameters = (
        *("mp", "nq", "wc", "wq", "wn", "Vn", "P0", "Q0", "dw", "dV"),
        *("Rv", "Lv", "fidelity"),
        *("Kpv", "Kiv", "F", "Kpc", "Kic", "Kaw"),  # with no limit, Kaw has no effect
        *("Lf", "rf", "Cf", "Lc", "rc"),
    )
    set_point = "Vn"
    states: tuple[str, ...] = (
        *("delta", "P", "Q"),
        *("phid", "phiq", "gammad", "gammaq"),
        *("ild", "ilq", "vod", "voq", "iod", "ioq"),
    )

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        if self.rms:
            self.states = self.states[:3]

    def virtual_impedance(self, at: Terminals) -> complex:
        return complex(self.values["Rv"], self.circuit_speed(at) * self.values["Lv"])

    def phasors(self, at: Terminals) -> Phasors:
        """Compute the filter's currents and voltages, from the bus towards the bridge."""
        p, back = self.values, cmath.rect(1, -at.angle)
        vb, io = back * at.v[0], -back * at.i[0]
        w = self.circuit_speed(at)
        vo = vb + (p["rc"] + 1j * w * p["Lc"]) * io
        return Phasors(io + 1j * w * p["Cf"] * vo, vo, io, vb)

    def law(self, at: Terminals) -> Array:
        p, (_, vo, io, _) = self.values, self.phasors(at)
        power = vo * io.conjugate()
        voltage = p["Vn"] + p["dV"] - p["nq"] * (power.imag - p["Q0"])
        speed = p["wn"] + p["dw"] - p["mp"] * (power.real - p["P0"])
        return np.append(parts(voltage - self.virtual_impedance(at) * io - vo), speed - at.omega)

    def equilibrium(self, at: Terminals) -> Array:
        p, (il, vo, io, _) = self.values, self.phasors(at)
        vi = vo + (p["rf"] + 1j * at.omega * p["Lf"]) * il
        phi = (il - p["F"] * io - 1j * self.nominal_speed * p["Cf"] * vo) / p["Kiv"]
        gamma = (vi - 1j * self.nominal_speed * p["Lf"] * il) / p["Kic"]
        values = np.append(at.angle, parts(vo * io.conjugate(), phi, gamma, il, vo, io))
        return values[: len(self.states)]

    def power_controller(self, at: Terminals) -> tuple[Array, Array, Array, Array]:
        """Give the droop's state and input matrices AP and BP, and its output matrices.

        Those are CPw for the frequency and CPv for the voltage reference.
        """
        p, (_, vo, io, _) = self.values, self.phasors(at)
        AP = np.array([[0, -p["mp"], 0], [0, -p["wc"], 0], [0, 0, -p["wq"]]])
        BP = np.diag([0, p["wc"], p["wq"]]) @ np.array(
            [
                [0, 0, 0, 0, 0, 0],
                [0, 0, io.real, io.imag, vo.real, vo.imag],
                [0, 0, -io.imag, io.real, vo.imag, -vo.real],  # the paper prints the opposite
            ]
        )
        return AP, BP, np.array([[0, -p["mp"], 0]]), np.array([[0, 0, -p["nq"]], [0, 0, 0]])

    def voltage_loop(self) -> tuple[Array, Array, Array, Array]:
        """Give the voltage loop's matrices BV2, CV, DV1 and DV2.

        Index 1 is for the loop's reference, and index 2 for the filter's states.
        """
        p = self.values
        DV2 = np.hstack([O2, -p["Kpv"] * I2 + self.nominal_speed * p["Cf"] * J, p["F"] * I2])
        return np.hstack([O2, -I2, O2]), p["Kiv"] * I2, p["Kpv"] * I2, DV2

    def current_loop(self) -> tuple[Array, Array, Array, Array]:
        """Give the current loop's matrices BC2, CC, DC1 and DC2, indexed as the voltage loop's."""
        p = self.values
        DC2 = np.hstack([-p["Kpc"] * I2 + self.nominal_speed * p["Lf"] * J, O2, O2])
        return np.hstack([-I2, O2, O2]), p["Kic"] * I2, p["Kpc"] * I2, DC2

    def filter(self, at: Terminals) -> tuple[Array, Array, Array, Array]:
        """Give the LCL filter's state matrix ALCL, and its input matrices.

        Those are B1 for the bridge's voltage, B2 for the bus's voltage and B3 for the speed.
        """
        p, (il, vo, io, _) = self.values, self.phasors(at)
        Lf, Cf, Lc, turn = p["Lf"], p["Cf"], p["Lc"], at.omega * J
        ALCL = np.block(
            [
                [-p["rf"] / Lf * I2 - turn, -I2 / Lf, O2],
                [I2 / Cf, -turn, -I2 / Cf],
                [O2, I2 / Lc, -p["rc"] / Lc * I2 - turn],
            ]
        )
        B1, B2 = np.vstack([I2 / Lf, O2, O2]), np.vstack([O2, O2, -I2 / Lc])
        return ALCL, B1, B2, column(-1j * il, -1j * vo, -1j * io)

    def frames(self, at: Terminals) -> tuple[Array, Array, Array]:
        """Give the rotation TS to the common frame, and the effects of a change of its angle.

        Those are TC on io in the common frame, and TV on vb in the inverter's frame.
        """
        _, _, io, vb = self.phasors(at)
        TS = rotation(at.angle)
        return TS, TS @ column(1j * io), column(-1j * vb)

    def matrices(self, at: Terminals) -> Matrices:
        return self.rms_matrices(at) if self.rms else self.emt_matrices(at)

    def rms_matrices(self, at: Terminals) -> Matrices:
        """Linearize the rms form, in which the inner loops are ideal.

        The droop's voltage drives io through the virtual impedance and the coupling inductor.
        """
        p = self.values
        AP, BP, CPw, CPv = self.power_controller(at)
        TS, TC, TV = self.frames(at)
        ZV = p["Rv"] * I2 + self.nominal_speed * p["Lv"] * J
        Y = np.linalg.inv(ZV + p["rc"] * I2 + self.nominal_speed * p["Lc"] * J)
        # The columns are the three states, and then the bus's voltage.
        io = Y @ np.hstack([CPv - np.hstack([TV, O2]), -TS.T])
        vo = np.hstack([CPv, O2]) - ZV @ io
        rates = BP[:, 2:] @ np.vstack([vo, io])
        current = -TS @ io - np.hstack([TC, O2, O2])
        B = np.hstack([rates[:, 3:], [[-1.0], [0.0], [0.0]]])
        D = np.pad(current[:, 3:], ((0, 1), (0, 1)))
        return Matrices(AP + rates[:, :3], B, np.vstack([current[:, :3], CPw]), D)

    def emt_matrices(self, at: Terminals) -> Matrices:
        """Linearize the full model, with its 13 states."""
        p = self.values
        AP, BP, CPw, CPv = self.power_controller(at)
        # The virtual impedance makes the voltage's reference depend on the speed and on io.
        CPv = CPv - p["Lv"] * column(1j * self.phasors(at).io) @ CPw
        DZ = np.hstack([O2, O2, -p["Rv"] * I2 - at.omega * p["Lv"] * J])
        BV2, CV, DV1, DV2 = self.voltage_loop()
        BV2, DV2 = BV2 + DZ, DV2 + DV1 @ DZ
        BC2, CC, DC1, DC2 = self.current_loop()
        ALCL, B1, B2, B3 = self.filter(at)
        TS, TC, TV = self.frames(at)
        from_power = B1 @ DC1 @ DV1 @ CPv + B2 @ np.hstack([TV, O2]) + B3 @ CPw
        A = np.block(
            [
                [AP, np.zeros((3, 2)), np.zeros((3, 2)), BP],
                [CPv, O2, O2, BV2],
                [DV1 @ CPv, CV, O2, DV2 + BC2],
                [from_power, B1 @ DC1 @ CV, B1 @ CC, ALCL + B1 @ (DC1 @ DV2 + DC2)],
            ]
        )
        Binv = np.vstack([np.zeros((7, 2)), B2 @ TS.T])
        Bw = np.vstack([[[-1.0]], np.zeros((12, 1))])
        Cinv = np.hstack([TC, np.zeros((2, 10)), TS])
        Cw = np.hstack([CPw, np.zeros((1, 10))])
        # The paper's current leaves the inverter, and a port's enters it.
        return Matrices(A, np.hstack([Binv, Bw]), np.vstack([-Cinv, Cw]), np.zeros((3, 3)))
