"""Feasible points to start from, for a region that is known only by a yes-or-no test."""

from dataclasses import replace

import numpy as np

from problems.arrays import Floats
from problems.errors import NoRoom
from problems.regions.region import Region

ANCHORS = 400
MIXING_STEPS_PER_VARIABLE = 4


def with_anchors(
    region: Region, solutions: Floats, who_allows: str, fix: str = "widen them"
) -> Region:
    """Give a region that fills little of its box some points to start from."""
    if region.dim == 0:
        raise NoRoom("the bounds leave a single point; widen them")
    rng = np.random.default_rng(0)
    uniform = region.snap(rng.random((ANCHORS, region.dim)))
    if region.contains(np.vstack([region.centre, uniform])).all():
        return region
    # Solutions drawn towards the middle may fall in a small box that none of them is in.
    units = np.clip(region.to_unit(solutions), 0, 1)
    shrunk = [region.snap(0.5 + (units - 0.5) * kept) for kept in (1, 0.5, 0.1, 0)]
    corners = region.snap(rng.integers(2, size=(ANCHORS, region.dim)).astype(float))
    candidates = np.vstack([uniform, *shrunk, corners])
    found = np.unique(candidates[region.contains(candidates)], axis=0)
    if not len(found):
        raise NoRoom(f"no point that {who_allows} was found in these bounds; {fix}")
    return anchored_from(region, found, rng)


def anchored_from(region: Region, feasible: Floats, rng: np.random.Generator) -> Region:
    """With anchors that have wandered off from these points."""
    starts = feasible[rng.integers(len(feasible), size=ANCHORS)]
    steps = min(MIXING_STEPS_PER_VARIABLE * region.dim, 60)
    return replace(region, anchors=region.wander(starts, steps, rng))
