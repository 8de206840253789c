"""What a study found, in a headline and a line a topic. It never says more than the results do."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from pyharness.analysis.faults.ride_through import RECOVERED
from pyharness.analysis.modal.modes import MARGIN, Modes, describe
from pyharness.errors import listing
from pyharness.linear.state_space import MAX_DENSE_STATES
from pyharness.recording.run import Run
from pyharness.studies.crosscheck.result import CrossCheck

if TYPE_CHECKING:
    from pyharness.studies.overview.phase_study import PhaseStudy
    from pyharness.studies.overview.study import Study

LEVELS = NEUTRAL, GOOD, CAUTION, BAD = ("neutral", "good", "caution", "bad")


class Line(NamedTuple):
    topic: str
    level: str
    text: str
    brief: str = ""
    """What the headline must say of it."""


@dataclass(frozen=True)
class Verdict:
    headline: str
    level: str
    """The worst of its lines'."""
    lines: tuple[Line, ...] = ()

    def __str__(self) -> str:
        return "\n".join([self.headline, *(f"  {line.topic}: {line.text}" for line in self.lines)])

    def to_dict(self) -> dict[str, Any]:
        return {"headline": self.headline, "level": self.level}


def of_study(study: "Study") -> Verdict:
    lines = [_stability(study.modes), _crosscheck(study.crosscheck)]
    for name in study.case.scenarios:
        lines.append(_cut_short(name, study.runs, study.failures) or _ending(name, study))
    if not study.case.scenarios:
        lines.append(Line("Scenarios", NEUTRAL, "None, so no large disturbance was tried."))
    return _verdict([*lines, _warnings(study.warnings, bool(study.case.buses))])


def of_phase_study(study: "PhaseStudy") -> Verdict:
    has_buses = bool(study.case.buses)
    why = (
        "This case is in phase quantities" if has_buses else "A Co-Simulation FMU hides its states"
    )
    if names := [controller.name for controller in study.case.sampled]:
        why = f"The case runs with the sampled controller {listing(names)}, whose states are hidden"
    why += ", so it has no modes and no cross-check."
    lines = [Line("Stability", NEUTRAL, why, "No small-signal verdict")]
    if isinstance(study.settled, str):
        lines.append(Line("Start", BAD, study.settled, "the case does not settle"))
    for name in study.case.scenarios:
        lines.append(_cut_short(name, study.runs, study.failures) or _ride_through(name, study))
    return _verdict([*lines, _warnings(run_warnings(study.runs), has_buses)])


def run_warnings(runs: Mapping[str, Run]) -> list[tuple[str, str]]:
    """Each with where it comes from."""
    return [(f"Scenario {name}", text) for name, run in runs.items() for text in run.warnings]


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def _verdict(lines: list[Line]) -> Verdict:
    first, *rest = lines
    worst_first = sorted(rest, key=lambda line: -LEVELS.index(line.level))
    briefs = list(dict.fromkeys(line.brief for line in worst_first if line.brief))
    joint = ", but " if first.level == GOOD else "; "
    headline = first.brief + (joint + _joined(briefs) if briefs else "")
    level = max((line.level for line in lines), key=LEVELS.index)
    if level == GOOD and first.level != GOOD:
        level = NEUTRAL
    return Verdict(headline + ".", level, tuple(lines))


def _joined(clauses: list[str]) -> str:
    return ", and ".join(filter(None, [", ".join(clauses[:-1]), clauses[-1]]))


