"""How a linear model answers a step, and a sine."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from pyharness.arrays import Complexes, Floats
from pyharness.case import patterns, units
from pyharness.case.case import Case
from pyharness.dae import variables
from pyharness.errors import CaseError, entry, listing, shown
from pyharness.linear.descriptor import INJECTIONS
from pyharness.linear.matrices import Matrices
from pyharness.recording.run import Run
from pyharness.result import Result, drawing, plain, warning_lines
from pyharness.warning import ResultWarning

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MAX_FREQUENCIES = 100_000


@dataclass(frozen=True, repr=False, eq=False)
class FrequencyResponse(Result):
    """`response["inv1.P", "b1.iD"]` is that of one output to one input."""

    title: str
    frequencies: Floats
    """In Hz."""
    values: Complexes
    """A matrix for each frequency, with a row an output and a column an input."""
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    units: Mapping[str, str]
    """Of each input and output."""
    warnings: tuple[ResultWarning, ...]

    def __getitem__(self, names: tuple[str, str]) -> Complexes:
        pair = isinstance(names, tuple) and len(names) == 2
        if not pair or names[0] not in self.outputs or names[1] not in self.inputs:
            raise CaseError(
                f"{shown(names)} is not an output ({listing(self.outputs)}) "
                f"and an input ({listing(self.inputs)})."
            )
        return self.values[:, self.outputs.index(names[0]), self.inputs.index(names[1])]

    def unit(self, output: str, input_: str) -> str:
        above, below = (units.label(self.units[name]) for name in (output, input_))
        below = f"({below})" if "/" in below or " " in below else below
        ratio = f"{above or 1}/{below}" if below else above
        return {"A/V": "S", "V/A": "Ω"}.get(ratio, ratio)

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each frequency (Hz), output and input: real, imag, magnitude, phase (rad)."""
        import pandas as pd

        index = pd.MultiIndex.from_product(
            [self.frequencies, self.outputs, self.inputs], names=["frequency", "output", "input"]
        )
        v = self.values.ravel()
        parts = {"real": v.real, "imag": v.imag, "magnitude": abs(v), "phase": np.angle(v)}
        return pd.DataFrame(parts, index).reset_index(["output", "input"])

    def plot(self) -> "Figure":
        """A Bode plot."""
        return drawing("plots.frequency.plot_bode")(self)

    def to_dict(self) -> dict[str, Any]:
        parts = ("frequencies", "values", "inputs", "outputs", "units", "warnings")
        return {name: plain(getattr(self, name)) for name in parts}

    def _parts(self) -> "list[str | pd.DataFrame]":
        import pandas as pd

        f, rows = self.frequencies, {}
        for output in self.outputs:
            for input_ in self.inputs:
                size = abs(self[output, input_])
                row = (self.unit(output, input_), size[0], size[-1], size.max(), f[size.argmax()])
                rows[f"{output} / {input_}"] = row
        columns = ["unit", f"at {f[0]:.4g} Hz", f"at {f[-1]:.4g} Hz", "peak", "peak at (Hz)"]
        table = pd.DataFrame.from_dict(rows, "index", columns=columns)
        head = f"{self.title}: magnitudes, from {f.size} frequencies"
        return [head, table, *warning_lines(self.warnings)]


def checked_frequencies(frequencies: ArrayLike) -> Floats:
    """Frequencies in Hz as a user gives them."""
    try:
        found = np.atleast_1d(np.asarray(frequencies)).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise CaseError(f"{shown(frequencies)} is not a list of frequencies in Hz.") from None
    if found.ndim != 1 or not 0 < found.size <= MAX_FREQUENCIES:
        raise CaseError(f"give a list of 1 to {MAX_FREQUENCIES:,} frequencies.")
    if not ((found > 0) & (found <= 1e9)).all() or (np.diff(found) <= 0).any():
        raise CaseError("the frequencies must rise, from above 0 Hz to at most 1 GHz.")
    return found


def usual_frequencies(poles: Complexes) -> Floats:
    """From 0.01 Hz to 10 kHz, and around each sharp resonance."""
    found = np.union1d(np.geomspace(1e-2, 1e4, 361), resonances(poles) / math.tau)
    return found[(found >= 1e-2) & (found <= 1e4)]


def resonances(poles: Complexes) -> Floats:
    """Speeds (rad/s) around the lightly damped poles, but on none."""
    sharp = poles[poles.imag > 5 * abs(poles.real)]
    widths = np.maximum(abs(sharp.real), 1e-8 * sharp.imag)
    return np.asarray((sharp.imag + np.outer([-3, -1, -0.3, 0.1, 1, 3], widths)).ravel())


