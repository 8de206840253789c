"""The comparison with a user's own matrices, for devices or for the whole system."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pyharness.analysis.modal.modes import modes_of
from pyharness.errors import CaseError, entry, listing, shown
from pyharness.frozen import Frozen
from pyharness.linear.constraints import constraints
from pyharness.linear.descriptor import Pencil, pencil
from pyharness.linear.state_space import reduced
from pyharness.steady.point import Point
from pyharness.studies.crosscheck.comparison import (
    DEVICE,
    MATRIX,
    RESPONSE,
    ROUNDING,
    SYSTEM,
    StateSpace,
    compare_eigenvalues,
    compare_entries,
)
from pyharness.studies.crosscheck.devices import Observed
from pyharness.studies.crosscheck.result import Findings
from pyharness.studies.crosscheck.supplied import Source, check_known, label, state_space, supplier
from pyharness.studies.crosscheck.terms import network_terms, state_scale

_DIFFERENCED = 1e-8
"""The rounding of a system's B, C and D, which come from finite differences."""


def check_own(
    point: Point,
    observed: Mapping[str, Observed],
    matrices: Mapping[str, Source],
    tolerance: float,
    found: Findings,
) -> set[str]:
    """Compare each source with its target. Gives the devices that have matrices of their own."""
    done: set[str] = set()
    for target, source in matrices.items():
        supply = supplier(source)
        if target == SYSTEM:
            with entry(label("the system", source)):
                _check_system(point, state_space(supply(point.case, point)), tolerance, found)
            continue
        with entry("matrices"):
            names = [name for name in point.case.device_names([target]) if name in observed]
            if not names:
                raise CaseError(f"{shown(target)} is out of service, and so has no matrices.")
            if twice := [name for name in names if name in done]:
                raise CaseError(f"{listing(twice)} is given more than once.")
        lacking: dict[str, list[str]] = {}
        for name in names:
            seen = observed[name]
            with entry(label(name, source)):
                given = supply(seen.device.parameters, Frozen(seen.values))
                hand = _fitted(state_space(given, seen.model.inputs, seen.model.outputs), seen)
            found.comparisons += compare_entries(
                DEVICE, seen.model, hand, seen.scale, tolerance, name
            )
            lacking.setdefault(_left_out(seen.model, hand), []).append(name)
        for what, devices in lacking.items():
            if what:
                found.skip((what,), f" of {listing(devices)}", "not in your matrices.")
        done.update(names)
    return done


def _fitted(hand: StateSpace, seen: Observed) -> StateSpace:
    """With the device's own names, which may come with or without `inv1.` in front."""
    states, inputs, outputs = (
        tuple(name.removeprefix(f"{seen.device.name}.") for name in names)
        for names in (hand.states, hand.inputs, hand.outputs)
    )
    check_known("state", states, seen.model.states)
    check_known("input", inputs, seen.model.inputs)
    check_known("output", outputs, seen.model.outputs)
    if missing := [name for name in seen.model.states if name not in states]:
        raise CaseError(f"the states lack {listing(missing)}.")
    if not any(values.size for values in hand.matrices.values()):
        raise CaseError("the device has no states, so give its D.")
    return StateSpace(states, inputs, outputs, hand.matrices)


def _left_out(fmu: StateSpace, hand: StateSpace) -> str:
    """The matrices that `hand` lacks, or has only in part."""
    sizes = {key: values.size for key, values in hand.matrices.items()}
    return ", ".join(
        f"part of {key}" if key in sizes else key
        for key, values in fmu.matrices.items()
        if sizes.get(key, 0) < values.size
    )


def _check_system(point: Point, hand: StateSpace, tolerance: float, found: Findings) -> None:
    inputs = hand.inputs if {"B", "D"} & set(hand.matrices) else ()
    outputs = hand.outputs if {"C", "D"} & set(hand.matrices) else ()
    model = pencil(point, inputs, outputs)
    if (len(model.inputs), len(model.outputs)) != (len(inputs), len(outputs)):
        raise CaseError("each input and each output must name one quantity, and no other may.")
    hand = replace(hand, inputs=model.inputs, outputs=model.outputs)
    names = model.layout.state_names
    check_known("state", hand.states, names)
    held = {names[k] for k in model.layout.fixed}
    fmu = _in_states(model, [name for name in hand.states if name not in held], held)
    if dropped := sorted(set(hand.states) - set(fmu.states)):
        why = "the FMUs' model holds this angle at its steady value."
        found.skip(("row and column",), f" of {listing(dropped)}", why)
        hand = hand.only([name for name in hand.states if name not in dropped])

    scale, terms = state_scale(model), network_terms(model)
    for name in model.inputs:
        injected = name.rpartition(".")[0] in point.case.buses
        scale[name] = 1.0 if injected else abs(point.case[name]) or 1.0
    for key, values in hand.matrices.items():
        one = replace(hand, matrices={key: values})
        rounding = ROUNDING if key == "A" else _DIFFERENCED
        found.comparisons += compare_entries(
            MATRIX, fmu, one, scale, tolerance, rounding=rounding, cancelled=terms
        )

    A = hand.only([name for name in hand.states if name not in held]).matrices["A"]
    modes, by_hand = modes_of(model).eigenvalues, np.linalg.eigvals(A).astype(complex)
    rounding = ROUNDING * abs(by_hand).max(initial=0)
    found.comparisons.append(compare_eigenvalues(modes, by_hand, tolerance, rounding))
    found.spectra.append((modes, by_hand))
    found.skip((RESPONSE,), "", "your matrix has no nonlinear model behind it.")


def _in_states(model: Pencil, wanted: list[str], held: set[str]) -> StateSpace:
    """The FMUs' model in the user's choice of independent states, and the angles that it holds."""
    linear, names = reduced(model), model.layout.state_names
    own = [name for name in linear.states if name not in held]
    if set(own) == set(wanted):
        return StateSpace.of(linear)
    missing, extra = (
        listing(name for name in one if name not in other)
        for one, other in ((own, set(wanted)), (wanted, set(own)))
    )
    if len(wanted) < len(own):
        raise CaseError(f"the system has {len(own)} free states, but these lack {missing}.")
    problem = CaseError(
        f"these states are not independent: the network ties some, such as {extra}, to others. "
        "Leave those out, or state the node_resistance that your derivation has."
    )
    if len(wanted) > len(own):
        raise problem
    try:
        weights = np.isin(names, wanted, invert=True).astype(float)
        kept, basis = constraints(model.layout, model.data).basis(model.moving, weights)
        states = tuple(names[k] for k in kept)
        back = basis[[names.index(name) for name in own]]
        forth = np.linalg.inv(back)
    except np.linalg.LinAlgError:
        raise problem from None
    if set(states) != set(wanted) or np.linalg.cond(back) > 1e9:
        raise problem
    A, B, C, D = StateSpace.of(linear).only(own).matrices.values()
    changed = {"A": forth @ A @ back, "B": forth @ B, "C": C @ back, "D": D}
    return StateSpace(states, linear.inputs, linear.outputs, changed)
