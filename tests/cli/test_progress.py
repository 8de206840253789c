"""What a command shows while it works, and how it starts."""

import gc
import io
import re
import sys

import pytest

import pyharness as ph
from pyharness import progress
from pyharness.cli import garbage


def watched(monkeypatch, terminal=True):
    """Put a text in place of standard error, on which every drawing of a bar appears."""
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setattr(progress, "_PAUSE", 0)
    return screen


def visible(screen):
    """Give the line as a terminal shows it, after each carriage return has written over it."""
    line = ""
    for drawing in screen.getvalue().split("\r"):
        line = drawing + line[len(drawing) :]
    return line.rstrip()


@pytest.mark.slow
def test_a_study_names_its_stages_in_order_and_leaves_no_bar(
    three_inverters, monkeypatch, tmp_path
):
    screen = watched(monkeypatch)
    with progress.of_runs():
        ph.run(three_inverters, tmp_path)
        assert not visible(screen)
    named = re.findall(r"\[(#*)-+\] stage \d of 5: (\w[\w -]*\w)", screen.getvalue())
    stages = ["steady state", "scenarios", "cross-check", "modes", "report"]
    assert list(dict.fromkeys(named)) == [("####" * k, name) for k, name in enumerate(stages)]
    assert re.search(r"scenarios, \d+ % of the run", screen.getvalue())


def test_no_stage_is_shown_without_a_terminal(monkeypatch):
    screen = watched(monkeypatch, terminal=False)
    with progress.of_runs(), progress.stage("one", ["one"]):
        pass
    assert not screen.getvalue()


def test_a_stage_that_fails_makes_room_for_the_error(monkeypatch):
    screen = watched(monkeypatch)
    with progress.of_runs():
        with pytest.raises(ph.SolveError), progress.stage("one", ["one"]):
            raise ph.SolveError("None.")
        assert not visible(screen)


def test_a_bar_of_its_own_replaces_the_whole_of_a_stages(monkeypatch):
    screen = watched(monkeypatch)
    with progress.of_runs(), progress.stage("a long name", ["a long name"]):
        progress.Bar().draw(0.5, "short")
        assert visible(screen) == "[##########----------] short"


def test_a_long_command_collects_garbage_as_usual_after_the_first_time():
    usual = gc.get_threshold()
    with garbage.postponed():
        assert gc.get_threshold()[0] > usual[0]
        gc.collect(0)
        assert gc.get_threshold() == usual
    gc.unfreeze()


@pytest.mark.parametrize("terminal", [True, False])
def test_a_long_run_shows_a_bar_only_on_a_terminal(three_inverters, monkeypatch, terminal):
    screen = watched(monkeypatch, terminal)
    with progress.of_runs():
        ph.simulate(three_inverters, "step")
    assert bool(re.search(r"\[#+-+\] \d+ % of the run", screen.getvalue())) == terminal
    assert not "".join(screen.getvalue().split("\r")[-2:]).strip()
