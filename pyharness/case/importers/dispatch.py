"""Finishing a draft at its load flow.

The load flow is the steady state of a case in which slacks are ideal grids, and the other
generators are machines too large to reach a limit. A layer above solves it.
"""

import cmath
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

from pyharness.case.case import Case
from pyharness.case.importers import devices, generators
from pyharness.case.importers.conversion import Conversion
from pyharness.case.importers.devices import Branch, Entry
from pyharness.case.importers.draft import Draft
from pyharness.case.importers.generators import Generator
from pyharness.errors import SolveError, entry, listing

_OVERSIZE = 100
"""The rating of the machines on each bus in the load flow, over the power of its whole network."""
_MOST_ROUNDS = 30
_SETTLED = 1e-5
"""The per-unit change of voltage at which the rounds end. The error that remains is its square."""
_HELD = 1e-6
"""The per-unit distance from its set-point within which a grid gets its last correction."""
_SAME_SOLUTION = 1e-3
"""The per-unit distance within which a load flow counts as the one that a file has stored."""
_SAME_POWER = 1e-3
"""The share of a generator's power within which a steady state counts as the load flow."""
_LEAST_SHARE = 1e-3
"""The least rating that is assumed for a machine, as a share of its network's power."""


@dataclass(frozen=True)
class Flow:
    """A load flow."""

    voltages: Mapping[str, complex]
    """The per-unit voltage of each bus, in the positive sequence. A dead one has none, or 0."""
    powers: Mapping[str, complex]
    """The P + jQ that each connected generator delivers, in W and var."""

    def voltage(self, bus: str) -> complex:
        """Give a bus's per-unit voltage, or 1 if it is dead."""
        return self.voltages.get(bus) or 1 + 0j


def finished(draft: Draft, solve: Callable[[Case], Flow]) -> Conversion:
    """Make the case of a draft, which is used up.

    Args:
        solve: Gives a case's steady state. It is called only if a device depends on the load flow.
    """
    with entry(draft.source):
        flow, solved = Flow(draft.stored, {}), False
        if draft.generators or draft.demands:
            try:
                flow, solved = _load_flow(draft, solve), True
            except SolveError as error:
                draft.notes.append(
                    "its load flow was not found, so generators and loads have the file's powers "
                    f"and voltages, and the case may not be at rest there. {error}"
                )
            else:
                _compare_with_stored(draft, flow)
        _place_grids(draft, solve)
        _place_generators(draft, flow)
        _place_loads(draft, flow)
        _choose_fidelity(draft)
        case = draft.case(draft.devices)
        if solved:
            _compare_with_case(draft, flow, partial(solve, case))
    converted: dict[str, Counter[str]] = defaultdict(Counter)
    for name, device in case.devices.items():
        converted[draft.origins[name].kind][device.model.short_name] += 1
    return Conversion(
        case,
        {kind: dict(models) for kind, models in converted.items()},
        {what: names for what, names in draft.assumed.items() if names},
        dict(draft.left_out),
        tuple(draft.notes),
        draft.options,
    )


def _load_flow(draft: Draft, solve: Callable[[Case], Flow]) -> Flow:
    """Solve until no further generator reaches a limit, and the constant currents have settled."""
    flow = Flow(draft.stored, {})
    buses = [draft.devices[name]["bus"] for name, load in draft.demands.items() if load.current]
    for _ in range(_MOST_ROUNDS):
        before, flow = flow, solve(_load_flow_case(draft, flow))
        moves = [abs(abs(flow.voltage(bus)) - abs(before.voltage(bus))) for bus in buses]
        limited = _beyond_limits(draft, flow) if draft.enforces_limits else {}
        for name, limit in limited.items():
            generator = draft.generators[name]
            power = complex(generator.power.real, limit)
            draft.generators[name] = replace(generator, power=power, voltage=None)
        if not limited and max(moves, default=0) < _SETTLED:
            return flow
    raise SolveError(f"It did not settle in {_MOST_ROUNDS} rounds.")


def _load_flow_case(draft: Draft, near: Flow) -> Case:
    """Give the case whose steady state is the load flow.

    A generator on a slack's busbar keeps its Q. A constant current is the power and the
    admittance that have its value and slope at `near`.
    """
    entries, ratings = dict(draft.devices), _oversized_ratings(draft)
    ideal = {n: v for n, v in draft.connected().items() if v["model"] in ("Grid", "Breaker")}
    held = {bus for busbar in draft.islands(ideal) if busbar.reference for bus in busbar.buses}
    for name, generator in draft.generators.items():
        nominal = draft.voltages[entries[name]["bus"]]
        if generator.angle is not None and generator.voltage:
            values = devices.grid(generator.voltage * nominal, generator.angle)
        elif generator.voltage and entries[name]["bus"] not in held:
            dispatch = _dispatch(generator.power, generator.voltage * nominal)
            values = generators.CONDENSER | dispatch | {"rating": ratings[name]}
        else:
            values = {"model": "PowerLoad", "P": -generator.power.real, "Q": -generator.power.imag}
        entries[name] = entries[name] | values
    for name, load in draft.demands.items():
        place = entries[name]
        voltage = abs(near.voltage(place["bus"]))
        power = load.power + load.current * voltage / 2
        entries[name] = place | {"model": "PowerLoad", "P": power.real, "Q": power.imag}
        if passive := load.admittance + load.current / voltage / 2:
            values = {"model": "Admittance", "P": passive.real, "Q": passive.imag}
            entries[f"{name} admittance"] = place | values
    return draft.case(entries, fidelity="rms")


