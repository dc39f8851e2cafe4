"""Runs at the corners of a random simplex give a plane whose mean lies under a convex function.

The simplex holds the centre of a box, and comes from a grid that was shifted at random. If the
model gives gradients, one tangent will do instead, as long as the runs bear it out.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.study import Block, Request, Study
from solvers_adapter.bound.planes.allowance import slope_factor
from solvers_adapter.bound.planes.room import Box, NoRoom, Room
from solvers_adapter.bound.planes.simplex import simplex

REDRAWS = 20
ROUNDING = 1e-6
"""Of the terms of a tangent's height."""


class FalseTangent(Exception):
    """A replication lay under one of its own tangents."""


class Draws(NamedTuple):
    """Each array runs over draws and boxes first, and over the model's outputs last."""

    at_answer: Floats
    """It has no axis for the boxes."""
    levels: Floats
    """At each box's centre, by the plane through the runs."""
    heights: Floats
    """Of each plane, at the answer."""
    slopes: Floats
    """For each variable."""
    lean: Floats
    """The sum of the steps from the box's centre to the corners. Its mean is 0."""

    def gains(self, weights: Floats, usual_slope: Floats) -> Floats:
        """Rows (a, b) for which a + b @ step is, in the mean, at least what that step gains.

        The outputs' `weights` and a guess at the slope, which only removes noise, must not depend
        on the draw.
        """
        weights = np.broadcast_to(weights, self.at_answer.shape)
        heights = np.einsum("dbo,do->db", self.heights, weights) + (self.lean * usual_slope).sum(2)
        slopes = np.einsum("dbvo,do->dbv", self.slopes, weights)
        return np.concatenate([(self.at_answer[:, :1] - heights)[..., None], -slopes], axis=2)


@dataclass(frozen=True, eq=False)
class Drawer:
    study: Study
    room: Room
    has_gradients: bool
    tolerance: float = 0.0

    @property
    def tilt(self) -> float:
        """What the tolerance can add to the slope in a box of size 1."""
        return self.tolerance * slope_factor(self.room.dim)

    def cost(self, boxes: int) -> int:
        """The runs of one draw."""
        return 1 + boxes * (1 if self.has_gradients else self.room.dim + 1)

    def draw(self, draws: list[list[Box]]) -> Draws:
        """Each draw has a fresh replication, and the same simplex in all its boxes."""
        centres = np.array([[box.centre for box in boxes] for boxes in draws])
        axes = np.array([[box.axes for box in boxes] for boxes in draws])
        steps = np.array([*map(self._steps, centres, axes)])
        batch = [
            Request(self.room.points(np.vstack([0 * own[0, 0], *own])), range(number, number + 1))
            for own, number in zip(steps, self.study.fresh(len(steps)), strict=True)
        ]
        blocks = self.study.run(batch)
        outputs = np.array([block.outputs[0] for block in blocks])
        values = outputs[:, 1:].reshape(*steps.shape[:3], -1)
        if self.has_gradients:
            slopes = np.array([*map(self._tangents, blocks, steps[:, :, 0])])[..., None]
            lean = 0 * centres
        else:
            slopes = np.linalg.solve(np.diff(steps, axis=2), np.diff(values, axis=2))
            lean = (steps - centres[:, :, None]).sum(axis=2)
        levels = values[:, :, 0] + ((centres - steps[:, :, 0])[..., None] * slopes).sum(axis=2)
        heights = levels - ((centres + lean)[..., None] * slopes).sum(axis=2)
        return Draws(outputs[:, 0], levels, heights, slopes, lean)

    def _steps(self, centres: Floats, axes: Floats) -> Floats:
        """Boxes by corners by variables."""
        for _ in range(REDRAWS):
            corners = simplex(self.room.dim, self.study.rng)
            if self.has_gradients:
                corners = corners[[self.study.rng.integers(len(corners))]]
            steps = centres[:, None] + corners @ axes.swapaxes(1, 2)
            if self.room.allows(steps.reshape(-1, self.room.dim)):
                return steps
        raise NoRoom

    def gradients(self, block: Block) -> Floats:
        """Replications by points by variables. A stored run may lack its own."""
        if np.isnan(block.gradients).any():
            raise FalseTangent
        return block.gradients @ self.room.domain.embedding * self.room.domain.scale

    def _tangents(self, block: Block, steps: Floats) -> Floats:
        """The slopes in the boxes, once each has been tested at the replication's other runs."""
        steps = np.vstack([0 * steps[0], steps])
        losses, (slopes,) = block.outputs[0, :, 0], self.gradients(block)
        rises = (steps[:, None] - steps) * slopes
        lifts = losses[:, None] - losses - rises.sum(axis=2)
        if not (lifts >= -ROUNDING * (np.abs(rises).sum(axis=2) + np.abs(losses))).all():
            raise FalseTangent
        return slopes[1:]
