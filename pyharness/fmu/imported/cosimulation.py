"""One live instance of a Co-Simulation FMU, of FMI 2 or FMI 3."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ctypes import byref, c_bool, c_double

from pyharness.compiler.imported.description import ForeignModel
from pyharness.errors import SolveError
from pyharness.fmu import output_capture
from pyharness.fmu.imported.handle import DISCARD, Handle
from pyharness.fmu.instance import Assignments, Settings, Stopped, Values

_LAST_SUCCESSFUL_TIME, _TERMINATED = 2, 3
"""Two of the statuses that an FMI 2 instance can be asked for."""


class Cosimulation(Values):
    """An instance that integrates itself. Get it from `started`, in `output_capture.calling()`.

    FMI forbids reading its variables between `take` and the next `step`.
    """

    def __init__(self, model: ForeignModel, name: str, time: float) -> None:
        self.fmu = Handle(model)
        self.library, self.name, self.time = self.fmu.library, name, time

    def step(self, until: float) -> None:
        """Advance to a later time, with the inputs held.

        An FMU that asks to stop raises `Stopped`. It can still be read, and `time` is where it is.
        """
        with self.failing(f"its step from {self.time:.9g} s to {until:.9g} s"):
            stopped_at = (self._step2 if self.library.fmi2 else self._step3)(until)
        if stopped_at is None:
            self.time = until
            return
        self.time = min(stopped_at, until) if stopped_at > self.time else self.time
        raise Stopped(self.name, self.library.reason())

    def _step2(self, until: float) -> float | None:
        """Take a step of FMI 2. Gives the time reached if the FMU asks to stop, and else None."""
        from fmpy.fmi1 import FMICallException

        try:
            self.fmu.doStep(self.time, until - self.time)
        except FMICallException as error:
            stopped_at = None
            with suppress(FMICallException):  # An FMU need not know its statuses.
                if error.status == DISCARD and self.fmu.getBooleanStatus(_TERMINATED):
                    stopped_at = self.time
                    stopped_at = self.fmu.getRealStatus(_LAST_SUCCESSFUL_TIME)
            if stopped_at is None:
                raise
            return stopped_at
        if self.library.made_by_omc and (words := self.fmu.last_words) is not None:
            output_capture.note(words)
            return until
        return None

    def _step3(self, until: float) -> float | None:
        """Likewise in FMI 3. FMPy's `doStep` would lose the request to stop with a discard."""
        from fmpy.fmi1 import FMICallException

        event, stop, early, reached = c_bool(), c_bool(), c_bool(), c_double(until)
        results = byref(event), byref(stop), byref(early), byref(reached)
        try:
            self.fmu.fmi3DoStep(self.fmu.component, self.time, until - self.time, True, *results)
        except FMICallException as error:
            if error.status == DISCARD and stop:
                return reached.value if reached.value < until else self.time
            raise
        if early and not stop:
            output_capture.note(b"it returned early, which it was not allowed to.")
            raise FMICallException("fmi3DoStep", DISCARD)
        return reached.value if stop else None

    def take(self, assignments: Assignments) -> None:
        """Set inputs or tunable parameters between two steps."""
        with self.failing(f"a change of its values at {self.time:.9g} s"):
            self.set(assignments)

    @contextmanager
    def failing(self, what: str) -> Iterator[None]:
        """Turn an FMI error inside the block into a `SolveError` that names the FMU and `what`."""
        from fmpy.fmi1 import FMICallException

        try:
            yield
        except FMICallException as error:
            verb = "discarded" if error.status == DISCARD else "failed in"
            reason = self.library.reason()
            ending = f": {reason}" if reason else "."
            raise SolveError(f"{self.library.name} {verb} {what}{ending}") from None


@contextmanager
def started(
    model: ForeignModel, name: str, settings: Settings, tolerance: float, time: float
) -> Iterator[Cosimulation]:
    """Initialize a new instance at `time`, in seconds, and free it when the block ends.

    `name` is that of its device or controller.
    """
    instance = Cosimulation(model, name, time)
    try:
        with instance.failing(f"its initialization at {time:.9g} s"):
            instance.fmu.setupExperiment(tolerance=tolerance, startTime=time)
            instance.set(settings.parameters)
            instance.fmu.enterInitializationMode()
            instance.set(settings.inputs)
            instance.fmu.exitInitializationMode()
        yield instance
    finally:
        instance.fmu.close()
