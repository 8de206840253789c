"""The flat start: nominal voltages at their no-load angles, and the states that go with them."""

from scipy.sparse.linalg import lsqr

from pyharness.arrays import Floats
from pyharness.dae import trims
from pyharness.dae.lu import as_sparse
from pyharness.dae.network import Network


def flat_start(network: Network) -> Floats:
    """The point from which a dq network's steady state is sought."""
    z = _turned_start(network)
    _charge_capacitors(network, z)
    trims.align(network, 0.0, z, network.layout.trims.values())
    return z


def _turned_start(network: Network) -> Floats:
    """Start values, turned by the phase shifts between each bus and its island's reference."""
    z, layout = network.start_values(), network.layout
    if not any(device.shift or device.phase for device in network.devices):
        return z
    across: dict[str, list[tuple[str, float]]] = {bus: [] for bus in layout.buses}
    for device in network.devices:
        for other in device.buses[1:]:
            across[device.buses[0]].append((other, -device.shift))
            across[other].append((device.buses[0], device.shift))
    references = [network.case.devices[i.reference] for i in network.case.islands if i.reference]
    waiting = [(device.buses[0], device.phase) for device in references]
    angles: dict[str, float] = {}
    while waiting:
        bus, angle = waiting.pop()
        if bus not in angles:
            angles[bus] = angle
            waiting += [(other, angle + turn) for other, turn in across[bus]]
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
