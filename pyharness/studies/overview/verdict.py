"""The words of a verdict: a line for each topic, and a headline that sums them up.

A verdict never says more than the results do. Each function here words one line.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from pyharness.analysis.faults.ride_through import RideThrough
from pyharness.analysis.faults.verdicts import RECOVERED
from pyharness.analysis.metrics.criteria import damping_band
from pyharness.analysis.metrics.judgement import FAIL, NO_VERDICT, Judgement, worst_first
from pyharness.analysis.modal.modes import MARGIN, Modes, damping_of, describe, least_damped
from pyharness.case.description import abc_alone
from pyharness.errors import listing
from pyharness.linear.state_space import MAX_DENSE_STATES
from pyharness.recording.run import Run
from pyharness.studies.crosscheck.result import CrossCheck

LEVELS = NEUTRAL, GOOD, CAUTION, BAD = ("neutral", "good", "caution", "bad")
"""The worst comes last."""


class Line(NamedTuple):
    """What a verdict says on one topic."""

    topic: str
    level: str
    text: str
    brief: str = ""
    """The clause that this line adds to the headline, if any."""


NO_SCENARIOS = Line("Scenarios", NEUTRAL, "None, so no large disturbance was tried.")
IN_PHASES = Line("Cross-check", NEUTRAL, "None: the hand models are of dq cases.")


@dataclass(frozen=True)
class Verdict:
    """What heads a report: one sentence, and the lines behind it."""

    headline: str
    level: str
    """The level of its worst line."""
    lines: tuple[Line, ...] = ()

    def __str__(self) -> str:
        return "\n".join([self.headline, *(f"  {line.topic}: {line.text}" for line in self.lines)])

    def to_dict(self) -> dict[str, Any]:
        return {"headline": self.headline, "level": self.level}


def worst(levels: Iterable[str]) -> str:
    return max(levels, key=LEVELS.index)


def topic_of(scenario: str) -> str:
    return f"Scenario {scenario}"


def counted(count: int, noun: str, plural: str = "") -> str:
    """Put a number before a noun, as in "1 bus" and "2 buses"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def combined(lines: list[Line]) -> Verdict:
    """Make a headline of the first line, on stability, and the reservations of the others."""
    first, *rest = lines
    worst_first = sorted(rest, key=lambda line: -LEVELS.index(line.level))
    briefs = list(dict.fromkeys(line.brief for line in worst_first if line.brief))
    joint = ", but " if first.level == GOOD else "; "
    headline = first.brief + (joint + _joined(briefs) if briefs else "")
    level = worst(line.level for line in lines)
    if level == GOOD and first.level != GOOD:
        level = NEUTRAL
    return Verdict(headline + ".", level, tuple(lines))


def led_by(judgements: Sequence[Judgement], verdict: Verdict, of_outages: bool) -> Verdict:
    """Put the outcome of the requirements before a verdict, if the case has any.

    Args:
        of_outages: Whether the case has requirements for outages too.
    """
    others = 'Those for outages are left to "pyharness contingencies".' * of_outages
    if not judgements:
        unjudged = (Line("Requirements", NEUTRAL, others),) if others else ()
        return Verdict(verdict.headline, verdict.level, (*verdict.lines, *unjudged))
    line = requirements(judgements)
    line = line._replace(text=f"{line.text} {others}".rstrip())
    level = worst([verdict.level, line.level]) if line.level != GOOD else verdict.level
    return Verdict(f"{line.brief}. {verdict.headline}", level, (line, *verdict.lines))


def requirements(judgements: Sequence[Judgement]) -> Line:
    """Count the verdicts, and quote the worst judgement."""
    counts, first = Counter(found.verdict for found in judgements), worst_first(judgements)[0]
    total, text = counted(len(judgements), "requirement"), f"{first.place}, {first}"
    if counts[FAIL]:
        unjudged = f", with no verdict on {counts[NO_VERDICT]:,}" if counts[NO_VERDICT] else ""
        brief = f"FAILS {counts[FAIL]:,} of {total}{unjudged}"
        return Line("Requirements", BAD, f"The worst: {text}", brief)
    if counts[NO_VERDICT]:
        brief = f"No verdict on {counts[NO_VERDICT]:,} of {total}"
        return Line("Requirements", CAUTION, f"The first without a verdict: {text}", brief)
    return Line("Requirements", GOOD, f"The closest: {text}", f"Meets its {total}")


def band_of(modes: Modes) -> float:
    """Give the frequency (Hz) under which the least damped mode is quoted.

    It is infinite unless a faster mode, such as a cable's resonance, would stand in its way.
    """
    band = damping_band(modes.point.case) or math.inf
    inside = least_damped(modes.eigenvalues, band)
    return band if damping_of(inside) > modes.damping.min(initial=1) else math.inf


