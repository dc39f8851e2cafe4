"""Models with several local optima, whose true means are known."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from problems.arrays import Floats
from problems.shapes.known_means import (
    Known,
    Mean,
    offset,
    rotation,
    unshared,
    with_independent_noise,
)


def rastrigin(dim: int) -> Known:
    best = offset(dim, 8)

    def mean(x: Floats) -> Floats:
        return ((x - best) ** 2 + 10 * (1 - np.cos(2 * np.pi * (x - best)))).sum(axis=-1)

    run = with_independent_noise(mean, 1.0)
    return Known(f"Rastrigin {dim}", "independent", run, mean, (-5, 5), np.full(dim, 3.5), best)


def rosenbrock(dim: int) -> Known:
    def residuals(x: Floats) -> Floats:
        return np.concatenate([10 * (x[..., 1:] - x[..., :-1] ** 2), 1 - x[..., :-1]], axis=-1)

    def run(x: Floats, rng: np.random.Generator) -> float:
        return float(np.sum((residuals(x) + 0.1 * rng.normal(size=2 * dim - 2)) ** 2))

    def mean(x: Floats) -> Floats:
        return (residuals(x) ** 2 + 0.01).sum(axis=-1)

    return Known(f"Rosenbrock {dim}", "CRN", run, mean, (-3, 3), np.zeros(dim), np.ones(dim))


def ackley(dim: int) -> Known:
    best = offset(dim, 11)

    def mean(x: Floats) -> Floats:
        funnel = 20 * np.exp(-0.2 * np.sqrt(((x - best) ** 2).mean(axis=-1)))
        return 20 + np.e - funnel - np.exp(np.cos(2 * np.pi * (x - best)).mean(axis=-1))

    run = with_independent_noise(mean, 0.2)
    return Known(f"Ackley {dim}", "independent", run, mean, (-5, 5), np.full(dim, 4.0), best)


def tilted_wells(dim: int) -> Known:
    """Styblinski and Tang's function: two wells in each variable."""

    def mean(x: Floats) -> Floats:
        return (x**4 - 16 * x**2 + 5 * x).sum(axis=-1) / 2

    def run(x: Floats, rng: np.random.Generator) -> float:
        return float(mean(x) + 2 * rng.normal(size=dim) @ x)

    best = np.full(dim, np.roots([4, 0, -32, 5]).min())
    return Known(f"tilted wells {dim}", "CRN", run, mean, (-5, 5), np.full(dim, 1.0), best)


def pits(dim: int, count: int) -> Known:
    """Pits of different depths, at random places. The deepest is the narrowest."""
    centres = _centres(dim, count)
    depths, widths = np.linspace(10, 6, count), np.linspace(1.2, 2.2, count)

    def mean(x: Floats) -> Floats:
        squares = ((x[..., None, :] - centres) ** 2).sum(axis=-1)
        return -(depths * np.exp(-squares / widths**2 / 2)).max(axis=-1)

    run = with_independent_noise(mean, 0.3)
    return Known(f"pits {dim}", "independent", run, mean, (-5, 5), np.zeros(dim), centres[0])


def _centres(dim: int, count: int) -> Floats:
    return np.random.default_rng(12).uniform(-4, 4, (count, dim))


def two_funnels(dim: int) -> Known:
    """The start lies in the wider one, and the optimum in the other."""
    axes, best = rotation(dim, 13), np.full(dim, -2.5)

    def mean(x: Floats) -> Floats:
        narrow = (((x - best) @ axes.T) ** 2 * np.linspace(1, 3, dim)).sum(axis=-1)
        return np.minimum(narrow, 0.4 * ((x - 2) ** 2).sum(axis=-1) + dim / 2)

    def run(x: Floats, rng: np.random.Generator) -> float:
        return float(mean(x) * rng.lognormal(-0.02, 0.2) + rng.normal())

    return Known(f"two funnels {dim}", "CRN, skewed", run, mean, (-5, 5), np.full(dim, 4.0), best)


