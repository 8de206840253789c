"""Parameter defaults as data, so that they can be evaluated without a compiler.

An expression is a number, a Boolean, or a list that starts with its operator: `["*", 2, ["ref",
"k"]]`. Text is `["text", "abc"]`, and an array is `["array", ...]`.
"""

import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any, TypeAlias

Value: TypeAlias = "float | int | bool | str | tuple[Value, ...]"
Expression: TypeAlias = Any

_NUMBER = re.compile(r"(?<![\w.])(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_FOLDED = re.compile(r"\b(?:size|ndims|end|Integer|cardinality|identity|for)\b")
_MATH = "sqrt exp log log10 sin cos tan asin acos atan atan2 sinh cosh tanh"
_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "<>": operator.ne,
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.not_,
    "negate": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
}
_OPERATORS |= {name: getattr(math, name) for name in _MATH.split()}


class Opaque(Exception):
    """Only the compiled model can evaluate this expression."""


def convert(tree: Any, source: str, rename: Callable[[str], str]) -> Expression:
    """Make an expression from a tree of omc's `getModelInstance`, or raise `Opaque`.

    omc rounds the numbers in a tree to six digits, so each is looked up in `source`, the text that
    the tree was parsed from. `rename` gives the path for each name that the expression reads.
    """
    exact: dict[str, set[float]] = {}
    implied = ["1"] * ("ones" in source)  # the tree has `fill`
    for text in [*_NUMBER.findall(source), *implied]:
        exact.setdefault(f"{float(text):g}", set()).add(float(text))

    # omc puts whole numbers of its own into the tree, which a rounded one could be taken for.
    folded = _FOLDED.search(source)

    def number(rounded: float) -> float:
        candidates = exact.get(f"{abs(rounded):g}", set())
        if rounded == 0:
            return 0.0
        if len(candidates) != 1 or (folded and candidates != {abs(rounded)}):
            raise Opaque
        return math.copysign(next(iter(candidates)), rounded)

    def reference(parts: list[dict[str, Any]]) -> Expression:
        subscripts = parts[-1].get("subscripts", [])
        if any("subscripts" in part for part in parts[:-1]) or any(
            not isinstance(subscript, int) for subscript in subscripts
        ):
            raise Opaque
        return ["ref", rename(".".join(part["name"] for part in parts)), *subscripts]

    def walk(node: Any) -> Expression:
        match node:
            case bool():
                return node
            case int() | float():
                return number(node)
            case str():
                return ["text", node]
            case list():
                return ["array", *map(walk, node)]
            case {"$kind": "enum", "name": name}:
                return ["text", name.rpartition(".")[2]]
            case {"$kind": "cref", "parts": parts}:
                return reference(parts)
            case {"$kind": "if"}:
                return ["if", walk(node["condition"]), walk(node["true"]), walk(node["false"])]
            case {"$kind": "unary_op", "op": op}:
                return ["negate" if op == "-" else "not", walk(node["exp"])]
            case {"$kind": "binary_op", "op": op} if op in _OPERATORS:
                return [op, walk(node["lhs"]), walk(node["rhs"])]
            case {"$kind": "call", "name": name} if name in _OPERATORS or name == "fill":
                return [name, *map(walk, node["arguments"])]
        raise Opaque

    return walk(tree)


def references(expression: Expression) -> Iterator[str]:
    """Yield the names that an expression reads."""
    if isinstance(expression, list):
        if expression[0] == "ref":
            yield expression[1]
        else:
            for operand in expression[1:]:
                yield from references(operand)


def evaluate(expression: Expression, known: Mapping[str, Value]) -> Any:
    """Evaluate an expression from the `known` values. Raises `Opaque` if only the FMU can."""
    if not isinstance(expression, list):
        return expression
    kind, *operands = expression
    if kind == "text":
        return operands[0]
    if kind == "ref":
        value: Any = known.get(operands[0])
        if value is None:
            raise Opaque
        for subscript in operands[1:]:
            value = value[subscript - 1]
        return value
    if kind == "if":
        return evaluate(operands[1 if evaluate(operands[0], known) else 2], known)
    values = tuple([evaluate(operand, known) for operand in operands])
    if kind == "array":
        return values
    if kind == "fill":
        if min(values[1:]) < 1:
            raise Opaque  # Modelica has no literal for an empty array
        return reduce(lambda inner, size: (inner,) * int(size), reversed(values[1:]), values[0])
    if any(
        isinstance(v, tuple) or (isinstance(v, str) and kind not in ("==", "<>")) for v in values
    ):
        raise Opaque  # Modelica's array arithmetic and order of enumerations are not Python's
    return _OPERATORS[kind](*values)
