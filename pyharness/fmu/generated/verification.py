"""Holding generated code against its FMU, before it is used.

The points are random, with other parameters and other branches at each, so that no term can hide
behind a default of zero. The slopes are compared with finite differences of the FMU, because omc's
own Jacobian may be missing or wrong.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from pyharness.arrays import Floats
from pyharness.errors import SolveError
from pyharness.fmu.generated.library import Generated
from pyharness.fmu.instance import Instance
from pyharness.fmu.managed.runtime import Arrays

_POINTS, _LEAST_POINTS = 24, 4
"""How many points are tried, and at how many of them the model must have values."""
_SPREADS = (1e-3, 0.1, 1.0)
"""By which shares of their sizes the states and the inputs are moved, in turn."""
_ROUNDING, _DIFFERENCE_ERROR = 1e-10, 1e-6
"""The errors allowed in a value and in a slope, as shares of the largest terms."""
_CANCELLED = 1e-5
"""A variable such as a resistor's q is nothing but rounding. Its terms are taken to be at least
this share of the largest variable."""
_STEP = 1e-6
"""Of a finite difference, as a share of a value's size."""


class Mismatch(Exception):
    """Its text names what the code and the FMU differ in."""


def verify(generated: Generated, instance: Instance, arrays: Arrays) -> None:
    """Raise `Mismatch` unless they agree, or `SolveError` if the model has values at too few
    points to tell. It spoils the instance, which must have been initialized."""
    random, knowns = np.random.default_rng(0), generated.description.knowns
    start, parameters = arrays.reals[knowns], arrays.real_parameters.copy()
    sizes = np.maximum(abs(start), 1)
    sizes[: instance.nominals.size] = np.maximum(sizes[: instance.nominals.size], instance.nominals)
    compared = 0
    for trial in range(_POINTS):
        # Some assertions hold only for the given parameters, so every other point keeps them.
        shares = random.uniform(-0.2, 0.2, parameters.size) * (trial % 2)
        arrays.real_parameters[:] = parameters * (1 + shares) + abs(shares) * (parameters == 0)
        point = start + sizes * random.uniform(-1, 1, start.size) * _SPREADS[trial % len(_SPREADS)]
        with suppress(SolveError):
            _Trial(generated, instance, arrays, random.uniform()).compare(point, sizes, random)
            compared += 1
    if compared < _LEAST_POINTS:
        raise SolveError("it could be evaluated at too few points to verify generated code")


class _Trial:
    """One point. Its methods raise `SolveError` where the model has no values."""

    def __init__(self, generated: Generated, instance: Instance, arrays: Arrays, t: float) -> None:
        self._generated, self._instance, self._arrays, self._t = generated, instance, arrays, t
        self._references = [aliases[0] for aliases in generated.description.variables]

    def compare(self, point: Floats, sizes: Floats, random: np.random.Generator) -> None:
        description, instance = self._generated.description, self._instance
        if instance.eventful:
            self._by_fmu(point)
            instance.handle_event()
            self._by_fmu(point)
            if (signs := self._by_code("indicators", point)) is not None:
                self._check(signs, instance.indicators(), 0.0, lambda _: "an event indicator")
            self._take_other_branches(point, random)
        try:
            middle = self._by_fmu(point)
        except SolveError:
            found = self._by_code("results", point)
            if found is not None and np.isfinite(found).all():
                raise Mismatch("where it can be evaluated") from None
            raise
        variables, results, slopes = (
            self._by_code(name, point) for name in ("variables", "results", "slopes")
        )
        if variables is None or results is None or slopes is None:
            raise SolveError("The code leaves this point to the FMU.")
        moves = _STEP * np.diag(sizes)
        ahead, behind = (
            np.array([self._by_fmu(point + sign * move) - middle for move in moves]).T
            * sign
            / _STEP
            for sign in (1, -1)
        )
        terms = abs(middle) + np.minimum(abs(ahead), abs(behind)).sum(axis=1)
        terms += _CANCELLED * abs(middle).max(initial=0)
        self._check(variables, middle, _ROUNDING * terms, self._name)

        rows = [self._generated.columns[reference] for reference in description.results]
        self._check(results, middle[rows], _ROUNDING * terms[rows], lambda j: self._name(rows[j]))
        matrix = np.zeros((len(rows), point.size))
        matrix[tuple(np.array(description.slopes, int).reshape(-1, 2).T)] = slopes
        # At a corner or on a steep curve, the slopes to the two sides differ.
        allowed = (_DIFFERENCE_ERROR * terms[:, None] + abs(ahead - behind))[rows]
        expected = (ahead + behind)[rows] / 2
        self._check(
            matrix * sizes, expected, allowed, lambda j: f"a slope of {self._name(rows[j])}"
        )

    def _take_other_branches(self, point: Floats, random: np.random.Generator) -> None:
        """No Boolean may be true while its pre() is not, for a when-clause would then fire."""
        arrays = self._arrays
        arrays.previous_relations[:] = random.integers(2, size=arrays.relations.size)
        arrays.previous_booleans[:] = random.integers(2, size=arrays.booleans.size)
        self._by_fmu(point)
        while (arrays.booleans > arrays.previous_booleans).any():
            arrays.previous_booleans[:] |= arrays.booleans
            self._by_fmu(point)

    def _by_fmu(self, point: Floats) -> Floats:
        instance, count = self._instance, self._instance.start.size
        with instance.failing("cannot be evaluated"):
            instance.fmu.setTime(self._t)
            instance.set_states(point[:count])
            instance.fmu.setReal(self._generated.description.knowns[count:], point[count:].tolist())
        if not np.isfinite(values := instance.read(self._references)).all():
            raise SolveError("The model has no finite values here.")
        return values

    def _by_code(self, function: str, point: Floats) -> Floats | None:
        values = self._generated.values_in(self._arrays)
        values[: point.size] = point
        return self._generated.call(function, self._t, values)

    def _check(
        self, found: Floats, expected: Floats, allowed: Floats | float, name: Callable[[int], str]
    ) -> None:
        """What is not finite is left to the FMU wherever the code is used."""
        for row, *_ in np.argwhere(np.isfinite(found) & (abs(found - expected) > allowed)):
            raise Mismatch(name(row))

    def _name(self, row: int) -> str:
        aliases, scalars = self._generated.description.variables[row], self._instance.binary.scalars
        names = (n for n, s in scalars.items() if s.type == "Real" and s.reference in aliases)
        return min(names, key=lambda name: "device." not in name).replace("device.", "")
