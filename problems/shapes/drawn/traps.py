"""Convex means whose replications would mislead a bound that trusted them."""

import math
from operator import mul, sub

import numpy as np
from numpy.random import Generator

from problems.shapes.drawn.chance import log_uniform, one_of
from problems.shapes.drawn.costs import LEVEL, Cost, bowl
from problems.shapes.drawn.noise import normal_quantile
from problems.shapes.drawn.outputs import SIDE, Formula, Point, Uniforms
from problems.shapes.known_means import expected_excess, rotation


def hidden_fees(rng: Generator, dim: int) -> Cost:
    """One direction acts only through two fees, so that every replication is flat in it.

    It may be turned, and a weak or strong bowl may lie over the fees and hide them.
    """
    best = rng.uniform(0.3 * SIDE, 0.7 * SIDE, dim)
    axes = rotation(dim, int(rng.integers(1000))) if rng.random() < 0.4 else np.eye(dim)
    way, *others = axes.tolist()
    steep, cover = log_uniform(rng, 1, 100), one_of(rng, (0.0, 0.0, log_uniform(rng, 0.1, 10)))
    # Along the way, from -span to span: a fee for lateness, whose chance falls as a parabola, and
    # one for keeping, whose chance rises in a line. Their slopes cancel at 0.
    span, late, centre = SIDE * sum(map(abs, way)), log_uniform(rng, 10, 1000), best.tolist()
    rarity = one_of(rng, (1, 1, 3, 10, 30))

    def parts(x: Point) -> tuple[float, float]:
        away = list(map(sub, x, centre))
        along = sum(map(mul, way, away))
        smooth = steep * sum(sum(map(mul, own, away)) ** 2 for own in others) + cover * along**2
        return LEVEL + smooth, 0.5 + along / (2 * span)

    def mean(x: Point) -> float:
        smooth, share = parts(x)
        return smooth + late * ((1 - share) ** 2 + share)

    def sample(x: Point, u: Uniforms) -> float:
        smooth, share = parts(x)
        fees = (u() * rarity < (1 - share) ** 2) + (u() * rarity < share)
        return smooth + late * rarity * fees + normal_quantile(u())

    return Cost(Formula(mean, sample, rarity=rarity), centre)


def near_tie(rng: Generator, dim: int) -> Cost:
    """The last variable costs a little on average, and brings all the noise."""
    shape, deviation = bowl(rng, dim - 1), log_uniform(rng, 1, 30)
    gain, is_skewed = deviation * log_uniform(rng, 0.003, 0.2), rng.random() < 0.4
    calm = one_of(rng, (0.0, SIDE))

    def mean(x: Point) -> float:
        return shape.mean(x[:-1]) + gain * x[-1]

    def sample(x: Point, u: Uniforms) -> float:
        luck = 1 + math.log(u()) if is_skewed else normal_quantile(u())
        return mean(x) + deviation * luck * (x[-1] - calm)

    return Cost(Formula(mean, sample), [*shape.best, 0.0])


def turned_kinks(rng: Generator, dim: int) -> Cost:
    """Absolute deviations from a random target, along turned axes."""
    best, deviation = rng.uniform(0.1 * SIDE, 0.9 * SIDE, dim), log_uniform(rng, 0.01, 1)
    axes = rotation(dim, int(rng.integers(1000))) * rng.uniform(1, 10, (dim, 1))

    def mean(x: Point) -> float:
        away = axes @ (x - best)
        return LEVEL + float((2 * expected_excess(away, deviation) - away).sum())

    def sample(x: Point, u: Uniforms) -> float:
        away = (axes @ (x - best)).tolist()
        return LEVEL + sum(abs(own + deviation * normal_quantile(u())) for own in away)

    return Cost(Formula(mean, sample), best.tolist())
