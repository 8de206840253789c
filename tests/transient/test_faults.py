"""Cases in phase quantities. Expected values are closed forms, or from Bottrell's thesis (2014)."""

import cmath
import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyharness as ph
from pyharness.frozen import Frozen

W, E, TURN = 100 * math.pi, 230.0, cmath.rect(1, math.tau / 3)
SYSTEM = {"frequency": 50, "voltage": E * math.sqrt(3)}
SOURCE = 0.1 + 1e-3j * W
GRID = {"model": "AbcGrid", "bus": "b1", "R": 0.1, "L": 1e-3}
EMF = E * TURN ** -np.arange(3)


def network(**devices):
    return ph.from_dict({"system": SYSTEM, "devices": {"grid": GRID, **devices}})


@pytest.fixture(scope="module")
def single():
    return ph.load("fault-single")


@pytest.fixture(scope="module")
def parallel():
    return ph.load("fault-parallel")


def lasting(case, seconds, after):
    events = [{"at": 0.2, "connect": "fault"}, {"at": 0.2 + seconds, "disconnect": "breaker"}]
    return case.with_scenario("fault", stop=0.2 + seconds + after, events=events)


def verdicts(found):
    return {phase.verdict for phase in found.phases}


def test_an_unbalanced_load_behind_a_line_with_a_neutral_starts_at_its_phasors():
    line = {
        "model": "AbcLine",
        "from": "b1",
        "to": "b2",
        "R": 0.4,
        "L": 2e-3,
        "Rn": 0.6,
        "Ln": 1e-3,
    }
    case = network(line=line, load={"model": "AbcLoad", "bus": "b2", "R": 10, "Rb": 20, "Rc": 5})
    loops = np.diag(np.array([10, 20, 5]) + SOURCE + 0.4 + 2e-3j * W) + 0.6 + 1e-3j * W
    run = ph.simulate(case, stop=0.2)
    currents = np.linalg.solve(loops, EMF)
    assert ph.waveform(run, "load.i").harmonics[1] == pytest.approx(currents, rel=1e-4)
    assert run["load.i[2]"][0] == pytest.approx(math.sqrt(2) * currents[1].real, rel=1e-4)


@pytest.mark.parametrize(
    ("phases", "neutral", "sequences"),
    [
        ([1, 1, 1], 1, [0, 1, 0]),
        ([1, 1, 1], 0, [0, 1, 0]),
        ([1, 0, 0], 1, [1 / 3, 1 / 3, 1 / 3]),
        ([0, 1, 1], 0, [0, 1 / 2, -1 / 2]),
        ([0, 1, 1], 1, [-1 / 3, 2 / 3, -1 / 3]),
    ],
)
def test_a_fault_has_its_textbook_sequences_and_clears_at_current_zeros(phases, neutral, sequences):
    fault = {"model": "AbcFault", "bus": "b1", "R": 0.5, "phases": phases, "neutral": neutral}
    events = [{"at": 0.01, "connect": "fault"}, {"at": 0.1, "disconnect": "fault"}]
    case = network(fault=fault | {"connected": False}).with_scenario("f", stop=0.14, events=events)
    run = ph.simulate(case, "f", interval=2e-5)
    current = E / (SOURCE + 0.5 + 1e-6j * W)
    found = ph.waveform(run, "fault.i", 0.1, cycles=2).sequences
    assert found == pytest.approx(current * np.array(sequences), abs=1e-3 * abs(current))

    amperes = run["fault.i*"].to_numpy()
    assert abs(amperes[run.time > 0.1]).max() > abs(current) / 2
    assert abs(np.diff(amperes[run.time > 0.05], axis=0)).max() < 1.5 * abs(current) * W * 2e-5
    assert not amperes[run.time > 0.116].any()
    assert abs(run["b1.v[*]"].to_numpy()).max() < 1.01 * math.sqrt(2) * E  # nothing was chopped


