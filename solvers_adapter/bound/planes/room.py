"""The region as seen from the answer: steps from it, in widths of each variable."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import piqp

from problems.arrays import Floats
from problems.regions.domain import Domain
from solvers_adapter.bound.planes.simplex import extents, outline

MARGIN, SLOP = 1e-4, 1e-6
"""Of its own spread: a box stays this far inside a declared face, lest rounding take it across; and
may cross a bound by this much, since its points are clipped."""
SNUG, HUGGING = 1.25, 0.4
"""A box that a face pushes aside gives a far lower plane. So it spreads at most so many times as
far as the face is; but next to a face, this share of what was wanted."""
OFF_THE_WALL = 0.7
"""Of the way to a face: as far as the pilot goes, since a cost may soar there."""
INDEPENDENT = 0.05
"""The least singular value of normals that make a basis."""
LEAST_LEAN = 0.2
"""A plane leans as if the far corners counted for at least this share of their distance."""
SHRINK, FURTHEST_SHIFT, PATIENCE, MOST_SHRINKS = 0.7, 1.5, 6, 40
"""A shape that a face pushes further than so many of its own half-widths is shrunk, though only so
many times unless it does not fit at all."""
INWARD_SHIFTS = (0, 0.1, 0.25, 0.5, 1, 2)
"""Of a box's size, for each variable: tried in turn, where a constraint is known only as a test."""


class NoRoom(Exception):
    """The constraints leave no box that could be run."""


class Box(NamedTuple):
    """centre + axes @ u, for every u between −1 and 1."""

    centre: Floats
    axes: Floats