def under(band: float) -> str:
    return f" under {band:g} Hz" if band < math.inf else ""


def _joined(clauses: list[str]) -> str:
    return ", and ".join(filter(None, [", ".join(clauses[:-1]), clauses[-1]]))


def no_modes(why: str) -> Line:
    text = f"{why}, so it has no modes and no cross-check."
    return Line("Stability", NEUTRAL, text, "No small-signal verdict")


def unsettled(why: str) -> Line:
    return Line("Start", BAD, why, "the case does not settle")


def stability(modes: Modes) -> Line:
    """Say whether the steady state is stable, and what the models behind that leave out."""
    text, case = modes._verdict().replace("\n", " "), modes.point.case
    if modes._doubts:
        why = modes._doubts[0]
        return Line("Stability", CAUTION, why[0].upper() + why[1:], "No verdict on stability")
    if modes.stable is None:
        text += f' "pyharness modes" finds every mode, up to {MAX_DENSE_STATES:,} states.'
        return Line("Stability", CAUTION, text, "No verdict on stability")
    if not modes.eigenvalues.size:
        return Line("Stability", NEUTRAL, text, "No modes to judge")
    if not modes.stable:
        grows = modes.dominant.real > MARGIN
        return Line("Stability", BAD, text, "Unstable" if grows else "Not asymptotically stable")
    brief, band = "Small-signal stable", band_of(modes)
    least = least_damped(modes.eigenvalues, band)
    if least.imag and least.real != modes.dominant.real:
        text += f" The least damped{under(band)} is {describe(least)}."
    if band < math.inf:
        faster = least_damped(modes.eigenvalues)
        hertz, ratio = abs(faster.imag) / math.tau, damping_of(faster)
        text += f" Above {band:g} Hz, a mode of {hertz:,.0f} Hz has damping {ratio:.2g}."
    if any(device.fidelity == "rms" for device in case.devices.values()):
        brief += " at rms fidelity"
        text += " Rms models leave out the modes of circuits and inner loops."
    if case.sole and case.sole.model.foreign:
        text += " This holds for the FMU's equations at time 0, and not for its events."
    return Line("Stability", GOOD, text, brief)


def crosscheck(check: CrossCheck) -> Line:
    """Say whether the hand model agrees with the FMUs, and what was not compared."""
    topic, compared = "Cross-check", counted(int(check.summary["compared"].sum()), "value")
    if check.differences:
        where = listing(dict.fromkeys(difference.part for difference in check.differences))
        text = f"The hand model {check._verdict()} ({where})."
        return Line(topic, BAD, text, "the cross-check disagrees")
    if not check.summary["compared"].any():
        text = "Nothing was compared with a hand model."
        return Line(topic, CAUTION, text, "nothing was cross-checked")
    if check.agrees and not check.skipped:
        return Line(topic, GOOD, f"The hand model agrees in all {compared}.")
    gaps = [f"Unchecked: {listing(check.unchecked)}."] if check.unchecked else []
    gaps += [f"Skipped: {listing(_skipped_parts(check.skipped))}."] if check.skipped else []
    text = " ".join([f"INCOMPLETE, with no difference in {compared}.", *gaps])
    return Line(topic, CAUTION, text, "the cross-check is incomplete")


def _skipped_parts(skipped: Iterable[str]) -> list[str]:
    """Name what was skipped. Parts that several islands lack are named once, with their number."""
    places: dict[str, list[str]] = defaultdict(list)
    for what in dict.fromkeys(text.partition(": ")[0] for text in skipped):
        places[what.partition(" (island of ")[0]].append(what)
    return [
        f"{parts} ({len(each)} islands)" if len(each) > 1 else each[0]
        for parts, each in places.items()
    ]


def failed(scenario: str, why: str) -> Line:
    return Line(topic_of(scenario), BAD, f"FAILED. {why}", "a scenario failed")


def diverged(scenario: str, run: Run) -> Line:
    text = f"DIVERGED, and was stopped at {run.time[-1]:.4g} s."
    return Line(topic_of(scenario), BAD, text, "a scenario diverged")


