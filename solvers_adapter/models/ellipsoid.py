"""The shape inside the trust region on which points are sampled. It turns to follow a valley."""

import numpy as np

from problems.arrays import Flags, Floats
from solvers_adapter.models.box import Box

MOST_VARIABLES_TURNED = 20
"""In more, the mixed terms that say how to turn would outnumber the points."""
FEWEST_STEPS_TO_TURN = 2
"""Of a whole-number variable, in its radius."""
CRAMPED = 0.2
"""A variable with less room than this, in radii, is sampled along its own axis."""
LOPSIDED = 0.1
"""If one end of a line has less than this share of the other's room, both go on the open side."""
MOST_CORRELATION = 0.99
"""A little short of the full one, so that it never collapses to a line."""


class Ellipsoid:
    """The points centre + radii × (axes @ z) with ‖z‖ = 1. It touches every face of the box."""

    def __init__(self, box: Box, lines: int) -> None:
        self.box, self.lines, self.dim = box, lines, len(box.centre)
        self.axes = np.eye(self.dim)
        self.can_turn = lines == self.dim <= MOST_VARIABLES_TURNED
        self._stencils = 0

    def stencil(self) -> list[tuple[Floats, Floats]]:
        """A far and a near point on each line. Every other time the lines are turned at random,
        which shows how the variables interact."""
        box, dim = self.box, self.dim
        directions = np.eye(dim)[(self._stencils * self.lines + np.arange(self.lines)) % dim]
        if self._stencils % 2 and self.can_turn:
            free = np.flatnonzero(self._room() > CRAMPED)
            turn = np.linalg.qr(box.study.rng.normal(size=(len(free), len(free))))[0]
            directions[np.ix_(free, free)] = turn
        self._stencils += 1
        pairs = []
        for way in directions @ self.axes:
            near, far = sorted((self._within(way), self._within(-way)), key=np.linalg.norm)
            if np.linalg.norm(near) < LOPSIDED * np.linalg.norm(far):
                near = far / 2  # Against a bound, both go on the open side.
            far, near = sorted(
                map(box.point, (far, near)), key=lambda z: -np.linalg.norm(box.steps(z))
            )
            if np.linalg.norm(box.steps(near)) < LOPSIDED * np.linalg.norm(box.steps(far)):
                near = box.point(box.steps(far) / 2)  # The same against any other constraint.
            pairs.append((far, near))
        return pairs

    def coupled(self) -> Flags:
        """The pairs of variables that the ellipsoid may tie together."""
        is_fine = ~self.box.study.domain.integer | (self.box.radii >= FEWEST_STEPS_TO_TURN)
        free = (self._room() > CRAMPED) & is_fine & self.can_turn
        return np.outer(free, free) | np.eye(self.dim, dtype=bool)

    def stretch(self, vectors: Floats, factors: Floats) -> Floats:
        """Stretch it along `vectors`, given in z. Returns the factors that the radii need."""
        stretched = self.axes @ vectors * factors
        extents = np.linalg.norm(stretched, axis=1)
        correlation = (
            MOST_CORRELATION
            * self.coupled()
            * (stretched @ stretched.T)
            / np.outer(extents, extents)
        )
        np.fill_diagonal(correlation, 1.0)
        values, vectors = np.linalg.eigh(correlation)
        self.axes = (vectors * np.sqrt(values)) @ vectors.T
        return extents

    def _room(self) -> Floats:
        down, up = self.box.limits(1.0)
        return np.minimum(-down, up)

    def _within(self, way: Floats) -> Floats:
        down, up = self.box.limits(1.0)
        moving = np.abs(way) > 1e-9
        return way * min(1.0, (np.where(way > 0, up, down)[moving] / way[moving]).min())
