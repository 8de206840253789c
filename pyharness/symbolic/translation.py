"""Turning omc's sorted equations into SymPy formulas, as far as a result needs them."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from pyharness.compiler.build import memory
from pyharness.compiler.equations import sorted_equations
from pyharness.compiler.equations.sorted_equations import Step
from pyharness.compiler.model import wrapper
from pyharness.compiler.model.expressions import Expression
from pyharness.compiler.model.model import OUTER
from pyharness.fmu.component import Component
from pyharness.symbolic import loops
from pyharness.symbolic.branches import Branches, EveryBranch
from pyharness.symbolic.literals import literal
from pyharness.symbolic.naming import NOMINAL_SPEED, naming

TIME = sp.Symbol("time")
_RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "<>": sp.Ne}
_SMOOTH = (
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "atan2",
    "sinh",
    "cosh",
    "tanh",
    "exp",
    "log",
)
_FUNCTIONS = {name: getattr(sp, name) for name in _SMOOTH}
_FUNCTIONS |= {"max": sp.Max, "min": sp.Min, "abs": sp.Abs, "sign": sp.sign}
_TRANSPARENT = {"noEvent": 0, "smooth": 1, "homotopy": 0, "Real": 0, f"{wrapper.NAME}.copied": 0}
"""The calls that only pass on one argument, with the place of that."""
_CLOCK = "a clock, whose ticks no differential equation describes"
_OBSTACLES = {
    "delay": "a dead time, which no matrix of finite size holds",
    "spatialDistribution": "a transport delay, which no matrix of finite size holds",
    "sample": _CLOCK,
}
_VARIABLE_INDEX = "an array with a variable index. Choose the element with if instead"
_STEPS = {"algorithm": "an algorithm", "other": "an equation for several variables at once"}


class Unreadable(Exception):
    """The FMU's variable `name` comes from `cause`, which has no formula."""

    def __init__(self, cause: str, name: str = "") -> None:
        super().__init__(cause, name)
        self.cause, self.name = cause, name
        self.aliases = [name]
        """All of the FMU's names for that variable."""


