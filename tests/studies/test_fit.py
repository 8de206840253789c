"""Fitting: values and intervals against closed forms, and each reason to doubt them."""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from clusters import bare_cluster
from scipy import optimize, signal, stats

import pyharness as ph
from pyharness.studies.fitting.noise import dependence

pytestmark = pytest.mark.slow

LAG = """
model Lag "A first-order lag behind two gains, and a sine wave"
  parameter Real a = 1, b = 1, unused = 1, u = 0;
  parameter Real T(unit = "s") = 1;
  parameter Real w(unit = "rad/s") = 3;
  parameter Real shortest(unit = "s") = 0 "A run fails with a smaller T";
  Real y(unit = "W", start = 0, fixed = true);
  Real direct(unit = "W") = a*b*u "It jumps with u";
  Real s(start = 0, fixed = true), c(start = 1, fixed = true);
  Real speed(unit = "rad/s") = 300 + y;
equation
  assert(T > shortest or time < 1, "T is too short");
  T*der(y) = direct - y;
  der(s) = w*c;
  der(c) = -w*s;
end Lag;
"""
TIMES = np.arange(1001) / 200
GAIN, TIME_CONSTANT, NOISE = 2.0, 0.7, 0.02
BOUNDS = {"a": (0.5, 4), "T": (0.5, 3)}
CAMP = {
    "system": {"frequency": 60, "voltage": 480},
    "devices": {
        "gen": {"model": "SynchronousMachine", "bus": "main", "rating": 1.25e6, "P0": 6e5},
        "camp": {"model": "Load", "bus": "main", "P": "600 kW", "Q": "200 kvar"},
    },
    "scenarios": {
        "step": {"stop": 6, "interval": 0.01, "events": [{"at": 0.5, "set": {"camp.P": 8e5}}]}
    },
}


@pytest.fixture(scope="module")
def lag(tmp_path_factory):
    path = tmp_path_factory.mktemp("lag") / "Lag.mo"
    path.write_text(LAG)
    events = [{"at": 0.5, "set": {"u": 1}}]
    return ph.load(path).with_scenario(
        "step", stop=5, interval=0.005, start="initial", events=events
    )


def response(times, gain=GAIN, time_constant=TIME_CONSTANT):
    return gain * (1 - np.exp(-np.maximum(times - 0.5, 0) / time_constant))


def noise(size=TIMES.size, seed=0):
    return NOISE * np.random.default_rng(seed).normal(size=size)


def fit(case, columns, bounds=BOUNDS, workers=1, **options):
    return ph.fit(
        case, "step", pd.DataFrame({"time": TIMES} | columns), bounds, workers=workers, **options
    )


def by_code(fitted):
    return {warning.code: warning for warning in fitted.warnings}


def reach(fitted):
    return ((fitted.table["high"] - fitted.table["low"]) / 2).to_numpy()


def standard_errors(times, level=NOISE):
    """Those of the gain and the time constant, from the slopes of the closed form."""
    after = np.maximum(times - 0.5, 0)
    decay = np.exp(-after / TIME_CONSTANT)
    slopes = np.column_stack([1 - decay, -GAIN * decay * after / TIME_CONSTANT**2])
    return level * np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes)))


