"""The records of a raw file of version 32, 33 or 35."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from pyharness.case.file.text import read_text
from pyharness.case.importers.per_unit import Record
from pyharness.case.importers.psse.fields import is_comment, label, split
from pyharness.errors import CaseError, either, entry

_VERSIONS = (32, 33, 35)
_OWNERS = "O1 F1 O2 F2 O3 F3 O4 F4"
_RATES = " ".join(f"RATE{k}" for k in range(1, 13))
_FIELDS = {
    "bus": "I NAME BASKV IDE AREA ZONE OWNER VM VA NVHI NVLO EVHI EVLO",
    "load": "I ID STAT AREA ZONE PL QL IP IQ YP YQ OWNER SCALE INTRPT",
    "shunt": "I ID STAT GL BL",
    "gen": f"I ID PG QG QT QB VS IREG MBASE ZR ZX RT XT GTAP STAT RMPCT PT PB {_OWNERS} WMOD WPF",
    "line": f"I J CKT R X B RATE1 RATE2 RATE3 GI BI GJ BJ STAT MET LEN {_OWNERS}",
    "trafo": f"I J K CKT CW CZ CM MAG1 MAG2 NMETR NAME STAT {_OWNERS} VECGRP",
    "impedances": "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1 VMSTAR ANSTAR",
    "winding": "WINDV NOMV ANG RATA RATB RATC COD CONT RMA RMI VMA VMI NTP TAB CR CX CNXA",
    "switched_shunt": "I MODSW ADJM STAT VSWHI VSWLO SWREM RMPCT RMIDNT BINIT ...",
    "dc_line": "NAME STAT ...",
    "multi_terminal_dc": "NAME NCONV NDCBS NDCLN STAT ...",
    "facts": "NAME I J STAT ...",
    "gne": "NAME ...",
    "induction_machine": "I ID STAT ...",
}
"""The fields of each kind of line. Dots stand for more, which are not used. Whatever tells that an
element is in service is called STAT here."""
_FIELDS_35 = _FIELDS | {
    "load": f"{_FIELDS['load']} DGENP DGENQ DGENM LOADTYPE",
    "gen": _FIELDS["gen"].replace("IREG", "IREG NREG").replace("PB", "PB BASLOD"),
    "line": f"I J CKT R X B NAME {_RATES} GI BI GJ BJ STAT MET LEN {_OWNERS}",
    "switch": f"I J CKT X {_RATES} STAT NSTAT MET STYPE NAME",
    "trafo": f"{_FIELDS['trafo']} ZCOD",
    "winding": f"WINDV NOMV ANG RATA {_RATES[6:]} COD CONT NODE RMA RMI VMA VMI NTP TAB CR CX CNXA",
    "switched_shunt": "I ID MODSW ADJM STAT VSWHI VSWLO SWREG NREG RMPCT RMIDNT BINIT ...",
    "substation": "NAME ...",
}
_SECTIONS = (
    *("bus", "load", "shunt", "gen", "line", "switch", "trafo", "area", "dc_line", "dc_line"),
    *("correction", "multi_terminal_dc", "multi_section", "zone", "transfer", "owner", "facts"),
    *("switched_shunt", "gne", "induction_machine", "substation"),
)
"""The sections in their order. Only version 35 has switches and substations."""
_OPTIONAL = ("gne", "induction_machine", "substation")
"""A file may end without a Q before these."""


@dataclass(frozen=True)
class Raw:
    """The parts of a raw file that a case is made from."""

    base: float
    """In VA."""
    frequency: float
    """In Hz, or 0 if the file gives none."""
    records: list[Record]
    """Its buses and equipment. A transformer's lines are one record, with fields such as WINDV2."""


