"""Kron reduction of a network of impedances to the internal voltages of its sources."""

from collections.abc import Mapping

import numpy as np
from scipy.sparse.linalg import splu

from pyharness.analytic.dq import I2, J
from pyharness.analytic.hand_model import Terminals
from pyharness.analytic.network import Network, Numbering, scattered
from pyharness.arrays import Complexes
from pyharness.errors import SolveError


def kron(network: Network, sources: Mapping[str, complex]) -> tuple[Complexes, Complexes]:
    """Reduce a network to the admittance matrix Yaa - Yab Ybb⁻¹ Yba that its sources see.

    The currents of sources and switches are kept as unknowns, so their impedances may be zero.

    Args:
        network: An island in which every device but the sources is linear and has no state.
        sources: The internal impedance of each source by its name, in Ω.

    Returns:
        The admittance matrix in S, and the matrix from the sources' voltages to the bus voltages.
    """
    places = Numbering()
    driven = places.take(2 * len(sources))
    bus = {name: places.take(2) for name in network.buses}
    blocks = [(at, at, network.leakage[name] * I2) for name, at in bus.items()]
    for own, (name, z) in zip(driven.reshape(-1, 2), sources.items(), strict=True):
        at = bus[network.models[name].device.buses[0]]
        blocks += [(own, own, z.real * I2 + z.imag * J), (own, at, I2), (at, own, -I2)]
    for name, model in network.models.items():
        if name in sources:
            continue
        ports = []
        for port, end in zip(model.device.model.ports, model.device.buses, strict=True):
            ports.append(places.take(2) if port in model.sets_voltage else bus[end])
            if port in model.sets_voltage:
                blocks += [(bus[end], ports[-1], I2), (ports[-1], bus[end], -I2)]
        rest = (0j,) * len(ports)
        D = model.matrices(Terminals(rest, rest, network.nominal_speed)).D
        blocks.append((np.concatenate(ports), np.concatenate(ports), D[:, :-1]))
    try:
        factors = splu(scattered(blocks, places.size))
    except RuntimeError:
        raise SolveError(
            f"The island of {network.reference} has a loop without impedance, so it has no "
            "admittance matrix."
        ) from None
    solved = factors.solve(np.eye(places.size, driven.size)[:, ::2])
    phasors = solved[::2] + 1j * solved[1::2]
    return phasors[: len(sources)], phasors[len(sources) :][: len(bus)]
