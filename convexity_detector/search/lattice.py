"""Whole-number variables. A function can be convex along every line of a lattice, and still stand
above the hull of a point's neighbours."""

import itertools

import numpy as np

from convexity_detector.cone import cone_for
from convexity_detector.design.suspect import Suspect
from convexity_detector.search.chords import ChordPool
from problems.arrays import Floats

MOST_AXES = 4
"""A point has 3 to this power neighbours in so many variables, itself included."""


def try_neighbourhoods(
    pool: ChordPool, best: Floats, runs: int, depth: int, rng: np.random.Generator
) -> None:
    """Round the best point and then random ones, each in a few of the integer variables."""
    study, region = pool.study, pool.study.region
    axes = np.flatnonzero(region.integer[region.free] & (region.steps > 1))
    if len(axes) < 2:
        return
    for point in np.vstack([best, region.sample(runs // (9 * depth), rng)]):
        size = int(rng.integers(2, min(len(axes), MOST_AXES) + 1))
        while size > 2 and 3**size * depth > runs:
            size -= 1
        chosen, centre = rng.choice(axes, size, replace=False), region.to_unit(point)
        step = 1 / region.steps[chosen]
        centre[chosen] = np.clip(centre[chosen], step, 1 - step)
        offsets = np.array(list(itertools.product((0.0, -1.0, 1.0), repeat=size)))
        units = np.tile(centre, (len(offsets), 1))
        units[:, chosen] += offsets * step
        points = region.snap(units)
        allowed = region.contains(points)
        if not allowed[0] or allowed.sum() < 4:
            continue
        points, cone = points[allowed], cone_for(offsets[allowed])
        values = study.sample(points, replications := study.planned(depth, "search"))
        mean = values.mean(axis=0)
        if cone.gaps(mean[None])[0, 0] > 0:
            weights = cone.reference.support(mean, 0)
            used = np.flatnonzero(weights > 1e-9)
            suspect = Suspect(points[used], weights[used] / weights[used].sum(), points[0])
            pool.add(suspect, values[:, [*used, 0]], replications)
        if (runs := runs - values.size) <= 0:
            return
