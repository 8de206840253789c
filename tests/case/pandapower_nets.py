"""A small pandapower net, and the comparison of an imported case with `runpp`."""

import numpy as np
import pytest

import pyharness as ph
from pyharness.case.importers.pandapower.convert import draft

pp = pytest.importorskip("pandapower")

quiet = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def runpp(net, **arguments):
    """Give the complex per-unit voltages of pandapower's load flow, with 0 at unfed buses."""
    pp.runpp(net, **{"numba": False, "max_iteration": 30} | arguments)
    voltages = net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))
    return np.nan_to_num(voltages.to_numpy())


def warnings_of(net):
    return " ".join(draft(net).notes)


def saved(net, folder):
    pp.to_json(net, str(folder / "net.json"))
    return folder / "net.json"


def assert_matches(net, case=None):
    """At every bus; one that pandapower finds unfed must be dead or absent."""
    point = ph.steady_state(case or ph.from_pandapower(net))
    runpp(net, tolerance_mva=1e-10)
    found = point.buses.reindex([str(name) for name in net.bus.name])
    live = net.res_bus.vm_pu.notna().to_numpy()
    assert (found.per_unit.to_numpy() > 0).tolist() == live.tolist()
    assert abs(found.per_unit.to_numpy() - net.res_bus.vm_pu)[live].max() < 1e-7
    turn = (np.degrees(found.angle.to_numpy()) - net.res_bus.va_degree + 180) % 360 - 180
    assert abs(turn[live]).max() < 1e-5
    return point


def small():
    """Every supported element, behind a transformer with a core and taps."""
    net = pp.create_empty_network(name="small", f_hz=60)
    hv, a, b, c, d = (
        pp.create_bus(net, kv, name)
        for kv, name in zip((110, 20, 20, 20, 20), "habcd", strict=True)
    )
    pp.create_ext_grid(net, hv, vm_pu=1.02, va_degree=-50)
    pp.create_transformer(net, hv, a, "25 MVA 110/20 kV")
    for ends in ((a, b), (b, c), (c, a)):
        pp.create_line(net, *ends, 2.5, "NA2XS2Y 1x185 RM/25 12/20 kV")
    pp.create_switch(net, c, d, "b")
    pp.create_load(net, b, 3, 1)
    pp.create_load(net, d, 2, -0.5)
    pp.create_sgen(net, c, 1, 0.2)
    pp.create_shunt(net, c, q_mvar=-0.4, p_mw=0.002, step=2, max_step=3, vn_kv=21)
    pp.create_shunt(net, a, q_mvar=0.3, p_mw=0.01)
    pp.create_storage(net, a, -0.3, 1)
    net.trafo.i0_percent = 0.3
    return net


def edit(table, row, **cells):
    def apply(net):
        for column, value in cells.items():
            net[table].loc[row, column] = value

    return apply
