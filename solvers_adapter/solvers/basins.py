"""Starts for a global search: the basins that a check saw, the overall trend, and new points."""

import numpy as np
from scipy.spatial import KDTree

from problems.arrays import Floats
from problems.study import Request, Study
from solvers_adapter.models.minimum import lowest_point
from solvers_adapter.regression.smooth.loss import Loss
from solvers_adapter.regression.smooth.splines import Basis, Size, SplineSolver

POINTS_PER_REPLICATION = 20
APART = 0.2
"""Of the region's width, in root mean square: nearer points count as one basin."""
LOWEST_SHARE, NEIGHBOURS_PER_VARIABLE = 0.5, 2


def seen_basins(study: Study, runs: int, count: int) -> tuple[Floats, Floats]:
    """The bottom of a bowl fitted to `runs` new points, which many small basins cannot mislead;
    and up to `count` low points that lie far apart, among all the study's runs."""
    region, rng = study.region, study.generator("surrogate")
    blocks = max(1, runs // POINTS_PER_REPLICATION)
    points = region.sample(blocks * POINTS_PER_REPLICATION, rng)
    values = study.sample_each(
        [Request(own, study.fresh(1, "surrogate")) for own in np.split(points, blocks)]
    )
    rises = np.ravel(values - np.mean(values, axis=2, keepdims=True))
    basis = Basis.of(points, np.empty((0, points.shape[1])), Size(1, 0))
    solver = SplineSolver(basis, Loss.weighted(rises, np.ones(len(rises))))
    trend = lowest_point(solver.function(), [], region, points)

    table = study.runs
    means, units = table.means(), region.to_unit(table.points)
    # A basin's bottom is below its nearest evenly spread neighbours (Törn and Viitanen, 1992).
    ranks = np.arange(1, min(NEIGHBOURS_PER_VARIABLE * region.dim + 3, len(points)) + 1)
    lowest = means.argsort()[: 1 + int(LOWEST_SHARE * len(means))]
    nearest = KDTree(region.to_unit(points)).query(units[lowest], ranks)[1]
    is_bottom = means[lowest] <= np.ravel(values)[nearest].min(axis=1)
    chosen, waiting = list[int](), np.r_[lowest[0], lowest[is_bottom]]
    while len(waiting) and len(chosen) < count:
        chosen.append(waiting[0])
        waiting = waiting[((units[waiting] - units[waiting[0]]) ** 2).mean(axis=1) > APART**2]
    return trend, table.points[chosen]
