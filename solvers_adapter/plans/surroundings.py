"""The plans round an answer: its neighbours, the limits that bind, and its alternatives."""

import contextlib
from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.statistics import Estimate
from problems.study import OutOfRuns, OutOfTime
from solvers_adapter.feasibility import meets
from solvers_adapter.plans.costs import ROUNDING
from solvers_adapter.plans.lattice import distinct
from solvers_adapter.plans.proof.trials import LOOKS, Rival, Trials
from solvers_adapter.plans.search import PlanSearch

MOST_ALTERNATIVES, CANDIDATES, REPLICATIONS = 3, 5, 64
LEAST_CHANCE = 0.02
"""Of being the best, for a plan to be a candidate."""
RISK = 0.01 / LOOKS / CANDIDATES
"""Of calling one feasible wrongly. The answer's own test has the rest of the 5%."""


class Alternative(NamedTuple):
    """A plan that the runs could not tell from the answer."""

    x: Floats
    numbers: range
    outputs: Floats
    """Of those replications, by outputs."""
    feasible: bool | None


def binding(trials: Trials, neighbours: list[Rival]) -> list[int]:
    """The limits, from 0, that a neighbour with a better objective was shown to break."""
    own, found = trials.outputs(trials.answer)[:, 0], set[int]()
    for rival in neighbours:
        losses = trials.outputs(rival.plan)[: len(own), 0]
        if len(losses) and losses.mean() < own[: len(losses)].mean():
            found.update(np.flatnonzero(trials.ruling(rival).broken).tolist())
    return sorted(found)


def alternatives(search: PlanSearch, trials: Trials) -> list[Alternative]:
    """Those that the search left in doubt or that cost the same, unless fresh runs tell."""
    plans, seen, chances, _ = search.standing
    answer = trials.answer
    cost = search.belief.at(answer[None]).means[0, 0]
    ties = (np.abs(seen.means[:, 0] - cost) <= ROUNDING) & (seen.log_chances() > np.log(0.3))
    order = np.lexsort((-seen.log_chances(), -chances))
    plans = distinct(np.vstack([answer, plans[order][(ties | (chances >= LEAST_CHANCE))[order]]]))
    candidates = list(plans[1 : 1 + CANDIDATES])
    most = min(REPLICATIONS, len(trials.numbers))
    with contextlib.suppress(OutOfRuns, OutOfTime):
        while few := [own for own in candidates if len(trials.outputs(own)) < most]:
            trials.extend(few)
            candidates = [own for own in candidates if _is_alike(trials, own)]
    found = []
    for plan in candidates:
        outputs = trials.outputs(plan)
        if len(outputs) >= min(2, most) and _is_alike(trials, plan):
            sides = [trials.side(plan, k).interval(RISK) for k in range(1, outputs.shape[1])]
            x, numbers = search.study.in_full(plan), trials.numbers[: len(outputs)]
            found.append(Alternative(x, numbers, outputs, meets(sides)))
    return found[:MOST_ALTERNATIVES]


def _is_alike(trials: Trials, plan: Floats) -> bool:
    """Not clearly worse, and not clearly beyond a limit."""
    outputs, own = trials.outputs(plan), trials.outputs(trials.answer)[:, 0]
    if len(outputs) < min(2, len(trials.numbers)):
        return True
    count = min(len(outputs), len(own))
    is_worse = Estimate(outputs[:count, 0] - own[:count]).interval()[0] > ROUNDING * abs(own[0])
    sides = [trials.side(plan, k).interval() for k in range(1, outputs.shape[1])]
    return not is_worse and meets(sides) is not False
