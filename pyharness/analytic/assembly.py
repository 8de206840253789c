"""The state matrix of a whole island, from its devices' matrices."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from pyharness.analytic.dq import I2, Array
from pyharness.analytic.load_flow import LoadFlow
from pyharness.analytic.network import Indices, Numbering, scattered
from pyharness.errors import SolveError

_SHIFT = np.pi / 2
"""In 1/s: any slow rate that is no eigenvalue."""


@dataclass(frozen=True)
class StateMatrix:
    A: Array
    states: tuple[str, ...]


def state_matrix(flow: LoadFlow, kept: Sequence[str] | None = None) -> StateMatrix:
    """The matrix of the states `kept`. With node resistors and every state, it is the paper's.

    Without them, the currents into a bus with only inductive paths sum to zero, so some states
    follow from the others: those not in `kept`. The reference's angle stays zero, and may be left
    out too.
    """
    system = _joined(flow)
    kept = system.states if kept is None else tuple(kept)
    # What ties the states at every instant also ties their rates, which gives the missing voltages.
    rows = [_ties(system) @ system.matrix[: len(system.states), :]]
    if (angle := f"{flow.network.reference}.delta") not in kept:
        rows.append(sparse.eye_array(1, system.matrix.shape[0], k=system.states.index(angle)))
    return _eliminated(system, kept, sparse.vstack(rows))


def eigenvalues(flow: LoadFlow) -> NDArray[np.complex128]:
    """All but the zero of the reference's angle.

    They come from the inverse of the shifted equations: beside a large node resistor, the state
    matrix has already lost the digits of the slow ones.
    """
    system = _joined(flow)
    size, n = system.matrix.shape[0], len(system.states) - 1
    rest = np.delete(np.arange(size), system.states.index(f"{flow.network.reference}.delta"))
    shifted = system.matrix[rest, :][:, rest] - sparse.diags_array(_SHIFT * (rest <= n))
    try:
        inverse = splu(shifted.tocsc()).solve(np.eye(size - 1, n))[:n]
    except RuntimeError:
        raise SolveError("The hand model's equations do not fix every voltage.") from None
    inverses = np.linalg.eigvals(inverse).astype(complex)
    finite = inverses[np.argsort(abs(inverses))[_ties(system).shape[0] :]]
    return np.asarray(_SHIFT + 1 / finite[finite != 0])


@dataclass(frozen=True)
class _System:
    """matrix [x; w] = [dx/dt; 0]. w is the speed, the bus voltages and some ports' currents."""

    matrix: sparse.csr_array
    states: tuple[str, ...]


def _joined(flow: LoadFlow) -> _System:
    """The rows after the states' give the speed, each bus's currents, and each set voltage."""
    network, places = flow.network, Numbering()
    x = {name: places.take(len(model.states)) for name, model in network.models.items()}
    speed = places.take(1)
    bus = {name: places.take(2) for name in network.buses}
    blocks = [(speed, speed, -np.ones((1, 1)))]
    blocks += [(at, at, network.leakage[name] * I2) for name, at in bus.items()]
    for name, model in network.models.items():
        ports: list[Indices] = []
        for port, at in zip(model.device.model.ports, model.device.buses, strict=True):
            ports.append(places.take(2) if port in model.sets_voltage else bus[at])
            if port in model.sets_voltage:
                blocks += [(bus[at], ports[-1], I2), (ports[-1], bus[at], -I2)]
        rows = np.concatenate([x[name], *ports, *([speed] if name == network.reference else [])])
        own = model.matrices(flow.terminals[name])
        block = np.block([[own.A, own.B], [own.C, own.D]])[: len(rows)]
        blocks.append((rows, np.concatenate([x[name], *ports, speed]), block))
    states = (f"{name}.{state}" for name, model in network.models.items() for state in model.states)
    return _System(scattered(blocks, places.size).tocsr(), tuple(states))


def _ties(system: _System) -> sparse.csr_array:
    """Rows K for which the network holds K x = 0."""
    n = len(system.states)
    return _left_null_space(system.matrix[n:, n:]) @ system.matrix[n:, :n]


def _eliminated(system: _System, kept: tuple[str, ...], more: sparse.sparray) -> StateMatrix:
    """The matrix of `kept`, with all else solved for from the network's equations and `more`."""
    place = {state: k for k, state in enumerate(system.states)}
    for state in kept:
        if state not in place:
            raise SolveError(f"The hand model has no state {state}.")
    if len(kept) != (free := len(place) - more.shape[0]):
        raise SolveError(f"The hand model has {free} independent states, not {len(kept)}.")
    keep = np.array([place[state] for state in kept], dtype=np.intp)
    rest = np.setdiff1d(np.arange(system.matrix.shape[0]), keep)
    equations = sparse.vstack([system.matrix[len(place) :, :], more], format="csr")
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
    """Rows that span it. Each part that hangs together is taken alone, so that zeros stay exact."""
    count, labels = connected_components(matrix != 0, directed=False)
    found = [sparse.csr_array((0, len(labels)))]
    for members in (np.flatnonzero(labels == label) for label in range(count)):
        vectors = linalg.null_space(matrix[members, :][:, members].toarray().T).T
        rows = np.zeros((len(vectors), len(labels)))
        rows[:, members] = vectors
        found.append(sparse.csr_array(rows))
    return sparse.vstack(found, format="csr")
