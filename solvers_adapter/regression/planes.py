"""A fitted convex function: the largest of one supporting plane for each data point."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.optimize import linprog

from convexity_detector.cone.envelope import lower_envelope
from problems.arrays import Floats, Ints
from problems.errors import ConvergenceError

BLOCK_ENTRIES = 500_000


class Convex(Protocol):
    def __call__(self, x: Floats, /) -> Floats: ...
    def subgradient(self, x: Floats, /) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Planes:
    """f(x) = max_i values[i] + slopes[i] · (x − points[i]): convex, and finite everywhere."""

    points: Floats
    values: Floats
    slopes: Floats

    @classmethod
    def touching(cls, function: Convex, points: Floats) -> "Planes":
        """Its tangents there."""
        return cls(points, function(points), function.subgradient(points))

    def __call__(self, x: Floats) -> Floats:
        top = self._highest(x)
        return self.values[top] + ((x - self.points[top]) * self.slopes[top]).sum(axis=1)

    def subgradient(self, x: Floats) -> Floats:
        return self.slopes[self._highest(x)]

    def envelope(self, x: Floats) -> Floats:
        """Lim's (4): the largest convex function through the values; +∞ outside their hull."""
        return lower_envelope(self.points, self.values, x)

    @cached_property
    def violation(self) -> float:
        """The most that any of the n (n − 1) constraints of QP (3) is broken by."""
        return max(0.0, float((self(self.points) - self.values).max()))

    def minimum(self, lower: Floats, upper: Floats) -> Floats:
        """A lowest point in the box, by linear programming; a data point where one is as low."""
        # HiGHS drops coefficients under 1e-9, refuses those over 1e15, and has absolute tolerances.
        # So its unit box is the data's, unless that is the larger, and no row is steeper than 1.
        corner, reach = np.clip(self.points.min(axis=0), lower, upper), np.ptp(self.points, axis=0)
        unit = np.minimum(upper - lower, np.where(reach > 0, reach, np.inf))
        rises, steps = self.slopes * unit, np.where(unit > 0, unit, 1)
        changes = float(np.ptp(self.values)), float(np.abs(rises).sum(axis=1).max())
        scale = min(filter(None, changes), default=1.0)
        at_corner = self.values + ((corner - self.points) * self.slopes).sum(axis=1)
        level = (at_corner + np.minimum(rises, 0).sum(axis=1)).max()
        rows = np.column_stack([rises / scale, -np.ones(len(rises))])
        sizes = np.abs(rows).max(axis=1)
        result = linprog(
            np.r_[np.zeros(len(lower)), 1.0],
            A_ub=rows / sizes[:, None],
            b_ub=(level - at_corner) / scale / sizes,
            bounds=[*((np.array([lower, upper]) - corner) / steps).T, (None, None)],
        )
        if not result.success:
            raise ConvergenceError(
                f"the minimum was not found: {result.message}; narrow the bounds"
            )
        inside = ((self.points >= lower) & (self.points <= upper)).all(axis=1)
        found = np.clip(corner + result.x[:-1] * unit, lower, upper)
        candidates = np.vstack([self.points[inside], found])
        heights = np.r_[self.values[inside], self(found[None]) + 1e-7 * scale]
        return candidates[heights.argmin()]

    def _highest(self, x: Floats) -> Ints:
        origin = self.points.mean(axis=0)
        intercepts = (
            self.values - self.values[0] - ((self.points - origin) * self.slopes).sum(axis=1)
        )
        planes = np.vstack([self.slopes.T, intercepts])
        lifted = np.column_stack([x - origin, np.ones(len(x))])
        blocks = np.array_split(lifted, 1 + len(x) * len(self.points) // BLOCK_ENTRIES)
        return np.concatenate([(block @ planes).argmax(axis=1) for block in blocks])
