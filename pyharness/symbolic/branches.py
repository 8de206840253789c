"""Taking the branch of each condition that holds at an operating point."""

import math
from collections.abc import Mapping

import sympy as sp
from sympy.logic.boolalg import Boolean


class Branches:
    """Decides conditions from the values of their symbols, and keeps those that it relied on."""

    def __init__(self, values: Mapping[sp.Symbol, sp.Float]) -> None:
        self._values = values
        self.conditions: dict[Boolean, None] = {}
        """What holds at the operating point, as an ordered set."""
        self.signs: dict[Boolean, None] = {}
        """The signs that were taken for the roots of squares. No model states these conditions."""

    def holds(self, condition: Boolean) -> bool:
        """Whether a condition is true here. It is noted, or else its opposite is."""
        condition = sp.sympify(condition)
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(map(self.holds, condition.args))
        true = bool(condition.xreplace(self._values))
        if condition.free_symbols:
            self.conditions[condition if true else sp.Not(condition)] = None
        return true

    def taken(self, formula: sp.Expr) -> sp.Expr:
        """Give a whole formula on the branches that hold here."""
        if isinstance(formula, sp.Piecewise):
            return self.taken(next((v for v, c in formula.args if self.holds(c)), sp.nan))
        if formula.is_Atom:
            return formula
        return self.call(formula.func, *map(self.taken, formula.args))

    def call(self, function: type[sp.Expr], *arguments: sp.Expr) -> sp.Expr:
        """Apply a function. One with a corner or a step is replaced by its piece that holds here.

        At a tie, the piece is the one that omc differentiates.
        """
        first = arguments[0]
        if function in (sp.Max, sp.Min):
            for other in arguments[1:]:
                kept = first > other if function is sp.Max else first < other
                first = first if self.holds(kept) else other
            return first
        if function is sp.Abs:
            return first if self.holds(first >= 0) else -first
        if function in (sp.sign, sp.Heaviside):
            side = 1 if self.holds(first > 0) else -1 if self.holds(first < 0) else 0
            return function(side, *arguments[1:])
        if function is sp.floor:
            whole = sp.Integer(math.floor(first.xreplace(self._values)))
            self.holds((first >= whole) & (first < whole + 1))
            return whole
        if function is sp.Pow and arguments[1] == sp.S.Half:
            return self._root(first)
        return function(*arguments)

    def _root(self, square: sp.Expr) -> sp.Expr:
        """Take the root of a product of even powers, such as a limit's square, exactly."""
        number, rest = square.as_coeff_Mul()
        powers = [factor.as_base_exp() for factor in sp.Mul.make_args(rest)]
        if number < 0 or not all(exponent.is_even for _, exponent in powers):
            return sp.sqrt(square)
        root = sp.sqrt(number) * sp.Mul(*(base ** (exponent / 2) for base, exponent in powers))
        root = root if root.xreplace(self._values) >= 0 else -root
        self.signs[root >= 0] = None
        return root


class EveryBranch(Branches):
    """Leaves conditions in the formulas, where there is no operating point."""

    def __init__(self) -> None:
        super().__init__({})

    def call(self, function: type[sp.Expr], *arguments: sp.Expr) -> sp.Expr:
        return function(*arguments, evaluate=function not in (sp.Max, sp.Min))
