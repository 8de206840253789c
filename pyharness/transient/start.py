"""The state that a run starts from."""

from functools import lru_cache

import numpy as np

from pyharness.case.case import Case
from pyharness.case.scenario import Scenario
from pyharness.dae.network import State, is_load, opened
from pyharness.dae.variables import Probe, Reading
from pyharness.errors import SolveError
from pyharness.steady import newton
from pyharness.steady.point import Point
from pyharness.transient.ida.integrator import Diverged
from pyharness.transient.loop import Runner
from pyharness.transient.settling import Rounds


def start_state(case: Case, scenario: Scenario, point: Point | None) -> tuple[State, float]:
    """The state at time 0, and the power that the default node resistors may draw."""
    with opened(case) as (network, z):
        if scenario.start != "steady":
            z = newton.flat_start(network)
            if scenario.start == "zero":
                z[: network.layout.states] = z[network.layout.voltages] = z[
                    network.layout.voltages + 1
                ] = 0
            return network.state(z), 1e-6 * network.rating
        z = newton.solve(network, network.carried(point._state) if point else None)
        powers = [
            Reading("", device.name, "p", "W") for device in network.devices if is_load(device)
        ]
        load = float(np.nansum(abs(Probe(network, powers).at(0.0, z))))
        # A trickle of load counts as none: its resistor would be beyond any integrator.
        loss = 1e-6 * (load if load > 1e-3 * network.rating else network.rating)
        network.regularize(loss)
        return network.state(newton.solve(network, z)), loss


@lru_cache(maxsize=8)
def phase_start(case: Case, start: str, tolerance: float) -> tuple[State, float]:
    """`start_state` for an abc case. It is kept, since settling can take longer than a run."""
    runner = Runner(case, Scenario(1.0), Rounds(case, tolerance), tolerance, 0.0)
    network = runner.network
    try:
        z, runner.loss = network.start_values(), 1e-6 * network.rating
        if start == "zero":
            z[: network.layout.states] = 0
        return runner.settle(z) if start == "steady" else network.state(z), runner.loss
    except (Diverged, SolveError) as error:
        cause = f"{error.args[1]} left all bounds." if isinstance(error, Diverged) else error
        raise SolveError(
            f"The case does not settle before time 0: {cause} "
            'To watch it start, give a scenario start = "initial".'
        ) from None
    finally:
        network.close()
