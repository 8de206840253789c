"""Calling what we add to omc's runtime in each FMU: see compiler/toolchain/runtime/managed.h."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import POINTER, c_char_p, c_double, c_int, c_longlong, c_void_p
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyharness.arrays import Floats

_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "manage": (c_int,),
    "arrays": (None, c_void_p),
    "name": (c_char_p, c_int, c_int),
    "watch": (None, c_void_p),
    "clocks": (c_int, c_void_p),
    "start_clocks": (None, c_double, c_double, c_int),
    "next_tick": (c_double,),
    "force_tick": (None, c_int),
    "shift_clocks": (None, c_double),
    "copy_clocks": (None, c_void_p, c_double),
    "remember": (c_int,),
    "longest_delay": (c_double,),
    "history": (c_int, c_int, POINTER(c_void_p)),
    "set_history": (c_int, c_int, c_void_p, c_int),
}
"""The type of each function's result, and those of its arguments after the instance."""
_ENTRY = 3
"""An entry of a delay's history is a time, a value, and the number of its piece."""
Array = NDArray[Any]


class Arrays(NamedTuple):
    """Views of an instance's memory. They must not be used after it has been reset."""

    reals: Array
    integers: Array
    booleans: Array
    previous_reals: Array
    previous_integers: Array
    previous_booleans: Array
    relations: Array
    previous_relations: Array
    stored_relations: Array
    rounded: Array
    """The arguments that floor(), mod() and the like had at the last event."""
    real_parameters: Array
    integer_parameters: Array
    boolean_parameters: Array
    objects: Array
    """The addresses of its external objects."""

    @property
    def variables(self) -> tuple[Array, ...]:
        """The reals, the integers and the Booleans."""
        return self[:3]

    @property
    def previous(self) -> tuple[Array, ...]:
        """What pre() gives for each of `variables`."""
        return self[3:6]

    @property
    def changing(self) -> tuple[Array, ...]:
        """All that a run changes."""
        return self[:10]

    @property
    def parameters(self) -> tuple[Array, ...]:
        return self[10:13]


_KINDS = "fiifiiiiiffiiu"
"""NumPy's kind of number for each of `Arrays`."""


class Clock(NamedTuple):
    """A sample() or a synchronous clock. Times are in seconds."""

    start: float
    period: float
    """It is 0 for a clock that ticks on a condition."""
    endless: bool
    """Whether it may be taken to have ticked for ever, as in a steady state."""
    synchronous: bool


def is_added_to(library: ctypes.CDLL) -> bool:
    """Whether an FMU's library has our additions. It declares their types if so."""
    if not hasattr(library, "pyharness_manage"):
        return False
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(library, "pyharness_" + name)
        function.restype, function.argtypes = result, (c_void_p, *arguments)
    return True


class Runtime:
    """The additions, for one instance. None of them evaluates the model."""

    def __init__(self, library: ctypes.CDLL, instance: int) -> None:
        """`instance` is the address of omc's instance."""
        self._library, self._instance = library, instance

    def manage(self) -> None:
        """Take the instance over, before its first initialization. Only its arrays and their names
        can be read without this."""
        self._check(self._library.pyharness_manage(self._instance))

    def arrays(self) -> Arrays:
        table = (c_longlong * 3 * len(_KINDS))()
        self._library.pyharness_arrays(self._instance, table)
        return Arrays(*(_view(kind, *row) for kind, row in zip(_KINDS, table, strict=True)))

    def names(self) -> list[list[str]]:
        """Give the names of the elements of `Arrays.variables`, and then of `Arrays.parameters`."""
        arrays, name = self.arrays(), self._library.pyharness_name
        return [
            [name(self._instance, number, k).decode() for k in range(array.size)]
            for number, array in enumerate(arrays.variables + arrays.parameters)
        ]

    @contextmanager
    def first_round(self, reals: int) -> Iterator[Floats]:
        """Give an array that gets all the reals after the first round of an event in the block."""
        values = np.empty(reals)
        self._library.pyharness_watch(self._instance, values.ctypes.data)
        try:
            yield values
        finally:
            self._library.pyharness_watch(self._instance, None)

    def clocks(self) -> list[Clock]:
        table = (c_double * 4 * self._library.pyharness_clocks(self._instance, None))()
        self._library.pyharness_clocks(self._instance, table)
        return [Clock(start, period, *map(bool, flags)) for start, period, *flags in table]

    def start_clocks(self, time: float, origin: float, early: bool) -> None:
        """Let the clocks tick from `time` on. The synchronous ones count periods from `origin`.

        With `early`, the endless ones tick even before their start.
        """
        self._library.pyharness_start_clocks(self._instance, time, origin, early)

    def next_tick(self) -> float:
        return float(self._library.pyharness_next_tick(self._instance))

    def force_tick(self, clock: int) -> None:
        """Make one of `clocks` tick in the next event. They must not have been started."""
        self._library.pyharness_force_tick(self._instance, clock)

    def shift_clocks(self, by: float) -> None:
        self._library.pyharness_shift_clocks(self._instance, by)

    def copy_clocks(self, other: "Runtime", time: float) -> None:
        """Take the starts and periods of another instance's clocks, at `time`."""
        self._library.pyharness_copy_clocks(self._instance, other._instance, time)

    def remember(self) -> None:
        """Add the latest evaluation to the history of each delay."""
        self._check(self._library.pyharness_remember(self._instance))

    def longest_delay(self) -> float:
        return float(self._library.pyharness_longest_delay(self._instance))

    def histories(self) -> list[Floats]:
        """Give a copy of each delay's history. A row is an entry, and begins with its time."""
        found: list[Floats] = []
        entries = c_void_p()
        while (count := self._library.pyharness_history(self._instance, len(found), entries)) >= 0:
            rows = _view("f", entries.value or 0, count * _ENTRY, 8).reshape(count, _ENTRY)
            found.append(rows.copy())
        return found

    def set_histories(self, histories: list[Floats]) -> None:
        for number, rows in enumerate(map(np.ascontiguousarray, histories)):
            replace = self._library.pyharness_set_history
            self._check(replace(self._instance, number, rows.ctypes.data, len(rows)))

    @staticmethod
    def _check(enough_memory: int) -> None:
        if not enough_memory:
            raise MemoryError


def _view(kind: str, address: int, count: int, size: int) -> Array:
    memory: Any = (ctypes.c_char * (count * size)).from_address(address) if count else bytearray()
    return np.frombuffer(memory, f"{kind}{size}")
