"""How many runs it would take to show a target gap."""

import logging

from convexity_detector.verdict.wording import round_up
from solvers_adapter.bound.result import FASTEST_FALL, Bound

OUT_OF_REACH = (
    "A gap of at most {:g} looks out of reach: it would take a budget of {}, not {:,}. The solve "
    "goes on, to show the best bound that it can."
)


def budget_for(target: float, bound: float, budget: float, fall: float) -> int:
    """Roughly, if `budget` gave this `bound`, and it falls as that power of the runs."""
    return int(round_up(min(budget * (bound / target) ** (1 / fall), 1e18)))


def gives_up(target: float, bound: Bound, share: float, budget: int) -> bool:
    """Says so at once, if a `bound` on this `share` of the last round's runs leaves no hope."""
    least, likely = (
        budget_for(target, bound.value, share * budget, fall) for fall in (FASTEST_FALL, bound.fall)
    )
    if least <= budget:
        return False
    runs = f"about {least:,}" + f" to {likely:,}" * (likely > least)
    logging.getLogger("simconvex").warning(OUT_OF_REACH.format(target, runs, budget))
    return True
