"""How many runs it would take to show a target gap, and when to look."""

import logging

from convexity_detector.verdict.wording import round_up
from solvers_adapter.bound.bounding import RISK
from solvers_adapter.bound.result import FASTEST_FALL, Bound

OUT_OF_REACH = (
    "A gap of at most {:g} looks out of reach: it would take a budget of {:,} or more, not {:,}. "
    "The solve goes on with the runs that it has."
)
FIRST_PART, LEAST_PART, USUAL_PART, MOST_PART = 0.08, 0.15, 0.24, 0.6
"""Of the runs. A second look that would need more than the most is made the last."""
FIRST_RISK, SECOND_RISK = 0.15, 0.65
EARLY_FALL, SPARE = 1.5, 1.1
"""A bound on few runs falls so many times faster than usual; and a look gets a few runs more."""
CLEARLY = 2
"""Times the budget, since so early an estimate is rough."""


def budget_for(target: float, bound: float, budget: float, fall: float) -> int:
    """Roughly, if `budget` gave this `bound`, and it falls as that power of the runs."""
    return int(round_up(min(budget * (bound / target) ** (1 / fall), 1e18)))


class Looks:
    """The looks at a bound, up to three. Each is planned from the one before it, and takes a part
    of the runs and of the risk that are left. Without a target there is one."""

    def __init__(self, target: float | None, budget: int | None) -> None:
        """Given the `budget`, it says early if a far larger one is needed."""
        self._target, self._budget, self._is_first = target, budget, True
        self.part, self.risk = (1.0, RISK) if target is None else (FIRST_PART, FIRST_RISK * RISK)
        self._risk_left = RISK - self.risk

    @property
    def is_last(self) -> bool:
        return self.part == 1

    def plan(self, bound: Bound | None, share: float) -> None:
        """The last look gave this `bound`, on this `share` of what the next could have."""
        wanted = USUAL_PART
        if self._target is not None and bound is not None and share:
            ratio = min(bound.value / self._target, 1e9)
            wanted = SPARE * share * ratio ** (1 / min(EARLY_FALL * bound.fall, FASTEST_FALL))
            budget = self._budget or 0
            least = budget_for(self._target, bound.value, share * budget or 1, FASTEST_FALL)
            if self._is_first and least > CLEARLY * budget > 0:
                message = OUT_OF_REACH.format(self._target, least, self._budget)
                logging.getLogger("simconvex").warning(message)
        self.part = max(wanted, LEAST_PART) if self._is_first and wanted <= MOST_PART else 1.0
        self.risk = self._risk_left * (1.0 if self.is_last else SECOND_RISK)
        self._is_first, self._risk_left = False, self._risk_left - self.risk
