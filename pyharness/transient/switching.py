"""Replacing a run's network when its case changes, and what the new one takes over from the old."""

import itertools
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager, suppress

import numpy as np
from scipy.linalg import expm

from pyharness.arrays import Floats
from pyharness.case.case import Case
from pyharness.case.topology import Precedence
from pyharness.dae import evaluation, ideal_loops, initialization, trims, violations
from pyharness.dae.network import Network, State
from pyharness.dae.newton import newton
from pyharness.dae.unknowns import Key, Kind
from pyharness.dae.variables import Probe, Reading
from pyharness.errors import SolveError, listing
from pyharness.fmu.compiled import compiled
from pyharness.steady.flat_start import flat_start
from pyharness.transient.state import RunState
from pyharness.warning import ResultWarning

_AT_REST = (5e-4, 1e-3, 2e-3, 4e-3, 8e-3)
"""Times after a source connects at which it should still have no current, in seconds."""
_PORT_WEIGHT, _DRIFT_WEIGHT = 1e6, 1e-3
"""How much more a joining source's port counts than its rates; and the port's drift beside that."""


@contextmanager
def network_replaced(run: RunState, case: Case) -> Iterator[None]:
    """Give the run the network of `case`. Its z is carried over once the block has ended, so that
    the block can first give the new network its inputs."""
    before = _handover(run.network, run.t, run.z, case)
    run.warnings += _warnings(run.network, run.t, case)
    old = run.network.layout.position
    for k in run.network.eventful:  # An instance of another variant takes over from where it is.
        run.network.put(k, run.t, run.z)
    run.network, run.switched = run.network.succeeded_by(case, run.t), run.t
    for name, lost in run.network.lost.items():
        if lost:
            text = f"at {run.t:.6g} s, {name} was given other equations, and {lost}."
            run.warnings.append(ResultWarning("restarted", text, name, time=run.t))
    check_network(run)
    _start_joining(run.network, run.t, before, old)
    yield
    run.z = _carry(run.network, run.t, before)
    run.warnings += trims.carry(run.network, run.t, run.z, before)


def _start_joining(network: Network, t: float, before: State, old: Container[str]) -> None:
    """Initialize the devices that are not among the `old` ones with what they find as they join."""
    joining = [k for k, device in enumerate(network.devices) if device.name not in old]
    if concerned := set(joining).intersection(initialization.concerned(network)):
        initialization.initialize(network, t, network.carried(before), sorted(concerned))
    for k in joining:
        network.instances[k].start_clocks(t)


def check_network(run: RunState) -> None:
    """Refuse a network that cannot be integrated, and warn of trims that mean nothing in it."""
    if cause := ideal_loops.loop(run.network.layout):
        raise SolveError(f"The run cannot go on from {run.t:.6g} s: {cause}")
    run.warnings += [w for w in trims.adrift(run.network.case) if w not in run.warnings]


def _handover(network: Network, t: float, z: Floats, case: Case) -> State:
    """The state that `network` leaves to `case`. A variable that becomes a state, as a resistor's
    current does when it is given an inductance, keeps its value."""
    wanted = [
        Reading("", old.name, path, "")
        for old in network.devices
        if (new := case.devices[old.name]).connected and new.design is not old.design
        for path in compiled(new.design)[0].states
        if network.layout.state(old.name, path) is None
    ]
    values = Probe(network, wanted).at(t, z) if wanted else np.empty(0)
    known = np.isfinite(values)
    keys = tuple(Key(Kind.STATE, r.owner, r.path) for r in itertools.compress(wanted, known))
    return State(network.layout.keys + keys, np.append(z, values[known]))


def _warnings(network: Network, t: float, case: Case) -> Iterator[ResultWarning]:
    """Warn of buses that go dead, and of sources that join a live bus which has no angle."""
    layout = network.layout
    if lost := [bus for bus in violations.dead(case) if bus in layout.buses]:
        text = f"at {t:.6g} s, {listing(lost)} went dead for lack of a source."
        yield ResultWarning("dead", text, lost[0], time=t)
    for name, device in case.devices.items():
        joins = name not in layout.position and device.connected and device.traits.grid_forming
        if joins and device.buses[0] in layout.buses and not device.model.domain.constant:
            text = (
                f"at {t:.6g} s, {name} joined a live bus from its start values, and not in step "
                "with it. To have it running first, put it behind an AbcBreaker."
            )
            yield ResultWarning("synchronism", text, name, time=t)