def test_each_pole_of_a_breaker_opens_at_its_first_zero_and_closes_again():
    case = network(
        breaker={"model": "AbcBreaker", "from": "b1", "to": "b2"},
        load={"model": "AbcLoad", "bus": "b2", "R": 2},
    )
    events = [{"at": 0.02, "disconnect": "breaker"}, {"at": 0.04, "connect": "breaker"}]
    run = ph.simulate(case.with_scenario("s", stop=0.1, interval=1e-6, events=events), "s")
    zeros = 0.02 + (math.pi / 2 - np.angle(EMF / (SOURCE + 2))) % math.pi / W
    opened = [run.time[run[f"breaker.conducts[{k}]"].argmin()] for k in (1, 2, 3)]
    assert opened == pytest.approx(zeros, abs=2e-6)
    assert ph.waveform(run, "load.i", cycles=1).rms == pytest.approx(E / abs(SOURCE + 2), rel=1e-3)


def test_a_pole_without_a_zero_is_cut_after_its_arcing_time():
    fault = {"model": "AbcFault", "bus": "b1", "R": 0.5, "arcing": "0.1 ms"}
    events = [{"at": 0.02, "disconnect": "fault"}]
    run = ph.simulate(network(fault=fault).with_scenario("s", stop=0.03, events=events), "s")
    assert not run["fault.i*"][run.time > 0.0201].to_numpy().any()


@given(
    hertz=st.floats(47, 53),
    harmonic=st.integers(2, 13),
    share=st.floats(0, 0.5),
    negative=st.floats(0, 0.3),
)
def test_a_waveform_gives_back_what_it_was_made_of(single, hertz, harmonic, share, negative):
    time = np.arange(1501) * 2e-4
    angle, shifts = math.tau * hertz * time[:, None], math.tau / 3 * np.arange(3)
    waves = np.cos(angle - shifts) + negative * np.cos(angle + shifts)
    waves = math.sqrt(2) * (waves + share * np.cos(harmonic * angle))
    names = Frozen({f"b1.v[{k}]": "V" for k in (1, 2, 3)} | {"b1.frequency": "Hz"})
    values = np.column_stack([waves, np.full(time.size, hertz)])
    found = ph.waveform(ph.Run(single, time, names, (), False, values, ()), "b1.v")
    assert abs(found.sequences) == pytest.approx([0, 1, negative], abs=1e-4)
    assert found.thd[0] == pytest.approx(share / (1 + negative), abs=1e-4)
    assert found.rms[0] == pytest.approx(math.hypot(1 + negative, share), abs=1e-4)


@pytest.mark.parametrize(
    ("limiter", "thd"), [("CurrentSaturation", (0.3, 0.5)), ("CTVR", (0, 0.02))]
)
def test_cases_1_and_3a_recover_with_their_published_distortion(single, limiter, thd):
    found = ph.ride_through(single.with_values({"inv1.currentLimiter": limiter}))
    assert verdicts(found) == {"recovered"}
    assert found.table["fault_thd"].between(*thd).all()
    assert found.table["recovery_time"].between(0.06, 0.16).all()


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6, 5e-7])
def test_one_pole_that_opens_takes_no_other_with_it(single, tolerance):
    """The fault current is in phase with the inverter's angle, so its zeros are 3.3 ms apart."""
    run = ph.simulate(lasting(single, 0.4, 0.02), "fault", interval=2e-5, tolerance=tolerance)
    opened = [run.time[run[f"breaker.conducts[{k}]"].argmin()] - 0.6 for k in (1, 2, 3)]
    assert opened == pytest.approx([5e-3, 5e-3 / 3, 25e-3 / 3], abs=3e-4)


@pytest.mark.slow
def test_a_latch_whose_reset_is_out_of_reach_is_latched_up(single):
    found = ph.ride_through(lasting(single.with_values({"inv1.Vreset": 400}), 0.2, 1))
    assert verdicts(found) == {"latched up"}
    assert not found.survives
    assert found.phases[0].current_release == found.phases[0].recovery_time == math.inf


