"""Finds the least damped slow modes of a large case, without a dense matrix.

Shift-and-invert Arnoldi, on the inverse of sE - J, finds the eigenvalues nearest to a shift s, and
so reveals every eigenvalue in a disc around it. The half disc of slow modes is cut into cells,
which are taken in the order of their least damping and split until such discs cover them. The
search ends once enough modes are less damped than any cell that is left.
"""

import cmath
import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyharness.analysis.modal.floquet import FloquetVectors
from pyharness.analysis.modal.hill import (
    MOST_INSTANTS,
    RESOLVED,
    hill,
    least_instants,
    more_instants,
    not_resolved,
)
from pyharness.analysis.modal.modes import (
    MARGIN,
    NO_LINEAR_MODEL,
    Modes,
    Region,
    is_periodic,
    least_damped_first,
    modes_of,
)
from pyharness.analysis.modal.subsystem import (
    FASTEST,
    INVERSE_ITERATIONS,
    Descriptor,
    shift_near,
    whole_network,
)
from pyharness.arguments import check_count
from pyharness.arrays import Complexes, Flags, Floats, Indices
from pyharness.case import units
from pyharness.case.case import Case
from pyharness.errors import CaseError, SolveError, entry
from pyharness.linear.descriptor import pencil
from pyharness.steady.point import Point, steady_state
from pyharness.warning import ResultWarning

MAX_COUNT = 200
MAX_COPIES = 256
"""The most copies of one repeated eigenvalue that are listed."""
_DENSE_UP_TO = 150
"""Up to this many states, all modes are computed from a dense matrix in place of a search."""
_MOST_SHIFTS = 1500
"""The search gives up after this many shifts."""
_ARNOLDI_STEPS = 40
"""The dimension of the Krylov subspace at each shift."""
_CONVERGED = 1e-12
"""A Ritz value has converged if its residual is under this share of it."""
_DISC_SAFETY = 0.9
"""A disc reaches at least this share of the way to the nearest unconverged eigenvalue."""
_COPY_TOLERANCE = 1e-8
"""The relative distance within which the search takes two eigenvalues for copies of one."""


def band_edge(up_to: float | str) -> float:
    """Read the argument `up_to`, and give it in Hz."""
    with entry("up_to"):
        hertz = units.number(up_to, "Hz")
        if not 1e-3 <= hertz <= FASTEST / 100:
            raise CaseError(f"{hertz:g} Hz is not between 0.001 Hz and {FASTEST / 100:g} Hz.")
    return hertz


def search_modes(case: Case | Point, count: int = 10, up_to: float | str = 50.0) -> Modes:
    """Find the least damped slow modes of a large case, by shift-and-invert Arnoldi.

    The result's `region` is the part of the plane that was searched. Its `stable` is False if a
    mode there does not decay, and otherwise None: a faster mode could still grow.

    Args:
        case: A case, or its steady state.
        count: How many modes to find, at most 200. A complex pair counts once.
        up_to: The largest |λ|/2π to search, in Hz or as text with a unit.
    """
    check_count("count", count, 1, MAX_COUNT)
    hertz = band_edge(up_to)
    if is_periodic(case):
        return _floquet_search(
            case if isinstance(case, Point) else steady_state(case), count, hertz
        )
    model = replace(pencil(case), ticks=None)  # The search needs a sparse matrix; the map is dense.
    system = whole_network(model)
    known = modes_of(model).eigenvalues if system.states <= _DENSE_UP_TO else None
    vectors, region, notes = _searched(system, count, hertz, known)
    names = model.layout.state_names
    named = _Named(vectors, len(names))
    return Modes(model.point, vectors.eigenvalues, names, named, region, notes, model.doubts)


def _floquet_search(point: Point, count: int, hertz: float) -> Modes:
    """Search Hill's matrix, with ever more harmonics until the modes found are resolved."""
    system = hill(point, least_instants(point))
    while True:
        found, region, notes = _searched(system, count, hertz, None)
        unresolved = system.edges(found.scaled[0]).max(initial=0) > RESOLVED
        if not unresolved or more_instants(system) > MOST_INSTANTS:
            break
        system = hill(point, more_instants(system))
    doubts = (*system.doubts, *([not_resolved(system)] if unresolved else []))
    vectors = FloquetVectors(system, lambda: found.scaled)
    return Modes(point, found.eigenvalues, point._state_names, vectors, region, notes, doubts)


