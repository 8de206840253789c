"""The options of `runpp`: those that a case follows, and warnings of those that it cannot.

`runpp(net)` takes its options from `net.user_pf_options`, and so does a case. The arguments of an
earlier call hold for that call only, so they give a warning where they differ.
"""

import math
import numbers
from collections.abc import Callable, Iterator
from typing import Any

from pyharness.case.importers.pandapower.net import Element, Net, finite
from pyharness.errors import CaseError, entry, listing, shown

_FOLLOWED: dict[str, bool | float | str] = {
    "calculate_voltage_angles": True,
    "consider_line_temperature": False,
    "enforce_p_lims": False,
    "enforce_q_lims": False,
    "neglect_open_switch_branches": False,
    "switch_rx_ratio": 2,
    "trafo3w_losses": "hv",
    "voltage_depend_loads": True,
}
"""The options that a case follows, with their defaults."""
_WITHOUT_EFFECT = frozenset(
    {
        # These choose how the solver works, and what it reports.
        *("check_connectivity", "init_results", "init_vm_pu", "lightsim2grid", "max_iteration"),
        *("numba", "only_v_results", "permc_spec", "recycle", "trafo_loading", "use_umfpack"),
        "v_debug",
        # These concern only elements and calculations that are refused or warned of anyway.
        *("copy_constraints_to_ppc", "delta", "delta_q", "p_lim_default", "q_lim_default"),
        *("tdpf_delay_s", "tdpf_update_r_theta"),
        # This one counts only as an argument, and then the controllers write to the tables.
        "run_control",
    }
)
_DEFAULT_TOLERANCE = 1e-8
_REFERENCE_TEMPERATURE = 20
"""The temperature at which a line has its stated resistance, in °C."""
_DEFAULT_ALPHA = 4e-3
"""The temperature coefficient of resistance, in 1/K, if the table has no column for it."""


def applied(net: Net) -> Net:
    """Write the effect of the net's options into its tables, and warn of those it cannot hold."""
    net = net.with_notes(*_own_warnings(net), *_last_run_warnings(net))
    if not _value(net, "calculate_voltage_angles"):
        net = net.with_cells("ext_grid", lambda _: {"va_degree": 0})
        net = net.with_cells("trafo", lambda _: {"shift_degree": 0})  # The taps' shift stays.
        net = net.with_cells("trafo3w", lambda _: {"shift_mv_degree": 0, "shift_lv_degree": 0})
    if _value(net, "consider_line_temperature"):
        net = net.with_cells("line", _heated)
    if _value(net, "enforce_p_lims"):
        net = net.with_cells("sgen", lambda sgen: _limited(sgen, "p_mw"))
        net = net.with_cells(
            "gen", lambda gen: _limited(gen, "p_mw") if "p_mw" in gen.cells else {}
        )
    if _value(net, "enforce_q_lims"):
        net = net.with_cells("sgen", lambda sgen: _limited(sgen, "q_mvar"))
        sources = [*net.select("sgen"), *net.select("gen")]
        if curved := [source for source in sources if source.flag("reactive_capability_curve")]:
            net = net.with_notes(
                f"{listing(map(str, curved))}: with enforce_q_lims, runpp limits Q by a "
                "capability curve. The case uses only min_q_mvar and max_q_mvar."
            )
    if _value(net, "neglect_open_switch_branches"):
        net = _without_open_branches(_without_open_branches(net, "line", "l"), "trafo", "t")
    if not _value(net, "voltage_depend_loads"):
        shares = {f"const_{law}_{part}_percent": 0 for law in "zi" for part in "pq"}
        net = net.with_cells("load", lambda _: shares)
    return net


def followed(net: Net) -> dict[str, bool | float | str]:
    """Give the options that the case follows and that are not at their defaults."""
    values = {option: _value(net, option) for option in _FOLLOWED}
    return {option: value for option, value in values.items() if value != _FOLLOWED[option]}


def switch_rx_ratio(net: Net) -> float:
    """Give the R/X of a switch that has an impedance."""
    return float(_value(net, "switch_rx_ratio"))


def _value(net: Net, option: str) -> bool | float | str:
    with entry("user_pf_options"):
        return _typed(option, net.options.get(option, _FOLLOWED[option]))


def _typed(option: str, value: Any) -> bool | float | str:
    """Read a followed option as `runpp` does, to which a text such as "auto" is true."""
    if option == "trafo3w_losses":
        return str(value).lower()
    if option != "switch_rx_ratio":
        return bool(value)
    if finite(option, value) < 0:
        raise CaseError(f"{option} is {shown(value)}, but must not be negative.")
    return float(value)


