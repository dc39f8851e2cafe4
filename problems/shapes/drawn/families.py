"""The kinds of model. A family fixes the noise; all else is drawn afresh for each model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.random import Generator

from problems.shapes.drawn import costs, noise, traps
from problems.shapes.drawn.chance import log_uniform, one_of
from problems.shapes.drawn.limits import Limit, Nearness, draw_limit
from problems.shapes.drawn.model import DrawnModel
from problems.shapes.drawn.outputs import SIDE, Output
from problems.shapes.drawn.rules import Form, Rule

DIMENSIONS = (1,) * 6 + (2,) * 6 + (3,) * 4 + (4,) * 2 + (5, 6)
LARGEST_LATTICE = 4
"""Variables. Its optimum is found by trying every point."""
UNITS = 1e-9, 1e12
ODD_UNITS_SHARE, GENEROUS_SHARE, MAXIMISED_SHARE, TWO_LIMITS_SHARE = 0.4, 0.15, 0.35, 0.25
ONLY_UP_TO_SIDE = costs.chance_of_failure, traps.hidden_fees, traps.near_tie
"""Further out their means would not be convex, or their optimum would move."""
ANY_NEARNESS: tuple[Nearness, ...] = (
    *("slack", "slack", "binding", "binding", "binding", "binding"),
    *("barely attainable", "unattainable"),
)


@dataclass(frozen=True)
class Family:
    name: str
    noises: tuple[noise.Noise, ...] = ()
    """One is drawn for each limit; or, without limits, for the objective."""
    cost: Callable[[Generator, int], costs.Cost] | None = None
    """An objective whose noise is part of its shape."""
    levels: tuple[float, float] | None = None
    """The range of the limits; None if there are none."""
    nearness: tuple[Nearness, ...] = ANY_NEARNESS
    shared_share: float = 0.6
    """Of its models: those in which common random numbers work."""
    lower_share: float = 0.2
    """Of its limits: those that are shown as a least value."""
    rounding: Literal["decimals", "digits", "either"] | None = None
    integer: bool = False
    rule: Form | None = None
    """How a deterministic constraint is given, if it has one."""

    def draw(self, rng: Generator) -> DrawnModel:
        dim = one_of(rng, [d for d in DIMENSIONS if d <= LARGEST_LATTICE or not self.integer])
        nearness = one_of(rng, self.nearness) if self.levels else None
        cost = self._cost(rng, dim, nearness)
        is_chance = self.cost is costs.chance_of_failure
        ceiling = float(is_chance) if rng.random() < MAXIMISED_SHARE else None
        objective = Output("cost" if ceiling is None else "gain", cost.formula, ceiling=ceiling)
        has_odd_units = rng.random() < ODD_UNITS_SHARE
        limited = [
            (self._shown(rng, self._limited(rng, limit, k), limit.level, has_odd_units), limit)
            for k, limit in enumerate(self._limits(rng, nearness, cost.best), 1)
        ]
        scales_variables = has_odd_units and not self.integer
        is_generous = rng.random() < GENEROUS_SHARE and not (
            self.integer or self.cost in ONLY_UP_TO_SIDE
        )
        return DrawnModel(
            objective=self._shown(rng, objective, costs.LEVEL, has_odd_units),
            cheapest=cost.best,
            limited=limited,
            nearness=nearness,
            units=np.array(
                [log_uniform(rng, *UNITS) if scales_variables else 1.0 for _ in range(dim)]
            ),
            side=SIDE * (10 ** int(rng.integers(1, 6)) if is_generous else 1),
            integer=self.integer,
            shares_noise=rng.random() < self.shared_share,
            rule=self.rule and Rule.draw(rng, cost.best, self.rule),
        )

    def _cost(self, rng: Generator, dim: int, nearness: Nearness | None) -> costs.Cost:
        if self.cost is not None:
            return self.cost(rng, dim)
        if nearness is None:
            return costs.scattered(rng, costs.any_shape(rng, dim), one_of(rng, self.noises))
        # At the origin, where prices are least, no limit is slack.
        is_linear = nearness != "slack" and rng.random() < 0.5
        shape = costs.prices(rng, dim) if is_linear else costs.bowl(rng, dim, SIDE / 2)
        is_exact = self.noises == (noise.none,) or rng.random() < 0.25
        return costs.scattered(rng, shape, noise.none if is_exact else noise.added_normal)

    def _limits(self, rng: Generator, first: Nearness | None, cheapest: list[float]) -> list[Limit]:
        if first is None or self.levels is None:
            return []
        nearnesses = [first]
        if rng.random() < TWO_LIMITS_SHARE:
            nearnesses.append("slack" if first == "slack" else "binding")
        return [
            draw_limit(rng, one_of(rng, self.noises), self._level(rng), nearness, cheapest)
            for nearness in nearnesses
        ]

    def _level(self, rng: Generator) -> float:
        """A round number, as a user would give, which the output's rounding leaves alone."""
        assert self.levels is not None
        return float(f"{log_uniform(rng, *self.levels):.1g}")

    def _limited(self, rng: Generator, limit: Limit, number: int) -> Output:
        if rng.random() < self.lower_share:
            return Output(f"service{number}", limit.formula, ceiling=limit.top)
        return Output(f"risk{number}", limit.formula)

    def _shown(self, rng: Generator, output: Output, size: float, has_odd_units: bool) -> Output:
        """In its units, and rounded. `size` is what its noise was measured against."""
        unit = log_uniform(rng, *UNITS) if has_odd_units else 1.0
        if self.rounding is None:
            return replace(output, unit=unit)
        if self.rounding == "digits" or (self.rounding == "either" and rng.random() < 0.4):
            return replace(output, unit=unit, digits=one_of(rng, (3, 4, 6)))
        # Whole numbers, tenths or cents, but no coarser than the least noise.
        coarsest = math.ceil(-math.log10(noise.LEAST_DEVIATION * size))
        decimals, exponent = max(coarsest, one_of(rng, (0, 1, 2, 2))), round(math.log10(unit))
        return replace(output, unit=10.0**exponent, decimals=decimals - exponent)


