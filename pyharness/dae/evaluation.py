"""Evaluating one FMU instance through FMPy."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyharness.arrays import Floats, Indices
from pyharness.fmu.instance import Instance

_CLEARING_PASSES = 2
"""Each leaves only the rounding of what an algebraic loop last solved for."""
DIFFERENCE_STEP = 6e-6
"""Of a central difference, as a share of a value: the cube root of the machine's precision."""


@dataclass(frozen=True, eq=False)
class Block:
    """How one instance is wired in. Knowns are its states, then its inputs; unknowns are the
    rates of its states, then its outputs."""

    states: int
    known: NDArray[np.uint32]
    unknown: NDArray[np.uint32]
    gather: Indices
    """Where each known stands in z."""
    scatter: Indices
    """The row that each unknown is added to; or, for a recording, its column."""


def put(block: Block, instance: Instance, t: float, known: Floats) -> list[float]:
    """Set the knowns, and read the outputs: omc's are stale if anything else is read first."""
    fmu, count = instance.fmu, block.states
    _finite(known)  # an FMU that is once given NaN keeps returning it
    fmu.setTime(t)
    instance.set_states(known[:count])
    fmu.setReal(block.known[count:].tolist(), known[count:].tolist())
    return list(fmu.getReal(block.unknown[count:].tolist()))


def block_jacobian(
    block: Block, instance: Instance, t: float, known: Floats, scale: Floats
) -> Floats:
    """The derivatives of an instance's unknowns (rows) by its knowns (columns).

    In an algebraic loop, omc solves each column from the one before, and so inherits its rounding.
    Each seed is therefore of its known's size. It is a power of two, which costs no digit. Seeds of
    zero come first, which clear what an earlier call has left.
    """
    matrix = np.zeros((block.unknown.size, block.known.size))
    middle = evaluate(block, instance, t, known)
    for k, reference in enumerate(block.known.tolist() if matrix.size else []):
        if not instance.binary.numeric:
            seed = 2.0 ** math.frexp(scale[k])[1]
            unknown = block.unknown.tolist()
            for _ in range(_CLEARING_PASSES if k == 0 and instance.binary.remembers else 0):
                instance.fmu.getDirectionalDerivative(unknown, [reference], [0.0])
            matrix[:, k] = instance.fmu.getDirectionalDerivative(unknown, [reference], [seed])
            matrix[:, k] /= seed
            continue
        ends = []
        for sign in (1, -1):
            moved = known.copy()
            moved[k] += sign * DIFFERENCE_STEP * max(abs(known[k]), scale[k])
            try:
                ends.append((moved[k], evaluate(block, instance, t, moved)))
            except failures():  # at the edge of its domain, a model gets one side
                ends.append((known[k], middle))
        with np.errstate(all="ignore"):
            matrix[:, k] = (ends[0][1] - ends[1][1]) / (ends[0][0] - ends[1][0])
    return _finite(matrix)


def evaluate(block: Block, instance: Instance, t: float, known: Floats) -> Floats:
    """An instance's unknowns. It raises one of `failures` where it has none."""
    outputs = put(block, instance, t, known)
    rates = np.empty(block.states)
    if rates.size:
        instance.fmu.getDerivatives(np.ctypeslib.as_ctypes(rates), rates.size)
    return _finite(np.concatenate([rates, outputs]))


def _finite(values: Floats) -> Floats:
    if not np.isfinite(values).all():
        raise FloatingPointError
    return values


def failures() -> tuple[type[Exception], ...]:
    """The exceptions that mean that an instance cannot be evaluated."""
    from fmpy.fmi1 import FMICallException

    return FMICallException, FloatingPointError
