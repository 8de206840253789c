"""The base class of the hand models of linear, balanced circuits."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from pyharness.analytic.dq import Array, column, parts, real_form
from pyharness.analytic.hand_model import HandModel, Matrices, Terminals


class Circuit(HandModel):
    """A circuit with the phasor equations dx/dt = (F - j omega) x + G u and y = H x + K u."""

    def phasors(self, at: Terminals) -> tuple[complex, ...]:
        """Give the complex states x in the steady state `at`."""
        return ()

    @abstractmethod
    def coefficients(self) -> ArrayLike:
        """Give the complex matrix [[F, G], [H, K]]."""

    def equilibrium(self, at: Terminals) -> Array:
        return parts(*self.phasors(at))

    def matrices(self, at: Terminals) -> Matrices:
        coefficients, n = np.asarray(self.coefficients(), complex), len(self.states)
        M = real_form(coefficients)
        A = M[:n, :n] - real_form(1j * at.omega * np.eye(n // 2))
        B = np.hstack([M[:n, n:], column(*(-1j * x for x in self.phasors(at)))])
        return Matrices(A, B, M[n:, :n], np.hstack([M[n:, n:], np.zeros((len(M) - n, 1))]))
