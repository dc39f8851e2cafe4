"""Stars on every side of the central one. They rule out the far parts of the region.

Each replication runs them all, with one of the central stars. Under CRN a side then differs from
the centre with little noise, so a few replications are enough.
"""

import numpy as np

from problems.arrays import Floats
from problems.statistics import chance_interval
from problems.study import Study
from solvers_adapter.bound.planes.samples import Sample
from solvers_adapter.bound.stars.centre import Centre
from solvers_adapter.bound.stars.draws import draw
from solvers_adapter.bound.stars.floor import Floor
from solvers_adapter.bound.stars.forecast import Forecast, Plan


def draw_sides(
    study: Study, forecast: Forecast, plan: Plan, centre: Centre, risk: float
) -> list[Floor]:
    """The chance that any of them passes its margin at a given point is at most `risk`."""
    grid, ways, dim = forecast.grid, forecast.ways(plan.slopes).round(), len(centre.node)
    sides = [(axis, 2 * end - 1) for end, axis in np.argwhere(plan.has_side).tolist()]

    def placed(target: Floats) -> Floats:
        return plan.shape.placed(grid, target, forecast.curvature)

    nodes = np.array([*map(placed, centre.node + ways[plan.has_side])])
    middles = [
        [own.middle, *map(placed, nodes + own.middle - centre.node)] for own in centre.rounds
    ]
    counts = study.rng.multinomial(plan.sides, centre.counts / centre.drawn)
    _, rows = draw(
        study, grid, plan.shape, np.repeat(middles, counts, 0), np.vstack([centre.node, nodes])
    )
    central, floors, rate = centre.sample(), list[Floor](), chance_interval(0, plan.sides)[1]
    for own, node, side in zip(rows[:, 1:].swapaxes(0, 1), nodes, sides, strict=True):
        # The centre serves as a control variate: for nothing, for all but the slopes along this
        # axis, whose noise a kink may have changed, or for everything.
        options = np.zeros(dim), 1.0 * (np.arange(dim) != side[0]), np.ones(dim)
        for kept in options:
            matrix = _carrying(kept, node - centre.node)
            sample = Sample.of(own - rows[:, 0] @ matrix)
            # Where it does not serve, so few replications may have missed what the centre's saw.
            missed = (central.deviations.max(axis=0) - sample.deviations.max(axis=0)).clip(0)
            unseen = rate * missed * np.r_[not kept.any(), 1 - kept, 1 - kept]
            samples, share = (sample, central.times(matrix)), risk / len(sides) / len(options)
            floors.append(Floor(grid.axes, node, samples, share, unseen, side))
    return floors


def _carrying(kept: Floats, shift: Floats) -> Floats:
    """A central row, times this, has its `kept` slopes and its gain at a node so far away."""
    matrix = np.diag(np.r_[kept.any(), kept, kept])
    matrix[1:, 0] = np.r_[kept * shift, -kept * shift] / 2
    return matrix
