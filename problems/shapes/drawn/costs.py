"""Convex objectives, each with the point where it is least."""

import math
from operator import mul, sub
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from problems.shapes.drawn.chance import log_uniform, one_of
from problems.shapes.drawn.noise import (
    Mean,
    Noise,
    normal_quantile,
    poisson_quantile,
    zero_or_one,
)
from problems.shapes.drawn.outputs import SIDE, Formula, Point, Uniforms
from problems.shapes.known_means import expected_excess

LEVEL = 50.0
"""The least value of a plain shape. Noise and rounding are measured against it."""


class Shape(NamedTuple):
    mean: Mean
    best: Point


class Cost(NamedTuple):
    formula: Formula
    best: Point


def prices(rng: Generator, dim: int) -> Shape:
    """Linear, and so only just convex."""
    price = rng.uniform(2, 20, dim).tolist()
    return Shape(lambda x: LEVEL + sum(map(mul, price, x)), [0.0] * dim)


def bowl(rng: Generator, dim: int, highest_centre: float = 0.9 * SIDE) -> Shape:
    """A quadratic whose variables interact."""
    best = rng.uniform(0.1 * SIDE, highest_centre, dim).tolist()
    weight = [log_uniform(rng, 0.5, 10) for _ in range(dim)]
    across = rng.normal(size=dim).tolist()

    def mean(x: Point) -> float:
        away = list(map(sub, x, best))
        squares = sum(map(mul, weight, map(mul, away, away)))
        return LEVEL + squares + sum(map(mul, across, away)) ** 2

    return Shape(mean, best)


def cone(rng: Generator, dim: int) -> Shape:
    best, slope = rng.uniform(0.1 * SIDE, 0.9 * SIDE, dim).tolist(), log_uniform(rng, 3, 40)
    return Shape(lambda x: LEVEL + slope * math.dist(x, best), best)


def congestion(rng: Generator, dim: int) -> Shape:
    """Lopsided: capacity has a price, and delay falls as one over it."""
    best, price = rng.uniform(0.1 * SIDE, 0.6 * SIDE, dim).tolist(), log_uniform(rng, 3, 40)

    def mean(x: Point) -> float:
        return LEVEL + price * sum([(v - b) ** 2 / (v + 1) for v, b in zip(x, best, strict=True)])

    return Shape(mean, best)


def any_shape(rng: Generator, dim: int) -> Shape:
    return one_of(rng, (bowl, bowl, cone, congestion, prices))(rng, dim)


def scattered(rng: Generator, shape: Shape, noise: Noise) -> Cost:
    return Cost(noise(rng, shape.mean, LEVEL), shape.best)


def chance_of_failure(rng: Generator, dim: int) -> Cost:
    """A chance only up to `SIDE`: beyond it, it would pass 1."""
    shape = any_shape(rng, dim)
    corners = SIDE * np.indices([2] * dim).reshape(dim, -1).T
    least = log_uniform(rng, 0.01, 0.4)
    slope = (0.95 - least) / (max(map(shape.mean, corners.tolist())) - LEVEL)
    chance = Shape(lambda x: least + slope * (shape.mean(x) - LEVEL), shape.best)
    return scattered(rng, chance, zero_or_one)


def newsvendor(rng: Generator, dim: int) -> Cost:
    """Each product has a normal demand of its own, so every replication has kinks."""
    demand, deviation = rng.uniform(3, 6, dim), rng.uniform(0.3, 1.5, dim)
    penalty = np.array([log_uniform(rng, 1, 30) for _ in range(dim)])
    products = np.column_stack([demand, deviation, penalty]).tolist()

    def sample(x: Point, u: Uniforms) -> float:
        total = 0.0
        for order, (usual, spread, shortage) in zip(x, products, strict=True):
            left = order - usual - spread * normal_quantile(u())
            total += max(left, -shortage * left)
        return total

    def mean(x: Point) -> float:
        return float(np.sum(x - demand + (1 + penalty) * expected_excess(demand - x, deviation)))

    best = [usual + spread * normal_quantile(p / (p + 1)) for usual, spread, p in products]
    return Cost(Formula(mean, sample), best)


def few_customers(rng: Generator, dim: int) -> Cost:
    """A Poisson number of customers, each of whom takes a fixed amount of every product."""
    rate = log_uniform(rng, 0.7, 5)
    products = rng.uniform([0.5, 1, 3], [1.1, 3, 12], (dim, 3)).tolist()
    chances = [math.exp(-rate) * rate**k / math.factorial(k) for k in range(40)]

    def cost(x: Point, customers: int) -> float:
        total = 0.0
        for order, (amount, holding, shortage) in zip(x, products, strict=True):
            left = order - amount * customers
            total += max(holding * left, -shortage * left)
        return total

    def outcomes(x: Point) -> list[tuple[float, float]]:
        return [(chance, cost(x, customers)) for customers, chance in enumerate(chances)]

    formula = Formula(
        lambda x: sum(chance * value for chance, value in outcomes(x)),
        lambda x, u: cost(x, poisson_quantile(rate, u())),
        outcomes,
    )
    return Cost(formula, [a * poisson_quantile(rate, s / (s + h)) for a, h, s in products])
