"""The state-space model of a case at its steady state."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyharness.arguments import checked
from pyharness.case.case import Case
from pyharness.dae.lu import as_dense
from pyharness.errors import CaseError, listing
from pyharness.linear import responses, saving
from pyharness.linear.constraints import constraints
from pyharness.linear.descriptor import Pencil, pencil
from pyharness.linear.matrices import Matrices
from pyharness.result import plain, warning_lines
from pyharness.steady.point import Point

if TYPE_CHECKING:
    import pandas as pd

    from pyharness.recording.run import Run

MAX_DENSE_STATES = 10_000


@dataclass(frozen=True, repr=False, eq=False)
class Linear(Matrices):
    """dx/dt = A x + B u and y = C x + D u + D_rate du/dt, in deviations from `point`.

    `D_rate` is zero unless an input forces an inductor's current or a capacitor's voltage, as a
    current into a bus where only inductors meet does. The states then leave that forced part out.
    """

    def step(
        self, sizes: Mapping[str, float | str], stop: float | str = 1.0, points: int = 1001
    ) -> "Run":
        """The outputs' deviations after inputs step at time 0, as in `{"b1.iD": -10}`."""
        return responses.step_response(self, sizes, stop, points)

    def frequency_response(
        self, frequencies: ArrayLike | None = None
    ) -> responses.FrequencyResponse:
        """From each input to each output, at frequencies in Hz: by default 0.01 Hz to 10 kHz."""
        return responses.frequency_response(self, frequencies)

    def to_control(self) -> Any:
        """A `control.StateSpace`. Its names have `_` for each dot, which it does not allow."""
        return saving.to_control(self)

    @checked
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the matrices, names and units as `.npz`, or as `.mat` for MATLAB."""
        saving.save(self, Path(path))

    def to_dict(self) -> dict[str, Any]:
        parts = ("states", "inputs", "outputs", "A", "B", "C", "D", "D_rate")
        return {name: plain(getattr(self, name)) for name in parts} | {
            "warnings": list(self.warnings)
        }

    def _parts(self) -> "list[str | pd.DataFrame]":
        named = {"states": self.states, "inputs": self.inputs, "outputs": self.outputs}
        lines = [
            f"{len(names)} {kind}: {listing(names, 60)}" for kind, names in named.items() if names
        ]
        return [
            f"Linear model{self.point._at}",
            *lines,
            *warning_lines(self.warnings),
        ]


def linearize(
    case: Case | Point, inputs: Sequence[str] = (), outputs: Sequence[str] = ()
) -> Linear:
    """The linear model at the steady state, with named states.

    `inputs` are parameters and set-points, or currents into a bus (`b1.iD`, `b1.iQ`); `outputs`
    are any variables. Where the case states a node resistor, every state is kept. Otherwise the
    model is the limit without one: it lacks the reference angle and the states that others fix.
    """
    return reduced(pencil(case, inputs, outputs))


def check_dense(model: Pencil) -> None:
    if model.layout.states > MAX_DENSE_STATES:
        raise CaseError(
            f"{model.layout.states:,} states are more than the limit of {MAX_DENSE_STATES:,} "
            "for a dense matrix."
        )


def reduced(model: Pencil) -> Linear:
    """Eliminate the links, and the states that constraints fix."""
    check_dense(model)
    layout, n = model.layout, model.layout.states
    J = as_dense(layout, model.data)
    tied = constraints(layout, model.data)
    links = -np.linalg.solve(
        J[n:, n:] + tied.equations.T @ tied.links.T, np.hstack([J[n:, :n], model.B[n:]])
    )
    # Columns: the states, then the inputs.
    rates = np.hstack([J[:n, :n], model.B[:n]]) + J[:n, n:] @ links
    outputs = np.hstack([model.C[:, :n], model.D]) + model.C[:, n:] @ links
    rate_term = np.zeros_like(model.D)
    if len(tied):
        seen = model.C[:, n:] @ tied.links
        holding = tied.forces(tied.K @ rates)
        rates -= tied.push @ holding
        outputs -= seen @ holding
        forced = tied.forces(tied.equations @ model.B[n:])
        rate_term = -seen @ forced
        for matrix in (rates, outputs):
            matrix[:, n:] -= matrix[:, :n] @ tied.push @ forced

    states = np.arange(n) if model.point.case.system.node_resistance else model.moving
    # A second grid's angle moves only when an input changes its frequency, or the first one's.
    states = np.union1d(states, [k for k in _second_grids(model) if rates[k, n:].any()]).astype(int)
    kept, basis = tied.basis(states, model.dispensable)
    return Linear(
        point=model.point,
        states=tuple(layout.state_names[k] for k in kept),
        inputs=model.inputs,
        outputs=model.outputs,
        A=rates[kept, :n] @ basis,
        B=rates[kept, n:],
        C=outputs[:, :n] @ basis,
        D=outputs[:, n:],
        D_rate=rate_term,
    )


def _second_grids(model: Pencil) -> list[int]:
    references = {frame.reference for frame in model.layout.frames}
    return [k for k in model.layout.fixed.tolist() if model.layout.keys[k].owner not in references]
