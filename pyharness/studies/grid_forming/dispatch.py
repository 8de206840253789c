"""Bringing the device to the power that a test states, and finding where a bench comes to rest."""

from contextlib import suppress
from typing import NamedTuple

from pyharness.analysis.impedance.rig import operating_point
from pyharness.case.case import Case
from pyharness.errors import CaseError, SolveError
from pyharness.steady.point import Point
from pyharness.studies.grid_forming.bench import Subject, on_source
from pyharness.studies.grid_forming.findings import Unfit

SAME_POWER = 0.02
"""Two powers agree within this share of the rating. It leaves room for a filter's losses."""
_SECANT_STEPS = 8
_PROBES = (1e-3, 1e-1, 1e1, 1e3, 1e5)
"""The steps that are tried on a set-point of an unknown scale, until the power moves."""
_MOVED = 5e-4
"""The least change of the power, in per unit, from which a slope is taken."""


class Dispatch(NamedTuple):
    """The device at rest on a source."""

    value: float | None
    """The value of its set-point, or None where that is left as in its case."""
    point: Point
    power: float
    """What it delivers at its terminals, in per unit."""


def dispatched(subject: Subject, ratio: float, power: float) -> Dispatch:
    """Find the set-point for a `power` in per unit at a short-circuit `ratio`, or raise `Unfit`.

    A set-point in watts is first given that power. The secant method then corrects it, and finds
    one in any other unit. It stops at the first value that is close enough, so that it does not
    wind the set-point far into a limit.
    """
    bench, wanted = on_source(subject, ratio), f"{100 * power:.0f} % of its rating"

    def at(value: float | None) -> Dispatch:
        point, _ = operating_point(bench.with_values(subject.setting(value)))
        return Dispatch(value, point, delivered(subject, point))

    if subject.set_point is None:
        with suppress(SolveError):
            if abs((found := at(None)).power - power) <= SAME_POWER:
                return found
        raise Unfit(
            f"{subject.name} has to deliver {wanted}, and its model declares no set-point. Name "
            "the parameter as set_point."
        )
    name = ".".join(subject.set_point)
    in_watts = bench.unit(name) == "W"
    values = [power * subject.rating if in_watts else float(bench[name])]
    cannot = f"{name} does not bring it to {wanted} at a short-circuit ratio of {ratio:g}"
    tried: list[Dispatch] = []
    try:
        tried.append(at(values[0]))
        if abs(tried[0].power - power) <= SAME_POWER:
            return tried[0]
        for step in [(power - tried[0].power) * subject.rating] if in_watts else _PROBES:
            if abs((probe := at(values[0] + step)).power - tried[0].power) > _MOVED:
                values.append(values[0] + step)
                tried.append(probe)
                break
        while 1 < len(tried) <= _SECANT_STEPS and abs(tried[-1].power - power) > SAME_POWER:
            if abs(moved := tried[-1].power - tried[-2].power) <= _MOVED:
                break
            values.append(
                values[-1] + (power - tried[-1].power) * (values[-1] - values[-2]) / moved
            )
            tried.append(at(values[-1]))
    except (SolveError, CaseError) as error:
        if not tried:
            raise Unfit(f"{cannot}. {error}") from None
    nearest = min(tried, key=lambda trial: abs(trial.power - power))
    if abs(nearest.power - power) > SAME_POWER:
        raise Unfit(f"{cannot}: the nearest that it comes is {100 * nearest.power:z.1f} %.")
    return nearest


def delivered(subject: Subject, point: Point) -> float:
    """Give the device's active power at a point, in per unit."""
    return float(point[f"{subject.name}.{powers(subject)[0]}"] / subject.rating)


def powers(subject: Subject) -> tuple[str, str]:
    """Give the names of the device's active and reactive power."""
    return next(iter(subject.device.traits.powers.values()))


def rest_after(bench: Case, start: Point, changes: dict[str, float]) -> Point | None:
    """Find where the device's settings put a bench after some changes, if that can be found.

    The trims keep their values from the `start`, as they do in a run.
    """
    try:
        point, notes = operating_point(bench.with_values({**start.trims, **changes}))
    except SolveError:
        return None
    return None if any(note.code == "unsettled" for note in notes) else point
