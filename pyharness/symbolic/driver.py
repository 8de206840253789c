"""A device's equations and matrices as formulas."""

from pyharness.case.case import Case
from pyharness.errors import CaseError, entry, listing, shown
from pyharness.linear.device_model import device_models
from pyharness.steady.point import Point, steady_state
from pyharness.symbolic.listing import Listing
from pyharness.symbolic.result import Equations
from pyharness.symbolic.verification import verified


def equations(case: Case | Point, device: str | None = None) -> Equations:
    """Give a device's equations and its A, B, C and D as SymPy formulas, in the model's own names.

    They are read from the compiler's sorted equations, and verified against the FMU's Jacobian.
    Each condition takes the branch that holds in the steady state.

    Args:
        case: A dq case, or a steady state of one.
        device: The name of a device in service. A case of one device needs none.
    """
    loaded = case.case if isinstance(case, Point) else case
    loaded.capabilities.linear_model.require()
    name, *others = loaded.device_names(["*" if device is None else device])
    if others:
        raise CaseError(f"Name one device, out of {listing([name, *others])}.")
    if not loaded.in_service(name):
        raise CaseError(f"{shown(name)} is out of service, and so has no operating point.")
    point = case if isinstance(case, Point) else steady_state(case)
    with device_models(point) as (_, _, model_of), entry(name):
        found = verified(model_of(name))
    own = (warning for warning in point.warnings if warning.place == name)
    model = loaded.devices[name].model.short_name
    return Equations(
        point, (*found.warnings, *own), Listing(name, model, found.formulas, found.values)
    )
