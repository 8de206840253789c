"""The least damped slow modes of a large case, without a dense matrix.

Arnoldi's method on the inverse of sE - J finds the eigenvalues nearest to a shift s, and so tells
all that lies in a disc around it. The half disc of slow modes is cut into cells, which are taken
in the order of their least damping and split until discs cover them. The search ends once enough
modes are less damped than any cell that is left.
"""

import cmath
import heapq
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyharness.analysis.modal.modes import MARGIN, Modes, Region, least_damped_first, modes_of
from pyharness.analysis.modal.subsystem import FASTEST, Descriptor, beside, whole
from pyharness.arguments import check_count
from pyharness.arrays import Complexes, Floats, Indices
from pyharness.case import units
from pyharness.case.case import Case
from pyharness.errors import CaseError, SolveError, entry
from pyharness.linear.descriptor import pencil
from pyharness.steady.point import Point
from pyharness.warning import ResultWarning

MAX_COUNT = 200
MAX_COPIES = 256
"""Of one repeated eigenvalue."""
_DENSE_UP_TO = 150
_MOST_SHIFTS = 1500
_STEPS = 40


def search_modes(case: Case | Point, count: int = 10, up_to: float | str = 50.0) -> Modes:
    """The `count` least damped modes with |λ| under `up_to` (Hz). A complex pair counts once.

    The result's `region` is the part of the plane that was searched. Its `stable` is False if a
    mode there does not decay, and otherwise None: a faster mode could still grow.
    """
    check_count("count", count, 1, MAX_COUNT)
    with entry("up_to"):
        hertz = units.number(up_to, "Hz")
        if not 1e-3 <= hertz <= FASTEST / 100:
            raise CaseError(f"{hertz:g} Hz is not between 0.001 Hz and {FASTEST / 100:g} Hz.")
    model, reach = pencil(case), math.tau * hertz
    system = whole(model)
    if system.states <= _DENSE_UP_TO:
        values = modes_of(model).eigenvalues
        values, searched = values[(abs(values) <= reach) & (values.imag >= 0)], math.pi
    else:
        search = _Search(system, reach, count)
        searched, values = search.run(), np.array(search.found, complex)

    values = values[least_damped_first(values)]
    spaces: list[tuple[complex, int]] = []
    for value in values.tolist():
        value = value if value.imag > _same(value) else complex(value.real)
        if any(abs(value - other) < _same(value) for other, _ in spaces):
            continue
        if _angle(value) > searched + 1e-5:
            break
        spaces.append((value, _copies(system, value)))
        if sum(copies for _, copies in spaces) >= count:
            # Of the real modes that decay, which are all damped alike, some may be left out.
            searched = min(searched, _angle(value), math.pi - 1e-6)
            break
    vectors = _Eigenspaces(system, model.layout.states, tuple(spaces))
    region = Region(hertz, -math.cos(searched))
    found = Modes(model.point, vectors.eigenvalues, model.layout.state_names, vectors, region)
    notes = [
        ResultWarning(
            "incomplete",
            f"the eigenvalue {value:.5g} has more copies than the {MAX_COPIES} that are listed, so "
            "their participation is that of an arbitrary selection.",
        )
        for value, copies in spaces
        if copies == MAX_COPIES
    ]
    if searched < math.pi and sum(copies for _, copies in spaces) < count:
        text = f"the search gave up after {_MOST_SHIFTS} shifts, with fewer modes than asked."
        notes.append(ResultWarning("incomplete", text))
    return replace(found, _notes=tuple(notes))


def _angle(value: complex) -> float:
    """From the positive real axis; it grows with the damping."""
    return abs(cmath.phase(value)) if abs(value) > MARGIN else math.pi / 2


class _Cell(NamedTuple):
    """A sector of a ring, between two angles and two radii."""

    first: float
    last: float
    inner: float
    outer: float

    def disc(self) -> tuple[complex, float]:
        """Its middle, and the distance to its furthest corner."""
        middle = cmath.rect((self.inner + self.outer) / 2, (self.first + self.last) / 2)
        return middle, max(abs(cmath.rect(r, self.first) - middle) for r in self[2:])

    def halves(self) -> tuple["_Cell", "_Cell"]:
        if self.outer * (self.last - self.first) > self.outer - self.inner:
            angle = (self.first + self.last) / 2
            return self._replace(last=angle), self._replace(first=angle)
        radius = (self.inner + self.outer) / 2
        return self._replace(outer=radius), self._replace(inner=radius)


