"""Converting a pandapower network to a case, with a record of what became of every element."""

import json
import logging
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyharness.case import topology
from pyharness.case.case import Case, from_dict
from pyharness.case.entries import name_of
from pyharness.case.importers.pandapower import elements
from pyharness.case.importers.pandapower.elements import Entry, Unsupported
from pyharness.case.importers.pandapower.net import Element, Net, read
from pyharness.errors import CaseError, entry, listing, shown, suggestion

_ONE_PORTS: dict[str, Callable[[Element, float], list[Entry]]] = {
    "ext_grid": elements.ext_grid,
    "gen": elements.gen,
    "load": elements.load,
    "sgen": elements.sgen,
    "storage": elements.storage,
    "shunt": elements.shunt,
}
_LOADS = {"power": elements.load, "impedance": elements.impedance_load}
_ENDS = {"line": ("from_bus", "to_bus"), "trafo": ("hv_bus", "lv_bus")}
_SWITCHED = {"l": "line", "t": "trafo"}
_RUNPP_DEFAULTS = {
    "trafo_model": "t",
    "calculate_voltage_angles": True,
    "voltage_depend_loads": True,
    "consider_line_temperature": False,
    "distributed_slack": False,
    "enforce_q_lims": False,
    "neglect_open_switch_branches": False,
    "switch_rx_ratio": 2,
    "tdpf": False,
}
"""The options of `runpp` that change its answer, with the values that a case agrees with."""


@dataclass(frozen=True)
class Conversion:
    """An imported case, with what was converted and what was left out."""

    case: Case
    converted: dict[str, dict[str, int]]
    """For each pandapower table, how many devices of each model it gave."""
    left_out: dict[str, list[str]]
    """For each reason, the elements that gave no device."""
    notes: tuple[str, ...]
    """Warnings of other ways in which the case differs from the net."""

    def made(self) -> list[str]:
        """Describe the devices that were made, in one line for each table."""
        return [
            f"{kind}: {', '.join(f'{count} {model}' for model, count in models.items())}"
            for kind, models in self.converted.items()
        ]

    def omitted(self, most: int = 8) -> list[str]:
        """Describe what was left out, in one line for each reason, with up to `most` names."""
        return [f"{listing(names, most)}: {why}" for why, names in self.left_out.items()]


def from_pandapower(net: Any, *, loads: str = "power", ignore: Iterable[str] = ()) -> Case:
    """Make a case whose steady state is that of `pandapower.runpp`, with the net's names.

    What was converted and what was left out is logged.

    Args:
        net: A pandapower net, or the path of its JSON file.
        loads: With "power", loads hold their power. With "impedance", they draw it at nominal
            voltage only.
        ignore: The tables, such as "gen", whose elements are left out if no stock model stands for
            them. Otherwise such an element is an error, if it is in service.
    """
    done = convert(net, loads, ignore)
    log = logging.getLogger("pyharness")
    log.info("Converted %s.", "; ".join(done.made()))
    for text in (*(f"left out {line}." for line in done.omitted()), *done.notes):
        log.warning("%s: %s", done.case.title, text)
    return done.case


def convert(source: Any, loads: str = "power", ignore: Iterable[str] = ()) -> Conversion:
    """Do as `from_pandapower` does, but return the record of the conversion and log nothing.

    Args:
        source: A pandapower net, or the path of its JSON file.
        loads, ignore: As for `from_pandapower`.
    """
    if loads not in tuple(_LOADS):
        raise CaseError(f'loads is {shown(loads)}, but must be "power" or "impedance".')
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    with entry(str(path or "the pandapower net")):
        net = read(source)
        builder = _Builder(net, _ONE_PORTS | {"load": _LOADS[loads]})
        builder.refuse_unsupported([ignore] if isinstance(ignore, str) else list(ignore))
        case = from_dict(builder.document(net.name or (path.stem if path else "pandapower net")))
    converted: dict[str, Counter[str]] = defaultdict(Counter)
    for name, device in case.devices.items():
        converted[builder.origins[name].kind][device.model.short_name] += 1
    notes = [
        f"the net sets {option} = {shown(net.options[option])} for runpp, which the case ignores."
        for option, usual in _RUNPP_DEFAULTS.items()
        if net.options.get(option, usual) != usual
    ]
    return Conversion(
        case,
        {kind: dict(models) for kind, models in converted.items()},
        dict(builder.left_out),
        (*builder.notes, *notes),
    )


