"""A user's models with and without an rms form."""

import html
import re

import pytest

from pyharness.compiler.model.sources import library_folder

OWN = """
model Plain
  extends Microgrid.Interfaces.OnePort(i(each start = 0, each fixed = true));
equation
  0.1*(der(i) + system.omega*Microgrid.Functions.j(i)) + i = v;
end Plain;
model Loops
  extends Microgrid.Interfaces.InnerLoops;
equation
  ilRef = io;
  vi = voRef;
end Loops;
"""


@pytest.fixture(scope="module")
def own_fidelities(tmp_path_factory):
    """A file with the guide's reactor, the same without the switch, and loops without it."""
    page = html.unescape((library_folder() / "UsersGuide" / "Fidelities.mo").read_text())
    path = tmp_path_factory.mktemp("own") / "Own.mo"
    reactor = re.findall(r"model Reactor.*end Reactor;", page, re.DOTALL)[0]
    path.write_text(f"package Own\n{reactor}{OWN}end Own;")
    return str(path)
