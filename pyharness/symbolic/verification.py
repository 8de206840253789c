"""Holding a device's formulas against its FMU, before anyone is given them."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import sympy as sp

from pyharness.arrays import Floats
from pyharness.dae.jacobian_check import oblique
from pyharness.errors import SolveError, listing
from pyharness.linear.device_model import DeviceModel
from pyharness.symbolic.formulas import Formulas, formulas_at
from pyharness.symbolic.text import plain_text
from pyharness.warning import ResultWarning

_TOLERANCES = {True: (1e-8, 1e-11), False: (1e-5, 1e-7)}
"""The error allowed as a share of an entry, and as a share of its row's largest term: against
omc's symbolic Jacobian (True), and against finite differences."""
_NEARBY = (1e-2, 1e-4)
"""The distances, per unit, at which a second point on the same branches is sought."""
_CORNER = 1e-9
"""A point that lies closer than this to a change of branch, per unit, is on the corner."""


@dataclass(frozen=True, eq=False)
class Verified:
    """A device's formulas, which agree with its FMU at the steady state and beside it."""

    formulas: Formulas
    values: dict[sp.Symbol, float]
    """The steady value of each symbol that has no definition."""
    warnings: tuple[ResultWarning, ...]


def verified(model: DeviceModel, further: frozenset[str] = frozenset()) -> Verified:
    """Derive a device's formulas, and compare their values and Jacobian with the FMU's.

    The second point shows the terms that vanish in the steady state.
    """
    variables = model.variables()
    formulas = formulas_at(model.component, variables, further)
    values = formulas.values_from(variables)
    direction = oblique(np.maximum(abs(model.steady), model.scale))

    def at(point: Floats) -> dict[sp.Symbol, float]:
        return values | dict(zip(formulas.known, point.tolist(), strict=True))

    beside = (model.steady + side * _CORNER * direction for side in (1, -1))
    corners = dict.fromkeys(broken for point in beside for broken in formulas.broken(at(point)))
    texts = [
        f"the steady state is at the edge of {plain_text(condition)}, so the matrices hold on one "
        "side of it only."
        for condition in corners
    ]
    fault = _fault(model, formulas, model.steady, values)
    for point in (model.steady + distance * direction for distance in _NEARBY):
        if not fault and not formulas.broken(at(point)):
            with suppress(SolveError, FloatingPointError):  # The model may refuse such values.
                fault = _fault(model, formulas, point, at(point))
                break
    with suppress(SolveError):
        model.evaluate(model.steady)
    if fault:
        raise SolveError(
            f"{model.device.name}: the formulas do not match the FMU, and so are not given: "
            + " Also, ".join([fault, *texts])
        )
    warnings = [ResultWarning("corner", text, model.device.name) for text in texts]
    if detached := listing(symbol.name for symbol in formulas.detached):
        text = (
            f"{detached}: a function or an initial equation computes this from the parameters. "
            "Here it is a symbol of its own, and does not follow them."
        )
        warnings.append(ResultWarning("incomplete", text, model.device.name))
    return Verified(formulas, values, tuple(warnings))


def _fault(
    model: DeviceModel, formulas: Formulas, point: Floats, values: dict[sp.Symbol, float]
) -> str:
    """Describe the first number on which the formulas and the FMU differ at a point, if any."""
    results, jacobian = formulas.evaluate(values)
    if np.isnan(jacobian).any():
        return "they have no finite value here."
    sizes = np.append(np.maximum(abs(point), model.scale), 1.0)
    ours = np.column_stack([jacobian, results]) * sizes
    theirs = np.column_stack([model.jacobian(point), model.evaluate(point)]) * sizes
    share, rounding = _TOLERANCES[model.exact]
    terms = abs(theirs).max(axis=1, keepdims=True, initial=0)
    allowed = share * abs(theirs) + rounding * terms
    allowed[:, -1:] = share * terms
    names = formulas.names
    rows = [*(f"der({state})" for state in names.states), *names.outputs]
    for row, column in np.argwhere(~(abs(ours - theirs) <= allowed))[:1]:
        what = rows[row]
        if column < point.size:
            what = f"the slope of {what} by {formulas.known[column]}"
        by_formula, by_fmu = (side[row, column] / sizes[column] for side in (ours, theirs))
        return f"{what} is {by_formula:.10g} by them, and {by_fmu:.10g} in the FMU."
    return ""
