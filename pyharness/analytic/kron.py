"""A network of impedances, reduced to what sources behind their own impedances see of it."""

from collections.abc import Mapping

import numpy as np
from scipy.sparse.linalg import splu

from pyharness.analytic.dq import I2, J
from pyharness.analytic.hand_model import Terminals
from pyharness.analytic.network import Network, Numbering, scattered
from pyharness.arrays import Complexes
from pyharness.errors import SolveError


def kron(network: Network, sources: Mapping[str, complex]) -> tuple[Complexes, Complexes]:
    """The sources' currents, and the buses' voltages, with a column for a volt of each source.

    `sources` holds their impedances, and every other device is linear and has no state. The first
    matrix is Yaa - Yab Ybb⁻¹ Yba. It is found with the currents of sources and switches as
    unknowns, so that their impedances may be zero.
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
