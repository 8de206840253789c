"""Running a script in the OpenDSS engine, and reading the circuit that it leaves.

A script can edit, copy and compute its elements, so only the engine knows their values.
"""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from pyharness.arrays import Complexes, Floats
from pyharness.case.file.text import read_bytes
from pyharness.case.importers.opendss.element import PHASES, Element, Terminal, Winding
from pyharness.errors import CaseError, ToolchainError

Voltages = dict[str, dict[str, complex]]
"""The rms phasor to earth, in V, of each phase of each bus."""

_PERMISSIONS = ("AllowChangeDir", "AllowEditor", "AllowForms", "AllowDOScmd")
"""These are off while a script runs. All engines of a process share them."""
_SNAPSHOT, _POWER_FLOW, _WHOLE_MATRIX = 0, 1, 2
"""The engine's codes for a mode, a load model and a way to build its admittance matrix."""
_PROPERTIES = {
    "vsource": ("basekv", "pu", "angle", "frequency", "sequence"),
    "line": ("switch", "normamps"),
    "transformer": ("xhl", "%noloadloss", "%imag", "leadlag"),
    "load": (
        *("conn", "kv", "kw", "kvar", "model", "status", "rneut"),
        *("vminpu", "vmaxpu", "vlowpu"),
    ),
    "capacitor": ("r", "xl", "states"),
    "reactor": ("parallel", "rp"),
    "pvsystem": ("conn",),
    "storage": ("conn",),
    "generator": ("conn", "model"),
}
"""The classes that are read, each with the properties that its conversion needs."""
_REDIRECTION = re.compile(
    r"""^[ \t]*(?:redi?\w*|com\w*)[ \t]+(?:file=)?(?:["'(\[{]([^"')\]}\n]+)|([^\s!]+))""",
    re.IGNORECASE | re.MULTILINE,
)
"""A command that runs another script. The engine takes its first letters for it too."""


class Circuit:
    """A solved circuit in an engine of its own. Its controls stay where they have settled."""

    def __init__(self, dss: Any) -> None:
        self._dss = dss
        if not dss.Basic.NumCircuits():
            raise CaseError('it makes no circuit. Name the master file, which has "New Circuit".')
        solution = dss.Solution
        self.was_snapshot = solution.Mode() == _SNAPSHOT
        if not self.was_snapshot:
            dss.Text.Command("set mode=snapshot")
        if solution.LoadModel() != _POWER_FLOW or solution.Year():
            raise CaseError(
                'it sets "LoadModel=Admittance" or a "Year" of load growth, which a case cannot '
                'follow. Give the loads "model=2", or set "LoadMult", instead.'
            )
        solution.MaxIterations(max(solution.MaxIterations(), 1000))
        solution.Solve()
        dss.Text.Command("set controlmode=off tolerance=1e-10")
        self.voltages = self.solved()
        if not self.voltages:
            raise CaseError("OpenDSS finds no load flow for it.")
        self.name: str = dss.Circuit.Name()
        self.frequency: float = solution.Frequency()
        self.load_multiplier: float = solution.LoadMult()
        self.bases = {bus: self._base(bus) for bus in dss.Circuit.AllBusNames()}
        """The line-to-line base voltage of each bus in V, or 0 if the script gives none."""
        elements = [self._element(name) for name in dss.Circuit.AllElementNames()]
        self.elements = [self._with_admittance(element) for element in elements]

    def solved(self) -> Voltages:
        """Solve the circuit as it now is, and give its voltages, or none if it has none."""
        self._dss.Solution.Solve()
        phasors = _complex(self._dss.Circuit.AllBusVolts())
        if not self._dss.Solution.Converged() or not np.isfinite(phasors).all():
            return {}
        found: Voltages = {}
        for name, phasor in zip(self._dss.Circuit.AllNodeNames(), phasors.tolist(), strict=True):
            bus, node = name.rsplit(".", 1)
            if phase := PHASES.get(int(node)):
                found.setdefault(bus, {})[phase] = phasor
        return found

    def disable(self, elements: Iterable[Element]) -> None:
        for element in elements:
            self._select(element).Enabled(False)

    def drop_capacitance(self, lines: Iterable[Element]) -> None:
        """Give each line matrices of its own, since a geometry would compute its C again."""
        for line in lines:
            ohms = line.impedance()
            self._dss.Text.Command(
                f'edit "{line}" basefreq={self.frequency!r} rmatrix={_triangle(ohms.real)} '
                f"xmatrix={_triangle(ohms.imag)} cmatrix={_triangle(0 * ohms.real)} "
                "units=none length=1"
            )

    def _select(self, element: object) -> Any:
        self._dss.Circuit.SetActiveElement(str(element))
        return self._dss.CktElement

    def _base(self, bus: str) -> float:
        self._dss.Circuit.SetActiveBus(bus)
        return float(f"{1e3 * 3**0.5 * self._dss.Bus.kVBase():.12g}")

    def _element(self, name: str) -> Element:
        kind, index = name.lower().split(".", 1)
        active = self._select(name)
        element = Element(kind, index, active.Enabled(), active.NumPhases())
        if kind not in _PROPERTIES:
            return element
        properties = {key: self._dss.Properties.Value(key) for key in _PROPERTIES[kind]}
        element = replace(element, terminals=tuple(_terminals(active)), properties=properties)
        if element.in_service:
            voltages, currents = _complex(active.Voltages()), _complex(active.Currents())
            element = replace(element, voltages=voltages, currents=currents)
        if kind == "transformer":
            return replace(element, windings=tuple(self._windings(index)))
        if kind == "line":
            lines = self._dss.Lines
            lines.Name(index)
            nanofarads = _square(np.array(lines.CMatrix())) * lines.Length()
            return replace(element, capacitance=nanofarads / 1e9)
        return element

    def _windings(self, name: str) -> Iterator[Winding]:
        active = self._dss.Transformers
        active.Name(name)
        for number in range(1, active.NumWindings() + 1):
            active.Wdg(number)
            rated = (1e3 * active.kV(), 1e3 * active.kVA(), active.R() / 100)
            earthing = complex(active.Rneut(), active.Xneut())
            yield Winding(*rated, active.Tap(), active.IsDelta(), earthing)

    def _with_admittance(self, element: Element) -> Element:
        """Read the admittance of an element that is open, or off, as if it were on."""
        if element.kind not in ("vsource", "line", "capacitor", "reactor"):
            return element
        if not element.in_service and not _is_tie(element, self.bases):
            return element
        states = element.numbers("states") if element.kind == "capacitor" else [1]
        opened = [
            (end, conductor)
            for end, terminal in enumerate(element.terminals, 1)
            for conductor, is_open in enumerate(terminal.open, 1)
            if is_open
        ]

        def switch(on: bool) -> None:
            if not any(states):
                self._dss.Text.Command(f'edit "{element}" states=[{f"{on:d} " * len(states)}]')
            active = self._select(element)
            active.Enabled(on or element.in_service)
            for place in opened:
                (active.Close if on else active.Open)(*place)
            self._dss.Solution.BuildYMatrix(_WHOLE_MATRIX, True)

        is_off = bool(opened) or not any(states) or not element.in_service
        if is_off:
            switch(True)
        admittance = _square(_complex(self._select(element).YPrim())).T
        if is_off:
            switch(False)
        return replace(element, admittance=admittance)