def _oversized_ratings(draft: Draft) -> dict[str, float]:
    """Give the ratings for the load flow. On one bus, they keep the generators' proportions."""
    whole = _network_power(draft)
    sizes = {name: max(g.size, _LEAST_SHARE * whole) for name, g in draft.generators.items()}
    buses = {name: draft.devices[name]["bus"] for name in sizes}
    plants: dict[str, float] = defaultdict(float)
    for name, size in sizes.items():
        plants[buses[name]] += size
    return {name: _OVERSIZE * whole * size / plants[buses[name]] for name, size in sizes.items()}


def _network_power(draft: Draft) -> float:
    """Give the sum of all the powers that the draft states, in VA."""
    powers = [complex(v.get("P", 0), v.get("Q", 0)) for v in draft.devices.values()]
    powers += [generator.power for generator in draft.generators.values()]
    return sum(map(abs, [*powers, *(load.at(1) for load in draft.demands.values())])) or 1e6


def _place_grids(draft: Draft, solve: Callable[[Case], Flow]) -> None:
    """Raise the voltage behind each grid's impedance by its drop, so that it holds its bus."""
    held = {name: voltage for name, voltage in draft.held.items() if name in draft.connected()}
    if not held:
        return
    emfs = dict(held)
    try:
        for _ in range(_MOST_ROUNDS):
            flow, misses = solve(draft.case(draft.devices)), []
            for name, wanted in held.items():
                values = draft.devices[name]
                misses.append(wanted - flow.voltage(values["bus"]))
                emfs[name] += misses[-1]
                size, angle = cmath.polar(emfs[name] * draft.voltages[values["bus"]])
                values |= devices.grid(size, math.degrees(angle))
            if max(map(abs, misses)) < _HELD:
                what = "a voltage behind its impedance that gives its set-point at this load"
                draft.assumed[what] += held
                return
        raise SolveError(f"It did not settle in {_MOST_ROUNDS} rounds.")
    except SolveError as error:
        draft.notes.append(
            f"its load flow was not found, so {listing(held)} may not hold the set voltage. {error}"
        )


def _beyond_limits(draft: Draft, flow: Flow) -> dict[str, float]:
    """Give the limit of reactive power, in var, that each generator passes to hold its voltage."""
    passed = {}
    for name, generator in draft.generators.items():
        if name in flow.powers and generator.voltage and generator.angle is None:
            (least, most), reactive = generator.reactive_limits, flow.powers[name].imag
            if not least <= reactive <= most:
                passed[name] = least if reactive < least else most
    return passed


def _compare_with_stored(draft: Draft, flow: Flow) -> None:
    """Warn if the load flow is not the solution that the file holds."""
    distances = {
        bus: abs(flow.voltages[bus] - stored)
        for bus, stored in draft.stored.items()
        if flow.voltages.get(bus)
    }
    worst = max(distances, key=distances.__getitem__, default="")
    if worst and distances[worst] > _SAME_SOLUTION:
        beyond = listing(_beyond_limits(draft, flow))
        draft.notes.append(
            f"its load flow differs from the voltages in the file by up to {distances[worst]:.2g} "
            f"pu, at bus {worst}. Taps and switched shunts stay as they are, and no limit of "
            f"reactive power is enforced{f' (exceeded: {beyond})' if beyond else ''}. Solve the "
            "file before saving it."
        )


def _compare_with_case(draft: Draft, flow: Flow, solve_case: Callable[[], Flow]) -> None:
    """Warn if the finished case does not rest at the load flow, as at a limit of a governor."""
    try:
        found = solve_case()
    except SolveError as error:
        draft.notes.append(f"its load flow was found, but not with its dynamic models. {error}")
        return
    least = _LEAST_SHARE * _network_power(draft)
    for name, power in flow.powers.items():
        miss = 0 if draft.generators[name].step_up else abs(found.powers[name] - power)
        if miss > _SAME_POWER * max(abs(power), least):
            draft.notes.append(
                f"its steady state is not its load flow: {name} delivers "
                f"{_megawatts(found.powers[name])}, and not {_megawatts(power)}. A limit of a "
                "governor or an exciter may be the cause."
            )
            return


