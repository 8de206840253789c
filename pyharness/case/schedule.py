"""Applying a scenario's events to a case, ramps and profiles included."""

import bisect
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic

from pyharness.case import parameters, units
from pyharness.case.controller_targets import targets
from pyharness.case.description import AnyCase
from pyharness.case.scenario import Event, Scenario
from pyharness.case.units import PerUnit
from pyharness.errors import CaseError, entry, shown


@dataclass(frozen=True)
class Ramp:
    """A piecewise-linear function of time, which is constant before and after its points."""

    times: tuple[float, ...]
    values: tuple[float, ...]

    def at(self, time: float) -> float:
        k = bisect.bisect_right(self.times, time)
        if k in (0, len(self.times)):
            return self.values[-1 if k else 0]
        share = (time - self.times[k - 1]) / (self.times[k] - self.times[k - 1])
        return self.values[k - 1] + share * (self.values[k] - self.values[k - 1])


class Schedule(Generic[AnyCase]):
    """Keeps track of a case while a run applies a scenario's events to it. Times are in s."""

    def __init__(self, case: AnyCase, scenario: Scenario) -> None:
        self.scenario = scenario
        self.ramps: dict[str, Ramp] = {}
        """The ramps that are under way, by the name of the value that each moves."""
        self._case = case

    def at(self, time: float) -> AnyCase:
        """Return the case at a time, which must not lie before the last event that was applied."""
        moved = {name: ramp.at(time) for name, ramp in self.ramps.items()}
        return self._case.with_values(moved) if moved else self._case

    def next_corner(self, time: float) -> float:
        """Return the first time after `time` at which a ramp changes its slope, or infinity.

        A ramp that has ended still gives the time of its end, until `advance` has removed it.
        """
        if not self.ramps:
            return float("inf")
        return min(
            r.times[min(bisect.bisect_right(r.times, time), len(r.times) - 1)]
            for r in self.ramps.values()
        )

    def advance(self, time: float) -> None:
        """Bring the ramped values up to `time`, and remove the ramps that have ended."""
        self._case = self.at(time)
        self.ramps = {name: ramp for name, ramp in self.ramps.items() if ramp.times[-1] > time}

    def apply(self, event: Event, time: float) -> None:
        """Carry out an event. A new value takes over from a ramp that is under way."""
        self.advance(time)
        case = self._case = self._case.switched(event)
        for pattern in event.changed_names:
            for name in self._setting_names(pattern, ramped=False) if self.ramps else ():
                self.ramps = {n: r for n, r in self.ramps.items() if not self._conflict(n, name)}
        for pattern, value in event.set.items():
            for name in self._setting_names(pattern, ramped=bool(event.over)):
                if event.over:
                    owner, rest = next(case.targets(name))
                    if rest in case.trims(case.devices[owner]):
                        raise CaseError(
                            f"{name} is trimmed, so a ramp has no value to start from. "
                            "Give it one in the case, or in an earlier event."
                        )
                    self._start_ramp(name, (time, time + event.over), (case[name], value))
        if event.set and not event.over:
            self._case = case.with_values(event.set)
        if profile := event.profile:
            with entry(profile.path.name):
                for pattern, values in profile.columns.items():
                    for name in self._setting_names(pattern, ramped=True):
                        self._start_ramp(name, tuple(time + t for t in profile.times), values)

    def final(self) -> AnyCase:
        """Apply all events and return the case at the end, as if no switch had to wait."""
        for event in self.scenario.events:
            with entry(f"the event at {event.at:g} s"):
                if event.at <= self.scenario.stop:
                    self.apply(event, event.at)
        return self.at(self.scenario.stop)

    def _setting_names(self, pattern: str, ramped: bool) -> list[str]:
        """Expand a pattern into device settings, and refuse those that cannot change this way."""
        names = []
        for owner, rest in self._case.targets(pattern, lenient=not ramped):
            if owner not in self._case.devices:
                raise CaseError(
                    f"{shown(pattern)} cannot change during a run: only a device's values can."
                )
            model = self._case.devices[owner].model
            path = model.settings.find(rest)
            parameter = model.parameters.get(path or "")
            if model.foreign and parameter and parameter.structural:
                raise CaseError(f"{shown(pattern)} sizes arrays, so it cannot change during a run.")
            if ramped and (not parameter or parameter.structural or parameter.shape):
                raise CaseError(
                    f"{shown(pattern)} is not a single number, so it cannot follow a ramp."
                )
            names.append(f"{owner}.{model.settings.short(path) if path else rest}")
        return names

    def _conflict(self, ramped: str, name: str) -> bool:
        """Whether two names are the same value, or one sizes the other as a load's P does its R."""
        owner, rest = next(self._case.targets(ramped))
        if not name.startswith(owner + "."):
            return False
        model = self._case.devices[owner].model
        a, b = (model.settings.find(n) or "" for n in (rest, name.removeprefix(owner + ".")))
        return a == b or any(
            parameters.overriders(model, x, {y: None}) for x, y in ((a, b), (b, a))
        )

    def _start_ramp(self, name: str, times: tuple[float, ...], values: tuple[Any, ...]) -> None:
        """Start a ramp, unless it would change the model's structure, such as by reaching L = 0."""
        owner, rest = next(self._case.targets(name))
        old = self._case.devices[owner].design
        path = parameters.find(old.model, rest)
        with entry(name):
            typed = [units.quantity(value, old.model.parameters[path].unit) for value in values]
            numbers = tuple(
                v.value * old.base(path) if isinstance(v, PerUnit) else v for v in typed
            )
            ends = [old.changed({rest: end(numbers)}).values for end in (min, max)]
            for parameter in old.model.parameters.values():
                if parameter.role == "derived" and ends[0].get(parameter.path) != ends[1].get(
                    parameter.path
                ):
                    raise CaseError(
                        f"a ramp between {min(numbers):g} and {max(numbers):g} would change the "
                        f"model's states ({parameter.path}). Keep it away from zero."
                    )
        self.ramps[name] = Ramp(times, numbers)


def stages(case: AnyCase, scenario: Scenario) -> Iterator[AnyCase]:
    """Yield each case that a run may pass through, so that its FMUs can be built beforehand.

    These are the case at the start and after each event, and each of those with one of the Boolean
    settings that a sampled controller writes turned over.
    """
    for stage in _after_events(case, scenario):
        yield stage
        switches = [t for c in case.sampled for t in targets(case, c) if t.type == "Boolean"]
        for name in (target.name for target in switches):
            with suppress(CaseError):
                yield stage.with_values({name: not stage[name]})


def _after_events(case: AnyCase, scenario: Scenario) -> Iterator[AnyCase]:
    """Yield the case at the start of a run, and just after each event."""
    yield case
    schedule = Schedule(case, scenario)
    for event in scenario.events:
        if event.at < scenario.stop:
            with entry(f"the event at {event.at:g} s"):
                schedule.apply(event, event.at)
            yield schedule.at(event.at)
