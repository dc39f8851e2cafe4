"""The points that can be run, as whole numbers of steps from the answer along lattice vectors."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from problems.arrays import Floats
from solvers_adapter.bound.planes.room import NoRoom, Room, lowest

FINE_STEP = 2.0**-14
"""Of its range: a continuous variable moves in such steps."""
ROUNDING_ROOM, INWARD_SHARES = (0, 0.15, 0.5), (0, 0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.7, 1)
"""Tried in turn until a shape meets the constraints: of a step along every axis, to keep from each
face; and of the way to the inside."""
WORTH_A_CHANGE, MOST_CHANGES = 0.8, 200
"""An axis gives way to one with at most this share of its curvature."""
SLOP = 1e-12
"""Of a variable's range. A point may cross a bound by so much, since it is clipped."""


@dataclass(frozen=True, eq=False)
class Grid:
    room: Room
    basis: Floats
    """Whole numbers. Each column is an axis, in the smallest steps of the variables."""

    @cached_property
    def _moves(self) -> Floats:
        domain = self.room.domain
        return np.where(domain.integer, 1, FINE_STEP * domain.scale)[:, None] * self.basis

    @cached_property
    def axes(self) -> Floats:
        """In the units of the room."""
        return self._moves / self.room.domain.scale[:, None]

    @cached_property
    def spans(self) -> Floats:
        """How many steps along each axis cross the range of some variable."""
        return 1 / np.abs(self.axes).max(axis=0)

    @cached_property
    def reach(self) -> Floats:
        """The most steps behind the answer, and ahead of it, that the bounds allow on each axis."""
        return np.abs(self.room.ends_along(self.axes))

    def points(self, places: Floats) -> Floats:
        """As the model takes them."""
        reduced, domain = self._reduced(places), self.room.domain
        return reduced + 0.0 if self._has_every_variable else np.array([*map(domain.full, reduced)])

    def placed(
        self, target: Floats, shape: Floats, curvature: Floats, box: Floats | float = 0
    ) -> Floats:
        """A place near the target, as the `curvature` measures it, round which `shape` can be run,
        even if it is moved by up to `box` along each axis."""
        room, along = self.room, self.room.normals @ self.axes
        slack = room.slack + SLOP - (along @ shape.T).max(axis=1) - np.abs(along * box).sum(axis=1)
        spare = slack - along @ target
        back = np.linalg.inv(np.linalg.cholesky(curvature)).T
        back *= max(1, np.abs(self.axes @ target).max()) / np.abs(self.axes @ back).max()
        inside = np.linalg.solve(self.axes, (room.domain.inside - room.z) / room.domain.scale)
        none, unit = np.zeros(room.dim), np.ones(room.dim)
        margins = np.outer(ROUNDING_ROOM, np.abs(along).sum(axis=1))
        found = [lowest(none, unit, along @ back, spare - margin) for margin in margins]
        nearest = [target + back @ own[0] for own in found if own]
        for inward, near in itertools.product(INWARD_SHARES, nearest):
            place = (near + inward * (inside - near)).round()
            if (along @ place <= slack).all() and self._allows(place + shape):
                return place
        raise NoRoom

    def reduced(self, curvature: Floats) -> tuple[Self, Floats]:
        """With axes along which the mean curves less, as in Gauss's reduction of a lattice; and the
        curvature along those."""
        basis, axes, curvature = self.basis.copy(), self.axes.copy(), curvature.copy()
        for _ in range(MOST_CHANGES):
            own = curvature.diagonal()
            times = (curvature / own).round() * (1 - np.eye(len(own)))
            left = 1 - times * (2 * curvature - times * own) / own[:, None]
            # An axis must leave room for a star.
            left[np.abs(axes[:, :, None] - times * axes[:, None]).max(axis=0) > 1 / 4] = 1
            if left.min() > WORTH_A_CHANGE:
                break
            longer, shorter = np.unravel_index(left.argmin(), left.shape)
            change = np.eye(len(own))
            change[shorter, longer] = -times[longer, shorter]
            basis, axes, curvature = basis @ change, axes @ change, change.T @ curvature @ change
        return replace(self, basis=basis), curvature

    def _allows(self, places: Floats) -> bool:
        domain = self.room.domain
        return (self._has_every_variable and not domain.is_cut) or all(
            map(domain.allows, self._reduced(places))
        )

    @cached_property
    def _has_every_variable(self) -> bool:
        """Whether no variable is fixed, or determined by the others."""
        return self.room.dim == len(self.room.domain.embedding)

    def _reduced(self, places: Floats) -> Floats:
        domain = self.room.domain
        return (self.room.z + places @ self._moves.T).clip(domain.lower, domain.upper)


def star(arms: Floats) -> Floats:
    """Its middle, the points ahead of that on each axis, and those behind."""
    return np.vstack([0 * arms, np.diag(arms), -np.diag(arms)])
