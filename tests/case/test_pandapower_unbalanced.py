"""Nets with asymmetric loads and generators, against pandapower's `runpp_3ph`."""

import math

import numpy as np
import pandapower as pp
import pytest

import pyharness as ph
from pyharness.case.importers.pandapower.convert import draft
from pyharness.studies.importing import finished


def village():
    """A weak grid, a Dyn transformer off its middle tap, and uneven loads along two lines."""
    net = pp.create_empty_network(sn_mva=1)
    hv, lv, near, far = (
        pp.create_bus(net, kv, name=name)
        for name, kv in {"hv": 20, "lv": 0.4, "near": 0.4, "far": 0.4}.items()
    )
    short_circuit = {"s_sc_max_mva": 8, "rx_max": 0.3, "x0x_max": 2, "r0x0_max": 0.2}
    pp.create_ext_grid(net, hv, vm_pu=1.02, va_degree=5, name="grid", **short_circuit)
    zero = {"vk0_percent": 5, "vkr0_percent": 1.5, "vector_group": "Dyn"}
    zero |= {"mag0_percent": 300, "mag0_rx": 0.2, "si0_hv_partial": 0.8}
    tap = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": -1, "tap_step_percent": 2.5}
    pp.create_transformer_from_parameters(
        *(net, hv, lv, 0.4, 20, 0.41, 1.2, 4, 0, 0, 150), tap_changer_type="Ratio", **zero, **tap
    )
    zero = {"r0_ohm_per_km": 0.8, "x0_ohm_per_km": 0.35}
    for start, end, c, parallel in ((lv, near, 900, 2), (near, far, 0, 1)):
        pp.create_line_from_parameters(
            *(net, start, end, 0.2, 0.2, 0.08, c, 0.3),
            c0_nf_per_km=c / 2,
            parallel=parallel,
            **zero,
        )
    uneven = {"p_a_mw": 0.03, "p_b_mw": 0.008, "q_a_mvar": 0.01, "q_c_mvar": -0.004}
    pp.create_asymmetric_load(net, far, name="farm", scaling=0.9, **uneven)
    pp.create_asymmetric_load(net, near, type="delta", **uneven)
    pp.create_asymmetric_sgen(net, far, name="roof", p_c_mw=0.012, q_c_mvar=0.002)
    pp.create_load(net, far, 0.02, 0.005)
    pp.create_load(net, near, 0.03, 0.01, type="delta")
    pp.create_sgen(net, far, 0.015, type="wye")
    return net


def error(net, case):
    """Give the largest per-unit error of a phase's voltage, or of the positive sequence."""
    pp.runpp_3ph(net, numba=False, max_iteration=100)
    result, table = net.res_bus_3ph, ph.steady_state(case).buses.loc[net.bus.name.astype(str)]
    sizes = result[[f"vm_{phase}_pu" for phase in "abc"]].to_numpy()
    angles = np.radians(
        result[[f"va_{phase}_degree" for phase in "abc"]].to_numpy() + 120 * np.arange(3)
    )
    base = 1e3 * net.bus.vn_kv.to_numpy() / math.sqrt(3)
    positive = (table.V1 * np.exp(1j * table.angle)).to_numpy() / base
    return max(
        abs(table[["Va", "Vb", "Vc"]].to_numpy() / base[:, None] - sizes).max(),
        abs((sizes * np.exp(1j * angles)).mean(axis=1) - positive).max(),
    )


def test_asymmetric_loads_and_generators_give_the_voltages_of_runpp_3ph():
    done = finished(draft(net := village()))
    assert error(net, done.case) < 1e-6
    assert net.res_bus_3ph.unbalance_percent.max() > 1
    assert {"farm a", "farm c", "asymmetric_load1 ca", "roof c"} <= done.case.devices.keys()
    assert not done.notes
    assert ph.steady_state(done.case).assumed.empty


def test_zero_sequence_data_that_a_net_lacks_are_listed():
    net = village()
    net.line.loc[1, "r0_ohm_per_km"] = np.nan
    net.trafo = net.trafo.drop(columns=["vector_group", "vk0_percent"])
    net.ext_grid["s_sc_max_mva"] = np.nan
    lines = "\n".join(finished(draft(net)).assumptions())
    assert "line1, trafo0: a zero sequence like the positive one" in lines
    assert "trafo0: earthed stars, or a delta" in lines
    assert "grid: no impedance in any sequence" in lines


@pytest.mark.parametrize(
    ("table", "column", "value"),
    [
        ("trafo", "vector_group", "Yzn"),
        ("trafo", "rn_ohm", 0.02),
        ("sgen", "type", "PV"),
        ("load", "const_z_p_percent", 100.0),
    ],
)
def test_each_difference_from_runpp_3ph_is_warned_of(table, column, value):
    net = village()
    net[table][column] = value
    done = finished(draft(net))
    assert error(net, done.case) > 1e-4
    assert any(note.startswith(f"{table} 0") and "runpp_3ph" in note for note in done.notes)


def test_what_has_no_model_in_phase_quantities_is_refused():
    net = village()
    pp.create_gen(net, 2, 0.01)
    net.trafo["vector_group"] = "Yyn"
    net.line.loc[1, "x_ohm_per_km"] = -0.01
    with pytest.raises(ph.CaseError, match=r'(?s)line 1: a negative.*trafo 0: .*"Yyn".*gen 0: '):
        ph.from_pandapower(net)


def test_a_net_stays_balanced_if_its_asymmetric_elements_are_ignored_or_out_of_service():
    net = village()
    ignored = ph.from_pandapower(net, ignore=["asymmetric_load", "asymmetric_sgen"])
    net.asymmetric_load["in_service"] = net.asymmetric_sgen["in_service"] = False
    pp.runpp(net, numba=False)
    for case in (ignored, ph.from_pandapower(net)):
        assert case.system.fidelity == "emt"
        voltages = ph.steady_state(case).buses.per_unit.to_numpy()
        assert voltages == pytest.approx(net.res_bus.vm_pu.to_numpy(), abs=1e-7)
