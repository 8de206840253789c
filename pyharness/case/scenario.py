"""What happens in a run, and when."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyharness.errors import CaseError
from pyharness.frozen import Frozen

STARTS = ("steady", "initial", "zero")
MAX_POINTS = 10_000_000


@dataclass(frozen=True)
class Synchronism:
    """The largest differences across a switch at which it may close."""

    angle: float = math.radians(10)
    voltage: float = 0.05
    """Per unit."""
    frequency: float = 0.2
    """Hz."""


@dataclass(frozen=True)
class Profile:
    """Values against time from a CSV file, joined by straight lines."""

    path: Path
    times: tuple[float, ...]
    """Counted from the event."""
    columns: Frozen[str, tuple[str, ...]]
    """For each name or pattern, its values with their unit."""


@dataclass(frozen=True)
class Event:
    at: float
    connect: tuple[str, ...] = ()
    disconnect: tuple[str, ...] = ()
    set: Mapping[str, Any] = field(default_factory=Frozen)
    over: float = 0.0
    """The time that `set` takes, as a straight ramp."""
    profile: Profile | None = None
    synchronism: Synchronism | None = None
    """Makes `connect` wait."""

    def __str__(self) -> str:
        parts = [f"disconnect {name}" for name in self.disconnect]
        parts += [f"connect {name}" for name in self.connect]
        parts += [f"set {name} = {value}" for name, value in self.set.items()]
        parts += [f"follow {self.profile.path.name}"] if self.profile else []
        return ", ".join(parts) + (f" over {self.over:g} s" if self.over else "")


@dataclass(frozen=True)
class Scenario:
    stop: float
    interval: float | None = None
    """Between output points."""
    events: tuple[Event, ...] = ()
    """In the order of time."""
    start: str = "steady"

    def __post_init__(self) -> None:
        if self.stop < 1e-6:
            raise CaseError(f"stop is {self.stop:g} s, but must be at least 1 µs.")
        if self.step <= 0:
            raise CaseError(f"interval is {self.step:g} s, but must be positive.")
        if self.stop / self.step > MAX_POINTS:
            raise CaseError(
                f"{self.stop:g} s at an interval of {self.step:g} s is more than the limit of "
                f"{MAX_POINTS:,} output points."
            )

    @property
    def step(self) -> float:
        """The interval. By default 1 ms, or what gives between 1,000 and 100,000 points."""
        if self.interval is not None:
            return self.interval
        return max(min(1e-3, self.stop / 1e3), self.stop / 1e5)
