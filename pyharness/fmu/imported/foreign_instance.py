"""The instances of another tool's Model Exchange FMU, whose discrete states are out of our reach.

FMI lets us set neither those nor a delay's history. So an instance takes a new value in one of
three ways, and refuses one that none of them would get right:

- A continuous input is just set.
- A discrete input or a tunable parameter is set in an event.
- For a fixed parameter it is initialized again, if it has nothing to remember yet.
"""

import ctypes
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary, WeakSet

import numpy as np

from pyharness.arrays import Floats
from pyharness.compiler.imported.description import ForeignModel
from pyharness.errors import SolveError, listing
from pyharness.fmu import callbacks, output_capture
from pyharness.fmu.fmpy_binding import addresses
from pyharness.fmu.imported import hidden_memory, loader, port, values
from pyharness.fmu.imported.handle import ERROR, Handle
from pyharness.fmu.instance import Assignments, Instance, Settings
from pyharness.fmu.shared_library import HOT_FUNCTIONS, Binary, Scalar

_AT_ONCE = 1e-6
"""Times that are closer than this, in seconds, are one instant: a jump takes 0.3 µs."""
_ROUNDING = 1e-9
"""A time event counts as reached from this many seconds before it."""


class _Point(NamedTuple):
    """A point that a run has really passed through, unlike the integrator's trial steps."""

    time: float
    states: Floats
    held: Assignments
    """Its continuous inputs, as the case or a controller holds them."""
    driven: tuple[Sequence[int], Sequence[float]]
    """The references and the values of the inputs that the network drives."""


class _Tracked:
    """Passes calls on to an instance, and notes where it was put before each completed step."""

    def __init__(self, fmu: Any, direct: bool) -> None:
        self._fmu, self.time = fmu, 0.0
        self.driven: tuple[Sequence[int], Sequence[float]] = (), ()
        self.on_step: Any = None
        self.component = fmu.component if direct else callbacks.register(fmu)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._fmu, name)

    def setTime(self, time: float) -> None:
        self.time = time
        self._fmu.setTime(time)

    def setReal(self, references: Sequence[int], numbers: Sequence[float]) -> None:
        self.driven = references, numbers
        self._fmu.setReal(references, numbers)

    def completedIntegratorStep(self) -> tuple[bool, bool]:
        event, stop = self._fmu.completedIntegratorStep()
        if self.on_step:
            self.on_step(event)
        return event, stop


