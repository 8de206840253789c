"""Assembling the state matrix of a whole network from the matrices of its devices."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from pyharness.analytic import measurements
from pyharness.analytic.dq import I2, Array
from pyharness.analytic.hand_model import HandModel, Terminals
from pyharness.analytic.load_flow import LoadFlow
from pyharness.analytic.network import Indices, Numbering, scattered
from pyharness.errors import SolveError

_SHIFT = np.pi / 2
"""The shift of the eigenvalue problem, in 1/s. Any slow rate that is not an eigenvalue will do."""


@dataclass(frozen=True)
class StateMatrix:
    """The matrix A of dx/dt = A x, with the full name of each state in x."""

    A: Array
    states: tuple[str, ...]


def state_matrix(flow: LoadFlow, kept: Sequence[str] | None = None) -> StateMatrix:
    """Linearize a network. With node resistors and every state, this is Pogaku's matrix.

    Without node resistors, the currents into a bus that has only inductive paths sum to zero, so
    some states follow from the others and must be left out.

    Args:
        flow: The steady state about which to linearize.
        kept: The full names of the independent states, in the order wanted; by default, all states.
            A reference's angle and a store are held, and may be left out too.
    """
    system = _descriptor_system(flow)
    kept = system.states if kept is None else tuple(kept)
    # Differentiating the constraints on the states gives the equations for the missing voltages.
    rows = [_state_constraints(system) @ system.matrix[: len(system.states), :]]
    held = (k for k in system.held if system.states[k] not in kept)
    rows += [sparse.eye_array(1, system.matrix.shape[0], k=k) for k in held]
    return _eliminated(system, kept, sparse.vstack(rows))


def eigenvalues(flow: LoadFlow) -> NDArray[np.complex128]:
    """Compute a network's eigenvalues in 1/s, with references' angles and stores held.

    The method is shift-and-invert on the descriptor system: with a large node resistor, the state
    matrix has already lost the digits of the slow eigenvalues.

    Args:
        flow: The steady state about which to linearize.
    """
    system = _descriptor_system(flow)
    rest = np.delete(np.arange(system.matrix.shape[0]), system.held)
    is_state = rest < len(system.states)
    shifted = system.matrix[rest, :][:, rest] - sparse.diags_array(_SHIFT * is_state)
    n = int(is_state.sum())
    try:
        inverse = splu(shifted.tocsc()).solve(np.eye(rest.size, n))[:n]
    except RuntimeError:
        raise SolveError("The hand model's equations do not fix every voltage.") from None
    inverses = np.linalg.eigvals(inverse).astype(complex)
    finite = inverses[np.argsort(abs(inverses))[_state_constraints(system).shape[0] :]]
    return np.asarray(_SHIFT + 1 / finite[finite != 0])


@dataclass(frozen=True)
class _DescriptorSystem:
    """A network's linear equations, as matrix [x; w] = [dx/dt; 0].

    The algebraic unknowns w are each frame's angular frequency, the bus voltages, the signals, and
    the currents of the ports that set a voltage.
    """

    matrix: sparse.csr_array
    states: tuple[str, ...]
    held: list[int]
    """Where the angle of each island's reference is among the states, and each store."""


