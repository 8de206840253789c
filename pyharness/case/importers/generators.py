"""A generator of a load flow, and the dynamic data that are assumed where a file has none."""

import math
from dataclasses import dataclass

from pyharness.case.importers.devices import Entry

_LARGEST_DIESEL = 10e6
"""A generator of up to so many VA is taken as a diesel set."""
_POWER_FACTOR = 0.85
_MOST_ABSORBED = 0.35
"""The share of its rating that an assumed machine may absorb as reactive power. At 1/Xd, its field
would vanish."""
_NO_LIMIT = 9e9
"""Files write 9999 MW or more for a power that has no limit."""

ROUND_ROTOR: Entry = {
    "rotor": "round",
    **{"Xd": 1.8, "Xq": 1.7, "Xd1": 0.3, "Xq1": 0.55, "Xd2": 0.25, "Xl": 0.2, "Ra": 0.0025},
    **{"Td1": 8.0, "Td2": 0.03, "Tq1": 0.4, "Tq2": 0.05, "H": 6.5, "S10": 0.0, "S12": 0.0},
}
"""The machines of the two-area system in Kundur, "Power System Stability and Control", 1994."""
_EXCITER: Entry = {
    "exciter": "SEXS",
    **{"exciter.K": 100.0, "exciter.TA_TB": 0.1, "exciter.TB": 10.0, "exciter.TE": 0.1},
}
_TURBINE: Entry = {"governor": "TGOV1", "governor.T1": 0.49, "governor.T2": 2.1, "governor.T3": 7.0}
CONDENSER = ROUND_ROTOR | _EXCITER | {"governor": "NoGovernor"}


@dataclass(frozen=True)
class Generator:
    """A generator as a load flow knows it, with whatever else its file says of it."""

    power: complex
    """The P + jQ that it delivers, in W and var. While it holds a voltage, Q is only a start."""
    voltage: float | None
    """The per-unit voltage at which it holds its bus, or None if it holds its Q."""
    angle: float | None = None
    """The angle of its bus in degrees, if it is a slack."""
    rating: float = 0
    """In VA, or 0 if the file gives none."""
    most_power: float = 0
    """In W, or 0 if the file gives none."""
    reactive_limits: tuple[float, float] = (-math.inf, math.inf)
    """In var."""
    dynamics: Entry | None = None
    """Its model and parameters on its rating: a machine, a `PowerSource` or a `Grid`."""
    impedance: complex = 0j
    """If it is a `Grid`, the per-unit impedance behind which its voltage stays fixed."""
    step_up: tuple[complex, float] | None = None
    """The per-unit impedance and the ratio of a transformer that the load flow leaves out."""

    @property
    def size(self) -> float:
        """Its rating in VA, or else the one that its active power suggests."""
        most = self.most_power if self.most_power < _NO_LIMIT else 0
        return self.rating or max(most, abs(self.power.real)) / _POWER_FACTOR


def sufficient_rating(generator: Generator, power: complex, voltage: float, least: float) -> float:
    """Give the generator's rating in VA if it can deliver this power, or else a round one that can.

    Args:
        voltage: That of its bus, per unit.
        least: The rating of a generator that delivers nothing, and of which nothing is known.
    """
    absorbing = -power.imag / voltage**2 / _MOST_ABSORBED
    if generator.rating and generator.rating >= max(abs(power), absorbing):
        return generator.rating
    needed = max(abs(power) / _POWER_FACTOR, absorbing, generator.size, least)
    step = 10.0 ** (math.floor(math.log10(needed)) - 1)
    return math.ceil(needed / step) * step


def assumed_dynamics(rating: float, power: float) -> tuple[Entry, str]:
    """Give the parameters of a machine of which only these are known, and say what they are."""
    if power <= 0:
        return CONDENSER, "a round rotor with typical data and SEXS, without a governor"
    if rating <= _LARGEST_DIESEL:
        return {}, "a diesel set, with the defaults of SynchronousMachine"
    return ROUND_ROTOR | _EXCITER | _TURBINE, "a round rotor with typical data, TGOV1 and SEXS"
