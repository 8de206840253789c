"""The example files of the importers, edited copies of them, and the voltages of a steady state."""

from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples" / "import"


def edited(folder, name, *changes):
    """Copy an example, with each text that is there once replaced by the one after it."""
    text = (EXAMPLES / name).read_text()
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    (folder / name).write_text(text)
    return folder / name


def outside(*parts):
    """Give the path of another project's file, or skip the test if it is not there."""
    path = ROOT.parent.joinpath("shared", *parts)
    if not path.exists():
        pytest.skip(f"{path.name} is not here")
    return path


def phasors(point, buses):
    """Give the complex per-unit voltages of some buses."""
    table = point.buses.loc[[str(bus) for bus in buses]]
    return (table.per_unit * np.exp(1j * table.angle)).to_numpy()


def polar(*pairs):
    """Give complex numbers from pairs of a length and an angle in degrees."""
    return np.array([length * np.exp(1j * np.radians(degrees)) for length, degrees in pairs])