def narrow_funnel(dim: int) -> Known:
    """A wide bowl, and to one side a deeper funnel that draws in a twentieth of the region."""
    best = np.full(dim, -3.0)

    def mean(x: Floats) -> Floats:
        funnel = 6 * np.linalg.norm(x - best, axis=-1) - 4
        return np.minimum(funnel, 0.15 * ((x - 1.5) ** 2).sum(axis=-1))

    run = with_independent_noise(mean, 0.2)
    return Known(f"narrow funnel {dim}", "independent", run, mean, (-5, 5), np.full(dim, 4.0), best)


def set_up_costs(dim: int) -> Known:
    """Ordering a product at all has a fee, which every second product does not repay."""
    demand, fee = np.linspace(8, 14, dim), np.where(np.arange(dim) % 2, 4.0, 20.0)

    def run(x: Floats, rng: np.random.Generator) -> float:
        return float((fee * (x > 0) + x + 3 * np.maximum(rng.exponential(demand) - x, 0)).sum())

    def each(x: Floats) -> Floats:
        return fee * (x > 0) + x + 3 * demand * np.exp(-x / demand)

    best = _best_of_each(each, np.zeros(dim), demand * np.log(3))
    name, start = f"set-up costs {dim}", np.full(dim, 20.0)
    return Known(name, "CRN, kinked", run, lambda x: each(x).sum(axis=-1), (0, 40), start, best)


def discount(dim: int, least: float = 100) -> Known:
    """An order of at least `least` is a quarter cheaper, in all its units. The most is 100."""
    demand = np.linspace(0.5, 0.6, dim) * least

    def paid(x: Floats) -> Floats:
        return np.where(x >= least, 0.75, 1) * x

    def run(x: Floats, rng: np.random.Generator) -> float:
        return float((paid(x) + 3 * np.maximum(rng.exponential(demand) - x, 0)).sum())

    def each(x: Floats) -> Floats:
        return paid(x) + 3 * demand * np.exp(-x / demand)

    best = _best_of_each(each, demand * np.log(3), (demand * np.log(4)).clip(least, 100))
    name, start = f"discount {dim}", np.full(dim, 20.0)
    return Known(name, "CRN, kinked", run, lambda x: each(x).sum(axis=-1), (0, 100), start, best)


def _best_of_each(each: Mean, first: Floats, second: Floats) -> Floats:
    return np.where(each(first) <= each(second), first, second)


@dataclass(frozen=True, eq=False)
class Limited:
    """A model whose noisy "load" must be at most 0 on average. Its `best` meets that limit."""

    costs: Known
    load: Mean

    @property
    def options(self) -> dict[str, Any]:
        return {"response": "cost", "limits": {"load": 0}}

    def run(self, x: Floats, rng: np.random.Generator) -> dict[str, float]:
        cost = self.costs.run(x, rng)
        return {"cost": cost, "load": float(self.load(x) + 0.5 * unshared(x, rng).normal())}


def wells_under_a_limit(dim: int) -> Limited:
    """The limit cuts into the deepest well, which stays the best."""
    wells = tilted_wells(dim)
    best, name = np.append(-2.5, wells.best[1:]), f"limited wells {dim}"
    return Limited(replace(wells, name=name, best=best), lambda x: -2.5 - x[..., 0])


def pits_under_a_limit(dim: int, count: int) -> Limited:
    """The limit forbids the deepest pit, and leaves the next with room to spare."""
    (deepest, second, *_), free = _centres(dim, count), pits(dim, count)
    way = (deepest - second) / np.linalg.norm(deepest - second)
    limited = replace(free, name=f"limited pits {dim}", best=second, start=np.sign(way) * -4)
    return Limited(limited, lambda x: (x - (deepest + second) / 2) @ way)


def limited_suite() -> list[Limited]:
    return [wells_under_a_limit(3), pits_under_a_limit(2, 5)]


def suite() -> list[Known]:
    return [
        *(rastrigin(5), rosenbrock(6), ackley(4), tilted_wells(4), pits(3, 6), two_funnels(5)),
        *(narrow_funnel(3), set_up_costs(4), discount(3)),
    ]
