"""Choosing among the points that a search visited, on replications that it never saw.

The cheapest point that met a constraint on the search's own replications was chosen for its luck,
and fails about half the time.
"""

import math
from dataclasses import replace

import numpy as np

from problems.arrays import Floats
from problems.study import Study
from solvers_adapter.feasibility import FEWEST_TO_TEST, Feasibility
from solvers_adapter.solvers.pseudo_gradient.local_search import Visit

RISK = 0.00135
"""Of each look, on either side: three standard errors, to allow for all looks and candidates."""
LOOKS, FIRST_LOOK = 4, 20
"""Each look has three times the replications of the last."""


def verified(study: Study, visits: list[Visit], until: int) -> Floats | None:
    """The cheapest point that surely meets the constraint, by bisection along the visited points
    that no other beats in both cost and constraint."""
    frontier: list[Visit] = []
    for visit in sorted(visits, key=lambda visit: (visit.loss, visit.constraint)):
        if not frontier or visit.constraint < frontier[-1].constraint:
            frontier.append(visit)
    failing, passing = -1, len(frontier)
    while passing - failing > 1:
        tests_left = math.ceil(math.log2(passing - failing))
        middle, runs = (failing + passing) // 2, (until - study.spent) // min(tests_left, 2)
        if _surely_meets(study, frontier[middle].x, runs):
            passing = middle
        else:
            failing = middle
    return frontier[passing].x if passing < len(frontier) else None


def _surely_meets(study: Study, x: Floats, runs: int) -> bool:
    outputs = np.empty((0, 2))
    for look in range(LOOKS):
        count = max(runs // 3 ** (LOOKS - 1 - look), min(runs, FIRST_LOOK)) - len(outputs)
        if count <= 0 or len(outputs) + count < FEWEST_TO_TEST:
            continue
        outputs = np.vstack([outputs, study.outputs(x, study.fresh(count))])
        if (verdict := replace(Feasibility.of(study, x, outputs), risk=RISK).verdict) is not None:
            return verdict
    return False
