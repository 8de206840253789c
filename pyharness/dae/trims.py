"""Trims outside the steady state: their first values, and what a run cannot hold.

A model declares a trim on an input, as `annotation(__Microgrid_trim = "error")`. The steady state
then moves that input until the output `error` is zero. Runs and linear models hold it there.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from pyharness.arrays import Floats
from pyharness.case.case import Case
from pyharness.dae import evaluation
from pyharness.dae.network import Network, State
from pyharness.errors import SolveError


def align(network: Network, t: float, z: Floats, trims: Iterable[int]) -> list[int]:
    """Move trims, in place, so that their outputs are zero while all else in z stands still.

    Gives those that stay as they were, because that is not possible.
    """
    by_device = defaultdict(list)
    for k in trims:
        by_device[network.layout.position[network.layout.keys[k][0]]].append(k)
    stuck = []
    for position, own in by_device.items():
        if (found := _root(network, position, t, z, own)) is None:
            stuck += own
        else:
            z[own] = found
    return stuck


def carry(network: Network, t: float, z: Floats, before: State) -> list[str]:
    """Hold the trims after an event. A device that joins is trimmed at that instant, in z.

    Gives a note for each that cannot be.
    """
    layout = network.layout
    if not layout.trims:
        return []
    known = set(before.keys)
    joining = {k: name for name, k in layout.trims.items() if layout.keys[k] not in known}
    stuck = align(network, t, z, joining)
    network.hold_trims(z)
    return [
        f"at {t:.6g} s, {joining[k]} could not be trimmed as its device joined, because its output "
        f"does not follow it at once. It is held at its start value, {z[k]:g}."
        for k in stuck
    ]


def _root(network: Network, position: int, t: float, z: Floats, own: list[int]) -> Floats | None:
    block, instance = network.layout.blocks[position], network.instances[position]
    columns = [block.gather.tolist().index(k) for k in own]
    rows = np.array([block.scatter.tolist().index(k) for k in own])
    known, scale = z[block.gather], network.scale[block.gather]
    with suppress(SolveError, np.linalg.LinAlgError, FloatingPointError), instance.failing(""):
        for _ in range(20):
            errors = np.array(evaluation.put(block, instance, t, known))[rows - block.states]
            slopes = evaluation.block_jacobian(block, instance, t, known, scale)[
                np.ix_(rows, columns)
            ]
            step = np.linalg.solve(slopes, -errors)
            known[columns] += step
            if (abs(step) < 1e-10 * (abs(known) + scale)[columns]).all():
                return np.asarray(known[columns])
    return None


def adrift(case: Case) -> Iterator[str]:
    """A run has one frame. An angle that is held in it means nothing in another island."""
    live = [island for island in case.islands if island.reference]
    for island in live[1:]:
        for name in island.devices:
            model = case.devices[name].model
            for path in model.trims:
                if model.parameters[path].unit == "rad":
                    yield (
                        f"{name}.{path} is held against {live[0].reference}, which is in another "
                        f"island: {name} slips against its own bus as their frequencies differ."
                    )