class ForeignInstance(Instance):
    """An instance that gets only the calls that FMI allows, which omc's FMUs do not enforce.

    It serves one network, and is then terminated and freed.
    """

    binary: "ForeignBinary"

    def __init__(self, binary: "ForeignBinary") -> None:
        super().__init__(binary)
        self.eventful = self._unused = True
        self._cause = ""
        """The reason that it gave for its latest error."""
        self._refusal = ""
        """Why it could not take a change, after which it is of no more use."""

    def initialize(self, settings: Settings, time: float) -> None:
        self.settings, self.given, self.fmu.on_step = None, settings, None
        if self.binary.library.single:  # No second instance could take the trial later.
            self.binary.findings[settings] = self.examine(settings, time)
        self._origin = settings.inputs, time
        with self.failing("cannot start with these values"):
            self._start_over(settings.parameters)
            self.start, self.nominals = self.states(), np.empty(self.start.size)
            if self.start.size:
                self.fmu.getNominalsOfContinuousStates(_doubles(self.nominals), self.start.size)
            self._signs = self._indicator_signs()
        stepwise = self.binary.stepwise
        self._smooth = {scalar: v for scalar, v in settings.inputs if scalar not in stepwise}
        """Its continuous inputs."""
        self._stepped = {scalar: v for scalar, v in settings.inputs if scalar in stepwise}
        """Its discrete inputs and tunable parameters."""
        self._waiting: dict[Scalar, Any] = {}
        """The new values for those, which it takes in its next event."""
        self._point = _Point(time, self.start, (), ((), ()))
        """Its latest event or completed step."""
        self._opening: list[tuple[_Point, Assignments]] = []
        """The events at the instant of its start, with the values that it took in each."""
        self._first_event: float | None = None
        """When it first had an event of its own after that instant."""
        self._has_moved = self._asks_for_event = False
        self.settings, self.fmu.on_step = settings, self._completed_step
        self.binary.live.add(self)
        self.binary.latest = settings

    def rewind(self, now: float, time: float) -> None:
        """Start again, since FMI does not let the time go back. `snapshot` refuses a loss."""
        first_event = self._first_event
        self.initialize(self.given, time)
        self._first_event = first_event

    def release(self) -> bool:
        self.binary.live.discard(self)
        self.fmu.on_step = None
        self.fmu.close()
        return False

    def change(self, settings: Settings, time: float) -> None:
        """Take other settings in a step. `handle_event` must follow, and sets the discrete ones."""
        before, self.given = self.given, settings
        if before.parameters != settings.parameters:
            self._take_fixed(dict(set(settings.parameters) - set(before.parameters)), time)
        self.hold(dict(set(settings.inputs) - set(before.inputs)), time)
        self.settings = settings

    def hold(self, inputs: Mapping[Scalar, Any], time: float) -> bool:
        """Take new values of some inputs. Gives whether one of them waits for `handle_event`."""
        smooth = {s: value for s, value in inputs.items() if s not in self.binary.stepwise}
        for scalar in inputs.keys() - smooth.keys():
            self._waiting[scalar] = inputs[scalar]
            if inputs[scalar] == self._stepped.get(scalar):
                del self._waiting[scalar]
        with self.failing(f"cannot take its new values at {time:.9g} s"):
            self.set(tuple(smooth.items()))
        self._smooth |= smooth
        return bool(self._waiting)

    def follow(self, settings: Settings, time: float) -> None:
        """Take the values of a ramp at once.

        An event at a trial step could fire a `when` that the run never reaches. So the discrete
        values are set in an event at the latest real point, where nothing else is due.
        """
        others, self._waiting = self._waiting, {}
        self.change(settings, time)
        new, self._waiting = self._waiting, others
        if not new:
            return
        with self.failing(f"cannot take its new values at {time:.9g} s"):
            self._go_to(self._point)
            before = self._signs, self.next_event, self.get(self.binary.switches)
            self._event(tuple(new.items()))
            after = self._indicator_signs(), self.next_event, self.get(self.binary.switches)
            if before != after or not np.array_equal(self.states(), self._point.states):
                raise self._refuse(
                    f"cannot follow a smooth change of {self.binary.names(new)} at {time:.6g} s: "
                    "that sets off an event in it, whose time cannot be found. Change it in steps"
                )
            self.set(tuple(self._smooth.items()))
        self._stepped |= new
        if self._first_event is None and self._is_running(time):
            self._first_event = time

    def handle_event(self) -> Floats:
        with self.failing("failed at an event"):
            point, new, self._waiting = self._here(), self._waiting, {}
            due = new or self._asks_for_event or point.time >= self.next_event - _ROUNDING
            before, reached = self._signs, self._indicator_signs()
            self._event(tuple(new.items()))
            self._signs, self._point = self._indicator_signs(), point._replace(states=self.states())
        self._stepped |= new
        self._has_moved, self._asks_for_event = self._is_running(point.time), False
        if due or not before == reached == self._signs:
            if not self._has_moved:
                self._opening.append((point, tuple(new.items())))
            elif self._first_event is None:
                self._first_event = point.time
        return self._point.states.copy()

    def snapshot(self) -> Assignments:
        """Give none, since FMI cannot set them. So it must not have had an event."""
        if self._first_event is not None:
            raise self._refuse(
                "has had events while the case settled, and FMI cannot hand its discrete states "
                'on to the run. Give the scenario start = "initial"'
            )
        return ()

    def resume(self, states: Floats, snapshot: Assignments) -> None:
        with self.failing("cannot take its new values"):
            self.set_states(states)
        self.handle_event()

    def recover(self, time: float) -> None:
        """Start again after an error, so that a shorter step can work, if nothing would be lost."""
        if self.fmu.status != ERROR or not self.binary.library.strict:
            return
        self._cause = self.binary.library.reason() or self._cause
        if self._first_event is not None:
            return
        with suppress(SolveError), self.failing("cannot start again"):
            if not self._has_moved or self._delays(self.given.parameters) is False:
                self._catch_up()
                self._go_to(self._point)
                self.set(tuple(self._smooth.items()))
                return
        self.fmu.close()

    def failure(self, what: str) -> SolveError:
        """Make the error. Once FMI bars further calls, the cause stays what it was."""
        self.settings, reason = None, self.binary.library.reason()
        if self.fmu.status or self._cause:
            reason = self._cause = reason or self._cause
        what = self._refusal or (f"{what}: {reason}" if reason else f"{what}.")
        return SolveError(f"{self.name} ({self.binary.name}) {what}")

    def examine(self, settings: Settings, time: float) -> tuple[bool, bool]:
        """Find whether it has a clock, and whether it has a delay. It must be initialized after."""
        self._origin, ticks = (settings.inputs, time), False
        with suppress(SolveError), self.failing("cannot be examined"):
            self._start_over(settings.parameters)
            ticks = self.next_event < math.inf
            ticks = hidden_memory.keeps_ticking(self, time)
        self._cause = ""
        return ticks or self.binary.has_clocks, bool(self._delays(settings.parameters))

    def _refuse(self, what: str) -> SolveError:
        """Make the error for a change that it cannot take. A run must not go on with it."""
        self._refusal = self._refusal or what + "."
        self.fmu.close()
        return self.failure(what)

    def _is_running(self, time: float) -> bool:
        """Whether `time` is after the instant of its start."""
        return self._has_moved or abs(time - self._origin[1]) > _AT_ONCE

    def _take_fixed(self, new: Mapping[Scalar, Any], time: float) -> None:
        """Initialize it again with the `given` parameters, unless that would lose something."""

        def refusal(cause: str) -> SolveError:
            return self._refuse(
                f"cannot take a new value of {self.binary.names(new)} at {time:.6g} s: for a fixed "
                f"parameter it must be initialized again, and {cause}. Make it an input or a "
                "tunable parameter"
            )

        running = self._is_running(time)
        if running and self._first_event is not None:
            raise refusal(f"would forget its event at {self._first_event:.6g} s")
        if running and self.next_event < math.inf:
            raise refusal("would restart its time events")
        with self.failing(f"cannot take its new values at {time:.9g} s"):
            before = self._signs, self.next_event, self.get(self.binary.discretes)
            if running and (delays := self._delays(self.given.parameters)) is not False:
                raise refusal(f"{'would' if delays else 'might'} lose the history of a delay")
            self._catch_up()
            after = self._indicator_signs(), self.next_event, self.get(self.binary.discretes)
            if running and before != after:
                raise refusal("with that value it starts in another discrete state")
            self._go_to(self._point)
            if not running:
                self._event(tuple(self._stepped.items()))
                self._signs = self._indicator_signs()
            self.set(tuple(self._smooth.items()))

    def _catch_up(self) -> None:
        """Initialize it as at first but with the `given` parameters, and repeat its opening."""
        self._start_over(self.given.parameters)
        for point, taken in self._opening:
            self._go_to(point)
            self._event(taken)

    def _start_over(self, parameters: Assignments) -> None:
        """Reset it, and initialize it at its first time and with its first inputs."""
        (inputs, time), fmu = self._origin, self.fmu
        if not self._unused:
            fmu.reset()
        self._unused, fmu.time = False, time
        fmu.setupExperiment(startTime=time)
        self.set(parameters)
        fmu.enterInitializationMode()
        self.set(inputs)
        fmu.exitInitializationMode()
        self._iterate()

    def _delays(self, parameters: Assignments) -> bool | None:
        """Find whether it has a delay, or give None. It must be initialized after."""
        from fmpy.fmi1 import FMICallException

        binary, on_step = self.binary, self.fmu.on_step
        if binary.known_to_delay is not None:
            return binary.known_to_delay
        try:
            self.fmu.on_step = None
            for trial in hidden_memory.TRIALS:
                with suppress(FMICallException, SolveError):
                    self._start_over(parameters)
                    return hidden_memory.remembers(self, self._origin[1], trial, *binary.reals)
                binary.library.reason()  # A trial's complaints are the cause of nothing.
            return None
        finally:
            self.fmu.on_step = on_step

    def _event(self, new: Assignments) -> None:
        self.fmu.enterEventMode()
        self.set(new)
        self._iterate()

    def _completed_step(self, asks_for_event: bool) -> None:
        """Keep the point, unless an event is due there. FMI lets the time go back by one step."""
        self._asks_for_event |= asks_for_event
        self._has_moved = self._is_running(self.fmu.time)
        if not asks_for_event and self.fmu.time < self.next_event - _ROUNDING:
            self._point = self._here()

    def _here(self) -> _Point:
        return _Point(self.fmu.time, self.states(), tuple(self._smooth.items()), self.fmu.driven)

    def _go_to(self, point: _Point) -> None:
        self.fmu.setTime(point.time)
        self.set_states(point.states)
        self.set(point.held)
        self.fmu.setReal(*point.driven)

    def _indicator_signs(self) -> list[bool]:
        if self.binary.indicators:
            self.fmu.getReal([])
        return list(self.indicators() > 0)


