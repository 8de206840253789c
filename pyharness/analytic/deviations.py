"""Small deviations from a steady state, in which the blocks of a hand model are linearized.

A quantity's deviation is held as its row of the Jacobian, whose columns are the device's states and
inputs. A phasor's row is complex. So a hand-derived linear equation is written as it reads: where
p + jq = v conj(i), the deviation is `v0 * i.conjugate() + i0.conjugate() * v`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyharness.analytic.hand_model import HandModel, Matrices

Row = NDArray[Any]


def axes(**phasors: Any) -> dict[str, Any]:
    """Split phasors, or their rows, by the names of their axes: `il` gives `ild` and `ilq`."""
    return {
        name + axis: part
        for name, phasor in phasors.items()
        for axis, part in (("d", phasor.real), ("q", phasor.imag))
    }


class Deviations:
    """The rows of a device's own states and inputs, from which all others follow."""

    def __init__(self, model: HandModel) -> None:
        self._states = model.states
        n, ports = len(model.states), len(model.device.buses)
        unit = np.eye(n + 2 * ports + 1 + len(model.signal_inputs))
        self.zero: Row = np.zeros(len(unit))
        self.ports: list[Row] = [unit[n + 2 * k] + 1j * unit[n + 2 * k + 1] for k in range(ports)]
        """What goes in at each port: the voltage, or the current where the port sets that."""
        self.omega: Row = unit[n + 2 * ports]
        self.signals: dict[str, Row] = dict(
            zip(model.signal_inputs, unit[n + 2 * ports + 1 :], strict=True)
        )
        self._rows = dict(zip(model.states, unit, strict=False))

    def __getitem__(self, state: str) -> Row:
        return self._rows[state]

    def phasor(self, name: str) -> Row:
        """Give the complex row of a pair of states, such as `il` for `ild` and `ilq`."""
        return self[name + "d"] + 1j * self[name + "q"]

    def matrices(self, rates: Mapping[str, Row], *outputs: Row) -> Matrices:
        """Stack the rows of the states' rates, by name, and those of the real outputs."""
        n = len(self._states)
        whole = np.array([*(rates[state] for state in self._states), *outputs], float)
        return Matrices(whole[:n, :n], whole[:n, n:], whole[n:, :n], whole[n:, n:])
