"""Finding out whether another tool's Model Exchange FMU has a clock or a delay inside.

FMI declares neither, so an instance that has just been initialized is put to a trial. That uses it
up until its next reset.
"""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pyharness.arrays import Floats
from pyharness.fmu.instance import Instance

_MOST_TIME_EVENTS = 50
"""An FMU that still has a time event ahead after so many is taken to have a clock."""
TRIALS = [(span, nudge) for span in (1e3, 1.0) for nudge in (3e-3, -3e-3)]
"""The longest delay that each trial finds, in seconds, and the share of its size by which it moves
each state and input. One whose values the FMU refuses tells nothing, and the next is tried."""
_PAST = (1e-6, *(1 - 0.2**k for k in range(1, 14)))
"""When the steps of a trial's past are completed, as shares of its span."""
_NOISE = 1e-4, 1e-7, 1e-12
"""The difference that an iterative solver may leave: as a share of the response to the nudge, as
a share of the value, and in absolute terms."""


def delays_in_sources(folder: Path) -> bool | None:
    """Whether OpenModelica's FMU stores a past, by its C code. None if that is not with it."""
    files = [*folder.glob("sources/*_07dly.c"), *folder.glob("sources/*_18spd.c")]
    calls = (b"storeDelayedExpression(data", b"storeSpatialDistribution(data")
    return any(call in file.read_bytes() for file in files for call in calls) if files else None


def keeps_ticking(instance: Instance, time: float) -> bool:
    """Whether the time events of an instance that stands at `time` go on, unlike a few steps."""
    for _ in range(_MOST_TIME_EVENTS):
        if instance.next_event == math.inf:
            return False
        time = max(instance.next_event, time)
        instance.fmu.setTime(time)
        instance.fmu.completedIntegratorStep()
        Instance.handle_event(instance)
    return True


def remembers(
    instance: Instance,
    time: float,
    trial: tuple[float, float],
    inputs: Sequence[int],
    watched: Sequence[int],
) -> bool:
    """Whether its variables at one point depend on the way by which it came there.

    Args:
        time: Where the instance stands, in seconds.
        trial: One of `TRIALS`.
        inputs, watched: The references of its continuous inputs, and of the variables to compare.
    """
    fmu, count = instance.fmu, len(instance.binary.states)
    span = min(trial[0], 0.5 * (instance.next_event - time))
    start = np.append(instance.states(), fmu.getReal(inputs))
    sizes = np.maximum(abs(start), np.append(abs(instance.nominals), np.ones(len(inputs))))
    # The nudges are unequal, so that they do not cancel in a difference of two variables.
    nudges = trial[1] * sizes * (1 + np.sqrt(np.arange(start.size) + 2.0) % 1)

    def at(share: float, multiple: float) -> Floats:
        known = start + multiple * nudges
        fmu.setTime(time + share * span)
        instance.set_states(known[:count])
        fmu.setReal(inputs, known[count:].tolist())
        return np.array(fmu.getReal(watched))

    beside, without_past = at(1, 2), at(1, 1)
    for share in _PAST:
        at(share, 3)
        fmu.completedIntegratorStep()
    _, with_past = at(1, 2), at(1, 1)
    with np.errstate(invalid="ignore"):
        noise = _NOISE[0] * abs(beside - without_past) + _NOISE[1] * abs(without_past) + _NOISE[2]
        return bool((abs(with_past - without_past) > noise).any())
