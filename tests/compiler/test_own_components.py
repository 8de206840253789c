"""A user's own Modelica in a case: files, package folders, other libraries, and mistakes."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from networks import case_of, paired
from own_models import damped_droop

import pyharness as ph
from pyharness.fmu.compiled import compiled

ROOT = Path(__file__).parents[2]
MINE = str(ROOT / "tests" / "data" / "Mine.mo")
GRID = {"grid": {"model": "Grid", "bus": "a"}}
SPEED = 100 * math.pi


def line_of(text):
    return 1 + next(k for k, line in enumerate(Path(MINE).read_text().split("\n")) if text in line)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())


def resistor(name, ohms, head=""):
    return (
        f"{head}model {name}\n  extends Microgrid.Interfaces.OnePort;\n"
        f'  parameter Real R(unit = "Ohm", min = 1) = {ohms};\nequation\n  v = R*i;\nend {name};\n'
    )


def device(model, file, **values):
    entry = {"model": model, "file": str(file), "bus": "a"} | values
    return case_of(GRID | {"mine": entry}).devices["mine"]


@pytest.mark.parametrize("count", [1, 2])
def test_capacitors_at_a_port_resonate_with_the_line(count):
    R, L, C, G = 0.4, 2e-3, count * 30e-6, count / 80
    line = {"line": {"model": "Line", "from": "a", "to": "b", "R": R, "L": L}}
    own = {f"c{k}": {"model": "Capacitor", "file": MINE, "bus": "b"} for k in range(count)}
    step = {"stop": 0.2, "events": [{"at": 0.01, "set": {"grid.V": 300}}]}
    case = case_of(GRID | line | own, {"step": step})
    ratio = abs(1 / (1 + (R + 1j * SPEED * L) * (G + 1j * SPEED * C)))
    assert ph.steady_state(case)["b.voltage"] == pytest.approx(ratio * case["system.voltage"])
    roots = np.roots([L * C, R * C + L * G, 1 + R * G])
    expected = np.concatenate([roots + 1j * SPEED, roots - 1j * SPEED])
    found = ph.modes(case).eigenvalues
    assert found.size == 4
    assert paired(found, expected) == pytest.approx(expected)
    assert ph.simulate(case, "step")["b.voltage"][-1] == pytest.approx(ratio * 300, rel=1e-4)


def test_the_tutorials_control_is_short_and_reduces_to_the_droop(tmp_path, three_inverters):
    own = damped_droop(tmp_path)
    assert len(Path(own["file"]).read_text().splitlines()) <= 25
    case = three_inverters.with_devices({f"inv{k}": own | {"bus": f"b{k}"} for k in (1, 2, 3)})
    stock = ph.modes(three_inverters).eigenvalues
    same, other = (ph.modes(case.with_values({"inv*.Td": Td})).eigenvalues for Td in (0, 0.01))
    assert same.size == stock.size
    assert paired(same, stock) == pytest.approx(stock, rel=1e-8)
    assert paired(other, stock) != pytest.approx(stock, rel=1e-2)

    case.save(tmp_path / "saved.toml")
    assert ph.load(tmp_path / "saved.toml")["inv2.control"] == "DampedDroop"


@pytest.mark.parametrize("file", ["Lib", "Lib/package.mo", "Lib/Loads/Heater.mo"])
def test_a_package_folder_is_found_from_any_of_its_files(tmp_path, file):
    files = {
        "Lib/package.mo": "package Lib\n  constant Real ohms = 12;\nend Lib;",
        "Lib/Loads/package.mo": "within Lib;\npackage Loads\nend Loads;",
        "Lib/Loads/Heater.mo": resistor("Heater", "2*Lib.ohms", "within Lib.Loads;\n"),
    }
    write(tmp_path, files)
    found = device("Heater", tmp_path / file)
    assert (found.model.name, found["R"]) == ("Lib.Loads.Heater", 24)


def test_an_own_class_comes_before_the_librarys_of_that_name(tmp_path):
    write(tmp_path, {"Lib.mo": f"package Lib\n{resistor('Load', 5)}end Lib;"})
    assert device("Load", tmp_path / "Lib.mo").model.name == "Lib.Load"
    assert device("Grid", tmp_path / "Lib.mo").model.name == "Microgrid.Components.Grid"


def test_units_and_ranges_come_from_the_model(tmp_path):
    write(tmp_path, {"Heater.mo": resistor("Heater", 5)})
    assert device("Heater", tmp_path / "Heater.mo", R="2 kohm")["R"] == 2000
    with pytest.raises(ph.CaseError, match="must be at least 1"):
        device("Heater", tmp_path / "Heater.mo", R="2 mohm")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_a_file_as_windows_saves_it(tmp_path, encoding):
    text = resistor("Heater", '7 "at 20 °C"').replace("\n", "\r\n")
    write(tmp_path, {'my "old" models/Heater.mo': text.encode(encoding)})
    file = tmp_path / 'my "old" models/Heater.mo'
    if encoding != "utf-16":
        assert device("Heater", file)["R"] == 7
    else:
        with pytest.raises(ph.CaseError, match=r"Heater\.mo.* Save it as UTF-8"):
            device("Heater", file)


@pytest.mark.slow
def test_another_library_is_used_once_it_is_installed(tmp_path, monkeypatch):
    monkeypatch.setenv("MODELICAPATH", str(tmp_path / "libraries"))
    text = resistor("Heater", "Alloys.ohms").replace(
        "end Heater", '  annotation(uses(Alloys(version = "2.0.0")));\nend Heater'
    )
    write(tmp_path, {"Heater.mo": text})

    def install(name, version, value, more=""):
        text = f"package {name}\n  constant Real ohms = {value};\n{more}end {name};"
        write(tmp_path, {f"libraries/{name} {version}/package.mo": text})

    install("Alloys", "3.0.0", 3)
    with pytest.raises(
        ph.CaseError, match=r'(?s)Heater\.mo:3.*installPackage\(Alloys, "2.0.0"\)'
    ) as caught:
        compiled(device("Heater", tmp_path / "Heater.mo").design)
    assert "http" not in str(caught.value)

    install("Alloys", "2.1.0", "2*Metals.ohms", '  annotation(uses(Metals(version = "1.0")));\n')
    for ohms in (10, 11):
        install("Metals", "1.0", ohms)
        assert device("Heater", tmp_path / "Heater.mo")["R"] == 2 * ohms


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "line", "message"),
    [
        ("Short", "model Short", "1 equation too few"),
        ("Misspelt", "v = Rr*i", "Rr not found"),
    ],
)
def test_a_mistake_is_shown_at_the_users_line(model, line, message):
    with pytest.raises(ph.CaseError) as caught:
        ph.steady_state(case_of(GRID | {"mine": {"model": model, "file": MINE, "bus": "a"}}))
    assert re.search(rf"Mine\.mo:{line_of(line)}\].*{message}", str(caught.value))
    assert "Wrapper" not in str(caught.value)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"model": "Mine.Capaciter"}, 'Did you mean "Mine.Capacitor"'),
        ({"model": "Unfinished"}, "partial class"),
        ({"model": "Mine"}, "is a package"),
        ({"model": 'X;system("y")'}, "not the name of a Modelica class"),
        ({"model": "Capacitor", "file": "absent.mo"}, r"absent\.mo cannot be read"),
        ({"model": "Capacitor", "file": str(ROOT / "tests")}, r"holds no package\.mo"),
        ({"model": "DroopInverter", "control": "Capacitor"}, "should extend .*OuterControl"),
    ],
)
def test_a_wrong_choice_is_explained(entry, message):
    with pytest.raises(ph.CaseError, match=message):
        ph.steady_state(case_of(GRID | {"mine": {"file": MINE, "bus": "a"} | entry}))


def test_a_syntax_error_has_its_line(tmp_path):
    write(tmp_path, {"Heater.mo": resistor("Heater", 5).replace("v = R*i", "v = R*(i")})
    with pytest.raises(ph.CaseError, match=r"Heater\.mo:5\]"):
        device("Heater", tmp_path / "Heater.mo")
