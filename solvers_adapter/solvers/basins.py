"""Starts for a global search: the basins that a check saw, the overall trend, and new points."""

import numpy as np
from scipy.spatial import KDTree

from convexity_detector.sampling.watch import Probe
from problems.arrays import Floats
from problems.oracles.oracle import Request
from solvers_adapter.regression.smooth.loss import Loss
from solvers_adapter.regression.smooth.splines import Basis, Size, SplineSolver
from solvers_adapter.surrogate.data import Runs
from solvers_adapter.surrogate.minimum import lowest_point

POINTS_PER_REPLICATION = 20
APART = 0.2
"""Of the region's width, in root mean square: nearer points count as one basin."""
LOWEST_SHARE, NEIGHBOURS_PER_VARIABLE = 0.5, 2


def seen_basins(
    probe: Probe, checked: list[Request], runs: int, count: int
) -> tuple[Floats, Floats]:
    """The bottom of a bowl fitted to `runs` new points, which many small basins cannot mislead;
    and up to `count` low points that lie far apart, among those and the `checked` ones."""
    region, rng = probe.region, probe.generator("surrogate")
    blocks = max(1, runs // POINTS_PER_REPLICATION)
    points = region.sample(blocks * POINTS_PER_REPLICATION, rng)
    values = probe.sample_each(
        [Request(own, probe.fresh("surrogate", 1)) for own in np.split(points, blocks)]
    )
    rises = np.ravel(values - np.mean(values, axis=2, keepdims=True))
    basis = Basis.of(points, np.empty((0, points.shape[1])), Size(1, 0))
    solver = SplineSolver(basis, Loss.weighted(rises, np.ones(len(rises))))
    trend = lowest_point(solver.function(), [], region, points)

    data = Runs.of(probe, [*checked, *probe.requests])
    means = np.bincount(data.point, data.outputs[:, 0]) / np.bincount(data.point)
    # A basin's bottom is below its nearest evenly spread neighbours (Törn and Viitanen, 1992).
    ranks = np.arange(1, min(NEIGHBOURS_PER_VARIABLE * region.dim + 3, len(points)) + 1)
    lowest = means.argsort()[: 1 + int(LOWEST_SHARE * len(means))]
    nearest = KDTree(region.to_unit(points)).query(data.units[lowest], ranks)[1]
    is_bottom = means[lowest] <= np.ravel(values)[nearest].min(axis=1)
    chosen, waiting = list[int](), np.r_[lowest[0], lowest[is_bottom]]
    while len(waiting) and len(chosen) < count:
        chosen.append(waiting[0])
        waiting = waiting[
            ((data.units[waiting] - data.units[waiting[0]]) ** 2).mean(axis=1) > APART**2
        ]
    return trend, data.points[chosen]
