"""Users' models with the faults that omc's FMUs are known for: a right answer, or an error."""

import ctypes
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from networks import SYSTEM
from scipy.optimize import brentq

import pyharness as ph
from pyharness.compiler.build import debug_info
from pyharness.fmu import crash_guard, output_capture
from pyharness.fmu.compiled import compiled

FILE = str(Path(__file__).parents[1] / "data" / "Pitfalls.mo")


def alone(model, **values):
    devices = {"it": {"model": model, "file": FILE} | values}
    return ph.from_dict({"system": SYSTEM, "devices": devices})


def driven(model, name, first, last=0, **values):
    """A signal moves an input from `first` towards `last`, from 0.1 s on."""
    devices = {
        "source": {"model": "Follower", "file": FILE, "u": first},
        "it": {"model": model, "file": FILE} | values,
    }
    move = {"stop": 1, "interval": 0.5, "events": [{"at": 0.1, "set": {"source.u": last}}]}
    signals = {f"it.{name}": "source.y"}
    return ph.from_dict(
        {"system": SYSTEM, "devices": devices, "signals": signals, "scenarios": {"move": move}}
    )


def slope(linear, of, by):
    return linear.table.loc[of, by]


@pytest.fixture
def shielded():
    assert crash_guard.library(), "install the package, so that its C parts are built"


@pytest.fixture
def untried(shielded):
    """As in a new process, Brittle's symbolic Jacobian is not yet known to be wrong."""
    compiled(alone("Brittle").devices["it"].design)[0].binary.numeric = False


def test_outputs_that_no_state_needs_are_fresh():
    assert ph.steady_state(alone("Awkward", u=1.5))["it.product"] == pytest.approx(1.5**4)
    run = ph.simulate(driven("Awkward", "u", 0.3, 4), "move", interval=0.01)
    assert run["it.product"] == pytest.approx(run["it.x"] ** 3 * run["source.y"], rel=1e-3)
    assert run["it.capped"] == pytest.approx(np.minimum(np.exp(run["it.x"]), 6))
    assert run["it.capped"][-1] == 6


def test_a_linear_model_is_on_the_branch_of_its_steady_state(shielded, caplog):
    case = alone("Awkward", u=0.625)  # it starts at x = 2, on the other branch; z is then 0.5
    linear = ph.linearize(case)
    assert slope(linear, "it.branch", "it.branch") == pytest.approx(-5)
    assert slope(linear, "it.branch", "it.x") == pytest.approx(5 / (1 + 3 * 0.5**2))
    assert "Finite differences" not in caplog.text
    assert not compiled(case.devices["it"].design)[0].binary.numeric


def wired_still(signals, **values):
    devices = {name: {"model": "Still", "file": FILE} for name in ("source", "it")}
    case = ph.from_dict({"system": SYSTEM, "devices": devices, "signals": signals})
    return case.with_values(values)


def test_a_constant_output_drives_an_input_whose_default_is_a_filled_array():
    case = wired_still({"it.u[2]": "source.clipped"}, **{"source.k": 7, "it.k": 5})
    assert ph.steady_state(case)["it.x"] == pytest.approx(7 + 15 + 10.123456789, abs=1e-9)
    linear = ph.linearize(case, "source.k", "source.clipped")
    assert linear.D.item() == pytest.approx(1)
    assert linear.B[linear.states.index("it.x")].item() == pytest.approx(1)


def test_a_default_that_is_left_to_the_fmu_is_not_passed_over_in_silence():
    case = wired_still({}).without("source")
    assert list(ph.sensitivity(case).skipped) == ["it.step"]
    with pytest.raises(ph.CaseError, match="no value outside the FMU"):
        case["it.step"]


def test_an_input_that_the_fmu_does_not_offer_takes_no_signal():
    with pytest.raises(ph.CaseError, match=r"it\.involved cannot take a signal"):
        wired_still({"it.involved": "source.clipped"})


