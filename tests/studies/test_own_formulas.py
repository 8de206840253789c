"""The cross-check with users' formulas, and with their own devices in the whole system."""

import numpy as np
import pogaku_formulas
import pytest
import sympy as sp
from networks import SYSTEM, case_of
from own_models import beside_a_grid, damped_droop, written

import pyharness as ph

R, L, omega, wq, vod, voq, iod, ioq = sp.symbols("R L omega wq vod voq iod ioq")
LINE = {"states": ["iD", "iQ"], "A": sp.Matrix([[-R / L, omega], [-omega, -R / L]])}
PARTS = ["operating point", "device", "matrix", "eigenvalues", "response"]


@pytest.fixture(scope="module")
def point(three_inverters):
    return ph.steady_state(three_inverters)


def places(check, part="device"):
    return {(d.matrix, d.row, d.column) for d in check.differences if d.part == part}


def test_the_corrected_matrices_of_the_paper_agree_as_formulas(point):
    check = ph.crosscheck(point, {"inv*": pogaku_formulas.inverter()})
    assert check.agrees and not check.skipped, str(check)
    (note,) = check.notes
    assert note.startswith("inv1, inv2, inv3:")
    assert "Rv = 0" in note and "wq = wc" in note and "omegaNominal = wn" in note


def test_the_misprinted_sign_of_q_is_found_with_the_right_formulas(point):
    check = ph.crosscheck(point, {"inv2": pogaku_formulas.inverter(misprint=True)})
    right = {"vod": -wq * ioq, "voq": wq * iod, "iod": wq * voq, "ioq": -wq * vod}
    assert {d.column: d.formula for d in check.differences} == right
    assert {(d.device, d.matrix, d.row) for d in check.differences} == {("inv2", "A", "Q")}
    (vanishing,) = (d for d in check.differences if d.column == "iod")
    assert abs(vanishing.fmu) < 1e-9 and abs(vanishing.hand) < 1e-9
    assert str(vanishing).endswith("the model has voq*wq")
    assert "voq*wq" in list(check.table["formula"])
    assert len(tuple(vanishing)) == 7


def test_a_wrong_parameter_of_the_same_value_is_found(point):
    found = ph.equations(point, "inv1")
    A = found.A
    A[2, 2] = -sp.Symbol("wc")
    assert ph.crosscheck(point, {"inv1": found}).agrees
    assert places(ph.crosscheck(point, {"inv1": {"states": found.states, "A": A}})) == {
        ("A", "Q", "Q")
    }


def test_a_term_that_this_case_makes_zero_is_compared_once_it_is_named(point):
    found = ph.equations(point, "inv1")
    A = found.A.subs(sp.Symbol("Rv"), -sp.Symbol("Rv"))
    check = ph.crosscheck(point, {"inv1": {"states": found.states, "A": A}})
    assert ("A", "phid", "iod") in places(check) and len(check.differences) == 6


def test_formulas_may_use_any_of_the_models_names_and_their_own_conditions(point):
    names = sp.symbols("w vb[2] Lc", real=True)
    own = pogaku_formulas.inverter()
    own["A"] = own["A"].subs(omega, names[0])
    own["A"][11, 0] = -names[1] / sp.Max(names[2], 0)
    own["B"] = own["B"].subs(sp.Symbol("delta"), sp.Symbol("inv3.delta"))
    assert ph.crosscheck(point, {"inv3": own}).agrees


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (sp.Symbol("Rr"), 'nothing named "Rr". Did you mean "R"'),
        (sp.Symbol("X"), "X only gives defaults. Use L"),
        (sp.Function("f")(R), "f.R. has no value"),
        (sp.sqrt(-R), "no finite, real value"),
        (sp.I * R, "no finite, real value"),
        (sp.besselj(1, R), "besselj cannot be evaluated"),
        ("R", "not a matrix of numbers, or of SymPy formulas"),
    ],
    ids=str,
)
def test_bad_formulas_are_refused_with_the_cause(point, entry, message):
    with pytest.raises(ph.CaseError, match=f"the matrices for line1.*{message}"):
        ph.crosscheck(point, {"line1": LINE | {"A": [[entry, omega], [-omega, -R / L]]}})


def test_formulas_for_the_system_are_refused(point):
    with pytest.raises(ph.CaseError, match="device by device"):
        ph.crosscheck(point, {"system": LINE})


def test_formulas_for_a_model_that_cannot_be_read_are_compared_by_value(tmp_path):
    text = """model Own parameter Real k = 2; Real x(start = 1, fixed = true), y;
    algorithm y := x; y := y*x; equation der(x) = 1 - k*y; end Own;"""
    case, (k, x) = beside_a_grid(tmp_path, text), sp.symbols("k x")
    right, wrong = (
        ph.crosscheck(case, {"it": {"states": "x", "A": [a]}}) for a in (-2 * k * x, -k)
    )
    assert right.agrees and "only their values were compared" in right.skipped[0]
    assert places(wrong) == {("A", "x", "x")} and wrong.differences[0].formula is None


