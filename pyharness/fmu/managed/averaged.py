"""A clocked model as steady states and linear models see it: with what it holds as further states.

The rate of each is its change at a tick, divided by the period. So the rates are zero just where
the ticks change nothing, and their Jacobian gives that of a tick. The clocks stand still, and each
evaluation makes them tick and then takes that back.
"""

import copy
import ctypes
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pyharness.arrays import Flags, Floats
from pyharness.fmu import callbacks
from pyharness.fmu.instance import Known, Settings, give_back
from pyharness.fmu.managed.instances import ManagedBinary, ManagedInstance
from pyharness.fmu.shared_library import Binary, Scalar

_NO_REFERENCE = 2**32 - 1
_ROUNDS = 4
"""An integer or a Boolean that still changes after so many ticks is taken never to rest."""
_DIGITS = 9
"""To so many decimals, two phases are the same share of a period."""


class Beat(NamedTuple):
    """The times at which some endless clocks tick together."""

    period: float
    """In seconds."""
    phase: float
    """The share of a period from time 0 to its first tick."""


@cache
def averaged(binary: Binary) -> Binary:
    """Give the FMU with what its clocks hold as further states; or itself, if it has no clocks."""
    if not isinstance(binary, ManagedBinary) or not binary.memory.clocks:
        return binary
    if not binary.places:
        give_back(ManagedInstance(binary))
    assert binary.places
    extended, held = copy.copy(binary), binary.places.ticked
    extended.states = [*binary.states, *held]
    extended.rate_references = binary.rate_references + [_NO_REFERENCE] * len(held)
    extended.scalars = dict.fromkeys(held, Scalar(_NO_REFERENCE, "Real")) | binary.scalars
    extended.addresses, extended.direct = callbacks.ADDRESSES, False
    extended.instance_type = AveragedInstance
    return extended