def test_bound_and_compiled_in_parameters_take_effect():
    point = ph.steady_state(alone("Awkward", twiceA=7, c=9))
    assert (point["it.echo[1]"], point["it.seen"]) == (7, 9)
    point = ph.steady_state(alone("Awkward", a=5, baked=11, upper=False))
    assert [point[f"it.{name}"] for name in ("echo[1]", "seen", "chosen")] == [10, 5, -1]
    assert point["it.echo[2]"] == 11


@pytest.mark.parametrize(
    ("values", "message"), [({"share": 5}, "at most 1"), ({"closed": 2}, "cannot be set")]
)
def test_a_value_that_cannot_take_effect_is_refused(values, message):
    with pytest.raises(ph.CaseError, match=message):
        alone("Awkward", **values)


@pytest.mark.parametrize("interval", [0.001, 0.2, 0.3, 0.9])
def test_a_clock_ticks_whatever_the_output_interval(interval):
    run = ph.simulate(alone("Ticking"), stop=0.9, interval=interval)
    assert run["it.ticks"][-1] == 5


def test_a_clock_that_no_run_could_follow_is_named():
    with pytest.raises(ph.SolveError, match="time events of it are less than"):
        ph.simulate(alone("Ticking", period=1e-9), stop=1)


def test_a_state_that_is_an_output_keeps_its_name():
    linear = ph.linearize(alone("Follower", T=4))
    assert linear.states == ("it.y",)
    assert linear.A[0, 0] == pytest.approx(-0.25)


def test_more_instances_than_a_process_has_thread_keys():
    devices = {f"d{k}": {"model": "Follower", "file": FILE, "u": k % 7} for k in range(1100)}
    devices["last"] = {"model": "Brittle", "file": FILE, "radicand": 4}
    point = ph.steady_state(ph.from_dict({"system": SYSTEM, "devices": devices}))
    assert point.states[["d1098.y", "last.x"]].tolist() == pytest.approx([6, 2])


@pytest.mark.parametrize("kernel", ["c", "fmpy"])
def test_a_wrong_symbolic_jacobian_is_replaced(untried, caplog, monkeypatch, kernel):
    monkeypatch.setenv("PYHARNESS_KERNEL", kernel)
    linear = ph.linearize(driven("Brittle", "u", 2, gain=1))
    assert slope(linear, "it.x", "source.y") == pytest.approx(3 * 2**2)
    assert "it (Pitfalls.Brittle): omc's symbolic Jacobian is wrong" in caplog.text
    assert caplog.text.count("Finite differences are used") == 1


def test_the_root_of_zero_gets_finite_differences(untried, caplog):
    assert ph.modes(alone("Brittle", radicand=0)).eigenvalues == pytest.approx([-1])
    assert "it (Pitfalls.Brittle): omc's symbolic Jacobian cannot be evaluated" in caplog.text


FAULTS = [
    ("checked", -1, "checked has left its range"),
    ("divisor", 0, "division by zero"),
    ("radicand", -1, "sqrt"),
    ("index", 7, "array subscript 7"),
    ("pointer", -1, "crashed"),
    ("looping", -1, "loop without end"),
]


@pytest.mark.parametrize(("name", "value", "message"), FAULTS)
def test_a_fault_is_an_error_that_names_the_device(shielded, monkeypatch, name, value, message):
    if name == "looping":
        patience = ctypes.c_int.in_dll(ctypes.CDLL(crash_guard.library()), "shield_patience")
        monkeypatch.setattr(patience, "value", 1)
    case = alone("Brittle")
    broken = case.with_scenario("go", stop=1, events=[{"at": 0.5, "set": {f"it.{name}": value}}])
    with pytest.raises(ph.SolveError, match=f"^it .*{message}") as caught:
        ph.simulate(broken, "go")
    assert caught.value.run.time[-1] == 0.5
    assert ph.steady_state(case)["it.x"] == pytest.approx(1)


