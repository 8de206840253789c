"""Warnings about values that an engineer should not overlook."""

from collections.abc import Iterator, Mapping

import numpy as np

from pyharness.arrays import Flags, Floats
from pyharness.case.case import Case, Device, port_key
from pyharness.engine.layout import ANGLE
from pyharness.engine.readings import LIMITING, UNDERVOLTAGE
from pyharness.errors import listing
from pyharness.fmu.component import compiled


def warnings(
    case: Case, values: Mapping[str, Floats], times: Floats | None = None
) -> Iterator[str]:
    """Of the variables in `values`, those beyond a band, a rating or a limit; the worst of each."""

    def worst(series: Mapping[str, Floats], bound: float) -> tuple[str, int, str] | None:
        peaks = {name: np.nan_to_num(v).max(initial=0) for name, v in series.items()}
        beyond = sorted(
            (name for name in peaks if peaks[name] > bound), key=lambda name: -peaks[name]
        )
        if not beyond:
            return None
        k = int(np.nanargmax(series[beyond[0]]))
        when = f" at {times[k]:.4g} s" if times is not None else ""
        return beyond[0], k, when + (f" (also {listing(beyond[1:], 5)})" if beyond[1:] else "")

    system = case.system
    levels = {
        bus: np.where(_live(values, bus), v / case.nominal_voltage(bus), np.nan)
        for bus in case.buses
        if (v := values.get(f"{bus}.voltage")) is not None
    }
    if found := worst({bus: abs(level - 1) for bus, level in levels.items()}, system.voltage_band):
        bus, k, rest = found
        band, level = 100 * system.voltage_band, levels[bus][k]
        yield f'the voltage is outside ±{band:g} %: {level:.3f} pu at bus "{bus}"{rest}.'

    hertz = {
        name: v
        for name in ("system", *case.buses)
        if (v := values.get(f"{name}.frequency")) is not None and not case.sole
    }
    if found := worst(
        {n: abs(f / system.frequency - 1) for n, f in hertz.items()}, system.frequency_band
    ):
        name, k, rest = found
        band, when = 100 * system.frequency_band, rest.partition(" (")[0]
        yield f"the frequency is outside ±{band:g} %: {hertz[name][k]:.3f} Hz{when}."

    loadings = {
        name: v
        for name, device in case.devices.items()
        if (v := loading(device, values)) is not None
    }
    if found := worst(loadings, 1 + 1e-6):
        name, k, rest = found
        yield f"{name} carries {100 * loadings[name][k]:.1f} % of its rating{rest}."

    limiting = {
        name.rpartition(".")[0]: v > 0
        for name, v in values.items()
        if name.endswith("." + LIMITING)
    }
    if found := worst({name: active.astype(float) for name, active in limiting.items()}, 0):
        yield f"the limiter of {found[0]} is active{found[2]}."

    starved = {name: values.get(f"{name}.{UNDERVOLTAGE}") for name in case.devices}
    if found := worst({name: v for name, v in starved.items() if v is not None}, 0):
        yield f"the voltage is too low for {found[0]} to hold its power{found[2]}."

    if system.fidelity == "rms" and (unswitched := without_rms_form(case)):
        names = listing(unswitched)
        yield f"not all of this case is rms: there is no rms form of {names}, which ran as written."


def _live(values: Mapping[str, Floats], bus: str) -> Flags:
    """A dead bus has no voltage and no frequency. One with a bolted fault has a frequency."""
    hertz = values.get(f"{bus}.frequency")
    return values[f"{bus}.voltage"] > 0 if hertz is None else ~np.isnan(hertz)


def without_rms_form(case: Case) -> list[str]:
    return [
        name
        for name, device in case.devices.items()
        if device.fidelity is None and set(compiled(device.design)[0].states) - {ANGLE}
    ]


def loading(device: Device, values: Mapping[str, Floats]) -> Floats | None:
    """The apparent power at its busiest port, as a share of its rating, if it has one."""
    rating = device.design.values.get("rating")
    suffixes = ["" if port == "port" else "_" + port_key(port) for port in device.model.ports]
    pairs = [
        (values.get(f"{device.name}.p{s}"), values.get(f"{device.name}.q{s}")) for s in suffixes
    ]
    powers = [np.hypot(p, q) for p, q in pairs if p is not None and q is not None]
    return (
        np.max(powers, axis=0) / rating if powers and isinstance(rating, float) and rating else None
    )


def dead(case: Case) -> list[str]:
    """The buses that no source feeds."""
    return [bus for island in case.islands if not island.reference for bus in island.buses]
