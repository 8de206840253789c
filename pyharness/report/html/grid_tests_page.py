"""The report of the grid-forming tests: a section for each, with its set-up, checks and plot."""

from dataclasses import replace

from pyharness.frozen import Frozen
from pyharness.report.html import record
from pyharness.report.html.page import Block, Cell, Page, Section, pairs, picture
from pyharness.report.html.study_page import VERDICT_LEVELS
from pyharness.studies.grid_forming.findings import MISO, OUR_LIMIT, OURS
from pyharness.studies.grid_forming.job import TESTS
from pyharness.studies.grid_forming.result import NO_CERTIFICATE, SOURCE, GridTests
from pyharness.studies.overview.verdict import BAD, CAUTION, GOOD, NEUTRAL, Line, Verdict

_SOURCES = (
    "The four tests with a verdict follow MISO's Business Practices Manual 015, Generator "
    "Interconnection, revision 32, Appendix H, which is written for grid-forming batteries at "
    "60 Hz. We read a text copy without its figures and footnotes, which marks that revision as "
    "superseded. At 50 Hz we keep its hertz, milliseconds and cycles as they are.",
    f'A check marked "{MISO}" has MISO\'s number. One marked "{OUR_LIMIT}" is asked for there in '
    f'words, and its number is ours. One marked "{OURS}" is ours altogether, and so is whatever a '
    'set-up introduces with "we".',
)


def grid_tests_page(tests: GridTests) -> Page:
    lines = [
        Line(
            TESTS[test].title,
            VERDICT_LEVELS[verdict] if tests._findings[test].checks else NEUTRAL,
            f"{verdict.capitalize()}. {tests._reason(test)}",
        )
        for test, verdict in tests._verdicts.items()
    ]
    lines += [Line("Warning", CAUTION, warning) for warning in tests.warnings]
    lines.append(Line("Notice", NEUTRAL, NO_CERTIFICATE))
    level = {True: GOOD, None: CAUTION, False: BAD}[tests.passed]
    case, device = tests.case, tests.case.devices[tests.device]
    alone = replace(case, devices=Frozen({device.name: device}), wires=())
    sections = [_section(tests, test) for test in tests._findings]
    sections += [Section("Sources", [*_SOURCES]), record.parameters(alone), record.versions(case)]
    subtitle = f"{case.title}. {tests._bases}"
    verdict = Verdict(tests._headline, level, tuple(lines))
    return Page(f"Grid-forming tests of {device.name}", subtitle, verdict, sections)


def _section(tests: GridTests, name: str) -> Section:
    test, finding = TESTS[name], tests._findings[name]
    source = SOURCE if test.has_criteria else "ours. It is a measurement, without a criterion"
    blocks: list[Block] = [f"Set-up: {test.set_up}", f"Source: {source}."]
    if finding.remarks:
        blocks.append(" ".join(finding.remarks))
    if finding.checks:
        rows = [
            (c.stage, c.criterion, c.source, c.found, Cell(c.verdict, VERDICT_LEVELS[c.verdict]))
            for c in finding.checks
        ]
        blocks.append(pairs(rows, ("stage", "criterion", "source", "found", "verdict")))
    if finding.curves or finding.measured is not None:
        blocks.append(picture(tests.plot(name)))
    return Section(test.title, blocks)
