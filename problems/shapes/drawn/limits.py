"""Outputs that have a limit. Each falls towards a floor as any variable rises."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from operator import mul
from typing import Literal, NamedTuple

from numpy.random import Generator

from problems.shapes.drawn.chance import log_uniform, one_of
from problems.shapes.drawn.noise import Noise, normal_quantile, zero_or_one
from problems.shapes.drawn.outputs import SIDE, Formula, Point

Nearness = Literal["slack", "binding", "barely attainable", "unattainable"]


class Decay(NamedTuple):
    """Convex, from 1 at 0 down to 0."""

    at: Callable[[float], float]
    inverse: Callable[[float], float]


DECAYS = (
    Decay(lambda s: math.exp(-s), lambda y: -math.log(y)),
    Decay(lambda s: (1 + s) ** -2, lambda y: y**-0.5 - 1),
    Decay(lambda s: math.erfc(s / math.sqrt(2)), lambda y: -normal_quantile(y / 2)),
)


@dataclass(frozen=True)
class Limit:
    formula: Formula
    level: float
    """The most that the formula's mean may be."""
    top: float
    """Above every mean; 1 for a chance."""
    effort: Callable[[Point], float]
    """Concave and rising. The mean depends on x only through it."""
    least_effort: float
    """That meets the limit; infinite if none does."""
    rarity: float
    """N, if the limit is about an event that comes once in N replications."""


def draw_limit(
    rng: Generator, noise: Noise, level: float, nearness: Nearness, cheapest: Point
) -> Limit:
    """`cheapest` is the best point without limits, which a slack limit allows."""
    effort = _effort(rng, len(cheapest))
    free, most = effort(cheapest), effort([SIDE] * len(cheapest))
    if nearness == "slack":
        knee = free * rng.uniform(0.3, 0.9)
    else:
        knee = free + (most - free) * rng.uniform(0.1, 0.6)
    is_chance = noise is zero_or_one
    # A chance is measured far less well, so its hair is thicker.
    hair = log_uniform(rng, 0.01, 0.3) if is_chance else log_uniform(rng, 0.001, 0.05)
    floors = {"barely attainable": 1 - hair, "unattainable": 1 + hair}
    floor = level * floors.get(nearness, one_of(rng, (0.0, rng.uniform(0, 0.5))))
    highest = rng.uniform(0.6, 1) if is_chance else level * log_uniform(rng, 3, 20)
    height, (decay, inverse) = highest - floor, one_of(rng, DECAYS)
    rate = inverse(abs(level - floor) / height) / knee
    formula = noise(rng, lambda x: floor + height * decay(rate * effort(x)), level)
    return Limit(
        formula,
        level,
        1 if is_chance else math.ceil(highest),
        effort,
        knee if floor < level else math.inf,
        1 / level if is_chance else formula.rarity,
    )


def _effort(rng: Generator, dim: int) -> Callable[[Point], float]:
    """The edge of the feasible set is flat, or curved."""
    weight = rng.uniform(0.3, 1, dim).tolist()
    if rng.random() < 0.5:
        return lambda x: sum(map(mul, weight, x))
    return lambda x: sum(map(mul, weight, map(math.log1p, x)))
