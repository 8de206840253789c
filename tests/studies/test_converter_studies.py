"""The studies of the active load, the current droop and the virtual resistance, and their pages."""

from pathlib import Path

import pytest

import pyharness as ph

NOT_REPRODUCED = {
    "bottrell-2014": [
        "alone: viq",
        "alone: limit of Kiv",
        "alone: the same, Kpv = Kiv/300",
        "bus 1: angles of inv3 and the load",
        "bus 3: angles of inv3 and the load",
        "bus 3: angle of inv2",
        "bus 3: viq of inv1",
    ],
    "current-droop": [
        "reactive powers",
        "virtual impedance over line 2: R, X",
        "eq 22 to 25 as printed: d current, over the corrected one",
        "eq 23 with branch values: largest real part",
    ],
    "misyris": [
        "largest gain margin with 80° of phase margin",
        "case 1: EMT gain margin, wv = 0.1",
        "case 1: EMT phase margin, wv = 0.1",
        "case 2: EMT gain margin, wv = 0.1",
        "case 2: EMT phase margin, wv = 0.1",
    ],
}


@pytest.mark.parametrize("study", NOT_REPRODUCED)
def test_only_the_known_values_miss_and_the_page_says_so(study):
    result = ph.reproduce(study)
    assert result.passed
    assert list(result.table.query("verdict != 'reproduced'").index) == NOT_REPRODUCED[study]
    path = Path(__file__).parents[2] / "docs" / "validation" / f"{study}.md"
    page = path.read_text(encoding="utf-8").replace(r"\|", "|")
    for row in result.rows:
        assert f"| {row.quantity} | {row.published} |" in page
        assert f"| {row.tolerance} | {row.verdict} |" in page