def _descriptor_system(flow: LoadFlow) -> _DescriptorSystem:
    """Join the devices' matrices through their buses and their signals.

    The rows after those of the states give each frame's angular frequency, the sum of currents at
    each bus, each signal, and the voltage of each port that sets one.
    """
    network, places = flow.network, Numbering()
    x = {name: places.take(len(model.states)) for name, model in network.models.items()}
    speed = {reference: places.take(1) for reference in network.references}
    bus = {name: places.take(2) for name in network.buses}
    sent: dict[str, list[tuple[str, Indices]]] = defaultdict(list)
    received: dict[str, list[tuple[str, Indices]]] = defaultdict(list)
    for reference, at in speed.items():
        sent[reference].append((network.models[reference].signal_outputs[0], at))
    for wire in network.wires:
        received[wire.device].append((wire.input, at := places.take(1)))
        sent[wire.source].append((wire.output, at))
    blocks = [(at, at, -np.ones((1, 1))) for signals in sent.values() for _, at in signals]
    blocks += [(at, at, network.leakage[name] * I2) for name, at in bus.items()]
    for name, model in network.models.items():
        ports: list[Indices] = []
        for port, node in zip(model.device.model.ports, model.device.buses, strict=True):
            ports.append(places.take(2) if port in model.sets_voltage else bus[node])
            if port in model.sets_voltage:
                blocks += [(bus[node], ports[-1], I2), (ports[-1], bus[node], -I2)]
        common = np.concatenate([x[name], *ports])
        rows = np.concatenate([common, *(at for _, at in sent[name])])
        columns = [common, speed[network.frame_of(model)], *(at for _, at in received[name])]
        outputs, inputs = ([signal for signal, _ in side[name]] for side in (sent, received))
        block = _joined_part(model, flow.terminals[name], inputs, outputs)
        blocks.append((rows, np.concatenate(columns), block))
    states = [f"{name}.{state}" for name, model in network.models.items() for state in model.states]
    angles = [states.index(f"{name}.{network.models[name].angle}") for name in network.references]
    stores = [states.index(f"{n}.{s}") for n, model in network.models.items() for s in model.stores]
    return _DescriptorSystem(scattered(blocks, places.size).tocsr(), tuple(states), angles + stores)


def _joined_part(model: HandModel, at: Terminals, inputs: list[str], outputs: list[str]) -> Array:
    """Give a device's [A B; C D] with its ports, the frame's speed and only these signals."""
    own, offered = measurements.matrices(model, at), measurements.outputs(model)
    n = len(model.states) + 2 * len(model.device.buses)
    rows = [*range(n), *(n + offered.index(name) for name in outputs)]
    columns = [*range(n + 1), *(n + 1 + model.signal_inputs.index(name) for name in inputs)]
    return np.block([[own.A, own.B], [own.C, own.D]])[np.ix_(rows, columns)]


def _state_constraints(system: _DescriptorSystem) -> sparse.csr_array:
    """Give the matrix K of the constraints K x = 0 that the network puts on the states."""
    n = len(system.states)
    return _left_null_space(system.matrix[n:, n:]) @ system.matrix[n:, :n]


def _eliminated(
    system: _DescriptorSystem, kept: tuple[str, ...], constraints: sparse.sparray
) -> StateMatrix:
    """Eliminate all but the states `kept`, by the network's equations and the `constraints`."""
    place = {state: k for k, state in enumerate(system.states)}
    for state in kept:
        if state not in place:
            raise SolveError(f"The hand model has no state {state}.")
    if len(kept) != (free := len(place) - constraints.shape[0]):
        raise SolveError(f"The hand model has {free} independent states, not {len(kept)}.")
    keep = np.array([place[state] for state in kept], dtype=np.intp)
    rest = np.setdiff1d(np.arange(system.matrix.shape[0]), keep)
    equations = sparse.vstack([system.matrix[len(place) :, :], constraints], format="csr")
    largest = abs(equations[:, rest]).max(axis=1).toarray().ravel()
    equations = sparse.diags_array(1 / np.where(largest > 0, largest, 1)) @ equations
    try:
        factors = splu(equations[:, rest].tocsc())
    except RuntimeError:
        raise SolveError("The states that are kept do not fix the hand model's voltages.") from None
    given = equations[:, keep].toarray()
    solved = factors.solve(given)
    solved += factors.solve(given - equations[:, rest] @ solved)
    rates = system.matrix[keep, :]
    return StateMatrix(rates[:, keep].toarray() - rates[:, rest] @ solved, kept)


def _left_null_space(matrix: sparse.csr_array) -> sparse.csr_array:
    """Give rows that span the left null space.

    Each connected block of the matrix is taken alone, so that zeros stay exact.
    """
    count, labels = connected_components(matrix != 0, directed=False)
    found = [sparse.csr_array((0, len(labels)))]
    for members in (np.flatnonzero(labels == label) for label in range(count)):
        vectors = linalg.null_space(matrix[members, :][:, members].toarray().T).T
        rows = np.zeros((len(vectors), len(labels)))
        rows[:, members] = vectors
        found.append(sparse.csr_array(rows))
    return sparse.vstack(found, format="csr")
