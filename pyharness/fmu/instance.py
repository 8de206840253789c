"""One live instance of an FMU, and the pool that keeps instances for reuse."""

import ctypes
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyharness import extensions
from pyharness.arrays import Floats
from pyharness.errors import SolveError
from pyharness.fmu import output_capture
from pyharness.fmu.shared_library import Binary, Scalar

Assignments = tuple[tuple[Scalar, Any], ...]
_REFUSED, _ENDED, _UNSETTLED = _FAILURES = (
    "cannot start with these values",
    "ended the run",
    "has an event that does not settle",
)


@dataclass(frozen=True, eq=False)
class Settings:
    """Devices of one design share them, so they are told apart by identity."""

    parameters: Assignments
    """An FMU takes these only before it is initialized."""
    inputs: Assignments


class Values:
    """Setting and getting the variables of an instance."""

    fmu: Any

    def set(self, assignments: Assignments) -> None:
        by_type: dict[str, dict[int, Any]] = defaultdict(dict)
        for (reference, kind), value in assignments:
            by_type[kind][reference] = value
        for kind, values in by_type.items():
            getattr(self.fmu, "set" + kind)(list(values), list(values.values()))

    def get(self, scalars: Iterable[Scalar]) -> list[Any]:
        return [getattr(self.fmu, "get" + kind)([reference])[0] for reference, kind in scalars]


class Instance(Values):
    """An instance in continuous-time mode. Call it inside `guard.calling()`."""

    def __init__(self, binary: Binary) -> None:
        self.binary = binary
        self.fmu = binary.instantiate()
        self.name = ""
        """Of the device that it stands for."""
        self.settings: Settings | None = None
        """None when it must be initialized before its next use."""
        self.given = Settings((), ())
        """The last settings, even after a failure."""
        self.start = np.zeros(len(binary.states))
        self.nominals = np.ones(len(binary.states))
        self.next_event = math.inf
        self.eventful = bool(binary.indicators or binary.discretes)
        self.started_with: Settings | None = None
        """What `start` and `nominals` follow from. None if it did not start at time 0."""
        self._fresh = True

    def initialize(self, settings: Settings, time: float) -> None:
        """Bring it to its start values."""
        self.settings, self.given = None, settings
        fresh, self._fresh = self._fresh, False
        start, nominals = np.empty(self.start.size), np.empty(self.start.size)
        if (table := self.binary.start_table) and (compiled := extensions.used("fmu._start")):
            values = settings.parameters, settings.inputs
            failed, self.next_event = compiled.start(
                table, self.fmu.component, fresh, time, *values, start, nominals
            )
            if failed:
                raise self.failure(_FAILURES[failed - 1])
        else:
            self._start(fresh, time, settings, start, nominals)
        self.eventful |= self.next_event < math.inf
        self.start, self.nominals = start, nominals
        self.settings, self.started_with = settings, None if time else settings

    def _start(
        self, fresh: bool, time: float, settings: Settings, states: Floats, nominals: Floats
    ) -> None:
        """What _start.c does."""
        fmu = self.fmu
        with self.failing(_REFUSED):
            if not fresh:
                fmu.reset()
            fmu.setupExperiment(startTime=time)
            self.set(settings.parameters)
            fmu.enterInitializationMode()
            self.set(settings.inputs)
            fmu.exitInitializationMode()
            self._iterate()
            if states.size:
                fmu.getContinuousStates(_doubles(states), states.size)
                fmu.getNominalsOfContinuousStates(_doubles(nominals), states.size)

    def change(self, settings: Settings, time: float) -> None:
        """Take other values during a run. The discrete states stay as they are."""
        if self.settings and self.settings.parameters == settings.parameters:
            self.set(settings.inputs)
            self.settings = self.given = settings
        elif not self.eventful:
            self.initialize(settings, time)
        else:
            # A parameter that is set after initialization does not reach what depends on it.
            states, kept = self.states(), self.discretes()
            self.initialize(settings, time)
            self.resume(states, kept)

    def discretes(self) -> Assignments:
        return tuple(zip(self.binary.discretes, self.get(self.binary.discretes), strict=True))

    def resume(self, states: Floats, discretes: Assignments) -> None:
        """Go on from where an instance of the same FMU was."""
        with self.failing("cannot take its new values"):
            for _ in range(2):  # the first round takes the edges that the jump in states makes
                self.fmu.enterEventMode()
                self.set_states(states)
                self.set(discretes)
                self._iterate()

    def recover(self, time: float) -> None:
        """After an evaluation has failed, renew the solver of a nonlinear loop, so that a shorter
        step can be tried. With discrete states that would lose them."""
        if self.binary.nonlinear and not self.eventful:
            with suppress(SolveError):
                self.initialize(self.given, time)

    def handle_event(self) -> Floats:
        """Run an event iteration at the time and the values last set. Gives the states after it."""
        with self.failing("failed at an event"):
            self.fmu.enterEventMode()
            self._iterate()
            return self.states()

    def states(self) -> Floats:
        states = np.empty(len(self.binary.states))
        if states.size:
            self.fmu.getContinuousStates(_doubles(states), states.size)
        return states

    def set_states(self, states: Floats) -> None:
        if states.size:
            self.fmu.setContinuousStates(_doubles(np.array(states, float)), states.size)

    def failure(self, what: str) -> SolveError:
        """The error for a call that failed, with what the FMU said about it."""
        self.settings = None
        reason = output_capture.reason()
        return SolveError(f"{self.name} {what}{': ' + reason if reason else '.'}")

    @contextmanager
    def failing(self, what: str) -> Iterator[None]:
        from fmpy.fmi1 import FMICallException

        try:
            yield
        except FMICallException:
            raise self.failure(what) from None

    def _iterate(self) -> None:
        for _ in range(100):
            again, terminate, _, _, scheduled, time = self.fmu.newDiscreteStates()
            if terminate:
                raise self.failure(_ENDED)
            if not again:
                self.next_event = time if scheduled else math.inf
                self.fmu.enterContinuousTimeMode()
                return
        raise self.failure(_UNSETTLED)


def _doubles(values: Floats) -> Any:
    """An array's memory, as FMPy passes it on. NumPy's own conversion takes ten times as long."""
    return (ctypes.c_double * values.size).from_buffer(values.data)


_idle: dict[Binary, dict[Settings | None, list[Instance]]] = defaultdict(dict)


def borrow(binary: Binary, settings: Settings, name: str, time: float) -> Instance:
    """An instance at its start values. One that has these settings already needs no work."""
    shelves = _idle[binary]
    if shelves:
        shelf = settings if settings in shelves else next(iter(shelves))
        waiting = shelves[shelf]
        instance = waiting.pop()
        if not waiting:
            del shelves[shelf]
    else:
        instance = (binary.instance_type or Instance)(binary)
    instance.name = name
    try:
        ready = instance.settings is settings is instance.started_with
        if not ready or instance.eventful or binary.remembers or time:
            instance.initialize(settings, time)
        else:
            instance.set(settings.inputs)  # a signal may have driven them
    except SolveError:
        give_back(instance)
        raise
    return instance


def give_back(instance: Instance) -> None:
    if not instance.binary.spoilt(instance.fmu):
        _idle[instance.binary].setdefault(instance.settings, []).append(instance)