def _megawatts(power: complex) -> str:
    return f"{power.real / 1e6:.5g} MW and {power.imag / 1e6:.5g} Mvar"


def _place_generators(draft: Draft, flow: Flow) -> None:
    """Give each generator its device, and each island without a grid one machine as its slack."""
    least = _LEAST_SHARE * _network_power(draft)
    for name, generator in draft.generators.items():
        power, bus = flow.powers.get(name, generator.power), draft.devices[name]["bus"]
        if generator.angle is None:
            power = complex(generator.power.real, power.imag)
        voltage = flow.voltage(bus)
        if generator.voltage:
            voltage *= generator.voltage / abs(voltage)
        if generator.step_up:
            bus, voltage, power = _add_step_up(draft, name, voltage, power)
        if generator.dynamics is None:
            generator = _with_assumed_data(draft, name, power, abs(voltage), least)
        values = _source(generator, voltage, power, draft.voltages[bus])
        draft.devices[name] = draft.devices[name] | values | {"bus": bus}
    for island in draft.islands(draft.connected()):
        machines = (name for name in island.devices if name in draft.generators)
        slacks = [name for name in machines if draft.generators[name].angle is not None]
        if slacks and not island.reference:
            draft.devices[slacks[0]]["slack"] = True


def _with_assumed_data(
    draft: Draft, name: str, power: complex, voltage: float, least: float
) -> Generator:
    generator = draft.generators[name]
    rating = generators.sufficient_rating(generator, power, voltage, least)
    dynamics, what = generators.assumed_dynamics(rating, power.real)
    draft.assumed[what].append(name)
    if rating != generator.rating:
        why = (
            "the stated one is too small for its load flow" if generator.rating else "none is given"
        )
        draft.assumed[f"a rating, as {why}"].append(f"{name} ({rating / 1e6:g} MVA)")
    return replace(generator, rating=rating, dynamics={"model": "SynchronousMachine"} | dynamics)


def _source(generator: Generator, voltage: complex, power: complex, nominal: float) -> Entry:
    """Give the device that delivers a power at a per-unit voltage, on a bus of `nominal` V."""
    dynamics = generator.dynamics or {}
    if dynamics["model"] == "PowerSource":
        return dynamics | {"P": power.real, "Q": power.imag}
    if dynamics["model"] == "Grid":
        emf = voltage + generator.impedance * (power / generator.rating / voltage).conjugate()
        ohms = generator.impedance * nominal**2 / generator.rating
        source = devices.grid(abs(emf) * nominal, math.degrees(cmath.phase(emf)))
        return source | {"R": ohms.real, "X": ohms.imag}
    values = dynamics | {"rating": generator.rating} | _dispatch(power, abs(voltage) * nominal)
    return values if generator.voltage else values | {"holdsVoltage": False}


def _dispatch(power: complex, voltage: float) -> Entry:
    """Give a machine's set-points. By Q0, machines on one bus share as they do in the load flow."""
    return {"P0": power.real, "V0": voltage, "Q0": power.imag}


def _add_step_up(
    draft: Draft, name: str, voltage: complex, power: complex
) -> tuple[str, complex, complex]:
    """Add a generator's own transformer, and give its terminals' bus, voltage and power."""
    generator, place, element = draft.generators[name], draft.devices[name], draft.origins[name]
    impedance, ratio = generator.step_up or (0j, 1)
    nominal, rating = draft.voltages[place["bus"]], generator.rating
    terminals = draft.add_bus(element, f"{name} terminals", nominal)
    series = devices.per_unit_transformer(impedance, rating, (nominal, nominal), ratio, 0, rating)
    step_up = draft.unique_name(element, f"{name} step-up")
    draft.add_branch(step_up, Branch(series), (place["bus"], terminals), True)
    current = (power / rating / voltage * ratio).conjugate()
    behind = voltage / ratio + impedance * current
    return terminals, behind, behind * current.conjugate() * rating


def _place_loads(draft: Draft, flow: Flow) -> None:
    """Give each load the devices that draw its power at its solved voltage."""
    for name, load in draft.demands.items():
        place = draft.devices[name]
        voltage = abs(flow.voltage(place["bus"]))
        if draft.loads == "power":
            found = devices.constant_power(load.at(voltage))
        else:
            found = devices.constant_impedance(load.at(voltage) / voltage**2)
        first, *others = found or [{"model": "Load", "P": 0.0}]
        draft.devices[name] = place | first
        for values in others:
            draft.add(draft.origins[name], place | values, place["connected"])


def _choose_fidelity(draft: Draft) -> None:
    """Set the case to rms if it has a device that holds at nominal frequency only."""
    names = [n for n, v in draft.connected().items() if v["model"] in devices.PHASOR_MODELS]
    if names:
        draft.system["fidelity"] = "rms"
        what = "a negative resistance or reactance as a fixed phasor, which holds at rms only"
        draft.assumed[what] += names
