"""Pairs of opposite points round a centre, and what their runs show of curvature and noise."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from convexity_detector.design.suspect import Suspect
from convexity_detector.thresholds import MODEL_PRECISION
from problems.arrays import Floats
from problems.statistics import Estimate, standard_error, student_quantile
from problems.study import Request
from solvers_adapter.bound.planes.draws import Drawer
from solvers_adapter.bound.planes.outlook import Outlook
from solvers_adapter.bound.planes.room import Box, Room, lowest

DIAGONAL, NEXT_DOOR = 0.7, 1e-3
"""Of the axes: the steps that show how two of them interact, and whether CRN cancel the noise."""
SURELY = 0.001
"""The risk of taking noise for a slope."""
FEWEST_TO_DOUBT, CLEAR_BEND = 8, 0.2
"""Replications, and a share. With less, a few steps or a last digit could pass for a bump."""
SLIGHT = 0.05
"""A weaker interaction is not worth turning the axes for."""


def stencil(dim: int, *, is_paired: bool) -> Floats:
    """The centre, a point next door, and then pairs of opposite points."""
    ways = np.eye(dim)
    if is_paired:
        first, second = (ways[own] for own in np.triu_indices(dim, 1))
        ways = np.vstack([ways, DIAGONAL * (first + second), DIAGONAL * (first - second)])
    return np.vstack([np.zeros(dim), np.full(dim, NEXT_DOOR / dim), ways, -ways])


@dataclass(frozen=True, eq=False)
class Look:
    """Its arrays are replications by directions by outputs, with lengths of the axes as units."""

    box: Box
    levels: Floats
    next_door: Floats
    slopes: Floats
    bends: Floats
    """Second differences along each axis."""
    twists: Floats
    """The same across each pair of axes, if those were run."""
    grains: Floats
    """For each output that moves in stairs, the lowest of them; and 0 for any other."""

    @classmethod
    def at(cls, drawer: Drawer, box: Box, places: Floats, count: int) -> Self:
        study, room = drawer.study, drawer.room
        points = room.points(box.centre + places @ box.axes.T)
        (block,) = study.run([Request(points, study.fresh(study.replications_in(count)))])
        outputs = block.outputs
        up, down = np.split(outputs[:, 2:] - outputs[:, :1], 2, axis=1)
        bends, paired = np.split(up + down, [room.dim], axis=1)
        twists = np.subtract(*np.split(paired, 2, axis=1)) / (4 * DIAGONAL**2)
        if drawer.has_gradients:
            along = drawer.gradients(block)[:, 2:] @ box.axes
            changes = np.subtract(*np.split(along, 2, axis=1))
            twists = (changes + changes.swapaxes(1, 2))[:, *np.triu_indices(room.dim, 1), None] / 4
        slopes = (up - down)[:, : room.dim] / 2
        next_door, rises = outputs[:, 1] - outputs[:, 0], np.abs(outputs - outputs[:, :1])
        grains = rises.min(axis=(0, 1), where=rises > 0, initial=np.inf)
        grains[next_door.any(axis=0) | np.isinf(grains)] = 0
        return cls(box, outputs[:, 0], next_door, slopes, bends, twists, grains)

    @property
    def outlook(self) -> Outlook:
        levels, slopes, bends = (own.mean(0) for own in (self.levels, self.slopes, self.bends))
        # The answer meets the limits, whatever so few replications say, and wherever they were run.
        return Outlook(self.box, levels.clip(None, 0), slopes, bends)

    def bends_amiss(self, risk: float, tolerance: float) -> bool:
        """Whether the objective surely stands above a chord, by a fair part of its changes."""
        bends = self.bends[..., 0]
        least = CLEAR_BEND * (np.abs(bends).mean(axis=0) + np.abs(self.slopes[..., 0]).mean(axis=0))
        least += 2 * tolerance + 4 * self.grains[0]
        least += MODEL_PRECISION * np.abs(self.levels[:, 0]).max()
        highest = [Estimate(own).interval(risk / len(least))[1] for own in bends.T]
        return len(bends) >= FEWEST_TO_DOUBT and bool((highest < -least).any())

    def suspect(self, room: Room) -> Suspect:
        """The chord along which the objective bent least."""
        way = self.box.axes[:, self.bends[..., 0].mean(axis=0).argmin()]
        *ends, middle = room.points(self.box.centre + np.outer([-1, 1, 0], way))
        return Suspect(np.array(ends), np.full(2, 0.5), middle)

    def curvature(self, weights: Floats) -> Floats:
        """Without the interactions that are slight, or that noise could explain."""
        bends, twists = self.bends @ weights, self.twists @ weights
        own = np.maximum(bends.mean(axis=0), standard_error(bends))
        matrix = np.diag(own := np.maximum(own, 1e-13 * self.outlook.curvature(weights[1:]).max()))
        if twists.size:
            first, second = np.triu_indices(len(own), 1)
            means, sizes = twists.mean(axis=0), np.sqrt(own[first] * own[second])
            errors = standard_error(twists)
            errors = np.maximum(errors, np.sqrt(np.mean((errors / sizes) ** 2)) * sizes)
            is_clear = np.abs(means) > np.maximum(2 * errors, SLIGHT * sizes)
            matrix[first, second] = matrix[second, first] = is_clear * means.clip(-sizes, sizes)
        return matrix

    def noise(self, weights: Floats) -> tuple[Floats, float]:
        """The variance of a replication's own slope along each axis; and that of a run, as far as
        CRN do not cancel it."""
        unshared = min(
            _variance(self.next_door @ weights) / 2, _variance(self.bends @ weights).mean() / 6
        )
        unshared = max(unshared, (self.grains @ weights) ** 2 / 12)
        return (_variance(self.slopes @ weights) - unshared / 2).clip(0), float(unshared)

    def fall(self, room: Room, weights: Floats) -> float:
        """How far above the optimum the answer is, along the axes where a point is no higher."""
        slopes, curvature = self.slopes @ weights, self.outlook.curvature(weights[1:])
        doubt = student_quantile(max(len(slopes), 2), SURELY) * standard_error(slopes)
        slope, axes = slopes.mean(axis=0), self.box.axes
        is_sure = np.abs(slope) - doubt > curvature / 2 * (1 - 1e-9)
        spare = room.slack - room.normals @ self.box.centre
        if not (found := lowest(slope * is_sure, curvature, room.normals @ axes, spare)):
            return 0.0
        way = found[0] + np.linalg.solve(axes, self.box.centre)
        return float((curvature * is_sure) @ way**2 / 2)

    def bending(self, weights: Floats) -> tuple[float, float]:
        """The variances of a typical bend and a typical twist, beyond noise. Kinks cause them."""
        unshared = self.noise(weights)[1]
        bend = max(_variance(self.bends @ weights).mean() - 6 * unshared, 0)
        if not self.twists.size:
            return float(bend), float(bend)
        twist = _variance(self.twists @ weights).mean() - 2 * unshared / (4 * DIAGONAL**4)
        return float(bend), float(max(twist, 0))


def _variance(values: Floats) -> Floats:
    return standard_error(values) ** 2 * len(values)
