"""Formulas as plain text in Modelica's notation, and as MathML for a notebook."""

import html
from typing import Any

import sympy as sp
from sympy.printing.mathml import MathMLPresentationPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter

_OPERATORS = {"<": "&lt;", "<=": "≤", ">": "&gt;", ">=": "≥", "==": "=", "!=": "≠"}


def plain_text(formula: sp.Basic) -> str:
    """Write a formula or a condition on one line."""
    return str(_Printer().doprint(formula))


def mathml(formula: sp.Basic) -> str:
    """Write a formula or a condition as an element of a web page."""
    inner = _MathPrinter().doprint(formula)
    return f'<math displaystyle="true" style="padding: 0.25em 0">{inner}</math>'


def digits(number: sp.Float) -> str:
    """Write a float with as few digits as give it back."""
    return repr(float(number)).removesuffix(".0")


class PositiveFirst(Printer):
    """Makes a printer write b - a, where SymPy would write -a + b."""

    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        terms = super()._as_ordered_terms(expr, order)
        return sorted(terms, key=lambda term: term.could_extract_minus_sign())


class _Printer(PositiveFirst, StrPrinter):
    def _print_Float(self, number: sp.Float) -> str:
        return digits(number)

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        return str(super()._print_Pow(power, rational)).replace("**", "^")

    def _print_Relational(self, relation: Any) -> str:
        operator = relation.rel_op.replace("!=", "<>")
        return f"{self._print(relation.lhs)} {operator} {self._print(relation.rhs)}"

    def _print_And(self, condition: sp.And) -> str:
        return str(self.stringify(condition.args, " and ", PRECEDENCE["And"]))

    def _print_Or(self, condition: sp.Or) -> str:
        return str(self.stringify(condition.args, " or ", PRECEDENCE["Or"]))

    def _print_Piecewise(self, pieces: sp.Piecewise) -> str:
        *first, (last, _) = pieces.args
        chosen = (f"if {self._print(c)} then {self._print(value)} else " for value, c in first)
        return f"({''.join(chosen)}{self._print(last)})"

    def _print_ITE(self, choice: Any) -> str:
        return "(if {} then {} else {})".format(*map(self._print, choice.args))

    def _print_Function(self, call: sp.Function) -> str:
        return f"{type(call).__name__.lower()}({self.stringify(call.args, ', ')})"

    _print_Max = _print_Min = _print_Function


class _MathPrinter(PositiveFirst, MathMLPresentationPrinter):
    """SymPy's own writes its text nodes as they are, so names and operators are escaped here."""

    def __init__(self) -> None:
        super().__init__({"mul_symbol": "dot"})

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> Any:
        return self._element("mi", self.dom.createTextNode(html.escape(symbol.name)))

    def _print_Relational(self, relation: Any) -> Any:
        operator = self._element("mo", self.dom.createTextNode(_OPERATORS[relation.rel_op]))
        return self._element("mrow", self._print(relation.lhs), operator, self._print(relation.rhs))

    def _element(self, tag: str, *children: Any) -> Any:
        element = self.dom.createElement(tag)
        for child in children:
            element.appendChild(child)
        return element