def frequency_response(linear: Matrices, frequencies: ArrayLike | None) -> FrequencyResponse:
    _check_ports(linear)
    given = None if frequencies is None else checked_frequencies(frequencies)
    balanced, (sizes, _) = scipy.linalg.matrix_balance(linear.A, permute=False, separate=True)
    T, U = scipy.linalg.schur(balanced, "complex")
    B, C, poles = U.conj().T @ (linear.B / sizes[:, None]), linear.C * sizes @ U, T.diagonal()
    hertz = usual_frequencies(poles) if given is None else given
    values = np.asarray(linear.D + 1j * math.tau * hertz[:, None, None] * linear.D_rate, complex)
    for k, s in enumerate(1j * math.tau * hertz if poles.size else []):
        if (abs(poles - s) < 1e-12 * abs(s)).any():
            raise CaseError(f"the response is infinite at {hertz[k]:g} Hz: a mode lies there.")
        values[k] += C @ scipy.linalg.solve_triangular(s * np.eye(len(T)) - T, B)
    case = linear.point.case
    growing = (
        ResultWarning("unstable", "the model is unstable, so it never settles to this response."),
    )
    warnings = (*(growing if (poles.real > 1e-6).any() else ()), *linear.warnings)
    return FrequencyResponse(
        case.title, hertz, values, linear.inputs, linear.outputs, port_units(linear), warnings
    )


def step_response(
    linear: Matrices, sizes: Mapping[str, float | str], stop: float | str, points: int
) -> Run:
    _check_ports(linear)
    case, unit_of = linear.point.case, port_units(linear)
    with entry("stop"):
        if (end := units.number(stop, "s")) <= 0:
            raise CaseError(f"{end:g} s is not positive.")
    if not isinstance(points, int) or not 2 <= points <= 1_000_000:
        raise CaseError(f"points is {shown(points)}, but must be from 2 to 1,000,000.")
    if not isinstance(sizes, Mapping) or not sizes:
        raise CaseError(f'give the size of each step, as in {{"{linear.inputs[0]}": 1}}.')
    u = np.zeros(len(linear.inputs))
    for pattern, size in sizes.items():
        if not (names := patterns.matching(pattern, linear.inputs)):
            raise CaseError(f"{shown(pattern)} is not one of the inputs: {listing(linear.inputs)}.")
        for name in names:
            with entry(name):
                u[linear.inputs.index(name)] = units.number(size, unit_of[name])

    # The input is one more state, which stays at 1. That is exact, however stiff A is.
    n, time = len(linear.A), np.linspace(0, end, points)
    extended = np.zeros((n + 1, n + 1))
    extended[:n] = np.column_stack([linear.A, linear.B @ u])
    extended, (scale, _) = scipy.linalg.matrix_balance(extended, permute=False, separate=True)
    seen = np.column_stack([linear.C, linear.D @ u]) * scale
    x, values = np.eye(n + 1)[n] / scale, np.empty((points, len(linear.outputs)))
    with np.errstate(all="ignore"):
        advance = scipy.linalg.expm(extended * time[1])
        for k in range(points):
            values[k], x = seen @ x, advance @ x
    if not np.isfinite(values).all():
        raise CaseError(f"the model is unstable, and its response overflows before {end:g} s.")
    notes = list(linear.warnings)
    if kicked := [name for name, v in zip(linear.outputs, linear.D_rate @ u, strict=True) if v]:
        text = f"{listing(kicked)} also has an impulse at time 0, which is not shown."
        notes.append(ResultWarning("incomplete", text, kicked[0], time=0.0))
    what = ", ".join(f"{n} {v:+g}" for n, v in zip(linear.inputs, u, strict=True) if v)
    outputs = {name: unit_of[name] for name in linear.outputs}
    return StepResponse(case, time, outputs, ((0.0, what),), False, values, tuple(notes))


class StepResponse(Run):
    """A run of a linear model, in deviations from the steady state. At time 0 the step is made."""

    def plot(self, *names: str) -> "Figure":
        """One panel for each name or pattern; by default one for each unit."""
        return drawing("plots.traces.plot_run")(self, names, deviations=True)

    def _parts(self) -> "list[str | pd.DataFrame]":
        return ["Linear model, in deviations from the steady state.", *super()._parts()]


def port_units(linear: Matrices) -> dict[str, str]:
    """The unit of each input and output."""
    case = linear.point.case
    outputs = {r.name: r.unit for r in variables.find(case, linear.outputs)}
    return {name: _input_unit(case, name) for name in linear.inputs} | outputs


def _input_unit(case: Case, name: str) -> str:
    bus, _, axis = name.rpartition(".")
    return "A" if bus in case.buses and axis in INJECTIONS else case.unit(name)


def _check_ports(linear: Matrices) -> None:
    if not linear.inputs or not linear.outputs:
        raise CaseError("a response needs a linear model with at least one input and one output.")
