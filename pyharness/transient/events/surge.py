"""Telling a switching surge from divergence.

A current that is cut drives a brief surge into a cable, or into a transformer's core. For a short
time after a switching, a voltage beyond its bound therefore does not end the run. If the run fails
soon after all the same, it was no surge, and the run is cut back to where the bound was passed.
"""

import math
from typing import NamedTuple

from pyharness.errors import SolveError
from pyharness.recording.recorder import Bookmark, Recorder
from pyharness.transient.events.source import Effect, EventSource
from pyharness.transient.ida.integrator import VOLTAGE_BOUND, Diverged
from pyharness.transient.state import RunState
from pyharness.warning import ResultWarning

_DURATION = 0.1
"""For so many seconds after a switching, a high voltage may be a surge."""


class _Suspected(NamedTuple):
    """A divergence that was taken for a surge, and how much the run had gathered by then."""

    diverged: Diverged
    recorder: Recorder
    bookmark: Bookmark
    warnings: int
    events: int


class Surges(EventSource):
    """Lifts the bound on voltages for the length of a surge."""

    def __init__(self) -> None:
        self._last: _Suspected | None = None

    def recover(self, run: RunState, error: Diverged | SolveError) -> bool:
        last, recorder = self._last, run.output
        if not isinstance(recorder, Recorder):
            return False
        if isinstance(error, Diverged) and error.resume and error.time <= run.switched + _DURATION:
            counts = len(run.warnings), len(run.log)
            self._last = _Suspected(error, recorder, recorder.bookmark(), *counts)
            (run.t, run.z, run.rates), run.bounded_voltages = error.resume, False
            text = (
                f"{error.what} passed {VOLTAGE_BOUND} pu after the switching at "
                f"{run.switched:.6g} s. A current that is cut at once makes such a surge; a "
                "Breaker opens without it."
            )
            run.warnings.append(
                ResultWarning("surge", text, error.place, VOLTAGE_BOUND, run.switched)
            )
            return True
        time = error.time if isinstance(error, Diverged) else run.t
        if last and last.recorder is recorder and time < last.diverged.time + 2 * _DURATION:
            recorder.cut_back(last.bookmark)
            del run.warnings[last.warnings :], run.log[last.events :]
            raise last.diverged from None
        return False

    def next_time(self, run: RunState) -> float:
        return math.inf if run.bounded_voltages else run.switched + _DURATION

    def fire(self, run: RunState) -> Effect:
        run.bounded_voltages = True
        return Effect.RECONFIGURE
