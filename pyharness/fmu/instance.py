"""One live instance of an FMU, and the pool that keeps instances for reuse."""

import ctypes
import math
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pyharness.arrays import Floats
from pyharness.errors import SolveError
from pyharness.fmu import output_capture
from pyharness.fmu.shared_library import Binary, Scalar
from pyharness.warning import ResultWarning

Assignments = tuple[tuple[Scalar, Any], ...]
"""Pairs of a variable and the value to give it."""
SHORTEST_TICK = 1e-6
"""A faster clock, in seconds, would keep a run from ever ending."""
_MOST_EVENT_ROUNDS = 100
"""An event iteration that takes more rounds than this is taken never to end."""


class Stopped(SolveError):
    """A model has asked to stop. A run ends there normally; any other analysis has failed."""

    def __init__(self, name: str, reason: str = "") -> None:
        """`name` is the device's, and `reason` is what the model gave as its reason."""
        super().__init__(name, reason)
        self.name, self._reason = name, f": {reason}" if reason else "."

    def __str__(self) -> str:
        return f"{self.name} ended the run{self._reason}"

    def warning(self, time: float) -> ResultWarning:
        """The warning of a run that has ended so, at `time` in seconds."""
        text = f"{self.name} asked to stop the run at {time:.9g} s{self._reason}"
        return ResultWarning("stopped", text, self.name, time=time)


def too_fast(names: str, time: float) -> SolveError:
    """Make the error for devices whose clocks tick more often than `SHORTEST_TICK`."""
    return SolveError(
        f"The run cannot go on from {time:.6g} s: the time events of {names} are less than "
        f"{SHORTEST_TICK:g} s apart. Lengthen the period of its sample()."
    )


@dataclass(frozen=True, eq=False)
class Settings:
    """The values that an instance is given.

    Devices of one design share one object, so settings are compared by identity.
    """

    parameters: Assignments
    """An FMU takes these only before it is initialized."""
    inputs: Assignments
    """An FMU takes these at any time."""

    @cached_property
    def packed_parameters(self) -> tuple[Any, int, Any]:
        return _packed(self.parameters)

    @cached_property
    def packed_inputs(self) -> tuple[Any, int, Any]:
        return _packed(self.inputs)


def _packed(assignments: Assignments) -> tuple[Any, int, Any]:
    """Give the arguments of fmi2SetReal. The FMUs that we compile are given nothing but reals."""
    count = len(assignments)
    references = array("I", [scalar.reference for scalar, _ in assignments])
    values = array("d", [value for _, value in assignments])
    views = (
        (ctypes.c_uint * count).from_buffer(references),
        (ctypes.c_double * count).from_buffer(values),
    )
    return views[0], count, views[1]


class Known(NamedTuple):
    """What a network gives an instance as it is initialized."""

    inputs: Assignments
    states: Assignments


class Origin(NamedTuple):
    """What an instance was initialized with, besides its parameters."""

    values: Assignments
    time: float


class Values:
    """Setting and getting the variables of an instance."""

    fmu: Any

    def set(self, assignments: Assignments) -> None:
        """Set variables, with one call to the FMU for each type."""
        by_type: dict[str, dict[int, Any]] = defaultdict(dict)
        for (reference, kind), value in assignments:
            by_type[kind][reference] = value
        for kind, values in by_type.items():
            getattr(self.fmu, "set" + kind)(list(values), list(values.values()))

    def get(self, scalars: Iterable[Scalar]) -> list[Any]:
        """Read the variables' present values."""
        return [getattr(self.fmu, "get" + kind)([reference])[0] for reference, kind in scalars]


