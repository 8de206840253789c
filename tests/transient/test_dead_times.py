"""`delay()` is exact in runs, and no linear analysis gives a verdict on it."""

import numpy as np
import pytest
from digital import device, island, nudged
from method_of_steps import by_steps
from networks import case_of
from own_models import GRID, written
from scipy.special import lambertw

import pyharness as ph

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("later", [[], [{"at": 0.45, "set": {"it.a": 10.000001}}]])
def test_a_run_follows_the_method_of_steps(later):
    step = {"stop": 2, "interval": 1e-3, "events": [{"at": 0.1, "set": {"it.u": 1}}, *later]}
    run = ph.simulate(case_of(GRID | {"it": device("Lagging")}, {"step": step}))
    expected = by_steps(lambda t, old: 10 * ((t > 0.1) - old), 0, 0.1, run.time)
    assert run["it.x"] == pytest.approx(expected, abs=2e-5)


def test_a_whole_system_delays_its_signal(tmp_path):
    text = """model Late
      Real x(start = 0, fixed = true), y = delay(x, 0.2);
    equation
      der(x) = 10*((if time > 0.1 then 1 else 0) - x);
      annotation(experiment(StopTime = 1, Interval = 0.001));
    end Late;"""
    run = ph.simulate(ph.load(written(tmp_path, text)), record=["y"])
    assert run["y"] == pytest.approx(1 - np.exp(-10 * np.maximum(run.time - 0.3, 0)), abs=2e-5)


def test_a_run_from_the_steady_state_stays_there():
    run = ph.simulate(island("LateRestorer", Ki=2), stop=1)
    assert run["b.frequency"] == pytest.approx(50, abs=1e-6)
    assert run["sec.x"][0] > 0.5


@pytest.mark.parametrize("gain", [14, 17])
def test_a_loop_grows_once_its_gain_times_its_delay_passes_half_pi(gain):
    """The rightmost root of s + Ki exp(-s tau) is W(-Ki tau)/tau, by Lambert's function."""
    run = ph.simulate(nudged(island("LateRestorer", Ki=gain), 4))
    root, error = lambertw(-gain * 0.1) / 0.1, run["sec.x"] - run["sec.x"][0]
    late = run.time > 1
    waves = np.exp(root * run.time[late])
    shapes = np.column_stack([waves.real, waves.imag, np.ones(late.sum())])
    fitted = shapes @ np.linalg.lstsq(shapes, error[late], rcond=None)[0]
    assert (root.real > 0) == (gain > 15.8)
    assert abs(fitted - error[late]).max() < 0.01 * np.ptp(error[late])


def test_linear_analyses_name_the_device_and_give_no_verdict():
    case = island("LateRestorer")
    modes = ph.modes(case)
    assert modes.stable is None
    assert "No verdict" in str(modes)
    assert ph.nyquist(case, "load").stable is None
    for result in (modes, ph.linearize(case), ph.participation(modes, modes.dominant)):
        (warning,) = (w for w in result.warnings if w.code == "dead_time")
        assert warning.place == "sec"
        assert "Microgrid.Controls.Delay" in warning
    for sweep in (ph.stability_limit, ph.root_locus):
        with pytest.raises(ph.CaseError, match="sec holds a dead time"):
            sweep(case, "sec.Ki", 1, 30)


def test_a_report_shows_no_margin_and_calls_nothing_stable(tmp_path):
    study = ph.run(nudged(island("LateRestorer"), 0.5), tmp_path)
    assert "After its events, there is no verdict" in str(study)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "leave the case stable" not in page
    assert "Least damping" not in page


def test_a_batch_leaves_the_verdict_empty_and_says_why():
    table = ph.batch(island("LateRestorer"), {"sec.Ki": [2, 25]}, ["stable", "inv.w"], workers=1)
    assert table["stable"].isna().all()
    assert table["reason"].str.contains("sec holds a dead time").all()
    assert list(table["inv.w"]) == pytest.approx([100 * np.pi] * 2)


def test_an_abc_case_settles_with_a_history_and_a_clock():
    devices = {"grid": {"model": "AbcGrid", "bus": "a"}, "it": device("Meter", bus="a")}
    case = case_of(devices)
    run = ph.simulate(case, stop=0.04, record=["it.old", "it.held", "it.v[1]"])
    assert run["it.held"] == pytest.approx(3 * np.mean(run["it.v[1]"][:100] ** 2), rel=1e-5)
    # The delay is a quarter of a cycle, and so 25 output points.
    assert run["it.old"][:100] == pytest.approx(run["it.v[1]"][75:175], abs=0.05)
