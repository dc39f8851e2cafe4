"""A drawn model that is not convex, and whose least value is known in any box."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from problems.arrays import Floats
from problems.shapes.drawn.model import DrawnModel
from problems.shapes.drawn.outputs import SIDE, Point

Lowest = Callable[[Point, Point], Point]
"""The best point between two corners."""


@dataclass(frozen=True, eq=False, kw_only=True)
class BentModel(DrawnModel):
    lowest: Lowest
    floor: Point
    """The limits are met where every variable is at least this."""
    has_one_valley: bool
    tolerance: float | None
    """What `solve` is given, in the units that the user sees."""

    is_convex = False

    @property
    def keywords(self) -> dict[str, Any]:
        return super().keywords | {"tolerance": self.tolerance}

    @cached_property
    def best(self) -> Floats:
        return self.units * self.lowest(self.floor, [SIDE] * len(self.floor))

    @property
    def gap_scale(self) -> float:
        """What is lost at the worse end of the diagonal."""
        cost, best = self.objective.formula.mean, self._natural(self.best)
        worst = max(cost([end] * len(best)) for end in (0.0, SIDE))
        return self.objective.unit * (worst - cost(best))

    def gain_within(self, x: ArrayLike, bounds: ArrayLike) -> float:
        """How much better than x the best point in this box is, of those that meet the limits."""
        low, high = np.transpose(np.asarray(bounds, float)) / self.units
        low, high = np.maximum(low, self.floor), np.minimum(high, SIDE)
        if (low > high).any():
            return 0.0
        cost, best = self.objective.formula.mean, self.lowest(low.tolist(), high.tolist())
        return self.objective.unit * (cost(self._natural(x)) - cost(best))
