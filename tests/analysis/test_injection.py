"""Admittances measured in time, against linearized ones and a closed form."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import pyharness as ph
from pyharness.analysis.impedance.admittance_file import read_admittance

EXAMPLES = Path(__file__).parents[2] / "examples"


def misses(found, wanted):
    return np.linalg.norm(found - wanted, axis=(1, 2)) / np.linalg.norm(wanted, axis=(1, 2))


@pytest.mark.slow
def test_the_stock_inverter_matches_its_linear_model(three_inverters):
    hertz = np.geomspace(1, 1e3, 25)
    measured = ph.measure_admittance(
        three_inverters, "inv2", hertz, resistance="0.23 ohm", reactance="0.1 ohm"
    )
    linear = ph.admittance(three_inverters, "inv2", hertz)
    assert misses(measured.values, linear.values).max() < 0.01
    assert not measured.warnings
    point = ph.steady_state(three_inverters)
    assert measured.operating_point["q"] == pytest.approx(-point["inv2.q"], abs=1)
    assert len(measured.plot(linear).axes) == 8


def test_an_inductive_load_has_its_closed_form(three_inverters):
    case = three_inverters.with_devices({"rl": {"model": "Load", "bus": "b2", "R": 30, "L": 0.02}})
    measured = ph.measure_admittance(case, "rl", [5, 50, 400])
    s, x = 1j * math.tau * measured.frequencies, 0.02 * math.tau * ph.steady_state(case).frequency
    wanted = np.linalg.inv([[[30 + 0.02 * p, -x], [x, 30 + 0.02 * p]] for p in s])
    assert misses(measured.values, wanted).max() < 1e-3
    assert measured.unstable_poles is None  # three frequencies cannot tell


def test_a_measurement_that_does_not_settle_is_an_error(three_inverters):
    with pytest.raises(ph.SolveError, match=r"inv1 behind 0\.01 \+ j0\.005 Ω does not settle"):
        ph.measure_admittance(three_inverters, "inv1", [10, 20], resistance=0.01, reactance=0.005)


@pytest.mark.slow
def test_a_sampled_controller_is_measured_with_its_device(three_inverters):
    """Outside, a second frequency droop as large as the first: together they are one of twice."""

    def droop(time, inputs):
        return {"dw": -0.5e-4 * inputs["P"]}

    signals = {"reads": {"P": "inv1.P"}, "writes": {"inv1.dw": "dw"}}
    case = three_inverters.with_values({"inv1.mp": 0.5e-4})
    case = case.with_controller("droop", python=droop, period=1e-3, **signals)
    twice, hertz = three_inverters.with_values({"inv1.mp": 1e-4}), np.geomspace(2.5, 100, 12)
    measured = ph.measure_admittance(case, "inv1", hertz)
    wanted = ph.admittance(twice, "inv1", hertz)
    assert misses(measured.values, wanted.values).max() < 0.1  # the hold's lag shows at the peak
    assert misses(measured.values, wanted.values)[[0, -1]].max() < 0.01

    dense = np.geomspace(1, 5e3, 200)
    stand_in = ph.Immittance.measured(dense, ph.admittance(twice, "inv1", dense).values, 2)
    ours, theirs = ph.nyquist(case, "inv1", stand_in), ph.nyquist(twice, "inv1")
    assert (ours.growing, ours.doubts) == (0, ())
    assert ours.margin == pytest.approx(theirs.margin, rel=0.01)


@pytest.mark.slow
def test_the_commands_carry_a_measurement_to_nyquist(pyharness, three_inverters, tmp_path):
    done = pyharness("measure", "three-inverters", "inv1", "--points", 60, "-o", "y.json")
    assert done.returncode == 0, done.stderr
    assert "2 unstable poles" in done.stdout
    done = pyharness("nyquist", "three-inverters", "inv1", "--admittance", "y.json", "--json")
    found, exact = json.loads(done.stdout), ph.nyquist(three_inverters, "inv1")
    assert (found["growing"], found["device_poles"]) == (0, exact.device_poles)
    assert found["margin"] == pytest.approx(exact.margin, rel=0.02)

    assert not found["warnings"]

    measured = read_admittance(tmp_path / "y.json")
    heavier = ph.nyquist(three_inverters.after("step"), "inv1", measured)
    assert "was measured at 380.67 V" in heavier.warnings[0]
    measured.table.sample(frac=1, random_state=0).to_csv(tmp_path / "y.csv")
    again = read_admittance(tmp_path / "y.csv", 2)
    assert again.values == pytest.approx(measured.values)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("y.csv", "frequency,output,input,real\n1,id,vd,1\n", 'no column "imag"'),
        ("y.csv", "frequency,output,input,real,imag\n1,vd,id,1,0\n", "line 2: an admittance has"),
        ("y.csv", "frequency,output,input,real,imag\n1,id,vd,1,0\n", "1 of the four entries"),
        ("y.json", "[1]", "not the admittance"),
        ("y.json", '{"format": 2}', "its format is 2"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(ph.CaseError, match=f"{name}.*{message}"):
        read_admittance(tmp_path / name)


@pytest.mark.parametrize(
    ("device", "options", "message"),
    [
        ("line1", {}, "only a dq device at one bus"),
        ("extra", {}, "out of service"),
        ("inv1", {"amplitude": "50 %"}, "amplitude"),
        ("inv1", {"resistance": 0, "reactance": 0}, "both be zero"),
        ("inv1", {"frequencies": [100, 100.0001]}, "too close"),
    ],
)
def test_what_cannot_be_measured_is_refused(three_inverters, device, options, message):
    with pytest.raises(ph.CaseError, match=message):
        ph.measure_admittance(three_inverters, device, **options)


@pytest.mark.parametrize("folder", ["sampled", "controls"])
def test_signals_past_the_terminals_are_not_passed_over(folder):
    with pytest.raises(ph.CaseError, match=r"secondary.*an admittance does not show"):
        ph.measure_admittance(ph.load(EXAMPLES / folder / "secondary.toml"), "inv1")
