"""Laws that every generated plant must keep. `python tests/laws.py 0 1000` counts the outcomes.

Each law gives its breach in per unit of the plant's power and of each bus's voltage; or else a few
words on why it does not apply.
"""

import collections
import logging
import sys
from functools import cached_property

import numpy as np
from plants import LAST_EVENT, LIMITS, STOP, plant

import pyharness as ph

TOLERANCE, ALLOWED = 1e-8, 1e-3
RECORDED = ["*.p", "*.q", "*.voltage"]
_DECAYS = 12
"""The time constants of its slowest mode that a run must have left, for it to end at rest."""
_CHAOTIC = {"diverged", "pole_slip", "still_limiting"}
"""After what these warn of, the least difference between two runs may grow without bound."""


class Trial:
    """One plant, with the run that the laws compare others with."""

    def __init__(self, seed):
        self.seed, self.plant = seed, plant(seed)
        self.case = self.plant.case()

    @cached_property
    def run(self):
        return _run(self.case, record=RECORDED, tolerance=TOLERANCE)

    @cached_property
    def unlimited(self):
        """The devices without their limits."""
        devices = self.plant.devices
        return {n: {k: v for k, v in d.items() if k not in LIMITS} for n, d in devices.items()}

    @cached_property
    def unlimited_point(self):
        return ph.steady_state(self.plant.case(self.unlimited))

    def demand(self, name):
        """Without limits, an inverter's bridge current in per unit, and its bridge's power."""
        point, inverter = self.unlimited_point, self.plant.devices[name]
        current = np.array([point[f"{name}.filter.il{axis}"] for axis in "dq"])
        power = current @ [point[f"{name}.dc.vi[{axis}]"] for axis in (1, 2)]
        return np.hypot(*current) * self.plant.buses[inverter["bus"]] / inverter["rating"], power

    @property
    def overloaded(self):
        """Whether an inverter would have to pass its limit from the start."""
        limited = [n for n in self.plant.inverters if "limiter" in self.plant.devices[n]]
        return any(self.demand(name)[0] > self.case[f"{name}.Imax"] for name in limited)

    @property
    def codes(self):
        return {warning.code for warning in self.run.warnings}

    def beside(self, other, case=None):
        """Compare the run with that of another plant, or of another case of it."""
        run = _run(case or other.case(), record=RECORDED, tolerance=TOLERANCE)
        count = min(len(run.time), len(self.run.time))
        ours, theirs = _per_unit(self.run, self.plant), _per_unit(run, other)
        breach = max(abs(ours[name][:count] - theirs[name][:count]).max() for name in ours)
        if breach > ALLOWED and (excuse := self.codes & _CHAOTIC):
            return f"explained by {min(excuse)}"
        assert self.codes == {warning.code for warning in run.warnings}
        return breach


def _run(case, **options):
    """A deep fault drains a rectifier's dc link, and its model then refuses to go on."""
    try:
        return ph.simulate(case, **options)
    except ph.SolveError as error:
        if "the dc voltage has collapsed" not in str(error):
            raise
        return error.run


def _per_unit(result, made, names=None):
    def base(name):
        owner, _, path = name.partition(".")
        return result.case.nominal_voltage(owner) if path == "voltage" else made.power

    return {name: result[name] / base(name) for name in names or result.units}


def order(trial):
    """The order of the devices changes nothing."""
    names = list(trial.plant.devices)
    turned = names[::-1] if trial.seed % 2 else np.random.default_rng(trial.seed).permutation(names)
    return trial.beside(trial.plant, trial.plant.case({n: trial.plant.devices[n] for n in turned}))


def scaling(trial):
    """In per unit, a plant is the same at any power and voltage."""
    rng = np.random.default_rng(trial.seed)
    power = 10 ** rng.uniform(3, 8) / trial.plant.power
    return trial.beside(plant(trial.seed, power, 10 ** rng.uniform(-0.7, 0.7)))


