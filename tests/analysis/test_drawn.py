"""A system that was drawn in Modelica, as one FMU, against the same system as a case."""

import numpy as np
import pytest
from networks import paired

import pyharness as ph

EXAMPLE = "Microgrid.Examples.ThreeInverters"


@pytest.fixture(scope="module")
def drawn():
    return ph.load(EXAMPLE)


@pytest.mark.parametrize("values", [{}, {"inv*.mp": 2e-4, "line2.X": 0.7}])
def test_the_example_has_the_steady_state_and_modes_of_the_case(drawn, three_inverters, values):
    found, expected = (ph.modes(case.with_values(values)) for case in (drawn, three_inverters))
    assert found.eigenvalues.size == 40
    assert paired(found.eigenvalues, expected.eigenvalues) == pytest.approx(
        expected.eigenvalues, rel=1e-6
    )
    assert found.point.frequency == pytest.approx(expected.point.frequency, rel=1e-10)
    assert found.point["inv2.Q"] == pytest.approx(expected.point["inv2.Q"], rel=1e-6)


def test_large_node_resistors_add_no_modes(drawn, three_inverters):
    found = ph.modes(drawn.with_values({"b*.rN": 1e6}))
    expected = ph.modes(three_inverters.with_values({"system.node_resistance": 1e6}))
    assert found.eigenvalues.size == 40
    assert found.dominant == pytest.approx(expected.dominant, abs=1e-3)


@pytest.mark.slow
def test_the_example_takes_events_and_batches(drawn, three_inverters, tmp_path):
    step = {"stop": 0.3, "events": [{"at": 0.1, "set": {"load1.R": 15}}]}
    cases = [case.with_scenario("s", **step) for case in (drawn, three_inverters)]
    found, expected = (ph.simulate(case, "s", tolerance=1e-8) for case in cases)
    for name in ("inv1.P", "inv3.q", "system.frequency"):
        assert found[name] == pytest.approx(expected[name], abs=1e-4 * np.ptp(expected[name]))
    table = ph.batch(drawn, {"inv*.mp": [1.7e-4, 2e-4]}, ["stable"], store=tmp_path, workers=1)
    assert list(table["stable"]) == [True, False]


def test_a_file_gives_its_model_with_its_experiment(tmp_path):
    file = tmp_path / "mine.mo"
    text = f"// mine\nmodel Mine\n extends {EXAMPLE}(load1(R = 30));\n"
    file.write_text(text + " annotation(experiment(StopTime = 3));\nend Mine;\n")
    for name in (file, f"{file}:Mine"):
        case = ph.load(name)
        assert (case["load1.R"], case.scenarios["default"].stop) == (30, 3)
    with pytest.raises(ph.CaseError, match="per unit"):
        case.with_values({"inv1.Vn": "1 pu"})
    with pytest.raises(ph.CaseError, match="not a system"):
        ph.load("Microgrid.Components.Load")
