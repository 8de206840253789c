"""A device's equations and matrices as a LaTeX document, which needs only amsmath and geometry."""

import re
import unicodedata
from collections.abc import Iterable

import sympy as sp
from sympy.printing.latex import LatexPrinter

from pyharness.symbolic.listing import Listing
from pyharness.symbolic.text import PositiveFirst, plain_text

_GREEK = (
    "alpha|beta|gamma|delta|epsilon|zeta|theta|kappa|lambda|rho|sigma|tau|phi|psi|omega"
    "|Gamma|Delta|Theta|Phi|Psi|Omega"
)
_LETTER_AND_INDEX = re.compile(
    rf"({_GREEK})([A-Za-z0-9]*)|(?!d(?:[wV]|et)$)([A-Za-z])([A-Za-z0-9]{{0,2}}|[a-z]?(?:Ref|max|min|Pll))"
)
"""A name that is set as a letter with a subscript. Any other is set as a word."""
_WIDEST_MATRIX = 70
"""A matrix whose rows have more characters than this is listed entry by entry."""
_PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath}
% A formula is set in the line, so that a long one breaks by itself.
\newcommand{\formula}[1]{\par\smallskip\noindent\hangindent=3em $\displaystyle #1$\par}
\raggedright
\binoppenalty=0
\lineskip=4pt
\lineskiplimit=2pt
\begin{document}"""


def document(listing: Listing) -> str:
    """Write the names, the conditions, the equations, the matrices and the steady values."""
    formulas = listing.formulas
    parts = [_PREAMBLE, rf"\section*{{{_escaped(listing.title)}}}"]
    parts.append(r"With $\dot{x} = f(x, u)$ and $y = g(x, u)$, the matrices are their Jacobians.")
    for letter, vector in zip(
        "xuy", (listing.states, listing.inputs, listing.outputs), strict=True
    ):
        parts += _lines([f"{letter} = ({_listed(map(_name, vector))})"])
    sections = {
        "Conditions that hold in the steady state": _lines(map(_math, listing.conditions)),
        "Equations": _lines(
            f"{_math(left)} = {_math(right)}" for left, right in formulas.equations
        ),
        **{f"Matrix ${matrix}$": _matrix(listing, matrix) for matrix in "ABCD"},
        "Values in the steady state": _lines(
            [
                _listed(
                    rf"{{{_math(s)} = {_math(sp.Float(v))}}}" for s, v in listing.arguments.items()
                )
            ]
        ),
    }
    for heading, lines in sections.items():
        parts += [rf"\subsection*{{{heading}}}", *lines] if lines else []
    return "\n".join([*parts, r"\end{document}", ""])


def _matrix(listing: Listing, name: str) -> list[str]:
    """Set a matrix whole if it fits on the page, and else its entries that are not zero."""
    matrix = listing.matrix(name)
    if not matrix:
        return []
    if not matrix.todok():
        return _lines([f"{name} = 0"])
    widths = (max(len(plain_text(e)) for e in matrix.col(k)) + 3 for k in range(matrix.cols))
    if matrix.cols <= 10 and matrix.rows <= 20 and sum(widths) <= _WIDEST_MATRIX:
        rows = (" & ".join(map(_math, row)) for row in matrix.tolist())
        return _lines([rf"{name} = \begin{{bmatrix}}" + r" \\[3pt] ".join(rows) + r"\end{bmatrix}"])
    entries = _lines(
        f"{name}[{_name(entry.row)}, {_name(entry.column)}] = {_math(entry.formula)}"
        for entry in listing.entries(name)
    )
    return ["Entries that are not listed are zero.", *entries]


def _lines(formulas: Iterable[str]) -> list[str]:
    return [rf"\formula{{{formula}}}" for formula in formulas]


def _listed(items: Iterable[str]) -> str:
    return r",\;\allowbreak ".join(items)


def _math(formula: sp.Basic) -> str:
    """Write a formula with brackets of a fixed size, since no line breaks between growing ones."""
    text = str(_Printer({"mul_symbol": r"\,"}).doprint(formula))
    text = re.sub(r"\\,(?=\{*\d)", r" \\cdot ", text)  # Two numbers would read as one.
    return text.replace(r"\left(", r"\bigl(").replace(r"\right)", r"\bigr)")


def _name(name: str) -> str:
    """Set `iod` as i with the subscript od, and put a name's index and its block there too."""
    if rate := re.fullmatch(r"der\((.*)\)", name):
        return rf"\frac{{d {_name(rate[1])}}}{{dt}}"
    if not (path := re.fullmatch(r"(?:([\w.]+)\.)?(\w+)(?:\[([\d,]+)\])?", name, re.ASCII)):
        return rf"\text{{\itshape {_escaped(name)}}}"
    block, own, index = path.groups()
    base, below = rf"\mathit{{{_escaped(own)}}}", ""
    if parts := _LETTER_AND_INDEX.fullmatch(own):
        base, below = (rf"\{parts[1]}", parts[2]) if parts[1] else (parts[3], parts[4])
    subscripts = ",".join(_escaped(text) for text in (below, block) if text)
    base += rf"_{{\mathrm{{{subscripts}}}}}" if subscripts else ""
    return f"{{{base}[{index}]}}" if index else f"{{{base}}}"


def _escaped(text: str) -> str:
    """Make a user's text print as it is. A letter outside ASCII is given by its Unicode name."""

    def replaced(character: re.Match[str]) -> str:
        if character[0] == "_":
            return r"\_"
        if " " <= character[0] <= "~":
            return rf"\texttt{{\char{ord(character[0])}}}"
        return f"({unicodedata.name(character[0], '?').lower()})"

    return re.sub(r"[^A-Za-z0-9 .,:;()\[\]+=/*-]", replaced, text)


class _Printer(PositiveFirst, LatexPrinter):
    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return _name(symbol.name)

    def _print_Float(self, number: sp.Float) -> str:
        mantissa, _, exponent = f"{float(number):.10g}".partition("e")
        power = f"10^{{{int(exponent)}}}" if exponent else ""
        return (
            power if power and mantissa == "1" else r" \cdot ".join(filter(None, (mantissa, power)))
        )

    def parenthesize_super(self, s: str) -> str:
        return s

    def _print_Mul(self, product: sp.Expr) -> str:
        """Write a long fraction as a product with a reciprocal, so that it can break."""
        above, below = sp.fraction(product, exact=True)
        if below == 1 or len(plain_text(above)) <= _WIDEST_MATRIX:
            return str(self._short(product))
        top = self._print(above)
        top = rf"\left({top}\right)" if above.is_Add or top.startswith("-") else top
        return rf"\frac{{1}}{{{self._print(below)}}} {top}"

    _short = LatexPrinter._print_Mul
