"""One live island with a hand model of each of its devices."""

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
    buses: Mapping[str, float]
    """Each with its nominal voltage."""
    models: Mapping[str, HandModel]
    reference: str
    """The source whose frame is the island's."""
    nominal_speed: float
    leakage: Mapping[str, float]
    """The conductance of each bus's node resistor."""


def networks(case: Case) -> list[Network]:
    """The live islands of a case."""
    models, unchecked = hand_models(case)
    for name, reason in unchecked.items():
        raise CaseError(f"{name} cannot be modelled by hand: {reason}.")
    return [network_of(case, island, models) for island in case.islands if island.reference]


def network_of(case: Case, island: Island, models: Mapping[str, HandModel]) -> Network:
    """A live island, all of whose devices are in `models`."""
    resistance = case.system.node_resistance
    return Network(
        {bus: case.nominal_voltage(bus) for bus in island.buses},
        {name: models[name] for name in island.devices},
        str(island.reference),
        2 * np.pi * case.system.frequency,
        dict.fromkeys(island.buses, 1 / resistance if resistance else 0.0),
    )


class Numbering:
    """Gives out consecutive places in a vector."""

    def __init__(self) -> None:
        self.size = 0

    def take(self, count: int) -> Indices:
        self.size += count
        return np.arange(self.size - count, self.size)


def scattered(blocks: Iterable[tuple[Indices, Indices, Array]], size: int) -> sparse.csc_array:
    """The square sum of dense blocks, each given with its rows and its columns."""
    entries = [(np.repeat(r, len(c)), np.tile(c, len(r)), block.ravel()) for r, c, block in blocks]
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    matrix = sparse.csc_array((values, (rows, columns)), shape=(size, size))
    matrix.eliminate_zeros()
    return matrix