@pytest.mark.slow
@pytest.mark.parametrize("finer", [{}, {"interval": 1e-4}, {"tolerance": 5e-7}])
def test_case_3b_winds_up_only_with_a_lagging_bridge(single, finer):
    case = single.with_values({"inv1.voltageLimiter": "VTCR"})
    for phi, verdict in (("10 deg", "wound up"), (0, "recovered")):
        run = ph.simulate(case.with_values({"inv1.phi": phi}), "fault", **finer)
        assert verdicts(ph.ride_through(run)) == {verdict}


def test_a_case_that_settles_in_its_limit_starts_latched(single):
    case = single.with_values({"fault.connected": True})
    run = ph.simulate(case, stop=0.2)
    assert (run["inv1.currentLimited*"].to_numpy() == 1).all()
    assert run["inv1.io[1]"][0] == pytest.approx(run["inv1.io[1]"][-1], abs=1e-2)


@pytest.mark.slow
def test_two_inverters_start_settled_and_drift_apart_as_published(parallel):
    run = ph.simulate(lasting(parallel, 2, 1), "fault")
    angle = np.degrees(run["inv1.delta"] - run["inv2.delta"])
    start, fault, *later = np.interp([0, 0.2, 1.2, 2.2], run.time, angle)
    assert start == pytest.approx(fault, abs=2e-4)
    assert run["inv1.delta"][0] == pytest.approx(0, abs=1e-6)
    assert run["inv1.P"][0] == pytest.approx(run["inv2.P"][0], rel=1e-3)
    for rise, published in zip(later - fault, (0.1980, 0.4021), strict=True):
        assert rise == pytest.approx(published, abs=0.02 * published + 0.005)
    assert verdicts(ph.ride_through(run)) == {"recovered"}


@pytest.mark.slow
@pytest.mark.parametrize(("seconds", "survives"), [(4, True), (9, False)])
def test_a_low_trip_level_survives_only_a_short_fault(parallel, seconds, survives):
    found = ph.ride_through(lasting(parallel.with_values({"inv*.Itrip": 15}), seconds, 3))
    assert found.verdict == ("recovered" if survives else "failed")


@pytest.mark.slow
def test_the_clearing_time_of_an_abc_case_follows_its_droop(parallel):
    """With four times the droop, the published 4 s and 9 s come four times as soon."""
    case = lasting(parallel.with_values({"inv*.Itrip": 15, "inv*.Fdroop": 4e-4}), 1, 1)
    found = ph.critical_clearing_time(case, resolution=0.3)
    assert 4 / 4 < found.value < found.fails_at <= min(1.3 * found.value, 9 / 4)


@pytest.mark.slow
def test_verdicts_are_batch_metrics(single):
    metrics = ["survives", "verdict", "verdicts", "recovery_time", "fault_thd", "peak_current"]
    samples = [{"inv1.Vreset": 220}, {"inv1.Vreset": 400}]
    table = ph.batch(lasting(single, 0.4, 1), samples, metrics, scenario="fault", workers=1)
    assert list(table["status"]) == ["ok", "ok"]
    assert list(table["survives"]) == [True, False]
    assert list(table["verdict"]) == list(table["verdicts.inv1.c"]) == ["recovered", "latched up"]
    assert table["peak_current"][0] > 30 / 15.15
    with pytest.raises(ph.CaseError, match="fault_thd is not for dq cases"):
        ph.batch(ph.load("three-inverters"), {"load1.R": [20]}, ["fault_thd"], scenario="step")


@pytest.mark.slow
def test_sources_that_slip_for_ever_do_not_settle():
    with pytest.raises(ph.SolveError, match=r"does not settle before time 0.*other\.delta still"):
        ph.simulate(network(other=GRID | {"f": 50.01}), stop=1)