class Instance(Values):
    """A Model Exchange instance, which is in continuous-time mode between calls.

    Use it only inside `output_capture.calling()`.
    """

    keeps_history = False
    """Whether it must `remember` each point of a run."""

    def __init__(self, binary: Binary) -> None:
        self.binary = binary
        self.fmu = binary.instantiate()
        self.name = ""
        """The name of the device that it stands for, for error messages."""
        self.settings: Settings | None = None
        """The settings in force, or None when it must be initialized before its next use."""
        self.given = Settings((), ())
        """The settings that it was last given, which a failure does not clear."""
        self.start = np.zeros(len(binary.states))
        """The states' values after initialization."""
        self.nominals = np.ones(len(binary.states))
        """The states' typical sizes."""
        self.next_event = math.inf
        """The time of its next scheduled event, in seconds."""
        self.eventful = bool(binary.indicators or binary.discretes)
        """Whether it has events or discrete variables, which an initialization would reset."""
        self.started_with: Settings | None = None
        """The settings that gave `start` and `nominals`, or None if it did not start at time 0."""
        self.origin = Origin((), 0.0)
        self.known: Known | None = None
        """What the network gave it for its initialization, if anything."""
        self._fresh = True

    def initialize(self, settings: Settings, time: float) -> None:
        """Reset the instance, and initialize it with `settings` at `time`, in seconds."""
        self.settings, self.given, self.known = None, settings, None
        self.origin = Origin(settings.inputs, time)
        fmu, fresh, self._fresh = self.fmu, self._fresh, False
        start, nominals = np.empty(self.start.size), np.empty(self.start.size)
        with self.failing("cannot start with these values"):
            if not fresh:
                fmu.reset()
            fmu.setupExperiment(startTime=time)
            if self.binary.direct:
                fmu.fmi2SetReal(fmu.component, *settings.packed_parameters)
            else:
                self.set(settings.parameters)
            fmu.enterInitializationMode()
            self.set_inputs(settings)
            fmu.exitInitializationMode()
            self._iterate()
            if start.size:
                fmu.getContinuousStates(_doubles(start), start.size)
                fmu.getNominalsOfContinuousStates(_doubles(nominals), start.size)
        self.eventful |= self.next_event < math.inf
        self.start, self.nominals = start, nominals
        self.settings, self.started_with = settings, None if time else settings

    def start_from(self, known: Known, time: float) -> None:
        """Initialize it again, with the values that the network gives it at `time`."""
        given = self.given
        try:
            values = (*given.inputs, *known.inputs, *known.states)
            self.initialize(Settings(given.parameters, values), time)
        finally:
            self.given, self.started_with = given, None
        self.settings, self.known = given, known

    def reconsider(self, known: Known, time: float) -> None:
        """Work out its parameters as `start_from` would, and keep all else that it remembers."""
        given, self.known = self.given, known
        self.origin = self.origin._replace(values=(*given.inputs, *known.inputs, *known.states))
        self.take_parameters(given, time)
        self.settings = self.given = given

    def change(self, settings: Settings, time: float) -> None:
        """Take other settings during a run. All that it remembers stays as it is."""
        if self.settings and self.settings.parameters == settings.parameters:
            self.set_inputs(settings)
        else:
            self.take_parameters(settings, time)
        self.settings = self.given = settings

    def set_inputs(self, settings: Settings) -> None:
        """Give it the inputs of some settings."""
        if self.binary.direct:
            self.fmu.fmi2SetReal(self.fmu.component, *settings.packed_inputs)
        else:
            self.set(settings.inputs)

    def follow(self, settings: Settings, time: float) -> None:
        """Take the settings of a ramp at `time`, which may be that of a trial step."""
        self.change(settings, time)

    def take_parameters(self, settings: Settings, time: float) -> None:
        """Initialize it as at first, but with other parameters, and give it the new inputs.

        A parameter that is set after initialization does not reach what depends on it.
        """
        if self.eventful:
            raise SolveError(
                f"{self.name} cannot take new parameters in a run: it would forget its events. "
                "This OpenModelica did not build in our additions to its runtime. "
                "See docs/toolchain.md."
            )
        origin, known = self.origin, self.known
        self.initialize(Settings(settings.parameters, origin.values), origin.time)
        self.known = known
        if settings.inputs != origin.values:
            self.set(settings.inputs)

    def take_over(self, old: "Instance", time: float) -> str:
        """Follow on from an instance of another variant of its model. Gives what is lost."""
        if old.known:
            scalars, states = self.binary.scalars, self.binary.states
            names = {
                scalar: name
                for name, scalar in old.binary.scalars.items()
                if name in scalars and (name in states or not name.startswith(("device.", "y_")))
            }
            inputs, starts = (
                tuple((scalars[names[scalar]], value) for scalar, value in pairs if scalar in names)
                for pairs in old.known
            )
            self.start_from(Known(inputs, starts), old.origin.time)
        return ""

    def snapshot(self) -> Any:
        """Give what it remembers besides its states, in the form that `resume` takes."""
        return tuple(zip(self.binary.discretes, self.get(self.binary.discretes), strict=True))

    def resume(self, states: Floats, snapshot: Any) -> None:
        """Take over what an instance of the same FMU remembered at these states."""
        with self.failing("cannot take its new values"):
            # The jump in the states may fire when-clauses. The second round undoes what they set.
            for _ in range(2 * self.eventful):
                self.fmu.enterEventMode()
                self.set_states(states)
                self.set(snapshot)
                self._iterate()

    def reads_before_events(self) -> bool:
        """Whether it takes its inputs from just before an instant, as a synchronous clock does."""
        return False

    def has_switched(self) -> bool:
        """Whether a new parameter has changed a condition in it, as of its latest evaluation."""
        return False

    def start_clocks(self, time: float, early: bool = False) -> None:
        """Let its clocks tick from `time` on; with `early`, even before their first tick is due."""

    def remember(self) -> None:
        """Its latest evaluation was at a point that the run has really passed through."""

    def slowest(self) -> float:
        """The longest of its delays and of its clocks' periods, in seconds."""
        return 0.0

    def recover(self, time: float) -> None:
        """Reset the solver of a nonlinear loop after a failure, so that a shorter step can work.

        An instance with discrete variables is left alone, because it would lose them.
        """
        if self.binary.nonlinear and not self.eventful:
            with suppress(SolveError):
                self.take_parameters(given := self.given, time)
                self.settings = self.given = given

    def rewind(self, now: float, time: float) -> None:
        """Get ready to go on from an earlier time than `now`, as in a round of settling."""

    def release(self) -> bool:
        """End its use. Gives whether it can be used again: not if a call had to be cut short."""
        return not self.binary.spoilt(self.fmu)

    def handle_event(self) -> Floats:
        """Run an event iteration at the time and values last set, and give the states after it."""
        with self.failing("failed at an event"):
            self.fmu.enterEventMode()
            self._iterate()
            return self.states()

    def read(self, references: list[int]) -> Floats:
        """Read some real variables."""
        with self.failing("cannot be evaluated"):
            return np.array(self.fmu.getReal(references) if references else [], float)

    @contextmanager
    def within_instant(self) -> Iterator[None]:
        """Let the evaluations in the block leave pre() as it is: only inputs move, in an event."""
        yield

    def pass_event(self, outputs: list[int]) -> tuple[Floats, Floats]:
        """`handle_event`, and also give some outputs as other devices read them in that event."""
        return self.handle_event(), self.read(outputs)

    def states(self) -> Floats:
        """Read the continuous states, in the FMU's order."""
        states = np.empty(len(self.binary.states))
        if states.size:
            self.fmu.getContinuousStates(_doubles(states), states.size)
        return states

    def indicators(self) -> Floats:
        """Read the event indicators. omc's are stale until some variables have been read."""
        values = np.empty(self.binary.indicators)
        if values.size:
            self.fmu.getEventIndicators(_doubles(values), values.size)
        return values

    def set_states(self, states: Floats) -> None:
        """Set the continuous states, in the FMU's order."""
        if states.size:
            self.fmu.setContinuousStates(_doubles(np.array(states, float)), states.size)

    def failure(self, what: str) -> SolveError:
        """Make the error for a failed call, from `what` went wrong and the FMU's own messages."""
        self.settings = None
        reason = output_capture.reason()
        return SolveError(f"{self.name} {what}{': ' + reason if reason else '.'}")

    def stopped(self) -> Stopped:
        """Make the exception for a model that has asked to stop, with the reason that it gave."""
        self.settings = None
        return Stopped(self.name, output_capture.reason())

    @contextmanager
    def failing(self, what: str) -> Iterator[None]:
        """Turn an FMI error inside the block into the `failure` that says `what`."""
        from fmpy.fmi1 import FMICallException

        try:
            yield
        except FMICallException:
            raise self.failure(what) from None

    def _iterate(self) -> None:
        """Run FMI's event iteration, and return to continuous-time mode."""
        for _ in range(_MOST_EVENT_ROUNDS):
            again, terminate, _, _, scheduled, time = self.fmu.newDiscreteStates()
            if terminate:
                raise self.stopped()
            if not again:
                self.next_event = time if scheduled else math.inf
                self.fmu.enterContinuousTimeMode()
                return
        raise self.failure("has an event that does not settle")


