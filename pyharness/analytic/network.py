"""A live island with a hand model of each device, and the tools to assemble its matrices."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pyharness.analytic.dq import Array
from pyharness.analytic.hand_model import HandModel
from pyharness.analytic.registry import hand_models
from pyharness.case.case import Case
from pyharness.case.topology import Island
from pyharness.errors import CaseError

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Network:
    """The buses and the hand models of one island that has a source."""

    buses: Mapping[str, float]
    """The nominal voltage of each bus, in V."""
    models: Mapping[str, HandModel]
    reference: str
    """The name of the source whose dq frame is the island's."""
    nominal_speed: float
    """The nominal angular frequency, in rad/s."""
    leakage: Mapping[str, float]
    """The conductance of each bus's node resistor, in S."""


def networks(case: Case) -> list[Network]:
    """Make the network of each live island of a case. A device with no hand model is an error."""
    models, unchecked = hand_models(case)
    for name, reason in unchecked.items():
        raise CaseError(f"{name} cannot be modelled by hand: {reason}.")
    return [network_of(case, island, models) for island in case.islands if island.reference]


def network_of(case: Case, island: Island, models: Mapping[str, HandModel]) -> Network:
    """Make the network of one island.

    Args:
        case: The case that the island is part of.
        island: An island that has a reference source.
        models: Hand models by device name, for at least the island's devices.
    """
    resistance = case.system.node_resistance
    return Network(
        {bus: case.nominal_voltage(bus) for bus in island.buses},
        {name: models[name] for name in island.devices},
        str(island.reference),
        2 * np.pi * case.system.frequency,
        dict.fromkeys(island.buses, 1 / resistance if resistance else 0.0),
    )


class Numbering:
    """Gives out consecutive indices in a vector of unknowns."""

    def __init__(self) -> None:
        self.size = 0

    def take(self, count: int) -> Indices:
        """Reserve the next `count` indices."""
        self.size += count
        return np.arange(self.size - count, self.size)


def scattered(blocks: Iterable[tuple[Indices, Indices, Array]], size: int) -> sparse.csc_array:
    """Add dense blocks into a sparse square matrix.

    Args:
        blocks: The row indices, the column indices and the values of each block.
        size: The number of rows of the matrix.
    """
    entries = [(np.repeat(r, len(c)), np.tile(c, len(r)), block.ravel()) for r, c, block in blocks]
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    matrix = sparse.csc_array((values, (rows, columns)), shape=(size, size))
    matrix.eliminate_zeros()
    return matrix
