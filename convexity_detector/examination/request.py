"""What a check is asked for, and whether its budget allows it."""

import math
from dataclasses import dataclass

import numpy as np

from convexity_detector.search.rounds import runs_for_curvature
from convexity_detector.search.survey import MOST_POINTS
from convexity_detector.thresholds import RUNS_PER_RARITY, USUAL_RARITY
from problems.errors import TooFewRuns
from problems.validation import whole_number

LEAST_RUNS_PER_RARITY = 40
"""16 to watch for an event, 16 more to confirm a witness against it, and the rest to search."""


@dataclass(frozen=True)
class Rarity:
    """Each is an N, for events as rare as 1 in N replications."""

    least: int
    """A verdict must allow for this."""
    wanted: int
    """And for this, as far as the runs go."""
    is_given: bool

    @classmethod
    def of(cls, budget: int, rarest: int | None) -> "Rarity":
        if rarest is None:
            least = math.ceil(budget / RUNS_PER_RARITY)
            return cls(least, max(least, USUAL_RARITY), False)
        rarest = whole_number("rarest", rarest, 1)
        if budget < LEAST_RUNS_PER_RARITY * rarest:
            raise TooFewRuns(
                f"allowing for events as rare as 1 in {rarest:,} takes a budget of at least "
                f"{LEAST_RUNS_PER_RARITY * rarest:,}; raise it, or ask for at most 1 in "
                f"{max(1, budget // LEAST_RUNS_PER_RARITY):,}"
            )
        return cls(rarest, rarest, True)


def budget_to_search(dim: int) -> float:
    """The least budget whose search can see a saddle; infinite where no survey is large enough."""
    needed = runs_for_curvature(dim)
    if needed > MOST_POINTS:
        return np.inf
    return max(500, 100 * (dim + 2), needed / 0.3 + 10)
