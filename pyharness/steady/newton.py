"""Solving F(z) = 0 for a network, with its frequency as an unknown."""

import cmath
from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np
from scipy.sparse.linalg import lsqr

from pyharness.arrays import Floats
from pyharness.case.device import Device
from pyharness.dae import ideal_loops, trims
from pyharness.dae.lu import as_sparse, solve_once
from pyharness.dae.network import Network, is_load
from pyharness.dae.unknowns import ANGLE
from pyharness.dae.variables import UNDERVOLTAGE, Probe, Reading
from pyharness.errors import SolveError

_SHORTEST, _LONGEST = 1e-3, 1e6
_ITERATIONS = 400


def solve(network: Network, guess: Floats | None = None) -> Floats:
    """The steady state, stable or not. A `guess` must be near it, or it is passed over."""
    if not network.layout.buses and any(device.buses for device in network.case.devices.values()):
        raise SolveError("No steady state: no grid or grid-forming source is connected.")
    if cause := ideal_loops.loop(network.layout):
        raise SolveError(f"No steady state: {cause}")
    z = None
    if guess is not None:  # in the case that it came from, another source may be the reference
        guess, fixed = guess.copy(), network.layout.fixed
        guess[fixed] = network.start_values()[fixed]
        z = nearby(network, guess)
    if z is None:
        z = flat_start(network)
        if not _from_afar(network, z):
            raise SolveError(_diagnosis(network, z))
    _check_grids(network, z)
    return _uncollapsed(network, z) if _collapsed(network, z) else z


def nearby(network: Network, guess: Floats) -> Floats | None:
    """The steady state that Newton's method reaches within a short way from `guess`, if any."""
    z = guess.copy()
    with suppress(SolveError):
        if _converge(network, z, _LONGEST, 10) and _move(network, z - guess) < 0.2:
            return z
    return None


def flat_start(network: Network) -> Floats:
    """Nominal voltages at their no-load angles, with the states and the trims that go with them."""
    z = _turned_start(network)
    _charge(network, z)
    trims.align(network, 0.0, z, network.layout.trims.values())
    return z


def _charge(network: Network, z: Floats) -> None:
    """Bring capacitors, which start discharged, to their buses' voltages."""
    layout = network.layout
    rows = [
        k
        for member, block in zip(layout.members, network.blocks, strict=True)
        if not member.claim and block.states and any(member.component.sets_voltage)
        for k in block.scatter[block.states :].tolist()
        if layout.keys[k][0] == member.name and layout.keys[k][1].endswith((".iD>", ".iQ>"))
    ]
    if rows:
        slopes = as_sparse(layout, network.jacobian(0.0, z))[:, : layout.states].tocsr()[rows]
        z[: layout.states] -= lsqr(slopes, network.residual(0.0, z)[rows])[0]


def _turned_start(network: Network) -> Floats:
    """Start values, turned by the phase shifts between each bus and its island's reference."""
    z, layout = network.start_values(), network.layout
    across: dict[str, list[tuple[str, float]]] = {bus: [] for bus in layout.buses}
    phases = {device.name: phase(device) for device in network.devices}
    if not any(map(shift, network.devices)) and not any(phases.values()):
        return z
    for device in network.devices:
        for other in device.buses[1:]:
            across[device.buses[0]].append((other, -shift(device)))
            across[other].append((device.buses[0], shift(device)))
    references = [network.case.devices[i.reference] for i in network.case.islands if i.reference]
    waiting = [(device.buses[0], phases[device.name]) for device in references]
    angles: dict[str, float] = {}
    while waiting:
        bus, angle = waiting.pop()
        if bus not in angles:
            angles[bus] = angle
            waiting += [(other, angle + turn) for other, turn in across[bus]]
    for bus, k in layout.buses.items():
        voltage = cmath.rect(z[k], angles[bus])
        z[k : k + 2] = voltage.real, voltage.imag
    for device in network.devices:
        k = layout.index.get((device.name, ANGLE), -1)
        if device.buses and k >= 0 and k not in layout.fixed:
            z[k] = angles[device.buses[0]] - phases[device.name]
    return z


