"""Which projects to take on, within a declared limit on their total weight."""

import numpy as np
from numpy.random import Generator

from problems.arrays import Floats
from problems.shapes.plans.study import PlanStudy
from problems.shapes.plans.variables import Space

OWN_SPREAD, MARKET_SPREAD = 0.4, 0.15
"""Of the logarithm of a return: the project's own luck, and that which all of them share."""


def three_items() -> PlanStudy:
    """The item with the best return for its weight is not in the best plan, and no single step
    leads from it to a better one."""
    return _knapsack(np.array([6, 5, 5]), np.array([66.0, 40.0, 35.0]), 10, shares_noise=True)


def many_items(count: int, *, shares_noise: bool = True) -> PlanStudy:
    """Returns go roughly with weights, which makes a knapsack hard. Two fifths of it all fits."""
    rng = np.random.default_rng(count)
    weights = rng.integers(3, 20, count)
    returns = (10 * weights * rng.uniform(0.6, 1.4, count)).round()
    return _knapsack(weights, returns, 5 * round(0.4 * weights.sum() / 5), shares_noise)


def _knapsack(weights: np.ndarray, returns: Floats, most: int, shares_noise: bool) -> PlanStudy:
    items = [f"item{k + 1}" for k in range(len(weights))]
    centre = -(OWN_SPREAD**2 + MARKET_SPREAD**2) / 2

    def simulate(x: Floats, rng: Generator) -> dict[str, float]:
        luck = rng.lognormal(centre + MARKET_SPREAD * rng.normal(), OWN_SPREAD, len(items))
        return {"value": float(x @ (returns * luck))}

    return PlanStudy(
        name=f"knapsack {len(items)}",
        kind="selection",
        space=Space(dict.fromkeys(items, range(2)), tuple(weights.tolist()), most),
        simulate=simulate,
        means=lambda x: {"value": x @ returns},
        start=dict.fromkeys(items, 0),
        response="value",
        maximize=True,
        shares_noise=shares_noise,
    )
