"""One case of a batch, with its results computed when a metric first asks for them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from pyharness.analysis.modal.modes import Modes, is_periodic, modes, modes_of
from pyharness.case.case import Case
from pyharness.errors import CaseError, Error, SolveError
from pyharness.linear.descriptor import pencil
from pyharness.recording.run import Run
from pyharness.steady.point import Point, steady_state
from pyharness.warning import ResultWarning


class NoVerdict(CaseError):
    """A metric needs the modes, and those leave out a dead time or a clock."""


class Sample:
    """One case of a batch, as a metric is given it.

    `point`, `modes` and `run` are each computed on first use. If that fails, every use raises the
    same error.

    Args:
        case: The case, with the sample's values.
        scenario: The name of the scenario to run, or None if there is no run.
        record: The variables that the run records, as `simulate` takes them.
        near: A steady state from which to start the search for this one.
        number: The sample's number in its batch.
        in_time: Whether the scenario is run. If not, `after` only applies its events.
    """

    def __init__(
        self,
        case: Case,
        scenario: str | None = None,
        record: Sequence[str] | None = None,
        near: Point | None = None,
        number: int = 0,
        in_time: bool = True,
    ) -> None:
        case = case.for_scenario(scenario)
        self.case, self.scenario, self.number = case, scenario, number
        self._record, self._near, self._in_time = record, near, in_time
        self._outcomes: dict[str, Any] = {}
        self.before: Sample | None = None
        """The sample whose scenario has led to this one, if this is its `after`."""

    @classmethod
    def of_run(cls, run: Run, scenario: str | None) -> "Sample":
        """Wrap a run of the named scenario that has not failed, so that metrics can measure it."""
        sample = cls(run.case, scenario)
        with suppress(SolveError):
            sample._once("run", lambda: _finished(run))
        return sample

    @classmethod
    def of_results(cls, case: Case, scenario: str | None, **known: Any) -> "Sample":
        """Wrap a `point`, `modes` or `run` that is at hand, or the error that it has raised."""
        sample = cls(case, scenario)
        sample._outcomes |= {name: found for name, found in known.items() if found is not None}
        return sample

    @property
    def point(self) -> Point:
        """The steady state of the case, before any event."""
        return self._once("point", lambda: steady_state(self.case, self._near))

    @property
    def modes(self) -> Modes:
        """The modes at that steady state."""
        return self._once("modes", self._linearize)

    @property
    def run(self) -> Run:
        """The run of the scenario.

        A run that diverges raises `SolveError`, as one that fails does. The error's `run` holds it.
        """
        return self._once("run", self._simulate)

    @property
    def after(self) -> "Sample":
        """The case as the scenario leaves it, as a sample without a scenario.

        If the sample is `in_time`, what its run has tripped is disconnected too.
        """
        return self._once("after", self._leave)

    @property
    def warnings(self) -> tuple[ResultWarning, ...]:
        """The warnings of the results that have been computed so far, and of a run that failed."""
        found: list[ResultWarning] = []
        for outcome in (self._outcomes.get(name) for name in ("point", "modes", "run")):
            result = getattr(outcome, "run", None) if isinstance(outcome, Error) else outcome
            found += result.warnings if result else ()
        if isinstance(after := self._outcomes.get("after"), Sample):
            found += after.warnings
        return tuple(dict.fromkeys(found))

    def status(self, error: Error) -> str:
        """Give the status that a batch records for an error raised while measuring this sample."""
        if not isinstance(error, SolveError):
            return "invalid" if error in self._outcomes.values() else "error"
        if any(error is known._outcomes.get("point") for known in (self, self.before or self)):
            return "no_steady_state"
        if error.run and error.run.diverged:
            return "diverged"
        return "stopped" if error.run and error.run._stop else "solver_failure"

    def _linearize(self) -> Modes:
        if is_periodic(self.case):
            return modes(self.point)
        model = None
        if "point" not in self._outcomes:  # it is faster to find both at once
            with suppress(Error):
                model = pencil(self.case, near=self._near)
                self._outcomes["point"] = model.point
        return modes_of(model or pencil(self.point))

    def _simulate(self) -> Run:
        from pyharness.transient.simulate import simulate

        if not self._in_time:
            raise NoVerdict("the trip was not run in time. Give a time to stop.")
        if self.scenario is None:
            raise CaseError("there is no run, because the batch has no scenario.")
        steady = self.case.scenario(self.scenario).start == "steady"
        start = self.point if steady and self.case.capabilities.linear_model else self.case
        return _finished(simulate(start, self.scenario, record=self._record))

    def _leave(self) -> "Sample":
        assert self.scenario
        case = self.case.after(self.scenario)
        if not self._in_time:
            after = Sample(case, near=self._near, number=self.number, in_time=False)
        else:
            for waits in (w for w in self.run.warnings if w.code == "synchronism" and not w.time):
                raise NoVerdict(f"what its events leave is not known: {waits}")
            after = Sample(self.run._with_trips(case), near=self._near, number=self.number)
            after._outcomes["run"] = self.run
        after.before = self
        return after

    def _once(self, name: str, compute: Callable[[], Any]) -> Any:
        """Compute a result on first use, and remember it or the error that it raised."""
        if name not in self._outcomes:
            try:
                self._outcomes[name] = compute()
            except Error as error:
                self._outcomes[name] = error
        if isinstance(outcome := self._outcomes[name], Error):
            raise outcome
        return outcome


def _finished(run: Run) -> Run:
    """Refuse to have a run measured that diverged, or that a model has cut short."""
    if run.diverged:
        error = SolveError(run.warnings[0])
        error.run = run
        raise error
    run._check_finished()
    return run
