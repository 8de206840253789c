"""Making a case of another tool's network. An importer drafts it, at a load flow found here."""

import cmath
import math
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from pyharness.case.case import Case
from pyharness.case.importers import dispatch
from pyharness.case.importers.conversion import Conversion
from pyharness.case.importers.draft import Draft
from pyharness.case.importers.matpower import convert as matpower
from pyharness.case.importers.opendss import agreement
from pyharness.case.importers.opendss import convert as opendss
from pyharness.case.importers.pandapower import convert as pandapower
from pyharness.case.importers.psse import convert as psse
from pyharness.errors import CaseError, SolveError
from pyharness.steady.point import steady_state


def from_pandapower(
    net: Any, *, loads: str = "power", ignore: Iterable[str] = (), motors: str = "power"
) -> Case:
    """Make a case whose steady state is that of `pandapower.runpp(net)`, with the net's names.

    A net with asymmetric loads or generators gives a case at abc, which follows `runpp_3ph`.
    What was converted, assumed and left out is logged, and so is any difference from those.

    Args:
        net: A pandapower net, or the path of its JSON file.
        loads: With "power", loads hold their power. With "impedance", they draw it at nominal
            voltage only.
        ignore: The tables, such as "dcline", whose elements are left out if no stock model stands
            for them. Otherwise such an element is an error, if it is in service. Generators that
            are no slack, wards, impedances, three-winding transformers and motors are left out
            whenever their table is named, and so are asymmetric elements.
        motors: With "power", a motor holds its power, as in `runpp`. With "induction", it is an
            `InductionMotor` with assumed data, and the voltages differ from those of `runpp`.
    """
    return finished(pandapower.draft(net, loads, ignore, motors)).logged()


def from_matpower(
    path: str | os.PathLike[str], *, loads: str = "power", frequency: float | None = None
) -> Case:
    """Make a case at rms whose steady state is that of MATPOWER's `runpf`.

    What was converted, assumed and left out is logged.

    Args:
        path: A case file of version 2. It is read as text, and never run.
        loads: With "power", loads hold their power. With "impedance", they draw it at their solved
            voltage.
        frequency: The nominal frequency in Hz, which the file does not give. By default it is 60.
    """
    return finished(matpower.draft(Path(path), loads, frequency)).logged()


def from_psse(
    raw: str | os.PathLike[str],
    dyr: str | os.PathLike[str] | None = None,
    *,
    loads: str = "impedance",
    ignore: Iterable[str] = (),
) -> Case:
    """Make a case at rms from a load flow of PSS/E and its dynamic models, with its conventions.

    What was converted and assumed is logged, and so are the models that the library lacks.

    Args:
        raw: A raw file of version 32, 33 or 35.
        dyr: A dyr file. A generator that has no record there gets assumed data.
        loads: With "impedance", loads draw their power at their solved voltage. With "power", they
            hold it.
        ignore: The kinds of equipment, such as "dc_line", that are left out. Otherwise one that no
            stock model stands for is an error, if it is in service.
    """
    return finished(psse.draft(Path(raw), Path(dyr) if dyr else None, loads, ignore)).logged()


def from_opendss(
    path: str | os.PathLike[str], *, ignore: Iterable[str] = (), capacitance: str = "auto"
) -> Case:
    """Make a case at abc whose steady state is the load flow of an OpenDSS script.

    Buses keep their names, and `Line.650632` becomes the device `line_650632`. What was converted,
    assumed and left out is logged, and so is any difference from the voltages of OpenDSS.

    Args:
        path: The master file. The OpenDSS engine runs it, so it must be one that you trust.
        ignore: The classes, such as "isource", whose elements are left out if no stock model stands
            for them. Otherwise such an element is an error, if it is enabled.
        capacitance: Whether to "keep" or to "drop" that of the lines, whose resonances slow a run
            down. With "auto", it is dropped if that moves no node by more than 3e-5 pu.
    """
    return finished(opendss.draft(Path(path), ignore, capacitance)).logged()


def import_file(path: Path, **options: Any) -> Conversion:
    """Import a file by its suffix, and give the record of that without logging it.

    Args:
        options: The importer's arguments, and `dyr`. Those that are None have their defaults.
    """
    given = {name: value for name, value in options.items() if value is not None}
    suffix = path.suffix.lower()
    if suffix == ".dyr":
        raise CaseError(f"{path}: name the raw file first, and the dyr file after it.")
    tool, draft, allowed = {
        ".dss": ("OpenDSS", opendss.draft, ("ignore", "capacitance")),
        ".m": ("MATPOWER", matpower.draft, ("loads", "frequency")),
        ".raw": ("PSS/E", psse.draft, ("dyr", "loads", "ignore")),
    }.get(suffix, ("pandapower", pandapower.draft, ("loads", "ignore", "motors")))
    for name in given:
        if name not in allowed:
            what = "a second file" if name == "dyr" else f"--{name}"
            raise CaseError(f"{path}: {what} has no use with a file of {tool}.")
    return finished(draft(path, **given))  # type: ignore[operator]


def finished(draft: Draft) -> Conversion:
    """Make the case of a draft, at its load flow."""

    def load_flow(case: Case) -> dispatch.Flow:
        point = steady_state(case)
        buses, powers = point.buses, {}
        for name in draft.generators:
            if (device := case.devices[name]).connected:
                power = complex(point[f"{name}.p"], point[f"{name}.q"])
                powers[name] = -power if device.is_load else power
        sizes = buses["per_unit"]
        if "V1" in buses:
            sizes = math.sqrt(3) * buses["V1"] / list(map(case.nominal_voltage, buses.index))
        voltages = map(cmath.rect, sizes, buses["angle"].fillna(0))
        return dispatch.Flow(dict(zip(buses.index, voltages, strict=True)), powers)

    done = dispatch.finished(draft, load_flow)
    if draft.phase_voltages:
        return replace(done, notes=(*done.notes, *_disagreement(draft, done.case)))
    return done


def _disagreement(draft: Draft, case: Case) -> list[str]:
    """Warn if the steady state of a case does not have the voltages that OpenDSS found."""
    try:
        buses = steady_state(case).buses
    except SolveError as error:
        return [f"OpenDSS finds a load flow, but the case has no steady state. {error}"]
    rows = {str(bus): dict(row) for bus, row in buses.iterrows()}
    return agreement.warnings(draft.phase_voltages, rows, draft.voltages)