def limits_not_reached(trial):
    """They change no steady state, however near they lie, and no run."""
    made, free, point = trial.plant, trial.unlimited, trial.unlimited_point
    near = dict(free)
    for name in made.inverters:
        (current, power), rating = trial.demand(name), free[name]["rating"]
        limits = {"Imax": 1.01 * max(current, 0.01), "Pmax": max(1.01 * power, 0.01 * rating)}
        near[name] = free[name] | LIMITS | limits | {"Pmin": min(1.01 * power, 0)}
    ours, theirs = (
        _per_unit(p, made, trial.run.units) for p in (point, ph.steady_state(made.case(near)))
    )
    breach = max(abs(ours[name] - theirs[name]) for name in ours)
    if "limiting" in trial.codes or free == made.devices:
        return breach
    in_a_run = trial.beside(made, made.case(free))
    return in_a_run if isinstance(in_a_run, str) else max(breach, in_a_run)


def ending(trial):
    """A run ends on the steady state after its events, if that is stable and nothing slipped."""
    if excuse := trial.codes & (_CHAOTIC | {"synchronism"}):
        return f"explained by {min(excuse)}"
    if trial.run.time[-1] < STOP:
        return "ended by a rectifier's error"
    modes = ph.modes(trial.case.after("events"))
    last = max(LAST_EVENT, trial.run.events[-1][0])
    if modes.dominant.real * (STOP - last) > -_DECAYS:
        return "too slow" if modes.stable else "unstable"
    ends = _per_unit(trial.run, trial.plant)
    steady = _per_unit(modes.point, trial.plant, ends)
    return max(abs(ends[name][-1] - steady[name]) for name in ends)


def batch(trial):
    """Each row of a batch is what a single run gives, with the same warnings."""
    made, metrics = trial.plant, ["inv0.q", "voltage_min", "frequency_nadir"]
    values = [share * made.devices["inv0"]["rating"] for share in (0.9, 0.1)]
    table = ph.batch(
        trial.case, [{"inv0.P0": v} for v in values], metrics, scenario="events", workers=1
    )
    breach = 0.0
    for value, (_, row) in zip(values, table.iterrows(), strict=True):
        case = trial.case.with_values({"inv0.P0": value})
        try:
            point = ph.steady_state(case)
        except ph.SolveError:
            assert row["status"] == "no_steady_state"
            continue
        run = _run(case, record=["*.voltage", "*.w"])
        status = "ok" if run.time[-1] == STOP else "solver_failure"
        assert row["status"] == ("diverged" if run.diverged else status)
        assert all(f"{warning.code}: " in row["warnings"] for warning in run.warnings)
        breach = max(breach, abs(row["inv0.q"] - point["inv0.q"]) / made.power)
        if row["status"] == "ok" and not _CHAOTIC & {warning.code for warning in run.warnings}:
            speeds = [run[f"{n}.w"] for n, d in case.devices.items() if d.traits.grid_forming]
            nadir = np.nanmin(speeds) / 2 / np.pi
            breach = max(breach, abs(row["frequency_nadir"] - nadir) / made.system["frequency"])
    return breach


LAWS = (order, scaling, limits_not_reached, ending, batch)


def main(first, last):
    logging.disable(logging.WARNING)
    counts, worst = collections.Counter(), collections.Counter()
    for seed in range(first, last):
        trial = Trial(seed)
        for law in LAWS:
            try:
                found = law(trial)
            except (ph.Error, AssertionError) as error:
                refused = "leads into the limits" in str(error) and trial.overloaded
                found = "overloaded from the start" if refused else "FAILED"
                print(seed, law.__name__, found, repr(error), flush=True)
            if not isinstance(found, str):
                if found <= ALLOWED:
                    worst[law.__name__] = max(worst[law.__name__], found)
                else:
                    print(seed, law.__name__, found, sorted(trial.codes), flush=True)
                found = "kept" if found <= ALLOWED else "BREACHED"
            counts[law.__name__, found] += 1
    for (name, outcome), count in sorted(counts.items()):
        print(name, outcome, count, f"within {worst[name]:.1e}" * (outcome == "kept"))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
