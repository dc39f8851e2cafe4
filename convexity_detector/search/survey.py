"""Many points with few replications each, and least squares through them."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from problems.arrays import Floats
from problems.study import Request, Study

MOST_POINTS = 6000
"""The fit's time grows with them. Further runs go to replications of each point."""


@dataclass(frozen=True, eq=False)
class Survey:
    """Points in blocks of equal size; the points of a block share their random numbers."""

    units: Floats
    values: Floats
    block: int
    runs: int

    def joined(self, other: "Survey") -> "Survey":
        units, values = np.vstack([self.units, other.units]), np.hstack([self.values, other.values])
        return Survey(units, values, self.block, self.runs + other.runs)

    def within_blocks(self, columns: Floats) -> Floats:
        """`columns` less each block's mean, which removes the noise that a block shares."""
        blocks = columns.reshape(-1, self.block, *columns.shape[1:])
        return (blocks - blocks.mean(axis=1, keepdims=True)).reshape(columns.shape)


def survey(
    study: Study, box: Floats, runs: int, block: int, stage: str, rng: np.random.Generator
) -> Survey:
    """Pairs of points mirrored in the middle of a unit `box`, given as (lows, highs).

    Mirroring keeps each replication's own slope out of the fitted curvature.
    """
    region, depth = study.region, -(-runs // MOST_POINTS)
    pairs = runs // depth // block * block // 2
    offsets = np.clip(rng.uniform(-1.2, 1.2, (pairs, region.dim)), -1, 1)
    # In many dimensions random points are all about as far from the middle; bring some in.
    offsets *= np.minimum(1, rng.uniform(0.1, 4, (pairs, 1)))
    mirrored = np.stack([offsets, -offsets], axis=1).reshape(-1, region.dim)
    units = box.mean(axis=0) + mirrored * np.ptp(box, axis=0) / 2
    if np.ptp(box, axis=0).min() == 1:
        points = region.admit(units, rng)
    else:
        points = region.pull(region.pull(region.centre, box.mean(axis=0)[None]), units)
    blocks = np.split(points, len(points) // block)
    values = study.sample_each([Request(rows, study.planned(depth, stage)) for rows in blocks])
    return Survey(
        region.to_unit(points), np.hstack(values).mean(axis=0), block, len(points) * depth
    )


@dataclass(frozen=True, eq=False)
class Quadratic:
    """slope @ z + z @ curvature @ z, where z = (unit − middle) / half_width."""

    middle: Floats
    half_width: Floats
    slope: Floats
    curvature: Floats

    @classmethod
    def fit(cls, data: Survey, *, interactions: bool) -> "Quadratic":
        low, high = data.units.min(axis=0), data.units.max(axis=0)
        middle, half_width = (low + high) / 2, np.maximum((high - low) / 2, 1e-9)
        z, dim = (data.units - middle) / half_width, len(middle)
        rows, columns = np.triu_indices(dim) if interactions else np.diag_indices(dim)
        features = data.within_blocks(np.hstack([z, z[:, rows] * z[:, columns]]))
        gram = features.T @ features
        gram[np.diag_indices_from(gram)] += 1e-9 * gram.trace() / len(gram) + 1e-12
        right = features.T @ data.within_blocks(data.values)
        coefficients = scipy.linalg.cho_solve(scipy.linalg.cho_factor(gram), right)
        upper = np.zeros((dim, dim))
        upper[rows, columns] = coefficients[dim:]
        return cls(middle, half_width, coefficients[:dim], (upper + upper.T) / 2)

    def __call__(self, units: Floats) -> Floats:
        z = (units - self.middle) / self.half_width
        return z @ self.slope + ((z @ self.curvature) * z).sum(axis=1)

    def lowest_point(self) -> Floats:
        """A local minimum over the surveyed box, in unit coordinates."""
        z = descend_in_cube(self.slope, self.curvature, np.zeros((1, len(self.slope))))[0]
        return self.middle + z * self.half_width


def descend_in_cube(slope: Floats, curvature: Floats, starts: Floats, sweeps: int = 8) -> Floats:
    """Exact coordinate descent on slope @ z + z @ curvature @ z over [−1, 1]^d, from each row."""
    z = starts.copy()
    for k in np.tile(np.arange(len(slope)), sweeps):
        linear = slope[k] + 2 * (z @ curvature[k] - z[:, k] * curvature[k, k])
        if curvature[k, k] > 0:
            z[:, k] = np.clip(-linear / (2 * curvature[k, k]), -1, 1)
        elif curvature[k, k] < 0 or linear.any():
            z[:, k] = np.where(linear > 0, -1, 1)
    return z
