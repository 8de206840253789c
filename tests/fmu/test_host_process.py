"""A program that imports pyharness keeps its standard output, folder and signal handlers."""

import ctypes
import io
import json
import subprocess
import sys
import textwrap
import threading
from pathlib import Path

import fmpy
import pytest
from fmpy import fmi2

import pyharness as ph
from pyharness.compiler.toolchain import omc
from pyharness.fmu import fmpy_binding, output_capture, thread_printing
from pyharness.fmu.compiled import compiled

PITFALLS = str(Path(__file__).parents[1] / "data" / "Pitfalls.mo")
WITHOUT_C = """
import sys
for name in ("dae._kernel", "fmu._messages"):
    sys.modules["pyharness." + name] = None
"""
PRELUDE = f"""
import ctypes, os, signal, subprocess, sys, threading
import pyharness as ph

def brittle(**values):
    device = {{"model": "Brittle", "file": {PITFALLS!r}}} | values
    system = {{"frequency": 50, "voltage": 400}}
    return ph.from_dict({{"system": system, "devices": {{"it": device}}}})

def failure(case, *arguments):
    try:
        ph.simulate(case, *arguments)
    except ph.SolveError as error:
        return str(error)
"""
CHATTY = """
model Chatty
  function say
    input Real x;
    output Real y;
  external "C" y = say(x) annotation(Include = "
    #include <stdio.h>
    static double say(double x) { printf(\\"the level is %g\\\\n\\", x); return x; }");
  end say;
  input Real level = 1;
  output Real x(start = 0, fixed = true);
equation
  der(x) = sqrt(say(level)) - x;
end Chatty;
"""
DRAINING = """
model Draining
  output Real level(start = 1, fixed = true);
equation
  der(level) = -1;
  assert(level > 0.5, "the tank is half empty");
end Draining;
"""
SPIN = """
model Spin "A search that never ends once u is 1"
  function turned
    input Real v[2];
    output Real w[2];
  algorithm
    w := {-v[2], v[1]};
    annotation(Inline = false);
  end turned;
  function search
    input Real u;
    output Real y;
  protected
    Real v[2] = {u, 1};
  algorithm
    while v*v > 1.5 loop
      v := turned(v);
    end while;
    y := v[1];
  end search;
  input Real u = 0;
  output Real x(start = 0, fixed = true);
equation
  der(x) = search(u) - x;
end Spin;
"""