def lost(scenario: str, run: Run) -> Line | None:
    """The line for a run in which a source slipped a pole, or that ends with a motor that does not
    run or a limiter active.

    Its end may look settled and stable, which would say the opposite of what happened.
    """
    found = [w for w in run.warnings if w.code in ("pole_slip", "stalled", "still_limiting")]
    if not found:
        return None
    said = (w[0].upper() + w[1:] if w.code == "still_limiting" else w for w in found)  # Names stay.
    text = " ".join([ended(scenario, run).text, *said])
    if found[0].code == "pole_slip":
        return Line(topic_of(scenario), BAD, text, f"{found[0].place} slips a pole")
    if found[0].code == "stalled":
        return Line(topic_of(scenario), BAD, text, f"{found[0].place} is not running at the end")
    if abc_alone(run.case):  # It was too short to judge, and its line says so.
        return None
    return Line(topic_of(scenario), BAD, text, f"{found[0].place} ends at its limit")


def ended(scenario: str, run: Run) -> Line:
    text = f"Ran to {run.time[-1]:g} s."
    if not run._trips:
        return Line(topic_of(scenario), NEUTRAL, text)
    trips = listing(f"{trip.place} at {trip.time:.4g} s" for trip in run._trips)
    return Line(topic_of(scenario), CAUTION, f"{text} Tripped: {trips}.", "protection trips")


def ending(
    scenario: str, run: Run, settling: float | None, before: Modes, after: Modes | str | None
) -> Line:
    """Judge a run that reached its end. That alone proves little, since a mode may grow slowly.

    Args:
        settling: The settling time in s. It is infinite if the run ended first.
        before: The modes at the start.
        after: The modes after the events, or why there is no steady state. None if not sought.
    """
    _, level, text, brief = ended(scenario, run)
    if settling == math.inf:
        level, brief = CAUTION, "a scenario has not settled"
        text += " The sources' powers had not settled."
    elif settling is not None:
        level = GOOD if before.stable is not False else NEUTRAL
        text += f" The sources' powers settled in {settling:.3g} s."
    if isinstance(after, str):
        level, brief = CAUTION, "a scenario leaves no steady state"
        text += f" After its events: {after}"
    elif after is not None and after.stable is False:
        grows = after.dominant.real > MARGIN
        state = "unstable" if grows else "not asymptotically stable"
        level, brief = BAD if grows else CAUTION, f"a scenario leaves the case {state}"
        text += f" Its events leave the case {state}: {describe(after.dominant)}."
    elif after is not None and after._doubts:
        level = worst([level, CAUTION])
        text += f" After its events, {after._doubts[0]}"
    elif after is not None and after.eigenvalues.size:
        ratio = damping_of(least_damped(after.eigenvalues, band := band_of(after)))
        text += f" Its events leave the case stable, with least damping {ratio:.3f}{under(band)}."
    if isinstance(after, Modes) and (
        waiting := [str(w.place) for w in after.warnings if w.code == "picked_up"]
    ):
        level, brief = worst([level, CAUTION]), brief or "a scenario ends before a trip"
        text += f" But {listing(waiting)} would still trip in the steady state that they leave."
    for outside in (warning for warning in run.warnings if warning.code == "still_outside"):
        brief = brief or "a scenario ends outside the voltage band"
        text += f' But the run ends at {outside.value:.3f} pu at bus "{outside.place}".'
    if count := len(run.warnings):
        level = worst([level, CAUTION])
        text += f" It has {counted(count, 'warning')}."
    return Line(topic_of(scenario), level, text, brief)


def unjudged(scenario: str, why: str) -> Line:
    return Line(topic_of(scenario), CAUTION, f"No verdict: {why}", "a scenario was not judged")


def ride_through(scenario: str, found: RideThrough) -> Line:
    topic = topic_of(scenario)
    text = f"Ride-through of the worst phase: {found.verdict}."
    text += f" That is {found._culprits}." if found._culprits else ""
    if found.verdict == RECOVERED and found.run._trips:
        line = ended(scenario, found.run)
        return line._replace(text=f"{line.text} {text}")
    if found.verdict == RECOVERED:
        return Line(topic, GOOD, text)
    if found.survives:
        return Line(topic, CAUTION, text, "a limiter trips again after a fault")
    return Line(topic, BAD, text, "an inverter does not recover")


def warnings(found: Sequence[tuple[str, str]], has_buses: bool) -> Line:
    """Quote the first warning, and count the rest. Each is a pair of its origin and its text."""
    unchecked = "" if has_buses else " With no buses, voltages and loading were not checked."
    if not found:
        return Line("Warnings", GOOD if has_buses else NEUTRAL, "None." + unchecked)
    count, (where, first) = len(found), found[0]
    text = f"{where}: {first}" + (f" And {count - 1:,} more." if count > 1 else "") + unchecked
    brief = f"there {'is' if count == 1 else 'are'} {counted(count, 'warning')}"
    return Line("Warnings", CAUTION, text, brief)
