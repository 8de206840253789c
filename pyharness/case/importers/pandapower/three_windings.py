"""A three-winding transformer as `runpp` takes it: three of two windings, which meet in a star."""

import cmath
import math
from dataclasses import replace
from typing import Any

from pyharness.case.importers import devices
from pyharness.case.importers.devices import Unsupported
from pyharness.case.importers.pandapower.net import Element
from pyharness.errors import CaseError

SIDES = ("hv", "mv", "lv")


def windings(element: Element, loss_side: str) -> dict[str, Element]:
    """Give each winding as a row of the table `trafo`.

    The first runs from the hv bus to the star, and the others from the star to their buses.

    Args:
        loss_side: The winding that has the core, unless the transformer has its own `loss_side`.
    """
    if "loss_side" in element.columns:
        loss_side = element.cells.get("loss_side", "")
    ratings = [element.number(f"sn_{side}_mva") for side in SIDES]
    pairs = [
        _short_circuit_voltage(element, side) / min(ratings[k], ratings[(k + 1) % 3])
        for k, side in enumerate(SIDES)
    ]
    shared = ("tap_changer_type", "tap_dependency_table", "tap_dependent_impedance")
    rows = {}
    for side, rating, leg in zip(SIDES, ratings, devices.star(*pairs), strict=True):
        cells = {column: element.cells[column] for column in shared if column in element.cells}
        cells |= {
            "sn_mva": rating,
            "vn_hv_kv": element.number("vn_hv_kv"),
            "vn_lv_kv": element.number(f"vn_{side}_kv"),
            "vk_percent": math.copysign(abs(leg), leg.imag) * rating,
            "vkr_percent": leg.real * rating,
            "pfe_kw": element.number("pfe_kw") if side == loss_side else 0,
            "i0_percent": element.number("i0_percent") if side == loss_side else 0,
            "shift_degree": 0 if side == "hv" else element.number(f"shift_{side}_degree", 0),
        }
        rows[side] = replace(element, cells=cells | _tap(element, side))
    return rows


def core_at_star(element: Element, voltage: float) -> complex:
    """Give the P + jQ, in W and var, that the core draws at a star of this nominal voltage."""
    loss = 1e3 * element.number("pfe_kw")
    apparent = 1e4 * element.number("i0_percent") * element.number("sn_hv_mva")
    drawn = complex(loss, math.sqrt(max(apparent**2 - loss**2, 0)))
    return drawn * (voltage / 1e3 / element.number("vn_hv_kv")) ** 2


def tap_is_dropped(element: Element) -> bool:
    """Tell whether `runpp` ignores a tap's position, as it does at the star without an angle."""
    cells = element.cells
    moved = "tap_side" in cells and cells.get("tap_pos") != cells.get("tap_neutral")
    return moved and element.flag("tap_at_star_point") and "tap_step_degree" not in cells


def _short_circuit_voltage(element: Element, side: str) -> complex:
    vk, vkr = element.number(f"vk_{side}_percent"), element.number(f"vkr_{side}_percent")
    if abs(vkr) > abs(vk):
        raise CaseError(f"vkr_{side}_percent is more than vk_{side}_percent.")
    return complex(vkr, math.sqrt(vk**2 - vkr**2))


def _tap(element: Element, side: str) -> dict[str, Any]:
    """Give the cells of a winding's tap changer, if it has the transformer's."""
    cells = element.cells
    if cells.get("tap_side") != side or not {"tap_pos", "tap_neutral"} <= cells.keys():
        return {}
    columns = ("tap_pos", "tap_neutral", "tap_step_percent", "tap_step_degree")
    tap: dict[str, Any] = {column: element.number(column, 0) for column in columns}
    if not element.flag("tap_at_star_point"):
        return tap | {"tap_side": "hv" if side == "hv" else "lv"}
    if "tap_step_degree" not in cells:
        return {}
    if cells.get("tap_changer_type") == "Ideal":
        raise Unsupported("an ideal phase shifter at its star point has no meaning in runpp")
    # At the star, the step is the one that gives the inverse ratio.
    step = cmath.rect(tap["tap_step_percent"], math.radians(tap["tap_step_degree"]))
    step = -step / (1 + step * (tap["tap_pos"] - tap["tap_neutral"]) / 100)
    return tap | {
        "tap_side": "lv" if side == "hv" else "hv",
        "tap_step_percent": abs(step),
        "tap_step_degree": math.degrees(cmath.phase(step)),
    }
