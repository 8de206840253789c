"""A device's equations and its matrices as SymPy formulas, from omc's sorted equations.

- `driver` has `equations`, and `result` the `Equations` that it returns.
- `translation` turns omc's expressions into formulas, with the help of `naming`, `literals`,
  `branches` for conditions and `loops` for algebraic loops.
- `formulas` differentiates and evaluates them, and `verification` holds them against the FMU.
- `listing` sets them beside their values, and `text`, `latex` and `code` write that out.
"""
