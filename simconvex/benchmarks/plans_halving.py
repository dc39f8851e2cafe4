"""A plain ranking and selection: successive halving with common random numbers."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from problems.arrays import Floats
from problems.shapes.plans.study import PlanStudy
from simconvex.benchmarks.plans_attempt import Attempt, Metered

FEWEST_REPLICATIONS = 2
"""They give a standard error."""
CAUTIONS = 0, 1, -1, 2
"""Standard errors that are added to a limited mean. Plans are ranked under each in turn, so that
both safe plans and cheap, doubtful ones stay in the race."""
MOST_TO_LIST = 100_000


class Samples:
    """Each plan's first replications. The k-th has the same random numbers for every plan."""

    def __init__(self, study: PlanStudy, seed: int) -> None:
        self.study, self.model, self._seed = study, Metered(study), seed
        self._rows: dict[tuple, list[list[float]]] = defaultdict(list)

    @property
    def points(self) -> list[Floats]:
        return [np.array(point) for point in self._rows]

    def at(self, point: Floats, least: int = 0) -> Floats:
        """A row for each replication: the loss, then each limit's excess."""
        study, rows = self.study, self._rows[tuple(point.tolist())]
        for k in range(len(rows), least):
            outputs = self.model.run(
                study.space.plan(point), np.random.default_rng([self._seed, k])
            )
            rows.append([study.sign * outputs[study.response], *study.excesses(outputs)])
        return np.array(rows)

    def ranked(self, points: Sequence[Floats]) -> list[Floats]:
        """The first is the best whose means meet the limits, or else the nearest to them."""
        samples = [self.at(point) for point in points]
        means = np.array([sample.mean(axis=0) for sample in samples])
        errors = np.array([s.std(axis=0, ddof=1) / math.sqrt(len(s)) for s in samples])
        orders = []
        for caution in CAUTIONS:
            worst = (means + caution * errors)[:, 1:].max(axis=1, initial=-np.inf)
            orders.append(np.lexsort((worst, means[:, 0], worst.clip(0))))
        return [points[k] for k in dict.fromkeys(np.transpose(orders).ravel().tolist())]


def halve(samples: Samples, points: Sequence[Floats], budget: int) -> Attempt:
    """Each round gets an equal part of the runs that are left. As a user would, it calls the winner
    feasible if its means meet the limits."""
    replications = max(len(samples.at(point)) for point in points)
    for rounds_left in range(max(1, math.ceil(math.log2(len(points)))), 0, -1):
        more = (budget - samples.model.runs) // rounds_left // len(points)
        replications = max(replications + more, FEWEST_REPLICATIONS)
        for point in points:
            samples.at(point, replications)
        points = samples.ranked(points)[: math.ceil(len(points) / 2)]
    meets_limits = bool((samples.at(points[0]).mean(axis=0)[1:] <= 0).all())
    return Attempt(points[0], meets_limits, samples.model.runs, samples.model.own_seconds)


def halving(study: PlanStudy, seed: int, budget: int) -> Attempt:
    """Over all plans, or as many at random as the budget lets every round run."""
    samples, space, rng = Samples(study, seed), study.space, np.random.default_rng(seed)
    count = max(n for n in range(2, budget) if n * (math.ceil(math.log2(n)) + 1) <= budget)
    if space.continuous.any() or space.size > MOST_TO_LIST:
        points = np.unique(space.at_random(rng, count), axis=0)
    else:
        points = rng.permutation(np.vstack(list(space.whole_parts())))[:count]
    return halve(samples, list(points), budget)
