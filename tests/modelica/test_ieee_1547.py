"""The grid-following inverter's functions of IEEE 1547, against EPRI's OpenDER."""

import numpy as np
import pytest

import pyharness as ph

opender = pytest.importorskip("opender")
pytestmark = pytest.mark.slow
RATING, STEP, START = 1e5, 0.01, 0.5
"""The output step is OpenDER's too. The grid changes at START."""
FUNCTIONS = {"voltVar": True, "voltWatt": True, "frequencyWatt": True, "rideThrough": "III"}


@pytest.fixture(scope="module")
def case():
    inverter = {"model": "Inverter", "bus": "b", "rating": RATING, "control": "GridFollowing"}
    inverter |= {"dc": "PV", "irradiance": 800} | FUNCTIONS
    system = {"frequency": 60, "voltage": 480, "fidelity": "rms"}
    devices = {"pv": inverter, "grid": {"model": "Grid", "bus": "b"}}
    return ph.from_dict({"system": system, "devices": devices})


def stepped(case, level, frequency, stop):
    events = [{"at": START, "set": {"grid.V": 480 * level, "grid.f": frequency}}]
    return ph.simulate(case.with_scenario("step", stop=stop, interval=STEP, events=events), "step")


def reference(time, levels, frequencies, available=0.8, cap=1.0, category="III"):
    """Give OpenDER's active and reactive powers in per unit, and when it trips."""
    opender.DER.t_s = STEP
    settings = opender.DERCommonFileFormat(QV_MODE_ENABLE=True, PV_MODE_ENABLE=True)
    settings.NP_ABNORMAL_OP_CAT = f"CAT_{category}"
    settings.AP_LIMIT_ENABLE, settings.AP_LIMIT, settings.AP_RT = cap < 1, cap, 0
    der, rows = opender.DER_PV(settings), []
    for t, level, frequency in zip(time, levels, frequencies, strict=True):
        der.update_der_input(v_pu=level, f=frequency, p_dc_pu=available)
        der.run()
        rows.append((der.p_out_pu, der.q_out_pu))
        if der.der_status == "Trip":
            return np.array(rows).T, t
    return np.array(rows).T, None


def step_of(run, before, after):
    return np.where(run.time > START, after, before)


@pytest.mark.parametrize(
    ("level", "frequency", "available", "cap"),
    [
        (1.05, 60, 0.8, 1),
        (1.09, 60, 0.8, 1),
        (0.91, 60, 0.5, 1),
        (0.94, 60, 1.0, 1),
        (1, 60.636, 0.8, 1),
        (1, 59.4, 0.8, 0.5),
        (1, 58.6, 0.8, 0.5),
    ],
)
def test_the_curves_and_their_lags_match(case, level, frequency, available, cap):
    chosen = case.with_values({"pv.irradiance": 1000 * available, "pv.P0": cap * RATING})
    # OpenDER has no losses. At full power, the default filter loses 0.7 % of the rating.
    run = stepped(chosen.with_values({"pv.rf": 0}), level, frequency, 10)
    grid = step_of(run, 1, level), step_of(run, 60, frequency)
    expected, _ = reference(run.time, *grid, available, cap)
    # Until the PLL and the power loops have settled, each model answers the step in its own way.
    calm = (run.time <= START) | (run.time > START + 0.15)
    found = np.array([run["pv.p"], run["pv.q"]]) / RATING
    assert found[:, calm] == pytest.approx(expected[:, calm], abs=0.01)


@pytest.mark.parametrize("level", [0.8, 0.4, 1.15, 1.25])
def test_a_voltage_trip_comes_at_the_same_time(case, level):
    run = stepped(case, level, 60, 22)
    _, expected = reference(run.time, step_of(run, 1, level), step_of(run, 60, 60))
    (trip,) = (warning for warning in run.warnings if warning.code == "tripped")
    assert trip.time == pytest.approx(expected, abs=STEP * 1.001)


@pytest.mark.parametrize("frequency", [56, 62.5])
def test_a_frequency_trip_comes_at_the_same_time_for_the_frequency_of_the_pll(case, frequency):
    run = stepped(case, 1, frequency, 1)
    measured = np.nan_to_num(run["pv.w"] / (2 * np.pi), nan=frequency)
    _, expected = reference(run.time, step_of(run, 1, 1), measured)
    (trip,) = (warning for warning in run.warnings if warning.code == "tripped")
    assert trip.time == pytest.approx(expected, abs=STEP)
    assert 0.16 < trip.time - START < 0.18


@pytest.mark.parametrize("level", [0.4, 1.15])
def test_its_current_ceases_and_comes_back(case, level):
    events = [{"at": 0.1, "set": {"grid.V": 480 * level}}, {"at": 0.6, "set": {"grid.V": 480}}]
    run = ph.simulate(case.with_scenario("dip", stop=1.1, events=events), "dip")
    ceased = (run.time > 0.1 + 0.083) & (run.time <= 0.6)
    assert np.hypot(run["pv.p"], run["pv.q"])[ceased].max() < 0.01 * RATING
    assert run["pv.p"][-1] == pytest.approx(run["pv.p"][0], abs=0.01 * RATING)
    assert "pv.ceased" in [warning.place for warning in run.warnings]


@pytest.mark.parametrize(("priority", "served"), [("reactive", "ilq"), ("active", "ild")])
def test_in_a_sag_the_current_with_priority_is_served_first(priority, served):
    inverter = {"model": "Inverter", "bus": "b", "control": "GridFollowing", "P0": 6e3, "Q0": 6e3}
    inverter |= {"limiter": "CurrentLimit", "Imax": 1, "priority": priority}
    devices = {"inv": inverter, "grid": {"model": "Grid", "bus": "b", "Ssc": 1e6}}
    case = ph.from_dict({"system": {"frequency": 50, "voltage": 400}, "devices": devices})
    events = [{"at": 0.1, "set": {"grid.V": 280}}]
    run = ph.simulate(case.with_scenario("sag", stop=1, events=events), "sag")
    powers = {"ild": run["inv.P"][-1], "ilq": run["inv.Q"][-1]}
    assert np.hypot(run["inv.ild"][-1], run["inv.ilq"][-1]) == pytest.approx(25, rel=1e-4)
    assert powers.pop(served) == pytest.approx(6e3, abs=1)
    assert powers.popitem()[1] < 5.5e3


@pytest.mark.parametrize("category", ["I", "II", "III"])
def test_each_category_has_the_same_settings(case, category):
    settings = opender.DERCommonFileFormat()
    settings.NP_ABNORMAL_OP_CAT = f"CAT_{category}"
    chosen = case.with_values({"pv.rideThrough": category})
    for trip in ("UV1", "UV2", "OV1", "OV2", "UF1", "UF2", "OF1", "OF2"):
        expected = [getattr(settings, f"{trip}_TRIP_{end}") for end in (trip[1], "T")]
        assert [chosen[f"pv.{trip}"], chosen[f"pv.{trip}time"]] == pytest.approx(expected), trip


@pytest.mark.parametrize(
    ("level", "frequency", "irradiance", "cap"),
    [(1.075, 59.8, 800, 1), (0.94, 59.7, 1100, 1), (1, 59, 800, 0.7), (1.01, 61.1, 200, 1)],
)
def test_the_hand_model_follows_each_bound(case, level, frequency, irradiance, cap):
    values = {"grid.V": 480 * level, "grid.f": frequency, "pv.irradiance": irradiance}
    check = ph.crosscheck(case.with_values(values | {"pv.P0": cap * RATING}))
    assert check.agrees, check
