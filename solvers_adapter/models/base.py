"""What every fitted model offers."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from problems.arrays import Floats
from problems.regions.region import Region
from problems.study import Runs
from solvers_adapter.models.minimum import lowest_point

POINTS_TO_START = 500
"""Random ones, which give the model's scale and a first guess at its minimum."""


class Model(ABC):
    """A convex function of rows of points, which follows the mean of an output up to a constant."""

    @abstractmethod
    def fit(self, runs: Runs) -> Self:
        """It may start from its last fit, so give it the same table again as that grows."""

    @abstractmethod
    def __call__(self, points: Floats) -> Floats: ...

    @abstractmethod
    def subgradient(self, points: Floats) -> Floats: ...

    def minimise(self, region: Region, *limits: "Model") -> Floats:
        """Its lowest point where every limit is at most 0, or else where they come nearest."""
        starts = region.sample(POINTS_TO_START, np.random.default_rng(0))
        return lowest_point(self, limits, region, starts)
