"""The current-droop inverter and its compact model, against an independent implementation."""

import json
from pathlib import Path

import numpy as np
import pytest
from networks import case_of, paired

import pyharness as ph
from pyharness.analytic.compact import Compact, compact
from pyharness.compiler.build.causality import differentiated

DATA = json.loads((Path(__file__).parents[1] / "data" / "current-droop.json").read_text())
RMS = {"system.fidelity": "rms"}
FMUS = {"full": {}, "compact_trig": RMS, "ideal_inner_dynamic_lines": {"inv*.fidelity": "rms"}}


@pytest.fixture(scope="module")
def case():
    return ph.load("current-droop")


def assert_matches(name, steady, eigenvalues, traces):
    entry = DATA["models"][name]
    expected = np.array(entry["eigenvalues"]["re"]) + 1j * np.array(entry["eigenvalues"]["im"])
    assert len(eigenvalues) == len(expected)
    assert paired(eigenvalues, expected) == pytest.approx(expected, rel=1e-5)
    assert steady["system.frequency"] == pytest.approx(entry["f_Hz"], rel=1e-8)
    assert steady["inv2.delta"] == pytest.approx(entry["delta"][0], rel=1e-5)
    for ours, theirs in {"idm": "id", "iqm": "iq", "p": "P_W", "q": "Q_var"}.items():
        assert [steady[f"inv{k}.{ours}"] for k in (1, 2)] == pytest.approx(entry[theirs], rel=1e-5)
    for state in ("idm", "iqm"):
        found = np.array([traces[f"inv{k}.{state}"][DATA["t_ms"]] for k in (1, 2)])
        assert found == pytest.approx(np.array(entry[f"{state}_t"]), abs=2e-5)


@pytest.mark.parametrize("name", FMUS)
def test_the_fmus_match_the_reference(case, name):
    case = case.with_values(FMUS[name])
    point, run = ph.steady_state(case), ph.simulate(case, "step", tolerance=1e-8)
    assert_matches(name, point, ph.modes(point).eigenvalues, run)


@pytest.mark.parametrize("name", ["compact_linear", "compact_trig"])
def test_the_compact_model_matches_the_reference(case, name):
    model = compact(case, linear=name == "compact_linear")
    traces = model.values(model.run(model.no_load, np.arange(1501) / 1e3))
    assert_matches(name, model.values(model.equilibrium()), model.eigenvalues(), traces)
    for found, (real, imag) in zip((model.Y, *model.expansion), ("GB", "MO", "NP"), strict=True):
        assert found == pytest.approx(np.array(DATA[real]) + 1j * np.array(DATA[imag]), rel=1e-8)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("full", {}),
        ("full_fixed_resonance", {"inv*.fixedResonance": True}),
        ("full_Kpwm_500", {"inv*.Kpwm": 500}),
    ],
)
def test_the_droop_limit(case, name, values):
    limit = ph.stability_limit(case.with_values(values), "inv*.kd", 0.1, 30, points=5)
    assert limit.value == pytest.approx(DATA["kd_limits"][name], rel=1e-5)


def test_its_controls_fit_the_slots_of_the_droop_inverter(case):
    """With the coupling inductor taken out of the line, it is the same system."""
    parts = {"model": "DroopInverter", "control": "CurrentDroop", "loops": "ResonantLoops"}
    parts |= {"rating": 2200, "Lf": 1.8e-3, "Cf": 9e-6, "rf": 0.1, "rc": 0.1, "Lc": 3e-4}
    line = {"line1.R": 0.3, "line1.L": case["line1.L"] - 3e-4}
    slotted = case.with_devices({"inv1": parts | {"bus": "b1", "Rv": 2}}).with_values(line)
    expected = ph.modes(case.with_values({"inv1.xv": 0})).eigenvalues
    assert paired(ph.modes(slotted).eigenvalues, expected) == pytest.approx(expected, rel=1e-5)


def test_every_state_in_an_array_counts_when_a_port_is_chosen():
    """Or the inverter would be given its capacitor's voltage, and lose those two states."""
    flat = "Real a.i[1]; Real a.i[2]; der(a.i) = der({a.x, b[1].y}); der(a.i[1]) = der(a.x);"
    assert differentiated(flat) == 4


