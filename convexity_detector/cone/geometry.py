"""What both cones share: the questions they answer, and coordinates fit to answer them in."""

from abc import ABC, abstractmethod

import numpy as np

from problems.arrays import EPSILON, Floats


def whiten(points: Floats) -> tuple[Floats, float]:
    """Coordinates in the points' own affine hull, uncorrelated and of unit variance.

    Convexity is the same in any affine coordinates. Also returns the relative error that
    rounding the original coordinates may have left in the new ones.
    """
    width, size = np.ptp(points, axis=0), np.abs(points).max(axis=0)
    varying = width > 16 * EPSILON * size
    if not varying.any():
        return np.empty((len(points), 0)), EPSILON
    scaled = (points - points[0])[:, varying] / width[varying]
    rounding = 4 * EPSILON * max(1.0, float((size[varying] / width[varying]).max()))
    left, singular, _ = np.linalg.svd(scaled - scaled.mean(axis=0), full_matrices=False)
    kept = singular > min(max(1e-10, 8 * rounding), 0.1) * singular[0]
    return left[:, kept] * np.sqrt(len(points)), rounding * singular[0] / singular[kept][-1]


class Cone(ABC):
    """Measures vectors g of values on fixed points against the convex ones.

    The gap at point i is g_i less the lower convex envelope of the other points at x_i. It is
    −∞ at a vertex of the hull. g is convex when no gap is positive (§5).
    """

    def __init__(self, points: Floats) -> None:
        self.coordinates, self.rounding = whiten(points)
        self.size = len(points)

    def gaps(self, values: Floats) -> Floats:
        """The gap at every point, for each row of `values`."""
        curved = self.without_trend(values)
        scale = np.abs(curved).max(axis=1, keepdims=True)
        scale[scale == 0] = 1.0
        return self.scaled_gaps(curved / scale) * scale

    def intervals(self, mean: Floats, directions: Floats, tolerance: float, limit: float) -> Floats:
        """For each direction z, the t in [−limit, limit] with gap(mean + t z) ≤ tolerance (§7.3).

        Rows are (t_min, t_max), or NaN where there is no such t.
        """
        mean, directions = self.without_trend(mean), self.without_trend(directions)
        scale = max(float(np.abs(mean).max()), float(np.abs(directions).max())) or 1.0
        return self.scaled_intervals(mean / scale, directions / scale, tolerance / scale, limit)

    def is_vacuous(self) -> bool:
        """Whether every point is a vertex, which makes every vector convex."""
        return not np.isfinite(self.gaps(np.zeros((1, self.size)))).any()

    def without_trend(self, values: Floats) -> Floats:
        """`values` less their least-squares plane, which changes no gap."""
        centred = values - values.mean(axis=-1, keepdims=True)
        return centred - centred @ self.coordinates @ self.coordinates.T / self.size

    def rounding_error(self, values: Floats) -> float:
        """A gap this small may be floating-point error alone."""
        trend = 8 * self.rounding * np.ptp(values) + 16 * EPSILON * np.abs(values).max()
        return float(trend + 1e-10 * np.abs(self.without_trend(values)).max())

    @abstractmethod
    def scaled_gaps(self, values: Floats) -> Floats:
        """`gaps` for values of order one."""

    @abstractmethod
    def scaled_intervals(
        self, mean: Floats, directions: Floats, tolerance: float, limit: float
    ) -> Floats:
        """`intervals` for values of order one."""
