"""A convex stand-in for a simulation, in the user's own sign and units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from problems.arrays import Floats
from problems.checks import point_matrix
from problems.region import Region
from solvers_adapter.regression.planes import Planes

LEAST_RELIABLE_R_SQUARED = 0.9


@dataclass(frozen=True)
class Accuracy:
    """How well a surrogate predicts the simulation at random points that it was not fitted to."""

    points: int
    rmse: float
    r_squared: float
    sampling_error: float
    """Of the simulated means. Under CRN they share it, so it is not part of `rmse`."""


class Surrogate:
    """Lim's convex regression, extended to be finite everywhere; concave if maximised.

    Far from the data its planes sink below every fitted value, which would lure a solver to where
    nothing is known. So it is held up by the steepest round bowl that rests on the best point and
    stays under the others. That keeps it convex, and changes no fitted value.
    """

    def __init__(
        self,
        planes: Planes,
        region: Region,
        *,
        maximize: bool,
        accuracy: Accuracy | None = None,
        penalty: float = 0.0,
    ) -> None:
        self._planes, self._region, self._sign = planes, region, -1.0 if maximize else 1.0
        self._best = int(planes.values.argmin())
        self.maximize = maximize
        self.accuracy = accuracy
        """None if the budget left no runs to measure it with."""
        self.penalty = penalty
        """On the slopes, as in `ConvexRegressor`; chosen by cross-validation."""

    @property
    def reliable(self) -> bool:
        """Whether it explained 90% of the variance at points that it was not fitted to."""
        return self.accuracy is not None and self.accuracy.r_squared >= LEAST_RELIABLE_R_SQUARED

    @property
    def points(self) -> Floats:
        """Where it was fitted."""
        return self._planes.points.copy()

    @property
    def optimum(self) -> Floats:
        """Its best point: one of `points`, so within the deterministic constraints, and whole
        where it must be. Stochastic constraints play no part in it."""
        return self._planes.points[self._best].copy()

    @property
    def optimal_value(self) -> float:
        """Its value at `optimum`; the best of many noisy values is a little optimistic."""
        return float(self._sign * self._planes.values[self._best])

    def predict(self, X: ArrayLike) -> Floats:
        """Its value at each row of X."""
        x = point_matrix(X, len(self._curvature))
        return self._sign * np.maximum(self._planes(x), self._bowl(x))

    def subgradient(self, X: ArrayLike) -> Floats:
        """A subgradient at each row of X (a supergradient if maximised)."""
        x = point_matrix(X, len(self._curvature))
        on_bowl = (self._bowl(x) >= self._planes(x))[:, None]
        bowl_slopes = 2 * self._curvature * (x - self.optimum)
        return self._sign * np.where(on_bowl, bowl_slopes, self._planes.subgradient(x))

    def __repr__(self) -> str:
        return f"Surrogate(optimum={self.optimum.tolist()}, optimal_value={self.optimal_value:.6g})"

    def _bowl(self, x: Floats) -> Floats:
        return self._planes.values[self._best] + (x - self.optimum) ** 2 @ self._curvature

    @cached_property
    def _curvature(self) -> Floats:
        width = self._region.upper - self._region.lower
        metric = np.divide(1, width**2, out=np.zeros_like(width), where=width > 0)
        distances = (self._planes.points - self.optimum) ** 2 @ metric
        rises = self._planes.values - self._planes.values[self._best]
        return metric * (rises[distances > 0] / distances[distances > 0]).min()
