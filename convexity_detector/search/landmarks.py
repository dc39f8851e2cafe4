"""Lines through the places where modellers put their jumps."""

import numpy as np

from problems.arrays import Floats
from problems.regions.region import Region

SHORT = 1 / 16
"""Of the way across the region: so short a chord hardly sags, and shows a jump at its end whole."""


def landmarks(region: Region, start: Floats | None) -> Floats:
    """All variables at their lower bounds, at their upper bounds, at zero, and the problem's start;
    or, for one that is infeasible, the nearest that is not."""
    marks = [region.lower, region.upper, np.clip(0.0, region.lower, region.upper) + 0.0]
    if start is not None:
        marks.append(np.clip(start, region.lower, region.upper))
    found = np.array([region.nearest(mark) for mark in marks])
    return found[np.sort(np.unique(found, axis=0, return_index=True)[1])]


def lines_at(region: Region, mark: Floats, toward: Floats) -> list[Floats]:
    """A short chord from the landmark, for a drop there, and one across it, for a spike. `toward`
    is in unit coordinates."""
    here = np.clip(region.to_unit(mark), 0, 1)
    way = (toward - here) * (region.steps > 1)
    # On a coarse lattice, the shortest chord is two steps long.
    short = np.sign(way) * np.maximum(SHORT * np.abs(way), 2 / region.steps)
    line = region.finest_line(mark, region.pull(mark, (here + short)[None])[0], 9)
    if line is None:
        return []
    # The nearer its middle point is to the drop, the more of it shows. A bound or a start need not
    # be a lattice point, and the drop is at the very point.
    offsets = line[[0, 1, -1]] - line[0]
    step = offsets[1] * (mark > region.lower) * (mark < region.upper)
    lines = [mark + offsets] + [mark + np.outer([-1, 0, 1], step)] * bool(step.any())
    return [line + 0.0 for line in lines if region.contains(line).all()]
