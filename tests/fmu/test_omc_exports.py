"""Models that omc exported with its own defaults, which hide their protected variables."""

import math

import pytest

import pyharness as ph
from pyharness.compiler.toolchain import omc
from pyharness.fmu.compiled import compiled

pytestmark = pytest.mark.slow

MODELS = """
model Relay "Trips for good once x has passed 0.5"
  parameter Real k = 1;
  output Real x(start = 0, fixed = true);
protected
  Boolean tripped(start = false, fixed = true);
equation
  der(x) = if tripped then -k*x else k*(1 - x);
  when x > 0.5 then
    tripped = true;
  end when;
end Relay;

model Late "Until 10.5 s, x = 1 - k (t - 10)"
  parameter Real k = 1;
  output Real x(start = 1, fixed = true);
equation
  der(x) = -k*delay(x, 0.5);
  when x < -0.2 then
    terminate("too low");
  end when;
  annotation(experiment(StartTime = 10, StopTime = 11, Interval = 0.001));
end Late;
"""


def exported(name, folder):
    build = f'buildModelFMU({name}, version = "2.0", fmuType = "me_cs", platforms = {{"static"}})'
    return omc.ask([f"String(loadString({omc.quote(MODELS)}))", build], folder)[-1].value


def test_a_hidden_latch_is_kept_or_the_change_is_refused(tmp_path):
    case = ph.load(exported("Relay", tmp_path))

    def run(time):
        events = [{"at": time, "set": {"k": 1.000001}}]
        return ph.simulate(case.with_scenario("s", stop=3, events=events), "s")

    assert run(0.3)["x"][-1] == pytest.approx(math.exp(-3), abs=1e-5)
    with pytest.raises(ph.SolveError, match=r"k at 2 s.*would forget its event at 0\.693"):
        run(2)
    assert not compiled(case.sole.design)[0].binary.delays


def test_a_delay_a_start_time_and_terminate(tmp_path):
    file = exported("Late", tmp_path)
    case = ph.load(file)
    assert ph.simulate(case)["x"][-1] == pytest.approx(0.125, abs=1e-4)
    assert compiled(case.sole.design)[0].binary.delays
    scenario = {"begin": 10, "stop": 11}
    with pytest.raises(ph.SolveError, match="would lose the history of a delay"):
        ph.simulate(
            case.with_scenario("s", **scenario, events=[{"at": 10.2, "set": {"k": 2}}]), "s"
        )
    for interface in ("ModelExchange", "CoSimulation"):
        device = {"fmu": file, "interface": interface, "k": 3}
        run = ph.simulate(ph.from_dict({"devices": {"it": device}, "scenarios": {"s": scenario}}))
        (warning,) = run.warnings
        assert (warning.code, warning[-7:]) == ("stopped", "too low")
        assert warning.time == pytest.approx(10.4, abs=2e-3)


def test_a_drawn_model_begins_at_its_start_time(tmp_path):
    (tmp_path / "Evening.mo").write_text("""
        model Evening
          inner Microgrid.System system(omega = 314);
          output Real E(start = 0, fixed = true);
        equation
          der(E) = 2;
          annotation(experiment(StartTime = 10, StopTime = 11));
        end Evening;""")
    run = ph.simulate(ph.load(tmp_path / "Evening.mo"))
    assert run.time[[0, -1]].tolist() == [10, 11]
    assert run["E"][-1] == pytest.approx(2)
