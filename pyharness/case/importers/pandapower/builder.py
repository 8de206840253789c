"""Joining the devices of a net's elements into the tables of a case."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pyharness.case import topology
from pyharness.case.entries import name_of
from pyharness.case.importers.pandapower import elements, options
from pyharness.case.importers.pandapower.elements import Entry, Unsupported
from pyharness.case.importers.pandapower.net import Element, Net
from pyharness.errors import CaseError, entry, shown, suggestion

_ONE_PORTS: dict[str, Callable[[Element, float], list[Entry]]] = {
    "ext_grid": elements.ext_grid,
    "gen": elements.gen,
    "sgen": elements.sgen,
    "storage": elements.storage,
    "shunt": elements.shunt,
}
_ENDS = {"line": ("from_bus", "to_bus"), "trafo": ("hv_bus", "lv_bus")}
_SWITCHED = {"l": "line", "t": "trafo"}


class Builder:
    """Converts each element of a net, and collects the devices and buses of the case."""

    def __init__(self, net: Net, load: Callable[[Element, float], list[Entry]]) -> None:
        self.net, self._one_ports = net, _ONE_PORTS | {"load": load}
        self._rx_ratio = options.switch_rx_ratio(net)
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
        self._rows: dict[tuple[str, float], Element] = {
            (kind, row.index): row for kind in ("bus", *_ENDS) for row in net.tables.get(kind, [])
        }
        """The buses and branches, by their table and index."""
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
        islands = self._islands(self.devices)
        if not islands or not islands[0].reference:
            raise CaseError("it has no external grid, so nothing feeds it.")
        for island in islands:
            for name in () if island.reference else (*island.buses, *island.devices):
                self._omit(self.origins[name], "no external grid reaches it")
                del (self.voltages if name in self.voltages else self.devices)[name]
        if self._runpp_drops_angles():
            self.notes.append(
                "every live busbar has a grid, so runpp solves nothing and takes all angles as 0. "
                "The case keeps the grids' angles."
            )
        usual = Counter(self.voltages.values()).most_common(1)[0][0]
        return {
            "title": title,
            "system": {"frequency": self.net.frequency, "voltage": usual},
            "buses": {bus: volts for bus, volts in self.voltages.items() if volts != usual},
            "devices": {name: _rounded(values) for name, values in self.devices.items()},
        }

    def _islands(self, devices: dict[str, Entry]) -> tuple[topology.Island, ...]:
        links = [
            (name, tuple(d[key] for key in ("bus", "from", "to") if key in d), d["model"] == "Grid")
            for name, d in devices.items()
        ]
        return topology.islands(self.voltages, links)

    def _runpp_drops_angles(self) -> bool:
        """Tell whether there are as many grids as live busbars, and one of them has an angle."""
        connected = {name: values for name, values in self.devices.items() if values["connected"]}
        live = [island for island in self._islands(connected) if island.reference]
        devices = [connected[name] for island in live for name in island.devices]
        models = Counter(values["model"] for values in devices)
        busbars = sum(len(island.buses) for island in live) - models["Breaker"]
        return busbars == models["Grid"] and any("phase" in values for values in devices)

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
        closed, to = element.closed, element.cells.get("et")
        if to == "b":
            a, b = self._bus_at(element, "bus"), self._bus_at(element, "element")
            if not a or not b or a == b:
                self._omit(element, "it does not join two buses in service")
                return
            self._check_same_voltage(element, "bus", "element")
            values = elements.switch(element, self._rx_ratio)
            if closed and "z_ohm" in element.columns and "z_ohm" not in element.cells:
                self.notes.append(
                    f"{element} is closed, but runpp may take it as open, because its z_ohm is "
                    "empty. Set that to 0."
                )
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
            self._check_branch_end(*end)
            self._open_switches[end].append(element)

    def _check_branch_end(self, kind: str, index: float, bus: float) -> None:
        """Refuse a switch that is not at its branch, of which `runpp` would open a fixed end."""
        branch = self._rows.get((kind, index))
        if not branch:
            raise CaseError(f"element is {index:g}, but there is no such {kind}.")
        if bus not in [branch.cells.get(column) for column in _ENDS[kind]]:
            raise CaseError(f"bus is {bus:g}, but {branch} does not end there.")

    def _branch(self, element: Element) -> None:
        """Convert a line or a transformer.

        An end behind an open switch gets a bus of its own, and so does a line's end at a bus that
        is out of service. The branch is then still charged from its other end.
        """
        columns = _ENDS[element.kind]
        buses = [self._bus_at(element, column) for column in columns]
        opened = [
            self._open_switches.get((element.kind, element.index, element.number(column)), [])
            for column in columns
        ]
        stranded = any(
            not bus and not switches for bus, switches in zip(buses, opened, strict=True)
        )
        if not any(buses) or (stranded and element.kind == "trafo"):
            self._omit(element, "its bus is out of service")
            return
        if element.kind == "line":
            self._check_same_voltage(element, *columns)
            values = elements.line(element, self._voltage_at(element, "from_bus"))
        else:
            values = elements.trafo(element)
        name = self._unique_name(element, _given_name(element))
        ends = {}
        for key, column, bus, switches in zip(("from", "to"), columns, buses, opened, strict=True):
            ends[key] = bus if bus and not switches else self._unique_name(element, f"{name} {key}")
            self.voltages[ends[key]] = self._voltage_at(element, column)
            if bus and switches:
                self._add(switches[0], {"model": "Breaker"}, {"from": ends[key], "to": bus}, False)
            for spare in switches[1 if bus else 0 :]:
                self._omit(spare, "its branch is open there already")
        self.devices[name] = values | ends | {"connected": element.in_service}

    def _check_same_voltage(self, element: Element, *columns: str) -> None:
        if not math.isclose(*(self._voltage_at(element, column) for column in columns)):
            raise Unsupported("it joins buses of different nominal voltages")

    def _voltage_at(self, element: Element, column: str) -> float:
        """Give the nominal voltage, in V, of the bus in a column, even if it is out of service."""
        bus = self._rows["bus", element.number(column)]
        with entry(str(bus)):
            return 1e3 * bus.number("vn_kv")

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