def _stability(modes: Modes) -> Line:
    text, case = modes._verdict().replace("\n", " "), modes.point.case
    if modes.stable is None:
        text += f' "pyharness modes" finds every mode, up to {MAX_DENSE_STATES:,} states.'
        return Line("Stability", CAUTION, text, "No verdict on stability")
    if not modes.eigenvalues.size:
        return Line("Stability", NEUTRAL, text, "No modes to judge")
    if not modes.stable:
        grows = modes.dominant.real > MARGIN
        return Line("Stability", BAD, text, "Unstable" if grows else "Not asymptotically stable")
    brief, least = "Small-signal stable", complex(modes.eigenvalues[modes.damping.argmin()])
    if least.imag and least.real != modes.dominant.real:
        text += f" The least damped is {describe(least)}."
    if any(device.fidelity == "rms" for device in case.devices.values()):
        brief += " at rms fidelity"
        text += " Rms models leave out the modes of circuits and inner loops."
    if case.sole and case.sole.model.foreign:
        text += " This holds for the FMU's equations at time 0, and not for its events."
    return Line("Stability", GOOD, text, brief)


def _crosscheck(check: CrossCheck) -> Line:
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
    return list(dict.fromkeys(text.partition(": ")[0] for text in skipped))


def _cut_short(name: str, runs: Mapping[str, Run], failures: Mapping[str, str]) -> Line | None:
    topic = f"Scenario {name}"
    if name in failures:
        return Line(topic, BAD, f"FAILED. {failures[name]}", "a scenario failed")
    if runs[name].diverged:
        text = f"DIVERGED, and was stopped at {runs[name].time[-1]:.4g} s."
        return Line(topic, BAD, text, "a scenario diverged")
    return None


def _ending(name: str, study: "Study") -> Line:
    """A run that reaches its end proves little: a mode may grow slowly, or into a limit cycle."""
    topic, text = f"Scenario {name}", f"Ran to {study.runs[name].time[-1]:g} s."
    settling, after = study.metrics[name].get("settling_time"), study.after.get(name)
    level, brief = NEUTRAL, ""
    if settling == math.inf:
        level, brief = CAUTION, "a scenario has not settled"
        text += " The sources' powers had not settled."
    elif settling is not None:
        level = GOOD if study.modes.stable is not False else NEUTRAL
        text += f" The sources' powers settled in {settling:.3g} s."
    if isinstance(after, str):
        level, brief = CAUTION, "a scenario leaves no steady state"
        text += f" After its events: {after}"
    elif after is not None and after.stable is False:
        grows = after.dominant.real > MARGIN
        state = "unstable" if grows else "not asymptotically stable"
        level, brief = BAD if grows else CAUTION, f"a scenario leaves the case {state}"
        text += f" Its events leave the case {state}: {describe(after.dominant)}."
    elif after is not None and after.eigenvalues.size:
        text += f" Its events leave the case stable, with least damping {after.damping.min():.3f}."
    if count := len(study.runs[name].warnings):
        level = max(level, CAUTION, key=LEVELS.index)
        text += f" It has {counted(count, 'warning')}."
    return Line(topic, level, text, brief)


def _ride_through(name: str, study: "PhaseStudy") -> Line:
    topic, found = f"Scenario {name}", study.verdicts.get(name)
    if found is None:
        return Line(topic, NEUTRAL, f"Ran to {study.runs[name].time[-1]:g} s.")
    if isinstance(found, str):
        return Line(topic, CAUTION, f"No verdict: {found}", "a scenario was not judged")
    text = f"Ride-through of the worst phase: {found.verdict}."
    if found.verdict == RECOVERED:
        return Line(topic, GOOD, text)
    if found.survives:
        return Line(topic, CAUTION, text, "a limiter trips again after a fault")
    return Line(topic, BAD, text, "an inverter does not recover")


def _warnings(warnings: list[tuple[str, str]], has_buses: bool) -> Line:
    unchecked = "" if has_buses else " With no buses, voltages and loading were not checked."
    if not warnings:
        return Line("Warnings", GOOD if has_buses else NEUTRAL, "None." + unchecked)
    count, (where, first) = len(warnings), warnings[0]
    text = f"{where}: {first}" + (f" And {count - 1:,} more." if count > 1 else "") + unchecked
    brief = f"there {'is' if count == 1 else 'are'} {counted(count, 'warning')}"
    return Line("Warnings", CAUTION, text, brief)
