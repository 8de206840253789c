"""Where a run stands. The loop moves it on, and the sources of events read and change it."""

from dataclasses import dataclass, field, replace

from pyharness.arrays import Floats
from pyharness.case.case import Case
from pyharness.case.coasting import with_coasting, without_coasting
from pyharness.case.device import Device
from pyharness.case.scenario import Event
from pyharness.case.schedule import Schedule
from pyharness.dae.network import Network
from pyharness.dae.unknowns import Key
from pyharness.errors import entry
from pyharness.frozen import Frozen
from pyharness.recording.recorder import Output
from pyharness.warning import ResultWarning


@dataclass(eq=False)
class RunState:
    """The time, the unknowns and the network of a run, with what it has gathered so far."""

    schedule: Schedule[Case]
    """The case, as the events so far have left it."""
    network: Network
    output: Output
    t: float
    z: Floats
    rates: Floats
    """Those of the states. The links' are zero."""
    switched: float
    """When the network last changed."""
    bounded_voltages: bool = True
    """Whether a voltage far above nominal counts as divergence."""
    own_devices: dict[str, Device] = field(default_factory=dict)
    """What sources of events add to the case's devices. The network follows at the next switch."""
    out_of_service: dict[str, dict[Key, float]] = field(default_factory=dict)
    """The devices that were in service earlier, each with the states that it keeps meanwhile."""
    spent: set[str] = field(default_factory=set)
    """The devices of a coasting island whose voltage has just died away."""
    log: list[tuple[float, str]] = field(default_factory=list)
    warnings: list[ResultWarning] = field(default_factory=list)

    def apply(self, event: Event, logged: bool = True) -> None:
        """Change the case now. The network follows once the source gives `Effect.SWITCH`."""
        with entry(f"the event at {event.at:g} s"):
            self.schedule.apply(event, self.t)
        if logged:
            self.log.append((event.at, str(event)))

    def case_at(self, t: float) -> Case:
        """The case that the network stands for, at a time that is not before the last event."""
        case = with_poles_commanded(self.schedule.at(t))
        case = with_coasting(case, self.network.motors, self.spent)
        if not self.own_devices:
            return case
        return replace(case, devices=Frozen(case.devices | self.own_devices))

    def opened(self, case: Case) -> list[Device]:
        """The devices of its network that `case` disconnects."""
        stated = without_coasting(case).devices
        closed = (device for device in self.network.devices if not device.alone)
        return [device for device in closed if not stated.get(device.name, device).connected]


def with_poles_commanded(case: Case) -> Case:
    """The case as a run holds it. A device whose poles open by themselves, each at a zero of its
    current, is never taken out of the network: it is told to open instead."""
    opened = {
        name: device.traits.closed
        for name, device in case.devices.items()
        if device.traits.closed and not device.connected
    }
    if not opened:
        return case
    wires = tuple(wire for wire in case.wires if opened.get(wire.device) != wire.input)
    commands = {f"{name}.{closed}": 0 for name, closed in opened.items()}
    return replace(case, wires=wires).with_values(
        {f"{name}.connected": True for name in opened} | commands
    )
