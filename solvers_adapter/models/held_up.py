"""Lim's regression as a surrogate.

Far from the data its planes sink below every fitted value, which would lure a solver to where
nothing is known. So it is held up by the steepest round bowl that rests on the best point and
stays under the others. That keeps it convex, and changes no fitted value.
"""

from dataclasses import dataclass

import numpy as np

from problems.arrays import Floats
from problems.regions.region import Region
from solvers_adapter.regression.planes import Planes


@dataclass(frozen=True, eq=False)
class HeldUp:
    planes: Planes
    bottom: Floats
    level: float
    curvature: Floats

    @classmethod
    def of(cls, planes: Planes, region: Region) -> "HeldUp":
        bottom, level = planes.points[planes.values.argmin()], float(planes.values.min())
        width = region.upper - region.lower
        metric = np.divide(1, width**2, out=np.zeros_like(width), where=width > 0)
        distances, rises = (planes.points - bottom) ** 2 @ metric, planes.values - level
        steepest = (rises[distances > 0] / distances[distances > 0]).min()
        return cls(planes, bottom, level, metric * steepest)

    def __call__(self, x: Floats) -> Floats:
        return np.maximum(self.planes(x), self._bowl(x))

    def subgradient(self, x: Floats) -> Floats:
        on_bowl = (self._bowl(x) >= self.planes(x))[:, None]
        return np.where(on_bowl, 2 * self.curvature * (x - self.bottom), self.planes.subgradient(x))

    def _bowl(self, x: Floats) -> Floats:
        return self.level + (x - self.bottom) ** 2 @ self.curvature
