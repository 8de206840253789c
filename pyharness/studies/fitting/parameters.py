"""The parameters of a fit, and their positions between their bounds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyharness.analysis.sweeps.sweep import Range, range_of
from pyharness.arrays import Floats
from pyharness.case.case import Case
from pyharness.errors import CaseError, shown

MAX_PARAMETERS = 30
_LEAST_SIZE = 0.05
"""A value near zero counts as having this share of its range as its size."""


@dataclass(frozen=True)
class Parameters:
    """The search works with positions: 0 is the lower bound and 1 the upper one, and the scale
    between them is the range's, linear or logarithmic."""

    ranges: tuple[Range, ...]

    def __len__(self) -> int:
        return len(self.ranges)

    @property
    def names(self) -> list[str]:
        return [span.name for span in self.ranges]

    def values(self, positions: Floats) -> Floats:
        """Give the values at some positions, which may lie beyond the bounds."""
        return np.array(
            [
                span.start * (span.stop / span.start) ** position
                if span.logarithmic
                else span.start + (span.stop - span.start) * position
                for span, position in zip(self.ranges, positions, strict=True)
            ]
        )

    def positions(self, values: Floats) -> Floats:
        """Give the positions of values, each taken to the nearer bound if it lies outside."""
        inside = np.clip(values, *np.transpose([(span.start, span.stop) for span in self.ranges]))
        return np.array(
            [
                np.log(value / span.start) / np.log(span.stop / span.start)
                if span.logarithmic
                else (value - span.start) / (span.stop - span.start)
                for span, value in zip(self.ranges, inside, strict=True)
            ]
        )

    def sizes(self, positions: Floats, least: float = _LEAST_SIZE) -> Floats:
        """Give the changes of position that would change each value by its own size, at the slope
        that it has here. A relative change of 1 % is a hundredth of that."""
        return np.array(
            [
                1 / np.log(span.stop / span.start)
                if span.logarithmic
                else max(abs(value) / (span.stop - span.start), least)
                for span, value in zip(self.ranges, self.values(positions), strict=True)
            ]
        )

    def applied(self, case: Case, positions: Floats) -> Case:
        """Give the case with the values at these positions."""
        for span, value in zip(self.ranges, self.values(positions), strict=True):
            case = span.applied(case, value)
        return case

    def own_values(self, case: Case) -> Floats:
        """Give the case's own values in the ranges' units. A pattern has its matches' mean."""
        found = []
        for span in self.ranges:
            end = span.stop or span.start
            at_end = span.applied(case, end) if span.unit == "pu" else None
            names = case.parameter_names(span.name)
            own = [case[n] * end / at_end[n] if at_end else case[n] for n in names]
            found.append(np.mean(own))
        return np.array(found)


def read_parameters(case: Case, bounds: Mapping[str, Any]) -> Parameters:
    """Check the names and the bounds that a user has given."""
    if not 1 <= len(bounds) <= MAX_PARAMETERS:
        raise CaseError(
            f'give 1 to {MAX_PARAMETERS} parameters with their bounds, as in {{"gen.H": (0.5, 4)}}.'
        )
    ranges: list[Range] = []
    varied: dict[tuple[str, str], str] = {}
    for name, ends in bounds.items():
        is_list = isinstance(ends, Sequence | np.ndarray) and not isinstance(ends, str)
        if not isinstance(name, str) or not is_list or len(ends) != 2:
            raise CaseError(
                f"{shown(name)} has {shown(ends)}, but a name needs a lower and an upper bound."
            )
        span = range_of(case, name, *ends)
        for owner, rest in case.targets(name):
            path = case.devices[owner].model.settings.find(rest) if owner in case.devices else rest
            if (other := varied.setdefault((owner, path or rest), name)) != name:
                raise CaseError(f"{shown(other)} and {shown(name)} both stand for {owner}.{rest}.")
        low, high = sorted((span.start, span.stop))
        ranges.append(Range(span.names, low, high, span.unit))
    return Parameters(tuple(ranges))