def _searched(
    system: Descriptor, count: int, hertz: float, known: Complexes | None
) -> tuple["_Eigenspaces", Region, tuple[ResultWarning, ...]]:
    """The least damped modes, the region that was covered, and what is incomplete. All eigenvalues
    of a small system may be `known`."""
    reach = math.tau * hertz
    if known is not None:
        values, searched_angle = known[(abs(known) <= reach) & (known.imag >= 0)], math.pi
    else:
        search = _Search(system, reach, count)
        searched_angle, values = search.run(), np.array(search.eigenvalues, complex)

    values = values[least_damped_first(values)]
    spaces: list[tuple[complex, int]] = []
    for value in values.tolist():
        value = value if value.imag > _copy_distance(value) else complex(value.real)
        if any(abs(value - other) < _copy_distance(value) for other, _ in spaces):
            continue
        if _angle(value) > searched_angle + 1e-5:
            break
        spaces.append((value, _multiplicity(system, value)))
        if sum(copies for _, copies in spaces) >= count:
            # Decaying real modes all have damping 1 and some may be left out, so stop short of π.
            searched_angle = min(searched_angle, _angle(value), math.pi - 1e-6)
            break
    notes = [
        ResultWarning(
            "incomplete",
            f"the eigenvalue {value:.5g} has more copies than the {MAX_COPIES} that are listed, so "
            "their participation is that of an arbitrary selection.",
        )
        for value, copies in spaces
        if copies == MAX_COPIES
    ]
    if searched_angle < math.pi and sum(copies for _, copies in spaces) < count:
        text = f"the search gave up after {_MOST_SHIFTS} shifts, with fewer modes than asked."
        notes.append(ResultWarning("incomplete", text))
    region = Region(hertz, -math.cos(searched_angle))
    return _Eigenspaces(system, tuple(spaces)), region, tuple(notes)


def _angle(value: complex) -> float:
    """Give an eigenvalue's angle (rad) from the positive real axis, which grows with its
    damping."""
    return abs(cmath.phase(value)) if abs(value) > MARGIN else math.pi / 2


class _Cell(NamedTuple):
    """A sector of a ring, between the angles `first` and `last` (rad) and two radii (1/s).

    Cells compare by `first`, so a heap gives the least damped one first.
    """

    first: float
    last: float
    inner: float
    outer: float

    def disc(self) -> tuple[complex, float]:
        """Give the centre and the radius of a disc that contains the cell."""
        middle = cmath.rect((self.inner + self.outer) / 2, (self.first + self.last) / 2)
        return middle, max(abs(cmath.rect(r, self.first) - middle) for r in self[2:])

    def halves(self) -> tuple["_Cell", "_Cell"]:
        """Split the cell across its longer side."""
        if self.outer * (self.last - self.first) > self.outer - self.inner:
            angle = (self.first + self.last) / 2
            return self._replace(last=angle), self._replace(first=angle)
        radius = (self.inner + self.outer) / 2
        return self._replace(outer=radius), self._replace(inner=radius)


class _Search:
    """One search for the `count` least damped eigenvalues with |λ| ≤ `reach` (1/s)."""

    def __init__(self, system: Descriptor, reach: float, count: int) -> None:
        self.system, self.reach, self.count = system, reach, count
        self.eigenvalues: list[complex] = []
        self.discs: list[tuple[complex, float]] = []
        """The centre and the radius of each disc in which every eigenvalue is known."""
        self.random = np.random.default_rng(0)

    def run(self) -> float:
        """Fill `eigenvalues`, and give the angle (rad) up to which every mode was found."""
        quarter = math.pi / 2
        cells = [_Cell(0, quarter, 0, self.reach), _Cell(quarter, math.pi, 0, self.reach)]
        while cells:
            angles = sorted(map(_angle, self.eigenvalues))
            enough = angles[self.count - 1] if len(angles) >= self.count else math.inf
            cell = heapq.heappop(cells)
            if cell.first >= enough - 1e-7:
                return enough
            if len(self.discs) >= _MOST_SHIFTS:
                return cell.first
            middle, radius = cell.disc()
            if not self._covered(middle, radius):
                self._explore(middle)
            if not self._covered(middle, radius):
                for half in cell.halves():
                    heapq.heappush(cells, half)
        return math.pi

    def _covered(self, middle: complex, radius: float) -> bool:
        return any(abs(middle - centre) + radius < size for centre, size in self.discs)

    def _explore(self, shift: complex) -> None:
        """Keep the eigenvalues that converge around a shift, and the disc that holds no others."""
        try:
            inverses, errors, vectors = _arnoldi(self.system, shift, self.random)
        except np.linalg.LinAlgError:
            raise SolveError(NO_LINEAR_MODEL) from None
        sizes = abs(inverses)
        # A distant cluster of eigenvalues converges slowly, but its distance is soon known.
        unconverged_size = (sizes + errors)[errors > _CONVERGED * sizes].max(initial=1 / FASTEST)
        converged = inverses[sizes > unconverged_size]
        self.discs.append((shift, 1 / abs(converged).min(initial=unconverged_size / _DISC_SAFETY)))
        values = shift - 1 / converged
        for value in values[
            self.system.is_mode(values, vectors(sizes > unconverged_size))
        ].tolist():
            near = _copy_distance(value)
            wanted = abs(value) <= self.reach and value.imag > -near
            if wanted and not any(abs(value - other) < near for other in self.eigenvalues):
                self.eigenvalues.append(value)


