"""What a batch varies, and what it keeps of each sample."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyharness.frozen import Frozen

GRIDS = {
    "values": (),
    "linspace": ("first", "last", "count"),
    "geomspace": ("first", "last", "count"),
}
DISTRIBUTIONS = {
    "uniform": ("low", "high"),
    "loguniform": ("low", "high"),
    "normal": ("mean", "standard deviation"),
    "lognormal": ("median", "standard deviation of the logarithm"),
    "triangular": ("low", "mode", "high"),
    "choice": (),
}
"""Each with its arguments. Where none is named, it takes any number of values."""
METHODS = ("random", "latin", "sobol")
MAX_SAMPLES = 1_000_000
MAX_VALUES = 50_000_000


@dataclass(frozen=True)
class Variation:
    """The values that a name or a pattern takes."""

    kind: str
    arguments: tuple[Any, ...]
    """As the user typed them."""
    relative: bool = False
    """Whether they are factors on the case's own value."""
    each: bool = False
    """Whether each parameter that the pattern matches varies by itself."""


@dataclass(frozen=True)
class Plan:
    """A `[batches.NAME]` table. What it leaves out is None or empty."""

    vary: Frozen[str, Variation] = field(default_factory=Frozen)
    samples: Path | None = None
    count: int | None = None
    method: str | None = None
    seed: int | None = None
    metrics: tuple[str, ...] = ()
    scenario: str | None = None
    traces: tuple[str, ...] = ()
    timeout: float | None = None
