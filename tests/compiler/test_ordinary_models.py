"""Modelica as a user of OpenModelica writes it, with no thought for pyharness."""

import re
from pathlib import Path

import numpy as np
import pytest
from networks import SYSTEM
from omc_runs import run_omc
from own_models import beside_a_grid, written

import pyharness as ph


def test_a_state_that_is_not_fixed_has_its_mode(tmp_path):
    text = """model Lag
      extends Microgrid.Interfaces.OnePort;
      parameter Real T = 0.02;
      Real Vf(start = voltage);
    equation
      T*der(Vf) = sqrt(v*v) - Vf;
      i = 3000/Vf^2*v;
    end Lag;"""
    point = ph.steady_state(beside_a_grid(tmp_path, text, bus="a"))
    assert point["it.p"] == pytest.approx(3000)
    assert ph.modes(point).eigenvalues == pytest.approx([-50])


def test_defaults_may_read_each_other_in_branches_that_exclude_each_other(tmp_path):
    text = """model Either
      parameter Boolean byLarge = true annotation(Evaluate = true);
      parameter Real large = if byLarge then 100 else 10*small;
      parameter Real small = if byLarge then large/10 else 2;
      output Real y[2] = {large, small};
    end Either;"""
    assert outputs(beside_a_grid(tmp_path, text), 2) == pytest.approx([100, 10])
    assert outputs(beside_a_grid(tmp_path, text, large=30), 2) == pytest.approx([30, 3])


def test_inputs_inside_records_and_connectors_hold_their_values(tmp_path):
    text = """model Fields
      record Pair
        Real a(start = 1), b;
      end Pair;
      connector PairInput = input Pair;
      connector Link
        input Real asked(start = 5);
        output Real answer;
      end Link;
      PairInput u;
      Link link;
      output Real y[2] = {u.a + 10*u.b, link.answer};
    equation
      link.answer = 2*link.asked;
    end Fields;"""
    case = beside_a_grid(tmp_path, text)
    assert outputs(case, 2) == pytest.approx([1, 10])
    assert outputs(case.with_values({"it.u.b": 2, "it.asked": 3}), 2) == pytest.approx([21, 6])


def test_documentation_may_hold_any_character(tmp_path):
    text = """model Tabbed "A\tgain \\"k\\" \\\\ \\a\\v\\? in Ω"
      input Real u = 3 "On\ntwo lines";
      output Real y = 2*u;
      annotation(Documentation(info = "<html>\n\t<p>Indented\x0c with a tab</p>\r\n</html>"));
    end Tabbed;"""
    model = beside_a_grid(tmp_path, text).devices["it"].model
    assert model.description.startswith('A\tgain "k" \\ ')
    assert model.description.endswith(" in Ω")


def test_only_the_classes_that_a_model_uses_decide_whether_it_reads_time(tmp_path):
    text = """package Clocks
      model Still "Nothing here changes with time"
        output Real y = 1; // not even time
      end Still;
      model Moving
        output Real y = time;
      end Moving;
      model Host
        Moving part;
      end Host;
    end Clocks;"""
    for name, expected in {"Still": False, "Host": True}.items():
        assert beside_a_grid(tmp_path, text, model=name).devices["it"].model.reads_time == expected


STARTS = """package Starts
  constant Real half = 0.5;
  type Mode = enumeration(off, on);
  function cube
    input Real x;
    output Real y = x^3;
  end cube;
  partial model Base
    import third = Starts.cube;
    parameter Real P0 = 4;
    input Real plain(start = P0), pair[2](start = {1, 2}), same[2](each start = half*hidden);
    input Real called(start = third(P0)), later;
    input Mode mode(start = Mode.on), first;
    input Boolean large(start = P0 > 3);
  protected
    parameter Real hidden = 2*P0;
  end Base;
  model All
    extends Base(later(start = 10*P0));
    output Real y[8] = {plain, sum(pair), sum(same), called, later, Integer(mode), Integer(first),
      if large then 1 else 0};
  end All;
end Starts;"""


def outputs(case, count):
    point = ph.steady_state(case)
    return [point[f"it.y[{k + 1}]"] for k in range(count)]


def test_an_input_holds_its_start_value_whatever_that_is(tmp_path):
    case = beside_a_grid(tmp_path, STARTS, model="All")
    assert outputs(case, 8) == pytest.approx([4, 3, 8, 64, 40, 2, 1, 1])
    changed = case.with_values({"it.P0": 5, "it.pair": [5, 6]})
    assert outputs(changed, 8) == pytest.approx([5, 11, 10, 125, 50, 2, 1, 1])
    assert (changed["it.plain"], changed.with_values({"it.P0": 2})["it.large"]) == (5, False)


