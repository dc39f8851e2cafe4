"""Guards against a cost so rare that the search's small blocks have missed it."""

import numpy as np

from convexity_detector.sampling.rare_events import OUTLIER
from problems.arrays import Floats
from solvers_adapter.solvers.trust_region.box import Box

SHARE, FEWEST, MOST = 0.025, 8, 300
"""The replications of a check: this share of the budget, within these limits."""
MATTERS = 0.1
"""Of the gain over the start. Rare costs that add less to the mean change nothing."""
WAY_BACK = (0.25, 0.5, 0.75)
EVENTS_PER_BLOCK = 2


class Guard:
    def __init__(self, box: Box) -> None:
        self.box, self.simulation, self._safe = box, box.simulation, box.centre
        count = min(int(SHARE * box.simulation.remaining), MOST)
        self._count = count if count >= FEWEST else 0
        self.final_runs = 2 * self._count

    def look_for_rare_cost(self) -> int:
        """If there is one, this steps back towards the start as far as pays, and returns the
        replications that a block needs to see it. Otherwise 1."""
        box, simulation, count = self.box, self.simulation, self._count
        if not count or (box.centre == self._safe).all():
            return 1
        simulation.refresh()
        losses = simulation.losses(box.centre, count)
        if not (events := _rare_costs(losses)).any():
            return 1
        before = simulation.losses(self._safe, count)
        if events.mean() < MATTERS * (before.mean() - (losses - events).mean()):
            return 1
        points = [box.point(share * box.steps(self._safe)) for share in WAY_BACK]
        means = [
            losses.mean(),
            *simulation.outputs(points, count)[:, :, 0].mean(axis=1),
            before.mean(),
        ]
        box.move([box.centre, *points, self._safe][int(np.argmin(means))])
        self._safe = box.centre
        return EVENTS_PER_BLOCK * count // int(np.count_nonzero(events))

    def compare_with_start(self) -> None:
        """Goes back if the answer is clearly worse, or is worse for a rare cost."""
        if not self._count or (self.box.centre == self._safe).all():
            return
        self.simulation.refresh()
        losses = self.simulation.outputs([self.box.centre, self._safe], self._count)[:, :, 0]
        rises = losses[0] - losses[1]
        doubt = 0.0 if _rare_costs(rises).any() else 2 * rises.std(ddof=1) / np.sqrt(self._count)
        if rises.mean() > doubt:
            self.box.move(self._safe)


def _rare_costs(losses: Floats) -> Floats:
    """Each replication's excess over the usual, where that dwarfs the others'; else 0."""
    excess = losses - np.median(losses)
    usual = OUTLIER * np.quantile(np.abs(excess), 0.75) + 1e-9 * np.abs(losses).max()
    return np.where(excess > usual, excess, 0.0)
