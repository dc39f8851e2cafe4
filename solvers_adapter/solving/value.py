"""The answer's value, on replications that had no part in finding it."""

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from convexity_detector.sampling.rare_events import replications_for
from convexity_detector.thresholds import USUAL_RARITY
from problems.arrays import Floats
from problems.errors import ModelError
from problems.statistics import Estimate
from problems.study.failures import PointsFailed
from solvers_adapter.check import Check
from solvers_adapter.feasibility import Feasibility
from solvers_adapter.solving.job import Job
from solvers_adapter.tails import estimate_at, rare_costs

FEWEST_FOR_A_VALUE = 10
USUAL_SHARE, SHARE_AFTER_AN_EVENT = 1 / 20, 1 / 8
"""Of the budget, at most, for each of the answer and the start."""
EVENTS_ENOUGH = 5
PIECE = 10
ENDS_BY = 1.0


def replications_wanted(job: Job, check: Check | None) -> int:
    """Enough for the rarity that was asked for, or that the check saw."""
    budget, usual = job.study.budget, replications_for(USUAL_RARITY)
    count = min(usual, int(USUAL_SHARE * budget))
    design = check.assessment.design if check else None
    if design is not None and (events := design.watch.events.count):
        seen = replications_for(design.watch.replications // events)
        count = max(
            count, min(int(np.clip(seen, usual, 2 * usual)), int(SHARE_AFTER_AN_EVENT * budget))
        )
    if job.rarest is not None:
        count = max(count, replications_for(job.rarest))
    return max(count, FEWEST_FOR_A_VALUE)


@dataclass(frozen=True, eq=False)
class Value:
    """Signed so that lower is better."""

    numbers: range
    outputs: Floats
    loss: Estimate
    gain: Estimate
    """Over the start."""

    @property
    def losses(self) -> Floats:
        return self.loss.values

    def unseen_by(self, losses: Floats) -> float:
        """What rare costs add to the mean, if these other replications held too few of them."""
        costs = rare_costs(self.losses)
        if not costs.any():
            return 0.0
        seen = (losses - np.median(losses) >= costs[costs > 0].min()).sum()
        return float(costs.mean()) if seen < EVENTS_ENOUGH else 0.0


def estimate(job: Job, check: Check | None, x: Floats, count: int) -> Value:
    """If time runs out it rests on fewer replications, but never on fewer than two."""
    study, points = job.study, np.array([x, job.study.start])
    numbers = study.fresh(study.replications_in(min(count, study.remaining // 2)))
    with study.stage("estimate"):
        study.outputs(points, numbers[:2])
    with study.stage("estimate", ENDS_BY):
        # Spares may use the runs up, and then only whole pieces count.
        piece = PIECE if study.supply.failures else max(1, len(numbers))
        for first in range(0, len(numbers), piece):
            study.outputs(points, numbers[first : first + piece])
    if len(numbers := study.completed(points, numbers)) < study.replications_in(2):
        raise ModelError(
            "so many runs failed that none were left to estimate the answer; raise the budget"
        )
    outputs = study.outputs(points, numbers)
    loss, at_start = (
        estimate_at(study, x, own) for x, own in zip(points, outputs[:, :, 0].T, strict=True)
    )
    if not (study.is_exact or study.runs.ranges().any()):
        loss = replace(loss, unseen=(size := _range_of(check, outputs), size))
    unseen = at_start.unseen[0] + loss.unseen[1], at_start.unseen[1] + loss.unseen[0]
    return Value(numbers, outputs[:, 0], loss, Estimate(at_start.values - loss.values, unseen))


def estimate_of_a_fixed_cost(job: Job, tested: Feasibility) -> Value | None:
    """From the test's own replications, if they show again that the objective has no noise."""
    study = job.study
    with study.stage("estimate"), contextlib.suppress(PointsFailed):
        outputs = study.outputs(tested.point, tested.numbers)
        at_start = study.sample(study.start, tested.numbers[:2])
        if not (np.ptp(outputs[:, 0]) or np.ptp(at_start)):
            losses = outputs[:, 0]
            return Value(tested.numbers, outputs, Estimate(losses), Estimate(at_start[0] - losses))
    return None


def _range_of(check: Check | None, outputs: Floats) -> float:
    """If no replication anywhere has differed, an event as large as this may still be to come."""
    spread, losses = check.objective.spread if check else None, outputs[:, :, 0]
    return float(max(spread or 0, np.ptp(losses)) or np.abs(losses).max() or 1.0)
