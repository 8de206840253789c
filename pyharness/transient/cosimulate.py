"""Running a Co-Simulation FMU by itself. It takes one step for each output point."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from pyharness.case.case import Case
from pyharness.case.device import Device
from pyharness.case.scenario import Scenario
from pyharness.case.schedule import Schedule
from pyharness.compiler.imported.description import ForeignModel
from pyharness.dae import variables, violations
from pyharness.errors import CaseError, SolveError, entry
from pyharness.fmu import output_capture
from pyharness.fmu.imported import cosimulation, loader, model_exchange
from pyharness.fmu.imported.loader import Library
from pyharness.fmu.instance import Assignments
from pyharness.frozen import Frozen
from pyharness.recording.recorder import Recorder
from pyharness.recording.run import Run
from pyharness.recording.storage import Spool
from pyharness.transient.ida.solver import INSTANT


def cosimulate(
    case: Case, scenario: Scenario, record: Sequence[str] | None, tolerance: float
) -> Run:
    """Inputs are held over each step. An event between two output points splits that step."""
    device = case.sole
    assert device and isinstance(device.model, ForeignModel)
    model = device.model
    wanted = variables.usual([case]) if record is None else variables.find(case, record)
    times = Recorder(scenario, wanted).times
    spool = Spool(len(times), len(wanted))
    log: list[tuple[float, str]] = []
    held: Assignments = ()
    schedule, pending = Schedule(case, scenario), deque(scenario.events)

    def result() -> Run:
        units = Frozen((reading.name, reading.unit) for reading in wanted)
        reached, values = times[: spool.count], spool.values()
        notes = violations.warnings(case, wanted, values, reached)
        return Run(case, reached, units, tuple(log), False, values, notes)

    def update(time: float) -> None:
        nonlocal held
        inputs = model_exchange.settings(
            schedule.at(time).devices[device.name].design, loaded
        ).inputs
        instance.take(tuple(set(inputs) - set(held)))
        held = inputs

    with output_capture.calling():
        loaded = loader.load(model.archive, model.interface)
        _check(case, device, scenario, loaded)
        scalars = [loaded.scalars[model.names[reading.path]] for reading in wanted]
        settings = model_exchange.settings(device.design, loaded)
        held = settings.inputs
        try:
            with cosimulation.started(loaded, settings, tolerance) as instance:
                for time in times.tolist():
                    while pending and pending[0].at < time - INSTANT:
                        event = pending.popleft()
                        if instance.time < event.at - INSTANT:
                            instance.step(event.at)
                        schedule.apply(event, event.at)
                        log.append((event.at, str(event)))
                        update(event.at)
                    if time:
                        instance.step(time)
                    if schedule.ramps:
                        update(time)
                        schedule.advance(time)
                    with instance.failing(f"giving its values at {time:.9g} s"):
                        spool.add(np.array([instance.get(scalars)], float))
        except SolveError as error:
            error.run = result()
            raise
    return result()


def _check(case: Case, device: Device, scenario: Scenario, loaded: Library) -> None:
    """Refuse what the FMU cannot do, before it starts."""
    if scenario.start != "initial":
        raise CaseError(f'{loaded.name} is used as Co-Simulation, so its start must be "initial".')
    fixed = model_exchange.settings(device.design, loaded).parameters
    schedule = Schedule(case, scenario)
    for event in (event for event in scenario.events if event.at < scenario.stop):
        with entry(f"the event at {event.at:g} s ({event})"):
            schedule.apply(event, event.at)
            corners = {time for ramp in schedule.ramps.values() for time in ramp.times}
            for time in (event.at, *(corner for corner in corners if corner > event.at)):
                later = schedule.at(time).devices[device.name]
                if model_exchange.settings(later.design, loaded).parameters != fixed:
                    raise CaseError(
                        f"only the inputs and tunable parameters of {loaded.name} can change "
                        "during a run."
                    )
    if not loaded.abilities.canHandleVariableCommunicationStepSize:
        for time in (scenario.stop, *(event.at for event in scenario.events)):
            if abs(time - round(time / scenario.step) * scenario.step) > INSTANT * max(time, 1):
                raise CaseError(
                    f"{loaded.name} takes only steps of one length, but {time:g} s is not a "
                    f"multiple of the interval, {scenario.step:g} s."
                )