def test_the_defaults_keep_their_per_unit_values(case):
    def alone(rating, voltage, frequency):
        devices = {
            "inv": {"model": "CurrentDroopInverter", "bus": "b", "rating": rating},
            "load": {"model": "Load", "bus": "b", "P": rating / 2},
        }
        return ph.modes(case_of(devices, voltage=voltage, frequency=frequency)).eigenvalues

    expected = 1.2 * alone(2200, 380, 50)
    assert paired(alone(5e6, 11e3, 60), expected) == pytest.approx(expected, rel=1e-6)


def random_network(seed, fidelity):
    """Unequal inverters, some at one bus, on a meshed network with buses that have none."""
    random = np.random.default_rng(seed)
    count, devices = random.integers(2, 8), {}
    ends = [(random.integers(k), k) for k in range(1, count)]
    ends += [random.choice(count, 2, replace=False) for _ in range(random.integers(3))]
    for k, (a, b) in enumerate(ends):
        values = {"R": random.uniform(0.2, 2), "X": random.uniform(0.2, 2)}
        devices[f"line{k}"] = {"model": "Line", "from": f"b{a}", "to": f"b{b}"} | values
    ranges = {"kd": (0.05, 0.3), "tau": (0.03, 0.2), "rv": (0.5, 3), "xv": (1, 3), "vn": (308, 314)}
    ranges |= {"wn": (314.1, 314.2), "Kpwm": (1, 2), "ff": (0, 0.3)}
    places = random.choice(count, random.integers(1, count + 1), replace=fidelity == "rms")
    for k, bus in enumerate(places):
        values = {name: random.uniform(*span) for name, span in ranges.items()}
        devices[f"inv{k}"] = {"model": "CurrentDroopInverter", "bus": f"b{bus}"} | values
    for k in range(random.integers(1, 4)):
        values = {"R": random.uniform(60, 200), "X": random.uniform(5, 50)}
        devices[f"load{k}"] = {"model": "Load", "bus": f"b{random.integers(count)}"} | values
    resistor = {"node_resistance": 1e4} if seed % 2 else {}
    return case_of(devices, fidelity=fidelity, **resistor)


def assert_agrees(case, with_compact):
    check = ph.crosscheck(case)
    assert check.agrees and not check.skipped, check
    assert ("compact model" in check.summary.index) == with_compact


@pytest.mark.parametrize("fidelity", ["emt", "rms"])
@pytest.mark.parametrize("seed", range(6))
def test_random_networks_agree_with_the_hand_and_compact_models(seed, fidelity):
    assert_agrees(random_network(seed, fidelity), fidelity == "rms")


def test_the_compact_model_needs_no_virtual_impedance(case):
    assert_agrees(case.with_values(RMS | {"inv*.rv": 0, "inv*.xv": 0}), True)


def test_the_compact_model_takes_every_kind_of_impedance(case):
    more = {
        "switch": {"model": "Breaker", "from": "b3", "to": "b4"},
        "cable": {"model": "Cable", "from": "b4", "to": "b5"},
        "bank": {"model": "Capacitor", "bus": "b5", "Q": 300},
        "trafo": {"model": "Transformer", "from": "b5", "to": "b6", "shift": "150 deg"},
        "inv3": {"model": "CurrentDroopInverter", "bus": "b6"},
    }
    case = case.with_devices(more, {"b6": "690 V"}).with_values(RMS)
    assert_agrees(case, True)
    point = ph.steady_state(case)
    for linear, error in ((False, 1e-7), (True, 0.01)):
        model = compact(case, linear)
        values = model.values(model.equilibrium())
        for name in ("inv3.p", "b6.voltage", "b4.voltage"):
            assert values[name] == pytest.approx(point[name], rel=error)


def test_a_wrong_compact_model_is_named(case, monkeypatch):
    slopes = Compact._slopes
    monkeypatch.setattr(Compact, "_slopes", lambda *given: (1 + 1e-6) * slopes(*given))
    differences = ph.crosscheck(case.with_values(RMS)).differences
    assert {(d.part, d.column) for d in differences} == {("compact model", "inv2.delta")}


def test_other_cases_have_no_compact_model(case, three_inverters):
    with pytest.raises(ph.CaseError, match="inv1 is neither"):
        compact(three_inverters)
    with pytest.raises(ph.CaseError, match="one live island, not of 2"):
        compact(case.with_values({"line2.connected": False}))
