"""The cross-check: which comparisons a case allows, in their order."""

from collections.abc import Mapping

from pyharness.analytic.hand_model import HandModel
from pyharness.analytic.load_flow import LoadFlow, load_flow
from pyharness.analytic.network import network_of
from pyharness.analytic.registry import hand_models
from pyharness.case.case import Case
from pyharness.case.topology import Island
from pyharness.engine.linear import MAX_DENSE_STATES
from pyharness.engine.steady import Point, steady_state
from pyharness.errors import CaseError, SolveError, listing
from pyharness.studies.crosscheck import devices, islands
from pyharness.studies.crosscheck.devices import Observed
from pyharness.studies.crosscheck.result import CrossCheck, Findings

TOLERANCE = 1e-8
MAX_STATES = 2000


def crosscheck(
    case: Case | Point, *, tolerance: float = TOLERANCE, max_states: int = MAX_STATES
) -> CrossCheck:
    """Compare the FMUs with the hand-derived model: the operating point, each device's A, B, C and
    D, the assembled matrix, its eigenvalues, and the response to a small step.

    An entry may be off by `tolerance` of its size. In an island with more than `max_states`
    states, only the operating point and the devices are compared.
    """
    if not 1e-12 <= tolerance <= 0.1:
        raise CaseError(f"tolerance is {tolerance:g}, but must be between 1e-12 and 0.1.")
    if not 0 <= max_states <= MAX_DENSE_STATES:
        raise CaseError(
            f"max_states is {max_states:,}, but must be between 0 and {MAX_DENSE_STATES:,}."
        )
    point = case if isinstance(case, Point) else steady_state(case)
    observed, found = devices.observe(point), Findings()
    models, reasons = hand_models(point.case)
    for name, seen in observed.items():
        if name not in models:
            short = seen.device.model.short_name
            found.unchecked[name] = reasons.get(name, f"{short} has no hand model")
        elif (structure := devices.compare_structure(seen, models[name])).failed:
            found.comparisons.append(structure)
            del models[name]
        else:
            found.comparisons += devices.compare_matrices(seen, models[name], tolerance)

    live = [island for island in point.case.islands if island.reference]
    for island in live:
        where = f" (island of {island.reference})" if len(live) > 1 else ""
        flow = _solved(point.case, island, models, observed, tolerance, where, found)
        if flow is None:
            continue
        size = sum(len(models[name].states) for name in island.devices)
        if size > max_states:
            why = (
                f"{size:,} states are more than {max_states:,}. "
                "`pyharness crosscheck --max-states` sets the limit."
            )
            found.skip(islands.DYNAMICS, where, why)
        else:
            islands.check_dynamics(islands.alone(point, island), flow, tolerance, where, found)
    return CrossCheck(point, found)


def _solved(
    case: Case,
    island: Island,
    models: Mapping[str, HandModel],
    observed: Mapping[str, Observed],
    tolerance: float,
    where: str,
    found: Findings,
) -> LoadFlow | None:
    """Compare the operating point: by the hand load flow, or else device by device."""
    if lacking := [name for name in island.devices if name not in models]:
        why = f"no hand model fits {listing(lacking)}."
    else:
        try:
            flow = load_flow(network_of(case, island, models))
        except SolveError as error:
            why, found.stuck = str(error), True
        else:
            found.comparisons += islands.compare_flow(observed, flow, tolerance)
            return flow
    found.skip(("load flow", *islands.DYNAMICS), where, why)
    for name in filter(models.__contains__, island.devices):
        found.comparisons += devices.compare_equilibrium(observed[name], models[name], tolerance)
    return None
