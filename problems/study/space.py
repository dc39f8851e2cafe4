"""Where a study's methods may go."""

from functools import cached_property

import numpy as np

from problems.arrays import Floats
from problems.regions.domain import Domain
from problems.regions.region import Region


class Space:
    def __init__(self, region: Region) -> None:
        self.region = region

    @cached_property
    def domain(self) -> Domain:
        """It learns its faces as it is used, so all the searches in one region share it."""
        return Domain.of(self.region)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self.region.sample(count, rng)
