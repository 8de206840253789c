"""What one model of a case says of it."""

import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from pyharness.analysis.modal.modes import MARGIN, Modes, modes
from pyharness.analysis.sweeps.limit import stability_limit
from pyharness.analysis.sweeps.sweep import Range
from pyharness.arrays import Complexes, Floats
from pyharness.case.case import Case
from pyharness.case.scenario import Scenario
from pyharness.case.schedule import stages
from pyharness.dae import violations
from pyharness.errors import CaseError, SolveError, listing
from pyharness.fmu.compiled import compiled
from pyharness.steady.point import steady_state
from pyharness.transient.simulate import integrate

EMT, RMS, COMPACT = "emt", "rms", "compact"
LABELS = {EMT: "EMT", RMS: "RMS", COMPACT: "compact"}
STEADY, MODES, LIMIT, RUNS = STEPS = ("steady state", "modes", "limit", "runs")
_ACCURACY = 1e-8
"""Of the integrator. Its noise in a cable's resonance must not pass for a model's error."""


@dataclass(frozen=True)
class Questions:
    """The same for every model."""

    names: tuple[str, ...]
    """Of the variables to compare."""
    scenarios: Mapping[str, Scenario]
    range: Range | None
    points: int


class Edges(NamedTuple):
    """Where a range passes between stable and not."""

    stable_at_start: bool
    values: tuple[float, ...]


class Trace(NamedTuple):
    time: Floats
    values: Mapping[str, Floats]
    events: tuple[float, ...]
    """Their times."""
    diverged: bool = False


@dataclass
class Answers:
    """What a model could not answer is missing, and `gaps` says why."""

    model: str
    steady: Mapping[str, float] = field(default_factory=dict)
    eigenvalues: Complexes | None = None
    modes: Modes | None = None
    edges: Edges | None = None
    traces: dict[str, Trace] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    gaps: list[str] = field(default_factory=list)

    @property
    def label(self) -> str:
        return LABELS[self.model]

    @property
    def stable(self) -> bool | None:
        return None if self.eigenvalues is None else bool((self.eigenvalues.real < -MARGIN).all())

    @property
    def dominant(self) -> complex | None:
        """The eigenvalue that lies furthest right; of a pair, the upper one."""
        if self.eigenvalues is None or not self.eigenvalues.size:
            return None
        found = self.eigenvalues[self.eigenvalues.real.argmax()]
        return complex(found.real, abs(found.imag))

    @contextmanager
    def step(self, step: str, what: str = "") -> Iterator[None]:
        """Time a step. If it fails, that is a gap in the evidence, and the others go on."""
        start = time.process_time()
        try:
            yield
        except (CaseError, SolveError) as error:
            self.gaps.append(f"the {self.label} model gave no {what or step}: {error}")
        else:
            self.seconds[step] += time.process_time() - start


def fmu_answers(model: str, case: Case, asked: Questions) -> Answers:
    """Of a case that is set to the fidelity `model`."""
    found, point = Answers(model), None
    with found.step(STEADY):
        found.gaps += _impurities(model, case, asked.scenarios)
        point = steady_state(case)  # so that compiling and loading are not timed
    found.seconds.clear()
    if point is None:
        return found
    with found.step(STEADY):
        point = steady_state(case)
    found.steady = {name: point[name] for name in asked.names}
    with found.step(MODES):
        found.modes = modes(point)
        found.eigenvalues = found.modes.eigenvalues
    if span := asked.range:
        with found.step(LIMIT):
            found.edges = _edges(found, case, span, asked.points)
    for name, scenario in asked.scenarios.items():
        with found.step(RUNS, f"run of {name}"):
            run = integrate(point, scenario, asked.names, _ACCURACY)
            values = {variable: run[variable] for variable in asked.names}
            found.traces[name] = Trace(
                run.time, values, tuple(t for t, _ in run.events), run.diverged
            )
    return found


def unsolved(found: Answers, span: Range, values: list[float]) -> None:
    """Note the values of a range at which a model's stability is not known."""
    if values:
        where = f"{span.name} = {listing(map(span.text, sorted(values)), 3)}"
        found.gaps.append(f"the {found.label} model found no steady state at {where}.")


def _edges(found: Answers, case: Case, span: Range, points: int) -> Edges:
    start, stop = (f"{end!r} pu" if span.unit == "pu" else end for end in (span.start, span.stop))
    limit = stability_limit(case, span.names, start, stop, points=points)
    unsolved(found, span, list(limit._sweep.failures))
    return Edges(limit.stable_at_start, tuple(crossing.value for crossing in limit.crossings))


def _impurities(model: str, case: Case, scenarios: Mapping[str, Scenario]) -> list[str]:
    """What keeps a case, at any stage of its runs, from being a model of its fidelity."""
    every = [case, *(stage for s in scenarios.values() for stage in stages(case, s))]
    devices = [device for stage in every for device in stage.devices.values() if device.connected]
    for design in {device.design for device in devices}:
        compiled(design)
    phasors = dict.fromkeys(device.name for device in devices if device.fidelity == RMS)
    if model == EMT:
        return [f"an event puts {listing(phasors)} at rms in the EMT model."] if phasors else []
    if lacking := dict.fromkeys(
        name for stage in every for name in violations.without_rms_form(stage)
    ):
        return [f"there is no rms form of {listing(lacking)}, which ran as written in both."]
    return [] if phasors else ["no device is at rms, so the two models are the same."]
