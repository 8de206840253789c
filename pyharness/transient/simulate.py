"""Running a scenario, with its arguments checked."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from pyharness.case import units
from pyharness.case.case import Case
from pyharness.case.scenario import Scenario
from pyharness.case.schedule import stages
from pyharness.compiler.model.domains import ABC
from pyharness.dae import variables, violations
from pyharness.errors import CaseError, SolveError, entry, listing
from pyharness.fmu import output_capture
from pyharness.frozen import Frozen
from pyharness.recording.recorder import Recorder
from pyharness.recording.run import Run
from pyharness.steady.point import Point
from pyharness.transient.controllers.lead_in import at_time_zero
from pyharness.transient.cosimulate import cosimulate
from pyharness.transient.ida.integrator import Diverged
from pyharness.transient.loop import Runner
from pyharness.transient.start import phase_start, start_state

_POINTS = 100
"""In each cycle of an abc run that states no interval."""


def simulate(
    case: Case | Point,
    scenario: str | None = None,
    *,
    stop: float | str | None = None,
    interval: float | str | None = None,
    record: Sequence[str] | None = None,
    tolerance: float = 1e-6,
) -> Run:
    """Run a scenario, by default the case's only one; or, with `stop` alone, run without events.

    `stop` and `interval` (s) take the place of the scenario's. `record` holds the names or
    patterns to keep: by default the states, each device's powers, and each bus's voltage, angle and
    frequency. `tolerance` is the integrator's relative one. A run that diverges is stopped and
    returned. One that fails raises `SolveError`, whose `run` holds what was computed. An abc case
    has no steady state, and settles before time 0 instead.
    """
    own = case.case if isinstance(case, Point) else case
    if scenario is None and stop is None and len(own.scenarios) == 1:
        scenario = own.only_scenario(None)
    if scenario is None and stop is None:
        names = f"one of its scenarios ({listing(own.scenarios)}) or " if own.scenarios else ""
        raise CaseError(f"{own.title}: a run needs {names}a time to stop.")
    changes = {}
    for key, value in (("stop", stop), ("interval", interval)):
        if value is not None:
            with entry(key):
                changes[key] = units.number(value, "s")
    start = "steady" if isinstance(case, Point) else own.usual_start
    chosen = Scenario(changes["stop"], start=start) if scenario is None else own.scenario(scenario)
    if not 1e-12 <= tolerance <= 1e-2:
        raise CaseError(f"tolerance is {tolerance:g}, but must be between 1e-12 and 0.01.")
    return integrate(case, replace(chosen, **changes), record, tolerance)  # type: ignore[arg-type]


def integrate(
    where: Case | Point,
    scenario: Scenario,
    record: Sequence[str] | None = None,
    tolerance: float = 1e-6,
    injection: Mapping[str, complex] | None = None,
) -> Run:
    """`simulate` for any scenario. `injection` holds currents that flow into buses after time 0."""
    point, case = (where, where.case) if isinstance(where, Point) else (None, where)
    if case.sole and case.sole.model.steps_itself:
        return cosimulate(case, scenario, record, tolerance)
    wanted = (
        variables.usual(stages(case, scenario)) if record is None else variables.find(case, record)
    )
    if case.kind == ABC and scenario.interval is None:
        scenario = replace(scenario, interval=1 / (_POINTS * case.system.frequency))
    recorder = Recorder(scenario, wanted)
    recorder.watch = violations.Watch(case)
    with output_capture.calling(), ExitStack() as stack:
        runner: Runner
        if case.sampled:
            runner = sampled = at_time_zero(case, scenario, tolerance, stack)
            run = partial(sampled.extend, recorder, scenario.events)
        else:
            if case.kind == ABC:
                bare = replace(case, scenarios=Frozen(), batches=Frozen(), controllers=Frozen())
                start, loss = phase_start(bare, scenario.start, tolerance)
            else:
                start, loss = start_state(case, scenario, point)
            runner = Runner(case, scenario, recorder, tolerance, loss)
            run = partial(runner.run, start, injection or {})
        try:
            run()
        except Diverged as diverged:
            stopped, bound = diverged.args
            note = f"the run diverged, and was stopped at {stopped:.6g} s: "
            note += f"{bound} left all physical bounds."
            runner.notes.insert(0, note)
            logging.getLogger("pyharness").warning("%s: %s", case.title, note)
            return runner.result(diverged=True)
        except SolveError as error:
            error.run = runner.result()
            raise
        finally:
            runner.network.close()
    return runner.result()
