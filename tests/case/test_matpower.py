"""MATPOWER files, against the load flows of PYPOWER and pandapower."""

import json

import numpy as np
import pytest
from imported_files import EXAMPLES, edited, outside, phasors, polar

import pyharness as ph

BUSES = (1, 2, 3, 4, 7)
PYPOWER = polar(
    (1.03, 5),
    (1.00176231, 2.78642811),
    (1.00564566, 2.79429135),
    (1.02, 7.02552431),
    (1.00633715, 3.21296068),
)
"""The voltages that PYPOWER's runpf gives for ring.m."""
LAST = "mpc.bus_name"


def assert_is_the_ring(case):
    point = ph.steady_state(case)
    assert phasors(point, BUSES) == pytest.approx(PYPOWER, abs=2e-8)
    return point


@pytest.mark.parametrize("options", [{}, {"loads": "impedance"}, {"frequency": 50}])
def test_the_ring_matches_pypower(options):
    point = assert_is_the_ring(ph.from_matpower(EXAMPLES / "ring.m", **options))
    assert point.frequency == pytest.approx(options.get("frequency", 60))
    assert point["load2.p"] == pytest.approx(50e6)
    assert point["gen4.q"] == pytest.approx(4e6)
    assert not point.case.devices["gen5"].connected


def test_what_is_assumed_and_left_out_is_listed(caplog):
    case = ph.from_matpower(EXAMPLES / "ring.m")
    assert case["gen2.rating"] == 60e6
    for text in (
        "60 Hz, as the file gives no frequency",
        "gen1: an ideal grid",
        "gen2, gen3, gen4, gen5: a round rotor",
        "gen3 (36 MVA)",
        "shunt3, branch2: a negative resistance or reactance",
        "left out bus 9 (line 14): out of service",
    ):
        assert text in caplog.text


@pytest.mark.slow
def test_the_imported_ring_rests_in_a_run_and_agrees_with_the_hand_models():
    case = ph.from_matpower(EXAMPLES / "ring.m")
    voltages = ph.simulate(case, stop=1)["?.voltage"]
    assert voltages.min().to_numpy() == pytest.approx(voltages.max().to_numpy(), rel=1e-6)
    check = ph.crosscheck(case)
    assert check.agrees
    assert not check.unchecked


def test_a_series_capacitor_and_a_negative_load_give_the_dividers_voltage():
    shunt = 132e3**2 / complex(65e6, -15e6)
    point = ph.steady_state(ph.load(EXAMPLES / "equivalent.toml"))
    assert phasors(point, "c")[0] == pytest.approx(shunt / (shunt + 5 + 30j))


@pytest.mark.parametrize(
    "changes",
    [
        ("\t2\t1\t50\t20\t1\t10", "2, 1, 5d1, ... the load\n 2e1 ,1,10"),
        ("0.9;\n\t3\t1", "0.9; 3 1"),
        ("0.9;\n\t3\t1", "0.9 % no semicolon; and ] in a comment\n3 1"),
        (LAST, f"%{{\nmpc.baseMVA = 5;\n%}}\n{LAST}"),
        ("mpc.baseMVA = 100;", "mpc.baseMVA = 5, mpc.baseMVA = 100"),
        (LAST, f"mpc.reserves.cost = [1; 2];\n{LAST}"),
    ],
)
def test_other_ways_to_write_it_give_the_same(tmp_path, changes):
    assert_is_the_ring(ph.from_matpower(edited(tmp_path, "ring.m", *changes)))


def test_the_units_of_a_distribution_case_are_converted(tmp_path):
    conversion = """
        [F_BUS, T_BUS, BR_R, ...
            BR_X] = idx_brch;
        Vbase = mpc.bus(1, BASE_KV) * 1e3;
        Sbase = mpc.baseMVA * 1e6;
        mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
        mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
    """
    case = ph.from_matpower(edited(tmp_path, "ring.m", LAST, conversion + LAST))
    assert (case["branch1.X"], case["load2.P"]) == pytest.approx((0.12, 50e3))


def test_a_bus_without_a_voltage_gets_one_that_is_listed(tmp_path, caplog):
    assert_is_the_ring(ph.from_matpower(edited(tmp_path, "ring.m", "0\t15\t1", "0\t0\t1")))
    assert "bus 4: a nominal voltage of 100 kV" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (LAST, f"mpc.bus(2, 3) = 10;\n{LAST}", r'line 37: "mpc.bus\(2, 3\) = 10" is not a matrix'),
        (LAST, f"mpc = scale_load(2, mpc);\n{LAST}", "line 37: .* the file is never run"),
        ("-360\t360;\n];", "-360\t360;\n]';", "line 27: .* the file is never run"),
        ("-360\t360;\n];", "-360\t360;\n", "the statement from line 27 is never closed"),
        ("1\t50\t20", "1\t100/2\t20", 'mpc.bus, line 10: PD is "100/2", but must be a number'),
        ("1\t50\t20", "1\t50,5\t20", "line 10: this row has 14 numbers, but the first has 13"),
        ("1\t50\t20", "1\tNaN\t20", r'bus 2 \(line 10\): PD is "NaN"'),
        ("\t3\t7\t0.02", "\t3\t8\t0.02", r"branch 5 \(line 32\): T_BUS is 8, but there is no such"),
        ("\t9\t4\t5", "\t7\t4\t5", "there is a bus 7 already"),
        ("\t1\t3\t0\t0", "\t1\t2\t0\t0", "it has no generator at a reference bus"),
        ("mpc = ring", "[baseMVA, bus, gen, branch] = ring", "only a case of version 2"),
        ("mpc.baseMVA = 100;", "", "mpc.baseMVA is missing"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, old, new, message):
    with pytest.raises(ph.CaseError, match=rf"ring\.m.*{message}"):
        ph.from_matpower(edited(tmp_path, "ring.m", old, new))


@pytest.mark.slow
def test_the_command_writes_a_case_that_matches(pyharness, tmp_path):
    done = pyharness("import", EXAMPLES / "ring.m", "--frequency", 50, "--json")
    assert json.loads(done.stdout)["assumed"]["an ideal grid, as it is the slack"] == ["gen1"]
    assert assert_is_the_ring(ph.load(tmp_path / "ring.toml")).frequency == pytest.approx(50)
    refused = pyharness("import", EXAMPLES / "ring.m", "-o", "x.toml", "--motors", "induction")
    assert "--motors has no use with a file of MATPOWER" in refused.stderr


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
@pytest.mark.parametrize("name", ["case14", "case39", "case33bw"])
def test_matpowers_own_case_matches_runpp(name):
    from pandapower_nets import runpp

    path = outside("outside", "matpower", f"{name}.m")
    expected = runpp(getattr(pytest.importorskip("pandapower.networks"), name)())
    found = phasors(ph.steady_state(ph.from_matpower(path)), np.arange(len(expected)) + 1)
    assert found == pytest.approx(expected, abs=1e-5)
