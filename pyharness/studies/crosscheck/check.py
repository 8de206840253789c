"""The cross-check: which comparisons a case allows, in their order."""

from collections.abc import Mapping

from pyharness.analytic.registry import hand_models
from pyharness.case.case import Case
from pyharness.errors import CaseError
from pyharness.linear.state_space import MAX_DENSE_STATES
from pyharness.steady.point import Point, steady_state
from pyharness.studies.crosscheck import devices
from pyharness.studies.crosscheck.comparison import SYSTEM
from pyharness.studies.crosscheck.islands import IslandCheck
from pyharness.studies.crosscheck.own import check_own
from pyharness.studies.crosscheck.result import CrossCheck, Findings
from pyharness.studies.crosscheck.supplied import Source

TOLERANCE = 1e-8
MAX_STATES = 2000


def crosscheck(
    case: Case | Point,
    matrices: Mapping[str, Source] | None = None,
    *,
    tolerance: float = TOLERANCE,
    max_states: int = MAX_STATES,
) -> CrossCheck:
    """Compare the FMUs with the hand-derived model: the operating point, each device's A, B, C and
    D, the assembled matrix, its eigenvalues, and the response to a small step.

    `matrices` holds your own derivations, by a device's name or pattern, or `"system"`. Each is a
    `.npz` or `.mat` file, a dict or a DataFrame, or a function of the parameters and the operating
    point that returns one. It has `states` and `A`, and perhaps `inputs`, `outputs`, `B`, `C`, `D`.

    An entry may be off by `tolerance` of its size. In an island with more than `max_states`
    states, only the operating point and the devices are compared.
    """
    if not 1e-12 <= tolerance <= 0.1:
        raise CaseError(f"tolerance is {tolerance:g}, but must be between 1e-12 and 0.1.")
    if not 0 <= max_states <= MAX_DENSE_STATES:
        raise CaseError(
            f"max_states is {max_states:,}, but must be between 0 and {MAX_DENSE_STATES:,}."
        )
    matrices = {} if matrices is None else matrices
    if not isinstance(matrices, Mapping) or not all(isinstance(key, str) for key in matrices):
        raise CaseError('matrices must be a dict, such as {"inv1": ...} or {"system": ...}.')
    point = case if isinstance(case, Point) else steady_state(case)
    observed, found = devices.observe(point), Findings()
    supplied = check_own(point, observed, matrices, tolerance, found)
    models, reasons = hand_models(point.case)
    for name, seen in observed.items():
        if name not in models:
            if name not in supplied and SYSTEM not in matrices:
                short = seen.device.model.short_name
                found.unchecked[name] = reasons.get(name, f"{short} has no hand model")
        elif (structure := devices.compare_structure(seen, models[name])).failed:
            found.comparisons.append(structure)
            del models[name]
        elif name not in supplied:
            found.comparisons += devices.compare_matrices(seen, models[name], tolerance)

    live = [island for island in point.case.islands if island.reference]
    checker = IslandCheck(point, observed, models, tolerance, found)
    for island in live:
        where = f" (island of {island.reference})" if len(live) > 1 else ""
        checker.check(island, where, max_states, dynamics=SYSTEM not in matrices)
    return CrossCheck(point, found)
