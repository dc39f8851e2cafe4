"""How many runs it would take to show a target gap."""

import logging

from convexity_detector.verdict.wording import round_up
from solvers_adapter.bound.result import FASTEST_FALL, Bound

OUT_OF_REACH = (
    "A gap of at most {:g} looks out of reach: it would take a budget of {:,} or more, not {:,}. "
    "The solve goes on with the runs that it has."
)
CLEARLY = 2
"""Times the budget, since so early an estimate is rough."""


def budget_for(target: float, bound: float, budget: float, fall: float) -> int:
    """Roughly, if `budget` gave this `bound`, and it falls as that power of the runs."""
    return int(round_up(min(budget * (bound / target) ** (1 / fall), 1e18)))


def gives_up(target: float, bound: Bound, share: float, budget: int) -> bool:
    """Says so at once, if a `bound` on this `share` of the last round's runs leaves no hope."""
    least = budget_for(target, bound.value, share * budget, FASTEST_FALL)
    if least <= CLEARLY * budget:
        return False
    logging.getLogger("simconvex").warning(OUT_OF_REACH.format(target, least, budget))
    return True
