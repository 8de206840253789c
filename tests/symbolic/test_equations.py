"""A device's equations and matrices as formulas."""

import numpy as np
import pogaku_formulas
import pytest
import sympy as sp
from every_block import every_block
from hypothesis import given
from hypothesis import strategies as st
from networks import case_of
from own_models import GRID, beside_a_grid, damped_droop, written

import pyharness as ph
from pyharness.analytic.registry import hand_models
from pyharness.compiler.equations.syntax import parse
from pyharness.studies.crosscheck.devices import observe
from pyharness.symbolic import formulas, translation
from pyharness.symbolic.literals import literal

x, k, u, vD = sp.symbols("x k u port.vD")


def entry(found, row, column):
    return found.A[found.states.index(row), found.states.index(column)]


def numbers(matrix, values):
    return np.array(matrix.xreplace(values), float).reshape(matrix.shape)


def test_the_droop_inverter_simplifies_to_the_corrected_matrices_of_the_paper(three_inverters):
    found, paper = ph.equations(three_inverters, "inv2"), pogaku_formulas.inverter()
    assert list(found.states) == paper["states"]
    # The paper has none of these options, and one corner and one nominal speed where we have two.
    plain = dict.fromkeys(sp.symbols("Rv Lv Fv P0 dw"), 0)
    plain |= dict(zip(sp.symbols("wq omegaNominal"), sp.symbols("wc wn"), strict=True))
    speed = {sp.Symbol("omega"): sp.sympify("wn - mp*P")}
    ours = {"A": found.A, "B": found.B[:, :3], "C": found.C[:3, :], "D": found.D[:3, :3]}
    for name, matrix in ours.items():
        assert sp.simplify(matrix.subs(plain) - paper[name].subs(speed)).is_zero_matrix, name


@pytest.mark.slow
@pytest.mark.parametrize("fidelity", ["emt", "rms"])
def test_every_stock_model_has_the_matrices_that_were_derived_by_hand(fidelity):
    point = ph.steady_state(every_block(fidelity))
    observed = observe(point)
    for name, hand in hand_models(point.case)[0].items():
        found, seen = ph.equations(point, name), observed[name]
        assert not any(warning.code == "incomplete" for warning in found.warnings), name
        order = [found.states.index(state) for state in hand.states]
        A = numbers(found.A, found.values)[np.ix_(order, order)]
        sizes = np.array([seen.scale[state] for state in hand.states])
        expected = hand.matrices(seen.terminals(hand)).A * sizes
        rounding = 1e-11 * abs(expected).max(axis=1, keepdims=True, initial=0)
        assert (abs(A * sizes - expected) <= 1e-9 * abs(expected) + rounding).all(), name
        for equation in found.equations:
            if equation.lhs in found.values:
                value = float(equation.rhs.xreplace(found.values))
                assert value == pytest.approx(found.values[equation.lhs], rel=1e-9, abs=1e-7)


def test_the_tutorials_control_has_its_derivative_term(tmp_path):
    load = {"model": "Load", "bus": "a"}
    found = ph.equations(case_of({"inv": damped_droop(tmp_path) | {"bus": "a"}, "l": load}), "inv")
    assert sp.simplify(entry(found, "delta", "P") - sp.sympify("-mp*(1 - Td*wc)")) == 0
    assert sp.simplify(entry(found, "delta", "iod") - sp.sympify("-mp*Td*wc*vod")) == 0


def test_a_limit_takes_the_branch_of_the_steady_state():
    inverter = {"model": "DroopInverter", "bus": "a", "limiter": "CurrentLimit"}
    case = case_of({"inv": inverter, "load": {"model": "Load", "bus": "a"}})
    free, held = (ph.equations(case.with_values({"load.P": P}), "inv") for P in (5e3, 2e4))
    assert sp.Symbol("Imax") not in free.A.free_symbols and not free.warnings
    assert sp.Symbol("Imax") in held.A.free_symbols and held.warnings[0].code == "limiting"
    assert [c.negated for c in free.conditions] == list(held.conditions)
    assert "Conditions that hold here:\n  ilRef[1]^2 + ilRef[2]^2 > Imax^2" in str(held)


