"""What a run records, and what a controller sees and does, where events share an instant."""

import pytest
from networks import case_of

import pyharness as ph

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
