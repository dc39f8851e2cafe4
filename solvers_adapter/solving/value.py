"""The answer's value, on replications that had no part in finding it."""

from dataclasses import dataclass

import numpy as np

from convexity_detector.sampling.rare_events import REPLICATIONS_TO_TELL, replications_for
from convexity_detector.thresholds import USUAL_RARITY
from problems.arrays import Floats
from problems.statistics import RISK, Estimate
from solvers_adapter.check import Check
from solvers_adapter.estimates import rare_costs
from solvers_adapter.solving.job import Job

FEWEST_REPLICATIONS = 10
USUAL_SHARE, SHARE_AFTER_AN_EVENT = 1 / 20, 1 / 8
"""Of the budget, at most, for each of the answer and the start."""
EVENTS_ENOUGH = 5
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
    return max(count, FEWEST_REPLICATIONS)


@dataclass(frozen=True, eq=False)
class Value:
    """Signed so that lower is better."""

    numbers: range
    outputs: Floats
    at_start: Floats
    hidden: float
    """How far an event that these replications missed could move the mean."""

    @property
    def losses(self) -> Floats:
        return self.outputs[:, 0]

    def interval(self, values: Floats) -> tuple[float, float]:
        low, high = Estimate(values).interval()
        return low - self.hidden, high + self.hidden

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
    numbers = study.fresh(study.replications_in(count))
    with study.stage("estimate"):
        study.outputs(points, numbers[:2])
    with study.stage("estimate", ENDS_BY):
        study.outputs(points, numbers)
    outputs = study.outputs(points, numbers := study.completed(points, numbers))
    hidden = (
        0.0
        if job.study.is_exact
        else _event_size(job, check, outputs) * np.log(1 / RISK) / len(numbers)
    )
    return Value(numbers, outputs[:, 0], outputs[:, 1, 0], float(hidden))


def _event_size(job: Job, check: Check | None, outputs: Floats) -> float:
    """Of an event that was seen elsewhere, but not here. Replications that are all alike may have
    missed one as large as the objective's whole spread."""
    losses, design = outputs[:, 0, 0], check.assessment.design if check else None
    has_own = len(losses) >= REPLICATIONS_TO_TELL and (
        rare_costs(losses).any() or rare_costs(-losses).any()
    )
    seen = 0.0 if has_own or design is None else design.watch.events.largest
    if seen or np.ptp(outputs[:, 0], axis=0).any():
        return seen
    spread = check.objective.spread if check else None
    return float(max(spread or 0, np.ptp(outputs[:, :, 0])) or np.abs(losses).max() or 1.0)
