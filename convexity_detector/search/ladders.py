"""Lines that show every scale round the best point, so that a blow-up elsewhere hides nothing."""

import numpy as np

from convexity_detector.design.scale import Scale
from convexity_detector.search.chords import ChordPool
from problems.arrays import Floats
from problems.regions.region import Region

RUNGS = 8
"""On each side. The nearest is under a hundredth of the region's width away."""


class Ladders:
    def __init__(self, pool: ChordPool, rng: np.random.Generator) -> None:
        self.pool, self._rng, self._climbed = pool, rng, 0

    def climb_down(self, best: Floats, runs: int, scale: Scale) -> Floats:
        """Along one axis after another, each from the lowest point of the last. Beside a blow-up
        this gets far closer to the bottom than a fitted quadratic does."""
        pool, region = self.pool, self.pool.study.region
        count = int(np.clip(runs // (2 * RUNGS - 1), 2, 2 * region.dim))
        depth = max(1, runs // (4 * RUNGS * count))
        for _ in range(count):
            line = _ladder(region, best, self._climbed % region.dim, self._rng)
            self._climbed += 1
            if line is not None:
                mean = pool.try_lines([line], depth, "search")[0].mean(axis=0)
                pool.judge_alone(pool.chords[-1], scale.threshold)
                here = np.abs(line - best).sum(axis=1).argmin()
                if mean[here] - mean.min() > 3 * scale.noise / depth**0.5:
                    best = line[mean.argmin()]
        return best


def _ladder(region: Region, point: Floats, axis: int, rng: np.random.Generator) -> Floats | None:
    """Points along one axis at distances that halve towards `point`."""
    distances = rng.uniform(0.5, 1) * 0.5 ** np.arange(RUNGS)
    units = np.tile(region.to_unit(point), (2 * RUNGS + 1, 1))
    units[:, axis] += np.r_[-distances, 0, distances[::-1]]
    points = region.snap(units)
    points = points[np.unique(points[:, region.free[axis]], return_index=True)[1]]
    points = points[region.contains(points)]
    return points if len(points) >= 3 else None