def _arnoldi(
    system: Descriptor, shift: complex, random: np.random.Generator
) -> tuple[Complexes, Floats, Callable[[Flags], Complexes]]:
    """Run Arnoldi's method on the inverse of sE - J. Give the Ritz values, their residuals, and a
    function for the Ritz vectors of some.

    ARPACK is not used because it withholds the values that have not converged, and those tell how
    far away the remaining eigenvalues are.
    """
    factors, n = system.shifted(shift), system.states
    basis = np.zeros((_ARNOLDI_STEPS + 1, n), complex)
    H = np.zeros((_ARNOLDI_STEPS + 1, _ARNOLDI_STEPS + 1), complex)
    vector = random.standard_normal(n).astype(complex)
    for k in range(_ARNOLDI_STEPS + 1):
        vector = factors.solve(system.padded(vector))[:n]
        for _ in range(2):  # Gram-Schmidt needs a second pass to keep the basis orthogonal
            projections = (basis[:k] @ vector.conj()).conj()
            vector -= projections @ basis[:k]
            H[:k, k] += projections
        H[k, k] = np.linalg.norm(vector)
        vector = basis[k] = vector / (H[k, k] or 1)
    values, vectors = np.linalg.eig(H[:-1, 1:])
    residuals = abs(H[-1, -1] * vectors[-1])
    return values.astype(complex), residuals, lambda some: basis[:-1].T @ vectors[:, some]


def _copy_distance(value: complex) -> float:
    """Give the distance (1/s) within which another eigenvalue is a copy of this one."""
    return _COPY_TOLERANCE * abs(value) + MARGIN


def _multiplicity(system: Descriptor, value: complex) -> int:
    """Count the copies of an eigenvalue, which Arnoldi's method sees as one.

    Block inverse iteration is repeated with larger blocks, until a block holds more than copies.
    """
    shift, n, block = shift_near(value), system.states, 2
    factors = system.shifted(shift)
    while True:
        block = min(block, n, MAX_COPIES)
        vectors = np.random.default_rng(0).standard_normal((n, block)).astype(complex)
        for _ in range(INVERSE_ITERATIONS):
            basis = np.linalg.qr(vectors)[0]
            vectors = factors.solve(system.padded(basis))[:n]
        inverses = np.linalg.eigvals(basis.conj().T @ vectors)
        copies = int((abs(inverses) * _copy_distance(value) > 1).sum())
        if copies < block or block in (n, MAX_COPIES):
            return max(copies, 1)
        block *= 4


@dataclass(frozen=True, eq=False)
class _Eigenspaces:
    """The eigenvalues that a search found. Their eigenvectors are computed on first use."""

    system: Descriptor
    spaces: tuple[tuple[complex, int], ...]
    """Each eigenvalue on or above the real axis, with its number of copies."""

    @property
    def eigenvalues(self) -> Complexes:
        return self._with_conjugates(
            np.array([v for v, n in self.spaces for _ in range(n)], complex)
        )

    def _with_conjugates(self, upper: Complexes) -> Complexes:
        """Insert the conjugate of each complex mode after it, along the last axis."""
        twice: Indices = np.array([1 + bool(v.imag) for v, n in self.spaces for _ in range(n)], int)
        both = np.repeat(upper, twice, axis=-1)
        second = np.cumsum(twice)[twice == 2] - 1
        both[..., second] = both[..., second].conj()
        return both

    @cached_property
    def scaled(self) -> tuple[Complexes, Complexes]:
        """The right and the left eigenvectors, on the system's states and in its scale."""
        n = self.system.states
        pairs = [self.system.eigenspace(value, copies) for value, copies in self.spaces]
        right, left = (
            np.hstack([np.zeros((n, 0), complex), *(pair[side][:n] for pair in pairs)])
            for side in (0, 1)
        )
        return self._with_conjugates(right), self._with_conjugates(left)


class _Named(NamedTuple):
    """The eigenvectors of a search, on all the `states` of its network and in their own units."""

    found: _Eigenspaces
    states: int

    def right(self) -> Complexes:
        return self._unscaled(self.found.scaled[0], 1)

    def left(self) -> Complexes:
        return self._unscaled(self.found.scaled[1], -1)

    def _unscaled(self, vectors: Complexes, power: int) -> Complexes:
        system, whole = self.found.system, np.zeros((self.states, vectors.shape[1]), complex)
        sizes = system.column_sizes[: system.states, None]
        whole[system.unknowns[: system.states]] = vectors * sizes**power
        return whole
