"""Models with blocks of the Modelica Standard Library. They are skipped where it is missing."""

import numpy as np
import pytest
from networks import case_of, paired
from own_models import beside_a_grid, needs_msl, written

import pyharness as ph

pytestmark = [needs_msl, pytest.mark.slow]


@pytest.mark.parametrize(
    "block", ["FirstOrder block1(T = 0.1", "TransferFunction block1(b = {10}, a = {1, 10}"]
)
def test_a_lag_has_its_mode(tmp_path, block):
    text = f"""model Lag
      input Real u = 3;
      output Real y = 2*block1.y;
      Modelica.Blocks.Continuous.{block}, u = u);
    end Lag;"""
    case = beside_a_grid(tmp_path, text)
    point = ph.steady_state(case)
    assert point["it.y"] == pytest.approx(6)
    assert ph.modes(point).eigenvalues == pytest.approx([-10])
    assert not case.devices["it"].model.reads_time


def test_a_droop_from_a_table_has_the_stock_inverters_modes(tmp_path):
    text = """model VoltVar
      extends Microgrid.Interfaces.OuterControl;
      parameter Real curve[:, 2] = [-1e4, 13; 0, 0; 1e4, -13];
      Modelica.Blocks.Continuous.FirstOrder Pf(T = 1/31.41, u = p);
      Modelica.Blocks.Continuous.FirstOrder Qf(T = 1/31.41, u = q);
      Modelica.Blocks.Tables.CombiTable1Ds table(table = curve, u = Qf.y);
    equation
      w = system.omegaNominal - 9.4e-5*Pf.y;
      voRef = {voltage + table.y[1], 0};
    end VoltVar;"""
    network = {
        "grid": {"model": "Grid", "bus": "a"},
        "line": {"model": "Line", "from": "a", "to": "b", "R": 0.3, "L": 1e-3},
    }
    inverter = {"model": "DroopInverter", "bus": "b"}
    own = inverter | {"control": "VoltVar", "file": str(written(tmp_path, text))}
    stock, found = (ph.modes(case_of(network | {"inv": d})).eigenvalues for d in (inverter, own))
    assert paired(found, stock) == pytest.approx(stock, rel=1e-5)


def test_tables_of_time_and_of_two_inputs_run(tmp_path):
    text = """model Tables
      output Real x(start = 0, fixed = true);
      Modelica.Blocks.Sources.CombiTimeTable rise(table = [0, 0; 1, 2; 2, 2]);
      Modelica.Blocks.Tables.CombiTable2Ds minus(
        table = [0, 0, 1; 0, 0, -1; 1, 1, 0], u1 = rise.y[1], u2 = x);
    equation
      der(x) = minus.y;
    end Tables;"""
    case = beside_a_grid(tmp_path, text, {"run": {"stop": 1, "start": "initial"}})
    run = ph.simulate(case, "run")
    assert run["it.x"] == pytest.approx(2 * (run.time - 1 + np.exp(-run.time)), abs=1e-4)
    assert case.devices["it"].model.reads_time


def test_complex_parameters_can_be_set_and_changed_in_a_run(tmp_path):
    text = """model Impedance
      extends Microgrid.Interfaces.OnePort;
      parameter Real X = 4;
      parameter Modelica.Units.SI.ComplexImpedance Z = Complex(3, X);
      parameter Complex turns(re = 1, im = 0), total = Z*turns;
    equation
      v = {total.re*i[1] - total.im*i[2], total.im*i[1] + total.re*i[2]};
    end Impedance;"""
    ramp = {"stop": 1, "events": [{"at": 0.1, "over": 0.5, "set": {"it.Z.re": 8}}]}
    case = beside_a_grid(tmp_path, text, {"ramp": ramp}, bus="a")
    square = case["system.voltage"] ** 2
    for values, impedance in (({}, 3 + 4j), ({"it.X": 1}, 3 + 1j), ({"it.Z": 5 - 2j}, 5 - 2j)):
        point = ph.steady_state(case.with_values(values))
        assert point["it.p"] - 1j * point["it.q"] == pytest.approx(square / impedance)
    assert ph.simulate(case, "ramp")["it.p"][-1] == pytest.approx((square / (8 + 4j)).real)


def test_an_example_is_loaded_by_its_name():
    run = ph.simulate(ph.load("Modelica.Thermal.HeatTransfer.Examples.TwoMasses"))
    expected = 323.15 + 50 * np.exp(-2 * 10 / 15 * run.time)
    assert run["mass1.T"] == pytest.approx(expected, abs=1e-2)


def test_signals_are_drawn_between_blocks_inverters_and_controls(tmp_path):
    text = """model Wire
      import Microgrid.Components.*;
      import Modelica.Blocks;
      inner Microgrid.System system(omega = inv1.w);
      DroopInverter inv1(use_dw_in = true, use_dV_in = true, use_outputs = true);
      SecondaryControl secondary(use_w_in = true, use_V_in = true, Kif = 0, KiV = 5, delay = 0.01);
      Load load(R = 25);
      Bus b1;
      Microgrid.Controls.PLL pll;
      Blocks.Sources.Step step(height = 0.3, startTime = 0.5);
      Blocks.Sources.Constant aligned[2](k = {381, 0});
      Blocks.Math.Gain droop(k = 9.4e-5);
      Blocks.Math.Add3 shift(k3 = -1);
    equation
      connect(inv1.port, b1.port);
      connect(load.port, b1.port);
      connect(step.y, inv1.dw_in);
      connect(inv1.Vt, secondary.V_in);
      connect(inv1.w_out, secondary.w_in);
      connect(secondary.dV, inv1.dV_in);
      connect(aligned.y, pll.v);
      connect(inv1.p_out, droop.u);
      connect(inv1.w_out, shift.u1);
      connect(droop.y, shift.u2);
      connect(pll.w, shift.u3);
      annotation(experiment(StopTime = 3));
    end Wire;"""
    case = ph.load(written(tmp_path, text))
    run = ph.simulate(case)
    assert run["inv1.Vt"][-1] == pytest.approx(case["system.voltage"], rel=1e-5)
    # The droop acts on the power before the coupling inductor, whose loss is 7 W.
    assert np.interp([0.49, 3], run.time, run["shift.y"]) == pytest.approx([0, 0.3], abs=2e-3)
