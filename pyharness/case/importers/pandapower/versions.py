"""The columns of other versions of pandapower, read as pandapower 3.5 reads them.

The rules are those of its `convert_format`, which `from_json` applies to a file of an older format.
"""

from typing import Any

from pyharness.case.importers.pandapower.net import KNOWN_FORMAT, Element, Net

_CHANGER_TYPES_SINCE = (3, 0, 0)
_RENAMED = {
    "tp_side": "tap_side",
    "tp_pos": "tap_pos",
    "tp_mid": "tap_neutral",
    "tp_st_percent": "tap_step_percent",
    "tp_st_degree": "tap_step_degree",
    "tp_phase_shifter": "tap_phase_shifter",
    "vsc_percent": "vk_percent",
    "vscr_percent": "vkr_percent",
}


def upgraded(net: Net) -> Net:
    """Give every tap changer its type, and warn where versions of pandapower disagree."""
    if net.format[:2] > KNOWN_FORMAT:
        net = net.with_notes(
            f"its format, {net.format[0]}.{net.format[1]}, is newer than that of pandapower 3.5. "
            "Columns that were added since then are ignored, so compare the case with runpp."
        )
    converted = net.from_file and net.format[:2] < KNOWN_FORMAT
    if converted:
        net = net.with_cells("trafo", _renamed_cells)
    for kind, tap in (("trafo", "tap"), ("trafo", "tap2"), ("trafo3w", "tap")):
        net = _with_changer_types(net, kind, tap, converted)
    return net


def _renamed_cells(trafo: Element) -> dict[str, Any]:
    return {new: trafo.cells[old] for old, new in _RENAMED.items() if old in trafo.cells}


def _with_changer_types(net: Net, kind: str, tap: str, converted: bool) -> Net:
    """Fill in the type of the first or the second tap changer of each transformer.

    Args:
        kind: The table of the transformers.
        tap: The prefix of that changer's columns.
        converted: Whether `from_json` would convert the net.
    """
    column = f"{tap}_changer_type"

    def changer_type(trafo: Element) -> dict[str, Any]:
        if converted and net.format < _CHANGER_TYPES_SINCE:
            return {column: _type_by_steps(trafo, tap)}
        if column in trafo.columns or (converted and (kind, tap) == ("trafo", "tap")):
            return {}  # An empty column, which the conversion may add, switches the changer off.
        return {column: _type_by_flag(trafo, tap)}

    net = net.with_cells(kind, changer_type)
    disputed = net.select(kind, lambda trafo: _flag_is_overruled(trafo, tap))
    return net.with_notes(
        *(
            f"{trafo}: pandapower 2 reads its tap changer from {tap}_phase_shifter, as "
            f"{_type_by_flag(trafo, tap)}. The case follows pandapower 3, for which {column} is "
            f"{trafo.cells.get(column, 'empty')}."
            for trafo in disputed
        )
    )


def _type_by_steps(trafo: Element, tap: str) -> str | None:
    """Give the type that pandapower 3 infers from the size of a step, whatever the flag says."""
    if trafo.number(f"{tap}_step_percent", 0):
        return "Ratio"
    return "Ideal" if trafo.number(f"{tap}_step_degree", 0) else None


def _type_by_flag(trafo: Element, tap: str) -> str | None:
    """Give the type that the flag of pandapower 2 stands for, if the transformer has the flag."""
    if f"{tap}_phase_shifter" not in trafo.cells:
        return None
    return "Ideal" if trafo.flag(f"{tap}_phase_shifter") else "Ratio"


def _flag_is_overruled(trafo: Element, tap: str) -> bool:
    """Tell whether the flag of pandapower 2 would give another ratio than the changer's type."""
    meant, used = _type_by_flag(trafo, tap), trafo.cells.get(f"{tap}_changer_type")
    if not meant or meant == ("Ratio" if used == "Symmetrical" else used):
        return False
    neutral = trafo.number(f"{tap}_neutral", 0)
    return trafo.number(f"{tap}_pos", neutral) != neutral and bool(_type_by_steps(trafo, tap))