CHOKE = """model Choke
  extends Microgrid.Interfaces.OnePort;
  parameter Real R(unit = "Ohm") = 20, L(unit = "H") = 0.02;
  Real iD(start = 0, fixed = FIXED), iQ(start = 0, fixed = FIXED);
equation
  i = {iD, iQ};
  L*der(iD) = v[1] - R*iD + system.omega*L*iQ;
  L*der(iQ) = v[2] - R*iQ - system.omega*L*iD;
end Choke;"""


def choke(p, x):
    R, L, w = p["R"], p["L"], x["omega"]
    B = [[1 / L, 0, x["iQ"]], [0, 1 / L, -x["iD"]]]
    A, C, D = [[-R / L, w], [-w, -R / L]], np.eye(2), np.zeros((2, 3))
    return {"states": ["iD", "iQ"], "A": A, "B": B, "C": C, "D": D}


@pytest.fixture(params=["true", "false"], ids=["symbolic Jacobian", "finite differences"])
def with_a_choke(request, tmp_path, three_inverters):
    file = written(tmp_path, CHOKE.replace("FIXED", request.param))
    case = three_inverters.with_values({"system.node_resistance": None})
    return case.with_devices({"own": {"model": "Choke", "file": str(file), "bus": "b2"}})


def test_an_own_device_joins_the_whole_check(with_a_choke):
    check = ph.crosscheck(with_a_choke, {"own": choke})
    assert check.agrees and not check.skipped, str(check)
    assert list(check.summary.index) == PARTS
    assert check.notes[0].startswith("own: its own steady state is the FMU's")


def test_its_error_shows_in_the_matrix_the_eigenvalues_and_the_response(with_a_choke):
    def wrong(p, x):
        return choke(p, x) | {"B": np.array(choke(p, x)["B"]) * [[5, 1, 1], [1, 1, 1]]}

    check = ph.crosscheck(with_a_choke, {"own": wrong})
    assert places(check) == {("B", "iD", "port.vD")} and check.differences[0].formula == 1 / L
    assert list(check.summary["differ"] > 0) == [False, True, True, True, True]


def test_without_all_four_matrices_the_system_is_skipped(with_a_choke):
    check = ph.crosscheck(with_a_choke, {"own": lambda p, x: choke(p, x) | {"D": None}})
    assert "matrix" not in check.summary.index and "Give its A, B, C and D" in check.skipped[1]


def test_an_own_control_in_the_reference_joins_with_its_signals(tmp_path):
    devices = {
        "inv": damped_droop(tmp_path) | {"bus": "a"},
        "load": {"model": "Load", "bus": "a", "P": 5000, "Q": 1000},
        "secondary": {"model": "SecondaryControl", "KiV": 0},
    }
    signals = {"secondary.w": "inv.w", "inv.dw": "secondary.dw"}
    point = ph.steady_state(
        ph.from_dict({"system": SYSTEM, "devices": devices, "signals": signals})
    )
    assert "inv" in ph.crosscheck(point).unchecked
    found = ph.equations(point, "inv")
    check = ph.crosscheck(point, {"inv": found})
    assert check.agrees and not check.skipped and list(check.summary.index) == PARTS, str(check)
    without = {
        "states": found.states,
        "A": found.A,
        "B": found.B[:, :3],
        "C": found.C,
        "D": found.D[:, :3],
    }
    assert (
        ph.crosscheck(point, {"inv": without}).skipped[0].startswith("part of B, part of D of inv")
    )


def test_your_matrices_check_a_stock_device_at_its_limit():
    inverter = {"model": "DroopInverter", "bus": "a", "limiter": "CurrentLimit"}
    point = ph.steady_state(
        case_of({"inv": inverter, "load": {"model": "Load", "bus": "a", "P": 2e4}})
    )
    check = ph.crosscheck(point, {"inv": ph.equations(point, "inv")})
    assert check.agrees and not check.skipped, str(check)


def test_a_parameter_that_is_compiled_in_is_said_not_to_be_compared(tmp_path):
    text = """model Lag parameter Real T = 1; Real x(start = 0, fixed = T > 0);
    equation if T > 0 then T*der(x) = 1 - x; else x = 1; end if; end Lag;"""
    case, T = beside_a_grid(tmp_path, text), sp.Symbol("T")
    assert ph.equations(case, "it").conditions == (sp.Eq(T, 1),)
    check = ph.crosscheck(case, {"it": {"states": ["x"], "A": [[-T]]}})
    assert "compared only for T = 1" in check.skipped[0]