def lag(equations, declarations=""):
    """A block with the state x, whose equations begin on line 6."""
    return f"""model Own
  input Real u = 1.5;
  parameter Real k = 2;
  Real x(start = 1, fixed = true); {declarations}
equation
  {equations}
end Own;"""


BRANCHES = lag(
    "der(x) = u - x; der(y) = -y + (if x > 1 and not off then k*x^2 elseif x > 0 then x else 0)"
    " + abs(1 - x) + min(x, k)*max(x, 0) + sign(x)*mod(x, 1) + (if mode == Mode.b then 0 else x^3)"
    " + log10(x)*atan2(x, k) + semiLinear(x, k, 3) + sqrt(x*k) + rem(x, 0.4) + gain*tanh(x);",
    "Real y(start = 0, fixed = true); parameter Boolean off = false; type Mode = enumeration(a, b);"
    " parameter Mode mode = Mode.b; final parameter Real gain = k^2 + 1;",
)


def test_conditions_and_functions_of_a_users_model(tmp_path):
    case = beside_a_grid(tmp_path, BRANCHES)
    smooth = sp.log(x) / sp.log(10) * sp.atan2(x, k) + sp.sqrt(x * k) + (k**2 + 1) * sp.tanh(x)
    smooth += k * x + x
    for value, pieces in ((1.5, k * x**2 + x + x**2 + x), (0.5, x - x + x**2 + x)):
        found = ph.equations(case.with_values({"it.u": value}), "it")
        error = entry(found, "y", "x") - (smooth + pieces).diff(x)
        assert abs(error.subs({x: 1.234, k: 0.77})) < 1e-14
        assert all(condition.xreplace(found.values) for condition in found.conditions)
    assert (found.inputs, found.B[0, :]) == (("omega", "u"), sp.Matrix([[0, 1]]))


def test_a_steady_state_on_a_corner_is_warned_of(tmp_path):
    case = beside_a_grid(tmp_path, lag("der(x) = min(u, k) - x;"), u=2)
    (warning,) = ph.equations(case, "it").warnings
    assert warning.code == "corner" and "edge of" in warning
    assert not ph.equations(case.with_values({"it.u": 1.99}), "it").warnings


def test_a_power_at_zero_the_largest_of_an_array_and_a_state_named_omega(tmp_path):
    text = lag(
        "der(x) = max({omega, -1, -2}) - x - x^k; der(omega) = max(z) - omega; z = {x - 3, -x};",
        "Real omega(start = 0, fixed = true), z[2];",
    )
    found = ph.equations(beside_a_grid(tmp_path, text.replace("start = 1", "start = 0")), "it")
    assert entry(found, "x", "x") == -1 - k * x ** (k - 1)
    assert (entry(found, "x", "omega"), entry(found, "omega", "x")) == (1, -1)
    assert found.inputs == ("system.omega", "u")
    assert ph.crosscheck(found.point, {"it": found}).agrees


def test_a_linear_loop_is_solved(tmp_path):
    text = lag("a + x*b = u; k*a - b = x; der(x) = a - 3*x;", "Real a, b;")
    found = ph.equations(beside_a_grid(tmp_path, text), "it")
    assert sp.simplify(found.A[0, 0] - ((u + x**2) / (1 + k * x) - 3 * x).diff(x)) == 0


def test_what_only_events_change_is_held_and_shown(tmp_path):
    text = lag(
        "when x > 5 then gain = 7; end when; der(x) = u - gain*x;",
        "discrete Real gain(start = 3, fixed = true);",
    )
    found = ph.equations(beside_a_grid(tmp_path, text), "it")
    assert found.A[0, 0] == -sp.Symbol("gain") and found.values[sp.Symbol("gain")] == 3
    assert "Held until an event:\n  gain = 3" in str(found)


CUBE = "function f input Real a; output Real b; algorithm b := a*a; b := b*a + a; end f;"
EXTERNAL = 'function f input Real a; output Real b; external "C" b = erf(a); end f;'


