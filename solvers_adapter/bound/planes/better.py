"""The centre's draws also say where the optimum is, so they can improve the answer.

The planes stay as they are. What the new point gains on the old is measured afresh, and added.
"""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from solvers_adapter.bound.planes.centre import Centre
from solvers_adapter.bound.planes.draws import Drawer
from solvers_adapter.bound.planes.samples import Sample
from solvers_adapter.selection import Contest

IMPROVING_SHARE, CHOOSING_SHARE = 0.06, 0.6
"""Of the bound's runs; and of those, for choosing the point."""
FEWEST_REPLICATIONS = 30
DOUBT = 1.0
"""In standard errors: how clearly a point must beat the one that all the runs suggest."""


class Better(NamedTuple):
    point: Floats
    loss: Sample
    """Over the old answer, as a plane without a slope."""


def improved(drawer: Drawer, centre: Centre, search_runs: int, runs: int) -> Better | None:
    """None if the answer should stay. It took the `search_runs` to find."""
    study, room, outlook = drawer.study, drawer.room, centre.outlook()
    runs = min(runs, study.remaining)
    if (count := int(CHOOSING_SHARE * runs / 3)) < FEWEST_REPLICATIONS:
        return None
    spare = room.slack - room.normals @ outlook.box.centre
    move = outlook.step(room, spare, np.empty(0))[0].clip(-1, 1)
    step, own_runs = outlook.box.centre + outlook.box.axes @ move, centre.drawn * drawer.cost(1)
    points = room.feasible_points(np.outer([own_runs / (own_runs + search_runs), 1, 0], step))
    best = Contest.among(study, points, study.replications_in(count)).ranking(DOUBT)[0]
    if (points[best] == points[-1]).all():
        return None
    losses = study.sample(
        points[[best, -1]], study.fresh(2 if study.is_exact else (runs - 3 * count) // 2)
    )
    rows = np.outer(losses @ [1, -1], np.eye(room.dim + 1)[0])
    return Better(points[best], Sample.of(rows))
