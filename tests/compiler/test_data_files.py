"""A model that reads a file gets what the file holds now, and never what the cache kept."""

import pytest
from networks import case_of
from own_models import GRID, beside_a_grid, needs_msl

import pyharness as ph
from pyharness.compiler.model.sources import Sources

YARD = r"""package Yard
  function first
    input String path;
    output Real value;
    external "C" value = yard_first(path) annotation(Include = "#include <stdio.h>
static double yard_first(const char *p) {
  double v = -1; FILE *f = fopen(p, \"r\"); if (f) { fscanf(f, \"%lf\", &v); fclose(f); } return v;
}");
  end first;
  model FileLoad
    extends Microgrid.Interfaces.OnePort;
    parameter Real G(fixed = false);
  initial equation
    G = first(OpenModelica.Scripting.uriToFilename("modelica://Yard/Resources/Data/g.txt"));
  equation
    i = G*v;
  end FileLoad;
end Yard;"""


@pytest.mark.slow
def test_an_edited_resource_is_read_anew(tmp_path):
    data = tmp_path / "Yard" / "Resources" / "Data"
    data.mkdir(parents=True)
    (tmp_path / "Yard" / "package.mo").write_text(YARD)
    load = {"model": "Yard.FileLoad", "file": str(tmp_path / "Yard"), "bus": "a"}
    for conductance, power in ((0.01, 1600), (0.02, 3200)):
        (data / "g.txt").write_text(f"{conductance}\n")
        case = case_of(GRID | {"it": load}, voltage=400)
        assert ph.steady_state(case)["it.p"] == pytest.approx(power)

    (data / "g.txt").write_text("0.03\n")
    case = case_of(GRID | {"it": load})
    (data / "g.txt").write_text("0.04\n")
    with pytest.raises(ph.CaseError, match=r"g\.txt changed after the case was loaded"):
        ph.steady_state(case)


@needs_msl
@pytest.mark.slow
@pytest.mark.parametrize("named_by", ["the model", "the case"])
def test_an_edited_table_is_read_anew(tmp_path, named_by):
    text = """model Curve "A table in a file"
      parameter String name = Modelica.Utilities.Files.loadResource("modelica://Curve/curve.txt");
      Modelica.Blocks.Tables.CombiTable1Ds table(
        tableOnFile = true, tableName = "curve", fileName = name, u = 0.5);
      output Real y = table.y[1];
    end Curve;"""
    file = tmp_path / ("curve.txt" if named_by == "the model" else "other.txt")
    given = {} if named_by == "the model" else {"name": str(file)}
    for top in (2, 6):
        file.write_text(f"#1\ndouble curve(2,2)\n0 0\n1 {top}\n")
        point = ph.steady_state(beside_a_grid(tmp_path, text, **given))
        assert point["it.y"] == pytest.approx(top / 2)


@pytest.mark.parametrize(
    ("code", "file", "counts"),
    [
        ("", "Resources/any/where.bin", True),
        ("", "Resources/Images/icon.png", False),
        ("", "notes.txt", False),
        ('String s = "modelica://M/my%20data/x.csv";', "my data/x.csv", True),
        ('String s = "modelica://M/data/" + name;', "data/x.csv", True),
        ('String s = "modelica://M/" + "x.csv";', "x.csv", True),
        ('String s = "file://FOLDER/x.csv";', "x.csv", True),
        ('String s = "FOLDER/x.csv";', "x.csv", True),
        ('String log = "FOLDER/x.log"; algorithm print("started", log);', "x.log", False),
    ],
)
def test_which_files_count_as_a_models_data(tmp_path, code, file, counts):
    (tmp_path / "M.mo").write_text(f"model M {code.replace('FOLDER', str(tmp_path))} end M;")
    (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    digests = set()
    for content in "12":
        (tmp_path / file).write_text(content)
        digests.add(Sources.read([tmp_path / "M.mo"]).digest)
    assert len(digests) == 1 + counts
