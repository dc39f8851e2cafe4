"""Data for a fit: distinct points, and what is asked of the slopes."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from problems.arrays import Floats
from problems.errors import InputError
from problems.validation import finite_number
from solvers_adapter.regression.pinball import Pinball

SAME_POINT = 1e-12
"""Points closer than this share of every column's range differ by rounding alone."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Duplicates are one point with their weighted mean, which leaves the fit unchanged."""

    x: Floats
    y: Floats
    weights: Floats
    pinball: Pinball | None = None
    """For a quantile, which needs every observation."""

    @classmethod
    def merged(
        cls, x: Floats, y: Floats, weights: Floats | None = None, quantile: float | None = None
    ) -> Self:
        weights = np.ones(len(y)) if weights is None else weights
        if (weights < 0).any() or not weights.any():
            raise InputError("sample weights must not be negative, nor all be zero")
        x, y, weights = x[weights > 0], y[weights > 0], weights[weights > 0] / weights.max()
        x = np.column_stack([level(column) for column in x.T])
        distinct, group = np.unique(x, axis=0, return_inverse=True)
        totals = np.bincount(group, weights).astype(float)
        means, pinball = y[0] + np.bincount(group, weights * (y - y[0])) / totals, None
        if quantile is not None:
            pairs, pair = np.unique(np.column_stack([group, y]), axis=0, return_inverse=True)
            pinball = Pinball(
                quantile,
                pairs[:, 0].astype(np.int64),
                pairs[:, 1],
                np.bincount(pair, weights).astype(float),
            )
        return cls(distinct, means, totals, pinball)

    def coarsened(self, nearness: float) -> Self:
        """Points within this share of every column's range become the first of them."""
        reach = np.ptp(self.x, axis=0)
        units = (self.x - self.x[0]) / np.where(reach > 0, reach, 1)
        pairs = KDTree(units).query_pairs(nearness, np.inf, output_type="ndarray")
        links = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(units), len(units)))
        _, first, cluster = np.unique(connected_components(links, False)[1], True, True)
        x = self.x[first][cluster]
        if (own := self.pinball) is None:
            return self.merged(x, self.y, self.weights)
        return self.merged(x[own.point], own.y, own.weights, own.level)


def level(column: Floats) -> Floats:
    """0.1 + 0.2 becomes 0.3, if both are there."""
    values, position = np.unique(column, return_inverse=True)
    resolution = max(SAME_POINT * np.ptp(values), 4 * np.spacing(np.abs(values).max()))
    is_new = np.diff(values, prepend=-np.inf) > resolution
    return values[is_new][np.cumsum(is_new) - 1][position]


@dataclass(frozen=True, eq=False)
class SlopeRules:
    """Bounds on each partial slope, in the data's units, and the weight of their penalty."""

    lowest: Floats
    highest: Floats
    penalty: float

    @classmethod
    def of(
        cls,
        dim: int,
        monotone: ArrayLike | None = None,
        lipschitz: ArrayLike | None = None,
        penalty: float = 0.0,
    ) -> Self:
        signs = np.array(0 if monotone is None else monotone, dtype=object)
        if signs.shape not in ((), (dim,)) or not np.isin(signs, (-1, 0, 1)).all():
            raise InputError(
                f"monotone must be 1 (increasing), -1 (decreasing) or 0 (free): one value, "
                f"or {dim}, one for each column"
            )
        try:
            limit = np.broadcast_to(
                np.array(np.inf if lipschitz is None else lipschitz, float), dim
            )
        except (TypeError, ValueError):
            limit = np.zeros(dim)
        if not (limit > 0).all():
            raise InputError(
                f"lipschitz must be above 0: one number, or {dim}, one for each column"
            )
        lowest, highest = np.where(signs > 0, 0.0, -limit), np.where(signs < 0, 0.0, limit)
        return cls(lowest, highest, finite_number("penalty", penalty))

    def negated(self) -> "SlopeRules":
        return SlopeRules(-self.highest, -self.lowest, self.penalty)

    @property
    def is_bounded(self) -> bool:
        return bool(np.isfinite([self.lowest, self.highest]).any())
