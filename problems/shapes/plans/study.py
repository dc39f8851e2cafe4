"""A study of plans: what `solve` is given, and the truth by which its answer is judged."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any, Literal

import numpy as np
from numpy.random import Generator

from problems.arrays import Flags, Floats
from problems.shapes.known_means import unshared
from problems.shapes.plans.variables import Plan, Space

Kind = Literal["fewest", "stock", "selection", "mixed", "choices", "lot sizes", "drawn"]
"""In a "fewest" study the objective has no noise, and every variable is whole or named."""
Ends = tuple[float | None, float | None]
FLOAT_ERROR = 1e-11
"""Relative. Means that differ by less are the same."""
NEAR_ENOUGH = 0.02
"""Of the starting gap: what the continuous variables of a best plan may lose."""
ZOOMS, GRID_POINTS = 20, 7
"""Each zoom divides the grid's width by 3, so the last is finer than 1e-9 of the bounds."""


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanStudy:
    """Solve it with `solve(study.run, study.bounds, **study.keywords)`."""

    name: str
    kind: Kind
    space: Space
    simulate: Callable[[Floats, Generator], dict[str, float]]
    """One run at one point."""
    means: Callable[[Floats], dict[str, Floats]]
    """Of every output, at each row of points."""
    start: Plan
    """A cautious plan that meets the limits. Gaps are shares of its gap."""
    response: str = "cost"
    maximize: bool = False
    limits: Mapping[str, Ends] = field(default_factory=dict)
    """The least and the most that a mean may be. One of the two is None."""
    shares_noise: bool = True
    """If not, common random numbers cancel nothing."""
    optimum: Floats | None = None
    """The best point, where there are too many to try them all."""

    def run(self, plan: dict, rng: Generator) -> dict[str, float]:
        point = self.space.point(plan)
        return self.simulate(point, rng if self.shares_noise else unshared(point, rng))

    @property
    def bounds(self) -> dict[str, Any]:
        return self.space.bounds

    @property
    def keywords(self) -> dict[str, Any]:
        about: dict[str, Any] = {"response": self.response, "maximize": self.maximize}
        if self.limits:
            about["limits"] = dict(self.limits)
        if self.space.constraint:
            about["constraints"] = self.space.constraint
        return about

    def at_level(self, level: float, output: str | None = None) -> "PlanStudy":
        """The same study with another level of one limit, by default the first."""
        output = output or next(iter(self.limits))
        ends = (None, level) if self.limits[output][0] is None else (level, None)
        name = f"{self.name}, {output} at {level:g}"
        return replace(self, name=name, limits={**self.limits, output: ends})

    def means_of(self, plan: Plan) -> dict[str, float]:
        return {name: float(mean[0]) for name, mean in self.means(self._row(plan)).items()}

    def value(self, plan: Plan) -> float:
        return self.means_of(plan)[self.response]

    def meets_limits(self, plan: Plan) -> bool:
        """And the declared constraint."""
        return bool(np.isfinite(self.losses(self._row(plan))[0]))

    def losses(self, points: Floats) -> Floats:
        """The objective as minimised; infinite where a limit or the constraint is broken."""
        means = self.means(points)
        meets = (self.excesses(means) <= FLOAT_ERROR).all(axis=0) & self.space.allows(points)
        return np.where(meets, self.sign * means[self.response], np.inf)

    def excesses(self, means: Mapping[str, Any]) -> Floats:
        """A row for each limit: by what share of its level it is broken. A least value under 1 is
        a service level, so 94% against 95% counts as 6 misses against 5."""
        rows = []
        for name, (least, most) in self.limits.items():
            if least is not None:
                rows.append((least - means[name]) / (1 - least if 0 < least < 1 else abs(least)))
            elif most is not None:
                rows.append((means[name] - most) / abs(most))
        return np.reshape(rows, (len(rows), *np.shape(means[self.response])))

    @property
    def sign(self) -> int:
        return -1 if self.maximize else 1

    @cached_property
    def best_plans(self) -> list[dict[str, Any]]:
        """All that tie. There are none if no plan meets the limits."""
        points, losses = self._table
        return [self.space.plan(p) for p in points[np.isfinite(losses) & self._ties(losses)]]

    @cached_property
    def best_value(self) -> float:
        return self.sign * float(self._table[1].min())

    @cached_property
    def starting_gap(self) -> float:
        return self.shortfall(self.start)

    def shortfall(self, plan: Plan) -> float:
        """How much worse than the best, in the objective's units. A plan that breaks a limit may
        be better."""
        return self.sign * (self.value(plan) - self.best_value)

    def gap(self, plan: Plan) -> float:
        return self.shortfall(plan) / self.starting_gap

    def is_best(self, plan: Plan) -> bool:
        if not self.meets_limits(plan):
            return False
        if not self.space.continuous.any():
            return bool(self._ties(self.losses(self._row(plan)))[0])
        whole, point = ~self.space.continuous, self.space.point(plan)
        has_best_part = any((self.space.point(b) == point)[whole].all() for b in self.best_plans)
        return has_best_part and self.gap(plan) <= NEAR_ENOUGH

    def gain_of_best_neighbour(self, plan: Plan) -> float:
        """Among those that meet the limits, in the objective's units; 0 if none is better."""
        losses = self.losses(self.space.neighbours(self.space.point(plan)))
        return max(0.0, self.sign * self.value(plan) - float(losses.min(initial=np.inf)))

    @cached_property
    def cheaper_margin(self) -> float:
        """By how many per cent the nearest of all cheaper plans breaks its worst limit."""
        means = self.means(self._table[0])
        is_cheaper = self.sign * means[self.response] < self.sign * self.best_value - self.slack
        return 100 * float(self.excesses(means).max(axis=0)[is_cheaper].min(initial=np.inf))

    @cached_property
    def best_margin(self) -> float:
        """By how many per cent the safest of the best plans beats its tightest limit."""
        points = np.array([self.space.point(plan) for plan in self.best_plans])
        return -100 * float(self.excesses(self.means(points)).max(axis=0).min())

    @property
    def slack(self) -> float:
        """Values of the objective that differ by less are the same."""
        return FLOAT_ERROR * abs(self.best_value)

    def _row(self, plan: Plan) -> Floats:
        return self.space.point(plan)[None]

    def _ties(self, losses: Floats) -> Flags:
        return losses <= self.sign * self.best_value + self.slack

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Points and their losses: all that are no worse than the best of their block."""
        kept = []
        for points in self.space.whole_parts() if self.optimum is None else [self.optimum[None]]:
            points = self._tuned(points) if self.space.continuous.any() else points
            means, losses = self.means(points), self.losses(points)
            least = losses.min(initial=np.inf)
            keep = self.sign * means[self.response] <= least + FLOAT_ERROR * abs(least)
            kept.append((points[keep], losses[keep]))
        return np.vstack([p for p, _ in kept]), np.concatenate([losses for _, losses in kept])

    def _tuned(self, points: Floats) -> Floats:
        """With the best continuous values for each whole part, from ever finer grids."""
        free = self.space.continuous
        lower, upper = np.array([axis[[0, -1]] for axis in self.space.axes]).T
        ticks = [np.linspace(-0.5, 0.5, GRID_POINTS) if is_free else [0] for is_free in free]
        steps = np.array(list(product(*ticks))) * (upper - lower)
        points = np.where(free, (lower + upper) / 2, points)
        for _ in range(ZOOMS):
            grids = (points[:, None] + steps).clip(lower, upper)
            losses = self.losses(grids.reshape(-1, len(free))).reshape(len(points), -1)
            points = grids[np.arange(len(points)), losses.argmin(axis=1)]
            steps = steps * 2 / (GRID_POINTS - 1)
        return points