TABLE = """model Table
  parameter Real t[:] = {1, 2};
  parameter Real rows[:, 2];
  parameter Real weight[size(t, 1)] = ones(size(t, 1));
  Real x[size(t, 1)](each start = 0, each fixed = true);
  output Real y[2] = {weight*x, sum(rows[:, 2])};
equation
  der(x) = t - x;
end Table;"""


def test_an_array_takes_its_size_from_its_value(tmp_path):
    case = beside_a_grid(tmp_path, TABLE, t=[1, 2, 3], rows=[[0, 1], [1, 5], [2, 7]])
    assert outputs(case, 2) == pytest.approx([6, 13])
    assert ph.steady_state(case)["it.x[3]"] == pytest.approx(3)
    other = case.with_values({"it.t": np.array([4, 5, 6]), "it.weight": [1, 0, 2]})
    assert outputs(other, 2) == pytest.approx([16, 13])
    other.save(tmp_path / "saved.toml")
    assert ph.load(tmp_path / "saved.toml")["it.t"] == (4, 5, 6)

    for values, message in {
        "it.t": ([], "not a list of one value or more"),
        "it.rows": ([[1, 2], [3]], "not a list of 2 values"),
    }.items():
        with pytest.raises(ph.CaseError, match=message[1]):
            case.with_values({values: message[0]})
    with pytest.raises(ph.CaseError, match=r"weight.* not a list of 2 values"):
        other.with_values({"it.t": [1, 2]})
    with pytest.raises(ph.CaseError, match="needs a value for rows"):
        beside_a_grid(tmp_path, TABLE)


def test_a_default_keeps_all_its_digits(tmp_path):
    text = """model Digits
      parameter Real v[3] = {3, 1, 2};
      parameter Real margin = 3.0000001 - size(v, 1);
      output Real y[1] = {1e7*margin};
    end Digits;"""
    assert outputs(beside_a_grid(tmp_path, text), 1) == pytest.approx([1])


RECORDS = """package Records
  record Winding
    parameter Real turns = 10;
  end Winding;
  record Data
    parameter Real r(unit = "Ohm", min = 0) = 1, x = 2.0000001;
    parameter Integer poles = 2;
    final parameter Real z = r + x;
    Winding winding;
  end Data;
  record Linked
    parameter Real r = 1, x = 2*r;
  end Linked;
  constant Data standard = Data(r = 9.87654321);
  model Part
    parameter Data data;
    Real z = data.z;
  end Part;
  model Machine
    parameter Real k = 3;
    parameter Data open(r = 5), built = Data(r = k, poles = 4), copied = standard;
    parameter Linked linked = Linked(r = 3);
    Part part(data = built);
    output Real y[6] = {open.z, part.z, built.poles*built.winding.turns, copied.z, linked.x, state};
    Real state(start = 0, fixed = true);
  equation
    der(state) = built.x - state;
  end Machine;
end Records;"""


def test_the_fields_of_a_record_can_be_set_however_it_got_its_value(tmp_path):
    case = beside_a_grid(tmp_path, RECORDS, model="Machine")
    x = 2.0000001
    assert outputs(case, 5) == pytest.approx([5 + x, 3 + x, 40, 9.87654321 + x, 6], rel=1e-12)
    values = {"open.r": "2 kohm", "k": 4, "built.x": 1, "built.winding.turns": 7, "copied.x": 0}
    changed = case.with_values({f"it.{name}": value for name, value in values.items()})
    assert outputs(changed, 5) == pytest.approx([2000 + x, 5, 28, 9.87654321, 6], rel=1e-12)
    with pytest.raises(ph.CaseError, match=r"Give linked\.x too"):
        case.with_values({"it.linked.r": 4})
    with pytest.raises(ph.CaseError, match="must be at least 0"):
        case.with_values({"it.built.r": -1})


@pytest.mark.slow
def test_an_exported_model_has_the_records_fields_that_were_set(tmp_path):
    values = {"built.x": 1, "linked.r": 4, "linked.x": 11}
    case = beside_a_grid(tmp_path, RECORDS, model="Machine", **values)
    assert outputs(case, 6)[4:] == pytest.approx([11, 1])
    exported = ph.export(case, tmp_path / "Whole.mo").path
    exported.write_text(RECORDS + "\n" + exported.read_text())
    run = run_omc("Whole", tmp_path, exported)
    assert run["it.state"][-1] == pytest.approx(1)


def test_a_model_needs_no_system_object_to_be_loaded(tmp_path):
    text = """model Osc
      parameter Real c = 0.1;
      Real x(start = 1, fixed = true), v(start = 0, fixed = true);
    equation
      der(x) = v; der(v) = -x - c*v;
      annotation(experiment(StopTime = 1));
    end Osc;"""
    case = ph.load(written(tmp_path, text))
    speed = np.sqrt(1 - 0.05**2)
    found = sorted(ph.modes(case).eigenvalues, key=np.imag)
    assert found == pytest.approx([-0.05 - 1j * speed, -0.05 + 1j * speed])
    case.with_values({"c": 0}).save(tmp_path / "saved.toml")
    run = ph.simulate(ph.load(tmp_path / "saved.toml"))
    assert run["x"] == pytest.approx(np.cos(run.time), abs=1e-4)
    assert run.time[-1] == 1


