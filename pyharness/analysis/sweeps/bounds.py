"""The bounds of several parameters, as the unit cube in which an optimizer moves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyharness.analysis.sweeps.sweep import Range, range_of
from pyharness.arrays import Floats
from pyharness.case import parameters, units
from pyharness.case.case import Case
from pyharness.case.entries import flat
from pyharness.errors import CaseError, entry, shown

MAX_PARAMETERS = 50
_DIGITS = 5
"""Values are rounded to so many digits of their range, so that those tried are those printed."""


@dataclass(frozen=True)
class Bounds:
    """A rising range for each name or pattern. A share of 0 is its start, and 1 its stop."""

    ranges: tuple[Range, ...]
    own: tuple[float, ...]
    """The case's own value for each range, in its unit, or NaN where it has none or several."""
    nearest: Floats
    """The shares that lie nearest to the case's own values, or else the middles of the ranges."""

    def values(self, shares: Floats) -> list[float]:
        """Give the values at shares of the ranges, on each range's scale and in its unit."""
        return list(map(_value, self.ranges, shares.tolist(), self.own))

    def settings(self, shares: Floats) -> dict[str, Any]:
        """Give the same values as `with_values` takes them."""
        return {
            span.name: units.PerUnit(value) if span.unit == "pu" else value
            for span, value in zip(self.ranges, self.values(shares), strict=True)
        }

    def in_units(self, case: Case) -> dict[str, float]:
        """Give a case's values in the models' units, by each range's name if they are equal."""
        found: dict[str, float] = {}
        for span in self.ranges:
            each = {name: float(case[name]) for name in case.parameter_names(span.name)}
            found |= {span.name: max(each.values())} if len(set(each.values())) == 1 else each
        return found


def bounds_of(case: Case, given: Mapping[str, Any]) -> Bounds:
    """Read a user's bounds, such as `{"inv*.mp": (5e-5, 3e-4)}`."""
    named, ranges, owners = flat(given), [], dict[str, str]()
    if not 0 < len(named) <= MAX_PARAMETERS:
        raise CaseError(f"give from 1 to {MAX_PARAMETERS} parameters, each with its bounds.")
    for name, ends in named.items():
        with entry(name):
            if not isinstance(ends, list | tuple | np.ndarray) or np.shape(ends[:3]) != (2,):
                raise CaseError(f"{shown(ends)} is not a least and a greatest value.")
        span = range_of(case, name, *ends)
        if span.start > span.stop:
            raise CaseError(f"{name}: the least value must come first.")
        for match in case.parameter_names(name):
            if owners.setdefault(match, name) != name:
                raise CaseError(f"{owners[match]} and {name} both set {match}.")
        ranges.append(span)
    every = [_own_values(case, span) for span in ranges]
    own = (each[0] if np.allclose(each, each[0], atol=0) else math.nan for each in every)
    nearest = [_share(span, float(np.mean(each))) for span, each in zip(ranges, every, strict=True)]
    return Bounds(tuple(ranges), tuple(own), np.nan_to_num(nearest, nan=0.5))


def _value(span: Range, share: float, own: float) -> float:
    """Give the rounded value at a share, or the case's own value if that rounds to the same."""
    if span.logarithmic:
        size = value = span.start * (span.stop / span.start) ** share
    else:
        size = span.stop - span.start
        value = span.start + share * size
    decimals = _DIGITS - 1 - math.floor(math.log10(size))
    value = own if round(value, decimals) == round(own, decimals) else round(value, decimals)
    return min(max(value, span.start), span.stop)


def _share(span: Range, value: float) -> float:
    places = np.clip([span.start, value, span.stop], span.start, span.stop)
    low, here, high = np.log(places) if span.logarithmic else places
    return float((here - low) / (high - low))


def _own_values(case: Case, span: Range) -> list[float]:
    """Give the value of each parameter behind a range, in its unit, or NaN for one without."""
    found = []
    for owner, rest in case.targets(span.name):
        try:
            value = case[f"{owner}.{rest}"]
        except CaseError:
            value = None
        if value is not None and span.unit == "pu":
            design = case.devices[owner].design
            value /= design.base(parameters.find(design.model, rest))
        found.append(math.nan if value is None else float(value))
    return found