def test_a_gensets_inertia_and_droop_come_back_from_a_saved_run_with_noise(pyharness, tmp_path):
    case = ph.from_dict(CAMP)
    case.save(tmp_path / "camp.toml")
    truth = {"gen.H": 1.8, "gen.R": 0.04}
    ph.simulate(case.with_values(truth)).save(tmp_path / "run.csv")
    kept = ["main.frequency", "gen.p", "main.voltage", "gen.dw"]
    table = pd.read_csv(tmp_path / "run.csv", index_col="time")[kept]
    table += (
        0.01 * np.ptp(table.to_numpy(), axis=0) * np.random.default_rng(0).normal(size=table.shape)
    )
    table["gen.p"] /= 1.25e6
    table.rename(columns={"gen.p": "gen.p [pu]"}).assign(operator="Kim").to_csv(tmp_path / "x.csv")

    bounds = ["--vary", "gen.H=[0.5, 4]", "--vary", 'gen.R=["1 %", "10 %"]']
    files = ["--save", "fitted.toml", "-o", "fit.html", "--json", "--workers", "2"]
    done = pyharness("fit", "camp.toml", "step", "x.csv", *bounds, *files)

    assert done.returncode == 0, done.stderr
    found, saved = json.loads(done.stdout), ph.load(tmp_path / "fitted.toml")
    for row in found["table"]:
        name = row["parameter"]
        assert row["low"] < truth[name] < row["high"] < 1.02 * row["low"]
        assert saved[name] == found["values"][name] == row["value"]
    assert [row["channel"] for row in found["channels"]] == kept[:3]
    assert ["gen.dw" in found["warnings"][0], "operator" in found["warnings"][1]] == [True, True]
    assert "gen.H" in (tmp_path / "fit.html").read_text()

    before = (tmp_path / "x.csv").read_bytes()
    refused = pyharness("fit", "camp.toml", "step", "x.csv", *bounds, "-o", "x.csv")
    assert (refused.returncode, (tmp_path / "x.csv").read_bytes()) == (2, before)


def test_values_and_intervals_are_those_of_the_closed_form_at_uneven_times(lag):
    times = np.sort(np.random.default_rng(1).uniform(0, 4, 800))
    recorded = response(times) + noise(times.size)
    expected, covariance = optimize.curve_fit(response, times, recorded, (1, 1))

    fitted = fit(lag, {"time": times, "$y$ <b>": recorded}, channels={"$y$ <b>": "y"})

    errors = np.sqrt(np.diag(covariance))
    assert (abs(list(fitted.values.values()) - expected) < 0.05 * errors).all()
    assert reach(fitted) == pytest.approx(stats.t.ppf(0.975, 798) * errors, rel=0.1)
    assert not fitted.warnings
    assert fitted.residuals.to_numpy()[:, 0] == pytest.approx(
        recorded - response(times, *expected), abs=1e-4
    )
    assert fitted.channels["rms_before"].item() == pytest.approx(
        np.sqrt(np.mean((recorded - response(times, 1, 1)) ** 2)), rel=1e-4
    )
    left, right = fitted.plot().axes
    assert (len(left.lines), left.get_ylabel(), right.get_ylabel()) == (
        3,
        r"\$y\$ <b> (W)",
        "residual (W)",
    )
    assert "<b>" not in fitted._repr_html_()


def test_a_pair_that_acts_as_a_product_and_a_parameter_without_effect_get_no_interval(lag):
    bounds = BOUNDS | {"b": (0.1, 10), "unused": (0, 2)}
    fitted = fit(lag, {"y": response(TIMES) + noise()}, bounds)

    warnings = by_code(fitted)
    assert (warnings["indistinguishable"].place, warnings["undetermined"].place) == (
        "a, b",
        "unused",
    )
    assert "1 % more of a acts as 1 % more of b" in warnings["indistinguishable"]
    assert list(fitted.table.dropna().index) == ["T"]
    errors = standard_errors(TIMES)
    assert fitted.values["a"] * fitted.values["b"] == pytest.approx(GAIN, abs=4 * errors[0])
    assert reach(fitted)[1] == pytest.approx(1.96 * errors[1], rel=0.15)


def test_the_integrators_errors_do_not_tell_a_product_apart_in_a_recording_without_noise(lag):
    fitted = fit(lag, {"y": response(TIMES)}, BOUNDS | {"b": (0.1, 10)})
    assert list(by_code(fitted)) == ["indistinguishable"]
    assert fitted.values["T"] == pytest.approx(TIME_CONSTANT, rel=1e-5)


