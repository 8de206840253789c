"""The rms form of the stock models, and what happens to a model that has none."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import case_of

import pyharness as ph
from pyharness.fmu.compiled import compiled

RMS = {"system.fidelity": "rms"}


def test_rms_keeps_only_the_outer_controls_states(three_inverters):
    states = ph.linearize(three_inverters.with_values(RMS)).states
    assert states == tuple(f"inv{k}.{name}" for k in (1, 2, 3) for name in ("delta", "P", "Q"))


def test_rms_overstates_the_droop_limit_twentyfold(three_inverters):
    limit = ph.stability_limit(three_inverters.with_values(RMS), "inv*.mp", 1e-4, 1e-2)
    assert limit.value == pytest.approx(3.58e-3, abs=5e-6)


def test_at_nominal_frequency_both_fidelities_have_one_steady_state(three_inverters):
    case = three_inverters.with_values({"inv*.Xv": "3 %", "inv*.Rv": "1 %"})
    slip = math.tau * (50 - ph.steady_state(case.with_values(RMS)).frequency)
    case = case.with_values({"inv*.dw": slip})
    emt, rms = ph.steady_state(case), ph.steady_state(case.with_values(RMS))
    assert rms.frequency == pytest.approx(50, abs=1e-9)
    for name in (*emt.states.index, "b3.voltage", "line2.q_to"):
        assert rms[name] == pytest.approx(emt[name], rel=1e-6, abs=1e-9), name


def test_a_device_keeps_its_own_fidelity_through_a_file(three_inverters, tmp_path):
    three_inverters.with_values({"inv2.fidelity": "emt"}).with_values(RMS).save(tmp_path / "a.toml")
    case = ph.load(tmp_path / "a.toml")
    assert [case[f"inv{k}.fidelity"] for k in (1, 2, 3)] == ["rms", "emt", "rms"]
    assert len(ph.steady_state(case).states) == 3 + 13 + 3
    assert ph.crosscheck(case).agrees


def test_a_devices_fidelity_and_its_systems_lead_to_one_fmu(three_inverters):
    cases = (three_inverters.with_values({f"{who}.fidelity": "rms"}) for who in ("line1", "system"))
    own, shared = (compiled(case.devices["line1"].design)[0].export for case in cases)
    assert own == shared != compiled(three_inverters.devices["line1"].design)[0].export


@pytest.mark.parametrize("name", ["system.fidelity", "line1.fidelity"])
@pytest.mark.parametrize("value", ["RMS", "phasor", 1, ["rms"]])
def test_another_fidelity_is_refused(three_inverters, name, value):
    with pytest.raises(ph.CaseError, match=r"fidelity.*emt.*rms"):
        three_inverters.with_values({name: value})


def test_a_component_without_an_rms_form_is_named_in_every_result(own_fidelities):
    devices = {
        name: {"model": f"Own.{name}", "file": own_fidelities} for name in ("Reactor", "Plain")
    }
    devices |= {"inv": {"model": "DroopInverter", "mp": 0}}
    case = case_of({name: entry | {"bus": "b"} for name, entry in devices.items()}, fidelity="rms")
    assert [device.fidelity for device in case.devices.values()] == ["rms", None, "rms"]
    point = ph.steady_state(case)
    assert point["Reactor.q"] == pytest.approx(point["Plain.q"], rel=1e-9)
    assert not [name for name in point.states.index if name.startswith("Reactor")]
    for result in (point, ph.modes(point), ph.simulate(point, stop=0.01)):
        assert "no rms form of Plain," in str(result)


@pytest.mark.parametrize(
    ("values", "message"),
    [(RMS, "no rms form"), ({"inv.control": "GridFollowing"}, "cannot serve a grid-following")],
)
def test_loops_that_would_ignore_their_host_are_refused(own_fidelities, values, message):
    case = case_of(
        {
            "inv": {
                "model": "DroopInverter",
                "bus": "b",
                "file": own_fidelities,
                "loops": "Own.Loops",
            }
        }
    )
    with pytest.raises(ph.CaseError, match=f"inv.*Own.Loops.*{message}"):
        case.with_values(values)


@settings(max_examples=6)
@given(seed=st.integers(0, 2**32), fidelity=st.sampled_from(["emt", "rms"]))
def test_set_points_and_virtual_impedance_agree_with_the_hand_model(
    three_inverters, seed, fidelity
):
    ranges = {"P0": (-3e3, 5e3), "Q0": (-2e3, 2e3), "Rv": (0, 0.5), "Xv": (0, 0.5), "wq": (10, 60)}
    ranges |= {"wn": (314, 314.3), "dw": (-0.1, 0.1), "dV": (-2, 2)}
    random = np.random.default_rng(seed)
    values = {f"inv{k}.{n}": random.uniform(*r) for k in (1, 2, 3) for n, r in ranges.items()}
    check = ph.crosscheck(three_inverters.with_values(values | {"system.fidelity": fidelity}))
    assert check.agrees, check
