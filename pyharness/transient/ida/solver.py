"""What IDA is asked to solve, and IDA through scikit-sundae: the reference and the fallback."""

import ctypes
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from pyharness.arrays import Floats, Indices
from pyharness.dae.lu import as_sparse
from pyharness.dae.unknowns import Layout
from pyharness.fmu import thread_printing

INSTANT = 1e-12
"""Times that differ by less are the same."""
MOST_STEPS = 200_000
"""Between two output points."""
ROOT, BEYOND = 2, 3
_DENSE_UP_TO = 70


@dataclass(frozen=True, eq=False)
class Problem:
    """The functions read `z` and `rates`, fill in their own array, and give whether they failed."""

    layout: Layout
    z: Floats
    rates: Floats
    residual: Callable[[float], bool]
    out: Floats
    jacobian: Callable[[float, float], bool]
    """Of a time and a shift."""
    data: Floats
    indicators: Callable[[float], bool]
    signs: Floats
    relative: float
    absolute: Floats
    longest: float
    """Step, or 0 for no bound."""
    low: Floats
    high: Floats
    """A run that leaves these bounds is stopped."""
    columns: Indices
    """The unknowns that are needed at the output times."""


class Solver(Protocol):
    t: float
    flag: int
    """Why it stopped: `ROOT`, `BEYOND`, IDA's negative number for a failure, or else 0 or 1."""
    z: Floats
    rates: Floats

    def start(self, t: float, z: Floats, rates: Floats) -> None:
        """A step must follow."""

    def advance(self, stop: float, times: Floats, zs: Floats) -> int:
        """Fill a row of `zs` for each of `times`. Gives how many, which is fewer if it stopped."""


class PlainSolver:
    def __init__(self, problem: Problem) -> None:
        from sksundae.ida import IDA

        self._problem = p = problem
        layout, dense = p.layout, p.z.size <= _DENSE_UP_TO

        def residual(t: float, z: Floats, rates: Floats, out: Floats) -> None:
            p.z[:], p.rates[:] = z, rates
            # An exception would end the run; a large residual makes IDA try a shorter step.
            out[:] = 1e30 if p.residual(t) else p.out

        def jacobian(
            t: float, z: Floats, rates: Floats, now: Floats, shift: float, out: Floats
        ) -> None:
            p.z[:] = z
            failed = now[0] == 1e30 or p.jacobian(t, shift)
            data = layout.rows == layout.columns if failed else p.data
            out[(layout.rows, layout.columns) if dense else ...] = data

        def indicators(t: float, z: Floats, rates: Floats, out: Floats) -> None:
            p.z[:] = z
            p.indicators(t)
            out[:] = p.signs

        options: dict[str, Any] = {}
        if p.signs.size:
            options |= {"eventsfn": indicators, "num_events": p.signs.size}
        if not dense:
            options |= {"linsolver": "sparse", "sparsity": as_sparse(layout, np.ones(p.data.size))}
            # The sparse solver needs both a pattern and our Jacobian, and yet warns of having both.
            # `catch_warnings` would change the filters of every thread, so one filter is added.
            warnings.filterwarnings(
                "ignore", "Custom sparse Jacobian approximation", module="sksundae"
            )
        self._ida = IDA(
            residual,
            jacfn=jacobian,
            algebraic_idx=list(range(layout.states, layout.size)),
            rtol=p.relative,
            atol=p.absolute,
            max_step=p.longest,
            max_num_steps=MOST_STEPS,
            **options,
        )
        # Freeing a sparse solver that has factored nothing crashes, so hold it until it has.
        self._unfactored = not dense
        if self._unfactored:
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(self._ida))

    def start(self, t: float, z: Floats, rates: Floats) -> None:
        self._ida.init_step(t, z, rates)
        self.t, self.z, self.rates, self.flag = t, z, rates, 0

    def advance(self, stop: float, times: Floats, zs: Floats) -> int:
        for count, time in enumerate(times.tolist()):
            if self.t + INSTANT < min(time, stop) and self.flag in (0, 1):
                self._step(min(time, stop), stop)
            if self.t + INSTANT < time or self.flag < 0:
                return count
            zs[count] = self.z
        return len(times)

    def _step(self, until: float, stop: float) -> None:
        with thread_printing.redirected(io.StringIO()):  # scikit-sundae prints IDA's failures
            found = self._ida.step(until, tstop=stop)
        self.t, self.z, self.rates, self.flag = found.t, found.y, found.yp, found.status
        if not found.success:
            return
        if ((self.z < self._problem.low) | (self.z > self._problem.high)).any():
            self.flag = BEYOND
        if self._unfactored and found.njev:
            self._unfactored = False
            ctypes.pythonapi.Py_DecRef(ctypes.py_object(self._ida))
