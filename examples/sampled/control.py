"""Two sampled controllers. Each run makes an instance, and calls it at every sample."""

import math


class Secondary:
    """Integrates the errors of speed and voltage, as the model SecondaryControl does."""

    def __init__(self, period, Kif=2.0, KiV=2.0, wRef=100 * math.pi, VRef=400.0):
        self.period, self.Kif, self.KiV, self.wRef, self.VRef = period, Kif, KiV, wRef, VRef
        self.dw = self.dV = 0.0

    def __call__(self, time, inputs):
        self.dw += self.period * self.Kif * (self.wRef - inputs["w"])
        self.dV += self.period * self.KiV * (self.VRef - inputs["V"])
        return {"dw": self.dw, "dV": self.dV}


class Droop:
    """The whole control of DroopInverter at 10 kVA, 381 V and 50 Hz, for a PlantInverter.

    The law and the gains are those of Pogaku, Prodanović and Green (2007). Vectors are d + jq.
    """

    wn, Vn, wc = 100 * math.pi, 220 * math.sqrt(3), 31.41
    Lf, Cf = 1.35e-3, 50e-6
    Kpv, Kiv, F, Kpc, Kic = 0.05, 390.0, 0.75, 10.5, 16e3

    def __init__(self, period, mp=9.4e-5, nq=1.3e-3):
        self.period, self.mp, self.nq = period, mp, nq
        self.power, self.phi, self.gamma = 0j, 0j, self.Vn / self.Kic

    def __call__(self, time, inputs):
        il, vo, io = (complex(inputs[x + "d"], inputs[x + "q"]) for x in ("il", "vo", "io"))
        self.power += self.period * self.wc * (vo * io.conjugate() - self.power)
        error = self.Vn - self.nq * self.power.imag - vo
        self.phi += self.period * error
        wanted = self.F * io + 1j * self.wn * self.Cf * vo + self.Kpv * error + self.Kiv * self.phi
        self.gamma += self.period * (wanted - il)
        vi = 1j * self.wn * self.Lf * il + self.Kpc * (wanted - il) + self.Kic * self.gamma
        w = self.wn - self.mp * self.power.real
        return {"vid": vi.real, "viq": vi.imag, "w": w, "P": self.power.real}
