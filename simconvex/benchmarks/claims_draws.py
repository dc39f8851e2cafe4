"""The solves of `bench claims`: a drawn model, and a drawn way to ask for its solution.

>>> case = draw(7, seed=0)
>>> answer = case.answer()  # doctest: +SKIP
>>> case.family, len(case.model.bounds) == len(case.start)
('limit, rounded', True)
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.errors import InputError
from problems.shapes.drawn.bent_families import BENT_FAMILIES, BentFamily
from problems.shapes.drawn.chance import log_uniform, one_of
from problems.shapes.drawn.families import WITH_LIMITS, WITHOUT_LIMITS, Family
from problems.shapes.drawn.model import DrawnModel
from problems.shapes.drawn.outputs import SIDE
from problems.shapes.drawn.plan_families import PLAN_FAMILIES, PlanFamily
from problems.shapes.drawn.plan_model import DrawnPlans
from simconvex.defaults import SOLVE_BUDGET
from simconvex.results.answer import Answer
from simconvex.workflows.solve import solve

LEAST_BUDGET = 200
FULL_SHARE_WITH_LIMITS, FULL_SHARE_WITHOUT = 0.1, 0.04
"""Of the solves: those with the default budget. They are slow, but one claim needs them."""
UNCHECKED_SHARE, OWN_START_SHARE, TARGET_SHARE = 0.2, 0.25, 0.2
SOLVERS = ("SURROGATE",) * 5 + ("RNDSRCH",)
FIRST_OF_PLANS = 1_000_000
"""Plans are numbered from here, so that a draw's number does not depend on their share."""
CONVEX_FOR_EACH_OF_PLANS = 3
FULL_SHARE_OF_PLANS = 0.25
"""A proof often takes the default budget."""
FIRST_OF_BENT = 2_000_000
LEAST_BUDGET_OF_BENT, FULL_SHARE_OF_BENT, TARGET_SHARE_OF_BENT = 4000, 0.25, 0.35
"""Their claims come after a check, which needs some thousands of runs."""
FAMILIES: dict[str, Family | PlanFamily | BentFamily] = {
    **{family.name: family for family in WITH_LIMITS + WITHOUT_LIMITS},
    **{family.name: family for family in PLAN_FAMILIES},
    **{family.name: family for family in BENT_FAMILIES},
}
Model = DrawnModel | DrawnPlans


@dataclass(frozen=True, eq=False)
class Draw:
    number: int
    family: str
    model: Model
    keywords: dict[str, Any]
    """All that `solve` takes after `model.run` and `model.bounds`."""
    start: Floats | dict[str, Any]

    def answer(self) -> Answer:
        """Without the check, if the budget is too small for one."""
        try:
            return solve(self.model.run, self.model.bounds, **self.keywords)
        except InputError as error:
            if "budget" not in str(error):
                raise
        unchecked: dict[str, Any] = {
            "solver": "SURROGATE",
            "initial": self.start,
            "target_gap": None,
            "tolerance": None,
        }
        return solve(self.model.run, self.model.bounds, **self.keywords | unchecked)


def numbers_of(families: Collection[str]) -> Iterator[int]:
    """The draws of these families, in the order in which they are solved."""
    for turn in count():
        convex = range(turn * CONVEX_FOR_EACH_OF_PLANS, (turn + 1) * CONVEX_FOR_EACH_OF_PLANS)
        numbers = *convex, FIRST_OF_PLANS + turn, FIRST_OF_BENT + turn
        yield from (k for k in numbers if family_of(k).name in families)


def family_of(number: int) -> Family | PlanFamily | BentFamily:
    """In turn, so that even a short run meets them all. Two convex models in three have limits."""
    if number >= FIRST_OF_BENT:
        return BENT_FAMILIES[(number - FIRST_OF_BENT) % len(BENT_FAMILIES)]
    if number >= FIRST_OF_PLANS:
        return PLAN_FAMILIES[(number - FIRST_OF_PLANS) % len(PLAN_FAMILIES)]
    turn, place = divmod(number, 3)
    if place == 2:
        return WITHOUT_LIMITS[turn % len(WITHOUT_LIMITS)]
    return WITH_LIMITS[(2 * turn + place) % len(WITH_LIMITS)]


def draw(number: int, seed: int = 0, budget: int | None = None) -> Draw:
    """It depends on the first two alone. A `budget` takes the place of the drawn one."""
    rng, family = np.random.default_rng([seed, number]), family_of(number)
    if isinstance(family, PlanFamily):
        return _draw_plans(number, rng, family, budget)
    if isinstance(family, BentFamily):
        return _draw_bent(number, rng, family, budget)
    model = family.draw(rng)
    start, drawn = _start(rng, model), round(log_uniform(rng, LEAST_BUDGET, SOLVE_BUDGET))
    full_share = FULL_SHARE_WITH_LIMITS if model.limited else FULL_SHARE_WITHOUT
    keywords = model.keywords | {"seed": int(rng.integers(2**31))}
    drawn = SOLVE_BUDGET if rng.random() < full_share else drawn
    keywords["budget"] = budget or drawn
    if rng.random() < UNCHECKED_SHARE:
        keywords |= {"solver": one_of(rng, SOLVERS), "initial": start}
    else:
        if rng.random() < OWN_START_SHARE:
            keywords["initial"] = start
        if rng.random() < TARGET_SHARE:
            keywords["target_gap"] = model.gap_scale * log_uniform(rng, 0.003, 0.3) or None
    return Draw(number, family.name, model, keywords, start)


def _draw_plans(
    number: int, rng: np.random.Generator, family: PlanFamily, budget: int | None
) -> Draw:
    model = family.draw(rng)
    space, drawn = model.study.space, round(log_uniform(rng, LEAST_BUDGET, SOLVE_BUDGET))
    start = space.plan(space.at_random(rng, 1)[0])
    drawn = SOLVE_BUDGET if rng.random() < FULL_SHARE_OF_PLANS else drawn
    keywords = model.keywords | {"seed": int(rng.integers(2**31)), "budget": budget or drawn}
    if rng.random() < OWN_START_SHARE:
        keywords["initial"] = start
    if rng.random() < TARGET_SHARE:
        keywords["target_gap"] = model.gap_scale * log_uniform(rng, 0.003, 0.3) or None
    return Draw(number, family.name, model, keywords, start)


def _draw_bent(
    number: int, rng: np.random.Generator, family: BentFamily, budget: int | None
) -> Draw:
    model = family.draw(rng)
    start, drawn = _start(rng, model), round(log_uniform(rng, LEAST_BUDGET_OF_BENT, SOLVE_BUDGET))
    drawn = SOLVE_BUDGET if rng.random() < FULL_SHARE_OF_BENT else drawn
    keywords = model.keywords | {"seed": int(rng.integers(2**31)), "budget": budget or drawn}
    if rng.random() < OWN_START_SHARE:
        keywords["initial"] = start
    if rng.random() < TARGET_SHARE_OF_BENT:
        keywords["target_gap"] = model.gap_scale * log_uniform(rng, 0.003, 0.3) or None
    return Draw(number, family.name, model, keywords, start)


def _start(rng: np.random.Generator, model: DrawnModel) -> Floats:
    """Low, which most limits forbid; high, which most allow; or anywhere."""
    low, high = one_of(rng, ((0, 0.3), (0.8, 1), (0, 1)))
    start = SIDE * rng.uniform(low, high, len(model.units)) * model.units
    start = start.round() if model.integer else start
    return start if model.allows(start) else SIDE * model.units