def _doubles(numbers: Floats) -> Any:
    return (ctypes.c_double * numbers.size).from_buffer(numbers.data)


class ForeignBinary(Binary):
    """Another tool's library. Finite differences give its Jacobian, as its own may be wrong."""

    instance_type = ForeignInstance

    def __init__(self, model: ForeignModel) -> None:
        self.library = library = loader.load(model.archive, model.interface)
        self.name, self._model = model.name, model
        self.own, self.nonlinear, self._shield = "", False, None
        self.numeric = self.remembers = True
        self.scalars, self.indicators = values.scalars(model), model.indicators
        self.ours = port.scalars({scalar.reference for scalar in self.scalars.values()})
        """The port's quantities in our convention, which `port.Ported` adds to the FMU's own."""
        self.states = [state for state, _ in model.states]
        self.rate_references = [self.scalars[rate].reference for _, rate in model.states]
        self._sort_variables()
        self.counts_steps = (
            not library.abilities.completedIntegratorStepNotNeeded
            if library.fmi2
            else bool(library.abilities.needsCompletedIntegratorStep)
        )
        self.has_clocks = any(v.type == "Clock" for v in library.description.modelVariables)
        self.known_to_delay = None if self.counts_steps else False
        """Whether it has a delay, where that takes no trial. One needs the completed steps."""
        if library.made_by_omc:
            self.known_to_delay = hidden_memory.delays_in_sources(model.archive.folder)
        self.live = WeakSet[ForeignInstance]()
        self.latest = Settings((), ())
        """The settings of the instance that was last initialized."""
        self.findings = WeakKeyDictionary[Settings, tuple[bool, bool]]()
        """What `ForeignInstance.examine` has found."""
        _, prototype, shield = library.current()
        self._direct = bool(library.fmi2 and shield and not model.port)
        """Whether the C kernel can call the library itself, without passing through Python."""
        self.addresses = callbacks.ADDRESSES
        if self._direct:
            self.addresses = addresses(prototype, HOT_FUNCTIONS)

    def _sort_variables(self) -> None:
        every = [(self.scalars[name], e.variable) for name, e in self._model.elements.items()]
        self.stepwise = {s for s, v in every if v.variability in ("discrete", "tunable")}
        """The variables that may change only at an event."""
        own = [(s, v) for s, v in every if v.causality in ("local", "output")]
        discretes = (s for s, v in own if v.variability == "discrete" and s.type != "String")
        self.discretes = sorted(set(discretes))
        self.switches = [scalar for scalar in self.discretes if scalar.type != "Real"]
        """The discrete variables that a smooth change leaves as they are."""
        smooth = [(s.reference, v) for s, v in every if s.type == "Real" and s not in self.stepwise]
        self.reals = (
            sorted({reference for reference, v in smooth if v.causality == "input"}),
            sorted({reference for reference, v in smooth if v.causality in ("local", "output")}),
        )
        """The references of the continuous inputs, and of the other continuous variables."""

    @property
    def sampled(self) -> bool:  # type: ignore[override]
        return any(ticks for ticks, _ in self._examined())

    @property
    def delays(self) -> bool:  # type: ignore[override]
        return any(delays for _, delays in self._examined())

    def _examined(self) -> list[tuple[bool, bool]]:
        """Give the findings for the values that its instances have, or for the latest ones."""
        wanted = [instance.given for instance in self.live] or [self.latest]
        if self.library.single and self.live:
            return list(self.findings.values())
        for settings in wanted:
            if settings not in self.findings:
                with output_capture.calling():
                    spare = ForeignInstance(self)
                    try:
                        self.findings[settings] = spare.examine(settings, 0.0)
                    finally:
                        spare.release()
        return [self.findings[settings] for settings in wanted]

    def names(self, scalars: Mapping[Scalar, Any]) -> str:
        """List some of its variables, for a message."""
        return listing(name for name, s in (self.scalars | self.ours).items() if s in scalars)

    def instantiate(self) -> Any:
        fmu: Any = Handle(self._model)
        if mapped := self._model.port:
            fmu = port.Ported(fmu, mapped, self.scalars, self.ours)
        return _Tracked(fmu, self._direct)