class AveragedInstance(ManagedInstance):
    """An instance of an `averaged` FMU."""

    def __init__(self, binary: ManagedBinary) -> None:
        super().__init__(binary)
        self._plain, held = self.fmu, self.places.ticked.values()
        self.continuous = len(binary.states) - len(held)
        """How many of its states are continuous. They come first."""
        self._at = np.array([*range(self.continuous), *held], np.int64)
        """Where all its states stand among the reals."""
        self.fmu = _Extended(self)

    def initialize(self, settings: Settings, time: float) -> None:
        self.idle: Flags = np.zeros(self._at.size, bool)
        """The states that are left as they are, whatever a tick would do to them."""
        self.ticking = True
        """Whether its ticks count in its rates."""
        self.restless: list[str] = []
        """The integers and Booleans that matter and never rest, as of the last event."""
        super().initialize(settings, time)

    def start_from(self, known: Known, time: float) -> None:
        idle = self.idle
        super().start_from(known._replace(states=known.states[: self.continuous]), time)
        self.idle = idle

    def release(self) -> bool:
        return not self.binary.spoilt(self._plain)

    @property
    def beats(self) -> dict[Beat, list[int]]:
        """The numbers of its endless clocks, by their beat."""
        found = defaultdict(list)
        for k, clock in enumerate(self.runtime.clocks()):
            if clock.endless:
                phase = round(clock.start / clock.period % 1, _DIGITS) % 1
                found[Beat(clock.period, phase)].append(k)
        return found

    @property
    def period(self) -> float:
        """The shortest period of its beats in seconds, or 0 if it has none."""
        return min((beat.period for beat in self.beats), default=0.0)

    @contextmanager
    def with_none_idle(self) -> Iterator[None]:
        idle, self.idle = self.idle, np.zeros_like(self.idle)
        try:
            yield
        finally:
            self.idle = idle

    def states(self) -> Floats:
        return self.arrays.reals[self._at]

    def set_states(self, states: Floats) -> None:
        held = self._at[self.continuous :]
        self.arrays.reals[held] = self.arrays.previous_reals[held] = states[self.continuous :]
        own = (ctypes.c_double * self.continuous)(*states[: self.continuous])
        self._plain.setContinuousStates(own, self.continuous)

    def rates(self) -> Floats:
        """Give the rates of all its states. It must have been evaluated."""
        rates = np.zeros(self._at.size)
        if self.continuous:
            self._plain.getDerivatives(np.ctypeslib.as_ctypes(rates), self.continuous)
        # An event also lets its conditions act, which is no part of a tick.
        untouched = self._after([]) if self.binary.indicators else self.arrays.reals
        for beat, clocks in self.beats.items() if self.ticking else ():
            rates += (self._after(clocks) - untouched)[self._at] / beat.period
        rates[self.idle] = 0
        return rates

    def effect(self, phase: float, outputs: list[int]) -> Floats:
        """Give the changes of its states in the tick at a phase, and then some outputs as other
        devices read them in that tick. It must have been evaluated."""
        clocks = [k for beat, own in self.beats.items() if beat.phase == phase for k in own]
        with self.runtime.first_round(self.arrays.reals.size) as reals:
            ticked = self._after(clocks)
        return np.append((ticked - self._after([]))[self._at] * ~self.idle, reals[outputs])

    def moves(self) -> dict[str, float]:
        """Give the largest relative change that a tick makes to each state and discrete real."""
        discrete = {s.reference for s in self.binary.discretes if s.type == "Real"}
        names = self.places.names[0]
        at = [k for k in discrete if k < len(names) and not names[k].startswith("previous(")]
        at = sorted({*self._at.tolist(), *at})
        untouched, largest = self._after([])[at], np.zeros(len(at))
        for clocks in self.beats.values():
            largest = np.maximum(largest, abs(self._after(clocks)[at] - untouched))
        return {names[k]: size for k, size in zip(at, largest / (abs(untouched) + 1), strict=True)}

    def handle_event(self) -> Floats:
        """Also tick until the integers and Booleans rest. Any that never do stay as they were."""
        states, saved = super().handle_event(), self.saved()
        switches = self.arrays.variables[1:]
        with self.failing("failed at a tick"):
            for _ in range(_ROUNDS):
                before = [array.copy() for array in switches]
                for clocks in self.beats.values():
                    self._tick(clocks)
                    self.set_states(states)
                moving = [np.flatnonzero(a != b) for a, b in zip(switches, before, strict=True)]
                if not any(at.size for at in moving):
                    break
        names = [self.places.names[kind][k] for kind, at in enumerate(moving, 1) for k in at]
        self.restless = [name for name in names if self.binary.memory.matters(name)]
        if self.restless:
            self.restore(saved)
        for kind, at in enumerate(moving, 1):
            self.arrays.variables[kind][at] = self.arrays.previous[kind][at] = saved[kind][at]
        return states

    def _after(self, clocks: list[int]) -> Floats:
        """Give the reals that a tick of some clocks would leave."""
        saved = self.saved()
        try:
            self._tick(clocks)
            return self.arrays.reals.copy()
        finally:
            self.restore(saved)

    def _tick(self, clocks: list[int]) -> None:
        for clock in clocks:
            self.runtime.force_tick(clock)
        self._plain.enterEventMode()
        self._iterate()


class _Extended:
    """Stands for FMPy's object, and adds the held states to the calls that are about states."""

    def __init__(self, instance: AveragedInstance) -> None:
        self._instance, self._plain = instance, instance.fmu
        self.component = callbacks.register(self)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._plain, name)

    def setContinuousStates(self, states: Any, count: int) -> None:
        self._instance.set_states(np.array(states[:count]))

    def getContinuousStates(self, out: Any, count: int) -> None:
        _fill(out, self._instance.states())

    def getNominalsOfContinuousStates(self, out: Any, count: int) -> None:
        _fill(out, np.ones(count))
        if self._instance.continuous:
            self._plain.getNominalsOfContinuousStates(out, self._instance.continuous)

    def getDerivatives(self, out: Any, count: int) -> None:
        _fill(out, self._instance.rates())


def _fill(out: Any, values: Floats) -> None:
    ctypes.memmove(out, values.ctypes.data, values.nbytes)
