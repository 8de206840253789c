"""What FMI asks of an importer, held against an FMU that reports each call which it forbids."""

import math
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
import strict
from networks import SYSTEM
from strict import Strict

import pyharness as ph
from pyharness.fmu.compiled import compiled

BOTH = pytest.mark.parametrize("interface", ["ModelExchange", "CoSimulation"])


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return {version: Strict(tmp_path_factory.mktemp("strict"), version) for version in (2, 3)}


def checked(fmu):
    fmu.life()
    yield fmu
    assert not [line for line in fmu.life() if line.startswith("forbidden")]


@pytest.fixture(params=[2, 3])
def fmu(request, built):
    yield from checked(built[request.param])


@pytest.fixture
def fmu3(built):
    yield from checked(built[3])


def at(time, over=0, **values):
    return {"at": time, "set": values, "over": over}


def controlled(fmu, reads, writes, source=None, **parameters):
    """The FMU as a controller of another instance of it, beside a controller in Python."""
    case = fmu.case(stop=0.5).with_controller(
        "python", python=lambda *_: {"out": source or 0}, period=0.1, outputs=["out"]
    )
    return case.with_controller(
        "law", fmu=fmu.file, period=0.1, reads=reads, writes=writes, parameters=parameters
    )


@pytest.mark.parametrize("kind", strict.NARROW[:8])
def test_an_integer_takes_its_whole_range_and_nothing_beyond(fmu3, kind):
    bits = int(kind.lstrip("UInt"))
    least = 0 if kind[0] == "U" else -(2 ** (bits - 1))
    for value in (least, least + 2**bits - 1):
        run = ph.simulate(fmu3.case("CoSimulation", stop=0.01, **{kind: value}))
        assert run[f"{kind}_out"][-1] == float(value)
    for value in (least - 1, least + 2**bits):
        with pytest.raises(ph.CaseError, match=f"devices.it, {kind}: its type, {kind}, holds"):
            fmu3.case(**{kind: value})
        with pytest.raises(ph.CaseError, match=f"event 1.*{kind}, holds"):
            fmu3.case(events=[at(0.5, **{kind: value})])


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("UInt8", 300, "holds 0 to 255, not 300"),
        ("Int64", 1e17, "may have been rounded"),
        ("Int8", 1.5, "not a whole number"),
        ("Int8", math.inf, "not a whole number"),
        ("Float32", 1e39, "Float32, holds sizes"),
        ("Float32", -1e-50, "Float32, holds sizes"),
        ("on", 2, "not true or false"),
        ("mode", 2, r'2 is not one of "idle" \(1\), "full power" \(4\)'),
        ("mode", "full", '"full" is not one of "idle"'),
        ("w", [1, 2, 3], "not a list of 2 values"),
        ("n", -1, "UInt64, holds"),
        ("n", 10**9, "more variables than the limit"),
        ("n", 3, r"needs a value for w\[1\]"),
    ],
)
def test_a_value_that_its_type_cannot_hold_is_refused(fmu3, name, value, cause):
    with pytest.raises(ph.CaseError, match=cause):
        fmu3.case(**{name: value})


def test_a_start_value_of_64_bits_is_not_rounded(fmu3):
    assert fmu3.case()["UInt64"] == 2**64 - 1
    assert ph.simulate(fmu3.case(stop=0.01))["UInt64_out"][-1] == float(2**64)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("UInt8", 300, "holds 0 to 255"),
        ("Int32", 2.5, "not a whole number"),
        ("on", 0.5, "neither 0 nor 1"),
        ("mode", 3, "not one of"),
        ("Float32", 1e39, "Float32, holds"),
    ],
)
def test_a_controller_refuses_a_sample_that_its_input_cannot_hold(fmu3, name, value, cause):
    with pytest.raises(ph.SolveError, match=f"controller law.*{name}: .*{cause}"):
        ph.simulate(controlled(fmu3, {name: "python.out"}, {}, value))


def test_a_device_refuses_a_signal_that_its_input_cannot_hold(fmu3):
    writer = {"python": lambda *_: {"out": 300}, "period": 0.1, "writes": {"UInt8": "out"}}
    with pytest.raises(ph.SolveError, match="UInt8, holds 0 to 255"):
        ph.simulate(fmu3.case().with_controller("python", **writer))
    devices = {"a": {"fmu": fmu3.file, "u": 1e39, "limit": 1e40}, "b": {"fmu": fmu3.file}}
    case = ph.from_dict({"system": SYSTEM, "devices": devices, "signals": {"b.Float32": "a.y"}})
    with pytest.raises(ph.SolveError, match=r"b \(strict.fmu\).*Float32, holds"):
        ph.simulate(case.with_scenario("s", stop=1, start="initial"))


