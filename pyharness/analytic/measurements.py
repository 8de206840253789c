"""The signals that a source offers of its own terminals: its speed, its voltage and its powers."""

import numpy as np

from pyharness.analytic.hand_model import HandModel, Matrices, Terminals

_MEASURED = ("Vt", "w_out", "p_out", "q_out")


def outputs(model: HandModel) -> tuple[str, ...]:
    """List all of a model's signal outputs, in the order of the rows of `matrices`."""
    return (*model.signal_outputs, *_measured(model))


def _measured(model: HandModel) -> list[str]:
    declared = model.device.model.signals("output") if model.stock else ()
    return [name for name in _MEASURED if name in declared]


def output_law(model: HandModel, at: Terminals, name: str) -> float:
    """Give the residual of the steady-state equation for one of `outputs`."""
    if name in model.signal_outputs:
        return model.output_law(at, name)
    power = -at.v[0] * at.i[0].conjugate()
    values = {"Vt": abs(at.v[0]), "w_out": at.omega, "p_out": power.real, "q_out": power.imag}
    return values[name] - at.signals[name]


def matrices(model: HandModel, at: Terminals) -> Matrices:
    """Give a model's matrices, with a further row of C and D for each measurement."""
    own = model.matrices(at)
    if not (measured := _measured(model)):
        return own
    n, given = len(own.A), np.hstack([own.C, own.D])
    unit = np.eye(given.shape[1])
    into, out = unit[n] + 1j * unit[n + 1], given[0] + 1j * given[1]
    v, i = (out, into) if model.sets_voltage else (into, out)
    power = -(at.v[0] * i.conjugate() + at.i[0].conjugate() * v)
    rows = {
        "Vt": (at.v[0].conjugate() * v).real / abs(at.v[0]),
        "w_out": given[2],
        "p_out": power.real,
        "q_out": power.imag,
    }
    whole = np.vstack([given, *(rows[name] for name in measured)])
    return Matrices(own.A, own.B, whole[:, :n], whole[:, n:])
