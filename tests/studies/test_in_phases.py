"""Whole cases at abc: the bundled ones against their dq selves, and the studies of an island."""

import numpy as np
import pytest
from networks import paired

import pyharness as ph
from pyharness.case.file.reader import bundled

STEPS = {
    "cigre-lv": {"load15.P": 60e3},
    "diesel-hybrid": {"workshop.P": 500e3},
    "two-area": {"load7.P": 1e9},
}
"""For the cases whose own scenarios switch poles, or take long."""
IN_PHASES = ("fault-parallel", "fault-single", "unbalanced-island")


@pytest.fixture(scope="module")
def island():
    return ph.load("unbalanced-island")


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in bundled() if name not in IN_PHASES])
def test_a_balanced_case_is_the_same_at_abc(name):
    case = ph.load(name).with_values({"system.fidelity": "emt"})
    if name in STEPS:
        case = case.with_scenario("step", stop=0.3, events=[{"at": 0.02, "set": STEPS[name]}])
    cases = case, case.with_values({"system.fidelity": "abc"})

    points = balanced, periodic = [ph.steady_state(each) for each in cases]
    for column in ("per_unit", "angle", "frequency"):
        assert list(periodic.buses[column]) == pytest.approx(list(balanced.buses[column]), abs=1e-5)
    powers = [point.devices.filter(regex="^[pq]").fillna(0).to_numpy() for point in points]
    assert powers[1] == pytest.approx(powers[0], abs=1e-5 * abs(powers[0]).max())
    assert periodic.buses["unbalance"].max() < 1e-8

    exact, floquet = (ph.modes(point).eigenvalues for point in points)
    slow = exact[abs(exact) < 300]
    assert paired(floquet, slow) == pytest.approx(slow, rel=1e-5)
    assert floquet.real.max() == pytest.approx(exact.real.max(), rel=1e-5)

    sources = [f"{n}.p" for n, device in case.devices.items() if device.traits.grid_forming]
    options = {"record": sources, "interval": 1e-3, "stop": min(case.scenarios["step"].stop, 0.5)}
    expected = ph.simulate(case, "step", tolerance=1e-10, **options).to_pandas().to_numpy()
    found = ph.simulate(cases[1], "step", tolerance=1e-8, **options).to_pandas().to_numpy()
    assert found == pytest.approx(expected, abs=1e-3 * np.ptp(expected, axis=0).max())


@pytest.mark.slow
def test_the_report_of_an_unbalanced_island_has_its_phases_and_floquet_modes(island, tmp_path):
    study = ph.run(island, tmp_path)
    assert study.passed and study.crosscheck is None
    assert "Floquet modes" in study.verdict.lines[0].text
    page = (tmp_path / "report.html").read_text()
    assert "Voltages to earth" in page and f"{study.point['farm.Va'] / (400 / 3**0.5):.4f}" in page
    # The run ends where the steady state after its events lies.
    after = ph.steady_state(island.after("welding"))
    lowest = after.buses[["Va", "Vb", "Vc"]].min().min() / (400 / 3**0.5)
    assert study.metrics["welding"]["voltage_min"] == pytest.approx(lowest, abs=1e-3)
    assert study.metrics["welding"]["sharing_error"] < 1e-3
    found = ph.ride_through(study.runs["earth-fault"])
    assert found.verdict == "recovered"
    wave = ph.waveform(study.runs["earth-fault"], "inv1.iabc", end=0.3, cycles=4)
    assert found.table.loc["inv1", "fault_current"] == pytest.approx(wave.rms.max(), rel=0.02)


@pytest.mark.slow
def test_each_row_of_a_batch_and_each_point_of_a_map_is_the_analysis_of_its_case(island):
    metrics = ["stable", "growth_rate", "school.unbalance", "voltage_min", "peak_current"]
    rows = [{"houses_a.P": 30e3, "inv*.mp": mp} for mp in (1e-5, 3e-4)]
    table = ph.batch(island, rows, metrics, workers=1)
    point = ph.steady_state(island.with_values(rows[0]))
    amperes = max(point.devices["current"][:2] / [100e3, 60e3]) * 400 * 3**0.5
    expected = [ph.modes(point).dominant.real, point["school.unbalance"]]
    expected += [point["farm.Va"] / (400 / 3**0.5), amperes]
    assert [table[name][0] for name in metrics[1:]] == pytest.approx(expected, rel=1e-6)
    assert list(table["stable"]) == [True, False]
    grid = ph.stability_map(island, ("inv*.mp", 1e-5, 3e-4), ("houses_a.P", 16e3, 30e3), points=2)
    assert grid.stable.tolist() == [[True, False], [True, False]]


@pytest.mark.slow
def test_compare_says_whether_the_balanced_models_will_do(island):
    lean = island.with_scenario("welding", stop=0.4, events=[{"at": 0.05, "connect": "welder"}])
    found = ph.compare(lean, "inv*.mp", 1e-5, 3e-4, points=2)
    assert list(found.stable) == ["abc", "emt", "rms"]
    assert found.limits["emt"] == pytest.approx(found.limits["abc"], rel=0.01)
    assert found.steady.loc["inv1.p", "emt"] == pytest.approx(
        found.steady.loc["inv1.p", "abc"], 0.03
    )
    assert any("earth-fault cannot be run balanced" in gap for gap in found.verdicts["emt"].gaps)
    assert "abc model" in str(found.verdicts["rms"])

    even = ph.load("three-inverters").with_values({"system.fidelity": "abc"})
    assert ph.compare(even, "inv*.mp", 1e-4, 3e-4, points=2, tolerance=0.002).verdicts["emt"].safe
