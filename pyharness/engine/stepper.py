"""Integrating a network between events, with SUNDIALS IDA."""

import ctypes
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from pyharness.arrays import Floats
from pyharness.engine import loops
from pyharness.engine.factor import as_sparse, factor
from pyharness.engine.network import Network
from pyharness.engine.newton import largest_residual
from pyharness.errors import SolveError

JUMP = 1e-7
"""The length of each of the three steps that carry a run across a switching, in seconds."""
_DENSE_UP_TO = 70
_ROOT_FOUND = 2


class Stepper:
    """One solver for one network. `watch` gives more functions whose zeros stop it, and `drive`
    brings the network's parameters to a time."""

    def __init__(
        self,
        network: Network,
        tolerance: float,
        drive: Callable[[float], None] | None = None,
        watch: Callable[[float, Floats], list[float]] | None = None,
        watched: int = 0,
    ) -> None:
        self.network = network
        self._tolerance = tolerance
        self._drive, self._watch = drive, watch
        self._own = sum(held.binary.indicators for held in network.instances)
        self._roots = self._own + watched
        self._failed = loops.NONE_FAILED
        self._solver: Any = None
        self._unfactored = False

    def start(self, t: float, z: Floats, rates: Floats) -> None:
        """A step must follow."""
        if self._solver is None:
            self._solver = self._create(z)
            # Freeing a sparse solver that has factored nothing crashes, so hold it until it has.
            self._unfactored = z.size > _DENSE_UP_TO
            if self._unfactored:
                ctypes.pythonapi.Py_IncRef(ctypes.py_object(self._solver))
        self._solver.init_step(t, z, rates)

    def step(self, until: float, stop: float) -> tuple[float, Floats, Floats, bool]:
        """Time, z and its rates at `until`; or earlier, with True, at an indicator's zero."""
        self._failed = loops.NONE_FAILED
        result = self._solver.step(until, tstop=stop)
        if not result.success:
            raise self._failure(result)
        if self._unfactored and result.njev:
            self._unfactored = False
            ctypes.pythonapi.Py_DecRef(ctypes.py_object(self._solver))
        return result.t, result.y, result.yp, result.status == _ROOT_FOUND

    def indicators(self, t: float, z: Floats) -> Floats:
        """Those of the instances."""
        out = np.empty(self._own)
        self.network.check(self.network.loops.indicators(t, z, out))
        return out

    def _create(self, z: Floats) -> Any:
        from sksundae.ida import IDA

        network, layout, drive, watch = self.network, self.network.layout, self._drive, self._watch
        dense = z.size <= _DENSE_UP_TO

        def residual(t: float, y: Floats, rates: Floats, out: Floats) -> None:
            if drive:
                drive(t)
            if (failed := network.try_residual(t, y, rates, out)) != loops.NONE_FAILED:
                self._failed = failed
                out[:] = 1e30  # an exception would end the run; this makes IDA try a shorter step

        def jacobian(
            t: float, y: Floats, rates: Floats, now: Floats, shift: float, out: Floats
        ) -> None:
            try:
                data = network.jacobian(t, y, shift) if now[0] != 1e30 else None
            except SolveError:
                data = None
            if data is None:
                data = 1.0 * (layout.rows == layout.columns)
            out[(layout.rows, layout.columns) if dense else ...] = data

        def indicators(t: float, y: Floats, rates: Floats, out: Floats) -> None:
            if drive:
                drive(t)
            network.check(network.loops.indicators(t, y, out))
            if watch:
                out[self._own :] = watch(t, y)

        # A bus's voltage is a small difference of currents times a large resistor, so the links get
        # a looser bound. Without any they are wrong by volts.
        absolute = self._tolerance * np.maximum(network.scale, 0.01 * abs(z))
        absolute[layout.states :] *= 100
        options: dict[str, Any] = (
            {"eventsfn": indicators, "num_events": self._roots} if self._roots else {}
        )
        if not dense:
            options |= {
                "linsolver": "sparse",
                "sparsity": as_sparse(layout, np.ones(layout.rows.size)),
            }
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that `sparsity` is not used to estimate the Jacobian
            return IDA(
                residual,
                jacfn=jacobian,
                algebraic_idx=list(range(layout.states, layout.size)),
                rtol=self._tolerance,
                atol=absolute,
                max_num_steps=200_000,
                **options,
            )

    def _failure(self, result: Any) -> SolveError:
        cause = f"{result.message.rstrip('.')}."
        if self._failed != loops.NONE_FAILED:
            cause = str(self.network.instances[self._failed].failure("cannot be evaluated"))
        else:
            with suppress(SolveError):
                worst = largest_residual(self.network, result.t, result.y, result.yp)
                cause += f" The largest residual is in {worst}."
        return SolveError(f"The integration failed at {result.t:.6g} s: {cause}")


def jump(network: Network, t: float, z: Floats) -> tuple[float, Floats, Floats]:
    """Carry z across a switching, to a consistent time, z and rates.

    Opening an inductive path would drive a spike of megavolts into the node resistor. The first
    step moves the states as that spike would, and keeps the voltages from before it.
    """
    layout, n = network.layout, network.layout.states
    z = z.copy()
    try:
        data = network.jacobian(t, z, 1 / JUMP) - (1 - 1e-6) * network.resistors
        z[:n] += factor(layout, data)(-network.residual(t, z))[:n]
        for k in (2, 3):
            before = z.copy()
            _implicit_step(network, t + k * JUMP, z)
    except np.linalg.LinAlgError:
        raise SolveError(
            f"The run cannot go on from {t:.6g} s: the network's equations have no solution. "
            f"The largest residual is in {largest_residual(network, t, z)}."
        ) from None
    rates = (z - before) / JUMP
    rates[n:] = 0
    return t + 3 * JUMP, z, rates


def _implicit_step(network: Network, t: float, z: Floats) -> None:
    n, before = network.layout.states, z.copy()
    for _ in range(30):
        residual = network.residual(t, z)
        residual[:n] -= (z - before)[:n] / JUMP
        step = factor(network.layout, network.jacobian(t, z, 1 / JUMP))(-residual)
        z += step
        if (abs(step) < 1e-6 * (abs(z) + network.scale)).all():
            return
    raise np.linalg.LinAlgError
