"""A device's equations and matrices as the source of a Python or a MATLAB function."""

import keyword
import math
import re
import textwrap
from collections.abc import Iterable

import sympy as sp
from sympy.printing.numpy import NumPyPrinter
from sympy.printing.octave import OctaveCodePrinter

from pyharness.symbolic.listing import Listing
from pyharness.symbolic.text import PositiveFirst, plain_text

_MATLAB_WORDS = (
    "break case catch classdef continue else elseif end for function global if otherwise parfor "
    "persistent return spmd switch try while do until endif endfor endwhile endfunction "
    "sin cos tan asin acos atan atan2 sinh cosh tanh exp log sqrt pi zeros nargin struct "
    "fieldnames setdiff isempty isfield error strjoin Inf NaN"
)
_OWN_WORDS = "A B C D rates outputs numpy warnings warning given unknown"
_RESERVED = {*keyword.kwlist, *_MATLAB_WORDS.split(), *_OWN_WORDS.split()}
"""One set for both languages, so that a name is the same in each."""
_LONGEST_NAME = 60
"""MATLAB reads only the first 63 characters of a name."""


def identifier(name: str, taken: Iterable[str] = ()) -> str:
    """Make a name into one that both languages take: `port.vD` gives `port_vD`."""
    plain = "_".join(re.findall(r"\w+", name, re.ASCII))[:_LONGEST_NAME]
    plain = plain if plain[:1].isalpha() else f"x{plain}"
    while plain in _RESERVED or plain in taken:
        plain += "_"
    return plain


def python(listing: Listing, name: str) -> str:
    """Write a module with one function, whose keywords default to the steady state."""
    body = _Body(listing, _PythonPrinter())
    lines = [f"{symbol} = {text}" for symbol, text in body.variables]
    for condition, warning in body.conditions:
        lines += [f"if not {condition}:", f"    warnings.warn({warning!r}, stacklevel=2)"]
    for vector, texts in body.vectors.items():
        lines += [f"{vector} = numpy.array([", *(f"    {text}," for text in texts), "], float)"]
    for matrix in "ABCD":
        lines.append(f"{matrix} = numpy.zeros({listing.matrix(matrix).shape})")
        lines += [f"{matrix}[{r}, {c}] = {text}" for r, c, text in body.entries(matrix)]
    lists = {"states": listing.states, "inputs": listing.inputs, "outputs": listing.outputs}
    returned = [f'"{key}": {list(value)!r}' for key, value in lists.items()]
    returned += [*(f'"{matrix}": {matrix}' for matrix in "ABCD"), '"f": rates', '"g": outputs']
    lines += ["return {", *(f"    {item}," for item in returned), "}"]
    about = '"""Give dx/dt = f(x, u), y = g(x, u) and their Jacobians."""'
    return "\n".join(
        [
            *(f"# {line}" for line in body.heading),
            *("", "import warnings", "", "import numpy", "", "", f"def {name}(", "    *,"),
            *(f"    {symbol}={_number(value, 'numpy.inf')}," for symbol, value in body.arguments),
            "):",
            *(f"    {line}" for line in (about, *lines)),
            "",
        ]
    )


def matlab(listing: Listing, name: str) -> str:
    """Write a function that takes a struct of the values that differ from the steady state's."""
    body = _Body(listing, _MatlabPrinter())
    known = ", ".join(f"'{symbol}'" for symbol, _ in body.arguments)
    lines = [
        "if nargin < 1, given = struct(); end",
        f"unknown = setdiff(fieldnames(given), {{{known}}});",
        "if ~isempty(unknown), error('There is no value named %s.', unknown{1}); end",
    ]
    lines += [
        f"if isfield(given, '{s}'), {s} = given.{s}; else, {s} = {_number(value, 'Inf')}; end"
        for s, value in body.arguments
    ]
    lines += [f"{symbol} = {text};" for symbol, text in body.variables]
    lines += [f"if ~({test}), warning('{warning}'); end" for test, warning in body.conditions]
    for vector, texts in body.vectors.items():
        lines.append(f"{vector} = zeros({len(texts)}, 1);")
        lines += [f"{vector}({k}) = {text};" for k, text in enumerate(texts, 1)]
    for matrix in "ABCD":
        lines.append(f"{matrix} = zeros{listing.matrix(matrix).shape};")
        lines += [f"{matrix}({r + 1}, {c + 1}) = {text};" for r, c, text in body.entries(matrix)]
    about = "The fields of the struct `given` replace the values of the steady state."
    return "\n".join(
        [
            f"function [A, B, C, D, rates, outputs] = {name}(given)",
            *(f"% {line}" for line in (*body.heading, about)),
            *lines,
            "end",
            "",
        ]
    )


def _number(value: float, infinity: str) -> str:
    return repr(value) if math.isfinite(value) else "-" * (value < 0) + infinity


class _Body:
    """The parts of a function, with each formula in one language."""

    def __init__(self, listing: Listing, printer: PositiveFirst) -> None:
        formulas = listing.formulas
        taken: dict[str, sp.Symbol] = {}
        every = [*listing.arguments, *listing.variables]
        for symbol in sorted(every, key=lambda symbol: identifier(symbol.name) != symbol.name):
            taken[identifier(symbol.name, taken)] = symbol
        renamed = {symbol: sp.Symbol(plain) for plain, symbol in taken.items()}
        self._listing = listing
        self._text = lambda formula: str(printer.doprint(formula.xreplace(renamed)))
        self.arguments = [(renamed[symbol], value) for symbol, value in listing.arguments.items()]
        self.variables = [(renamed[s], self._text(f)) for s, f in listing.variables.items()]
        results, n = [*map(self._text, formulas.results)], len(listing.states)
        self.vectors = {"rates": results[:n], "outputs": results[n:]}
        vectors = zip("xuy", (listing.states, listing.inputs, listing.outputs), strict=True)
        sentences = [f"{listing.title}.", *(f"{v}: {', '.join(each)}" for v, each in vectors)]
        sentences += [
            f"{s} is compiled in as {value}." for s, value in formulas.compiled_in.items()
        ]
        self.conditions = [
            (self._text(c), f"These formulas hold only where {plain_text(c.xreplace(renamed))}.")
            for c in formulas.conditions
        ]
        """The code that tests each, and the warning that values outside it get."""
        printable = (re.sub(r"[^ -~]", "?", sentence) for sentence in sentences)
        self.heading = [line for sentence in printable for line in textwrap.wrap(sentence, 96)]

    def entries(self, matrix: str) -> list[tuple[int, int, str]]:
        return [
            (*entry.place, self._text(entry.formula)) for entry in self._listing.entries(matrix)
        ]


class _EveryDigit(PositiveFirst):
    def _print_Float(self, number: sp.Float) -> str:
        return repr(float(number))


class _PythonPrinter(_EveryDigit, NumPyPrinter):
    pass


class _MatlabPrinter(_EveryDigit, OctaveCodePrinter):
    pass
