"""A whole island: its operating point, its matrix, its eigenvalues and its response."""

import math
from collections.abc import Mapping

from pyharness.analysis.modes import modes_of
from pyharness.analytic.assembly import eigenvalues, state_matrix
from pyharness.analytic.load_flow import LoadFlow
from pyharness.case.topology import Island
from pyharness.engine.linear import reduced
from pyharness.engine.pencil import pencil
from pyharness.engine.steady import Point, steady_state
from pyharness.errors import SolveError
from pyharness.studies.crosscheck.comparison import (
    EIGENVALUES,
    MATRIX,
    RESPONSE,
    SYSTEM,
    Comparison,
    StateSpace,
    compare_eigenvalues,
    compare_entries,
)
from pyharness.studies.crosscheck.devices import Observed, compare_values
from pyharness.studies.crosscheck.response import compare_response, respond
from pyharness.studies.crosscheck.result import Findings

DYNAMICS = (MATRIX, EIGENVALUES, RESPONSE)


def compare_flow(
    observed: Mapping[str, Observed], flow: LoadFlow, tolerance: float
) -> list[Comparison]:
    """The frequency, each bus's voltage, and each device's states and currents."""
    found = []
    buses: dict[str, Comparison] = {}
    for name, model in flow.network.models.items():
        seen, at = observed[name], flow.terminals[name]
        hand = dict(zip(model.states, model.equilibrium(at).tolist(), strict=True))
        for port, bus, v, i in zip(
            seen.device.model.ports, seen.device.buses, at.v, at.i, strict=True
        ):
            hand |= {f"{port}.iD": i.real, f"{port}.iQ": i.imag}
            if bus not in buses:
                fmu, scale = (
                    {axis: side[f"{port}.{axis}"] for axis in ("vD", "vQ")}
                    for side in (seen.values, seen.scale)
                )
                own = {"vD": v.real, "vQ": v.imag}
                buses[bus] = compare_values(fmu, own, scale, tolerance, bus)
        found.append(compare_values(seen.values, hand, seen.scale, tolerance, name))
    source = observed[flow.network.reference]
    speed = compare_values(source.values, {"omega": flow.omega}, source.scale, tolerance, SYSTEM)
    return [speed, *buses.values(), *found]


def alone(point: Point, island: Island) -> Point:
    """The point of one island, with all else switched off, so that a run turns with it."""
    case, own = point.case, set(island.devices)
    others = [name for name, d in case.devices.items() if d.connected and name not in own]
    if not others:
        return point
    return steady_state(case.with_values({f"{name}.connected": False for name in others}), point)


def check_dynamics(
    point: Point, flow: LoadFlow, tolerance: float, where: str, found: Findings
) -> None:
    """`point` holds the island of `flow`, and no other. A step that fails ends the rest."""
    left = list(DYNAMICS)
    try:
        model = pencil(point)
        linear = reduced(model)
        scale = dict(zip(model.layout.state_names, model.scale.tolist(), strict=False))
        hand = state_matrix(flow, linear.states)
        ours, theirs = (StateSpace(linear.states, (), (), {"A": A}) for A in (linear.A, hand.A))
        found.comparisons += compare_entries(MATRIX, ours, theirs, scale, tolerance)
        left.remove(MATRIX)

        modes = modes_of(model).eigenvalues
        if not modes.size:
            return
        by_hand = eigenvalues(flow)
        found.comparisons.append(compare_eigenvalues(modes, by_hand, tolerance))
        found.spectra.append((modes, by_hand))
        left.remove(EIGENVALUES)

        # Rounding leaves the sign of a very fast eigenvalue in doubt.
        rates = [v.real for v in (*modes, *by_hand) if abs(v) < 1e8]
        response = respond(point, flow, hand, scale, max(rates, default=-math.inf))
        found.comparisons.append(compare_response(response))
        found.responses.append(response)
    except SolveError as error:
        found.skip(tuple(left), where, str(error))
        found.stuck = True