@BOTH
def test_an_enumeration_is_given_by_name_or_by_number(fmu, interface):
    case = fmu.case(interface, [at(0.5, mode=1)], mode="full power")
    assert case["mode"] == 4
    assert ph.simulate(case)["mode"][[0, 50, 51]].tolist() == [4, 4, 1]


@BOTH
def test_arrays_are_given_whole_or_by_element_and_sized_by_a_parameter(fmu3, interface, tmp_path):
    events = [at(0, 1, **{"v[1]": 3}), at(0.25, v=[0, 1, 0]), at(0.5, **{"v[3]": 2, "v[1]": 1})]
    fmu3.case(interface, events, n=3, w=[1, 10, 100], v=[3, 2, 1]).save(tmp_path / "case.toml")
    case = ph.load(tmp_path / "case.toml")
    assert (case["w"], case["w[2]"]) == ((1, 10, 100), 10)
    assert case.parameter_names("w*") == ["w[1]", "w[2]", "w[3]"]
    assert ph.simulate(case)["total"][[10, 40, 90]] == pytest.approx([123, 10, 211])
    assert ph.simulate(case.with_values({"w[1]": 2}))["total"][10] == pytest.approx(126)
    with pytest.raises(ph.CaseError, match="is not a list of 2 values"):
        case.with_values({"n": 2})
    with pytest.raises(ph.CaseError, match="sizes arrays, so it cannot change during a run"):
        fmu3.case(interface, [at(0.5, n=1, w=[1])])


def test_a_controller_takes_structural_parameters_and_arrays(fmu3):
    case = controlled(fmu3, {"v[3]": "python.out"}, {"u": "total"}, 2, n=3, w=[0, 0, 4])
    assert ph.simulate(case)["u"][-1] == 8
    assert ph.simulate(case.with_values({"law.w": [0, 0, 5]}))["u"][-1] == 10
    assert ph.simulate(case.with_values({"law.w[3]": 6}))["u"][-1] == 12
    with pytest.raises(ph.CaseError, match=r'no input "v\[3\]"'):
        case.with_values({"law.n": 2, "law.w": [1, 1]})