@contextmanager
def running(path: Path) -> Iterator[Circuit]:
    """Run a script, and solve its circuit. The caller's own circuits are not touched."""
    _refuse_loops((path.resolve(),), set())
    try:
        import opendssdirect
    except ImportError:
        raise ToolchainError(
            f"{path}: reading it needs the OpenDSS engine. "
            'Install that with pip install "pyharness[opendss]".'
        ) from None
    shared = opendssdirect.Basic
    before = {name: getattr(shared, name)() for name in _PERMISSIONS}
    try:
        for name in _PERMISSIONS:
            getattr(shared, name)(False)
        with TemporaryDirectory(ignore_cleanup_errors=True) as reports:
            dss = opendssdirect.NewContext()
            try:
                dss.Basic.DataPath(reports)
                dss.Text.Command(f'redirect "{path.resolve()}"')
                yield Circuit(dss)
            finally:
                dss.Basic.ClearAll()
    except opendssdirect.DSSException as error:
        raise CaseError(f"OpenDSS says: {' '.join(str(error.args[-1]).split())}") from None
    except UnicodeError:
        raise CaseError("it has a name that is not in UTF-8. Save it in that encoding.") from None
    finally:
        for name, allowed in before.items():
            getattr(shared, name)(allowed)


def _refuse_loops(chain: tuple[Path, ...], checked: set[Path]) -> None:
    """Refuse scripts that redirect to each other in a circle, which would crash the engine."""
    text = read_bytes(chain[-1]).decode(errors="replace")
    text = re.sub(r"(?ms)^/\*.*?\*/", "", text)
    for enclosed, bare in _REDIRECTION.findall(text):
        target = chain[-1].parent / (enclosed or bare).replace("\\", "/")
        if not os.path.isfile(target):
            target = Path(f"{target}.dss")
        if os.path.isfile(target) and (target := target.resolve()) not in checked:
            if target in chain:
                raise CaseError(f"{chain[-1].name} redirects to {target.name}, and so never ends.")
            _refuse_loops((*chain, target), checked)
    checked.add(chain[-1])


def _is_tie(element: Element, buses: Iterable[str]) -> bool:
    """Tell whether it is a line between buses that other elements have too."""
    return element.kind == "line" and all(end.bus in buses for end in element.terminals)


def _terminals(active: Any) -> Iterator[Terminal]:
    """Read the nodes from the buses' names, since a disabled element has no node order."""
    count, phases = active.NumConductors(), active.NumPhases()
    usual = [k if k <= phases else 0 for k in range(1, count + 1)]
    for end, name in enumerate(active.BusNames()):
        bus, *given = name.lower().split(".")
        if active.Enabled():
            nodes = active.NodeOrder()[end * count : (end + 1) * count]
        else:
            nodes = [*(int(node) for node in given if node.isdecimal()), *usual[len(given) :]]
        is_open = tuple(active.IsOpen(end + 1, k + 1) for k in range(count))
        yield Terminal(bus, tuple(map(int, nodes[:count])), is_open)


def _complex(parts: Iterable[float]) -> Complexes:
    """Pair real and imaginary parts that alternate."""
    return np.array(parts, float).view(complex)


def _square(flat: Any) -> Any:
    return flat.reshape(round(flat.size**0.5), -1)


def _triangle(matrix: Floats) -> str:
    rows = (" ".join(map(repr, row[: k + 1])) for k, row in enumerate(matrix.tolist()))
    return f"[{' | '.join(rows)}]"
