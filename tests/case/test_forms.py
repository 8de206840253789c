"""What a case file may say of phases and windings, at each fidelity."""

import math

import pytest
from networks import case_of
from unbalanced import branch, in_phases

import pyharness as ph

DEVICES = {
    "grid": {"model": "Grid", "bus": "a", "R": 0.1, "X": 0.2},
    "line": branch("Line", "a", "b", R=0.2, X=0.1),
    "load": {"model": "Load", "bus": "b", "P": 5e3},
}


def changed(name, **values):
    return DEVICES | {name: DEVICES.get(name, {}) | values}


@pytest.mark.parametrize(
    "devices",
    [
        changed("load", phases="a"),
        changed("load", connection="delta"),
        changed("line", Lmatrix=[[1, 0, 0], [0, 1, 0], [0, 0, 1]]),
        changed("slg", model="Fault", bus="b", phases="a", connected=False),
        changed("roof", model="PowerSource", bus="b", phases="c"),
    ],
)
def test_an_unbalanced_entry_in_a_dq_case_says_what_to_set(devices):
    with pytest.raises(ph.CaseError, match=r'Set fidelity = "abc" in \[system\]'):
        case_of(devices)


def test_zero_sequence_data_rest_in_dq_and_come_back_at_abc(tmp_path):
    case = case_of(changed("line", R0=0.7, X0="400 mohm"))
    assert ph.steady_state(case)["b.voltage"] == ph.steady_state(case_of(DEVICES))["b.voltage"]
    case.save(tmp_path / "case.toml")
    there = ph.load(tmp_path / "case.toml").with_values({"system.fidelity": "abc"})
    assert there["line.Rmatrix"][0] == pytest.approx([1.1 / 3, 0.5 / 3, 0.5 / 3])
    assert there.with_values({"line.L": 1e-3})["line.Xmatrix"][0][1] == pytest.approx(
        (0.4 - 0.1 * math.pi) / 3
    )
    back = there.with_values({"system.fidelity": "rms"})
    assert back.devices["line"].fidelity == "rms"
    assert back.with_values({"system.fidelity": "abc"})["line.R0"] == 0.7


def test_a_saved_case_names_the_components_and_gives_the_same(tmp_path):
    case = ph.load("unbalanced-island")
    case.save(tmp_path / "case.toml")
    assert "ThreePhase" not in (tmp_path / "case.toml").read_text()
    assert ph.steady_state(ph.load(tmp_path / "case.toml"))["farm.Va"] == pytest.approx(
        ph.steady_state(case)["farm.Va"], rel=1e-12
    )


@pytest.mark.parametrize("typed", ["ca", "ac", "AC", [1, 0, 1]])
def test_phases_are_read_as_people_type_them(typed):
    assert in_phases(changed("load", phases=typed)).devices["load"].phases == "ac"


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [(11e3, 400, ("D", "YN", -30)), (400, 11e3, ("YN", "D", 30))],
)
def test_a_vector_group_has_its_capitals_at_the_high_voltage(start, end, expected):
    devices = DEVICES | {"line": branch("Transformer", "a", "b", vector_group="Dyn11")}
    system = {"frequency": 50, "voltage": start, "fidelity": "abc"}
    case = ph.from_dict({"system": system, "buses": {"b": end}, "devices": devices})
    found = case["line.winding_from"], case["line.winding_to"], math.degrees(case["line.shift"])
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(
    ("devices", "message"),
    [
        (changed("line", phases="a"), r'load is on phase b, c, but .* bus "b" has only a'),
        (changed("load", phases="ad"), "is not one of a, b, c, ab"),
        (changed("line", Rmatrix=[[1] * 3] * 3), "R and Rmatrix exclude each other"),
        (changed("line", fidelity="rms"), "cannot be in a case at abc"),
        (changed("z", model="Admittance", bus="b"), "use a Load or a Capacitor"),
        (changed("pv", model="Inverter", bus="b", phases="a"), "three wires.*PowerSource"),
        (changed("t", **branch("Transformer", "b", "c", vector_group="Dyn")), "an odd clock"),
        (changed("t", **branch("Transformer", "b", "c", vector_group="Dzn0")), "stars and deltas"),
    ],
)
def test_what_cannot_be_meant_is_refused(devices, message):
    with pytest.raises(ph.CaseError, match=message):
        in_phases(devices)


@pytest.mark.parametrize("name", ["Rmatrix", "Xmatrix"])
@pytest.mark.parametrize("upper", [2, 0])
def test_a_matrix_that_is_not_passive_or_lacks_a_triangle_is_refused(name, upper):
    line = branch("Line", "a", "b", **{name: [[1, upper, 0], [upper or 0.3, 1, 0], [0, 0, 1]]})
    with pytest.raises(ph.SolveError, match=r"line cannot start .*values: [\w ,]+be symmetric"):
        ph.steady_state(in_phases(DEVICES | {"line": line}))


@pytest.mark.parametrize(("shift", "warned"), [(0, True), ("150 deg", False), ("10 deg", False)])
def test_a_delta_and_a_star_without_their_shift_are_warned_of(shift, warned):
    trafo = branch("Transformer", "b", "c", winding_from="D", shift=shift)
    lamp = {"model": "Load", "bus": "c", "phases": "a"}
    point = ph.steady_state(in_phases(DEVICES | {"trafo": trafo, "lamp": lamp}))
    assert any("no windings give the shift of trafo" in w for w in point.warnings) is warned


def test_assumed_data_are_listed_and_are_warned_of_only_where_they_matter():
    point = ph.steady_state(in_phases(changed("line", X0=0.3)))
    found = {(name, row.parameter): row.value for name, row in point.assumed.iterrows()}
    expected = {("grid", "R0"): 0.1, ("grid", "X0"): 0.2, ("line", "R0"): 0.2}
    assert found == pytest.approx(expected | {("load", "connection"): "wye"})
    assert not point.warnings
    (warning,) = ph.steady_state(in_phases(changed("load", phases="b"))).warnings
    assert (warning.code, warning.place, warning.value) == ("assumed", "grid", 2)


def test_a_dq_branch_is_said_to_block_the_zero_sequence():
    relay = branch("OvercurrentRelay", "b", "c", pickup=500)
    devices = DEVICES | {"relay": relay, "lamp": {"model": "Load", "bus": "c", "phases": "a"}}
    point = ph.steady_state(in_phases(devices))
    assert point["lamp.p"] == pytest.approx(0, abs=1e-3)
    assert any("no zero-sequence current passes relay" in warning for warning in point.warnings)


def test_abc_models_put_a_case_into_phase_quantities_unless_it_says_otherwise():
    devices = changed("heater", model="AbcLoad", bus="b")
    assert case_of(devices).system.fidelity == "abc"
    with pytest.raises(ph.CaseError, match=r'heater \(AbcLoad\).* only at fidelity = "abc"'):
        case_of(devices, fidelity="rms")


def test_a_scenario_can_have_a_fidelity_of_its_own():
    fault = changed("fault", model="Fault", bus="b", R=1, connected=False)
    events = [{"at": 0.02, "connect": "fault", "set": {"fault.phases": "a"}}]
    with pytest.raises(ph.CaseError, match="needs phase quantities"):
        case_of(fault, {"earth": {"stop": 0.1, "events": events}})
    case = case_of(fault, {"earth": {"stop": 0.1, "fidelity": "abc", "events": events}})
    currents = ph.waveform(ph.simulate(ph.steady_state(case), "earth"), "fault.i", cycles=2).rms
    after = ph.steady_state(case.after("earth"))
    assert currents == pytest.approx([after["fault.i[1]"], 0, 0], rel=1e-4)
