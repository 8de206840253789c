"""What a run does to its state when devices connect."""

import cmath
import itertools
import math
from contextlib import suppress

import numpy as np
from scipy.linalg import expm

from pyharness.arrays import Floats
from pyharness.case.case import Case
from pyharness.case.scenario import Event
from pyharness.compiler.model.domains import DQ
from pyharness.dae import evaluation, variables
from pyharness.dae.network import Network, State
from pyharness.dae.unknowns import ANGLE
from pyharness.dae.variables import Probe, Reading
from pyharness.errors import SolveError
from pyharness.fmu.compiled import compiled
from pyharness.steady import newton

_AT_REST = (5e-4, 1e-3, 2e-3, 4e-3, 8e-3)
"""Times after a source connects at which it should still have no current."""


def handover(network: Network, t: float, z: Floats, case: Case) -> State:
    """The state that `network` leaves to `case`. A variable that becomes a state, as a resistor's
    current does when it is given an inductance, keeps its value."""
    wanted = [
        Reading("", old.name, path, "")
        for old in network.devices
        if (new := case.devices[old.name]).connected and new.design is not old.design
        for path in compiled(new.design)[0].states
        if (old.name, path) not in network.layout.index
    ]
    values = Probe(network, wanted).at(t, z) if wanted else np.empty(0)
    known = np.isfinite(values)
    keys = tuple((r.owner, r.path) for r in itertools.compress(wanted, known))
    return State(network.layout.keys + keys, np.append(z, values[known]))


def unsynchronized(network: Network, t: float, case: Case) -> list[str]:
    """Notes on the abc sources that join a live bus when `network` gives way to `case`."""
    layout = network.layout
    return [
        f"at {t:.6g} s, {name} joined a live bus from its start values, and not in step with it. "
        "To have it running first, put it behind an AbcBreaker."
        for name, device in (case.devices.items() if layout.kind != DQ else ())
        if device.claim and device.connected and name not in layout.position
        if device.buses[0] in layout.buses
    ]


def carry(network: Network, t: float, before: State) -> Floats:
    """z after an event. A device with an angle joins a live island in step with its bus."""
    layout = network.layout
    z = network.carried(before)
    if layout.kind != DQ:  # a bus has no angle, so a source joins as it would start
        return z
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
        grids = [
            n for n in island.devices if network.case.devices[n].claim > 1 and n not in joining
        ]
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
            if device.claim > 1 and grids:  # all grids keep one time, as in a steady state
                z[layout.index[device.name, ANGLE]] = z[layout.index[grids[0], ANGLE]]
            elif device.claim == 1 and live:
                with suppress(SolveError, FloatingPointError, np.linalg.LinAlgError):
                    _synchronize(network, t, z, layout.position[device.name])
    return z


def _synchronize(network: Network, t: float, z: Floats, position: int) -> None:
    """Move a source's states so that it meets its bus without a current, and as near to rest as
    that allows. Its slow controls then hold the difference from its set-points."""
    block, held = network.blocks[position], network.instances[position]
    n, known, scale = block.states, z[block.gather], network.scale[block.gather]
    device = network.devices[position]
    bus = network.layout.buses[device.buses[0]]
    goal, weights = np.zeros(n + 2), np.append(1 / scale[:n], [1e6, 1e6])
    if network.layout.members[position].component.sets_voltage[0]:
        goal[n:] = z[bus : bus + 2]
        weights[n:] /= network.scale[bus]
    else:
        weights[n:] *= network.scale[bus] / network.rating
    with held.failing("cannot be synchronized"):
        for _ in range(20):
            slopes = evaluation.block_jacobian(block, held, t, known, scale)[: n + 2, :n]
            misses = goal - evaluation.evaluate(block, held, t, known)[: n + 2]
            judged = np.vstack([np.diag(weights), *(1e-3 * weights[n:, None] * _drifts(slopes))])
            step = np.linalg.lstsq(judged @ slopes * scale[:n], judged @ misses)[0]
            known[:n] += step * scale[:n]
            if abs(step).max() < 1e-6:
                z[block.gather[:n]] = known[:n]
                return


def _drifts(slopes: Floats) -> Floats:
    """How far each rate would move a device's output in the first milliseconds. An integrator's
    rate is small, but soon drives a large current."""
    n = slopes.shape[1]
    growth = np.block([[slopes[:n], np.eye(n)], [np.zeros((n, 2 * n))]])
    moved = [slopes[n:] @ expm(growth * time)[:n, n:] for time in _AT_REST]
    return np.pad(moved, ((0, 0), (0, 0), (0, 2)))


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
        self._probe = Probe(network, variables.find(case, names))

    def read(self, t: float, z: Floats) -> tuple[float, float]:
        """The first is not positive when it may close, as it may onto a dead side. The second
        changes sign where the angles meet, so that no step passes over a narrow window."""
        voltages, angles, frequencies = self._probe.at(t, z).reshape(3, 2)
        if np.isnan(frequencies).any():
            return -1.0, 1.0
        slip = math.remainder(angles[0] - angles[1] - self._shift, math.tau)
        differences = np.array([np.ptp(voltages / self._levels), abs(slip), np.ptp(frequencies)])
        return float((differences / self._limits).max() - 1), math.sin(slip)