class _Search:
    def __init__(self, system: Descriptor, reach: float, count: int) -> None:
        self.system, self.reach, self.count = system, reach, count
        self.found: list[complex] = []
        self.known: list[tuple[complex, float]] = []
        """Discs that hold no eigenvalue but those found."""
        self.random = np.random.default_rng(0)

    def run(self) -> float:
        """Gives the angle up to which every mode was found."""
        quarter = math.pi / 2
        cells = [_Cell(0, quarter, 0, self.reach), _Cell(quarter, math.pi, 0, self.reach)]
        while cells:
            angles = sorted(map(_angle, self.found))
            enough = angles[self.count - 1] if len(angles) >= self.count else math.inf
            cell = heapq.heappop(cells)
            if cell.first >= enough - 1e-7:
                return enough
            if len(self.known) >= _MOST_SHIFTS:
                return cell.first
            middle, radius = cell.disc()
            if not self._covered(middle, radius):
                self._look(middle)
            if not self._covered(middle, radius):
                for half in cell.halves():
                    heapq.heappush(cells, half)
        return math.pi

    def _covered(self, middle: complex, radius: float) -> bool:
        return any(abs(middle - centre) + radius < size for centre, size in self.known)

    def _look(self, shift: complex) -> None:
        """Take the eigenvalues around a shift that converge, and the disc free of any others."""
        try:
            inverses, errors = _arnoldi(self.system, shift, self.random)
        except np.linalg.LinAlgError:
            raise SolveError(
                "The network has no linear model: its equations do not fix every voltage."
            ) from None
        sizes = abs(inverses)
        # From afar, a crowd of eigenvalues is slow to resolve, but its distance is soon known.
        crowd = (sizes + errors)[errors > 1e-12 * sizes].max(initial=1 / FASTEST)
        settled = inverses[sizes > crowd]
        self.known.append((shift, 1 / abs(settled).min(initial=crowd / 0.9)))
        for value in (shift - 1 / settled).tolist():
            near = _same(value)
            wanted = abs(value) <= self.reach and value.imag > -near
            if wanted and not any(abs(value - other) < near for other in self.found):
                self.found.append(value)


def _arnoldi(
    system: Descriptor, shift: complex, random: np.random.Generator
) -> tuple[Complexes, Floats]:
    """The Ritz values of the inverse of sE - J, and their residuals.

    ARPACK would keep back those that have not converged, and they tell how far the crowd is.
    """
    factors, n = system.shifted(shift), system.states
    basis = np.zeros((_STEPS + 1, n), complex)
    H = np.zeros((_STEPS + 1, _STEPS + 1), complex)
    vector = random.standard_normal(n).astype(complex)
    for k in range(_STEPS + 1):
        vector = factors.solve(system.padded(vector))[:n]
        for _ in range(2):  # once leaves too much of the earlier vectors
            parts = (basis[:k] @ vector.conj()).conj()
            vector -= parts @ basis[:k]
            H[:k, k] += parts
        H[k, k] = np.linalg.norm(vector)
        vector = basis[k] = vector / (H[k, k] or 1)
    values, vectors = np.linalg.eig(H[:-1, 1:])
    return values.astype(complex), abs(H[-1, -1] * vectors[-1])


def _same(value: complex) -> float:
    """The distance within which another eigenvalue is a copy of this one."""
    return 1e-8 * abs(value) + MARGIN


def _copies(system: Descriptor, value: complex) -> int:
    """How often an eigenvalue is repeated. Arnoldi's method sees its copies as one."""
    shift, n, block = beside(value), system.states, 2
    factors = system.shifted(shift)
    while True:
        block = min(block, n, MAX_COPIES)
        vectors = np.random.default_rng(0).standard_normal((n, block)).astype(complex)
        for _ in range(4):
            basis = np.linalg.qr(vectors)[0]
            vectors = factors.solve(system.padded(basis))[:n]
        inverses = np.linalg.eigvals(basis.conj().T @ vectors)
        copies = int((abs(inverses) * _same(value) > 1).sum())
        if copies < block or block in (n, MAX_COPIES):
            return max(copies, 1)
        block *= 4


@dataclass(frozen=True, eq=False)
class _Eigenspaces:
    system: Descriptor
    states: int
    """Of the whole network."""
    spaces: tuple[tuple[complex, int], ...]
    """Each eigenvalue on or above the real axis, and its copies."""

    @property
    def eigenvalues(self) -> Complexes:
        return self._both(np.array([v for v, n in self.spaces for _ in range(n)], complex))

    def right(self) -> Complexes:
        return self._both(self._vectors[0])

    def left(self) -> Complexes:
        return self._both(self._vectors[1])

    def _both(self, upper: Complexes) -> Complexes:
        """With the conjugate of each complex mode after it."""
        twice: Indices = np.array([1 + bool(v.imag) for v, n in self.spaces for _ in range(n)], int)
        both = np.repeat(upper, twice, axis=-1)
        second = np.cumsum(twice)[twice == 2] - 1
        both[..., second] = both[..., second].conj()
        return both

    @cached_property
    def _vectors(self) -> tuple[Complexes, Complexes]:
        system, n, first = self.system, self.system.states, 0
        right, left = np.zeros((2, self.states, sum(n for _, n in self.spaces)), complex)
        sizes = system.column_sizes[:n, None]
        for value, copies in self.spaces:
            v, w = system.eigenspace(value, copies)
            at = system.unknowns[:n], slice(first, first + copies)
            right[at], left[at] = v[:n] * sizes, w[:n] / sizes
            first += copies
        return right, left
