"""One live instance of a Co-Simulation FMU, of FMI 2 or FMI 3."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pyharness.errors import SolveError
from pyharness.fmu import output_capture
from pyharness.fmu.imported.loader import Library
from pyharness.fmu.instance import Assignments, Settings, Values

_DISCARD, _FATAL = 2, 4
"""Two of FMI's statuses: a step was refused, and the FMU can no longer be called."""


class Cosimulation(Values):
    """An instance that integrates itself. Get it from `started`, in `output_capture.calling()`."""

    def __init__(self, library: Library) -> None:
        self.library = library
        self.fmu = library.instantiate()
        self.time = 0.0
        self.status = 0
        """The FMI status of the call that failed, or 0."""

    def step(self, until: float) -> None:
        """Advance to a later time, with the inputs held."""
        with self.failing(f"its step from {self.time:.9g} s to {until:.9g} s"):
            outcome = self.fmu.doStep(self.time, until - self.time)
        if not self.library.fmi2 and (outcome[1] or outcome[2]):
            raise SolveError(
                f"{self.library.name} ended the run in its step from {self.time:.9g} s "
                f"to {until:.9g} s. {output_capture.reason()}".strip()
            )
        self.time = until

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
            self.status = error.status
            verb = "discarded" if error.status == _DISCARD else "failed in"
            reason = output_capture.reason()
            ending = f": {reason}" if reason else "."
            raise SolveError(f"{self.library.name} {verb} {what}{ending}") from None


@contextmanager
def started(
    library: Library, settings: Settings, tolerance: float, time: float = 0.0
) -> Iterator[Cosimulation]:
    """Initialize a new instance at `time`, in seconds, and free it when the block ends."""
    instance = Cosimulation(library)
    instance.time = time
    try:
        with instance.failing(f"its initialization at {time:.9g} s"):
            instance.fmu.setupExperiment(tolerance=tolerance, startTime=time)
            instance.set(settings.parameters)
            instance.fmu.enterInitializationMode()
            instance.set(settings.inputs)
            instance.fmu.exitInitializationMode()
        yield instance
    finally:
        if instance.status <= _DISCARD:
            with suppress(SolveError), instance.failing("its end"):
                instance.fmu.terminate()
        if instance.status != _FATAL:  # after that, FMI allows no call at all
            library.free(instance.fmu)
