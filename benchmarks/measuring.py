"""What the benchmarks share: equal accuracy, timing in turns, and tables in Markdown.

Tools mean different things by a tolerance, so each contender is timed at the loosest one of a
ladder that brings it within `ACCURACY` of a tight run of its own tool.
"""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline

import pyharness as ph
from pyharness.arrays import Floats

LADDER = (1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8, 3e-9, 1e-9)
TIGHT = 1e-10
"""The tolerance of our run from which our errors are measured."""
ACCURACY = 1e-4
"""The error that a contender may have, as a share of the swing."""
INSTANT = 1.5e-4
"""Points this many seconds from an event are not compared, since tools differ in what they record
there: the value before it, or after it."""
SHORTEST_TURN = 0.1
"""A quick contender repeats its run for this many seconds, so that it finds the caches warm."""
FEWEST_ROUNDS, MOST_ROUNDS = 2, 15


class Failed(Exception):
    """A contender did not reach the end of its run."""


class TooSlow(Failed):
    """A contender was stopped, and a tighter tolerance would only take it longer."""


@dataclass(frozen=True)
class Trace:
    """The result of one run, and how long it took."""

    time: Floats
    values: Sequence[Floats]
    """An array for each kind of quantity, such as voltages, with a column for each variable."""
    seconds: float
    start_up: float = 0.0
    """The further seconds that a peer took to start its process and read its files."""


@dataclass(frozen=True)
class Contender:
    """A tool with one setting of its solver, at the tolerance that makes it accurate enough."""

    name: str
    run: Callable[[float], Trace]
    tolerance: float
    error: float


@dataclass(frozen=True)
class Score:
    """A contender's shortest times."""

    contender: Contender
    seconds: float
    with_start_up: float


def error(trace: Trace, reference: Trace, events: Sequence[float]) -> float:
    """The largest difference, as a share of the largest swing among quantities of the same kind.

    It is taken at the trace's own points. Where the reference has no point there, a cubic spline
    gives its value, and no spline crosses an event.
    """
    worst = 0.0
    for begin, end in pairwise([-math.inf, *events, math.inf]):
        rows, known = (_rows_between(t.time, begin, end) for t in (trace, reference))
        for found, exact in zip(trace.values, reference.values, strict=True):
            expected = CubicSpline(reference.time[known], exact[known])(trace.time[rows])
            miss = np.nan_to_num(abs(found[rows] - expected), nan=math.inf).max()
            worst = max(worst, miss / np.ptp(exact, axis=0).max())
    return float(worst)


def _rows_between(times: Floats, begin: float, end: float) -> np.ndarray:
    """The rows that lie clear of two events, without those that repeat a time."""
    advancing = np.diff(times, prepend=-math.inf) > 1e-9
    return np.flatnonzero(advancing & (times > begin + INSTANT) & (times < end - INSTANT))


def loosest(
    error_at: Callable[[float], float], ladder: Iterable[float] = LADDER
) -> tuple[float, float] | None:
    """The first rung of the ladder at which the error is small enough, and that error."""
    for rung in ladder:
        try:
            if (found := error_at(rung)) < ACCURACY:
                return rung, found
        except TooSlow:
            break
        except Failed:
            continue
    return None


def our_contender(
    start: ph.Case | ph.Point,
    scenario: str,
    kinds: Sequence[Sequence[str]],
    events: Sequence[float],
) -> tuple[Contender, Trace]:
    """Give `ph.simulate` as a contender, and its tight run.

    Args:
        start: A case, or its steady state.
        scenario: The name of the scenario to run.
        kinds: The names of the variables to record, in a list for each kind of quantity.
        events: The times of the scenario's events.
    """
    record = [name for names in kinds for name in names]

    def run(tolerance: float) -> Trace:
        begun = time.perf_counter()
        try:
            result = ph.simulate(start, scenario, record=record, tolerance=tolerance)
        except ph.SolveError as cause:
            raise Failed(str(cause)) from cause
        seconds = time.perf_counter() - begun
        if result.diverged:
            raise Failed("The run diverged.")
        values = [np.column_stack([result[name] for name in names]) for names in kinds]
        return Trace(result.time, values, seconds)

    tight = run(TIGHT)
    found = loosest(lambda tolerance: error(run(tolerance), tight, events))
    if found is None:
        raise SystemExit(f"No tolerance brings pyharness within {ACCURACY:.0e} of its tight run.")
    return Contender("pyharness", run, *found), tight


def race(tools: Sequence[Sequence[Contender]], budget: float) -> list[list[Score]]:
    """Time all contenders in turns, and give each tool's scores, the fastest first.

    Args:
        tools: For each tool, a contender for each of its settings. One that takes twice as long
            as the tool's best sits out the later rounds.
        budget: The seconds after which no further round begins, once there have been two.
    """
    scores = [[Score(entry, math.inf, math.inf) for entry in tool] for tool in tools]
    for _ in _rounds(budget):
        for tool in scores:
            best = min((score.seconds for score in tool), default=math.inf)
            tool[:] = [_take_turn(s) if s.seconds <= 2 * best else s for s in tool]
    return [sorted(tool, key=lambda score: score.seconds) for tool in scores]


def _take_turn(score: Score) -> Score:
    entry = score.contender
    for _ in _repeats():
        trace = entry.run(entry.tolerance)
        whole = min(score.with_start_up, trace.seconds + trace.start_up)
        score = Score(entry, min(score.seconds, trace.seconds), whole)
    return score


def best_times(works: Sequence[Callable[[], object]], budget: float) -> list[float]:
    """The shortest time of each piece of work. They take turns, since a machine's speed drifts."""
    best = [math.inf] * len(works)
    for _ in _rounds(budget):
        for k, work in enumerate(works):
            best[k] = min(best[k], *(seconds_of(work) for _ in _repeats()))
    return best


def seconds_of(work: Callable[[], object]) -> float:
    begun = time.perf_counter()
    work()
    return time.perf_counter() - begun


def _rounds(budget: float) -> Iterable[None]:
    end = time.perf_counter() + budget
    for done in range(MOST_ROUNDS):
        if done >= FEWEST_ROUNDS and time.perf_counter() > end:
            return
        yield


def _repeats() -> Iterable[None]:
    end = time.perf_counter() + SHORTEST_TURN
    yield
    while time.perf_counter() < end:
        yield


def figure(value: float) -> str:
    """Write a number to three digits, without an exponent."""
    return np.format_float_positional(value, precision=3, fractional=False, trim="-")


def against(seconds: float, base: float) -> str:
    """Write a time, and in bold its ratio to another."""
    return f"{figure(seconds)} (**{figure(seconds / base)}**)"


def accuracy(contender: Contender) -> list[str]:
    """The cells for a contender's name, tolerance and error."""
    tolerance = np.format_float_scientific(contender.tolerance, precision=1, trim="-")
    return [contender.name, tolerance, f"{contender.error:.1e}"]


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print()
    print(f"| {' | '.join(header)} |")
    print("|---" * len(header) + "|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
