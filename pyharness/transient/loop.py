"""Taking a network through a scenario: its events, and the integration between them."""

import math
from collections import defaultdict, deque
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from pyharness.arrays import Flags, Floats
from pyharness.case.case import Case
from pyharness.case.scenario import Event, Scenario
from pyharness.case.schedule import Schedule
from pyharness.compiler.model.domains import ABC
from pyharness.dae import ideal_loops, trims, violations
from pyharness.dae.network import Network, State
from pyharness.errors import SolveError, entry, listing
from pyharness.frozen import Frozen
from pyharness.recording.recorder import Recorder
from pyharness.recording.run import Run
from pyharness.transient.events import breaker_poles, clearing, switching
from pyharness.transient.ida import integrator
from pyharness.transient.ida.integrator import Diverged, Stepper
from pyharness.transient.ida.solver import INSTANT
from pyharness.transient.settling import Rounds
from pyharness.transient.unstable_rest import unstable_rest

_SHORTEST_TICK = 1e-6
_CHATTER = (200, 1e-3)
"""This many events of the models within this many seconds end a run."""
_SURGE = 0.1
"""For so many seconds after a switching, a voltage beyond its bound is a surge, not divergence."""


class Runner:
    def __init__(
        self,
        case: Case,
        scenario: Scenario,
        recorder: Recorder | Rounds,
        tolerance: float,
        loss: float,
    ) -> None:
        self.case, self.scenario, self.recorder = case, scenario, recorder
        self.tolerance, self.loss = tolerance, loss
        self.schedule = Schedule(case, scenario)
        self.pending = deque(event for event in scenario.events if event.at < scenario.stop)
        self.waiting: list[Event] = []
        """For synchronism."""
        self.log: list[tuple[float, str]] = []
        self.notes = (
            [f"no source feeds {listing(dead)}."] if (dead := violations.dead(case)) else []
        )
        self.recent: deque[float] = deque(maxlen=_CHATTER[0])
        self.ticks: deque[float] = deque(maxlen=_CHATTER[0])
        self.injection: Mapping[str, complex] = {}
        self.tails: list[clearing.Tail] = []
        self.t = self.driven = self.switched = 0.0
        self.surging = False
        self.surge: tuple[Diverged, int, int, int, violations.Watch | None] | None = None
        """The last; the numbers of output points, notes and events before it; and the watch."""
        self.kept: int | None = None
        """How many output points count, if not all."""
        self.stop = scenario.stop
        self.network = Network(breaker_poles.commanded(case), one_frame=True)

    def result(self, diverged: bool = False) -> Run:
        recorder = self.recorder
        assert isinstance(recorder, Recorder)
        names = Frozen((reading.name, reading.unit) for reading in recorder.readings)
        count = recorder.count if self.kept is None else self.kept
        times, values = recorder.times[:count], recorder.values[:count]
        notes = (*self.notes, *(recorder.watch.warnings() if recorder.watch else ()))
        ended = count == len(recorder.times) and not diverged
        end = (
            partial(unstable_rest, self.network.case, self.network.state(self.z))
            if ended
            else tuple
        )
        return Run(self.case, times, names, tuple(self.log), diverged, values, notes, end)

    def settle(self, z: Floats) -> State:
        """Run in rounds that end at time 0, until they repeat."""
        rounds, network = self.recorder, self.network
        assert isinstance(rounds, Rounds)
        self.z, self.stop, self.switched = z, 0.0, -math.inf
        self._attach()
        network.hold_trims(z)
        while True:
            self.t = rounds.begin(self.z)
            self.recent.clear()
            self.ticks.clear()
            self._restart()
            while rounds.next_time < math.inf:
                self._integrate()
            if rounds.settled():
                discretes = tuple(held.discretes() for held in network.instances)
                return replace(network.state(self.z), discretes=discretes)

    def begin(self, start: State) -> None:
        self._attach()
        self.z = self.network.carried(start)
        self.network.hold_trims(self.z)
        if start.discretes:
            self.network.resume(self.z, start.discretes)
        self.network.handle_events(0.0, self.z)
        self.rates = self.network.residual(0.0, self.z)
        self.rates[self.network.layout.states :] = 0
        if self.scenario.start != "steady":  # the links must first fit the states
            n = self.network.layout.states
            self.z[n:] = integrator.jump(self.network, 0.0, self.z)[1][n:]

    def run(self, start: State, injection: Mapping[str, complex]) -> None:
        self.begin(start)
        self.recorder.add(self.z)
        self.injection = injection
        self._inject(0.0)
        if injection or self.scenario.start != "steady" or self.case.kind == ABC:
            self._restart()
        self._proceed()

    def _proceed(self) -> None:
        while self.recorder.next_time < math.inf:
            self._take_events()
            try:
                self._integrate()
            except (Diverged, SolveError) as error:
                when = error.args[0] if isinstance(error, Diverged) else self.t
                if self.surge and when < self.surge[0].args[0] + 2 * _SURGE:  # it was no surge
                    diverged, self.kept, notes, events, self.recorder.watch = self.surge
                    del self.notes[notes:], self.log[events:]
                    raise diverged from None
                raise
        self.notes += [
            f"the two sides never came into step for: {event}." for event in self.waiting
        ]

    def _attach(self) -> None:
        network = self.network
        if cause := ideal_loops.loop(network.layout):
            raise SolveError(f"The run cannot go on from {self.t:.6g} s: {cause}")
        network.regularize(self.loss)
        self._inject(self.t)
        self.notes += [note for note in trims.adrift(network.case) if note not in self.notes]
        self.recorder.attach(network)
        self.scopes = [switching.Synchroscope(network, event) for event in self.waiting]
        drive = self._drive if self._moving else None
        watch = self._watch if self.scopes else None
        self.stepper = Stepper(
            network,
            self.tolerance,
            self.recorder.columns,
            drive,
            watch,
            2 * len(self.scopes),
            self.surging,
            self.scenario.step if any(d.model.reads_time for d in network.devices) else 0.0,
        )

    @property
    def _moving(self) -> bool:
        """Whether `_drive` has anything to do."""
        return bool(self.schedule.ramps or self.tails)

    def _watch(self, t: float, z: Floats) -> list[float]:
        return [value for scope in self.scopes for value in scope.read(t, z)]

    def _inject(self, t: float) -> None:
        currents = defaultdict(complex, self.injection)
        for tail in self.tails:
            currents[tail.bus] -= tail.at(t)
        live = self.network.layout.buses
        self.network.inject({bus: current for bus, current in currents.items() if bus in live})

    def _drive(self, t: float) -> None:
        if t != self.driven and self.schedule.ramps:
            self.network.update(breaker_poles.commanded(self.schedule.at(t)), t)
            self.driven = t
        if self.tails:
            self._inject(t)

    def _take_events(self) -> None:
        """Carry out what is due, all at once."""
        while True:
            excesses = self._watch(self.t, self.z)[::2]
            due = [
                event for event, excess in zip(self.waiting, excesses, strict=True) if excess < 1e-6
            ]
            waited = len(self.waiting)
            self.waiting = [event for event in self.waiting if event not in due]
            while self.pending and self.pending[0].at <= self.t + INSTANT:
                event = self.pending.popleft()
                (self.waiting if event.synchronism else due).append(event)
            if not due and len(self.waiting) == waited:
                return
            self._switch(due)

    def _switch(self, events: list[Event]) -> None:
        for event in events:
            with entry(f"the event at {event.at:g} s"):
                self.schedule.apply(event, self.t)
            self.log.append((round(self.t, 9) if event.synchronism else event.at, str(event)))
        case, self.switched = breaker_poles.commanded(self.schedule.at(self.t)), self.t
        before = switching.handover(self.network, self.t, self.z, case)
        live = set(self.network.layout.buses)
        if lost := [bus for bus in violations.dead(case) if bus in live]:
            self.notes.append(f"at {self.t:.6g} s, {listing(lost)} went dead for lack of a source.")
        self.notes += switching.unsynchronized(self.network, self.t, case)
        self.tails = clearing.tails(self.network, self.t, self.z, case, self.tails)
        self.network = self.network.succeeded_by(case, self.t)
        self._attach()
        self.z = switching.carry(self.network, self.t, before)
        self.notes += trims.carry(self.network, self.t, self.z, before)
        self._restart()

    def _restart(self) -> None:
        """Go on after a discontinuity, which may set off events of the models."""
        network = self.network
        for _ in range(_CHATTER[0]):
            network.handle_events(self.t, self.z)
            signs = self.stepper.indicators(self.t, self.z) > 0
            self.t, self.z, self.rates = integrator.jump(network, self.t, self.z, self._drive)
            if np.array_equal(signs, self.stepper.indicators(self.t, self.z) > 0):
                return
        raise self._chatter(signs)

    def _integrate(self) -> None:
        """Up to the next event, corner of a ramp, or zero of an indicator."""
        network, recorder = self.network, self.recorder
        timed = min((network.instances[k].next_event for k in network.eventful), default=math.inf)
        planned = self.pending[0].at if self.pending else math.inf
        corner = self.schedule.next_corner(self.t)
        calm = self.switched + _SURGE if self.surging else math.inf
        end = min(self.stop, planned, timed, corner, calm, *(t.end for t in self.tails))
        signs = self.stepper.indicators(self.t, self.z) > 0
        while recorder.next_time <= self.t + INSTANT:
            self._drive(self.t)
            recorder.add(self.z)
        try:
            root = self._advance(end) if self.t + INSTANT < end else False
        except Diverged as diverged:
            self._ride_through(diverged)
            root = True
        self._drive(self.t)
        died = any(tail.end <= self.t + INSTANT for tail in self.tails)
        self._let_go()
        crossed = root and not np.array_equal(signs, self.stepper.indicators(self.t, self.z) > 0)
        # At a corner, the voltage across an inductor or the current into a capacitor may step.
        bent = (died or corner <= self.t + INSTANT) and self.t + INSTANT < planned
        if crossed or timed <= self.t + INSTANT or bent:
            if crossed:
                self.recent.append(self.t)
            if len(self.recent) == _CHATTER[0] and self.t - self.recent[0] < _CHATTER[1]:
                raise self._chatter(signs)
            if timed <= self.t + INSTANT:
                self._tick(timed)
            self._restart()

    def _tick(self, time: float) -> None:
        """Refuse a model's clock that would keep a run from ever ending."""
        self.ticks.append(self.t)
        if len(self.ticks) == _CHATTER[0] and self.t - self.ticks[0] < _CHATTER[0] * _SHORTEST_TICK:
            names = listing(held.name for held in self.network.instances if held.next_event == time)
            raise SolveError(
                f"The run cannot go on from {self.t:.6g} s: the time events of {names} are less "
                f"than {_SHORTEST_TICK:g} s apart. Lengthen the period of its sample()."
            )

    def _ride_through(self, diverged: Diverged) -> None:
        """A current that is cut drives a brief surge into a cable, or a transformer's core."""
        time, what = diverged.args
        if not diverged.surge or time > self.switched + _SURGE:
            raise diverged
        (self.t, self.z, self.rates), self.surging = diverged.surge, True
        watch = copy(self.recorder.watch)
        self.surge = diverged, self.recorder.count, len(self.notes), len(self.log), watch
        self.notes.append(
            f"{what} passed 10 pu after the switching at {self.switched:.6g} s. A current that is "
            "cut at once makes such a surge; a Breaker opens without it."
        )
        self._attach()

    def _let_go(self) -> None:
        """Of the ramps, dying currents and surges that have ended. Then steps are cheaper."""
        if self.surging and self.t + INSTANT >= self.switched + _SURGE:
            self.surging = False
            self._attach()
        driven = self.schedule.ramps or self.tails
        self.schedule.advance(self.t)
        self.tails = [tail for tail in self.tails if tail.end > self.t + INSTANT]
        if driven and not (self.schedule.ramps or self.tails):
            self._attach()

    def _advance(self, end: float, running: bool = False) -> bool:
        """Integrate and record. Gives whether an indicator's zero came before `end`.

        With `running`, the solver goes on from where it stopped, with its history.
        """
        if not running:
            self.stepper.start(self.t, self.z, self.rates)
        counting = any(held.binary.counts_steps for held in self.network.instances)
        while self.recorder.next_time < math.inf:
            times, zs = self.recorder.room(1 if self.schedule.ramps or counting else None)
            count = self.stepper.advance(end, times, zs)
            if count:
                self._drive(float(times[0]))
            self.recorder.read(times[:count], zs[:count])
            if count < len(times):
                break
            if counting:
                self.t, self.z, self.rates, root = self.stepper.reached()
                if root:
                    break
                if self.network.complete_step(self.t, self.z):
                    self._restart()
                    return False
        self.t, self.z, self.rates, root = self.stepper.reached()
        return root

    def _chatter(self, signs: Flags) -> SolveError:
        owners = [
            held.name for held in self.network.instances for _ in range(held.binary.indicators)
        ]
        flipped = np.flatnonzero(signs != (self.stepper.indicators(self.t, self.z) > 0))
        names = listing(dict.fromkeys(owners[k] for k in flipped))
        return SolveError(
            f"The run chatters at {self.t:.6g} s: a condition in {names} "
            "switches back and forth without end. Give it hysteresis, or make it smooth."
        )
