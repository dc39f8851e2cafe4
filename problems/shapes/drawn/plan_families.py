"""The kinds of drawn plans. Every plan's means stand in a table, so they may have any shape."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from problems.arrays import Floats
from problems.shapes.drawn import noise
from problems.shapes.drawn import plan_tables as tables
from problems.shapes.drawn.chance import log_uniform, one_of
from problems.shapes.drawn.families import MAXIMISED_SHARE, TWO_LIMITS_SHARE
from problems.shapes.drawn.outputs import Uniforms
from problems.shapes.drawn.plan_model import DrawnPlans
from problems.shapes.plans.study import Ends, PlanStudy
from problems.shapes.plans.variables import Space, Variable

NAMES = "ash", "beech", "cedar", "elm", "fir"
SHARED_SHARE, LOWER_SHARE, DECLARED_SHARE, HEAD_COUNT_SHARE, HAIR_SHARE = 0.6, 0.2, 0.2, 0.25, 0.4
LIMIT_NOISES = noise.normal, noise.normal, noise.lognormal, noise.count
CONVEX = tables.falling, tables.balance, tables.less_is_better
NOT_MONOTONE = tables.crowding, tables.balance, tables.pairs, tables.less_is_better


class Tabled(NamedTuple):
    """An output, by the plan's row in the grid."""

    means: Floats
    sample: Callable[[int, Uniforms], float]

    def taken_from(self, top: float) -> "Tabled":
        """So that more is better."""
        return Tabled(top - self.means, lambda row, u: top - self.sample(row, u))


@dataclass(frozen=True)
class PlanFamily:
    name: str
    limit: tuple[tables.Table, ...] = ()
    """One is drawn for the first limit; without any, there are no limits."""
    objective: tuple[tables.Table, ...] = ()
    """One is drawn, and the plans are few. Without any, the cost is wages and has no noise."""
    noises: tuple[noise.Noise, ...] = (noise.normal,)
    """Of such an objective. Each plan draws its own."""
    choices: int = 0
    has_whole_numbers: bool = True

    def draw(self, rng: Generator) -> DrawnPlans:
        variables = self._variables(rng)
        shape = [len(variable) for variable in variables.values()]
        points = np.vstack(list(Space(variables).whole_parts()))
        grid, space = points - points[0], self._space(rng, variables, points)
        allowed = space.allows(points)
        kind = one_of(rng, self.limit) if self.limit else None
        cost = self._cost(rng, grid, points, kind)
        maximize = bool(self.objective) and rng.random() < MAXIMISED_SHARE
        response = "gain" if maximize else "cost"
        outputs = {response: cost.taken_from(2 * cost.means.max()) if maximize else cost}
        limits: dict[str, Ends] = {}
        spare = np.where(allowed, 1.0, -np.inf)
        kinds = [kind, tables.falling][: 1 + (rng.random() < TWO_LIMITS_SHARE)] if kind else []
        for number, table in enumerate(filter(None, kinds), 1):
            means = self._by_choice(rng, table, grid)
            level = _level(rng, means[spare >= 0], cost.means[spare >= 0])
            output = _scattered(rng, means, one_of(rng, LIMIT_NOISES), level)
            spare = np.minimum(spare, 1 - means / level)
            if rng.random() < LOWER_SHARE:
                top = math.ceil(max(means.max(), level)) + 1
                outputs[f"service{number}"] = output.taken_from(top)
                limits[f"service{number}"] = top - level, None
            else:
                outputs[f"wait{number}"], limits[f"wait{number}"] = output, (None, level)

        def rows(x: Floats) -> np.ndarray:
            return np.ravel_multi_index(tuple((x - points[0]).astype(int).T), shape)

        def simulate(x: Floats, rng: Generator) -> dict[str, float]:
            row = int(rows(x))
            return {name: float(out.sample(row, rng.random)) for name, out in outputs.items()}

        study = PlanStudy(
            name=self.name,
            kind="drawn",
            space=space,
            simulate=simulate,
            means=lambda x: {name: out.means[rows(x)] for name, out in outputs.items()},
            start=space.plan(points[spare.argmax()]),
            response=response,
            maximize=maximize,
            limits=limits,
            shares_noise=rng.random() < SHARED_SHARE,
        )
        is_convex = not self.objective and kind in CONVEX
        return DrawnPlans(study, is_convex, float(np.ptp(cost.means)), float(spare.max()))

    def _variables(self, rng: Generator) -> dict[str, Variable]:
        """The named ones come last."""
        if not self.has_whole_numbers:
            lengths = []
        elif self.objective:
            lengths = list(
                one_of(rng, ((5,), (12,), (4, 4), (6, 5), (2, 2, 2), (3, 3, 3), (2,) * 5))
            )
        else:
            count = one_of(rng, (2, 2, 3, 3, 4, 5))
            lengths = rng.integers(5, 13 if count < 4 else 7, count).tolist()
        firsts = rng.integers(0, 3, len(lengths)).tolist()
        variables: dict[str, Variable] = {
            f"n{k + 1}": range(firsts[k], firsts[k] + length) for k, length in enumerate(lengths)
        }
        for k in range(self.choices):
            variables[f"rule{k + 1}"] = list(NAMES[: rng.integers(2, len(NAMES) + 1)])
        return variables

    def _space(self, rng: Generator, variables: dict[str, Variable], points: Floats) -> Space:
        if not self.has_whole_numbers or rng.random() >= DECLARED_SHARE:
            return Space(variables)
        weights = [int(rng.integers(1, 4)) * isinstance(v, range) for v in variables.values()]
        most = math.ceil(np.quantile(points @ weights, rng.uniform(0.6, 0.9)))
        return Space(variables, tuple(weights), most)

    def _cost(
        self, rng: Generator, grid: Floats, points: Floats, limit: tables.Table | None
    ) -> Tabled:
        if self.objective:
            return self._noisy(rng, one_of(rng, self.objective)(rng, grid))
        whole = grid.shape[1] - self.choices
        wages = np.ones(whole) if rng.random() < HEAD_COUNT_SHARE else rng.integers(10, 50, whole)
        means = points[:, :whole] @ wages + wages.max()
        if limit is tables.less_is_better and rng.random() < 0.7:  # Then small batches are dear.
            means += 2 * wages[0] * (grid[-1, 0] - grid[:, 0])
        for choice in grid[:, whole:].astype(int).T:
            means += rng.uniform(0, 3 * wages.mean(), len(NAMES)).round()[choice]
        return Tabled(means, lambda row, u: means[row])

    def _noisy(self, rng: Generator, means: Floats) -> Tabled:
        """In some models half of the plans have their long tail on the good side."""
        spread = float(np.ptp(means))
        own = [_scattered(rng, means, one_of(rng, self.noises), spread) for _ in means]
        sides = rng.choice([-1, 1], len(means), p=one_of(rng, ((0, 1), (0.5, 0.5))))

        def sample(row: int, u: Uniforms) -> float:
            return means[row] + sides[row] * (own[row].sample(row, u) - means[row])

        return Tabled(means, sample)

    def _by_choice(self, rng: Generator, table: tables.Table, grid: Floats) -> Floats:
        """Each named choice has a table of its own."""
        whole, means = grid.shape[1] - self.choices, np.empty(len(grid))
        for choice in np.unique(grid[:, whole:], axis=0) if self.choices else np.empty((1, 0)):
            within = (grid[:, whole:] == choice).all(axis=1)
            means[within] = table(rng, grid[within, :whole])
        return means


