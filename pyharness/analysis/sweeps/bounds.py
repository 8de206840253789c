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

    def values(self, shares: Floats) -> list[float]:
        """Give the values at shares of the ranges, on each range's scale and in its unit."""
        return [_value(s, share) for s, share in zip(self.ranges, shares.tolist(), strict=True)]

    def settings(self, shares: Floats) -> dict[str, Any]:
        """Give the same values as `with_values` takes them."""
        return {
            span.name: units.PerUnit(value) if span.unit == "pu" else value
            for span, value in zip(self.ranges, self.values(shares), strict=True)
        }

    def own(self, case: Case) -> list[float]:
        """Give a case's own value for each range, or NaN where it has none, or several."""
        found = [_own_values(case, span) for span in self.ranges]
        return [each[0] if np.allclose(each, each[0], atol=0) else math.nan for each in found]

    def shares(self, case: Case) -> Floats:
        """Give the shares that lie nearest to a case's own values, or the middle of a range."""
        found = []
        for span in self.ranges:
            value = np.clip(np.mean(_own_values(case, span)), span.start, span.stop)
            low, own, high = (np.log if span.logarithmic else np.array)(
                [span.start, value, span.stop]
            )
            found.append((own - low) / (high - low))
        return np.nan_to_num(found, nan=0.5)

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
    return Bounds(tuple(ranges))


def _value(span: Range, share: float) -> float:
    if span.logarithmic:
        size = value = span.start * (span.stop / span.start) ** share
    else:
        size = span.stop - span.start
        value = span.start + share * size
    rounded = round(value, _DIGITS - 1 - math.floor(math.log10(size)))
    return min(max(rounded, span.start), span.stop)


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