def test_a_gain_and_a_time_constant_are_not_told_apart_by_the_start_of_a_response(lag):
    """At first a lag rises at the rate a/T. Each alone has a standard error of 30 %."""
    y = response(TIMES, gain=200, time_constant=100)
    fitted = fit(lag, {"y": y + 10 * noise()}, {"a": (20, 2000), "T": (10, 1000)})
    assert by_code(fitted)["indistinguishable"].place == "a, T"
    assert fitted.table["low"].isna().all()


def test_samples_of_a_device_that_is_out_of_service_are_left_out(three_inverters):
    case = three_inverters.with_scenario(
        "step", stop=0.4, interval=0.01, events=[{"at": 0.2, "disconnect": "inv3"}]
    )
    table = ph.simulate(case, "step").to_pandas("inv1.P", "inv3.w").fillna(0)
    fitted = ph.fit(case, "step", table, {"inv1.mp": (5e-5, 2e-4)}, workers=1)
    assert fitted.values["inv1.mp"] == pytest.approx(case["inv1.mp"], rel=1e-4)
    assert [(w.place, w.value) for w in fitted.warnings if w.time == 0.21] == [("inv3.w", 20)]


def test_each_channel_counts_by_its_own_noise_in_its_own_unit(lag):
    y = response(TIMES)
    columns = {
        "y [kW]": (y + 50 * noise(seed=1)) / 1e3,
        "speed [Hz]": (300 + y + noise()) / (2 * np.pi),
    }
    columns["speed [Hz]"][::2] = np.nan
    fitted = fit(lag, columns)

    errors = standard_errors(TIMES[1::2])
    assert reach(fitted) == pytest.approx(1.96 * errors, rel=0.15)
    assert (abs(fitted.table["value"] - (GAIN, TIME_CONSTANT)) < 4 * errors).all()
    assert list(fitted.channels["rms_after"]) == pytest.approx([50 * NOISE, NOISE], rel=0.1)


def test_a_channel_that_is_recorded_twice_gives_no_narrower_intervals(lag):
    y = response(TIMES) + noise()
    assert reach(fit(lag, {"y": y, "speed": 300 + y})) == pytest.approx(
        1.96 * standard_errors(TIMES), rel=0.15
    )


def test_filtered_noise_widens_the_intervals(lag):
    """Where each sample keeps 0.9 of the last, a mean has 1.9/0.1 times the variance."""
    filtered = signal.lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], noise())
    fitted = fit(lag, {"y": response(TIMES) + filtered})

    assert list(by_code(fitted)) == ["correlated"]
    ratio = reach(fitted) / (1.96 * np.sqrt(19) * standard_errors(TIMES))
    assert (ratio > 2 / 3).all() and (ratio < 3 / 2).all()


def test_a_late_clock_is_named_and_an_offset_mends_it(lag):
    y = response(TIMES)
    columns = {"time": TIMES - 0.1, "y": y + noise()}
    late = fit(lag, columns)
    assert next(w.value for w in late.warnings if w.code == "clock") == pytest.approx(0.1, abs=0.01)
    assert set(late.table["note"]) == {"doubtful"}

    # The sample at the event shows the side after it, and the run the side before.
    mended = fit(lag, columns | {"direct": GAIN * (TIMES >= 0.5) + noise(seed=1)}, offset="100 ms")
    assert not mended.warnings
    assert list(mended.channels["samples"]) == [1000, 1000]
    assert (abs(mended.table["value"] - (GAIN, TIME_CONSTANT)) < 4 * standard_errors(TIMES)).all()


def test_kilowatts_without_their_unit_are_a_misfit(lag):
    fitted = fit(lag, {"y": (response(TIMES) + noise()) / 1e3}, {"T": (0.5, 1)})
    assert "check its unit" in by_code(fitted)["misfit"]
    assert "not to be trusted" in str(fitted).splitlines()[0]