AMOUNTS = 1, 100
WITH_LIMITS = (
    Family("limit, shared noise", (noise.normal,), levels=AMOUNTS, shared_share=1),
    Family("limit, independent noise", (noise.normal,), levels=AMOUNTS, shared_share=0),
    Family("limit, skewed", (noise.skewed,), levels=AMOUNTS),
    Family("limit, rare cost", (noise.rare_cost,), levels=AMOUNTS),
    Family("limit, counts", (noise.count,), levels=(0.2, 3)),
    Family("limit, rounded", (noise.added_normal,), levels=AMOUNTS, rounding="decimals"),
    Family(
        "limit, exact but rounded",
        (noise.none,),
        levels=AMOUNTS,
        rounding="decimals",
        shared_share=1,
    ),
    Family("limit, common chance", (noise.zero_or_one,), levels=(0.01, 0.2), lower_share=0),
    Family("limit, rare chance", (noise.zero_or_one,), levels=(0.001, 0.01)),
    Family("limit, service level", (noise.zero_or_one,), levels=(0.01, 0.2), lower_share=1),
    Family(
        "limit, whole numbers",
        (noise.normal, noise.lognormal, noise.count),
        levels=(0.5, 3),
        integer=True,
    ),
    Family(
        "limit, by a hair",
        (noise.added_normal,),
        levels=AMOUNTS,
        nearness=("barely attainable", "unattainable", "unattainable"),
    ),
)
WITHOUT_LIMITS = (
    Family("free, shared noise", (noise.normal,), shared_share=1),
    Family("free, independent noise", (noise.normal,), shared_share=0),
    Family("free, newsvendor", cost=costs.newsvendor, shared_share=0.8),
    Family("free, lognormal", (noise.lognormal,)),
    Family("free, Pareto", (noise.pareto,)),
    Family("free, rare cost", (noise.rare_cost,)),
    Family("free, 0 or 1", cost=costs.chance_of_failure),
    Family("free, few customers", cost=costs.few_customers, shared_share=0.8),
    Family(
        "free, rounded to decimals", (noise.added_normal,), rounding="decimals", shared_share=0.8
    ),
    Family(
        "free, rounded to digits", (noise.proportional_normal,), rounding="digits", shared_share=0.8
    ),
    Family(
        "free, few customers, rounded", cost=costs.few_customers, rounding="either", shared_share=1
    ),
    Family("free, exact but rounded", (noise.none,), rounding="either", shared_share=1),
    Family("free, hidden fees", cost=traps.hidden_fees, shared_share=1),
    Family("free, near tie", cost=traps.near_tie, shared_share=1),
    Family("free, turned kinks", cost=traps.turned_kinks, shared_share=0.8),
    Family("free, declared face", (noise.normal,), rule="declared"),
    Family("free, face of a function", (noise.normal,), rule="function"),
    Family("free, whole numbers, function", (noise.normal,), integer=True, rule="function"),
)
FAMILIES = {family.name: family for family in WITH_LIMITS + WITHOUT_LIMITS}