@pytest.mark.parametrize(
    ("experiment", "ends"),
    [
        ("StartTime = 10, StopTime = 11", (10, 11)),
        (
            "StartTime = -1234567.5, StopTime = -(1234560 + 2*3), Interval = 0.5",
            (-1234567.5, -1234566),
        ),
        ("StartTime = 3", (3, 4)),
    ],
)
def test_a_run_follows_the_times_of_the_experiment(tmp_path, experiment, ends):
    text = f"""model Evening
      model Other
        annotation(experiment(StartTime = 7, StopTime = 8));
      end Other;
      inner Microgrid.System system(omega = 314);
      output Real E(start = 0, fixed = true);
    equation
      der(E) = 2;
      annotation(experiment({experiment}), Documentation(info = "experiment(StopTime = 5)"));
    end Evening;"""
    run = ph.simulate(ph.load(written(tmp_path, text)))
    assert tuple(run.time[[0, -1]]) == ends
    assert run["E"][-1] == pytest.approx(2 * (ends[1] - ends[0]))


def test_an_ssp_archive_is_named_as_unsupported(tmp_path):
    (tmp_path / "plant.ssp").write_bytes(b"PK\x05\x06" + bytes(18))
    with pytest.raises(ph.CaseError, match=r"plant\.ssp: SSP archives are not supported"):
        ph.load(tmp_path / "plant.ssp")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("external", "cause"),
    [
        ('annotation(Include = "double outside(double x) { return y; }")', "'y' undeclared"),
        ('annotation(Include = "#include <absent.h>")', "absent.h: No such file"),
    ],
)
def test_a_failed_c_build_gives_its_cause_and_names_its_log(tmp_path, external, cause):
    text = f"""model Broken
      function outside
        input Real x;
        output Real y;
        external "C" {external};
      end outside;
      output Real y = outside(time);
    end Broken;"""
    with pytest.raises(ph.Error, match=rf"(?s)Broken\.mo:1\] Broken does not.*{cause}") as caught:
        ph.steady_state(beside_a_grid(tmp_path, text))
    assert len(str(caught.value).splitlines()) <= 5
    assert "Building C" in Path(re.search("log is in (.*)", str(caught.value))[1]).read_text()


def test_a_wire_reaches_an_inverter_once_its_connector_is_on(tmp_path):
    text = """model Wire
      block Step
        connector Signal = output Real;
        Signal y = if time < 0.5 then 0 else 0.3;
      end Step;
      inner Microgrid.System system(omega = inv1.w);
      Microgrid.Components.DroopInverter inv1(use_dw_in = true);
      Microgrid.Components.Bus b1;
      Step step;
    equation
      connect(inv1.port, b1.port);
      connect(step.y, inv1.dw_in);
      annotation(experiment(StopTime = 1));
    end Wire;"""
    run = ph.simulate(ph.load(written(tmp_path, text)))
    before, after = np.interp([0.49, 1], run.time, run["inv1.w"])
    assert after - before == pytest.approx(0.3, abs=1e-3)
    with pytest.raises(ph.CaseError, match="use_dw_in = true gives dw_in"):
        ph.simulate(ph.load(written(tmp_path, text.replace("inv1.dw_in", "inv1.dw"))))


@pytest.mark.parametrize("rate", ["der(twice)", "der(u)", "der(sin(2*(u + 1)))"])
def test_nothing_moves_an_input_whose_rate_is_needed(tmp_path, rate):
    text = """package Rates
      model Source
        output Real y = 3*time;
      end Source;
      model Rate
        input Real u = 0, other = 0;
        Real twice = 2*u;
        output Real y = RATE + other;
      end Rate;
    end Rates;""".replace("RATE", rate)
    file = str(written(tmp_path, text))
    devices = {name.lower(): {"model": name, "file": file} for name in ("Source", "Rate")}

    def run(signal, *events):
        scenarios = {"run": {"stop": 1, "start": "initial", "events": list(events)}}
        tables = {"devices": devices, "signals": {signal: "source.y"}, "scenarios": scenarios}
        return ph.simulate(ph.from_dict({"system": SYSTEM} | tables))

    assert run("rate.other")["rate.y"][-1] == pytest.approx(3)
    with pytest.raises(ph.CaseError, match="needs the rate of its input u"):
        run("rate.u")
    for ramp in ({}, {"over": 0.2}):
        with pytest.raises(ph.CaseError, match="needs the rate of its input u"):
            run("rate.other", {"at": 0.5, "set": {"rate.u": 1}} | ramp)