class Translation:
    """The formulas of one FMU. Each variable is translated when it is first asked for.

    Named variables stay as symbols, with their formulas in `definitions`. Copies, constants and
    omc's own helper variables are written out.
    """

    def __init__(self, component: Component, values: Mapping[str, float] | None) -> None:
        """With `values` by the FMU's names, conditions take their branch. Otherwise they stay."""
        self._memory = memory.read(component.export.folder)
        for name in component.binary.states:  # In a steady state, what clocks hold counts as such.
            if memory.stem(name) in self._memory.ticked:
                raise Unreadable(_CLOCK, name)
        self.naming = naming(component)
        self.definitions: dict[sp.Symbol, sp.Expr] = {}
        """Each comes after those that it uses."""
        self.given: dict[sp.Symbol, str] = {}
        """The FMU's name of each symbol that has no definition."""
        self.held: dict[sp.Symbol, None] = {}
        """Those of `given` that only events change."""
        self.detached: list[sp.Symbol] = []
        """Those of `given` that follow from parameters in a way that has no formula."""
        self._component, self._at_point = component, values is not None
        self._equations = sorted_equations.read(component.export.folder)
        self._values = {TIME: sp.Float(0)}
        for name, value in (values or {}).items():
            if symbol := self.naming.symbol(name):
                self._values[symbol] = sp.Float(value)
        self.branches = Branches(self._values) if self._at_point else EveryBranch()
        self._done: dict[Any, sp.Expr] = {}
        for name in self.naming.known:
            self._done[self._key(name)] = self._leaf(name)

    def variable(self, name: str) -> sp.Expr:
        """Give the symbol or the formula that stands for an FMU's variable or parameter."""
        if name == TIME.name:
            self.given[TIME] = name
            return TIME
        if (key := self._key(name)) not in self._done:
            try:
                self._done[key] = self._translated(name)
            except Unreadable as obstacle:
                if self.naming.symbol(obstacle.name) is None:
                    obstacle.name = name
                obstacle.aliases = self.naming.aliases(obstacle.name)
                raise
        return self._done[key]

    def compiled_in(self) -> dict[sp.Symbol, sp.Expr]:
        """Give the real parameters that omc has replaced by their values, at an operating point."""
        naming, frozen = self.naming, self._component.export.frozen
        names = (n for n in naming.scalars if (p := naming.parameter(n)) and p.path in frozen)
        symbols = filter(self._values.__contains__, map(naming.symbol, names))
        return {symbol: literal(float(self._values[symbol])) for symbol in symbols}

    def _key(self, name: str) -> Any:
        return self.naming.scalars.get(name, name)

    def _translated(self, name: str) -> sp.Expr:
        aliases = self.naming.aliases(name)
        if name.startswith("$PRE."):
            return self._held(name.removeprefix("$PRE."))
        if not (step := next(filter(None, map(self._equations.step_of, aliases)), None)):
            return self._constant(name, aliases)
        if step.kind == "assignment":
            return self._named(name, self._formula(step.assignments[0][1]))
        if step.kind == "loop":
            self._solve(step)
            return self._done[self._key(name)]
        if step.kind == "event":
            return self._held(name)
        raise Unreadable(_STEPS[step.kind], name)

    def _constant(self, name: str, aliases: list[str]) -> sp.Expr:
        """Translate what no run changes. Where its formula cannot be read, it keeps its symbol."""
        if (
            "[" in name
            and name not in self.naming.scalars
            and name not in self._equations.constants
        ):
            raise Unreadable(_VARIABLE_INDEX)
        parameters = [p for p in map(self.naming.parameter, aliases) if p]
        frozen = any(p.path in self._component.export.frozen for p in parameters)
        bound = [tree for tree in map(self._equations.constants.get, aliases) if tree is not None]
        if bound and NOMINAL_SPEED not in aliases:
            try:
                return self._named(name, self._formula(bound[0]))
            except Unreadable:
                self.detached.append(self._leaf(name))
                return self.detached[-1]
        if frozen and self._at_point:
            return literal(float(self._values[self.naming.symbol(name)]))
        if any(p.settable or p.path.startswith(OUTER) for p in parameters):
            return self._leaf(name)
        if parameters or not set(aliases).isdisjoint(self._memory.unvarying):
            self.detached.append(self._leaf(name))
            return self.detached[-1]
        raise Unreadable("an equation that omc does not list", name)

    def _leaf(self, name: str) -> sp.Symbol:
        if (symbol := self.naming.symbol(name)) is None:
            raise Unreadable("a variable that the FMU does not show", name)
        self.given[symbol] = name
        return symbol

    def _held(self, name: str) -> sp.Symbol:
        if (own := self.naming.symbol(name)) is not None and self._is_computed(name):
            symbol = sp.Symbol(f"pre({own})")
            self.given[symbol], self._values[symbol] = name, self._values.get(own, sp.nan)
        else:
            symbol = self._leaf(name)
        self.held[symbol] = None
        return symbol

    def _is_computed(self, name: str) -> bool:
        step = self._equations.step_of(name)
        return not step or step.kind != "event"

    def _named(self, name: str, formula: sp.Expr) -> sp.Expr:
        symbol = self.naming.symbol(name)
        if symbol is None or formula.is_number or formula.is_Atom or (-formula).is_Atom:
            return formula
        self.definitions[symbol] = formula
        return symbol

    def _solve(self, step: Step) -> None:
        """Translate a loop, whose conditions are decided by the FMU's own solution of it."""
        names = step.defines[: len(step.residuals)]
        iterated = [self.naming.symbol(name) or sp.Dummy() for name in names]
        self._done |= zip(map(self._key, names), iterated, strict=True)
        torn: dict[sp.Symbol, sp.Expr] = {}
        for name, tree in step.assignments:
            formula, symbol = self._formula(tree), self.naming.symbol(name)
            if symbol is None or formula.free_symbols.isdisjoint([*iterated, *torn]):
                self._done[self._key(name)] = self._named(name, formula)
            elif formula.is_Symbol:
                self._done[self._key(name)] = formula
            else:
                torn[symbol], self._done[self._key(name)] = formula, symbol
        residuals = [*map(self._formula, step.residuals)]
        try:
            self.definitions |= loops.solve(iterated, torn, residuals, self._determinant)
        except loops.Unsolved as loop:
            raise Unreadable(str(loop), names[0]) from None

    def _determinant(self, formula: sp.Expr) -> sp.Symbol:
        """Name the denominator of a loop's solution `det`, or `det2` and so on if that is taken."""
        symbols = (sp.Symbol(f"det{k}" if k > 1 else "det") for k in itertools.count(1))
        ours = (symbol for symbol in symbols if not self.naming.has(symbol.name))
        return next(s for s in ours if self.definitions.setdefault(s, formula) == formula)

    def _formula(self, tree: Expression) -> sp.Expr:
        """Translate an expression. A Boolean one gives 1 or 0."""
        match tree:
            case bool():
                return sp.Integer(tree)
            case float():
                return literal(tree)
            case ["ref", name]:
                is_variable = name in self.naming.scalars
                choice = None if is_variable else self._component.model.choice_number(name)
                return sp.Integer(choice) if choice else self.variable(name)
            case ["+", *terms]:
                return sp.Add(*map(self._formula, terms))
            case ["negate", operand]:
                return -self._formula(operand)
            case ["*", left, right]:
                return self._formula(left) * self._formula(right)
            case ["/", left, right]:
                return self._formula(left) / self._formula(right)
            case ["^", base, exponent]:
                return self.branches.call(sp.Pow, self._formula(base), self._formula(exponent))
            case ["if", condition, chosen, otherwise]:
                return self._either(condition, chosen, otherwise)
            case ["call", name, *arguments]:
                return self._call(name, arguments)
            case [operator, *_] if operator in ("and", "or", "not", *_RELATIONS):
                return self._either(tree, True, False)
        raise Unreadable("an expression with arrays, records or text")

    def _either(self, condition: Expression, chosen: Expression, otherwise: Expression) -> sp.Expr:
        if isinstance(truth := self._truth(condition), bool):
            return self._formula(chosen if truth else otherwise)
        return sp.Piecewise((self._formula(chosen), truth), (self._formula(otherwise), True))

    def _truth(self, tree: Expression) -> Boolean | bool:
        """Translate a condition. At an operating point it is decided, from left to right."""
        match tree:
            case ["and" | "or" as operator, left, right]:
                first, decisive = self._truth(left), operator == "or"
                if isinstance(first, bool):
                    return first if first is decisive else self._truth(right)
                return (sp.Or if decisive else sp.And)(first, self._truth(right))
            case ["not", operand]:
                truth = self._truth(operand)
                return not truth if isinstance(truth, bool) else sp.Not(truth)
            case ["call", "noEvent", operand]:
                return self._truth(operand)
            case [operator, left, right] if operator in _RELATIONS:
                relation = _RELATIONS[operator](self._formula(left), self._formula(right))
            case _:
                relation = sp.Ne(self._formula(tree), 0)
        return self.branches.holds(relation) if self._at_point else relation

    def _call(self, name: str, trees: list[Expression]) -> sp.Expr:
        if name in _TRANSPARENT:
            return self._formula(trees[_TRANSPARENT[name]])
        match name, trees:
            case "pre", [["ref", variable]]:
                return self._held(variable)
            case (("initial" | "terminal"), []):
                return sp.S.Zero
            case (("max" | "min"), [["array", *elements]]):
                trees = elements
            case (("max" | "min"), [["ref", array]]):
                scalars = (
                    scalar for scalar in self.naming.scalars if scalar.startswith(f"{array}[")
                )
                trees = [["ref", scalar] for scalar in scalars] or trees
            case "semiLinear", [x, above, below]:
                return self._formula(["*", x, ["if", [">=", x, 0.0], above, below]])
            case (("div" | "rem"), [x, y, *_]):
                ratio = ["/", x, y]
                whole = [
                    "if",
                    [">=", ratio, 0.0],
                    ["call", "floor", ratio],
                    ["call", "ceil", ratio],
                ]
                return self._formula(
                    whole if name == "div" else ["+", x, ["negate", ["*", y, whole]]]
                )
        call = self.branches.call
        # omc gives the functions that raise events a last argument of its own.
        composed: dict[str, Callable[..., sp.Expr]] = {
            "sqrt": lambda x: call(sp.Pow, x, sp.S.Half),
            "log10": lambda x: sp.log(x) / sp.log(10),
            "floor": lambda x, *_: call(sp.floor, x),
            "integer": lambda x, *_: call(sp.floor, x),
            "ceil": lambda x, *_: -call(sp.floor, -x),
            "mod": lambda x, y, *_: x - y * call(sp.floor, x / y),
        }
        if name in composed:
            return composed[name](*map(self._formula, trees))
        if name in _FUNCTIONS:
            return call(_FUNCTIONS[name], *map(self._formula, trees))
        function = name.replace("$P", ".").rpartition(".")[2]
        inline = "If it is one formula, give it annotation(Inline = true)"
        raise Unreadable(_OBSTACLES.get(name) or f"the function {function}. {inline}")
