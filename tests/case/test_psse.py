"""PSS/E's files, against the load flows of PowSyBl and PSS/E, and other tools' eigenvalues."""

import json
import re

import numpy as np
import pytest
from imported_files import EXAMPLES, edited, outside, phasors, polar
from scipy.optimize import linear_sum_assignment

import pyharness as ph

RAW, DYR = EXAMPLES / "mill.raw", EXAMPLES / "mill.dyr"
BUSES = range(1, 7)
POWSYBL = polar(
    (1.02, 10),
    (1.02616629, 5.836976),
    (1.02082691, 7.124696),
    (1.04062843, 2.662853),
    (1.03250257, -28.883369),
    (1.01, -17.577640),
)
"""The voltages that PowSyBl's OpenLoadFlow gives for mill.raw."""
STEP_UP = "6, 3, 0,'1 ', 1, 1, 1, 0.0, 0.0"
GENROU = re.search(r"6 'GENROU'[^/]*/", DYR.read_text())[0]


@pytest.fixture
def mill(tmp_path):
    """Imports the example, with changes to its two files."""

    def imported(*raw, dyr=(), **options):
        files = edited(tmp_path, "mill.raw", *raw), edited(tmp_path, "mill.dyr", *dyr)
        return ph.from_psse(*files, **options)

    return imported


def assert_is_the_mill(case, tolerance=2e-8):
    """Compare the voltages, with their angles counted from the swing bus."""
    point = ph.steady_state(case)
    found = phasors(point, BUSES)
    turned = found * np.exp(1j * np.angle(POWSYBL[0] / found[0]))
    assert turned == pytest.approx(POWSYBL, abs=tolerance)
    return point


@pytest.mark.parametrize("loads", ["impedance", "power"])
def test_the_mill_matches_powsybl(loads, caplog):
    point = assert_is_the_mill(ph.from_psse(RAW, DYR, loads=loads))
    assert point["1.angle"] == pytest.approx(np.radians(10))
    assert point["gen6_1.q"] == pytest.approx(15.387363e6)
    assert (point["load4_1.p"], point["load4_1.q"]) == pytest.approx((60e6, 20e6))
    model = point.case.devices["load4_1"].model.short_name
    assert model == {"impedance": "Load", "power": "PowerLoad"}[loads]
    assert "differs" not in caplog.text


def test_the_dynamic_data_reach_the_machine():
    case = ph.from_psse(RAW, DYR)
    expected = {"rating": 50e6, "Ra": 0.003, "Td1": 6.5, "Tq1": 0.6, "Xq1": 0.5, "Xq2": 0.2}
    expected |= {"exciter.TB": 10, "governor.Vmax": 1, "governor.T3": 6, "statorSpeed": False}
    assert {name: case[f"gen6_1.{name}"] for name in expected} == expected
    assert case["gen1_1.X"] == pytest.approx(132e3**2 / 2000e6)


def test_without_a_dyr_file_the_data_are_assumed_and_listed(caplog):
    assert_is_the_mill(ph.from_psse(RAW))
    assert "gen1_1: an ideal grid" in caplog.text
    assert "gen6_1: a round rotor with typical data" in caplog.text


def test_a_model_that_is_lacking_is_listed(mill, caplog):
    more = "4 'CIM5BL' 1 1 2 3 /\n6 'USRMDL' 1 'MYPSS' 3 0 /\n9 'GENCLS' 1 3 0 /\n6 'SEXS'"
    assert_is_the_mill(mill(dyr=("'TGOV1'", "'HYGOV'", "'GENROU'", "'GENTPJ'", "6 'SEXS'", more)))
    for text in (
        "gen6_1: no stock model stands for HYGOV",
        "gen6_1: no stock model stands for GENTPJ",
        "gen6_1: no stock model stands for MYPSS",
        "line 4 of the dyr file: no stock model stands for CIM5BL",
        "gen9_1: the raw file has no such generator",
        "gen6_1: a constant mechanical power",
        "gen6_1: a round rotor with typical data, under its own controls",
    ):
        assert text in caplog.text


