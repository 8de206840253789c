"""How far apart two models' answers are."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from pyharness.arrays import Complexes, Floats, Indices
from pyharness.case.case import Case
from pyharness.dae import variables
from pyharness.studies.compare.answers import Trace
from pyharness.transient.ida.solver import INSTANT

LEAST_SWING = 0.01
"""Of a variable's scale. Less than this is no disturbance."""
_APART = 0.5
"""Two modes further apart than this share of the larger are no pair."""


class Variable(NamedTuple):
    name: str
    kind: str
    unit: str
    scale: float
    """How far it may usually move: a rating, 10 % of a voltage, or 2 % of a frequency."""


def compared_variables(case: Case) -> list[Variable]:
    """The powers of the sources, and each bus's voltage and frequency."""
    sources = {
        name: device.rating
        for name, device in case.devices.items()
        if len(device.buses) == 1 and (device.traits.grid_forming or device.rating)
    }
    total = sum(sources.values()) or sum(abs(d.typical("W")) for d in case.devices.values()) or 1.0
    found = []
    for name, owner, path, unit in variables.usual([case]):
        if owner in sources and path in case.devices[owner].traits.powers.get("port", ()):
            found.append(Variable(name, "power", unit, sources[owner] or total))
        elif owner in case.buses and path == "voltage":
            found.append(Variable(name, path, unit, 0.1 * case.nominal_voltage(owner)))
        elif owner in case.buses and path == "frequency":
            found.append(Variable(name, path, unit, 0.02 * case.system.frequency))
    return found


def distance(a: Floats | float, b: Floats | float) -> Floats:
    """A value that only one side has, such as a dead bus's frequency, is infinitely far off."""
    gap = np.nan_to_num(np.abs(np.subtract(a, b)), nan=np.inf, posinf=np.inf)
    return np.where(np.isnan(a) & np.isnan(b), 0.0, gap)


def partners(emt: Complexes, cheap: Complexes) -> Indices:
    """For each EMT mode, the position of a cheap mode of its own that lies near it, or -1."""
    sizes = np.maximum(np.maximum(abs(emt[:, None]), abs(cheap)), 1e-3)
    apart = np.minimum(abs(emt[:, None] - cheap) / sizes, _APART)
    # The root keeps an exact partner from being traded for two near ones.
    rows, columns = linear_sum_assignment(np.sqrt(apart))
    found = np.full(emt.size, -1)
    found[rows] = np.where(apart[rows, columns] < _APART, columns, -1)
    return found


class Deviation(NamedTuple):
    """Of a kind of variable in one run, the one that is furthest off."""

    kind: str
    variable: str
    unit: str
    swing: float
    """The largest of its kind in the EMT run, at this variable's scale."""
    error: float
    time: float
    share: float
    """The error over the swing, or over the least swing that counts."""
    first_cycle: float
    """The largest such share within a cycle of an event, where it is not judged."""
    disturbed: bool


def deviations(
    emt: Trace, cheap: Trace, compared: list[Variable], cycle: float, offsets: Mapping[str, float]
) -> list[Deviation]:
    """None at all if most of the run lies within a cycle of an event.

    `offsets` are the errors of the steady state that the runs start from, which are judged apart.
    Without them, the start counts as an event.
    """
    time = emt.time[: cheap.time.size]
    judged = np.ones(time.size, bool) if offsets else time >= cycle - INSTANT
    for event in {*emt.events, *cheap.events}:
        judged &= (time <= event + INSTANT) | (time >= event + cycle - INSTANT)
    if 2 * judged.sum() <= time.size:
        return []
    found = []
    for kind in dict.fromkeys(variable.kind for variable in compared):
        group = [variable for variable in compared if variable.kind == kind]
        scales = np.array([variable.scale for variable in group])[:, None]
        true, other = (
            np.array([trace.values[v.name][: time.size] for v in group]) for trace in (emt, cheap)
        )
        shifts = np.nan_to_num([[offsets.get(variable.name, 0.0)] for variable in group])
        errors, seen = distance(true, other - shifts) / scales, true[:, judged] / scales
        swing = np.nan_to_num(np.fmax.reduce(seen, 1) - np.fmin.reduce(seen, 1)).max()
        k, at = np.unravel_index(np.where(judged, errors, -1).argmax(), errors.shape)
        (name, _, unit, scale), base = group[k], max(swing, LEAST_SWING)
        sizes = (swing * scale, errors[k, at] * scale, time[at], errors[k, at] / base)
        early = errors[:, ~judged].max(initial=0) / base
        found.append(Deviation(kind, name, unit, *sizes, early, bool(swing >= LEAST_SWING)))
    return found
