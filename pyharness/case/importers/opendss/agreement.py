"""How far the steady state of an imported case lies from the load flow of OpenDSS."""

import cmath
import math
from collections.abc import Mapping

from pyharness.case.importers.opendss.engine import Voltages

_SAME_SOLUTION = 5e-5
"""The per-unit distance within which the two agree. A dropped capacitance can add to it."""
_TO_PHASE_A = {phase: cmath.rect(1, k * math.tau / 3) for k, phase in enumerate("abc")}


def largest_move(before: Voltages, after: Voltages, nominal: Mapping[str, float]) -> float:
    """Give the largest per-unit distance between two load flows at the buses in `nominal`."""
    if not before or not after:
        return math.inf
    moves = (
        abs(after[bus][phase] - phasor) * math.sqrt(3) / voltage
        for bus, voltage in nominal.items()
        for phase, phasor in before.get(bus, {}).items()
    )
    return max(moves, default=0.0)


def warnings(
    expected: Voltages, found: Mapping[str, Mapping[str, float]], nominal: Mapping[str, float]
) -> list[str]:
    """Warn if a phase's voltage, or a bus's angle, is not that of OpenDSS.

    Args:
        found: The row of each bus in the steady state's table of buses.
        nominal: The line-to-line voltage of each bus, in V.
    """
    distances, between_phases = {}, [0.0]
    for bus, phasors in expected.items():
        row, base = found[bus], nominal[bus] / math.sqrt(3)
        for phase, phasor in phasors.items():
            volts = 0 if math.isnan(row[f"V{phase}"]) else row[f"V{phase}"]
            distances[f"phase {phase} of bus {bus}"] = abs(volts - abs(phasor)) / base
        if len(phasors) == len(_TO_PHASE_A) and not math.isnan(row["angle"]):
            positive, negative = cmath.rect(row["V1"], row["angle"]), row["V2"]
            between_phases.append(abs(positive - _sequence(phasors, 1)) / base)
            between_phases.append(abs(negative - abs(_sequence(phasors, 2))) / base)
        if not math.isnan(row["angle"]):
            mean = _sequence(phasors, 1)
            turn = math.remainder(row["angle"] - cmath.phase(mean), math.tau)
            distances[f"the angle of bus {bus}"] = abs(turn * mean) / base
    worst = max(distances, key=distances.__getitem__)
    if distances[worst] <= _SAME_SOLUTION:
        return []
    advice = "Check the elements there before relying on the case."
    if max(between_phases) <= _SAME_SOLUTION:
        advice += (
            " The buses of three phases agree in the positive and the negative sequence. If "
            "nothing earths that part, only its voltages between phases have a meaning."
        )
    return [
        f"its steady state differs from the load flow of OpenDSS by up to {distances[worst]:.2g} "
        f"pu, at {worst}. {advice}"
    ]


def _sequence(phasors: Mapping[str, complex], order: int) -> complex:
    """Give the positive (1) or the negative (2) sequence, as the mean over the phases present."""
    return sum(_TO_PHASE_A[phase] ** order * v for phase, v in phasors.items()) / len(phasors)
