"""The highest of the tangent planes on one block of replications, plus a quadratic."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from problems.arrays import Flags, Floats
from problems.regions.domain import Domain
from problems.study import Block, Runs
from solvers_adapter.models.base import Model
from solvers_adapter.models.box import Box
from solvers_adapter.models.subproblem import lowest_step

ROUNDING = 1e-4
"""Of the terms of a tangent's rise. Finite differences are good to far less."""


@dataclass(frozen=True, eq=False)
class Cut:
    """A plane for each replication, which lies under it if it is convex."""

    point: Floats
    replications: range
    losses: Floats
    slopes: Floats
    """A row for each replication."""
    is_true: Flags | bool = True
    """False for one that was pieced together, since some of its runs failed."""

    @classmethod
    def of(cls, block: Block, domain: Domain, place: int = 0) -> "Cut":
        gradients = np.nan_to_num(block.gradients[:, place])  # A stored run may lack its own.
        z, losses = block.points[place, domain.free], block.outputs[:, place, 0]
        return cls(z, block.replications, losses, gradients @ domain.embedding)

    @property
    def slope(self) -> Floats:
        return self.slopes.mean(axis=0)

    def lifts(self, point: Floats, losses: Floats) -> Floats:
        """How far these losses lie above the planes. Within rounding of them counts as 0."""
        way = point - self.point
        lifts = losses - self.losses - self.slopes @ way
        doubt = ROUNDING * np.abs(self.slopes) @ np.abs(way) + 1e-9 * np.abs(self.losses)
        return np.where((np.abs(lifts) > doubt) & self.is_true, lifts, 0.0)


class Cuts(Model):
    """It gives the change from the box's centre, where there must be a cut. `hessian` is the
    quadratic's, and `tilt` is added to every slope."""

    def __init__(self, box: Box, hessian: Floats, tilt: Floats | float = 0.0) -> None:
        self.box, self._tilt = replace(box), tilt
        self._curvature = hessian * np.outer(box.radii, box.radii)

    def fit(self, runs: Runs) -> Self:
        """To the latest block of a model that gives gradients."""
        block, domain = next(runs.latest_first()), self.box.study.domain
        cuts = [Cut.of(block, domain, place) for place in range(len(block.points))]
        return self.through(cuts, next(c for c in cuts if (c.point == self.box.centre).all()))

    def through(self, cuts: list[Cut], here: Cut) -> Self:
        """The same for slopes from anywhere. A cut that passes above `here` is mirrored below."""
        self._heights = -np.abs(
            [(c.losses - here.losses).mean() + c.slope @ (here.point - c.point) for c in cuts]
        )
        self._slopes = np.array([cut.slope + self._tilt for cut in cuts]) * self.box.radii
        return self

    def __call__(self, points: Floats) -> Floats:
        steps = self.box.steps(points)
        bend = ((steps @ self._curvature) * steps).sum(axis=-1) / 2
        return (self._heights + steps @ self._slopes.T).max(axis=-1) + bend

    def subgradient(self, points: Floats) -> Floats:
        steps = self.box.steps(points)
        highest = (self._heights + steps @ self._slopes.T).argmax(axis=1)
        return self.box.gradients(self._slopes[highest] + steps @ self._curvature)

    def minimise_nearby(self, reach: float) -> Floats:
        """Within so many radii of the centre."""
        terms = self._heights, self._slopes, self._curvature
        return self.box.best(lambda *region: lowest_step(*terms, *region)[0], reach)