@pytest.mark.slow
def test_a_classical_machine_swings_as_the_textbook_says(mill):
    """Its own transformer lies between it and a bus that an ideal source holds."""
    own = ("6,'1 ', 40.0", "1,'2 ', 40.0", "1.01, 0, 50.0, 0.003, 0.2, 0.0, 0.0, 1.0")
    raw = (*own, "1.02, 0, 50.0, 0.0, 0.2, 0.0, 0.1, 1.05", "2000.0, 0.1, 1.0", "2000.0, 0.0, 0.0")
    case = mill(*raw, dyr=(GENROU, "1 'GENCLS' 2 4.0 0.0 /"))
    voltage = 1.02 / 1.05
    emf = voltage + 0.3j * complex(40, -15.387) / 50 / voltage
    swing = np.sqrt(100 * np.pi * emf.real * voltage / 0.3 / (2 * 4.0))
    decay = 0.8 / (4 * 4.0)  # A constant power is a torque that falls with the speed.
    assert max(ph.modes(case).eigenvalues, key=np.imag) == pytest.approx(
        complex(-decay, np.sqrt(swing**2 - decay**2)), rel=1e-6
    )


@pytest.mark.slow
def test_a_swing_machine_keeps_nominal_frequency(mill):
    point = assert_is_the_mill(mill(dyr=("1 'GENCLS' 1  0.0", "1 'GENCLS' 1  5.0")))
    assert point.frequency == pytest.approx(50, abs=1e-9)


def test_the_units_of_a_plant_keep_their_reactive_powers(mill):
    second = "6,'B', 0.0, 12.0, 30.0, -20.0, 1.01, 0, 50.0, 0.0, 0.2\n6,'1 ', 40.0, 3.387363"
    point = assert_is_the_mill(mill("6,'1 ', 40.0, 15.387", second))
    assert point["gen6_B.q"] == pytest.approx(12e6, rel=1e-4)


@pytest.mark.parametrize(
    "changes",
    [
        pytest.param(("-20.0, 1.01, 0,", "-20.0, 1.0208, 3,"), id="holding another bus"),
        pytest.param(("30.0, -20.0, 1.01", "15.387, -20.0, 1.06"), id="at its limit"),
        pytest.param(("2, 3,'1 ', 0.000", "2 -3 '1 ' 0D0"), id="free format"),
        pytest.param(("4,'1 ', 1, 1, 1, 60.0", "4,,,,, 60.0"), id="defaults"),
        pytest.param(("50.00 /", "50.00 /", "100.00, 33", "100.00, 32"), id="version 32"),
        pytest.param(
            (
                STEP_UP,
                "6, 3, 0,'1 ', 2, 2, 1, 0, 0",
                "0.008, 0.240, 100.0",
                "0.004, 0.12, 50",
                "0.980, 0.0",
                "10.29, 0.0",
                "1.025, 0.0",
                "135.3, 0.0",
            ),
            id="kV, and its own base",
        ),
        pytest.param(
            (
                STEP_UP,
                "6, 3, 0,'1 ', 3, 3, 1, 0, 0",
                "0.980, 0.0",
                "1.029, 10.0",
                "0.008, 0.240, 100.0",
                f"200000, {np.hypot(0.004, 0.12)}, 50",
            ),
            id="rated voltage, and load loss",
        ),
    ],
)
def test_other_ways_to_write_it_give_the_same(mill, changes):
    assert_is_the_mill(mill(*changes))


def test_version_35_gives_the_same(tmp_path):
    sections = re.split(r"(?m)^(?=0 / END)", RAW.read_text().replace("100.00, 33", "100.00, 35"))
    settings = "mill.dyr\nGENERAL, THRSHZ=0.0001\n0 / END OF SYSTEM-WIDE DATA\n@! I,'NAME'\n"
    sections[0] = "@!IC,SBASE,REV\n" + sections[0].replace("mill.dyr\n", settings)
    sections[3] = re.sub(r"(1\.0[12], 0),", r"\1, 0,", sections[3])
    sections[4] = sections[4].replace("120.0,", "'NAME', 120.0," + " 0," * 9)
    sections[5] = "0 / END OF BRANCH DATA\n" + sections[5].replace(
        " 0, 0, 1.1", " 0," * 12 + " 1.1"
    )
    text = "".join(sections).replace(
        "3, 1, 0, 1, 1.05, 0.95, 0,", "3,'1', 1, 0, 1, 1.05, 0.95, 0, 0,"
    )
    (tmp_path / "mill.raw").write_text(text)
    assert_is_the_mill(ph.from_psse(tmp_path / "mill.raw", DYR))


