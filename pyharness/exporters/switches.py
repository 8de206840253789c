"""The switches of an exported model. They stand for devices that come and go in the harness."""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

from pyharness.case.device import Device, port_key
from pyharness.exporters.diagram import Terminal
from pyharness.exporters.names import Identifiers
from pyharness.exporters.timeline import Stage, piecewise
from pyharness.fmu.compiled import compiled

_SOURCE = """\
model {name} "Joins a device to its bus while closed"
  extends Microgrid.Interfaces.Branch;
  extends Microgrid.Icons.Series;
  input Boolean closed = true;
  parameter Real r(unit = "Ohm") = 0 "In series" annotation(Evaluate = true);
  parameter Real idle(unit = "Ohm") = 0 "What the device sees when off" annotation(Evaluate = true);
{declarations}equation
{equations}  port_from.i = if closed then -port_to.i else {open};
  port_to.v = if closed then port_from.v - r*port_from.i else idle*port_to.i;
  annotation(Icon(graphics = {{Line(points = {{{{-70, 0}}, {{60, 50}}}},
    color = {{0, 90, 160}})}}));
end {name};"""
_KINDS = {
    "Switch": {"declarations": "", "equations": "", "open": "zeros(2)"},
    "ClearingSwitch": {
        "declarations": '  input Real left "The share of the last current that still flows";\n'
        "  discrete Real last[2](each start = 0, each fixed = true);\n",
        "equations": "  when not closed then last = pre(port_from.i); end when;\n",
        "open": "left*last",
    },
}


class Switch(NamedTuple):
    cls: str
    name: str
    modifiers: dict[str, str]


class Switches:
    """One is at each port of a device that is not always in service; and, for the sake of its
    series resistance, at each port that sets a voltage which another sets already."""

    def __init__(
        self,
        timeline: list[Stage],
        devices: list[Device],
        loss: float,
        identifiers: Identifiers,
        names: Mapping[str, str],
    ) -> None:
        """`loss` is the power that the default node resistors draw."""
        self.at: dict[Terminal, Switch] = {}
        classes = {kind: identifiers.new(kind) for kind in _KINDS}
        tails = _tails(timeline)
        held: set[str] = set()
        for device in sorted(devices, key=lambda device: -device.precedence):
            live = [str(device.name in stage.live).lower() for stage in timeline]
            sets_voltage = compiled(device.design)[0].sets_voltage
            for k, (port, bus) in enumerate(zip(device.model.ports, device.buses, strict=True)):
                ohms = timeline[0].case.nominal_voltage(bus) ** 2 / loss
                modifiers = {}
                if "false" in live:
                    modifiers["closed"] = piecewise(timeline, live)
                    if sets_voltage[k] or device.traits.grid_forming:
                        modifiers["idle"] = f"{ohms:.3g}"
                if (device.name, k) in tails:
                    modifiers["left"] = piecewise(timeline, tails[device.name, k])
                if sets_voltage[k]:
                    modifiers |= {"r": repr(1e-12 * ohms)} if bus in held else {}
                    held.add(bus)
                if modifiers:
                    end = "switch" if port == "port" else port_key(port)
                    cls = classes["ClearingSwitch" if "left" in modifiers else "Switch"]
                    name = identifiers.new(f"{names[device.name]}_{end}")
                    self.at[device.name, k] = Switch(cls, name, modifiers)
        used = {switch.cls for switch in self.at.values()}
        self.sources = [
            _SOURCE.format(name=name, **_KINDS[kind])
            for kind, name in classes.items()
            if name in used
        ]


def _tails(timeline: list[Stage]) -> dict[Terminal, list[str]]:
    """For each stage, the share of its current that a device has left behind as it clears."""
    found: dict[Terminal, list[str]] = {}
    for k, (before, stage) in enumerate(itertools.pairwise(timeline), 1):
        opened = [
            device
            for name, device in before.case.devices.items()
            if name in before.live and not stage.case.devices[name].connected
        ]
        spans = [device.clearing_time for device in opened]
        if not all(spans):
            continue  # a device that is cut off at once cuts all off
        for device, span in zip(opened, spans, strict=True):
            during = [later for later in timeline[k:] if later.time < stage.time + span]
            for later in (later for later in during if later.live != stage.live):
                raise later.refusal(f"the current of {device.name} is still dying away.")
            gone = f"min((time - {stage.time!r})/{span!r}, 1)"
            for port, bus in enumerate(device.buses):
                if bus in stage.live:
                    shares = found.setdefault((device.name, port), ["0"] * len(timeline))
                    shares[k : k + len(during)] = [
                        f"(1 + cos(Microgrid.Constants.pi*{gone}))/2"
                    ] * len(during)
    return found
