"""Modelica as a user of OpenModelica writes it, with no thought for pyharness."""

import pytest
from own_models import beside_a_grid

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
