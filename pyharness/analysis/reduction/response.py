"""The full model's response in the band, and the gains against which its errors are measured."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pyharness.analysis.modal.modes import MARGIN
from pyharness.arrays import Complexes, Floats
from pyharness.linear.descriptor import Pencil

_STEP = 0.1
"""The step to the next frequency, as a share of the distance to the nearest pole or to 0 Hz."""
_ZERO_GAIN = 1e-9
"""A channel whose gain stays under this share of its typical gain is zero, but for rounding."""


class SparseEquations(NamedTuple):
    """The arrays of a `Pencil`. That holds on to FMUs, so a result with it could not be pickled."""

    E: "sparse.dia_array[np.float64]"
    J: "sparse.csc_array[np.float64]"
    B: Floats
    C: Floats
    D: Floats
    scale: Floats

    @classmethod
    def of(cls, model: Pencil) -> "SparseEquations":
        E = sparse.diags_array((np.arange(model.layout.size) < model.layout.states).astype(float))
        return cls(E, model.J, model.B, model.C, model.D, model.scale)


@dataclass(frozen=True, eq=False)
class Response:
    """The response of the sparse equations. Its arrays have frequencies, outputs and inputs."""

    equations: SparseEquations
    hertz: Floats
    poles: Complexes
    """The poles, in 1/s, whose resonances the frequencies resolve."""
    integrates: bool
    """Whether a pole at the origin may leave a gain without bound at 0 Hz."""

    @property
    def values(self) -> Complexes:
        return self._solved[0]

    @cached_property
    def sizes(self) -> Floats:
        """The gain of which an error is a share: the channel's largest, or else its typical one.

        It is zero only where an input moves nothing, or an output reads nothing.
        """
        peaks, typical = self._peaks(np.abs(self.values)), self._peaks(self._solved[1])
        return np.where(peaks[0] > _ZERO_GAIN * typical[0], peaks, typical)

    def resolving(self, poles: Complexes) -> "Response":
        """Give the response at more frequencies, if these poles have resonances of their own."""
        hertz = frequencies(poles, self.hertz[0], self.hertz[-1])
        sharper = _clearance(hertz, poles) < _clearance(hertz, self.poles) / 2
        if not sharper.any():
            return self
        hertz = np.union1d(self.hertz, hertz[sharper])
        return replace(self, hertz=hertz, poles=np.append(self.poles, poles))

    @cached_property
    def _solved(self) -> tuple[Complexes, Floats]:
        """The gains, and the typical gains.

        A typical gain would result if all that the output reads moved as far, in per unit, as the
        unknown that the input moves most.
        """
        E, J, B, C, D, scale = self.equations
        values = np.empty((self.hertz.size, *D.shape), complex)
        typical = np.empty(values.shape)
        for k, s in enumerate(1j * math.tau * self.hertz):
            matrix = sparse.csc_array(s * E - J)
            factors = splu(matrix)
            z = factors.solve(B.astype(complex))
            z += factors.solve(B - matrix @ z)  # a step of iterative refinement
            values[k] = C @ z + D
            typical[k] = np.outer(abs(C) @ scale, abs(z.T / scale).max(axis=1))
        return values, typical

    def _peaks(self, gains: Floats) -> Floats:
        """Give each channel's largest gain, for each frequency.

        An integrator's gain near 0 Hz would hide every error. So where there is one, only the
        gains from each frequency upwards count.
        """
        upwards = np.maximum.accumulate(gains[::-1])[::-1]
        return upwards if self.integrates else np.broadcast_to(upwards[0], gains.shape)


def frequencies(poles: Complexes, lowest: float, highest: float) -> Floats:
    """Give frequencies (Hz) so close together that no peak of a response can lie between them."""
    hertz = [lowest]
    while hertz[-1] < highest:
        hertz.append(hertz[-1] + _STEP * _clearance(np.array(hertz[-1:]), poles)[0])
    return np.minimum(hertz, highest)


def _clearance(hertz: Floats, poles: Complexes) -> Floats:
    """Give the distance (Hz) from each frequency to the nearest pole, or to 0 Hz if that is less.

    It has a lower bound, so that the frequencies get past a pole without damping.
    """
    nearest = abs(1j * hertz[:, None] - np.append(poles, 0) / math.tau).min(axis=1)
    return np.asarray(np.maximum(nearest, MARGIN * hertz))