def test_an_answer_on_a_bound_and_a_recorders_fault_are_named(lag):
    y = response(TIMES) + noise()
    y[600] = 0
    fitted = fit(lag, {"y": y}, BOUNDS | {"T": (0.75, 3)})
    warnings = by_code(fitted)
    assert (warnings["bound"].place, warnings["bound"].value, warnings["outliers"].time) == (
        "T",
        0.75,
        3,
    )
    assert list(fitted.table["note"]) == ["doubtful", "at a bound"]


def test_runs_that_fail_are_stepped_around_until_none_is_left(lag):
    columns = {"y": response(TIMES) + noise()}
    fitted = fit(lag.with_values({"shortest": 0.65, "T": 0.6}), columns, BOUNDS | {"T": (0.1, 3)})
    assert fitted.values["T"] == pytest.approx(TIME_CONSTANT, abs=4 * standard_errors(TIMES)[1])
    assert fitted.channels["rms_before"].isna().all() and "failed" in str(fitted)
    assert len(fitted.plot().axes[0].lines) == 2

    walled = fit(lag.with_values({"shortest": 0.8, "a": GAIN}), columns, {"T": (0.1, 3)})
    assert by_code(walled)["unconverged"].place == "T" and walled.table["low"].isna().all()

    with pytest.raises(ph.SolveError, match="T is too short"):
        fit(lag.with_values({"shortest": 4}), columns)


def test_the_scan_gets_past_local_minima_and_names_one_that_fits_as_well(lag):
    fitted = fit(lag, {"s": np.sin(7 * TIMES) + noise()}, {"w": (1, 9)})
    assert fitted.values["w"] == pytest.approx(7, abs=0.01) and not fitted.warnings

    either = fit(lag, {"c": np.cos(3 * TIMES) + noise()}, {"w": (-4, 4)})
    assert by_code(either)["ambiguous"].value == pytest.approx(-either.values["w"], abs=0.01)
    assert either.table["low"].isna().all()


def test_bounds_in_per_unit_give_values_that_a_case_takes(three_inverters):
    truth = three_inverters.with_values({"inv*.mp": "0.4 %"})
    table = ph.simulate(truth, "step", interval=0.01).to_pandas("system.frequency", "b1.angle")
    table["b1.angle"] = np.degrees(table["b1.angle"]) % 360
    table = table.rename(columns={"b1.angle": "b1.angle [deg]"})

    fitted = ph.fit(three_inverters, "step", table, {"inv*.mp": ("0.1 %", "0.6 %")}, workers=1)

    assert fitted.table.loc["inv*.mp", "unit"] == "pu" and not fitted.warnings
    for case in (fitted.case, three_inverters.with_values(fitted.values)):
        assert case["inv2.mp"] == pytest.approx(truth["inv2.mp"], rel=1e-3)


def test_a_sampled_controllers_gain_is_fitted():
    case = ph.load(Path(__file__).parents[2] / "examples" / "sampled" / "secondary.toml")
    truth = ph.simulate(case.with_values({"secondary.Kif": 3.0}), "step", stop=1)
    recording = truth.to_pandas("system.frequency")
    fitted = ph.fit(case, "step", recording, {"secondary.Kif": (1, 5)}, workers=2)
    assert fitted.values["secondary.Kif"] == pytest.approx(3, rel=1e-3)


def test_noise_that_grows_with_the_signal_is_not_taken_for_correlated():
    """The noise of a pulse is all in a few samples, whose chance agreement proves nothing."""
    pulse = np.exp(-np.arange(600) / 10)[:, None]
    residuals = pulse * np.random.default_rng(0).normal(size=(600, 200))
    samples = SimpleNamespace(channels=range(200), used=np.ones(residuals.shape, bool))
    assert (dependence(samples, residuals) > 2).sum() <= 1


def test_a_dask_cluster_gives_the_answer_of_the_closed_form(lag, tmp_path):
    with bare_cluster(tmp_path) as client:
        fitted = fit(lag, {"y": response(TIMES, gain=1)}, {"T": (0.5, 3)}, workers=client)
    assert fitted.values["T"] == pytest.approx(TIME_CONSTANT, rel=1e-5)