@BOTH
@pytest.mark.parametrize("kernel", ["c", "fmpy"])
def test_every_instance_is_terminated_and_freed(fmu, interface, kernel, monkeypatch):
    monkeypatch.setenv("PYHARNESS_KERNEL", kernel)
    events = [at(0, 0.2, u=1), at(0.105, d=1), at(0.3, 0.2, g=2), at(0.6, on=True)]
    run = ph.simulate(fmu.case(interface, events))
    assert run["u"] == pytest.approx(np.minimum(5 * run.time, 1), abs=1e-5)
    life = fmu.life()
    assert life == ["new", "terminate", "free"] * (len(life) // 3) != []


@BOTH
@pytest.mark.parametrize("status", [2, 3, 4], ids=["discard", "error", "fatal"])
def test_after_a_failure_it_gets_only_the_calls_that_fmi_allows(fmu, interface, status):
    case = fmu.case(interface, [at(0, 1, u=1)], limit=0.5, status=status, level=0.05)
    with pytest.raises(ph.SolveError, match=r"0\.[45].*u is above 0\.5$"):
        ph.simulate(case)
    life, last = fmu.life(), {2: ["new", "terminate", "free"], 3: ["new", "free"], 4: ["new"]}
    assert life[-len(last[status]) :] == last[status]
    assert not [line for line in life if line.startswith("forbidden")]
    run = ph.simulate(fmu.case(interface, u=1))
    assert run["x"][-1] == pytest.approx(1 - math.exp(-1), abs=1e-5)


def test_a_fatal_status_ends_the_calls_to_every_instance(fmu):
    devices = {"a": {"fmu": fmu.file}, "b": {"fmu": fmu.file, "limit": 0.5, "status": 4}}
    scenario = {"stop": 1, "start": "initial", "events": [at(0, 1, **{"b.u": 1})]}
    case = ph.from_dict({"system": SYSTEM, "devices": devices, "scenarios": {"s": scenario}})
    with pytest.raises(ph.SolveError, match=r"b \(strict.fmu\).*u is above 0.5"):
        ph.simulate(case)


@pytest.mark.parametrize("version", [2, 3])
def test_one_instance_a_process_holds_across_both_interfaces(tmp_path, version):
    fmu = Strict(tmp_path, version, once=True)
    for interface in ("ModelExchange", "CoSimulation", "ModelExchange"):
        assert ph.simulate(fmu.case(interface, u=1))["x"][-1] == pytest.approx(0.63212, abs=1e-5)
    assert ph.modes(fmu.case()).eigenvalues == pytest.approx([-1])
    assert compiled(fmu.case(lag=0.1).sole.design)[0].binary.delays is False
    with pytest.raises(ph.CaseError, match="only one instance"):
        ph.simulate(controlled(fmu, {}, {"u": "y"}))
    assert ph.simulate(fmu.case("CoSimulation")).time[-1] == 1
    assert not [line for line in fmu.life() if line.startswith("forbidden")]


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("begin", [10, -1])
def test_a_run_follows_the_start_time_of_the_experiment(tmp_path, version, begin):
    fmu = Strict(tmp_path, version, experiment=f'startTime="{begin}" stopTime="{begin + 1}"')
    scenario = {"begin": begin, "stop": begin + 1, "events": [at(begin, u=1)]}
    stepped = {"devices": {"it": {"fmu": fmu.file, "interface": "CoSimulation"}}}
    cases = [ph.load(fmu.file), ph.from_dict(stepped | {"scenarios": {"s": scenario}})]
    for case in cases:
        run = ph.simulate(case.with_values({"u": 1}))
        assert run.time[[0, -1]].tolist() == [begin, begin + 1]
        assert run["x"] == pytest.approx(-np.expm1(begin - run.time), abs=1e-5)
    law = {"fmu": fmu.file, "period": 0.25, "writes": {"u": "x"}, "parameters": {"u": 1}}
    run = ph.simulate(cases[0].with_controller("law", **law))
    assert run["u"][-1] == pytest.approx(1 - math.exp(-1))
    assert not [line for line in fmu.life() if line.startswith("forbidden")]


def test_a_device_is_initialized_where_its_case_begins_to_settle(fmu):
    law = {"python": lambda *_: {"out": 1}, "writes": {"u": "out"}, "period": 0.1, "settle": 2}
    case = fmu.case().with_controller("law", **law).with_scenario("s", stop=1, start="steady")
    run = ph.simulate(case, "s")
    assert run["x"] == pytest.approx(-np.expm1(-2 - run.time), abs=1e-5)


@pytest.mark.slow
def test_a_device_settles_with_an_abc_case_unless_it_has_events(fmu3):
    clipped = ph.load("fault-single").with_values({"inv1.Vlimit": 200})  # It has no smooth orbit.
    case = clipped.with_devices({"it": {"fmu": fmu3.file, "u": 1, "k": 100}})
    assert ph.simulate(case, stop=0.01)["it.x"] == pytest.approx(1, abs=1e-4)
    with pytest.raises(ph.SolveError, match="has had events while the case settled"):
        ph.simulate(case.with_values({"it.trip": 0.5}), stop=0.01)


@BOTH
def test_an_fmu_that_asks_to_stop_ends_the_run_with_its_results(fmu, interface):
    run = ph.simulate(fmu.case(interface, u=1, end=0.425))
    (warning,) = run.warnings
    assert (warning.code, warning.place) == ("stopped", "it")
    assert warning.time == pytest.approx(0.425)
    assert 0.42 <= run.time[-1] <= 0.425
    assert run["x"] == pytest.approx(-np.expm1(-run.time), abs=1e-5)
    assert fmu.life()[-2:] == ["terminate", "free"]


def test_a_controller_that_asks_to_stop_ends_the_run_at_the_next_sample(fmu):
    run = ph.simulate(controlled(fmu, {}, {"u": "x"}, u=1, end=0.25))
    assert [(w.code, w.place) for w in run.warnings] == [("stopped", "law")]
    assert run.time[-1] == pytest.approx(0.3)
    assert run["u"][-1] == pytest.approx(1 - math.exp(-0.25))


@pytest.mark.parametrize("resets", [True, False])
def test_a_fixed_parameter_changes_where_nothing_is_lost(fmu, resets):
    """One that cannot be reset is replaced by a new instance."""
    events = [at(0.1, u=2), at(0.5, k=3), at(0.7, 0.1, k=5)]
    run = ph.simulate(fmu.case(events=events, u=1, resets=resets), tolerance=1e-8)
    gap = (1 + math.exp(-0.1)) * math.exp(-0.4 - 3 * 0.2 - 4 * 0.1 - 5 * 0.2)
    assert run["x"][-1] == pytest.approx(2 - gap, abs=1e-5)


@pytest.mark.parametrize("over", [0, 0.2])
@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"trip": 0.2}, r"would forget its event at 0\.223"),
        ({"tick": 0.3}, r"would forget its event at 0\.3"),
        ({"tick": 0.9}, "would restart its time events"),
        ({"lag": 0.1}, "would lose the history of a delay"),
    ],
)
def test_a_fixed_parameter_is_refused_where_something_would_be_lost(fmu, values, cause, over):
    with pytest.raises(ph.SolveError, match=rf"new value of k at 0\.5.* {cause}") as refusal:
        ph.simulate(fmu.case(events=[at(0.5, over, k=2)], u=1, **values))
    assert refusal.value.run.time[-1] == 0.5


