"""Whole islands, and what signals join to them: operating point, matrix, modes and response."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pyharness.analysis.modal.modes import modes_of
from pyharness.analytic.assembly import eigenvalues, state_matrix
from pyharness.analytic.compact import misfit
from pyharness.analytic.hand_model import HandModel
from pyharness.analytic.load_flow import LoadFlow, load_flow
from pyharness.analytic.network import Group, network_of
from pyharness.case.case import Case
from pyharness.errors import SolveError, listing
from pyharness.frozen import Frozen
from pyharness.linear.descriptor import pencil
from pyharness.linear.named_matrices import StateSpace
from pyharness.linear.state_space import reduced
from pyharness.steady.point import Point, steady_state
from pyharness.studies.crosscheck.compact import compare_compact
from pyharness.studies.crosscheck.comparison import (
    EIGENVALUES,
    FINITE_DIFFERENCE_ROUNDING,
    MATRIX,
    RESPONSE,
    SYSTEM,
    Comparison,
    compare_eigenvalues,
    compare_entries,
)
from pyharness.studies.crosscheck.devices import Observed, compare_equilibrium, compare_values
from pyharness.studies.crosscheck.response import compare_response, respond
from pyharness.studies.crosscheck.result import Findings
from pyharness.studies.crosscheck.terms import network_terms, state_scale

_DYNAMICS = (MATRIX, EIGENVALUES, RESPONSE)
_LARGEST_ROUNDING_GAP = 1e-8
"""Two operating points that lie closer than this, in per unit, differ only by rounding."""
_GAP_MAGNIFICATION = 10
"""How many times that gap the entries of the two state matrices may differ by."""
_FINITE_DIFFERENCE_TOLERANCE = 1e-6
"""It replaces the tolerance for eigenvalues, where an FMU has no symbolic Jacobian."""
_NO_STEADY_STATE = (
    "its own steady state is the FMU's, since matrices give none. The other devices are checked to "
    "be at rest beside it."
)


@dataclass(frozen=True)
class IslandCheck:
    """Compares whole islands with their hand models, and adds what it finds to `found`."""

    point: Point
    observed: Mapping[str, Observed]
    models: Mapping[str, HandModel]
    tolerance: float
    found: Findings

    def check(self, group: Group, max_states: int, dynamics: bool) -> None:
        """Compare one group's load flow, and with `dynamics` its matrix, modes and response.

        Without a hand load flow, each device is only checked to be at rest.
        """
        found, modelled = self.found, [name for name in group.devices if name in self.models]
        if not group.islands:
            self._check_at_rest(modelled)
            return
        several = sum(bool(island.reference) for island in self.point.case.islands) > 1
        where = f" (island of {group.islands[0].reference})" * several
        size = sum(len(self.models[name].states) for name in modelled)
        flow = self._load_flow(group, flat=size <= max_states)
        if isinstance(flow, str):
            found.skip(("load flow", *_DYNAMICS * dynamics), where, flow)
            self._check_at_rest(modelled)
            return
        rounding = max(self.observed[name].rounding for name in modelled)
        if own := [name for name in modelled if not self.models[name].stock]:
            found.notes += [(name, _NO_STEADY_STATE) for name in own]
            self._check_at_rest(modelled)
        else:
            found.comparisons += (values := _compare_flow(self.observed, flow, self.tolerance))
            # Each matrix is taken at its own operating point, and inherits that one's rounding.
            # Beside a grid, a small droop gain magnifies it.
            gap = self.tolerance * max(comparison.worst for comparison in values)
            rounding += _GAP_MAGNIFICATION * gap if gap < _LARGEST_ROUNDING_GAP else 0
        if dynamics and size > max_states:
            why = f"{size:,} states are more than {max_states:,}."
            found.skip(_DYNAMICS, where, f"{why} `pyharness crosscheck --max-states` allows more.")
        elif dynamics:
            self._check_dynamics(group, flow, rounding, where)

    def _check_at_rest(self, names: list[str]) -> None:
        for name in names:
            if (model := self.models[name]).stock:
                seen = self.observed[name]
                self.found.comparisons += compare_equilibrium(seen, model, self.tolerance)

    def _load_flow(self, group: Group, flat: bool) -> LoadFlow | str:
        """Solve the hand model's load flow, or return the reason why there is none.

        A `flat` start also tests that the FMUs found the usual solution. Where that start fails or
        would cost too much, Newton's method starts from the FMUs' point. That is still a test,
        because it stays there only if the point solves the hand model too. With a user's matrices
        among the models, the result is the FMUs' point itself.
        """
        if lacking := [name for name in group.devices if name not in self.models]:
            return f"no built-in hand model fits {listing(lacking)}. Give its A, B, C and D."
        network = network_of(self.point.case, group, self.models)
        found = {n: self.observed[n].terminals(model) for n, model in network.models.items()}
        if not network.stock:
            return LoadFlow(network, found)
        if flat:
            with suppress(SolveError):
                return load_flow(network)
        try:
            return load_flow(network, found)
        except SolveError as error:
            self.found.stuck = True
            return str(error)

    def _check_dynamics(self, group: Group, flow: LoadFlow, rounding: float, where: str) -> None:
        """Compare the matrix, the eigenvalues and the response. If one fails, skip the rest."""
        found, tolerance, remaining = self.found, self.tolerance, list(_DYNAMICS)
        try:
            model = pencil(_alone(self.point, group))
            if model.doubts or model.ticks:
                why = "matrices do not describe a clock or a dead time."
                found.skip(_DYNAMICS, where, why)
                return
            linear = reduced(model)
            scale = state_scale(model)
            hand = state_matrix(flow, linear.states)
            ours, theirs = (StateSpace(linear.states, (), (), {"A": A}) for A in (linear.A, hand.A))
            found.comparisons += compare_entries(
                MATRIX,
                ours,
                theirs,
                scale,
                tolerance,
                rounding=rounding,
                cancelled=network_terms(model),
            )
            remaining.remove(MATRIX)

            modes = modes_of(model).eigenvalues
            if not modes.size:
                return
            by_hand = eigenvalues(flow)
            coarse = rounding >= FINITE_DIFFERENCE_ROUNDING and not flow.network.stock
            allowed = max(tolerance, _FINITE_DIFFERENCE_TOLERANCE * coarse)
            found.comparisons.append(compare_eigenvalues(modes, by_hand, allowed))
            found.spectra.append((modes, by_hand))
            remaining.remove(EIGENVALUES)

            if len(group.islands) == 1 and not misfit(flow.network):
                found.comparisons += compare_compact(
                    flow.network, model, ours, modes, scale, tolerance, rounding
                )

            response = respond(model.point, flow, hand, scale, np.append(modes, by_hand))
        except SolveError as error:
            found.skip(tuple(remaining), where, str(error))
            found.stuck = True
            return
        if isinstance(response, str):
            found.skip((RESPONSE,), where, response)
        else:
            found.comparisons.append(compare_response(response))
            found.responses.append(response)


def _compare_flow(
    observed: Mapping[str, Observed], flow: LoadFlow, tolerance: float
) -> list[Comparison]:
    """Compare the frequency, each bus's voltage, and each device's states, currents and signals."""
    devices = []
    buses: dict[str, Comparison] = {}
    for name, model in flow.network.models.items():
        seen, at = observed[name], flow.terminals[name]
        hand = dict(zip(model.states, model.equilibrium(at).tolist(), strict=True)) | {**at.signals}
        for port, bus, v, i in zip(
            seen.device.model.ports, seen.device.buses, at.v, at.i, strict=True
        ):
            hand |= {f"{port}.iD": i.real, f"{port}.iQ": i.imag}
            if bus not in buses:
                fmu, scale = (
                    {axis: side[f"{port}.{axis}"] for axis in ("vD", "vQ")}
                    for side in (seen.values, seen.scale)
                )
                by_hand = {"vD": v.real, "vQ": v.imag}
                buses[bus] = compare_values(fmu, by_hand, scale, tolerance, bus)
        devices.append(compare_values(seen.values, hand, seen.scale, tolerance, name))
    speeds = []
    for name in flow.network.references:
        source, speed = observed[name], {"omega": flow.terminals[name].omega}
        speeds.append(compare_values(source.values, speed, source.scale, tolerance, SYSTEM))
    return [*speeds, *buses.values(), *devices]


def _alone(point: Point, group: Group) -> Point:
    """Return the steady state with all other devices switched off, so that runs use its frame."""
    case, members = point.case, set(group.devices)
    if not any(d.connected and name not in members for name, d in case.devices.items()):
        return point
    case = _without_others(case, members)
    others = [name for name, d in case.devices.items() if d.connected and name not in members]
    return steady_state(case.with_values({f"{name}.connected": False for name in others}), point)


def _without_others(case: Case, members: set[str]) -> Case:
    """Remove the devices beyond `members`, other than those that a signal or a relay names.

    A run reads even the devices that are off, so each island would cost as much as all of them.
    """
    if case._before or case.controllers:  # Either may name any device.
        return case
    kept = members | {name for wire in case.wires for name in (wire.source, wire.device)}
    kept |= {name for relay, tripped in case.trips.items() for name in (relay, *tripped)}
    devices = Frozen((name, device) for name, device in case.devices.items() if name in kept)
    used = {bus for device in devices.values() for bus in device.buses}
    buses = Frozen((bus, level) for bus, level in case.buses.items() if bus in used)
    return replace(case, devices=devices, buses=buses, scenarios=Frozen(), batches=Frozen())
