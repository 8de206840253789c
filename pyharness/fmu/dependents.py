"""How the values that generated code holds follow from some of a device's settings.

A setting gives others their defaults, as a load's P gives its R, and the FMU's bound parameters
follow from those. With both in one graph, a ramp needs no new initialization at each instant.
"""

from collections.abc import Collection
from functools import lru_cache
from typing import Any, NamedTuple

from pyharness.compiler.build import memory
from pyharness.compiler.equations import sorted_equations
from pyharness.compiler.generation.arithmetic import Arithmetic, Untranslatable
from pyharness.compiler.generation.graph import OPERATIONS, Graph, Node
from pyharness.compiler.generation.translation import previous
from pyharness.compiler.model.expressions import Expression, references
from pyharness.fmu.component import Component
from pyharness.fmu.shared_library import Scalar


class Dependents(NamedTuple):
    """A graph, and where its leaves come from and its results go."""

    graph: Graph
    moved: dict[str, Node]
    """The leaves of the settings that move, by their paths."""
    of_design: dict[Node, Expression]
    """The leaves that stand still, and follow from a design's values."""
    of_instance: dict[Node, Scalar]
    """Those that stand still, and are read from an instance."""
    results: dict[int, Node]
    """By their places among the generated code's values."""
    operations: list[tuple[Any, ...]]
    """Those that lead to the results, in order: each node, its kind and three operands."""
    paths: frozenset[str]
    """All the parameters that may move."""


@lru_cache(maxsize=64)
def dependents(
    component: Component, moved: tuple[str, ...], stated: frozenset[str]
) -> Dependents | None:
    """Give the graph, or None where only the FMU can follow.

    Args:
        moved: The paths of the settings that move.
        stated: Those that have a value of their own, and so do not follow their defaults.
    """
    try:
        return _Following(component, moved, stated).dependents()
    except (Untranslatable, RecursionError):
        return None


class _Following:
    def __init__(
        self, component: Component, moved: tuple[str, ...], stated: Collection[str]
    ) -> None:
        self._component, self._graph = component, Graph()
        self._equations = sorted_equations.read(component.export.folder)
        self._moved = {path: self._graph.leaf(path) for path in moved}
        self._paths = set(moved)
        for parameter in component.model.following(moved):
            if parameter.path not in stated and self._paths & set(references(parameter.default)):
                self._paths.add(parameter.path)
        self._settable = {
            name: (path, subscripts)
            for path in self._paths
            for name, subscripts in component.names_for(path)
        }
        self._of_design: dict[Node, Expression] = {}
        self._of_instance: dict[Node, Scalar] = {}
        self._defaults = _Defaults(self._graph, self._setting)
        self._bindings = Arithmetic(self._graph, self._fmu_value)
        self._moves: dict[str, bool] = dict.fromkeys(self._settable, True)

    def dependents(self) -> Dependents:
        assert self._component.generated
        described, export = self._component.generated.description, self._component.export
        if not self._paths.isdisjoint((*export.frozen, *export.differentiated)):
            raise Untranslatable("a value that is compiled in")
        moving = {name: k for k, name in enumerate(described.leaves) if self._is_moved(name)}
        conditions = any(map(self._is_moved, described.conditions))
        if conditions or any(previous(name) in described.leaves for name in moving):
            raise Untranslatable("a condition on parameters alone")
        results = {k: self._fmu_value(name) for name, k in moving.items()}
        nodes = ((k, *self._graph.nodes[k]) for k in self._graph.needed_for(results.values()))
        operations = [(*node, 0, 0)[:5] for node in nodes if node[1] in OPERATIONS]
        parts = self._moved, self._of_design, self._of_instance, results, operations
        return Dependents(self._graph, *parts, frozenset(self._paths))

    def _is_moved(self, name: str) -> bool:
        """Whether one of the FMU's values follows from the settings that move."""
        if name not in self._moves:
            tree = self._equations.constants.get(name)
            if _is_unread(tree) or (tree is None and self._is_initialized(name)):
                raise Untranslatable("a parameter that only an initialization can compute")
            self._moves[name] = any(map(self._is_moved_whole, references(tree)))
        return self._moves[name]

    def _is_moved_whole(self, name: str) -> bool:
        """As `_is_moved`, where the name may also be that of a whole array."""
        known = (*self._settable, *self._equations.constants)
        elements = [other for other in known if other.startswith(f"{name}[")]
        return any(map(self._is_moved, elements or [name]))

    def _is_initialized(self, name: str) -> bool:
        """Whether an initial equation computes it, and would do so anew for a moved parameter."""
        parameters = self._component.model.parameters
        anew = any(parameters[path].role != "input" for path, _ in self._settable.values())
        held = self._equations.step_of(name) is None and name not in self._component.binary.states
        return anew and held and memory.stem(name) in self._equations.initialized

    def _fmu_value(self, name: str) -> Node:
        if name in self._settable:
            path, subscripts = self._settable[name]
            return self._setting(path, *subscripts)
        scalar = self._component.binary.scalars.get(name)
        if scalar and not self._is_moved(name):
            self._of_instance[leaf := self._graph.leaf(f"the FMU's {name}")] = scalar
            return leaf
        if choice := self._component.model.choice_number(name):
            return self._graph.number(choice)
        if name not in self._equations.constants:
            raise Untranslatable("a variable that omc does not list")
        return self._bindings.node(self._equations.constants[name])

    def _setting(self, path: str | Expression, *subscripts: int) -> Node:
        """Give an element of a parameter, or a comparison of texts that stands still."""
        tree = path if isinstance(path, list) else ["ref", path, *subscripts]
        if self._paths.isdisjoint(references(tree)):
            self._of_design[leaf := self._graph.leaf(repr(tree))] = tree
            return leaf
        parameter = None if isinstance(path, list) else self._component.model.parameters[path]
        if not parameter or parameter.type not in ("Real", "Boolean"):
            raise Untranslatable("an integer or a text that follows a ramp")
        if parameter.path in self._moved:
            return self._moved[parameter.path]
        return self._defaults.node(_element(parameter.default, subscripts))


class _Defaults(Arithmetic):
    def call(self, name: str, trees: list[Expression]) -> Node:
        if any(isinstance(tree, list) and tree[0] == "text" for tree in trees):
            return self.variable([name, *trees])
        return super().call(name, trees)


def _element(tree: Expression, subscripts: tuple[int, ...]) -> Expression:
    """Give the expression for one element of an array's."""
    match tree, subscripts:
        case _, ():
            return tree
        case ["array", *elements], (first, *rest):
            return _element(elements[first - 1], tuple(rest))
        case ["fill", value, *sizes], _:
            return _element(value, subscripts[len(sizes) :])
        case ["if", condition, *branches], _:
            return ["if", condition, *(_element(branch, subscripts) for branch in branches)]
        case ["ref", *_], _:
            return [*tree, *subscripts]
    raise Untranslatable("arithmetic on arrays")


def _is_unread(tree: Expression) -> bool:
    """Whether a part of an expression could not be parsed, so that it may read anything."""
    return isinstance(tree, list) and (tree[0] == "unknown" or any(map(_is_unread, tree[1:])))
