"""Running a case with sampled controllers in the loop."""

from collections import deque
from collections.abc import Callable
from contextlib import ExitStack

from pyharness.case.case import Case
from pyharness.case.controller_targets import Target
from pyharness.case.scenario import Event, Scenario
from pyharness.dae.network import Network
from pyharness.errors import CaseError, SolveError, listing
from pyharness.frozen import Frozen
from pyharness.recording.recorder import Recorder
from pyharness.transient.controllers.sampler import TOGETHER, Sampler
from pyharness.transient.ida.solver import INSTANT
from pyharness.transient.loop import Runner


class SampledRunner(Runner):
    """IDA stops at each sample and goes on with its history, unless a link jumps there.

    It can also go on past its stop, with another recorder. It is closed with `stack`.
    """

    recorder: Recorder
    stimulus: Callable[[Network, float], None] | None = None
    """Sets a smooth disturbance at a time, in the network's `offset`."""
    unfitted = False
    """Whether it stands at start values, which the rates do not fit yet."""

    def __init__(
        self,
        case: Case,
        scenario: Scenario,
        recorder: Recorder,
        tolerance: float,
        loss: float,
        stack: ExitStack,
    ) -> None:
        """It starts at the recorder's first time, and stops at its last."""
        self.sampler = Sampler(case, recorder.next_time, tolerance, stack)
        super().__init__(case, scenario, recorder, tolerance, loss)
        stack.callback(lambda: self.network.close())
        self.t = self.switched = recorder.next_time
        self.stop = float(recorder.times[-1])

    def extend(self, recorder: Recorder, events: tuple[Event, ...] = ()) -> None:
        """Run on, with a recorder whose first time is now."""
        self.recorder, self.stop, self.surge = recorder, float(recorder.times[-1]), None
        self.pending = deque(event for event in events if event.at < self.stop)
        self._attach()
        recorder.add(self.z)
        if self.unfitted:
            self.unfitted = False
            self._restart()
        self._proceed()

    @property
    def _moving(self) -> bool:
        return super()._moving or self.stimulus is not None

    def _attach(self) -> None:
        super()._attach()
        self.sampler.attach(self.network)
        self.sampler.hold(self.t)
        network, n = self.network, self.network.layout.states
        # A link may jump by a tenth of its tolerance, since a restart costs ten samples or more.
        # A current into a bus may not jump at all: its node resistor would turn that into volts.
        self._leeway = 10 * self.tolerance * network.scale[n:]
        self._leeway[network.layout.voltage_axes - n] = 0

    def _drive(self, t: float) -> None:
        driven = self.driven
        super()._drive(t)
        if driven != self.driven:
            self.sampler.hold(t)
        if self.stimulus:
            self.stimulus(self.network, t)

    def _take_events(self) -> None:
        self._sample(running=False)
        super()._take_events()

    def _advance(self, end: float, running: bool = False) -> bool:
        while True:
            until = self.sampler.next_time if self.sampler.next_time + TOGETHER < end else end
            if until < self.t + TOGETHER:  # a restart has passed it
                return False
            count = self.recorder.count
            try:
                root = super()._advance(until, running)
            except SolveError:
                if not running or count != self.recorder.count:
                    raise
                self._restart()  # the step of an input was too much for IDA's history
                return False
            if root or until == end or abs(self.t - until) > INSTANT * max(abs(until), 1):
                return root
            if self._sample(running=True):
                return False
            running = True

    def _sample(self, running: bool) -> bool:
        """Let the controllers act. Gives whether the integration had to start afresh."""
        if self.sampler.next_time > self.t + TOGETHER:
            return False
        self._drive(self.t)
        network, t, z = self.network, self.t, self.z
        if not (changed := self.sampler.sample(t, z)):
            return False
        others = [(name, target) for name, target in changed if not target.held]
        if others and self._set(others):
            return True
        if not any(target.held for _, target in changed):
            return False
        before = network.residual(t, z), self._signs()
        self.sampler.hold(t)
        jumps = abs(network.residual(t, z) - before[0])[network.layout.states :]
        if running and not (jumps > self._leeway).any() and before[1] == self._signs():
            return False
        self._restart()
        return True

    def _signs(self) -> list[bool]:
        return (
            (self.stepper.indicators(self.t, self.z) > 0).tolist() if self.network.eventful else []
        )

    def _set(self, changed: list[tuple[str, Target]]) -> bool:
        """Change what is no real input, as an event does. Gives whether anything changed."""
        values = {target.name: self.sampler.written[target] for _, target in changed}
        case = self.schedule.at(self.t)
        changed = [(n, t) for n, t in changed if case[t.name] != values[t.name]]
        if not changed:
            return False
        time, logged = round(self.t, 9), len(self.log)
        try:
            self._switch([Event(time, set=Frozen(values))])
        except CaseError as error:
            names = listing(dict.fromkeys(name for name, _ in changed))
            raise SolveError(f"The controller {names} wrote what cannot be: {error}") from None
        self.log[logged:] = [
            (time, f"{name} sets {target.name} = {values[target.name]}")
            for name, target in changed
            if target.type != "Real"
        ]
        return True
