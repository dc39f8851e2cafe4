"""Which limits hold the answer back."""

import numpy as np

from problems.study import Study
from solvers_adapter.bound.planes.bounding import CLEARLY_SLACK
from solvers_adapter.feasibility import Feasibility
from solvers_adapter.solving.findings import Outcome

ERRORS_INSIDE = 8
"""An answer keeps up to so many standard errors inside a limit that binds, to pass its test."""
NEAR_WITHOUT_NOISE = 1e-3
"""Of the usual distance from the limit."""
BY_A_NEIGHBOUR = "A limit is said to bind if a better plan nearby was seen to break it."
BY_ITS_PRICE = "A limit is said to bind if the runs show that loosening it would pay."
BY_NEARNESS = "A limit is said to bind if the answer lies close to it. Loosening it may not pay."


def binding(outcome: Outcome, prices: dict[str, float]) -> tuple[list[str], str]:
    """The names of their outputs, and the weakest ground on which one is listed."""
    study, tested = outcome.searcher.job.study, outcome.feasibility
    if outcome.binding is not None:
        found, note = outcome.binding, BY_A_NEIGHBOUR
    elif tested is None or tested.verdict is False:
        found, note = [], ""
    else:
        own = [prices.get(name) for name in study.output_names[1:]]
        found = [
            k
            for k, price in enumerate(own)
            if (_is_near(study, tested, k) if price is None else price > 0)
        ]
        note = BY_NEARNESS if any(own[k] is None for k in found) else BY_ITS_PRICE
    names = list(dict.fromkeys(study.stated_limits[k].output for k in found))
    return names, note if names else ""


def _is_near(study: Study, tested: Feasibility, k: int) -> bool:
    side = tested.sides[k]
    if side.error:
        deviation = side.values.std()
        reach = np.clip(ERRORS_INSIDE * side.error, CLEARLY_SLACK * deviation, deviation)
        return bool(-side.mean <= reach)
    return bool(-side.mean <= NEAR_WITHOUT_NOISE * np.median(np.abs(study.runs.outputs[:, 1 + k])))