def _doubles(values: Floats) -> Any:
    """View an array as C doubles for FMPy. NumPy's own conversion takes ten times as long."""
    return (ctypes.c_double * values.size).from_buffer(values.data)


_idle: dict[Binary, dict[Settings | None, list[Instance]]] = defaultdict(dict)
"""The instances that are not in use, by their FMU and by the settings that they still hold."""


def borrow(binary: Binary, settings: Settings, name: str, time: float) -> Instance:
    """Take an instance from the pool, or make one, and bring it to its start values at `time`.

    One that already holds `settings` is preferred, because it often needs no initialization.
    `name` is the device's. Return the instance with `give_back`.
    """
    by_settings = _idle[binary]
    if by_settings:
        chosen = settings if settings in by_settings else next(iter(by_settings))
        waiting = by_settings[chosen]
        instance = waiting.pop()
        if not waiting:
            del by_settings[chosen]
    else:
        instance = (binary.instance_type or Instance)(binary)
    instance.name = name
    try:
        ready = instance.settings is settings is instance.started_with
        if not ready or instance.eventful or binary.remembers or time:
            instance.initialize(settings, time)
        else:
            instance.set_inputs(settings)  # A signal may have driven them.
    except BaseException:
        give_back(instance)
        raise
    return instance


def give_back(instance: Instance) -> None:
    """Return an instance to the pool, if it can be used again."""
    if instance.release():
        _idle[instance.binary].setdefault(instance.settings, []).append(instance)
