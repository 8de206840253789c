"""An FMU's equations between events, as a graph.

The leaves are the time, the states and the inputs, and all that the FMU holds from one event to the
next: parameters, what when-clauses set, pre() values, and the relations that raise events. So the
FMU alone decides what happens at an event, and the graph follows it.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from itertools import chain
from typing import NamedTuple

from pyharness.compiler.equations.sorted_equations import SortedEquations, Step
from pyharness.compiler.generation.arithmetic import RELATIONS, Arithmetic, Untranslatable
from pyharness.compiler.generation.graph import Graph, Node
from pyharness.compiler.model.expressions import Expression

TIME = "time"
_MOST_ITERATION_VARIABLES = 3
"""A linear loop up to this size is solved by Cramer's rule."""
_CANCELLED = 1e-4
"""That rule is not trusted where a determinant is under this share of the sum of its terms."""


class Contents(NamedTuple):
    """What an FMU's own library says that it has."""

    reals: Collection[str]
    """The real variables."""
    others: Collection[str]
    """The integer and Boolean variables, and all parameters."""
    relations: Sequence[Expression]
    """Those that keep their truth value until an event."""
    indicators: Sequence[Expression]


def previous(name: str) -> str:
    """Name the leaf for pre() of a variable."""
    return f"pre({name})"


def held_relation(k: int) -> str:
    """Name the leaf for the truth value that the equations take for a relation."""
    return f"relation {k}"


def stored_relation(k: int) -> str:
    """Name the leaf for the truth value that the event indicators compare a relation with."""
    return f"stored relation {k}"


