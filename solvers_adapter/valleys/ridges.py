"""Whether a point is cut off from a lower one by a ridge that no path gets round.

A straight line between two points of one curved valley climbs its wall. But every path between them
crosses the plane that stands across that line, so a walker on the plane finds the valley's floor.
"""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.statistics import Estimate
from solvers_adapter.valleys.ground import ROUGHNESS_HARMS, Ground
from solvers_adapter.valleys.walker import WIDE, Walker, step_together

PLACES = np.array([0.03, 0.12, 0.25, 0.4, 0.55, 0.7, 0.85, 0.97])
LOWEST_RIDGE = 0.003
"""Of the relief. A lower one may be only what the walker on it left undone."""
PLAIN_RIDGE = 0.1
"""Of the gain. A ridge stays in doubt while noise could hide one so high."""
MOST_BENDS = 2
"""Times that a path is halved to follow a valley. Each leaves about a sixteenth of the climb."""
FIRST_LOOK, GROWTH, RISK = 20, 3, 0.002
"""Of the replications that confirm a ridge; and the risk of each look."""


class Ridge(NamedTuple):
    x: Floats
    """Its lowest point, as far as a walker found."""
    normal: Floats
    """Of the plane that it stands on, in unit coordinates."""

    def parts(self, ground: Ground, ends: Floats) -> bool:
        units = ground.region.to_unit
        return bool(np.prod((units(ends) - units(self.x)) @ self.normal) < 0)


def least_ridge(ground: Ground) -> float:
    return LOWEST_RIDGE * ground.relief + ROUGHNESS_HARMS * ground.roughness


def ridge_between(ground: Ground, ends: Floats) -> Ridge | None:
    """None if some path stays as low as the higher of the two `ends`."""
    level = ground.heights(ends).max() + least_ridge(ground)
    return _ridge_above(ground, ends, level, MOST_BENDS)


def _ridge_above(ground: Ground, ends: Floats, level: float, bends: int) -> Ridge | None:
    first, last = ground.region.to_unit(ends)
    line = ground.region.pull(ends[0], first + np.outer(PLACES, last - first))
    if (heights := ground.heights(line)).max() <= level:
        return None
    walker = Walker(ground, line[heights.argmax()], WIDE, last - first)
    while walker.height > level and not walker.has_settled:
        step_together(ground, [walker])
    walker.crawl(level)
    if walker.height > level:
        return Ridge(walker.x, last - first)
    for end in ends[: 2 * bool(bends)]:
        if ridge := _ridge_above(ground, np.array([end, walker.x]), level, bends - 1):
            return ridge
    return None


def confirm(ground: Ground, ridge: Ridge, ends: Floats) -> tuple[Floats, bool | None]:
    """Fresh heights of it and of its ends; and whether it is a ridge, or None if in doubt."""
    points, least = np.vstack([ridge.x, ends]), LOWEST_RIDGE * ground.relief
    # Roughness hides from the walker on the ridge a way down of about its own size.
    credible, heights = least + ground.roughness, ground.fresh_heights(points, FIRST_LOOK)
    while True:
        rises = [Estimate(heights[:, 0] - own) for own in heights[:, 1:].T]
        height = min(own.mean for own in rises)
        is_low = min(own.mean + 2 * own.error for own in rises) <= PLAIN_RIDGE * ground.gain
        if is_low and min(own.mean + own.error for own in rises) <= credible:
            return heights, False
        if height > credible and min(own.interval(RISK)[0] for own in rises) > least / 2:
            return heights, True
        count = min((GROWTH - 1) * len(heights), ground.study.remaining // len(points))
        is_unlikely = is_low and height <= credible
        if count < len(heights) / 2 or (is_unlikely and len(heights) > FIRST_LOOK):
            return heights, False if is_unlikely else None
        heights = np.vstack([heights, ground.fresh_heights(points, count)])
