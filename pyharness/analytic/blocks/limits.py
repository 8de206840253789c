"""An inverter's current limiter and its dc side, on the side where neither limits anything."""

import math

from pyharness.analytic.blocks.block import Block, Rates, Steady
from pyharness.analytic.deviations import Deviations, Row

_AT_LIMIT = 1e-6
"""A limit counts as reached within this share of the rating."""


class NoLimit(Block):
    """Passes the current reference on."""

    def limit_reached(self, reference: complex) -> str:
        """Name the limit that a steady current reference has reached, if it has."""
        return ""


class CurrentLimit(NoLimit):
    """Passes the current reference on, while that is shorter than Imax."""

    parameters = ("Imax", "rating", "voltage")

    def limit_reached(self, reference: complex) -> str:
        per_unit = abs(reference) * self.p["voltage"] / self.p["rating"]
        return "Imax" if per_unit > self.p["Imax"] - _AT_LIMIT else ""


class IdealDc(Block):
    """Gives the bridge the voltage that the loops ask for."""

    def equilibrium(self, s: Steady) -> dict[str, float]:
        return {}

    def rates(self, s: Steady, x: Deviations, vi: Row, il: Row) -> Rates:
        return {}

    def limit_reached(self, s: Steady) -> str:
        """Name the limit that this steady state has reached, if it has reached one."""
        return ""


class DcLink(IdealDc):
    """A capacitor between the bridge and a source that lags. The ac side does not feel it."""

    parameters = ("Vdc", "Cdc", "modulation", "Pmax", "Pmin", "Tdc", "Kdc", "rating")
    states = ("vdc", "Pdc")

    def equilibrium(self, s: Steady) -> dict[str, float]:
        return {"vdc": self.p["Vdc"], "Pdc": (s.vi * s.il.conjugate()).real}

    def rates(self, s: Steady, x: Deviations, vi: Row, il: Row) -> Rates:
        p, drawn = self.p, (s.vi * il.conjugate() + s.il.conjugate() * vi).real
        return {
            "vdc": (x["Pdc"] - drawn) / (p["Cdc"] * p["Vdc"]),
            "Pdc": (drawn - p["Kdc"] * x["vdc"] - x["Pdc"]) / p["Tdc"],
        }

    def limit_reached(self, s: Steady) -> str:
        p, power = self.p, self.equilibrium(s)["Pdc"]
        margins = {
            "Pmax": (p["Pmax"] - power) / p["rating"],
            "Pmin": (power - p["Pmin"]) / p["rating"],
            "modulation": p["modulation"] - math.sqrt(2) * abs(s.vi) / p["Vdc"],
        }
        return next((name for name, margin in margins.items() if margin < _AT_LIMIT), "")