class Translation(Arithmetic):
    """It raises `Untranslatable` unless it covers every equation that the FMU evaluates."""

    def __init__(
        self,
        equations: SortedEquations,
        contents: Contents,
        knowns: Collection[str],
        choice_number: Callable[[str], int | None],
    ) -> None:
        """
        Args:
            knowns: The states and the real inputs.
            choice_number: For the literal of an enumeration, gives its number.
        """
        super().__init__(Graph(), self._variable)
        self._contents, self._choice_number = contents, choice_number
        self._computed = {n for s in equations.steps if s.kind != "event" for n in s.defines}
        self._moving = {*knowns, *(name for name in self._computed if name in contents.reals)}
        self._found: dict[str, Node] = {}
        self._relation: Callable[[int], Node] | None = self._held
        """Gives the truth value of a relation that raises events. In noEvent(), none does."""
        for step in equations.steps:
            self._add(step)
        with self._relations_by(None):
            for condition in equations.assertions:
                self.require(self.node(condition))
        named = (name for name in self._found if not name.startswith("$cse"))
        self.conditions = [self._found[name] for name in named if name not in self._moving]
        """The integer and Boolean variables, less omc's own for common subexpressions."""

    def indicators(self) -> list[Node]:
        """Give the event indicators. The doubt then also holds wherever one hangs on a relation
        that has changed since the last event, since only the FMU knows its hysteresis there."""
        g, found = self.graph, []
        with self._relations_by(self._uncrossed):
            for holds, fails in map(self._surely, self._contents.indicators):
                self.require(g("||", holds, fails))
                found.append(g("choose", holds, g.one, g.number(-1)))
        return found

    def call(self, name: str, trees: list[Expression]) -> Node:
        match name, trees:
            case ("noEvent", [tree]) | ("smooth", [_, tree]):
                with self._relations_by(None):
                    return self.node(tree)
            case ("homotopy", [tree, _]) | ("Real" | "Integer", [tree]):
                return self.node(tree)
            case "semiLinear", [x, above, below]:
                with self._relations_by(None):
                    return self.node(["*", x, ["if", [">=", x, 0.0], above, below]])
            case (("initial" | "terminal"), []):
                return self.graph.zero
            case "pre", [["ref", variable]]:
                return self._previous(variable)
            case (("max" | "min"), [["ref", array]]):
                names = chain(self._contents.reals, self._contents.others)
                trees = [["ref", n] for n in names if n.startswith(f"{array}[")] or trees
        if self._relation and name in RELATIONS and [name, *trees] in self._contents.relations:
            return self._relation(self._contents.relations.index([name, *trees]))
        return super().call(name, trees)

    def _variable(self, name: str) -> Node:
        if name in self._found:
            return self._found[name]
        if name.startswith("$PRE."):
            return self._previous(name.removeprefix("$PRE."))
        known = name == TIME or name in self._contents.reals or name in self._contents.others
        if known and name not in self._computed:
            return self.graph.leaf(name)
        if number := self._choice_number(name):
            return self.graph.number(number)
        raise Untranslatable(
            "an array with a variable index" if "[" in name else "a variable of an enumeration"
        )

    def _previous(self, name: str) -> Node:
        if name in self._moving or not (
            name in self._contents.others or name in self._contents.reals
        ):
            raise Untranslatable("pre() of a variable that moves between events")
        return self.graph.leaf(previous(name))

    def _held(self, k: int) -> Node:
        return self.graph.leaf(held_relation(k))

    def _surely(self, tree: Expression) -> tuple[Node, Node]:
        """Give whether a condition surely holds, and whether it surely fails."""
        g = self.graph
        match tree:
            case ["not", operand]:
                return self._surely(operand)[::-1]
            case ["and" | "or" as operator, left, right]:
                holds, fails = zip(self._surely(left), self._surely(right), strict=True)
                kinds = ("&&", "||") if operator == "and" else ("||", "&&")
                return g(kinds[0], *holds), g(kinds[1], *fails)
            case [operator, *sides] if tree in self._contents.relations:
                now = super().call(operator, sides)
                was = g.leaf(stored_relation(self._contents.relations.index(tree)))
                return g("&&", was, now), g("!", g("||", was, now))
        return (truth := self.node(tree)), g("!", truth)

    def _uncrossed(self, k: int) -> Node:
        """Give the truth value of a relation that is part of a number."""
        holds, fails = self._surely(self._contents.relations[k])
        self.require(self.graph("||", holds, fails))
        return holds

    @contextmanager
    def _relations_by(self, relation: Callable[[int], Node] | None) -> Iterator[None]:
        outer, self._relation = self._relation, relation
        yield
        self._relation = outer

    def _add(self, step: Step) -> None:
        if step.kind == "algorithm":
            raise Untranslatable("an algorithm")
        if step.kind == "other":
            raise Untranslatable("an equation for several variables at once")
        if step.kind == "loop":
            self._solve(step)
        for name, tree in step.assignments:
            self._found[name] = self.node(tree)

    def _solve(self, step: Step) -> None:
        """Find the iteration variables of a loop whose residuals are A x + b."""
        g, names = self.graph, step.defines[: len(step.residuals)]

        def residuals_at(values: list[Node]) -> list[Node]:
            self._found |= zip(names, values, strict=True)
            for name, tree in step.assignments:
                self._found[name] = self.node(tree)
            return [self.node(tree) for tree in step.residuals]

        doubt, unknowns = self.doubt, [g.leaf(name) for name in names]
        rows = g.slopes(residuals_at(unknowns), unknowns)
        matrix = [[row.get(k, g.zero) for k in range(len(names))] for row in rows]
        if not set(names).isdisjoint(g.leaves(chain(*matrix))):
            raise Untranslatable("a nonlinear algebraic loop")
        if len(names) > _MOST_ITERATION_VARIABLES:
            raise Untranslatable(f"a loop of over {_MOST_ITERATION_VARIABLES} equations")
        self.doubt = doubt
        right = [g("negate", b) for b in residuals_at([g.zero] * len(names))]
        below = self._determinant(matrix)
        terms = self._determinant([[g("fabs", entry) for entry in row] for row in matrix], "+")
        self.require(g("<", g("*", g.number(_CANCELLED), terms), g("fabs", below)))
        for k, name in enumerate(names):
            replaced = [[*row[:k], b, *row[k + 1 :]] for row, b in zip(matrix, right, strict=True)]
            self._found[name] = g("/", self._determinant(replaced), below)

    def _determinant(self, matrix: list[list[Node]], between: str = "-") -> Node:
        """Expand it by its first row. With "+" between the terms, that gives the permanent."""
        g = self.graph
        if not matrix:
            return g.one
        minors = ([row[:k] + row[k + 1 :] for row in matrix[1:]] for k in range(len(matrix)))
        pairs = zip(matrix[0], minors, strict=True)
        terms = [g("*", entry, self._determinant(minor, between)) for entry, minor in pairs]
        return reduce(lambda rest, term: g(between, term, rest), reversed(terms))
