"""Putting Modelica expressions into a graph, and noting where they have no value."""

from collections.abc import Callable
from functools import reduce

from pyharness.compiler.generation.graph import FUNCTIONS, Graph, Node
from pyharness.compiler.model.expressions import Expression

RELATIONS = ("<", "<=", ">", ">=")
"""The comparisons that can raise events."""
_PLAIN = {"+": "+", "-": "-", "*": "*", "and": "&&", "or": "||", "not": "!", "abs": "fabs"}
_PLAIN |= {name: name for name in (*FUNCTIONS, "negate", "atan2", "<", "<=", "==", "/")}
_PLAIN |= {"^": "pow"}


class Untranslatable(Exception):
    """Its text names what a model has that no code is generated for."""


class Arithmetic:
    """Translates the trees of `model.expressions` and `equations.syntax`."""

    def __init__(self, graph: Graph, variable: Callable[..., Node]) -> None:
        """`variable` gives the node of a name, which subscripts may follow."""
        self.graph, self.variable = graph, variable
        self.doubt = graph.zero
        """It is true wherever an expression so far is outside its domain, as a root of -1 is."""
        self._reached = graph.one
        """The condition under which the branch that is being translated is taken."""

    def node(self, tree: Expression) -> Node:
        g = self.graph
        match tree:
            case bool() | int() | float():
                return g.number(tree)
            case ["ref", *name]:
                return self.variable(*name)
            case ["if", condition, chosen, otherwise]:
                truth = self.node(condition)
                branches = self._within(truth, chosen), self._within(g("!", truth), otherwise)
                return g("choose", truth, *branches)
            case ["call", name, *arguments] | [str(name), *arguments]:
                return self.call(name, arguments)
        raise Untranslatable("an expression with arrays, records or text")

    def call(self, name: str, trees: list[Expression]) -> Node:
        """Translate an operator or a function."""
        g = self.graph
        match name, trees:
            case (("max" | "min"), [["array", *elements]]):
                trees = elements
            case (("unknown" | "array" | "text" | "fill"), _):
                raise Untranslatable("an expression with arrays, records or text")
        if name not in (*_PLAIN, *RELATIONS, "<>", "max", "min", "sign"):
            raise Untranslatable(f"the function {name.replace('$P', '.').rpartition('.')[2]}")
        operands = [self.node(tree) for tree in trees]
        match name, operands:
            case "+", _:
                return reduce(self._added, operands)
            case "max", _:
                return reduce(lambda a, b: g("choose", g("<", b, a), a, b), operands)
            case "min", _:
                return reduce(lambda a, b: g("choose", g("<", a, b), a, b), operands)
            case ((">" | ">="), [a, b]):
                return g(name.replace(">", "<"), b, a)
            case "<>", [a, b]:
                return g("!", g("==", a, b))
            case "sign", [x]:
                return g("-", g("<", g.zero, x), g("<", x, g.zero))
        self._check_domain(name, operands)
        return g(_PLAIN[name], *operands)

    def require(self, truth: Node) -> None:
        """Add to the doubt, unless a condition holds wherever the present branch is taken."""
        g = self.graph
        self.doubt = g("||", self.doubt, g("&&", self._reached, g("!", truth)))

    def _check_domain(self, name: str, operands: list[Node]) -> None:
        """A later max() or choice could hide a value that is not finite, where an FMU fails."""
        g = self.graph
        match name, operands:
            case "/", [_, divisor]:
                self.require(g("!", g("==", divisor, g.zero)))
            case "sqrt", [x]:
                self.require(g("<=", g.zero, x))
            case (("log" | "log10"), [x]):
                self.require(g("<", g.zero, x))
            case (("asin" | "acos"), [x]):
                self.require(g("<=", g("fabs", x), g.one))
            case "^", [_, power] if g.value(power) not in (2, 3, 4):
                result = g("pow", *operands)
                self.require(g("==", g("-", result, result), g.zero))

    def _added(self, total: Node, term: Node) -> Node:
        kind, *inside = self.graph.nodes[term]
        return self.graph("-", total, *inside) if kind == "negate" else self.graph("+", total, term)

    def _within(self, truth: Node, tree: Expression) -> Node:
        """Translate a branch, unless it is never taken."""
        if self.graph.value(truth) == 0:
            return self.graph.zero
        outer, self._reached = self._reached, self.graph("&&", self._reached, truth)
        found = self.node(tree)
        self._reached = outer
        return found