def _carry(network: Network, t: float, before: State) -> Floats:
    """z after an event. A device with an angle joins a live island in step with its bus."""
    layout, devices = network.layout, network.case.devices
    z = network.carried(before)
    if not network.case.capabilities.phasors:  # A bus has no angle, so a source just starts.
        return z
    known = {layout.index[key] for key in before.keys if key in layout.index}
    flat = None
    for island in (island for island in network.case.islands if island.reference):
        live = [bus for bus in island.buses if layout.buses[bus][0] in known]
        angles = {name: layout.angle_of[name] for name in island.devices if name in layout.angle_of}
        joining = [name for name, k in angles.items() if k not in known]
        if not joining and len(live) == len(island.buses):
            continue
        flat = flat_start(network) if flat is None else flat
        turn = layout.angle(z, live[0]) - layout.angle(flat, live[0]) if live else 0.0
        for bus in set(island.buses).difference(live):
            z[layout.buses[bus]] = layout.domains[bus].turned(flat[layout.buses[bus]], turn)
        grids = [n for n in angles if devices[n].precedence is Precedence.GRID and n not in joining]
        for device in (devices[name] for name in joining):
            z[angles[device.name]] = layout.angle(z, device.buses[0]) - device.phase
            if device.precedence is Precedence.GRID and grids:
                # All grids keep one time, as in a steady state.
                z[angles[device.name]] = z[angles[grids[0]]]
            elif device.precedence is Precedence.SOURCE and live:
                with suppress(SolveError, FloatingPointError, np.linalg.LinAlgError):
                    _synchronize(network, t, z, layout.position[device.name])
    return z


def _synchronize(network: Network, t: float, z: Floats, position: int) -> None:
    """Move a source's states so that it meets its bus without a current, and as near to rest as
    that allows. Its slow controls then hold the difference from its set-points."""
    block, instance = network.blocks[position], network.instances[position]
    n, known, scale = block.states, z[block.gather], network.scale[block.gather]
    bus = network.layout.buses[network.devices[position].buses[0]]
    rows = n + len(bus)  # These are its rates, and then what its port gives.
    goal, weights = np.zeros(rows), np.append(1 / scale[:n], [_PORT_WEIGHT] * len(bus))
    if network.layout.members[position].component.sets_voltage[0]:
        goal[n:] = z[bus]
        weights[n:] /= network.scale[bus]
    else:
        weights[n:] *= network.scale[bus] / network.rating

    def misses(states: Floats) -> Floats:
        known[:n] = states
        return evaluation.evaluate(block, instance, t, known)[:rows] - goal

    def least_squares(states: Floats) -> Callable[[Floats], Floats]:
        known[:n] = states
        slopes = evaluation.block_jacobian(block, instance, t, known, scale)[:rows, :n]
        drifts = _DRIFT_WEIGHT * weights[n:, None] * _drifts(slopes)
        judged = np.vstack([np.diag(weights), *drifts])
        matrix = judged @ slopes * scale[:n]
        return lambda miss: np.linalg.lstsq(matrix, judged @ miss)[0] * scale[:n]

    with instance.failing("cannot be synchronized"):
        z[block.gather[:n]] = newton(
            known[:n].copy(), misses, least_squares, scale[:n], tolerance=1e-6, iterations=20
        )


def _drifts(slopes: Floats) -> Floats:
    """How far each rate would move a device's output in the first milliseconds. An integrator's
    rate is small, but soon drives a large current."""
    rows, n = slopes.shape
    growth = np.block([[slopes[:n], np.eye(n)], [np.zeros((n, 2 * n))]])
    moved = [slopes[n:] @ expm(growth * time)[:n, n:] for time in _AT_REST]
    return np.pad(moved, ((0, 0), (0, 0), (0, rows - n)))
