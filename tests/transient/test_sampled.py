"""Sampled controllers in the loop, against continuous ones and against closed forms."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

import pyharness as ph
from fmus import lag, oscillator, python_fmu

EXAMPLES = Path(__file__).parents[2] / "examples"
SECONDARY = """
import math
from {package} import {base}, Fmi{n}Causality as C, Fmi{n}Variability as V, {real} as Real

class Restorer{n}({base}):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.time = self.w = self.V = self.dw = self.dV = 0.0
        self.Kif = 1.0
        for name, causality in {names}:
            self.register_variable(Real(name, causality=getattr(C, causality)))
        self.register_variable(Real("Kif", causality=C.parameter, variability=V.fixed))

    def do_step(self, time, step):
        self.dw += step * self.Kif * (100 * math.pi - self.w)
        self.dV += step * 2 * (400 - self.V)
        return True
"""
SIGNALS = {"reads": {"w": "inv1.w", "V": "inv2.Vt"}, "writes": {"inv*.dw": "dw", "inv*.dV": "dV"}}


@pytest.fixture(scope="module")
def sampled():
    return ph.load(EXAMPLES / "sampled" / "secondary.toml")


@pytest.fixture(scope="module")
def bare(sampled):
    """With a load that is off."""
    extra = {"model": "Load", "bus": "b2", "P": "2 kW", "connected": False}
    return sampled.without("secondary").with_devices({"extra": extra})


@pytest.fixture(scope="module")
def restorers(tmp_path_factory):
    folder, found = tmp_path_factory.mktemp("restorers"), {}
    names = [("w", "input"), ("V", "input"), ("dw", "output"), ("dV", "output")]
    for n, package, real in ((2, "pythonfmu", "Real"), (3, "pythonfmu3", "Float64")):
        own = names + [("time", "independent")] * (n == 3)
        source = SECONDARY.format(package=package, base=f"Fmi{n}Slave", n=n, real=real, names=own)
        found[n] = python_fmu(folder, package, source, f"Restorer{n}")
    return found


def as_fmu(case, file):
    settings = {"period": "50 ms", "delay": "100 ms", "parameters": {"Kif": 2}}
    return case.with_controller("secondary", fmu=file, **settings, **SIGNALS)


def with_code(case, code, name="c", period=0.01, settle=0, **rest):
    return case.with_controller(name, python=code, period=period, settle=settle, **rest)


@pytest.mark.parametrize("version", [2, 3])
def test_an_fmu_and_a_python_class_give_the_same_run(sampled, restorers, version):
    names = ["inv*.P", "system.frequency", "b2.voltage", "secondary.d?"]
    python, fmu = (
        ph.simulate(case, "step", stop=1, record=names, tolerance=1e-8).to_pandas()
        for case in (sampled, as_fmu(sampled, restorers[version]))
    )
    assert list(python) == list(fmu)
    assert ((python - fmu).abs().max() < 1e-4 * (python.max() - python.min())).all()


def test_the_frequency_steps_with_the_droop_law_at_each_sample(sampled):
    run = ph.simulate(sampled, "step", stop=2)
    law = sampled["inv1.wn"] - sampled["inv1.mp"] * run["inv1.P"] + run["secondary.dw"]
    for name in ("system.frequency", "b1.frequency", "b2.frequency"):
        assert run[name] == pytest.approx(law / math.tau, abs=1e-10)


@pytest.mark.slow
def test_it_converges_on_the_continuous_controller_as_its_period_shrinks(sampled):
    continuous = ph.load(EXAMPLES / "controls" / "secondary.toml").with_values(
        {"secondary.delay": 0}
    )
    # After a step, the voltage dips for under 1 ms, which none of these periods would see.
    ramp = {"stop": 1.0, "events": [{"at": 0.1, "set": {"load.P": "14 kW"}, "over": 0.02}]}
    wanted = ph.simulate(continuous.with_scenario("ramp", **ramp), "ramp", tolerance=1e-7)
    misses = []
    for period in (0.1, 0.02, 0.004):
        case = sampled.with_values({"secondary.period": period, "secondary.delay": 0})
        run = ph.simulate(case.with_scenario("ramp", **ramp), "ramp", tolerance=1e-7)
        names = ("system.frequency", "b2.voltage")
        misses.append([abs(run[n] - wanted[n]).max() / np.ptp(wanted[n]) for n in names])
    misses = np.array(misses)
    assert (misses[1:] < misses[:-1] / 3).all()
    assert misses[-1].max() < 0.01


@pytest.mark.slow
def test_the_whole_control_outside_gives_the_stock_response(three_inverters):
    case = ph.load(EXAMPLES / "sampled" / "firmware.toml").with_values({"firmware.settle": 1})
    run, stock = (ph.simulate(c, "step", stop=0.5) for c in (case, three_inverters))
    for ours, theirs in (("firmware.P", "inv1.P"), ("inv1.p", "inv1.p"), ("inv3.p", "inv3.p")):
        assert abs(run[ours] - stock[theirs]).max() < 0.01 * np.ptp(stock[theirs])


@pytest.mark.parametrize("kernel", ["c", "fmpy"])
def test_a_delayed_loop_follows_its_exact_discretization(kernel, monkeypatch):
    """An LCL filter on a resistor, under integral control, with the delay within a period."""
    monkeypatch.setenv("PYHARNESS_KERNEL", kernel)
    period, delay, count, w = 2e-4, 0.5e-4, 40, 100 * math.pi
    devices = {
        "inv": {"model": "PlantInverter", "bus": "b", "vid": 0, "Lf": 2e-3, "Cf": 5e-5},
        "load": {"model": "Load", "bus": "b", "R": 10},
    }
    devices["inv"] |= {"rf": 0.1, "Lc": 1e-3, "rc": 0}
    case = ph.from_dict({"system": {"frequency": 50, "voltage": 400}, "devices": devices})

    class Integral:
        u = 0.0

        def __call__(self, time, inputs):
            self.u += 0.05 * (400 - inputs["v"])
            return {"u": self.u}

    signals = {"reads": {"v": "inv.vod"}, "writes": {"inv.vid": "u"}}
    case = with_code(case, Integral, period=period, delay=delay, **signals)
    run = ph.simulate(case, stop=count * period, interval=period, record=["inv.vod"])

    A = np.zeros((4, 4), complex)  # il, vo, io, and the held voltage
    A[:3] = [[-50, -500, 0, 500], [2e4, 0, -2e4, 0], [0, 1e3, -1e4, 0]]
    A[:3, :3] -= 1j * w * np.eye(3)
    x, wanted = np.zeros(4, complex), [0.0]
    for _ in range(count):
        u = x[3] + 0.05 * (400 - x[1].real)
        x = expm(A * delay) @ x
        x = expm(A * (period - delay)) @ np.append(x[:3], u)
        wanted.append(x[1].real)
    assert run["inv.vod"] == pytest.approx(wanted, abs=0.04)


def test_a_run_settles_first_and_keeps_the_controllers_clock(sampled, bare):
    run = ph.simulate(sampled, stop=0.2)
    assert run["system.frequency"] == pytest.approx(50, abs=1e-4)
    assert run["b2.voltage"] == pytest.approx(400, abs=0.01)

    late = with_code(
        bare, lambda t, _: {"u": 5.0 * (t >= 0.1)}, settle=None, writes={"inv1.dV": "u"}
    )
    run = ph.simulate(late, stop=0.2)
    assert (run["c.u"] == 5 * (run.time > 0.1)).all()


def test_a_stated_start_is_the_steady_state_with_the_inputs_held(sampled, bare):
    run = ph.simulate(sampled.with_values({"secondary.settle": 0}), stop=0.3)
    early = run.time <= 0.1
    assert run["system.frequency"][early] == pytest.approx(ph.steady_state(bare).frequency)
    assert np.isnan(run["secondary.dw"][early]).all()
    assert run["system.frequency"][-1] > run["system.frequency"][0] + 0.01
    short = ph.simulate(sampled.with_values({"secondary.settle": 0.5}), stop=0.01)
    assert "still moves" in short.warnings[0]


def test_too_many_samples_are_refused_at_once(sampled):
    with pytest.raises(ph.CaseError, match="secondary would take more than the limit"):
        ph.simulate(
            sampled.with_values({"secondary.period": "1 us", "secondary.delay": 20}), stop=1
        )


def test_a_loop_that_is_unstable_by_its_delay_does_not_settle(sampled):
    with pytest.raises(ph.SolveError, match="does not come to rest with secondary"):
        ph.simulate(sampled.with_values({"secondary.Kif": 40}), stop=0.1)


def test_controllers_run_in_order_each_at_its_period(bare):
    def clock(time, inputs):
        return {"t": time}

    def echo(time, inputs):
        return None if math.isnan(inputs["t"]) else inputs

    listener = {"reads": {"t": "clock.t"}, "outputs": ["t"], "period": 0.02}
    case = with_code(bare, clock, "clock", outputs=["t"])
    case = with_code(
        with_code(case, echo, "after", **listener), echo, "slow", **listener, delay=0.03
    )
    run = ph.simulate(case, stop=0.1, interval=0.005)
    at = dict(zip(run.time, run.to_pandas("clock.t", "after.t", "slow.t").values, strict=True))
    assert list(at[0.075]) == [0.07, 0.06, 0.04]
    assert list(at[0.07]) == [0.06, 0.06, 0.02]  # just before the sample

    swapped = with_code(
        with_code(bare, clock, "after", outputs=["t"]), clock, "clock", outputs=["t"]
    )
    swapped = with_code(swapped, echo, "after", **listener)  # it keeps its place
    assert ph.simulate(swapped, stop=0.075)["after.t"][-1] == 0.05


def test_integers_and_truth_values_pass_between_controllers_and_switch_a_load(bare, tmp_path):
    seen = {"reads": {"n": "lag.steps"}, "writes": {"extra.connected": "on"}}

    def switch(time, inputs):
        assert type(inputs["n"]) is int
        return {"on": inputs["n"] > 3}

    case = bare.with_controller("lag", fmu=lag(tmp_path, 3), period=0.1, settle=0)
    case = with_code(case, switch, period=0.1, **seen)
    reads = {"on": "c.on", "u": "b1.frequency"}
    case = case.with_controller("lag", fmu=tmp_path / "Lag3.fmu", period=0.1, reads=reads)
    run = ph.simulate(case, stop=0.6, interval=1e-3)
    assert run.events == ((0.3, "c sets extra.connected = True"),)
    assert ((run["extra.p"] > 1900) == (run.time > 0.3))[abs(run.time - 0.3) > 0.005].all()
    # The FMU's first step had its own start value, true; then false until it saw 0.3 s's output.
    y = [run["lag.y"][k] for k in (50, 350, 450)]
    assert y[1] == pytest.approx(y[0] * math.exp(-0.6))
    assert y[2] > y[1]


def test_a_written_parameter_acts_as_an_event_does(bare):
    case = with_code(bare, lambda t, _: {"P": 14e3 if t >= 0.1 else 8e3}, writes={"load.P": "P"})
    run, wanted = ph.simulate(case, stop=0.3), ph.simulate(bare, "step", stop=0.3, interval=3e-4)
    assert run["inv1.P"] == pytest.approx(wanted["inv1.P"], rel=1e-4)


def test_a_written_input_outlasts_events_and_ramps_of_its_device(bare):
    events = [
        {"at": 0.05, "set": {"inv1.mp": 1e-4}},
        {"at": 0.11, "set": {"inv1.nq": 1e-3}, "over": 0.05},
        {"at": 0.2, "disconnect": "inv1"},
        {"at": 0.25, "connect": "inv1"},
    ]
    case = bare.with_scenario("s", stop=0.3, events=events)
    held = case.with_values({"inv1.dV": 2})
    case = with_code(case, lambda t, _: {"u": 2}, settle=2, writes={"inv1.dV": "u"})
    run, wanted = (ph.simulate(c, "s", record=["inv2.Q"]) for c in (case, held))
    assert run["inv2.Q"] == pytest.approx(wanted["inv2.Q"], abs=2)


def test_a_controller_drives_a_whole_fmu_with_its_events(tmp_path):
    """It pushes a mass at an armed wall, and disarms that after the second rebound."""
    plant = ph.load(oscillator(tmp_path)).with_values({"wall": -0.05})

    def push(time, inputs):
        return {"u": -10.0 * (time >= 0.02), "armed": inputs["hits"] < 2}

    signals = {"reads": {"hits": "hits"}, "writes": {"u": "u", "armed": "armed"}}
    run = ph.simulate(with_code(plant, push, **signals), stop=2, record=["x[1]", "hits", "c.u"])
    disarmed = run.events[-1][0]
    events = [{"at": 0.02, "set": {"u": -10}}, {"at": disarmed, "set": {"armed": False}}]
    by_hand = plant.with_values({"armed": True}).with_scenario("s", stop=2, events=events)
    assert run["hits"][-1] == 2
    assert run["x[1]"].min() < -0.1
    assert run["x[1]"] == pytest.approx(
        ph.simulate(by_hand, "s", record=["x[1]"])["x[1]"], abs=1e-4
    )


def test_a_controller_samples_the_phases_of_an_abc_case():
    signals = {"reads": {"v": "inv1.vc[1]"}, "outputs": ["v"]}
    case = with_code(ph.load("fault-single"), lambda t, u: u, period=1e-3, settle=None, **signals)
    run = ph.simulate(case, stop=0.04, interval=1e-3, record=["inv1.vc[1]", "c.v"])
    assert run["c.v"][1:] == pytest.approx(run["inv1.vc[1]"][:-1], abs=1e-6)
    assert np.ptp(run["c.v"]) == pytest.approx(2 * math.sqrt(2) * 220, rel=0.02)


def test_no_run_leaves_state_to_the_next(bare):
    calls = []

    def counting(time, inputs):
        calls.append(time)
        return {"n": len(calls)}

    case = with_code(bare, counting, outputs=["n"])
    assert [ph.simulate(case, stop=0.1)["c.n"][-1] for _ in range(2)] == [10, 10]


@pytest.mark.parametrize(
    "job",
    [
        ph.steady_state,
        ph.modes,
        ph.linearize,
        ph.search_modes,
        ph.crosscheck,
        ph.participation,
        ph.sensitivity,
        lambda case: ph.admittance(case, "load"),
        lambda case: ph.impedance(case, "load"),
        lambda case: ph.nyquist(case, "load"),
        lambda case: ph.nyquist(case, "load", ph.Immittance.measured([1], [np.eye(2)])),
        lambda case: ph.stability_limit(case, "inv*.mp", 1e-5, 1e-3),
        lambda case: ph.root_locus(case, "inv*.mp", 1e-5, 1e-3),
        lambda case: ph.stability_map(case, ("inv*.mp", 1e-5, 1e-3), ("inv*.nq", 1e-4, 1e-2)),
        lambda case: ph.batch(case, [{"inv1.mp": 1e-4}], metrics=["stable"]),
        lambda case: ph.batch(case, [{"inv1.mp": 1e-4}], metrics=["inv1.P"]),
        lambda case: ph.export(case, "model.mo"),
    ],
)
def test_nothing_leaves_a_controller_out_in_silence(sampled, job, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ph.CaseError, match="sampled controller secondary"):
        job(sampled)
    assert not list(tmp_path.iterdir())


def test_a_controller_is_left_out_on_request(sampled, bare):
    off = sampled.with_values({"secondary.connected": False})
    assert ph.modes(off).eigenvalues == pytest.approx(ph.modes(bare).eigenvalues)
    assert ph.simulate(off, stop=0.1)["system.frequency"][-1] < 49.95


def test_a_case_saves_and_loads_with_its_controllers(sampled, restorers, tmp_path):
    changed = sampled.with_values({"secondary.KiV": 1.5, "secondary.settle": "2 s"})
    for case in (changed, as_fmu(sampled, restorers[2]).with_values({"secondary.Kif": 3})):
        case.save(tmp_path / "saved.toml")
        assert ph.load(tmp_path / "saved.toml").controllers == case.controllers
    with pytest.raises(ph.CaseError):
        sampled.save(EXAMPLES / "sampled" / "control.py")
    with pytest.raises(ph.CaseError, match="only in this Python process"):
        with_code(sampled, lambda t, _: None).save(tmp_path / "lost.toml")
    with_code(sampled, idle).save(tmp_path / "named.toml")
    assert ph.load(tmp_path / "named.toml").controllers["c"].files == [Path(__file__).resolve()]


def idle(time, inputs):
    return None


@pytest.mark.slow
def test_a_batch_varies_a_controller(sampled, restorers, tmp_path):
    case = with_code(as_fmu(sampled, restorers[2]), lambda t, _: None, period=1, settle=None)
    rows = [{"secondary.delay": "20 ms"}, {"secondary.delay": 0.4}]
    options = {"scenario": "step", "store": tmp_path / "store", "workers": 1}
    table = ph.batch(case, rows, **options)
    assert list(table["status"]) == ["ok", "ok"]
    direct = ph.simulate(sampled.with_values(rows[1]), "step")
    lowest = min(direct[f"inv{k}.w"].min() for k in (1, 2)) / math.tau
    assert table["frequency_nadir"][1] == pytest.approx(lowest, abs=1e-5)
    with pytest.raises(ph.CaseError, match="case"):
        ph.batch(with_code(case, lambda t, _: {}, period=1, settle=None), rows, **options)


@pytest.mark.slow
def test_the_main_command_runs_the_scenarios_and_says_what_it_lacks(pyharness, tmp_path):
    done = pyharness("run", EXAMPLES / "sampled" / "secondary.toml", "-o", "out")
    assert done.returncode == 0, done.stderr
    assert "no modes" in done.stdout
    assert "secondary" in done.stdout
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["controllers"] == ["secondary"]
    assert "modes" not in summary
    assert "secondary.dw" in (tmp_path / "out" / "scenario-step.csv").read_text()[:5000]
    assert "control.py:Secondary" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"period": 0}, "period: it is 0 s"),
        ({"delay": "-1 ms"}, "delay: it is -0.001 s"),
        ({"period": "20 kHz"}, "period"),
        ({"fmu": "x.fmu"}, "one of fmu"),
        ({"python": "control"}, "names no class or function"),
        ({"python": "missing.py:C"}, "missing.py: cannot be read"),
        ({"reads": {"w": "inv*.w"}}, "is a pattern"),
        ({"reads": {"w": "inv7.w"}}, 'no device "inv7"'),
        ({"writes": {"inv1.dww": "u"}}, 'Did you mean "dw"'),
        ({"writes": {"inv1.dw": "u"}}, "written by secondary already"),
        ({"writes": {"system.frequency": "u"}}, "cannot change during a run"),
        ({"writes": {"inv1.control": "u"}}, "not one number"),
        ({"parameters": {"a": None}}, "a: None is not a number"),
        ({"name": "b1"}, "has this name too"),
    ],
)
def test_a_bad_controller_is_refused_with_its_entry(sampled, change, message):
    settings = {"name": "c", "python": idle, "period": 1} | change
    with pytest.raises(ph.CaseError, match=f"controllers.{settings['name']}.*{message}"):
        sampled.with_controller(**settings)


def test_an_fmu_must_have_the_signals_and_a_scenario_must_leave_them_alone(sampled, restorers):
    with pytest.raises(ph.CaseError, match=r'Restorer2\.fmu has no input "v"\. Did you mean "V"'):
        sampled.with_controller("c", fmu=restorers[2], period=1, reads={"v": "inv1.Vt"})
    with pytest.raises(ph.CaseError, match="is Boolean, but the output dw is Real"):
        sampled.with_controller("c", fmu=restorers[2], period=1, writes={"load.connected": "dw"})
    with pytest.raises(ph.CaseError, match=r"sets inv2\.dw too"):
        sampled.with_scenario("s", stop=1, events=[{"at": 0.1, "set": {"inv2.dw": 1}}])


@pytest.mark.parametrize(
    ("late", "message"),
    [
        (lambda: 1 / 0, r"c failed at 0.05 s: ZeroDivisionError.*, line"),
        (lambda: {"U": 1}, 'At 0.05 s the controller c gave no output "u". Is it spelt "U"'),
        (lambda: {"u": math.inf}, "u = inf, which is not a finite"),
        (lambda: {"u": "1"}, "not a finite"),
        (lambda: 1.0, "not a dictionary"),
        (lambda: {"u": -1}, "c wrote what cannot be.*0.05 s.*mp is -1"),
    ],
)
def test_a_failure_names_the_controller_and_the_time(bare, late, message):
    case = with_code(bare, lambda t, _: None if t < 0.05 else late(), writes={"inv1.mp": "u"})
    with pytest.raises(ph.SolveError, match=message) as raised:
        ph.simulate(case, stop=0.1)
    assert raised.value.run.time[-1] == 0.05


def test_a_discarded_step_names_the_fmu_and_the_time(bare, tmp_path):
    case = with_code(bare, lambda t, _: {"u": 0.025 - t}, outputs=["u"])
    case = case.with_controller("lag", fmu=lag(tmp_path, 3), period=0.01, reads={"u": "c.u"})
    with pytest.raises(ph.SolveError, match=r"lag failed: Lag3\.fmu discarded its step from 0\.03"):
        ph.simulate(case, stop=0.1)
