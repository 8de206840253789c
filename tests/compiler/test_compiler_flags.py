"""Faults of omc that our flags keep out of every FMU."""

import re
from pathlib import Path

from pyharness.compiler.build.fmu_export import FLAGS, SOUND
from pyharness.compiler.toolchain import omc

TURN = """model Turn
  Real x(start = 1, fixed = true), y(start = 2, fixed = true), a, b;
equation
  der(x) = -a; der(y) = -b; a = 3*x - 4*y; b = 4*x + 3*y;
end Turn;"""


def test_two_sums_of_the_same_states_stay_apart(tmp_path):
    calls = [f"loadString({omc.quote(TURN)})", f'setCommandLineOptions("{FLAGS}")']
    omc.ask([f"String({call})" for call in (*calls, "translateModel(Turn)")], tmp_path)
    code = "".join(file.read_text() for file in tmp_path.glob("*.c"))
    solved = set(re.findall(r"(?m)^[ab] = (.*)", code))
    assert len(solved) == 2
    assert all("x" in side and "y" in side for side in solved)


def test_every_example_that_omc_runs_by_itself_carries_the_flag():
    files = (Path(__file__).parents[2] / "modelica").rglob("*.mo")
    examples = [text for file in files if "experiment(" in (text := file.read_text("utf-8"))]
    assert examples
    for text in examples:
        assert f'__OpenModelica_commandLineOptions = "{SOUND}"' in text, text[:80]