def test_a_load_draws_each_of_its_parts_at_the_solved_voltage(mill):
    point = ph.steady_state(mill("60.0, 20.0, 0.0, 0.0, 0.0, 0.0", "10, 2, 50, 20, 30, -15"))
    v = point.buses.per_unit["4"]
    expected = (10 + 50 * v + 30 * v**2, 2 + 20 * v + 15 * v**2)
    assert (point["load4_1.p"] / 1e6, point["load4_1.q"] / 1e6) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("core", ["1, 0.0003, -0.0004", "2, 30000, 0.0005"])
def test_a_core_draws_its_loss_at_the_first_bus(mill, core):
    point = ph.steady_state(mill(STEP_UP, f"6, 3, 0,'1 ', 1, 1, {core}"))
    drawn = [point[f"trafo6_3_1 from shunt.{part}"] / 1.01**2 for part in "pq"]
    assert drawn == pytest.approx([30e3, 40e3])


def test_one_winding_can_be_out_of_service(mill):
    point = ph.steady_state(mill("'MAIN', 1,", "'MAIN', 3,"))
    assert (point.buses.per_unit[["4", "5"]] > 0).tolist() == [True, False]


@pytest.mark.parametrize(
    ("raw", "dyr", "warning"),
    [
        (("1.04063", "1.00000"), (), "differs from the voltages in the file by up to 0.041 pu"),
        (("33, 0, 0.0, 0.0\n1.025", "33, 1, 0.0, 0.0\n1.025"), (), "correction is not applied"),
        ((), ("0.3  1.0  0.0", "0.3  0.7  0.0"), "not its load flow|not with its dynamic models"),
        (("45.0, 0.0, 1, 1.0", "45, 0, 1, 1,,,,,,, 1"), None, "gen6_1: a constant power"),
    ],
)
def test_a_difference_from_the_file_warns(tmp_path, caplog, raw, dyr, warning):
    dynamics = None if dyr is None else edited(tmp_path, "mill.dyr", *dyr)
    ph.from_psse(edited(tmp_path, "mill.raw", *raw), dynamics)
    assert re.search(warning, caplog.text)


