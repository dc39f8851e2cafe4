"""The central star. It moves from round to round, so that its slopes add up as they should.

Each round is placed before its runs are made, so the mean of all their floors is still unbiased.
"""

from typing import NamedTuple

import numpy as np

from problems.arrays import Floats
from problems.statistics import standard_error
from problems.study import Study
from solvers_adapter.bound.planes.samples import Sample
from solvers_adapter.bound.planes.steps import Steps, unseen_terms
from solvers_adapter.bound.stars.draws import draw
from solvers_adapter.bound.stars.forecast import Forecast, Plan

SCOUTING = (0.03, 0.05)
"""Of the replications, for each round of scouting."""
SHARES = np.array([14, 20, 20, 16, 12, 8, 5, 3, 2]) / 100
"""Of the replications. The last rounds leave little tilt behind."""
FEWEST_IN_A_ROUND = 4
LONGEST_MOVE, FARTHEST_AIM = 0.15, 20.0
"""In spans of an axis: from one round to the next, and for Newton's step where the mean is flat."""


class Round(NamedTuple):
    middle: Floats
    at_answer: Floats
    gains: Floats


class Centre:
    def __init__(
        self, study: Study, forecast: Forecast, plan: Plan, near: Floats, steps: Steps
    ) -> None:
        self._steps = steps
        self._study, self._forecast, self._plan = study, forecast, plan
        self._curvature = forecast.curvature
        self.node = self._placed(near)
        self.rounds: list[Round] = []

    def scout(self) -> Floats:
        """Roughly where the mean is level. These rounds are no evidence."""
        middle = self.node
        for count in (int(share * self._plan.central) for share in SCOUTING):
            if count >= FEWEST_IN_A_ROUND:
                middle = self._next([self._draw(middle, count)], 0)
        return middle

    def run(self) -> None:
        left = self._plan.central
        ends = np.unique((SHARES.cumsum() * (left // FEWEST_IN_A_ROUND)).round())
        for count in FEWEST_IN_A_ROUND * np.diff(ends[ends > 0], prepend=0).astype(int):
            middle = self._next(self.rounds, self.drawn / left) if self.rounds else self.node
            self.rounds.append(self._draw(middle, count))
            left -= count

    @property
    def counts(self) -> Floats:
        return np.array([len(own.gains) for own in self.rounds])

    @property
    def drawn(self) -> int:
        return int(self.counts.sum())

    @property
    def at_answer(self) -> Floats:
        return np.concatenate([own.at_answer for own in self.rounds])

    def sample(self) -> Sample:
        height = float(self._steps.heights(self.at_answer[:, None])[0])
        unseen = unseen_terms(np.tile(self._plan.shape.widths, 2), self.drawn, height)
        return Sample.of(*(own.gains for own in self.rounds), unseen=unseen)

    def _draw(self, middle: Floats, count: int) -> Round:
        middles = np.tile(middle, (count, 1, 1))
        losses, rows = draw(self._study, self._forecast.grid, self._plan.shape, middles, self.node)
        return Round(middle, losses, rows[:, 0])

    def _placed(self, target: Floats) -> Floats:
        return self._plan.shape.placed(self._forecast.grid, target, self._curvature)

    def _next(self, rounds: list[Round], owed: float) -> Floats:
        """Newton's step, and `owed` times as much again to make up for the rounds so far."""
        grid, curvature, plan = self._forecast.grid, self._forecast.curvature, self._plan
        down, up = np.split(np.vstack([own.gains for own in rounds])[:, 1:], 2, axis=1)
        # Near a kink the curvature is higher than the pilot found it further out.
        near = ((up + down).mean(axis=0) - standard_error(up + down)) / plan.shape.arms
        sizes = np.sqrt((near / curvature.diagonal()).clip(1))
        owing = (1 + owed) * (plan.lean - (up - down).mean(axis=0) / 2)
        damping = np.diag(np.abs(owing) / (FARTHEST_AIM * grid.spans))
        self._curvature = curvature * np.outer(sizes, sizes) + damping
        middle = np.average([own.middle for own in rounds], 0, [len(own.gains) for own in rounds])
        aim, last = (
            self._placed(middle + np.linalg.solve(self._curvature, owing)),
            rounds[-1].middle,
        )
        longest = np.maximum(LONGEST_MOVE * grid.spans, 1)
        return self._placed(aim.clip(last - longest, last + longest))
