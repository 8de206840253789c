"""The layouts of the reports of outages and of tuning."""

from collections.abc import Sequence

import pandas as pd

from pyharness.case.case import Case
from pyharness.report.html import record
from pyharness.report.html.page import Page, Section, long_tables, picture, tables
from pyharness.report.html.study_page import VERDICT_LEVELS, coloured, described, requirements
from pyharness.studies.design.outage_result import Contingencies
from pyharness.studies.design.tuned import Tuned
from pyharness.studies.overview.verdict import BAD, CAUTION, GOOD, NEUTRAL, Line, Verdict, worst

_MOST_LINES = 10


def outages_page(found: Contingencies) -> Page:
    """Lay out the ranked outages, with a line for each of the worst that does not pass."""
    rows, stop = found._rows, found._situations[0].stop
    lines = [Line(r.situation.where, VERDICT_LEVELS[r.verdict], r.reason) for r in rows if r.reason]
    level = worst([CAUTION if found.warnings else GOOD, *(VERDICT_LEVELS[r.verdict] for r in rows)])
    how = (
        f"Each trip was run until {stop:g} s. The steady states are those that the runs leave."
        if stop
        else "These are the steady states after each outage. The trips were not run in time."
    )
    sections = [
        Section(
            "Outages", [how, *coloured(found._shown, "The worst first"), picture(found.plot())]
        ),
        Section("Requirements", requirements([one for row in rows for one in row.required], "")),
        *_closing(found.case, found.warnings),
    ]
    verdict = Verdict(found._headline, level, tuple(lines[:_MOST_LINES]))
    return Page(found.case.title, f"Contingencies. {described(found.case)}", verdict, sections)


def tuned_page(tuned: Tuned) -> Page:
    """Lay out the new values, the worst cases before and after, and what binds."""
    lines = tuple(Line("Binds", NEUTRAL, text) for text in tuned.binding[:_MOST_LINES])
    level = BAD if not tuned.met else CAUTION if tuned.warnings else GOOD
    judged = [new for _, new in tuned._pairs if new.limit]
    sections = [
        Section("Before and after", [*coloured(tuned._comparison, ""), picture(tuned.plot())]),
        *([Section("Every case", requirements(judged, "With the new values"))] if judged else []),
        *_closing(tuned.case, tuned.warnings),
    ]
    subtitle = f"Tuning, in {tuned.evaluations:,} evaluations. {described(tuned.case)}"
    verdict = Verdict(tuned._headline, level, lines)
    return Page(tuned.case.title, subtitle, verdict, sections, lead=tables(tuned.table))


def _closing(case: Case, warnings: Sequence[str]) -> list[Section]:
    listed = pd.DataFrame({"warning": list(warnings)}, range(1, len(warnings) + 1))
    blocks = long_tables(listed, "Warnings") if warnings else ["None."]
    return [Section("Warnings", list(blocks)), record.parameters(case), record.versions(case)]