def shift(device: Device) -> float:
    """The angle by which a branch's far side lags, if it has a parameter `shift`."""
    value = device.design.values.get("shift")
    return value if isinstance(value, float) and len(device.buses) > 1 else 0.0


def phase(device: Device) -> float:
    """The angle by which a source's voltage leads its own frame, if it has a parameter `phase`."""
    value = device.design.values.get("phase")
    return value if isinstance(value, float) and device.model.grid_forming else 0.0


def _move(network: Network, step: Floats) -> float:
    """The largest change of a bus voltage, per unit, or of an angle."""
    d, layout = network.layout.voltages, network.layout
    voltages = np.hypot(step[d], step[d + 1]) / network.scale[d]
    return float(max(voltages.max(initial=0), abs(step[layout.angles]).max(initial=0)))


def _from_afar(network: Network, z: Floats) -> bool:
    """Move z from a flat start to a root, in place.

    A trim that acts through states would make the iteration follow the inverse of their dynamics,
    which may be unstable. So it is held until the rest has settled.
    """
    indirect = trims.align(network, 0.0, z, network.layout.trims.values())
    start = z.copy()
    if (
        indirect
        and _converge(network, z, _SHORTEST, _ITERATIONS, indirect)
        and _converge(network, z, _LONGEST, 50)
    ):
        return True
    z[:] = start
    return _converge(network, z, _SHORTEST, _ITERATIONS)


def _converge(
    network: Network, z: Floats, h: float, iterations: int, held: Sequence[int] = ()
) -> bool:
    """Move z to a root, in place, on the branches of `if` that hold there.

    The trims move too, but for those in `held`. At a root, all are left held.
    """
    network.hold_trims(z, held)
    for _ in range(10):
        if not _iterate(network, z, h, iterations):
            return False
        if not network.eventful:
            break
        before = network.residual(0.0, z)
        network.handle_events(0.0, z.copy())
        if np.array_equal(before, network.residual(0.0, z)):
            break
    else:
        return False
    network.hold_trims(z)
    return bool((z[network.layout.speeds] > 0).all())


def _iterate(network: Network, z: Floats, h: float, iterations: int) -> bool:
    """Linearized implicit Euler steps of length h, which grow into Newton's.

    Newton's method alone misses the root on long feeders, and finds the low-voltage one under
    heavy constant-power load.
    """
    layout = network.layout
    held, held_diagonal = layout.fixed, layout.diagonal[layout.fixed]
    newton_only = h == _LONGEST
    residual = network.residual(0.0, z)
    for _ in range(iterations):
        data = network.jacobian(0.0, z, 1 / h)
        data[layout.fixed_rows] = residual[held] = 0
        data[held_diagonal] = 1
        try:
            step = solve_once(layout, data, -residual)
        except np.linalg.LinAlgError:
            return False
        if not np.isfinite(step).all():
            return False
        step[held] = 0
        move = max(_move(network, step), 1e-9)
        done = h == _LONGEST and (abs(step) < 1e-7 * (abs(z) + network.scale)).all()
        if move > 0.3:
            step *= 0.3 / move
        residual = _advance(network, z, step)
        if done:
            data[layout.diagonal[: layout.states]] += 1 / h
            residual[held] = 0
            return _balanced(network, z, data, residual)
        if not newton_only:
            h = min(max(h * min(max(0.15 / move, 0.25), 4), _SHORTEST), _LONGEST)
    return False


def _balanced(network: Network, z: Floats, jacobian: Floats, residual: Floats) -> bool:
    """Whether each equation holds, measured against its own terms.

    A rate such as a dc link's, power/(C v), also fades as v runs away, and the steps with it.
    """
    layout = network.layout
    sizes = abs(jacobian) * (abs(z) + network.scale)[layout.columns]
    terms = np.bincount(layout.rows, sizes, layout.size)
    return bool((abs(residual) <= 1e-6 * terms + 1e-12 * network.scale).all())


