"""One case of a batch, with its results computed when a metric first asks for them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from pyharness.analysis.modal.modes import Modes, modes_of
from pyharness.case.case import Case
from pyharness.errors import CaseError, Error, SolveError
from pyharness.linear.descriptor import pencil
from pyharness.recording.run import Run
from pyharness.steady.point import Point, steady_state


class Sample:
    """What a metric is given: `number`, `case`, `scenario`, `point`, `modes` and `run`."""

    def __init__(
        self,
        case: Case,
        scenario: str | None = None,
        record: Sequence[str] | None = None,
        near: Point | None = None,
        number: int = 0,
    ) -> None:
        self.case, self.scenario, self.number = case, scenario, number
        self._record, self._near = record, near
        self._found: dict[str, Any] = {}

    @classmethod
    def of_run(cls, run: Run, scenario: str) -> "Sample":
        """For measuring a run that is already made."""
        sample = cls(run.case, scenario)
        sample._found["run"] = run
        return sample

    @property
    def point(self) -> Point:
        return self._once("point", lambda: steady_state(self.case, self._near))

    @property
    def modes(self) -> Modes:
        return self._once("modes", self._linearize)

    @property
    def run(self) -> Run:
        """A run that diverged raises `SolveError`, as one that failed does; its `run` has it."""
        return self._once("run", self._simulate)

    def status(self, error: Error) -> str:
        """What a batch calls an error that was raised while this sample was measured."""
        if not isinstance(error, SolveError):
            return "invalid" if error in self._found.values() else "error"
        if error is self._found.get("point"):
            return "no_steady_state"
        return "diverged" if error.run and error.run.diverged else "solver_failure"

    def _linearize(self) -> Modes:
        model = None
        if "point" not in self._found:  # it is faster to find both at once
            with suppress(Error):
                model = pencil(self.case, near=self._near)
                self._found["point"] = model.point
        return modes_of(model or pencil(self.point))

    def _simulate(self) -> Run:
        from pyharness.transient.simulate import simulate

        if self.scenario is None:
            raise CaseError("there is no run, because the batch has no scenario.")
        steady = self.case.scenario(self.scenario).start == "steady"
        start = self.point if steady and self.case.capabilities.steady_state else self.case
        run = simulate(start, self.scenario, record=self._record)
        if run.diverged:
            error = SolveError(run.warnings[0])
            error.run = run
            raise error
        return run

    def _once(self, name: str, compute: Callable[[], Any]) -> Any:
        if name not in self._found:
            try:
                self._found[name] = compute()
            except Error as error:
                self._found[name] = error
        if isinstance(found := self._found[name], Error):
            raise found
        return found
