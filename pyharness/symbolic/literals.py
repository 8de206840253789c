"""Exact numbers for the decimals that omc prints."""

import math
from fractions import Fraction

import sympy as sp

_LARGEST_DENOMINATOR, _LARGEST_NUMERATOR = 1000, 10_000
_ROUNDING = 1e-15
"""omc has folded constants in floating point, so a literal may be off by this share."""


def literal(value: float) -> sp.Expr:
    """Give a simple fraction, its root or its multiple of pi if `value` is one, and else a float.

    Terms can cancel only if their factors are exact: omc writes 1/sqrt(2) as 0.7071067811865475 in
    one place, and its square as 0.4999999999999999 in another.
    """
    if (fraction := _fraction(value)) is not None:
        return fraction
    if len(f"{abs(value):.15e}".partition("e")[0].rstrip("0")) > 12:  # No one typed so many digits.
        if square := _fraction(value * value):
            return sp.sqrt(square) * (1 if value > 0 else -1)
        for power in (1, -1):
            if multiple := _fraction(value / math.pi**power):
                return multiple * sp.pi**power
    return sp.Float(value)


def _fraction(value: float) -> sp.Rational | None:
    if not abs(value) <= _LARGEST_NUMERATOR:
        return None
    near = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    simple = abs(near.numerator) <= _LARGEST_NUMERATOR
    return sp.Rational(near) if simple and abs(near - value) <= _ROUNDING * abs(value) else None
