"""A point that seems to stand above the chord of some others."""

from dataclasses import dataclass

import numpy as np

from problems.arrays import Floats


@dataclass(frozen=True, eq=False)
class Suspect:
    """The objective at `point` = weights @ points seems to stand above its chord."""

    points: Floats
    weights: Floats
    point: Floats

    @property
    def all_points(self) -> Floats:
        return np.vstack([self.points, self.point])

    def gaps(self, values: Floats) -> Floats:
        """The gap in each replication, from values at `all_points`."""
        return (values[:, -1:] - values[:, :-1]) @ self.weights
