"""Another tool's FMU as a device of a network."""

import numpy as np
import pytest
from networks import paired

import pyharness as ph
from pyharness.compiler.build.fmu_export import FLAGS
from pyharness.compiler.model.sources import Sources
from pyharness.compiler.toolchain import omc

PER_UNIT = """
model PerUnit "The stock inverter in amplitude-invariant per unit, q lagging, current out"
  constant Real toPeak = sqrt(2/3), vBase = 220*sqrt(2), iBase = 2/3*10e3/vBase;
  input Real ud(start = 1), uq(start = 0), speed(start = 1);
  output Real id = -toPeak*inverter.i[1]/iBase, iq = toPeak*inverter.i[2]/iBase;
  output Real own = inverter.w/system.omegaNominal;
  output Real udPeak = ud*vBase, idPeak = id*iBase;
  inner Microgrid.System system(omega = speed*system.omegaNominal);
  Microgrid.Components.DroopInverter inverter(control(mp = 9.4e-5));
  model Drive
    input Real v[2];
    Microgrid.Interfaces.Port port;
  equation
    port.v = v;
  end Drive;
  Drive drive(v = {ud, -uq}*vBase/toPeak);
equation
  connect(drive.port, inverter.port);
end PerUnit;
"""
PORT = {"v": ["ud", "uq"], "i": ["id", "iq"], "omega": "speed", "w": "own"}
PORT |= {"delta": "inverter.delta", "scaling": "peak", "units": "pu", "speed": "pu"}
PORT |= {"q": "lags", "current": "out"}


@pytest.fixture(scope="module")
def device(tmp_path_factory):
    folder = tmp_path_factory.mktemp("per-unit")
    calls = [
        f"String(loadString({omc.quote(PER_UNIT)}))",
        f"String(setCommandLineOptions({omc.quote(FLAGS)}))",
        'buildModelFMU(PerUnit, version = "2.0", fmuType = "me", platforms = {"static"})',
    ]
    reply = omc.ask([*Sources.read().load_calls(), *calls], folder)[-1]
    assert reply.value, reply.messages
    return {"fmu": reply.value, "rating": "10 kVA", "port": PORT}


@pytest.mark.slow
def test_the_stock_inverter_in_per_unit_gives_the_same_modes_and_run(three_inverters, device):
    """As the reference and as another source, with a parameter of the FMU changed."""
    foreign = {"inv1": device | {"bus": "b1"}, "inv3": device | {"bus": "b3"}}
    stock, mixed = (
        case.with_values({"inv3.mp": 1.2e-4})
        for case in (three_inverters, three_inverters.with_devices(foreign))
    )
    expected, found = (ph.modes(case).eigenvalues for case in (stock, mixed))
    assert found.size == expected.size
    assert paired(found, expected) == pytest.approx(expected, rel=1e-6)
    runs = [ph.simulate(case, "step", stop=0.2) for case in (stock, mixed)]
    for name in ("inv1.p", "inv3.q", "inv3.P", "system.frequency"):
        assert runs[1][name] == pytest.approx(runs[0][name], abs=1e-3 * np.ptp(runs[0][name]))
    assert set(ph.crosscheck(mixed).unchecked) == {"inv1", "inv3"}
    unbalanced = {"system.fidelity": "abc", "load3.phases": "ab"}
    expected, found = (ph.modes(case.with_values(unbalanced)) for case in (stock, mixed))
    assert found.dominant == pytest.approx(expected.dominant, rel=1e-6)
    assert found.point.currents.to_numpy()[:, 1:] == pytest.approx(
        expected.point.currents.to_numpy()[:, 1:], abs=1e-6
    )


@pytest.mark.parametrize(
    ("scaling", "volts", "amperes"),
    [("peak", 400 * np.sqrt(2 / 3), 10 * np.sqrt(2)), ("rms", 400 / np.sqrt(3), 10)],
)
def test_si_scalings_follow_from_a_phase_of_a_400_volt_10_ampere_load(scaling, volts, amperes):
    from pyharness.compiler.imported.description import PortMap
    from pyharness.fmu.imported.port import factors

    found = factors(PortMap((), (), scaling, "SI", "leads", "in"), 400, np.nan, 50)
    assert volts * found["v[1]"] == pytest.approx(400)
    assert volts * found["v[1]"] * amperes * found["i[1]"] == pytest.approx(np.sqrt(3) * 4000)


def test_a_port_that_is_not_fully_stated_is_refused(three_inverters, device):
    faults = [
        ({"q": None}, 'q is missing. It is one of "leads", "lags"'),
        ({"v": ["ud", "uqq"]}, 'no real variable "uqq". Did you mean "uq"'),
        ({"v": ["ud", "udPeak"]}, "one must be two inputs"),
        ({"omega": None}, "has states, so port.omega"),
        ({"delta": None}, "needs both port.w and port.delta"),
    ]
    for change, cause in faults:
        port = {key: value for key, value in (PORT | change).items() if value}
        with pytest.raises(ph.CaseError, match=cause):
            three_inverters.with_devices({"inv2": device | {"bus": "b2", "port": port}})
