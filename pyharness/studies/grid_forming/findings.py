"""What a test finds: its checks, their verdicts and its curves."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pyharness.analysis.metrics.judgement import FAIL, NO_VERDICT, PASS, VERDICTS
from pyharness.arrays import Floats
from pyharness.warning import ResultWarning

MISO = "MISO"
OUR_LIMIT = "MISO, our limit"
"""MISO asks for it in words, and the number is ours."""
OURS = "ours"


class Unfit(Exception):
    """A test cannot be set up or judged for this device. The message says why, as a sentence."""


class Check(NamedTuple):
    """One criterion at one stage of a test."""

    stage: str
    criterion: str
    found: str
    """What was found, as a sentence."""
    source: str
    verdict: str
    value: float = float("nan")
    """The number that the criterion limits, in the unit that it names."""


class Curves(NamedTuple):
    """What is drawn of a test."""

    x_label: str
    x: Floats
    panels: Mapping[str, Mapping[str, Floats]]
    """For each label of a y axis, its curves by name."""
    title: str = ""


@dataclass
class Finding:
    """All that a test, or one of its cases, has found."""

    checks: list[Check] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """Sentences on what the bench reached, and on what was measured."""
    curves: list[Curves] = field(default_factory=list)
    warnings: list[ResultWarning] = field(default_factory=list)
    measured: Any = None

    def leave_open(self, stage: str, why: object) -> None:
        """Record that the test could not be carried out, so that it cannot pass."""
        self.checks.append(Check(stage, "The test can be carried out.", str(why), OURS, NO_VERDICT))


def verdict_of(met: object) -> str:
    return PASS if met else FAIL


def worst(verdicts: Iterable[str]) -> str:
    """Give the verdict on the whole. Nothing passes without having been judged."""
    return min(verdicts, key=VERDICTS.index, default=NO_VERDICT)


def joined(findings: list[Finding]) -> Finding:
    """Gather the cases of one test."""
    return Finding(
        [check for finding in findings for check in finding.checks],
        [remark for finding in findings for remark in finding.remarks],
        [curves for finding in findings for curves in finding.curves],
        [warning for finding in findings for warning in finding.warnings],
        findings[0].measured,
    )
