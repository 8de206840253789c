"""A compiled model's equations and Jacobian as formulas, on the branches of an operating point."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from pyharness.arrays import Floats
from pyharness.compiler.equations.places import place
from pyharness.errors import CaseError
from pyharness.fmu.component import Component
from pyharness.linear.device_model import Signature, signature
from pyharness.symbolic.translation import Translation, Unreadable

LONGEST_FORMULA = 20_000
"""The most symbols, numbers and operators in one entry of a matrix."""
Values = Mapping[sp.Symbol, float]


@dataclass(frozen=True, eq=False)
class Formulas:
    """dx/dt = f(x, u) and y = g(x, u), in terms of parameters and of named variables."""

    names: Signature
    known: tuple[sp.Symbol, ...]
    """x and u."""
    results: tuple[sp.Expr, ...]
    """dx/dt and y."""
    definitions: Mapping[sp.Symbol, sp.Expr]
    """The named variables, each after those that it uses."""
    given: Mapping[sp.Symbol, str]
    """The FMU's name of each state, input, parameter and held variable."""
    held: tuple[sp.Symbol, ...]
    """The variables that only events change."""
    detached: tuple[sp.Symbol, ...]
    """The constants that follow from parameters in a way that has no formula."""
    conditions: tuple[Boolean, ...]
    """The model's conditions, as they must be for these formulas to hold."""
    signs: tuple[Boolean, ...]
    """What else they take for granted, such as that a limit is positive."""
    compiled_in: Mapping[sp.Symbol, sp.Expr]
    """The real parameters that are numbers in these formulas."""
    meanings: Mapping[str, sp.Expr]
    """What each further name stands for that they were derived with."""

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what is cached, since compiled functions cannot be pickled."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def equations(self) -> list[tuple[sp.Symbol, sp.Expr]]:
        """Both sides of each equation: the named variables, then the rates and the outputs."""
        names = self.names
        sides = [*map(sp.Symbol, [*(f"der({x})" for x in names.states), *names.outputs])]
        rest = dict(self.used_by([*self.results, *self.conditions]))
        last = [
            (y, rest.pop(y, f) if f == y else f) for y, f in zip(sides, self.results, strict=True)
        ]
        return [*rest.items(), *((y, formula) for y, formula in last if formula != y)]

    @cached_property
    def jacobian(self) -> sp.Matrix:
        """The matrix [A B; C D], by the chain rule, so that it keeps the named variables."""
        slopes: dict[sp.Symbol, dict[int, sp.Expr]] = {
            x: {k: sp.S.One} for k, x in enumerate(self.known)
        }

        # A slope is often a named variable itself, as that of one axis by the angle is the other.
        definitions = self.used_by(self.results)
        sums = {k * f: k * s for s, f in definitions.items() if f.is_Add for k in (1, -1)}

        def gradient(formula: sp.Expr) -> dict[int, sp.Expr]:
            terms = defaultdict(list)
            for symbol in formula.free_symbols & slopes.keys():
                partial = formula.diff(symbol) if slopes[symbol] else sp.S.Zero
                if any(not power.exp.is_number for power in partial.atoms(sp.Pow)):
                    partial = sp.powsimp(partial)  # SymPy's n*x^n/x has no value at zero.
                partial = sums.get(partial, partial)
                for k, inner in slopes[symbol].items():
                    terms[k].append(partial * inner)
            return {k: _sum(parts) for k, parts in terms.items()}

        for symbol, formula in definitions.items():
            slopes[symbol] = gradient(formula)
        matrix = sp.zeros(len(self.results), len(self.known))
        for row, formula in enumerate(self.results):
            for column, slope in gradient(formula).items():
                matrix[row, column] = slope
        return matrix

    def symbols_in(self, formulas: Iterable[sp.Basic]) -> set[sp.Symbol]:
        """Give the symbols that some formulas need, directly or through definitions."""
        needed = set().union(*(formula.free_symbols for formula in formulas))
        for symbol, formula in reversed([*self.definitions.items()]):
            needed |= formula.free_symbols if symbol in needed else set()
        return needed

    def used_by(self, formulas: Iterable[sp.Basic]) -> dict[sp.Symbol, sp.Expr]:
        """Select the definitions that some formulas need."""
        needed = self.symbols_in(formulas)
        return {symbol: f for symbol, f in self.definitions.items() if symbol in needed}

    def written_out(self, formula: Any) -> Any:
        """Replace the named variables in a formula or a matrix by states, inputs and parameters."""
        return formula.xreplace(self._written_out)

    @cached_property
    def _written_out(self) -> dict[sp.Symbol, sp.Expr]:
        found: dict[sp.Symbol, sp.Expr] = {}
        for symbol, formula in self.definitions.items():
            found[symbol] = formula.xreplace(found)
        return found

    def values_from(self, variables: Mapping[str, float]) -> dict[sp.Symbol, float]:
        """Give the value of each symbol that has no definition, from those of an FMU."""
        return {symbol: variables[name] for symbol, name in self.given.items()}

    def function(self, formulas: Sequence[sp.Basic]) -> Callable[[Values], Floats]:
        """Compile formulas into a function of `values_from`. It gives NaN outside their domain."""
        definitions = self.used_by(formulas)
        # Users' names need not be Python's, so none of them reaches the generated source.
        plain = {s: sp.Symbol(f"x{k}") for k, s in enumerate([*self.given, *definitions])}
        steps = [(plain[symbol], f.xreplace(plain)) for symbol, f in definitions.items()]
        compiled = sp.lambdify(
            [plain[symbol] for symbol in self.given],
            [formula.xreplace(plain) for formula in formulas],
            modules="math",
            cse=lambda results: (steps, results),
            docstring_limit=0,
        )

        def evaluate(values: Values) -> Floats:
            try:
                return np.array(compiled(*(float(values[s]) for s in self.given)), float)
            except (ArithmeticError, ValueError, TypeError):  # A root may be complex.
                return np.full(len(formulas), math.nan)

        return evaluate

    def evaluate(self, values: Values) -> tuple[Floats, Floats]:
        """Compute dx/dt and y in one vector, and the Jacobian."""
        numbers, rows = self._evaluate(values), len(self.results)
        return numbers[:rows], numbers[rows:].reshape(rows, len(self.known))

    def named_values(self, symbols: Sequence[sp.Symbol], values: Values) -> dict[sp.Symbol, float]:
        """Compute some of the named variables."""
        return dict(zip(symbols, self.function(symbols)(values).tolist(), strict=True))

    def broken(self, values: Values) -> list[Boolean]:
        """List the conditions that do not hold at these values."""
        truths = zip([*self.conditions, *self.signs], self._decide(values), strict=True)
        return [condition for condition, truth in truths if truth != 1]

    @cached_property
    def _evaluate(self) -> Callable[[Values], Floats]:
        return self.function([*self.results, *self.jacobian])

    @cached_property
    def _decide(self) -> Callable[[Values], Floats]:
        return self.function([*self.conditions, *self.signs])


