"""Guards against a cost so rare that the search's small blocks have missed it."""

import numpy as np

from problems.arrays import Floats
from problems.statistics import standard_error
from solvers_adapter.models.box import Box
from solvers_adapter.selection import Contest
from solvers_adapter.tails import rare_costs

SHARE, FEWEST, MOST = 0.025, 8, 300
"""The replications of a check: this share of the budget, within these limits."""
MATTERS = 0.1
"""Of the gain over the start. Rare costs that add less to the mean change nothing."""
WAY_BACK = (0.25, 0.5, 0.75)
EVENTS_PER_BLOCK = 2


def replications_to_check(runs: int) -> int:
    count = min(int(SHARE * runs), MOST)
    return count if count >= FEWEST else 0


class Guard:
    def __init__(self, box: Box, start: Floats) -> None:
        self.box, self.study, self._safe = box, box.study, start

    def look_for_rare_cost(self, count: int) -> int:
        """If there is one, this steps back towards the start as far as pays, and returns the
        replications that a block needs to see it. Otherwise 1."""
        box, study = self.box, self.study
        if not count or (box.centre == self._safe).all():
            return 1
        losses = study.sample(box.centre, replications := study.fresh(count))
        if not (events := rare_costs(losses)).any():
            return 1
        before = study.sample(self._safe, replications)
        if events.mean() < MATTERS * (before.mean() - (losses - events).mean()):
            return 1
        points = [box.point(share * box.steps(self._safe)) for share in WAY_BACK]
        means = [
            losses.mean(),
            *study.sample(points, replications).mean(axis=0),
            before.mean(),
        ]
        box.move([box.centre, *points, self._safe][int(np.argmin(means))])
        self._safe = box.centre
        return EVENTS_PER_BLOCK * count // int(np.count_nonzero(events))

    def compare_with_start(self, count: int) -> None:
        """Goes back if the answer is clearly worse, or is worse for a rare cost."""
        if not count or (self.box.centre == self._safe).all():
            return
        losses = Contest.among(self.study, [self.box.centre, self._safe], count).losses
        rises = losses[0] - losses[1]
        doubt = 0.0 if rare_costs(rises).any() else 2 * standard_error(rises)
        if rises.mean() > doubt:
            self.box.move(self._safe)
