"""Conditions that the time alone will switch, so that a steady state does not last."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from pyharness.arrays import Flags, Floats
from pyharness.dae.network import Network
from pyharness.errors import SolveError
from pyharness.warning import ResultWarning

_TIMES = np.geomspace(1e-6, 1e6, 80)
"""The times, in seconds, at which the conditions are tried."""
_HALVINGS = 12


def lapses(network: Network, z: Floats) -> Iterator[ResultWarning]:
    """Warn of users' devices in which one does. A whole system's are its scenario instead."""
    for k, device in enumerate(network.devices):
        model, binary = device.model, network.instances[k].binary
        if network.case.sole or model.foreign or not (model.reads_time and binary.indicators):
            continue
        if (time := _first_switch(network, k, z)) is not None:
            text = (
                f"this steady state is that of time 0, and may not last: a condition in "
                f"{device.name} switches by itself at {round(time, 5):.3g} s."
            )
            yield ResultWarning("time", text, device.name, time=time)


def _first_switch(network: Network, k: int, z: Floats) -> float | None:
    def signs(time: float) -> Flags:
        instance = network.put(k, time, z)
        with instance.failing("cannot be evaluated"):
            return instance.indicators() > 0

    with suppress(SolveError):  # A model need not be valid for ever.
        first, early = signs(0.0), 0.0
        for late in _TIMES.tolist():
            if (signs(late) != first).any():
                for _ in range(_HALVINGS):
                    middle = (early + late) / 2
                    early, late = (
                        (early, middle) if (signs(middle) != first).any() else (middle, late)
                    )
                return float(late)
            early = late
    return None
