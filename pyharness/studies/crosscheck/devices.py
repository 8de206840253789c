"""Each device by itself, at the voltages and currents that the FMUs find at its ports."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pyharness.analytic.hand_model import HandModel, Terminals
from pyharness.analytic.load_flow import law_sizes
from pyharness.case.device import Device
from pyharness.dae.network import opened
from pyharness.dae.unknowns import Key, Kind
from pyharness.dae.variables import Probe, port_currents
from pyharness.linear.descriptor import device_blocks
from pyharness.steady.point import Point
from pyharness.studies.crosscheck.comparison import (
    DEVICE,
    POINT,
    Comparison,
    Difference,
    StateSpace,
    compare,
    compare_entries,
)

_ANGLE = "delta"
"""What every hand model calls the angle of its own frame."""


@dataclass(frozen=True, eq=False)
class Observed:
    """A device in service, as its FMU has it at the steady state."""

    device: Device
    model: StateSpace
    values: Mapping[str, float]
    """The values of its states, of `vD`, `vQ`, `iD` and `iQ` at each port, and of `omega`."""
    scale: Mapping[str, float]
    """A typical size of each of `values`."""

    def terminals(self) -> Terminals:
        """Return the port voltages and currents, the speed and the angle, for a hand model."""
        return self._terminals(self.values)

    def typical(self) -> Terminals:
        """Return the typical size of each of the `terminals`."""
        return self._terminals(self.scale)

    def _terminals(self, values: Mapping[str, float]) -> Terminals:
        model = self.device.model
        v, i = (
            tuple(complex(values[f"{port}.{x}D"], values[f"{port}.{x}Q"]) for port in model.ports)
            for x in "vi"
        )
        return Terminals(
            v, i, values["omega"], values[model.traits.angle] if model.traits.grid_forming else 0.0
        )


def observe(point: Point) -> dict[str, Observed]:
    """Collect the FMU's matrices and operating point for every device in service."""
    case, observed = point.case, {}
    blocks = device_blocks(point)
    with opened(case, point._state) as (network, z):
        layout = network.layout
        wanted = [reading for device in network.devices for reading in port_currents(device)]
        currents = iter(Probe(network, wanted).at(0.0, z).tolist())
        power = network.rating / max(1, sum(d.traits.grid_forming for d in network.devices))
        for device, member in zip(network.devices, layout.members, strict=True):
            block = blocks[device.name]
            places = {
                name: layout.index[Key(Kind.STATE, device.name, path)]
                for name, path in zip(block.states, member.component.states, strict=True)
            }
            speed = "system.omega" if "omega" in places else "omega"  # A state keeps its name.
            places[speed] = layout.speed_at[device.buses[0]] if device.buses else layout.speeds[0]
            values, scale = {}, {}
            for port, bus in zip(device.model.ports, device.buses, strict=True):
                for axis, k in zip(device.model.domain.axes, layout.buses[bus], strict=True):
                    places[f"{port}.v{axis}"] = k
                    values[f"{port}.i{axis}"] = next(currents)
                    scale[f"{port}.i{axis}"] = power / case.nominal_voltage(bus)
            observed[device.name] = Observed(
                device,
                StateSpace.of(block),
                values | {name: float(z[k]) for name, k in places.items()},
                scale | {name: float(network.scale[k]) for name, k in places.items()},
            )
    return observed


def compare_structure(seen: Observed, model: HandModel) -> Comparison:
    """Check that both have the same states, and take the same quantity in at each port."""
    fmu, hand = (*seen.model.states, *seen.model.inputs), (*model.states, *_signals(model)[0])
    lacking = [(name, seen.values[name], math.nan) for name in fmu if name not in hand]
    lacking += [(name, math.nan, 0.0) for name in hand if name not in fmu]
    differences = tuple(
        Difference(DEVICE, seen.device.name, "", name, "(only one side has it)", ours, theirs)
        for name, ours, theirs in lacking
    )
    return Comparison(DEVICE, 0, math.inf if lacking else 0.0, len(lacking), differences)


def compare_matrices(seen: Observed, model: HandModel, tolerance: float) -> list[Comparison]:
    """Compare a device's A, B, C and D with its hand model's.

    Both are taken at the FMU's terminal values, so that an error in one device does not show in the
    others.
    """
    matrices = model.matrices(seen.terminals())
    hand = StateSpace(model.states, *_signals(model), {m: getattr(matrices, m) for m in "ABCD"})
    return compare_entries(DEVICE, seen.model, hand, seen.scale, tolerance, seen.device.name)


def compare_equilibrium(seen: Observed, model: HandModel, tolerance: float) -> list[Comparison]:
    """Check that the hand model is at rest at the FMU's terminal values, with the same states."""
    at, name = seen.terminals(), seen.device.name
    states = dict(zip(model.states, model.equilibrium(at).tolist(), strict=True))
    law = model.law(at)
    rows = [f"steady-state equation {k + 1}" for k in range(law.size)]
    allowed = tolerance * law_sizes(model, at, seen.typical())
    return [
        compare_values(seen.values, states, seen.scale, tolerance, name),
        compare(POINT, np.zeros_like(law), law, allowed, rows, device=name),
    ]


def compare_values(
    fmu: Mapping[str, float],
    hand: Mapping[str, float],
    scale: Mapping[str, float],
    tolerance: float,
    device: str,
) -> Comparison:
    """Compare values at the operating point. Angles that differ by whole turns are equal.

    Each may be off by `tolerance` times the sum of its magnitude and its typical size.
    """
    names = list(hand)
    ours, theirs, sizes = (np.array([side[n] for n in names]) for side in (fmu, hand, scale))
    if _ANGLE in hand:
        theirs[names.index(_ANGLE)] += math.tau * np.round((fmu[_ANGLE] - hand[_ANGLE]) / math.tau)
    return compare(POINT, ours, theirs, tolerance * (abs(ours) + sizes), names, device=device)


def _signals(model: HandModel) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the names of a hand model's inputs, and those of its outputs."""
    declared = model.device.model
    inputs, outputs = (
        tuple(
            f"{port}.{quantities[port in model.sets_voltage]}{axis}"
            for port in declared.ports
            for axis in declared.domain.axes
        )
        for quantities in ("vi", "iv")
    )
    return (*inputs, "omega"), (*outputs, "w") if declared.traits.grid_forming else outputs
