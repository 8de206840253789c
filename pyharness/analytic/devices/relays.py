"""Relays. They only measure, so none of their states acts on the network."""

import math

import numpy as np

from pyharness.analytic.blocks.block import Composite
from pyharness.analytic.deviations import Deviations, axes
from pyharness.analytic.dq import Array, parts
from pyharness.analytic.hand_model import Matrices, Terminals

_SETTINGS = ("delay", "reset", "fidelity")
_RETURN_RATE = 1000.0
"""The rate in 1/s at which an overcurrent relay's travel returns to zero."""


class VoltageRelay(Composite):
    """An open circuit."""

    modelica = "Microgrid.Protection.VoltageRelay"
    parameters: tuple[str, ...] = ("below", "above", *_SETTINGS)

    def law(self, at: Terminals) -> Array:
        return parts(at.i[0])

    def steady_states(self, at: Terminals) -> dict[str, float]:
        return {}

    def matrices(self, at: Terminals) -> Matrices:
        x = Deviations(self)
        return x.matrices({}, x.zero, x.zero)


class FrequencyRelay(VoltageRelay):
    """An open circuit with a meter.

    The voltage's direction e passes a lag Tm/10 in the nominal frame. The rate at which the result
    u turns there is Im(e/u) 10/Tm, and passes the lags Tm and Tm/2.
    """

    modelica = "Microgrid.Protection.FrequencyRelay"
    parameters: tuple[str, ...] = ("below", "above", "Vmin", "Tm", *_SETTINGS)
    states = ("ud", "uq", "df1", "df2", "settled")

    def _live(self, at: Terminals) -> bool:
        return bool(abs(at.v[0]) > self.values["Vmin"])

    def _lag(self, at: Terminals) -> complex:
        """The ratio e/u in a steady state."""
        return complex(1, (at.omega - self.nominal_speed) * self.values["Tm"] / 10)

    def limit_reached(self, at: Terminals) -> str:
        return "the range of its meter" if self._live(at) and abs(self._lag(at)) > 2 else ""

    def steady_states(self, at: Terminals) -> dict[str, float]:
        if not self._live(at):
            return dict.fromkeys(self.states, 0.0)
        hertz = (at.omega - self.nominal_speed) / math.tau
        u = at.v[0] / abs(at.v[0]) / self._lag(at)
        return axes(u=u) | {"df1": hertz, "df2": hertz, "settled": 1.0}

    def matrices(self, at: Terminals) -> Matrices:
        x, rate, lag = Deviations(self), 1 / self.values["Tm"], self._lag(at)
        u_rate, hertz = -10 * rate * lag * x.phasor("u"), x.zero
        if live := self._live(at):
            e = at.v[0] / abs(at.v[0])
            u, turn = e / lag, (x.ports[0] / at.v[0]).imag
            u_rate = u_rate + 10j * rate * e * turn - 1j * u * x.omega
            hertz = 10 * rate / math.tau * (lag * (1j * turn - x.phasor("u") / u)).imag
        rates = axes(u=u_rate) | {
            "df1": rate * (hertz - x["df1"]),
            "df2": 2 * rate * (x["df1"] - x["df2"]),
            "settled": -(rate if live else 10 * rate) * x["settled"],
        }
        return x.matrices(rates, x.zero, x.zero)


class RocofRelay(FrequencyRelay):
    """It has the same meter."""

    modelica = "Microgrid.Protection.RocofRelay"
    parameters = ("falling", "rising", "Vmin", "Tm", *_SETTINGS)


class OvercurrentRelay(Composite):
    """A closed breaker. In a steady state its travel rests at zero."""

    modelica = "Microgrid.Protection.OvercurrentRelay"
    parameters = (
        *("pickup", "curve", "TMS", "k", "alpha", "c", "instantaneous", "clearing"),
        *_SETTINGS,
    )
    states = ("travel",)
    sets_voltage = ("port_from",)

    def law(self, at: Terminals) -> Array:
        return parts(at.v[0] - at.v[1], at.i[0] + at.i[1])

    def steady_states(self, at: Terminals) -> dict[str, float]:
        return {"travel": 0.0}

    def matrices(self, at: Terminals) -> Matrices:
        x = Deviations(self)
        current, voltage = x.ports
        outputs = (part(row) for row in (voltage, -current) for part in (np.real, np.imag))
        return x.matrices({"travel": -_RETURN_RATE * x["travel"]}, *outputs)
