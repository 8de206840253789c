"""An inverter's current limiter and its dc side, on the side where neither limits anything."""

import math
from typing import ClassVar

from pyharness.analytic.blocks.block import Block, Rates, Steady
from pyharness.analytic.deviations import Deviations, Row

AT_LIMIT = 1e-6
"""A limit counts as reached within this share of the rating."""
_USABLE = 0.98
"""The share of a dc link's source that a power limit lets the bridge draw."""


class NoLimit(Block):
    """Passes the current reference on."""

    def limit_reached(self, reference: complex) -> str:
        """Name the limit that a steady current reference has reached, if it has."""
        return ""


class CurrentLimit(NoLimit):
    """Passes the current reference on, while that is shorter than Imax."""

    parameters = ("Imax", "priority", "clipPeaks", "Ipeak", "rating", "voltage")

    def limit_reached(self, reference: complex) -> str:
        per_unit = abs(reference) * self.p["voltage"] / self.p["rating"]
        limits = ("Imax", "Ipeak") if self.p["clipPeaks"] and not self.rms else ("Imax",)
        return next((name for name in limits if per_unit > self.p[name] - AT_LIMIT), "")


class ThresholdImpedance(NoLimit):
    """Is zero while the bridge's current is under Ith."""

    parameters = ("Ith", "Kth", "XRth", "rating", "voltage")

    def limit_reached(self, reference: complex) -> str:
        per_unit = abs(reference) * self.p["voltage"] / self.p["rating"]
        return "Ith" if per_unit > self.p["Ith"] - AT_LIMIT else ""


class IdealDc(Block):
    """Gives the bridge the voltage that the loops ask for."""

    bounded: ClassVar = False
    """Whether its inverter always has a power limit."""
    harvesting: ClassVar = False
    """Whether it normally delivers all that it can."""

    def bounds(self) -> tuple[float, float]:
        """Give the least and the most power that a power limit lets the bridge draw."""
        return -math.inf, math.inf

    def equilibrium(self, s: Steady) -> dict[str, float]:
        return {}

    def rates(self, s: Steady, x: Deviations, vi: Row, il: Row) -> Rates:
        return {}

    def limit_reached(self, s: Steady) -> str:
        """Name the limit that this steady state has reached, if it has reached one."""
        return ""


class DcLink(IdealDc):
    """A capacitor between the bridge and a source that lags. The ac side does not feel it."""

    parameters = ("Vdc", "Cdc", "modulation", "dc.Pmax", "dc.Pmin", "Tdc", "Kdc", "rating")
    states = ("vdc", "Pdc")

    def bounds(self) -> tuple[float, float]:
        return _USABLE * self.p["dc.Pmin"], _USABLE * self.p["dc.Pmax"]

    def equilibrium(self, s: Steady) -> dict[str, float]:
        return {"vdc": self.p["Vdc"], "Pdc": s.bridge_power}

    def rates(self, s: Steady, x: Deviations, vi: Row, il: Row) -> Rates:
        p, drawn = self.p, s.bridge_power_deviation(vi, il)
        return {
            "vdc": (x["Pdc"] - drawn) / (p["Cdc"] * p["Vdc"]),
            "Pdc": (drawn - p["Kdc"] * x["vdc"] - x["Pdc"]) / p["Tdc"],
        }

    def limit_reached(self, s: Steady) -> str:
        p, power = self.p, self.equilibrium(s)["Pdc"]
        margins = {
            "Pmax": (p["dc.Pmax"] - power) / p["rating"],
            "Pmin": (power - p["dc.Pmin"]) / p["rating"],
            "modulation": p["modulation"] - math.sqrt(2) * abs(s.vi) / p["Vdc"],
        }
        return next((name for name, margin in margins.items() if margin < AT_LIMIT), "")
