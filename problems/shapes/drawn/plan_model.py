"""A drawn study of plans, which answers the same questions as a `DrawnModel`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from problems.arrays import Floats
from problems.shapes.plans.study import PlanStudy


@dataclass(frozen=True, eq=False)
class DrawnPlans:
    study: PlanStudy
    is_convex: bool
    """Whether the objective and the limits are sure to be, within each named choice."""
    gap_scale: float
    """The range of the objective over all plans."""
    room: float
    """By what share of their levels some plan beats all the limits."""
    rarity: float = 1
    rarity_of_limits: float = 1

    def run(self, plan: dict, rng: Generator) -> dict[str, float]:
        return self.study.run(plan, rng)

    @property
    def bounds(self) -> dict[str, Any]:
        return self.study.bounds

    @property
    def keywords(self) -> dict[str, Any]:
        return self.study.keywords

    @property
    def limits(self) -> dict[str, tuple[float | None, float | None]]:
        return dict(self.study.limits)

    @property
    def best(self) -> Floats | None:
        return next(map(self.study.space.point, self.study.best_plans), None)

    def value(self, x: ArrayLike) -> float:
        return self.study.value(self._plan(x))

    def meets_limits(self, x: ArrayLike) -> bool:
        return self.study.meets_limits(self._plan(x))

    def gap(self, x: ArrayLike) -> float:
        return self.study.shortfall(self._plan(x)) / self.gap_scale

    def gain_of_best_neighbour(self, x: ArrayLike) -> float:
        return self.study.gain_of_best_neighbour(self._plan(x))

    def _plan(self, x: ArrayLike) -> dict[str, Any]:
        return self.study.space.plan(np.asarray(x, float))