def read(path: Path) -> Raw:
    """Read a raw file. An error does not name it: the caller does."""
    lines = list(enumerate(read_text(path).split("\n"), 1))
    start = next((k for k, (_, text) in enumerate(lines) if not is_comment(text)), 0)
    with entry(f"line {start + 1}"):
        names = ("IC", "SBASE", "REV", "XFRRAT", "NXFRAT", "BASFRQ")
        header = Record("", "", 0, dict(zip(names, split(lines[start][1])[0], strict=False)))
        version = header.number("REV", 0)
        if version not in _VERSIONS:
            given = f"this file is of version {version:g}" if version else "it gives no version"
            raise CaseError(f"{given}. Save it as version {either(map(str, _VERSIONS))}.")
        if header.number("IC", 0):
            raise CaseError("IC is not 0, so the file holds changes to a case, and no whole one.")
        base = 1e6 * header.positive("SBASE", 100)
        frequency = header.number("BASFRQ", 0) and header.positive("BASFRQ")
    data = [(k, text) for k, text in lines[start + 3 :] if not is_comment(text.partition("/")[0])]
    return Raw(base, frequency, list(_Reader(data, version).records()))


class _Reader:
    """Takes the records from the numbered lines that follow the titles."""

    def __init__(self, lines: list[tuple[int, str]], version: float) -> None:
        self._waiting, self._line = lines[::-1], 0
        self._new = version >= 35
        self._fields = _FIELDS_35 if self._new else _FIELDS

    def records(self) -> Iterator[Record]:
        if self._new:
            self._skip_solver_settings()
        for kind in _SECTIONS:
            if kind in ("switch", "substation") and not self._new:
                continue
            while self._waiting or kind not in _OPTIONAL:
                values = self._next()
                if values[0].upper() == "Q":
                    return
                if values[0] == "0" and (kind in self._fields or not any(values[1:])):
                    break
                if kind in self._fields:
                    yield self._record(kind, values)
                    if kind == "substation":
                        return

    def _skip_solver_settings(self) -> None:
        """Pass the system-wide data, whose lines begin with a word, and the 0 that ends them."""
        while self._waiting and self._waiting[-1][1].lstrip()[0].isalpha():
            self._waiting.pop()
        if self._waiting and self._waiting[-1][1].lstrip().startswith("0"):
            self._waiting.pop()

    def _next(self) -> list[str]:
        if not self._waiting:
            raise CaseError("the file ends before its last section. A whole one ends with a Q.")
        self._line, text = self._waiting.pop()
        with entry(f"line {self._line}"):
            return split(text)[0]

    def _named(self, kind: str, values: list[str], suffix: str = "") -> dict[str, str]:
        names = self._fields[kind].split()
        if names[-1] != "..." and any(values[len(names) :]):
            with entry(f"line {self._line}"):
                raise CaseError(
                    f"it has {len(values)} fields, but one for {kind} has at most {len(names)} in "
                    "this version."
                )
        return {name + suffix: value for name, value in zip(names, values, strict=False)}

    def _record(self, kind: str, values: list[str]) -> Record:
        """Read the element that begins with these values, and any further lines of it."""
        fields = self._named(kind, values)
        if kind in ("line", "switch", "trafo"):
            buses = [bus for key in "IJK" if (bus := fields.get(key, "")).strip("0")]
            index = label(*buses, fields.get("CKT") or "1")
        elif "ID" in self._fields[kind].split():
            index = label(values[0], fields.get("ID") or "1")
        else:
            index = label(values[0])
        record = Record(kind, index, self._line, fields)
        with entry(str(record)):
            status = record.number("STAT", 0 if kind in ("dc_line", "multi_terminal_dc") else 1)
            windings = 3 if record.number("K", 0) else 2
            further = sum(record.number(count, 0) for count in ("NCONV", "NDCBS", "NDCLN"))
        if kind == "trafo":
            fields |= self._named("impedances", self._next())
            for winding in range(1, windings + 1):
                fields |= self._named("winding", self._next(), str(winding))
        for _ in range(2 if kind == "dc_line" else int(further)):
            self._next()
        while kind == "gne" and self._waiting and self._continues_gne():
            self._waiting.pop()
        return replace(record, fields=fields, in_service=status != 0)

    def _continues_gne(self) -> bool:
        """Tell whether the next line is neither the name of a further device nor the last."""
        text = self._waiting[-1][1].partition("/")[0].strip()
        return text[:1] not in ("'", '"') and text.upper() not in ("0", "Q")
