"""The droop-controlled inverter, in the blocks and the notation of Pogaku et al. (2007)."""

import cmath
from typing import ClassVar, NamedTuple

import numpy as np

from pyharness.analytic.dq import I2, O2, Array, J, column, parts, rotation
from pyharness.analytic.hand_model import HandModel, Matrices, Terminals


class Phasors(NamedTuple):
    """A steady state in the inverter's own frame. The currents flow towards the bus."""

    il: complex
    vo: complex
    io: complex
    vb: complex


class DroopInverter(HandModel):
    modelica = "Microgrid.Components.DroopInverter"
    slots: ClassVar = {
        "control": "Microgrid.Controls.Droop",
        "loops": "Microgrid.Controls.CascadedLoops",
        "limiter": "Microgrid.Controls.NoLimit",
        "filter": "Microgrid.Filters.LCFilter",
    }
    parameters = (
        *("mp", "nq", "wc", "wn", "Vn"),
        *("Kpv", "Kiv", "F", "Kpc", "Kic"),
        *("Lf", "rf", "Cf", "Lc", "rc"),
    )
    set_point = "Vn"
    states = (
        *("delta", "P", "Q"),
        *("phid", "phiq", "gammad", "gammaq"),
        *("ild", "ilq", "vod", "voq", "iod", "ioq"),
    )

    def phasors(self, at: Terminals) -> Phasors:
        """The filter's currents and voltages, worked back from the bus."""
        p, back = self.values, cmath.rect(1, -at.angle)
        vb, io = back * at.v[0], -back * at.i[0]
        vo = vb + (p["rc"] + 1j * at.omega * p["Lc"]) * io
        return Phasors(io + 1j * at.omega * p["Cf"] * vo, vo, io, vb)

    def law(self, at: Terminals) -> Array:
        p, (_, vo, io, _) = self.values, self.phasors(at)
        power = vo * io.conjugate()
        error = p["Vn"] - p["nq"] * power.imag - vo
        return np.append(parts(error), p["wn"] - p["mp"] * power.real - at.omega)

    def equilibrium(self, at: Terminals) -> Array:
        p, (il, vo, io, _) = self.values, self.phasors(at)
        vi = vo + (p["rf"] + 1j * at.omega * p["Lf"]) * il
        phi = (il - p["F"] * io - 1j * p["wn"] * p["Cf"] * vo) / p["Kiv"]
        gamma = (vi - 1j * p["wn"] * p["Lf"] * il) / p["Kic"]
        return np.append(at.angle, parts(vo * io.conjugate(), phi, gamma, il, vo, io))

    def power_controller(self, at: Terminals) -> tuple[Array, Array, Array, Array]:
        """AP, BP, CPw and CPv."""
        p, (_, vo, io, _) = self.values, self.phasors(at)
        AP = np.array([[0, -p["mp"], 0], [0, -p["wc"], 0], [0, 0, -p["wc"]]])
        BP = p["wc"] * np.array(
            [
                [0, 0, 0, 0, 0, 0],
                [0, 0, io.real, io.imag, vo.real, vo.imag],
                [0, 0, -io.imag, io.real, vo.imag, -vo.real],  # the paper prints the opposite
            ]
        )
        return AP, BP, np.array([[0, -p["mp"], 0]]), np.array([[0, 0, -p["nq"]], [0, 0, 0]])

    def voltage_loop(self) -> tuple[Array, Array, Array, Array]:
        """BV2, CV, DV1 and DV2."""
        p = self.values
        DV2 = np.hstack([O2, -p["Kpv"] * I2 + p["wn"] * p["Cf"] * J, p["F"] * I2])
        return np.hstack([O2, -I2, O2]), p["Kiv"] * I2, p["Kpv"] * I2, DV2

    def current_loop(self) -> tuple[Array, Array, Array, Array]:
        """BC2, CC, DC1 and DC2."""
        p = self.values
        DC2 = np.hstack([-p["Kpc"] * I2 + p["wn"] * p["Lf"] * J, O2, O2])
        return np.hstack([-I2, O2, O2]), p["Kic"] * I2, p["Kpc"] * I2, DC2

    def filter(self, at: Terminals) -> tuple[Array, Array, Array, Array]:
        """ALCL, and B1, B2 and B3 for the bridge's voltage, the bus's voltage and the speed."""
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
        """TS, and TC and TV: what a change of angle does to io in the common frame and to vb."""
        _, _, io, vb = self.phasors(at)
        TS = rotation(at.angle)
        return TS, TS @ column(1j * io), column(-1j * vb)

    def matrices(self, at: Terminals) -> Matrices:
        AP, BP, CPw, CPv = self.power_controller(at)
        BV2, CV, DV1, DV2 = self.voltage_loop()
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
