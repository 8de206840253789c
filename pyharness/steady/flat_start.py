"""The flat start: nominal voltages at their no-load angles, and the states that go with them."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping

import numpy as np
from scipy.sparse.linalg import lsqr

from pyharness.arrays import Floats
from pyharness.case.case import Case
from pyharness.case.device import Device
from pyharness.dae import evaluation, trims
from pyharness.dae.lu import as_sparse
from pyharness.dae.network import Network


def flat_start(network: Network, spinning: bool = True) -> Floats:
    """The point from which a dq network's steady state is sought. A run from the models' start
    values begins there too, but with its motors not yet `spinning`."""
    z = _turned_start(network)
    _charge_capacitors(network, z)
    if spinning:
        _spin_up(network, z)
    trims.align(network, 0.0, z, network.layout.trims.values())
    return z


def no_load_angles(case: Case, given: Mapping[str, float]) -> dict[str, float]:
    """The angle of each live bus in rad: that of the nearest `given` one, with the phase shifts on
    the way. An island without one looks across open branches, or else starts at its reference."""
    angles = dict(given)
    branches = sorted((d for d in case.devices.values() if d.buses[1:]), key=lambda d: d.name)
    closed = [branch for branch in branches if branch.connected]
    _spread(angles, closed)
    across = dict(angles)
    _spread(across, branches)
    for island in case.islands:
        if island.reference and island.buses[0] not in angles:
            source = case.devices[island.reference]
            bus = min(island.buses) if given else source.buses[0]
            angles[bus] = across.get(bus, across[min(given)]) if given else source.phase
    _spread(angles, closed)
    return angles


def _spread(angles: dict[str, float], branches: Iterable[Device]) -> None:
    """Add the buses that the branches reach, nearest first, and by name where that is a tie."""
    across = defaultdict(list)
    for branch in branches:
        for other in branch.buses[1:]:
            across[branch.buses[0]].append((other, -branch.shift))
            across[other].append((branch.buses[0], branch.shift))
    waiting = deque(sorted(angles))
    while waiting:
        for other, turn in across[bus := waiting.popleft()]:
            if other not in angles:
                angles[other] = angles[bus] + turn
                waiting.append(other)


def _turned_start(network: Network) -> Floats:
    """Start values, turned by the phase shifts between each bus and its island's reference."""
    z, layout = network.start_values(), network.layout
    if not any(device.shift or device.phase for device in network.devices):
        return z
    angles = no_load_angles(network.case, {})
    for bus, axes in layout.buses.items():
        z[axes] = layout.domains[bus].turned(z[axes], angles[bus])
    for name, k in layout.angle_of.items():
        if k not in layout.fixed:
            device = network.case.devices[name]
            z[k] = angles[device.buses[0]] - device.phase
    return z


def _charge_capacitors(network: Network, z: Floats) -> None:
    """Bring the devices that set a voltage with their states to their buses' voltages, in place."""
    layout = network.layout
    rows = [
        k
        for member in layout.members
        if not member.precedence and member.component.states
        for port in member.component.model.ports
        for k in layout.currents.get((member.name, port), ())
    ]
    if rows:
        slopes = as_sparse(layout, network.jacobian(0.0, z))[:, : layout.states].tocsr()[rows]
        z[: layout.states] -= lsqr(slopes, network.residual(0.0, z)[rows])[0]


def _spin_up(network: Network, z: Floats) -> None:
    """Put each motor at synchronous speed, with the flux that it has there, in place. From
    standstill the search would find a root past its breakdown torque."""
    for device, block, instance in zip(
        network.devices, network.blocks, network.instances, strict=True
    ):
        speed = network.layout.state(device.name, device.traits.speed)
        if not device.traits.coasts or speed is None:
            continue
        z[speed] = network.nominal_speed
        others = np.flatnonzero(block.gather[: block.states] != speed)
        known, scale = z[block.gather], network.scale[block.gather]
        with instance.failing("cannot be evaluated"):
            rates = evaluation.evaluate(block, instance, 0.0, known)[others]
            slopes = evaluation.block_jacobian(block, instance, 0.0, known, scale)
        z[block.gather[others]] -= np.linalg.lstsq(slopes[np.ix_(others, others)], rates)[0]