@pytest.mark.parametrize("kernel", ["c", "fmpy"])
@pytest.mark.parametrize(("name", "value", "message"), FAULTS[:5])
def test_a_fault_at_the_start_is_one_too(shielded, monkeypatch, name, value, message, kernel):
    monkeypatch.setenv("PYHARNESS_KERNEL", kernel)
    with pytest.raises(ph.SolveError, match=f"^it cannot start with these values: .*{message}"):
        ph.steady_state(alone("Brittle", **{name: value}))
    assert ph.steady_state(alone("Brittle"))["it.x"] == pytest.approx(1)


def test_terminate_ends_the_run_with_its_results(shielded):
    case = driven("Brittle", "ending", 1, -1)
    for _ in range(2):  # The second run gets the same instance.
        run = ph.simulate(case, "move", interval=0.01)
        (warning,) = run.warnings
        assert (warning.code, warning.place, warning[-8:]) == ("stopped", "it", ": enough")
        assert warning.time == pytest.approx(0.1 + 0.1 * math.log(2), abs=1e-5)
        assert run.time[-1] == 0.16


def test_a_run_that_was_stopped_is_not_measured_in_a_batch(shielded):
    case = driven("Brittle", "ending", 1, -1)
    metric = {"last": lambda sample: sample.run.time[-1]}
    table = ph.batch(case, {"source.u": [1]}, [metric], scenario="move", workers=1)
    assert (table["status"][0], table["reason"][0][-6:]) == ("stopped", "enough")


def test_only_an_fmu_that_solves_systems_reads_its_debug_file(three_inverters, tmp_path):
    devices = {True: alone("Awkward").devices["it"], False: three_inverters.devices["inv1"]}
    for solves, device in devices.items():
        folder = tmp_path / str(solves)
        shutil.unpack_archive(compiled(device.design)[0].export.folder / "model.fmu", folder, "zip")
        debug_info.trim(folder)
        assert (folder / "resources" / "model_info.json").exists() == solves
        assert debug_info.iterates(folder) == solves


def test_an_assert_ends_a_run_between_two_output_points():
    with pytest.raises(ph.SolveError, match=r"it cannot .*checked has left its range") as caught:
        ph.simulate(driven("Brittle", "checked", 1, -1), "move")
    when = float(str(caught.value).split()[4])
    assert when == pytest.approx(0.1 + 0.1 * math.log(2), abs=1e-4)


def test_a_flood_of_messages_does_not_hide_the_next_reason(shielded):
    with output_capture.calling():
        output_capture.note(b"noise\n" * 10_000)
    with pytest.raises(ph.SolveError, match="values: Dimension 1 has bounds"):
        ph.steady_state(alone("Brittle", index=7))


def test_a_signal_starts_where_its_input_is_valid():
    assert ph.steady_state(driven("Brittle", "divisor", 4))["it.quotient"] == pytest.approx(0.25)


@pytest.mark.parametrize("model", ["Awkward", "Follower"])
def test_a_loop_that_loses_its_root_ends_the_run(shielded, model):
    """Once it has strayed in search of one, omc's own solver takes every guess for a root."""
    case = (
        driven(model, "lift", 20, -5) if model == "Awkward" else driven(model, "u", 1, -5, lift=2)
    )
    with pytest.raises(ph.SolveError, match=r"it cannot be evaluated.*non-linear system"):
        ph.simulate(case, "move")
    root = brentq(lambda r: r * r + math.exp(r) - (20 if model == "Awkward" else 3), 0, 5)
    assert ph.steady_state(case)["it.root"] == pytest.approx(root)


def test_a_smooth_pulse_after_a_long_rest_is_not_stepped_over():
    run = ph.simulate(alone("Follower", pulse=1), stop=5.1)
    area = math.sqrt(math.pi) * 0.01 * math.exp(0.01**2 / (4 * 0.1**2))
    assert run["it.y"][-1] - 1 == pytest.approx(area / 0.1 * math.exp(-1), rel=1e-3)
