"""Each block of four packages of the Modelica Standard Library, held to omc's own run of it."""

import re

import numpy as np
import pytest
from digital import case_with
from own_models import GRID, needs_msl, written

import pyharness as ph
from pyharness.compiler.build.native_run import difference, native_run
from pyharness.compiler.model import libraries
from pyharness.compiler.model.sources import Sources

pytestmark = [needs_msl, pytest.mark.slow]

STEADY = "initType = Modelica.Blocks.Types.Init.SteadyState"
SMOOTH = "smoothness = Modelica.Blocks.Types.Smoothness.ContinuousDerivative"
CURVE = "table = [-1, 2; 0, 0; 0.5, 1; 1.5, 3]"
SURFACE = "table = [0, -1, 0, 2; -1, 1, 2, 4; 0.5, 0, 3, 1; 2, 5, 1, 0]"
BLOCKS = {
    "Continuous.Integrator": "u = u, k = 3, y_start = 0.5",
    "Continuous.LimIntegrator": "u = u, k = 6, outMax = 1",
    "Continuous.Derivative": "u = u, T = 0.05",
    "Continuous.FirstOrder": f"u = u, T = 0.1, {STEADY}",
    "Continuous.SecondOrder": "u = u, w = 20, D = 0.3",
    "Continuous.PI": "u = u, k = 2, T = 0.3",
    "Continuous.PID": "u = u, Ti = 0.2, Td = 0.05",
    "Continuous.LimPID": "u_s = u, u_m = x, k = 2, Ti = 0.2, Td = 0.05, yMax = 1.5",
    "Continuous.TransferFunction": "u = u, b = {1, 30}, a = {1, 8, 100}",
    "Continuous.StateSpace": "u = {u}, A = [0, 1; -90, -5], B = [0; 9], C = [1, 0.1], D = [0.2]",
    "Continuous.Der": "u = u",
    "Continuous.LowpassButterworth": "u = u, n = 3, f = 4",
    "Continuous.CriticalDamping": "u = u, n = 3, f = 4",
    "Continuous.Filter": "u = u, order = 3, f_cut = 4",
    "Discrete.Sampler": "u = u, samplePeriod = 0.07",
    "Discrete.ZeroOrderHold": "u = u, samplePeriod = 0.07",
    "Discrete.FirstOrderHold": "u = u, samplePeriod = 0.07",
    "Discrete.UnitDelay": "u = u, samplePeriod = 0.07, y_start = 0.4",
    "Discrete.TransferFunction": "u = u, samplePeriod = 0.07, b = {1, 0.2}, a = {1, -0.5, 0.3}",
    "Discrete.StateSpace": "u = {u}, samplePeriod = 0.07, A = [0.5], B = [1], C = [2], D = [0.3]",
    "Discrete.TriggeredSampler": "u = x, trigger = u > 0.5",
    "Discrete.TriggeredMax": "u = x, trigger = u > 0.5",
    "Nonlinear.Limiter": "u = u, uMax = 1, uMin = 0.3",
    "Nonlinear.VariableLimiter": "u = u, limit1 = x + 0.3, limit2 = x - 0.2",
    "Nonlinear.SlewRateLimiter": "u = u, Rising = 3",
    "Nonlinear.DeadZone": "u = u, uMax = 0.5",
    "Nonlinear.FixedDelay": "u = u, delayTime = 0.1371",
    "Nonlinear.PadeDelay": "u = u, delayTime = 0.1, n = 3",
    "Nonlinear.VariableDelay": "u = x, delayMax = 0.3, delayTime = 0.1 + 0.05*x",
    "Tables.CombiTable1Ds": f"u = u, {CURVE}",
    "Tables.CombiTable1Dv": f"u = {{u}}, {CURVE}, {SMOOTH}",
    "Tables.CombiTable2Ds": f"u1 = u, u2 = x, {SURFACE}",
    "Tables.CombiTable2Dv": f"u1 = {{u}}, u2 = {{x}}, {SURFACE}, {SMOOTH}",
}
REFUSED = {"Continuous.Der": "needs the rate of its input u"}


def component(block):
    """The block inside a signal component, whose x is a lagging copy of the input."""
    name, first = block.replace(".", "_"), "[1]" * bool(re.search("StateSpace|Table(1|2Dv)", block))
    return f"""model {name}
      input Real u = 0;
      output Real y = block1.y{first};
      Real x(start = 0, fixed = true);
      Modelica.Blocks.{block} block1({BLOCKS[block]});
    equation
      der(x) = 10*(u - x);
    end {name};"""


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    text = f"""package Inside
    model Source
      output Real y = 0.2 + sin(7*time) + (if time > 0.4537 then 0.8 else 0);
    end Source;
    {" ".join(map(component, BLOCKS))}
    end Inside;"""
    return written(tmp_path_factory.mktemp("blocks"), text)


@pytest.fixture(scope="module")
def theirs(package):
    names = [block.replace(".", "_") for block in BLOCKS]
    text = f"""{package.read_text()}
    model All
      Inside.Source source;
      {" ".join(f"Inside.{name} {name}(u = source.y);" for name in names)}
      annotation(experiment(StopTime = 1.25, Interval = 1e-4, Tolerance = 1e-9));
    end All;"""
    return native_run(Sources.read([package]), text, "All", package.parent)


def ours(package, block):
    models = {"source": "Source", "it": block.replace(".", "_")}
    devices = {name: {"model": model, "file": str(package)} for name, model in models.items()}
    case = case_with(GRID | devices, {"it.u": "source.y"})
    case = case.with_scenario("s", stop=1.2, start="initial")
    return ph.simulate(case, record=["it.y"], tolerance=1e-8)


def test_every_block_is_listed():
    (folder,) = (p for p in libraries.needed(["Modelica.Blocks"], set()) if (p / "Blocks").is_dir())
    found = {
        f"{package}.{name}"
        for package in ("Continuous", "Discrete", "Nonlinear", "Tables")
        for name in re.findall(
            r"^ {2,6}block (\w+)", (folder / "Blocks" / f"{package}.mo").read_text("utf-8"), re.M
        )
    }
    assert found == BLOCKS.keys()


@pytest.mark.parametrize("block", [block for block in BLOCKS if block not in REFUSED])
def test_a_block_follows_omcs_run(package, theirs, block):
    run, expected = ours(package, block), theirs[block.replace(".", "_") + ".y"]
    misses = difference(run.time, run["it.y"], theirs["time"], expected)
    assert not run.warnings
    assert expected.max() - expected.min() > 0.1
    assert misses.max() < 1e-4, f"at {run.time[misses.argmax()]} s"


@pytest.mark.parametrize("block", REFUSED)
def test_a_block_that_an_fmu_cannot_hold_is_refused(package, block):
    with pytest.raises(ph.CaseError, match=REFUSED[block]):
        ours(package, block)


@pytest.mark.parametrize("block", ["Continuous.Derivative", "Continuous.TransferFunction"])
def test_a_blocks_formulas_give_its_transfer_function(package, block):
    device = {"model": block.replace(".", "_"), "file": str(package), "u": 0.7}
    found = ph.equations(case_with(GRID | {"it": device}, {}), "it")
    A, B, C, D = (np.array(getattr(found, m).subs(found.values), float) for m in "ABCD")
    gain = (C @ np.linalg.solve(3 * np.eye(len(A)) - A, B) + D)[0, -1]
    assert gain == pytest.approx(3 / 1.15 if "Deriv" in block else 33 / 133)
