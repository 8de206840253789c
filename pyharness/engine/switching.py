"""What a run does to its state when devices connect."""

import cmath
import math

import numpy as np

from pyharness.arrays import Floats
from pyharness.case.scenario import Event
from pyharness.engine import newton, readings
from pyharness.engine.layout import ANGLE
from pyharness.engine.network import Network, State
from pyharness.engine.readings import Probe


def carry(network: Network, before: State) -> Floats:
    """z after an event. A device with an angle joins a live island in step with its bus."""
    layout = network.layout
    z = network.carried(before)
    known = set(before.keys)
    flat = None
    for island in network.case.islands:
        live = [bus for bus in island.buses if (bus, "<vD>") in known]
        joining = [
            name
            for name in island.devices
            if (name, ANGLE) in layout.index and (name, ANGLE) not in known
        ]
        if not island.reference or not (joining or len(live) < len(island.buses)):
            continue
        flat = newton.flat_start(network) if flat is None else flat
        turn = _angle(network, z, live[0]) - _angle(network, flat, live[0]) if live else 0.0
        for bus in island.buses:
            if (bus, "<vD>") not in known:
                k = layout.buses[bus]
                voltage = complex(flat[k], flat[k + 1]) * cmath.rect(1, turn)
                z[k : k + 2] = voltage.real, voltage.imag
        for device in (network.case.devices[name] for name in joining):
            z[layout.index[device.name, ANGLE]] = _angle(
                network, z, device.buses[0]
            ) - newton.phase(device)
    return z


def _angle(network: Network, z: Floats, bus: str) -> float:
    k = network.layout.buses[bus]
    return math.atan2(z[k + 1], z[k])


class Synchroscope:
    """Watches the two sides of an open device that waits to close."""

    def __init__(self, network: Network, event: Event) -> None:
        assert event.synchronism
        case = network.case
        device = case.devices[case.device_names(event.connect)[0]]
        self._limits = np.array(
            [event.synchronism.voltage, event.synchronism.angle, event.synchronism.frequency]
        )
        self._levels = np.array([case.nominal_voltage(bus) for bus in device.buses])
        self._shift = newton.shift(device)
        names = [
            f"{bus}.{name}" for name in ("voltage", "angle", "frequency") for bus in device.buses
        ]
        self._probe = Probe(network, readings.find(case, names))

    def excess(self, t: float, z: Floats) -> float:
        """Not positive when it may close, as it may onto a dead side."""
        voltages, angles, frequencies = self._probe.at(t, z).reshape(3, 2)
        if np.isnan(frequencies).any():
            return -1.0
        slip = math.remainder(angles[0] - angles[1] - self._shift, math.tau)
        differences = np.array([np.ptp(voltages / self._levels), abs(slip), np.ptp(frequencies)])
        return float((differences / self._limits).max() - 1)
