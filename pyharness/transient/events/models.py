"""The events inside the models: their `when` clauses, conditions and clocks."""

import math
from collections import deque

import numpy as np

from pyharness.arrays import Floats
from pyharness.errors import listing
from pyharness.fmu.instance import SHORTEST_TICK, too_fast
from pyharness.transient.events.source import Effect, EventSource
from pyharness.transient.ida.solver import INSTANT
from pyharness.transient.jump import MOST_EVENTS, chatter
from pyharness.transient.state import RunState

_CHATTER_TIME = 1e-3
"""`MOST_EVENTS` conditions that switch within this many seconds end a run."""


class _Crowding:
    """Notices when `MOST_EVENTS` events lie within a time."""

    def __init__(self, within: float) -> None:
        self._within, self._times = within, deque[float](maxlen=MOST_EVENTS)

    def after(self, time: float) -> bool:
        if self._times and time < self._times[-1]:  # Settling has set the clock back.
            self._times.clear()
        self._times.append(time)
        return len(self._times) == MOST_EVENTS and time - self._times[0] < self._within


class ModelEvents(EventSource):
    """It finds them, and refuses those that never end. The jump lets the instances handle them."""

    def __init__(self) -> None:
        self._conditions = _Crowding(_CHATTER_TIME)
        self._ticks = _Crowding(MOST_EVENTS * SHORTEST_TICK)

    def attach(self, run: RunState) -> None:
        self._histories = [k for k, i in enumerate(run.network.instances) if i.keeps_history]
        self.indicator_count = max(run.network.indicator_count, bool(self._histories))
        self.plain_indicators = None if self._histories else []
        self._counts_steps = any(i.binary.counts_steps for i in run.network.instances)
        self._signs = np.zeros(run.network.indicator_count, bool)

    def next_time(self, run: RunState) -> float:
        instances, eventful = run.network.instances, run.network.eventful
        return min([instances[k].next_event for k in eventful]) if eventful else math.inf

    def indicators(self, run: RunState, t: float, z: Floats, out: Floats) -> None:
        """IDA asks for them only at points on the run: after each step, and at each output."""
        network, out[:] = run.network, 1
        network.indicators(t, z, out)
        for k in self._histories:
            instance = network.instances[k]
            (instance if instance.binary.indicators else network.put(k, t, z)).remember()

    def needs_each_output(self, run: RunState) -> bool:
        return self._counts_steps

    def after_output(self, run: RunState) -> bool:
        return run.network.complete_step(run.t, run.z)

    def fire(self, run: RunState) -> Effect:
        if (time := self.next_time(run)) > run.t + INSTANT:
            if self._conditions.after(run.t):
                raise chatter(run, self._signs)
            self._signs = run.network.indicator_signs(run.t, run.z)
        elif self._ticks.after(run.t):
            names = listing(i.name for i in run.network.instances if i.next_event == time)
            raise too_fast(names, run.t)
        return Effect.JUMP
