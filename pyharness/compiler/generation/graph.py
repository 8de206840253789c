"""Arithmetic as a graph of operations, with its derivatives by forward differentiation.

An operation that occurs twice is one node, so common terms are computed once. Both branches of a
choice are computed, and a truth value is 1 or 0.
"""

import math
import operator
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, TypeAlias

Node: TypeAlias = int
"""The place of an operation in its graph. Its operands come before it."""
FUNCTIONS = (
    *("sqrt", "exp", "log", "log10", "fabs"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
)
"""The functions of one argument, by their names in C."""
OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "&&": lambda a, b: bool(a and b),
    "||": lambda a, b: bool(a or b),
    "pow": math.pow,
    "atan2": math.atan2,
    "!": operator.not_,
    "negate": operator.neg,
    "choose": lambda condition, a, b: a if condition else b,
    **{name: getattr(math, name) for name in FUNCTIONS},
}
"""In the order of the operations in dae/_ramps.h."""
_LARGEST_PRODUCT = 4
"""A whole power up to this one is written as a product."""


class Graph:
    """Each node is a "number", a "leaf" that stands for a given value, or one of `OPERATIONS`."""

    def __init__(self) -> None:
        self.nodes: list[tuple[Any, ...]] = []
        """Each is its kind, followed by its operands; or by its value, or the leaf's name."""
        self._places: dict[tuple[Any, ...], Node] = {}
        self.zero, self.one = self.number(0), self.number(1)

    def number(self, value: float) -> Node:
        return self._node("number", float(value))

    def leaf(self, name: str) -> Node:
        return self._node("leaf", name)

    def value(self, node: Node) -> float | None:
        """Give the value of a number, and None for any other node."""
        found = self.nodes[node]
        return found[1] if found[0] == "number" else None

    def __call__(self, kind: str, *operands: Node) -> Node:
        """Apply an operation. What needs no computing is not put into the graph."""
        values = [self.value(operand) for operand in operands]
        if None not in values:
            with suppress(ArithmeticError, ValueError):
                return self.number(OPERATIONS[kind](*values))
        simpler = self._simplified(kind, operands, values)
        return self._node(kind, *operands) if simpler is None else simpler

    def needed_for(self, results: Iterable[Node]) -> list[Node]:
        """List the nodes that some results are computed from, and those, in order."""
        waiting = list(found := set(results))
        while waiting:
            kind, *operands = self.nodes[waiting.pop()]
            for operand in operands if kind in OPERATIONS else ():
                if operand not in found:
                    found.add(operand)
                    waiting.append(operand)
        return sorted(found)

    def leaves(self, results: Iterable[Node]) -> list[str]:
        """Name the leaves that some results depend on."""
        nodes = (self.nodes[node] for node in self.needed_for(results))
        return [node[1] for node in nodes if node[0] == "leaf"]

    def slopes(self, results: list[Node], by: list[Node]) -> list[dict[int, Node]]:
        """Differentiate each result by some leaves. Its slopes go by the leaves' places in `by`,
        and those that are zero whatever the values are left out."""
        known: dict[Node, dict[int, Node]] = {leaf: {k: self.one} for k, leaf in enumerate(by)}
        for node in self.needed_for(results):
            kind, *operands = self.nodes[node]
            inner = [known.get(operand, {}) for operand in operands if kind in OPERATIONS]
            if places := sorted(set().union(*inner)):
                found = (
                    (k, self._slope(node, [slopes.get(k, self.zero) for slopes in inner]))
                    for k in places
                )
                known[node] = {k: slope for k, slope in found if slope != self.zero}
        return [known.get(result, {}) for result in results]

    def _slope(self, node: Node, inner: list[Node]) -> Node:
        """Apply the chain rule, given the slopes of a node's operands."""
        g, (kind, *operands) = self, self.nodes[node]
        if kind in ("+", "-", "negate"):
            return g(kind, *inner)
        if kind == "choose":
            return g(kind, operands[0], *inner[1:])
        total = self.zero
        for k, slope in enumerate(inner):
            if slope != self.zero:
                total = g("+", total, g("*", self._partial(node, k), slope))
        return total

    def _partial(self, node: Node, k: int) -> Node:
        """Give the derivative of a node by its operand at place `k`."""
        g, one, (kind, x, *rest) = self, self.one, self.nodes[node]
        match kind, k, rest:
            case "*", _, [y]:
                return x if k else y
            case "/", _, [y]:
                return g("*", g("negate", node) if k else one, g("/", one, y))
            case "pow", 0, [y]:
                return g("*", y, g("pow", x, g("-", y, one)))
            case "pow", 1, _:
                return g("*", node, g("log", x))
            case "atan2", _, [y]:
                return g("/", g("negate", x) if k else y, g("+", g("*", x, x), g("*", y, y)))
            case "sqrt", _, _:
                return g("/", g.number(0.5), node)
            case "exp", _, _:
                return node
            case (("log" | "log10"), _, _):
                return g("/", g(kind, g.number(math.e)), x)
            case "fabs", _, _:
                return g("-", g("<", g.zero, x), g("<", x, g.zero))
            case (("sin" | "sinh" | "cosh"), _, _):
                return g({"sin": "cos", "sinh": "cosh", "cosh": "sinh"}[kind], x)
            case "cos", _, _:
                return g("negate", g("sin", x))
            case (("tan" | "tanh"), _, _):
                return g("+" if kind == "tan" else "-", one, g("*", node, node))
            case (("asin" | "acos"), _, _):
                sign = g.number(1 if kind == "asin" else -1)
                return g("/", sign, g("sqrt", g("-", one, g("*", x, x))))
            case "atan", _, _:
                return g("/", one, g("+", one, g("*", x, x)))
        return self.zero  # What is left is a truth value.

    def _simplified(
        self, kind: str, operands: tuple[Node, ...], values: list[float | None]
    ) -> Node | None:
        first, last = operands[0], operands[-1]
        match kind, values:
            case ("+" | "||", [0, _]) | ("*" | "&&", [1, _]) | ("choose", [0, _, _]):
                return last
            case ("+" | "-" | "||", [_, 0]) | ("*" | "/" | "&&" | "pow", [_, 1]):
                return first
            case (("*" | "&&"), [0, _] | [_, 0]):
                return self.zero
            case "-", [0, _]:
                return self("negate", last)
            case "choose", [condition, _, _] if condition or operands[1] == last:
                return operands[1]
            case "pow", [_, 0.5]:
                return self("sqrt", first)
            case "pow", [_, power] if power in range(2, _LARGEST_PRODUCT + 1):
                return self("*", first, self("pow", first, self("-", last, self.one)))
            case (("negate" | "sin" | "cos"), _) if self.nodes[first][0] == "negate":
                inside: Node = self.nodes[first][1]
                if kind == "negate":
                    return inside
                return self(kind, inside) if kind == "cos" else self("negate", self(kind, inside))
        return None

    def _node(self, *node: Any) -> Node:
        if (place := self._places.setdefault(node, len(self.nodes))) == len(self.nodes):
            self.nodes.append(node)
        return place
