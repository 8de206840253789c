"""The framework of published studies, and the study of the three inverters."""

import json
import math
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import pyharness as ph
from pyharness.cli.main import app
from pyharness.studies import published
from pyharness.studies.findings import close, within
from pyharness.studies.reproduce import studies

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("study", studies())
def test_each_study_has_its_page_in_the_index(study):
    assert (DOCS / "validation" / f"{study}.md").is_file()
    assert f"(validation/{study}.md)" in (DOCS / "validation.md").read_text(encoding="utf-8")


def test_pogaku_2007(tmp_path):
    result = ph.reproduce("pogaku-2007")
    assert result.passed
    assert list(result.table.query("verdict != 'reproduced'").index) == [
        "Vbd",
        "Vbq",
        "λ1-2: any other state's part",
        "λ1-3: any other state's part",
        "3.8 kW: Q before",
    ]
    page = (DOCS / "validation" / "pogaku-2007.md").read_text(encoding="utf-8")
    for row in result.rows:
        assert f"| {row.quantity} | {row.published} |" in page
        assert f"| {row.tolerance} | {row.verdict} |" in page
    assert len(result.figures) == 8
    assert len(result.figures["step-27kW"].axes[0].lines) == 6  # both models of three inverters


def test_verdicts():
    assert close("x", [1, 2], [1.05, 2.1], relative=0.06).verdict == "reproduced"
    assert close("x", [1, 2], [1.05, 2.2], relative=0.06).verdict == "FAILED"
    assert close("x", 1, 2, absolute=0.5, reason="A misprint.").verdict == "not reproduced"
    assert close("x", 1, 1, reason="A misprint.").remark == ""
    assert not close("x", 1, math.nan, absolute=1e9).agrees
    assert not within("x", "small", math.nan, high=1).agrees
    assert close("x", -3 + 10j, -3.07 + 10.51j, relative=0.1).computed == "-3.07 + j10.51"
    with pytest.raises(ValueError, match="2 published values"):
        close("x", [1, 1], 1)


def test_a_new_module_is_a_study_and_an_unexplained_miss_fails_it(tmp_path, monkeypatch, request):
    (tmp_path / "ohm_1827.py").write_text(
        '"""The law."""\n'
        "from pyharness.studies.findings import close\n"
        'SOURCE = "A book."\n'
        "def run():\n"
        '    yield close("|i|", 2, 3, absolute=0.1, unit="A")\n'
    )
    monkeypatch.setattr(published, "__path__", [str(tmp_path)])
    request.addfinalizer(lambda: sys.modules.pop(f"{published.__name__}.ohm_1827"))
    done = CliRunner().invoke(app, ["reproduce", "--json", "-o", str(tmp_path / "out")])
    assert done.exit_code == 1
    assert json.loads(done.stdout)["ohm-1827"]["rows"][0]["verdict"] == "FAILED"
    table = (tmp_path / "out" / "ohm-1827" / "table.md").read_text()
    assert r"| \|i\| | 2 A | 3 A | 0.1 A | FAILED |" in table


def test_an_unknown_study_gets_a_suggestion():
    with pytest.raises(ph.CaseError, match='Did you mean "pogaku-2007"'):
        ph.reproduce("pogaku")
