"""The records of a dyr file, as the parameters of a `SynchronousMachine` and its parts."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pyharness.case.case import from_dict
from pyharness.case.file.text import read_text
from pyharness.case.importers.devices import Entry
from pyharness.case.importers.per_unit import Record
from pyharness.case.importers.psse.fields import is_comment, label, split
from pyharness.errors import CaseError, entry, shown

_DIESEL = "T1 T2 T3 K T4 T5 T6 TD Tmax Tmin"
_ALTERNATOR = "TE KF TF KC KD KE E1 SE1 E2 SE2"
_MODELS = {
    "GENROU": ("machine", "round", "Td1 Td2 Tq1 Tq2 H D Xd Xq Xd1 Xq1 Xd2 Xl S10 S12"),
    "GENSAL": ("machine", "salient", "Td1 Td2 Tq2 H D Xd Xq Xd1 Xd2 Xl S10 S12"),
    "GENCLS": ("machine", "salient", "H D"),
    "TGOV1": ("governor", "TGOV1", "R T1 Vmax Vmin T2 T3 Dt"),
    "GAST": ("governor", "GAST", "R T1 T2 T3 AT KT Vmax Vmin Dt"),
    "DEGOV": ("governor", "DEGOV1", _DIESEL),
    "DEGOV1": ("governor", "DEGOV1", f"feedback {_DIESEL} R TE"),
    "SEXS": ("exciter", "SEXS", "TA_TB TB K TE Emin Emax"),
    "ESAC1A": ("exciter", "AC1A", f"TR TB TC KA TA VAmax VAmin {_ALTERNATOR} VRmax VRmin"),
    "EXAC1": ("exciter", "AC1A", f"TR TB TC KA TA VRmax VRmin {_ALTERNATOR}"),
}
"""For each of PSS/E's models: the part that it is, our rotor or block, and our names of data."""


@dataclass
class Unit:
    """The records of one bus and identifier."""

    parts: dict[str, Entry] = field(default_factory=dict)
    """The parameters of its "machine", "governor" and "exciter", as far as it has those."""
    lacking: list[Record] = field(default_factory=list)
    """The records of models that the library does not have. Their kind is the model's name."""


def read(path: Path) -> dict[str, Unit]:
    """Read a dyr file. The keys are the indices that the raw file's generators have."""
    units: dict[str, Unit] = defaultdict(Unit)
    with entry(str(path)):
        for line, (bus, model, *rest) in _records(read_text(path)):
            model, index = model.upper(), label(bus, rest[0] if rest else "1")
            unit, values = units[index], rest[1:]
            if swallowed := [value for value in values if value.upper() in _MODELS]:
                with entry(f"line {line}"):
                    raise CaseError(f"this record has no slash before the next, {swallowed[0]}.")
            if model not in _MODELS:
                name = values[0] if model.startswith("USR") and values else model
                unit.lacking.append(Record(name, index, line, {}))
                continue
            part, names = _MODELS[model][0], _MODELS[model][2].split()
            record = Record(model, index, line, dict(zip(names, values, strict=False)))
            with entry(str(record)):
                if not bus.isdecimal():
                    raise CaseError(f"{shown(bus)} is not a bus's number.")
                if len(values) != len(names):
                    raise CaseError(f"it has {len(values)} values, but needs {len(names)}.")
                if part in unit.parts:
                    raise CaseError(f"this generator has its {part} already.")
                unit.parts[part] = _parameters(record)
        if not units:
            raise CaseError("it has no records.")
    return dict(units)


def _records(text: str) -> Iterator[tuple[int, list[str]]]:
    """Give each record's first line and its fields. A record runs on until a slash."""
    start, values = 0, list[str]()
    for number, line in enumerate(text.split("\n"), 1):
        if is_comment(line):
            continue
        with entry(f"line {number}"):
            more, ended = split(line)
            if more and not values:
                start = number
                if not more[0].isdecimal() and "'" not in line:
                    raise CaseError(f"a record begins with a bus's number, not {shown(more[0])}.")
            values += more
            if ended and values:
                if len(values) < 2:
                    raise CaseError("this record names no model.")
                yield start, values
                values = []
    if values:
        raise CaseError(f"the record from line {start} does not end with a slash.")


def _parameters(record: Record) -> Entry:
    """Give a record's values under the names that a case has for them, checked."""
    part, choice, _ = _MODELS[record.kind]
    values: Entry = {name: record.number(name) for name in record.fields}
    if record.kind == "GENCLS" and not values["H"]:
        return {"model": "Grid"}
    if record.kind == "DEGOV":
        values |= {"R": 0.0, "TE": 0.0}
    elif record.kind == "DEGOV1":
        values["feedback"] = ("throttle", "power")[record.code("feedback", None, range(2))]
    elif record.kind == "EXAC1":  # Its one limit is on the amplifier's state.
        values |= {"VAmax": values["VRmax"], "VAmin": values["VRmin"]}
    if part != "machine":
        values = {part: choice} | {f"{part}.{name}": value for name, value in values.items()}
    else:
        values["rotor"] = choice
        if "Xd" in values:
            _check_reactances(values)
    machine = {"model": "SynchronousMachine", "bus": "bus"} | values
    system = {"frequency": 60, "voltage": 1e4}
    from_dict({"system": system, "devices": {f"gen{record.index}": machine}})  # checks the ranges
    return values


def _check_reactances(values: Entry) -> None:
    for axis in "dq":
        names = [name for name in ("Xl", "Xd2", f"X{axis}1", f"X{axis}") if name in values]
        found = [values[name] for name in names]
        if found != sorted(found) or found[0] == found[1]:
            given = ", ".join(f"{name} = {values[name]:g}" for name in names)
            raise CaseError(f"these reactances must rise, but do not: {given}.")
