"""Lot sizes in eight whole variables. Their optimum is worked out, since it cannot be listed."""

import math

import numpy as np
from numpy.random import Generator

from problems.arrays import Floats
from problems.shapes.known_means import Known, lot_sizes, rotation
from problems.shapes.plans.study import PlanStudy
from problems.shapes.plans.variables import Space


def turned_lots(count: int) -> Known:
    """A turned quadratic round a target that shifts at random. Rounding the mean target need not
    give the best lots."""
    root = np.geomspace(1, 6, count)[:, None] * rotation(count, 8)
    target, shift = np.random.default_rng(count).uniform(15, 45, count), 2.0

    def run(x: Floats, rng: Generator) -> float:
        return float(np.sum((root @ (x - target - shift * rng.normal(size=count))) ** 2))

    def mean(x: Floats) -> Floats:
        return (((x - target) @ root.T) ** 2).sum(axis=-1) + shift**2 * np.sum(root**2)

    start, best = np.full(count, 30.0), nearest_whole_point(root, target)
    return Known(f"turned lots {count}", "CRN", run, mean, (0, 80), start, best, integer=True)


def nearest_whole_point(root: Floats, target: Floats) -> Floats:
    """The whole x with the least |root (x - target)|, by Fincke and Pohst's enumeration."""
    triangle, best = np.linalg.cholesky(root.T @ root).T, target.round()
    least, x = float(np.sum((root @ (best - target)) ** 2)), best.copy()

    def descend(k: int, so_far: float) -> None:
        nonlocal best, least
        if k < 0:
            best, least = x.copy(), so_far
            return
        centre = target[k] - triangle[k, k + 1 :] @ (x - target)[k + 1 :] / triangle[k, k]
        reach = math.sqrt(least - so_far) / abs(triangle[k, k])
        for value in range(math.ceil(centre - reach), math.floor(centre + reach) + 1):
            x[k] = value
            if (total := so_far + (triangle[k, k] * (value - centre)) ** 2) < least:
                descend(k - 1, total)

    descend(len(x) - 1, 0.0)
    return best


def models() -> dict[str, Known]:
    return {model.name: model for model in (lot_sizes(8), turned_lots(8))}


def as_study(model: Known) -> PlanStudy:
    sizes = range(int(model.box[0]), int(model.box[1]) + 1)
    space = Space({f"lot{k + 1}": sizes for k in range(len(model.start))})
    return PlanStudy(
        name=model.name,
        kind="lot sizes",
        space=space,
        simulate=lambda x, rng: {"cost": model.run(x, rng)},
        means=lambda x: {"cost": model.mean(x)},
        start=space.plan(model.start),
        optimum=model.best,
    )