def test_a_ramp_of_a_tunable_parameter_keeps_each_event(fmu):
    """With g = 1 + t, x = 1 - exp(-t - t²/2) until it trips at 0.5, and then decays."""
    case = fmu.case(events=[at(0, 1, g=2)], u=1, trip=0.5, level=0.3, tick=0.25)
    run = ph.simulate(case, interval=0.1, tolerance=1e-8)
    tripped = math.sqrt(1 + 2 * math.log(2)) - 1
    assert run["x"][-1] == pytest.approx(0.5 * math.exp(tripped - 1), abs=1e-5)
    assert run["crossings"].tolist() == [0] * 4 + [1] * 7


def test_a_tunable_parameter_sets_off_an_event_in_a_step_but_not_in_a_ramp(fmu):
    values = {"u": 1, "x.start": 1, "level": 2}
    run = ph.simulate(fmu.case(events=[at(0.5, level=0.5)], **values))
    assert run["crossings"][[50, 51, -1]].tolist() == [0, 1, 1]
    with pytest.raises(ph.SolveError, match=r"smooth change of level at 0\.5.*Change it in steps"):
        ph.simulate(fmu.case(events=[at(0, 1, level=0)], **values))


def test_a_ramp_does_not_disturb_a_discrete_input_that_a_controller_holds(fmu):
    law = {"python": lambda time, _: {"out": 1 + (time > 0.45)}, "writes": {"d": "out"}}
    case = fmu.case(events=[at(0.2, 0.6, u=1)]).with_controller("law", period=0.1, **law)
    assert ph.simulate(case)["edges"][-1] == 2


@pytest.mark.parametrize(
    ("values", "sampled", "delays"),
    [
        ({}, False, False),
        ({"tick": 0.1}, True, False),
        ({"tick": 0.1, "ticks": 2}, False, False),
        ({"lag": 1e-4}, False, True),
        ({"lag": 30}, False, True),
    ],
)
def test_a_hidden_clock_or_delay_withholds_the_verdict(fmu, values, sampled, delays):
    case = fmu.case(**values)
    modes = ph.modes(case)
    codes = {warning.code for warning in modes.warnings}
    assert ("sampled" in codes, "dead_time" in codes) == (sampled, delays)
    assert (modes.stable is None) == (sampled or delays)


HOST = """
import ctypes, sys
sys.path.insert(0, {tests!r})
import pyharness as ph, strict
from pyharness.fmu import crash_guard
shield = ctypes.CDLL(crash_guard.library())
ctypes.c_int.in_dll(shield, "shield_megabytes").value = 100
ctypes.c_int.in_dll(shield, "shield_patience").value = 1

def run(interface, **values):
    device = {{"fmu": {file!r}, "interface": interface, "u": 1}} | values
    try:
        return ph.simulate(ph.from_dict({{"devices": {{"it": device}}}}), stop=0.01).time[-1]
    except ph.SolveError as error:
        return error
"""


def host(fmu, script):
    source = HOST.format(tests=str(Path(__file__).parents[1]), file=fmu.file)
    command = [sys.executable, "-c", source + textwrap.dedent(script)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


@pytest.mark.slow
def test_a_hang_or_a_crash_is_an_error_after_which_python_goes_on(fmu):
    done = host(
        fmu,
        """
        for fault in (strict.SPINS, strict.PRINTS, strict.SLEEPS, strict.ALLOCATES):
            print(run("ModelExchange", fault=fault, limit=0))
        for fault in (strict.ALLOCATES, strict.CRASHES):
            print(run("CoSimulation", fault=fault, limit=0))
        print(run("ModelExchange"), run("CoSimulation"))
        """,
    )
    *errors, last = done.stdout.splitlines()
    causes = [*["more than 1 s"] * 3, *["more than 100 MB"] * 2, "crashed"]
    assert all("strict.fmu" in e and c in e for e, c in zip(errors, causes, strict=True)), errors
    assert last == "0.01 0.01"


@pytest.mark.slow
def test_a_hang_that_cannot_be_left_ends_the_process_and_names_the_fmu(fmu3):
    done = host(fmu3, 'run("ModelExchange", fault=strict.BLOCKS, limit=0)')
    assert done.returncode == 3
    assert "The model strict.fmu hangs." in done.stderr
