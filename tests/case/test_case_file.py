"""Case files: as people save them, with their usual mistakes, and at the limits."""

import codecs
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyharness as ph
from pyharness.case.file import text as case_text
from pyharness.case.file.reader import bundled

CLEAN = """\
format = 1
title = "Réseau"

[system]
frequency = "50 Hz"
voltage = "400 V"

[types.gfm]
model = "DroopInverter"
Lf = "1.35 mH"
Cf = "50 µF"

[devices]
inv1 = { type = "gfm", bus = "b1" }
inv2 = { type = "gfm", bus = "b3", mp = 1.2e-4 }
line1 = { model = "Line", from = "b1", to = "b3", R = 0.23, X = 0.1 }
load3 = { model = "Load", bus = "b3", R = "25 Ω" }

[scenarios.step]
stop = "1 s"
events = [{ at = "0.1 s", set = { "load3.R" = 20 } }]
"""


def load(tmp_path, content):
    path = tmp_path / "mon réseau.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return ph.load(path)


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("Ω", "ohm").encode("cp1252"),
        CLEAN.replace("µF", "uF").replace("Ω", "Ohm"),
        CLEAN.replace('"load3.R"', "load3.R"),
    ],
    ids=["bom", "crlf", "cr", "utf-16", "unmarked", "1252", "ascii units", "unquoted name"],
)
def test_a_file_as_saved_is_the_clean_case(tmp_path, content):
    assert load(tmp_path, content) == load(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[system]", "[sytem]", 'unknown key "sytem". Did you mean "system"'),
        ("format = 1", "format = 2", "format is 2.*Upgrade"),
        ('"Line"', '"Lien"', 'devices.line1.*"Lien".*Did you mean "Line"'),
        ("mp =", "Kpw =", 'devices.inv2.*no parameter "Kpw". Did you mean "Kp[vc]"'),
        ("mp =", "MP =", 'devices.inv2.*Did you mean "mp"'),
        ("mp =", "iod =", "devices.inv2.*iod .* is a variable"),
        ("1.35 mH", "1.35 mF", "Lf.*cannot be converted to H"),
        ("1.35 mH", "1,350 mH", "Lf.*ambiguous"),
        ('"1.35 mH"', "1.35 mH", "line 10.*in quotes"),
        ("R = 0.23", "R = 0,23", "point for decimals"),
        ('"400 V"', "“400 V”", "straight quotes"),
        ("R = 0.23", "R = -0.23", "devices.line1.*R is -0.23 Ω, but must be at least 0"),
        ("X = 0.1", "X = 0.1, L = 1e-3", "devices.line1.*X and L exclude each other"),
        (
            'bus = "b3", R',
            'bus = "b33", R',
            r'nothing feeds bus "b33" \(load3\). Did you mean "b3"',
        ),
        ('to = "b3"', 'to = "b1"', "devices.line1.*both of its ends"),
        (', bus = "b1"', "", "devices.inv1.*needs bus"),
        ('type = "gfm", bus = "b1"', 'type = "gmf", bus = "b1"', 'Did you mean "gfm"'),
        ('"0.1 s"', '"2 s"', "scenarios.step, event 1: 2 s is outside the run"),
        ('"load3.R"', '"laod3.R"', 'event 1.*no device "laod3". Did you mean "load3"'),
        ('set = { "load3.R" = 20 }', 'connect = "load3"', "event 1.*connected already"),
        ('"1 s"', '"1 s"\ninterval = "1 ns"', "scenarios.step.*limit of 10,000,000"),
        ("[devices]", "a = " + "[" * 5000 + "]" * 5000 + "\n[devices]", "nested too deeply"),
        ("[devices]", "a" + ".a" * 5000 + " = 1\n[devices]", "nested too deeply"),
    ],
    ids=lambda value: value[:24],
)
def test_a_mistake_is_named_with_its_file_and_entry(tmp_path, old, new, message):
    assert old in CLEAN
    with pytest.raises(ph.CaseError, match=f"(?s)mon réseau.toml.*{message}"):
        load(tmp_path, CLEAN.replace(old, new, 1))


def test_a_file_past_the_limit_is_not_read(tmp_path):
    path = tmp_path / "huge.toml"
    with path.open("wb") as file:
        file.truncate(case_text.MAX_BYTES + 1)
    with pytest.raises(ph.CaseError, match="limit of 50 MB"):
        ph.load(path)


def test_a_saved_case_loads_as_itself(tmp_path):
    case = load(tmp_path, CLEAN).with_values({"inv1.mp": "2 %", "line1.L": "1 mH"})
    case.save(tmp_path / "copy.toml")
    assert ph.load(tmp_path / "copy.toml") == case
    with pytest.raises(ph.CaseError, match="is an input"):
        case.save(case.path)


@pytest.mark.parametrize("name", bundled())
def test_every_bundled_case_is_saved_whole(name, tmp_path):
    ph.load(name).save(tmp_path / "copy.toml")
    assert ph.load(tmp_path / "copy.toml") == ph.load(name)


def test_a_case_that_would_not_load_is_not_saved(three_inverters, tmp_path):
    with pytest.raises(ph.CaseError, match=r"not written.*event 1: extra is connected already"):
        three_inverters.with_values({"extra.connected": True}).save(tmp_path / "a.toml")
    assert not list(tmp_path.iterdir())


def test_a_changed_case_is_a_new_one(three_inverters):
    steep = three_inverters.with_values({"inv*.mp": 2e-4})
    assert steep["inv*.mp"] == {f"inv{k}.mp": 2e-4 for k in (1, 2, 3)}
    assert three_inverters["inv1.mp"] == pytest.approx(9.4e-5)


def test_a_load_sized_by_power_draws_it_at_nominal_voltage(tmp_path):
    case = load(tmp_path, CLEAN).with_values({"load3.P": "3 kW", "load3.Q": "4 kvar"})
    assert complex(case["load3.R"], case["load3.X"]) == pytest.approx(400**2 / (3e3 - 4e3j))


def _places(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from _places(node[key])


WORDS = st.sampled_from(["b1", "inv1", "*", "", "R", "L", "at", "set", "bus", "1 pu", "0", "."])
VALUES = st.recursive(
    WORDS | st.booleans() | st.integers() | st.floats() | st.dates() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=3,
)


@pytest.mark.slow
@settings(max_examples=400)
@given(st.data())
def test_any_document_is_a_case_or_a_case_error(data):
    document = tomllib.loads(CLEAN)
    node, key = data.draw(st.sampled_from(list(_places(document))))
    if isinstance(node, dict) and data.draw(st.booleans()):
        key = data.draw(WORDS | st.sampled_from(["buses", "signals", "over", "connect", "start"]))
    node[key] = data.draw(VALUES)
    try:
        case = ph.from_dict(document)
    except ph.CaseError:
        return
    assert case.devices
