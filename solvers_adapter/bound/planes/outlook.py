"""What the runs so far say of each output near a box, and the prices of the limits by that."""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from solvers_adapter.bound.planes.room import Box, Room, lowest

FLATTEST = 1e-2
"""Of the slope or the highest curvature: the least curvature that any axis is taken to have."""
DEAREST = 4.0
"""Times the objective's slope over the limit's. A limit that can hardly be met would go beyond."""


class Outlook(NamedTuple):
    """A quadratic for each output, round the box's centre and in lengths of its axes."""

    box: Box
    levels: Floats
    slopes: Floats
    curvatures: Floats

    def along(self, axes: Floats) -> "Outlook":
        change = np.linalg.solve(self.box.axes, axes).T
        box = Box(self.box.centre, axes)
        return Outlook(box, self.levels, change @ self.slopes, change**2 @ self.curvatures)

    def curvature(self, prices: Floats) -> Floats:
        own = self.curvatures.clip(0) @ np.r_[1, prices]
        return np.maximum(own, FLATTEST * max(own.max(), np.abs(self.slopes[:, 0]).max()) or 1.0)

    def step(
        self, room: Room, spare: Floats, prices: Floats, tilt: Floats | float = 0.0
    ) -> tuple[Floats, Floats]:
        """To the best point within the limits and the `spare` room, and the prices there."""
        rows = np.vstack([self.slopes[:, 1:].T, room.normals @ self.box.axes])
        slope, curvature = self.slopes[:, 0] + tilt, self.curvature(prices)
        if found := lowest(slope, curvature, rows, np.r_[-self.levels[1:], spare]):
            sizes = np.linalg.norm(self.slopes, axis=0)
            dearest = DEAREST * sizes[0] / np.where(sizes[1:] > 0, sizes[1:], np.inf)
            if ((prices := found[1][: len(prices)]) <= dearest).all():
                return found[0], prices
            prices = np.minimum(prices, dearest)
        found = lowest(slope + self.slopes[:, 1:] @ prices, curvature, rows[len(prices) :], spare)
        return found[0] if found else 0 * slope, prices

    def step_within(
        self, room: Room, spare: Floats, prices: Floats, tilt: Floats, ends: Floats
    ) -> Floats:
        """The same at these prices, between the `ends`."""
        rows = np.vstack([room.normals @ self.box.axes, -np.eye(room.dim), np.eye(room.dim)])
        slope, limits = self.slopes @ np.r_[1, prices] + tilt, np.r_[spare, -ends[0], ends[1]]
        found = lowest(slope, self.curvature(prices), rows, limits)
        return found[0] if found else ends.mean(axis=0)

    def prices(self, room: Room, prices: Floats) -> Floats:
        """They set the curvature, which sets them in turn."""
        spare = room.slack - room.normals @ self.box.centre
        for _ in range(3 * bool(len(prices))):
            prices = self.step(room, spare, prices)[1]
        return prices