@pytest.mark.parametrize(
    ("equations", "declarations", "line", "cause"),
    [
        ("der(x) = u - y;\nalgorithm\n  y := x;\n  y := y + x;", "Real y;", 8, "y .* an algorithm"),
        ("y = f(x);\n  der(x) = u - y;", f"Real y; {CUBE}", 6, "y .* function f. .*Inline"),
        ("\n  der(x) = 0.5 - f(x);", EXTERNAL, 7, r"der\(x\) .* function f"),
        ("der(x) = u - y;\n  y^3 + y = x;", "Real y;", 7, "y .* a nonlinear algebraic loop"),
        ("der(x) = u - x;\n  y = f(x);", f"output Real y; {CUBE}", 7, "read: y .* function f"),
        ("der(x) = u - delay(x, 0.01);", "", 6, "a dead time"),
        (
            "der(x) = u - y;\n  when sample(0, 0.01) then y = x; end when;",
            "discrete Real y(start = 0, fixed = true);",
            7,
            "y .* a clock",
        ),
    ],
    ids=["algorithm", "function", "external", "loop", "output", "delay", "clock"],
)
def test_the_unreadable_is_refused_with_its_line(tmp_path, equations, declarations, line, cause):
    case = beside_a_grid(tmp_path, lag(equations, declarations))
    with pytest.raises(ph.CaseError, match=f"it: {tmp_path}/Own.mo, line {line}: .*{cause}"):
        ph.equations(case, "it")


def test_the_line_is_that_of_the_file_as_it_is_now(tmp_path):
    text = lag("der(x) = u - y;\n  y^3 + y = x;", "Real y;")
    for comments in (0, 3):  # Both have one FMU.
        (folder := tmp_path / str(comments)).mkdir()
        with pytest.raises(ph.CaseError, match=f"{folder}/Own.mo, line {7 + comments}:"):
            ph.equations(beside_a_grid(folder, "// A comment.\n" * comments + text), "it")


def test_an_algorithm_that_no_rate_or_output_needs_is_no_obstacle(tmp_path):
    text = lag(
        "der(x) = u - gain*x;\nalgorithm\n  y := x;\n  y := y*x;",
        f"Real y; {CUBE} final parameter Real gain = f(k);",
    )
    found = ph.equations(beside_a_grid(tmp_path, text), "it")
    assert numbers(found.A, found.values) == [[-10]]
    assert found.warnings[0].startswith("gain: a function")


@pytest.fixture
def derived_anew(monkeypatch):
    monkeypatch.setattr(formulas, "_derived", formulas.defaultdict(list))


def test_a_misread_term_is_caught_where_it_vanishes(three_inverters, derived_anew, monkeypatch):
    named = translation.Translation._named

    def misread(self, name, formula):
        error = sp.Symbol("voq") ** 2 if name == "device.control.p" else 0
        return named(self, name, formula + error)

    monkeypatch.setattr(translation.Translation, "_named", misread)
    with pytest.raises(ph.SolveError, match=r"do not match the FMU.*slope of der\(P\) by voq"):
        ph.equations(three_inverters, "inv1")


@pytest.mark.parametrize(
    ("device", "message"),
    [("inv", 'Did you mean "inv'), ("inv*", "Name one"), (None, "Name one"), ("extra", "service")],
)
def test_anything_but_one_device_in_service_is_refused(three_inverters, device, message):
    with pytest.raises(ph.CaseError, match=message):
        ph.equations(three_inverters, device)


def test_a_model_by_itself_needs_no_devices_name(tmp_path):
    text = "model Alone parameter Real k = 2; Real x(start = 1, fixed = true);"
    case = ph.load(written(tmp_path, text + " equation der(x) = 1 - k*x^3; end Alone;"))
    assert sp.Matrix([[-3 * k * x**2]]) == ph.equations(case).A


def test_a_bus_with_a_node_resistor_is_a_resistor():
    found = ph.equations(case_of(GRID | {"node": {"model": "Bus", "bus": "a"}}), "node")
    assert found.D[:, :2] == sp.eye(2) / sp.Symbol("rN")


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_literal_keeps_its_value(value):
    assert float(literal(value)) == pytest.approx(value, rel=2e-15, abs=0)


def test_signs_and_powers_bind_as_in_modelica():
    a, b = ["ref", "a.b[1,2].'c d'"], ["ref", "der(x)"]
    tree = parse("-a.b[1,2].'c d' ^ 2.0 - 1e-3 / $DER.x * /*Real*/(3)")
    assert tree == ["+", ["negate", ["^", a, 2]], ["negate", ["*", ["/", 1e-3, b], 3]]]
    assert parse('f("text")')[0] == "unknown"
