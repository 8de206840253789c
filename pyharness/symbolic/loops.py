"""Solving an algebraic loop that is linear in its unknowns."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

import sympy as sp
from sympy.polys.matrices import DomainMatrix
from sympy.solvers.solveset import NonlinearError

MOST_ITERATION_VARIABLES = 4
"""The formulas of a loop's solution grow with the factorial of its iteration variables."""
_SHORT = 4
"""A denominator of more operations than this gets a name."""
Gains = dict[sp.Expr, sp.Expr]
"""The factor by which each term from outside a loop enters one of its unknowns."""


class Unsolved(Exception):
    """Its text says what kind of loop this is."""


def solve(
    iterated: Sequence[sp.Symbol],
    torn: dict[sp.Symbol, sp.Expr],
    residuals: Sequence[sp.Expr],
    named: Callable[[sp.Expr], sp.Symbol],
) -> dict[sp.Symbol, sp.Expr]:
    """Give a formula for each unknown of a loop, from those before it and what lies outside.

    Closed forms are long. So only the shortest are used, until the loop's own equations lead on.

    Args:
        iterated: The unknowns from which the others follow.
        torn: The other unknowns, each in terms of those before it.
        residuals: What the loop makes zero.
        named: Gives a symbol for a long denominator.
    """
    if len(iterated) > MOST_ITERATION_VARIABLES:
        raise Unsolved(f"a loop of more than {MOST_ITERATION_VARIABLES} simultaneous equations")
    unknowns = [*torn, *iterated]
    equations = [*(symbol - formula for symbol, formula in torn.items()), *residuals]
    try:
        matrix, right = sp.linear_eq_to_matrix(equations, unknowns)
    except NonlinearError:
        raise Unsolved("a nonlinear algebraic loop") from None
    closed = dict(zip(unknowns, _closed_forms(matrix, right), strict=True))
    solved: dict[sp.Symbol, sp.Expr] = {}

    def next_steps() -> Iterator[tuple[sp.Symbol, sp.Expr]]:
        left = [k for k, symbol in enumerate(unknowns) if symbol not in solved]
        for symbol in (unknowns[k] for k in left):
            yield from ((symbol, same) for same in solved if closed[same] == closed[symbol])
        for row, equation in enumerate(equations):
            # To divide by a parameter would fail where that is zero.
            ks = [k for k in left if matrix[row, k]]
            divides = any(power.exp.is_negative for power in equation.atoms(sp.Pow))
            if len(ks) == 1 and matrix[row, ks[0]].is_number and not divides:
                yield unknowns[ks[0]], -equation.xreplace({unknowns[ks[0]]: 0}) / matrix[row, ks[0]]

    for symbol in sorted(unknowns, key=lambda symbol: sp.count_ops([*closed[symbol].values()])):
        if symbol not in solved:
            solved[symbol] = _sum_of(closed[symbol], named)
        while step := next(next_steps(), None):
            solved[step[0]] = step[1]
    return solved


def _closed_forms(matrix: sp.Matrix, right: sp.Matrix) -> list[Gains]:
    """Solve matrix x = right, with a column of its own for each term from outside."""
    # As symbols, roots, functions and floats keep the arithmetic in a field of rational functions.
    atoms = matrix.atoms(sp.Function, sp.Float, sp.NumberSymbol)
    atoms |= {power for power in matrix.atoms(sp.Pow) if not power.exp.is_Integer}
    hidden = {atom: sp.Dummy() for atom in sorted(atoms, key=sp.default_sort_key)}
    matrix, size = matrix.xreplace(hidden), matrix.rows
    columns: dict[sp.Expr, sp.Matrix] = {}
    for row, side in enumerate(right.xreplace(hidden)):
        for term in sp.Add.make_args(sp.expand_mul(side)) if side != 0 else ():
            gain, outside = _split(term, matrix.free_symbols)
            columns.setdefault(outside, sp.zeros(size, 1))[row] += gain
    whole = DomainMatrix.from_Matrix(sp.Matrix.hstack(matrix, *columns.values()))
    reduced, pivots = whole.to_field().to_sparse().rref(method="GJ")
    if list(pivots) != list(range(size)):
        raise Unsolved("an algebraic loop that has no single solution")
    shown = {dummy: atom for atom, dummy in hidden.items()}
    terms = [term.xreplace(shown) for term in columns]
    rows = reduced.to_Matrix()[:, size:].xreplace(shown).tolist()
    return [dict(zip(terms, row, strict=True)) for row in rows]


def _split(term: sp.Expr, inside: set[sp.Symbol]) -> tuple[sp.Expr, sp.Expr]:
    """Split a product into its factors that are rational in the symbols `inside`, and the rest."""

    def is_gain(factor: sp.Expr) -> bool:
        roots = (power for power in factor.atoms(sp.Pow) if not power.exp.is_Integer)
        plain = not (factor.atoms(sp.Float, sp.Function, sp.NumberSymbol) or any(roots))
        return plain and factor.free_symbols <= inside

    gains, rest = sp.sift(sp.Mul.make_args(term), is_gain, binary=True)
    return sp.Mul(*gains), sp.Mul(*rest)


def _sum_of(gains: Gains, named: Callable[[sp.Expr], sp.Symbol]) -> sp.Expr:
    """Add the products of terms and their gains, with those that share a denominator over it."""
    numerators: dict[sp.Expr, sp.Expr] = {}
    for term, gain in gains.items():
        above, below = sp.fraction(gain)
        numerators[below] = numerators.get(below, 0) + sp.factor_terms(above) * term
    return sp.Add(
        *(
            above / (named(_grouped(below)) if sp.count_ops(below) > _SHORT else below)
            for below, above in numerators.items()
        )
    )


@cache
def _grouped(polynomial: sp.Expr) -> sp.Expr:
    """Group by the powers of whichever symbol shortens it most, which finds R^2 + (w L)^2."""
    symbols = sorted(polynomial.free_symbols, key=str)
    grouped = (sp.collect(polynomial, symbol, sp.factor) for symbol in symbols)
    return min([polynomial, *grouped], key=sp.count_ops)