@pytest.mark.slow
def test_the_solved_cycle_is_where_the_soft_start_ends(parallel):
    point = ph.steady_state(parallel)
    run = ph.simulate(
        parallel.with_scenario("cold", stop=12, start="initial"),
        "cold",
        record=["inv1.io[*]", "b1.frequency"],
    )
    expected = [point[f"inv1.io[{k}]"] for k in (1, 2, 3)]
    assert ph.waveform(run, "inv1.io").rms == pytest.approx(expected, rel=1e-4)
    assert ph.modes(point).stable


def test_a_run_that_is_too_short_or_too_coarse_gets_no_verdict(single):
    with pytest.raises(ph.CaseError, match=r"Stop at 1\.3 s or later"):
        ph.ride_through(lasting(single, 0.1, 0.5))
    with pytest.raises(ph.CaseError, match="too long for harmonics"):
        ph.ride_through(ph.simulate(lasting(single, 0.1, 1), "fault", interval=1e-3))


@pytest.mark.slow
def test_run_gives_verdicts_and_waveforms(pyharness, single, tmp_path):
    lasting(single, 0.4, 1).save(tmp_path / "short.toml")
    done = pyharness("run", "short.toml", "--json", "-o", "out")
    assert done.returncode == 0, done.stderr
    summary = json.loads(done.stdout)
    assert summary["scenarios"]["fault"]["ride_through"]["verdict"] == "recovered"
    assert summary["settled"][0]["a"] == pytest.approx(220, rel=0.01)
    assert (tmp_path / "out" / "scenario-fault.png").exists()
    assert summary["modes"]["stable"]
    refused = pyharness("linearize", "short.toml")
    assert (refused.returncode, "phase quantities" in refused.stderr) == (2, True)


def behind_a_reactance(fidelity, **inverter):
    devices = {
        "grid": {"model": "Grid", "bus": "b", "R": 0.5 * (fidelity == "emt"), "X": 4},
        "inv": {"model": "DroopInverter", "bus": "b", "P0": 5e3, "nq": 0} | inverter,
        "fault": {"model": "Fault", "bus": "b", "connected": False},
    }
    case = ph.from_dict({"system": SYSTEM | {"fidelity": fidelity}, "devices": devices})
    events = [{"at": 0.1, "connect": "fault"}, {"at": 0.2, "disconnect": "fault"}]
    return case.with_scenario("fault", stop=4, events=events)


def test_a_droop_inverter_slips_a_pole_once_it_passes_its_unstable_angle():
    """In a bolted fault it delivers nothing, so its angle grows at mp P0."""
    case = behind_a_reactance("rms", mp=1e-3, wc=1e4, rc=0)
    angle = math.asin(5e3 * (4 + W * case["inv.Lc"]) / (3 * E**2))
    found = ph.critical_clearing_time(case, resolution=0.005)
    assert found.value <= (math.pi - 2 * angle) / (1e-3 * 5e3) <= found.fails_at
    assert found.fails_at <= 1.005 * found.value
    assert found.table["verdict"][found.fails_at] == "slipped a pole"
    assert ph.critical_clearing_time(case, longest=0.1).value == math.inf


def test_a_current_limit_shortens_the_clearing_time():
    case = behind_a_reactance("emt", mp=3e-4, limiter="CurrentLimit", dc="DcLink")
    tight, loose = (
        ph.critical_clearing_time(case.with_values({"inv.Imax": limit}), resolution=0.1)
        for limit in (0.8, 2)
    )
    assert 0 < tight.fails_at < loose.value < math.pi / (3e-4 * 5e3)


def test_a_waveform_inside_a_device_has_the_frequency_of_its_bus():
    case = ph.load("fault-parallel")
    run = ph.simulate(case, stop=0.25, record=["inv1.port.i[*]", "inv1.P", "b1.*"])
    found = ph.waveform(run, "inv1.port.i")
    by_the_droop = 50 * (1 - 1e-4 * run["inv1.P"].mean() / 10e3)  # 3 mHz under the nominal
    assert found.frequency == pytest.approx(by_the_droop, abs=1e-4)
    assert found.thd.max() < 1e-3