def test_equipment_without_a_model_is_an_error_until_it_is_ignored(mill):
    link = ("TWO-TERMINAL DC DATA\n", "TWO-TERMINAL DC DATA\n'LINK', 1, 5.0\n1, 2\n3, 2\n")
    with pytest.raises(ph.CaseError, match=r"(?s)dc_line LINK \(line 35\).*--ignore dc_line"):
        mill(*link)
    assert_is_the_mill(mill(*link, ignore="dc_line"))


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("raw", "100.00, 33", "100.00, 30", "line 1: this file is of version 30"),
        ("raw", "0, 100.00", "1, 100.00", "line 1: IC is not 0"),
        ("raw", "60.0, 20.0", "6O.0, 20.0", r'load 4_1 \(line 11\): PL is "6O.0"'),
        ("raw", "1, 0.1, 8.0", "1, 0,1, 8,0", "line 15: it has 7 fields"),
        ("raw", "'WORKS'", "'WORKS", "line 7: a quote is never closed"),
        ("raw", "2, 3,'1 '", "2, 8,'1 '", r"line 2_8_1 \(line 21\): J is 8, but there is no such"),
        ("raw", "1,'1 ', 29.795", "6,'1 ', 29.795", "a generator of this ID already"),
        ("raw", RAW.read_text().partition("'MAIN'")[2], "", "the file ends before its last"),
        ("dyr", "0.1  0.4 /", "0.1 /", r"GENROU 6_1 \(line 2\): it has 13 values, but needs 14"),
        ("dyr", "0.28  0.5", "0.18  0.5", r"\(line 2\): these reactances must rise"),
        ("dyr", "0.05  0.3", "0.05  -0.3", r"TGOV1 6_1 \(line 5\).*T1"),
        ("dyr", "6.0  0.0 /", "6.0  0.0", "the record from line 5 does not end with a slash"),
        ("dyr", "6 'SEXS'", "6 'GENCLS' 1 3 0 /\n6 'SEXS'", "has its machine already"),
        ("dyr", "6 'SEXS'", "6 'PSS2A' 1 0\n6 'SEXS'", "line 4: this record has no slash before"),
        ("dyr", "6 'SEXS'", "B6 'SEXS'", '"B6" is not a bus'),
        ("dyr", "6 'SEXS'", "# exciter\n6 'SEXS'", "line 4: a record begins with a bus's number"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_refused_with_its_line(mill, file, old, new, message):
    with pytest.raises(ph.CaseError, match=rf"mill\.{file}.*{message}"):
        mill(old, new) if file == "raw" else mill(dyr=(old, new))


@pytest.mark.slow
def test_the_command_writes_a_case_that_matches(pyharness, tmp_path):
    done = pyharness("import", RAW, edited(tmp_path, "mill.dyr", "'SEXS'", "'SCRX'"))
    assert re.search(r"(?s)Assumed.*constant field voltage.*Left out.*SCRX", done.stdout)
    assert_is_the_mill(case := ph.load(tmp_path / "mill.toml"))
    assert case.devices["load4_1"].model.short_name == "Load"
    done = pyharness("import", RAW, DYR, "--loads", "power", "-o", "held.toml", "--json")
    assert json.loads(done.stdout)["converted"]["load"] == {"PowerLoad": 2, "PowerSource": 1}


DYNAMICS = {
    "genrou": "GENROU",
    "genrou_no_sat": "GENROU_NO_SAT",
    "genrou_high_sat": "GENROU_HIGH_SAT",
    "gensal": "GENSAL",
    "sexs": "SEXS",
    "sexs_no_te": "SEXS_noTE",
    "ac1a": "ESAC1A",
    "ac1a_sat": "ESAC1A_SAT",
    "tgov1": "TGOV1",
    "gast": "GAST",
    "degov1_throttle": "DEGOV1_nodelay_flag0",
    "degov1_power": "DEGOV1_nodelay_flag1",
}
FILES = {name: ("ThreeBusMulti.raw", f"ThreeBus_{dyr}.dyr") for name, dyr in DYNAMICS.items()}
FILES["kundur"] = ("11BUS_KUNDUR.raw", "11BUS_KUNDUR_TGOV.dyr")


def psid(*files):
    return ph.from_psse(*(outside("outside", "psid", "input", file) for file in files))


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
def test_public_files_give_the_eigenvalues_of_other_tools(name):
    cases = json.loads(outside("reference", "machines.json").read_text())["cases"]
    reference = cases[name]["eigenvalues"]
    machines = "gen*" if name == "kundur" else "gen102_1"
    changed = list(reference.get("with", {}).values())
    case = psid(*FILES[name]).with_values(
        {f"{machines}.{key}": value for values in changed for key, value in values.items()}
    )
    expected = np.array([complex(*value) for value in reference["values"]])
    expected = expected[abs(expected) > 1e-5]  # Modes leave out the zero of the common angle.
    found = ph.modes(case).eigenvalues
    distances = abs(found[:, None] - expected)
    assert len(found) == len(expected)
    assert distances[linear_sum_assignment(distances)].max() < reference["tolerance"]


@pytest.mark.slow
def test_an_isochronous_classical_machine_starts_where_psid_starts_it():
    point = ph.steady_state(psid("ThreeBusMulti.raw", "ThreeBus_DEGOV_nodelay.dyr"))
    assert point["gen102_1.delta"] - point["101.angle"] == pytest.approx(0.2211317401, abs=1e-5)


@pytest.mark.slow
def test_a_file_of_version_32_has_the_voltages_that_psse_stored(caplog):
    point = ph.steady_state(psid("TVC_System_32.raw", "TVC_System.dyr"))
    stored = polar((1.08, 0), (1.01, -14.7847), (1.02393, -20.8224), (1.02001, -17.5621))
    assert phasors(point, (1, 2, 3, 4)) == pytest.approx(stored, abs=1e-5)
    assert point["gen2_1.Efd"] == pytest.approx(2.195955381, abs=1e-6)
    assert "no stock model stands for HYGOV" in caplog.text
