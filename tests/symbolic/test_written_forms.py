"""Formulas for a terminal, a notebook, LaTeX, Python and MATLAB."""

import json
import pickle
import runpy
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from every_block import every_block
from own_models import beside_a_grid
from scipy.io import loadmat

import pyharness as ph

ODD_NAMES = r"""model Odd
  parameter Real lambda = 2, numpy = 3, sin_ = 0.5, A = 0.1234567890123456, x_1 = 1.25;
  Real 'a b%$#&_{}~^<i>'(start = 1, fixed = true), x[2](each start = 1, each fixed = true);
equation
  der('a b%$#&_{}~^<i>') = 1 - lambda*'a b%$#&_{}~^<i>'^3;
  der(x[1]) = numpy - x[1]*exp(sin_*x[2]) + atan2(x[1], x_1);
  der(x[2]) = A*x[1] - x[2]/0.987654321987654321;
end Odd;"""


@pytest.fixture(scope="module", params=["inverter", "loop", "odd names"])
def found(request, tmp_path_factory, three_inverters):
    if request.param == "odd names":
        return ph.equations(beside_a_grid(tmp_path_factory.mktemp("odd"), ODD_NAMES), "it")
    if request.param == "loop":
        return ph.equations(every_block("rms", only=()), "droop")
    return ph.equations(three_inverters, "inv2")


def moved(found):
    """The matrices with the first state 0.001 further on, and that state's value."""
    first = sp.Symbol(found.states[0])
    values = found.values | {first: found.values[first] + 0.001}
    return {m: np.array(getattr(found, m).xreplace(values), float) for m in "ABCD"}, values[first]


def assert_same(given, expected):
    for name, matrix in expected.items():
        if matrix.size:
            assert given[name] == pytest.approx(matrix, rel=1e-11, abs=1e-13 * abs(matrix).max())


def test_the_python_function_gives_the_matrices_anywhere(found, tmp_path):
    found.save(tmp_path / "my model.py")
    function = runpy.run_path(str(tmp_path / "my model.py"))["my_model"]
    expected, value = moved(found)
    assert_same(function(**{next(iter(function.__kwdefaults__)): value}), expected)
    assert abs(function()["f"]).max() < 1e-6
    check = ph.crosscheck(found.point, {found.device: function()}, max_states=0)
    assert not check.differences and found.device not in check.unchecked


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_the_matlab_function_gives_the_same(found, tmp_path):
    (tmp_path / f"{found.device}.m").write_text(found.matlab())
    expected, value = moved(found)
    first = "delta" if found.device != "it" else "x_1_"
    code = f"[A, B, C, D] = {found.device}(struct('{first}', {value!r})); save -v7 out.mat A B C D"
    subprocess.run(["octave-cli", "--eval", code], cwd=tmp_path, check=True)
    assert_same(loadmat(tmp_path / "out.mat"), expected)
    wrong = ["octave-cli", "--eval", f"{found.device}(struct('typo', 1))"]
    assert b"no value named typo" in subprocess.run(wrong, cwd=tmp_path, capture_output=True).stderr


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_latex_compiles_and_stays_on_the_page(found, tmp_path):
    found.save(tmp_path / "page.tex")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "page.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout[-2000:]


def test_a_notebook_gets_well_formed_mathematics_with_names_as_text(found):
    page = ElementTree.fromstring(
        f"<div>{found._repr_html_().replace('<br>', '')}</div>".replace("&", "&amp;")
    )
    assert len(page.findall(".//math")) >= len(found.table) + len(found.equations)
    assert not page.findall(".//i")


def test_a_function_warns_where_its_conditions_do_not_hold(tmp_path):
    found = ph.equations(every_block(only=()), "droop")
    namespace = {}
    exec(found.python(), namespace)
    with pytest.warns(UserWarning, match="hold only where pRef < Pmax"):
        namespace["droop"](Pmax=1)


def test_numbers_in_a_product_are_kept_apart(tmp_path):
    text = "model Own Real x(start = 0, fixed = true); equation der(x) = 4 - 3*1.234567^x; end Own;"
    assert r"3 \cdot {1.234567}^" in ph.equations(beside_a_grid(tmp_path, text), "it").latex()


def test_it_can_be_sent_to_another_process(found):
    copy = pickle.loads(pickle.dumps(found))
    assert str(copy) == str(found) and copy.values == found.values


def test_a_small_matrix_is_set_whole(three_inverters):
    latex = ph.equations(three_inverters, "line1").latex()
    assert r"A = \begin{bmatrix}- \frac{{R}}{{L}} & {\omega}" in latex


@pytest.mark.slow
def test_the_command_prints_and_writes_each_form(pyharness, tmp_path):
    done = pyharness("equations", "three-inverters", "line1", "-o", "entries.csv")
    assert "der(iD) = iQ*omega + (v[1] - R*iD)/L\n" in done.stdout, done.stderr
    first = pd.read_csv(tmp_path / "entries.csv").iloc[0]
    assert (first["matrix"], first["formula"]) == ("A", "'-R/L")
    assert first["value"] == pytest.approx(-0.23 * 1000 * np.pi)
    done = pyharness("equations", "three-inverters", "inv1", "--json", "-o", "inv1.m")
    assert json.loads(done.stdout)["equations"]["der(P)"] == "wc*(control.p - P)"
    assert (tmp_path / "inv1.m").read_text().startswith("function [A, B, C, D, rates, outputs]")
    refused = pyharness("equations", "three-inverters", "inv1", "-o", "inv1.txt")
    assert refused.returncode == 2 and ".tex, .py, .m" in refused.stderr


def test_it_has_a_report_with_a_plot(three_inverters, tmp_path):
    ph.equations(three_inverters, "inv1").report(tmp_path / "page.html")
    assert "A[iod, iod] = -rc/Lc" in (tmp_path / "page.html").read_text()
