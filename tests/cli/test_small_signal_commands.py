"""Each small-signal command prints its answer, and draws a plot with labelled axes."""

import json

import matplotlib
import numpy as np
import pytest
from typer.testing import CliRunner

import pyharness as ph
from pyharness.cli.main import app

COMMANDS = {
    "participation --mode -13+22j": ("-13.740 ± j22.316", "shape, in phase (pu)"),
    "sensitivity inv*.mp --together --mode 7Hz": ("inv*.mp", "real part (1/s)"),
    "limit inv*.mp 1e-4 3e-4 --points 3": ("0.00018267 rad/(s W)", "inv*.mp (rad/(s W))"),
    "locus inv1.dV -0.1 0.75 --points 3": ("inv1.dV from -0.1", "imaginary part (rad/s)"),
    "map --x inv*.mp 9e-5 3e-4 --y line1.R 0.2 0.3 --points 2": ("+ x", "line1.R (Ω)"),
    "search --count 2": ("No verdict", "real part (1/s)"),
    "step --input b1.iD=-10A --observe inv*.P": ("deviations", "change (W)"),
    "bode --input inv1.Vn --observe inv1.Q --band 1 1kHz": ("1000 Hz", "magnitude (var/V)"),
    "reduce --up-to 20Hz --input b1.iD --observe inv1.P": ("from 43 states", "error (%)"),
    "admittance inv1": ("2 unstable poles", "magnitude (S)"),
    "impedance inv1": ("current source", "magnitude (Ω)"),
    "nyquist inv1 --set inv*.mp=2e-4": ("UNSTABLE: 2 modes", "real part of eig(ZY)"),
    "passivity inv1": ("not passive from", "passivity index (S)"),
}


def invoke(line, *more):
    command, *rest = line.split()
    arguments = [command, "three-inverters", *rest, *map(str, more)]
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout


@pytest.mark.slow
@pytest.mark.parametrize("line", COMMANDS)
def test_command(line, tmp_path):
    words, label = COMMANDS[line]
    with matplotlib.rc_context({"svg.fonttype": "none"}):  # so that labels are written as text
        assert words in invoke(line, "-o", tmp_path / "plot.svg")
    assert f">{label}</text>" in (tmp_path / "plot.svg").read_text(encoding="utf-8")
    printed = invoke(line, "--json", "-o", tmp_path / "table.csv")
    assert "warnings" in json.loads(printed, parse_constant=pytest.fail)
    assert len((tmp_path / "table.csv").read_text().splitlines()) > 1


def test_reduce_writes_matrices_and_still_prints_their_errors(tmp_path):
    line = "reduce --up-to 20Hz --keep inv*.delta --keep inv*.P --keep inv*.Q"
    assert "over the tolerance" in invoke(line, "-o", tmp_path / "model.npz")
    with np.load(tmp_path / "model.npz") as saved:
        assert saved["A"].shape == (9, 9)


def test_linearize_writes_matrices(tmp_path, three_inverters):
    invoke("linearize --input b1.iD --observe inv1.P", "-o", tmp_path / "model.npz")
    with np.load(tmp_path / "model.npz") as saved:
        assert np.array_equal(saved["A"], ph.linearize(three_inverters).A)
        assert saved["inputs"].tolist() == ["b1.iD"]
