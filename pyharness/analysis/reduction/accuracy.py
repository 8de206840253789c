"""The errors of a smaller model against the full one, and the warnings that they earn."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyharness.analysis.modal.modes import MARGIN, describe
from pyharness.analysis.reduction import spectrum
from pyharness.analysis.reduction.reference import Reference
from pyharness.analysis.reduction.response import Response
from pyharness.arrays import Complexes, Floats
from pyharness.errors import also
from pyharness.linear.responses import gains
from pyharness.linear.state_space import Linear
from pyharness.warning import ResultWarning

_TOO_STIFF = 1e8
"""Beside an eigenvalue of this size, in 1/s, a Schur form begins to lose the slow response."""


@dataclass(frozen=True, eq=False)
class Accuracy:
    """A smaller model beside the reference. Each error is computed when it is first asked for."""

    small: Linear
    reference: Reference
    tolerance: float

    @cached_property
    def eigenvalues(self) -> Complexes:
        """The smaller model's modes, which leave out the zeros of the fixed angles."""
        return spectrum.eigenvalues(self.small.A)[len(self.reference.fixed_angles) :]

    @cached_property
    def _paired(self) -> tuple[Complexes, Complexes]:
        exact = self.reference.modes
        rows, columns = spectrum.pairs(exact, self.eigenvalues)
        partners = np.full(exact.size, complex(math.nan, math.nan))
        partners[rows] = self.eigenvalues[columns]
        return partners, np.delete(self.eigenvalues, columns)

    @property
    def partners(self) -> Complexes:
        """The eigenvalue that stands for each of the reference's modes, or NaN if none is left."""
        return self._paired[0]

    @property
    def mode_errors(self) -> Floats:
        """The relative error of each of the reference's modes. That of a lost one is infinite."""
        errors = spectrum.distance(self.partners, self.reference.modes)
        return np.where(np.isnan(errors), np.inf, errors)

    @property
    def spurious(self) -> Complexes:
        """The modes in the band that the full model lacks.

        A mode from just outside the band may move into it, by no more than the tolerance.
        """
        spare, others = self._paired[1], self.reference.others
        inside = spare[abs(spare) <= math.tau * self.reference.up_to]
        rows, columns = spectrum.pairs(others, inside)
        known = spectrum.distance(inside[columns], others[rows]) <= self.tolerance
        return np.delete(inside, columns[known])

    @cached_property
    def response(self) -> Response | None:
        """The full model's response, at frequencies that resolve the resonances of both models."""
        exact = self.reference.response
        return exact.resolving(self.eigenvalues) if exact else None

    @cached_property
    def response_errors(self) -> Floats:
        """The relative error by frequency, output and input. It is empty without a response."""
        if not (exact := self.response):
            return np.empty((0, 0, 0))
        errors = abs(self._gains(exact.hertz) - exact.values)
        return np.asarray(errors / np.where(exact.sizes > 0, exact.sizes, 1))

    def _gains(self, hertz: Floats) -> Complexes:
        """Give the smaller model's response. A very stiff one takes a solve at each frequency."""
        small = self.small
        if abs(self.eigenvalues).max(initial=0) < _TOO_STIFF:
            return gains(small, hertz)[1]
        identity = np.eye(len(small.A))
        return small.D + np.array(
            [
                small.C @ np.linalg.solve(s * identity - small.A, small.B) + s * small.D_rate
                for s in 1j * math.tau * hertz
            ]
        )

    @property
    def acceptable(self) -> bool:
        """Whether the model earns no warning. The response costs most, and is looked at last."""
        return not (self._of_stability() or self._of_modes() or self._of_response())

    @property
    def warnings(self) -> tuple[ResultWarning, ...]:
        return (*self._of_stability(), *self._of_modes(), *self._of_response())

    def _of_stability(self) -> list[ResultWarning]:
        full, small = _stability(self.reference.modes), _stability(self.eigenvalues)
        text = f"the reduced model {small}, but the full model {full}."
        return [] if small == full else [ResultWarning("stability", text)]

    def _of_modes(self) -> list[ResultWarning]:
        found, errors = [], self.mode_errors
        if (errors > self.tolerance).any():
            worst, mode = errors.max(), describe(self.reference.modes[errors.argmax()])
            if math.isinf(worst):
                text = f"the reduced model has too few states to hold the mode {mode}."
            else:
                text = f"the mode {mode} has moved by {self._excess(worst)}."
            found.append(ResultWarning("mode_error", text, value=100 * worst))
        if (spurious := self.spurious).size:
            first, *more = dict.fromkeys(describe(mode) for mode in spurious)
            text = f"the reduced model has a mode in the band that the full one lacks: {first}"
            found.append(ResultWarning("spurious", f"{text}{also(more)}."))
        return found

    def _of_response(self) -> list[ResultWarning]:
        errors, exact = self.response_errors, self.response
        if not exact or errors.max() <= self.tolerance:
            return []
        k, row, column = np.unravel_index(errors.argmax(), errors.shape)
        output, input_ = self.small.outputs[row], self.small.inputs[column]
        text = (
            f"at {exact.hertz[k]:.3g} Hz, the response of {output} to {input_} is off by "
            f"{self._excess(errors.max())}."
        )
        return [ResultWarning("response_error", text, output, 100 * errors.max())]

    def _excess(self, error: float) -> str:
        return f"{percent(error)}, which is over the tolerance of {percent(self.tolerance)}"


def percent(share: float) -> str:
    """Write a share in per cent, to three digits."""
    return f"{100 * share:.3g} %"


def _stability(modes: Complexes) -> str:
    """Give the verdict on some modes, as the words that follow the name of their model."""
    if growing := int((modes.real > MARGIN).sum()):
        return f"has {growing} growing mode{'s' * (growing > 1)}"
    return "is stable" if (modes.real < -MARGIN).all() else "has a mode that does not decay"
