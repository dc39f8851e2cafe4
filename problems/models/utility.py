"""Lim's consumer utility (§4.1.1): a sum of square roots, which is concave."""

from typing import ClassVar

import numpy as np
from pydantic import BaseModel, Field

from problems.arrays import Floats
from problems.simopt.base_classes import BoxProblem, ModelFactors, VectorModel

COEFFICIENTS = {2: (10, 20), 3: (5, 10, 15)}
BOXES = {2: [(0.8, 0.86), (0.1, 0.16)], 3: [(0.8, 0.86), (0.6, 0.66), (0.1, 0.16)]}


class UtilityFactors(ModelFactors):
    dim: int = Field(default=2, ge=2, le=3, description="goods in the basket, 2 or 3")
    noise: float = Field(default=0.1, ge=0, description="the noise is uniform within ± this")


class Utility(VectorModel):
    class_name_abbr: ClassVar[str] = "UTILITY"
    class_name: ClassVar[str] = "Consumer Utility"
    config_class: ClassVar[type[BaseModel]] = UtilityFactors

    def typical_point(self) -> tuple[float, ...]:
        return tuple((low + high) / 2 for low, high in BOXES[self.factors["dim"]])

    def responses(self, points: Floats, rng: np.random.Generator) -> dict[str, Floats]:
        utility = (np.sqrt(points) * COEFFICIENTS[self.factors["dim"]]).sum(axis=1)
        return {"utility": utility + self.factors["noise"] * rng.uniform(-1, 1)}


class MaxUtility(BoxProblem):
    class_name_abbr: ClassVar[str] = "UTILITY-1"
    class_name: ClassVar[str] = "Max Consumer Utility"
    model_class: ClassVar[type[VectorModel]] = Utility
    objective: ClassVar[str] = "utility"
    minmax: ClassVar[tuple[int, ...]] = (1,)

    def box(self) -> list[tuple[float, float]]:
        return BOXES[self.model.factors["dim"]]