def _sum(terms: list[sp.Expr]) -> sp.Expr:
    """Add terms, and take out the factors that all of them have."""
    total = sp.Add(*terms)
    if sum(1 for _ in sp.preorder_traversal(total)) > LONGEST_FORMULA:
        raise CaseError(f"its matrices have entries of more than {LONGEST_FORMULA:,} parts.")
    parts = sp.Add.make_args(total)
    common = sp.Mul(*set.intersection(*(set(sp.Mul.make_args(part)) for part in parts)))
    return common * sp.Add(*(part / common for part in parts)) if total.is_Add else total


_derived: dict[tuple[Component, frozenset[str]], list[Formulas]] = defaultdict(list)
"""The formulas of each FMU for each set of branches that was met, since devices share them."""


def formulas_at(
    component: Component, variables: Mapping[str, float], further: Iterable[str] = ()
) -> Formulas:
    """Give a model's formulas on the branches that hold for these values of its FMU's variables.

    `further` are names of the model's variables or parameters, for `Formulas.meanings`.
    """
    known = _derived[component, further := frozenset(further)]
    for formulas in known:
        if not formulas.broken(formulas.values_from(variables)):
            return formulas
    known.append(derive(component, variables, sorted(further)))
    return known[-1]


def derive(
    component: Component, variables: Mapping[str, float] | None, further: Sequence[str] = ()
) -> Formulas:
    """Translate what a model's rates and outputs need. Without `variables`, conditions stay."""
    model = component.model
    if model.foreign:
        raise CaseError(f"{model.name} is another tool's FMU, which does not show its equations.")
    try:
        translation = Translation(component, variables)
        naming = translation.naming
        results = [*map(translation.variable, [*naming.rates, *naming.outputs])]
        meanings = {name: translation.variable(naming.find(name)) for name in further}
    except Unreadable as obstacle:
        names = obstacle.aliases
        own = min((name for name in names if "device." in name), key=len, default=names[0])
        raise CaseError(
            f"{place(model, component.export, [*names, own])}the equations cannot be read: "
            f"{own.replace('device.', '')} comes from {obstacle.cause}."
        ) from None
    except RecursionError:
        raise CaseError("the equations cannot be read: they are nested too deeply.") from None
    return Formulas(
        signature(component),
        tuple(map(translation.variable, naming.known)),
        tuple(results),
        translation.definitions,
        translation.given,
        tuple(translation.held),
        tuple(translation.detached),
        tuple(translation.branches.conditions),
        tuple(translation.branches.signs),
        translation.compiled_in(),
        meanings,
    )
