"""Covers the half disc of slow modes with surveys, from the least damping on.

The half disc is cut into cells. A cell is closed once a survey shows that it holds no eigenvalues
but those that the survey found. The next shift is the centre of the least damped open cell, and the
work ends once enough modes come before every cell that is still open.

Decaying real modes all have the same damping, and a network may have thousands in a cluster, one
for each load. So the modes in a narrow wedge around the negative real axis count as equally damped,
and the slowest of them come first.
"""

import math
from dataclasses import dataclass

import numpy as np

from pyharness.analysis.modal.arnoldi import Arnoldi, Survey, copy_distance
from pyharness.analysis.modal.modes import MARGIN
from pyharness.analysis.modal.subsystem import Descriptor
from pyharness.arrays import Complexes, Flags, Floats

_SPLIT_CLEARANCE = 1.0
"""A cell is split if a survey has this clearance at its centre. At zero, the cells along the edge
of what a survey rules out would be split without end."""
_SMALLEST_CELL = 1e-2
"""No cell is split whose radius is under this share of its distance from the shift. A smaller one
would put the next shift so near to an eigenvalue that rounding hides all the others."""
_OVERLAP = 1e3
"""A cell also takes the eigenvalues within so many `copy_distance`s of it, since rounding may put
an ill-conditioned one on either side of its edge."""


def with_new_modes(known: Complexes, values: Complexes, reach: float) -> Complexes:
    """Append the eigenvalues with |λ| ≤ `reach` (1/s) that are no copies of known ones.

    Of a complex pair, only the upper one is kept.
    """
    for value in values[abs(values) <= reach]:
        near = copy_distance(value)
        mode = complex(value.real, abs(value.imag) if abs(value.imag) > near else 0)
        if not (abs(known - mode) < near).any():
            known = np.append(known, mode)
    return known


@dataclass(frozen=True)
class Ranking:
    """The order in which modes are wanted: by their angle from the positive real axis, which
    grows with their damping, and within the wedge by their size."""

    reach: float
    """The largest |λ|, in 1/s."""
    wedge: float
    """The angle (rad) at which the wedge begins."""

    def at(self, angles: Floats, sizes: Floats) -> Floats:
        """Give the ranks of points. They equal the angle up to the wedge, and exceed it within."""
        return np.where(angles < self.wedge, angles, self.wedge + sizes / self.reach)

    def of(self, values: Complexes) -> Floats:
        """Give the ranks of eigenvalues. One at the origin has no damping."""
        sizes = np.asarray(abs(values), float)
        return self.at(np.where(sizes > MARGIN, abs(np.angle(values)), math.pi / 2), sizes)

    def damping(self, rank: float) -> float:
        """Give the damping ratio under which every mode comes before a rank."""
        return 1.0 if rank == math.inf else -math.cos(min(rank, self.wedge))


@dataclass(frozen=True, eq=False)
class _Cells:
    """Sectors of rings in the upper half plane."""

    edges: Floats
    """A column for each cell: its first and last angle (rad), and its inner and outer radius."""

    def __len__(self) -> int:
        return self.edges.shape[1]

    def __getitem__(self, chosen: Flags) -> "_Cells":
        return _Cells(self.edges[:, chosen])

    def ranks(self, ranking: Ranking) -> Floats:
        """Give the least rank of any point in each cell."""
        first, _, inner, _ = self.edges
        return ranking.at(first, inner)

    def discs(self) -> tuple[Complexes, Floats]:
        """Give the centre and the radius of a disc that contains each cell."""
        first, last, inner, outer = self.edges
        centres = (inner + outer) / 2 * np.exp(0.5j * (first + last))
        return centres, abs(outer * np.exp(1j * first) - centres)

    def halves(self) -> "_Cells":
        """Split each cell across its longer side."""
        first, last, inner, outer = self.edges
        wide = outer * (last - first) > outer - inner
        angle, radius = (first + last) / 2, (inner + outer) / 2
        lower = first, np.where(wide, angle, last), inner, np.where(wide, outer, radius)
        upper = np.where(wide, angle, first), last, np.where(wide, inner, radius), outer
        return _Cells(np.hstack([lower, upper]))

    def hold(self, values: Complexes) -> Flags:
        """Say which eigenvalues lie in one of the cells, or just beside one."""
        first, last, inner, outer = self.edges[:, :, None]
        turns = np.exp(1j * np.clip(abs(np.angle(values)), first, last))
        nearest = np.clip(abs(values), inner, outer) * turns
        return np.asarray((abs(nearest - values) <= _OVERLAP * copy_distance(values)).any(axis=0))


class Covering:
    """One search for the `count` first modes of a system, in the order of `ranking`."""

    def __init__(self, system: Descriptor, ranking: Ranking, count: int) -> None:
        self._arnoldi, self._ranking, self._count = Arnoldi(system), ranking, count
        bounds = (0, math.pi / 2), (math.pi / 2, ranking.wedge), (ranking.wedge, math.pi)
        self._open = _Cells(np.array([(*pair, 0, ranking.reach) for pair in bounds]).T)
        self.modes: Complexes = np.zeros(0, complex)
        """Those found so far on or above the real axis, with one copy of each."""

    @property
    def done(self) -> bool:
        return not len(self._open)

    @property
    def covered(self) -> float:
        """The rank up to which every mode was found. It is infinite if all were."""
        return float(self._open.ranks(self._ranking).min(initial=self._enough()))

    @property
    def progress(self) -> float:
        """A rough share of the work that is done: that of the angles which are covered."""
        return min(self.covered / min(self._enough(), math.pi), 1.0)

    def advance(self) -> None:
        """Survey the first open cell, and close all the cells that this settles."""
        centres, radii = self._open.discs()
        first = np.lexsort((-radii, self._open.ranks(self._ranking)))[0]
        self._close(self._arnoldi.survey(complex(centres[first])))
        self._open = self._wanted(self._open)

    def _enough(self) -> float:
        """Give the rank of the last mode that is wanted, or infinity while too few are known."""
        ranks = np.sort(self._ranking.of(self.modes))
        return float(ranks[self._count - 1]) if ranks.size >= self._count else math.inf

    def _wanted(self, cells: _Cells) -> _Cells:
        return cells[cells.ranks(self._ranking) < self._enough()]

    def _close(self, survey: Survey) -> None:
        """Drop the cells that a survey settles, after splitting those that it settles in part."""
        cells, left = self._open, []
        while len(cells):
            centres, radii = cells.discs()
            closed = survey.clearance(centres, radii) > 0
            found = survey.modes[cells[closed].hold(survey.modes)]
            self.modes = with_new_modes(self.modes, found, self._ranking.reach)
            cells, centres, radii = cells[~closed], centres[~closed], radii[~closed]
            split = survey.clearance(centres, np.zeros_like(radii)) > _SPLIT_CLEARANCE
            split &= radii > _SMALLEST_CELL * (abs(centres - survey.shift) + copy_distance(centres))
            left.append(cells[~split].edges)
            cells = self._wanted(cells[split].halves())
        self._open = _Cells(np.hstack(left))
