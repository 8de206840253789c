"""What a run records, and what a controller sees and does, where events share an instant."""

import numpy as np
import pytest
from networks import case_of

import pyharness as ph
from pyharness.transient.events.source import EventSource
from pyharness.transient.simulate import integrate

STEPPING = """
model Stepping "A conductance that steps up and down by its own clock, and by its input"
  extends Microgrid.Interfaces.OnePort;
  input Real more = 0;
  discrete Real up(start = 0, fixed = true);
equation
  when sample(0.02, 0.02) then
    up = 1 - pre(up);
  end when;
  i = (0.01 + 0.005*up + more)*v;
end Stepping;
"""
RISING = """
model Rising "It reads the time, so a run's steps are limited"
  extends Microgrid.Interfaces.OnePort;
equation
  i = 0.01*(1 + 0.01*time)*v;
end Rising;
"""
LINE = complex(0.3, 0.4)


@pytest.fixture(scope="module")
def feeder(tmp_path_factory):
    file = tmp_path_factory.mktemp("stepping") / "Stepping.mo"
    file.write_text(STEPPING)
    devices = {
        "grid": {"model": "Grid", "bus": "a"},
        "line": {"model": "Line", "from": "a", "to": "b", "R": LINE.real, "X": LINE.imag},
        "it": {"model": "Stepping", "file": str(file), "bus": "b"},
        "lamp": {"model": "Load", "bus": "a", "P": 100},
    }
    return case_of(devices, voltage=400)


def test_a_controller_sees_the_network_before_a_models_clock_has_acted(feeder):
    case = feeder.with_controller(
        "meter",
        python=lambda time, inputs: {"seen": inputs["v"]},
        period=0.02,
        reads={"v": "b.voltage"},
        outputs=["seen"],
        settle=0,
    )
    run = ph.simulate(case, stop=0.05, interval=0.01)
    divided = [400 / abs(1 + siemens * LINE) for siemens in (0.01, 0.015)]
    assert run["meter.seen"][[3, 5]] == pytest.approx(divided, rel=1e-4)


def test_a_fault_opens_after_the_network_has_taken_a_controllers_outputs(feeder):
    """The output halves the fault's voltage at once, and so the current that then dies away."""

    def currents(also):
        case = feeder.with_devices({"fault": {"model": "Fault", "bus": "b", "R": 10}})
        case = case.with_controller(
            "switch",
            python=lambda time, _: {"more": 0.11 * (time > 0), "P": 100 + (time > 0)},
            period=0.01,
            writes={"it.more": "more"} | also,
            settle=0,
        )
        events = [{"at": 0.01, "disconnect": "fault"}]
        case = case.with_scenario("open", stop=0.019, interval=1e-3, events=events)
        return ph.simulate(case, "open", record=["line.p_from"])["line.p_from"]

    assert currents({"lamp.P": "P"}) == pytest.approx(currents({}), rel=1e-3)


class Stops(EventSource):
    """Stops the integrator each period, and notes all times at which the network is evaluated."""

    def __init__(self, period):
        self.period, self.count, self.evaluated = period, 1, []

    def next_time(self, run):
        return round(self.count * self.period, 13)

    def drives(self, run):
        return True

    def drive(self, run, t):
        self.evaluated.append((t, self.next_time(run)))

    def fire(self, run):
        self.count += 1
        return super().fire(run)


@pytest.mark.parametrize("interval", [1e-4, 2e-4])
def test_no_step_ends_a_hair_before_a_stop(feeder, tmp_path, interval):
    """The step over that hair would put the currents' rounding errors on the node resistors."""
    (tmp_path / "Rising.mo").write_text(RISING)
    rising = {"model": "Rising", "file": str(tmp_path / "Rising.mo"), "bus": "b"}
    case = feeder.without("it").with_devices({"rising": rising})
    case, stops = case.with_scenario("rest", stop=0.3, interval=interval), Stops(0.005)
    integrate(case, case.scenario("rest"), sources=[stops])
    times, ends = np.transpose(stops.evaluated)
    assert stops.count == 60
    assert not ((ends - times > 1e-16) & (ends - times < 1e-10)).any()