def _scattered(rng: Generator, means: Floats, kind: noise.Noise, size: float) -> Tabled:
    formula = kind(rng, lambda x: means[int(x[0])], size)
    return Tabled(means, lambda row, u: formula.sample([row], u))


def _level(rng: Generator, means: Floats, costs: Floats) -> float:
    """One that some plan meets. Often the best plan only just does, or a cheaper one nearly."""
    level = float(np.quantile(means, rng.uniform(0.05, 0.6)))
    if rng.random() < HAIR_SHARE:
        best = means[np.where(means <= level, costs, np.inf).argmin()]
        level = best * (1 + one_of(rng, (-1, 1)) * log_uniform(rng, 0.002, 0.05))
    return float(f"{max(level, 1.002 * means.min()):.4g}")


ANY_OBJECTIVE = tables.arbitrary, tables.near_ties, tables.decoy
PLAN_FAMILIES = (
    PlanFamily("plans, monotone", (tables.falling,)),
    PlanFamily("plans, monotone but not convex", (tables.saturating,)),
    PlanFamily("plans, crowding", (tables.crowding,)),
    PlanFamily("plans, balance", (tables.balance,)),
    PlanFamily("plans, pairs", (tables.pairs,)),
    PlanFamily("plans, less is better", (tables.less_is_better,)),
    PlanFamily("plans, few", objective=(tables.arbitrary, tables.decoy)),
    PlanFamily("plans, few with near ties", objective=(tables.near_ties,)),
    PlanFamily("plans, few and skewed", objective=ANY_OBJECTIVE, noises=(noise.skewed,)),
    PlanFamily("plans, few with a wait", (tables.arbitrary, tables.falling), ANY_OBJECTIVE),
    PlanFamily(
        "plans, choices alone",
        objective=(tables.arbitrary, tables.near_ties),
        noises=(noise.normal, noise.lognormal),
        choices=2,
        has_whole_numbers=False,
    ),
    PlanFamily("plans, choice and staff", (tables.falling,) * 4 + NOT_MONOTONE, choices=1),
)
