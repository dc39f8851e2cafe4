"""Stock against Poisson demands."""

from functools import cache

import numpy as np
from numpy.random import Generator
from scipy import special

from problems.arrays import Floats
from problems.shapes.plans.study import PlanStudy
from problems.shapes.plans.variables import Space


def expected_shortage(mean: Floats | float, stock: Floats) -> Floats:
    """E max(D - stock, 0) for a Poisson D."""
    at_least = np.where(stock > 0, special.pdtrc(np.maximum(stock - 1, 0), mean), 1)
    return mean * at_least - stock * special.pdtrc(stock, mean)


def spare_parts() -> PlanStudy:
    """A failed part is back from repair in four weeks. Until then a spare takes its place, or else
    a machine stands idle. One run is two years."""
    parts = "pump", "motor", "valve", "sensor", "gearbox", "belt"
    weekly, prices = np.array([0.5, 0.3, 0.9, 0.7, 0.2, 1.1]), np.array([8, 43, 5, 5, 38, 5])
    weeks, repair = 104, 4

    def simulate(x: Floats, rng: Generator) -> dict[str, float]:
        failed = rng.poisson(weekly, (weeks + repair, len(parts))).cumsum(axis=0)
        idle = np.maximum(failed[repair:] - failed[:-repair] - x, 0).sum() / weeks
        return {"cost": float(x @ prices), "idle": float(idle)}

    def means(x: Floats) -> dict[str, Floats]:
        table = expected_shortage(repair * weekly, np.arange(x.max(initial=0) + 1)[:, None])
        return {"cost": x @ prices, "idle": table[x.astype(int), range(len(parts))].sum(axis=-1)}

    spares = {part: range(int(8 * rate) + 4) for part, rate in zip(parts, weekly, strict=True)}
    return PlanStudy(
        name="spare parts",
        kind="fewest",
        space=Space(spares),
        simulate=simulate,
        means=means,
        start={part: values[-1] for part, values in spares.items()},
        limits={"idle": (None, 1)},
    )


def reordering() -> PlanStudy:
    """Each morning, stock at or under `reorder` is made up to `up_to`. Unmet demand waits. One run
    is 60 days from the steady state, and its cost is that of an average day."""
    demand, days, ordering, holding, shortage = 3.0, 60, 11.0, 1.0, 9.0

    @cache
    def chances(span: int) -> Floats:
        """Of each number sold since the last order, after the morning's review."""
        sold = np.arange(span)
        daily = np.exp(sold * np.log(demand) - demand - special.gammaln(sold + 1))
        moves = np.tril(daily[sold[:, None] - sold])
        visits = np.linalg.solve(np.eye(span) - moves, sold == 0)
        return visits / visits.sum()

    def simulate(x: Floats, rng: Generator) -> dict[str, float]:
        reorder, up_to = map(int, x)
        stock = up_to - int(chances(up_to - reorder).cumsum()[:-1].searchsorted(rng.random()))
        cost = 0.0
        for sold in rng.poisson(demand, days).tolist():
            stock -= sold
            cost += holding * stock if stock > 0 else -shortage * stock
            if stock <= reorder:
                stock, cost = up_to, cost + ordering
        return {"cost": cost / days}

    def mean(reorder: int, up_to: int) -> float:
        stock = np.arange(up_to, reorder, -1.0)
        costs = holding * (stock - demand) + (holding + shortage) * expected_shortage(demand, stock)
        costs += ordering * special.pdtrc(stock - reorder - 1, demand)
        return float(chances(up_to - reorder) @ costs)

    return PlanStudy(
        name="reordering",
        kind="stock",
        space=Space({"reorder": range(21), "up_to": range(1, 41)}, (1, -1), -1),
        simulate=simulate,
        means=lambda x: {"cost": np.array([mean(*row) for row in x.astype(int).tolist()])},
        start={"reorder": 10, "up_to": 25},
    )


def shelf_space() -> PlanStudy:
    """Four fresh goods share a shelf, and what is unsold at night is lost. One run is a week."""
    goods, widths, days = ("loaves", "cakes", "pies", "tarts"), (2, 3, 2, 1), 7
    demand = np.array([8.0, 3.0, 5.0, 6.0])
    prices, costs = np.array([4.0, 14.0, 7.0, 3.0]), np.array([1.5, 5.0, 3.0, 1.0])

    def simulate(x: Floats, rng: Generator) -> dict[str, float]:
        sold = np.minimum(rng.poisson(demand, (days, len(goods))), x).sum(axis=0)
        return {"profit": float(sold @ prices - days * x @ costs)}

    def means(x: Floats) -> dict[str, Floats]:
        return {"profit": days * ((demand - expected_shortage(demand, x)) @ prices - x @ costs)}

    return PlanStudy(
        name="shelf space",
        kind="stock",
        space=Space(dict.fromkeys(goods, range(13)), widths, 25),
        simulate=simulate,
        means=means,
        start=dict.fromkeys(goods, 1),
        response="profit",
        maximize=True,
    )
