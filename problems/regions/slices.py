"""The parts of a region in which every choice is held at one of its values."""

import itertools
import math
from dataclasses import replace

import numpy as np

from problems.errors import NoRoom
from problems.regions.constraints import Constraints
from problems.regions.region import Region


def combinations_in(region: Region) -> int:
    """Of its choices, whether or not the constraints allow them all."""
    return math.prod(int(width) + 1 for width in (region.upper - region.lower)[region.is_choice])


def slices_of(region: Region) -> list[Region]:
    """One for each combination that leaves the other variables more than a single point."""
    held, found = region.is_choice, []
    ends = zip(region.lower[held], region.upper[held], strict=True)
    for positions in itertools.product(*(np.arange(low, high + 1) for low, high in ends)):
        lower, upper = region.lower.copy(), region.upper.copy()
        lower[held] = upper[held] = positions
        box = replace(region, lower=lower, upper=upper, feasible=None, plane=None, anchors=None)
        own = region.feasible
        try:
            if box.dim:
                found.append(own.again_within(box) if isinstance(own, Constraints) else box)
        except NoRoom:
            continue
    return found
