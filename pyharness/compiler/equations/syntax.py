"""Parsing an expression as omc prints it into a tree that JSON can hold.

A tree is a number, a Boolean, or a list that starts with its operator, as in `model.expressions`:
`["*", 2.0, ["ref", "device.k"]]`. A sum has any number of terms, and a difference is a sum with a
`negate`. A call is `["call", name, *arguments]`. A reference keeps its subscripts in its name, and
that of a derivative is `der(name)`.
"""

from functools import cache
from typing import Any

from lark import Lark, LarkError, Transformer, v_args

from pyharness.compiler.model.expressions import Expression

_GRAMMAR = r"""
?start: either | "if" start "then" start "else" start -> choice
?either: both | either "or" both -> disjunction
?both: truth | both "and" truth -> conjunction
?truth: sum | sum RELATION sum -> binary | "not" truth -> negation
?sum: product (("+" product) | subtracted)*
subtracted: "-" product -> negative
?product: signed | product TIMES signed -> binary
?signed: atom | atom POWER signed -> binary | "-" signed -> negative
?atom: NUMBER -> number
    | "true" -> true
    | "false" -> false
    | NAME -> reference
    | NAME "(" [start ("," start)*] ")" -> call
    | "{" start ("," start)* "}" -> array
    | "(" start ")"

RELATION: "<=" | ">=" | "==" | "<>" | "<" | ">"
TIMES: "*" | "/"
POWER: "^"
NUMBER: /\d+\.?\d*([eE][-+]?\d+)?/
PART: /([A-Za-z_$][\w$]*|'([^'\\]|\\.)*')(\[[^\[\]]*\])?/
NAME: PART ("." PART)*
CAST.2: /\/\*[^*]*\*\//
%ignore CAST
%ignore " "
"""


def parse(text: str) -> Expression:
    """Give the tree of an expression, or `["unknown", text]` if the grammar does not cover it."""
    try:
        return _parser().parse(text)
    except LarkError:
        return ["unknown", text]


def variable_name(name: str) -> str:
    """Give the one name of a variable that omc spells in two ways: `$DER.x` is `der(x)`."""
    return f"der({variable_name(name[5:])})" if name.startswith("$DER.") else name


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", transformer=_Trees(), maybe_placeholders=False)


@v_args(inline=True)
class _Trees(Transformer[Any, Expression]):
    """Each method makes the tree for the rule of its name."""

    def choice(self, *parts: Expression) -> Expression:
        return ["if", *parts]

    def disjunction(self, *sides: Expression) -> Expression:
        return ["or", *sides]

    def conjunction(self, *sides: Expression) -> Expression:
        return ["and", *sides]

    def negation(self, operand: Expression) -> Expression:
        return ["not", operand]

    def binary(self, left: Expression, operator: str, right: Expression) -> Expression:
        return [str(operator), left, right]

    def sum(self, *terms: Expression) -> Expression:
        return ["+", *terms]

    def negative(self, operand: Expression) -> Expression:
        return ["negate", operand]

    def number(self, text: str) -> Expression:
        return float(text)

    def true(self) -> Expression:
        return True

    def false(self) -> Expression:
        return False

    def reference(self, name: str) -> Expression:
        return ["ref", variable_name(str(name))]

    def call(self, name: str, *arguments: Expression) -> Expression:
        match name, arguments:
            case "der", [["ref", variable]]:
                return ["ref", f"der({variable})"]
        return ["call", str(name), *arguments]

    def array(self, *elements: Expression) -> Expression:
        return ["array", *elements]