class _Builder:
    """Converts each element of a net, and collects the devices and buses of the case."""

    def __init__(
        self, net: Net, one_ports: dict[str, Callable[[Element, float], list[Entry]]]
    ) -> None:
        self.net, self._one_ports = net, one_ports
        self.devices: dict[str, Entry] = {}
        self.origins: dict[str, Element] = {}
        """The element from which each device and bus was made."""
        self.voltages: dict[str, float] = {}
        """The nominal voltage of each bus, in V."""
        self.left_out: dict[str, list[str]] = defaultdict(list)
        self.notes: list[str] = []
        self._unsupported: list[tuple[Element, str]] = []
        self._buses: dict[int, str | None] = {}
        """The name of each bus by its index, or None if it is out of service."""
        self._open_switches: dict[tuple[str, float, float], list[Element]] = defaultdict(list)
        """The open switches at the end of a branch, by its table, its index and the bus."""
        self._joined = topology.Groups()
        self._bus_name_counts = Counter(_given_name(bus) for bus in net.tables["bus"])
        first = ("bus", "ext_grid", "gen", "switch")
        for kind in dict.fromkeys([*first, *sorted(net.tables)]):
            for element in net.tables.get(kind, []):
                with entry(str(element)):
                    try:
                        self._convert_element(element)
                    except Unsupported as why:
                        self._unsupported += [(element, str(why))] if element.in_service else []
                        self._omit(element, str(why) if element.in_service else "out of service")
                    except (ZeroDivisionError, OverflowError):
                        raise CaseError("its values give no finite impedance.") from None

    def refuse_unsupported(self, ignore: list[str]) -> None:
        """Raise an error that lists the unconvertible elements, but for the tables in `ignore`."""
        refused = [item for item in self._unsupported if item[0].kind not in ignore]
        if refused:
            kinds = list(dict.fromkeys(element.kind for element, _ in refused))
            lines = [f"\n    {element}: {why}" for element, why in refused[:10]]
            more = f"\n    and {len(refused) - 10} more" if len(refused) > 10 else ""
            hint = "".join(suggestion(str(kind), kinds) for kind in ignore if kind not in kinds)
            raise CaseError(
                f"these elements are in service, and cannot be converted:{''.join(lines)}{more}\n"
                f"To leave them out, which changes the load flow, give ignore={json.dumps(kinds)} "
                f"({' '.join(f'--ignore {kind}' for kind in kinds)}).{hint}"
            )

    def document(self, title: str) -> dict[str, Any]:
        """Give the case file's tables, less what no grid reaches with every switch closed."""
        links = [
            (name, tuple(d[key] for key in ("bus", "from", "to") if key in d), d["model"] == "Grid")
            for name, d in self.devices.items()
        ]
        islands = topology.islands(self.voltages, links)
        if not islands or not islands[0].reference:
            raise CaseError("it has no external grid, so nothing feeds it.")
        for island in islands:
            for name in () if island.reference else (*island.buses, *island.devices):
                self._omit(self.origins[name], "no external grid reaches it")
                del (self.voltages if name in self.voltages else self.devices)[name]
        usual = Counter(self.voltages.values()).most_common(1)[0][0]
        return {
            "title": title,
            "system": {"frequency": self.net.frequency, "voltage": usual},
            "buses": {bus: volts for bus, volts in self.voltages.items() if volts != usual},
            "devices": {name: _rounded(values) for name, values in self.devices.items()},
        }

    def _convert_element(self, element: Element) -> None:
        kind = element.kind
        if kind == "bus":
            self._bus(element)
        elif kind == "switch":
            self._switch(element)
        elif kind in _ENDS:
            self._branch(element)
        elif kind == "controller":
            self._omit(element, "runpp runs no controller either")
        elif kind not in self._one_ports:
            raise Unsupported("no stock model stands for it")
        elif not (bus := self._bus_at(element, "bus")):
            self._omit(element, "its bus is out of service")
        elif found := self._one_ports[kind](element, self.voltages[bus]):
            for values in found:
                self._add(element, values, {"bus": bus}, element.in_service)
        else:
            self._omit(element, "it draws no power")

    def _bus(self, element: Element) -> None:
        self._buses[element.index] = None
        if not element.in_service:
            self._omit(element, "out of service")
            return
        given = _given_name(element)
        name = self._unique_name(element, given if self._bus_name_counts[given] == 1 else "")
        self._buses[element.index], self.voltages[name] = name, 1e3 * element.number("vn_kv")
        if self.voltages[name] <= 0:
            raise CaseError("vn_kv must be positive.")

    def _switch(self, element: Element) -> None:
        closed, to = element.flag("closed", True), element.cells.get("et")
        if to == "b":
            a, b = self._bus_at(element, "bus"), self._bus_at(element, "element")
            if not a or not b or a == b:
                self._omit(element, "it does not join two buses in service")
                return
            self._check_same_voltage(a, b)
            values = elements.switch(element)
            if closed and values["model"] == "Breaker" and not self._joined.join(a, b):
                closed = False
                self.notes.append(f"{element} is left open: other switches join its buses already.")
            self._add(element, values, {"from": a, "to": b}, closed)
        elif to not in ("l", "t", "t3"):
            raise CaseError(f'et is {shown(to)}, but must be "b", "l", "t" or "t3".')
        elif closed or to == "t3":
            self._omit(element, "part of its branch, which can be disconnected itself")
        else:
            end = (_SWITCHED[to], element.number("element"), element.number("bus"))
            self._open_switches[end].append(element)

    def _branch(self, element: Element) -> None:
        """Convert a line or a transformer.

        An end behind an open switch gets a bus of its own, and so does a line's end at a bus that
        is out of service. The branch is then still charged from its other end.
        """
        columns = _ENDS[element.kind]
        buses = [self._bus_at(element, column) for column in columns]
        live = [bus for bus in buses if bus]
        if len(live) < (1 if element.kind == "line" else 2):
            self._omit(element, "its bus is out of service")
            return
        if element.kind == "line":
            self._check_same_voltage(live[0], live[-1])
            values = elements.line(element, self.voltages[live[0]])
        else:
            values = elements.trafo(element)
        name = self._unique_name(element, _given_name(element))
        ends = {}
        for key, column, bus in zip(("from", "to"), columns, buses, strict=True):
            switches = self._open_switches.get(
                (element.kind, element.index, element.number(column)), []
            )
            ends[key] = bus if bus and not switches else self._unique_name(element, f"{name} {key}")
            self.voltages[ends[key]] = self.voltages[bus or live[0]]
            if bus and switches:
                self._add(switches[0], {"model": "Breaker"}, {"from": ends[key], "to": bus}, False)
            for spare in switches[1 if bus else 0 :]:
                self._omit(spare, "its branch is open there already")
        self.devices[name] = values | ends | {"connected": element.in_service}

    def _check_same_voltage(self, a: str, b: str) -> None:
        if abs(self.voltages[a] / self.voltages[b] - 1) > 1e-9:
            raise Unsupported("it joins buses of different nominal voltages")

    def _bus_at(self, element: Element, column: str) -> str | None:
        index = element.number(column)
        if index not in self._buses:
            raise CaseError(f"{column} is {index:g}, but there is no such bus.")
        return self._buses[int(index)]

    def _add(self, element: Element, values: Entry, buses: dict[str, str], connected: bool) -> None:
        name = self._unique_name(element, _given_name(element))
        self.devices[name] = values | buses | {"connected": connected}

    def _unique_name(self, element: Element, wanted: str) -> str:
        """Reserve the name `wanted` if it is free, or else one such as `load3`, from the index."""
        name, count = wanted, 1
        while (
            not name
            or name in self.origins
            or (name != wanted and self._bus_name_counts[name] == 1)
        ):
            name = f"{element.kind}{element.index}" + (f"_{count}" if count > 1 else "")
            count += 1
        self.origins[name] = element
        return name

    def _omit(self, element: Element, why: str) -> None:
        if self.left_out[why][-1:] != [str(element)]:
            self.left_out[why].append(str(element))


def _rounded(values: Entry) -> Entry:
    """Round away the noise that multiplication leaves in the last digits."""
    return {key: float(f"{v:.13g}") if isinstance(v, float) else v for key, v in values.items()}


def _given_name(element: Element) -> str:
    """Give the element's name in the net, or "" if a case does not allow that name."""
    name = element.cells.get("name")
    if isinstance(name, float) and name.is_integer():
        name = int(name)
    with suppress(CaseError):
        return name_of(name.strip() if isinstance(name, str) else name)
    return ""