def _heated(line: Element) -> dict[str, float]:
    usual = None if line.in_service else _REFERENCE_TEMPERATURE
    rise = line.number("temperature_degree_celsius", usual) - _REFERENCE_TEMPERATURE
    alpha = line.number("alpha", 0 if "alpha" in line.columns else _DEFAULT_ALPHA)
    return {"r_ohm_per_km": line.number("r_ohm_per_km") * (1 + alpha * rise)}


def _limited(source: Element, column: str) -> dict[str, float]:
    """Hold a power, before its scaling, within the limits that are given and finite."""
    value = source.number(column, 0 if column == "q_mvar" else None)
    least, most = source.limit(f"min_{column}", -math.inf), source.limit(f"max_{column}", math.inf)
    return {column: min(max(value, least), most)}


def _without_open_branches(net: Net, kind: str, letter: str) -> Net:
    """Take out of service the branches that a switch opens. Their `et` is `letter`."""
    switches = net.select("switch", lambda s: s.cells.get("et") == letter and not s.closed)
    opened = [switch.cells.get("element") for switch in switches]
    return net.with_cells(kind, lambda b: {"in_service": False} if b.index in opened else {})


def _own_warnings(net: Net) -> Iterator[str]:
    for option, value in net.options.items():
        if option in _FOLLOWED or option in _WITHOUT_EFFECT:
            continue
        known = option in _UNFOLLOWED
        if why := _UNFOLLOWED[option](net, value) if known else "pandapower 3.5 has no such option":
            setting = f"{option} = {shown(value)}"
            yield f"the net sets {setting} for runpp, which the case ignores: {why}."


def _last_run_warnings(net: Net) -> Iterator[str]:
    """Warn of the arguments by which the net's last `runpp` differs from a plain one."""
    if net.last_run.get("mode") != "pf":
        return
    for option, value in net.last_run.items():
        start = f"the net's last runpp had {option} = {shown(value)}, which the case ignores"
        if option in _UNFOLLOWED and shown(value) != shown(net.options.get(option)):
            if why := _UNFOLLOWED[option](net, value):
                yield f"{start}: {why}."
        elif option in _FOLLOWED and _typed(option, value) != _value(net, option):
            if option == "voltage_depend_loads" and not net.select("load", _depends_on_voltage):
                continue  # Then runpp switches that option off by itself.
            if option == "trafo3w_losses" and not net.select("trafo3w"):
                continue
            remedy = f"pandapower.set_user_pf_options(net, {option}={shown(value)})"
            yield f"{start}. To follow it, call {remedy}."


def _depends_on_voltage(load: Element) -> bool:
    return any(value for column, value in load.cells.items() if str(column).startswith("const_"))


def _algorithm(net: Net, value: Any) -> str | None:
    if value in ("nr", "iwamoto_nr"):
        return None
    return "it agrees with Newton's method, and the others can give other voltages"


def _distributed_slack(net: Net, value: Any) -> str | None:
    sources = [*net.select("ext_grid"), *net.select("gen"), *net.select("xward")]
    return "each of its grids holds its own angle" if value and len(sources) > 1 else None


def _initial_angles(net: Net, value: Any) -> str | None:
    """Warn of a start that moves the answer, as a slack without an angle keeps its initial one."""
    zero = isinstance(value, numbers.Real) and not value
    if value is None or zero or (isinstance(value, str) and value in ("auto", "dc", "flat")):
        return None
    with_angles = _value(net, "calculate_voltage_angles")
    if with_angles and not net.select("gen", lambda gen: gen.flag("slack")):
        return None
    return "a slack that has no angle is at 0°, where runpp leaves it at its initial angle"


def _tolerance(net: Net, value: Any) -> str | None:
    loose = isinstance(value, numbers.Real) and float(value) > _DEFAULT_TOLERANCE
    return "it is solved to full accuracy, where runpp may stop short" if loose else None


def _trafo_model(net: Net, value: Any) -> str | None:
    def has_core(trafo: Element) -> bool:
        return bool(trafo.number("pfe_kw") or trafo.number("i0_percent"))

    cores = net.select("trafo", has_core) or net.select("trafo3w", has_core)
    return "its transformers have the T model" if value != "t" and cores else None


_UNFOLLOWED: dict[str, Callable[[Net, Any], str | None]] = {
    "ac": lambda _, value: None if value else "its steady state is an AC load flow",
    "algorithm": _algorithm,
    "distributed_slack": _distributed_slack,
    "init": _initial_angles,
    "init_va_degree": _initial_angles,
    "mode": lambda _, value: None if value == "pf" else "its steady state is an AC load flow",
    "tdpf": lambda _, value: "its lines do not warm with their current" if value else None,
    "tolerance_mva": _tolerance,
    "trafo_model": _trafo_model,
}
"""For each option that a case cannot follow, how the case differs at a value of it, if it does."""