def host(script, first=""):
    """Run a program that uses pyharness. Gives its standard output and its standard error."""
    command = [sys.executable, "-c", first + PRELUDE + textwrap.dedent(script)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return done.stdout, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("first", ["", WITHOUT_C], ids=["c", "python"])
def test_another_thread_prints_in_every_way_while_a_model_complains(first):
    """The other thread prints while the run waits for it, and reads its lines back at once."""
    out, err = host(
        """
        import pyharness.transient.simulate
        terminal = os.dup(1)
        reading, writing = os.pipe()
        os.dup2(writing, 1)
        os.set_blocking(reading, False)
        libc, heard = ctypes.CDLL(None), []

        def speak(k):
            print("print", k, flush=True)
            os.write(1, b"write %d\\n" % k)
            libc.printf(b"printf %d\\n", k), libc.fflush(None)
            subprocess.run(["echo", "child", str(k)])
            heard.append(os.read(reading, 10_000))

        def interrupt(frame, event, argument):
            integrating = frame.f_globals.get("__package__") == "pyharness.transient.ida"
            if integrating and event == "call" and len(heard) < 20:
                other = threading.Thread(target=speak, args=(len(heard),))
                other.start(), other.join()

        event = {"at": 0.1, "set": {"it.checked": -1}, "over": 0.5}
        case = brittle().with_scenario("go", stop=1, events=[event])
        sys.setprofile(interrupt)
        print(failure(case, "go"), file=sys.stderr)
        sys.setprofile(None)
        print("end", flush=True), libc.fflush(None)
        os.write(terminal, b"".join(heard) + os.read(reading, 10_000))
        """,
        first,
    )
    ways = ("print", "write", "printf", "child")
    assert out.splitlines() == [*(f"{way} {k}" for k in range(20) for way in ways), "end"]
    assert "checked has left its range" in err


@pytest.mark.slow
def test_an_fmu_that_omc_made_with_its_defaults_gives_its_reason_and_prints_nothing(tmp_path):
    build = 'buildModelFMU(Draining, version = "2.0", fmuType = "me_cs", platforms = {"static"})'
    file = omc.ask([f"String(loadString({omc.quote(DRAINING)}))", build], tmp_path)[-1].value
    out, _ = host(f"print(failure(ph.load({file!r}).with_scenario('go', stop=1), 'go'))")
    (line,) = out.splitlines()
    assert "the tank is half empty" in line


def test_a_redirection_in_one_thread_leaves_the_others_alone(capsys):
    own, before = io.StringIO(), sys.stdout
    with thread_printing.redirected(own):
        print("mine")
        other = threading.Thread(target=print, args=("theirs",))
        other.start(), other.join()
    assert (own.getvalue(), capsys.readouterr().out, sys.stdout) == ("mine\n", "theirs\n", before)


def test_loading_and_running_change_nothing_that_threads_share():
    out, _ = host("""
        import logging
        sys.addaudithook(lambda event, _: event == "os.chdir" and print(event))
        def shared():
            handlers = [signal.getsignal(number) for number in signal.valid_signals()]
            return sys.stdout, handlers, dict(os.environ), logging.root.handlers[:]
        before = shared()
        ph.simulate(brittle(), stop=0.1)
        print(shared() == before)
        """)
    assert out == "True\n"


def test_the_crash_guard_passes_a_signal_on_to_the_host_and_stays_in_place():
    out, _ = host("""
        signal.signal(signal.SIGSEGV, lambda *_: print("the host's handler"))
        ph.steady_state(brittle())
        signal.raise_signal(signal.SIGSEGV)
        signal.alarm(60)  # with the guard gone, the fault below would repeat without end
        print("crashed" in failure(brittle(pointer=-1).with_scenario("go", stop=1), "go"))
        """)
    assert out == "the host's handler\nTrue\n"


@pytest.mark.slow
def test_what_a_model_prints_itself_stays_out_of_a_command_and_a_batch(pyharness, tmp_path, capfd):
    (tmp_path / "Chatty.mo").write_text(CHATTY)
    device = {"model": "Chatty", "file": str(tmp_path / "Chatty.mo")}
    case = ph.from_dict({"system": {"frequency": 50, "voltage": 400}, "devices": {"it": device}})
    case.save(tmp_path / "case.toml")
    done = pyharness("steady", "case.toml", "--json")
    assert json.loads(done.stdout)["states"]["it.x"] == pytest.approx(1)
    assert "the level is" not in done.stderr
    assert "the level is -4" in pyharness("steady", "case.toml", "--set", "it.level=-4").stderr

    table = ph.batch(case, {"it.level": [1, 4]}, ["stable"], store=tmp_path / "store", workers=1)
    assert list(table["stable"]) == [True, True]
    assert "the level is" not in "".join(capfd.readouterr())


def test_the_fmi_2_logger_fills_in_its_format():
    logger = fmpy_binding.fmi2_callbacks().logger
    variadic = ctypes.cast(logger, ctypes.CFUNCTYPE(None, *[ctypes.c_char_p] * 6))
    with output_capture.calling():
        variadic(None, b"it", None, b"error", b"no value for %s", b"k")
        assert output_capture.reason() == "no value for k"


@pytest.mark.slow
def test_the_fmi_2_logger_does_so_without_the_c_parts_too():
    script = """
        from pyharness.fmu import fmpy_binding, output_capture
        logger = fmpy_binding.fmi2_callbacks().logger
        variadic = ctypes.cast(logger, ctypes.CFUNCTYPE(None, *[ctypes.c_char_p] * 6))
        variadic(None, b"it", None, b"error", b"no value for %s", b"k")
        print(output_capture.reason())
        """
    assert host(script, WITHOUT_C)[0] == "no value for k\n"


@pytest.mark.slow
def test_a_loop_that_allocates_is_ended_within_a_bound_on_memory(tmp_path):
    """Each time, omc's runtime may be stopped while it holds the lock of its memory."""
    (tmp_path / "Spin.mo").write_text(SPIN)
    out, _ = host(f"""
        import resource
        from pyharness.fmu import crash_guard
        ctypes.c_int.in_dll(ctypes.CDLL(crash_guard.library()), "shield_megabytes").value = 20
        device = {{"model": "Spin", "file": {str(tmp_path / "Spin.mo")!r}}}
        system = {{"frequency": 50, "voltage": 400}}
        case = ph.from_dict({{"system": system, "devices": {{"it": device}}}})
        case = case.with_scenario("go", stop=1, events=[{{"at": 0.5, "set": {{"it.u": 1}}}}])
        peaks = []
        for _ in range(12):
            print(failure(case, "go"))
            peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000)
        print(ph.steady_state(case.with_values({{"it.u": 0.5}}))["it.x"], peaks[-1] - peaks[0])
        """)
    *errors, last = out.splitlines()
    assert all(e.startswith("it ") and "more than 20 MB of memory" in e for e in errors), errors
    steady, growth = map(float, last.split())
    assert (len(errors), steady) == (12, pytest.approx(0.5))
    assert growth < 200


def test_an_fmpy_object_is_filled_in_as_its_constructor_would(three_inverters):
    folder = compiled(three_inverters.devices["line1"].design)[0].export.folder
    library = folder / "binaries" / fmpy.platform / f"model{fmpy.sharedLibraryExtension}"
    ours = fmpy_binding.bind(fmi2.FMU2Model, library, "id", "model", folder)
    theirs = fmi2.FMU2Model(guid="id", modelIdentifier="model", unzipDirectory=str(folder))
    for fmu in (ours, theirs):
        fmu.dll, fmu._functions = fmu.dll._name, list(fmu._functions)
    assert vars(ours) == vars(theirs)
