"""A network cut at a device's ports: the device on one side, and the rest on the other.

Both sides are seen from a frame that turns at the constant speed of the steady state. The frame of
the modes turns with a source, which would tie the two sides together past the ports.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg

from pyharness.analysis.modal.subsystem import Descriptor, part
from pyharness.arrays import Complexes, Floats
from pyharness.case.case import Case
from pyharness.case.topology import Precedence
from pyharness.dae import evaluation
from pyharness.dae.lu import as_sparse
from pyharness.dae.network import opened
from pyharness.dae.unknowns import Layout
from pyharness.errors import CaseError, listing, shown
from pyharness.steady.point import Point, steady_state

_BATCHED_UP_TO = 64


@dataclass(frozen=True, eq=False)
class Side:
    """The transfer matrix D + C (sE - J)⁻¹ B."""

    system: Descriptor
    B: Floats
    C: Floats
    D: Floats
    if_singular: str
    """What to tell a user where there is no such matrix."""

    @cached_property
    def poles(self) -> Complexes:
        """Also those that its ports do not see."""
        try:
            return self.system.eigenvalues()
        except np.linalg.LinAlgError:
            raise CaseError(self.if_singular) from None

    def __call__(self, points: Complexes) -> Complexes:
        """A matrix for each value of s."""
        system = self.system
        if not system.size:
            return np.tile(self.D.astype(complex), (points.size, 1, 1))
        try:
            if system.size > _BATCHED_UP_TO:
                parts = [self.C @ system.shifted(s).solve(self.B + 0j)[None] for s in points]
            else:
                E, J = np.diag(np.arange(system.size) < system.states), system.J.toarray()
                batches = np.array_split(points[:, None, None], 1 + points.size // 200)
                parts = [self.C @ np.linalg.solve(s * E - J, self.B[None]) for s in batches]
        except np.linalg.LinAlgError:
            raise CaseError(self.if_singular) from None
        return np.asarray(self.D + np.concatenate(parts))


@dataclass(frozen=True, eq=False)
class Cut:
    """At each port, d lies on the bus's steady voltage."""

    point: Point
    device: str
    admittance: Side
    """From the voltages to the currents into the device."""
    impedance: Side
    """From currents into the rest to the voltages."""
    floating: bool
    """Whether its island has no grid, so that all of it can turn by an angle."""
    locked: tuple[str, ...]
    """The devices that follow the frame of such an island's reference, as one without a PLL does.
    At constant speed they are not what they are in the case."""

    @property
    def buses(self) -> tuple[str, ...]:
        return self.point.case.devices[self.device].buses

    @property
    def caveat(self) -> str:
        return (
            f"the frame of the island's reference steers {listing(self.locked)}, as it does a "
            "device without a PLL. At constant speed that is another system."
        )

    @property
    def signals(self) -> list[str]:
        """Those that cross the cut."""
        case = self.point.case
        return [
            f"{wire.device}.{wire.input}"
            for wire in case.wires
            if (wire.device == self.device) != (wire.source == self.device)
            and case.devices[wire.device].connected
            and case.devices[wire.source].connected
        ]


def one_device(own: Case, device: str) -> str:
    """The device with a port that a name or a pattern stands for."""
    if not isinstance(device, str):
        raise CaseError(f"{shown(device)} is not the name of a device.")
    name, *others = own.device_names([device])
    if others:
        raise CaseError(f"name one device: {shown(device)} matches {listing([name, *others])}.")
    if not own.devices[name].buses:
        raise CaseError(f"{name} has no port.")
    return name


def cut(case: Case | Point, device: str) -> Cut:
    own = case.case if isinstance(case, Point) else case
    name = one_device(own, device)
    buses = own.devices[name].buses
    point = case if isinstance(case, Point) else steady_state(case)
    with opened(own, point._state) as (network, z):
        layout, scale = network.layout, network.scale
        if name not in layout.position:
            raise CaseError(f"{name} is out of service, so it has no operating point.")
        k, data = layout.position[name], np.zeros(layout.rows.size)
        J = as_sparse(layout, network.jacobian(0.0, z))
        alone = evaluation.create([network.blocks[k]], [network.instances[k]])
        alone.jacobian(0.0, z, scale, data)  # it was evaluated just now, so it cannot fail

    speed = layout.speed_at[buses[0]]
    frame = layout.frames[layout.speeds.index(speed)]
    floating = own.devices[str(frame.reference)].precedence is not Precedence.GRID
    free = np.ones(layout.size, bool)
    reference = frame.reference if floating else None
    free[[speed, *(k for k in layout.fixed if layout.keys[k].owner != reference)]] = False
    inside = np.array([key.owner == name for key in layout.keys])
    ports = np.array([k for bus in buses for k in layout.buses[bus]])
    phases = [layout.angle(z, bus) for bus in buses]
    turn = scipy.linalg.block_diag(
        *([[c, -s], [s, c]] for c, s in zip(np.cos(phases), np.sin(phases), strict=True))
    )

    block = as_sparse(layout, data)
    near = part(J, scale, layout.states, np.flatnonzero(free & inside))
    admittance = Side(
        near,
        J[:, ports][near.unknowns].toarray() @ turn / near.row_sizes[:, None],
        turn.T @ J[ports][:, near.unknowns].toarray() * near.column_sizes,
        turn.T @ block[ports][:, ports].toarray() @ turn,
        f"{name} holds its voltage whatever the current, so its admittance is infinite.",
    )
    far = part(J - block, scale, layout.states, np.flatnonzero(free & ~inside))
    at = (far.unknowns[:, None] == ports) @ turn
    impedance = Side(
        far,
        -at / far.row_sizes[:, None],
        at.T * far.column_sizes,
        np.zeros((ports.size, ports.size)),
        f"without {name}, no current can flow at {listing(buses)}, so the impedance is infinite.",
    )
    locked = _locked(layout, J, z, scale, speed) if floating else ()
    return Cut(point, name, admittance, impedance, floating, locked)


def _locked(layout: Layout, J: Any, z: Floats, scale: Floats, speed: int) -> tuple[str, ...]:
    """Turning a whole island by an angle leaves every other device at rest."""
    n = layout.states
    turned = np.zeros(layout.size)
    turned[:n] = -J[:, [speed]].toarray()[:n, 0]  # as a slower frame turns them
    buses = [bus for bus, k in layout.speed_at.items() if k == speed]
    owners = {m.name for m in layout.members if m.buses and m.buses[0] in buses}
    phasors = [layout.buses[bus] for bus in buses]
    phasors += [axes for (device, _), axes in layout.currents.items() if device in owners]
    for d, q in phasors:
        turned[d], turned[q] = -z[q], z[d]
    moved = abs(J @ turned) > 1e-6 * (abs(J) @ (abs(turned) + 1e-3 * scale))
    return tuple(dict.fromkeys(layout.keys[k].owner for k in np.flatnonzero(moved[:n])))
