"""Evaluating many FMU instances: in the C kernel, and in FMPy as its reference and fallback."""

import logging
import math
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from pyharness import extensions
from pyharness.arrays import Floats, Indices
from pyharness.fmu.instance import Instance

ENTRY = np.dtype([("row", np.int64), ("column", np.int64), ("value", np.float64)])
"""One term of the residual's linear part."""
NONE_FAILED = -1
_CLEARING_PASSES = 2
"""Each leaves only the rounding of what an algebraic loop last solved for."""
DIFFERENCE_STEP = 6e-6
"""Of a central difference, as a share of a value: the cube root of the machine's precision."""
_ROW = struct.Struct("21Q")
"""`Row` in _kernel.c."""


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
    slots: Indices
    """Where its Jacobian, column by column, stands in the sparse matrix's data."""
    weights: Floats
    """The factor by which each unknown enters its row."""

    @cached_property
    def work(self) -> Floats:
        """Scratch space for the kernel."""
        return np.zeros(self.known.size + 2 * self.unknown.size)

    @cached_property
    def fields(self) -> tuple[list[int], list[int]]:
        """Its sizes and the addresses of its arrays, for a row of the kernel's table."""
        arrays = (
            self.known,
            self.unknown,
            self.gather,
            self.scatter,
            self.slots,
            self.weights,
            self.work,
        )
        sizes = [self.states, self.known.size - self.states, self.unknown.size - self.states]
        return sizes, [array.ctypes.data for array in arrays]


class Evaluator(Protocol):
    """Each method gives `NONE_FAILED`, or the position of the first instance that failed.
    Arrays must be contiguous float64."""

    def residual(
        self, entries: Any, offset: Floats, t: float, z: Floats, rates: Floats, out: Floats
    ) -> int:
        """out = offset + entries·z + what the instances give - the rates of the states."""

    def jacobian(self, t: float, z: Floats, scale: Floats, data: Floats) -> int:
        """Add each instance's block to `data`. `scale` sizes the steps of finite differences."""

    def indicators(self, t: float, z: Floats, out: Floats) -> int:
        """The event indicators of all instances, in turn."""

    def record(self, times: Floats, zs: Floats, out: Floats) -> int:
        """For each time and its row of `zs`, the outputs into a row of `out`."""


@cache
def kernel() -> Any:
    """The C extension, or None where it was not built."""
    if not (found := extensions.built("dae._kernel")):
        logging.getLogger("pyharness").warning(
            "pyharness was installed without its C kernel, so runs are many times slower. "
            "Install a C compiler, and then pyharness again."
        )
    return found


def compiled() -> bool:
    """Whether the C code is used."""
    return extensions.wanted() and bool(kernel())


def create(blocks: Sequence[Block], instances: Sequence[Instance]) -> Evaluator:
    """The fastest evaluator at hand for some instances, each with its block."""
    return (_Compiled if compiled() else _Plain)(blocks, instances)


class _Compiled:
    def __init__(self, blocks: Sequence[Block], instances: Sequence[Instance]) -> None:
        self._blocks = blocks  # the table points into them
        self._table = b"".join(
            [
                _ROW.pack(
                    i.fmu.component,
                    *i.binary.addresses,
                    *b.fields[0],
                    i.binary.indicators,
                    i.binary.numeric,
                    i.binary.remembers,
                    *b.fields[1],
                )
                for b, i in zip(blocks, instances, strict=True)
            ]
        )
        self._kernel = kernel()

    def residual(
        self, entries: Any, offset: Floats, t: float, z: Floats, rates: Floats, out: Floats
    ) -> int:
        return self._kernel.residual(self._table, entries, offset, t, z, rates, out)

    def jacobian(self, t: float, z: Floats, scale: Floats, data: Floats) -> int:
        return int(self._kernel.jacobian(self._table, t, z, scale, data))

    def indicators(self, t: float, z: Floats, out: Floats) -> int:
        return int(self._kernel.indicators(self._table, t, z, out))

    def record(self, times: Floats, zs: Floats, out: Floats) -> int:
        return int(self._kernel.record(self._table, times, zs, out))


class _Plain:
    def __init__(self, blocks: Sequence[Block], instances: Sequence[Instance]) -> None:
        self._pairs = list(zip(blocks, instances, strict=True))

    def residual(
        self, entries: Any, offset: Floats, t: float, z: Floats, rates: Floats, out: Floats
    ) -> int:
        def add(block: Block, instance: Instance) -> None:
            np.add.at(
                out, block.scatter, block.weights * evaluate(block, instance, t, z[block.gather])
            )
            own = block.scatter[: block.states]
            out[own] -= rates[own]

        out[:] = offset
        np.add.at(out, entries["row"], entries["value"] * z[entries["column"]])
        return self._each(add)

    def jacobian(self, t: float, z: Floats, scale: Floats, data: Floats) -> int:
        def add(block: Block, instance: Instance) -> None:
            matrix = block_jacobian(block, instance, t, z[block.gather], scale[block.gather])
            np.add.at(data, block.slots, (matrix.T * block.weights).ravel())

        return self._each(add)

    def indicators(self, t: float, z: Floats, out: Floats) -> int:
        found: list[float] = []

        def add(block: Block, instance: Instance) -> None:
            if instance.binary.indicators:
                put(block, instance, t, z[block.gather])
                found.extend(instance.indicators())

        failed = self._each(add)
        out[: len(found)] = found
        return failed

    def record(self, times: Floats, zs: Floats, out: Floats) -> int:
        def add(block: Block, instance: Instance) -> None:
            for t, z, line in zip(times, zs, out, strict=True):
                line[block.scatter[block.states :]] = put(block, instance, t, z[block.gather])

        return self._each(add)

    def _each(self, work: Callable[[Block, Instance], None]) -> int:
        for position, (block, instance) in enumerate(self._pairs):
            try:
                work(block, instance)
            except failures():
                return position
        return NONE_FAILED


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