def _advance(network: Network, z: Floats, step: Floats) -> Floats:
    """Take as much of a step as the models can be evaluated at. Gives the residual there."""
    for _ in range(10):
        with suppress(SolveError):
            residual = network.residual(0.0, z + step)
            z += step
            return residual
        step = step / 2
    return network.residual(0.0, z + step)


def largest_residual(network: Network, t: float, z: Floats, rates: Floats | None = None) -> str:
    """The equation that is furthest from holding, each measured against its own terms."""
    layout = network.layout
    residual = network.residual(t, z)
    if rates is not None:
        residual[: layout.states] -= rates[: layout.states]
    terms = abs(network.jacobian(t, z)) * network.scale[layout.columns]
    sizes = np.maximum(np.bincount(layout.rows, terms, layout.size), 1e-9 * network.scale)
    return layout.describe(int(np.argmax(abs(residual) / sizes)))


def _check_grids(network: Network, z: Floats) -> None:
    """The angles of grids were held, so their own equations were left out."""
    fixed = network.layout.fixed
    if fixed.size > len(network.layout.frames):
        slips = abs(network.residual(0.0, z)[fixed])
        if slips.max() > 1e-9:
            name = network.layout.keys[fixed[slips.argmax()]][0]
            raise SolveError(
                f"No steady state: {name} differs in frequency by {slips.max() / cmath.tau:.3g} Hz "
                "from another grid that it is joined to."
            )


def _diagnosis(network: Network, z: Floats) -> str:
    worst = f"The largest residual is in {largest_residual(network, 0.0, z)}."
    loads = [device.name for device in network.devices if is_load(device)]
    sources = [device.name for device in _holding_power(network) if not is_load(device)]
    share, carried = _largest_share(network, loads + sources)
    if carried is None or not 0 < share < 1:
        return f"No steady state was found. {worst}"
    what = "load and generation" if sources else "load"
    return f"{_overload(network, share, carried, what)} {worst}"


def _overload(network: Network, share: float, z: Floats, what: str) -> str:
    d = network.layout.voltages
    lowest = list(network.layout.buses)[int(np.argmin(np.hypot(z[d], z[d + 1]) / network.scale[d]))]
    return (
        f"No steady state: one exists up to {int(1000 * share) / 10:g} % of this {what}. "
        f'The voltage is then lowest at bus "{lowest}".'
    )


def _holding_power(network: Network) -> list[Device]:
    return [device for device in network.devices if UNDERVOLTAGE in device.model.variables]


def _collapsed(network: Network, z: Floats) -> bool:
    """Whether some device of constant power has too little voltage to hold it."""
    wanted = [Reading("", device.name, UNDERVOLTAGE, "") for device in _holding_power(network)]
    return bool(wanted) and bool((Probe(network, wanted).at(0.0, z) > 0).any())


def _uncollapsed(network: Network, z: Floats) -> Floats:
    """The root at which every constant power is held. `z`, where one is not, stands only if the
    voltage is too low without them too, as in a fault."""
    devices = _holding_power(network)
    share, carried = _largest_share(network, [device.name for device in devices])
    if carried is None or _collapsed(network, carried):
        network.hold_trims(z)
        return z
    if share < 1:
        what = "constant-power load" if all(map(is_load, devices)) else "constant power"
        raise SolveError(_overload(network, share, carried, what))
    return carried


def _largest_share(network: Network, names: Collection[str]) -> tuple[float, Floats | None]:
    """Follow the steady state as some devices' currents grow from nothing, while there is one."""
    if not names:
        return 0.0, None
    try:
        network.scale_currents(names, 0.0)
        z = flat_start(network)
        if not _from_afar(network, z):
            return 0.0, None
        share, step = 0.0, 0.1
        while step > 1e-4 * max(share, 1e-3) and share < 1:
            network.scale_currents(names, trial := min(share + step, 1))
            if (found := nearby(network, z)) is None or _collapsed(network, found):
                step /= 2
            else:
                share, z = trial, found
        return share, z
    finally:
        network.scale_currents(names, 1.0)