class Room:
    def __init__(self, domain: Domain, z: Floats, rng: np.random.Generator) -> None:
        self.domain, self.z, self.dim = domain, z, len(z)
        self.ends = (np.array([domain.lower, domain.upper]) - z) / domain.scale
        normals, limits = domain.declared
        lengths = np.linalg.norm(normals * domain.scale, axis=1)
        self.declared = normals * domain.scale / lengths[:, None], (limits - normals @ z) / lengths
        self.normals = np.vstack([np.eye(self.dim), -np.eye(self.dim), self.declared[0]])
        self.slack = np.r_[self.ends[1], -self.ends[0], self.declared[1]]
        """With the bounds: normals @ step ≤ slack."""
        self._widening = 1 + MARGIN * (np.arange(len(self.slack)) >= 2 * self.dim)
        self._corners = outline(self.dim, rng)

    @cached_property
    def basis(self) -> Floats:
        """The normals of the nearest faces that are independent. A box can hug faces like these."""
        return self.normals[self._nearest]

    @property
    def slack_of_basis(self) -> Floats:
        return self.slack[self._nearest]

    @cached_property
    def _nearest(self) -> list[int]:
        rows: list[int] = []
        for row in self.slack.argsort(kind="stable").tolist():
            if np.linalg.matrix_rank(self.normals[[*rows, row]], INDEPENDENT) > len(rows):
                rows.append(row)
        return rows

    def points(self, steps: Floats) -> Floats:
        """As the model takes them, a row for each step."""
        domain = self.domain
        return np.array([*map(domain.full, self._reduced(steps))])

    def allows(self, steps: Floats) -> bool:
        return not self.domain.is_cut or all(map(self.domain.allows, self._reduced(steps)))

    def feasible_points(self, steps: Floats) -> Floats:
        """The same, each drawn in as far as the constraints need."""
        domain = self.domain
        return np.array([domain.full(domain.drawn_in(z)) for z in self._reduced(steps)])

    def ends_along(self, axes: Floats) -> Floats:
        """The least and the most that the bounds let a step be, in lengths of each axis."""
        across = np.linalg.inv(axes)[None] * self.ends[:, None]
        return np.array([across.min(axis=0), across.max(axis=0)]).sum(axis=2)

    def reach(self, axes: Floats) -> Floats:
        """How far away the optimum may be, in the same units. A plane can lean so that only the
        geometric mean of the two ends counts."""
        ends = np.abs(self.ends)
        own = np.maximum(np.sqrt(ends.prod(axis=0)), LEAST_LEAN * ends.max(axis=0))
        return np.linalg.norm(np.linalg.inv(axes) * own, axis=1)

    def spare(self, box: Box) -> Floats:
        """The distance from the box to each face."""
        spread = extents(self.normals @ box.axes)
        return self.slack - self._widening * spread - self.normals @ box.centre

    def fitted(self, box: Box, shape: Floats | None = None) -> Box:
        """As near to `box` as the region allows. Given a `shape`, only its points u must fit."""
        target, axes = self._allowed(box.centre), box.axes
        slack = self.slack * (1 if shape is None else OFF_THE_WALL)
        for shrinks in range(MOST_SHRINKS):
            along = self.normals @ axes
            spread = extents(along) if shape is None else (along @ shape.T).max(axis=1)
            spare = slack - self._widening * spread - self.normals @ target
            found = lowest(np.zeros(self.dim), np.ones(self.dim), along, spare)
            if found and (shrinks >= PATIENCE or np.abs(found[0]).max() <= FURTHEST_SHIFT):
                inside = self._drawn_in(Box(target + axes @ found[0], axes), shape)
                if inside is not None:
                    return inside
                axes = axes * SHRINK
            else:
                crossing = np.abs(along[spare < 0])
                axes = axes * SHRINK ** (crossing / crossing.max(axis=1)[:, None]).max(axis=0)
        raise NoRoom

    def snug(self, box: Box) -> Floats:
        """The factors by which its axes should shrink, the longest first, to suit the faces."""
        along, factors = self.normals @ box.axes, np.ones(self.dim)
        most = np.maximum(SNUG * (self.slack - self.normals @ box.centre), HUGGING * extents(along))
        while len(crossing := np.abs(along * factors)[extents(along * factors) > most]):
            factors *= 0.9 ** ((crossing / crossing.max(axis=1)[:, None]) ** 2).max(axis=0)
        return factors

    def _allowed(self, step: Floats) -> Floats:
        """Drawn in, if a constraint that is known only as a test rules it out."""
        if self.allows(step[None]):
            return step
        return (self.domain.drawn_in(self._reduced(step)) - self.z) / self.domain.scale

    def _drawn_in(self, box: Box, shape: Floats | None) -> Box | None:
        """None if it would have to move much further than its own size."""
        way = (self.domain.inside - self.z) / self.domain.scale - box.centre
        length = np.abs(np.linalg.solve(box.axes, way)).max()
        offsets = (self._corners if shape is None else shape) @ box.axes.T
        spread = (offsets @ self.normals.T).max(axis=0)
        for shift in INWARD_SHIFTS:
            centre = box.centre + way * min(1, shift * self.dim / (length or 1))
            is_within = (self.normals @ centre + (1 - SLOP) * spread <= self.slack).all()
            if is_within and self.allows(centre + offsets):
                return Box(centre, box.axes)
        return None

    def _reduced(self, steps: Floats) -> Floats:
        domain = self.domain
        return (self.z + steps * domain.scale).clip(domain.lower, domain.upper)


def lowest(
    slope: Floats, curvature: Floats, rows: Floats, limits: Floats
) -> tuple[Floats, Floats] | None:
    """The u that minimises slope @ u + curvature @ u² / 2 with rows @ u ≤ limits, and the rows'
    multipliers. None if there is none."""
    if (rows @ (free := -slope / curvature) <= limits).all():
        return free, np.zeros(len(limits))
    size, lengths = curvature.max(), np.linalg.norm(rows, axis=1)
    lengths = np.where(lengths > 0, lengths, 1)
    solver = piqp.DenseSolver()
    solver.setup(
        P=np.asfortranarray(np.diag(curvature / size)),
        c=slope / size,
        G=np.asfortranarray(rows / lengths[:, None]),
        h_u=np.minimum(limits / lengths, 1e9),
    )
    if solver.solve() != piqp.PIQP_SOLVED:
        return None
    step, duals = np.array(solver.result.x), np.array(solver.result.z_u)
    return step, duals * (duals > (limits - rows @ step) / lengths) * size / lengths
